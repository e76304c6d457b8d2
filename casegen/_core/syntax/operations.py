"""The table of operations: one record for each thing that an expression can do.

A route through an expression (the engine, the second algorithm, the sampler, a printer) is a mapping from
operations to code, with no default branch. It needs no code of its own for a smooth function, which the record
describes, or for an operation that has a `definition` in other operations.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from fractions import Fraction
from functools import cache
from typing import Any

from casegen._base import limits


class Sort(Enum):
    LEAF = "a number, a parameter or a variable"
    ARITHMETIC = "a sum, product or power"
    KINK = "linear on each side of a wall"
    LOGIC = "conditions joined into one"
    SMOOTH = "an elementary function, which its record describes in full"
    AVERAGE = "over all the random variables, so not random"
    DRAW = "random, but it reads other draws of its variables than the one at hand"
    SHORTHAND = "no more than its definition"


@dataclass(frozen=True)
class Operation:
    """`least` and `most` count the arguments before any bar. Only an operation that `has_bar` takes more after one.

    A `definition` is model text in the arguments `a`, `b`, `c`. If the operation `is_rewritten`, the model
    writes that out at once, and no later stage meets it.

    `array` names the function in NumPy, or in another module by its full name. `sympy` names the class in SymPy.
    `ball` takes and gives python-flint's balls, and gives one that is not finite outside its domain.
    `exact` takes fractions, and gives the value if it is known to be a fraction, otherwise None.
    `spelled` has a smooth function's name in each output language that calls it otherwise.
    What is known of its shape, such as that it `is_increasing`, only lets more be derived and proved.
    """

    sort: Sort
    least: int
    most: int | None
    is_called: bool = True  # written as name(...)
    has_bar: bool = False
    definition: str = ""
    is_rewritten: bool = False
    array: str = ""
    sympy: str = ""
    ball: Callable[..., Any] | None = None
    exact: Callable[..., Fraction | None] | None = None
    spelled: Mapping[str, str] = field(default_factory=dict)
    is_increasing: bool = False
    is_positive: bool = False
    keeps_sign: bool = False  # it is not negative where its argument is not


def _sign(sort: Sort, least: int, most: int | None, array: str, sympy: str = "") -> Operation:
    """An operation that is written with a sign or a word between its arguments."""
    return Operation(sort, least, most, is_called=False, array=array, sympy=sympy)


def _elementary(name: str, rational_at: int, value: int, array: str = "", **more: Any) -> Operation:
    """A function of one argument, which SymPy, python-flint and Python's `math` all have under this name.

    By Lindemann's theorem, each of these is rational at only one rational argument.
    """
    return Operation(
        Sort.SMOOTH,
        1,
        1,
        array=array or name,
        sympy=name,
        ball=lambda ball: getattr(ball, name)(),
        exact=lambda number: Fraction(value) if number == rational_at else None,
        **more,
    )


def _rounding(name: str, sympy: str, rounded: Callable[[Fraction], int]) -> Operation:
    return Operation(
        Sort.SMOOTH,
        1,
        1,
        array=name,
        sympy=sympy,
        ball=lambda ball: getattr(ball, name)(),
        exact=lambda number: Fraction(rounded(number)),
        is_increasing=True,
        keeps_sign=True,
    )


def _pi() -> Any:
    from flint import arb

    return arb.pi()


def _binomial_ball(n: Any, k: Any) -> Any:
    return (n - k + 1).rising(k) * (k + 1).rgamma()


def _binomial(n: Fraction, k: Fraction) -> Fraction | None:
    if k.denominator != 1:
        return None
    is_count = n.denominator == 1 and n >= 0
    factors = int(min(k, n - k) if is_count else k)
    if factors < 0:
        return Fraction(0)
    if factors * (abs(n.numerator) + factors * n.denominator).bit_length() > limits.COEFFICIENT_BITS:
        return None
    if is_count:
        return Fraction(math.comb(int(n), factors))
    return math.prod((n - step for step in range(factors)), start=Fraction(1)) / math.factorial(factors)


OPERATIONS: dict[str, Operation] = {
    "num": Operation(Sort.LEAF, 0, 0, is_called=False),
    "name": Operation(Sort.LEAF, 0, 0, is_called=False),
    "var": Operation(Sort.LEAF, 0, 0, is_called=False),
    "add": _sign(Sort.ARITHMETIC, 1, None, "add", "Add"),
    "mul": _sign(Sort.ARITHMETIC, 1, None, "multiply", "Mul"),
    "div": _sign(Sort.ARITHMETIC, 2, 2, "divide"),
    "neg": _sign(Sort.ARITHMETIC, 1, 1, "negative"),
    "pow": _sign(Sort.ARITHMETIC, 2, 2, "power", "Pow"),
    "max": Operation(Sort.KINK, 1, None, array="maximum", sympy="Max"),
    "min": Operation(Sort.KINK, 1, None, array="minimum", sympy="Min"),
    "abs": Operation(Sort.KINK, 1, 1, array="abs", sympy="Abs"),
    "le": _sign(Sort.KINK, 2, 2, "less_equal", "Le"),
    "lt": _sign(Sort.KINK, 2, 2, "less", "Lt"),
    "if": Operation(Sort.LOGIC, 3, 3, array="where"),
    "and": _sign(Sort.LOGIC, 1, None, "logical_and", "And"),
    "or": _sign(Sort.LOGIC, 1, None, "logical_or", "Or"),
    "not": _sign(Sort.LOGIC, 1, 1, "logical_not", "Not"),
    "pi": Operation(
        Sort.SMOOTH, 0, 0, is_called=False, array="pi", sympy="pi", ball=_pi, exact=lambda: None, is_positive=True
    ),
    "exp": _elementary("exp", rational_at=0, value=1, is_increasing=True, is_positive=True),
    "log": _elementary(
        "log", rational_at=1, value=0, is_increasing=True, spelled={"latex": r"\ln", "excel": "LN", "matlab": "reallog"}
    ),
    "sin": _elementary("sin", rational_at=0, value=0),
    "cos": _elementary("cos", rational_at=0, value=1),
    "tan": _elementary("tan", rational_at=0, value=0),
    "atan": _elementary(
        "atan",
        rational_at=0,
        value=0,
        array="arctan",
        is_increasing=True,
        keeps_sign=True,
        spelled={"latex": r"\arctan"},
    ),
    "floor": _rounding("floor", "floor", math.floor),
    "ceil": _rounding("ceil", "ceiling", math.ceil),
    "binomial": Operation(
        Sort.SMOOTH, 2, 2, array="scipy.special.binom", sympy="binomial", ball=_binomial_ball, exact=_binomial
    ),
    "E": Operation(Sort.AVERAGE, 1, 1, has_bar=True),
    "P": Operation(Sort.AVERAGE, 1, 1, has_bar=True),
    "Var": Operation(Sort.AVERAGE, 1, 1, has_bar=True, definition="E(a^2) - E(a)^2"),
    "pdf": Operation(Sort.AVERAGE, 2, 2),
    "quantile": Operation(Sort.AVERAGE, 2, 2),
    "turnover": Operation(Sort.AVERAGE, 2, 2),
    "classes": Operation(Sort.AVERAGE, 2, None),
    "largest": Operation(Sort.DRAW, 2, 2, has_bar=True),
    "smallest": Operation(Sort.DRAW, 2, 2, has_bar=True),
    "distinct": Operation(Sort.DRAW, 2, 2, has_bar=True),
    "given": Operation(Sort.DRAW, 1, 1, is_called=False, has_bar=True),  # written E(f | x, y)
    "demand": Operation(Sort.DRAW, 2, None),
    "move": Operation(Sort.SHORTHAND, 3, 4, definition="if(a <= b^2/c, 2*sqrt(a/c), a/b + b/c)"),
    "Cov": Operation(Sort.SHORTHAND, 2, 2, has_bar=True, definition="E(a*b) - E(a)*E(b)", is_rewritten=True),
    "sqrt": Operation(Sort.SHORTHAND, 1, 1, definition="a^0.5", is_rewritten=True),
    "hypot": Operation(Sort.SHORTHAND, 2, None, definition="sqrt(a^2 + b^2)", is_rewritten=True),
    "eq": Operation(Sort.SHORTHAND, 2, 2, is_called=False, sympy="Eq", definition="a <= b <= a", is_rewritten=True),
    "ne": Operation(Sort.SHORTHAND, 2, 2, is_called=False, sympy="Ne", definition="a < b or b < a", is_rewritten=True),
}


@cache
def of_sort(*sorts: Sort) -> frozenset[str]:
    return frozenset(name for name, operation in OPERATIONS.items() if operation.sort in sorts)


ARITHMETIC = of_sort(Sort.ARITHMETIC)
KINKS = of_sort(Sort.KINK)
SMOOTH = of_sort(Sort.SMOOTH)
ELEMENTARY = SMOOTH - {"pi", "floor", "ceil", "binomial"}  # analytic, with one argument
INCREASING = frozenset(name for name in SMOOTH if OPERATIONS[name].is_increasing)
POSITIVE = frozenset(name for name in SMOOTH if OPERATIONS[name].is_positive)
KEEPING_SIGN = frozenset(name for name in SMOOTH if OPERATIONS[name].keeps_sign)
AVERAGES = of_sort(Sort.AVERAGE)
DRAWS = frozenset({"largest", "smallest", "distinct"})  # of n requests
COMPARISONS = frozenset({"le", "lt"})
CONDITIONS = COMPARISONS | {"and", "or", "not"}
# With none of these, a result is continuous wherever it has a value.
MAY_JUMP = COMPARISONS | {"pdf", "quantile", "classes", "demand", "floor", "ceil", "distinct"}
# What a route meets in a resolved model.
RESOLVED = frozenset(name for name, operation in OPERATIONS.items() if not operation.is_rewritten)


def elementary_names(language: str, usual: Callable[[str], str] = str) -> dict[str, str]:
    """What a language calls each elementary function: as its record says, or else in the `usual` way.

    >>> names = elementary_names("excel", str.upper)
    >>> names["exp"], names["log"]
    ('EXP', 'LN')
    """
    return {name: OPERATIONS[name].spelled.get(language, usual(name)) for name in sorted(ELEMENTARY)}
