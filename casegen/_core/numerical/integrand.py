"""A function on the unit cube and on lists of outcomes, with the switches at which its formula changes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

import numpy as np

from casegen._core.sampler.evaluator import TIE, TINY, Arrays
from casegen._core.syntax.operations import ELEMENTARY
from casegen._core.syntax.tree import Node, number

_FOOT_OF_A_PEAK = 40  # exp(-40) is lost in rounding beside 1
_ROUNDING = 8 * np.finfo(float).eps  # relative; what a few operations leave of a difference that should be zero


class Tabulated:
    """A function that is no formula, such as a quantile function. It stands in a tree as Node("table", args, self).

    Its formula changes where the first argument passes one of `breaks`. If it `is_uncertain`, then `shift` = -1
    and 1 give the lower and the upper end of what it may be.
    """

    breaks: np.ndarray = np.empty(0)
    cost = 100  # operations for each element
    is_uncertain = False
    hides_kinks = False  # that are not among its breaks

    def __call__(self, shift: int, *args: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def of(self, *args: Node) -> Node:
        return Node("table", args, self)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The joint law of some discrete variables: a column of values for each, and the chance of each row."""

    columns: dict[str, np.ndarray]
    chances: np.ndarray

    @property
    def is_own(self) -> bool:
        """Whether the numerical route made these variables, and not the model."""
        return all(name.startswith("#") for name in self.columns)

    @cached_property
    def _levels(self) -> np.ndarray:
        return np.cumsum(self.chances)[:-1]

    def at(self, levels: np.ndarray) -> dict[str, np.ndarray]:
        rows = np.searchsorted(self._levels, levels, side="right")
        return {name: column[rows] for name, column in self.columns.items()}


class Switch(NamedTuple):
    """The formula changes where `values` changes sign or, for a staircase, passes a whole number."""

    values: Any
    free: frozenset[str]
    is_staircase: bool = False


