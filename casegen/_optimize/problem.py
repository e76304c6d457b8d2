"""An optimisation problem, and the smooth program that it becomes inside each case."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from casegen._algebra.formula import UNDEFINED, Formula, as_ratio, free_names, substitute
from casegen._algebra.numeric import Point, value_at
from casegen._algebra.ratio import Ratio
from casegen._base.errors import CasegenError, shortened
from casegen._model.resolve import resolve_tree
from casegen._model.spec import Spec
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
    """The problem inside one case, in the non-negative unknowns `names`. `solved` gives the others."""

    label: str
    names: tuple[str, ...]
    objective: Formula
    inequalities: tuple[Ratio, ...]
    equalities: tuple[Ratio, ...]
    solved: Mapping[str, Ratio]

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
    for label, region, formulas in system.cells(problem.quantity, *nodes):
        walls = [substitute(wall, values) for wall in region.inequalities()]
        if any(_is_violated(wall) for wall in walls):
            continue
        objective, *margins = (substitute(formula, values) for formula in formulas)
        if UNDEFINED in (objective, *margins):
            continue
        pairs = list(zip(map(as_ratio, margins), problem.constraints, strict=True))
        program = Program(
            label,
            problem.over,
            objective,
            (*map(as_ratio, walls), *(margin for margin, constraint in pairs if not constraint.is_equality)),
            tuple(margin for margin, constraint in pairs if constraint.is_equality),
            {},
        )
        if (reduced := _without_linear_equations(program)) is not None:
            found.append(reduced)
    return found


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


def _is_violated(margin: Formula) -> bool:
    if free_names(margin):
        return False
    value = value_at(margin, {})
    return value is None or value.number < 0


def _without_linear_equations(program: Program) -> Program | None:
    """Solvers stumble over constraints that repeat each other. None if the constraints plainly conflict."""
    if any(map(_is_violated, (*program.inequalities, *program.equalities, *(-e for e in program.equalities)))):
        return None
    walls = dict.fromkeys(wall.primitive() for wall in program.inequalities if free_names(wall))
    pinched = [wall for wall in walls if -wall in walls and wall.num.leading_coefficient() > 0]
    equalities = tuple(dict.fromkeys(e.primitive() for e in (*program.equalities, *pinched) if free_names(e)))
    program = replace(program, inequalities=tuple(wall for wall in walls if -wall not in walls), equalities=equalities)
    linear = next((e for e in equalities if not e.atom_names and e.degree(e.names) == 1), None)
    if linear is None:
        return program
    name = max(linear.names, key=program.names.index)
    value = Ratio.symbol(name) - linear / linear.derivative(name)

    def put(ratio: Ratio) -> Ratio:
        return as_ratio(substitute(ratio, {name: value}))

    objective = substitute(program.objective, {name: value})
    reduced = Program(
        program.label,
        tuple(other for other in program.names if other != name),
        objective,
        (*map(put, program.inequalities), value),
        tuple(map(put, equalities)),
        {**{other: put(formula) for other, formula in program.solved.items()}, name: value},
    )
    return None if objective == UNDEFINED else _without_linear_equations(reduced)
