"""The period and the levels that are used when none are asked for."""

import math

import numpy as np

from ridethrough._model.plant import Plant
from ridethrough._model.sampling import period_modes
from ridethrough._model.structure import staircases
from ridethrough._model.timing import MAX_SAMPLES, samples


def natural_period(plant: Plant, delay: float) -> float:
    """Return a period in which the plant grows by about 1.5, and its lasting oscillations are not aliased."""
    poles = plant.poles()
    rates = np.log(poles[poles != 0]) / plant.dt if plant.dt else poles
    moving = abs(rates[abs(rates) > 1e-8 * abs(rates).max(initial=0)])
    lasting = rates[rates.real > -1e-6 * abs(rates)]
    pace = [2.5 * rates.real.max(initial=0), abs(lasting.imag).max(initial=0) / 2.5]
    if len(moving):  # A plant that barely grows is paced by its ordinary motion, if that is not stiff.
        pace.append(float(np.clip(np.median(moving) / 10, moving.min(), 100 * moving.min())))
    if len(moving) < len(rates) and not plant.dt:  # An integrator has no pace of its own.
        pace.append(1.0)
    period = 1 / max(pace) if max(pace) > 0 else 0
    if not plant.dt:
        return round_period(max(period, 4 * delay))
    slots = min(staircases(plant.A, plant.B, plant.C)[0].index, 16)
    least = max(slots, 1) + samples("delay", delay, plant.dt) + bool(plant.D.any())
    return plant.dt * min(max(least, min(int(period / plant.dt), 4 * least)), MAX_SAMPLES)


def natural_levels(plant: Plant, period: float) -> int:
    """Return 256, or more where one period multiplies the state by so much that 256 could not keep up."""
    growth = float(np.nan_to_num(abs(period_modes(plant, period)).max(), nan=1e300))
    return 1 << int(np.clip(math.ceil(1.5 * math.log2(max(growth, 1))) + 4, 8, 28))


def round_period(period: float) -> float:
    """Return the nearest number with one significant digit."""
    return round(period, -math.floor(math.log10(period)))
