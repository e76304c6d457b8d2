"""Quantiles and weighted means of the sorted values of a function over a box of integers."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from casegen._runtime.balls import _as_fraction, _Ball, _is_worth_floats
from casegen._runtime.calculus import _power
from casegen._runtime.floats import _Float
from casegen._runtime.lattice import _ranked
from casegen._runtime.terms import _total

_RISE_ERROR = 2e-15  # relative: a few roundings in each term, and no term is negative
_TIME_ACCURACY = 1e-13  # relative: a time that floats give less well is redone


class _Sorted:
    """Increasing `values` in units of 1/`scale`, each within `error`, and how many points have at most each."""

    def __init__(self, values: Any, within: Any, scale: int = 1, error: float = 0.0) -> None:
        self._values = values
        self._within = within
        self._scale = scale
        self._error = error

    def _value(self, position: int) -> Any:
        value = self._values[position]
        if isinstance(value, float):
            return _Ball(Decimal(value), Decimal(self._error))
        return (int(value) if isinstance(value, np.integer) else value) * Fraction(1, self._scale)

    def quantile(self, share: Any) -> Any:
        """The least value that this share of the points does not exceed."""
        return self._value(int(np.searchsorted(self._within, math.ceil(_as_fraction(share) * int(self._within[-1])))))

    def weighted_mean(self, exponent: Any) -> Any:
        """The mean when the lowest share G of the points has the weight G**exponent.

        That is the least value, plus each step up times 1 - G**exponent.
        """
        count, below = int(self._within[-1]), self._within[:-1]
        if not _is_worth_floats(len(below)):
            steps = (self._value(k + 1) - self._value(k) for k in range(len(below)))
            beyond = (1 - _power(Fraction(int(points), count), exponent) for points in below)
            return self._value(0) + _total(step * weight for step, weight in zip(steps, beyond))
        logarithms = np.where(2 * below < count, np.log(below / count), np.log1p((below - count) / count))
        rises = np.array([float(step / self._scale) for step in np.diff(self._values).tolist()])
        rise = math.fsum(-np.expm1(float(exponent) * logarithms) * rises)
        return self._value(0) + _Ball(Decimal(rise), Decimal(2 * self._error + _RISE_ERROR * rise))


def _sorted_cells(function: Callable[..., Any], *ranges: tuple[Any, Any]) -> _Sorted:
    """For a piecewise polynomial, whose values are exact."""
    return _Sorted(*_ranked(function, ranges))


def _sorted_terms(function: Callable[..., Any], *ranges: tuple[Any, Any]) -> _Sorted:
    """For any function. Many values are first tried in floats."""
    axes = [range(round(low), round(high) + 1) for low, high in ranges]
    count = math.prod(map(len, axes))
    within = np.arange(1, count + 1)
    if not _is_worth_floats(count):
        exact = [_Ball.of(function(*map(Fraction, indices))) for indices in itertools.product(*axes)]
        return _Sorted(sorted(exact, key=lambda ball: ball.mid), within)
    grids = [grid.ravel() for grid in np.meshgrid(*axes)]
    values, errors = np.full((2, count), np.nan)
    with contextlib.suppress(ArithmeticError):  # in a branch that may not be taken
        found = _Float.of(function(*(_Float(1.0 * grid, signed=bool(grid[0] < 0)) for grid in grids)))
        values[:], errors[:] = found.value, found.slack * found.bound
    for k in np.flatnonzero(~(errors <= _TIME_ACCURACY * np.abs(values))):
        value = _Float.of(function(*(Fraction(int(grid[k])) for grid in grids)))
        values[k], errors[k] = value.value, value.slack * value.bound
    return _Sorted(np.sort(values), within, error=float(errors.max()))
