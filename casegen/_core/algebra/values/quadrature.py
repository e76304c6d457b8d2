"""The one quadrature and the one root finder behind the values of formulas."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache

from flint import arb, fmpq

from casegen._base import limits
from casegen._base.threads import precision
from casegen._core.algebra.ring import to_flint
from casegen._core.algebra.values.balls import Number, to_value, widened

_DIGITS = 22  # six more than a float holds
_FEWEST_LEVELS, _MOST_LEVELS = 3, 10  # each halves the step of the rule
_REACH = 4  # the outermost nodes are then within 1e-37 of the ends
_NODE_BITS = 300  # 90 digits, so that 1 - x keeps enough of them at the outermost nodes
_FAST_FALL = 100  # a change that is so many times below the last shows that the digits are doubling
_FORECAST_MARGIN = 1000  # the error is then taken as so many times the change that is foretold
_CHANGE_MARGIN = 10  # and otherwise as so many times the larger of the last two changes

_MOST_STEPS = 2000  # ends a search for a root at zero, which no relative tolerance would
_BISECTION_PERIOD = 5  # every so many steps is a bisection, in case the secant steps stall
_STEP_RESOLUTION = 1000  # a secant step is rounded to a fraction so much finer than the tolerance, to keep it short
_SIMPLE_DENOMINATOR = 10**9  # up to this, a fraction near the root is tried as the exact one
_WIDENING = 100  # the factor by which a root's error grows until the signs on both sides are sure


def integral(function: Callable[[arb], Number], low: Number, high: Number) -> arb:
    """The integral by the tanh-sinh rule (Takahasi and Mori, 1974), to about 22 digits.

    Raises ArithmeticError where there is none.

    The nodes crowd both ends, which resolves the peak of F(t)^n there, and a root's infinite slope. Halving the step
    doubles the digits, so the last two changes foretell the next; the radius has 1,000 times that, the integrand's own
    error, and the part beyond the outermost nodes. mpmath's rule takes no balls, and costs several times as much.

    >>> with precision(200):
    ...     area = integral(lambda t: t**1000000, fmpq(0), fmpq(1))
    >>> area.overlaps(arb(fmpq(1, 1000001))), area.rad() < 1e-24
    (True, True)
    """
    width = arb(high - low)
    total = size = beyond = change = arb(0)
    for level in range(_MOST_LEVELS + 1):
        limits.check_time()
        earlier, earlier_change = total, change
        terms = [weight * function(low + width * position) for position, weight in _nodes(level)]
        total, size = total / 2 + sum(terms), size / 2 + sum(map(abs, terms))
        if not total.is_finite():
            raise ArithmeticError
        beyond = abs(terms[-1]) + abs(terms[-2]) if level == 0 else beyond
        change = abs(total - earlier).mid()
        if _FAST_FALL * change < earlier_change:
            error = _FORECAST_MARGIN * change * change / earlier_change
        else:
            error = _CHANGE_MARGIN * max(change, earlier_change)
        if level >= _FEWEST_LEVELS and not error > (size / 10**_DIGITS + beyond + total.rad()).upper():
            break
    return width * widened(total, error + beyond + size / 10**_DIGITS)


@cache
def _nodes(level: int) -> list[tuple[arb, arb]]:
    """The new nodes in (0, 1) at the step 1/2^level, with their weights: x = 1/(1 + exp(pi*sinh(t)))."""
    found = []
    with precision(_NODE_BITS):
        new_steps = range(1, _REACH * 2**level + 1, 2) if level else range(_REACH + 1)
        for k in new_steps:
            angle = arb(k) / 2**level
            position = (1 / (1 + (arb.pi() * angle.sinh()).exp())).mid()
            weight = (arb.pi() * angle.cosh() * position * (1 - position) / 2**level).mid()
            found += [(position, weight), ((1 - position).mid(), weight)] if k else [(position, weight)]
    return found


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
    simple = above.limit_denominator(_SIMPLE_DENOMINATOR)
    if below < simple <= above and to_value(function(to_flint(simple))) == to_value(fmpq(0)):
        return to_flint(simple)
    # Where the function's own error hides its sign, the root is only known to lie between two sure signs.
    margin = abs(above - below)
    while not (
        (above - margin <= ends[0].number or function(to_flint(above - margin)) < 0)
        and (above + margin >= ends[1].number or function(to_flint(above + margin)) >= 0)
    ):
        margin = margin * _WIDENING + abs(above) / 10**_DIGITS
    return widened(arb(to_flint(above)), arb(to_flint(margin + ends[0].error + ends[1].error)))


def _bracket(excess: Callable[[Fraction], Fraction], low: Fraction, high: Fraction) -> tuple[Fraction, Fraction]:
    older, newer = (low, excess(low)), (high, excess(high))
    for step in range(1, _MOST_STEPS):
        tolerance = abs(high) / 10**_DIGITS
        if high - low <= tolerance:
            break
        time = (low + high) / 2
        if step % _BISECTION_PERIOD and newer[1] != older[1]:
            move = newer[1] * (older[0] - newer[0]) / (newer[1] - older[1])
            if abs(move) < tolerance / 2:
                move = tolerance / (2 if newer[1] < 0 else -2)
            if low < newer[0] + move < high:
                time = (newer[0] + move).limit_denominator(int(_STEP_RESOLUTION / (tolerance or abs(move))) + 1)
        older, newer = newer, (time, excess(time))
        low, high = (low, time) if newer[1] >= 0 else (time, high)
    return low, high
