"""A printed number, and how far it may be from the truth."""

import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from casegen._base.errors import QUOTED_LENGTH, CasegenError, shortened
from casegen._core.algebra.values.evaluator import Value
from casegen._core.syntax.parser import normalised, parse_number
from casegen._core.table.values import decimal_text, read_number

LARGEST_SHOWN = 10  # a relative error beyond this is only "over 1000%"
_LARGEST_ERROR = Fraction(10**6)  # a relative error is cut off here, so that it always fits a float
_VALUE_DIGITS = 16  # about those of a float
_SHORT_BITS = 2000  # about 600 digits: a longer fraction is shown as a decimal
_MIXED = re.compile(r"(?P<sign>[-+]?)(?P<whole>[0-9]+) (?P<above>[0-9]+)/(?P<below>[0-9]+)(?P<percent>%?)")
_IN_GROUPS = re.compile(  # of three digits, counted from the decimal mark
    r"[-+]?([0-9]{1,3}( [0-9]{3})+|[0-9]*)([.,](([0-9]{3} )+[0-9]{1,4}|[0-9]*))?([eE][-+]?[0-9]+)?%?"
)


@dataclass(frozen=True)
class Printed:
    """`unit` is one in the last digit, or zero for a fraction. A simulated figure has an `interval` each way."""

    text: str
    number: Fraction
    unit: Fraction
    interval: Fraction | None = None
    scale: int = 1  # 100 for a percentage

    def rounded(self, number: Fraction, extra: int = 0) -> str:
        """`number` as this one was printed, with `extra` digits."""
        if not self.unit:
            return str(number)
        unit = self.unit * self.scale / 10**extra
        last_digit = (Decimal(unit.numerator) / unit.denominator).normalize()
        return f"{round(number * self.scale / unit) * last_digit:f}{'%' if self.scale > 1 else ''}"


def read_printed(text: str, within: str = "") -> Printed:
    """Such as 25.57, 1.91%, 2.1e-3, 125/6, 20 5/6 or 18.97±0.33.

    >>> read_printed("1.90%").unit
    Fraction(1, 10000)
    """
    value, *spread = map(_without_spaces, re.split(r"±|\+\s*/?\s*-|\\pm", normalised(text)))
    scale = 100 if text.strip().endswith("%") else 1
    value = value.removesuffix("%")
    spread = [part.removesuffix("%") for part in spread or [within] if part]
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+\.\d+", value):
        value = value.replace(",", "")
    match = re.fullmatch(r"[-+]?(?=[.,]?[0-9])[0-9]*(?:[.,]([0-9]*))?([eE][-+]?[0-9]+)?", value)
    if len(spread) > 1 or not (match or re.fullmatch(r"-?[0-9]+/[0-9]+", value)):
        raise CasegenError(f"'{shortened(text, QUOTED_LENGTH)}' is not a number such as 25.57, 1.9% or 18.97±0.33")
    if match:
        decimals, exponent = match[1] or "", match[2] or ""
        unit = parse_number(f"1{exponent}") / 10 ** len(decimals)
    else:
        unit = Fraction(0)
    interval = abs(read_number(spread[0]).number) / scale if spread else None
    return Printed(text.strip(), read_number(value).number / scale, unit / scale, interval, scale)


def _without_spaces(text: str) -> str:
    """A space between digits makes a mixed number, or parts groups of three. Dropping any other changes the number.

    >>> _without_spaces("-20 5/6"), _without_spaces("12 317.5 %")
    ('-125/6', '12317.5%')
    """
    text = re.sub(r"(?<![0-9])\s+|\s+(?![0-9])", "", " ".join(text.split()))
    if " " not in text:
        return text
    if _IN_GROUPS.fullmatch(text):
        return text.replace(" ", "")
    mixed = _MIXED.fullmatch(text)
    if not mixed or parse_number(mixed["above"]) >= parse_number(mixed["below"]):
        shown = shortened(text, QUOTED_LENGTH)
        raise CasegenError(f"'{shown}' has two numbers side by side; write one number or one fraction")
    whole, above, below = (parse_number(mixed[part]) for part in ("whole", "above", "below"))
    fraction = f"{mixed['sign']}{whole * below + above}/{below}{mixed['percent']}"
    if _IN_GROUPS.fullmatch(text.partition("/")[0]):
        joined = text.replace(" ", "")
        raise CasegenError(f"'{text}' is ambiguous: write {fraction} for a mixed number, or else {joined}")
    return fraction


def differ(first: Value | None, second: Value | None) -> bool:
    """Clearly beyond the errors of both. Those of sampled values hold only 999 times in 1,000, hence the factor 2.

    >>> rough = Value(Fraction(1), False, error=Fraction(1, 100))
    >>> differ(rough, Value(Fraction(101, 100), True)), differ(rough, Value(Fraction(11, 10), True))
    (False, True)
    """
    if first is None or second is None:
        return first is not None
    return abs(first.number - second.number) > 2 * (first.error + second.error)


def value_text(value: Value | None, digits: int = _VALUE_DIGITS) -> str:
    """A short fraction if it is exact, or else no more digits than are known."""
    if value is None:
        return "undefined"
    is_short = max(value.number.numerator.bit_length(), value.number.denominator.bit_length()) < _SHORT_BITS
    if value.exact and is_short:
        return str(value.number)
    if value.error * 10**digits > abs(value.number):
        digits = len(str(int(abs(value.number) / value.error)))
    return decimal_text(value.number, digits)


def percent_text(fraction: Fraction | float) -> str:
    """
    >>> percent_text(0.027027), percent_text(12345)
    ('2.7%', 'over 1000%')
    """
    return f"{decimal_text(100 * Fraction(fraction), 2)}%" if fraction <= LARGEST_SHOWN else "over 1000%"


def relative_error(printed: Fraction, derived: Fraction) -> float:
    """Against a derived value of zero, any other counts as 100% off."""
    if not derived:
        return float(bool(printed))
    return float(min(abs(printed / derived - 1), _LARGEST_ERROR))
