"""The walls of a table in floating point. This only suggests points; exact arithmetic decides what they are."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from math import prod
from typing import Any

import numpy as np

from casegen._core.algebra.formula import Formula, atoms_of, parts
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point
from casegen._core.sampler.evaluator import TINY, array_function
from casegen._core.table.symbolic.from_sympy import margin_of
from casegen._core.table.table import Case, Table, holds

TIE = 1e-11  # a height below this may be zero
_LOG_OF_ZERO = -1e4  # its exponential is 0, and unlike minus infinity it may be multiplied by a power of 0


class Chart:
    """The `margins` of some inequalities, on rows of values of the parameters `names`.

    >>> a, b = Ratio.symbol("a"), Ratio.symbol("b")
    >>> Chart([a - b, b * b - a], ["a", "b"]).heights(np.array([[3.0, 1.0]])).round(3)
    array([[ 0.5, -0.5]])
    """

    def __init__(self, margins: Sequence[Ratio], names: Sequence[str]) -> None:
        self.margins = list(margins)
        self._names = list(names)
        self._atoms = {name: node for margin in margins for name, node in atoms_of(margin).items()}
        polynomials = [_terms(margin)[side] for side in (0, 1) for margin in margins]
        monomials = list(dict.fromkeys(powers for terms in polynomials for powers in terms))
        columns = [*names, *self._atoms]
        self._powers = np.zeros((len(columns), len(monomials)))
        for position, powers in enumerate(monomials):
            for name, power in powers:
                self._powers[columns.index(name), position] = power
        entries = [[terms.get(powers, 0.0) for terms in polynomials] for powers in monomials]
        self._coefficients = np.array(entries).reshape(len(monomials), len(polynomials))
        self._magnitudes = np.abs(self._coefficients)

    def _monomials(self, rows: np.ndarray) -> np.ndarray:
        """Each product of powers at each row, by one matrix product of the logarithms."""
        if not self._atoms:
            return np.exp(np.fmax(np.log(rows), _LOG_OF_ZERO) @ self._powers)
        columns = dict(zip(self._names, rows.T, strict=True))
        atoms = [np.broadcast_to(_floats(node, columns), len(rows)) for node in self._atoms.values()]
        rows = np.column_stack([rows, *atoms])
        sizes = np.exp(np.fmax(np.log(np.abs(rows)), _LOG_OF_ZERO) @ self._powers)
        signs = 1 - 2 * ((rows < 0) @ self._powers % 2)
        return np.where(np.isnan(rows) @ self._powers, np.nan, sizes * signs)

    def numerators(self, rows: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.nan_to_num(self._monomials(rows)) @ self._coefficients[:, : len(self.margins)]

    def heights(self, rows: np.ndarray) -> np.ndarray:
        """Each margin over the sum of the sizes of its terms, so from -1 to 1. NaN where it has no value."""
        with np.errstate(all="ignore"):
            monomials = self._monomials(rows)
            missing = ~np.isfinite(monomials)
            monomials[missing] = 0
            relative = monomials @ self._coefficients / np.maximum(np.abs(monomials) @ self._magnitudes, TINY)
            if missing.any():
                relative[missing @ self._magnitudes > 0] = np.nan
            above, below = relative[:, : len(self.margins)], relative[:, len(self.margins) :]
            return np.where(np.abs(below) > TIE, above * np.sign(below), np.nan)


class Locator:
    """Which cases of a table hold at a point."""

    def __init__(self, table: Table) -> None:
        self.table = table
        margins = list(dict.fromkeys(margin_of(condition) for case in table.cases for condition in case.conditions))
        position = {margin: column for column, margin in enumerate(margins)}
        self.chart = Chart(margins, table.parameters)
        self.columns = [[position[margin_of(condition)] for condition in case.conditions] for case in table.cases]
        self.uses = np.zeros((len(margins), len(table.cases)))
        for number, columns in enumerate(self.columns):
            self.uses[columns, number] = 1

    def heights(self, point: Point) -> np.ndarray:
        return self.chart.heights(np.array([[float(point[name]) for name in self.table.parameters]]))[0]

    def touched(self, heights: np.ndarray) -> np.ndarray:
        """For each case, whether floats leave it possible that the point is in it or on its walls."""
        return (heights < -TIE) @ self.uses == 0

    def is_at_a_pole(self, point: Point) -> bool:
        """Whether some condition, such as L/v <= t, has no value."""
        return bool(np.isnan(self.heights(point)).any())

    def owners(self, point: Point, closed: bool = False) -> list[Case]:
        heights, found = self.heights(point), []
        for number in np.flatnonzero(self.touched(heights)):
            case, is_clear = self.table.cases[number], heights[self.columns[number]] > TIE
            doubtful = (condition for condition, clear in zip(case.conditions, is_clear, strict=True) if not clear)
            if holds(doubtful, point, closed):
                found.append(case)
        return found


@lru_cache(maxsize=20_000)
def _terms(ratio: Ratio) -> list[dict[tuple[tuple[str, int], ...], float]]:
    """For the numerator and for the denominator, the coefficient of each product of powers."""
    sides = []
    for side in (ratio.numerator, ratio.denominator):
        coefficients = {}
        for number, monomial in side.terms():
            powers = tuple((name, power) for name, power in monomial.powers().items() if power)
            coefficients[powers] = float(number)
        sides.append(coefficients)
    return sides


def _floats(formula: Formula, columns: Mapping[str, np.ndarray]) -> Any:
    if not isinstance(formula, Ratio):
        return array_function(formula.op)(*(_floats(part, columns) for part in parts(formula)))
    values = {**columns, **{name: _floats(node, columns) for name, node in atoms_of(formula).items()}}

    def polynomial(terms: dict[tuple[tuple[str, int], ...], float]) -> Any:
        return sum(number * prod(values[name] ** power for name, power in powers) for powers, number in terms.items())

    above, below = map(polynomial, _terms(formula))
    return above / below
