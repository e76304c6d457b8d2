"""SymPy formulas as Python source for the runtime's numbers: guarded floats, fractions and lattice cells."""

import builtins
import keyword
from collections.abc import Iterable

import sympy

from casegen._emit.terms import signed_terms, split_fraction, split_sign
from casegen._table.to_sympy import RankedQuantile, RankedTurnover, RootBetween

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_KINKS = {sympy.Max: "_max", sympy.Min: "_min", sympy.Abs: "_abs"}


def python_names(names: Iterable[str], reserved: Iterable[str], shadowing: bool) -> dict[str, str]:
    """A distinct, safe identifier for each name. With `shadowing`, a built-in's name is safe too."""
    names = list(names)
    blocked = {*reserved, *keyword.kwlist, "__debug__", *(() if shadowing else dir(builtins))}
    found: dict[str, str] = {}
    for name in names:
        safe = "x" + name if name.startswith("_") else name
        while safe in blocked or (safe != name and safe in names):
            safe += "_"
        found[name] = safe
        blocked.add(safe)
    return found


class PythonPrinter:
    def __init__(self, names: dict[str, str]) -> None:
        self._names = names
        self._in_sum = False
        self._known: dict[tuple[sympy.Basic, bool], tuple[str, int]] = {}

    def code(self, expression: sympy.Basic) -> str:
        return self._printed(expression)[0]

    def _operand(self, expression: sympy.Basic, least: int) -> str:
        text, binding = self._printed(expression)
        return text if binding >= least else f"({text})"

    def _printed(self, expression: sympy.Basic) -> tuple[str, int]:
        if (expression, self._in_sum) not in self._known:
            self._known[expression, self._in_sum] = self._source(expression)
        return self._known[expression, self._in_sum]

    def _source(self, expression: sympy.Basic) -> tuple[str, int]:
        """The code, and how tightly its outermost operation binds."""
        if expression.is_Symbol:
            return self._names.get(expression.name, expression.name), _ATOM
        if expression.is_Integer:
            return str(expression), _ATOM if expression >= 0 else _SUM
        if expression.is_Rational:
            return f"Fraction({expression.p}, {expression.q})", _ATOM
        if expression.is_Add:
            return self._sum(expression), _SUM
        if expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer and expression.exp < 0):
            return self._product(expression)
        if expression.is_Pow and expression.exp.is_Integer:
            return f"{self._operand(expression.base, _ATOM)}**{expression.exp}", _POWER
        if expression.is_Pow:
            return f"_power({self.code(expression.base)}, {self.code(expression.exp)})", _ATOM
        return self._special(expression), _ATOM

    def _sum(self, expression: sympy.Add) -> str:
        """Positive terms go first: until something is subtracted, no error needs tracking."""
        terms = signed_terms(expression)
        text = "".join(
            f" {sign} {self._operand(term, _PRODUCT)}" for sign, term in sorted(terms, key=lambda pair: pair[0])
        )
        return text[3:] if text[1] == "+" else "-" + text[3:]

    def _product(self, expression: sympy.Expr) -> tuple[str, int]:
        sign, rest = split_sign(expression)
        above, below = split_fraction(rest)
        text = "*".join(self._operand(factor, _POWER) for factor in above) or "1"
        if below:
            divisor = "*".join(self._operand(factor, _POWER) for factor in below)
            text += f"/({divisor})" if len(below) > 1 else f"/{divisor}"
        return (text, _PRODUCT) if sign == "+" else ("-" + text, _SUM)

    def _special(self, expression: sympy.Basic) -> str:
        kind, args = type(expression), expression.args
        if kind in _KINKS:
            return f"{_KINKS[kind]}({', '.join(map(self.code, args))})"
        if expression.is_Relational:
            return f"({self.code(expression.lhs)} {expression.rel_op} {self.code(expression.rhs)})"
        if kind in (sympy.And, sympy.Or):
            return "(" + (" & " if kind is sympy.And else " | ").join(map(self.code, args)) + ")"
        if kind is sympy.Not:
            return f"_if({self.code(args[0])}, False, True)"
        if expression in (sympy.true, sympy.false):
            return str(expression)
        if kind is sympy.Piecewise:
            text = self.code(args[-1].expr)
            for branch in args[-2::-1]:
                value, condition = self.code(branch.expr), self.code(branch.cond)
                text = f"_if({condition}, {value}, {text})" if self._in_sum else f"({value} if {condition} else {text})"
            return text
        if kind in (sympy.Integral, RootBetween):
            variable, low, high = map(self.code, args[1] if kind is sympy.Integral else args[1:])
            function = "_integral" if kind is sympy.Integral else "_root"
            return f"{function}(lambda {variable}: {self.code(args[0])}, {low}, {high})"
        if kind is sympy.Sum:
            return self._lattice("_lattice_sum", args[0], [], args[1:])
        function = {RankedQuantile: "_ranked_quantile", RankedTurnover: "_ranked_turnover"}[kind]
        return self._lattice(function, args[0], [args[1]], [args[k : k + 3] for k in range(2, len(args), 3)])

    def _lattice(self, function: str, body: sympy.Expr, extra: list[sympy.Expr], ranges: Iterable[tuple]) -> str:
        triples = [[self.code(part) for part in limits] for limits in ranges]
        outer, self._in_sum = self._in_sum, True
        summand = f"lambda {', '.join(index for index, _, _ in triples)}: {self.code(body)}"
        self._in_sum = outer
        return f"{function}({', '.join([summand, *map(self.code, extra), *(f'({a}, {b})' for _, a, b in triples)])})"
