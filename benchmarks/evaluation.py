"""A generated module against lambdify under shared masks, on points from all the 36 sub-cases."""

import runpy
import tracemalloc
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import sympy
from harness import against, in_turn, require_agreement, row
from peers import Prepared

import casegen

MODULE = Path(__file__).parent.parent / "generated" / "live_cube_two_class.py"


def mixed_points(count: int) -> dict[str, np.ndarray]:
    random = np.random.default_rng(0)
    one, other, h = random.uniform(0.2, 5, (3, count))
    l, w = np.maximum(one, other), np.minimum(one, other)
    return {"l": l, "w": w, "h": h, "b": random.uniform(0.01, 0.99, count) * (np.maximum(l + w, h) + h)}


def _on_points(function: Callable[..., Any], count: int) -> Prepared:
    points = mixed_points(count)
    function(**points)  # so that neither side is timed while it prepares itself or first asks for memory
    return lambda: function(**points), lambda values: values[:: count // 1000].tolist()


def by_module(count: int) -> Prepared:
    return _on_points(runpy.run_path(str(MODULE))["ET2"], count)


def by_module_at_first(count: int) -> Prepared:
    """The first call on many points also records the module's tapes."""
    function, points = runpy.run_path(str(MODULE))["ET2"], mixed_points(count)
    return lambda: function(**points), lambda values: None


def by_module_ten_times(count: int) -> Prepared:
    work, read = by_module(count)
    return lambda: [work() for _ in range(10)][0], read


def by_lambdify(count: int) -> Prepared:
    """As a skilled user would: each wall is tested once, and each formula sees only the points of its case."""
    cases = casegen.load("live-cube-two-class").derive("ET2").cases
    symbols = sympy.symbols("l w h b")
    walls = {wall: sympy.lambdify(symbols, wall) for case in cases for wall in case.conditions}
    formulas = [sympy.lambdify(symbols, case.formulas["ET2"], cse=True) for case in cases]

    def evaluate(**points: np.ndarray) -> np.ndarray:
        masks = {wall: test(**points) for wall, test in walls.items()}
        values = np.empty(len(points["l"]))
        for case, formula in zip(cases, formulas, strict=True):
            inside = np.flatnonzero(reduce(np.logical_and, (masks[wall] for wall in case.conditions)))
            values[inside] = formula(*(column[inside] for column in points.values()))
        return values

    return _on_points(evaluate, count)


def run() -> None:
    ours, first, theirs = in_turn((by_module, 10**6), (by_module_at_first, 10**6), (by_lambdify, 10**6))
    require_agreement("E[T2]", ours.answer, theirs.answer, 1e-7)  # the peer's floats cancel in nearly empty zones
    against("two-class E[T2] at a million points", ours, "lambdify, case by case", theirs, 2)
    row("the same, in a module's first call", f"{first.seconds:.3g} s; ratio {theirs.seconds / first.seconds:.3g}")
    # Both take about as long, so that neither is more likely to fit into a quiet spell of the machine.
    whole, parts = in_turn((by_module, 10**7), (by_module_ten_times, 10**6))
    growth = whole.seconds / parts.seconds
    row("ten million points, against a million ten times", f"{growth:.2f} times as long", "linear (1.2)", growth < 1.2)
    work, _ = by_module(10**7)
    tracemalloc.start()
    work()
    share = tracemalloc.get_traced_memory()[1] / (4 * 8 * 10**7)
    tracemalloc.stop()
    row("its memory", f"{share:.2f} of the inputs'", "2", share <= 2)
