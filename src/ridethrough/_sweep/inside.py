"""The peak between samples, on the grid that a single run uses, at a small share of its cost.

A period waits in a queue only if a cheap bound says that it might hold its run's peak. Most leave again when
a later sample beats that bound. The rest are given a tight bound, and only those that pass that too are
walked instant by instant. The queue mixes the runs of a block, so that all lanes have work.

An entry is a column of the queue: z = [x; U; w], and then the three rows named below.
"""

from ridethrough._model.values import Array
from ridethrough._sweep.lanes import (
    bits,
    compiled,
    inlined,
    largest,
    lowest_bit,
    product,
    rows,
    spread,
    weighted,
)
from ridethrough._sweep.tables import LANES, Grid

BATCHES = 17  # An odd number, so that the rows of an entry do not compete for one set of the cache.
CAPACITY = BATCHES * LANES
BOUND, BEST, OWNER = -3, -2, -1


@inlined
def enqueue(queue: Array, count: int, z: Array, chosen: int) -> int:
    """Append the `chosen` lanes of z, whose last row is their bound. Return the new length."""
    while chosen:
        lane = lowest_bit(chosen)
        chosen &= chosen - 1
        for row in range(len(z)):
            queue[row, count] = z[row, lane]
        queue[OWNER, count] = lane
        count += 1
    return count


@compiled
def examine(
    grid: Grid, plant: int, m: int, queue: Array, count: int, peaks: Array, v: Array, last: bool
) -> int:
    """Raise `peaks` until the queue is half empty, or empty if this is the `last` time. Return its length."""
    for walk in range(2):
        count = _sift(queue, count, peaks)
        if count <= CAPACITY // 2 and not last:
            return count
        for batch in range((count + LANES - 1) // LANES):
            _trace(grid, plant, m, queue, batch, v, walk == 1)
        for entry in range(count):
            lane = int(queue[OWNER, entry])
            if queue[BEST, entry] > peaks[lane]:
                peaks[lane] = queue[BEST, entry]
    return 0


@inlined
def _sift(queue: Array, count: int, peaks: Array) -> int:
    """Keep the entries whose bound is above their run's peak."""
    kept = 0
    for entry in range(count):
        queue[BEST, entry] = peaks[int(queue[OWNER, entry])]
        if queue[BOUND, entry] > queue[BEST, entry]:
            for row in range(len(queue)):
                queue[row, kept] = queue[row, entry]
            kept += 1
    for entry in range(kept, (kept + LANES - 1) // LANES * LANES):
        for row in range(len(queue)):
            queue[row, entry] = 0.0
    return kept


@inlined
def _trace(grid: Grid, plant: int, m: int, queue: Array, batch: int, room: Array, walk: bool) -> None:
    """Tighten the bounds of a batch from the ends of its segments. With `walk`, visit all that may matter."""
    _, _, n, size = grid.leap.shape
    z, fields, pushes = rows(queue, batch), len(queue), size - n - m
    v, end, new = rows(room, 0), rows(room, size), rows(room, size + n)
    best, bound = z[(fields + BEST) * BATCHES], spread(0.0)
    for i in range(n):
        end[i] = z[i * BATCHES]
    for i in range(pushes):
        v[n + m + i] = z[(fields + BOUND - pushes + i) * BATCHES]
    for s in range(len(grid.segments)):
        slot, instants, kind = grid.segments[s, 0], grid.segments[s, 1], grid.segments[s, 2]
        for i in range(n):
            v[i] = end[i]
        for j in range(m):
            v[n + j] = z[(n + slot * m + j) * BATCHES] if slot >= 0 else spread(0.0)
        for i in range(n):
            end[i] = product(grid.leap[plant, kind], i, v)
        ends = max(largest(v, n), largest(end, n))
        most = ends + weighted(grid.bend[plant, kind], v)
        best, bound = max(best, ends), max(bound, most)
        if walk and bits(most > best):
            for _ in range(instants - 1):
                for i in range(n):
                    new[i] = product(grid.stride[plant, kind], i, v)
                for i in range(n):
                    v[i] = new[i]
                    best = max(best, abs(new[i]))
    z[(fields + BEST) * BATCHES], z[(fields + BOUND) * BATCHES] = best, bound
