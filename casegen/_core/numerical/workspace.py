"""A model with its numbers put in, to which the numerical route adds variables of its own."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count
from math import prod

import numpy as np

from casegen._base.errors import CasegenError
from casegen._core.model.spec import Spec, Variable
from casegen._core.numerical.effort import Budget, Effort
from casegen._core.numerical.integrand import Integrand, Outcomes
from casegen._core.sampler.source import Source
from casegen._core.syntax.definitions import defined
from casegen._core.syntax.operations import DRAWS
from casegen._core.syntax.tree import Node, apply, number, subtract

REDRAWING = DRAWS | {"given", "demand"}
# Quadrature sees no kink within 1e-11 of an end, which is 25 means into an exponential tail. This makes it 200.
_TAIL_STRETCH = 8
MOST_LISTED = 4_000_000  # values in one list of outcomes, to bound the memory
_RANGE_DRAWS = 256  # of the earlier variables, to find about how wide a range gets


def variable(name: str) -> Node:
    return Node("var", value=name)


def constant(value: float) -> Node:
    return number(Fraction(value))


def product(factors: Iterable[Node]) -> Node:
    first, *others = list(factors) or [number(1)]
    return apply("mul", first, *others) if others else first


def indicator(condition: Node) -> Node:
    return apply("if", condition, number(1), number(0))


def is_pointwise(node: Node) -> bool:
    return not any(part.op in REDRAWING for part in node.walk(random_only=True))


def rebuilt(node: Node, rule: Callable[[Node], Node | None]) -> Node:
    """Like Node.replaced, but a part that occurs many times is visited once."""
    done: dict[Node, Node] = {}

    def visit(part: Node) -> Node:
        if part not in done:
            done[part] = rule(part) or (part.with_args(tuple(map(visit, part.args))) if part.args else part)
        return done[part]

    return visit(node)


def substituted(node: Node, values: Mapping[str, Node]) -> Node:
    return rebuilt(node, lambda part: values.get(part.value) if part.op == "var" else None)


def without_moves(node: Node) -> Node:
    """With a fixed speed and rate, a move is the ramps' time plus the cruise's, which needs no slow choice."""

    def rule(part: Node) -> Node | None:
        if part.op != "move":
            return None
        distance, speed, rate = map(without_moves, part.args)
        if not (speed.op == rate.op == "num" and speed.value > 0 and rate.value > 0):
            return defined(part.with_args((distance, speed, rate)))
        ramps = apply("min", distance, number(speed.value**2 / rate.value))
        on_ramps = apply("pow", apply("mul", ramps, number(4 / rate.value)), constant(0.5))
        return apply("add", on_ramps, apply("mul", subtract(distance, ramps), number(1 / speed.value)))

    return rebuilt(node, rule)


def _with_offsets_joined(node: Node) -> Node:
    """The numbers of a sum are added exactly, so that x - 1000 keeps its digits where x starts at 1000."""

    def terms(part: Node) -> list[Node]:
        if part.op == "neg" and part.args[0].op in ("add", "num"):
            return [number(-t.value) if t.op == "num" else apply("neg", t) for t in terms(part.args[0])]
        if part.op == "add":
            return [term for arg in part.args for term in terms(arg)]
        return [part]

    def rule(part: Node) -> Node | None:
        if part.op != "add":
            return None
        offsets = [term.value for term in terms(part) if term.op == "num"]
        if len(offsets) < 2:
            return None
        others = [_with_offsets_joined(term) for term in terms(part) if term.op != "num"]
        return apply("add", *others, number(sum(offsets)))

    return rebuilt(node, rule)


@dataclass(frozen=True)
class Cube:
    """Variables as functions of uniform ones: their `values`, and the density `weight` that goes with these."""

    values: dict[str, Node]
    weight: Node
    axes: tuple[str, ...]
    outcomes: tuple[Outcomes, ...]
    held: frozenset[str]

    def plain(self, node: Node) -> Integrand:
        """`node` itself, for a look at its values."""
        on_axes = without_moves(_with_offsets_joined(substituted(node, self.values)))
        return Integrand(on_axes, self.axes, self.outcomes, held=self.held)

    def weighted(self, node: Node) -> Integrand:
        """The integrand whose mean is that of `node`."""
        return self.plain(node if self.weight == number(1) else apply("mul", node, self.weight))


class Workspace:
    """`spec` has no parameters but the numbers of draws, whose values are in `counts`."""

    def __init__(self, spec: Spec, counts: dict[str, Fraction], effort: Effort, tested: Collection[str]) -> None:
        """The variables that are `tested` stand in a kink, which may lie far out in a tail."""
        self._tested = tested
        self.spec = spec
        self.counts = counts
        self.effort = effort
        self.budget = Budget(effort.quadrature_work)
        self.outcomes: dict[str, Outcomes] = {}
        self.laws: dict[Node, object] = {}
        self._serial = count()

    def fresh_name(self) -> str:
        return f"#v{next(self._serial)}"

    def fresh(self, low: float = 0, high: float = 1, density: Callable[[Node], Node] | None = None) -> Node:
        """A new continuous variable."""
        name = self.fresh_name()
        formula = None if density is None else density(variable(name))
        kind = "uniform" if density is None else "density"
        self.spec.variables[name] = Variable(name, kind, constant(low), constant(high), formula, "", "")
        return variable(name)

    def listed(self, chances: np.ndarray, *columns: np.ndarray) -> list[Node]:
        """New discrete variables with this joint law."""
        is_possible = chances > 0
        outcomes = Outcomes({self.fresh_name(): column[is_possible] for column in columns}, chances[is_possible])
        self.outcomes |= dict.fromkeys(outcomes.columns, outcomes)
        return [variable(name) for name in outcomes.columns]

    def copies(self, names: Collection[str]) -> dict[str, Node]:
        """New variables that are independent of these, with the same law given all the others."""
        new: dict[str, Node] = {}
        for old in [each for each in self.spec.variables.values() if each.name in names]:
            new[old.name] = variable(self.fresh_name())
            renamed = old.with_parts(lambda part: substituted(part, new))
            self.spec.variables[new[old.name].value] = replace(renamed, name=new[old.name].value)
        for outcomes in dict.fromkeys(self.outcomes[name] for name in self.outcomes if name in names):
            new |= zip(outcomes.columns, self.listed(outcomes.chances, *outcomes.columns.values()), strict=True)
        return new

    def closure(self, names: Collection[str], held: Collection[str] = ()) -> set[str]:
        """These variables and those that their laws are tied to, short of the `held` ones."""
        found = set(names) - set(held)
        for each in reversed(self.spec.variables.values()):
            if each.name in found:
                found |= each.earlier - set(held)
        return found.union(*(self.outcomes[name].columns for name in found if name in self.outcomes))

    def is_discrete(self, name: str) -> bool:
        return name in self.outcomes or self.spec.variables[name].discrete

    def dimension(self, names: Collection[str], held: Collection[str] = ()) -> int:
        """How many continuous variables must be integrated."""
        return sum(not self.is_discrete(name) for name in self.closure(names, held))

    def size(self, names: Collection[str]) -> float:
        """About how many joint outcomes the discrete variables have."""
        found = self.closure(names)
        lists = {self.outcomes[name] for name in found if name in self.outcomes}
        indices = [each for each in self.spec.variables.values() if each.name in found and each.discrete]
        return prod(len(each.chances) for each in lists) * prod(float(self._most_values(each)) for each in indices)

    def _most_values(self, index: Variable) -> float:
        source = Source(self.spec, {})
        earlier = [each.name for each in self.spec.with_earlier(index.earlier)]
        draws = source.drawn({name: source.random.random(_RANGE_DRAWS) for name in earlier})
        low, high = source.range_of(index, draws)
        return np.max(high - low + 1)

    def cube(self, names: Collection[str], held: Collection[str] = (), lists: bool = False) -> Cube:
        """The change to uniform variables. With `lists`, discrete variables are listed, and not given an axis."""
        found = self.closure(names, held)
        outcomes = list(dict.fromkeys(self.outcomes[name] for name in self.outcomes if name in found))
        variables = [each for each in self.spec.variables.values() if each.name in found]
        if lists:
            outcomes += self._lists(variables, held)
            listed = {name for each in outcomes for name in each.columns}
            variables = [each for each in variables if each.name not in listed]
        values: dict[str, Node] = {}
        weights = []
        for each in variables:
            value, weight = _from_uniform(each, variable(f"{each.name}'"), each.name in self._tested)
            values[each.name] = substituted(value, values)
            if weight is not None:
                weights.append(substituted(weight, values))
        continuous = frozenset(name for name in held if not self.is_discrete(name))
        axes = tuple(f"{each.name}'" for each in variables)
        return Cube(values, product(weights), axes, tuple(outcomes), continuous)

    def _lists(self, variables: list[Variable], held: Collection[str]) -> list[Outcomes]:
        """One for each family of discrete variables that are tied by their bounds, and to nothing else."""
        families: list[set[str]] = []
        for each in variables:
            family = self.closure([each.name])
            if each.kind != "relaxed_integers" and not self.dimension(family) and family.isdisjoint(held):
                related = [other for other in families if other & family]
                families = [other for other in families if other not in related] + [family.union(*related)]
        listed = (Source(self.spec, {}).listed(family) for family in families if self.size(family) <= MOST_LISTED)
        return [Outcomes(*each) for each in listed if each is not None]


def _from_uniform(each: Variable, uniform: Node, is_tested: bool) -> tuple[Node, Node | None]:
    """The variable as a function of a uniform one, and the weight if there is one."""
    if each.mean is not None and is_tested:  # from U^k in place of U
        weight = apply("mul", number(_TAIL_STRETCH), apply("pow", uniform, number(_TAIL_STRETCH - 1)))
        return apply("mul", number(-_TAIL_STRETCH), each.mean, apply("log", uniform)), weight
    if each.mean is not None:  # the tail goes to 0, where floats are dense
        return apply("neg", apply("mul", each.mean, apply("log", uniform))), None
    low, high = each.bounds
    width = number(high.value - low.value) if low.op == high.op == "num" else subtract(high, low)
    if each.kind == "relaxed_integers":
        cause = f"{each.name} has relaxed bounds, so it can stand only in polynomials; use integers(a, b)"
        raise CasegenError(cause, each.place)
    if each.discrete:
        steps = apply("floor", apply("mul", uniform, apply("add", width, number(1))))
        return apply("min", apply("add", low, steps), high), None
    stretched = uniform if width == number(1) else apply("mul", width, uniform)
    value = stretched if low == number(0) else apply("add", low, stretched)
    if each.density is None or width == number(0):
        return value, None
    return value, apply("mul", each.density, width)
