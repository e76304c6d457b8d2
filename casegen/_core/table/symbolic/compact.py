"""Write a rational function as briefly as an author would: factored, grouped, or as powers of its walls."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import compress
from math import prod
from operator import itemgetter, sub
from typing import Any, TypeAlias

import sympy

from casegen._base.lazy import lazy
from casegen._core.algebra.formula import atoms_of, free_names
from casegen._core.algebra.ratio import Ratio, factored
from casegen._core.algebra.ring import Polynomial, Ring, to_flint, to_fraction

_BUDGET = 40_000  # terms factored for one table, after which there is no more searching
_FEW_TERMS = 4  # a cell's short formula is also tried term by term only up to this many
_SHORT = 12  # terms; up to here only the cell's own walls are tried, which is quicker than the whole search
_MOST_TERMS = 150  # a longer polynomial is only factored
_HIGHEST_WALL_POWER = 8  # each power that is tried must be multiplied out
_FEWEST_MATCHES = 3  # terms that a wall's power must cancel; a square of two terms has no more

# The parts of Term.cost, in tenths of a character. They only rank the ways to write one formula.
_CHARACTER_COST = 10  # a digit or a name
_SIGN_COST = 15
_FRACTION_COST = 25
_BRACKETS_COST = 15
_EXPONENT_COST = 7

Base: TypeAlias = "str | tuple[Term, ...] | sympy.Expr"  # a name, a sum, or a finished part


@dataclass(frozen=True, eq=False)
class Term:
    """number * product of base**power."""

    number: Fraction
    factors: tuple[tuple[Base, int], ...]

    @lazy
    def cost(self) -> int:
        """Roughly its printed width, in tenths of a character. Floats would break ties by the Python version."""
        above, below = self.number.as_integer_ratio()
        above = abs(above)
        total = _SIGN_COST
        if above != 1 or not self.factors:
            total += _CHARACTER_COST * len(str(above))
        if below != 1:
            total += _FRACTION_COST + _CHARACTER_COST * len(str(below))
        elif any(power < 0 for _, power in self.factors):
            total += _FRACTION_COST
        for base, power in self.factors:
            total += _BRACKETS_COST + cost_of(base) if isinstance(base, tuple) else _CHARACTER_COST
            if abs(power) != 1:
                total += _EXPONENT_COST
        return total

    @lazy
    def _key(self) -> tuple[int, tuple[int, int], tuple[tuple[Base, int], ...]]:
        number = self.number.as_integer_ratio()
        return hash((number, self.factors)), number, self.factors

    def __hash__(self) -> int:
        return self._key[0]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Term) and self._key == other._key

    def times(self, other: "Term") -> "Term":
        return Term(self.number * other.number, self.factors + other.factors)


def cost_of(terms: Iterable[Term]) -> int:
    """Roughly the printed width of a sum."""
    return sum([term.cost for term in terms])


class Compactor:
    """`walls` are linear forms whose powers are worth trying, such as l + w - h."""

    def __init__(self, walls: Iterable[Ratio]) -> None:
        self._hints = walls
        self.budget = _BUDGET
        self._near: Sequence[Ratio] | None = None
        self._sums: dict[str, tuple[Term, ...]] = {}
        self._factored: dict[tuple[Ring, str], tuple[Any, list[tuple[Polynomial, int]]]] = {}
        self.viewpoint: Mapping[str, Fraction] = {}  # brackets are written so as to be positive here
        self._powers: dict[tuple[Ring, int], list[tuple[Polynomial, dict]]] = {}

    @lazy
    def _walls(self) -> list[Ratio]:
        forms = {wall.numerator.primitive() for wall in set(self._hints) if len(wall.num) > 1}
        return sorted({form if form.num.leading_coefficient() > 0 else -form for form in forms}, key=repr)

    def terms(self, ratio: Ratio) -> tuple[Term, ...]:
        """The shortest sum that was found for `ratio`: one product, or its whole part and the rest."""
        if not ratio.names:
            return (Term(ratio.constant or Fraction(0), ()),)
        ring, num, den = ratio.trimmed
        if len(num) == len(den) == 1:
            return _expanded(ring, num, den)
        candidates: list[tuple[Term, ...]] = [(self.factored(ratio),)]
        if len(den) == 1:
            if len(num) <= _FEW_TERMS or self._near is None:
                candidates.append(_expanded(ring, num, den))
            whole, rest = divmod(num, den)
            if not whole.is_zero() and not rest.is_zero():
                candidates.append(self.terms(Ratio(ring, whole)) + self.terms(Ratio(ring, rest, den)))
            if len(num) <= _MOST_TERMS and any(node.op in ("sin", "cos", "tan") for node in atoms_of(ratio).values()):
                apart = tuple(map(self.factored, _by_lengths(ratio)))
                if 2 * cost_of(apart) <= 3 * min(map(cost_of, candidates)):  # it reads better, even if it is longer
                    candidates = [apart]
        return tuple(map(_without_minus, min(candidates, key=cost_of)))

    def terms_in(self, ratio: Ratio, walls: Sequence[Ratio]) -> tuple[Term, ...]:
        """The same for the formula of a cell. If it is short, only the powers of that cell's `walls` are tried."""
        self._near = walls if len(ratio.num) <= _SHORT else None
        try:
            return self.terms(ratio)
        finally:
            self._near = None

    @staticmethod
    def expanded(polynomial: Ratio) -> tuple[Term, ...]:
        """Each monomial as a term."""
        return _expanded(polynomial.ring, polynomial.num)

    def factored(self, ratio: Ratio) -> Term:
        """`ratio` as one product of irreducible factors, each as short as it was found to be."""
        ring, num, den = ratio.trimmed
        if len(num) == len(den) == 1:
            return _expanded(ring, num, den)[0]
        below = self._product(ring, den)
        inverse = Term(1 / below.number, tuple((base, -power) for base, power in below.factors))
        return self._product(ring, num).times(inverse)

    def _factors(self, ring: Ring, polynomial: Polynomial) -> tuple[Any, list[tuple[Polynomial, int]]]:
        key = (ring, str(polynomial))
        if key not in self._factored:
            self.budget -= len(polynomial)
            self._factored[key] = factored(polynomial)
        return self._factored[key]

    def _product(self, ring: Ring, polynomial: Polynomial) -> Term:
        if len(polynomial) == 1:
            return _expanded(ring, polynomial)[0]
        content, factors = self._factors(ring, polynomial)
        number = to_fraction(content)
        found: list[tuple[Base, int]] = []
        for base, power in sorted(factors, key=lambda factor: str(factor[0])):
            if len(base) == 1:
                found.append((ring.names[ring.generators.index(base)], int(power)))
                continue
            terms = self._sum(ring, base)
            if self._looks_negative(ring, base, terms):
                terms, number = _negated(terms), number * (-1) ** int(power)
            found.append((terms, int(power)))
        return Term(number, tuple(found))

    def _looks_negative(self, ring: Ring, polynomial: Polynomial, terms: tuple[Term, ...]) -> bool:
        if all(
            name in self.viewpoint or not degree for name, degree in zip(ring.names, polynomial.degrees(), strict=False)
        ):
            return polynomial(*(to_flint(self.viewpoint.get(name, 0)) for name in (*ring.names, "#"))) < 0
        return 2 * sum(term.number < 0 for term in terms) > len(terms)

    def _sum(self, ring: Ring, polynomial: Polynomial) -> tuple[Term, ...]:
        """An irreducible polynomial, split in the way that looks shortest one level down."""
        key = str(polynomial)
        if key not in self._sums:
            best = _expanded(ring, polynomial)
            if polynomial.total_degree() > 1 and 2 < len(polynomial) <= _MOST_TERMS and self.budget > 0:
                splits = list(self._splits(ring, polynomial))
                if splits and self._near is not None:
                    power, rest = min(splits, key=lambda split: len(split[1]))
                    best = min(best, (self._product(ring, power), *_expanded(ring, rest)), key=cost_of)
                elif splits:
                    chosen = min(splits, key=lambda split: sum(self._rough_width(ring, part) for part in split))
                    best = min(best, self._joined(ring, chosen), key=cost_of)
            self._sums[key] = best
        return self._sums[key]

    def _rough_width(self, ring: Ring, polynomial: Polynomial) -> int:
        width = len(str(polynomial)) + 3
        if len(polynomial) == 1:
            return width
        monomial = polynomial.term_content()
        if (rest := polynomial / monomial).total_degree() == 1:  # most parts are so, and need no factoring
            return min(width, len(str(monomial)) + len(str(rest)) + 7)
        content, factors = self._factors(ring, polynomial)
        length = len(str(content)) + 3
        for base, power in factors:
            length += len(str(base)) + (3 if len(base) > 1 else 1)  # "*", and brackets round a sum
            if power > 1:
                length += 2  # "^k"
        return min(width, length)

    def _joined(self, ring: Ring, parts: list[Polynomial]) -> tuple[Term, ...]:
        found: list[Term] = []
        for part in parts:
            term = self._product(ring, part)
            options: list[tuple[Term, ...]] = [(term,), _expanded(ring, part)] if len(part) > 1 else [(term,)]
            (base, power), *others = term.factors or [("", 0)]
            if not others and power == 1 and isinstance(base, tuple):
                options.append(tuple(Term(term.number * inner.number, inner.factors) for inner in base))
            found += min(options, key=cost_of)
        return tuple(found)

    def _splits(self, ring: Ring, polynomial: Polynomial) -> Iterator[list[Polynomial]]:
        """Ways to write the polynomial as a sum of shorter ones."""
        terms = _by_powers(polynomial)
        for position in range(len(ring.names) if self._near is None else 0):
            groups: dict[int, dict] = {}
            for powers, coefficient in terms.items():
                groups.setdefault(powers[position], {})[powers] = coefficient
            if 1 < len(groups) < len(terms):
                yield [ring.context.from_dict(group) for group in groups.values()]
            if len(groups) > 2:
                without = ring.context.from_dict(groups[0])
                yield [polynomial - without, without]
        for power, own in self._wall_powers(ring, int(polynomial.total_degree())):
            ratios = [terms[powers] / coefficient for powers, coefficient in own.items() if powers in terms]
            if len(ratios) < _FEWEST_MATCHES:
                continue
            multiple = max(ratios, key=ratios.count)
            if ratios.count(multiple) >= _FEWEST_MATCHES:
                rest = polynomial - multiple * power
                if len(rest) < len(terms):
                    yield [multiple * power, rest]

    def _wall_powers(self, ring: Ring, degree: int) -> list[tuple[Polynomial, dict]]:
        if self._near is not None:
            return _powers_of(self._near, ring, degree)
        if (ring, degree) not in self._powers:
            self._powers[ring, degree] = _powers_of(self._walls, ring, degree)
        return self._powers[ring, degree]


