"""A sweep in plain words, for the terminal and for the caption of its heat map."""

import math

from ridethrough._sweep.cell import Cell, inside_line, plant_count
from ridethrough._sweep.result import Sweep


def percent(share: float) -> str:
    """Return a share in three digits at most, and never as 100% unless it is."""
    return f"{100 * share if share == 1 else min(100 * share, 99.9):.{3 if share >= 0.1 else 2}g}%"


def size(value: float) -> str:
    return f"{value:.3g}".replace("e+0", "e").replace("e+", "e") if math.isfinite(value) else "never"


def failure(result: Sweep) -> str:
    """Return what a run does to fail."""
    limits = (("x", result._settings.limit), ("u", result._settings.input_limit))
    return " or ".join(["diverge", *(f"pass |{name}| = {limit:g}" for name, limit in limits if limit)])


def effort(result: Sweep) -> str:
    settings = result._settings
    text = f"{settings.runs:,} run(s) of {settings.steps:,} periods in each cell"
    if not settings.model_error:
        return f"{text}."
    count = plant_count(result.design, settings)
    return f"{text}, on {count:,} plant(s) with entries off by up to {100 * settings.model_error:g}%."


def caveats(result: Sweep) -> list[str]:
    """Return what must be known to read the certified region beside these runs."""
    design, cells = result.design, result.cells
    if not design.certified:
        return ["The design is NOT certified, so no cell is."]
    notes = []
    if result._settings.model_error:
        notes.append("The certificate does not cover model error, so no cell is certified.")
    if any(cell.uncovered > 0 and inside_line(design, cell.duty, cell.burst) for cell in cells):
        notes.append(
            "Inside the line, a cell is not certified if some run's outages pass the ceiling of the range, "
            f"which is proved to allow an outage of {design.certificate.max_outage():,} periods."
        )
    if any(cell.certified and cell.failed for cell in cells):
        notes.append(
            "Certified means that the loop recovers. After a long outage it can still pass a limit, and a "
            "run that ends there counts as diverged."
        )
    return notes


def sweep_words(result: Sweep) -> str:
    """Return a table with a line for each cell."""
    head = ("duty", "burst", "certified", "failed", "95% interval", "|x| 99%", "|u| 99%", "settled 90%")
    lines = [f"{effort(result)} Runs fail if they {failure(result)}.", "", _line(*head)]
    return "\n".join([*lines, *map(_row, result.cells), "", *caveats(result)]).rstrip()


def _row(cell: Cell) -> str:
    pair = f"{cell.duty:.4g}", f"{cell.burst:.4g}"
    if not cell.runs:
        return f"{_line(*pair)}  no such link: the mean burst is below duty/(1 - duty)"
    return _line(
        *pair,
        "yes" if cell.certified else "no",
        percent(cell.failed),
        f"{percent(cell.failed_low)} to {percent(cell.failed_high)}",
        *map(size, (cell.peak_state_p99, cell.peak_input_p99, cell.settling_time_p90)),
    )


def _line(*words: str) -> str:
    return "".join(
        word.rjust(width) for word, width in zip(words, (6, 7, 11, 10, 22, 10, 10, 13), strict=False)
    )
