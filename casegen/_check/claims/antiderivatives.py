"""Printed integrals that need no engine: of polynomials, alone or beside the distribution of a time."""

from fractions import Fraction

from casegen._base.errors import CasegenError
from casegen._core.algebra.formula import fold
from casegen._core.algebra.ratio import ZERO, Ratio
from casegen._core.syntax.operations import COMPARISONS
from casegen._core.syntax.tree import Node, apply, name, number, subtract


class NotPolynomial(Exception):
    """The integrand is no polynomial in its variable."""


def against_law(body: Node, marker: Node, law: Node, variable: Node, lower: Node, upper: Node | None) -> Node:
    """The integral of A + B*law, where `marker` stands for the law in `body`. No `upper` limit means infinity.

    For a density, the part with B is the mean of B(T) between the limits. For a chance such as P(T <= t), the
    integrand is one polynomial up to T and another after it, so it is integrated on each side and then averaged.
    """
    linear = fold(body)
    if not isinstance(linear, Ratio) or linear.degree([marker.value]) > 1:
        raise NotPolynomial
    without, with_it = (body.replaced({marker: number(value)}.get) for value in (0, 1))
    is_chance = _is_chance_of_comparison(law)
    sides = law.args[0].args if is_chance else law.args
    time = sides[0] if sides[-1] == variable else sides[-1]
    if not (is_chance or law.op == "pdf") or variable not in sides or variable.value in time.leaves("name"):
        raise NotPolynomial
    before, after = (with_it, without) if is_chance and sides[0] == variable else (without, with_it)
    if upper is None and fold(after if is_chance else without) != ZERO:
        raise CasegenError("the integral does not converge")
    if not is_chance:
        tests = _tests_between(time, lower, upper)
        weight = subtract(with_it, without).replaced({variable: time}.get)
        mean = apply("E", apply("if", apply("and", *tests), weight, number(0)))
        return apply("add", mean, area(without, variable, lower, upper or lower))
    cut = _clamped(time, lower, upper)
    return apply("E", apply("add", area(before, variable, lower, cut), area(after, variable, cut, upper or cut)))


def _is_chance_of_comparison(law: Node) -> bool:
    return law.op == "P" and len(law.args) == 1 and law.args[0].op in COMPARISONS


def _tests_between(time: Node, lower: Node, upper: Node | None) -> list[Node]:
    above = apply("le", lower, time)
    return [above] if upper is None else [above, apply("le", time, upper)]


def _clamped(time: Node, lower: Node, upper: Node | None) -> Node:
    raised = apply("max", time, lower)
    return raised if upper is None else apply("min", raised, upper)


def area(body: Node, variable: Node, lower: Node, upper: Node) -> Node:
    """The integral of a polynomial, by its antiderivative. Whatever else it has must be free of the variable."""
    others: dict[Node, Node] = {}

    def set_aside(part: Node) -> Node | None:
        exponent = fold(part.args[1]) if part.op == "pow" else None
        is_whole = isinstance(exponent, Ratio) and exponent.constant is not None and exponent.constant.denominator == 1
        if is_whole or part.op in ("num", "name", "add", "mul", "div", "neg"):
            return None
        if variable.value in part.leaves("name"):
            raise NotPolynomial
        return others.setdefault(part, name(f"§part{len(others)}"))

    integrand, low, high = (fold(node.replaced(set_aside)) for node in (body, lower, upper))
    if not (isinstance(integrand, Ratio) and isinstance(low, Ratio) and isinstance(high, Ratio)):
        raise CasegenError("the integral divides by zero")
    if integrand.degree([variable.value]) == float("inf"):
        raise NotPolynomial
    primitive = integrand.antiderivative(variable.value)
    total = primitive.substitute({variable.value: high}) - primitive.substitute({variable.value: low})
    return _tree_of(total).replaced({stand_in: part for part, stand_in in others.items()}.get)


def _tree_of(ratio: Ratio) -> Node:
    def monomial(coefficient: Fraction, unit: Ratio) -> Node:
        powers = [apply("pow", name(key), number(degree)) for key, degree in unit.powers().items()]
        return apply("mul", number(coefficient), *powers)

    def total(polynomial: Ratio) -> Node:
        terms = [monomial(coefficient, unit) for coefficient, unit in polynomial.terms()]
        return apply("add", number(0), *terms)

    return apply("div", total(ratio.numerator), total(ratio.denominator))