def _powers_of(walls: Iterable[Ratio], ring: Ring, degree: int) -> list[tuple[Polynomial, dict]]:
    """The highest power of each wall that fits this degree, with its terms."""
    found = []
    for wall in walls:
        exponent = degree // int(wall.num.total_degree())
        if len(wall.num) > 1 and wall.names <= set(ring.names) and 2 <= exponent <= _HIGHEST_WALL_POWER:
            power = ring.embed(wall.num) ** exponent
            found.append((power, _by_powers(power)))
    return found


def _by_powers(polynomial: Polynomial) -> dict[tuple[int, ...], Any]:
    return {tuple(map(int, powers)): coefficient for powers, coefficient in polynomial.terms()}  # FLINT's hash slowly


def _expanded(ring: Ring, polynomial: Polynomial, divisor: Polynomial | None = None) -> tuple[Term, ...]:
    """Each monomial as a term, over the monomial `divisor`."""
    if divisor is None and polynomial.total_degree() == 1:  # FLINT is slow to list exponents, and most sums are walls
        factors = [((name, 1),) for name in compress(ring.names, polynomial.degrees())]
        return tuple(map(Term, map(to_fraction, polynomial.coeffs()), [*factors, ()]))
    shift = None if divisor is None else tuple(map(int, divisor.degrees()))
    terms = []
    for monomial, coefficient in zip(polynomial.monoms(), polynomial.coeffs(), strict=True):
        powers = map(int, monomial) if shift is None else map(sub, map(int, monomial), shift)
        terms.append(
            Term(to_fraction(coefficient), tuple(filter(itemgetter(1), zip(ring.names, powers, strict=False))))
        )
    return tuple(terms)


