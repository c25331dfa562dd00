"""The batch kernel: `play` for a block of runs at a time, to the last bit, keeping only summaries."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from ridethrough._model.values import Array
from ridethrough._sweep import inside
from ridethrough._sweep.chance import WARM_UP, generators
from ridethrough._sweep.chunk import Chunk, Outcomes, kernel_version
from ridethrough._sweep.lanes import (
    NO_DENORMALS,
    OPTIONS,
    Lanes,
    Rows,
    bits,
    draw,
    inlined,
    largest,
    power_above,
    product,
    rows,
    spread,
    swap_mode,
    weighted,
    where,
)
from ridethrough._sweep.nodes import answer, centre, enter, predict
from ridethrough._sweep.tables import ACK, AUTO_RANGE, LANES, Tables

_RESULTS = len(Outcomes._fields)


class Workspace(NamedTuple):
    """A row for each number of a run and a column for each lane. `z` is [x; U; w] and a bound on |x(t)|."""

    z: Array
    centres: Array
    predictor: Array
    spare: Array
    queue: Array


def workspace(tables: Tables) -> Workspace:
    (_, p, n), size = tables.plants.C.shape, tables.plants.reach.shape[1]
    z, centres, predictor, spare = (_aligned(count, LANES) for count in (size + 1, p, size, size + 2 * n))
    return Workspace(z, centres, predictor, spare, _aligned(size - inside.BOUND, inside.CAPACITY))


def run_chunk(tables: Tables, chunk: Chunk, room: Workspace | None = None) -> Outcomes:
    """Return the outcome of each run of `chunk`. Afterwards `room` holds its last block's last period."""
    first, blocks = chunk.runs.start // LANES, math.ceil(len(chunk.runs) / LANES)
    streams, results = _aligned(blocks, 4, LANES), _aligned(blocks, _RESULTS, LANES)
    words = generators(chunk.seed, range(first * LANES, (first + blocks) * LANES))
    streams.view(np.uint64)[:] = words.reshape(4, blocks, LANES).swapaxes(0, 1)
    _run(tables, room or workspace(tables), streams, results, first, chunk.steps, chunk.chances, chunk.band)
    return Outcomes(*results.swapaxes(0, 1).reshape(_RESULTS, -1)[:, : len(chunk.runs)])


