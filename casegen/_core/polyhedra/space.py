"""Coordinates in which the walls between cases are flat.

Each term that a wall has, such as l, L/vx or H*th, is a non-negative coordinate of its own.
Coordinate 0 is the constant 1, which makes every region a cone.
"""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

from flint import fmpq_mat

from casegen._core.algebra.formula import as_ratio, atoms_of, parts
from casegen._core.algebra.ratio import ONE, Ratio
from casegen._core.algebra.ring import to_flint
from casegen._core.polyhedra.cone import Row, axes_in, entry, integer_row

_NOUGHT = Fraction(0)  # made once, as most entries of a vector are zero


class Space:
    """The `coordinates` met so far, which all the regions of one derivation share.

    >>> L, v, h = map(Ratio.symbol, "Lvh")
    >>> space = Space()
    >>> space.row(h * 2 - L / v), space.coordinates
    ((0, 2, -1), [1, h, (L)/(v)])
    """

    def __init__(self) -> None:
        self.coordinates: list[Ratio] = [ONE]
        self.is_plain = True  # whether every coordinate is a parameter
        self._axes = {ONE: 0}
        self._rows: dict[Ratio, Row] = {}
        self._ratios: dict[Row, Ratio] = {}
        self._independent: dict[frozenset[int], bool] = {}

    def axis(self, term: Ratio) -> int:
        """The term's position, which it is given when it is first met."""
        if term not in self._axes:
            self._axes[term] = len(self.coordinates)
            self.coordinates.append(term)
            self.is_plain &= term.is_symbol and not term.atom_names
        return self._axes[term]

    def vector(self, terms: Iterable[tuple[Fraction, Ratio]]) -> list[Fraction]:
        """The coefficient of each coordinate in a sum of non-negative terms."""
        entries = {self.axis(term): number for number, term in terms}
        return [entries.get(axis, _NOUGHT) for axis in range(max(entries, default=-1) + 1)]

    def row(self, ratio: Ratio) -> Row:
        """The row for `ratio` >= 0, whose terms are non-negative."""
        if ratio not in self._rows:
            self._rows[ratio] = integer_row(self.vector(ratio.terms()))
        return self._rows[ratio]

    def ratio(self, row: Row) -> Ratio:
        """The expression that the row stands for."""
        if row not in self._ratios:
            terms = [(entry(row, axis), term) for axis, term in enumerate(self.coordinates) if axis]
            if self.is_plain:
                self._ratios[row] = Ratio.linear({min(term.names): number for number, term in terms}, entry(row, 0))
            else:
                self._ratios[row] = sum((term * number for number, term in terms if number), Ratio.of(entry(row, 0)))
        return self._ratios[row]

    def are_independent(self, rows: Iterable[Row]) -> bool:
        """Whether the coordinates that `rows` use can take any positive values together."""
        if self.is_plain:
            return True
        axes = frozenset(axes_in(rows) - {0})
        if axes not in self._independent:
            self._independent[axes] = independent([self.coordinates[axis] for axis in axes])
        return self._independent[axes]


@lru_cache(maxsize=5000)
def exponents(term: Ratio) -> dict[str, Fraction] | None:
    """The exponent of each parameter in a product of powers, such as sqrt(H/a)/v. None for any other term."""
    if len(term.num) != 1 or len(term.den) != 1:
        return None
    atoms, found = atoms_of(term), defaultdict[str, Fraction](Fraction)
    for name, power in term.powers().items():
        if name not in atoms:
            found[name] += power
            continue
        if atoms[name].op != "pow":
            return None
        base, exponent = map(as_ratio, parts(atoms[name]))
        inner = exponents(base) if base.num.leading_coefficient() > 0 else None
        if inner is None or exponent.constant is None:
            return None
        for parameter, times in inner.items():
            found[parameter] += times * exponent.constant * power
    return dict(found)


def independent(terms: list[Ratio]) -> bool:
    """Whether the terms are products of powers of parameters, and none is such a product of the others."""
    return _independent(frozenset(terms)) and len(set(terms)) == len(terms)


@lru_cache(maxsize=5000)
def _independent(terms: frozenset[Ratio]) -> bool:
    powers = [found for term in terms if (found := exponents(term)) is not None]
    names = sorted({name for term in powers for name in term})
    entries = [to_flint(term.get(name, 0)) for term in powers for name in names]
    return len(powers) == len(terms) and fmpq_mat(len(powers), len(names), entries).rank() == len(terms)
