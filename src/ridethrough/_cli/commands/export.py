"""``ridethrough export``."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from ridethrough._cli.design_options import DesignArgument, read_design
from ridethrough._cli.output import Json, emit, say

_NEXT = (
    "Add ridethrough.c to your firmware, give it an HMAC-SHA256, and run the self-test on the target.\n"
    "ridethrough.h describes each call, and the timing of a period."
)


def export(
    design: DesignArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")] = Path("ridethrough-c"),
    as_json: Json = False,
) -> None:
    """Write C99 for the sensor, controller and actuator of an auto-range design."""
    from ridethrough._export.export import export

    loaded = read_design(design)
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        files = [str(path) for path in export(loaded, out)]
    cautions = [str(warning.message) for warning in caught]
    for caution in cautions:
        say(f"Warning: {caution}")
    text = "\n".join([*(f"Wrote {name}" for name in files), _NEXT])
    emit({"files": files, "warnings": cautions}, text, as_json=as_json)


def register(app: typer.Typer) -> None:
    app.command()(export)
