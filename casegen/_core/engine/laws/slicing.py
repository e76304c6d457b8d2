"""Read a CDF, which is given cell by cell, along its threshold: the critical values, and their orderings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from operator import add

from casegen._base.errors import CasegenError, NoTable
from casegen._core.algebra.formula import UNDEFINED, atoms_of, free_names
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.algebra.roots import with_roots_reduced
from casegen._core.engine.context import Context
from casegen._core.polyhedra.cells import envelope, merged, overlay
from casegen._core.polyhedra.cone import Row, eliminated, entry
from casegen._core.polyhedra.piecewise import Cells, jointly
from casegen._core.polyhedra.region import Region

TIME = "#t"


@dataclass(frozen=True)
class Interval:
    """From `start` up to `end`, P(T <= t) is the polynomial `cdf`. The last interval has no end.

    `partial_mean` is E(g where T <= t), if that was asked for.
    """

    start: Ratio
    end: Ratio | None
    cdf: Ratio
    partial_mean: Ratio = ZERO

    def at(self, time: Ratio) -> Ratio:
        return at_time(self.cdf, time)


def at_time(polynomial: Ratio, time: Ratio) -> Ratio:
    return with_roots_reduced(polynomial.substitute({TIME: time}))


def intervals_along(
    threshold: str,
    up_to: Callable[[Ratio], list[Cells]],
    context: Context,
    region: Region,
    place: str,
    signs: tuple[int, ...] = (1, -1),
) -> Cells:
    """For each part of the region, the intervals in order: from the least value, to the last, where the CDF is 1.

    `up_to` gives the CDF at a level, and perhaps a partial mean. The `threshold` is one more parameter, and as
    such it is non-negative, so each of its `signs` is derived by itself.
    """
    known = len(context.open_walls)
    axis = region.space.axis(Ratio.symbol(threshold))
    terms = []
    for sign in signs:
        for cell, values in jointly(region, up_to(Ratio.symbol(threshold) * sign)):
            if UNDEFINED in values:
                raise CasegenError("the time is undefined for some values of the parameters", place)
            if not all(_is_polynomial(value, threshold) for value in values):
                raise NoTable("the distribution of this time is not piecewise polynomial", place)
            is_bent = any(wall.derivative(threshold).constant is None for wall in cell.inequalities())
            if is_bent or any(threshold in free_names(wall) for wall in cell.curved):
                raise _unordered(place)
            if values[0] and cell.is_real:
                terms += _extent(cell, values, threshold, axis, sign)
    context.open_walls[known:] = [wall for wall in context.open_walls[known:] if threshold not in wall.names]
    return merged((cell, _in_order(found, place)) for cell, found in _stacked(region, terms) if cell.is_real)


def _stacked(region: Region, extents: list[tuple[Region, Interval]]) -> Cells:
    """The cells of the region, each with the intervals above it.

    Curved walls are cut first. The flat walls on one side of such a wall often mean nothing on the other.
    """
    curved = [(sorted(part.curved, key=repr), (k,)) for k, (part, _) in enumerate(extents)]
    cells: Cells = []
    for side, chosen in overlay(region, curved, (), add):
        own = [extents[k] for k in chosen]
        hull = side.cut(envelope([part for part, _ in own]).cone.walls()) if own and side is not region else side
        if hull is not None:
            cells += overlay(hull, [(part.cone.walls(), (interval,)) for part, interval in own], (), add)
    return cells


def _is_polynomial(value: object, threshold: str) -> bool:
    if not isinstance(value, Ratio) or threshold in value.denominator.names:
        return False
    return not any(threshold in free_names(node) for node in atoms_of(value).values())


def _unordered(place: str) -> NoTable:
    return NoTable("the critical times cannot be put in order, as the walls between them are not flat", place)


def _extent(
    cell: Region, values: tuple[Ratio, ...], threshold: str, axis: int, sign: int
) -> list[tuple[Region, Interval]]:
    """The cell's extent along the threshold, for each region in which one pair of bounds is the tightest.

    This is a step of Fourier-Motzkin elimination.
    """
    facets = cell.cone.extended(axis + 1).facets
    lower = [row for row in facets if entry(row, axis) > 0]
    upper = [row for row in facets if entry(row, axis) < 0]
    level = Ratio.symbol(threshold)
    polynomials = [value.substitute({threshold: level * sign}) for value in values]

    def bound(row: Row) -> Ratio:
        return (level - cell.space.ratio(row) / row[axis]) * sign

    found = []
    for low, high in product(lower, upper or [()]):
        rows = [eliminated(row, low, axis) for row in facets if row != low]
        if high:
            rows += [eliminated(row, high, axis) for row in upper if row != high]
        part = Region(cell.space).cut([*rows, *cell.curved])
        if part is not None:
            start, end = (bound(low), bound(high))[::sign] if high else (bound(low), None)
            found.append((part, Interval(start, end, *polynomials)))
    return found


def _in_order(intervals: tuple[Interval, ...], place: str) -> tuple[Interval, ...]:
    by_end = {interval.end: interval for interval in intervals}
    if None not in by_end:
        raise _unordered(place)
    chain = [by_end.pop(None)]
    while chain[0].start in by_end:
        earlier = by_end.pop(chain[0].start)
        if (earlier.cdf, earlier.partial_mean) == (chain[0].cdf, chain[0].partial_mean):
            chain[0] = replace(chain[0], start=earlier.start)
        else:
            chain.insert(0, earlier)
    if by_end or chain[-1].cdf != ONE or chain[0].cdf == ZERO:
        raise _unordered(place)
    return tuple(chain)
