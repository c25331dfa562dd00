"""Jamming patterns from their one-line descriptions."""

from collections.abc import Callable

import numpy as np

from ridethrough._model.errors import InputError
from ridethrough._model.values import Flags, number, whole

SPEC_FORMS = {
    "none": "none",
    "random": "random:DUTY",
    "markov": "markov:DUTY:MEAN_BURST",
    "periodic": "periodic:JAMMED:CLEAR",
    "burst": "burst:START:LENGTH",
    "repeat": "repeat:BITS",
}
MAX_STEPS = 100_000_000


def is_spec(text: str) -> bool:
    """Return whether `text` names a kind of pattern, rather than a file."""
    return text.split(":")[0] in SPEC_FORMS


def draw_pattern(spec: str, steps: int, rng: np.random.Generator) -> Flags:
    """Return `steps` periods of the pattern that `spec` describes. True means jammed."""
    kind, *words = spec.split(":")
    form = SPEC_FORMS[kind]
    try:
        if len(words) != form.count(":"):
            raise ValueError
        if kind == "repeat":
            return np.resize([("0", "1").index(bit) for bit in words[0] or "?"], steps).astype(bool)
        values = [float(word) for word in words]
    except ValueError:
        raise InputError(f"Cannot read the attack {spec!r}. Write it as {form}.") from None
    return _DRAWERS[kind](steps, rng, *values)


def markov_chances(duty: float, burst: float) -> tuple[float, float]:
    """Return the chances of jamming after a delivered period and after a jammed one."""
    number("The duty", duty, most=1)
    if duty == 1:
        return 1.0, 1.0
    least = max(1.0, duty / (1 - duty))
    if number("The mean burst", burst) < least * (1 - 1e-12):
        raise InputError(f"At a duty of {duty:g} the mean burst must be at least {least:.6g}, not {burst:g}.")
    return min(1.0, duty / ((1 - duty) * burst)), 1 - 1 / burst


def _markov(steps: int, rng: np.random.Generator, duty: float, burst: float) -> Flags:
    chances = markov_chances(duty, burst)
    jammed, chance = [], duty
    for draw in rng.random(steps).tolist():
        jammed.append(draw < chance)
        chance = chances[jammed[-1]]
    return np.array(jammed, dtype=bool)


def _periodic(steps: int, _: np.random.Generator, jammed: float, clear: float) -> Flags:
    on = whole("JAMMED", jammed, 0, MAX_STEPS)
    return np.arange(steps) % (on + whole("CLEAR", clear, int(not on), MAX_STEPS)) < on


def _burst(steps: int, _: np.random.Generator, start: float, length: float) -> Flags:
    since = np.arange(steps) - whole("START", start, 0, MAX_STEPS)
    return (since >= 0) & (since < whole("LENGTH", length, 0, MAX_STEPS))


_DRAWERS: dict[str, Callable[..., Flags]] = {
    "none": lambda steps, _: np.zeros(steps, dtype=bool),
    "random": lambda steps, rng, duty: rng.random(steps) < number("The duty", duty, most=1),
    "markov": _markov,
    "periodic": _periodic,
    "burst": _burst,
}
