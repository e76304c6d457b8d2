"""A discrete model for many racks at once, in floats: lower bounds, and values to about 13 digits."""

from collections.abc import Callable, Mapping
from functools import partial
from math import prod
from typing import Any

import numpy as np

from casegen._base import limits
from casegen._core.algebra.values.evaluator import Point
from casegen._core.model.spec import Spec
from casegen._core.sampler.sample import Sample
from casegen._core.syntax.tree import Node

Racks = Mapping[str, np.ndarray]  # each size, for every rack
Ends = dict[str, tuple[Any, Any]]  # the first and last value of each index, for every rack
_BLOCK = 1 << 18  # grid points in one array: enough to keep NumPy busy, at 2 MB an array


class Estimator:
    def __init__(self, spec: Spec, node: Node, point: Point) -> None:
        self._spec = spec
        self._node = node
        self._point = point

    def lower_bounds(self, racks: Racks, grid: int) -> np.ndarray:
        """From `grid` points along each index.

        For a convex time, the mean over the integers from a to b is at least that over the continuous range
        from a to b, which is at least the mean at the midpoints of equal parts (both by Jensen's inequality).
        A time with acceleration is not convex, and turnover is no mean. Both only grow with each index, so there
        the nearest place of each part is taken instead.
        """
        count = len(next(iter(racks.values())))
        step = max(_BLOCK // grid ** len(racks), 1)
        parts = (
            {name: sizes[start : start + step] for name, sizes in racks.items()} for start in range(0, count, step)
        )
        return np.concatenate([self._value(part, partial(self._on_grid, grid=grid)) for part in parts])

    def cells_needed(self, racks: Racks) -> float:
        """How many places `values` would visit."""
        if any(part.op == "turnover" for part in self._node.walk()):
            return float(np.prod(list(racks.values()), axis=0).sum())
        return prod(float(sizes.max()) for sizes in racks.values())

    def values(self, racks: Racks) -> np.ndarray:
        return self._value(racks, self._summed)

    def _value(self, racks: Racks, average: Callable[[Node, Racks, Ends], Any]) -> np.ndarray:
        limits.check_time()
        known: dict[Node, Any] = {Node("name", value=name): sizes.astype(float) for name, sizes in racks.items()}
        sample = Sample(self._point, {}, known=known)
        for part in self._node.walk():
            if part.op in ("E", "turnover"):
                variables = self._spec.variables_in(part.args[0])
                ends = {v.name: (sample.value(v.lower), sample.value(v.bounds[1])) for v in variables}
                # A relaxed index stands only in linear terms, so its midpoint gives the mean.
                is_relaxed = all(v.kind == "relaxed_integers" for v in variables)
                known[part] = self._on_grid(part, racks, ends, 1) if is_relaxed else average(part, racks, ends)
        return np.broadcast_to(sample.value(self._node), next(iter(racks.values())).shape)

    def _times(self, node: Node, indices: Mapping[str, np.ndarray]) -> np.ndarray:
        shape = np.broadcast_shapes(*(values.shape for values in indices.values()))
        return np.broadcast_to(Sample(self._point, indices).value(node.args[0]), shape)

    def _on_grid(self, node: Node, racks: Racks, ends: Ends, grid: int) -> np.ndarray:
        indices = {}
        is_convex = node.op == "E" and all(part.op != "move" for part in node.walk() if part.random)
        for axis, (name, (first, last)) in enumerate(ends.items()):
            parts = np.arange(grid).reshape([-1 if other == axis else 1 for other in range(len(ends) + 1)])
            if is_convex:
                indices[name] = first + (last - first) * (parts + 0.5) / grid
            else:
                indices[name] = first + (last - first + 1) * parts // grid
        return self._weighted(node, self._times(node, indices).reshape(grid ** len(ends), -1))

    def _weighted(self, node: Node, times: np.ndarray) -> np.ndarray:
        """The mean or the turnover mean of each column."""
        if node.op == "E":
            return times.mean(axis=0)
        sample = Sample(self._point, {"time": times.T})
        return sample.value(Node("turnover", (Node("var", value="time"), node.args[1]))).ravel()

    def _summed(self, node: Node, racks: Racks, ends: Ends) -> np.ndarray:
        """Every index starts at the same value in all the racks, so one table of running sums serves them all."""
        firsts = [int(first) for first, _ in ends.values()]
        counts = np.array([np.rint(last - first + 1) for first, last in ends.values()], dtype=int)

        def times_within(box: np.ndarray) -> np.ndarray:
            indices = [np.arange(first, first + count, dtype=float) for first, count in zip(firsts, box, strict=True)]
            axes = np.ix_(*indices)
            return self._times(node, dict(zip(ends, axes, strict=True)))

        if node.op == "turnover":
            return np.concatenate([self._weighted(node, times_within(box).reshape(-1, 1)) for box in counts.T])
        running = times_within(counts.max(axis=1))
        for axis in range(len(ends)):
            running = running.cumsum(axis)
        return running[tuple(counts - 1)] / counts.prod(axis=0)
