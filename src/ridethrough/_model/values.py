"""Numbers on their way in: converted to float64, checked, and frozen."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ridethrough._model.errors import InputError

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]


def real_array(name: str, value: Any) -> Array:
    """Return a read-only float64 copy of `value`, which must be real and finite."""
    if hasattr(value, "toarray"):
        value = value.toarray()
    try:
        raw = np.asarray(value)
        if raw.dtype.kind == "c":
            if raw.imag.any():
                raise InputError(f"{name} has complex entries. Give a real realization.")
            raw = raw.real
        if raw.dtype.kind not in "biufO":
            raise TypeError
        array = np.array(raw, dtype=np.float64, order="C")
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold numbers only, in rows of equal length.") from None
    bad = np.argwhere(~np.isfinite(np.atleast_1d(array)))
    if len(bad):
        where = ", ".join(str(index + 1) for index in bad[0])
        raise InputError(f"{name} has a NaN, infinite or missing entry at ({where}). Give a finite number.")
    array.flags.writeable = False
    return array


def shaped_array(name: str, value: Any, *shape: int) -> Array:
    """Return `value` as by `real_array`, with exactly this shape."""
    array = real_array(name, value)
    if array.shape != shape:
        raise InputError(f"{name} must be {size_text(shape)}, but it is {size_text(array.shape)}.")
    return array


def size_text(shape: tuple[int, ...]) -> str:
    """Return a shape as people write it."""
    if len(shape) < 2:
        return f"a list of {shape[0]}" if shape else "a single number"
    return "×".join(map(str, shape))


def number(name: str, value: Any, *, positive: bool = False, most: float = math.inf) -> float:
    """Return `value` as a finite float between zero and `most`."""
    if isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        result = float(value) if -1e308 < value < 1e308 else math.inf
        if math.isfinite(result) and 0 <= result <= most and (result > 0 or not positive):
            return result
    lower = "above 0" if positive else "of 0 or more"
    upper = f" and at most {most:g}" if most < math.inf else ""
    raise InputError(f"{name} must be a finite number {lower}{upper}, not {value!r}.")


def whole(name: str, value: Any, least: int, most: int) -> int:
    """Return `value` as an integer between `least` and `most`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")


def seed_number(value: Any) -> int:
    return whole("The seed", value, 0, 2**64 - 1)


def ordered_product(matrix: Array, vector: Array) -> Array:
    """Return matrix @ vector, summed from left to right with no fused operations.

    A quantized unstable loop is chaotic, and BLAS may add in any order. With this order fixed, the nodes,
    the batch kernel and the exported C agree to the last bit.
    """
    return np.add.accumulate(matrix * vector, axis=1)[:, -1]
