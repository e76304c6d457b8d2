"""The value of a formula at a rational point: exact where it is rational, otherwise to many digits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from math import floor, prod
from operator import and_, or_
from typing import Any

import mpmath

from casegen._algebra.formula import (
    Formula,
    atoms_of,
    bindings,
    free_names,
    parts,
    rational_root,
    substitute,
    unwrapped,
)
from casegen._algebra.quadrature import quadrature
from casegen._algebra.ratio import Ratio
from casegen._base import limits
from casegen._base.errors import LimitError
from casegen._syntax.tree import Node

Point = Mapping[str, Fraction]

_POWER_DIGITS = 120
_INTEGRAL_DIGITS = 22  # for roots too
_MOST_STEPS = 2000


@dataclass(frozen=True)
class Value:
    """A result at given numbers: the true value is within `error` of `number`, and equals it if `exact`."""

    number: Fraction
    exact: bool
    error: Fraction = Fraction(0)


def value_at(formula: Formula, point: Point) -> Value | None:
    """None where the formula has no value as it stands: at a pole, or a root of a negative number."""
    evaluator = _Evaluator(_POWER_DIGITS)
    try:
        if isinstance(formula, Ratio) and not formula.atom_names:
            return Value(formula.at(point), True)
        return Value(Fraction(evaluator.value(formula, point)), evaluator.exact)
    except ArithmeticError:
        return None


# A limit is read off so near to the point that the rest of the way changes no digit that is shown.
_STEP = Fraction(1, 10**200)
_VANISHING = Fraction(1, 10**150)
_NEGLIGIBLE = Fraction(1, 10**60)


def next_to(point: Point, towards: Point) -> Point:
    return {name: value + _STEP * (towards[name] - value) for name, value in point.items()}


def limit_at(formula: Formula, point: Point, towards: Point) -> Value | None:
    """The limit at `point` along the straight line from `towards`; None if it is infinite."""
    if isinstance(formula, Ratio) and not atoms_of(formula):
        step = Ratio.symbol("#step")
        line = {name: step * (towards[name] - point[name]) + point[name] for name in formula.names}
        try:
            return value_at(formula.substitute(line), {"#step": Fraction(0)})
        except ZeroDivisionError:
            return None
    evaluator = _Evaluator(digits=1500, near_limit=True)
    try:
        number = evaluator.value(formula, next_to(point, towards))
    except ArithmeticError:
        return None
    if abs(number) > 1 / _NEGLIGIBLE:
        return None
    return Value(round(number / _NEGLIGIBLE) * _NEGLIGIBLE, exact=False)


def to_mpf(context: Any, number: Fraction) -> Any:
    return context.mpf(number.numerator) / number.denominator


def from_mpf(number: Any) -> Fraction:
    sign, mantissa, exponent, _ = number._mpf_
    if abs(exponent) > limits.COEFFICIENT_BITS:
        raise LimitError(f"a number here is past the size limit of {limits.COEFFICIENT_BITS:,} bits")
    return (-1) ** sign * int(mantissa) * Fraction(2) ** exponent


_contexts: dict[int, Any] = {}


def precision(digits: int) -> Any:
    """An mpmath context of its own, so that the caller's global precision is left alone."""
    if digits not in _contexts:
        _contexts[digits] = mpmath.mp.clone()
        _contexts[digits].dps = digits
    return _contexts[digits]


def _with_numbers(formula: Formula, point: Point, variable: str) -> Formula:
    return substitute(formula, {name: Ratio.of(point[name]) for name in free_names(formula) - {variable}})


