"""A printed number, and how far it may be from the truth."""

import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from casegen._base.errors import CasegenError, shortened
from casegen._syntax.parser import normalised, parse_number
from casegen._table.values import read_number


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
        return f"{round(number * self.scale / unit) * last_digit:f}" + "%" * (self.scale > 1)


def read_printed(text: str, within: str = "") -> Printed:
    """Such as 25.57, 1.91%, 2.1e-3, 125/6 or 18.97±0.33."""
    value, *spread = re.split(r"±|\+/?-|\\pm", re.sub(r"\s", "", normalised(text)))
    scale = 100 if text.strip().endswith("%") else 1
    value, spread = value.removesuffix("%"), [part.removesuffix("%") for part in spread or [within] if part]
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+\.\d+", value):
        value = value.replace(",", "")
    match = re.fullmatch(r"[-+]?(?=[.,]?[0-9])[0-9]*(?:[.,]([0-9]*))?([eE][-+]?[0-9]+)?", value)
    if len(spread) > 1 or not (match or re.fullmatch(r"-?[0-9]+/[0-9]+", value)):
        raise CasegenError(f"'{shortened(text, 40)}' is not a number such as 25.57, 1.9% or 18.97±0.33")
    unit = parse_number(f"1{match[2] or ''}") / 10 ** len(match[1] or "") if match else Fraction(0)
    interval = abs(read_number(spread[0]).number) / scale if spread else None
    return Printed(text.strip(), read_number(value).number / scale, unit / scale, interval, scale)
