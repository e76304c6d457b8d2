"""Functions of the parameters, given region by region. The literature calls a region with one formula a chamber."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from casegen._base import limits
from casegen._core.algebra.ratio import Ratio
from casegen._core.polyhedra.cells import merged
from casegen._core.polyhedra.region import Region, UnknownSign

_CELLS_PER_CASE = 10  # allowed before merging, which joins many of them

Cells = list[tuple[Region, Any]]  # disjoint regions, each with a hashable value


def jointly(base: Region, functions: Sequence[Cells]) -> Cells:
    """The common refinement: the cells of `base` in which every function has one value, with those values."""
    cells: Cells = [(base, ())]
    for function in functions:
        if len(function) == 1 and function[0][0] is base:  # most are constant
            cells = [(region, (*values, function[0][1])) for region, values in cells]
            continue
        refined = []
        for region, values in cells:
            limits.check_time()
            for other, value in function:
                if (both := region.meet(other)) is not None:
                    refined.append((both, (*values, value)))
        cells = refined
        limits.require_within("cases", len(cells) / _CELLS_PER_CASE, f"this has {len(cells):,} cases before merging")
    return cells


def refined(cells: Iterable[tuple[Region, Any]], rule: Callable[[Region, Any], Cells]) -> Cells:
    """Apply `rule` to each cell and merge what comes out. A cell is split where the rule needs a sign."""
    pending = list(cells)[::-1]
    found: Cells = []
    while pending:
        region, value = pending.pop()
        try:
            found += rule(region, value)
        except UnknownSign as unknown:
            pending += [(part, value) for part in region.split(region.wall(unknown.factor)) if part is not None]
    return merged(found)


def mapped(base: Region, functions: Sequence[Cells], operation: Callable[..., Any]) -> Cells:
    """The function operation(f1, f2, ...) of some piecewise functions."""
    return merged((region, operation(*values)) for region, values in jointly(base, functions))


def by_sign(region: Region, ratio: Ratio, positive: Any, negative: Any) -> Cells:
    """`positive` where `ratio` >= 0, and `negative` elsewhere."""
    halves = region.split(region.wall(ratio))
    return [(half, value) for half, value in zip(halves, (positive, negative), strict=True) if half is not None]
