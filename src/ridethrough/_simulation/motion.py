"""The true plant's motion under a design's timing."""

from functools import cached_property

import numpy as np

from ridethrough._model.plant import Plant
from ridethrough._model.sampling import hold, sample
from ridethrough._model.timing import Timing
from ridethrough._model.values import Array


class Motion:
    """x⁺ = Φx + ΓU + Ψw from period to period, and the exact states in between."""

    def __init__(self, plant: Plant, timing: Timing) -> None:
        self.plant, self.timing = plant, timing
        sampled = sample(plant, timing)
        self.transition = np.hstack([sampled.Phi, sampled.Gamma])
        self._holds: dict[float, tuple[Array, Array]] = {}
        # The sample sees the input that is held as the period ends.
        self.feeds_through = bool(plant.D.any()) and timing.segments[-1].slot is not None

    @cached_property
    def Psi(self) -> Array:
        return hold(self.plant, self.timing.period, np.eye(self.plant.nstates))[1]

    def inside(self, x: Array, U: Array, w: Array, points: int) -> tuple[Array, Array, Array]:
        """Return times within a period, and the states and inputs at them, as (period, time, signal).

        `x`, `U` and `w` have a row for each period. Each segment gives `points` times, the first at its
        start; for a discrete-time plant and more than one point, every sample.
        """
        n, m = self.plant.B.shape
        times, states, inputs = [], [], []
        for start, length, slot in self.timing.segments:
            count = round(length / self.plant.dt) if self.plant.dt and points > 1 else points
            step = float(length / count)
            if step not in self._holds:
                self._holds[step] = hold(self.plant, step, np.hstack([self.plant.B, np.eye(n)]))
            A_d, B_d = self._holds[step]
            u = np.zeros((len(x), m)) if slot is None else U[:, slot * m : (slot + 1) * m]
            forced = np.hstack([u, w]) @ B_d.T
            for k in range(count):
                times.append(float(start + k * length / count))
                states.append(x)
                inputs.append(u)
                x = x @ A_d.T + forced
        return np.array(times), np.stack(states, axis=1), np.stack(inputs, axis=1)
