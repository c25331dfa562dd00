"""The period that is used when none is asked for."""

import math

import numpy as np

from ridethrough._model.plant import Plant
from ridethrough._model.structure import staircases
from ridethrough._model.timing import MAX_SAMPLES, samples


def natural_period(plant: Plant, delay: float) -> float:
    """Return a period in which the plant grows by about 1.5, and its lasting oscillations are not aliased."""
    poles = plant.poles()
    rates = np.log(poles[poles != 0]) / plant.dt if plant.dt else poles
    moving = abs(rates[abs(rates) > 1e-6 * abs(rates).max(initial=0)])
    lasting = rates[rates.real > -1e-6 * abs(rates)]
    # A plant that barely grows is paced by its ordinary motion instead.
    pace = [2.5 * rates.real.max(initial=0), abs(lasting.imag).max(initial=0) / 2.5]
    pace += [moving.min(), float(np.median(moving)) / 10] if len(moving) else [0 if plant.dt else 1]
    period = 1 / max(pace) if max(pace) > 0 else 0
    if not plant.dt:
        return round_period(max(period, 4 * delay))
    slots = min(staircases(plant.A, plant.B, plant.C)[0].index, 16)
    least = max(slots, 1) + samples("delay", delay, plant.dt) + bool(plant.D.any())
    return plant.dt * min(max(least, min(int(period / plant.dt), 100)), MAX_SAMPLES)


def round_period(period: float) -> float:
    """Return the nearest number with one significant digit."""
    return round(period, -math.floor(math.log10(period)))
