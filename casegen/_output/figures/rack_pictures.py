"""An assignment, drawn as the rack."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from casegen._base.errors import shortened
from casegen._output.figures.style import styled

_MOST_LABELLED = 60  # columns; narrower cells have no room for a name
_LONGEST_LABEL = 6  # characters that fit in a cell
_LARGEST_CELL, _LEAST_LABELLED_CELL = 0.45, 0.2  # inches; the type shrinks with the cell
_WIDEST_RACK, _TALLEST_RACK = 16, 40  # inches, to which a large rack is shrunk
_MOST_TICKS = 12  # on the axis of the rows, so that their numbers do not overlap
_LEAST_FOR_CAPTION = 4  # rows in all, below which the colour bar is too short for its caption


@styled()
def rack_picture(labels: Any, shades: np.ndarray, axes: tuple[str, str], scale: str, first_row: int = 1) -> Figure:
    """`labels` and `shades` are by level, row and column. An empty place has the shade NaN."""
    levels, rows, columns = shades.shape
    cell = min(_LARGEST_CELL, _WIDEST_RACK / columns, _TALLEST_RACK / (levels * rows))
    width = max(columns * cell, 3) + 1.6  # inches, with the axis and the colour bar
    level_height = max(rows * cell, 0.6) + 0.55  # with its title
    figure = Figure(figsize=(width, levels * level_height + 0.7), layout="constrained")
    colours = ListedColormap(matplotlib.colormaps["Blues"](np.linspace(0.12, 0.62, 64)))
    panels = figure.subplots(levels, squeeze=False, sharex=True)[::-1, 0]
    for level, panel in enumerate(panels):
        edges = np.arange(columns + 1) + 0.5, np.arange(rows + 1) + first_row - 0.5
        is_labelled = columns <= _MOST_LABELLED and cell > _LEAST_LABELLED_CELL
        limits = {"vmin": np.nanmin(shades), "vmax": np.nanmax(shades)}
        mesh = panel.pcolormesh(
            *edges, shades[level], cmap=colours, edgecolors="#dddddd", lw=0.4 if is_labelled else 0, **limits
        )
        if is_labelled:
            for (row, column), text in np.ndenumerate(np.asarray(labels, dtype=object)[level]):
                x, y, name = column + 1, row + first_row, shortened(text, _LONGEST_LABEL)
                panel.text(x, y, name, parse_math=False, ha="center", va="center", fontsize=16 * cell)
        panel.set(ylabel=axes[1], title=f"level {level + 1}" if levels > 1 else "")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        panel.set_yticks(range(first_row, first_row + rows, 1 + rows // _MOST_TICKS) if rows > 1 else [])
    panels[0].set_xlabel(axes[0])
    figure.colorbar(mesh, ax=list(panels), label=scale if levels * rows >= _LEAST_FOR_CAPTION else "", shrink=0.9)
    return figure
