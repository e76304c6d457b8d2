"""Integrands: trees whose leaves are rational functions of the parameters and polynomials in the variables."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from math import prod

from casegen._base import limits
from casegen._base.grouping import connected
from casegen._core.algebra.formula import UNDEFINED, Formula, as_node, as_ratio, combine, parts
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.syntax.operations import ARITHMETIC, COMPARISONS, SMOOTH
from casegen._core.syntax.tree import Node

_MOST_PRODUCTS = 60  # past this, one integral of the whole is cheaper than one of each product
_LOGIC: dict[str, Callable[[Iterable[Ratio]], bool]] = {"and": all, "or": any, "not": lambda holds: not any(holds)}


@dataclass(frozen=True)
class Range:
    """A random variable, in a region where its bounds have one formula. `upper` is an exponential one's mean."""

    name: str
    lower: Ratio
    upper: Ratio
    discrete: bool
    density: Node | None
    place: str
    is_exponential: bool = False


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


def with_values(node: Node, values: Mapping[Node, Formula], variables: Collection[str]) -> Node:
    """`node` as an integrand, given the values of its constant parts. Raises ZeroDivisionError if undefined."""

    def leaf(part: Node) -> Node | None:
        if part in values:
            return UNDEFINED if values[part] == UNDEFINED else _leaf(values[part])
        return as_node(Ratio.symbol(part.value)) if part.op == "var" else None

    return refolded(node.replaced(leaf), variables)


def refolded(node: Node, variables: Collection[str] = ()) -> Node:
    """With its polynomial parts multiplied out, and the choices made that no longer depend on anything."""
    if node == UNDEFINED:
        raise ZeroDivisionError
    if node.op == "if":
        return _chosen(node, variables)
    if not node.args:
        return node
    result = node.with_args(tuple(refolded(arg, variables) for arg in node.args))
    if any(arg.op != "ratio" for arg in result.args):
        return result
    if node.op in _LOGIC:
        return as_node(ONE if _LOGIC[node.op](arg.value for arg in result.args) else ZERO)
    is_random = [not arg.value.names.isdisjoint(variables) for arg in result.args]
    if node.op == "pow":  # a density's power stays: it becomes an atom once its variable is scaled
        is_polynomial = is_small_whole(result.args[1])
    else:
        is_polynomial = node.op in ARITHMETIC and not (node.op == "div" and is_random[1])
    is_constant = bool(variables) and not any(is_random) and (node.op == "pow" or node.op in SMOOTH)
    return _leaf(combine(node.op, *parts(result))) if is_polynomial or is_constant else result


def _chosen(node: Node, variables: Collection[str]) -> Node:
    """A branch that has no value is an error only where it is taken."""
    test = refolded(node.args[0], variables)
    holds = bool(test.value) if test.op == "ratio" else None
    if test.op in COMPARISONS and all(side.op == "ratio" for side in test.args):
        margin = (test.args[1].value - test.args[0].value).constant
        if margin is not None:
            holds = margin >= 0 if test.op == "le" else margin > 0
    if holds is not None:
        return refolded(node.args[1 if holds else 2], variables)

    def branch(part: Node) -> Node:
        try:
            return refolded(part, variables)
        except ZeroDivisionError:
            return UNDEFINED

    return node.with_args((test, *map(branch, node.args[1:])))


def _leaf(formula: Formula) -> Node:
    if formula == UNDEFINED:
        raise ZeroDivisionError
    return as_node(as_ratio(formula))


def is_whole(ratio: Ratio) -> bool:
    return ratio.constant is not None and ratio.constant.denominator == 1


def is_small_whole(exponent: Node) -> bool:
    """Whether a power with this exponent can be multiplied out."""
    return exponent.op == "ratio" and is_whole(exponent.value) and 0 <= exponent.value.constant <= limits.EXPONENT


def names_in(node: Node) -> set[str]:
    return {name for ratio in node.leaves("ratio") for name in ratio.names}


def substituted(node: Node, values: Mapping[str, Ratio]) -> Node:
    return node.replaced(lambda leaf: as_node(leaf.value.substitute(values)) if leaf.op == "ratio" else None)


def independent_factors(node: Node, variables: list[str]) -> list[tuple[Ratio, list[Product]]]:
    """`node` as a sum of constants times products that share no variable, so that their means multiply."""
    found = []
    for kinks, polynomial in _expanded(node, frozenset(variables)).items():
        coupled = set().union(*map(names_in, kinks))
        free = [name for name in variables if name not in coupled]
        for powers, rest in polynomial.collect(free).items():
            moments = [Product(Ratio.symbol(name) ** k, ()) for name, k in zip(free, powers, strict=True) if k]
            constant, inside = (ONE, [as_node(rest)]) if rest.names & set(variables) else (rest, [])
            found.append((constant, moments + _products([*inside, *kinks], set(variables))))
    return found


def _products(factors: Iterable[Node], variables: set[str]) -> list[Product]:
    """One product for each group of factors that are linked by common variables."""
    products = []
    for members in connected(factors, lambda factor: names_in(factor) & variables):
        polynomials = [member.value for member in members if member.op == "ratio"]
        kinks = [member for member in members if member.op != "ratio"]
        products.append(Product(prod(polynomials, start=ONE), tuple(sorted(kinks, key=repr))))
    return products


def _expanded(node: Node, variables: frozenset[str]) -> dict[tuple[Node, ...], Ratio]:
    """The polynomial that multiplies each product of kinks."""
    args = node.args
    match node.op:
        case "ratio":
            return _collected([((), node.value)])
        case "add":
            return _collected(term for arg in args for term in _expanded(arg, variables).items())
        case "neg":
            return {kinks: -polynomial for kinks, polynomial in _expanded(args[0], variables).items()}
        case "div" if args[1].op == "ratio" and args[1].value.names.isdisjoint(variables):
            return {kinks: polynomial / args[1].value for kinks, polynomial in _expanded(args[0], variables).items()}
        case "pow" if is_small_whole(args[1]):
            factors = [_expanded(args[0], variables)] * int(args[1].value.constant)
        case "mul" | "and":
            factors = [_expanded(arg, variables) for arg in args]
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
