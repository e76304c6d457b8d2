"""What callers pass in, as arrays of floats, and how it reaches the formulas."""

from __future__ import annotations

import datetime
from collections.abc import Callable
from typing import Any

import numpy as np

_BITS_OF_INFINITY = np.float64(np.inf).view(np.uint64)
_MODERATE = 1e20  # up to the 15th power of such a number, or of its inverse, is still a float
_TIMES = (datetime.timedelta, datetime.date, datetime.time, np.timedelta64, np.datetime64)


def _as_array(name: str, value: Any) -> Any:
    """A masked array stays one. A duration is refused, because its unit would be lost."""
    array = np.ma.asarray(value) if _has_mask(value) else np.asarray(value)
    if array.dtype.kind in "mM" or (array.dtype.kind == "O" and any(isinstance(x, _TIMES) for x in array.flat)):
        raise TypeError(
            f"{name} must be a plain number, not a duration or a date; "
            f"for seconds, pass {name} / np.timedelta64(1, 's') or {name}.total_seconds()"
        )
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be a real number")
    return array


def _has_mask(value: Any) -> bool:
    if isinstance(value, (list, tuple)):
        return any(_has_mask(item) for item in value if not isinstance(item, (float, int)))
    return isinstance(value, np.ndarray) and type(value) is not np.ndarray and np.ma.isMaskedArray(value)


def _checked(name: str, array: Any) -> Any:
    if array.dtype.kind not in "fiub" or array.dtype.itemsize > 8:
        array = array.astype(float)
    if array.dtype == np.float64 and array.size and array.view(np.uint64).max() < _BITS_OF_INFINITY:
        return array  # one pass shows it, because a minus sign or a NaN makes the bits larger
    if array.size and not (array.min() >= 0 and array.max() < np.inf):
        raise ValueError(f"{name} must be finite and non-negative")
    return array


def _unmasked(arrays: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Where any argument is masked, and the arguments at all the other points."""
    mask = np.zeros(np.broadcast_shapes(*(array.shape for array in arrays.values())), dtype=bool)
    for array in arrays.values():
        mask |= np.ma.getmaskarray(array)
    return mask, {name: np.broadcast_to(np.ma.getdata(array), mask.shape)[~mask] for name, array in arrays.items()}


def _is_moderate(columns: list[Any], count: int) -> Any:
    """True at the points whose powers cannot leave the range of floats."""
    found = np.ones(count, dtype=bool)
    for column in columns:
        if column.min() < 1 / _MODERATE or column.max() > _MODERATE:
            found &= (column == 0) | ((column > 1 / _MODERATE) & (column < _MODERATE))
    return found


def _arguments(function: Callable[..., Any]) -> tuple[str, ...]:
    return function.__code__.co_varnames[: function.__code__.co_argcount]


def _call(function: Callable[..., Any], point: dict[str, Any]) -> Any:
    return function(*[point[name] for name in _arguments(function)])


def _is_strict(condition: str) -> bool:
    return " < " in condition
