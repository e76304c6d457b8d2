"""A model as data: parameters, random variables, quantities and assumptions, with every name resolved."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from casegen._core.syntax.distributions import DISTRIBUTIONS
from casegen._core.syntax.operations import DRAWS
from casegen._core.syntax.parser import parse
from casegen._core.syntax.printer import to_text
from casegen._core.syntax.tree import Node, apply, number, subtract

KEY_LENGTH = 60  # characters of a key or an expression that a message gives as the place of an error


@dataclass(frozen=True)
class Variable:
    """Its `lower` and `upper` bounds, and its `density`, may have earlier variables in them.

    An exponential variable has a `mean`, and no upper bound. A triangular one is a density that has a `mode`.
    """

    name: str
    kind: str  # a key of DISTRIBUTIONS that is not rewritten
    lower: Node
    upper: Node | None
    density: Node | None
    text: str
    place: str
    mean: Node | None = None
    mode: Node | None = None

    @property
    def discrete(self) -> bool:
        return DISTRIBUTIONS[self.kind].is_discrete

    @property
    def parts(self) -> tuple[Node, ...]:
        return tuple(part for part in (self.lower, self.upper, self.density, self.mean) if part is not None)

    @property
    def bounds(self) -> tuple[Node, Node]:
        """For a variable that is known to have both."""
        assert self.upper is not None
        return self.lower, self.upper

    def with_parts(self, change: Callable[[Node], Node]) -> "Variable":
        """The same law, with each expression in it changed."""
        parts: dict[str, Any] = {key: change(part) for key, part in vars(self).items() if isinstance(part, Node)}
        return replace(self, **parts)

    @property
    def earlier(self) -> frozenset[str]:
        """The variables that its law depends on directly."""
        return frozenset().union(*(part.free for part in self.parts)) - {self.name}


@dataclass(frozen=True)
class Function:
    """An entry of [functions]: its `body` is parsed, but not resolved."""

    arguments: tuple[str, ...]
    body: Node
    text: str
    place: str


@dataclass(frozen=True)
class Requirement:
    """A condition on the parameters, and how to name it when it fails."""

    condition: Node
    description: str
    place: str


@dataclass(frozen=True, eq=False)
class Spec:
    name: str
    origin: str  # the file as the user named it, for messages
    path: Path | None
    title: str
    source: str
    parameters: dict[str, str]  # name to description
    variables: dict[str, Variable] = field(default_factory=dict)
    quantities: dict[str, Node] = field(default_factory=dict)  # with other quantities written out
    texts: dict[str, str] = field(default_factory=dict)  # each quantity as the user wrote it
    trees: dict[str, Node] = field(default_factory=dict)  # each variable and quantity, parsed but not resolved
    assumptions: list[Requirement] = field(default_factory=list)
    functions: dict[str, Function] = field(default_factory=dict)
    symbols: dict[str, str] = field(default_factory=dict)  # a name, and its LaTeX

    @property
    def results(self) -> list[str]:
        return [name for name, node in self.quantities.items() if not node.random and not name.startswith("_")]

    def parse(self, text: str, place: str = "", more_names: tuple[str, ...] = ()) -> Node:
        """The tree of `text`, in which the model's own names and functions win over built-in ones."""
        return parse(text, place, {*self.parameters, *self.variables, *self.quantities, *more_names}, self.functions)

    def variables_in(self, *nodes: Node) -> list[Variable]:
        """Those anywhere in the nodes, and those that their bounds use, in the model's order."""
        return self.with_earlier({name for node in nodes for name in node.leaves("var")})

    def with_earlier(self, names: set[str] | frozenset[str]) -> list[Variable]:
        used = set(names)
        for variable in reversed(list(self.variables.values())):
            if variable.name in used:
                used |= variable.earlier
        return [variable for name, variable in self.variables.items() if name in used]

    def tied_to(self, names: frozenset[str]) -> set[str]:
        """These variables, and the earlier ones that their laws depend on."""
        return {variable.name for variable in self.with_earlier(names)}

    def parameters_in(self, *nodes: Node) -> tuple[str, ...]:
        """The parameters that the nodes depend on, directly or through a variable's range."""
        parts = [*nodes, *(part for variable in self.variables_in(*nodes) for part in variable.parts)]
        used = {name for part in parts for name in part.leaves("name")}
        return tuple(name for name in self.parameters if name in used)

    def draw_counts(self, *nodes: Node) -> list[Node]:
        """The n of each largest, smallest and distinct."""
        return list(dict.fromkeys(part.args[0] for node in nodes for part in node.walk() if part.op in DRAWS))

    def whole_numbers(self, *nodes: Node) -> list[Node]:
        """The expressions that must be integers, because they bound a discrete variable or count draws."""
        variables = [variable for variable in self.variables_in(*nodes) if variable.kind == "integers"]
        bounds = [corner for variable in variables for part in variable.parts for corner in self._corners(part)]
        return list(dict.fromkeys([*bounds, *self.draw_counts(*nodes)]))

    def sizes_in(self, *nodes: Node) -> tuple[str, ...]:
        """The parameters in the `whole_numbers`."""
        return self.parameters_in(*self.whole_numbers(*nodes))

    def requirements(self, *nodes: Node) -> list[Requirement]:
        """The assumptions, and what the ranges and operators in `nodes` need in order to make sense."""
        found = list(self.assumptions)
        for variable in self.variables_in(*nodes):
            found += self._range_requirements(variable)
        for node in dict.fromkeys(node for root in nodes for node in root.walk()):
            if node.op == "quantile":
                chain, need = [number(0), node.args[1], number(1)], "a quantile's share needs"
            elif node.op in ("turnover", "classes", "demand"):
                found.append(_ordered(number(0), node.args[1], "a skew needs", node.place))
                chain, need = list(node.args[2:]), "zone boundaries must increase:"
            elif node.op in DRAWS:
                chain, need = [number(1), node.args[0]], "a number of draws needs"
            else:
                continue
            found += [_ordered(low, high, need, node.place) for low, high in pairwise(chain)]
        return found

    def _range_requirements(self, variable: Variable) -> list[Requirement]:
        # A sum from a to a - 1 is empty, and its closed form still holds.
        lowest = subtract(variable.lower, number(1)) if variable.kind == "relaxed_integers" else variable.lower
        chain = [part for part in (lowest, variable.mode, variable.upper, variable.mean) if part is not None]
        need = "must have its mode inside" if variable.mode else "must not run backwards"
        description = f"the range of {variable.name} = {variable.text} {need}"
        conditions = (corner for low, high in pairwise(chain) for corner in self._corners(apply("le", low, high)))
        return [Requirement(condition, description, variable.place) for condition in conditions]

    def _corners(self, node: Node) -> list[Node]:
        """`node` with each variable at either end of its range, which is where a linear bound is extreme.

        Nothing for a bound that may have no value there. That is looked into when it is integrated.
        """
        if not node.random:
            return [node]
        if any(part.op not in _SAFE_AT_CORNERS or _divides_by_variable(part) for part in node.walk(random_only=True)):
            return []
        last = self.with_earlier(node.free)[-1]
        ends = [end for end in (last.lower, last.upper) if end is not None]
        placed = (node.replaced({Node("var", value=last.name): end}.get) for end in ends)
        return list(dict.fromkeys(corner for each in placed for corner in self._corners(each)))[:_MOST_CORNERS]


_SAFE_AT_CORNERS = {"var", "add", "neg", "mul", "div", "max", "min", "abs", "le"}
_MOST_CORNERS = 16  # each variable doubles them, and each is one more requirement


def _divides_by_variable(node: Node) -> bool:
    return node.op == "div" and node.args[1].random


def _ordered(low: Node, high: Node, need: str, place: str) -> Requirement:
    condition = apply("le", low, high)
    return Requirement(condition, f"{need} {to_text(condition)}", place)
