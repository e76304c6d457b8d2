"""A derived value, once more by a route that shares no integration code with the engine."""

from fractions import Fraction
from math import prod
from typing import Any

import numpy as np

from casegen._base import limits
from casegen._base.errors import Undecided
from casegen._core.algebra.values.evaluator import Point, Value
from casegen._core.model.spec import Spec
from casegen._core.sampler.evaluator import Arrays
from casegen._core.syntax.operations import OPERATIONS, Sort
from casegen._core.syntax.tree import Node
from casegen._core.verify.sampling import quasi_monte_carlo
from casegen._core.verify.second_algorithm.reference import Reference
from casegen._core.verify.subject import reference_value

_TOLERANCE = Fraction(1, 10**10)  # relative, for values that are not exact: well above the rounding of floats
_LEAST_SIZE = Fraction(1, 10**9)  # so that a value of zero has some tolerance too
_SAMPLE_EXPONENT = 14  # 2^14 points: more would confirm smaller differences, but slow each such refutation


def require_second_route(spec: Spec, node: Node, point: Point, value: Value) -> None:
    """Nothing is refuted on the engine's word alone. Where the second algorithm cannot reach, a sample must agree."""
    try:
        second = _second_value(spec, node, point, value.number)
    except Undecided:
        estimate, bound, is_rare = quasi_monte_carlo(spec, node, point, _SAMPLE_EXPONENT)
        if is_rare or not np.isfinite([estimate, bound]).all():
            raise Undecided("the values differ, but no second route can confirm the derived one") from None
        second = Value(Fraction(estimate), False, Fraction(bound))
    if second is None:
        raise Undecided("the values differ, but the derived one is a limit, which the second algorithm cannot confirm")
    slack = 0 if value.exact and second.exact else _TOLERANCE * (abs(value.number) + _LEAST_SIZE)
    if abs(value.number - second.number) > slack + 2 * value.error + second.error:
        raise Undecided("the engine and the second algorithm disagree here; please report this")


def _second_value(spec: Spec, node: Node, point: Point, guess: Fraction) -> Value | None:
    """Plain means over a large grid are enumerated in floating point, which is much faster than exactly."""
    averages = [part for part in node.walk() if OPERATIONS[part.op].sort in (Sort.AVERAGE, Sort.DRAW)]
    variables = spec.variables_in(node)
    is_grid = variables and all(variable.discrete and not variable.earlier for variable in variables)
    if is_grid and all(part.op == "E" and len(part.args) == 1 for part in averages):
        return Value(Fraction(_enumerated(spec, node, averages, point)), exact=False)
    return reference_value(Reference(spec, point, guess=guess), node)


def _enumerated(spec: Spec, node: Node, averages: list[Node], point: Point) -> float:
    known: dict[Node, Any] = {}
    sample = Arrays(point, known=known)
    for average in sorted(averages, key=lambda part: part.depth):
        axes = {}
        for variable in spec.variables_in(average.args[0]):
            low, high = (float(sample.value(end)) for end in variable.bounds)
            is_relaxed = variable.kind == "relaxed_integers"  # papers use these in linear terms only
            axes[variable.name] = np.array([(low + high) / 2]) if is_relaxed else np.arange(low, high + 0.5)
        limits.require_within("points", prod(map(len, axes.values())), "this is too large to confirm by enumeration")
        grid = dict(zip(axes, np.ix_(*axes.values()), strict=True))
        known[average] = np.mean(Arrays(point, grid, known=dict(known)).value(average.args[0]))
    return float(sample.value(node))
