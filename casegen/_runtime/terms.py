"""Kinks, and sums that have no closed form and are added term by term."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from casegen._runtime.balls import _Ball, _is_worth_floats
from casegen._runtime.floats import _ROUNDING, _Float

_TERMS_AT_ONCE = 1 << 16  # so that a long sum needs little memory
_TERM_ACCURACY = 2e-12  # of a sum, relatively, which leaves room for the rest of the formula
_LONGEST_DENOMINATOR = 2000  # bits


def _maximum(*values: Any) -> Any:
    if not any(isinstance(value, _Float) for value in values):
        if not any(isinstance(value, _Ball) for value in values):
            return Fraction(max(values))
        balls = [_Ball.of(value) for value in values]
        least = max(ball.mid - ball.radius for ball in balls)
        rivals = [ball for ball in balls if ball.mid + ball.radius >= least]
        return _Ball(max(ball.mid for ball in rivals), max(ball.radius for ball in rivals))
    first, *rest = map(_Float.of, values)
    for other in rest:
        size = np.maximum(first.bound, other.bound) if first.signed or other.signed else None
        first = _Float(np.maximum(first.value, other.value), max(first.slack, other.slack), size)
    return first


def _minimum(*values: Any) -> Any:
    return -_maximum(*(-value for value in values))


def _where(condition: Any, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
    """The branches are functions, because the one that is not taken may have no value."""
    if not isinstance(condition, _Float):
        return then() if condition else otherwise()
    first, second, holds = _Float.of(then()), _Float.of(otherwise()), condition.value == 1
    value = np.where(holds, first.value, np.where(condition.value == 0, second.value, np.nan))
    return _Float(value, max(first.slack, second.slack), np.where(holds, first.bound, second.bound))


def _exact_sum(function: Callable[..., Any], *ranges: tuple[Any, Any]) -> Any:
    """The sum of function(i, j, ...), each index running over its (first, last), in fractions and balls."""
    axes = (map(Fraction, range(round(low), round(high) + 1)) for low, high in ranges)
    return _total(function(*indices) for indices in itertools.product(*axes))


def _total(terms: Any) -> Any:
    """A sum is exact until its denominator grows so long that adding gets slow."""
    total: Any = Fraction(0)
    for term in terms:
        total += term
        if isinstance(total, Fraction) and total.denominator.bit_length() > _LONGEST_DENOMINATOR:
            total = _Ball.of(total)
    return total


def _term_sum(function: Callable[..., Any], *ranges: tuple[Any, Any]) -> Any:
    """Like _exact_sum, but a long sum is first tried in floats. Only the doubtful terms are then redone."""
    lows = [round(low) for low, _ in ranges]
    shape = [max(round(high) - round(low) + 1, 0) for low, high in ranges]
    count = math.prod(shape)
    if not _is_worth_floats(count):
        return _exact_sum(function, *ranges)
    total, largest = _Ball.of(0), 0.0
    for stop in range(count, 0, -_TERMS_AT_ONCE):
        positions = np.unravel_index(np.arange(max(stop - _TERMS_AT_ONCE, 0), stop), shape)
        indices = [positions[axis] + low for axis, low in enumerate(lows)]
        try:
            found = _Float.of(function(*(_Float(1.0 * index, signed=min(lows) < 0) for index in indices)))
        except ArithmeticError:  # in a branch that may not be taken
            return _exact_sum(function, *ranges)
        values, errors, _ = np.broadcast_arrays(found.value, found.slack * found.bound, indices[0])
        is_sure = np.isfinite(values) & np.isfinite(errors)
        largest = max(largest, float(np.sum(np.maximum(np.abs(values) - errors, 0), where=is_sure)))
        if np.sum(errors, where=is_sure) > _TERM_ACCURACY * largest:
            is_sure &= errors <= _TERM_ACCURACY * np.maximum(np.abs(values), largest / count)
        part = math.fsum(values[is_sure])
        total += _Ball(Decimal(part), Decimal(float(np.sum(errors, where=is_sure)) + _ROUNDING * abs(part)))
        total += _total(function(*(Fraction(int(index[k])) for index in indices)) for k in np.flatnonzero(~is_sure))
    return total
