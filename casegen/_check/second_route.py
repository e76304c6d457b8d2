"""A derived value, once more by a route that shares no integration code with the engine."""

from fractions import Fraction
from math import prod
from typing import Any

import numpy as np

from casegen._algebra.numeric import Point, Value
from casegen._arrays.evaluator import Arrays
from casegen._base import limits
from casegen._base.errors import Undecided
from casegen._model.spec import Spec
from casegen._syntax.operations import AVERAGES
from casegen._syntax.tree import Node
from casegen._verify.reference import Reference
from casegen._verify.subject import agree, reference_value


def require_second_route(spec: Spec, node: Node, point: Point, value: Value) -> None:
    """Nothing is refuted on the engine's word alone."""
    averages = [part for part in node.walk() if part.op in AVERAGES]
    variables = spec.variables_in(node)
    if (
        variables
        and all(v.discrete for v in variables)
        and all(part.op == "E" and len(part.args) == 1 for part in averages)
    ):
        second: Value | None = Value(Fraction(_enumerated(spec, node, averages, point)), exact=False)
    else:
        second = reference_value(Reference(spec, point, guess=value.number), node)
    if second is None:
        raise Undecided("the values differ, but the derived one is a limit, which the second algorithm cannot confirm")
    if not agree(value, second, Fraction(1, 10**10)):
        raise Undecided("the engine and the second algorithm disagree here; please report this")


def _enumerated(spec: Spec, node: Node, averages: list[Node], point: Point) -> float:
    known: dict[Node, Any] = {}
    sample = Arrays(point, known=known)
    for average in sorted(averages, key=lambda part: part.depth):
        axes = {}
        for variable in spec.variables_in(average.args[0]):
            low, high = float(sample.value(variable.lower)), float(sample.value(variable.upper))
            is_relaxed = variable.kind == "relaxed_integers"  # papers use these in linear terms only
            axes[variable.name] = np.array([(low + high) / 2]) if is_relaxed else np.arange(low, high + 0.5)
        limits.require_within("points", prod(map(len, axes.values())), "this is too large to confirm by enumeration")
        grid = dict(zip(axes, np.ix_(*axes.values()), strict=True))
        known[average] = np.mean(Arrays(point, grid, known=dict(known)).value(average.args[0]))
    return float(sample.value(node))
