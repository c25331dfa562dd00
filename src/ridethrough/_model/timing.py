"""How one period is divided: the reply delay, the input slots, and a rest."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ridethrough._model.errors import InputError
from ridethrough._model.plant import Plant
from ridethrough._model.values import number, whole

MAX_SAMPLES = 10_000
MAX_SLOTS = 256


class Segment(NamedTuple):
    """A stretch of constant input: that of `slot`, or zero where `slot` is None. Times are exact."""

    start: Fraction
    length: Fraction
    slot: int | None


@dataclass(frozen=True)
class Timing:
    """A period is `delay` of zero input and then `slots` inputs of equal length.

    With `rest` it ends on zero input, so that a plant with feedthrough is sampled as y = Cx. For a
    discrete-time plant `dt` is its sample time, every segment is whole samples, and any left over are rest.
    """

    period: float
    delay: float
    slots: int
    rest: bool
    dt: float

    @classmethod
    def of(cls, plant: Plant, period: float, delay: float, slots: int) -> "Timing":
        return cls(period, delay, slots, bool(plant.D.any()), plant.dt)

    def __post_init__(self) -> None:
        number("The period", self.period, positive=True)
        number("The delay", self.delay)
        whole("slots", self.slots, 1, MAX_SLOTS)
        if self.delay >= self.period:
            raise InputError(
                f"The delay of {self.delay:g} leaves nothing of the period of {self.period:g}. "
                f"Choose a longer --period or a shorter --delay."
            )
        if self.slots > self.most_slots:
            needed = samples("delay", self.delay, self.dt) + self.slots + self.rest
            raise InputError(
                f"The period is too short for its delay, {self.slots} input slot(s) and any rest after "
                f"feedthrough. Choose a --period of at least {needed * self.dt:g}."
            )

    @property
    def most_slots(self) -> int:
        if not self.dt:
            return MAX_SLOTS
        free = samples("period", self.period, self.dt) - samples("delay", self.delay, self.dt) - self.rest
        return min(free, MAX_SLOTS)

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        if self.dt:
            dt = Fraction(self.dt)
            period, delay = (samples("period", time, self.dt) * dt for time in (self.period, self.delay))
            length = ((period - delay) / dt - self.rest) // self.slots * dt
        else:
            period, delay = Fraction(self.period), Fraction(self.delay)
            length = (period - delay) / (self.slots + self.rest)
        end = delay + self.slots * length
        parts = [
            Segment(Fraction(0), delay, None),
            *(Segment(delay + slot * length, length, slot) for slot in range(self.slots)),
            Segment(end, period - end, None),
        ]
        return tuple(part for part in parts if part.length)

    @property
    def slot_length(self) -> float:
        return next(float(segment.length) for segment in self.segments if segment.slot == 0)


def samples(name: str, time: float, dt: float) -> int:
    """Return `time` as a whole number of samples."""
    if time / dt > MAX_SAMPLES:
        raise InputError(f"The {name} is over {MAX_SAMPLES:,} samples of dt = {dt:g}. Choose a shorter one.")
    count = round(time / dt)
    if abs(count * dt - time) > 1e-9 * time:
        raise InputError(
            f"The {name} of {time:g} is not a whole number of the plant's samples (dt = {dt:g}). "
            f"Choose {max(count, 1) * dt:g}, for example."
        )
    return count
