"""The mean over two variables whose kinks have slopes that depend on the parameters, such as y <= x*tan(a).

No choice of units makes such kinks flat, so the rectangle is clipped into polygons whose corners are functions of
the parameters. Whenever the side of a kink on which a corner lies is not the same throughout a region, the region is
split there. Those walls are curved. Neighbours with one formula are joined again afterwards.
"""

from collections.abc import Callable
from itertools import combinations
from math import prod
from typing import Any

from casegen._base import limits
from casegen._base.errors import NoTable
from casegen._core.algebra.formula import as_node, atoms_of, free_names
from casegen._core.algebra.identities import shortest, vanishes
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.engine.integrals.splitting import Splitter
from casegen._core.engine.integrand import Product, Range
from casegen._core.engine.slanted_floors.polygons import Polygon
from casegen._core.polyhedra.piecewise import Cells
from casegen._core.polyhedra.region import Region, UnknownSign, Wall, flipped


def slanted_mean(product: Product, ranges: list[Range], region: Region, note_jump: Callable[[Ratio], None]) -> Cells:
    """The mean of one product over two continuous variables with piecewise polynomial densities."""
    cells: Cells = []
    pending = [_Signs(region, {})]
    while pending:
        signs = pending.pop()
        jumps: list[Ratio] = []
        try:
            value = _mean(product, ranges, signs, jumps.append)
            walls = [signs.region.as_ratio(signs.region.wall(jump)) for jump in jumps]
        except UnknownSign as unknown:
            pending += signs.split(unknown.factor)
        else:
            cells.append((signs.region, next((known for _, known in cells if vanishes(known - value)), value)))
            for wall in walls:
                note_jump(wall)
        limits.require_within("cases", len(cells), f"this has {len(cells):,} cases before merging")
    return _joined(cells)


class _Signs:
    """The signs of functions of the parameters in one region. Its parts inherit those that are `known`."""

    def __init__(self, region: Region, known: dict[Ratio, int]) -> None:
        self.region = region
        self._known = known

    def __call__(self, ratio: Ratio) -> int:
        if ratio not in self._known:
            number, factors = shortest(ratio).factors()
            signs = [self._of_factor(factor) for factor, power in factors if power % 2]
            self._known[ratio] = prod(signs, start=(number > 0) - (number < 0))
        return self._known[ratio]

    def _of_factor(self, factor: Ratio) -> int:
        if factor not in self._known:
            self._known[factor] = self.region.sign(factor)
        return self._known[factor]

    def split(self, factor: Ratio) -> "list[_Signs]":
        halves = zip(self.region.halves(self.region.wall(factor)), (1, -1), strict=True)
        return [_Signs(half, {**self._known, factor: sign}) for half, sign in halves if half is not None]


class _PolygonSplitter(Splitter):
    """It splits polygons along lines, where its base class splits cones along rows."""

    def row(self, form: Ratio, place: str) -> Any:
        if form.degree(self.variables) > 1 or _has_variable_in_atom(form, self.variables):
            raise NoTable("a kink is not linear in the variables", place)
        return *(form.derivative(name) for name in self.variables), form.substitute(dict.fromkeys(self.variables, ZERO))


def _mean(product: Product, ranges: list[Range], signs: _Signs, note_jump: Callable[[Ratio], None]) -> Ratio:
    x, y = ranges
    names = [x.name, y.name]
    factors = [*product.kinks, *(v.density for v in ranges if v.density is not None), as_node(product.polynomial)]
    floor: Any = Polygon.rectangle((x.lower, x.upper), (y.lower, y.upper), signs)
    pieces: Any = _PolygonSplitter(names, signs.region, note_jump).product(factors, floor)
    if any(value.degree(names) == float("inf") or _has_variable_in_atom(value, names) for _, value in pieces):
        raise NoTable(f"with slanted kinks, the densities of {x.name} and {y.name} must be polynomials", x.place)
    total = sum((polygon.integral(value, *names) for polygon, value in pieces), ZERO)
    return shortest(total / prod((v.upper - v.lower for v in ranges if v.density is None), start=ONE))


def _has_variable_in_atom(ratio: Ratio, variables: list[str]) -> bool:
    return any(not free_names(node).isdisjoint(variables) for node in atoms_of(ratio).values())


def _joined(cells: Cells) -> Cells:
    """Join two cells with one formula at a time, while some of their walls bound just their union."""
    groups: dict[Ratio, list[Region]] = {}
    for region, value in cells:
        groups.setdefault(value, []).append(region)
    for regions in groups.values():
        apart: set[tuple[Region, Region]] = set()
        while pair := next((pair for pair in combinations(regions[::-1], 2) if pair not in apart), None):
            apart.add(pair)
            if (union := _union(*pair)) is not None:
                regions[:] = [*(region for region in regions if region not in pair), union]
    return [(region, value) for value, regions in groups.items() for region in regions]


def _union(first: Region, second: Region) -> Region | None:
    between = [wall for wall in first.walls() if flipped(wall) in second.walls()]
    if not between:
        return None
    kept: dict[Wall, None] = {}
    dropped: list[list[Wall]] = []
    for one, other in ((first, second), (second, first)):
        holds = {wall: _holds(wall, other) for wall in one.walls()}
        kept |= dict.fromkeys(wall for wall in holds if holds[wall])
        dropped.append([wall for wall in holds if not holds[wall]])
    hull = Region(first.space).cut(kept)
    if hull is None:
        return None
    for side, walls in zip((between[0], flipped(between[0])), dropped, strict=True):
        half = hull.cut([side])
        if half is None or not all(_holds(wall, half) for wall in walls):
            return None
    return hull


def _holds(wall: Wall, region: Region) -> bool:
    if side := region.side(wall):
        return side > 0
    beyond = region.cut([flipped(wall)])
    return beyond is None or not beyond.is_real
