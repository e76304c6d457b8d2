"""Polynomial rings over the rationals, by the names of their generators."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from typing import TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

Polynomial: TypeAlias = fmpq_mpoly


class Ring:
    def __init__(self, names: tuple[str, ...]) -> None:
        self.names = names
        self.index = {name: position for position, name in enumerate(names)}
        # FLINT takes ASCII names only, and at least one.
        escaped = tuple(name.encode("unicode_escape").decode("ascii") for name in names)
        self.context = fmpq_mpoly_ctx.get((*escaped, "#"), "lex")
        self.generators: list[Polynomial] = list(self.context.gens())
        self.one: Polynomial = self.context.constant(1)
        self._images: dict[fmpq_mpoly_ctx, list[Polynomial]] = {}

    def generator(self, name: str) -> Polynomial:
        return self.generators[self.index[name]]

    def constant(self, value: int | Fraction) -> Polynomial:
        return self.context.constant(to_flint(value))

    def embed(self, polynomial: Polynomial) -> Polynomial:
        if polynomial.context() is self.context:
            return polynomial
        if polynomial.is_constant():
            return self.context.constant(polynomial.leading_coefficient())
        source = polynomial.context()
        if source not in self._images:
            own, zero = dict(zip(self.context.names(), self.generators, strict=True)), self.context.constant(0)
            self._images[source] = [own.get(name, zero) for name in source.names()]
        return polynomial.compose(*self._images[source], ctx=self.context)


def ring_of(names: Iterable[str]) -> Ring:
    """Generators are sorted, so a polynomial prints the same in every ring that holds it."""
    return _ring(tuple(sorted(set(names))))


@cache
def joined(first: Ring, second: Ring) -> Ring:
    return ring_of(first.names + second.names)


@cache
def _ring(names: tuple[str, ...]) -> Ring:
    return Ring(names)


def to_flint(value: int | Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def to_fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))
