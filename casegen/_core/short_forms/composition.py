"""A result as the model composes it: from other quantities, from moments, and from the shares of its zones."""

from dataclasses import dataclass, field
from itertools import count, pairwise
from typing import TypeVar

from casegen._base.grouping import connected
from casegen._core.model.spec import Spec
from casegen._core.syntax.definitions import defined, demand_exponent, has_definition
from casegen._core.syntax.operations import AVERAGES, COMPARISONS, CONDITIONS, KINKS, OPERATIONS, Sort
from casegen._core.syntax.tree import Node, apply, name, number, subtract

Item = TypeVar("Item")


@dataclass
class Composition:
    """`result`, and the `steps` that it names, each of which uses only earlier ones.

    A step is either a single average, or has no average in it. `meanings` has steps as the model would write them.
    A condition in `guards` says that a zone is not empty: it compares two shares that are never in the other order.
    """

    result: Node = field(default_factory=lambda: number(0))
    steps: dict[str, Node] = field(default_factory=dict)
    meanings: dict[str, Node] = field(default_factory=dict)
    guards: set[Node] = field(default_factory=set)


def composition(spec: Spec, node: Node, with_limits: bool = False) -> Composition:
    """The steps by which the resolved, non-random `node` is built up.

    `with_limits`, the mean of T over an empty zone T <= b or T > b is b, as it is in the limit where the zone vanishes.

    >>> from casegen._core.model.loading import load_spec
    >>> from casegen._core.syntax.printer import to_text
    >>> spec = load_spec("live-cube-two-class")
    >>> found = composition(spec, spec.quantities["ET1"])
    >>> to_text(found.result), to_text(found.meanings["G"])
    ('M/G', 'P(T <= b)')
    """
    composer = _Composer(spec, node, with_limits)
    composer.found.result = composer.body(node)
    return composer.found


def _has_average(node: Node) -> bool:
    return any(part.op in AVERAGES for part in node.walk())


def _is_never_negative(node: Node) -> bool:
    is_positive = all(part.op in ("num", "name", "add", "mul", "div") for part in node.walk())
    return is_positive and min(node.leaves("num"), default=0) >= 0


def _has_cases(node: Node) -> bool:
    return any(part.op in KINKS or part.op == "move" for part in node.walk())


def _has_names(node: Node) -> bool:
    return bool(node.leaves("name") or node.leaves("var"))


