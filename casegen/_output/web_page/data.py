"""The cases and the travel times as JSON, which the page's script evaluates. It holds no code."""

from typing import Any

import sympy

from casegen._base.errors import CasegenError
from casegen._core.syntax.operations import elementary_names
from casegen._core.table.symbolic.operations import CLASSES, RootBetween, piecewise
from casegen._output.programs.binomials import LogGamma, Subsets, written_out_binomial
from casegen._output.programs.results import Guard, IsWhole

# The elementary functions that JavaScript's Math has, or that web/formulas.js has code for.
_IN_JAVASCRIPT = {"acos", "acosh", "asin", "asinh", "atan", "atanh", "cbrt", "cos", "cosh", "exp", "expm1"}
_IN_JAVASCRIPT |= {"log", "log10", "log1p", "log2", "sin", "sinh", "tan", "tanh"}
# The names that web/formulas.js gives them.
_OPERATIONS = {
    **{CLASSES[op]: name for op, name in elementary_names("javascript").items() if name in _IN_JAVASCRIPT},
    **{CLASSES[op]: op for op in ("add", "mul", "pow", "max", "min", "abs", "floor", "ceil")},
    **{CLASSES[op]: op for op in ("le", "lt", "eq", "ne", "and", "or", "not")},
    IsWhole: "whole",
    Subsets: "subsets",
    LogGamma: "loggamma",
}
LACKING_FUNCTIONS = {
    CLASSES[op]: f"the function {op}" for op in elementary_names("javascript") if CLASSES[op] not in _OPERATIONS
}
_CONSTANTS: dict[sympy.Basic, list[Any]] = {
    sympy.pi: ["pi"],
    sympy.nan: ["undefined"],
    sympy.zoo: ["undefined"],
    sympy.true: ["and"],
    sympy.false: ["or"],
}


class Nodes:
    """Expressions as one list of [operation, *arguments], in which a shared part stands once.

    >>> nodes = Nodes(["l"])
    >>> nodes.add(sympy.Symbol("l")**2), nodes.entries
    (2, [['name', 0], ['number', '2', '1'], ['pow', 0, 1]])
    """

    def __init__(self, names: list[str]) -> None:
        self.names = list(names)
        self.entries: list[list[Any]] = []
        self._positions: dict[sympy.Basic, int] = {}

    def slot(self, name: str) -> int:
        """The name's position in a point."""
        if name not in self.names:
            self.names.append(name)
        return self.names.index(name)

    def add(self, expression: sympy.Basic | None) -> int:
        expression = sympy.nan if expression is None else expression
        if expression not in self._positions:
            entry = self._entry(expression)
            self._positions[expression] = len(self.entries)
            self.entries.append(entry)
        return self._positions[expression]

    def guards(self, guards: list[Guard]) -> list[dict[str, Any]]:
        return [{"test": self.add(guard.condition), "text": guard.text} for guard in guards]

    def _entry(self, expression: sympy.Basic) -> list[Any]:
        kind, args = type(expression), expression.args
        if expression.is_Symbol:
            return ["name", self.slot(expression.name)]
        if expression.is_Rational:
            return ["number", str(expression.p), str(expression.q)]
        if expression in _CONSTANTS:
            return _CONSTANTS[expression]
        if expression is sympy.E:
            return ["exp", self.add(sympy.S.One)]
        if kind in (sympy.Ge, sympy.Gt):
            return self._entry(expression.reversed)
        if kind is sympy.binomial:
            n, k = args
            return self._entry(written_out_binomial(n, k, lambda x: x.is_Integer, lambda x: x.is_Rational and x >= 0))
        if kind is sympy.Piecewise:
            (value, test), rest = args[0].args, [pair.args for pair in args[1:]]
            return ["if", self.add(test), self.add(value), self.add(piecewise(*rest) if rest else None)]
        if kind is sympy.Sum:
            inner = self.add(args[0])
            for index, first, last in args[1:-1]:
                self.entries.append(["sum", self.slot(index.name), inner, self.add(first), self.add(last)])
                inner = len(self.entries) - 1
            return ["sum", self.slot(args[-1][0].name), inner, *map(self.add, args[-1][1:])]
        if kind is RootBetween:
            return ["root", self.slot(args[1].name), *map(self.add, (args[0], *args[2:]))]
        if kind in _OPERATIONS:
            return [_OPERATIONS[kind], *map(self.add, args)]
        raise CasegenError(f"a formula has {kind.__name__}, which a page cannot hold")
