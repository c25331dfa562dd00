"""``ridethrough reproduce``."""

from pathlib import Path
from typing import Annotated

import typer

from ridethrough._cli.output import Json, emit, progress

_COLUMNS = {"paper": "printed", "printed_data": "from its data", "ours": "ours", "why": "note"}


def reproduce(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where paper.html, paper.csv and the figures go.")
    ] = Path("out"),
    as_json: Json = False,
) -> None:
    """Draw the paper's figures, and set its numbers beside ours."""
    from ridethrough._report.paper.reproduce import reproduce

    with progress() as show:
        result = reproduce(out, progress=show)
    lines = []
    for row in result["numbers"]:
        lines.append(f"{row['quantity']}: {'agrees' if row['agrees'] else 'DIFFERS'}")
        lines += [f"  {name:14} {row[key]}" for key, name in _COLUMNS.items() if row[key]]
    page, table, *figures = result["files"]
    emit(result, "\n".join([*lines, f"Wrote {page}, {table} and {len(figures)} figures"]), as_json=as_json)


def register(app: typer.Typer) -> None:
    app.command()(reproduce)
