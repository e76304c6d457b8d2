"""The exactly optimal integer racks for a window of capacities."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import isqrt, prod

import numpy as np

from casegen._base import limits
from casegen._base.errors import CasegenError
from casegen._core.algebra.values.evaluator import Point, Value
from casegen._core.syntax.tree import Node
from casegen._core.table.system import System
from casegen._optimize.evaluation import agree
from casegen._optimize.racks.estimates import Estimator, Racks

_MARGIN = 1 + 1e-10  # far above the rounding of the estimates; exact arithmetic decides what is within it
_MOST_CELLS = 16e6  # of a table of running sums
_MOST_TIES = 1000
_FEW = 50  # racks that are quicker to work out than to bound once more


@dataclass(frozen=True)
class Size:
    """The values `least`, `least + step`, ... up to `most`."""

    least: int
    step: int
    most: int


def best_racks(
    system: System, node: Node, point: Point, sizes: Mapping[str, Size], least: int, most: int
) -> tuple[Fraction, list[dict[str, int]]]:
    """The least value over the racks with `least` to `most` places, and every rack that has it.

    Ever finer lower bounds rule racks out, running sums in floats rank the rest, and exact values decide.
    """
    racks = _smallest_racks(sizes, least, most)
    if not len(racks[next(iter(sizes))]):
        raise CasegenError(f"no rack has from {least:,} to {most:,} places within the limits; widen the tolerance")
    known: dict[tuple[int, ...], Value] = {}

    def exactly(rack: tuple[int, ...]) -> Value:
        if rack not in known:
            value = system.value_of(node, {**point, **dict(zip(sizes, map(Fraction, rack), strict=True))}, "the time")
            assert value is not None
            known[rack] = value
        return known[rack]

    def rack_at(index: int) -> tuple[int, ...]:
        return tuple(int(column[index]) for column in racks.values())

    estimator = Estimator(system.spec, node, point)
    # With roots or ranks an exact value visits every place, and floats do that far faster.
    is_costly = any(part.op in ("move", "turnover") for part in node.walk())
    estimates: dict[tuple[int, ...], float] = {}

    def nearly(rack: tuple[int, ...]) -> float:
        if rack not in estimates:
            if is_costly and prod(rack) <= _MOST_CELLS:
                estimates[rack] = estimator.values(dict(zip(sizes, np.array([rack]).T, strict=True)))[0]
            else:
                estimates[rack] = float(exactly(rack).number)
        return estimates[rack]

    def threshold() -> float:
        return min(estimates.values()) * _MARGIN

    for grid in (1, 2, 4, 8, 16, 32):
        if grid > 8 and (estimator.cells_needed(racks) <= _MOST_CELLS or len(racks[next(iter(sizes))]) < _FEW):
            break
        bounds = estimator.lower_bounds(racks, grid)
        promising = np.argsort(bounds, kind="stable")[:200]
        finer = estimator.lower_bounds({name: column[promising] for name, column in racks.items()}, max(grid, 8))
        nearly(rack_at(promising[finer.argmin()]))
        kept = np.flatnonzero(bounds <= threshold())
        racks, bounds = {name: column[kept] for name, column in racks.items()}, bounds[kept]
    if estimator.cells_needed(racks) <= _MOST_CELLS:
        bounds = estimator.values(racks)
    for index in np.argsort(bounds, kind="stable"):
        if bounds[index] > threshold():
            break
        nearly(rack_at(index))

    finalists = [rack for rack, value in estimates.items() if value <= threshold()]
    minimum = min(map(exactly, finalists), key=lambda value: value.number)
    ties = [rack for rack in finalists if agree(exactly(rack), minimum)]
    for rack in ties:  # a larger rack can tie too, if the added places are no further
        for axis, size in enumerate(sizes.values()):
            larger = (*rack[:axis], rack[axis] + size.step, *rack[axis + 1 :])
            is_new = larger[axis] <= size.most and prod(larger) <= most and larger not in ties
            if is_new and nearly(larger) <= threshold() and agree(exactly(larger), minimum):
                ties.append(larger)
        if len(ties) > _MOST_TIES:
            raise CasegenError(f"over {_MOST_TIES:,} racks tie, so some size has no effect; limit that size")
    return minimum.number, [dict(zip(sizes, rack, strict=True)) for rack in sorted(ties)]


def _smallest_racks(sizes: Mapping[str, Size], least: int, most: int) -> Racks:
    """The racks in the window whose largest size is as small as the others allow.

    Any other rack is one of these with more places, so it is no better. There are about N^(2/3) of them.
    """
    most = min(most, (least + 1) * prod(size.least + size.step for size in sizes.values()))
    found = []
    for largest, size in sizes.items():
        others = [name for name in sizes if name != largest]
        chosen = _small_sides([sizes[name] for name in others], most)
        needed = -(-least // chosen.prod(axis=0))
        last = size.least + np.maximum(-((size.least - needed) // size.step), 0) * size.step
        columns = dict(zip(others, chosen, strict=True)) | {largest: last}
        is_kept = (last <= size.most) & (last * chosen.prod(axis=0) <= most)
        found.append(np.array([columns[name][is_kept] for name in sizes]))
    return dict(zip(sizes, np.concatenate(found, axis=1), strict=True))


def _small_sides(sizes: list[Size], most: int) -> np.ndarray:
    """All the values of one or two sizes that leave room for another, as large as each, within `most` places."""

    def values(size: Size, top: int) -> np.ndarray:
        return np.arange(size.least, min(size.most, top) + 1, size.step)

    limits.require_within("points", 20 * most ** (len(sizes) / (len(sizes) + 1)), "there are too many racks to search")
    firsts = values(sizes[0], isqrt(most))
    if len(sizes) == 1:
        return firsts[None, :]
    seconds = [values(sizes[1], min(isqrt(most // int(first)), most // int(first) ** 2)) for first in firsts]
    return np.array([np.repeat(firsts, [len(row) for row in seconds]), np.concatenate([firsts[:0], *seconds])])
