"""The largest relative error of a printed formula over its region."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import islice

import numpy as np

from casegen._algebra.formula import BINDERS, Formula, as_node, atoms_of, unwrapped
from casegen._algebra.numeric import Point, value_at
from casegen._algebra.ratio import Ratio
from casegen._base.errors import LimitError
from casegen._check.comparison import Comparison, Witness
from casegen._check.digits import relative_error
from casegen._check.pieces import Piece, are_whole
from casegen._geometry.points import all_positive

_REACH = 9  # the search moves a parameter by at most this power of e
_QUICK_POINTS = 8


def size_of(witness: Witness) -> float:
    """A formula that has no value counts as 100% off."""
    return relative_error(witness.printed.number, witness.derived.number) if witness.printed else 1.0


def worst_point(comparison: Comparison, is_thorough: bool = False) -> Witness | None:
    """Sample each piece, then climb from the worst samples by SLSQP in the logarithms of the parameters.

    This finds a lower bound: the error is at least this large.
    """
    found = []
    for piece in comparison.unproved:
        points = islice(comparison.points(piece), None if is_thorough else _QUICK_POINTS)
        found.append(sorted(filter(None, (witness_at(comparison, piece, point) for point in points)), key=size_of))
    starts = sorted((witness for each in found for witness in each[-3 if is_thorough else -1 :]), key=size_of)
    climbed = [top for start in starts[0 if is_thorough else -2 :] for top in _climbed(comparison, start)]
    return max([*starts, *climbed], key=size_of, default=None)


def witness_at(comparison: Comparison, piece: Piece, point: Point) -> Witness | None:
    with suppress(LimitError):
        derived, printed = comparison.values_at(piece, point)
        if derived is not None and printed is not None:
            return Witness(piece, point, derived, printed)
    return None


def _climbed(comparison: Comparison, start: Witness) -> Iterator[Witness]:
    from scipy.optimize import minimize  # slow to import

    piece, names = start.piece, list(start.point)
    if not names or len(piece.values) < 2 or any(map(_is_slow, piece.values)) or not 0 < size_of(start) < 10:
        return
    origin = np.log([float(start.point[name]) for name in names])

    def point_at(shift: np.ndarray) -> Point:
        return {name: Fraction(float(value)) for name, value in zip(names, np.exp(origin + shift), strict=True)}

    def loss(shift: np.ndarray) -> float:
        witness = witness_at(comparison, piece, point_at(shift))
        return -float(np.log(size_of(witness) + 1e-300)) if witness else 700.0

    def margins(shift: np.ndarray) -> list[float]:
        point = point_at(shift)
        return [float(value.number) if (value := value_at(wall, point)) else -1.0 for wall in walls]

    walls = piece.region.inequalities()
    with np.errstate(all="ignore"), warnings.catch_warnings(), suppress(OverflowError, ValueError):
        warnings.simplefilter("ignore")
        constraints = [{"type": "ineq", "fun": margins}] if walls else []
        bounds, options = [(-_REACH, _REACH)] * len(names), {"maxiter": 30}
        shift = minimize(loss, 0 * origin, method="SLSQP", bounds=bounds, constraints=constraints, options=options).x
        # The top is often on a wall, or just beyond it, so step back towards the start until it is inside.
        top = point_at(shift)
        for share in (Fraction(1, 10**k) for k in (9, 6, 4, 2, 1)):
            point = {name: _short(top[name] + share * (start.point[name] - top[name])) for name in names}
            point |= {
                name: Fraction(round(point[name])) for whole in comparison.wholes for name in whole.names & point.keys()
            }
            if all_positive(walls, point) and are_whole(comparison.wholes, point):
                yield from filter(None, [witness_at(comparison, piece, point)])
                return


def _short(number: Fraction) -> Fraction:
    return Fraction(f"{float(number):.10g}")


def _is_slow(formula: Formula) -> bool:
    """Whether a value needs a quadrature, a root or a sum."""
    if isinstance(formula, Ratio):
        return any(map(_is_slow, atoms_of(formula).values()))
    return formula.op in BINDERS or any(_is_slow(unwrapped(arg)) for arg in as_node(formula).args)
