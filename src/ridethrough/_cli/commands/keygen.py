"""``ridethrough keygen``."""

from pathlib import Path
from typing import Annotated

import typer

from ridethrough._cli.output import Json, emit


def keygen(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The new key file.")] = Path("ridethrough.key"),
    as_json: Json = False,
) -> None:
    """Make a key for the live nodes, readable by you alone."""
    from ridethrough._files.keys import make_key

    make_key(file)
    text = f"Wrote {file}. Copy it to each node by a private route, and name it there with --key-file."
    emit({"key_file": str(file)}, text, as_json=as_json)


def register(app: typer.Typer) -> None:
    app.command()(keygen)
