"""A map of the cases, a distribution, and a result against a parameter."""

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import groupby
from math import ceil, floor
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import distance_transform_edt

from casegen._algebra.numeric import Point, value_at
from casegen._base.errors import CasegenError, NoTable, shortened
from casegen._emit.formats import formula_text
from casegen._model.resolve import resolve_result
from casegen._optimize.problem import Constraint, Problem
from casegen._optimize.solve import solve
from casegen._publish.figures import DARK, FAINT, INK, LIGHT, SHADES, styled
from casegen._syntax.tree import name, number, subtract
from casegen._table.from_sympy import formula_of, tree_of
from casegen._table.system import System
from casegen._table.table import cases_at, holds
from casegen._table.values import point_text
from casegen._verify.sampling import Sample

Ranges = Mapping[str, tuple[Fraction, Fraction]]
_PIXELS = 500
_STEPS = 160


def _axes(system: System, what: str, point: Point, rows: int = 1) -> tuple[Figure, Any]:
    figure = Figure(figsize=(5.6, 2 + 2.0 * rows), layout="constrained")
    axes = figure.subplots(rows, sharex=True, squeeze=False)[:, 0]
    figure.suptitle(
        f"{shortened(system.spec.title, 70)}\n{what}" + f", at {point_text(point)}" * bool(point), fontsize=9
    )
    return figure, axes


def _described(system: System, parameter: str) -> str:
    return shortened(": ".join(filter(None, [parameter, system.spec.parameters[parameter]])), 60)


def _require_values(system: System, needed: list[str], point: Point) -> None:
    if missing := [key for key in needed if key not in point]:
        raise CasegenError(f"missing a value for {', '.join(_described(system, key) for key in missing)}")


@styled()
def case_map(system: System, quantity: str, ranges: Ranges, point: Point) -> Figure:
    table = system.table(quantity)
    used = {symbol.name for case in table.cases for c in case.conditions for symbol in c.free_symbols}
    _require_values(system, [key for key in table.parameters if key in used and key not in ranges], point)
    across, up = np.meshgrid(*(np.linspace(float(low), float(high), _PIXELS) for low, high in ranges.values()))
    sample = Sample(point, {}, known=dict(zip(map(name, ranges), (across, up), strict=True)))
    figure, (axes,) = _axes(system, f"the cases of {quantity}", point)
    drawn = 0
    for case in table.cases:
        margins = [sample.value(subtract(tree_of(c.gts), tree_of(c.lts))) + 0 * across for c in case.conditions]
        # A condition that is met with equality all over the map must not hide the case.
        inside = np.nan_to_num(
            np.min([margin for margin in margins if margin.any()] or [1 + 0 * across], axis=0), nan=-1
        )
        if (inside > 0).any():
            axes.contourf(across, up, inside, [0, np.inf], colors=[SHADES[drawn % len(SHADES)]])
            if inside.min() < 0:
                axes.contour(across, up, inside, [0], colors=[INK], linewidths=0.7)
            depth = distance_transform_edt(np.pad(inside > 0, 1))[1:-1, 1:-1]
            middle = depth > 0.9 * depth.max()
            axes.text(
                np.median(across[middle]), np.median(up[middle]), case.label, ha="center", va="center", fontsize=8
            )
            drawn += 1
    if not drawn:
        raise CasegenError("these ranges lie outside the model's assumptions")
    axes.patch.set(hatch="////", edgecolor="#d0d0d0")  # what shows through is outside the assumptions
    axes.set(**dict(zip(("xlabel", "ylabel"), (_described(system, key) for key in ranges), strict=True)))
    return figure


