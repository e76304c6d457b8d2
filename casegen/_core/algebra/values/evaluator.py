"""The value of a formula at a rational point: exact where it is rational, otherwise with a bound on its error."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from math import floor, inf, prod
from typing import Any

from flint import arb, fmpq, fmpq_poly

from casegen._base import limits
from casegen._base.errors import CasegenError
from casegen._base.threads import precision
from casegen._core.algebra.formula import Formula, as_node, atoms_of, bindings, parts, unwrapped
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.ring import Polynomial, to_flint
from casegen._core.algebra.values import summation
from casegen._core.algebra.values.ball_operations import BALL_OPERATIONS, EXACT_BITS, power, whole_power
from casegen._core.algebra.values.balls import Number, to_number, to_value
from casegen._core.algebra.values.balls import Value as Value
from casegen._core.algebra.values.functions import Function, as_function, names_in
from casegen._core.algebra.values.quadrature import integral, least_root
from casegen._core.syntax.degree import piecewise_degree
from casegen._core.syntax.tree import Node

Point = Mapping[str, Fraction]

_BITS = 400  # 120 digits, so that a formula may lose half of them where its terms cancel
_LIMIT_BITS = 5000  # 1,500 digits: next to a limit, each order of 0/0 cancels the 200 digits of the step

# A limit is read off so near to the point that the rest of the way changes no digit that is shown.
_STEP = Fraction(1, 10**200)
_VANISHING = fmpq(1, 10**150)  # anything smaller is a multiple of the step, and tends to zero
_NEGLIGIBLE = Fraction(1, 10**60)  # above the cube root of the step, by which a limit may still be off

_FEW_TERMS = 30  # a sum of no more terms keeps the whole allowance for exact fractions
_FEWEST_EXACT_BITS = 1000  # a fraction so short costs no more than a ball


def value_at(formula: Formula, point: Mapping[str, Fraction | Value]) -> Value | None:
    """None where the formula has no value as it stands: at a pole, or a root of a negative number.

    Where `point` holds a Value, its error is carried into the result's.

    >>> from casegen._core.algebra.formula import build
    >>> root = build("pow", Ratio.symbol("a"), Ratio.of(Fraction(1, 2)))
    >>> value_at(root, {"a": Fraction(4, 9)})
    Value(number=Fraction(2, 3), exact=True, error=Fraction(0, 1))
    >>> rough = value_at(root, {"a": Value(Fraction(4), exact=False, error=Fraction(1, 1000))})
    >>> f"{float(rough.number):.3f} +- {float(rough.error):.4f}"
    '2.000 +- 0.0003'
    """
    try:
        if isinstance(formula, Ratio) and not formula.atom_names:
            numbers: Any = {name: point[name] for name in formula.names}
            if not any(isinstance(number, Value) for number in numbers.values()):
                return Value(formula.at(numbers), True)
        with precision(_BITS):
            if not point:
                return _constant_value(formula)
            return to_value(Evaluator({name: to_number(value) for name, value in point.items()}).value(formula))
    except ArithmeticError:
        return None


@lru_cache(maxsize=1000)
def _constant_value(formula: Formula) -> Value:
    return to_value(Evaluator({}).value(formula))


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
    near = {name: to_flint(value) for name, value in next_to(point, towards).items()}
    try:
        with precision(_LIMIT_BITS):
            number = Evaluator(near, near_limit=True).value(formula)
            if not abs(number) <= to_flint(1 / _NEGLIGIBLE):  # a ball that may be larger fails this too
                return None
            found = to_value(number)
    except ArithmeticError:
        return None
    return Value(round(found.number / _NEGLIGIBLE) * _NEGLIGIBLE, False, found.error + _NEGLIGIBLE)


@dataclass(frozen=True)
class Evaluator:
    """Formulas at one point, in exact arithmetic for as long as it lasts and in ball arithmetic after that."""

    point: Mapping[str, Number]
    near_limit: bool = False
    exact_bits: int = EXACT_BITS
    _known: dict[Node, Number] = field(default_factory=dict, init=False)

    def at(self, names: Sequence[str], values: Sequence[Number]) -> "Evaluator":
        return replace(self, point={**self.point, **dict(zip(names, values, strict=True))})

    def for_terms(self, count: int) -> "Evaluator":
        """The more terms a sum has, the shorter a fraction each may be."""
        bits = self.exact_bits * _FEW_TERMS // max(count, _FEW_TERMS)
        return replace(self, exact_bits=max(_FEWEST_EXACT_BITS, bits))

    def value(self, formula: Formula) -> Number:
        if isinstance(formula, Ratio):
            atoms = {name: self.value(node) for name, node in atoms_of(formula).items()}
            return _ratio_at(formula, {**self.point, **atoms} if atoms else self.point)
        if formula not in self._known:
            self._known[formula] = self._computed(formula)
        return self._known[formula]

    def _computed(self, node: Node) -> Number:
        if node.op in _BINDERS:
            return _BINDERS[node.op](self, node)
        if node.op == "undefined":
            raise ArithmeticError
        if node.op == "if":
            condition, then, otherwise = parts(node)
            return self.value(then if self.value(condition) else otherwise)
        return self.operation(node.op)(*map(self.value, parts(node)))

    def operation(self, op: str) -> Callable[..., Number]:
        if op not in BALL_OPERATIONS:
            raise CasegenError(f"{op} has no value as a part of a formula")
        return self._power if op == "pow" else BALL_OPERATIONS[op]

    def _power(self, base: Number, exponent: Number) -> Number:
        if self.near_limit and 0 < base < _VANISHING:
            number = to_value(exponent).number
            # A small exponent would hide that the base vanishes. But if it vanishes too, the power tends to 1.
            if to_flint(abs(number - round(number))) > _VANISHING:
                exponent = floor(number) + fmpq(1, 2)
        return power(base, exponent, self.exact_bits)

    def function(self, formula: Formula, names: Sequence[str]) -> Callable[..., Number]:
        """The formula as a function of `names`, for many calls."""
        function = as_function(formula, names, self)
        return lambda *values: function(values)

    def binder(self, node: Node, names: Sequence[str]) -> Function:
        return lambda values: self.at(names, values).value(node)

    def degree(self, formula: Formula, names: Sequence[str], kinks: bool) -> float:
        """The degree in `names`; infinite unless it is a polynomial, or with `kinks` one between linear kinks."""

        def known(part: Node) -> float | None:
            if names_in(unwrapped(part)).isdisjoint(names):
                return 0
            if part.op != "ratio":
                return None
            is_plain = all(names_in(atom).isdisjoint(names) for atom in atoms_of(part.value).values())
            return part.value.degree(names) if is_plain else inf

        def exponent_of(power: Node) -> int | None:
            exponent = self.value(parts(power)[1])
            is_whole = isinstance(exponent, fmpq) and exponent.q == 1
            return int(exponent.p) if is_whole and 0 < exponent <= limits.DEGREE else None

        return piecewise_degree(as_node(formula), known, exponent_of, kinks)


def _ratio_at(ratio: Ratio, point: Mapping[str, Number]) -> Number:
    values = [point[name] if name in ratio.names else fmpq(0) for name in (*ratio.ring.names, "#")]
    if all(isinstance(value, fmpq) for value in values):
        return ratio.num(*values) / ratio.den(*values)
    return BALL_OPERATIONS["div"](_polynomial_at(ratio.num, values), _polynomial_at(ratio.den, values))


def _polynomial_at(polynomial: Polynomial, values: Sequence[Number]) -> Number:
    """Term by term, as FLINT's polynomials take no balls."""
    total: Number = fmpq(0)
    for powers, coefficient in polynomial.terms():
        factors = [whole_power(value, int(k)) for value, k in zip(values, powers, strict=True) if k]
        total += prod(factors, start=coefficient)
    return total


