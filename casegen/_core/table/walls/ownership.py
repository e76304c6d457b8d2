"""Which case owns a wall. Where both sides give the same value, both do, and their conditions are weak.

A wall is strict on one side where the value jumps, where that side is undefined, and where that side would be wrong
at a corner. The density of a triangular law is continuous at its lower end a, but if the mode moves to a, the rising
piece vanishes and leaves a jump: so the case before it needs t < a.
"""

from fractions import Fraction
from functools import lru_cache
from math import ceil
from random import Random

from casegen._base.errors import CasegenError, LimitError
from casegen._core.algebra.formula import UNDEFINED, Formula
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point, value_at
from casegen._core.engine.context import Singular
from casegen._core.engine.deriver import Deriver
from casegen._core.engine.engine import Derivation
from casegen._core.polyhedra.boundary import point_on_wall
from casegen._core.polyhedra.curved.signs import evident_sign
from casegen._core.polyhedra.region import Region, Wall, flipped
from casegen._core.polyhedra.space import Space
from casegen._core.syntax.operations import COMPARISONS
from casegen._core.syntax.tree import Node, apply, number
from casegen._core.table.walls.corners import Corners, is_number

# A range that has shrunk to a point is given a width, and each comparison a far larger leeway on its weak side.
_WIDTH = Fraction(1, 10**60)
_LEEWAY = Fraction(1, 10**30)
_ZONED = ("classes", "demand")  # each boundary b stands for T <= b
_ALIKE = Fraction(1, 10**9)  # the relative error that counts as equal: far above what the leeway changes


def strict_walls(derivation: Derivation) -> list[frozenset[Wall]]:
    """For each cell, the walls that it does not own."""
    owners = _Owners(derivation)
    owners.settle_gaps()
    owners.settle_undefined()
    for column, node in enumerate(derivation.nodes):
        if node.op == "pdf" and node.args[1].op == "name":
            owners.settle_curved_density(node.args[1].value)
        has_jumps = any(wall.names for wall in derivation.jumps)
        if any(part.op in (*COMPARISONS, "pdf") or (has_jumps and part.op in _ZONED) for part in node.walk()):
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
        if not derivation.nodes:
            return
        for index, (region, formulas) in enumerate(derivation.cells):
            for wall in [wall for wall in self.strict[index] if flipped(wall) in unowned]:
                if (point := point_on_wall(region, wall, derivation.parameters)) is None:
                    continue
                truths = (_engine_value(derivation, node, point) for node in derivation.nodes)
                pairs = zip((value_at(formula, point) for formula in formulas), truths, strict=True)
                if all(value and truth is not None and are_alike(value.number, truth) for value, truth in pairs):
                    self.strict[index] -= {wall}

    def settle_undefined(self) -> None:
        """A wall between an undefined case and a defined one belongs to the defined one."""
        gaps = [{k for k, value in enumerate(values) if value == UNDEFINED} for _, values in self._derivation.cells]
        for index, region in enumerate(self._regions):
            if not gaps[index]:
                continue
            for wall in region.walls():
                if any(gaps[index] - gaps[other] for other in self._can_give_up(wall)):
                    self.strict[index] |= {wall}

    def settle_curved_density(self, time: str) -> None:
        """Corners of curved walls are not listed. A density is the one to the right, so no case owns its last time."""
        for index, region in enumerate(self._regions):
            if region.is_polyhedral:
                continue
            for wall in region.walls():
                if evident_sign(region.as_ratio(wall).derivative(time)) < 0 and self._can_give_up(wall):
                    self.strict[index] |= {wall}

    def settle_corners(self, column: int, node: Node) -> None:
        """Where cases that meet give different values, the engine is asked, and the wrong ones give up a wall."""
        derivation, spec = self._derivation, self._derivation.deriver.spec
        formulas = [values[column] for _, values in derivation.cells]
        whole = spec.sizes_in(node)
        # A case that is alone at a corner may be wrong too, as 1 is for P(x < t) where x and t are both 0.
        is_cdf = node.op == "pdf" or (node.op == "P" and node.args[0].op == "le" and not node.args[0].args[1].random)
        drift = drift_of(node)
        corners = Corners(self._regions, formulas, self.strict, derivation.parameters)
        for corner, indices in corners.where_at_least(2 if is_cdf else 1):
            point = {**corner, **{name: Fraction(ceil(corner[name])) for name in whole}}
            found = {index: value_at(formulas[index], point) for index in indices}
            values = {index: value.number for index, value in found.items() if value is not None}
            if _is_in_doubt(values, formulas, is_cdf):
                values = {index: value for index, value in values.items() if self._holds(index, point)}
            if not _is_in_doubt(values, formulas, is_cdf):
                continue
            if (truth := _value_in_the_limit(derivation, node, point)) is not None:
                right = [index for index, value in values.items() if are_alike(value, truth)]
                for index in sorted(values.keys() - set(right)):
                    self._give_up_a_wall(index, right, point, drift)

    def _margins(self, index: int, point: Point) -> dict[Wall, Fraction | None]:
        region = self._regions[index]
        found = {wall: value_at(region.as_ratio(wall), point) for wall in region.walls()}
        return {wall: None if value is None else value.number for wall, value in found.items()}

    def _holds(self, index: int, point: Point) -> bool:
        return all(
            margin is not None and (margin > 0 if wall in self.strict[index] else margin >= 0)
            for wall, margin in self._margins(index, point).items()
        )

    def _give_up_a_wall(self, index: int, owners: list[int], point: Point, drift: dict[str, int]) -> None:
        """One that the corner lies on: if it can be, the one that the leeway would cross."""
        moved = self._margins(index, {name: value + _LEEWAY * drift.get(name, 0) for name, value in point.items()})
        tight = [wall for wall, margin in self._margins(index, point).items() if margin == 0]
        sides = {wall: min((self._regions[owner].side(wall) for owner in owners), default=0) for wall in tight}
        candidates = [wall for wall in tight if sides[wall] <= 0]  # some owner reaches beyond these, if there is one
        walls = [wall for wall in candidates if (moved[wall] or 0) <= 0 and self._can_give_up(wall)]

        def preference(wall: Wall) -> tuple[bool, int, str]:
            return not moved[wall], sides[wall], repr(self._regions[0].as_ratio(wall))

        if walls:
            self.strict[index] |= {min(walls, key=preference)}


