"""Refuse, by name, the parts of an expression that the engine cannot integrate exactly."""

from math import inf

from casegen._algebra.formula import fold
from casegen._algebra.ratio import Ratio
from casegen._base.errors import NoTable
from casegen._syntax.operations import Sort, of_sort
from casegen._syntax.printer import quoted
from casegen._syntax.tree import CONDITIONS, KINKS, Node

_NOT_POLYNOMIAL = of_sort(Sort.SMOOTH, Sort.DRAW, Sort.SHORTHAND)


def require_polynomial(node: Node) -> None:
    require_linear_kinks(node)
    if degree(node) == inf:
        part = _smallest_part(node, above=1e9)
        raise NoTable(f"{quoted(part)} is not piecewise polynomial in the variables", part.place)


def require_linear(node: Node, user: str) -> None:
    if degree(node) > 1:
        part = _smallest_part(node, above=1)
        raise NoTable(f"{quoted(part)} is not piecewise linear in the variables, as {user} needs", part.place)


def require_linear_kinks(node: Node) -> None:
    for kink in node.walk():
        if kink.op in KINKS and kink.random:
            for arg in kink.args:
                if degree(arg) > 1:
                    require_linear(arg, quoted(kink))


def degree(node: Node) -> float:
    """An upper bound on the degree in the random variables."""
    if not node.random or node.op in CONDITIONS:
        return 0
    degrees = [degree(arg) for arg in node.args]
    match node.op:
        case "var":
            return 1
        case "mul":
            return sum(degrees)
        case "div":
            return inf if degrees[1] else degrees[0]
        case "pow":
            exponent = fold(node.args[1])
            number = exponent.constant if isinstance(exponent, Ratio) else None
            if number is None or number.denominator != 1 or (number < 0 and degrees[0]):
                return inf
            return degrees[0] * int(number) if number else 0
    return inf if node.op in _NOT_POLYNOMIAL else max(degrees)


def _smallest_part(node: Node, above: float) -> Node:
    return next((_smallest_part(arg, above) for arg in node.args if degree(arg) > above), node)
