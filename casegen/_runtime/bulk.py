"""Very many points of a rational result: sorted by case, and evaluated on tapes.

A first pass bounds the rounding errors of all the points at once, from the largest inputs, which costs next to
nothing (a semi-static filter). A second gives each point that this did not clear a bound of its own.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from casegen._runtime.arguments import _MODERATE, _arguments, _call, _is_moderate, _is_strict
from casegen._runtime.balls import _ACCURACY
from casegen._runtime.floats import _Float
from casegen._runtime.tape import _Tape

_BULK_FROM = 30_000  # points; with fewer, recording the tapes takes longer than they save
_ROUGH_FROM = 200_000  # likewise for the first pass, whose tapes depend on the inputs
_BULK_BLOCK = 1 << 18  # points, so that the memory does not grow with the input
_PART_MARGIN = 2.1  # a numerator and a denominator may each have a little under half of the error
_SORTED_TOGETHER = 1 << 15  # points, so that gathering them stays within the cache


class _Bulk:
    """`cases` has the conditions and the formula of each case, and `walls` the two sides of each condition."""

    def __init__(self, cases: Sequence[Any], walls: dict[str, Callable[..., Any]], names: Sequence[str]) -> None:
        self._cases = cases
        self._names = names
        self._texts = list(dict.fromkeys(text for case in cases for text in case.conditions))
        self._tapes = functools.lru_cache(maxsize=3 * len(cases))(self._tape)

        def sides(*columns: Any) -> list[Any]:
            point = dict(zip(names, map(_Float, columns)))
            pairs = ((_call(walls[text], point), _is_strict(text)) for text in self._texts)
            return [_Float.of(smaller).surely_below(larger, strict) for (smaller, larger), strict in pairs]

        self._walls = _Tape(sides, len(names))

    def fill(self, out: Any, columns: dict[str, Any]) -> None:
        """Write the values that are surely accurate, and infinity for the rest."""
        inputs = [columns[name] for name in self._names]
        if len(out) < _ROUGH_FROM:
            self._pass(out, inputs, (None,) * len(inputs))
        else:
            self._pass(out, inputs, tuple(_rounded_up(column.max()) for column in inputs))
            if len(left := np.flatnonzero(out == np.inf)):
                again = np.empty(len(left))
                self._pass(again, [column[left] for column in inputs], (None,) * len(inputs))
                out[left] = again

    def _pass(self, out: Any, columns: list[Any], sizes: tuple[Any, ...]) -> None:
        for start in range(0, len(out), _BULK_BLOCK):
            block = slice(start, start + _BULK_BLOCK)
            self._block(out[block], [column[block] for column in columns], sizes)

    def _block(self, out: Any, columns: list[Any], sizes: tuple[Any, ...]) -> None:
        """Each stretch of points is sorted by case, and a case's runs in all the stretches are evaluated together."""
        numbers = self._case_numbers(columns)
        stretches = [slice(start, start + _SORTED_TOGETHER) for start in range(0, len(out), _SORTED_TOGETHER)]
        orders = [np.argsort(numbers[stretch], kind="stable") for stretch in stretches]
        inputs, values, edges = np.empty((len(columns), len(out))), np.full(len(out), np.inf), []
        wanted = np.arange(len(self._cases) + 1, dtype=numbers.dtype)
        for stretch, order in zip(stretches, orders):
            for row, column in zip(inputs, columns):
                column[stretch].take(order, out=row[stretch], mode="wrap")
            edges.append((stretch.start + np.searchsorted(numbers[stretch], wanted, "right", order)).tolist())
        for k, case in enumerate(self._cases):
            runs = [slice(edge[k], edge[k + 1]) for edge in edges if edge[k] < edge[k + 1]]
            if runs and case.formula:
                found, is_sure = self._tapes(case.formula, sizes).run(np.hstack([inputs[:, run] for run in runs]))
                np.copyto(found, np.inf, where=~is_sure)
                for run in runs:
                    values[run], found = found[: run.stop - run.start], found[run.stop - run.start :]
        for stretch, order in zip(stretches, orders):
            out[stretch][order] = values[stretch]

    def _case_numbers(self, columns: list[Any]) -> Any:
        """From 1, for the first case that each point is surely in; 0 if there is none.

        The conditions are joined eight points to a byte, and so are the binary digits of the numbers.
        """
        holds = dict(zip(self._texts, map(np.packbits, self._walls.run(columns))))
        pending = np.packbits(_is_moderate(columns, len(columns[0])))
        digits = np.zeros((len(self._cases).bit_length(), len(pending)), np.uint8)
        for number, case in enumerate(self._cases, start=1):
            inside = functools.reduce(np.bitwise_and, [holds[text] for text in case.conditions], pending)
            pending = pending ^ inside
            for place, digit in enumerate(digits):
                if number >> place & 1:
                    digit |= inside
        numbers = np.zeros(len(columns[0]), np.min_scalar_type(len(self._cases)))
        for digit in digits[::-1]:
            numbers += numbers
            numbers += np.unpackbits(digit, count=len(numbers))
        return numbers

    def _tape(self, formula: Callable[..., Any], sizes: tuple[Any, ...]) -> _Tape:
        """It gives the formula's values, and where they are accurate."""

        def is_accurate(part: _Float) -> Any:
            return np.abs(part.value) > _PART_MARGIN * part.slack / _ACCURACY * part.bound

        def checked(*columns: Any) -> list[Any]:
            point = {name: _Float(column, 0.0, size) for name, column, size in zip(self._names, columns, sizes)}
            found = _Float.of(_call(formula, point))
            if not _arguments(formula):  # a tape's results must be arrays
                found = _Float(0 * columns[0] + found.value, found.slack, found.bound)
            if found.parts:  # its numerator and denominator are quicker to check than a quotient
                top, bottom = map(is_accurate, found.parts)
                return [found.value, top & bottom]
            return [found.value, found.is_within(_ACCURACY)]

        return _Tape(checked, len(self._names))


def _rounded_up(size: float) -> float:
    """To three binary digits, so that like data meets the same tapes."""
    mantissa, exponent = math.frexp(min(size, _MODERATE))
    return math.ldexp(math.ceil(8 * mantissa), exponent - 3)
