"""Polynomial rings over the rationals, by the names of their generators."""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from casegen._base.lazy import lazy

Polynomial: TypeAlias = fmpq_mpoly


class Ring:
    """The polynomials over the rationals in these `names`, in lexicographic order."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names = names
        self.index = {name: position for position, name in enumerate(names)}
        self.atoms = frozenset(name for name in names if name.startswith("@"))
        # FLINT takes ASCII names only, and at least one.
        escaped = [name if name.isascii() else name.encode("unicode_escape").decode("ascii") for name in names]
        self.context = fmpq_mpoly_ctx.get((*escaped, "#"), "lex")
        self.one: Polynomial = self.context.constant(1)
        self._positions: dict[fmpq_mpoly_ctx, dict[int, int]] = {}

    @lazy
    def generators(self) -> list[Polynomial]:
        return list(self.context.gens())

    def generator(self, name: str) -> Polynomial:
        return self.context.gen(self.index[name])

    def constant(self, value: int | Fraction) -> Polynomial:
        return self.context.constant(value if isinstance(value, int) else to_flint(value))

    def embed(self, polynomial: Polynomial) -> Polynomial:
        """The same polynomial in this ring, which must have all the names that it uses."""
        source = polynomial.context()
        if source is self.context:
            return polynomial
        if polynomial.is_constant():
            return self.context.constant(polynomial.leading_coefficient())
        if source not in self._positions:
            own = {name: position for position, name in enumerate(self.context.names())}
            self._positions[source] = {k: own[name] for k, name in enumerate(source.names()) if name in own}
        return polynomial.project_to_context(self.context, self._positions[source])


def ring_of(names: Iterable[str]) -> Ring:
    """Generators are sorted, so a polynomial prints the same in every ring that holds it."""
    return _ring(frozenset(names))


@lru_cache(maxsize=20_000)
def _ring(names: frozenset[str]) -> Ring:
    return Ring(tuple(sorted(names)))


@lru_cache(maxsize=5000)
def joined(first: Ring, second: Ring) -> Ring:
    """The smallest ring that holds both."""
    return ring_of(first.names + second.names)


def to_flint(value: int | Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def to_fraction(value: fmpq) -> Fraction:
    below = int(value.q)
    return Fraction(int(value.p)) if below == 1 else Fraction(int(value.p), below)
