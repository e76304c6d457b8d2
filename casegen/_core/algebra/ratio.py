"""Rational functions in lowest terms, so that equal functions compare equal."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import lru_cache
from itertools import compress
from math import comb, gcd, lcm
from typing import Any

from casegen._base import limits
from casegen._base.errors import LimitError
from casegen._base.lazy import lazy
from casegen._core.algebra.ring import Polynomial, Ring, joined, ring_of, to_flint, to_fraction

_LONG = 20  # terms; from here on, a hash comes from a value and not from the text
_HASH_MODULUS = 251  # keeps the coordinates small at which that value is taken
# Factoring cannot be interrupted, so it is not begun past this many terms, or past fewer of a high degree.
_TOO_LONG_TO_FACTOR = 2000
_TOO_LONG_AT_HIGH_DEGREE, _HIGH_DEGREE = 100, 60
_TERM_BOUND_SLACK = 50  # a bound on a product's terms may be far too high, so it may pass the limit by this factor


class Ratio:
    """`num / den`, coprime, with the leading coefficient of `den` equal to 1.

    >>> l, h = Ratio.symbol("l"), Ratio.symbol("h")
    >>> (l**2 - h**2) / (l - h) == l + h
    True
    """

    def __init__(self, ring: Ring, num: Polynomial, den: Polynomial | None = None) -> None:
        if den is None or den is ring.one:
            den = ring.one
        elif den.is_zero():
            raise ZeroDivisionError
        elif den.is_constant():
            num, den = num if den.is_one() else num / den.leading_coefficient(), ring.one
        else:
            common = num.gcd(den)
            common *= den.leading_coefficient()
            num, den = num / common, den / common
        self.ring = ring
        self.num = num
        self.den = den

    @staticmethod
    def of(value: "Ratio | int | Fraction") -> "Ratio":
        if isinstance(value, Ratio):
            return value
        ring = ring_of(())
        return Ratio(ring, ring.constant(value))

    @staticmethod
    @lru_cache(maxsize=5000)
    def symbol(name: str) -> "Ratio":
        ring = ring_of((name,))
        return Ratio(ring, ring.generator(name))

    @lazy
    def _text(self) -> str:
        return str(self.num) if self.den.is_one() else f"({self.num})/({self.den})"

    def __repr__(self) -> str:
        return self._text

    def __hash__(self) -> int:
        return self._hash

    @lazy
    def _hash(self) -> int:
        """It must not depend on the ring. A long polynomial is quicker to evaluate than to print."""
        if len(self.num) < _LONG:
            return hash(self._text)
        point = [to_flint(hash(name) % _HASH_MODULUS) for name in (*self.ring.names, "#")]
        return hash((self.num(*point), self.den(*point)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Ratio):
            return False
        if self.ring is other.ring:
            return bool(self.num == other.num and self.den == other.den)
        return len(self.num) == len(other.num) and self._hash == other._hash and self._text == other._text

    def __bool__(self) -> bool:
        return not self.num.is_zero()

    def _aligned(self, other: "Ratio | int | Fraction") -> tuple[Ring, Polynomial, Polynomial, Polynomial, Polynomial]:
        if not isinstance(other, Ratio):
            return self.ring, self.num, self.den, self.ring.constant(other), self.ring.one
        if self.ring is other.ring:
            return self.ring, self.num, self.den, other.num, other.den
        ring = joined(self.ring, other.ring)
        return ring, *self._in(ring), *other._in(ring)

    def widened(self, ring: Ring) -> "Ratio":
        """The same function in a ring that holds `ring` too, which spares converting it at each use."""
        ring = joined(self.ring, ring)
        return Ratio(ring, *self._in(ring))

    def _in(self, ring: Ring) -> tuple[Polynomial, Polynomial]:
        if ring is self.ring:
            return self.num, self.den
        if self.is_symbol:
            return ring.generator(min(self.names)), ring.one
        return ring.embed(self.num), ring.one if self.den.is_one() else ring.embed(self.den)

    def __add__(self, other: "Ratio | int | Fraction") -> "Ratio":
        if self is ZERO or other is ZERO:
            return self if other is ZERO else Ratio.of(other)
        ring, a, b, c, d = self._aligned(other)
        if b == d:
            return Ratio(ring, a + c, b)
        return Ratio(ring, _product(a, d) + _product(c, b), _product(b, d))

    __radd__ = __add__

    def __neg__(self) -> "Ratio":
        negative = Ratio(self.ring, -self.num)
        negative.den = self.den  # still in lowest terms
        return negative

    def __sub__(self, other: "Ratio | int | Fraction") -> "Ratio":
        ring, a, b, c, d = self._aligned(other)
        if b == d:
            return Ratio(ring, a - c, b)
        return Ratio(ring, _product(a, d) - _product(c, b), _product(b, d))

    def __rsub__(self, other: int | Fraction) -> "Ratio":
        return -self + other

    def __mul__(self, other: "Ratio | int | Fraction") -> "Ratio":
        if other is ONE or self is ONE:
            return self if other is ONE else Ratio.of(other)
        ring, a, b, c, d = self._aligned(other)
        return Ratio(ring, _product(a, c), _product(b, d))

    __rmul__ = __mul__

    def __truediv__(self, other: "Ratio | int | Fraction") -> "Ratio":
        if other is ONE:
            return self
        ring, a, b, c, d = self._aligned(other)
        return Ratio(ring, _product(a, d), _product(b, c))

    def __pow__(self, exponent: int) -> "Ratio":
        if abs(exponent) > limits.DEGREE:
            raise LimitError(f"the exponent {exponent} is past the limit of {limits.DEGREE}")
        num, den = self.ring.one, self.ring.one
        for _ in range(abs(exponent)):
            num, den = _product(num, self.num), _product(den, self.den)
        return Ratio(self.ring, num, den) if exponent >= 0 else Ratio(self.ring, den, num)

    @lazy
    def names(self) -> frozenset[str]:
        """The generators that occur."""
        names = frozenset(compress(self.ring.names, self.num.degrees())) if self else frozenset()
        return names if self.den.is_one() else names.union(compress(self.ring.names, self.den.degrees()))

    @property
    def constant(self) -> Fraction | None:
        """The value, if it is a number."""
        return None if self.names else to_fraction(self.num.leading_coefficient())

    @lazy
    def is_symbol(self) -> bool:
        return len(self.num) == 1 and self.is_linear and self.num.leading_coefficient() == 1 and len(self.names) == 1

    @property
    def is_linear(self) -> bool:
        """Whether it is a polynomial of degree 1 or less."""
        return self.den.is_one() and self.num.total_degree() <= 1

    @property
    def numerator(self) -> "Ratio":
        return self if self.den.is_one() else Ratio(self.ring, self.num)

    @property
    def denominator(self) -> "Ratio":
        return Ratio(self.ring, self.den)

    def degree(self, names: Iterable[str]) -> float:
        """The total degree in `names`; infinite if the denominator has one of them."""
        positions = [self.ring.index[name] for name in names if name in self.names]
        if not positions:
            return 0
        below = self.den.degrees()
        if any(below[position] for position in positions):
            return float("inf")
        return max(int(sum(powers[position] for position in positions)) for powers in self.num.monoms())

    def collect(self, names: Iterable[str]) -> "dict[tuple[int, ...], Ratio]":
        """The coefficient of each product of powers of `names`, which the denominator must not have."""
        positions = [self.ring.index.get(name, -1) for name in names]
        groups: dict[tuple[int, ...], dict[tuple[int, ...], object]] = {}
        for powers, coefficient in self.num.terms():
            rest = list(powers)
            for position in positions:
                rest[position] = 0
            groups.setdefault(tuple(int(powers[position]) for position in positions), {})[tuple(rest)] = coefficient
        return {key: Ratio(self.ring, self.ring.context.from_dict(group), self.den) for key, group in groups.items()}

    def coefficients(self, name: str) -> "dict[int, Ratio]":
        """The coefficient of each power of `name`."""
        return {power: coefficient for (power,), coefficient in self.collect([name]).items()}

    def terms(self) -> "list[tuple[Fraction, Ratio]]":
        """Numbers and unit terms, such as L/v or 1/(a + b), whose products add up to this."""
        return self._terms

    @lazy
    def _terms(self) -> "list[tuple[Fraction, Ratio]]":
        if self.is_linear:  # most walls are, and each symbol is made only once
            symbols = map(Ratio.symbol, compress(self.ring.names, self.num.degrees()))
            return list(zip(map(to_fraction, self.num.coeffs()), [*symbols, ONE], strict=False))
        whole, rest = divmod(self.num, self.den)
        return [
            (to_fraction(coefficient), Ratio(self.ring, self.ring.context.term(1, powers), den))
            for num, den in ((whole, None), (rest, self.den))
            for powers, coefficient in num.terms()
        ]

    def sides(self) -> "tuple[Ratio, Ratio]":
        """Sums of positive terms, the second less the first of which is this."""
        small = sum((term * -number for number, term in self.terms() if number < 0), Ratio.of(0))
        return small, self + small

    def powers(self) -> dict[str, int]:
        """The exponent of each name in the leading term."""
        pairs = zip(self.ring.names, self.num.monomial(0), self.den.monomial(0), strict=False)
        return {name: int(above - below) for name, above, below in pairs if above != below}

    def factors(self) -> "tuple[Fraction, list[tuple[Ratio, int]]]":
        """A number, and irreducible polynomials with their exponents (negative for the denominator)."""
        (above, upper), (below, lower) = factored(self.num), factored(self.den)
        found = [(Ratio(self.ring, base), int(power)) for base, power in upper]
        found += [(Ratio(self.ring, base), -int(power)) for base, power in lower]
        return to_fraction(above / below), sorted(found, key=lambda factor: repr(factor[0]))

    def primitive(self) -> "Ratio":
        """The positive multiple whose numerator has coprime integer coefficients."""
        return self / content(self.num) if self else self

    @staticmethod
    def linear(coefficients: Mapping[str, int], constant: int = 0) -> "Ratio":
        """The linear form with these coefficients, made in one step."""
        ring = ring_of(coefficients)
        terms = (ring.generator(name) * number for name, number in coefficients.items() if number)
        return Ratio(ring, sum(terms, ring.constant(constant)))

    def derivative(self, name: str) -> "Ratio":
        if name not in self.names:
            return ZERO
        position = self.ring.index[name]
        if self.den.is_one():
            return Ratio(self.ring, self.num.derivative(position))
        num = self.num.derivative(position) * self.den - self.num * self.den.derivative(position)
        return Ratio(self.ring, num, self.den * self.den)

    def antiderivative(self, name: str) -> "Ratio":
        """For a polynomial in `name`."""
        ring = joined(self.ring, ring_of((name,)))
        return Ratio(ring, ring.embed(self.num).integral(ring.index[name]), ring.embed(self.den))

    def substitute(self, values: "Mapping[str, Ratio]") -> "Ratio":
        """Replace all the names at once. Raises ZeroDivisionError at a pole."""
        used = {name: value for name, value in values.items() if name in self.names}
        if not used:
            return self
        ring = ring_of([*(self.names - used.keys()), *(name for value in used.values() for name in value.names)])
        if all(value.den.is_one() for value in used.values()):
            zero = ring.constant(0)
            images = []
            for name in (*self.ring.names, "#"):
                if name in used:
                    images.append(ring.embed(used[name].num))
                else:
                    images.append(ring.generator(name) if name in self.names else zero)
            return Ratio(ring, *(part.compose(*images, ctx=ring.context) for part in (self.num, self.den)))
        return self.numerator._substitute_fractions(used) / self.denominator._substitute_fractions(used)

    def _substitute_fractions(self, values: "Mapping[str, Ratio]") -> "Ratio":
        total = Ratio.of(0)
        for powers, coefficient in self.collect(values).items():
            for value, power in zip(values.values(), powers, strict=True):
                coefficient *= value**power
            total += coefficient
        return total

    def at(self, point: Mapping[str, Fraction]) -> Fraction:
        """The value. Raises ZeroDivisionError at a pole."""
        num, den, used = self.num, self.den, self.names
        values = [*[to_flint(point[name]) if name in used else _NOUGHT for name in self.ring.names], _NOUGHT]
        return to_fraction(num(*values) if den.is_one() else num(*values) / den(*values))

    @lazy
    def trimmed(self) -> tuple[Ring, Polynomial, Polynomial]:
        """The smallest ring that holds this, and the numerator and denominator in it."""
        ring = ring_of(self.names)
        return ring, *self._in(ring)

    @lazy
    def atom_names(self) -> list[str]:
        """The generators that stand for other formulas: see `formula.atom`."""
        return sorted(self.names & self.ring.atoms) if self.ring.atoms else []


_NOUGHT = to_flint(0)
ZERO = Ratio.of(0)
ONE = Ratio.of(1)


def factored(polynomial: Polynomial) -> tuple[Any, list[tuple[Polynomial, int]]]:
    """A number and irreducible factors. A huge polynomial is left whole, as nothing can interrupt FLINT."""
    size, degree = len(polynomial), polynomial.total_degree()
    if degree == 1 or size > _TOO_LONG_TO_FACTOR or (size > _TOO_LONG_AT_HIGH_DEGREE and degree > _HIGH_DEGREE):
        number = to_flint(content(polynomial)) * (1 if polynomial.leading_coefficient() > 0 else -1)
        return number, [(polynomial / number, 1)]
    return polynomial.factor()


def content(polynomial: Polynomial) -> Fraction:
    """The positive number that leaves coprime integer coefficients when divided out."""
    coefficients = polynomial.coeffs()
    return Fraction(gcd(*(int(c.p) for c in coefficients)), lcm(*(int(c.q) for c in coefficients)))


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    """The product, unless it would be past the limits on size."""
    if right.is_one() or left.is_one():
        return left if right.is_one() else right
    degree = int(left.total_degree() + right.total_degree())
    if degree > limits.DEGREE:
        raise LimitError(f"a polynomial here is past the limit of degree {limits.DEGREE}")
    if len(left) * len(right) > limits.POLYNOMIAL_TERMS:
        limits.check_time()
        used = sum(a > 0 or b > 0 for a, b in zip(left.degrees(), right.degrees(), strict=True))
        if min(len(left) * len(right), comb(degree + used, used)) > _TERM_BOUND_SLACK * limits.POLYNOMIAL_TERMS:
            raise _too_many_terms()
    product = left * right
    if len(product) > limits.POLYNOMIAL_TERMS:
        raise _too_many_terms()
    size = len(product)
    if not size:
        return product
    bits = max(product.coefficient(0).height_bits(), product.coefficient(size - 1).height_bits())
    if bits > limits.COEFFICIENT_BITS:
        raise LimitError(f"a number here is past the size limit of {limits.COEFFICIENT_BITS:,} bits")
    return product


def _too_many_terms() -> LimitError:
    return LimitError(f"a polynomial here is past the limit of {limits.POLYNOMIAL_TERMS:,} terms")
