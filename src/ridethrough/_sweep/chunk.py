"""The unit of work that a thread or a worker takes, and what it gives back."""

import zlib
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from ridethrough._model.values import Array


class Chunk(NamedTuple):
    """Some runs of one cell, from the start of a block on.

    `chances` are those of jamming in the first period, after a delivered one, and after a jammed one.
    """

    runs: range
    steps: int
    seed: int
    chances: tuple[float, float, float]
    band: float


class Outcomes(NamedTuple):
    """An entry for each run.

    `settling` is the period from which every sample is within the band, and infinite if the last is not.
    `uncovered` is 1 where the pattern takes the certificate's bound past its ceiling.
    """

    peak_state: Array
    peak_input: Array
    final_state: Array
    settling: Array
    overflows: Array
    uncovered: Array


@cache
def kernel_version() -> int:
    """Return a checksum of the code that decides what a run does."""
    names = ("chance", "chunk", "inside", "kernel", "lanes", "nodes", "tables")
    sources = (files("ridethrough._sweep").joinpath(f"{name}.py").read_text("utf-8") for name in names)
    return zlib.crc32("".join(sources).encode())
