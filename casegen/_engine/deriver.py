"""The value of a non-random expression, region by region."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any

from casegen._algebra import formula
from casegen._algebra.formula import UNDEFINED, Formula, as_ratio, free_names
from casegen._algebra.numeric import Point, value_at
from casegen._algebra.ratio import ONE, ZERO, Ratio
from casegen._base.errors import located
from casegen._engine import operators
from casegen._engine.integrand import ARITHMETIC, is_whole
from casegen._engine.mean import mean
from casegen._geometry.piecewise import Cells, by_sign, jointly, refined
from casegen._geometry.region import Region, UnknownSign
from casegen._model.spec import Spec
from casegen._syntax.definitions import defined
from casegen._syntax.operations import SMOOTH
from casegen._syntax.tree import Node, apply, number, subtract

_OPERATORS = {
    "pdf": operators.pdf,
    "quantile": operators.quantile,
    "turnover": operators.turnover,
    "classes": operators.classes,
}


class Singular(Exception):
    """At these numbers a range or a zone is empty, or something is divided by zero. There may be a limit."""


class Deriver:
    """Derives inside the convex region `base`. Given a `point`, it puts those numbers in first."""

    def __init__(self, spec: Spec, base: Region, point: Point | None = None) -> None:
        self.spec = spec
        self.base = base
        self.at_point = point is not None
        self.exact = True  # whether no irrational number has been rounded
        # Expressions that are positive on the side of a jump which does not own the wall itself.
        self.open_walls: list[Ratio] = []
        self._point = point or {}
        self._known: dict[Hashable, tuple[Cells, list[Ratio]]] = {}

    def value(self, node: Node) -> Cells:
        """A formula per region; a condition has the value 1 or 0."""
        with located(node.place):
            return self.remembered(node, self._derive, node)

    def remembered(self, key: Hashable, work: Callable[..., Cells], *args: Any) -> Cells:
        if key in self._known:
            self.open_walls += self._known[key][1]
        else:
            known = len(self.open_walls)
            cells = work(*args)
            self._known[key] = cells, list(dict.fromkeys(self.open_walls[known:]))
        return self._known[key][0]

    def note_jump(self, margin: Ratio, region: Region, keep_curved: bool = False) -> None:
        wall = region.wall(margin, keep_curved)
        self.open_walls.append(region.as_ratio(wall))
        if isinstance(wall, Ratio) and not keep_curved:  # the cases may be split along its factors instead
            factors = [factor for factor, power in wall.factors()[1] if power > 0 and len(factor.num) > 1]
            with suppress(UnknownSign):
                if factors and region.sign(wall) > 0:
                    self.open_walls += [region.as_ratio(region.wall(f * region.sign(f))) for f in factors]

    def settled(self, value: Formula) -> Formula:
        """At a point, every finished formula becomes a number."""
        if not self.at_point or free_names(value):
            return value
        found = value_at(value, {})
        if found is None:
            raise Singular
        self.exact &= found.exact
        return Ratio.of(found.number)

    def _derive(self, node: Node) -> Cells:
        match node.op, node.args:
            case "num", _:
                return [(self.base, Ratio.of(node.value))]
            case "name", _:
                known = node.value in self._point
                return [(self.base, Ratio.of(self._point[node.value]) if known else Ratio.symbol(node.value))]
            case "E" | "P", (inner,):
                return mean(self, inner)
            case "E" | "P", (inner, given):
                return self.value(apply("div", apply("E", apply("mul", inner, given)), apply("E", given)))
            case "Var", (inner, *given):
                square, average = (apply("E", part, *given) for part in (apply("pow", inner, number(2)), inner))
                return self.value(subtract(square, apply("pow", average, number(2))))
            case "move", _:
                return self.value(defined(node))
            case "if", (condition, then, otherwise) if len(cells := self.value(condition)) == 1:
                return cells if cells[0][1] == UNDEFINED else self.value(then if cells[0][1] else otherwise)
        if node.op in _OPERATORS:
            return _OPERATORS[node.op](self, node)
        cells = jointly(self.base, [self.value(arg) for arg in node.args])
        return refined(cells, lambda region, values: self._apply(node.op, values, region))

    def _apply(self, op: str, values: tuple[Formula, ...], region: Region) -> Cells:
        if op in ARITHMETIC or op in SMOOTH:
            negative = op == "pow" and _is_root_of_negative(values[0], values[1], region)
            return [(region, self.settled(UNDEFINED if negative else formula.combine(op, *values)))]
        if op == "if" and values[0] != UNDEFINED:
            return [(region, values[1] if values[0] else values[2])]
        if UNDEFINED in values:
            return [(region, UNDEFINED)]
        match op:
            case "and" | "or":
                return [(region, ONE if (all if op == "and" else any)(values) else ZERO)]
            case "not":
                return [(region, ZERO if values[0] else ONE)]
            case "le" | "lt":
                smaller, larger = values if op == "le" else values[::-1]
                margin = as_ratio(formula.subtract(larger, smaller))
                self.note_jump(-margin, region)
                return by_sign(region, margin, *((ONE, ZERO) if op == "le" else (ZERO, ONE)))
        first, *others = [values[0], formula.negate(values[0])] if op == "abs" else values
        cells = [(region, first)]
        for other in others:
            cells = [
                cell
                for part, best in cells
                for cell in by_sign(
                    part,
                    as_ratio(formula.subtract(best, other)),
                    *((other, best) if op == "min" else (best, other)),
                )
            ]
        return cells


def _is_root_of_negative(base: Formula, exponent: Formula, region: Region) -> bool:
    """Only a product of linear forms is looked into; another base shows its sign when it is evaluated."""
    if not isinstance(base, Ratio) or (isinstance(exponent, Ratio) and is_whole(exponent)):
        return False
    return all(factor.num.total_degree() <= 1 for factor, _ in base.factors()[1]) and region.sign(base) < 0
