"""The one quadrature and the one root finder behind the values of formulas."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

import mpmath
from flint import arb, fmpq

from casegen._algebra.balls import Number, to_value, widened
from casegen._algebra.ring import to_flint
from casegen._base import limits

_DIGITS = 22
_MOST_LEVELS = 10  # each halves the step of the rule
_MOST_STEPS = 2000


@cache
def _context() -> Any:
    """Of its own, so that the precision of the caller's mpmath is left alone."""
    context = mpmath.mp.clone()
    context.dps = _DIGITS
    return context


def integral(function: Callable[[arb], Number], low: Number, high: Number) -> arb:
    """The integral by mpmath's tanh-sinh rule, to about 22 digits. Raises ArithmeticError where there is none.

    The nodes crowd both ends, which resolves the peak of F(t)^n there, and a root's infinite slope. The radius
    is the rule's estimate times 1,000, plus the integrand's own error and the part beyond the outermost nodes.

    >>> from flint import ctx
    >>> with ctx.workprec(200):
    ...     area = integral(lambda t: t**1000000, fmpq(0), fmpq(1))
    >>> area.overlaps(arb(fmpq(1, 1000001))), area.rad() < 1e-18
    (True, True)
    """
    context, width = _context(), arb(high - low)
    values: dict[Any, arb] = {}

    def at(share: Any) -> arb:
        if share not in values:
            limits.check_time()
            values[share] = arb(function(low + width * arb(share.man_exp)))
            if not values[share].is_finite():
                raise ArithmeticError
        return values[share]

    def in_units_of(unit: arb, levels: int) -> tuple[arb, arb]:
        def scaled(share: Any) -> Any:
            return context.mpf(tuple(map(int, (at(share) / unit).mid().man_exp())))

        area, error = context.quad(scaled, [0, 1], error=True, maxdegree=levels)
        return unit * int(context.sign(area)) * arb(area.man_exp), unit * arb(error.man_exp)

    in_units_of(arb(1), 2)  # mpmath's tolerance is absolute, so first find the size of the integrand
    size = max(value.abs_upper() for value in values.values())
    weighed = max((value * arb(min(share, 1 - share).man_exp)).abs_upper() for share, value in values.items())
    unit = max(weighed, (size / 10**30).upper()) if size > 0 else arb(1)
    area, error = in_units_of(unit, _MOST_LEVELS)
    first, last = min(values), max(values)
    beyond = abs(values[first]) * arb(first.man_exp) + abs(values[last]) * (1 - arb(last.man_exp))
    inherited = max(value.rad() for value in values.values())
    return width * widened(area, 1000 * (error + beyond) + inherited + 100 * (unit + abs(area)) / 10**_DIGITS)


def least_root(function: Callable[[fmpq], Number], low: Number, high: Number) -> Number:
    """The least t from `low` to `high` at which an increasing function reaches zero; exact if it is a simple fraction.

    The secant method inside a bracket. A CDF has jumps and flat stretches, where a library's solver would
    return any zero, and not the least.

    >>> least_root(lambda t: min(3 * t - 1, fmpq(0)), fmpq(0), fmpq(1))
    1/3
    """
    ends = to_value(low), to_value(high)

    def excess(time: Fraction) -> Fraction:
        limits.check_time()
        return to_value(function(to_flint(time))).number

    if excess(ends[0].number) >= 0:
        return low
    below, above = _bracket(excess, ends[0].number, ends[1].number)
    simple = above.limit_denominator(10**9)
    if below < simple <= above and to_value(function(to_flint(simple))) == to_value(fmpq(0)):
        return to_flint(simple)
    # Where the function's own error hides its sign, the root is only known to lie between two sure signs.
    margin = above - below
    while not (
        (above - margin <= ends[0].number or function(to_flint(above - margin)) < 0)
        and (above + margin >= ends[1].number or function(to_flint(above + margin)) >= 0)
    ):
        margin = margin * 100 + abs(above) / 10**_DIGITS
    return widened(arb(to_flint(above)), arb(to_flint(margin + ends[0].error + ends[1].error)))


def _bracket(excess: Callable[[Fraction], Fraction], low: Fraction, high: Fraction) -> tuple[Fraction, Fraction]:
    older, newer = (low, excess(low)), (high, excess(high))
    for step in range(1, _MOST_STEPS):
        tolerance = abs(high) / 10**_DIGITS
        if high - low <= tolerance:
            break
        time = (low + high) / 2
        if step % 5 and newer[1] != older[1]:  # a bisection now and then, in case the secant steps stall
            move = newer[1] * (older[0] - newer[0]) / (newer[1] - older[1])
            if abs(move) < tolerance / 2:
                move = tolerance / (2 if newer[1] < 0 else -2)
            if low < newer[0] + move < high:
                time = (newer[0] + move).limit_denominator(int(1000 / (tolerance or abs(move))) + 1)
        older, newer = newer, (time, excess(time))
        low, high = (low, time) if newer[1] >= 0 else (time, high)
    return low, high
