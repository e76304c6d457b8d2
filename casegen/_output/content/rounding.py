"""Numbers as text, with no digit past their error."""

from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction

from casegen._core.algebra.values.evaluator import Value
from casegen._core.table.values import decimal_text

_ROUNDING_ONLY = Fraction(1, 10**18)  # a relative error below this cannot show in a float
FLOAT_DIGITS = 16  # about as many as a float holds
_PLAIN_POWERS = range(-6, 15)  # of ten: beyond these, a number is easier to read with an exponent
_PLACE_DIGITS = 20  # more than a float's, so that only a number all but equal to a power of ten is rounded up to it


def _leading_place(number: Fraction) -> int:
    """The k with 10^k <= |number| < 10^(k + 1), up to rounding."""
    return Decimal(decimal_text(number, _PLACE_DIGITS)).adjusted()


def _at_place(number: Fraction, place: int) -> Decimal:
    return Decimal(f"{round(number / Fraction(10) ** place)}e{place}")


def error_text(error: Fraction) -> str:
    """Rounded up, to two digits.

    >>> error_text(Fraction("0.000321"))
    '3.3e-4'
    """
    return f"{Context(2, ROUND_CEILING).divide(Decimal(error.numerator), Decimal(error.denominator)):.1e}"


def shown_error(value: Value, text: str) -> str:
    """How far the true value may be from its `text`, whose own rounding counts too."""
    return error_text(value.error + abs(Fraction(text) - value.number))


def is_estimated(value: Value) -> bool:
    """An error that could show in a float comes from a quadrature or from sampling, and is no proved bound."""
    return value.error > (abs(value.number) or Fraction(1)) * _ROUNDING_ONLY


def error_phrase(value: Value, text: str) -> str:
    return f"{'an estimated error of' if is_estimated(value) else 'an error of at most'} {shown_error(value, text)}"


def value_text(value: Value, digits: int = FLOAT_DIGITS) -> str:
    """Up to `digits` significant digits, of which the last is no finer than the error's first.

    >>> value_text(Value(Fraction(2, 3), exact=False, error=Fraction("0.0003")))
    '0.6667'
    """
    if not (value.error and value.number):
        return decimal_text(value.number, digits)
    known = _leading_place(value.number) - _leading_place(value.error) + 1
    return decimal_text(value.number, min(max(known, 1), digits))


def cell_text(value: Value, digits: int, decimals: int | None) -> str:
    """For a table: trailing zeros are kept, as they show the precision, and the last place is as large as the error.

    >>> rough = Value(Fraction(5, 2), exact=False, error=Fraction("0.0003"))
    >>> cell_text(rough, digits=2, decimals=None), cell_text(rough, digits=9, decimals=None)
    ('2.5', '2.500')
    """
    leading = Decimal(decimal_text(value.number, digits)).adjusted() if value.number else 0
    place = leading + 1 - digits if decimals is None else -decimals
    if value.error:
        place = max(place, _leading_place(value.error) + 1)
    rounded = _at_place(value.number, place)
    is_moderate = decimals is not None or leading in _PLAIN_POWERS
    has_false_zeros = place > 0 and value.error >= 1  # 1200 would claim digits that 1.2e+3 does not
    return f"{rounded:f}" if is_moderate and not has_false_zeros else f"{rounded:e}"
