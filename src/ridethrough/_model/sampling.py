"""Exact zero-order-hold sampling, in floating point. The checker has its own, in ball arithmetic."""

from dataclasses import dataclass

import numpy as np

from ridethrough._model.errors import InputError
from ridethrough._model.plant import Plant
from ridethrough._model.timing import Timing, samples
from ridethrough._model.values import Array


def balancing(A: Array, B: Array, C: Array) -> Array:
    """Return powers of two d such that the state x/d evens out the rows and columns of [A B; C 0]."""
    from scipy.linalg.lapack import dgebal

    system = np.block([[abs(A), abs(B).max(axis=1, keepdims=True)], [abs(C).max(axis=0), np.zeros(1)]])
    np.fill_diagonal(system, 0)
    scales: Array = dgebal(system, scale=1, permute=0)[3]
    return scales[:-1] / float(scales[-1])


def hold(plant: Plant, time: float, B: Array | None = None) -> tuple[Array, Array]:
    """Return A_d = e^{A·time} and B_d = ∫e^{As}B ds, or their like for a discrete-time plant."""
    from scipy.linalg import expm

    B = plant.B if B is None else B
    n, m = B.shape
    d = balancing(plant.A, plant.B, plant.C)[:, None]
    A, B = plant.A * d.T / d, B / d
    # Unit columns keep a large B from deciding how often expm squares.
    units = 2.0 ** np.frexp(abs(B).max(axis=0) * (1 if plant.dt else time))[1]
    block = np.block([[A, B / units], [np.zeros((m, n)), np.eye(m) * bool(plant.dt)]])
    with np.errstate(all="ignore"):
        if plant.dt:
            block = np.linalg.matrix_power(block, samples("slot", time, plant.dt))
        else:
            block = expm(block * time)
    if not abs(block).max() < 1e100:
        raise InputError(
            f"The plant grows by more than 1e100 in a time of {time:g}. Choose a shorter --period."
        )
    return block[:n, :n] * d / d.T, block[:n, n:] * d * units


@dataclass(frozen=True, eq=False)
class Sampled:
    """x⁺ = Φx + ΓU over one period, where U stacks the inputs of its slots."""

    Phi: Array
    Gamma: Array


def sample(plant: Plant, timing: Timing) -> Sampled:
    """Return the plant as seen once a period."""
    n, m = plant.B.shape
    holds = {length: hold(plant, float(length)) for length in {part.length for part in timing.segments}}
    Gamma = np.zeros((n, timing.slots * m))
    for _, length, slot in timing.segments:
        A_d, B_d = holds[length]
        Gamma = A_d @ Gamma
        if slot is not None:
            Gamma[:, slot * m : (slot + 1) * m] = B_d
    return Sampled(hold(plant, timing.period)[0], Gamma)


def stacked_gain(plant: Plant, timing: Timing, K: Array, M: Array) -> Array:
    """Return F, whose block k is K(A_d + B_d·K)^k·e^{Aτ}·M: the paper's controller over a period."""
    A_d, B_d = hold(plant, timing.slot_length)
    estimate, blocks = hold(plant, timing.delay)[0] @ M, []
    for _ in range(timing.slots):
        blocks.append(K @ estimate)
        estimate = A_d @ estimate + B_d @ blocks[-1]
    return np.vstack(blocks)


def period_modes(plant: Plant, period: float) -> np.typing.NDArray[np.complex128]:
    """Return the eigenvalues of Φ, in the order of `plant.poles()`."""
    poles = plant.poles()
    with np.errstate(over="ignore", invalid="ignore"):
        return poles ** round(period / plant.dt) if plant.dt else np.exp(poles * period)


def unstable_bits(plant: Plant, period: float) -> float:
    """Return Σ log₂|λ| over the unstable eigenvalues of Φ: the bits that a period costs."""
    return float(np.log2(np.maximum(abs(period_modes(plant, period)), 1)).sum())
