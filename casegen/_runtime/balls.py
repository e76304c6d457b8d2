"""Ball arithmetic in decimals, for what fractions cannot hold: roots, logarithms, and powers such as 0.9**1000000.

A ball is a midpoint and a radius (van der Hoeven, 2009). A module needs only NumPy, so it cannot use Arb's.
"""

from __future__ import annotations

import contextlib
import contextvars as _contextvars  # a result may have any plain name
import decimal
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

_ACCURACY = 5e-11  # half of the relative error that a module promises
_FEWEST_DIGITS = 36  # over twice a float's, which settles most points that floats could not
_MORE_DIGITS = (80, 400)  # are tried in turn, where those are not enough
_MOST_DIGITS = 1000
_FEW_TERMS = 20  # a shorter sum is quicker in fractions than in arrays
_BELOW_FLOATS = Decimal("1e-325")  # anything smaller is 0.0 as a float
_BELOW_INTEGRALS = Decimal("1e-30")  # an integral has too few digits to tell anything smaller from zero
_LIMIT_DIGITS = 700  # so that several powers of a step of 1e-100 can cancel
_IS_NEAR_A_LIMIT = _contextvars.ContextVar("whether a limit is being read off", default=False)


class _TooFewDigits(ArithmeticError):
    """More digits may settle this."""


class _Ball:
    """A real number within `radius` of `mid`. It mixes with integers and fractions."""

    __slots__ = ("mid", "radius")

    def __init__(self, mid: Decimal, radius: Decimal = Decimal(0)) -> None:
        """`mid` has just been rounded, and that error is added here."""
        self.mid = mid
        self.radius = radius + abs(mid).scaleb(1 - decimal.getcontext().prec)

    @staticmethod
    def of(number: Any) -> _Ball:
        if isinstance(number, _Ball):
            return number
        top, bottom = number.as_integer_ratio()
        return _Ball(Decimal(top) / bottom)

    def __add__(self, other: Any) -> _Ball:
        if not isinstance(other, _SCALARS):
            return NotImplemented
        other = _Ball.of(other)
        return _Ball(self.mid + other.mid, self.radius + other.radius)

    def __mul__(self, other: Any) -> _Ball:
        if not isinstance(other, _SCALARS):
            return NotImplemented
        other = _Ball.of(other)
        return _Ball(self.mid * other.mid, self.radius * other.reach + abs(self.mid) * other.radius)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> _Ball:
        return _Ball(-self.mid, self.radius)

    def __abs__(self) -> _Ball:
        return _Ball(abs(self.mid), self.radius)

    def __sub__(self, other: Any) -> _Ball:
        return self + -other

    def __rsub__(self, other: Any) -> _Ball:
        return -self + other

    def __truediv__(self, other: Any) -> _Ball:
        return self * (1 / _Ball.of(other)) if isinstance(other, _SCALARS) else NotImplemented

    def __rtruediv__(self, other: Any) -> _Ball:
        if self.radius and abs(self.mid) <= 2 * self.radius:
            raise _TooFewDigits
        return _Ball(1 / self.mid, 2 * self.radius / self.mid**2) * other

    def __pow__(self, exponent: int) -> _Ball:
        """For a small whole exponent, at least 1."""
        if exponent == 1:
            return self
        steepest = exponent * self.reach ** (exponent - 1)
        return _Ball(self.mid**exponent, steepest * self.radius)

    def __le__(self, other: Any) -> bool:
        return (self - other).sign() <= 0 if isinstance(other, _SCALARS) else NotImplemented

    def __lt__(self, other: Any) -> bool:
        return (self - other).sign() < 0 if isinstance(other, _SCALARS) else NotImplemented

    def __ge__(self, other: Any) -> bool:
        return -self <= -other

    def __gt__(self, other: Any) -> bool:
        return -self < -other

    def __float__(self) -> float:
        return float(self.mid)

    def __round__(self) -> int:
        return round(self.mid)

    @property
    def reach(self) -> Decimal:
        """The most that its absolute value can be."""
        return abs(self.mid) + self.radius

    def sign(self) -> int:
        """What hundreds of digits cannot tell from zero is zero."""
        if abs(self.mid) > self.radius:
            return 1 if self.mid > 0 else -1
        if self.radius and decimal.getcontext().prec < _LIMIT_DIGITS:
            raise _TooFewDigits
        return 0


_SCALARS = (_Ball, int, Fraction)


def _digits(count: int) -> Any:
    """A context with this many digits, in which no power overflows."""
    return decimal.localcontext(decimal.Context(prec=count, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN))


@contextlib.contextmanager
def _reading_a_limit() -> Iterator[None]:
    token = _IS_NEAR_A_LIMIT.set(True)
    try:
        with _digits(_LIMIT_DIGITS):
            yield
    finally:
        _IS_NEAR_A_LIMIT.reset(token)


def _with_enough_digits(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function` with more and more digits, until they are enough."""
    for count in (_FEWEST_DIGITS, *_MORE_DIGITS):
        with contextlib.suppress(_TooFewDigits), _digits(count):
            return function(*arguments)
    with _digits(_MOST_DIGITS):
        return function(*arguments)


def _is_worth_floats(terms: int) -> bool:
    """Whether to try so many terms in floats: not if they are few, or once more digits have been asked for."""
    return terms >= _FEW_TERMS and decimal.getcontext().prec <= _FEWEST_DIGITS


def _as_float(number: Any) -> float:
    """A fraction or a ball as a float that is accurate."""
    if not isinstance(number, _Ball) or number.radius <= Decimal(_ACCURACY) * abs(number.mid):
        return float(number)
    is_last_try = decimal.getcontext().prec == _MOST_DIGITS
    negligible = _BELOW_INTEGRALS if is_last_try else _BELOW_FLOATS
    if number.reach > negligible:
        raise _TooFewDigits
    return 0.0


def _as_fraction(number: Any) -> Fraction:
    """The middle of a ball, for the code that takes only fractions."""
    if not isinstance(number, _Ball):
        return Fraction(number)
    return Fraction(number.mid) if number.mid.adjusted() > -2 * _MOST_DIGITS else Fraction(0)
