"""The distribution of a time: its critical values, their orderings, and P(T <= t) between them."""

from dataclasses import dataclass, replace
from itertools import product
from operator import add
from typing import TYPE_CHECKING

from casegen._algebra.formula import UNDEFINED
from casegen._algebra.ratio import ONE, ZERO, Ratio
from casegen._base.errors import CasegenError, NoTable
from casegen._engine.mean import mean
from casegen._geometry.cells import merged, overlay
from casegen._geometry.cone import Row, eliminated, entry
from casegen._geometry.piecewise import Cells
from casegen._geometry.region import Region, Wall
from casegen._syntax.tree import Node, apply, name

if TYPE_CHECKING:
    from casegen._engine.deriver import Deriver

TIME = "#t"


@dataclass(frozen=True)
class Interval:
    """P(T <= t) is `cdf`, a polynomial in TIME, from `start` up to `end`. The last has no end."""

    start: Ratio
    end: Ratio | None
    cdf: Ratio

    def at(self, time: Ratio) -> Ratio:
        return self.cdf.substitute({TIME: time})


def cdf_cells(deriver: "Deriver", time: Node, sign: int = 1, as_uniform: bool = False) -> Cells:
    """P(time <= sign*TIME), with TIME as one more non-negative parameter."""
    threshold = name(TIME) if sign > 0 else apply("neg", name(TIME))
    return mean(deriver, Node("le", (time, threshold), place=time.place), as_uniform)


def orderings(deriver: "Deriver", time: Node, as_uniform: bool = False) -> Cells:
    """For each region, the intervals in order: from the least time, to the last, where the CDF is 1."""
    axis = deriver.base.space.axis(Ratio.symbol(TIME))
    terms = []
    for sign in (1, -1):
        for region, cdf in cdf_cells(deriver, time, sign, as_uniform):
            if cdf == UNDEFINED:
                raise CasegenError("the time is undefined for some values of the parameters", time.place)
            is_bent = any(wall.derivative(TIME).constant is None for wall in region.inequalities())
            if is_bent or any(TIME in wall.names for wall in region.curved):
                raise _unordered(time)
            if cdf:
                terms += _intervals(region, cdf, axis, sign)
    cells = overlay(deriver.base, terms, (), add)
    return merged((region, _in_order(found, time)) for region, found in cells if region.is_real)


def _unordered(time: Node) -> NoTable:
    return NoTable("the critical times cannot be put in order, as the walls between them are not flat", time.place)


def _intervals(region: Region, cdf: Ratio, axis: int, sign: int) -> list[tuple[list[Wall], tuple[Interval]]]:
    """The region's extent along TIME, with the walls inside which each pair of bounds is the tightest."""
    facets = region.cone.extended(axis + 1).facets
    lower = [row for row in facets if entry(row, axis) > 0]
    upper = [row for row in facets if entry(row, axis) < 0]
    time = Ratio.symbol(TIME)

    def bound(row: Row) -> Ratio:
        return (time - region.space.ratio(row) / row[axis]) * sign

    found = []
    for low, high in product(lower, upper or [()]):
        rows = [eliminated(row, low, axis) for row in facets if row != low]
        if high:
            rows += [eliminated(row, high, axis) for row in upper if row != high]
        part = Region(region.space).cut([*rows, *region.curved])
        if part is not None:
            start, end = (bound(low), bound(high))[::sign] if high else (bound(low), None)
            found.append((part.walls(), (Interval(start, end, cdf.substitute({TIME: time * sign})),)))
    return found


def _in_order(intervals: tuple[Interval, ...], time: Node) -> tuple[Interval, ...]:
    by_end = {interval.end: interval for interval in intervals}
    if None not in by_end:
        raise _unordered(time)
    chain = [by_end.pop(None)]
    while chain[0].start in by_end:
        earlier = by_end.pop(chain[0].start)
        if earlier.cdf == chain[0].cdf:
            chain[0] = replace(chain[0], start=earlier.start)
        else:
            chain.insert(0, earlier)
    if by_end or chain[-1].cdf != ONE or chain[0].cdf == ZERO:
        raise _unordered(time)
    return tuple(chain)
