"""Which random parts of an expression are independent, and plain identities that leave its mean as it is."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import lru_cache, reduce

from casegen._core.model.spec import Spec, Variable
from casegen._core.syntax.definitions import defined
from casegen._core.syntax.operations import DRAWS, OPERATIONS, Sort
from casegen._core.syntax.tree import Node, apply, number, subtract

Sources = frozenset[Hashable]  # a variable's name, or the pair of an n and a name for its n draws

_remembered = lru_cache(maxsize=20_000)
_MOST_WRITTEN_OUT = 6  # the highest power that is multiplied out, as the terms grow exponentially with it

definition = _remembered(defined)


@_remembered
def variable_node(name: str) -> Node:
    return Node("var", value=name)


@_remembered
def sources(spec: Spec, node: Node, without: Node | None = None) -> Sources:
    """Where the randomness of `node` comes from, apart from that of the part `without`."""
    if not node.random or node == without:
        return frozenset()
    if node.op in ("var", "given") or node.op in DRAWS:
        held = frozenset(variable.name for variable in spec.with_earlier(node.free))
        if node.op not in DRAWS:
            return held
        return held | {(node.args[0], source) for source in sources(spec, node.args[1]) - held}
    return frozenset().union(*(sources(spec, arg, without) for arg in node.args))


def independent_groups(spec: Spec, nodes: Iterable[Node], known: Sources) -> list[list[Node]]:
    """The connected components, where a common source that is not `known` connects two nodes."""
    groups: list[tuple[Sources, list[Node]]] = []
    for node in nodes:
        own = sources(spec, node) - known
        touching = [group for group in groups if group[0] & own]
        groups = [group for group in groups if not group[0] & own]
        members = [member for _, others in touching for member in others]
        groups.append((own.union(*(found for found, _ in touching)), [*members, node]))
    return [members for _, members in groups]


def joined(op: str, nodes: list[Node]) -> Node:
    return nodes[0] if len(nodes) == 1 else apply(op, *nodes)


@_remembered
def paired(spec: Spec, node: Node) -> Node:
    """The same, with each long sum, max and min nested two independent groups at a time."""
    if not node.random or not node.args or node.op in DRAWS or node.op == "given":
        return node
    args = [paired(spec, arg) for arg in node.args]
    if node.op not in ("add", "max", "min") or len(args) < 3:
        return node.with_args(tuple(args))
    groups = [joined(node.op, group) for group in independent_groups(spec, args, frozenset())]
    return reduce(lambda first, second: apply(node.op, first, second), groups)


@_remembered
def factors(node: Node) -> tuple[Node, ...]:
    if not node.random:
        return (node,)
    if node.op in ("mul", "and"):
        return tuple(factor for arg in node.args for factor in factors(arg))
    if node.op == "neg":
        return number(-1), *factors(node.args[0])
    if node.op == "div" and not node.args[1].random:
        return *factors(node.args[0]), apply("div", number(1), node.args[1])
    return (node,)


@_remembered
def equivalent(spec: Spec, node: Node) -> tuple[Spec, Node] | None:
    """Another expression with the same mean, which is nearer to something that can be integrated."""
    if (expanded := distributed(node)) is not None:
        return spec, expanded
    found = factors(node)
    for position, factor in enumerate(found):
        if factor.op == "given" and _is_pointwise(factor.args[0]) and sources(spec, factor) == factor.free:
            spec, copy = _with_own_variables(spec, factor)
            return spec, apply("mul", *found[:position], copy, *found[position + 1 :])
    if _is_pointwise(node):
        for variable in spec.with_earlier(node.free)[::-1]:
            if variable.earlier and variable.kind == "uniform":
                return _stretched(spec, node, variable)
    return None


def _is_pointwise(node: Node) -> bool:
    return all(OPERATIONS[part.op].sort is not Sort.DRAW for part in node.walk(random_only=True))


@_remembered
def distributed(node: Node) -> Node | None:
    """The product with one of its sums, small powers or choices multiplied out. None if it has none."""
    found = factors(node)
    for position, factor in enumerate(found):
        if factor.random and (terms := _terms(factor)):
            return apply("add", *(apply("mul", *found[:position], term, *found[position + 1 :]) for term in terms))
    return None


def _terms(node: Node) -> list[Node]:
    if node.op == "add":
        return list(node.args)
    if node.op == "if":
        condition, then, otherwise = node.args
        branches = (condition, then), (apply("not", condition), otherwise)
        return [apply("mul", test, branch) for test, branch in branches if branch != number(0)]
    if node.op == "pow" and node.args[1].op == "num" and node.args[1].value in range(1, _MOST_WRITTEN_OUT + 1):
        return [apply("mul", *[node.args[0]] * int(node.args[1].value))]
    return []


def _renamed(node: Node, new: dict[Node, Node]) -> Node:
    return node.replaced(lambda part: new.get(part) if part.random else part)


def _rewritten(variable: Variable, new: dict[Node, Node]) -> Variable:
    return variable.with_parts(lambda part: _renamed(part, new))


def _with_own_variables(spec: Spec, given: Node) -> tuple[Spec, Node]:
    """E(g E(f | x)) = E(g f'), where f' is f with independent copies of its variables other than x."""
    inner = given.args[0]
    variables = dict(spec.variables)
    copies: dict[Node, Node] = {}
    for variable in spec.variables_in(inner):
        if variable.name not in given.free:
            name = f"{variable.name} #{len(variables)}"
            copies[variable_node(variable.name)] = variable_node(name)
            variables[name] = replace(_rewritten(variable, copies), name=name)
    return replace(spec, variables=variables), _renamed(inner, copies)


def _stretched(spec: Spec, node: Node, variable: Variable) -> tuple[Spec, Node]:
    """A variable that is uniform from a to b is a + (b - a) w, with w uniform from 0 to 1 and independent."""
    low, high = variable.bounds
    itself = variable_node(variable.name)
    new = {itself: apply("add", low, apply("mul", subtract(high, low), itself))}
    variables = {name: _rewritten(other, new) for name, other in spec.variables.items()}
    variables[variable.name] = replace(variable, lower=number(0), upper=number(1))
    return replace(spec, variables=variables), _renamed(node, new)