class _Composer:
    def __init__(self, spec: Spec, root: Node, with_limits: bool) -> None:
        self._spec = spec
        self._with_limits = with_limits
        self.found = Composition()
        self._taken = {*spec.parameters, *spec.variables, *spec.quantities, *spec.functions}
        self._own = {node: key for key, node in reversed(spec.quantities.items()) if node != root and node.args}
        self._labels: dict[Node, str] = {}

    def body(self, node: Node) -> Node:
        """`node` in the names of its parts."""
        if node.op in ("E", "P") and len(node.args) == 2:
            return self._conditional(node)
        if node.op == "classes" and not node.args[2:]:
            return self._part(apply("E", node.args[0]))
        if node.op == "classes":
            return self._classes(node)
        if node.op == "P" and (events := self._independent_events(node.args[0]))[1:]:
            shares = (self._named(apply("P", event), stem) for event, stem in _numbered(events, "G"))
            return apply("mul", *shares)
        if has_definition(node):
            return self.body(defined(node))
        if node.op == "abs" and not _has_average(node) and _is_never_negative(node.args[0]):
            return self._part(node.args[0])
        if node.op == "E" and (total := self._by_independent_parts(node.args[0])) is not None:
            return total
        if node.op == "E":
            return node.with_args((self._integrand(node.args[0]),))
        if node.op in AVERAGES:
            return node
        return node.with_args(tuple(map(self._part, node.args)))

    def _by_independent_parts(self, time: Node) -> Node | None:
        """The mean of a sum, if its terms fall into groups that share no variable and several have cases."""
        if time.op == "mul" and len(time.args) == 2 and not time.args[0].random:
            inner = self._by_independent_parts(time.args[1])
            return inner and apply("mul", self._part(time.args[0]), inner)
        if time.op != "add":
            return None
        sums = self._independent_sums(time)
        if sum(map(_has_cases, sums)) < 2:
            return None
        means = (self._named(apply("E", each), stem) for each, stem in _numbered(sums, "M"))
        return apply("add", *means, *(self._part(term) for term in time.operands("add") if not term.random))

    def _independent_sums(self, time: Node) -> list[Node]:
        """The random terms of a sum, added up in groups that share no variable."""
        terms = [term for term in time.operands("add") if term.random]
        groups = connected(terms, lambda term: {variable.name for variable in self._spec.variables_in(term)})
        return [apply("add", *members) if members[1:] else members[0] for members in groups]

    def _independent_events(self, event: Node) -> list[Node]:
        """2*max(A, B) <= t is 2*A <= t and 2*B <= t, which are independent if A and B share no variable."""
        if event.op not in COMPARISONS or event.args[1].random:
            return [event]
        times = _operands_of_max(event.args[0])
        variables = [v.name for time in times for v in self._spec.variables_in(time)]
        is_plain = not any(OPERATIONS[part.op].sort is Sort.DRAW for part in event.walk())
        if is_plain and len(set(variables)) == len(variables) and all(time.random for time in times):
            return [event.with_args((time, event.args[1])) for time in times]
        return [event]

    def _conditional(self, node: Node) -> Node:
        """E(f | zone) is the partial mean M of f over the zone, divided by its share G."""
        value, condition = node.args
        is_tail = condition.op == "lt" and not condition.args[0].random and condition.args[1] == value
        zone = Node("le", condition.args[::-1], place=condition.place) if is_tail else condition
        below = self._named(apply("P", zone), "G")
        part = self._named(apply("P", apply("and", value, zone)) if node.op == "P" else _within(value, zone), "M")
        if is_tail:  # the zone T > b is what the zone T <= b leaves
            whole = self._named(apply("E", value), "M0")
            mean, guard = apply("div", subtract(whole, part), subtract(number(1), below)), apply("lt", below, number(1))
        else:
            mean, guard = apply("div", part, below), apply("lt", number(0), below)
        edges = [side for side in condition.args if not side.random]
        if not (self._with_limits and condition.op in COMPARISONS and value in condition.args and edges):
            return mean
        self.found.guards.add(guard)
        return apply("if", guard, mean, self._part(edges[0]))

    def _part(self, node: Node) -> Node:
        if node.op in AVERAGES or (node in self._own and node.op not in CONDITIONS and _has_names(node)):
            return self._named(node, "G" if node.op == "P" else "M")
        return self.body(node)

    def _named(self, node: Node, stem: str, meaning: Node | None = None) -> Node:
        if node not in self._labels:
            body = self.body(node)
            self._labels[node] = label = self._label(node, stem)
            self.found.steps[label] = body
            if meaning is not None or _has_average(node):
                self.found.meanings[label] = (meaning or node).replaced(self._as_quantity)
        return name(self._labels[node])

    def _as_quantity(self, node: Node) -> Node | None:
        return name(self._own[node]) if node.random and node in self._own else None

    def _label(self, node: Node, stem: str) -> str:
        if node in self._own:
            own = self._own[node]
            if not own.startswith("_") or not own.lstrip("_").isidentifier() or own.lstrip("_") in self._taken:
                return own
            stem = own.lstrip("_")
        joint = "_" if stem[-1].isdigit() else ""
        numbered = (f"{stem}{joint}{k}" for k in count(2))
        label = stem
        while label in self._taken:
            label = next(numbered)
        self._taken.add(label)
        return label

    def _integrand(self, node: Node) -> Node:
        """Averages that are mere coefficients keep their names while the rest is integrated."""
        if not node.random:
            return self._part(node) if _has_average(node) else node
        if node.op == "demand" and has_definition(node):
            return self._demand(node)
        if node.op in ("add", "mul", "neg", "div"):
            return node.with_args(tuple(map(self._integrand, node.args)))
        if node.op == "pow":
            return node.with_args((self._integrand(node.args[0]), node.args[1]))
        if node.op == "if":
            return node.with_args((node.args[0], *map(self._integrand, node.args[1:])))
        return node

    def _zones(self, node: Node) -> list[tuple[Node, Node]]:
        """For each zone, its share of the demand over its share of the places, and the test that it is not empty."""
        time, skew, *boundaries = node.args
        exponent = self._named(demand_exponent(skew), "alpha") if skew.op != "num" else demand_exponent(skew)
        shares = [self._named(apply("P", apply("le", time, b)), stem) for b, stem in _numbered(boundaries, "G")]
        served = [number(0), *(apply("pow", share, exponent) for share in shares), number(1)]
        zones: list[tuple[Node, Node]] = []
        for (low, high), (less, more) in zip(pairwise([number(0), *shares, number(1)]), pairwise(served), strict=True):
            self.found.guards.add(guard := apply("lt", low, high))
            innermost = apply("pow", high, subtract(exponent, number(1)))
            zones.append((apply("div", _less(more, less), _less(high, low)) if zones else innermost, guard))
        return zones

    def _classes(self, node: Node) -> Node:
        """The sum over the zones of the demand per place, times the part of E(T) that the zone holds."""
        time, _, *boundaries = node.args
        zones = self._zones(node)
        partial = [self._named(_within(time, apply("le", time, b)), stem) for b, stem in _numbered(boundaries, "M")]
        whole = self._named(apply("E", time), f"M{len(boundaries) + 1}" if boundaries[1:] else "M0")
        terms = (
            apply("if", guard, apply("mul", weight, _less(within, below)), number(0))
            for (weight, guard), (below, within) in zip(zones, pairwise([number(0), *partial, whole]), strict=True)
        )
        return apply("add", *terms)

    def _demand(self, node: Node) -> Node:
        time, _, *boundaries = node.args
        weights = [
            self._named(apply("if", guard, weight, number(0)), stem)
            for (weight, guard), stem in _numbered(self._zones(node), "D")
        ]
        chosen = weights.pop()
        for boundary, weight in reversed(list(zip(boundaries, weights, strict=True))):
            chosen = Node("if", (Node("le", (time, boundary), place=node.place), weight, chosen), place=node.place)
        return chosen


def _operands_of_max(time: Node) -> list[Node]:
    """Times whose greatest is `time`."""
    if time.op == "max":
        return list(time.args)
    if time.op == "mul" and len(time.args) == 2 and time.args[0].op == "num":
        return [time.with_args((time.args[0], operand)) for operand in _operands_of_max(time.args[1])]
    return [time]


def _numbered(items: list[Item], stem: str) -> list[tuple[Item, str]]:
    return [(item, f"{stem}{k}" if items[1:] else stem) for k, item in enumerate(items, start=1)]


def _less(left: Node, right: Node) -> Node:
    return left if right == number(0) else subtract(left, right)


def _within(value: Node, condition: Node) -> Node:
    """The partial mean: E(value) with the outcomes that fail the condition counted as 0."""
    return apply("E", Node("if", (condition, value, number(0)), place=condition.place))
