"""The largest relative error of a printed formula over its region.

The search visits only short decimals, and compares exact or ball values. So it ends at one point on every machine.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import islice

from casegen._base import limits
from casegen._base.errors import LimitError
from casegen._check.claims.digits import LARGEST_SHOWN, relative_error
from casegen._check.deciding.comparison import Comparison, Witness
from casegen._check.deciding.pieces import ClaimedPiece, are_whole
from casegen._core.algebra.formula import BINDERS, Formula, as_node, atoms_of, free_names, unwrapped
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point, value_at
from casegen._core.polyhedra.curved.points import all_positive
from casegen._core.table.values import decimal_text

_QUICK_POINTS = 8  # of each piece, unless the search is thorough: they only pick where to start
_THOROUGH_STARTS = 3  # of each piece, as its error may have several peaks
_QUICK_CLIMBS = 2  # in all, from the worst pieces: the size then only ranks a refutation
_FACTORS = [1 + Fraction(4) ** k for k in range(1, -9, -1)]  # of one move: from 5 down to 1.000015
_REACH = 10**4  # the factor by which a parameter may leave its start; a limit at 0 or infinity is then met to 4 digits
_LEAST_GAIN = 1 + 1e-6  # a size is printed to two digits, so a move must add more than this to be worth making
_MOST_VALUES = 600  # in one climb: more would get nearer to the top, at an exact value each
_DIGITS = 10  # of a parameter: few enough to keep exact values quick, and to print a witness in full


def size_of(witness: Witness) -> float:
    """A formula that has no value counts as 100% off."""
    return relative_error(witness.printed.number, witness.derived.number) if witness.printed else 1.0


def worst_point(comparison: Comparison, is_thorough: bool = False) -> Witness | None:
    """Sample each piece, then climb from the worst samples.

    This finds a lower bound: the error is at least this large.
    """
    starts = []
    for piece in comparison.unproved:
        points = islice(comparison.points(piece), None if is_thorough else _QUICK_POINTS)
        witnesses = (witness_at(comparison, piece, point) for point in points)
        worst_last = sorted(filter(None, witnesses), key=size_of)
        starts += worst_last[-_THOROUGH_STARTS:] if is_thorough else worst_last[-1:]
    starts.sort(key=size_of)
    if not is_thorough:
        starts = starts[-_QUICK_CLIMBS:]
    climbed = [_local_worst(comparison, start) for start in starts]
    return max(climbed, key=size_of, default=None)


def witness_at(comparison: Comparison, piece: ClaimedPiece, point: Point) -> Witness | None:
    with suppress(LimitError):
        derived, printed = comparison.values_at(piece, point)
        if derived is not None and printed is not None:
            return Witness(piece, point, derived, printed)
    return None


def _local_worst(comparison: Comparison, start: Witness) -> Witness:
    """A compass search: make the best move by one factor until none gains, and then take a smaller factor."""
    piece, top = start.piece, start
    if len(piece.values) < 2 or any(map(_is_slow, piece.values)):
        return start
    seen = {tuple(start.point.values())}
    for factor in _FACTORS:
        while 0 < size_of(top) <= LARGEST_SHOWN and len(seen) < _MOST_VALUES:
            limits.check_time()
            found = []
            for point in _neighbours(comparison, top, factor):
                if (key := tuple(point.values())) not in seen and _is_in_reach(point, start.point):
                    seen.add(key)
                    found.append(witness_at(comparison, piece, point))
            best = max(filter(None, found), key=size_of, default=top)
            if size_of(best) <= size_of(top) * _LEAST_GAIN:
                break
            top = best
    return top


def _neighbours(comparison: Comparison, here: Witness, factor: Fraction) -> Iterator[Point]:
    """The points inside the piece at which one parameter is larger or smaller by the factor."""
    walls = here.piece.region.inequalities()
    sizes = {name for whole in comparison.wholes for name in whole.names}
    for name, value in here.point.items():
        for moved in (value * factor, value / factor):
            point = {**here.point, name: Fraction(round(moved)) if name in sizes else _short(moved)}
            inside = _along_walls(walls, here.point, point, here.point.keys() - sizes - {name})
            yield from (each for each in inside if are_whole(comparison.wholes, each))


def _along_walls(walls: list[Ratio], here: Point, point: Point, movable: set[str]) -> Iterator[Point]:
    """The top is often on a wall, so a move that crosses one takes another parameter along, to keep its distance."""
    crossed = next((wall for wall in walls if not all_positive([wall], point)), None)
    if crossed is None:
        yield point
        return
    for name in sorted(movable & free_names(crossed)):
        further = {**point, name: point[name] * _FACTORS[-1]}
        wanted, margin, changed = (value_at(crossed, at) for at in (here, point, further))
        if wanted and margin and changed and changed.number != margin.number:
            slope = (changed.number - margin.number) / (further[name] - point[name])
            restored = {**point, name: _short(point[name] + (wanted.number - margin.number) / slope)}
            if restored[name] > 0:
                yield from _along_walls(walls, here, restored, movable - {name})


def _is_in_reach(point: Point, start: Point) -> bool:
    return all(start[name] / _REACH <= value <= start[name] * _REACH for name, value in point.items())


def _short(number: Fraction) -> Fraction:
    return Fraction(decimal_text(number, _DIGITS))


def _is_slow(formula: Formula) -> bool:
    """Whether a value needs a quadrature, a root or a sum."""
    if isinstance(formula, Ratio):
        return any(map(_is_slow, atoms_of(formula).values()))
    return formula.op in BINDERS or any(_is_slow(unwrapped(arg)) for arg in as_node(formula).args)
