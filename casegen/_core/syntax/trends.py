"""Interval arithmetic (Moore, 1966) with monotonicity: an expression's range, and which way it moves.

Two designs are compared on the same random numbers: with u uniform on [0, 1), a variable from a to b is
a + u (b - a), or a + floor(u (b - a + 1)) if it is whole. If a time then rises with a parameter for every u,
so do its mean and its quantiles. Whatever has no rule here may take any value, and move either way.
The intervals of mpmath and of Arb carry no directions, and have no exact ends.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import partial, reduce
from typing import NamedTuple

from casegen._core.syntax.operations import ELEMENTARY, INCREASING, KEEPING_SIGN, POSITIVE

Bound = int | Fraction | float  # a float is infinite, or was rounded outwards
Box = Mapping[str, tuple[Bound, Bound]]
_NONE: frozenset[str] = frozenset()
_ROUNDING = 1e-12  # thousands of times the relative error of a function in `math`
_MOST_MULTIPLIED = 20  # a higher power goes by logarithms, as its exact ends would be long fractions


class Trend(NamedTuple):
    """From `low` to `high`. It may grow with the parameters in `rising`, and shrink with those in `falling`.

    >>> H = Trend(1, 10, rising=frozenset("H"))
    >>> total([H, negated(reciprocal(H))]).is_monotone, total([H, reciprocal(H)]).is_monotone
    (True, False)
    """

    low: Bound
    high: Bound
    rising: frozenset[str] = _NONE
    falling: frozenset[str] = _NONE

    @property
    def moving(self) -> frozenset[str]:
        return self.rising | self.falling

    @property
    def is_monotone(self) -> bool:
        return self.rising.isdisjoint(self.falling)

    def erratic(self, also: frozenset[str] = _NONE) -> "Trend":
        """The same range, with nothing known of the directions."""
        return Trend(self.low, self.high, self.moving | also, self.moving | also)


ANYTHING = Trend(-math.inf, math.inf)


def following(low: Bound, high: Bound, parts: Iterable[Trend]) -> Trend:
    """Something that never falls as one of its `parts` grows."""
    rising = falling = _NONE
    for part in parts:
        rising, falling = rising | part.rising, falling | part.falling
    return Trend(low, high) if low == high else Trend(low, high, rising, falling)


def hull(parts: list[Trend]) -> Trend:
    return following(min(part.low for part in parts), max(part.high for part in parts), parts)


def both(first: Trend, second: Trend) -> Trend:
    """Two true accounts of one expression, put together."""
    low, high = max(first.low, second.low), min(first.high, second.high)
    return Trend(low, high, first.rising & second.rising, first.falling & second.falling)


def total(terms: list[Trend]) -> Trend:
    return following(sum(term.low for term in terms), sum(term.high for term in terms), terms)


def negated(x: Trend) -> Trend:
    return Trend(-x.high, -x.low, x.falling, x.rising)


def product(factors: list[Trend]) -> Trend:
    return reduce(_times, factors)


def _times(x: Trend, y: Trend) -> Trend:
    ends = [a * b if a and b else 0 for a in (x.low, x.high) for b in (y.low, y.high)]  # 0 times infinity is 0 here
    return following(min(ends), max(ends), [_signed(x, y), _signed(y, x)])


def _signed(x: Trend, sign: Trend) -> Trend:
    """The directions of x times a factor in the range of `sign`."""
    if sign.low >= 0:
        return x
    return negated(x) if sign.high <= 0 else x.erratic()


def reciprocal(x: Trend) -> Trend:
    if x.low < 0 < x.high or x.low == x.high == 0:
        return ANYTHING.erratic(x.moving)
    if x.low < 0:
        return negated(reciprocal(negated(x)))
    low = 0 if x.high == math.inf else 1 / Fraction(x.high)
    return Trend(low, 1 / Fraction(x.low) if x.low else math.inf, x.falling, x.rising)


def magnitude(x: Trend) -> Trend:
    return following(max(x.low, -x.high, 0), max(x.high, -x.low), [_signed(x, x)])


def greatest(parts: list[Trend]) -> Trend:
    low = max(part.low for part in parts)
    return following(low, max(part.high for part in parts), (part for part in parts if part.high > low))


def least(parts: list[Trend]) -> Trend:
    return negated(greatest([negated(part) for part in parts]))


def increasing(function: Callable[[float], float], x: Trend) -> Trend:
    """`function` of x in floating point, rounded outwards."""

    def at(end: Bound, outwards: int) -> Bound:
        try:
            value = function(float(end))
        except (OverflowError, ValueError):
            return outwards * math.inf
        if math.isinf(value):
            return value if value * outwards > 0 else outwards * math.inf
        return Fraction(value + outwards * _ROUNDING * (abs(value) + (abs(value) > 0)))

    return following(at(x.low, -1), at(x.high, 1), [x])


def power(base: Trend, exponent: Trend) -> Trend:
    is_whole = exponent.low == exponent.high and exponent.low % 1 == 0
    if is_whole and -_MOST_MULTIPLIED <= exponent.low <= _MOST_MULTIPLIED:
        count = abs(int(exponent.low))
        factor = magnitude(base) if count % 2 == 0 else base
        whole = product([Trend(1, 1), *[factor] * count])
        return whole if exponent.low >= 0 else reciprocal(whole)
    if base.low < 0 and (is_whole or exponent.low != exponent.high):
        return ANYTHING.erratic(base.moving | exponent.moving)
    logarithm = increasing(math.log, base)  # a root of a negative number has no value, so none needs bounding
    logarithm = logarithm._replace(low=max(logarithm.low, 0)) if base.low >= 1 else logarithm
    logarithm = logarithm._replace(high=min(logarithm.high, 0)) if base.high <= 1 else logarithm
    found = increasing(math.exp, _times(logarithm, exponent))
    return found._replace(low=max(found.low, 0))


def move(distance: Trend, speed: Trend, acceleration: Trend) -> Trend:
    """The time from rest to rest is at least d/v and at most d/v + v/a, and is never longer for a faster machine."""
    cruising = _times(distance, reciprocal(speed))
    ramps = _times(speed, reciprocal(acceleration))
    low, high = max(cruising.low, 0), cruising.high + ramps.high
    return following(low, high, [distance, negated(speed), negated(acceleration)])


def at_most(left: Trend, right: Trend, is_strict: bool) -> Trend:
    """A condition is 1 where it holds, and 0 elsewhere."""
    margin = total([right, negated(left)])
    if is_strict:
        return following(int(margin.low > 0), int(margin.high > 0), [margin])
    return following(int(margin.low >= 0), int(margin.high >= 0), [margin])


def choice(condition: Trend, then: Trend, otherwise: Trend) -> Trend:
    if condition.low == condition.high:
        return then if condition.low else otherwise
    either = hull([then, otherwise])
    switch = _signed(condition, total([then, negated(otherwise)]))
    return following(either.low, either.high, [either, switch])


def _rounded(function: Callable[[Bound], int], x: Trend) -> Trend:
    low, high = (end if abs(end) == math.inf else function(end) for end in (x.low, x.high))
    return following(low, high, [x])


def _elementary(op: str, x: Trend) -> Trend:
    """From what the function's record says of its shape."""
    found = increasing(getattr(math, op), x) if op in INCREASING else ANYTHING.erratic(x.moving)
    if op in POSITIVE or (op in KEEPING_SIGN and x.low >= 0):
        return found._replace(low=max(found.low, 0))
    return found