@styled()
def distribution(system: System, time: str, point: Point) -> Figure:
    orderings = system.orderings(time)
    ordering = next(o for o in orderings if holds(o.conditions, point, closed=True))

    def at(expression: Any, tau: Fraction = Fraction(0)) -> Fraction:
        value = value_at(formula_of(expression), {**point, ordering.time.name: tau})
        if value is None:
            raise CasegenError("the rack is flat here; give each side a length")
        return value.number

    figure, (above, below) = _axes(system, f"the distribution of {time}", point, rows=2)
    samples = [(float(at(ordering.times[0])), 0.0, 0.0)]
    for stretch in ordering.stretches:
        start, end = at(stretch.start), at(stretch.end)
        taus = [start + (end - start) * Fraction(k, 40) for k in range(41)] if start < end else []
        samples += [(float(tau), float(at(stretch.pdf, tau)), float(at(stretch.cdf, tau))) for tau in taus]
    times, density, cdf = np.array([*samples, (samples[-1][0], 0.0, 1.0)]).T
    above.fill_between(times, density, color=LIGHT)
    for axes, values, text in ((above, density, "density"), (below, cdf, f"P({time} ≤ time)")):
        axes.plot(times, values, color=DARK)
        axes.set(ylabel=text, ylim=(0, None))
    marks = {float(value): list(group) for value, group in groupby(ordering.times, key=at)}
    for axes, value in ((axes, value) for axes in (above, below) for value in marks):
        axes.axvline(value, color=FAINT, linestyle=":", linewidth=0.8)
    texts = [" = ".join(formula_text(time) for time in group) for group in marks.values()]
    top = above.secondary_xaxis("top")
    top.set_xticks(list(marks), texts, rotation=45, ha="left", rotation_mode="anchor", fontsize=8)
    below.set_xlabel("time")
    return figure


@styled()
def curve(system: System, quantity: str, ranges: Ranges, point: Point) -> Figure:
    ((key, (low, high)),) = ranges.items()
    node = resolve_result(system.spec, quantity)
    _require_values(system, [other for other in system.spec.parameters_in(node) if other != key], point)
    is_whole = key in system.spec.parameters_in(*system.spec.whole_numbers(node))
    steps = [low + (high - low) * Fraction(k, _STEPS) for k in range(_STEPS + 1)]
    steps = (
        [Fraction(k) for k in range(ceil(low), floor(high) + 1, 1 + 2 * int((high - low) / 400))] if is_whole else steps
    )
    values = {x: system.value_of(node, at, quantity) for x in steps if system.allows(node, at := {**point, key: x})}
    found = {x: value.number for x, value in values.items() if value is not None}
    if not found:
        system.require_allowed(node, {**point, key: low})
        raise CasegenError(f"{quantity} has no value in this range")
    best = min(found, key=found.__getitem__), min(found.values())
    if not is_whole:
        bounds = Constraint(subtract(name(key), number(low))), Constraint(subtract(number(high), name(key)))
        with suppress(CasegenError):  # such as a best value of zero at zero, which the samples have too
            optimum = solve(system, Problem(quantity, node, (key,), point, bounds), prove=False).best
            best = optimum.point[key], optimum.value
    figure, (axes,) = _axes(system, quantity, point)
    shown = list(found) if is_whole else steps
    axes.plot(
        [float(x) for x in shown],
        [float(found.get(x, np.nan)) for x in shown],
        "o" if is_whole else "-",
        color=DARK,
        ms=3,
    )
    axes.plot(
        *map(float, best),
        "D",
        color=INK,
        markerfacecolor="white",
        label=f"least: {float(best[1]):.5g} at {key} = {float(best[0]):.5g}",
    )
    _mark_cases(axes, system, quantity, {x: {**point, key: x} for x in found})
    axes.set(xlabel=_described(system, key), ylabel=shortened(quantity, 40))
    axes.legend(frameon=True, edgecolor=FAINT)
    return figure


def _mark_cases(axes: Any, system: System, quantity: str, points: Mapping[Fraction, Point]) -> None:
    try:
        table = system.table(quantity)
    except NoTable:
        return
    runs = [
        (label, list(run)) for label, run in groupby(points, key=lambda x: cases_at(table, points[x], True)[0].label)
    ]
    for (_, before), (_, after) in zip(runs, runs[1:], strict=False):
        axes.axvline(float(before[-1] + after[0]) / 2, color=FAINT, linestyle=":", linewidth=0.8)
    for label, run in runs if len(runs) > 1 else ():
        if len(run) > len(points) / 40:
            axes.text(
                float(run[0] + run[-1]) / 2, 1.01, label, transform=axes.get_xaxis_transform(), ha="center", fontsize=8
            )
