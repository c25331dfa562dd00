import numpy as np
import pytest

import ridethrough as rt
from ridethrough._model.examples import EXAMPLES
from ridethrough._model.structure import require_stabilizable

A = [[0, 1], [2, -1]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 2, 3], [4, 5, 6]], [1, 1]), "square"),
        ((A, [[1], [2], [3]]), "B must have 2 rows"),
        ((A, [[1, 2], [3, 4], [5, 6]]), "transposed"),
        ((A, [0, 1], [[1, 2, 3]]), "C must have 2 columns"),
        ((A, [0, 1], [1, 0], [[1, 2]]), "D must be 1×1"),
        (([[0, np.nan], [1, 0]], [0, 1]), r"NaN.*\(1, 2\)"),
        (([[0, 1j], [1, 0]], [0, 1]), "complex"),
        (([[0, 1], [1]], [0, 1]), "equal length"),
        (([["0", "1"], ["1", "0"]], [0, 1]), "numbers only"),
        ((A, [0, 1], None, None, -1), "sample time"),
        ((np.eye(501), np.ones(501), np.ones(501)), "limit is 500"),
        ((A, np.ones((2, 65))), "limit is 64"),
    ],
)
def test_bad_matrices_get_one_message(arguments, message):
    with pytest.raises(rt.InputError, match=message):
        rt.Plant(*arguments)


def test_small_integers_become_doubles_that_cannot_be_changed():
    plant = rt.Plant(np.array([[200]], dtype=np.uint8), [1])
    assert (plant.A @ plant.A).item() == 40_000
    with pytest.raises(ValueError, match="read-only"):
        plant.A[0, 0] = 1


def test_the_description_gives_sizes_time_base_and_unstable_modes():
    assert rt.Plant(A, [0, 1], dt=True, name="p").describe() == (
        "p: 2 states, 1 input, 2 outputs; discrete time, dt = 1; unstable modes: -2; marginal modes: 1\n"
        "No C was given, so the whole state is measured."
    )


def test_the_examples_have_the_modes_of_their_physics():
    fastest = {name: make().poles()[0].real for name, make in EXAMPLES.items()}
    assert fastest["batch-reactor"] == pytest.approx(1.991, abs=1e-3)
    assert fastest["cart-pole"] == pytest.approx(np.sqrt(1.1 * 9.81 / 0.5))
    assert fastest["maglev"] == pytest.approx(np.sqrt(2 * 9.81 / 0.02))
    assert fastest["quadrotor"] == fastest["double-integrator"] == 0
    for make in EXAMPLES.values():
        require_stabilizable(make())
