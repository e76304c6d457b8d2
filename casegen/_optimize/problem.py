"""An optimisation problem, and the smooth program that it becomes inside each case."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from casegen._algebra.formula import UNDEFINED, Formula, as_ratio, fold, substitute
from casegen._algebra.numeric import Point
from casegen._algebra.ratio import Ratio
from casegen._base.errors import CasegenError, shortened
from casegen._geometry.region import Region
from casegen._model.resolve import resolve_tree
from casegen._model.spec import Spec
from casegen._optimize.feasible import feasible_set
from casegen._syntax.parser import normalised, parse
from casegen._syntax.tree import COMPARISONS, CONDITIONS, Node, subtract
from casegen._table.system import System


@dataclass(frozen=True)
class Constraint:
    """`margin` >= 0, or = 0."""

    margin: Node
    is_equality: bool = False


@dataclass(frozen=True)
class Problem:
    """Minimise `objective`, which the user calls `quantity`, by choosing `over` while the rest stays `fixed`."""

    quantity: str
    objective: Node
    over: tuple[str, ...]
    fixed: Point
    constraints: tuple[Constraint, ...]


@dataclass(frozen=True)
class Program:
    """The problem inside one case, in the non-negative unknowns `names`. `solved` gives the others.

    The `start` meets at least the simpler constraints.
    """

    label: str
    objective: Formula
    names: tuple[str, ...]
    inequalities: tuple[Ratio, ...]
    equalities: tuple[Ratio, ...]
    solved: Mapping[str, Ratio]
    start: Point

    def completed(self, point: Point) -> dict[str, Fraction]:
        return {**point, **{name: value.at(point) for name, value in self.solved.items()}}


def read_constraints(spec: Spec, texts: Iterable[str]) -> tuple[Constraint, ...]:
    """Equations such as l*w*h = 1, and inequalities such as 2 <= h <= 9."""
    found: list[Constraint] = []
    for text in (part for whole in texts for part in _listed(normalised(str(whole)))):
        place = f"{spec.origin}, constraint '{shortened(text, 60)}'"
        sides = [resolve_tree(spec, parse(side, place), place) for side in re.split(r"(?<![<>=!])==?", text)]
        if any(side.random for side in sides):
            raise CasegenError("a constraint is about parameters and results, not random variables", place)
        if len(sides) > 1 and not any(side.op in CONDITIONS for side in sides):
            found += [Constraint(subtract(side, sides[0]), is_equality=True) for side in sides[1:]]
        else:
            found += inequalities_of(sides[0] if len(sides) == 1 else Node("mixed"), place)
    return tuple(found)


def inequalities_of(condition: Node, place: str) -> list[Constraint]:
    if condition.op == "and":
        return [constraint for arg in condition.args for constraint in inequalities_of(arg, place)]
    if condition.op not in COMPARISONS:
        raise CasegenError("write an equation such as l*w*h = 1, or an inequality such as h <= 2", place)
    return [Constraint(subtract(condition.args[1], condition.args[0]))]


def _listed(text: str) -> list[str]:
    """Split at the commas, semicolons and ands that stand outside brackets."""
    parts, depth = [""], 0
    for piece in re.split(r"([()]|;|(?<!\d),|,(?!\d)|\band\b)", text):
        depth += (piece == "(") - (piece == ")")
        if not depth and piece in (",", ";", "and"):
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts if part.strip()]


def programs(system: System, problem: Problem) -> list[Program]:
    """One for each case that the fixed values leave possible."""
    nodes = [problem.objective, *(constraint.margin for constraint in problem.constraints)]
    _require_complete(system, problem, nodes)
    values = {name: Ratio.of(value) for name, value in problem.fixed.items()}
    found = []
    for label, region, formulas in _reachable(system, problem, nodes):
        walls = [substitute(wall, values) for wall in region.inequalities()]
        margins = [substitute(formula, values) for formula in formulas[1:]]
        if UNDEFINED in (*walls, *margins):
            continue
        pairs = list(zip(map(as_ratio, margins), problem.constraints, strict=True))
        inequalities = (*map(as_ratio, walls), *(margin for margin, c in pairs if not c.is_equality))
        feasible = feasible_set(problem.over, inequalities, tuple(margin for margin, c in pairs if c.is_equality))
        if feasible and (objective := substitute(formulas[0], {**values, **feasible.solved})) != UNDEFINED:
            found.append(Program(label, objective, *feasible))
    return found


def _reachable(system: System, problem: Problem, nodes: list[Node]) -> list[tuple[str, Region, tuple[Formula, ...]]]:
    """Without the cases that linear limits only touch: unless something jumps, their neighbours have those values."""
    own = set(system.spec.parameters_in(problem.objective))
    plain = {node: fold(node) for node in nodes[1:] if set(node.leaves("name")) <= own and not node.leaves("var")}
    plain = {node: formula for node, formula in plain.items() if isinstance(formula, Ratio)}
    derived = list(dict.fromkeys(node for node in nodes if node is problem.objective or node not in plain))
    cells = [
        (label, region, tuple((plain | dict(zip(derived, values, strict=True)))[node] for node in nodes))
        for label, region, values in system.cells(problem.quantity, *derived)
    ]
    margins = [plain.get(constraint.margin) for constraint in problem.constraints if not constraint.is_equality]
    linear = [margin for margin in margins if isinstance(margin, Ratio) and margin.is_linear and margin.names]
    walls = {wall for _, region, _ in cells for wall in region.inequalities()}
    if any(-wall in walls for wall in walls & system.engine.derive(*derived).open_walls):
        return cells
    kept = [cell for cell in cells if cell[1].cut(map(cell[1].wall, linear)) is not None]
    # A case that is only touched may have no neighbour inside the limits, unless it shares a convex part with one.
    parts = [
        part for part in system.engine.setting(*derived)[0].parts if part.curved or not part.cut(map(part.wall, linear))
    ]
    return [cell for cell in cells if cell in kept or any(cell[1].meet(part) for part in parts)]


def _require_complete(system: System, problem: Problem, nodes: Sequence[Node]) -> None:
    spec = system.spec
    used = spec.parameters_in(*nodes)
    if not problem.over:
        raise CasegenError("name the parameters to choose, as in --over l,w,h")
    for name in problem.over:
        if name in problem.fixed:
            raise CasegenError(f"{name} is both chosen and given a value; leave one out")
        if name not in used:
            raise CasegenError(f"neither {problem.quantity} nor a constraint depends on {name}")
        if name in spec.parameters_in(*spec.whole_numbers(*nodes)):
            raise CasegenError(f"{name} counts places, so it must be a whole number; use 'casegen design'")
    if missing := [name for name in used if name not in problem.over and name not in problem.fixed]:
        raise CasegenError(f"give a value for {', '.join(missing)}, or add it to the parameters to choose")
    for node in nodes:
        system.require_allowed(node, problem.fixed, complete=False)