class _Evaluator:
    def __init__(self, digits: int, near_limit: bool = False) -> None:
        self.digits = digits
        self.near_limit = near_limit
        self.exact = True
        self._sums: dict[Node, Fraction] = {}

    def value(self, formula: Formula, point: Mapping[str, Any]) -> Any:
        """A Fraction, or inside a sum a function of the indices."""
        if isinstance(formula, Ratio):
            return self._ratio(formula, point)
        args = parts(formula)
        match formula.op:
            case "undefined":
                raise ArithmeticError
            case "integral":
                return self._integral(formula, point)
            case "root":
                return self._root(formula, point)
            case "sum" | "ranked_quantile" | "ranked_turnover":
                return self._lattice(formula, point)
            case "if" if isinstance(condition := self.value(args[0], point), bool | int | Fraction):
                return self.value(args[1] if condition else args[2], point)
        values = [self.value(arg, point) for arg in args]
        match formula.op:
            case "add":
                return sum(values)
            case "mul":
                return prod(values)
            case "neg":
                return -values[0]
            case "div":
                return values[0] * (1 / Fraction(values[1]))
            case "pow":
                return self._power(*values)
            case "le":
                return values[0] <= values[1]
            case "lt":
                return values[0] < values[1]
            case "and" | "or":
                return reduce(and_ if formula.op == "and" else or_, values)
            case "not":
                return 1 - values[0]
        from casegen._runtime import lattice  # NumPy is slow to import, and most formulas have no kink

        kinks: dict[str, Callable[..., Any]] = {
            "max": lattice._max,
            "min": lattice._min,
            "abs": lattice._abs,
            "if": lattice._if,
        }
        return kinks[formula.op](*values)

    def _ratio(self, ratio: Ratio, point: Mapping[str, Any]) -> Any:
        values = point
        if ratio.atom_names:
            values = {**point, **{name: self.value(node, point) for name, node in atoms_of(ratio).items()}}
        indices = [name for name in ratio.names if type(values[name]) not in (int, Fraction)]
        if not indices:
            return ratio.at(values)
        return sum(
            coefficient.at(values) * prod(values[name] ** power for name, power in zip(indices, powers, strict=True))
            for powers, coefficient in ratio.collect(indices).items()
        )

    def _power(self, base: Any, exponent: Fraction) -> Any:
        if abs(exponent) > 1000 * limits.EXPONENT:
            raise LimitError(f"an exponent is past the limit of {1000 * limits.EXPONENT:,}")
        if exponent.denominator == 1:
            return base ** int(exponent)
        if base < 0:
            raise ArithmeticError
        if self.near_limit and base < _VANISHING:
            exponent = floor(exponent) + Fraction(1, 2)  # a small exponent would hide that the base vanishes
        if (root := rational_root(base, exponent.denominator)) is not None:
            return root**exponent.numerator
        self.exact = False
        context = precision(self.digits)
        return from_mpf(to_mpf(context, base) ** to_mpf(context, exponent))

    def _integral(self, node: Node, point: Point) -> Fraction:
        ((name, *ends),) = bindings(node)
        low, high = (self.value(end, point) for end in ends)
        if abs(high - low) < _VANISHING:
            return Fraction(0)
        share = Ratio.symbol(name)
        body = substitute(_with_numbers(unwrapped(node.args[0]), point, name), {name: share * (high - low) + low})
        if isinstance(body, Ratio) and not body.atom_names and body.den.is_one():
            return body.antiderivative(name).at({name: Fraction(1)}) * (high - low)
        self.exact = False
        limits.check_time()
        return from_mpf(quadrature(body, precision(_INTEGRAL_DIGITS))) * (high - low)

    def _root(self, node: Node, point: Point) -> Fraction:
        ((name, *ends),) = bindings(node)
        low, high = (self.value(end, point) for end in ends)

        body = unwrapped(node.args[0])
        if isinstance(body, Ratio):
            body = _with_numbers(body, point, name)

        def excess(time: Fraction) -> Fraction:
            limits.check_time()
            self._sums.clear()
            return self.value(body, {**point, name: time})

        older, newer = (low, excess(low)), (high, excess(high))
        if older[1] >= 0:
            return low
        for step in range(1, _MOST_STEPS):
            tolerance = abs(high) / 10**_INTEGRAL_DIGITS
            if high - low <= tolerance:
                break
            time = (low + high) / 2
            if step % 5 and newer[1] != older[1]:  # secant steps, with a bisection now and then in case they stall
                move = newer[1] * (older[0] - newer[0]) / (newer[1] - older[1])
                if abs(move) < tolerance / 2:
                    move = tolerance / (2 if newer[1] < 0 else -2)
                if low < newer[0] + move < high:
                    time = (newer[0] + move).limit_denominator(int(1000 / (tolerance or abs(move))) + 1)
            older, newer = newer, (time, excess(time))
            low, high = (low, time) if newer[1] >= 0 else (time, high)
        simple = high.limit_denominator(10**9)
        if low < simple <= high and excess(simple) == 0:
            return simple
        self.exact = False
        return high

    def _lattice(self, node: Node, point: Point) -> Fraction:
        from casegen._runtime import lattice

        if node in self._sums:
            return self._sums[node]
        names = [name for name, _, _ in bindings(node)]
        ranges = [(self.value(low, point), self.value(high, point)) for _, low, high in bindings(node)]
        sizes = sorted(round(high - low) + 1 for low, high in ranges)
        visited = prod(sizes[:-1] if node.op == "sum" else sizes)
        limits.require_within("points", visited, "a discrete sum is too long")

        def summand(*indices: Any) -> Any:
            return self.value(unwrapped(node.args[0]), {**point, **dict(zip(names, indices, strict=True))})

        if node.op == "sum":
            self._sums[node] = lattice._lattice_sum(summand, *ranges)
            return self._sums[node]
        argument = self.value(unwrapped(node.args[1]), point)
        if node.op == "ranked_quantile":
            return lattice._ranked_quantile(summand, argument, *ranges)
        if argument == 1:
            return lattice._lattice_sum(summand, *ranges) / prod(sizes)
        self.exact = False
        return lattice._ranked_turnover(summand, argument, *ranges)
