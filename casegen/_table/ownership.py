"""Which case owns a wall. Where both sides give the same value, both do, and their conditions are weak.

A wall is strict on one side where the value jumps, where that side is undefined, and where that side would be wrong
at a corner. The density of a triangular law is continuous at its lower end a, but if the mode moves to a, the rising
piece vanishes and leaves a jump: so the case before it needs t < a.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache, lru_cache
from itertools import combinations
from math import ceil
from operator import mul
from random import Random

from casegen._algebra.formula import BINDERS, UNDEFINED, Formula, as_ratio, atoms_of
from casegen._algebra.numeric import Point, value_at
from casegen._algebra.ratio import Ratio
from casegen._base.errors import CasegenError, LimitError
from casegen._engine.context import Singular
from casegen._engine.deriver import Deriver
from casegen._engine.engine import Derivation
from casegen._geometry.boundary import point_at, point_on_wall
from casegen._geometry.cone import Row
from casegen._geometry.region import Region, Wall, flipped
from casegen._geometry.space import Space
from casegen._syntax.operations import COMPARISONS
from casegen._syntax.tree import Node, apply, number

# A range that has shrunk to a point is given a width, and each comparison a far larger leeway on its weak side.
_WIDTH = Fraction(1, 10**60)
_LEEWAY = Fraction(1, 10**30)
_ALIKE = Fraction(1, 10**9)


def strict_walls(derivation: Derivation) -> list[frozenset[Wall]]:
    """For each cell, the walls that it does not own."""
    owners = _Owners(derivation)
    owners.settle_gaps()
    owners.settle_undefined()
    for column, node in enumerate(derivation.nodes):
        if any(part.op in COMPARISONS or part.op == "pdf" for part in node.walk()):
            owners.settle_corners(column, node)
    return owners.strict


def open_walls_of(region: Region, jumps: frozenset[Ratio]) -> frozenset[Wall]:
    """Those walls of the region that are among the `jumps` which the engine noted."""
    if not jumps:
        return frozenset()
    strict = _all_cleared(jumps)
    return frozenset(wall for wall in region.walls() if _cleared(region.as_ratio(wall)) in strict)


@lru_cache(maxsize=100)
def _all_cleared(walls: frozenset[Ratio]) -> frozenset[Ratio]:
    return frozenset(map(_cleared, walls))


@lru_cache(maxsize=5000)
def _cleared(wall: Ratio) -> Ratio:
    """Without factors that are plain parameters, so that c - c/l and c*l - c are known to be one wall."""
    if len(wall.den) > 1 or len(wall.num) < 2 or wall.atom_names:
        return wall
    return Ratio(wall.ring, wall.num / wall.num.term_content()).primitive()


class _Owners:
    """Holds the `strict` walls of each cell. No wall is made strict on both sides here."""

    def __init__(self, derivation: Derivation) -> None:
        self._derivation = derivation
        self._regions = [region for region, _ in derivation.cells]
        self.strict = [open_walls_of(region, derivation.open_walls) for region in self._regions]

    def _can_give_up(self, wall: Wall) -> list[int]:
        """The cells across the wall, if all of them own it."""
        across = [index for index, region in enumerate(self._regions) if flipped(wall) in region.walls()]
        return [] if any(flipped(wall) in self.strict[index] for index in across) else across

    def settle_gaps(self) -> None:
        """Where a wall was noted as a jump from both sides, it goes to each cell that has the engine's value on it."""
        derivation = self._derivation
        unowned = frozenset().union(*self.strict)
        for index, (region, formulas) in enumerate(derivation.cells if derivation.nodes else ()):
            for wall in [wall for wall in self.strict[index] if flipped(wall) in unowned]:
                if (point := point_on_wall(region, wall, derivation.parameters)) is None:
                    continue
                truths = (_engine_value(derivation, node, point) for node in derivation.nodes)
                pairs = zip((value_at(formula, point) for formula in formulas), truths, strict=True)
                if all(value and truth is not None and _are_alike(value.number, truth) for value, truth in pairs):
                    self.strict[index] -= {wall}

    def settle_undefined(self) -> None:
        """A wall between an undefined case and a defined one belongs to the defined one."""
        gaps = [{k for k, value in enumerate(values) if value == UNDEFINED} for _, values in self._derivation.cells]
        for index, region in enumerate(self._regions):
            for wall in region.walls() if gaps[index] else ():
                if any(gaps[index] - gaps[other] for other in self._can_give_up(wall)):
                    self.strict[index] |= {wall}

    def settle_corners(self, column: int, node: Node) -> None:
        """Where cases that meet give different values, the engine is asked, and the wrong ones give up a wall."""
        derivation = self._derivation
        formulas = {index: values[column] for index, (_, values) in enumerate(derivation.cells)}
        spec = derivation.deriver.spec
        whole = spec.parameters_in(*spec.whole_numbers(node))
        # A case that is alone at a corner may be wrong too, as 1 is for P(x < t) where x and t are both 0.
        is_cdf = node.op == "pdf" or (node.op == "P" and node.args[0].op == "le" and not node.args[0].args[1].random)
        for corner, coordinates, indices in self._corners(formulas, 2 if is_cdf else 1):
            point = {**corner, **{name: Fraction(ceil(corner[name])) for name in whole}}
            found = {
                index: value_at(formulas[index], point)
                for index in indices
                if self._holds(index, point, coordinates, is_moved=bool(whole))
            }
            values = {index: value.number for index, value in found.items() if value is not None}
            is_unanimous = not values or _are_alike(min(values.values()), max(values.values()))
            if is_unanimous and (is_cdf or not any(_is_number(formulas[index]) for index in values)):
                continue
            if (truth := _value_in_the_limit(derivation, node, point)) is None:
                continue
            right = [index for index, value in values.items() if _are_alike(value, truth)]
            for index in values.keys() - set(right):
                self._give_up_a_wall(index, right, coordinates)

    def _corners(self, formulas: dict[int, Formula], least: int) -> Iterator[tuple[Point, list[int], list[int]]]:
        """A point on each face where a formula has a pole and at `least` so many have none, and those cells."""
        poles = _poles_of(formulas)
        every = frozenset().union(*poles.values())
        has_atoms = any(as_ratio(formulas[index]).atom_names for index in poles)  # these may hide more poles
        indices = [index for index in poles if has_atoms or poles[index] != every]
        if len(indices) < least:
            return
        dimension = max(1, *(region.cone.dimension for region in self._regions))
        cones = {index: self._regions[index].cone.extended(dimension) for index in indices}
        rays = list(dict.fromkeys(ray for cone in cones.values() for ray in cone.rays))

        @cache
        def beyond(row: Row) -> int:
            return sum([1 << k for k, ray in enumerate(rays) if sum(map(mul, row, ray)) < 0])

        inside = dict.fromkeys(indices, (1 << len(rays)) - 1)
        for index, cone in cones.items():
            for row in cone.walls():
                inside[index] &= ~beyond(row)
        used = {axis for cone in cones.values() for row in cone.walls() for axis, entry in enumerate(row) if entry}
        space = self._regions[0].space
        axes = {min(term.names): axis for axis, term in enumerate(space.coordinates[:dimension]) if term.is_symbol}
        support = {
            name: sum([1 << k for k, ray in enumerate(rays) if ray[axes[name]]])
            for name in every & axes.keys()
            if space.is_plain
        }
        faces = {inside[first] & inside[second] for first, second in combinations(indices, 2)}
        if least < 2:
            faces |= {1 << k for k, ray in enumerate(rays) if ray[0] and not any(ray[1:])}  # the origin
        for face in sorted(faces - {0}):
            zero = {name for name, mask in support.items() if not face & mask}
            touching = [index for index in indices if face & inside[index] == face and zero.isdisjoint(poles[index])]
            if len(touching) < least or not (zero or has_atoms or len(support) < len(every)):
                continue
            weights = [3 + k * k if face >> k & 1 else 0 for k in range(len(rays))]
            coordinates = [sum(map(mul, weights, column)) for column in zip(*rays, strict=True)]
            if (point := point_at(space, coordinates, used, self._derivation.parameters)) is not None:
                yield point, coordinates, touching

    def _holds(self, index: int, point: Point, coordinates: list[int], is_moved: bool) -> bool:
        """For a cell whose cone has the `coordinates` in its closure. The point may have been moved to whole sizes."""
        region, strict = self._regions[index], self.strict[index]
        if any(isinstance(wall, tuple) and not sum(map(mul, wall, coordinates)) for wall in strict):
            return False
        for wall in region.walls() if is_moved else region.curved:
            margin = value_at(region.as_ratio(wall), point)
            if margin is None or margin.number < 0 or (not margin.number and wall in strict):
                return False
        return True

    def _give_up_a_wall(self, index: int, owners: list[int], coordinates: list[int]) -> None:
        """One that the corner lies on, and that parts the cell from one which is right there, if any is."""
        tight = [row for row in self._regions[index].cone.walls() if not sum(map(mul, row, coordinates))]
        sides = {row: min((self._regions[owner].side(row) for owner in owners), default=0) for row in tight}
        if walls := [row for row in tight if sides[row] <= 0 and self._can_give_up(row)]:
            self.strict[index] |= {min(walls, key=lambda row: (sides[row], -len(row), row))}


