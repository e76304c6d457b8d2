"""Powers, integrals and roots: fast for arrays of floats, and to any number of digits for fractions and balls."""

from __future__ import annotations

import decimal
import functools
import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from casegen._runtime.balls import _FEWEST_DIGITS, _IS_NEAR_A_LIMIT, _as_fraction, _Ball, _digits, _TooFewDigits
from casegen._runtime.floats import _ROUNDING, _Float, _float_power

_STEP = Fraction(1, 10**100)  # a limit is read off this near to its point
_VANISHING = _STEP * 10**25  # anything smaller is a multiple of the step
_MOST_BITS = 20_000  # of a power that is kept as a fraction
_JUST_OUTSIDE = Fraction(1, 10**14)  # rounding may leave a point so far outside its case, and a base so far below 0
_LOOSEST_POWER = Decimal("0.1")  # the relative error up to which twice its first-order estimate covers it

_REACH = 3.25  # of u in the tanh-sinh rule: a node beyond is an end, in floats
_STEPS_PER_UNIT = (16, 32, 64, 128, 256)  # of the rules that are tried in turn, in floats
_MOST_BALL_LEVELS = 11  # of halving the step, with balls
_FEWEST_BALL_STEPS = 8  # per unit: two coarser rules may agree by chance
_FLOAT_TARGET = 1e-12  # the relative error of an integral or a root in floats, which leaves room for the rest
_SUM_SLACK = 100 * _ROUNDING  # of adding up the nodes' terms
_FLOAT_BISECTIONS = 56  # a little over the bits of a float
_MOST_BISECTIONS = 1200  # a root of 0 has no relative accuracy, and by then is below every float


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(base, _Float) or isinstance(exponent, _Float):
        return _float_power(_Float.of(base), _Float.of(exponent))
    is_whole = not isinstance(exponent, _Ball) and exponent.denominator == 1
    if not isinstance(base, _Ball):
        base = Fraction(base)
        if is_whole and abs(exponent) * max(base.numerator.bit_length(), base.denominator.bit_length()) < _MOST_BITS:
            return base ** int(exponent)
        if base == 1:
            return base
        if base == 0 or (-_JUST_OUTSIDE < base < 0 and not is_whole):
            return Fraction(0) ** ((exponent > 0) - (exponent < 0))
    if is_whole:
        return _ball_power(_Ball.of(base), Decimal(int(exponent)), Decimal(0))
    base, exponent = _Ball.of(base), _Ball.of(exponent)
    if base.mid + base.radius < -_JUST_OUTSIDE:
        raise ArithmeticError("a root of a negative number")
    # A small exponent would hide that the base vanishes. But if it vanishes too, the power tends to 1.
    if _IS_NEAR_A_LIMIT.get() and base.mid < _VANISHING < abs(exponent.mid - round(exponent.mid)):
        exponent = _Ball(math.floor(exponent.mid) + Decimal("0.5"))
    return _ball_power(_Ball(max(base.mid, Decimal(0)), base.radius), exponent.mid, exponent.radius)


def _ball_power(base: _Ball, exponent: Decimal, radius: Decimal) -> _Ball:
    """The logarithm of x**e is off by at most |e| dx/x + |log x| de."""
    if abs(base.mid) <= 10 * base.radius:
        if exponent <= radius:
            raise _TooFewDigits
        return _Ball(Decimal(0), base.reach ** (exponent - radius))
    spread = abs(exponent) * base.radius / abs(base.mid) + 3 * (abs(base.mid.adjusted()) + 1) * radius
    if spread > _LOOSEST_POWER:
        raise _TooFewDigits
    value = base.mid.sqrt() if exponent == Decimal("0.5") else base.mid**exponent
    return _Ball(value, 2 * spread * abs(value))


def _costly_digits() -> int:
    """An integral or a root takes hundreds of values, so it works with fewer digits than the rest."""
    return _FEWEST_DIGITS if _IS_NEAR_A_LIMIT.get() else min(decimal.getcontext().prec, 2 * _FEWEST_DIGITS)


def _quadrature_rule(steps: int) -> tuple[Any, Any]:
    """Tanh-sinh nodes in (0, 1) and their weights: x = 1/(1 + exp(-pi sinh u)), at `steps` values per unit of u.

    The rule is Takahasi and Mori's (1974). Its nodes crowd the ends, where a power is not smooth and where
    F**n has its peak.
    """
    angles = np.arange(-int(_REACH * steps), int(_REACH * steps) + 1) / steps
    nodes = 1 / (1 + np.exp(-math.pi * np.sinh(angles)))
    return nodes, math.pi * np.cosh(angles) * nodes * nodes[::-1] / steps


