"""Float arrays that carry a bound on their rounding error, so that cancellation cannot go unseen."""

from typing import Any

import numpy as np

_ROUNDING = 2.0**-53


class _Float:
    """The true value is within `slack * size` of `value`.

    `size` is None while nothing has cancelled: the value is then its own size, and non-negative unless `signed`.
    """

    __slots__ = ("powers", "signed", "size", "slack", "value")

    def __init__(self, value: Any, slack: float = 0.0, size: Any = None, signed: bool = False) -> None:
        self.value = value
        self.slack = slack
        self.size = size
        self.signed = signed or size is not None
        self.powers: dict[int, _Float] = {}

    @staticmethod
    def of(number: Any) -> "_Float":
        if isinstance(number, _Float):
            return number
        value = np.float64(number)
        return _Float(value, 0.0 if float(value) == number else _ROUNDING, None, number < 0)

    @property
    def bound(self) -> Any:
        return self.size if self.size is not None else np.abs(self.value) if self.signed else self.value

    def __add__(self, other: Any) -> "_Float":
        other = _Float.of(other)
        size = self.bound + other.bound if self.signed or other.signed else None
        return _Float(self.value + other.value, max(self.slack, other.slack) + _ROUNDING, size)

    def __sub__(self, other: Any) -> "_Float":
        other = _Float.of(other)
        if not self.slack and not other.slack:  # exact inputs lose nothing by cancelling
            return _Float(self.value - other.value, _ROUNDING, signed=True)
        return _Float(self.value - other.value, max(self.slack, other.slack) + _ROUNDING, self.bound + other.bound)

    def __rsub__(self, other: Any) -> "_Float":
        return _Float.of(other) - self

    def __neg__(self) -> "_Float":
        return _Float(-self.value, self.slack, self.size, signed=True)

    def __mul__(self, other: Any) -> "_Float":
        if isinstance(other, int) and 0 < other < 2**53:  # the usual factor; a power of two is exact
            slack = self.slack + (_ROUNDING if other & (other - 1) else 0.0)
            return _Float(self.value * other, slack, None if self.size is None else self.size * other, self.signed)
        other = _Float.of(other)
        size = None
        if self.size is not None and other.size is not None:
            size = self.size * (np.abs(other.value) + other.slack * other.size) + np.abs(self.value) * other.size
        elif self.size is not None or other.size is not None:
            size = self.bound * other.bound
        return _Float(self.value * other.value, self.slack + other.slack + _ROUNDING, size, self.signed or other.signed)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "_Float":
        other = _Float.of(other)
        value = self.value / other.value
        if other.size is None:
            size = None if self.size is None else self.size / other.bound
            return _Float(value, self.slack + other.slack + _ROUNDING, size, self.signed or other.signed)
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
        if not self.signed and not other.signed:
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
