"""What the exports to Python, MATLAB and Excel share: code for floats, in which rounding cannot change a case.

Floats make 0.1 + 0.2 more than 0.3, so a design that is meant for a wall could miss every case, or land on the wrong
side of a jump. A comparison therefore has a `slack` of 1e-14, in favour of the side that owns the wall.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import ClassVar

import sympy

from casegen._core.syntax.operations import elementary_names
from casegen._core.table.symbolic.assembly import joined
from casegen._core.table.symbolic.operations import CLASSES, piecewise
from casegen._core.table.symbolic.order import kink_arguments, split_sign
from casegen._output.content.infix import ATOM, POWER, PRODUCT, RELATION, SUM, Code, InfixPrinter, bracketed
from casegen._output.programs.binomials import Subsets, written_out_binomial
from casegen._output.programs.domains import partial_operations
from casegen._output.programs.names import Names
from casegen._output.programs.results import IsWhole, Result, is_nonnegative

SLACK = "1 + 1e-14"  # about 45 times the spacing of floats at 1: room for a few operations on each side
NEARLY_WHOLE = "1e-9"  # a computed number so near a whole one is whole: far above rounding, far below a real fraction
Nearest = sympy.Function("Nearest")  # whole number


class Printer(InfixPrinter):
    """A language fills in the tables, and the methods that raise NotImplementedError."""

    root: ClassVar[str]
    # Of an operand that may be negative. Where there is no real value these fail, and never give a complex number.
    real_power: ClassVar[str]
    real_root: ClassVar[str]
    real_logarithm: ClassVar[str]
    power_sign: ClassVar[str] = "^"

    def __init__(self, result: Result, names: Names, slack: str) -> None:
        super().__init__(result.order)
        self.names = names
        self.slack = slack
        self.uses_slack = False
        self._signed: set[str] = set()
        for name, definition in result.definitions.items():
            if not self._is_nonnegative(definition):
                self._signed.add(name)
        self._whole = {guard.condition.args[0] for guard in result.guards if isinstance(guard.condition, IsWhole)}
        self.may_be_undefined = result.may_be_undefined
        self.special = {
            sympy.Le: self._relation,
            sympy.Lt: self._relation,
            sympy.Ge: self._relation,
            sympy.Gt: self._relation,
            sympy.Eq: lambda e: self.every(_both_ways(sympy.Le, e)),
            sympy.Ne: lambda e: self.some(_both_ways(sympy.Lt, e)),
            sympy.And: lambda e: self.every(e.args),
            sympy.Or: lambda e: self.some(e.args),
            sympy.Not: lambda e: self.negation(e.args[0]),
            sympy.floor: self._rounded,
            sympy.ceiling: self._rounded,
            sympy.log: self._logarithm,
            sympy.binomial: self._binomial,
            Subsets: lambda e: self.subsets(*map(self._nearest, e.args)),
            sympy.Piecewise: lambda e: self.branches([pair.args for pair in e.args]),
            sympy.Sum: self._sum_over,
            IsWhole: lambda e: self.is_whole(e.args[0]),
        }

    def symbol(self, name: str) -> str:
        return self.names[name]

    def arguments(self, call: sympy.Basic) -> Sequence[sympy.Basic]:
        return kink_arguments(call, self.order) if isinstance(call, sympy.Max | sympy.Min) else call.args

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> Code:
        is_safe = self._is_nonnegative(base) or self.is_integer(exponent)
        if not is_safe and self.may_be_undefined:
            return self._signed_power(base, exponent), ATOM
        code = self.printed(base)
        if not is_safe:  # only rounding can make it negative
            code = self.call(sympy.Max, [code[0], "0"]), ATOM
        if exponent == sympy.S.Half:
            return self.root.format(code[0]), ATOM
        return f"{bracketed(code, ATOM)}{self.power_sign}{self.operand(exponent, ATOM)}", POWER

    def _signed_power(self, base: sympy.Expr, exponent: sympy.Expr) -> str:
        if exponent == sympy.S.Half:
            return self.real_root.format(self._with_true_zero(base))
        if not (exponent.is_Rational or self._is_exact(exponent)):
            # (-2)^(0.3/0.1) has a value, though floats make the exponent a little less than 3.
            must_be_whole = joined(sympy.And, [sympy.Lt(base, 0, evaluate=False), IsWhole(exponent)])
            exponent = piecewise((Nearest(exponent), must_be_whole), (exponent, sympy.true))
        return self.real_power.format(self._with_true_zero(base), self.brief(exponent, self.code(exponent)))

    def _logarithm(self, logarithm: sympy.log) -> Code:
        (operand,) = logarithm.args
        if self.may_be_undefined and not self._is_nonnegative(operand):
            return self.real_logarithm.format(self._with_true_zero(operand)), ATOM
        return self.call(sympy.log, [self.code(operand)]), ATOM

    def _with_true_zero(self, operand: sympy.Expr) -> str:
        """Floats make 0.3 - 0.1 - 0.2 negative. Times the truth of 0.3 != 0.1 + 0.2, it is 0 and has a root."""
        code = self.operand(operand, SUM)
        for factor in sympy.Mul.make_args(operand):
            sides = _without_minus(factor, sympy.S.Zero)
            can_cancel = 0 not in sides and not all(map(self._is_exact, sides))
            # With a root inside, each level would be written five times over.
            if can_cancel and not list(partial_operations(factor)):
                code = f"({code})*({self.code(sympy.Ne(*sides, evaluate=False))})"
        return self.brief(operand, code)

    def brief(self, expression: sympy.Basic, code: str) -> str:
        """For the `code` of an operand that a template may repeat."""
        return code

    def has_values(self, condition: sympy.Basic) -> list[sympy.Basic]:
        """Tests that, made in this order, show that the `condition` can be worked out."""
        if not self.may_be_undefined:
            return []
        tests = []
        for part in partial_operations(condition):
            operand, *exponent = part.args
            if not (self._is_nonnegative(operand) or isinstance(part, sympy.binomial)):
                excuses = [IsWhole(power) for power in exponent if not power.is_Rational]
                tests.append(joined(sympy.Or, [sympy.Le(0, operand, evaluate=False), *excuses]))
        return tests

    def _binomial(self, binomial: sympy.binomial) -> Code:
        n, k = binomial.args
        return self.printed(written_out_binomial(n, k, self.is_integer, self._is_nonnegative))

    def _nearest(self, number: sympy.Expr) -> str:
        return self.code(number if number.is_Integer else Nearest(number))

    def _relation(self, relation: sympy.Rel) -> Code:
        small, large = relation.lts, relation.gts
        is_strict = isinstance(relation, sympy.Lt | sympy.Gt)
        if not self._can_take_slack(small, large):
            small, large = _without_minus(small, large)
        sides = [self.operand(small, SUM), self.operand(large, SUM)]
        can_round = not (self._is_exact(small) and self._is_exact(large))
        if can_round and self._can_take_slack(small, large):
            self.uses_slack = True
            side, favoured = (0, small) if is_strict else (1, large)
            sides[side] = f"{self.slack}*{self.operand(favoured, PRODUCT)}"
        return f"{self.space}{'<' if is_strict else '<='}{self.space}".join(sides), RELATION

    def _can_take_slack(self, small: sympy.Expr, large: sympy.Expr) -> bool:
        """The slack is a factor, so it raises a side only if both are positive where they meet."""
        return small != 0 and large != 0 and (self._is_nonnegative(small) or self._is_nonnegative(large))

    def _rounded(self, expression: sympy.Expr) -> Code:
        """The slack keeps floor(0.3/0.1) at 3."""
        (inner,) = expression.args
        if self._is_exact(inner):
            return self.call(type(expression), [self.code(inner)]), ATOM
        self.uses_slack = True
        sign = "+" if isinstance(expression, sympy.floor) else "-"
        if self._is_nonnegative(inner):
            text = f"{self.operand(inner, PRODUCT)}{'*' if sign == '+' else '/'}{self.slack}"
        else:
            size = self.call(sympy.Max, [self.call(sympy.Abs, [self.code(inner)]), "1"])
            text = f"{self.operand(inner, SUM)} {sign} ({self.slack} - 1)*{size}"
        return self.call(type(expression), [text]), ATOM

    def _sum_over(self, expression: sympy.Sum) -> Code:
        body, *ranges = expression.args
        for index, first, _ in reversed(ranges):
            self._whole.add(index)
            if not self._is_nonnegative(first):
                self._signed.add(index.name)
        return self.sum_over(body, ranges[::-1])

    def _is_nonnegative(self, expression: sympy.Basic) -> bool:
        return is_nonnegative(expression, self._signed)

    def is_integer(self, expression: sympy.Basic) -> bool:
        if expression.is_Integer or expression in self._whole or isinstance(expression, sympy.floor | sympy.ceiling):
            return True
        return isinstance(expression, sympy.Add | sympy.Mul) and all(map(self.is_integer, expression.args))

    def _is_exact(self, expression: sympy.Expr) -> bool:
        """Inputs, whole numbers and doubling bring no rounding of their own."""
        number, rest = expression.as_coeff_Mul()
        is_input = rest.is_Symbol and number in (1, 2, 4)
        return is_input or (self.is_integer(expression) and not expression.has(sympy.Pow) and number.is_Integer)

    def every(self, conditions: Sequence[sympy.Basic]) -> Code:
        raise NotImplementedError

    def some(self, conditions: Sequence[sympy.Basic]) -> Code:
        raise NotImplementedError

    def negation(self, condition: sympy.Basic) -> Code:
        raise NotImplementedError

    def is_whole(self, expression: sympy.Expr) -> Code:
        raise NotImplementedError

    def subsets(self, n: str, k: str) -> Code:
        """binomial(n, k) of whole numbers with 0 <= k <= n."""
        raise NotImplementedError

    def branches(self, pairs: Sequence[tuple[sympy.Expr, sympy.Basic]]) -> Code:
        """The first value whose condition holds."""
        raise NotImplementedError

    def sum_over(self, body: sympy.Expr, ranges: Sequence[sympy.Tuple]) -> Code:
        """The `ranges` are (index, first, last), the outermost first."""
        raise NotImplementedError


def elementary_calls(language: str, usual: Callable[[str], str] = str) -> dict[type, str]:
    """For a printer's table of `functions`."""
    return {CLASSES[op]: f"{name}({{}})" for op, name in elementary_names(language, usual).items()}


def depth_of(formula: str) -> int:
    """How deeply its brackets nest.

    >>> depth_of("MAX(a,(b+c)*d)")
    2
    """
    steps = [1 if mark == "(" else -1 for mark in formula if mark in "()"]
    return max(accumulate(steps), default=0)


def _both_ways(comparison: type[sympy.Rel], relation: sympy.Rel) -> list[sympy.Basic]:
    left, right = relation.args
    return [comparison(left, right, evaluate=False), comparison(right, left, evaluate=False)]


def _without_minus(small: sympy.Expr, large: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The same comparison, with each negative term moved to the other side."""
    sides: tuple[list[sympy.Expr], list[sympy.Expr]] = ([], [])
    for position, side in enumerate((small, large)):
        for sign, term in map(split_sign, sympy.Add.make_args(side)):
            sides[position if sign == "+" else 1 - position].append(term)
    return sympy.Add(*sides[0]), sympy.Add(*sides[1])
