"""The degree of an expression as a piecewise polynomial."""

from collections.abc import Callable
from functools import cache
from math import inf

from casegen._core.syntax.operations import COMPARISONS, KINKS
from casegen._core.syntax.tree import Node

_CHOICES = {"if", "and", "or", "not"}


def piecewise_degree(
    root: Node,
    known: Callable[[Node], float | None],
    exponent_of: Callable[[Node], int | None],
    allows_kinks: bool = True,
) -> float:
    """An upper bound, which is infinite unless `root` is a polynomial between kinks that are linear.

    The caller says what the unknowns are. `known` gives the degree of a leaf, and 0 for a part that is free of the
    unknowns; for any other part, None. `exponent_of` gives that of a power, if it can be multiplied out.

    >>> from casegen._core.syntax.parser import parse
    >>> def in_x(part):
    ...     return 0 if "x" not in part.leaves("name") else None if part.args else 1
    >>> [piecewise_degree(parse(text), in_x, lambda _: 2) for text in ("x*max(x, a)^2", "max(x^2, a)", "a/x")]
    [3, inf, inf]
    """

    @cache
    def degree(node: Node) -> float:
        if (found := known(node)) is not None:
            return found
        degrees = list(map(degree, node.args))
        if node.op in ("add", "neg") or (allows_kinks and node.op in _CHOICES):
            return max(degrees)
        if node.op == "mul" or (node.op == "div" and not degrees[1]):
            return sum(degrees)
        if node.op == "pow" and known(node.args[1]) == 0 and (exponent := exponent_of(node)) is not None:
            return degrees[0] * exponent if exponent else 0
        if allows_kinks and node.op in KINKS and max(degrees) <= 1:
            return 0 if node.op in COMPARISONS else max(degrees)
        return inf

    return degree(root)
