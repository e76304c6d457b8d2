"""A decision tree, drawn with LaTeX's own picture environment, so that it is in the text's font and needs no package.

"Yes" leads to the right and "no" leads down. Each case thus has a row, and a chain of "no" shares one column.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

from casegen._output.content.blocks import Question, Tree
from casegen._output.latex.layout import PAGE, SMALL, Layout
from casegen._output.latex.text import escaped
from casegen._output.latex.widths import width_of

_ROW, _BOX, _ARROW = 14, 11, 17  # points: between rows, the height of a box, and the length of an arrow
_BOX_MARGINS = 7  # points, on both sides of a box's text together
MOST_CASES = 42  # that fit on a page


@dataclass(frozen=True)
class _Place:
    node: Question | str
    row: int
    column: int
    above: int | None  # the row of the question to which it is the "no"; None if it is a "yes"


def _places(node: Question | str, row: int, column: int, above: int | None) -> Iterator[_Place]:
    yield _Place(node, row, column, above)
    if isinstance(node, Question):
        right = list(_places(node.yes, row, column + 1, None))
        yield from right
        yield from _places(node.no, max(place.row for place in right) + 1, column, row)


def tree_picture(tree: Tree, caption: str, layout: Layout) -> str | None:
    """None if it is too large for a page."""
    places, printer = list(_places(tree.root, 0, 0, None)), layout.printer()
    texts = [escaped(p.node) if isinstance(p.node, str) else f"${printer.flat(p.node.condition)}$" for p in places]
    widths = [0] * (1 + max(place.column for place in places))
    for place, text in zip(places, texts, strict=True):
        widths[place.column] = max(widths[place.column], int(SMALL * width_of(text)) + _BOX_MARGINS)
    lefts = [0, *accumulate(width + _ARROW for width in widths)]
    width, rows = lefts[-1] - _ARROW, 1 + max(place.row for place in places)
    if rows > MOST_CASES or width > (PAGE if layout.two_column else layout.narrowest.width):
        return None
    lines = [rf"\setlength{{\unitlength}}{{1pt}}\begin{{picture}}({width},{rows * _ROW})"]
    for place, text in zip(places, texts, strict=True):
        x, y = lefts[place.column], (rows - 1 - place.row) * _ROW + _BOX // 2
        if isinstance(place.node, Question):
            lines.append(rf"\put({x},{y - _BOX // 2}){{\framebox({widths[place.column]},{_BOX}){{{text}}}}}")
        else:
            lines.append(rf"\put({x + 2},{y}){{\makebox(0,0)[l]{{\textbf{{{text}}}}}}}")
        if place.above is not None:
            length = (place.row - place.above) * _ROW - _BOX
            lines.append(rf"\put({x + 8},{y + _BOX // 2}){{\line(0,1){{{length}}}}}")
            if length > _ROW:
                lines.append(rf"\put({x + 10},{y + length}){{\makebox(0,0)[l]{{\scriptsize no}}}}")
        elif place.column:
            lines.append(rf"\put({x - _ARROW},{y}){{\vector(1,0){{{_ARROW}}}}}")
            lines.append(rf"\put({x - _ARROW // 2},{y + 2}){{\makebox(0,0)[b]{{\scriptsize yes}}}}")
    caption += r" ``Yes'' leads to the right, and ``no'' leads down."
    body = "\n".join([*lines, r"\end{picture}"])
    return layout.figure(body, caption, is_tall=rows > MOST_CASES / 2, is_wide=width > layout.width)
