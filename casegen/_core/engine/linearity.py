"""Name the part of an expression that has no closed form: the engine integrates piecewise polynomials."""

from fractions import Fraction
from math import inf

from casegen._base import limits
from casegen._base.errors import NoTable
from casegen._core.algebra.formula import fold, substitute
from casegen._core.algebra.ratio import Ratio
from casegen._core.engine.context import Context
from casegen._core.syntax.degree import piecewise_degree
from casegen._core.syntax.operations import CONDITIONS, KINKS, Sort, of_sort
from casegen._core.syntax.printer import quoted
from casegen._core.syntax.tree import Node, number

_ANY_FINITE_DEGREE = 1e9  # stands for the largest finite degree: what is above it is no polynomial


def require_polynomial(node: Node, context: Context) -> None:
    """A term in discrete variables alone may be anything, as it can be summed."""
    if is_summable(node, context):
        return
    if node.op in ("add", "neg", "mul") and node.random:
        for arg in node.args:
            require_polynomial(arg, context)
        return
    require_linear_kinks(node, context)
    if degree(node, context) == inf:
        part = _smallest_part(node, _ANY_FINITE_DEGREE, context)
        raise _no_closed_form(part, "is not piecewise polynomial in the variables")


def is_summable(node: Node, context: Context) -> bool:
    variables = context.spec.with_earlier(node.free)
    has_draws = any(part.op in of_sort(Sort.DRAW) for part in node.walk(random_only=True))
    return not has_draws and all(variable.kind == "integers" for variable in variables)


def require_linear(node: Node, user: str, context: Context) -> None:
    if degree(node, context) > 1:
        part = _smallest_part(node, 1, context)
        raise _no_closed_form(part, f"is not piecewise linear in the variables, as {user} needs")


def _no_closed_form(part: Node, reason: str) -> NoTable:
    cause = f"casegen finds no closed form: {quoted(part)} {reason}"
    is_root = part.op == "pow" and part.args[1] == number(Fraction(1, 2))
    if is_root and not any(inner.op == "pow" for inner in part.args[0].walk(random_only=True)):
        cause += "; if this root is a time with acceleration, write move(distance, speed, acceleration)"
    return NoTable(cause, part.place)


def require_linear_kinks(node: Node, context: Context) -> None:
    for kink in node.walk(random_only=True):
        if kink.op in KINKS or kink.op == "move":
            for arg in kink.args:
                if degree(arg, context) > 1:
                    require_linear(arg, quoted(kink), context)


def degree(node: Node, context: Context) -> float:
    """An upper bound on the degree in the random variables. The time of a move counts as a variable itself."""

    def known(part: Node) -> float | None:
        if not part.random or part.op in CONDITIONS:
            return 0
        if part.op == "var":
            return 1
        if part.op in ("div", "move") and any(arg.random for arg in part.args[1:]):
            return inf  # a random divisor, speed or acceleration
        return max(degree(part.args[0], context), 1) if part.op == "move" else None

    return piecewise_degree(node, known, lambda power: whole_exponent(power, context))


def whole_exponent(power: Node, context: Context) -> int | None:
    """The exponent, if it is a whole number that can be multiplied out."""
    exponent = substitute(fold(power.args[1]), context.given)
    number = exponent.constant if isinstance(exponent, Ratio) else None
    if number is None or number.denominator != 1:
        return None
    return int(number) if 0 <= number <= limits.EXPONENT else None


def _smallest_part(node: Node, above: float, context: Context) -> Node:
    """An innermost part whose degree is still above the bound."""
    for arg in node.args:
        if degree(arg, context) > above:
            return _smallest_part(arg, above, context)
    return node
