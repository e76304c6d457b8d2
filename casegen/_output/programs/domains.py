"""Roots and logarithms of negative numbers, on which programs disagree: an error, a complex number or a real root."""

from collections.abc import Iterator

import sympy

from casegen._core.model.spec import Spec
from casegen._core.syntax.operations import KEEPING_SIGN, POSITIVE, SMOOTH
from casegen._core.syntax.tree import Node

_SIGNED = {"neg", *SMOOTH - POSITIVE - KEEPING_SIGN}  # may be negative, whatever their arguments are
_NONNEGATIVE = {"abs", "P", "Var", "pdf", *POSITIVE}


def may_be_undefined(spec: Spec, node: Node) -> bool:
    """Whether the model itself gives a root, a logarithm or a binomial an operand that may be negative.

    The engine takes roots too, but of shares and lengths, which only rounding makes negative.
    """
    operands = [part.args[0] for part in node.walk() if _needs_a_sign(part)]
    return any(_may_be_negative(spec, operand) for operand in operands)


def _needs_a_sign(node: Node) -> bool:
    if node.op in ("pow", "binomial"):
        return not _is_multiple(node.args[1], of=1)
    if node.op == "move":
        return not node.random  # the engine checks the sign of a random distance
    return node.op == "log"


def _may_be_negative(spec: Spec, node: Node) -> bool:
    if node.op == "num":
        return bool(node.value < 0)
    if node.op == "var":
        return _may_be_negative(spec, spec.variables[node.value].lower)
    if node.op in _NONNEGATIVE or (node.op == "pow" and _is_multiple(node.args[1], of=2)):
        return False
    return node.op in _SIGNED or any(_may_be_negative(spec, arg) for arg in node.args)


def _is_multiple(node: Node, of: int) -> bool:
    return node.op == "num" and node.value % of == 0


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
