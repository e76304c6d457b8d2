"""A printed formula in floating point, for many values of one of its parts at once.

These values only suggest corrections and explanations. No verdict rests on them.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from importlib import import_module

import numpy as np

from casegen._base.errors import CasegenError
from casegen._check.claims.binders import closed
from casegen._check.claims.scope import Scope
from casegen._core.algebra.values.evaluator import Point
from casegen._core.syntax.operations import AVERAGES, OPERATIONS
from casegen._core.syntax.tree import Node

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)  # exact up to degree 9
_MOST_TERMS = 30
_MOST_AXES = 5
Arrays = Mapping[str, np.ndarray]


class Trials:
    """Values have one row for each of the `points`, and one column for each value that is tried."""

    def __init__(self, scope: Scope, points: Sequence[Point]) -> None:
        self._scope = scope
        self._points = points
        self._known: dict[Node, np.ndarray] = {}

    def values(self, tree: Node, given: Arrays) -> np.ndarray:
        """Raises CasegenError for a formula that cannot be worked out in this way."""
        with np.errstate(all="ignore"):
            return self._value(tree, given, 2) + np.zeros((len(self._points), 1))

    def _value(self, tree: Node, given: Arrays, axes: int) -> np.ndarray:
        if tree.op == "num":
            return np.array(float(tree.value) if abs(tree.value) < 1e300 else np.inf)
        if tree.op == "name" and tree.value in given:
            return given[tree.value]
        if tree.op in ("sum", "integral"):
            return self._over_range(tree, given, axes)
        if tree.op == "factorial":
            return _function("scipy.special.gamma")(self._value(tree.args[0], given, axes) + 1)
        if tree.op in ("name", "pi", *AVERAGES) or not (tree.op in OPERATIONS and OPERATIONS[tree.op].array):
            return self._exact(tree, given)
        function = _function(OPERATIONS[tree.op].array)
        args = [self._value(arg, given, axes) for arg in tree.args]
        return reduce(function, args) if OPERATIONS[tree.op].most is None else function(*args)

    def _exact(self, tree: Node, given: Arrays) -> np.ndarray:
        if not given.keys().isdisjoint(tree.leaves("name")):
            raise CasegenError("this part cannot be varied")
        if tree not in self._known:
            node, system = closed(self._scope, tree), self._scope.system
            values = [system.value_of(node, point, "the claim") for point in self._points]
            self._known[tree] = np.array([[float(value.number) if value else np.nan] for value in values])
        return self._known[tree]

    def _over_range(self, tree: Node, given: Arrays, axes: int) -> np.ndarray:
        """The index runs along a new first axis: over whole numbers, or over the nodes of Gauss's rule."""
        body, index, *ends = tree.args
        low, high = (self._value(end, given, axes) for end in ends)
        if axes >= _MOST_AXES:
            raise CasegenError("too many nested sums")
        shape = (-1, *[1] * axes)
        if tree.op == "sum":
            places = low + np.arange(min(np.nanmax(np.append(high - low + 1, 1)), _MOST_TERMS)).reshape(shape)
            weights = np.where(high - low < _MOST_TERMS, places <= high, np.nan)
        else:
            places = low + (high - low) * (_NODES.reshape(shape) + 1) / 2
            weights = (high - low) * _WEIGHTS.reshape(shape) / 2
        terms = self._value(body, {**given, index.value: places}, axes + 1)
        return np.where(weights == 0, 0, weights * terms).sum(axis=0)


def _function(path: str) -> Callable[..., np.ndarray]:
    module, _, function = path.rpartition(".")
    found: Callable[..., np.ndarray] = getattr(import_module(module or "numpy"), function)
    return found
