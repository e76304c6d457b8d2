"""A model as data: parameters, random variables, quantities and assumptions, with every name resolved."""

from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from casegen._syntax.printer import to_text
from casegen._syntax.tree import Node, apply, number, subtract


@dataclass(frozen=True)
class Variable:
    name: str
    kind: str  # uniform, density, integers or relaxed_integers
    lower: Node
    upper: Node
    density: Node | None
    text: str
    place: str

    @property
    def discrete(self) -> bool:
        return self.kind in ("integers", "relaxed_integers")

    @property
    def parts(self) -> tuple[Node, ...]:
        return (self.lower, self.upper) if self.density is None else (self.lower, self.upper, self.density)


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

    @property
    def results(self) -> list[str]:
        return [name for name, node in self.quantities.items() if not node.random and not name.startswith("_")]

    def variables_in(self, *nodes: Node) -> list[Variable]:
        used = {name for node in nodes for name in node.leaves("var")}
        return [variable for name, variable in self.variables.items() if name in used]

    def parameters_in(self, *nodes: Node) -> tuple[str, ...]:
        """The parameters that the nodes depend on, directly or through a variable's range."""
        parts = [*nodes, *(part for variable in self.variables_in(*nodes) for part in variable.parts)]
        used = {name for part in parts for name in part.leaves("name")}
        return tuple(name for name in self.parameters if name in used)

    def whole_numbers(self, *nodes: Node) -> list[Node]:
        """The expressions that must be integers, because they bound a discrete variable."""
        variables = [variable for variable in self.variables_in(*nodes) if variable.kind == "integers"]
        return list(dict.fromkeys(part for variable in variables for part in variable.parts))

    def requirements(self, *nodes: Node) -> list[Requirement]:
        """The assumptions, and what the ranges and operators in `nodes` need in order to make sense."""
        found = list(self.assumptions)
        for variable in self.variables_in(*nodes):
            # A sum from a to a - 1 is empty, and its closed form still holds.
            lowest = subtract(variable.lower, number(1)) if variable.kind == "relaxed_integers" else variable.lower
            description = f"the range of {variable.name} = {variable.text} must not run backwards"
            found.append(Requirement(apply("le", lowest, variable.upper), description, variable.place))
        for node in dict.fromkeys(node for root in nodes for node in root.walk()):
            if node.op == "quantile":
                chain, need = [number(0), node.args[1], number(1)], "a quantile's share needs"
            elif node.op in ("turnover", "classes"):
                found.append(_ordered(number(0), node.args[1], "a skew needs", node.place))
                chain, need = list(node.args[2:]), "zone boundaries must increase:"
            else:
                continue
            found += [_ordered(low, high, need, node.place) for low, high in pairwise(chain)]
        return found


def _ordered(low: Node, high: Node, need: str, place: str) -> Requirement:
    condition = apply("le", low, high)
    return Requirement(condition, f"{need} {to_text(condition)}", place)
