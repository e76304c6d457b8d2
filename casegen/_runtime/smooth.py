"""The elementary functions, for arrays of floats and for fractions and balls, each with a bound on its error."""

from __future__ import annotations

import decimal
import functools
import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from casegen._runtime.balls import _as_fraction, _Ball, _digits, _TooFewDigits
from casegen._runtime.floats import _ROUNDING, _UNDERFLOW, _Float

_SPARE_DIGITS = 10  # for the rounding in a series
_HALVINGS = 4  # of an angle: its tangent is then under 0.1, and each term of the series adds two digits
_MOST_COUNTED = 10_000  # factors of a binomial of whole numbers; with more, the exact value is too long to be quick
_MOST_EXACT = 100  # likewise for one of fractions
_GAMMA_ERROR = Decimal("1e-14")  # of `math.gamma` between 1 and 2, with much to spare


def _mapped(x: _Float, value: Any, slope: Any) -> _Float:
    """f(x) from its rounded `value`, where |f'| <= slope within the error of x."""
    slack = 8 * _ROUNDING
    return _Float(value, slack, np.abs(value) + (slope * x.slack * x.bound + _UNDERFLOW) / slack)


def _exp(x: Any) -> Any:
    if isinstance(x, _Float):
        return _mapped(x, np.exp(x.value), np.exp(x.value + x.slack * x.bound))
    x = _Ball.of(x)
    return _Ball(x.mid.exp(), (x.mid + x.radius).exp() * x.radius)


def _log(x: Any) -> Any:
    if isinstance(x, _Float):
        return _mapped(x, np.log(x.value), 1 / np.maximum(x.value - x.slack * x.bound, 0.0))
    if x <= 0:
        raise ArithmeticError("the logarithm of a number that is not positive")
    if x == 1:
        return Fraction(0)
    x = _Ball.of(x)
    return _Ball(x.mid.ln(), x.radius / (x.mid - x.radius))


def _series(term: Decimal, ratio: Callable[[int], Decimal]) -> Decimal:
    """The sum of a power series, from its first term and the ratio of term k to the one before."""
    total, count = Decimal(0), 0
    while total + term != total:
        total, count = total + term, count + 1
        term *= ratio(count)
    return total


def _decimal_atan(x: Decimal) -> Decimal:
    """Taylor's series, after halving the angle a few times: tan(a/2) = tan a/(1 + sec a)."""
    for _ in range(_HALVINGS):
        x /= 1 + (1 + x * x).sqrt()
    return 2**_HALVINGS * _series(x, lambda k: -x * x * (2 * k - 1) / (2 * k + 1))


def _atan(x: Any) -> Any:
    if isinstance(x, _Float):
        return _mapped(x, np.arctan(x.value), 1.0)
    x = _Ball.of(x)
    with _digits(decimal.getcontext().prec + _SPARE_DIGITS):
        value = _decimal_atan(x.mid)
    return _Ball(value, x.radius / (1 + max(abs(x.mid) - x.radius, Decimal(0)) ** 2))


@functools.lru_cache
def _decimal_pi(digits: int) -> Decimal:
    with _digits(digits + _SPARE_DIGITS):
        return 4 * _decimal_atan(Decimal(1))


def _pi() -> _Ball:
    return _Ball(+_decimal_pi(decimal.getcontext().prec))


def _wave(x: _Ball, first_power: int) -> _Ball:
    """Taylor's series of the sine, whose first power is 1, or of the cosine, whose first power is 0."""
    if x.radius > 1:
        raise _TooFewDigits
    digits = decimal.getcontext().prec
    with _digits(digits + _SPARE_DIGITS + max(x.mid.adjusted(), 0)) as context:
        angle = x.mid.remainder_near(2 * _decimal_pi(context.prec))
        square, first = angle * angle, angle if first_power else Decimal(1)
        value = _series(first, lambda k: -square / ((2 * k + first_power) * (2 * k + first_power - 1)))
    return _Ball(value, 2 * x.radius)


def _sin(x: Any) -> Any:
    return _mapped(x, np.sin(x.value), 1.0) if isinstance(x, _Float) else _wave(_Ball.of(x), 1)


def _cos(x: Any) -> Any:
    return _mapped(x, np.cos(x.value), 1.0) if isinstance(x, _Float) else _wave(_Ball.of(x), 0)


def _tan(x: Any) -> Any:
    return _sin(x) / _cos(x)


def _floor(x: Any) -> Any:
    if isinstance(x, _Float):
        low, high = (np.floor(x.value + side * x.slack * x.bound) for side in (-2, 2))
        return _Float(np.where(low == high, low, np.nan), signed=True)
    nearest = round(_as_fraction(x))
    return Fraction(nearest if x >= nearest else nearest - 1)


def _ceil(x: Any) -> Any:
    return -_floor(-x)


def _binomial(n: Any, k: Any) -> Any:
    """n (n - 1) ... (n - k + 1)/k! for a whole k, and otherwise by the gamma function."""
    if isinstance(n, _Float) or isinstance(k, _Float):
        return _Float.of(n) * _Float(np.nan * _Float.of(k).value)  # this sends each point to the exact route
    if isinstance(k, _Ball) or k.denominator != 1:
        return _reciprocal_gamma(k + 1) * _reciprocal_gamma(n - k + 1) / _reciprocal_gamma(n + 1)
    is_count = not isinstance(n, _Ball) and n.denominator == 1 and n >= 0
    factors = int(min(k, n - k) if is_count else k)
    if factors < 0:
        return Fraction(0)
    if is_count and factors < _MOST_COUNTED:
        return Fraction(math.comb(int(n), factors))
    start = Fraction(1) if factors < _MOST_EXACT else _Ball.of(1)
    return math.prod(((n - step) * Fraction(1, step + 1) for step in range(factors)), start=start)


def _reciprocal_gamma(x: Any) -> Any:
    """From its value between 1 and 2, by gamma(x + 1) = x gamma(x)."""
    shift = math.floor(_as_fraction(x)) - 1
    value = _Ball(Decimal(1 / math.gamma(float(x - shift))), _GAMMA_ERROR)
    if shift < 0:
        return math.prod((x + step for step in range(-shift)), start=value)
    return value / math.prod((x - step for step in range(1, shift + 1)), start=_Ball.of(1))
