"""Float arrays that carry a bound on their rounding error, so that cancellation cannot go unseen."""

import math
from typing import Any

import numpy as np

_ROUNDING = 2.0**-53


class _Float:
    """The true value is within `slack * size` of `value`.

    `size` is None while nothing has been subtracted: the value is then non-negative, and is its own size.
    """

    __slots__ = ("powers", "size", "slack", "value")

    def __init__(self, value: Any, slack: float = 0.0, size: Any = None) -> None:
        self.value = value
        self.slack = slack
        self.size = size
        self.powers: dict[int, _Float] = {}

    @staticmethod
    def of(number: Any) -> "_Float":
        if isinstance(number, _Float):
            return number
        value = np.float64(number)
        return _Float(value, 0.0 if float(value) == number else _ROUNDING, None if number >= 0 else -value)

    @property
    def bound(self) -> Any:
        return self.value if self.size is None else self.size

    def __add__(self, other: Any) -> "_Float":
        other = _Float.of(other)
        size = None if self.size is None and other.size is None else self.bound + other.bound
        return _Float(self.value + other.value, max(self.slack, other.slack) + _ROUNDING, size)

    def __sub__(self, other: Any) -> "_Float":
        other = _Float.of(other)
        if not self.slack and not other.slack:  # exact inputs lose nothing by cancelling
            value = self.value - other.value
            return _Float(value, _ROUNDING, np.abs(value))
        return _Float(self.value - other.value, max(self.slack, other.slack) + _ROUNDING, self.bound + other.bound)

    def __rsub__(self, other: Any) -> "_Float":
        return _Float.of(other) - self

    def __neg__(self) -> "_Float":
        return _Float(-self.value, self.slack, self.bound)

    def __mul__(self, other: Any) -> "_Float":
        rounding = 0.0 if isinstance(other, int) and math.frexp(other)[0] == 0.5 else _ROUNDING
        other = _Float.of(other)
        size = None
        if self.size is not None and other.size is not None:
            size = self.size * (np.abs(other.value) + other.slack * other.size) + np.abs(self.value) * other.size
        elif self.size is not None or other.size is not None:
            size = self.bound * other.bound
        return _Float(self.value * other.value, self.slack + other.slack + rounding, size)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "_Float":
        other = _Float.of(other)
        value = self.value / other.value
        if other.size is None:
            size = None if self.size is None else self.size / other.value
            return _Float(value, self.slack + other.slack + _ROUNDING, size)
        least = np.maximum(np.abs(other.value) - other.slack * other.size, 0.0)
        return _Float(
            value, max(self.slack, other.slack) + _ROUNDING, (self.bound + np.abs(value) * other.size) / least
        )

    def __rtruediv__(self, other: Any) -> "_Float":
        return _Float.of(other) / self

    def __pow__(self, exponent: int) -> "_Float":
        if exponent > 1 and exponent not in self.powers:
            self.powers[exponent] = self ** (exponent // 2) * self ** (exponent - exponent // 2)
        return self.powers.get(exponent, self)

    def surely_below(self, other: Any, strict: bool) -> Any:
        """True where this is certainly less than `other`, or equal to it unless `strict`."""
        other = _Float.of(other)
        slack = self.slack + other.slack
        if not slack:
            return self.value < other.value if strict else self.value <= other.value
        if self.size is None and other.size is None:
            return self.value * (1 + slack + 4 * _ROUNDING) < other.value
        return self.value + (slack + 2 * _ROUNDING) * (self.bound + other.bound) < other.value

    def is_within(self, relative: float) -> Any:
        """True where the value is finite and its relative error is at most `relative`."""
        return (self.slack * self.bound <= relative * np.abs(self.value)) & np.isfinite(self.value)


def _float_power(base: _Float, exponent: _Float) -> _Float:
    value = np.maximum(base.value, 0.0) ** exponent.value
    slack = max(base.slack, exponent.slack) + 4 * _ROUNDING
    growth = 1 + 2 * np.abs(exponent.value) * base.bound / base.value + np.abs(np.log(base.value)) * exponent.bound
    # Where the base is lost in its own error, only its upper bound is known.
    lost = np.where(exponent.value > 0, (np.abs(base.value) + slack * base.bound) ** exponent.value / slack, np.inf)
    return _Float(value, slack, np.where(base.value > 10 * slack * base.bound, value * growth, lost))
