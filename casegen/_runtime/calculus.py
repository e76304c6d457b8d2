"""Powers, integrals and roots, for arrays of floats and for exact fractions alike."""

import decimal
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from casegen._runtime.floats import _ROUNDING, _Float, _float_power

_STEP = Fraction(1, 10**100)  # a limit is read off this near to its point
_LIMIT_DIGITS = 700
_ZERO_DIGITS = 400  # an error this small is 0.0 as a float
_INTEGRAL_DIGITS = 33


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(base, _Float) or isinstance(exponent, _Float):
        return _float_power(_Float.of(base), _Float.of(exponent))
    base, exponent = Fraction(base), Fraction(exponent)
    if exponent.denominator == 1 and abs(exponent) < 1000:
        return base ** int(exponent)
    if base < -Fraction(1, 10**14):
        raise ArithmeticError
    if base <= 0:  # rounding may have left the point just outside its case
        return Fraction(0) ** math.floor(exponent + (exponent > 0))
    digits = decimal.getcontext().prec
    if digits == _LIMIT_DIGITS and base < _STEP * 10**25:
        exponent = math.floor(exponent) + Fraction(1, 2)  # a small exponent would hide that the base vanishes
    with decimal.localcontext(
        decimal.Context(prec=digits if digits in (_LIMIT_DIGITS, _ZERO_DIGITS, _INTEGRAL_DIGITS) else 60)
    ):
        low, high = (decimal.Decimal(part.numerator) / part.denominator for part in (base, exponent))
        return Fraction(low**high)


def _quadrature_rule(steps: int) -> tuple[Any, Any]:
    """Tanh-sinh nodes in (0, 1) and their weights. They crowd the ends, where powers are not smooth."""
    angles = np.arange(-13 * steps // 4, 13 * steps // 4 + 1) / steps
    nodes = 1 / (1 + np.exp(-math.pi * np.sinh(angles)))
    return nodes, math.pi * np.cosh(angles) * nodes * nodes[::-1] / steps


def _integral(function: Callable[[Any], Any], low: Any, high: Any) -> Any:
    if not any(isinstance(part, _Float) for part in (low, high, function(low))):
        nodes, weights = _quadrature_rule(16)
        with decimal.localcontext(decimal.Context(prec=_INTEGRAL_DIGITS)):
            values = [float(function(low + (high - low) * Fraction(node))) for node in nodes]
        return Fraction(math.fsum(weights * values)) * (high - low)
    nodes, weights = _quadrature_rule(16)
    low, high = _Float.of(low), _Float.of(high)
    found = function(low * _Float(nodes[::-1, None], _ROUNDING) + high * _Float(nodes[:, None], _ROUNDING))
    fine, coarse = weights @ found.value, 2 * weights[::2] @ found.value[::2]
    slack = found.slack + len(nodes) * _ROUNDING
    return _Float(fine, slack, weights @ found.bound + np.abs(fine - coarse) / slack) * (high - low)


def _root(function: Callable[[Any], Any], low: Any, high: Any) -> Any:
    """The least time from `low` to `high` at which an increasing function reaches zero."""
    first = function(low)
    if not any(isinstance(part, _Float) for part in (low, high, first)):
        low, high = Fraction(low), Fraction(low if first >= 0 else high)
        for _ in range(1200):
            if high - low <= abs(high) / 10**17:
                break
            middle = (low + high) / 2
            low, high = (low, middle) if function(middle) >= 0 else (middle, high)
        return high

    def at(times: Any) -> _Float:
        return function(_Float(times, 0.0, np.abs(times)))

    below, above = _Float.of(low).value, _Float.of(high).value
    for _ in range(56):
        middle = (below + above) / 2
        reached = at(middle).value >= 0
        below, above = np.where(reached, below, middle), np.where(reached, middle, above)
    margin = 1e-12 * np.abs(above)
    proved = at(above - margin).surely_below(0, True) & _Float.of(0).surely_below(at(above + margin), True)
    return _Float(above, 1e-12, np.where(proved, np.abs(above), np.inf))