@dataclass(frozen=True)
class Integrand:
    """The mean of `node` is wanted, with each of `axes` uniform on [0, 1]. Any other variable is held by the caller."""

    node: Node
    axes: tuple[str, ...]
    outcomes: tuple[Outcomes, ...] = ()
    shift: int = 0
    held: frozenset[str] = field(default_factory=frozenset)

    @cached_property
    def tables(self) -> list[Tabulated]:
        return [part.value for part in self.node.walk() if part.op == "table"]

    @cached_property
    def cost(self) -> int:
        """Operations for each point, roughly."""
        return sum(map(_cost, self.node.walk(random_only=True)))

    @property
    def count(self) -> int:
        """The number of joint outcomes."""
        return prod(len(outcomes.chances) for outcomes in self.outcomes)

    @property
    def dimension(self) -> int:
        """The number of coordinates of a sample: one for each axis, and one for each list of outcomes."""
        return len(self.axes) + len(self.outcomes)

    def evaluation(self, draws: Mapping[str, np.ndarray], watch: bool = False, shift: int = 0) -> "WatchedArrays":
        return WatchedArrays(draws, self.held.union(self.axes), shift or self.shift, watch)

    def draws_at(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The variables at points of a unit cube of our `dimension`."""
        draws = dict(zip(self.axes, np.maximum(points, TINY), strict=False))
        for outcomes, levels in zip(self.outcomes, points[len(self.axes) :], strict=True):
            draws |= outcomes.at(levels)
        return draws

    def at(self, points: np.ndarray) -> np.ndarray:
        return np.broadcast_to(self.evaluation(self.draws_at(points)).value(self.node), points.shape[1:]).astype(float)

    def rows(self, first: int, last: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """These joint outcomes, and their chances."""
        flat = np.arange(first, min(last, self.count))
        draws: dict[str, np.ndarray] = {}
        chances = np.ones(len(flat))
        for outcomes in self.outcomes:
            flat, rows = np.divmod(flat, len(outcomes.chances))
            draws |= {name: column[rows] for name, column in outcomes.columns.items()}
            chances = chances * outcomes.chances[rows]
        return draws, chances


# Of an operation on arrays, in additions.
_COSTS = dict.fromkeys(ELEMENTARY, 15) | {"exp": 8, "log": 8, "pow": 20, "binomial": 150}
_COSTS |= {"if": 5, "le": 6, "lt": 6, "div": 2}
_QUICK_POWER_COST = 3  # NumPy has shortcuts for a square and a square root


def _cost(node: Node) -> int:
    if node.op == "table":
        return node.value.cost
    if node.op == "pow" and node.args[1].op == "num" and node.args[1].value in (2, 0.5):
        return _QUICK_POWER_COST
    repeats = len(node.args) - 1 if node.op in ("add", "mul", "max", "min") else 1
    return _COSTS.get(node.op, 1) * repeats


class WatchedArrays(Arrays):
    """With `watch`, it also collects the switches of what it evaluates."""

    def __init__(self, draws: Mapping[str, np.ndarray], continuous: frozenset[str], shift: int, watch: bool) -> None:
        super().__init__({}, draws)
        self.switches: list[Switch] = []
        self._continuous = continuous
        self._shift = shift
        self._watch = watch
        self._zeros: set[Node] = set()

    def _applied(self, node: Node, values: list[Any]) -> Any:
        if node.op == "undefined":
            return np.float64("nan")
        is_discrete = node.free.isdisjoint(self._continuous)
        if node.op == "table":
            if self._watch and not is_discrete:
                self._note_breaks(node, values[0])
            return node.value(self._shift, *values)
        if is_discrete:
            found = super()._applied(node, values)
            return _snapped(found, sum(map(np.abs, values)), TIE) if node.op == "add" else found
        if node.op in ("le", "lt") and self._watch:
            margin = _difference(values[1], values[0]) if node.op == "le" else _difference(*values)
            self._note(margin, node)
            return margin >= 0 if node.op == "le" else margin < 0
        if self._watch:
            self._note_switches(node, values)
        if node.op in ("floor", "ceil"):
            return np.floor(values[0]) if node.op == "floor" else np.ceil(values[0])
        if node.op == "pow" and node.args[0].op == "add" and np.any(values[0] < 0):  # perhaps only by rounding
            values[0] = _snapped(values[0], sum(np.abs(self.known[term]) for term in node.args[0].args), _ROUNDING)
        if node.op == "if" and node.args[1:] == (number(1), number(0)):  # far quicker than choosing
            return np.asarray(values[0], float)
        return super()._applied(node, values)

    def _note_breaks(self, table: Node, argument: Any) -> None:
        """A staircase that passes a whole number at each break of the table."""
        breaks = table.value.breaks
        if len(breaks):
            steps = np.interp(argument, [breaks[0] - 1, *breaks, breaks[-1] + 1], np.arange(len(breaks) + 2.0))
            self.switches.append(Switch(steps, table.args[0].free, is_staircase=True))

    def _note_switches(self, node: Node, values: list[Any]) -> None:
        """Kinks and jumps; and the zeros of bases and divisors, where there may be a peak or a pole."""
        if node.op == "exp" or (node.op == "pow" and node.args[1].random):
            # A peak may be narrower than the gaps between the nodes, but its logarithm is smooth.
            logarithm = values[0] if node.op == "exp" else values[1] * np.log(np.abs(values[0]) + TINY)
            self._note(logarithm + _FOOT_OF_A_PEAK, node)
        if node.op in ("max", "min"):
            best = values[0]
            for other in values[1:]:
                self._note(_difference(best, other), node)
                best = np.maximum(best, other) if node.op == "max" else np.minimum(best, other)
        elif node.op in ("abs", "pow", "log", "div"):
            self._note_zeros(node.args[1 if node.op == "div" else 0])
        elif node.op in ("floor", "ceil", "tan"):
            steps = values[0] / np.pi + 0.5 if node.op == "tan" else values[0]
            self.switches.append(Switch(steps, node.free, is_staircase=True))

    def _note_zeros(self, node: Node) -> None:
        if node in self._zeros or node.op in ("var", "abs", "pow"):  # the last two have noted their own
            return
        self._zeros.add(node)
        if node.op in ("mul", "div", "neg"):
            for factor in node.args:
                self._note_zeros(factor)
        else:
            size = sum(np.abs(self.known[term]) for term in node.args) if node.op == "add" else 0
            self._note(_snapped(self.known[node], size, _ROUNDING), node)

    def _note(self, values: Any, node: Node) -> None:
        if self._watch and not node.free.isdisjoint(self._continuous):
            self.switches.append(Switch(values, node.free))


def _difference(first: Any, second: Any) -> Any:
    return _snapped(first - second, np.abs(second), _ROUNDING)


def _snapped(values: Any, size: Any, tie: float) -> Any:
    """Zero where no more than rounding is left of terms of this size."""
    return np.where(np.abs(values) < tie * size, 0.0, values)
