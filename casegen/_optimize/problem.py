"""An optimisation problem as a user states it, and its solution."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from casegen._base.errors import CasegenError, shortened
from casegen._core.algebra.algebraic import Algebraic
from casegen._core.algebra.values.evaluator import Point, Value
from casegen._core.model.resolve import resolve_result, resolve_tree
from casegen._core.model.spec import Spec
from casegen._core.syntax.operations import COMPARISONS, CONDITIONS
from casegen._core.syntax.parser import normalised
from casegen._core.syntax.tree import Node, apply, number, subtract
from casegen._core.table.system import System
from casegen._core.table.values import parameter_name, read_values

Names = str | Iterable[Any]
INFEASIBLE = "infeasible: no design meets the constraints and the model's assumptions together"
SHRINKING = 'unbounded: the best design shrinks to nothing; fix its size, as in "l*w*h = 1"'
EXPRESSION_LENGTH = 60  # characters that a message repeats: an expression is longer than a word
MOST_TIES = 1000  # more are taken to mean that some size has no effect


class Unbounded(CasegenError):
    """There is no best design, as each has a better one."""


def growing(*names: str) -> Unbounded:
    return Unbounded(
        f"unbounded: the value keeps improving as {' and '.join(names)} grows, so add a constraint that limits it"
    )


def too_many_ties(what: str) -> CasegenError:
    return CasegenError(f"over {MOST_TIES:,} {what} tie, so some size has no effect; limit that size")


@dataclass(frozen=True)
class Constraint:
    """`margin` >= 0, or = 0. Only whole numbers can keep to one that `is_strict`."""

    margin: Node
    is_equality: bool = False
    is_strict: bool = False

    @property
    def sides(self) -> tuple[Node, Node]:
        """The margin is the first less the second."""
        if self.margin.op == "add" and len(self.margin.args) == 2 and self.margin.args[1].op == "neg":
            return self.margin.args[0], self.margin.args[1].args[0]
        return self.margin, number(0)

    @property
    def conditions(self) -> list[Node]:
        larger, less = self.sides
        if self.is_equality:
            return [apply("le", less, larger), apply("le", larger, less)]
        return [apply("lt" if self.is_strict else "le", less, larger)]

    def is_met_by(self, margin: Value) -> bool:
        """A margin within its error of zero counts as zero."""
        if abs(margin.number) <= margin.error:
            return not self.is_strict
        return margin.number > 0 and not self.is_equality


@dataclass(frozen=True)
class Problem:
    """Minimise `objective`, which the user calls `quantity`, by choosing `over` while the rest stays `fixed`.

    Those of `over` that are in `integer` take whole values.
    """

    quantity: str
    objective: Node
    over: tuple[str, ...]
    fixed: Point
    constraints: tuple[Constraint, ...]
    integer: tuple[str, ...] = ()

    @property
    def nodes(self) -> list[Node]:
        return [self.objective, *(constraint.margin for constraint in self.constraints)]


@dataclass(frozen=True)
class Best:
    """The least value in the case `label`, if there are cases. `point` has the chosen parameters only.

    Where the search had only numerical values, it cannot place the point better than to the relative error `spread`.
    """

    label: str
    result: Value
    point: Point
    spread: float = 0

    @property
    def value(self) -> Fraction:
        return self.result.number

    @property
    def error(self) -> Fraction:
        return self.result.error

    @property
    def located(self) -> dict[str, Value]:
        """Each chosen parameter, with what the spread leaves open as its error."""
        values = {}
        for name, x in self.point.items():
            error = x * Fraction(self.spread) if x.denominator > 1 else Fraction(0)
            values[name] = Value(x, not error, error)
        return values


@dataclass(frozen=True)
class Solution:
    best: Best
    cases: list[Best]
    exact: dict[str, Algebraic] | None = None  # for the chosen parameters and VALUE, if proved to be the global optimum
    ties: list[Best] = field(default_factory=list)  # in whole numbers, every design that is as good, the best included
    is_proved: bool = False


def problem_of(
    spec: Spec, quantity: str, over: Names, subject_to: Names, values: Mapping[Any, Any], integer: Names = ()
) -> Problem:
    def parameters(names: Names) -> tuple[str, ...]:
        listed = names.replace(",", " ").split() if isinstance(names, str) else names
        return tuple(dict.fromkeys(parameter_name(name, spec.parameters, spec.origin) for name in listed))

    chosen, whole = parameters(over), parameters(integer)
    if missing := [name for name in whole if name not in chosen]:
        raise CasegenError(f"{missing[0]} is to be a whole number, so name it in --over too")
    objective = resolve_result(spec, quantity)
    given = read_values(values, spec.parameters, spec.origin)
    fixed = {name: value.number for name, value in given.items()}
    constraints = read_constraints(spec, [subject_to] if isinstance(subject_to, str) else subject_to)
    whole_in_order = tuple(name for name in chosen if name in whole)
    return Problem(quantity, objective, chosen, fixed, constraints, whole_in_order)


def read_constraints(spec: Spec, texts: Iterable[str]) -> tuple[Constraint, ...]:
    """Equations such as l*w*h = 1, and inequalities such as 2 <= h <= 9."""
    found: list[Constraint] = []
    for whole in texts:
        for text in _split_list(normalised(str(whole))):
            found += _constraints_in(spec, text)
    return tuple(found)


def _constraints_in(spec: Spec, text: str) -> list[Constraint]:
    """One chain of equations, or one of inequalities."""
    place = f"{spec.origin}, constraint '{shortened(text, EXPRESSION_LENGTH)}'"
    sides = [resolve_tree(spec, spec.parse(side, place), place) for side in re.split(r"(?<![<>=!])==?", text)]
    if any(side.random for side in sides):
        raise CasegenError("a constraint is about parameters and results, not random variables", place)
    if len(sides) > 1 and not any(side.op in CONDITIONS for side in sides):
        return [Constraint(subtract(side, sides[0]), is_equality=True) for side in sides[1:]]
    return inequalities_of(sides[0] if len(sides) == 1 else Node("mixed"), place)  # a mix of both is refused there


def inequalities_of(condition: Node, place: str) -> list[Constraint]:
    """A comparison, or several that are joined by `and`."""
    if condition.op == "and":
        return [constraint for arg in condition.args for constraint in inequalities_of(arg, place)]
    if condition.op not in COMPARISONS:
        raise CasegenError("write an equation such as l*w*h = 1, or an inequality such as h <= 2", place)
    return [Constraint(subtract(condition.args[1], condition.args[0]), is_strict=condition.op == "lt")]


def _split_list(text: str) -> list[str]:
    """Split at the commas, semicolons and ands that stand outside brackets."""
    parts, depth = [""], 0
    for piece in re.split(r"([()]|;|(?<!\d),|,(?!\d)|\band\b)", text):
        depth += (piece == "(") - (piece == ")")
        if not depth and piece in (",", ";", "and"):
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts if part.strip()]


def require_complete(system: System, problem: Problem) -> None:
    """Every parameter that matters is either chosen or given."""
    spec, nodes = system.spec, problem.nodes
    used = spec.parameters_in(*nodes)
    if not problem.over:
        raise CasegenError("name the parameters to choose, as in --over l,w,h")
    for name in problem.over:
        if name in problem.fixed:
            raise CasegenError(f"{name} is both chosen and given a value; leave one out")
        if name not in used:
            raise CasegenError(f"neither {problem.quantity} nor a constraint depends on {name}")
    counts = spec.sizes_in(*nodes)
    whole = [name for name in problem.over if name in counts and name not in problem.integer]
    if whole:
        raise CasegenError(f"{whole[0]} is a count, so it must be a whole number; add --integer {','.join(whole)}")
    missing = [name for name in used if name not in problem.over and name not in problem.fixed]
    if missing:
        raise CasegenError(f"give a value for {', '.join(missing)}, or add it to the parameters to choose")
    for node in nodes:
        system.require_allowed(node, problem.fixed, complete=False)
