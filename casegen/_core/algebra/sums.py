"""Discrete sums in one spelling, so that a printed sum and a derived one can be seen to be the same."""

from itertools import permutations, product

from casegen._core.algebra.formula import Formula, as_node, bindings, build, substitute, unwrapped
from casegen._core.algebra.ratio import ONE, Ratio
from casegen._core.syntax.tree import Node

_UNORDERED = ("max", "min", "add", "mul", "and", "or")
_MOST_REMAINDERS = 6  # each makes one more sum, and over several indices they multiply


def canonical_sum(node: Node, wholes: list[Ratio]) -> list[Node]:
    """Sums that add up to `node`. Where n is whole, a sum up to k*n is split by the remainder of its index."""
    choices = []
    for index, low, high in bindings(node):
        k = _multiple(high, wholes) if low == ONE else 1
        last = high / k if isinstance(high, Ratio) else high
        choices.append([(index, low, last, Ratio.symbol(index) * k - rest) for rest in range(k)])
    return [
        min((_renamed(unwrapped(node.args[0]), order) for order in permutations(ranges)), key=repr)
        for ranges in product(*choices)
    ]


def _multiple(end: Formula, wholes: list[Ratio]) -> int:
    """The greatest small k for which `end` is k times one of the `wholes`, or else 1."""
    if not isinstance(end, Ratio):
        return 1
    quotients = {(end / whole).constant for whole in wholes if whole.names}
    return max((k for k in range(2, _MOST_REMAINDERS + 1) if k in quotients), default=1)


def _renamed(body: Formula, ranges: tuple[tuple[str, Formula, Formula, Ratio], ...]) -> Node:
    symbols = [Ratio.symbol(f"#index{number}") for number in range(len(ranges))]
    pairs = list(zip(symbols, ranges, strict=True))
    values = {index: value.substitute({index: symbol}) for symbol, (index, _, _, value) in pairs}
    box = [part for symbol, (_, low, high, _) in pairs for part in (symbol, low, high)]
    return build("sum", _sorted(as_node(substitute(body, values))), *box)


def _sorted(node: Node) -> Node:
    args = [_sorted(arg) for arg in node.args]
    return Node(node.op, tuple(sorted(args, key=repr) if node.op in _UNORDERED else args), node.value)
