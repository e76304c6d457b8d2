"""A sum as its terms, and a product as its independent factors."""

from itertools import product as combinations
from math import prod

from casegen._core.model.independence import independent_groups
from casegen._core.numerical.workspace import Workspace, product
from casegen._core.syntax.tree import Node, apply, number

_MOST_TERMS = 64  # each is integrated by itself, so beyond this the whole is quicker
_HIGHEST_POWER = 4  # enough for a kurtosis


def _whole_power(node: Node) -> int:
    """The exponent if `node` is a low whole power, and otherwise 0."""
    is_power = node.op == "pow" and node.args[1].op == "num"
    return int(node.args[1].value) if is_power and node.args[1].value in range(2, _HIGHEST_POWER + 1) else 0


def factors_of(node: Node) -> list[Node]:
    if node.op == "mul":
        return [factor for arg in node.args for factor in factors_of(arg)]
    if node.op == "neg":
        return [number(-1), *factors_of(node.args[0])]
    if node.op == "div":
        below = node.args[1]
        inverse = number(1 / below.value) if below.op == "num" and below.value else apply("div", number(1), below)
        return [node] if node.args[0] == number(1) else [*factors_of(node.args[0]), inverse]
    if _whole_power(node) and node.args[0].op in ("mul", "given"):
        return factors_of(node.args[0]) * _whole_power(node)
    return [node]


def terms_of(node: Node, powers: bool) -> list[Node]:
    """Products are multiplied out, and with `powers` low powers too, unless that makes too many terms."""
    if node.op == "add":
        return [term for arg in node.args for term in terms_of(arg, powers)]
    factors = [node.args[0]] * _whole_power(node) if powers and _whole_power(node) else factors_of(node)
    if len(factors) == 1:
        return [node]
    choices = [terms_of(factor, powers) for factor in factors]
    if prod(map(len, choices)) > _MOST_TERMS:
        return [node]
    return [product(sorted(choice, key=lambda factor: factor.size)) for choice in combinations(*choices)]


def independent_factors(space: Workspace, term: Node) -> list[Node]:
    """Factors whose means multiply to that of the term."""
    return [product(group) for group in independent_groups(factors_of(term), space.closure)]
