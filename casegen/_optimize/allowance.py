"""Work that may be given up is counted, not timed, so that every machine gives up at the same place."""

from collections.abc import Sequence
from math import prod

from casegen._base import limits
from casegen._base.errors import Undecided
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point
from casegen._core.polyhedra.curved.decomposition import positive_point, projection

_UNITS_PER_SECOND = 1000  # a unit is about a millisecond of an ordinary processor
_CELLS_PER_UNIT = 5
_DEGREE_OF_A_UNIT = 135  # isolating the roots took 0.4 s at degree 395, and over 27 s at 808: about the sixth power


class Allowance:
    """So many units of work: a `share` of what the limit on seconds would usually allow."""

    def __init__(self, share: float) -> None:
        self._left = share * limits.work_limits().seconds * _UNITS_PER_SECOND

    def spend(self, units: float) -> None:
        self._left -= units
        if self._left < 0:
            raise Undecided("undecided: the proof needs more work than it is allowed")

    def positive_point(self, expressions: Sequence[Ratio], surface: Ratio | None = None) -> Point | None:
        """By cylindrical decomposition, whose work is known from the projection before any cell is visited."""
        levels, _ = projection(expressions, surface)
        cells = prod(1 + len(polynomials) for _, polynomials in levels)
        degree = max((sum(int(p.degree([name])) for p in polynomials) for name, polynomials in levels), default=0)
        self.spend(1 + cells // _CELLS_PER_UNIT + degree**6 // _DEGREE_OF_A_UNIT**6)
        return positive_point(expressions, surface)