def _integral(function: Callable[[Any], Any], low: Any, high: Any) -> Any:
    """Tanh-sinh quadrature. The step is halved until two rules agree, and their difference counts as the error."""
    if not any(isinstance(part, _Float) for part in (low, high, function((low + high) * Fraction(1, 2)))):
        return _ball_integral(function, low, high)
    low, high = _Float.of(low), _Float.of(high)

    def totals(nodes: Any, weights: Any, part: slice) -> Any:
        rest, way = (_Float(each[part, None], 2 * _ROUNDING) for each in (nodes[::-1], nodes))
        found = _Float.of(function(low * rest + high * way))
        terms = (found.value, np.abs(found.value), found.slack * found.bound)
        return np.array([weights[part] @ term for term in np.broadcast_arrays(*terms, way.value)[:3]])

    sums = totals(*_quadrature_rule(_STEPS_PER_UNIT[0]), slice(None))
    for steps in _STEPS_PER_UNIT[1:]:
        coarse, sums = sums[0], sums / 2 + totals(*_quadrature_rule(steps), slice(1, None, 2))
        value, mass, rounding = sums
        difference = np.abs(value - coarse)
        if not np.any(difference > _FLOAT_TARGET * mass + 2 * rounding):
            break
    return _Float(value, _SUM_SLACK, mass + (rounding + difference) / _SUM_SLACK) * (high - low)


@functools.lru_cache
def _ball_rule(steps: int, digits: int) -> list[tuple[Fraction, Decimal]]:
    """The nodes in (0, 1/2) that halving the step adds, with their weights for a unit step.

    Here x = 1/(1 + exp(3 sinh u)): any factor serves as well as pi.
    """
    rule: list[tuple[Fraction, Decimal]] = []
    with _digits(digits + 5):
        while not rule or rule[-1][1].adjusted() > -digits:
            growth = (Decimal(len(rule) + 1 if steps == 1 else 2 * len(rule) + 1) / steps).exp()
            node = 1 / (1 + (3 * (growth - 1 / growth) / 2).exp())
            rule.append((Fraction(node), 3 * (growth + 1 / growth) / 2 * node * (1 - node)))
    return rule


def _ball_integral(function: Callable[[Any], Any], low: Any, high: Any) -> _Ball:
    width, digits = high - low, _costly_digits()
    # The nodes differ only after the digits that the ends share, which next to a limit may be a hundred.
    shared = max(_Ball.of(high).reach.adjusted() - _Ball.of(width).reach.adjusted(), 0)
    with _digits(min(digits + shared, decimal.getcontext().prec)):
        middle = _Ball.of(function(low + width * Fraction(1, 2))) * Fraction(3, 4)
        total, mass, coarse = middle, middle.reach, middle.mid
        for steps in (2**level for level in range(_MOST_BALL_LEVELS)):
            for node, weight in _ball_rule(steps, digits):
                ends = [_Ball.of(function(point)) for point in (low + width * node, high - width * node)]
                outermost = weight * (ends[0].reach + ends[1].reach)
                total, mass = total + (ends[0] + ends[1]) * _Ball(weight), mass + outermost
            difference, coarse = abs(total.mid - 2 * coarse), total.mid
            if steps >= _FEWEST_BALL_STEPS and difference <= mass.scaleb(-digits // 2) + 2 * total.radius:
                break
        mean = _Ball(total.mid, total.radius + difference + steps * outermost) * Fraction(1, steps)
    return mean * width


def _root(function: Callable[[Any], Any], low: Any, high: Any) -> Any:
    """By bisection, the least time from `low` to `high` at which an increasing function reaches zero."""
    first = function(low)
    if not any(isinstance(part, _Float) for part in (low, high, first)):
        low, high = _as_fraction(low), _as_fraction(low if first >= 0 else high)
        for _ in range(_MOST_BISECTIONS):
            if high - low <= abs(high) / 10 ** (_costly_digits() // 2):
                break
            middle = (low + high) / 2
            low, high = (low, middle) if function(middle) >= 0 else (middle, high)
        return _Ball(_Ball.of(high).mid, _Ball.of(high - low).mid)

    def at(times: Any) -> _Float:
        return function(_Float(times, 0.0, np.abs(times)))

    below, above = _Float.of(low).value, _Float.of(high).value
    for _ in range(_FLOAT_BISECTIONS):
        middle = (below + above) / 2
        reached = at(middle).value >= 0
        below, above = np.where(reached, below, middle), np.where(reached, middle, above)
    margin = _FLOAT_TARGET * np.abs(above)
    proved = at(above - margin).surely_below(0, True) & _Float.of(0).surely_below(at(above + margin), True)
    return _Float(above, _FLOAT_TARGET, np.where(proved, np.abs(above), np.inf))