def drift_of(node: Node) -> dict[str, int]:
    """The way in which the leeway moves each threshold: up for the t of T <= t, and down for that of T < t."""
    found: dict[str, int] = {}
    for test in (part for part in node.walk() if part.op in COMPARISONS or part.op == "pdf"):
        way = -1 if test.op == "lt" else 1
        for side, other, sign in ((test.args[1], test.args[0], way), (test.args[0], test.args[1], -way)):
            if other.random and not side.random:
                found |= {name: sign for name in side.leaves("name") if name not in found}
    boundaries = (boundary for part in node.walk() if part.op in _ZONED for boundary in part.args[2:])
    return {name: 1 for boundary in boundaries for name in boundary.leaves("name")} | found


def _is_in_doubt(values: dict[int, Fraction], formulas: list[Formula], is_cdf: bool) -> bool:
    if values and not are_alike(min(values.values()), max(values.values())):
        return True
    return not is_cdf and any(is_number(formulas[index]) for index in values)


def are_alike(first: Fraction, second: Fraction) -> bool:
    return first == second or abs(first - second) <= _ALIKE * (abs(first) + abs(second)) + _ALIKE**2


def _value_in_the_limit(derivation: Derivation, node: Node, corner: Point) -> Fraction | None:
    """Very nearly the value of `node` when each range that is a point at the `corner` is taken for a constant."""
    spec = derivation.deriver.spec
    inner = derivation.cells[0][0].point(derivation.parameters, Random(0))
    near = {name: value + _WIDTH * (inner.get(name, value) - value) for name, value in corner.items()}
    near |= {name: corner[name] for name in spec.sizes_in(node)}
    return _engine_value(derivation, _with_leeway(node), near)


def _engine_value(derivation: Derivation, node: Node, point: Point) -> Fraction | None:
    spec = derivation.deriver.spec
    if any(point[name].denominator != 1 for name in spec.sizes_in(node)):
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
    if node.op in _ZONED:
        args[2:] = [apply("add", boundary, number(_LEEWAY)) for boundary in args[2:]]
    return node.with_args(tuple(args))
