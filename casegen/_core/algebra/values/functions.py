"""A formula as a Python function of some of its names, for many calls, in any arithmetic.

The tree is walked once, and each part becomes a closure. What does not depend on the names is worked out once.
SymPy's lambdify would first need a SymPy expression, and knows neither balls nor our integrals and roots.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache, partial
from operator import itemgetter
from typing import Any, Protocol

from casegen._core.algebra.formula import BINDERS, Formula, atoms_of, free_names, parts
from casegen._core.algebra.ratio import Ratio
from casegen._core.syntax.tree import Node

Function = Callable[[Sequence[Any]], Any]  # of one number for each name

names_in = lru_cache(maxsize=20_000)(free_names)


class Arithmetic(Protocol):
    """A kind of number, with + and * of its own."""

    def value(self, formula: Formula) -> Any:
        """Of a part that has none of the names."""

    def operation(self, op: str) -> Callable[..., Any]: ...

    def binder(self, node: Node, names: Sequence[str]) -> Function:
        """An integral, a root or a sum."""


def as_function(formula: Formula, names: Sequence[str], arithmetic: Arithmetic) -> Function:
    if names_in(formula).isdisjoint(names):
        constant = cache(partial(arithmetic.value, formula))  # not yet: it may be in a branch that is never taken
        return lambda values: constant()
    if isinstance(formula, Ratio):
        return _rational_function(formula, names, arithmetic)
    if formula.op in BINDERS:
        return arithmetic.binder(formula, names)
    args = [as_function(part, names, arithmetic) for part in parts(formula)]
    if formula.op == "if":
        condition, then, otherwise = args
        return lambda values: then(values) if condition(values) else otherwise(values)
    operation = arithmetic.operation(formula.op)
    if len(args) == 2:  # most are, and a list would double the cost of the call
        first, second = args
        return lambda values: operation(first(values), second(values))
    return lambda values: operation(*[arg(values) for arg in args])


def _rational_function(ratio: Ratio, names: Sequence[str], arithmetic: Arithmetic) -> Function:
    """Each atom that depends on the names is one more argument of the two polynomials."""
    atoms = {name: node for name, node in atoms_of(ratio).items() if not names_in(node).isdisjoint(names)}
    positions = {name: position for position, name in enumerate([*names, *atoms])}
    above = _by_horner(ratio.numerator, positions, arithmetic)
    if ratio.den.is_one():
        rational = above
    else:
        below = _by_horner(ratio.denominator, positions, arithmetic)
        divide = arithmetic.operation("div")

        def rational(values: Sequence[Any]) -> Any:
            return divide(above(values), below(values))

    if not atoms:
        return rational
    inner = [as_function(node, names, arithmetic) for node in atoms.values()]
    return lambda values: rational([*values, *[atom(values) for atom in inner]])


def _by_horner(polynomial: Ratio, positions: Mapping[str, int], arithmetic: Arithmetic) -> Function:
    """Horner's rule, (c2*x + c1)*x + c0, where each coefficient is such a polynomial in the other arguments."""
    name = next((name for name in positions if name in polynomial.names), None)
    if name is None:
        constant = arithmetic.value(polynomial)
        return lambda values: constant
    if polynomial.is_symbol:
        return itemgetter(positions[name])
    coefficients = {
        degree: _by_horner(coefficient, positions, arithmetic)
        for degree, coefficient in polynomial.coefficients(name).items()
    }
    position, highest = positions[name], max(coefficients)
    leading = coefficients[highest]
    others = [coefficients.get(degree) for degree in reversed(range(highest))]

    def value(values: Sequence[Any]) -> Any:
        total, argument = leading(values), values[position]
        for coefficient in others:
            total = total * argument + coefficient(values) if coefficient else total * argument
        return total

    return value
