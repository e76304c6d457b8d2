"""Operations said in other operations."""

from functools import lru_cache, reduce
from itertools import pairwise

from casegen._core.syntax.operations import OPERATIONS
from casegen._core.syntax.parser import parse
from casegen._core.syntax.tree import Node, apply, number, subtract

_template = lru_cache(maxsize=len(OPERATIONS))(parse)


def has_definition(node: Node) -> bool:
    """Demand has one where it is by classes."""
    if node.op == "demand":
        return len(node.args) > 2
    return node.op in OPERATIONS and bool(OPERATIONS[node.op].definition)


def defined(node: Node) -> Node:
    """`node` with its outermost operation written out. What stands after a bar goes to each mean inside.

    >>> from casegen._core.syntax.printer import to_text
    >>> to_text(defined(parse("Var(x | x < 1)")))
    'E(x^2 | x < 1) - E(x | x < 1)^2'
    """
    if node.op == "demand":
        return by_zone(node, zone_demands(node))
    operation = OPERATIONS[node.op]
    operands, after_bar = node.args[: operation.least], node.args[operation.least :]
    if node.op == "hypot" and after_bar:
        return _placed(apply("pow", apply("add", *(_square(side) for side in node.args)), _template("0.5")), node)

    def filled(part: Node) -> Node:
        if part.op == "name":
            return operands["abc".index(part.value)]
        args = (*map(filled, part.args), *(after_bar if part.op == "E" else ()))
        return Node(part.op, args, part.value, node.place)

    return filled(_template(operation.definition))


def written_out(node: Node, *operations: str) -> Node:
    """`node` with these operations replaced by their definitions, at every depth."""

    def replacement(part: Node) -> Node | None:
        if part.op in operations and has_definition(part):
            return defined(part.with_args(tuple(written_out(arg, *operations) for arg in part.args)))
        return None

    return node.replaced(replacement)


def with_braking(move: Node) -> Node:
    """A move that brakes at another rate takes as long as one with the harmonic mean of the two rates."""
    distance, speed, up, down = move.args
    mean = apply("div", apply("mul", number(2), up, down), apply("add", up, down))
    return move.with_args((distance, speed, _placed(mean, move)))


def without_cancelled_root(node: Node) -> Node | None:
    """An even power of a multiple of hypot(x, y), with x^2 + y^2 in place of the root. Otherwise None."""
    if node.op == "mul" and len(node.args) == 2 and node.args[0] == node.args[1]:
        return _squared(node.args[0])
    if node.op != "pow" or node.args[1].op != "num" or node.args[1].value % 2:
        return None
    square, half = _squared(node.args[0]), node.args[1].value / 2
    return square if square is None or half == 1 else node.with_args((square, number(half)))


def _squared(node: Node) -> Node | None:
    """The square, if the root of a sum of squares cancels in it."""
    if node.op == "pow" and node.args[1] == _template("0.5"):
        base = node.args[0]
        terms = base.args if base.op == "add" else (base,)
        return base if all(term.args and term == _square(term.args[0]) for term in terms) else None
    squares = [_squared(arg) for arg in node.args] if node.op in ("mul", "div") else []
    if not any(squares):
        return None
    return node.with_args(tuple(square or _square(arg) for square, arg in zip(squares, node.args, strict=True)))


def demand_exponent(skew: Node) -> Node:
    """With EOQ, the nearest share G of the places meets G^(2s/(1 + s)) of the demand (Hausman et al., 1976)."""
    return apply("div", apply("mul", number(2), skew), apply("add", number(1), skew))


def zone_demands(demand: Node) -> list[Node]:
    """For each class, its share of the demand over its share of the places. Undefined for an empty class."""
    time, skew, *boundaries = demand.args
    exponent = demand_exponent(skew)
    shares = [Node("P", (Node("le", (time, b), place=demand.place),), place=demand.place) for b in boundaries]
    # Nothing is asked of no places, even at a skew of zero, where 0^0 would say otherwise.
    served = [apply("mul", share, apply("pow", share, subtract(exponent, number(1)))) for share in shares]
    levels = [(number(0), number(0)), *zip(shares, served, strict=True), (number(1), number(1))]
    return [apply("div", subtract(more, less), subtract(high, low)) for (low, less), (high, more) in pairwise(levels)]


def by_zone(demand: Node, weights: list[Node]) -> Node:
    """The weight of the class that the place is in."""
    time, _, *boundaries = demand.args
    *inner, outermost = weights

    def within(rest: Node, zone: tuple[Node, Node]) -> Node:
        boundary, weight = zone
        return Node("if", (Node("le", (time, boundary), place=demand.place), weight, rest), place=demand.place)

    return reduce(within, reversed(list(zip(boundaries, inner, strict=True))), outermost)


def _square(node: Node) -> Node:
    return apply("pow", node, number(2))


def _placed(node: Node, origin: Node) -> Node:
    return Node(node.op, node.args, node.value, origin.place)
