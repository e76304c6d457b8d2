"""Roots and logarithms of negative numbers, on which programs disagree: an error, a complex number or a real root."""

from collections.abc import Iterator

import sympy

from casegen._core.model.monotony import is_non_negative
from casegen._core.model.spec import Spec
from casegen._core.syntax.tree import Node


def may_be_undefined(spec: Spec, node: Node) -> bool:
    """Whether the model itself gives a root, a logarithm or a binomial an operand that may be negative.

    The engine takes roots too, but of shares and lengths, which only rounding makes negative.
    """
    operands = [part.args[0] for part in node.walk() if _needs_a_sign(part)]
    return not all(is_non_negative(operand, spec) for operand in operands)


def _needs_a_sign(node: Node) -> bool:
    if node.op in ("pow", "binomial"):
        return not _is_whole(node.args[1])
    if node.op == "move":
        return not node.random  # the engine checks the sign of a random distance
    return node.op == "log"


def _is_whole(node: Node) -> bool:
    return node.op == "num" and node.value.denominator == 1


def partial_operations(expression: sympy.Basic) -> Iterator[sympy.Expr]:
    """Those that may have no value if their first argument is negative, the inner ones first.

    What stands in a branch or a sum is passed over, as it may never be reached.

    >>> a = sympy.Symbol("a")
    >>> list(partial_operations(sympy.sqrt(sympy.log(a)) + a**2))
    [log(a), sqrt(log(a))]
    """
    if isinstance(expression, sympy.Piecewise | sympy.Sum):
        return
    for arg in expression.args:
        yield from partial_operations(arg)
    has_exponent = isinstance(expression, sympy.Pow | sympy.binomial)
    if isinstance(expression, sympy.log) or (has_exponent and not expression.args[1].is_Integer):
        yield expression
