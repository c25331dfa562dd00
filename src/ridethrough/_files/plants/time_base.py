"""Whether a file's matrices are in continuous or discrete time. A wrong answer certifies another plant."""

from typing import Any

import numpy as np

from ridethrough._files.plants.choose import Candidate, same
from ridethrough._files.plants.contents import Contents, System, Unread, scalar
from ridethrough._files.plants.names import SAMPLE_TIMES, plain, says_continuous, says_discrete, splits
from ridethrough._model.errors import InputError
from ridethrough._model.values import Array, number

_ASK = "Pass --dt SECONDS for discrete time, or --dt 0 for continuous time."

Settled = tuple[float, list[str]]


def agree(stated: float | bool, given: float | None, owner: str) -> Settled:
    """Return the sample time of a plant that states its own. True is discrete time with no sample time."""
    if stated is True and given != 0:
        return (
            (given, []) if given else (1.0, ["The sample time is unspecified, so a step is one time unit."])
        )
    if given is not None and abs(given - stated) > 1e-9 * stated:
        base = f"discrete time with dt = {stated:g}" if stated else "continuous time"
        raise InputError(
            f"--dt {given:g} contradicts {owner}, which is in {base}. Drop --dt; "
            f"the period of the loop is set with --period."
        )
    return float(stated), []


def settle(
    plant: Candidate, A: Array, contents: Contents, values: dict[str, Any], given: float | None, title: str
) -> Settled:
    """Return the sample time of the plant, with notes on where it came from."""
    name = plant.names["A"]
    source = plant.names.get("dt")
    if source is None and (isinstance(plant.scope, System) or contents.kind == "document"):
        key = "ts" if isinstance(plant.scope, System) else "dt"
        source = plant.prefix + key if key in plant.scope else None
        if source and says_discrete(name[len(plant.prefix) :]) and not scalar(values[source]):
            source = None
    if source is not None and not (given is not None and isinstance(values[source], Unread)):
        return agree(_value(source, values[source]), given, "the file")
    if given is not None:
        return given, []

    uses = [time for matrix, time in contents.uses if same(matrix, values[name])]
    uses += [
        value["ts"]
        for value in values.values()
        if isinstance(value, System) and "ts" in value and same(value.get("a"), values[name])
    ]
    used = {_value("its sample time", time) for time in uses if time is not True}
    discrete = any(time is True for time in uses)
    if len(used) > 1 or (discrete and used == {0}):
        raise InputError(f"The file uses {name} with more than one time base. {_ASK}")
    if used:
        return agree(used.pop(), None, "the file")

    discrete |= says_discrete(name) or (contents.kind != "document" and "discrete" in title.lower())
    own, times = _sample_times(plant)
    rivals = [key for key in _other_state_matrices(plant) if says_discrete(key)]
    if not discrete and (not times or says_continuous(name) or (rivals and not own)):
        stated = contents.kind == "document" or says_continuous(name)
        return 0.0, [] if stated else [f"{name} has no sample time, so it is taken as continuous (see --dt)."]
    found = {_value(key, values[key]) for key in times}
    if len(found) > 1:
        raise InputError(f"{' and '.join(times)} give different sample times. {_ASK}")
    if not found or (discrete and (found == {0} or (rivals and not own))):
        raise InputError(f"{name} seems to be in discrete time, but has no sample time of its own. {_ASK}")
    dt, notes = agree(found.pop(), None, "the file")
    if dt and not (discrete or _bundled(plant, contents, times[0]) or _looks_sampled(A)):
        raise InputError(
            f"{times[0]} = {dt:g} may be the sample time of {name}, or a step meant for later use. "
            f"Pass --dt {dt:g} if {name} is in discrete time, or --dt 0 if it is in continuous time."
        )
    return dt, [f"{times[0]} is taken as the sample time of {name} (see --dt).", *notes]


def _value(name: str, value: Any) -> float | bool:
    """MATLAB writes −1, and python-control True, for a sample time that is not specified."""
    if isinstance(value, Unread):
        raise InputError(f"{value.reason} Or give the sample time with --dt.")
    value = scalar(value)
    if value is None or isinstance(value, bool):
        return bool(value) or 0.0
    if isinstance(value, np.ndarray):
        raise InputError(f"The sample time {name} must be one number, but it has {value.size}.")
    return True if value == -1 else number(f"The sample time {name}", value)


def _sample_times(plant: Candidate) -> tuple[bool, list[str]]:
    """Return the variables that may hold the sample time, and whether they are this plant's alone (Ts_30)."""
    key = plant.names["A"][len(plant.prefix) :]
    for prefix, _, suffix in splits(key, "A"):
        for tail in (suffix, suffix.lstrip("_").removeprefix("d")):
            wanted = {plain(prefix + time + tail) for time in SAMPLE_TIMES} - set(SAMPLE_TIMES)
            if found := [plant.prefix + other for other in plant.scope if plain(other) in wanted]:
                return True, found
    return False, [plant.prefix + other for other in plant.scope if plain(other) in SAMPLE_TIMES]


def _other_state_matrices(plant: Candidate) -> list[str]:
    return [
        key
        for key in plant.scope
        if plant.prefix + key != plant.names["A"]
        and any(prefix + chr(ord(a) + 1) + suffix in plant.scope for prefix, a, suffix in splits(key, "A"))
    ]


def _bundled(plant: Candidate, contents: Contents, time: str) -> bool:
    """Tell whether the sample time was saved as a part of the plant: in its struct, or as dt with only it."""
    others = {plant.prefix + key for key in plant.scope} - {*plant.names.values(), time, "name", "period"}
    if plant.prefix:
        return len(others) <= 1
    return plain(time) == "dt" and (contents.kind == "tables" or (contents.kind != "script" and not others))


def _looks_sampled(A: Array) -> bool:
    """Sampling gathers poles around 1. A continuous plant with them all there has no stable mode at all."""
    return bool(np.all(abs(np.linalg.eigvals(A) - 1) < 0.99))
