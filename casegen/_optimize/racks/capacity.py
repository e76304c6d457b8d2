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
from casegen._optimize.problem import MOST_TIES, too_many_ties
from casegen._optimize.racks.estimates import Estimator, Racks

_MARGIN = 1 + 1e-10  # far above the rounding of the estimates; exact arithmetic decides what is within it
_MOST_CELLS = 16e6  # of a table of running sums, which then takes 128 MB
_POINTS_PER_RACK = 20  # what a rack counts for against the limit on points, as it has several sizes and bounds
_FEW = 50  # racks that are quicker to work out than to bound once more
_GRIDS = (1, 2, 4, 8, 16, 32)  # of the lower bounds, ever finer
_FINE_GRID = 8  # a finer one is used only while the racks are too many to work out
_PROMISING = 200  # racks with the least bounds, of which one is worked out to lower the threshold

Rack = tuple[int, ...]  # its sizes, in their order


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
    if not _count(racks):
        raise CasegenError(f"no rack has from {least:,} to {most:,} places within the limits; widen the tolerance")
    times = _Times(system, node, point, list(sizes))
    racks, bounds = _contenders(times, racks)
    for index in np.argsort(bounds, kind="stable"):
        if bounds[index] > times.threshold():
            break
        times.nearly(_rack_at(racks, index))

    finalists = [rack for rack, value in times.estimates.items() if value <= times.threshold()]
    minimum = min(map(times.exactly, finalists), key=lambda value: value.number)
    ties = [rack for rack in finalists if agree(times.exactly(rack), minimum)]
    _add_larger_ties(ties, times, minimum, sizes, most)
    return minimum.number, [dict(zip(sizes, rack, strict=True)) for rack in sorted(ties)]


class _Times:
    """The value of each rack, exactly or nearly, worked out once."""

    def __init__(self, system: System, node: Node, point: Point, names: list[str]) -> None:
        self.estimator = Estimator(system.spec, node, point)
        self.estimates: dict[Rack, float] = {}
        self._system = system
        self._node = node
        self._point = point
        self._names = names
        self._known: dict[Rack, Value] = {}
        # With roots or ranks an exact value visits every place, and floats do that far faster.
        self._is_costly = any(part.op in ("move", "turnover") for part in node.walk())

    def exactly(self, rack: Rack) -> Value:
        if rack not in self._known:
            sizes = dict(zip(self._names, map(Fraction, rack), strict=True))
            value = self._system.value_of(self._node, {**self._point, **sizes}, "the time")
            assert value is not None
            self._known[rack] = value
        return self._known[rack]

    def nearly(self, rack: Rack) -> float:
        if rack not in self.estimates:
            if self._is_costly and prod(rack) <= _MOST_CELLS:
                columns = dict(zip(self._names, np.array([rack]).T, strict=True))
                self.estimates[rack] = self.estimator.values(columns)[0]
            else:
                self.estimates[rack] = float(self.exactly(rack).number)
        return self.estimates[rack]

    def threshold(self) -> float:
        """A rack above this is worse than one that has been estimated."""
        return min(self.estimates.values()) * _MARGIN


def _contenders(times: _Times, racks: Racks) -> tuple[Racks, np.ndarray]:
    """The racks that no lower bound rules out, and a bound or an estimate for each."""
    estimator = times.estimator
    for grid in _GRIDS:
        if grid > _FINE_GRID and (estimator.cells_needed(racks) <= _MOST_CELLS or _count(racks) < _FEW):
            break
        bounds = estimator.lower_bounds(racks, grid)
        promising = np.argsort(bounds, kind="stable")[:_PROMISING]
        finer = estimator.lower_bounds(_selected(racks, promising), max(grid, _FINE_GRID))
        times.nearly(_rack_at(racks, promising[finer.argmin()]))
        kept = np.flatnonzero(bounds <= times.threshold())
        racks, bounds = _selected(racks, kept), bounds[kept]
    if estimator.cells_needed(racks) <= _MOST_CELLS:
        bounds = estimator.values(racks)
    return racks, bounds


def _add_larger_ties(ties: list[Rack], times: _Times, minimum: Value, sizes: Mapping[str, Size], most: int) -> None:
    """A larger rack can tie too, if the added places are no further."""
    for rack in ties:  # also those that are added on the way
        for axis, size in enumerate(sizes.values()):
            larger = (*rack[:axis], rack[axis] + size.step, *rack[axis + 1 :])
            is_new = larger[axis] <= size.most and prod(larger) <= most and larger not in ties
            if is_new and times.nearly(larger) <= times.threshold() and agree(times.exactly(larger), minimum):
                ties.append(larger)
        if len(ties) > MOST_TIES:
            raise too_many_ties("racks")


def _count(racks: Racks) -> int:
    return len(next(iter(racks.values())))


def _rack_at(racks: Racks, index: int) -> Rack:
    return tuple(int(column[index]) for column in racks.values())


def _selected(racks: Racks, indices: np.ndarray) -> Racks:
    return {name: column[indices] for name, column in racks.items()}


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

    rough_count = most ** (len(sizes) / (len(sizes) + 1))
    limits.require_within("points", _POINTS_PER_RACK * rough_count, "there are too many racks to search")
    firsts = values(sizes[0], isqrt(most))
    if len(sizes) == 1:
        return firsts[None, :]
    seconds = [values(sizes[1], min(isqrt(most // int(first)), most // int(first) ** 2)) for first in firsts]
    return np.array([np.repeat(firsts, [len(row) for row in seconds]), np.concatenate([firsts[:0], *seconds])])
