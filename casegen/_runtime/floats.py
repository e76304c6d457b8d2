"""Running error analysis: float arrays carry a bound on their rounding error, so cancellation cannot go unseen."""

from __future__ import annotations

from typing import Any

import numpy as np

from casegen._runtime.balls import _Ball

_ROUNDING = 2.0**-53  # the relative error of one operation
_LARGEST_WHOLE = 2**53  # a float holds every whole number up to this
_UNDERFLOW = 1e-100  # the least error of a power, so that not even a product of three can vanish unseen
# The error of a power is estimated to first order. Within these bounds, the margin covers the higher orders.
_CLEAR_BASE = 20  # times its own error
_MOST_SPREAD = 0.1
_SPREAD_MARGIN = 1.2


class _Float:
    """The true value is within `slack * size` of `value`: a running error bound (Higham, 2002, section 3.3).

    `size` is None while nothing has cancelled: the value is then its own size, and non-negative unless `signed`.
    Otherwise it is at least the absolute value. It may be one number for the whole array, which is cheap to carry.
    """

    __slots__ = ("parts", "powers", "signed", "size", "slack", "value")

    def __init__(self, value: Any, slack: float = 0.0, size: Any = None, signed: bool = False) -> None:
        self.value = value
        self.slack = slack
        self.size = size
        self.signed = signed or size is not None
        self.powers: dict[int, _Float] = {}
        self.parts: tuple[_Float, ...] = ()  # of a quotient

    @staticmethod
    def of(number: Any) -> _Float:
        if isinstance(number, _Float):
            return number
        value = np.float64(float(number))
        if isinstance(number, _Ball):
            return _Float(value, _ROUNDING, abs(value) + (float(number.radius) + _UNDERFLOW) / _ROUNDING)
        return _Float(value, 0.0 if float(value) == number else _ROUNDING, None, number < 0)

    @property
    def bound(self) -> Any:
        return self.size if self.size is not None else np.abs(self.value) if self.signed else self.value

    def __add__(self, other: Any) -> _Float:
        other = _Float.of(other)
        size = self.bound + other.bound if self.signed or other.signed else None
        return _Float(self.value + other.value, max(self.slack, other.slack) + _ROUNDING, size)

    def __sub__(self, other: Any) -> _Float:
        other = _Float.of(other)
        if not self.slack and not other.slack:  # exact inputs lose nothing by cancelling
            return _Float(self.value - other.value, _ROUNDING, signed=True)
        return _Float(self.value - other.value, max(self.slack, other.slack) + _ROUNDING, self.bound + other.bound)

    def __rsub__(self, other: Any) -> _Float:
        return _Float.of(other) - self

    def __neg__(self) -> _Float:
        return _Float(-self.value, self.slack, self.size, signed=True)

    def __mul__(self, other: Any) -> _Float:
        if isinstance(other, int) and 0 < other < _LARGEST_WHOLE:  # the usual factor; a power of two is exact
            slack = self.slack + (_ROUNDING if other & (other - 1) else 0.0)
            return _Float(self.value * other, slack, None if self.size is None else self.size * other, self.signed)
        other = _Float.of(other)
        size = None
        if isinstance(self.size, float) and isinstance(other.size, float):
            size = self.size * other.size * (1 + other.slack)
        elif self.size is not None and other.size is not None:
            size = self.size * (np.abs(other.value) + other.slack * other.size) + np.abs(self.value) * other.size
        elif self.size is not None or other.size is not None:
            size = self.bound * other.bound
        return _Float(self.value * other.value, self.slack + other.slack + _ROUNDING, size, self.signed or other.signed)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> _Float:
        other = _Float.of(other)
        value = self.value / other.value
        if other.size is None:
            size = None if self.size is None else self.size / other.bound
            return _Float(value, self.slack + other.slack + _ROUNDING, size, self.signed or other.signed)
        least = np.maximum(np.abs(other.value) - other.slack * other.size, 0.0)
        size = (self.bound + np.abs(value) * other.size) / least
        quotient = _Float(value, max(self.slack, other.slack) + _ROUNDING, size)
        quotient.parts = (self, other)
        return quotient

    def __rtruediv__(self, other: Any) -> _Float:
        return _Float.of(other) / self

    def __pow__(self, exponent: int) -> _Float:
        if exponent > 1 and exponent not in self.powers:
            self.powers[exponent] = self ** (exponent // 2) * self ** (exponent - exponent // 2)
        return self.powers.get(exponent, self)

    # A condition is 1 where it holds, 0 where it fails, and NaN where rounding leaves it open.
    def __le__(self, other: Any) -> _Float:
        return _condition(self.surely_below(other, False), _Float.of(other).surely_below(self, True))

    def __lt__(self, other: Any) -> _Float:
        return _condition(self.surely_below(other, True), _Float.of(other).surely_below(self, False))

    def __ge__(self, other: Any) -> _Float:
        return _Float.of(other) <= self

    def __gt__(self, other: Any) -> _Float:
        return _Float.of(other) < self

    def __and__(self, other: Any) -> _Float:
        return _Float(np.minimum(self.value, _Float.of(other).value))

    def __or__(self, other: Any) -> _Float:
        return _Float(np.maximum(self.value, _Float.of(other).value))

    __rand__ = __and__
    __ror__ = __or__

    def __abs__(self) -> _Float:
        return _Float(np.abs(self.value), self.slack, self.size)

    def surely_below(self, other: Any, strict: bool) -> Any:
        """True where this is certainly less than `other`, or equal to it unless `strict`."""
        other = _Float.of(other)
        slack = self.slack + other.slack
        if not slack:
            return self.value < other.value if strict else self.value <= other.value
        if self.size is None and other.size is None and max(self.slack, other.slack) <= _ROUNDING:
            return self.value < other.value  # each is rounded once, and rounding keeps the order
        if not self.signed and not other.signed:
            return self.value * (1 + slack + 4 * _ROUNDING) < other.value
        return self.value + (slack + 2 * _ROUNDING) * (self.bound + other.bound) < other.value

    def is_within(self, relative: float) -> Any:
        """True where the value is finite and its relative error is at most `relative`."""
        return (self.slack * self.bound <= relative * np.abs(self.value)) & np.isfinite(self.value)


def _condition(holds: Any, fails: Any) -> _Float:
    return _Float(np.where(holds, 1.0, np.where(fails, 0.0, np.nan)))


def _float_power(base: _Float, exponent: _Float) -> _Float:
    """The logarithm of x**e is off by at most |e| dx/x + |log x| de."""
    is_whole = not exponent.slack and bool(np.all(exponent.value == np.round(exponent.value)))
    height = np.abs(base.value) if is_whole else np.maximum(base.value, 0.0)
    value = (base.value if is_whole else height) ** exponent.value
    error, slack = base.slack * base.bound, 4 * _ROUNDING
    spread = np.abs(exponent.value) * error / height
    if exponent.slack:
        spread = spread + np.abs(np.log(height)) * exponent.slack * exponent.bound
    size = np.abs(value) * (1 + _SPREAD_MARGIN * spread / slack)
    is_clear = (height > _CLEAR_BASE * error) & (spread < _MOST_SPREAD)
    if not np.all(is_clear):  # where the base is lost in its own error, only an upper bound is known
        is_small = (exponent.value > 2 * exponent.slack * exponent.bound) & (is_whole | (base.value >= -error))
        size = np.where(is_clear, size, np.where(is_small, 2 * (height + error) ** exponent.value / slack, np.inf))
    return _Float(value, slack, size + _UNDERFLOW / slack)
