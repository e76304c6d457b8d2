"""A first pass over very many points of a rational result.

It bounds the rounding errors of all the points at once, from the largest inputs, which costs next to nothing
(a semi-static filter). The few points that so rough a bound does not clear are left to the usual route.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from casegen._runtime.arguments import _arguments, _call, _is_moderate, _is_strict
from casegen._runtime.balls import _ACCURACY
from casegen._runtime.floats import _Float
from casegen._runtime.tape import _Tape

_BULK_FROM = 30_000  # points; with fewer, recording the tapes takes longer than they save
_BULK_BLOCK = 1 << 17


class _Bulk:
    """`cases` has the conditions and the formula of each case, and `walls` the two sides of each condition."""

    def __init__(self, cases: Sequence[Any], walls: dict[str, Callable[..., Any]], names: Sequence[str]) -> None:
        self._cases = cases
        self._names = names
        self._texts = list(dict.fromkeys(text for case in cases for text in case.conditions))
        self._formulas: tuple[Any, dict[Any, _Tape]] = (None, {})  # the tapes for the sizes that were last met

        def sides(*columns: Any) -> list[Any]:
            point = dict(zip(names, map(_Float, columns)))
            pairs = ((_call(walls[text], point), _is_strict(text)) for text in self._texts)
            return [_Float.of(smaller).surely_below(larger, strict) for (smaller, larger), strict in pairs]

        self._walls = _Tape(sides, len(names))

    def fill(self, out: Any, columns: dict[str, Any]) -> None:
        """Write the values that are surely accurate, and leave the rest of `out` as it is or infinite."""
        sizes = {name: _rounded_up(columns[name].max()) for name in self._names}
        known = self._formulas
        if known[0] != sizes:
            known = self._formulas = (sizes, {})
        for start in range(0, len(out), _BULK_BLOCK):
            block = {name: columns[name][start : start + _BULK_BLOCK] for name in self._names}
            part = out[start : start + _BULK_BLOCK]
            for formula, where in self._members(list(block.values())):
                if formula not in known[1]:
                    known[1][formula] = _formula_tape(formula, sizes)
                inputs = [block[name].take(where, mode="wrap") for name in _arguments(formula) or self._names[:1]]
                values, is_sure = known[1][formula].run(inputs)
                part[where] = values if is_sure.all() else np.where(is_sure, values, np.inf)

    def _members(self, columns: list[Any]) -> list[tuple[Callable[..., Any], Any]]:
        """Each formula, and the positions of the points that are surely in its case.

        The conditions are joined eight points to a byte. Each point gets its case's number, and one sort groups them.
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
        order = np.argsort(numbers, kind="stable")
        starts = np.searchsorted(numbers, np.arange(1, len(self._cases) + 1, dtype=numbers.dtype), sorter=order)
        groups = np.split(order, starts)[1:]
        return [(case.formula, where) for case, where in zip(self._cases, groups) if case.formula and len(where)]


def _rounded_up(size: float) -> float:
    """To three binary digits, so that like data meets the same tapes."""
    mantissa, exponent = math.frexp(min(size, 1e20))
    return math.ldexp(math.ceil(8 * mantissa), exponent - 3)


def _formula_tape(formula: Callable[..., Any], sizes: dict[str, float]) -> _Tape:
    def checked(*columns: Any) -> list[Any]:
        found = _Float.of(formula(*(_Float(c, 0.0, sizes[name]) for name, c in zip(_arguments(formula), columns))))
        if not _arguments(formula):  # a tape's results must be arrays
            found = _Float(0 * columns[0] + found.value, found.slack, found.bound)
        if found.parts:  # its numerator and denominator are quicker to check than a quotient
            top, bottom = (np.abs(part.value) > 2.1 * part.slack / _ACCURACY * part.bound for part in found.parts)
            return [found.value, top & bottom]
        return [found.value, found.is_within(_ACCURACY)]

    return _Tape(checked, len(_arguments(formula)) or 1)
