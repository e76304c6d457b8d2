"""Rational functions with rational coefficients, on FLINT's polynomials."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import compress

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from casegen._base.errors import Undecided
from casegen._base.work import spend

_LARGEST_POWER = 200


class Ratio:
    """In lowest terms, with a monic denominator, so that equal functions have equal texts.

    >>> a, b = Ratio.symbols(["a", "b"])
    >>> (a**2 - b**2) / (2 * a + 2 * b)
    1/2*a - 1/2*b
    """

    def __init__(self, above: fmpq_mpoly, below: fmpq_mpoly | None = None) -> None:
        """The two have no common factor."""
        if below is not None and (scale := below.leading_coefficient()) != 1:
            above, below = above / scale, below / scale
        self.above = above
        self._below = None if below is None or below.is_one() or above.is_zero() else below

    @staticmethod
    def symbols(names: list[str]) -> "list[Ratio]":
        """Those that are made together are quickest to combine."""
        ring = _ring(names)
        return [Ratio(ring.gen(ring.variable_to_index(name))) for name in names]

    def constant(self, number: int | Fraction) -> "Ratio":
        return Ratio(self.above.context().constant(fmpq(number.numerator, number.denominator)))

    @property
    def below(self) -> fmpq_mpoly:
        return _one(self.above.context()) if self._below is None else self._below

    def _with(self, other: "Ratio | int | Fraction") -> "tuple[Ratio, Ratio]":
        """Both, over the same symbols."""
        if not isinstance(other, Ratio):
            other = self.constant(other)
        spend(4 + len(self.above) * len(other.above) // 32)
        mine, theirs = self.above.context(), other.above.context()
        if mine is theirs:
            return self, other
        ring = _joined(mine, theirs)
        return self._over(ring), other._over(ring)

    def _over(self, ring: fmpq_mpoly_ctx) -> "Ratio":
        if ring is self.above.context():
            return self
        spend(20)
        places = _places(self.above.context(), ring)
        below = None if self._below is None else self._below.project_to_context(ring, places)
        return Ratio(self.above.project_to_context(ring, places), below)

    def __add__(self, other: "Ratio | int | Fraction") -> "Ratio":
        a, b = self._with(other)
        if a._below is None and b._below is None:
            return Ratio(a.above + b.above)
        mine, theirs = _cancelled(a.below, b.below)
        above, common = _cancelled(a.above * theirs + b.above * mine, a.below / mine)
        return Ratio(above, common * mine * theirs)

    def __mul__(self, other: "Ratio | int | Fraction") -> "Ratio":
        a, b = self._with(other)
        if a._below is None and b._below is None:
            return Ratio(a.above * b.above)
        (first, under_second), (second, under_first) = _cancelled(a.above, b.below), _cancelled(b.above, a.below)
        return Ratio(first * second, under_first * under_second)

    __rmul__ = __mul__

    def __truediv__(self, other: "Ratio | int | Fraction") -> "Ratio":
        a, b = self._with(other)
        return a * Ratio(b.below, b.above)

    def __neg__(self) -> "Ratio":
        return Ratio(-self.above, self._below)

    def __sub__(self, other: "Ratio | int | Fraction") -> "Ratio":
        return self + -other

    def __pow__(self, exponent: int) -> "Ratio":
        if abs(exponent) > _LARGEST_POWER:
            raise Undecided(f"an exponent is larger than {_LARGEST_POWER}")
        product = self.constant(1)
        for _ in range(abs(exponent)):
            product *= self
            spend(product.above.leading_coefficient().height_bits() // 64)
        return product if exponent >= 0 else self.constant(1) / product

    def __bool__(self) -> bool:
        return not self.above.is_zero()

    @cached_property
    def _text(self) -> str:
        spend(5 + 2 * len(self.above))
        return str(self.above) if self._below is None else f"({self.above})/({self._below})"

    def __repr__(self) -> str:
        return self._text

    def __hash__(self) -> int:
        return hash(self._text)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ratio) and self._text == other._text

    @cached_property
    def names(self) -> frozenset[str]:
        """The symbols that it depends on."""
        spend(10)
        return _names_in(self.above) if self._below is None else _names_in(self.above) | _names_in(self._below)

    @property
    def number(self) -> Fraction | None:
        """Its value, if it is a constant."""
        if self._below is not None or not self.above.is_constant():
            return None
        value = self.above.leading_coefficient()
        return Fraction(int(value.p), int(value.q))

    @property
    def name(self) -> str:
        """Of a symbol."""
        (name,) = self.names
        return name

    def coefficients(self, symbol: "Ratio") -> "list[Ratio]":
        """Those of 1, `symbol`, `symbol`^2 and so on."""
        if symbol.name not in self.names:
            return [self]
        if self._below is not None and symbol.name in _names_in(self._below):
            raise Undecided("it divides by a random quantity")
        rest, generator, found = self.above, self._with(symbol)[1].above, []
        while not rest.is_zero():
            rest, lowest = divmod(rest, generator.project_to_context(rest.context()))
            found.append(Ratio(lowest) if self._below is None else Ratio(*_cancelled(lowest, self._below)))
        return found

    def at(self, symbol: "Ratio", value: "Ratio") -> "Ratio":
        """A polynomial in `symbol`, with `value` put in."""
        *lower, total = self.coefficients(symbol)
        for coefficient in reversed(lower):
            total = total * value + coefficient
        return total

    def derivative(self, symbol: "Ratio") -> "Ratio":
        terms = enumerate(self.coefficients(symbol))
        return sum((power * part * symbol ** (power - 1) for power, part in terms if power), self.constant(0))

    def antiderivative(self, symbol: "Ratio") -> "Ratio":
        terms = enumerate(self.coefficients(symbol), 1)
        return sum((part * symbol**power / power for power, part in terms), self.constant(0))


def _cancelled(first: fmpq_mpoly, second: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    if second.is_one():
        return first, second
    spend(6 + len(first) * len(second) // 8)
    common = first.gcd(second)
    return (first, second) if common.is_one() else (first / common, second / common)


def _ring(names: Iterable[str]) -> fmpq_mpoly_ctx:
    return fmpq_mpoly_ctx.get(tuple(sorted(names)), "lex")


@lru_cache(maxsize=5000)
def _joined(first: fmpq_mpoly_ctx, second: fmpq_mpoly_ctx) -> fmpq_mpoly_ctx:
    return _ring({*first.names(), *second.names()})


@lru_cache(maxsize=5000)
def _places(part: fmpq_mpoly_ctx, whole: fmpq_mpoly_ctx) -> dict[int, int]:
    return {place: whole.variable_to_index(name) for place, name in enumerate(part.names())}


@lru_cache(maxsize=1000)
def _one(ring: fmpq_mpoly_ctx) -> fmpq_mpoly:
    return ring.constant(1)


def _names_in(polynomial: fmpq_mpoly) -> frozenset[str]:
    if polynomial.is_constant():
        return frozenset()
    return frozenset(compress(polynomial.context().names(), polynomial.degrees()))
