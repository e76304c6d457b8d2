"""Integrands: trees whose leaves are rational functions of the parameters and polynomials in the variables."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import prod

from casegen._algebra.formula import UNDEFINED, Formula, as_node, as_ratio, combine, parts
from casegen._algebra.ratio import ONE, ZERO, Ratio
from casegen._syntax.tree import COMPARISONS, Node

ARITHMETIC = frozenset({"add", "mul", "div", "neg", "pow"})
_MOST_PRODUCTS = 60  # past this, one integral of the whole is cheaper than one of each product


@dataclass(frozen=True)
class Range:
    """A random variable, in a region where its bounds have one formula."""

    name: str
    lower: Ratio
    upper: Ratio
    discrete: bool
    density: Node | None
    place: str


@dataclass(frozen=True)
class Product:
    """A polynomial times some trees with kinks."""

    polynomial: Ratio
    kinks: tuple[Node, ...]


def constants_in(node: Node) -> list[Node]:
    """The largest parts of `node` that are not random."""
    if not node.random:
        return [node]
    return [part for arg in node.args for part in constants_in(arg)]


def with_values(node: Node, values: Mapping[Node, Formula]) -> Node:
    """`node` as an integrand, given the values of its constant parts. Raises ZeroDivisionError if undefined."""
    if node in values:
        return _leaf(values[node])
    if node.op == "var":
        return as_node(Ratio.symbol(node.value))
    if node.op == "if" and node.args[0] in values:
        return with_values(node.args[1 if values[node.args[0]] == ONE else 2], values)
    result = node.with_args(tuple(with_values(arg, values) for arg in node.args))
    if node.op == "if" and (test := result.args[0]).op in COMPARISONS and all(arg.op == "ratio" for arg in test.args):
        margin = (test.args[1].value - test.args[0].value).constant
        if margin is not None:
            return result.args[1 if margin > 0 or (not margin and test.op == "le") else 2]
    if node.op in ARITHMETIC and all(arg.op == "ratio" for arg in result.args):
        if node.op == "pow" and not is_whole(result.args[1].value):
            return result  # a density's power: it becomes an atom once its variable is scaled
        return _leaf(combine(node.op, *parts(result)))
    return result


def _leaf(formula: Formula) -> Node:
    if formula == UNDEFINED:
        raise ZeroDivisionError
    return as_node(as_ratio(formula))


def is_whole(ratio: Ratio) -> bool:
    return ratio.constant is not None and ratio.constant.denominator == 1


def names_in(node: Node) -> set[str]:
    return {name for ratio in node.leaves("ratio") for name in ratio.names}


def substituted(node: Node, values: Mapping[str, Ratio]) -> Node:
    return node.replaced(lambda leaf: as_node(leaf.value.substitute(values)) if leaf.op == "ratio" else None)


def independent_factors(node: Node, variables: list[str]) -> list[tuple[Ratio, list[Product]]]:
    """`node` as a sum of constants times products that share no variable, so that their means multiply."""
    found = []
    for kinks, polynomial in _expanded(node).items():
        coupled = set().union(*map(names_in, kinks))
        free = [name for name in variables if name not in coupled]
        for powers, rest in polynomial.collect(free).items():
            moments = [Product(Ratio.symbol(name) ** k, ()) for name, k in zip(free, powers, strict=True) if k]
            constant, inside = (ONE, [as_node(rest)]) if rest.names & set(variables) else (rest, [])
            found.append((constant, moments + _connected([*inside, *kinks], set(variables))))
    return found


def _connected(factors: Iterable[Node], variables: set[str]) -> list[Product]:
    groups: list[tuple[set[str], list[Node]]] = []
    for factor in factors:
        names, members = names_in(factor) & variables, [factor]
        for group in [group for group in groups if group[0] & names]:
            groups.remove(group)
            names, members = names | group[0], group[1] + members
        groups.append((names, members))
    return [
        Product(
            prod((member.value for member in members if member.op == "ratio"), start=ONE),
            tuple(sorted((member for member in members if member.op != "ratio"), key=repr)),
        )
        for _, members in groups
    ]


def _expanded(node: Node) -> dict[tuple[Node, ...], Ratio]:
    """The polynomial that multiplies each product of kinks."""
    args = node.args
    match node.op:
        case "ratio":
            return _collected([((), node.value)])
        case "add":
            return _collected(term for arg in args for term in _expanded(arg).items())
        case "neg":
            return {kinks: -polynomial for kinks, polynomial in _expanded(args[0]).items()}
        case "div" if args[1].op == "ratio":
            return {kinks: polynomial / args[1].value for kinks, polynomial in _expanded(args[0]).items()}
        case "pow" if args[1].value.constant >= 0:
            factors = [_expanded(args[0])] * int(args[1].value.constant)
        case "mul" | "and":
            factors = [_expanded(arg) for arg in args]
        case _:
            return {(node,): ONE}
    total: dict[tuple[Node, ...], Ratio] = {(): ONE}
    for factor in factors:
        total = _collected((tuple(sorted(a + b, key=repr)), p * q) for a, p in total.items() for b, q in factor.items())
        if len(total) > _MOST_PRODUCTS:
            return {(node,): ONE}
    return total


def _collected(terms: Iterable[tuple[tuple[Node, ...], Ratio]]) -> dict[tuple[Node, ...], Ratio]:
    total: dict[tuple[Node, ...], Ratio] = {}
    for kinks, polynomial in terms:
        total[kinks] = total.get(kinks, ZERO) + polynomial
    return {kinks: polynomial for kinks, polynomial in total.items() if polynomial}
