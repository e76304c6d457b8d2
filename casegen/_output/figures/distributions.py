"""The density and the CDF of a time at one design: exact between its critical times, or else numerical."""

from fractions import Fraction
from itertools import groupby
from typing import Any

import numpy as np
import sympy
from matplotlib.figure import Figure

from casegen._base.errors import CasegenError
from casegen._base.progress import report
from casegen._core.algebra.values.evaluator import Point, Value, value_at
from casegen._core.model.resolve import resolve_text
from casegen._core.sampler.sample import Sample
from casegen._core.sampler.source import Source
from casegen._core.syntax.tree import Node, apply, number
from casegen._core.table.symbolic.from_sympy import formula_of
from casegen._core.table.system import System
from casegen._core.table.table import holds
from casegen._core.table.tabulate import Ordering
from casegen._output.content.blocks import Line, joined, named
from casegen._output.content.notation import Notation
from casegen._output.figures.charts import numerical_note, titled_axes
from casegen._output.figures.level_sets import averages_known
from casegen._output.figures.style import DARK, FAINT, LIGHT, label, styled

_STRETCH_STEPS = 40  # between two critical times, where values are cheap
_STEPS = 50  # over the whole range, where each value may be a quadrature
_DRAWS = 1 << 13  # only to find the range of the time, and its atoms
_MOST_ATOMS = 120  # a sample with more distinct values is drawn as continuous
_LAST_QUANTILE = 0.997  # where the picture of an unbounded time ends
_MARGINS_IN_RANGE = 25  # the picture goes on past each end by one such part of the range
_PAST_ATOM = 1e-9  # relative: more than the rounding of an atom to 11 digits, so that P(T <= t) includes the atom
_LEAST_NOTED_ERROR = 1e-18  # a smaller error in a probability is only the rounding of an exact formula


@styled()
def distribution(system: System, time: str, point: Point) -> Figure:
    node, notation = resolve_text(system.spec, time), Notation.of(system.spec)
    orderings = (o for o in system.orderings_if_any(time, node) if holds(o.conditions, point, closed=True))
    figure, (above, below) = titled_axes(system, ["the distribution of ", named(time)], point, rows=2)
    if (ordering := next(orderings, None)) is not None:
        _draw_exact(above, below, ordering, point, notation)
    elif note := _draw_by_points(above, below, system, node, point):
        above.set_title(note, fontsize=9)
    below.set(xlabel="time", ylabel=label(["P(", named(time), " ≤ time)"], notation), ylim=(0, None))
    above.set(ylim=(0, None))
    return figure


def _draw_exact(above: Any, below: Any, ordering: Ordering, point: Point, notation: Notation) -> None:
    def at(expression: sympy.Expr, tau: Fraction = Fraction(0)) -> Fraction:
        value = value_at(formula_of(expression), {**point, ordering.time.name: tau})
        if value is None:
            raise CasegenError("the rack is flat here; give each side a length")
        return value.number

    samples = [(float(at(ordering.times[0])), 0.0, 0.0)]
    for stretch in ordering.stretches:
        start, end = at(stretch.start), at(stretch.end)
        if start < end:
            for step in range(_STRETCH_STEPS + 1):
                tau = start + (end - start) * Fraction(step, _STRETCH_STEPS)
                samples.append((float(tau), float(at(stretch.pdf, tau)), float(at(stretch.cdf, tau))))
    times, density, cdf = np.array([*samples, (samples[-1][0], 0.0, 1.0)]).T
    above.fill_between(times, density, color=LIGHT)
    above.plot(times, density, color=DARK)
    above.set_ylabel("density")
    below.plot(times, cdf, color=DARK)
    marks: dict[float, Line] = {float(value): joined(group, " = ") for value, group in groupby(ordering.times, key=at)}
    for axes in (above, below):
        for value in marks:
            axes.axvline(value, color=FAINT, linestyle=":", linewidth=0.8)
    texts = [label(line, notation) for line in marks.values()]
    above.secondary_xaxis("top").set_xticks(
        list(marks), texts, rotation=45, ha="left", rotation_mode="anchor", fontsize=8
    )


def _draw_by_points(above: Any, below: Any, system: System, time: Node, point: Point) -> str:
    """P(T <= t) at times that a sample suggests. Gives a note if any of these values is numerical."""
    drawn = _sampled(system, time, point)
    atoms = np.unique([float(f"{value:.11g}") for value in drawn])
    is_discrete = len(atoms) <= _MOST_ATOMS
    is_bounded = all(variable.upper is not None for variable in system.spec.variables_in(time))
    least = drawn.min()
    most = drawn.max() if is_bounded else np.quantile(drawn, _LAST_QUANTILE)
    margin = (most - least) / _MARGINS_IN_RANGE
    times = atoms if is_discrete else np.linspace(least - margin, most + margin, _STEPS + 1)
    values: list[Value] = []
    for tau in times:
        report(f"point {len(values) + 1} of {len(times)}")
        edge = Fraction(f"{tau + _PAST_ATOM * abs(tau):.12g}" if is_discrete else f"{tau:.5g}")
        probability = apply("P", apply("le", time, number(edge)))
        value = system.value_of(probability, point, "P", rough=True)
        if value is None:
            raise CasegenError("the time has no distribution at these values")
        values.append(value)
    cdf = np.array([float(value.number) for value in values])
    if is_discrete:
        above.vlines(times, 0, np.diff(cdf, prepend=0), color=DARK)
        below.step([times[0], *times], [0, *cdf], where="post", color=DARK)
    else:
        above.stairs(np.diff(cdf) / np.diff(times), times, fill=True, facecolor=LIGHT, edgecolor=DARK, linewidth=1)
        below.plot(times, cdf, color=DARK)
    above.set_ylabel("probability" if is_discrete else "density, by intervals")
    return numerical_note(values) if any(value.error > _LEAST_NOTED_ERROR for value in values) else ""


def _sampled(system: System, time: Node, point: Point) -> np.ndarray:
    known = averages_known(system, time, point)
    source = Source(system.spec, point, known=known)
    names = [variable.name for variable in system.spec.variables_in(time)]
    draws = source.drawn(dict(zip(names, source.spread(len(names), _DRAWS)[:, None], strict=True)))
    drawn = np.ravel(Sample(point, draws, known=dict(known), source=source).value(time)).astype(float)
    if not np.all(np.isfinite(drawn)):
        raise CasegenError("the time has no value at some places of this rack")
    return drawn