def _negated(terms: tuple[Term, ...]) -> tuple[Term, ...]:
    return tuple(Term(-term.number, term.factors) for term in terms)


def _without_minus(term: Term) -> Term:
    """Move a leading minus into a bracket that has minus signs anyway."""
    if term.number >= 0:
        return term
    brackets = []
    for position, (base, power) in enumerate(term.factors):
        if isinstance(base, tuple) and power % 2:
            negatives = sum(inner.number < 0 for inner in base)
            if negatives:
                brackets.append((negatives / len(base), position, base, power))
    if not brackets:
        return term
    _, position, base, power = max(brackets)  # the one that is most negative; no two have one position
    return Term(-term.number, (*term.factors[:position], (_negated(base), power), *term.factors[position + 1 :]))


def _by_lengths(ratio: Ratio) -> list[Ratio]:
    """A part for each product of the parameters that are in no atom, as in H/2 + L*(1 - sin(a))/(2*cos(a))."""
    inside = set().union(*map(free_names, atoms_of(ratio).values()))
    lengths = sorted(ratio.names - inside - set(ratio.atom_names))
    return [
        prod((Ratio.symbol(name) ** k for name, k in zip(lengths, powers, strict=True)), start=rest) / ratio.denominator
        for powers, rest in ratio.numerator.collect(lengths).items()
    ]