def _is_number(formula: Formula) -> bool:
    return isinstance(formula, Ratio) and not formula.names


def _poles_of(formulas: dict[int, Formula]) -> dict[int, frozenset[str]]:
    """The factors below the line in each formula, as text. A cell can vanish only where one of them does."""
    ratios = {index: as_ratio(formula) for index, formula in formulas.items() if formula != UNDEFINED}
    atoms = (atom for ratio in ratios.values() for atom in atoms_of(ratio).values())
    if any(part.op in BINDERS for atom in atoms for part in atom.walk()):
        return {}
    return {index: _poles(ratio) for index, ratio in ratios.items()}


def _poles(ratio: Ratio) -> frozenset[str]:
    if len(ratio.den) == 1:
        return ratio.denominator.names
    return frozenset(repr(factor) for factor, _ in ratio.denominator.factors()[1])


def _are_alike(first: Fraction, second: Fraction) -> bool:
    return first == second or abs(first - second) <= _ALIKE * (abs(first) + abs(second)) + _ALIKE**2


def _value_in_the_limit(derivation: Derivation, node: Node, corner: Point) -> Fraction | None:
    """Very nearly the value of `node` when each range that is a point at the `corner` is taken for a constant."""
    spec = derivation.deriver.spec
    inner = derivation.cells[0][0].point(derivation.parameters, Random(0))
    near = {name: value + _WIDTH * (inner.get(name, value) - value) for name, value in corner.items()}
    near |= {name: corner[name] for name in spec.parameters_in(*spec.whole_numbers(node))}
    return _engine_value(derivation, _with_leeway(node), near)


def _engine_value(derivation: Derivation, node: Node, point: Point) -> Fraction | None:
    spec = derivation.deriver.spec
    if any(point[name].denominator != 1 for name in spec.parameters_in(*spec.whole_numbers(node))):
        return None
    try:
        ((_, value),) = Deriver(spec, Region(Space()), point).value(node)
    except LimitError:
        raise
    except (Singular, CasegenError):
        return None
    return value.constant if isinstance(value, Ratio) else None


def _with_leeway(node: Node) -> Node:
    """A tie counts for <= and against <, and a density is that just after its argument."""
    args = list(map(_with_leeway, node.args))
    if node.op in ("le", "lt", "pdf"):
        side = 0 if node.op == "lt" else 1
        args[side] = apply("add", args[side], number(_LEEWAY))
    return node.with_args(tuple(args))