def range_without_rule(op: str, first_argument: Callable[[], Trend]) -> Trend:
    """Of an operation that is not in RULES. Its directions mean nothing."""
    if op in ("E", "P", "given", "classes"):  # each is some mean of its first argument
        return first_argument()
    return Trend(0, math.inf) if op in ("Var", "pdf", "demand") else ANYTHING


RULES: dict[str, Callable[..., Trend]] = {
    "add": lambda *terms: total(list(terms)),
    "mul": lambda *factors: product(list(factors)),
    "div": lambda above, below: _times(above, reciprocal(below)),
    "neg": negated,
    "pow": power,
    "max": lambda *parts: greatest(list(parts)),
    "min": lambda *parts: least(list(parts)),
    "abs": magnitude,
    "le": lambda left, right: at_most(left, right, is_strict=False),
    "lt": lambda left, right: at_most(left, right, is_strict=True),
    "if": choice,
    "and": lambda *conditions: least(list(conditions)),
    "or": lambda *conditions: greatest(list(conditions)),
    "not": lambda condition: total([Trend(1, 1), negated(condition)]),
    "pi": lambda: increasing(lambda _: math.pi, Trend(0, 0)),
    **{op: partial(_elementary, op) for op in ELEMENTARY},
    "sin": lambda x: Trend(-1, 1).erratic(x.moving),
    "cos": lambda x: Trend(-1, 1).erratic(x.moving),
    "floor": lambda x: _rounded(math.floor, x),
    "ceil": lambda x: _rounded(math.ceil, x),
    "move": move,
    "quantile": lambda time, probability: following(time.low, time.high, [time, probability]),
    "largest": lambda count, time, *held: following(time.low, time.high, [time, count]),
    "smallest": lambda count, time, *held: following(time.low, time.high, [time, negated(count)]),
    "distinct": lambda count, value, *held: following(1, count.high, [count, value.erratic()]),
    # The places are ranked anew, so the weights stay with the ranks, and each rank's time follows the time.
    "turnover": lambda time, skew: following(time.low, time.high, [time, skew.erratic()]),
}
