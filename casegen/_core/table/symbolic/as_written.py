"""An expression tree as a SymPy object for display, with nothing derived or multiplied out."""

import sympy

from casegen._core.syntax.distributions import DISTRIBUTIONS
from casegen._core.syntax.tree import Node
from casegen._core.table.symbolic.assembly import product, rational
from casegen._core.table.symbolic.operations import BUILDERS, Builder

_LEAVES = {"num": rational, "name": sympy.Symbol, "var": sympy.Symbol}
_AS_WRITTEN: dict[str, Builder] = BUILDERS | {
    **{kind: sympy.Function(kind) for kind in DISTRIBUTIONS},
    "div": lambda top, bottom: product([top, 1 / bottom]),
    "neg": lambda operand: sympy.Mul(-1, operand, evaluate=False) if operand.is_Add else -operand,
    "pow": lambda base, exponent: sympy.Pow(base, exponent, evaluate=not base.is_number),
}


def written(node: Node) -> sympy.Basic:
    """Averages, draws and the model's own functions become undefined functions. So does "given", for E(f | x).

    >>> from casegen._core.syntax.parser import parse
    >>> written(parse("E(2*move(x, v, a)) + tan(b)"))
    E(2*move(x, v, a)) + tan(b)
    """
    if node.op in _LEAVES:
        return _LEAVES[node.op](node.value)
    build = sympy.Function(node.value) if node.op == "call" else _AS_WRITTEN[node.op]
    return build(*map(written, node.args))
