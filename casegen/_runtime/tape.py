"""Array arithmetic that is recorded once, and replayed in a few buffers that stay in the processor's cache."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

_CHUNK = 1 << 14  # points, so that all the buffers fit in the cache
_MASKS = (np.less, np.less_equal, np.greater, np.greater_equal, np.isfinite, np.bitwise_and)


class _Recorded(np.lib.mixins.NDArrayOperatorsMixin):
    """It stands for an array, and notes each operation on it in `record`. One that comes again is done only once."""

    def __init__(self, record: dict[tuple[Any, ...], _Recorded], step: tuple[Any, ...], is_mask: bool) -> None:
        self.record = record
        self.position = len(record)
        self.is_mask = is_mask
        record[step] = self

    def __array_ufunc__(self, function: Any, method: str, *operands: Any) -> _Recorded:
        step = (function, *(self._position(operand) for operand in operands))
        if step in self.record:
            return self.record[step]
        return _Recorded(self.record, step, function in _MASKS)

    def _position(self, operand: Any) -> int:
        if isinstance(operand, _Recorded):
            return operand.position
        number = np.asarray(operand).item()
        step = ("number", number, type(number))
        return (self.record[step] if step in self.record else _Recorded(self.record, step, False)).position


class _Tape:
    """What `function` does to `count` arrays, to make a list of others."""

    def __init__(self, function: Callable[..., Sequence[Any]], count: int) -> None:
        record: dict[tuple[Any, ...], _Recorded] = {}
        results = function(*(_Recorded(record, ("input", k), False) for k in range(count)))
        kept = {result.position for result in results}
        last_use = _last_uses(list(record), kept)
        self._inputs = [k for k in range(count) if k in last_use or k in kept]
        self._numbers = [_as_constant(step[1]) if step[0] == "number" else None for step in record]
        self._buffers: dict[int, bool] = {}  # whether each is a mask
        self._steps: list[tuple[Any, ...]] = []
        homes = self._allocate(record, kept, last_use)
        self._results = [homes[result.position] for result in results]

    def _allocate(self, record: dict[Any, _Recorded], kept: set[int], last_use: dict[int, int]) -> list[int]:
        """Linear-scan allocation: a step writes to a buffer that has had its last use. Gives each step's buffer."""
        homes = list(range(len(record)))
        free: dict[bool, list[int]] = {False: [], True: []}
        for k, ((operation, *operands), array) in enumerate(record.items()):
            if not callable(operation) or not (k in kept or k in last_use):
                continue
            for operand in set(operands) - kept:
                home = homes[operand]
                if last_use[operand] == k and home in self._buffers:
                    free[self._buffers[home]].append(home)
            homes[k] = free[array.is_mask].pop() if free[array.is_mask] else k
            self._buffers[homes[k]] = array.is_mask
            places = [homes[step] for step in (*operands, k)]
            self._steps.append((operation, operator.itemgetter(*places)))
        return homes

    def run(self, columns: Any) -> list[Any]:
        length = len(columns[0])
        arrays: list[Any] = list(self._numbers)
        whole = {k: np.empty(length, bool if self._buffers[k] else float) for k in self._results if k in self._buffers}
        whole.update((k, columns[k]) for k in self._inputs)
        chunks = math.ceil(length / _CHUNK)
        size = math.ceil(length / chunks)
        for k, is_mask in self._buffers.items():
            arrays[k] = None if k in whole else np.empty(size, bool if is_mask else float)
        for start in range(0, length, size):
            start = min(start, length - size)  # the last chunk may overlap the one before
            for k, array in whole.items():
                arrays[k] = array[start : start + size]
            for operation, operands in self._steps:
                operation(*operands(arrays))
        return [whole[k] for k in self._results]


def _last_uses(steps: list[tuple[Any, ...]], kept: set[int]) -> dict[int, int]:
    """For each step that the `kept` ones need, the last step that reads it."""
    last_use: dict[int, int] = {}
    for k, (operation, *operands) in reversed(list(enumerate(steps))):
        if callable(operation) and (k in kept or k in last_use):
            for operand in operands:
                last_use.setdefault(operand, k)
    return last_use


def _as_constant(number: Any) -> Any:
    """NumPy takes an array faster than a number."""
    return np.array(number, bool if isinstance(number, bool) else float)
