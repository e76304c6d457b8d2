"""The operations on exact rationals and on balls. Each raises ArithmeticError where it has no real value.

Two balls that overlap at the working precision count as equal: sqrt(2)^2 <= 2 holds, and log(8)/log(2) is whole.
"""

from collections.abc import Callable
from functools import partial, reduce
from operator import add, mul, neg

from flint import arb, fmpq

from casegen._core.algebra.formula import rational_root
from casegen._core.algebra.ring import to_flint, to_fraction
from casegen._core.algebra.values.balls import Number
from casegen._core.syntax.operations import OPERATIONS, SMOOTH

EXACT_BITS = 100_000  # a rational that would be longer becomes a ball
_TIE = 1e-50  # a ball so narrow around a whole number is taken for it, when it is rounded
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
    return _ball_power(base, exponent)


def _ball_power(base: Number, exponent: Number) -> Number:
    """Arb's own power, with the cases of a base that is negative or may be zero."""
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


def whole_power(base: Number, exponent: int) -> Number:
    """For an exponent from 0 up. Arb's own power has no value on a ball around zero.

    >>> whole_power(arb(0, 0.5), 2).contains(0.25)
    True
    """
    if isinstance(base, arb) and base.contains(0):
        return reduce(mul, [base] * exponent, fmpq(1))
    return base**exponent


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


def _smooth(op: str, *args: Number) -> Number:
    operation = OPERATIONS[op]
    assert operation.exact is not None and operation.ball is not None
    if all(isinstance(arg, fmpq) for arg in args) and (known := operation.exact(*map(to_fraction, args))) is not None:
        return to_flint(known)
    ball = operation.ball(*map(arb, args))
    if not ball.is_finite():
        raise ArithmeticError
    return ball


def _rounded(op: str, number: Number) -> Number:
    if isinstance(number, arb) and number.rad() < _TIE and number.contains_integer():
        return fmpq(number.unique_fmpz())
    whole = _smooth(op, number)
    return whole.fmpq() if isinstance(whole, arb) and whole.is_exact() else whole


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
    **{op: partial(_smooth, op) for op in SMOOTH},
    **{op: partial(_rounded, op) for op in ("floor", "ceil")},
}
