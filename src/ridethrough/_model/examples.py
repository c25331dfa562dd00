"""The embedded plants. All but the reactor are derived here from their physics, in SI units."""

from collections.abc import Callable

import numpy as np

from ridethrough._model.plant import Plant

GRAVITY = 9.81


def _batch_reactor() -> Plant:
    """The example of Liu, Sun, Wang, Bullo and Chen, with the sign of A[3, 2] corrected."""
    A = [
        [1.38, -0.2077, 6.715, -5.676],
        [-0.5814, -4.29, 0, 0.675],
        [1.067, 4.273, -6.654, 5.893],
        [0.048, 4.273, 1.343, -2.104],
    ]
    B = [[0.0, 0], [5.679, 0], [1.136, -3.146], [1.136, 0]]
    return Plant(A, B, [[1, 0, 1, -1], [0, 1, 0, 0]], name="batch-reactor", period=0.2)


def _cart_pole() -> Plant:
    """A point mass m on a light rod of length L, upright on a cart of mass M that a force u pushes.

    For small angles, M·p̈ = u − m·g·θ and M·L·θ̈ = (M + m)·g·θ − u.
    """
    M, m, L, g = 1.0, 0.1, 0.5, GRAVITY
    return Plant(
        [[0, 1.0, 0, 0], [0, 0, -m * g / M, 0], [0, 0, 0, 1.0], [0, 0, (M + m) * g / (M * L), 0]],
        [0, 1 / M, 0, -1 / (M * L)],
        [[1, 0, 0, 0], [0, 0, 1, 0]],
        name="cart-pole",
        period=0.05,
        state_names=["position", "velocity", "angle", "angular rate"],
        input_names=["force"],
        output_names=["position", "angle"],
    )


def _maglev() -> Plant:
    """A ball at a gap z below a magnet: z̈ = g − k·(i/z)², about the current that holds it at rest."""
    gap, current, g = 0.02, 1.0, GRAVITY
    return Plant(
        [[0, 1.0], [2 * g / gap, 0]],
        [0, -2 * g / current],
        [1, 0],
        name="maglev",
        period=0.01,
        state_names=["gap", "gap rate"],
        input_names=["current"],
        output_names=["gap"],
    )


def _double_integrator() -> Plant:
    """A unit mass, pushed by a force, whose position is measured."""
    return Plant([[0, 1], [0, 0]], [0, 1], [1, 0], name="double-integrator", period=0.5)


def _quadrotor() -> Plant:
    """A rigid body at hover. Thrust lifts it, torques turn it, and a tilt turns gravity into side force."""
    mass, inertia = 0.5, np.array([2.5e-3, 2.5e-3, 4.5e-3])
    A, B = np.eye(12, k=6), np.zeros((12, 4))
    A[6, 4], A[7, 3] = GRAVITY, -GRAVITY
    B[8:] = np.diag([1 / mass, *(1 / inertia)])
    pose = ["x", "y", "z", "roll", "pitch", "yaw"]
    return Plant(
        A,
        B,
        np.eye(6, 12),
        name="quadrotor",
        period=0.2,
        state_names=pose + [f"{name} rate" for name in pose],
        input_names=["thrust", "roll torque", "pitch torque", "yaw torque"],
        output_names=pose,
    )


EXAMPLES: dict[str, Callable[[], Plant]] = {
    "batch-reactor": _batch_reactor,
    "cart-pole": _cart_pole,
    "maglev": _maglev,
    "double-integrator": _double_integrator,
    "quadrotor": _quadrotor,
}
