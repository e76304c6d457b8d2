"""An elementary function that has no code of its own here. Python's `math` gives it, to the digits of a float."""

from __future__ import annotations

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from casegen._runtime.balls import _Ball
from casegen._runtime.floats import _ROUNDING, _UNDERFLOW, _Float

_SUBNORMAL_ERROR = 8 * math.ulp(0.0)  # near zero, a float's error no longer shrinks with its size


def _from_math(name: str, x: Any) -> Any:
    """Its error is how far the value moves within the error of x, and a few roundings."""

    def function(number: float) -> float:
        try:
            return getattr(math, name)(number)
        except (OverflowError, ValueError):
            return math.nan

    def with_error(middle: Any, radius: Any) -> tuple[Any, Any]:
        radius = radius + 2 * _ROUNDING * np.abs(middle) + _SUBNORMAL_ERROR
        value, below, above = map(np.vectorize(function, otypes=[float]), (middle, middle - radius, middle + radius))
        return value, np.maximum(np.abs(above - value), np.abs(below - value)) + 8 * _ROUNDING * np.abs(value)

    if isinstance(x, _Float):
        value, error = with_error(x.value, x.slack * x.bound)
        return _Float(value, _ROUNDING, (error + _UNDERFLOW) / _ROUNDING)
    if not isinstance(x, _Ball) and x == 0 and function(0.0).is_integer():
        return Fraction(function(0.0))  # such as cosh(0), which is exact
    x = _Ball.of(x)
    value, error = map(float, with_error(float(x.mid), float(x.radius)))
    if not math.isfinite(error):
        raise ArithmeticError(f"{name} has no value that a float holds")
    return _Ball(Decimal(value), Decimal(error + _SUBNORMAL_ERROR))
