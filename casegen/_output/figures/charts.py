"""A map of the cases, and a result against a parameter."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import groupby, pairwise
from math import ceil, floor
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import distance_transform_edt

from casegen._base.errors import CasegenError, LimitError, NoTable, shortened
from casegen._base.progress import report
from casegen._core.algebra.values.evaluator import Point, Value
from casegen._core.model.resolve import resolve_result
from casegen._core.sampler.evaluator import Arrays
from casegen._core.syntax.tree import Node, name, number, subtract
from casegen._core.table.symbolic.from_sympy import tree_of
from casegen._core.table.system import System
from casegen._core.table.table import Table, cases_at
from casegen._core.table.values import point_text
from casegen._optimize.problem import Constraint, Problem
from casegen._optimize.solve import solve
from casegen._output.content.blocks import Line, joined, named
from casegen._output.content.notation import Notation
from casegen._output.figures.style import DARK, FAINT, FIGURE_WIDTH, INK, SHADES, label, styled

Ranges = Mapping[str, tuple[Fraction, Fraction]]
_PIXELS = 500  # along each side of a map: more give smoother walls, and take longer
_STEPS = 160  # along a curve, likewise
_NUMERICAL_STEPS = 32  # fewer, as each value is a quadrature or a sample
_DEEPEST = 0.9  # a case's label goes among the points that are at least this fraction of the way to its deepest
_NARROWEST_RUN = 40  # a case on a curve has room for its label if it covers more than one point in so many
_VALUES_ON_A_LINE = 4  # more start a line of their own in the title
# Characters that fit: in a title, in the description and the name on an axis, and in a message.
_LONGEST_TITLE, _LONGEST_DESCRIPTION, _LONGEST_NAME, _LONGEST_MENTION = 70, 56, 40, 60


def titled_axes(system: System, what: Line, point: Point, rows: int = 1) -> tuple[Figure, Any]:
    figure = Figure(figsize=(FIGURE_WIDTH, 2 + 2.0 * rows), layout="constrained")
    axes = figure.subplots(rows, sharex=True, squeeze=False)[:, 0]
    title = [shortened(system.spec.title, _LONGEST_TITLE), "\n", what, at_values(point)]
    figure.suptitle(label(title, Notation.of(system.spec)), fontsize=10)
    return figure, axes


def at_values(point: Point) -> Line:
    values = [[named(key), " = ", point_text(point, [key]).partition("=")[2]] for key in point]
    if not values:
        return ""
    return [",\nat " if len(values) > _VALUES_ON_A_LINE else ", at ", joined(values)]


def numerical_note(values: Iterable[Value]) -> str:
    return f"numerical, with errors of up to {float(max(value.error for value in values)):.1g}"


def _axis_label(system: System, parameter: str) -> str:
    description = shortened(system.spec.parameters[parameter], _LONGEST_DESCRIPTION)
    return label([named(parameter), f": {description}" if description else ""], Notation.of(system.spec))


def _described(system: System, parameter: str) -> str:
    return shortened(": ".join(filter(None, [parameter, system.spec.parameters[parameter]])), _LONGEST_MENTION)


def _require_values(system: System, needed: list[str], point: Point) -> None:
    if missing := [key for key in needed if key not in point]:
        raise CasegenError(f"missing a value for {', '.join(_described(system, key) for key in missing)}")


@styled()
def case_map(system: System, quantity: str, ranges: Ranges, point: Point) -> Figure:
    table = system.table(quantity)
    used = {symbol.name for case in table.cases for c in case.conditions for symbol in c.free_symbols}
    _require_values(system, [key for key in table.parameters if key in used and key not in ranges], point)
    across, up = np.meshgrid(*(np.linspace(float(low), float(high), _PIXELS) for low, high in ranges.values()))
    sample = Arrays(point, known=dict(zip(map(name, ranges), (across, up), strict=True)))
    figure, (axes,) = titled_axes(system, ["the cases of ", named(quantity)], point)
    drawn = 0
    for case in table.cases:
        # The least margin is positive inside the case. A condition that is an equality all over the map is left out.
        margins = [sample.value(subtract(tree_of(c.gts), tree_of(c.lts))) + 0 * across for c in case.conditions]
        margins = [margin for margin in margins if margin.any()] or [1 + 0 * across]
        inside = np.nan_to_num(np.min(margins, axis=0), nan=-1)
        if (inside > 0).any():
            axes.contourf(across, up, inside, [0, np.inf], colors=[SHADES[drawn % len(SHADES)]])
            if inside.min() < 0:
                axes.contour(across, up, inside, [0], colors=[INK], linewidths=0.7)
            depth = distance_transform_edt(np.pad(inside > 0, 1))[1:-1, 1:-1]  # to the nearest pixel outside
            middle = depth > _DEEPEST * depth.max()
            axes.text(
                np.median(across[middle]), np.median(up[middle]), case.label, ha="center", va="center", fontsize=8
            )
            drawn += 1
    if not drawn:
        raise CasegenError("these ranges lie outside the model's assumptions")
    axes.patch.set(hatch="////", edgecolor="#d0d0d0")  # what shows through is outside the assumptions
    axes.set(**dict(zip(("xlabel", "ylabel"), (_axis_label(system, key) for key in ranges), strict=True)))
    return figure


@styled()
def curve(system: System, quantity: str, ranges: Ranges, point: Point) -> Figure:
    """A result that has no table is worked out numerically at fewer points, and the figure says so."""
    ((key, (low, high)),) = ranges.items()
    node, notation = resolve_result(system.spec, quantity), Notation.of(system.spec)
    _require_values(system, [other for other in system.spec.parameters_in(node) if other != key], point)
    table = _table_if_any(system, quantity)
    is_whole = key in system.spec.sizes_in(node)
    steps = _steps(low, high, _STEPS if table else _NUMERICAL_STEPS, is_whole)
    values = _values_along(system, quantity, node, key, steps, point)
    if not values:
        system.value_of(node, {**point, key: steps[-1] if steps else low}, quantity, rough=True)  # it says why
        raise CasegenError(f"{quantity} has no value in this range")
    found = {x: value.number for x, value in values.items()}
    is_numerical = not table and not all(value.exact for value in values.values())
    best = min(found, key=found.__getitem__), min(found.values())
    if table and not is_whole:
        bounds = Constraint(subtract(name(key), number(low))), Constraint(subtract(number(high), name(key)))
        with suppress(CasegenError):  # such as a best value of zero at zero, which the samples have too
            optimum = solve(system, Problem(quantity, node, (key,), point, bounds), prove=False).best
            best = optimum.point[key], optimum.value

    figure, (axes,) = titled_axes(system, named(quantity), point)
    heights = [float(found.get(x, np.nan)) for x in steps]
    axes.plot([*map(float, steps)], heights, _line_style(is_whole, table is not None), color=DARK, ms=3)
    _mark_least(axes, key, float(best[0]), float(best[1]), is_numerical, notation)
    if table:
        _mark_cases(axes, table, {x: {**point, key: x} for x in found})
    if is_numerical:
        axes.set_title(numerical_note(values.values()), fontsize=9)
    axes.set(xlabel=_axis_label(system, key), ylabel=label(named(shortened(quantity, _LONGEST_NAME)), notation))
    axes.legend(frameon=True, edgecolor=FAINT)
    return figure


def _values_along(
    system: System, quantity: str, node: Node, key: str, steps: list[Fraction], point: Point
) -> dict[Fraction, Value]:
    """The value at each step of the parameter `key` that the assumptions allow, and that has one."""
    values = {}
    for x in steps:
        report(f"{quantity} at {key} = {float(x):.4g}")
        design = {**point, key: x}
        if not system.allows(node, design):
            continue
        if value := _value_if_any(system, node, design, quantity):
            values[x] = value
    return values


def _line_style(is_whole: bool, has_table: bool) -> str:
    """Dots for whole numbers, a line for a formula, and both for the few points of a numerical curve."""
    if is_whole:
        return "o"
    return "-" if has_table else ".-"


def _mark_least(axes: Any, key: str, x: float, value: float, is_numerical: bool, notation: Notation) -> None:
    opening, digits = ("least of the points: about", 3) if is_numerical else ("least:", 5)
    note = [f"{opening} {value:.{digits}g} at ", named(key), f" = {x:.{digits}g}"]
    axes.plot(x, value, "D", color=INK, markerfacecolor="white", label=label(note, notation))


def _table_if_any(system: System, quantity: str) -> Table | None:
    try:
        return system.table(quantity)
    except NoTable:
        return None


def _value_if_any(system: System, node: Node, point: Point, quantity: str) -> Value | None:
    """A curve may start where there is no value, as at a speed of zero."""
    try:
        return system.value_of(node, point, quantity, rough=True)
    except LimitError:
        raise
    except CasegenError:
        return None


def _steps(low: Fraction, high: Fraction, count: int, is_whole: bool) -> list[Fraction]:
    if is_whole:
        return [Fraction(k) for k in range(ceil(low), floor(high) + 1, 1 + int((high - low) / count))]
    return [low + (high - low) * Fraction(k, count) for k in range(count + 1)]


def _mark_cases(axes: Any, table: Table, points: Mapping[Fraction, Point]) -> None:
    def case_at(x: Fraction) -> str:
        return next((case.label for case in cases_at(table, points[x], closed=True)), "")

    runs = [(case, list(run)) for case, run in groupby(points, key=case_at)]
    for (_, before), (_, after) in pairwise(runs):
        axes.axvline(float(before[-1] + after[0]) / 2, color=FAINT, linestyle=":", linewidth=0.8)
    if len(runs) == 1:
        return
    for case, run in runs:
        if len(run) > len(points) / _NARROWEST_RUN:
            middle = float(run[0] + run[-1]) / 2
            axes.text(middle, 1.01, case, transform=axes.get_xaxis_transform(), ha="center", fontsize=9)
