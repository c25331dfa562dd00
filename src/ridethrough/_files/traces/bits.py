"""Bare lists of 0 and 1, in which 1 means jammed."""

import re

import numpy as np

from ridethrough._files.traces.trace import Trace, check_size
from ridethrough._model.errors import InputError

_BITS = re.compile(r"[01\s,;\[\]]*", re.ASCII)
_WIDEST_TABLE = 8


def read_bits(text: str) -> Trace | None:
    """Return the trace, or None if the text may be something else: a table, or numbers such as 10 and 11."""
    if not _BITS.fullmatch(text):
        return None
    head = text[:65536]
    rows = [row for line in head.split("\n") if (row := re.findall("[01]+", line))]
    words = [word for row in rows for word in row]
    if not words:
        return None
    if all(len(word) == 1 for word in words):
        if len(rows) > 1 and 1 < len(rows[0]) <= _WIDEST_TABLE and len(rows[1]) == len(rows[0]):
            return None
        if re.search("[01][01]", text):
            return None
    elif len(words) > 1 and not any(len(word) > 18 or (word[0] == "0" and word != "0") for word in words):
        return None
    if len(rows) == 1 and re.search(r", *, *[01]|; *; *[01]", text):
        raise InputError("The list has an empty entry. Give 0 (delivered) or 1 (jammed) for every packet.")
    check_size(text.count("0") + text.count("1"))
    digits = text.encode().translate(None, b" \t\r\n\f\v,;[]")
    order = ", row by row" if len(rows) > 1 and len(rows[0]) > 1 else ""
    lost = np.frombuffer(digits, np.uint8) == ord("1")
    return Trace(lost, read_as=f"a list of 0 and 1{order}, in which 1 means lost")
