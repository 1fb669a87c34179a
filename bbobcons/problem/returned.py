"""Read what a user's function has returned."""

import reprlib
from typing import Any

import numpy as np
from numpy.ma import MaskedArray

from bbobcons.errors import InputError
from bbobcons.problem.constraints import Array

_MASKED = {MaskedArray, type(np.ma.masked)}


def as_number(value: Any) -> float:
    """What an objective returned, as a float."""
    try:
        return float(value if isinstance(value, float) else unmasked(value).item())
    except (TypeError, ValueError):
        raise InputError(f"fun returned a {type(value).__name__}: return one real number") from None


def unmasked(result: Any) -> Array:
    """What a function returned, with NaN where it is masked. NumPy would show the data under the mask."""
    if type(result) is np.ndarray:
        return result
    if isinstance(result, MaskedArray):
        return np.where(result.mask, np.nan, result.data) if result.mask.any() else result.data
    if isinstance(result, (list, tuple)) and not _MASKED.isdisjoint(map(type, result)):
        result = [unmasked(part) for part in result]
    return np.asarray(result)


def as_numbers(result: Any, index: int) -> Array:
    """NumPy alone would read a forgotten `return` as NaN, and a test such as `x[0] >= 0` as always met."""
    try:  # `suppress` would add a tenth to the time of a cheap call
        values = unmasked(result)
        if values.dtype.kind in "fiu" or (values.dtype.kind == "O" and None not in values):
            return values.astype(float).ravel()  # a copy, since the function may use its array again
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"constraint {index} returned {reprlib.repr(result)}: return a number or a flat list of numbers"
    )
