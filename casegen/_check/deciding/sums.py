"""Discrete sums in one spelling, so that a printed sum and a derived one can be seen to be the same."""

from itertools import permutations, product

from casegen._core.algebra.formula import Formula, as_node, bindings, build, substitute, unwrapped
from casegen._core.algebra.ratio import ONE, Ratio
from casegen._core.syntax.tree import Node

_UNORDERED = ("max", "min", "add", "mul", "and", "or")


def canonical_sum(node: Node, wholes: list[Ratio]) -> list[Node]:
    """Sums that add up to `node`. Where n is whole, a sum up to k*n is split by the remainder of its index."""
    choices = []
    for index, low, high in bindings(node):
        ratios = [(high / whole).constant for whole in wholes if whole.names and isinstance(high, Ratio) and low == ONE]
        k = max((int(ratio) for ratio in ratios if ratio and ratio.denominator == 1 and 1 < ratio <= 6), default=1)
        last = high / k if isinstance(high, Ratio) else high
        choices.append([(index, low, last, Ratio.symbol(index) * k - rest) for rest in range(k)])
    return [
        min((_renamed(unwrapped(node.args[0]), order) for order in permutations(ranges)), key=repr)
        for ranges in product(*choices)
    ]


def _renamed(body: Formula, ranges: tuple[tuple[str, Formula, Formula, Ratio], ...]) -> Node:
    symbols = [Ratio.symbol(f"#index{number}") for number in range(len(ranges))]
    pairs = list(zip(symbols, ranges, strict=True))
    values = {index: value.substitute({index: symbol}) for symbol, (index, _, _, value) in pairs}
    box = [part for symbol, (_, low, high, _) in pairs for part in (symbol, low, high)]
    return build("sum", _sorted(as_node(substitute(body, values))), *box)


def _sorted(node: Node) -> Node:
    args = [_sorted(arg) for arg in node.args]
    return Node(node.op, tuple(sorted(args, key=repr) if node.op in _UNORDERED else args), node.value)
