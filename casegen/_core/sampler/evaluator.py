"""An expression, element by element on arrays."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache, reduce
from importlib import import_module
from typing import Any

import numpy as np

from casegen._base.errors import CasegenError
from casegen._core.syntax.definitions import defined, has_definition
from casegen._core.syntax.operations import OPERATIONS
from casegen._core.syntax.tree import Node

TINY = 1e-300  # stands in for a zero that must not be divided by, or have its logarithm taken
TIE = 1e-13  # discrete times tie often, and rounding must not decide


@cache
def array_function(op: str) -> Callable[..., Any]:
    """The function that the table of operations names, for any number of arguments that the operation takes."""
    if op not in OPERATIONS or not OPERATIONS[op].array:
        raise CasegenError(f"{op} cannot be worked out element by element")
    module, _, name = OPERATIONS[op].array.rpartition(".")
    function = getattr(import_module(module or "numpy"), name)
    if OPERATIONS[op].most == 0:
        return lambda: np.float64(function)
    if OPERATIONS[op].most is None:
        return lambda *values: reduce(function, values)
    return function


class Arrays:
    """Values at the parameters `point`, for the arrays `draws` of the variables. Nodes in `known` are taken as given.

    A condition is an array of booleans. Where there is no real value, there is NaN or an infinity.

    >>> from casegen._core.syntax.parser import parse
    >>> Arrays({"v": 2}, known={Node("name", value="d"): np.array([1.0, 8.0])}).value(parse("move(d, v, 1)"))
    array([2., 6.])
    """

    def __init__(
        self,
        point: Mapping[str, Fraction],
        draws: Mapping[str, np.ndarray] | None = None,
        known: dict[Node, Any] | None = None,
    ) -> None:
        self.point = point
        self.draws = draws or {}
        self.known = {} if known is None else known

    def value(self, node: Node) -> Any:
        with np.errstate(all="ignore"):
            return self._value(node)

    def _value(self, node: Node) -> Any:
        if node not in self.known:
            self.known[node] = self._computed(node)
        return self.known[node]

    def _computed(self, node: Node) -> Any:
        if node.op == "num":
            return np.float64(node.value)
        if node.op == "name":
            return np.float64(self.point[node.value])
        if node.op == "var":
            return self.draws[node.value]
        if has_definition(node):
            return self._value(defined(node))
        return self._applied(node, [self._value(arg) for arg in node.args])

    def _applied(self, node: Node, values: list[Any]) -> Any:
        if node.op == "le":
            return values[0] <= values[1] + TIE * np.abs(values[1])
        if node.op == "lt":
            return values[0] < values[1] - TIE * np.abs(values[1])
        if node.op in ("floor", "ceil"):
            slack = TIE * np.abs(values[0])
            return np.floor(values[0] + slack) if node.op == "floor" else np.ceil(values[0] - slack)
        found = array_function(node.op)(*values)
        if node.op == "mul" and not node.random:  # an empty zone has no mean, and no weight either
            return np.where(reduce(np.logical_or, [value == 0 for value in values]), 0.0, found)
        return found
