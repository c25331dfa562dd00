"""The CSV log of a run: a row for each instant at which the input may change."""

import csv
import io

from ridethrough._model.plant import Plant
from ridethrough._model.values import Array


def column_names(plant: Plant) -> list[str]:
    """Return the log's column names. A signal whose name is taken gets its index in front."""
    names = ["time", "period", "jammed"]
    for letter, group in (("x", plant.state_names), ("u", plant.input_names)):
        for index, name in enumerate(group):
            names.append(
                f"{letter}[{index}] {name}" if name.strip().lower() in map(str.lower, names) else name
            )
    return names


def csv_header(plant: Plant) -> str:
    """Return the log's first line. A name that a spreadsheet would take for a formula is marked as text."""
    names = (" ".join(name.split()) for name in column_names(plant))
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(
        "'" * name.startswith(tuple("=+-@")) + name for name in names
    )
    return line.getvalue()


def csv_row(time: float, period: int, jammed: bool, state: Array, inputs: Array) -> str:
    return f"{float(time)!r},{period},{int(jammed)},{','.join(map(repr, state.tolist() + inputs.tolist()))}\n"
