"""Boxes of whole-number designs, and how the constraints narrow them."""

import math
from collections.abc import Callable, Collection
from typing import Any

from casegen._core.model.spec import Spec
from casegen._core.syntax.tree import Node, apply
from casegen._core.syntax.trends import Bound, Box
from casegen._optimize.evaluation import RememberedValues
from casegen._optimize.problem import Problem
from casegen._optimize.whole_numbers.bounds import Bounds, Trends, has_averages

Design = tuple[int, ...]
Ranges = tuple[tuple[int, Any], ...]  # the least and the greatest of each size; the latter may be infinite
# Where an endless range is tried for an end. They grow fast, as bisection then finds the end itself.
_FAR_STEPS = (1, 4, 16, 256, 2**16, 2**34)
_SHAVING_ROUNDS = 2  # shaving one range may let another shrink; stopping early only leaves a box wider


def halves(ranges: Ranges, first: Collection[int] = ()) -> list[Ranges]:
    """Cut the relatively widest of finite ranges at its geometric mean, taking one of the `first` axes if it can.

    >>> halves(((1, 100), (5, 6)))
    [((1, 10), (5, 6)), ((11, 100), (5, 6))]
    """
    wide = [axis for axis, (low, high) in enumerate(ranges) if low < high]
    if not wide:
        return [ranges]
    axis = max(wide, key=lambda k: (k in first, (ranges[k][1] + 1) / (ranges[k][0] + 1)))
    low, high = ranges[axis]
    middle = math.isqrt(low * high)
    return [(*ranges[:axis], part, *ranges[axis + 1 :]) for part in ((low, middle), (middle + 1, high))]


class AllowedDesigns:
    """The designs that the constraints and the model's assumptions may allow. They all lie in `whole`."""

    def __init__(self, spec: Spec, problem: Problem, values: RememberedValues) -> None:
        self._spec = spec
        self._names = problem.integer
        self._bounds = Bounds(spec, values.bounding_value)
        self._others: Box = dict.fromkeys(spec.parameters, (0, math.inf)) | {
            name: (value, value) for name, value in problem.fixed.items()
        }
        conditions = [requirement.condition for requirement in spec.requirements(*problem.nodes)]
        counts = [count for count in spec.whole_numbers(*problem.nodes) if count.op not in ("name", "num")]
        conditions += [apply("le", count, apply("floor", count)) for count in counts]  # such as M/2
        conditions += [side for constraint in problem.constraints for side in constraint.conditions]
        self._conditions = sorted(dict.fromkeys(conditions), key=has_averages)  # the cheap ones first
        self.whole: Ranges | None = ((0, math.inf),) * len(self._names)
        self.whole = self.tightened(self.whole)
        if self.whole:
            known = Trends(spec, self._box(self.whole))
            self._conditions = [condition for condition in self._conditions if not known.of(condition).low]

    def _box(self, ranges: Ranges) -> dict[str, tuple[Bound, Bound]]:
        return {**self._others, **dict(zip(self._names, ranges, strict=True))}

    def least(self, node: Node, ranges: Ranges) -> Bound:
        return self._bounds.least(node, self._box(ranges))

    def erratic_axes(self, node: Node, ranges: Ranges) -> list[int]:
        """The sizes in which the node is not known to be monotone. Once they are fixed, its bounds are exact."""
        trend = Trends(self._spec, self._box(ranges)).of(node)
        return [axis for axis, name in enumerate(self._names) if name in trend.rising & trend.falling]

    def _is_empty(self, ranges: Ranges) -> bool:
        box = self._box(ranges)
        return any(not self._bounds.greatest(condition, box) for condition in self._conditions)

    def tightened(self, ranges: Ranges) -> Ranges | None:
        """With the ends of each range shaved off as far as no design is there. None if there is none at all."""
        limits = zip(ranges, self.whole or (), strict=True)
        ranges = tuple((max(low, least), min(high, most)) for (low, high), (least, most) in limits)
        if any(low > high for low, high in ranges) or self._is_empty(ranges):
            return None
        for _ in range(_SHAVING_ROUNDS):
            before = ranges
            for axis in range(len(ranges)):
                ranges = (*ranges[:axis], self._shaved(ranges, axis), *ranges[axis + 1 :])
            if ranges == before:
                return ranges
        return None if self._is_empty(ranges) else ranges

    def _shaved(self, ranges: Ranges, axis: int) -> tuple[int, Any]:
        def is_empty(first: int, last: Any) -> bool:
            return self._is_empty((*ranges[:axis], (first, last), *ranges[axis + 1 :]))

        low, high = ranges[axis]
        if high == math.inf:
            high = next((low + step - 1 for step in _FAR_STEPS if is_empty(low + step, high)), high)
        below = _longest(lambda length: is_empty(low, low + length - 1), min(high - low, _FAR_STEPS[-1]))
        low += below
        if high < math.inf:
            high -= _longest(lambda length: is_empty(high - length + 1, high), high - low)
        return low, high


def _longest(holds: Callable[[int], bool], most: int) -> int:
    """The greatest length up to `most` that `holds`, or 0: by doubling, and then by bisection.

    >>> _longest(lambda length: length**2 < 1000, 10**9)
    31
    """
    good, bad = 0, 1
    while bad <= most and holds(bad):
        good, bad = bad, 2 * bad
    bad = min(bad, most + 1)
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good
