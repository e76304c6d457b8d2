"""Formulas for a spreadsheet's cells, within Excel's limits of 8,192 characters and 64 levels."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import sympy

from casegen._core.table.symbolic.operations import piecewise
from casegen._output.content.infix import ATOM, POWER, RELATION, SUM, Code, bracketed
from casegen._output.programs.binomials import LogGamma
from casegen._output.programs.names import Names
from casegen._output.programs.printer import SLACK, Nearest, Printer, depth_of, elementary_calls
from casegen._output.programs.results import Result

# A part past these moves to a cell of its own, so that three such parts and what joins them stay within the limits.
_LONGEST_PART = 2000
_DEEPEST_PART = 40
_LONGEST_REPEATED = 400  # a power states its two operands five times in all
_MOST_ARGUMENTS = 200  # Excel takes 255
_ASSOCIATIVE = (sympy.Add, sympy.Mul, sympy.Max, sympy.Min, sympy.And, sympy.Or)


class CellNames(Names):
    """Excel takes ET1, b1 and R for cells, and in other languages also L, Z or F. No cell starts with `_`.

    >>> names = CellNames(["h", "H", "b1"])
    >>> names["h"], names["H"], names["b1"]
    ('_h', '_H_', '_b1')
    """

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__(names, lambda name: False, ignores_case=True)

    def spelled(self, name: str) -> str:
        text = super().spelled(name)
        return f"__{text}" if text.lower().startswith("xl") else f"_{text}"  # Excel keeps _xl for itself


class ExcelPrinter(Printer):
    """`set_aside` puts a part's formula in a cell of its own, and gives that cell's address."""

    functions: ClassVar = {
        LogGamma: "GAMMALN({})",
        Nearest: "ROUND({},0)",
        sympy.floor: "INT({})",
        sympy.ceiling: "(-INT(-({})))",
        sympy.Max: "MAX({})",
        sympy.Min: "MIN({})",
        sympy.Abs: "ABS({})",
        **elementary_calls("excel", str.upper),
    }
    constants: ClassVar = {
        sympy.pi: "PI()",
        sympy.E: "EXP(1)",
        sympy.nan: "NA()",
        sympy.true: "TRUE",
        sympy.false: "FALSE",
    }
    root = "SQRT({})"
    # Excel takes odd roots of negative numbers. And #N/A tells an undefined value from a division by 0.
    real_power = "IF(AND({0}<0,{1}<>INT({1})),NA(),POWER({0},{1}))"
    real_root = "IF({0}<0,NA(),SQRT({0}))"
    real_logarithm = "IF({0}<0,NA(),LN({0}))"
    space = ""

    def __init__(self, result: Result, names: Names, set_aside: Callable[[sympy.Basic, str], str]) -> None:
        super().__init__(result, names, f"({SLACK.replace(' ', '').upper()})")
        self._set_aside = set_aside
        self._known: dict[sympy.Basic, Code] = {}

    def printed(self, expression: sympy.Basic) -> Code:
        if expression not in self._known:
            code = super().printed(expression)
            is_wide = len(code[0]) > 3 * _LONGEST_PART or len(expression.args) > _MOST_ARGUMENTS
            if is_wide and isinstance(expression, _ASSOCIATIVE):
                code = self._in_halves(expression)
            if len(code[0]) > _LONGEST_PART or depth_of(code[0]) > _DEEPEST_PART:
                code = self._set_aside(expression, code[0]), ATOM
            self._known[expression] = code
        return self._known[expression]

    def _in_halves(self, expression: sympy.Basic) -> Code:
        kind, middle = type(expression), len(expression.args) // 2
        halves = [kind(*args, evaluate=False) for args in (expression.args[:middle], expression.args[middle:])]
        if kind in (sympy.Add, sympy.Mul):
            return ("+" if kind is sympy.Add else "*").join(self.operand(half, POWER) for half in halves), SUM
        return f"{kind.__name__.upper()}({','.join(map(self.code, halves))})", ATOM

    def brief(self, expression: sympy.Basic, code: str) -> str:
        return code if len(code) <= _LONGEST_REPEATED else self._set_aside(expression, code)

    def negative(self, code: Code) -> str:
        """Excel reads -x^2 as (-x)^2."""
        return "-" + bracketed(code, ATOM)

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> Code:
        """Excel refuses 0^0, which is 1 in every formula here."""
        code = super().power(base, exponent)
        if exponent.is_Rational:
            return code
        is_one = f"{self.code(exponent)}=0"
        if self.may_be_undefined:  # an undefined base stays so
            is_one = f"AND({is_one},{self.code(base)}=0)"
        return f"IF({is_one},1,{code[0]})", ATOM

    def every(self, conditions: Sequence[sympy.Basic]) -> Code:
        if len(conditions) < 2:
            return self.printed(conditions[0] if conditions else sympy.true)
        return f"AND({','.join(map(self.code, conditions))})", ATOM

    def some(self, conditions: Sequence[sympy.Basic]) -> Code:
        return f"OR({','.join(map(self.code, conditions))})", ATOM

    def negation(self, condition: sympy.Basic) -> Code:
        return f"NOT({self.code(condition)})", ATOM

    def is_whole(self, expression: sympy.Expr) -> Code:
        code = self.operand(expression, SUM)
        return f"ABS({code}-ROUND({code},0))<1E-9", RELATION

    def subsets(self, n: str, k: str) -> Code:
        return f"COMBIN({n},{k})", ATOM

    def branches(self, pairs: Sequence[tuple[sympy.Expr, sympy.Basic]]) -> Code:
        (value, test), *rest = pairs
        if test == sympy.true:
            return self.printed(value)
        condition, then = self.code(test), self.code(value)
        otherwise = self.code(piecewise(*rest) if rest else sympy.nan)
        return f"IF({condition},{then},{otherwise})", ATOM
