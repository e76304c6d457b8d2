"""Numbers that know their error: an exact rational, or a ball (a midpoint and a radius) from FLINT's Arb."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import TypeAlias

from flint import arb, fmpq

from casegen._base import limits
from casegen._base.errors import TooLarge
from casegen._core.algebra.ring import to_flint, to_fraction

Number: TypeAlias = fmpq | arb

_LEAST_EXPONENT = -8000  # 2^-1000000 as a fraction would only slow whatever uses it
_NUDGE = 1024  # times its error, by which a number is moved: the margin of the error that is read off
_DWARFED = 10**40  # a result's error so far above those of its inputs is taken to cover them
_EDGE_PRECISION = 10**11  # at the edge of the domain, one part in this is kept: the square root of 22 digits


@dataclass(frozen=True)
class Value:
    """A result at given numbers: the true value is within `error` of `number`, and equals it if `exact`."""

    number: Fraction
    exact: bool
    error: Fraction = Fraction(0)


def are_close(first: Value | None, second: Value | None) -> bool:
    """Whether both are values, and their errors allow them to be one."""
    if first is None or second is None:
        return False
    return abs(first.number - second.number) <= first.error + second.error


def to_number(value: Value | Fraction) -> Number:
    if not isinstance(value, Value):
        return to_flint(value)
    if value.exact:
        return to_flint(value.number)
    return widened(arb(to_flint(value.number)), arb(to_flint(value.error)))


def to_value(number: Number) -> Value:
    """A ball around zero reads as zero, so that rounding never gives it a sign.

    >>> root = to_value(arb(2).sqrt() ** 2 - 2)
    >>> root.number, root.exact, 0 < root.error < 1e-14
    (Fraction(0, 1), False, True)
    """
    if isinstance(number, fmpq):
        return Value(to_fraction(number), True)
    if not number.is_finite():
        raise ArithmeticError
    least = arb(2) ** _LEAST_EXPONENT
    size = number.abs_upper()
    if size > arb(2) ** limits.COEFFICIENT_BITS:
        raise TooLarge(f"a number here is past the size limit of {limits.COEFFICIENT_BITS:,} bits")
    if size < least:
        return Value(Fraction(0), False, to_fraction(least.fmpq()))
    if number.contains(0):
        return Value(Fraction(0), False, to_fraction(size.fmpq()))
    error = max(number.rad(), least * least)
    return Value(to_fraction(number.mid().fmpq()), False, to_fraction(error.fmpq()))


def widened(ball: arb, error: arb) -> arb:
    return ball + arb(0, error.abs_upper())


def nudged(value: Value) -> Fraction:
    """The number, moved by one or two thousand times its error.

    Exact routines cannot take a ball. To see how far an error carries through one, run it again on the nudged
    numbers: the change in the result is the error to report. Each number moves by its own fixed factor, so
    equal numbers stay equal, and the changes from different numbers do not cancel.

    >>> nudged(Value(Fraction(1, 3), exact=True))
    Fraction(1, 3)
    """
    if not value.error:
        return value.number
    return value.number + value.error * Random(hash(value.number)).randrange(_NUDGE, 2 * _NUDGE)


def with_errors_of(inputs: Iterable[Value], result: Value, rerun: Callable[[], Value | None]) -> Value:
    """`result`, which was worked out from rounded `inputs`, with their errors carried into its own.

    `rerun` does the same work on the nudged inputs. It is spared when the result's own error dwarfs theirs.
    """
    rounded = [value for value in inputs if not value.exact]
    if not rounded:
        return result
    if result.error > _DWARFED * max(value.error for value in rounded):
        return Value(result.number, False, result.error)
    again = rerun()
    if again is None:  # the nudge crossed the edge of the domain, where a value may change like a root
        return Value(result.number, False, result.error + (1 + abs(result.number)) / _EDGE_PRECISION)
    return Value(result.number, False, result.error + abs(again.number - result.number))
