import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ridethrough as rt
from ridethrough._model import budget
from ridethrough._model.patterns import draw_pattern


def draw(spec, steps):
    return draw_pattern(spec, steps, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("spec", "bits"),
    [("none", "0000000"), ("periodic:2:1", "1101101"), ("burst:2:3", "0011100"), ("repeat:011", "0110110")],
)
def test_fixed_patterns(spec, bits):
    assert "".join(map(str, draw(spec, 7).astype(int))) == bits


@pytest.mark.parametrize(("spec", "burst"), [("random:0.3", 1 / 0.7), ("markov:0.3:5", 5)])
def test_random_patterns_have_the_stated_duty_and_burst(spec, burst):
    pattern = draw(spec, 200_000)
    assert pattern.mean() == pytest.approx(0.3, abs=0.01)
    assert budget.outage_lengths(pattern).mean() == pytest.approx(burst, rel=0.03)


@pytest.mark.parametrize(
    "spec",
    [
        "random",
        "random:1.5",
        "random:nan",
        "markov:0.9:2",
        "periodic:0:0",
        "periodic:1.5:2",
        "burst:-1:2",
        "repeat:",
        "repeat:012",
    ],
)
def test_bad_specs_are_refused(spec):
    with pytest.raises(rt.InputError):
        draw(spec, 5)


@given(st.lists(st.booleans(), min_size=1, max_size=30), st.floats(0, 1), st.floats(0, 1), st.booleans())
def test_the_fit_equals_a_count_over_all_windows(pattern, duty, frequency, every_window):
    starts = [now and not before for before, now in itertools.pairwise([False, *pattern])]
    windows = [(a, b) for b in range(len(pattern) + 1) for a in range(b + 1 if every_window else 1)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(budget, "_BLOCK", 7)
        fitted = rt.Budget.fit(pattern, duty, frequency, every_window=every_window)
    for events, rate, slack in (
        (pattern, duty, fitted.duty_slack),
        (starts, frequency, fitted.frequency_slack),
    ):
        assert slack == pytest.approx(max(sum(events[a:b]) - rate * (b - a) for a, b in windows), abs=1e-9)


def test_a_budget_from_time_zero_lets_the_attacker_save_up():
    saved = [0] * 90 + [1] * 10
    assert rt.Budget(0.1, 1, every_window=False).allows(saved)
    assert not rt.Budget(0.1, 1).allows(saved)
    assert not rt.Budget(0.5, 1, frequency=0.1).allows([0, 1] * 10)


@pytest.mark.parametrize("every_window", [True, False])
@pytest.mark.parametrize("limits", [(1 / 18, 3, 1 / 19, 2), (0.7, 4, None, 1), (0.5, 6, 0.05, 1)])
def test_a_drawn_pattern_obeys_its_budget_and_uses_it(limits, every_window):
    allowed = rt.Budget(*limits, every_window)
    pattern = allowed.draw(4000, seed=2)
    assert allowed.allows(pattern)
    assert pattern.mean() > 0.6 * allowed.duty
