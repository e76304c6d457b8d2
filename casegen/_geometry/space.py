"""Coordinates in which the walls between cases are flat.

Each term that a wall has, such as l, L/vx or H*th, is a non-negative coordinate of its own.
Coordinate 0 is the constant 1, which makes every region a cone.
"""

from collections.abc import Iterable
from fractions import Fraction

from flint import fmpz_mat

from casegen._algebra.formula import atoms_of
from casegen._algebra.ratio import ONE, ZERO, Ratio
from casegen._geometry.cone import Row, integer_row


class Space:
    def __init__(self) -> None:
        self.coordinates: list[Ratio] = [ONE]
        self._axes = {ONE: 0}
        self._rows: dict[Ratio, Row] = {}
        self._ratios: dict[Row, Ratio] = {}
        self._independent: dict[frozenset[int], bool] = {}

    def axis(self, term: Ratio) -> int:
        if term not in self._axes:
            self._axes[term] = len(self.coordinates)
            self.coordinates.append(term)
        return self._axes[term]

    def vector(self, terms: Iterable[tuple[Fraction, Ratio]]) -> list[Fraction]:
        """The coefficient of each coordinate in a sum of non-negative terms."""
        entries = {self.axis(term): number for number, term in terms}
        return [entries.get(axis, Fraction(0)) for axis in range(max(entries, default=-1) + 1)]

    def row(self, ratio: Ratio) -> Row:
        if ratio not in self._rows:
            self._rows[ratio] = integer_row(self.vector(ratio.terms()))
        return self._rows[ratio]

    def ratio(self, row: Row) -> Ratio:
        if row not in self._ratios:
            pairs = zip(row, self.coordinates, strict=False)
            self._ratios[row] = sum((term * number for number, term in pairs if number), ZERO)
        return self._ratios[row]

    def faithful(self, rows: Iterable[Row]) -> bool:
        """Whether the coordinates that `rows` use can take any positive values together."""
        axes = frozenset(axis for row in rows for axis, number in enumerate(row) if number and axis)
        if axes not in self._independent:
            self._independent[axes] = independent([self.coordinates[axis] for axis in axes])
        return self._independent[axes]


def independent(terms: list[Ratio]) -> bool:
    """Whether the terms are products of powers of parameters, and none is such a product of the others."""
    if any(len(term.den) > 1 or atoms_of(term) for term in terms):
        return False
    powers = [term.powers() for term in terms]
    names = sorted({name for term in powers for name in term})
    return not terms or fmpz_mat([[term.get(name, 0) for name in names] for term in powers]).rank() == len(terms)
