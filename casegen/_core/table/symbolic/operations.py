"""The SymPy counterpart of each operation, read from the table of operations."""

from collections.abc import Callable

import sympy
from sympy.functions.elementary.piecewise import ExprCondPair

from casegen._core.syntax.operations import OPERATIONS, SMOOTH, Sort, of_sort
from casegen._core.table.symbolic.assembly import product, sum_of

Builder = Callable[..., sympy.Basic]

# Explicit forms for what has no closed one; _core.algebra.formula says what each means.
RootBetween = sympy.Function("RootBetween")
RankedQuantile = sympy.Function("RankedQuantile")
RankedTurnover = sympy.Function("RankedTurnover")
IMPLICIT = {"root": RootBetween, "ranked_quantile": RankedQuantile, "ranked_turnover": RankedTurnover}

CLASSES = {op: getattr(sympy, operation.sympy) for op, operation in OPERATIONS.items() if operation.sympy}
# SymPy knows nothing of these, so each is an undefined function of the same name.
CALLS = of_sort(Sort.AVERAGE, Sort.DRAW, Sort.SHORTHAND) - CLASSES.keys() - {"sqrt"}


def piecewise(*branches: tuple[sympy.Expr, sympy.Basic]) -> sympy.Expr:
    """SymPy's constructor would rewrite a condition that has a Piecewise inside it."""
    last = next((k for k, (_, test) in enumerate(branches) if test is sympy.true), len(branches) - 1)
    reached = [branch for branch in branches[: last + 1] if branch[1] is not sympy.false]
    if reached and reached[0][1] is sympy.true:
        return reached[0][0]
    pairs = (sympy.Basic.__new__(ExprCondPair, *branch) for branch in reached)
    return sympy.Basic.__new__(sympy.Piecewise, *pairs)


def choice(condition: sympy.Basic, then: sympy.Expr, otherwise: sympy.Expr) -> sympy.Expr:
    """if(condition, then, otherwise), with a further choice in the last place written as more branches."""
    rest = [pair.args for pair in otherwise.args] if otherwise.is_Piecewise else [(otherwise, sympy.true)]
    return piecewise((then, condition), *rest)


def _unevaluated(op: str) -> Builder:
    return lambda *args: CLASSES[op](*args, evaluate=False)


def _logical(op: str) -> Builder:
    """A condition that is not random has become 1 or 0."""
    return lambda *args: CLASSES[op](*(bool(arg) if arg.is_Integer else arg for arg in args))


def _smooth(op: str) -> Builder:
    """Left as it is: SymPy would turn cos(pi/2 - a) into sin(a), and exp(1) into a constant of its own."""
    return _unevaluated(op) if OPERATIONS[op].least else lambda: CLASSES[op]


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    # For a compound exponent SymPy works out the base's imaginary part, slowly and to no effect.
    return sympy.Pow(base, exponent, evaluate=exponent.is_Atom or base.is_Atom or base.is_Pow)


BUILDERS: dict[str, Builder] = {
    "add": lambda *terms: sum_of([part for term in terms for part in sympy.Add.make_args(term)]),
    "mul": lambda *factors: product(factors),
    "div": lambda top, bottom: top / bottom,
    "neg": lambda operand: -operand,
    "pow": _power,
    "sqrt": sympy.sqrt,
    "if": choice,
    **{op: _unevaluated(op) for op in (*of_sort(Sort.KINK), "eq", "ne")},
    **{op: _logical(op) for op in ("and", "or", "not")},
    **{op: _smooth(op) for op in SMOOTH},
    **{op: sympy.Function(op) for op in CALLS},
}
