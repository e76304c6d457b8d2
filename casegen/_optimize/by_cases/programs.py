"""The smooth program that an optimisation problem becomes inside each case."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from casegen._base.errors import NoTable
from casegen._core.algebra.formula import UNDEFINED, Formula, as_ratio, fold, substitute
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.tree import Node
from casegen._core.table.system import System
from casegen._optimize.by_cases.feasible import feasible_set
from casegen._optimize.problem import Problem

Cell = tuple[str, Region, tuple[Formula, ...]]  # a case's label, its region, and the formula of each node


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


def programs(system: System, problem: Problem) -> list[Program]:
    """One for each case that the fixed values leave possible."""
    values = {name: Ratio.of(value) for name, value in problem.fixed.items()}
    if system.has_wall_cases(problem.quantity, problem.objective):
        raise NoTable("a case that is a wall has no inside to search")
    found = []
    for label, region, formulas in _reachable(system, problem, problem.nodes):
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


def _reachable(system: System, problem: Problem, nodes: list[Node]) -> list[Cell]:
    """Without the cases that linear limits only touch: unless something jumps, their neighbours have those values."""
    plain = _plain_ratios(system, problem, nodes[1:])
    derived = list(dict.fromkeys(node for node in nodes if node is problem.objective or node not in plain))
    cells: list[Cell] = []
    for label, region, values in system.cells(problem.quantity, *derived):
        formulas = plain | dict(zip(derived, values, strict=True))
        cells.append((label, region, tuple(formulas[node] for node in nodes)))
    linear = _linear_limits(problem, plain)
    if _may_jump(system, derived, cells):
        return cells
    kept = [cell for cell in cells if cell[1].cut(map(cell[1].wall, linear)) is not None]
    # A case that is only touched may have no neighbour inside the limits, unless it shares a convex part with one.
    domain = system.engine.setting(*derived)[0]
    parts = [part for part in domain.parts if part.curved or not part.cut(map(part.wall, linear))]

    def is_needed(cell: Cell) -> bool:
        _, region, _ = cell
        return cell in kept or any(region.meet(part) for part in parts)

    return [cell for cell in cells if is_needed(cell)]


def _plain_ratios(system: System, problem: Problem, nodes: list[Node]) -> dict[Node, Ratio]:
    """The nodes that need no derivation: ratios in the objective's own parameters."""
    own = set(system.spec.parameters_in(problem.objective))
    folded = {node: fold(node) for node in nodes if set(node.leaves("name")) <= own and not node.leaves("var")}
    return {node: formula for node, formula in folded.items() if isinstance(formula, Ratio)}


def _linear_limits(problem: Problem, plain: dict[Node, Ratio]) -> list[Ratio]:
    margins = [plain.get(constraint.margin) for constraint in problem.constraints if not constraint.is_equality]
    return [margin for margin in margins if margin is not None and margin.is_linear and margin.names]


def _may_jump(system: System, derived: list[Node], cells: list[Cell]) -> bool:
    """Whether an open wall has cases on both its sides."""
    walls = {wall for _, region, _ in cells for wall in region.inequalities()}
    return any(-wall in walls for wall in walls & system.engine.derive(*derived).open_walls)
