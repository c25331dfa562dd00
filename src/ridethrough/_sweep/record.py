"""A sweep's CSV, which is also what a rerun continues from.

Each row ends in a checksum of its own text, the settings and the kernel's code. So a row from another sweep,
or one that a spreadsheet has rounded, is never taken for a finished cell.
"""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

from ridethrough._model.errors import InputError
from ridethrough._sweep.cell import Cell, Settings
from ridethrough._sweep.chunk import kernel_version

_HEADER = ",".join(field.name for field in fields(Cell)) + ",check\n"
_READERS: dict[Any, Any] = {float: lambda text: float(text or "nan"), bool: "1".__eq__, int: int, str: str}


def csv_lines(cells: Iterable[Cell], settings: Settings) -> Iterator[str]:
    yield _HEADER
    for cell in cells:
        words = (str(int(value) if isinstance(value, bool) else value) for value in astuple(cell))
        row = ",".join("" if word == "nan" else word for word in words)
        yield f"{row},{_check(row, settings)}\n"


def read_cells(path: Path, settings: Settings) -> tuple[list[Cell], int]:
    """Return the cells in the file that were finished under `settings`, and the number of other rows."""
    cells, others = [], 0
    try:
        if not (path.is_file() or path.is_dir()):
            return [], 0
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            if file.readline(len(_HEADER)) != _HEADER:
                return [], 0
            for line in file:
                row, _, check = line.rstrip().rpartition(",")
                if check == _check(row, settings):
                    words = zip(fields(Cell), row.split(","), strict=True)
                    cells.append(Cell(*(_READERS[field.type](word) for field, word in words)))
                else:
                    others += bool(row)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Choose another file.") from None
    return cells, others


def _check(row: str, settings: Settings) -> str:
    # The letter keeps a spreadsheet from reading it as a number.
    return "c" + hashlib.sha256(f"{kernel_version()} {settings} {row}".encode()).hexdigest()[:12]
