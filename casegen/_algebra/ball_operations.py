"""The operations on exact rationals and on balls. Each raises ArithmeticError where it has no real value.

Two balls that overlap at the working precision count as equal: sqrt(2)^2 <= 2 holds, and log(8)/log(2) is whole.
"""

from collections.abc import Callable
from functools import reduce
from operator import add, mul, neg

from flint import arb, fmpq, fmpz

from casegen._algebra.balls import Number
from casegen._algebra.formula import rational_root
from casegen._algebra.ring import to_flint, to_fraction

EXACT_BITS = 100_000  # a rational that would be longer becomes a ball
_TIE = 1e-50
_TRUE, _FALSE = fmpq(1), fmpq(0)


def power(base: Number, exponent: Number, exact_bits: int = EXACT_BITS) -> Number:
    """Exact where the result is a rational of at most `exact_bits`. The cost does not grow with the exponent.

    >>> power(fmpq(4, 9), fmpq(3, 2)), type(power(fmpq(9, 10), fmpq(10**6))).__name__
    (8/27, 'arb')
    """
    if isinstance(exponent, arb) and exponent.contains_integer() and base < 0:
        exponent = fmpq(exponent.unique_fmpz() or 0)
    if isinstance(exponent, fmpq) and isinstance(base, fmpq) and (base >= 0 or exponent.q == 1):
        root = base if exponent.q == 1 else _rational_root(base, int(exponent.q))
        if root is not None and (root.height_bits() - 1) * abs(exponent.p) <= exact_bits:
            return root ** int(exponent.p) if root.height_bits() > 1 else root ** _same_parity(int(exponent.p))
    is_whole = isinstance(exponent, fmpq) and exponent.q == 1
    if base > 0 or (is_whole and base < 0):
        return arb(base) ** exponent
    if base < 0:
        raise ArithmeticError
    if exponent == 0:
        return fmpq(1)
    if not exponent > 0:
        raise ZeroDivisionError
    return base if base == 0 else arb(0, (arb(base).abs_upper() ** exponent).abs_upper())


def _same_parity(exponent: int) -> int:
    """A small exponent that does the same to 0, 1 and -1."""
    return exponent if abs(exponent) < 3 else (2 - exponent % 2) * exponent // abs(exponent)


def _rational_root(base: fmpq, degree: int) -> fmpq | None:
    root = rational_root(to_fraction(base), degree)
    return None if root is None else to_flint(root)


def _divide(top: Number, bottom: Number) -> Number:
    if not (bottom > 0 or bottom < 0):
        raise ZeroDivisionError
    return top / bottom


def _multiply(*factors: Number) -> Number:
    return fmpq(0) if any(isinstance(f, fmpq) and not f for f in factors) else reduce(mul, factors)


def _larger(first: Number, second: Number) -> Number:
    if first >= second:
        return first
    return second if second >= first else arb(first).max(arb(second))


def _floor(number: Number) -> Number:
    if isinstance(number, fmpq):
        return fmpq(number.floor())
    if number.contains_integer() and not number.rad() < _TIE:
        return number.floor()
    return fmpq(number.upper().floor().unique_fmpz())


def _binomial(top: Number, bottom: Number) -> Number:
    if not (isinstance(bottom, fmpq) and bottom.q == 1):
        return _finite(arb(top + 1).gamma() * arb(bottom + 1).rgamma() * arb(top - bottom + 1).rgamma())
    count = int(bottom.p)
    if isinstance(top, fmpq) and top.q == 1 and top >= 0:
        count = min(count, int(top.p) - count)
    if count < 0:
        return fmpq(0)
    if isinstance(top, fmpq) and count * (top.height_bits() + 1) <= EXACT_BITS:
        return reduce(mul, (top - k for k in range(count)), fmpq(1)) / fmpz.fac_ui(count)
    return _finite(arb(top - count + 1).rising(count) / arb(count + 1).gamma())


def _finite(ball: arb) -> arb:
    if not ball.is_finite():
        raise ArithmeticError
    return ball


def _smooth(function: Callable[[arb], arb]) -> Callable[[Number], Number]:
    def on_number(argument: Number) -> Number:
        ball = _finite(function(arb(argument)))
        return ball.fmpq() if isinstance(argument, fmpq) and ball.is_integer() else ball  # exp(0), log(1)

    return on_number


def _truth(holds: bool) -> fmpq:
    return _TRUE if holds else _FALSE


BALL_OPERATIONS: dict[str, Callable[..., Number]] = {
    "add": lambda *terms: reduce(add, terms),
    "mul": _multiply,
    "neg": neg,
    "div": _divide,
    "pow": power,
    "max": lambda *numbers: reduce(_larger, numbers),
    "min": lambda *numbers: -reduce(_larger, map(neg, numbers)),
    "abs": abs,
    "le": lambda left, right: _truth(not left > right),
    "lt": lambda left, right: _truth(left < right),
    "and": lambda *conditions: _truth(all(conditions)),
    "or": lambda *conditions: _truth(any(conditions)),
    "not": lambda condition: _truth(not condition),
    "floor": _floor,
    "ceil": lambda number: -_floor(-number),
    "binomial": _binomial,
    "pi": arb.pi,
    **{name: _smooth(getattr(arb, name)) for name in ("exp", "log", "sin", "cos", "tan", "atan")},
}
