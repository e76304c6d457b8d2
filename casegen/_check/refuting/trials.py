"""A printed formula in floating point, for many values of one of its parts at once.

These values only suggest corrections and explanations. No verdict rests on them.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from casegen._base.errors import CasegenError
from casegen._check.claims.binders import closed
from casegen._check.claims.scope import Scope
from casegen._core.algebra.values.evaluator import Point
from casegen._core.sampler.evaluator import Arrays
from casegen._core.syntax.operations import OPERATIONS
from casegen._core.syntax.tree import Node, name

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)  # exact up to degree 9
_MOST_TERMS = 30  # of a sum; a longer one has no value here
_MOST_AXES = 5  # a row, a column, and three nested indices
_HUGE = 1e300  # near the largest float

Given = Mapping[str, np.ndarray]


class Trials:
    """Values have one row for each of the `points`, and one column for each value that is tried."""

    def __init__(self, scope: Scope, points: Sequence[Point]) -> None:
        self._scope = scope
        self._points = points
        self._known: dict[Node, np.ndarray] = {}

    def values(self, tree: Node, given: Given) -> np.ndarray:
        """Raises CasegenError for a formula that cannot be worked out in this way."""
        with np.errstate(all="ignore"):
            return _Varied(self, given, axes=2).value(tree) + np.zeros((len(self._points), 1))

    def derived(self, tree: Node) -> np.ndarray:
        """The exact value of a part that is not varied."""
        if tree not in self._known:
            node, system = closed(self._scope, tree), self._scope.system
            values = [system.value_of(node, point, "the claim") for point in self._points]
            self._known[tree] = np.array([[float(value.number) if value else np.nan] for value in values])
        return self._known[tree]


class _Varied(Arrays):
    """With arrays `given` for some names, and with the operations that only papers print."""

    def __init__(self, trials: Trials, given: Given, axes: int) -> None:
        super().__init__({}, known={name(key): values for key, values in given.items()})
        self._trials = trials
        self._given = given
        self._axes = axes

    def _computed(self, node: Node) -> Any:
        if node.op == "num":
            return np.array(float(node.value) if abs(node.value) < _HUGE else np.inf)
        if node.op in ("sum", "integral"):
            return self._over_range(node)
        if node.op == "factorial":
            from scipy.special import gamma  # slow to import

            return gamma(self._value(node.args[0]) + 1)
        if node.op in OPERATIONS and OPERATIONS[node.op].array:
            return super()._computed(node)
        if not self._given.keys().isdisjoint(node.leaves("name")):
            raise CasegenError("this part cannot be varied")
        return self._trials.derived(node)

    def _over_range(self, node: Node) -> np.ndarray:
        """The index runs along a new first axis: over whole numbers, or over the nodes of the Gauss-Legendre rule."""
        body, index, *ends = node.args
        low, high = map(self._value, ends)
        if self._axes >= _MOST_AXES:
            raise CasegenError("too many nested sums")
        shape = (-1, *[1] * self._axes)
        if node.op == "sum":
            count = min(np.nanmax(np.append(high - low + 1, 1)), _MOST_TERMS)
            places = low + np.arange(count).reshape(shape)
            weights = np.where(high - low < _MOST_TERMS, places <= high, np.nan)
        else:
            places = low + (high - low) * (_NODES.reshape(shape) + 1) / 2
            weights = (high - low) * _WEIGHTS.reshape(shape) / 2
        terms = _Varied(self._trials, {**self._given, index.value: places}, self._axes + 1).value(body)
        return np.where(weights == 0, 0, weights * terms).sum(axis=0)