def _has_pole(evaluator: Evaluator, body: Formula, name: str) -> bool:
    """An integral over no length is not 0 if its integrand is multiplied by one over that length."""
    for factor in parts(body) if isinstance(body, Node) and body.op == "mul" else [body]:
        divisors = factor.denominator.factors()[1] if isinstance(factor, Ratio) else []
        for divisor, _ in divisors:
            if name not in names_in(divisor) and not abs(evaluator.value(divisor)) > _VANISHING:
                return True
    return False


def _integral(evaluator: Evaluator, node: Node) -> Number:
    ((name, *ends),) = bindings(node)
    low, high = map(evaluator.value, ends)
    body = unwrapped(node.args[0])
    has_no_length = high == low or (evaluator.near_limit and abs(high - low) < _VANISHING)
    if has_no_length and not _has_pole(evaluator, body, name):
        return fmpq(0)
    if high == low:
        raise ZeroDivisionError
    if evaluator.degree(body, [name], kinks=False) <= limits.DEGREE:
        with suppress(_Irrational):
            return _polynomial_integral(as_function(body, [name], _Polynomials(evaluator)), low, high)
    function = evaluator.function(body, [name])
    if not (high > low or high < low):  # the ends are equal but for rounding
        return (high - low) * arb(function(arb(low).union(arb(high))))
    return integral(function, low, high)


class _Irrational(Exception):
    """A coefficient is a ball, which FLINT's exact polynomials cannot hold."""


@dataclass(frozen=True)
class _Polynomials:
    """The arithmetic in which a polynomial integrand multiplies itself out."""

    evaluator: Evaluator

    def value(self, formula: Formula) -> fmpq:
        number = self.evaluator.value(formula)
        if not isinstance(number, fmpq):
            raise _Irrational
        return number

    def operation(self, op: str) -> Callable[..., Any]:
        if op == "pow":
            return lambda base, exponent: base ** int(exponent)
        return self.evaluator.operation(op)

    def binder(self, node: Node, names: Sequence[str]) -> Function:
        raise AssertionError("a polynomial holds no integral, root or sum of its variable")


def _polynomial_integral(integrand: Function, low: Number, high: Number) -> Number:
    variable = fmpq_poly([0, 1])
    antiderivative = fmpq_poly(integrand([variable])).integral()
    terms = enumerate(antiderivative.coeffs())
    return sum((c * (whole_power(high, k) - whole_power(low, k)) for k, c in terms), fmpq(0))


def _root(evaluator: Evaluator, node: Node) -> Number:
    ((name, *ends),) = bindings(node)
    return least_root(evaluator.function(unwrapped(node.args[0]), [name]), *map(evaluator.value, ends))


_BINDERS: dict[str, Callable[[Evaluator, Node], Number]] = {
    "integral": _integral,
    "root": _root,
    "sum": summation.total,
    "ranked_quantile": summation.ranked_quantile,
    "ranked_turnover": summation.ranked_turnover,
}
