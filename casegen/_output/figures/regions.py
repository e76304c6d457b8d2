"""The region T <= t inside the rack, in two or three dimensions."""

import re
from dataclasses import dataclass
from itertools import combinations, product
from math import ceil
from random import Random
from typing import Any

import numpy as np
import sympy
from matplotlib.figure import Figure
from matplotlib.text import Text
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from scipy.spatial import ConvexHull

from casegen._base.errors import CasegenError
from casegen._core.algebra.formula import UNDEFINED
from casegen._core.algebra.ratio import ONE, ZERO
from casegen._core.algebra.values.evaluator import Point
from casegen._core.model.spec import Spec
from casegen._core.polyhedra.curved.points import all_positive
from casegen._core.syntax.tree import Node, apply, name
from casegen._core.table.symbolic.to_sympy import Converter
from casegen._core.table.system import System
from casegen._core.verify.second_algorithm.reference import Reference
from casegen._output.content.blocks import Line, Math, joined, named
from casegen._output.content.chains import chained
from casegen._output.content.notation import Notation
from casegen._output.documents.times import always_assumed, averages_in, time_name, use_of
from casegen._output.figures.style import DARK, FAINT, LIGHT, label, styled
from casegen._output.latex.math import LatexPrinter
from casegen._output.latex.widths import width_of

_TITLE_WIDTH = 13.5  # ems
_MOST_SHAPES = 100  # in one figure; each takes time to draw, and more could not be surveyed
_COLUMNS = 4
_PAGE_WIDTH, _SINGLE_WIDTH = 6.48, 4.5  # inches: the text of an appendix, and a shape that is drawn alone
_WITH_TITLE = 1.25  # the height of a small picture over its width
_ROUNDING = 1e-9  # relative: floats this close are taken as equal, in volumes and in distances from a face
_NORMAL_DECIMALS = 7  # triangles whose normals agree to these are parts of one face
_LABEL_GAP = 0.09  # of the longest side, between the end of an axis and its name
_MOST_UNDERSCORES = 2000  # only to end the search for a free name
_ELEVATION, _AZIMUTH = 22, 35  # degrees: the far corner of the rack is nearest to the eye


@dataclass(frozen=True)
class Shape:
    title: Line
    point: Point
    threshold: str


def threshold_of(spec: Spec, time: Node) -> tuple[str, str]:
    """A result that compares the time with a parameter, whose case names then apply, and that parameter."""
    for result in spec.results:
        for use in filter(None, map(use_of, averages_in(spec.quantities[result]))):
            if use.time == time and use.thresholds and use.thresholds[0].op == "name":
                return result, use.thresholds[0].value
    candidates = ("t" + "_" * k for k in range(_MOST_UNDERSCORES))
    return "", next(text for text in candidates if text not in spec.parameters_in(time))


def shapes_of(system: System, time: Node) -> list[Shape]:
    """A typical rack and threshold for each case in which the region is neither empty nor everything."""
    result, threshold = threshold_of(system.spec, time)
    names = [*system.spec.parameters_in(time), threshold]
    cells = system.cells(result, apply("P", apply("le", time, name(threshold))))
    shared = set.intersection(*(set(region.inequalities()) for _, region, _ in cells))
    assumed = always_assumed(system.spec)
    converter, notation, shapes = Converter(names), Notation.of(system.spec), []
    for case, region, (probability,) in cells:
        if probability not in (ZERO, ONE, UNDEFINED):
            walls, point = region.inequalities(), dict(region.point(names, Random(0)))
            centre = point | {key: value for key, value in region.centre().items() if key in point}
            conditions = (converter.condition(wall) for wall in walls if wall not in shared)
            title = _title(case, [condition for condition in conditions if condition not in assumed], notation)
            shapes.append(Shape(title, centre if all_positive(walls, centre) else point, threshold))
    return shapes


def _title(case: str, conditions: list[sympy.Rel], notation: Notation) -> Line:
    """In lines that are as wide as a small picture."""
    printer = LatexPrinter(notation=notation)
    latex = r",\allowbreak\ ".join(printer.flat(chain) for chain in chained(conditions, notation))
    lines = [rf"(\mathrm{{{case}}})\ "]
    for part in re.split(r"(?= \\le | < )|(?<=,)\\allowbreak\\ ", latex):
        if width_of(lines[-1] + part) > _TITLE_WIDTH:
            lines.append("")
        lines[-1] += part + (r"\ " if part.endswith(",") else "")
    return joined((Math(line, f"({case})") for line in lines), "\n")


def is_polyhedral(system: System, time: Node) -> bool:
    """Whether the places fill a box in two or three dimensions, in which the time's regions have flat faces."""
    variables = system.spec.variables_in(time)
    if len(variables) not in (2, 3) or any(v.discrete or v.earlier or v.upper is None for v in variables):
        return False
    if any(part.op == "move" for part in time.walk(random_only=True) if part.random):
        return False
    return bool(system.orderings_if_any(time_name(system.spec, time), time))


