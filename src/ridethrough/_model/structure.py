"""What the inputs reach and the outputs see, by the orthogonal staircase form (Van Dooren, 1984)."""

from dataclasses import dataclass

import numpy as np

from ridethrough._model.errors import InputError
from ridethrough._model.plant import Plant, mode_text
from ridethrough._model.sampling import balancing
from ridethrough._model.values import Array

_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Staircase:
    """`steps[k]` new directions are reached in step k + 1, and the modes in `missed` never are."""

    steps: tuple[int, ...]
    missed: np.typing.NDArray[np.complex128]

    @property
    def index(self) -> int:
        """The least η for which [B … A^{η−1}B] spans all that can be reached."""
        return len(self.steps)


def staircase(A: Array, B: Array) -> Staircase:
    """Reduce (A, B), which should be balanced. For observability, pass (Aᵀ, Cᵀ)."""
    n = len(A)
    # A shift changes no rank, and keeps a quickly sampled A ≈ I from drowning its own couplings.
    shift = float(np.trace(A)) / n
    size = float(np.linalg.norm(A, 1))
    rest = A - shift * np.eye(n)
    lengths = np.linalg.norm(B, axis=0)
    block = B / np.where(lengths > 0, lengths, 1)
    tolerance = 100 * n * _EPSILON
    steps = []
    while len(rest):
        U, singular, _ = np.linalg.svd(block)
        rank = int((singular > tolerance).sum())
        if not rank:
            break
        steps.append(rank)
        turned = U.T @ rest @ U
        block, rest = turned[rank:, :rank], turned[rank:, rank:]
        tolerance = 100 * n * _EPSILON * size
    return Staircase(tuple(steps), np.linalg.eigvals(rest).astype(np.complex128) + shift)


def staircases(A: Array, B: Array, C: Array) -> tuple[Staircase, Staircase]:
    """Return the controllability and observability staircases, after balancing."""
    d = balancing(A, B, C)[:, None]
    A = A * d.T / d
    return staircase(A, B / d), staircase(A.T, C.T * d)


def require_stabilizable(plant: Plant) -> None:
    """Refuse a plant with a mode that does not decay and cannot be reached or cannot be seen."""
    remedies = (("reached from the inputs", "an actuator"), ("seen in the outputs", "a sensor"))
    edge = 1e-13 * float(abs(plant.poles()).max())
    for form, (fault, device) in zip(staircases(plant.A, plant.B, plant.C), remedies, strict=True):
        for mode in form.missed:
            if (abs(mode) - 1 if plant.dt else mode.real) >= -edge:
                raise InputError(
                    f"The mode at eigenvalue {mode_text(mode if abs(mode) > edge else 0j)} does not decay "
                    f"and cannot be {fault}, so no controller can hold it. Add {device} for it, or take it "
                    f"out of the model."
                )


def require_sound_sampling(plant: Plant, period: float, Phi: Array, Gamma: Array) -> None:
    """Refuse pathological sampling: modes that do not decay fall together, and so hide each other."""
    poles = plant.poles()
    with np.errstate(all="ignore"):
        logs = np.log(poles) / plant.dt if plant.dt else poles
    lasting = np.isfinite(logs) & (logs.real * period > -1e-9)
    poles, logs = poles[lasting], logs[lasting]
    turns = (logs[:, None] - logs) * period / (2j * np.pi)
    aliased = (abs(turns - np.round(turns.real)) < 1e-7) & (np.round(turns.real) != 0)
    d = balancing(Phi, Gamma, plant.C)[:, None]
    for index in np.flatnonzero(aliased.any(axis=1)):
        gap = Phi * d.T / d - np.exp(logs[index] * period) * np.eye(len(Phi))
        for side in (Gamma / d, plant.C.T * d):
            pencil = np.hstack([gap, side / max(float(abs(side).max()), 1e-300)])
            if np.linalg.svd(pencil, compute_uv=False)[-1] < 1e-6 * max(1.0, float(abs(gap).max())):
                other = period + plant.dt if plant.dt else 0.8 * period
                raise InputError(
                    f"The period {period:g} is pathological: sampled so, the mode at eigenvalue "
                    f"{mode_text(poles[index])} cannot be told from another. Choose a different --period, "
                    f"such as {other:.3g}."
                )
            gap = gap.T
