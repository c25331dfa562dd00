"""A live node's summary in plain words."""

from collections.abc import Mapping
from typing import Any

_COUNTS = ("answered", "samples", "forwarded", "dropped", "delayed")


def live_words(summary: Mapping[str, Any]) -> str:
    """Return the lines that a summary has the figures for."""
    if "steps" in summary:
        verdict = {None: "ended", "bounded": "stayed bounded"}.get(summary["verdict"], summary["verdict"])
        sizes = {
            "peak |x|": "peak_state",
            "peak |y|": "peak_output",
            "peak |u|": "peak_input",
            "final |x|": "final_state",
        }
        lines = [
            f"The run {verdict}, with {summary['duty']:.1%} of {summary['steps']:,} periods lost.",
            ", ".join(
                f"{name} {summary[key]:.3g}" for name, key in sizes.items() if summary.get(key) is not None
            ),
        ]
    else:
        lines = [
            "Stopped: " + ", ".join(f"{summary[key]:,} {key}" for key in _COUNTS if key in summary) + "."
        ]
    if "overflows" in summary:
        steps = f"; {summary['desyncs']} reply(s) out of step" if "desyncs" in summary else ""
        lines.append(f"{summary['overflows']} overflow(s){steps}")
    return "\n  ".join(lines + link_words(summary))


def link_words(summary: Mapping[str, Any]) -> list[str]:
    """Return what a live run adds to a simulated one."""
    lines = []
    if "steps" in summary:
        left = summary["left_certificate_at"]
        place = "kept within the certificate" if left is None else f"LEFT the certificate in period {left:,}"
        if summary["duty"] == 1:
            place = "never brought a reply" + ("" if left is None else f", and {place}")
        lines.append(f"The link {place}; its longest outage was {summary['longest_outage']:,} period(s).")
    if missed := summary.get("missed_deadlines"):
        lines.append(
            f"The process was behind its schedule in {missed:,} period(s), by up to "
            f"{1e3 * summary['worst_lateness']:.3g} ms. The certificate assumes that it is on time."
        )
    if ignored := [f"{count:,} {reason}" for reason, count in summary["ignored"].items() if count]:
        lines.append(f"Frames ignored: {', '.join(ignored)}.")
    if summary["unsent"]:
        lines.append(f"{summary['unsent']:,} frame(s) could not be sent.")
    return lines
