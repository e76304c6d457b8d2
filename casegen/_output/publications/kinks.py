"""An expression split at its kinks, into the conditions and the value of each part."""

from collections.abc import Iterator
from itertools import product

from casegen._core.syntax.operations import AVERAGES, CONDITIONS, KINKS
from casegen._core.syntax.tree import Node, apply, number

MOST_PIECES = 16  # each gets a table of its own in a derivation, so more are not worth listing


def pieces_of(node: Node) -> list[tuple[list[Node], Node]]:
    """The conditions for each choice at the kinks, and what the node is then. A tie goes to the first choice."""
    if not node.random or node.op in AVERAGES or not any(part.op in KINKS for part in node.walk()):
        return [([], node)]
    if node.op in CONDITIONS:
        return [([node], number(1)), ([apply("not", node)], number(0))]
    if node.op == "if":
        sides = ((node.args[0], node.args[1]), (apply("not", node.args[0]), node.args[2]))
        return [([test, *tests], value) for test, branch in sides for tests, value in pieces_of(branch)]
    found = []
    for choice in product(*(pieces_of(arg)[: MOST_PIECES + 1] for arg in node.args)):
        tests = [test for own, _ in choice for test in own]
        values = [value for _, value in choice]
        if node.op in KINKS:
            found += [([*tests, *wins], best) for wins, best in _winners(node.op, values)]
        else:
            found.append((tests, node.with_args(tuple(values))))
        if len(found) > MOST_PIECES:
            break
    return found


def _winners(op: str, values: list[Node]) -> Iterator[tuple[list[Node], Node]]:
    """For max, min or abs: each candidate, with the conditions under which it beats the others."""
    candidates = [values[0], apply("neg", values[0])] if op == "abs" else values
    for position, best in enumerate(candidates):
        tests = []
        for rival, other in enumerate(candidates):
            if rival != position:
                sides = (best, other) if op == "min" else (other, best)
                tests.append(apply("lt" if rival < position else "le", *sides))
        yield tests, best
