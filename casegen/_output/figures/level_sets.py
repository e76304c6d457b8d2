"""The region T <= t of any time, from its values on a grid: for curved edges, and for discrete racks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from casegen._base.errors import CasegenError
from casegen._core.algebra.values.evaluator import Point
from casegen._core.model.spec import Variable
from casegen._core.sampler.evaluator import Arrays
from casegen._core.sampler.source import Source
from casegen._core.syntax.operations import Sort, of_sort
from casegen._core.syntax.tree import Node
from casegen._core.table.system import System
from casegen._output.content.blocks import Line, named
from casegen._output.content.notation import Notation
from casegen._output.figures.regions import draw_box
from casegen._output.figures.style import DARK, FAINT, FIGURE_WIDTH, LIGHT, label, styled

_POINTS = {2: 400, 3: 60}  # along each side, by the number of sides
_MOST_PLACES = 10_000  # each is a dot, and more could not be told apart
_LARGEST_DOT, _ALL_DOTS = 60, 12_000  # areas in square points: of one dot, and of all together
_FLATTEST, _TALLEST = 0.2, 5  # height over width; a rack beyond these is stretched, or it would be a sliver
_TALLEST_FIGURE = 4.8  # inches, which is about half a page
_ROUNDING = 1e-13  # relative: a place whose time equals the threshold is inside, however its float was rounded
_SLICES_PER_OUTLINE = 4  # an outline on every slice would hide the shading


@styled()
def level_set(system: System, time: Node, point: Point, threshold: float | None, title: Line) -> Figure:
    """With no `threshold`, the lines of equal time in a flat rack."""
    spec, notation = system.spec, Notation.of(system.spec)
    variables = spec.variables_in(time)
    is_drawn_again = any(part.op in of_sort(Sort.DRAW) for part in time.walk(random_only=True))
    if len(variables) not in _POINTS or is_drawn_again or any(variable.upper is None for variable in variables):
        raise CasegenError("a region can be drawn for a time in two or three bounded variables; try its distribution")
    known = averages_known(system, time, point)
    places = _grid(Source(spec, point, known=known), variables)
    times = np.broadcast_to(Arrays(point, places, known).value(time), places[variables[0].name].shape)
    if not np.all(np.isfinite(times)):
        raise CasegenError("the time has no value at some places of this rack")
    coordinates, names = list(places.values()), [label(named(name), notation) for name in places]
    box = np.array([[side.min(), side.max()] for side in coordinates])
    is_discrete = all(variable.discrete for variable in variables)
    box = box + [-0.5, 0.5] if is_discrete else box
    if not np.all(box[:, 0] < box[:, 1]):
        raise CasegenError("the rack is flat, so there is no region to draw")
    aspect = 1
    if len(variables) == 2:
        width, height = box[:, 1] - box[:, 0]
        aspect = np.clip(height / width, _FLATTEST, _TALLEST)
    inches = min(1.5 + 4.6 * aspect, _TALLEST_FIGURE)  # the title and the axis, and then the rack
    figure = Figure(figsize=(FIGURE_WIDTH, inches), layout="constrained")
    axes: Any = figure.add_subplot(projection="3d" if len(variables) == 3 else None)
    if len(variables) == 3:
        draw_box(axes, box, names)
    else:
        axes.spines[:].set(visible=True, color=FAINT)
        axes.set(xlim=box[0], ylim=box[1], xlabel=names[0], ylabel=names[1])
        axes.set_box_aspect(aspect)
    if is_discrete:
        _draw_places(axes, coordinates, times, threshold)
    elif len(variables) == 2:
        _draw_lines(axes, coordinates, times, threshold)
    else:
        _draw_slices(axes, coordinates, times - threshold)
    figure.suptitle(label([title, "" if is_discrete else "\nnumerical: traced on a grid"], notation), fontsize=10)
    return figure


def averages_known(system: System, time: Node, point: Point) -> dict[Node, Any]:
    """The value of each average in the time or in a variable's law, which is a constant there."""
    roots = [time, *(part for variable in system.spec.variables_in(time) for part in variable.parts)]
    averages = {part for root in roots for part in root.walk() if part.op in of_sort(Sort.AVERAGE)}
    values = {average: system.value_of(average, point, "an average") for average in averages}
    return {average: np.nan if value is None else float(value.number) for average, value in values.items()}


def _grid(source: Source, variables: Sequence[Variable]) -> dict[str, np.ndarray]:
    """Every place of a discrete rack. Otherwise even steps along each range, which may follow an earlier variable."""
    if (listed := source.listed([variable.name for variable in variables])) is not None:
        if len(listed[1]) > _MOST_PLACES:
            raise CasegenError(f"a rack of more than {_MOST_PLACES:,} places is too large to draw")
        return listed[0]
    fractions = np.meshgrid(*[np.linspace(0, 1, _POINTS[len(variables)])] * len(variables), indexing="ij")
    places: dict[str, np.ndarray] = {}
    for variable, fraction in zip(variables, fractions, strict=True):
        low, high = source.range_of(variable, places)
        position = low + fraction * (high - low)
        places[variable.name] = np.round(position) if variable.discrete else position
    return places


def _draw_places(axes: Any, places: list[np.ndarray], times: np.ndarray, threshold: float | None) -> None:
    size = min(_LARGEST_DOT, _ALL_DOTS / len(times))
    if threshold is None:
        axes.figure.colorbar(axes.scatter(*places, c=times, cmap="Blues", edgecolors=FAINT, s=size), label="time")
        return
    is_inside = times <= threshold * (1 + _ROUNDING)
    axes.scatter(*(side[is_inside] for side in places), color=DARK, s=size)
    axes.scatter(*(side[~is_inside] for side in places), color=LIGHT, s=size / 4)


def _draw_lines(axes: Any, places: list[np.ndarray], times: np.ndarray, threshold: float | None) -> None:
    if threshold is None:
        axes.figure.colorbar(axes.contourf(*places, times, 8, cmap="Blues"), label="time")
        axes.contour(*places, times, 8, colors=[DARK], linewidths=0.7)
        return
    if times.min() < threshold:
        axes.contourf(*places, times, [times.min() - 1, threshold], colors=[LIGHT])
    if times.min() < threshold < times.max():
        axes.contour(*places, times, [threshold], colors=[DARK], linewidths=0.9)


def _draw_slices(axes: Any, places: list[np.ndarray], excess: np.ndarray) -> None:
    """Level slices from the floor up, each hiding those below it."""
    for level in range(excess.shape[2]):
        across, along, height, values = (array[:, :, level] for array in (*places, excess))
        if values.min() < 0:
            where = {"zdir": "z", "offset": height.mean(), "zorder": 1 + level / 100}
            shade = np.array([0.55, 0.69, 0.83]) + 0.2 * level / excess.shape[2] * np.array([1, 0.8, 0.6])
            axes.contourf(across, along, values, [values.min() - 1, 0], colors=[shade], **where)
            if values.max() > 0 and level % _SLICES_PER_OUTLINE == 0:
                axes.contour(across, along, values, [0], colors=[DARK], linewidths=0.5, **where)