@styled()
def shapes_figure(spec: Spec, time: Node, shapes: list[Shape], on_page: bool = False) -> Figure:
    """`on_page`, it is as wide as the text of an appendix. The labels are in TeX's Computer Modern."""
    variables, notation = spec.variables_in(time), Notation.of(spec)
    if not 0 < len(shapes) <= _MOST_SHAPES:
        raise CasegenError(f"there are {len(shapes)} shapes; give values for all the parameters to draw one")
    columns = _COLUMNS if on_page else min(len(shapes), _COLUMNS)
    rows = ceil(len(shapes) / columns)
    size, aspect = (_SINGLE_WIDTH, 1) if columns == 1 else (_PAGE_WIDTH / _COLUMNS, _WITH_TITLE)
    figure = Figure(figsize=(size * columns, size * rows * aspect), layout="constrained")
    cells = figure.add_gridspec(rows, 2 * columns)  # half columns, so that a short row can be centred
    spare = max(columns - len(shapes), 0)
    names = [label(named(variable.name), notation) for variable in variables]
    for position, shape in enumerate(shapes):
        row, left = position // columns, 2 * (position % columns) + spare
        axes = figure.add_subplot(cells[row, left : left + 2], projection="3d" if len(variables) == 3 else None)
        reference = Reference(spec, shape.point)
        box = np.array([[float(end) for end in reference.range_of(variable)] for variable in variables])
        if not np.all(box[:, 0] < box[:, 1]):
            raise CasegenError("the rack is flat, so there is no region to draw")
        parts = reference.vertices_where(apply("le", time, name(shape.threshold)))
        hulls = _hulls([np.array(part, dtype=float) for part in parts])
        draw = _draw_solid if len(variables) == 3 else _draw_flat
        draw(axes, box, hulls, names)
        axes.set_title(label(shape.title, notation), fontsize=8 if columns > 1 else 10, pad=7)
    for text in figure.findobj(Text):
        text.set_math_fontfamily("cm")
    return figure


def _hulls(parts: list[np.ndarray]) -> list[ConvexHull]:
    """One hull if the parts make a convex whole, so that no seam shows."""
    if not parts:
        return []
    hulls = [ConvexHull(part) for part in parts]
    whole = ConvexHull(np.concatenate(parts))
    return [whole] if whole.volume <= sum(hull.volume for hull in hulls) * (1 + _ROUNDING) else hulls


def _draw_flat(axes: Any, box: np.ndarray, hulls: list[ConvexHull], names: list[str]) -> None:
    for hull in hulls:
        axes.fill(*hull.points[hull.vertices].T, facecolor=LIGHT, edgecolor=DARK, linewidth=0.9)
    axes.spines[:].set(visible=True, color=FAINT)
    axes.set(xlim=box[0], ylim=box[1], xticks=[], yticks=[], xlabel=names[0], aspect="equal")
    axes.set_ylabel(names[1], rotation=0, ha="right", va="center")


def _draw_solid(axes: Any, box: np.ndarray, hulls: list[ConvexHull], names: list[str]) -> None:
    draw_box(axes, box, names)
    up, around = np.radians([_ELEVATION, _AZIMUTH])
    eye = np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
    faces = [face for hull in hulls for face in _faces(hull) if face[1] @ eye > 0]  # back-face culling
    # A face is darker the more it leans away from the top.
    colours = [np.array([0.40, 0.57, 0.74]) + 0.25 * (normal @ [0.3, -0.15, 0.95]).clip(-1, 1) for _, normal in faces]
    axes.add_collection3d(Poly3DCollection([corners for corners, _ in faces], facecolors=colours, zorder=1))
    for corners, _ in faces:
        axes.plot(*np.array([*corners, corners[0]]).T, color=DARK, lw=0.7, zorder=4)


def draw_box(axes: Any, box: np.ndarray, names: list[str]) -> None:
    """The edges of a rack in three dimensions, with a name on each axis."""
    axes.computed_zorder = False
    axes.set_proj_type("ortho")
    axes.view_init(elev=_ELEVATION, azim=_AZIMUTH)
    for start, end in combinations(np.array(list(product(*box))), 2):
        is_hidden = np.array_equal(start, box[:, 0])
        if np.count_nonzero(start != end) == 1:
            axes.plot(*zip(start, end, strict=True), color=FAINT, lw=0.6, linestyle=":" if is_hidden else "-", zorder=3)
    sides = box[:, 1] - box[:, 0]
    for axis, text in enumerate(names):
        position = box[:, 0] + (sides[axis] + _LABEL_GAP * sides.max()) * (np.arange(3) == axis)
        axes.text(*position, text, ha="center", va="center", fontsize=8)
    axes.set(xlim=box[0], ylim=box[1], zlim=box[2])
    tallness = sides[2] / np.linalg.norm(sides)
    axes.set_box_aspect(sides, zoom=0.93 - 0.25 * tallness**4)  # a tall rack nears the title
    axes.set_axis_off()
    axes.patch.set_visible(False)  # it would cover a neighbour's label


def _faces(hull: ConvexHull) -> list[tuple[np.ndarray, np.ndarray]]:
    """The corners of each flat face in order, and its outward normal."""
    found = []
    scale = np.abs(hull.points).max()
    # Qhull gives triangles, so one plane is kept for each normal. Adding 0.0 turns -0.0 into 0.0.
    planes = {tuple(np.round(plane[:3], _NORMAL_DECIMALS) + 0.0): plane for plane in hull.equations}
    for plane in planes.values():
        corners = hull.points[hull.vertices]
        corners = corners[np.abs(corners @ plane[:3] + plane[3]) < _ROUNDING * scale]
        offsets = corners - corners.mean(axis=0)
        angles = np.arctan2(offsets @ np.cross(plane[:3], offsets[0]), offsets @ offsets[0])
        found.append((corners[np.argsort(angles)], plane[:3]))
    return found
