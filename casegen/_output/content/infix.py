"""The one printer of formulas as code, with signs between the operands and the brackets that they need.

SymPy's code printers order the terms in their own way, and sort and simplify as they go. This one prints a formula as
the tables show it.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import sympy

from casegen._base.errors import CasegenError
from casegen._core.table.symbolic.order import signed_terms, split_fraction, split_sign

LOGIC, RELATION, SUM, PRODUCT, POWER, ATOM = range(6)  # how tightly an operation binds
Code = tuple[str, int]  # the text, and how tightly its outermost operation binds


def bracketed(code: Code, least: int) -> str:
    """As an operand that must bind at `least` so tightly.

    >>> bracketed(("a + b", SUM), PRODUCT), bracketed(("a*b", PRODUCT), PRODUCT)
    ('(a + b)', 'a*b')
    """
    text, binding = code
    return text if binding >= least else f"({text})"


class InfixPrinter:
    """A language fills in the tables, `symbol` and `power`, and puts a method in `special` for each other operation."""

    functions: ClassVar[Mapping[type, str]]  # a template, in which {} stands for the arguments
    constants: ClassVar[Mapping[sympy.Basic, str]]
    space: ClassVar[str] = " "

    def __init__(self, order: tuple[str, ...]) -> None:
        self.order = order  # of the names in a sum or a product
        self.special: dict[type, Callable[[Any], Code]] = {}

    def code(self, expression: sympy.Basic) -> str:
        return self.printed(expression)[0]

    def operand(self, expression: sympy.Basic, least: int) -> str:
        return bracketed(self.printed(expression), least)

    def printed(self, expression: sympy.Basic) -> Code:
        kind = type(expression)
        if expression.is_Symbol:
            return self.symbol(expression.name), ATOM
        if expression.is_Integer:
            return str(expression), ATOM if expression >= 0 else SUM
        if expression.is_Atom and expression in self.constants:
            return self.constants[expression], ATOM
        if expression.is_Add:
            return self._total(expression)
        if expression.is_Mul or expression.is_Rational or (expression.is_Pow and self.is_division(expression.exp)):
            sign, size = split_sign(expression)
            code = self.product(size), PRODUCT
            return code if sign == "+" else (self.negative(code), SUM)
        if expression.is_Pow:
            return self.power(*expression.args)
        if kind in self.special:
            return self.special[kind](expression)
        if kind in self.functions:
            return self.call(kind, [self.code(arg) for arg in self.arguments(expression)]), ATOM
        raise CasegenError(f"a formula has {kind.__name__}, which this format cannot hold")

    def symbol(self, name: str) -> str:
        raise NotImplementedError

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> Code:
        raise NotImplementedError

    def is_division(self, exponent: sympy.Expr) -> bool:
        """Whether a power with this exponent is written below a line."""
        return bool(exponent.is_Rational and exponent < 0)

    def arguments(self, call: sympy.Basic) -> Sequence[sympy.Basic]:
        return call.args

    def call(self, kind: type, args: Sequence[str]) -> str:
        return self.functions[kind].format(f",{self.space}".join(args))

    def negative(self, code: Code) -> str:
        return "-" + bracketed(code, PRODUCT)

    def terms(self, total: sympy.Add) -> list[tuple[str, Code]]:
        """The sign and the code of each."""
        return [(sign, self.printed(term)) for sign, term in signed_terms(total, self.order)]

    def _total(self, total: sympy.Add) -> Code:
        (first_sign, first), *rest = self.terms(total)
        text = bracketed(first, PRODUCT) if first_sign == "+" else self.negative(first)
        for sign, term in rest:
            text += f"{self.space}{sign}{self.space}{bracketed(term, PRODUCT)}"
        return text, SUM

    def product(self, product: sympy.Expr) -> str:
        """It has no minus sign."""
        above, below = split_fraction(product, self.order)
        if not below:
            return bracketed(self.factors(above), PRODUCT)
        top, bottom = self.quotient(above, below)
        return f"{bracketed(top, PRODUCT)}/{bracketed(bottom, POWER)}"

    def quotient(self, above: Sequence[sympy.Expr], below: Sequence[sympy.Expr]) -> tuple[Code, Code]:
        return self.factors(above), self.factors(below)

    def factors(self, factors: Sequence[sympy.Expr]) -> Code:
        if len(factors) == 1:
            return self.printed(factors[0])
        return "*".join(self.operand(factor, POWER) for factor in factors) or "1", PRODUCT
