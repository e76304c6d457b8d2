"""SymPy formulas as plain text, with terms and factors in the model's order."""

import sympy
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from casegen._core.syntax.operations import OPERATIONS
from casegen._core.table.symbolic.order import Names, kink_arguments, signed_terms, split_fraction, split_sign


class TextPrinter(StrPrinter):
    """Text that SymPy reads back: Max, Min, Abs and Piecewise."""

    def __init__(self, order: Names = ()) -> None:
        super().__init__()
        self._names = order
        self._texts: dict[sympy.Basic, str] = {}

    def text(self, expression: sympy.Basic) -> str:
        if expression not in self._texts:  # cases share most of their parts
            self._texts[expression] = expression.name if expression.is_Symbol else str(self._print(expression))
        return self._texts[expression]

    def _factor(self, factor: sympy.Expr) -> str:
        return f"({self.text(factor)})" if factor.is_Add or factor.is_Mul else self.text(factor)

    def _signed(self, sign: str, term: sympy.Expr) -> str:
        return f"({self.text(term)})" if sign == "-" and term.is_Add else self.text(term)

    def _print_Add(self, total: sympy.Expr, order: None = None) -> str:
        (sign, first), *others = signed_terms(total, self._names)
        lead = ("-" if sign == "-" else "") + self._signed(sign, first)
        return " ".join([lead, *(f"{sign} {self._signed(sign, term)}" for sign, term in others)])

    def _print_Mul(self, term: sympy.Expr) -> str:
        sign, rest = split_sign(term)
        above, below = ([*map(self._factor, side)] for side in split_fraction(rest, self._names))
        text = ("-" if sign == "-" else "") + ("*".join(above) or "1")
        if not below:
            return text
        return f"{text}/{below[0]}" if len(below) == 1 else f"{text}/({'*'.join(below)})"

    def _print_Pow(self, power: sympy.Expr, rational: bool = False) -> str:
        if power.exp.is_Rational and power.exp < 0:
            return self._print_Mul(power)
        if power.exp == sympy.S.Half:
            return f"sqrt({self.text(power.base)})"
        return "**".join(self._operand(part) for part in power.args)

    def _operand(self, part: sympy.Expr) -> str:
        is_compound = part.is_Add or part.is_Mul or part.is_Pow or (part.is_Rational and (part.q > 1 or part.p < 0))
        return f"({self.text(part)})" if is_compound else self.text(part)

    def _print_Relational(self, condition: sympy.Rel) -> str:
        return f"{self.text(condition.lhs)} {condition.rel_op} {self.text(condition.rhs)}"

    def _arguments(self, kink: sympy.Expr) -> list[str]:
        return [self.text(argument) for argument in kink_arguments(kink, self._names)]

    def _print_MinMaxBase(self, kink: sympy.Expr) -> str:
        return f"{type(kink).__name__}({', '.join(self._arguments(kink))})"

    def _print_Function(self, call: sympy.Expr) -> str:
        name, texts = type(call).__name__, [*map(self.text, call.args)]
        operation = OPERATIONS.get(name)
        bar = operation.least if operation is not None and operation.has_bar else len(texts)
        sides = (", ".join(side) for side in (texts[:bar], texts[bar:]) if side)
        return f"{'E' if name == 'given' else name}({' | '.join(sides)})"

    def parenthesize(self, item: sympy.Basic, level: int, strict: bool = False) -> str:
        if item.is_Relational and level > PRECEDENCE["Relational"]:
            return f"({self.text(item)})"
        return str(super().parenthesize(item, level, strict))


class PiecewisePrinter(TextPrinter):
    """The max, min and abs inside a discrete sum are spelled out as Piecewise."""

    def _print_MinMaxBase(self, kink: sympy.Expr) -> str:
        texts = self._arguments(kink)
        relation = ">=" if isinstance(kink, sympy.Max) else "<="
        branches = (
            f"({text}, {' & '.join(f'({text} {relation} {other})' for other in texts[k + 1 :]) or True})"
            for k, text in enumerate(texts)
        )
        return f"Piecewise({', '.join(branches)})"

    def _print_Abs(self, kink: sympy.Expr) -> str:
        text = self.text(kink.args[0])
        return f"Piecewise(({text}, {text} >= 0), (-({text}), True))"


class ModelPrinter(TextPrinter):
    """Text in the language of model files: max, min, abs and if. An undefined value is 0/0.

    >>> l, h = sympy.symbols("l h")
    >>> ModelPrinter(("l", "h")).text(l + sympy.Max(h - l, 0) ** 3 / (3 * h * l))
    'l + max(h - l, 0)**3/(3*l*h)'
    """

    def _print_MinMaxBase(self, kink: sympy.Expr) -> str:
        return f"{type(kink).__name__.lower()}({', '.join(self._arguments(kink))})"

    def _print_Abs(self, kink: sympy.Expr) -> str:
        return f"abs({self.text(kink.args[0])})"

    def _print_ceiling(self, call: sympy.Expr) -> str:
        return f"ceil({self.text(call.args[0])})"

    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "exp(1)"

    def _print_NaN(self, _: sympy.Expr) -> str:
        return "(0/0)"

    def _print_Piecewise(self, branches: sympy.Expr) -> str:
        *tested, (otherwise, _) = branches.args
        opened = "".join(f"if({self.text(condition)}, {self.text(value)}, " for value, condition in tested)
        return opened + self.text(otherwise) + ")" * len(tested)

    def _joined(self, word: str, condition: sympy.Basic) -> str:
        texts = (self.text(part) if part.is_Relational else f"({self.text(part)})" for part in condition.args)
        return word.join(sorted(texts))

    def _print_And(self, condition: sympy.Basic) -> str:
        return self._joined(" and ", condition)

    def _print_Or(self, condition: sympy.Basic) -> str:
        return self._joined(" or ", condition)

    def _print_Not(self, condition: sympy.Basic) -> str:
        return f"not ({self.text(condition.args[0])})"

    def _print_BooleanTrue(self, _: sympy.Basic) -> str:
        return "0 <= 1"

    def _print_BooleanFalse(self, _: sympy.Basic) -> str:
        return "1 <= 0"