def _aligned(*shape: int) -> Array:
    """Return zeros that start at a multiple of the size of `Lanes`."""
    count = math.prod(shape)
    memory = np.zeros(count + LANES)
    return memory[-memory.ctypes.data // 8 % LANES :][:count].reshape(shape)


@inlined
def _signed(stream: Rows) -> Lanes:
    return 2.0 * draw(stream) - 1.0


def _block(
    tables: Tables,
    plant: int,
    room: Workspace,
    stream: Rows,
    results: Array,
    steps: int,
    chances: tuple[float, float, float],
    band: float,
) -> None:
    rules, nodes, plants, grid = tables
    C, transition, Psi, reach = (
        plants.C[plant],
        plants.transition[plant],
        plants.Psi[plant],
        plants.reach[plant],
    )
    (p, n), pushes = C.shape, len(Psi)
    m = grid.leap.shape[3] - n - pushes
    x, U, w = rows(room.z, 0), rows(room.z, n), rows(room.z, transition.shape[1])
    centres, own, new, out = (
        rows(room.centres, 0),
        rows(room.predictor, 0),
        rows(room.spare, 0),
        rows(results, 0),
    )

    zero = spread(0.0)
    for _ in range(WARM_UP):
        draw(stream)
    for i in range(n):
        x[i] = _signed(stream)
    size = largest(x, n)
    for i in range(n):
        x[i] = x[i] / size * rules.x0
    for i in range(len(room.predictor)):
        own[i] = zero
    final = out[0] = spread(rules.x0)
    peak_input = unsettled = overflows = X = highest = zero
    bound = E = spread(rules.initial)
    scale, delivered, jammed = enter(nodes, zero)
    span, chance = scale * bound + rules.pad, spread(chances[0])
    alive = first = resumed = zero == zero
    waiting = 0

    for q in range(steps):
        unsettled = where(final > band, q + 1.0, unsettled)
        lost = chance > draw(stream)
        chance = where(lost, chances[2], chances[1])

        # The sensor.
        size = zero
        for i in range(p):
            y = product(C, i, x)
            if rules.noise:
                y = y + _signed(stream) * rules.noise
            if nodes.scheme == ACK:
                y = y - product(nodes.C, i, own)
            centres[i] = y * nodes.inverse_ranges[i]
            size = max(size, abs(centres[i]))
        if nodes.scheme == AUTO_RANGE:
            span = power_above(min(max(size, rules.lowest_range), rules.highest_range))
        shrink = 1.0 / span
        overflow = size * shrink > 1.0
        overflows = where(alive & overflow, overflows + 1.0, overflows)
        for i in range(p):
            centres[i] = centre(centres[i] * shrink, rules.levels)

        # The controller, the actuator, and the range that they track.
        good, drift = ~lost if nodes.scheme == AUTO_RANGE else ~lost & ~overflow, zero
        if nodes.scheme == ACK:
            drift = predict(nodes, centres, span, good, U, own, new)
        else:
            answer(rules, nodes, centres, span, good, lost, U)
        if nodes.scheme != AUTO_RANGE:
            theta = where(good, where(first, rules.theta_0, rules.theta_na), rules.zoom)
            bound = min(where(lost, rules.theta_a, theta) * bound + rules.offset + drift, rules.cap)
            scale, delivered, jammed = enter(nodes, where(good, delivered, jammed))
            span, first = scale * bound + rules.pad, ~good

        # The certificate's own bound for this pattern, as in `Certificate.state_bounds`.
        theta = where(lost, rules.theta_a, where(resumed, rules.theta_0, rules.theta_na))
        if nodes.scheme == ACK:
            drift = rules.drift * X
            E = E + drift
            X = rules.estimate_decay * X + where(lost, 0.0, rules.estimate_gain * E + rules.estimate_offset)
        highest = where(alive, max(E, highest), highest)
        E, resumed = theta * E + rules.offset + drift, lost

        # The plant.
        for i in range(pushes):
            w[i] = _signed(stream) * rules.disturbance
        for i in range(n):
            new[i] = product(transition, i, x)
        for i in range(pushes):
            new[i] = new[i] + product(Psi, i, w)

        # The summaries. A run that is beyond recall keeps those that it had.
        final = where(alive, largest(new, n), final)
        out[0] = max(out[0], final)
        peak_input = where(alive, max(peak_input, largest(U, transition.shape[1] - n)), peak_input)
        w[pushes] = weighted(reach, x)
        waiting = inside.enqueue(room.queue, waiting, room.z, bits(alive & (w[pushes] > out[0])))
        for i in range(n):
            x[i] = new[i]
        alive = ~(final > rules.hopeless)
        last = q == steps - 1 or not bits(alive)
        if last or waiting > inside.CAPACITY - LANES:
            waiting = inside.examine(grid, plant, m, room.queue, waiting, results[0], room.spare, last)
        if last:
            break

    out[1], out[2], out[3] = peak_input, final, where(final > band, math.inf, unsettled)
    out[4], out[5] = overflows, where(highest > rules.ceiling, 1.0, 0.0)


_inline_block = njit(inline="always", **OPTIONS)(_block)


def _entry(version: int) -> Any:
    """Numba's cache sees changes to this file alone, and to a closure: so the closure holds the version."""

    def run(
        tables: Tables,
        room: Workspace,
        streams: Array,
        results: Array,
        first: int,
        steps: int,
        chances: tuple[float, float, float],
        band: float,
    ) -> int:
        usual = swap_mode(NO_DENORMALS)
        for block in range(len(results)):
            plant = (first + block) % len(tables.plants.C)
            _inline_block(tables, plant, room, rows(streams, 4 * block), results[block], steps, chances, band)
        swap_mode(usual)
        return version

    try:
        return njit(nogil=True, cache=True, **OPTIONS)(run)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return njit(nogil=True, **OPTIONS)(run)


_run = _entry(kernel_version())
