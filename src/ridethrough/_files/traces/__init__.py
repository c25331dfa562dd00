"""Measured links: ping logs, 0/1 lists, tables and sequence numbers, through one reader."""

from ridethrough._files.atomic import StrPath
from ridethrough._files.text import read_text
from ridethrough._files.traces.bits import read_bits
from ridethrough._files.traces.trace import Trace
from ridethrough._model.errors import InputError

__all__ = ["Trace", "load_trace"]


def load_trace(path: StrPath) -> Trace:
    """Read which packets a link lost."""
    trace = read_bits(read_text(path))
    if trace is None:
        raise InputError(f"{path} is not a list of 0 (delivered) and 1 (jammed).")
    return trace
