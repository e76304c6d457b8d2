"""Blocks in LaTeX. Widths are in ems, unless they are said to be in points."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import fsum

import sympy

from casegen._output.content.blocks import (
    NEW_LINE,
    Block,
    DisplayedEquation,
    Grid,
    Heading,
    Line,
    Math,
    Paragraph,
    Picture,
    Tree,
    pieces,
)
from casegen._output.content.chains import InequalityChain
from casegen._output.content.notation import PLAIN, Notation
from casegen._output.content.plain import plain, spaced
from casegen._output.latex.layout import (
    COLUMN,
    NARROW_PAGE,
    NORMAL,
    PADDING,
    RULE,
    SMALL,
    SPACE,
    Layout,
    for_input,
    paragraph,
    section,
    within_a_page,
)
from casegen._output.latex.math import LatexPrinter, unbroken_width
from casegen._output.latex.text import LONGEST_WORD, escaped, name_in
from casegen._output.latex.tree import tree_picture
from casegen._output.latex.widths import RELATION_WIDTH, SHORT_BRACKET, SLACK, lines_of, width_of

_TEXT_SHARE = 0.95  # of the line, for a formula in running text, which has punctuation beside it
_HEADING_SHARE = 0.6  # less, as a heading is in larger and bold type
_BESIDE_BRACKET = 6  # left for what must stay on the line of a bracket that cannot break

_MOST_EQUATION_LINES = 12  # aligned lines cannot break across pages, so a longer equation is set as a paragraph
_NUMBER_WIDTH = 2.2  # of an equation's number
_LONGEST_NAME = 4  # a longer left side has a line of its own, or it would narrow every other line
_HANGING_INDENT = 2  # of the later lines of an equation that is set as a paragraph

_CELL_MARGINS = 9  # points: the padding on both sides of a cell, and one to spare
# Where a table gives no shares, its columns are measured in characters.
_LINE_CHARACTERS = 60  # a table that needs fewer does not fill the line, and a longer cell wraps
_TEXT_WEIGHT = 0.6  # text can wrap, so its length counts for less than that of a word
_MARGIN_CHARACTERS = 2.5

_ROWS_IN_FLOAT = 40  # a float cannot break across pages
_FLOATS_AT_ONCE = 10  # LaTeX holds back only so many floats
_WRAPPED_WIDTH = 9  # of a column whose heading wraps
_COLUMN_SLACK = 10  # points that a float leaves free in its column, as its width is an estimate


def latex_line(line: Line, printer: LatexPrinter) -> str:
    def latex(piece: Line) -> str:
        if isinstance(piece, str):
            return r"\par\vspace{3pt}" if piece == NEW_LINE else spaced(piece, escaped(piece))
        if isinstance(piece, Math):
            return rf"$\displaystyle {piece.latex}$"
        if isinstance(piece, InequalityChain) or (piece.is_Relational and not isinstance(piece, sympy.Eq)):
            text = printer.flat(piece)
            return f"${{{text}}}$" if width_of(text) < unbroken_width(printer.room) else f"${text}$"
        if piece.is_Symbol:
            return f"${printer.math(piece)}$"
        return rf"$\displaystyle {_with_unbroken_brackets(printer.math(piece), printer.room)}$"

    return "".join(map(latex, pieces(line)))


def _with_unbroken_brackets(latex: str, room: float) -> str:
    """Braces keep TeX from breaking a line inside a short bracket."""
    if width_of(latex) <= room:
        return latex

    def braced(match: re.Match[str]) -> str:
        content = match[0]
        return f"{{{content}}}" if " " in content and width_of(content) < room - _BESIDE_BRACKET else content

    return SHORT_BRACKET.sub(braced, latex)


def latex_block(block: Block, layout: Layout) -> str:
    """A picture's `name` must be that of its file."""
    running = layout.narrowest.printer(_TEXT_SHARE, NORMAL)
    if isinstance(block, Heading):
        return section(latex_line(block.text, layout.printer(_HEADING_SHARE, NORMAL)), block.level)
    if isinstance(block, Paragraph):
        latex = latex_line(block.line, running)
        return paragraph(latex) + (r"\nopagebreak" if latex.endswith((":", "where")) else "")
    if isinstance(block, DisplayedEquation):
        return r"\noindent" + layout.either(partial(_equation, block))
    caption = latex_line(block.caption, running)
    if isinstance(block, Picture):
        graphic = rf"\includegraphics[width=\linewidth,height=0.88\textheight,keepaspectratio]{{{block.name}}}"
        return layout.figure(graphic, caption, block.is_tall, is_wide=True)
    if isinstance(block, Tree):
        return tree_picture(block, caption, layout) or latex_block(block.as_grid(), layout)
    return _grid(block, caption, layout)


def _equation(block: DisplayedEquation, layout: Layout) -> str:
    """On one line; or else on aligned lines; or else as a paragraph that TeX breaks."""
    printer = layout.printer(1, NORMAL)
    printer.room -= _NUMBER_WIDTH
    left_sides = block.left.args if isinstance(block.left, sympy.Eq) else [block.left]
    name, *meanings = map(printer.math, left_sides)
    line = " = ".join([name, *meanings, printer.math(block.right)])
    if width_of(line) <= printer.room:
        return f"\\begin{{equation}}\n{line}\n\\end{{equation}}"
    taken = min(width_of(name), _LONGEST_NAME) + RELATION_WIDTH
    right = printer.narrower(block.right, taken)
    sides = [lines_of(side, printer.room - taken, SLACK) for side in (*meanings, right)]
    rows = []
    for lines in filter(None, sides):
        rows.append("={}& " + lines[0])
        rows += ["& " + line for line in lines[1:]]
    if None in sides or len(rows) > _MOST_EQUATION_LINES:
        right = _with_unbroken_brackets(printer.narrower(block.right, _HANGING_INDENT), printer.room)
        formula = " = ".join([name, *meanings, right])
        shape = rf"\rightskip=2.5em plus 1fil\hangindent={_HANGING_INDENT}em"
        number = r"\nobreak\hfill\rlap{\makebox[2.5em][r]{\refstepcounter{equation}(\theequation)}}"
        return paragraph(rf"{shape} $\displaystyle {formula}${number}")
    if width_of(name) > _LONGEST_NAME:
        rows.insert(0, rf"&\hspace{{-{RELATION_WIDTH}em}}{name}")
        name = ""
    body = " \\\\\n".join(rows)
    return f"\\begin{{equation}}\\begin{{aligned}}\n{name} {body}\n\\end{{aligned}}\\end{{equation}}"


def _grid(grid: Grid, caption: str, layout: Layout) -> str:
    cells_layout = replace(layout, two_column=False) if grid.is_whole else layout
    shares = _with_room_for_words(grid, grid.shares or _shares_by_length(grid), cells_layout.narrowest)

    def cell(line: Line, share: float, within: Layout) -> str:
        return latex_line(line, within.printer(share))

    def parts(row: Sequence[Line]) -> list[list[str]]:
        """The row, or the several rows that it takes if it is too long for a page."""
        cells = list(zip(row, shares, strict=True))
        narrow = cells_layout.narrowest
        texts = [cell(line, share, narrow) for line, share in cells]
        found = within_a_page(texts, [narrow.printer(share).room for share in shares])
        if len(found) > 1 or narrow is cells_layout:
            return found
        return [[cells_layout.either(partial(cell, line, share), share) for line, share in cells]]

    (header, *_), *rows = map(parts, (grid.header, *grid.rows))
    if grid.is_whole:
        return layout.whole_table(caption, header, shares, [" & ".join(part) + r" \\" for row in rows for part in row])
    between = _between_rows(rows, shares, grid.is_dense, layout)
    return layout.table(caption, header, shares, rows or [[[""] * len(header)]], between)


def _between_rows(rows: list[list[list[str]]], shares: Sequence[float], is_dense: bool, layout: Layout) -> str:
    """A rule, some space or nothing: the taller the rows, the more it takes to tell them apart."""
    if not is_dense:
        return RULE
    rooms = [layout.printer(share).room for share in shares]
    wrapping = 0
    for first_part, *_ in rows:
        wrapping += any(width_of(text) > room for text, room in zip(first_part, rooms, strict=True))
    if layout.two_column and 2 * wrapping > len(rows):
        return RULE
    return SPACE if wrapping or r"\sqrt" in str(rows) else ""


def _with_room_for_words(grid: Grid, shares: Sequence[float], layout: Layout) -> Sequence[float]:
    """Each column must hold its longest word or name. The others give up what that takes, if they can."""

    def widest(piece: Line) -> float:
        if isinstance(piece, str):
            return max((width_of(word[:LONGEST_WORD]) for word in piece.split()), default=0)
        names = () if isinstance(piece, Math) else piece.atoms(sympy.Symbol)
        beside = 0 if isinstance(piece, sympy.Symbol) else 2  # a factor and a sign
        return max((width_of(name_in(layout.notation, name.name)) + beside for name in names), default=0)

    needs = []
    for column in zip(grid.header, *grid.rows, strict=True):
        ems = max(map(widest, pieces(list(column))), default=0)
        needs.append((SMALL * ems + _CELL_MARGINS) / layout.width)
    lacking = fsum(max(need - share, 0) for need, share in zip(needs, shares, strict=True))
    spare = 1 - fsum(map(min, needs, shares))
    if not 0 < lacking <= spare:
        return shares
    return [need + max(share - need, 0) * (1 - lacking / spare) for need, share in zip(needs, shares, strict=True)]


def _shares_by_length(grid: Grid) -> list[float]:
    """A column needs room for its longest word, and gets more as its cells are longer."""
    needs = []
    for heading, *cells in zip(grid.header, *grid.rows, strict=True):
        texts = [plain(cell) for cell in cells]
        words = " ".join([plain(heading), *texts]).split()
        longest_word = min(max(map(len, words), default=1), LONGEST_WORD)
        longest_text = min(max(map(len, texts), default=0), _LINE_CHARACTERS)
        needs.append(_MARGIN_CHARACTERS + max(longest_word, longest_text * _TEXT_WEIGHT))
    return [need / max(fsum(needs), _LINE_CHARACTERS) for need in needs]


def table_for_input(grid: Grid, notation: Notation = PLAIN) -> str:
    """A table of numbers for a class of one or two columns: floats, which span the page if a column is too narrow."""
    printer = Layout(True, notation).printer()
    header, *rows = ([latex_line(cell, printer) for cell in row] for row in (grid.header, *grid.rows))
    columns, points = "", []
    for column in zip(header, *rows, strict=True):
        ems = max(map(width_of, column))
        if ems > _WRAPPED_WIDTH and "$" not in column[0]:  # an expression in a heading may wrap; a number may not
            ems = _WRAPPED_WIDTH
            columns += rf">{{\raggedleft\arraybackslash}}b{{{_WRAPPED_WIDTH}em}}"
        else:
            columns += "r"
        points.append(SMALL * ems + 2 * PADDING)
    width = fsum(points)
    kind, place = ("table", "htbp") if width <= COLUMN - _COLUMN_SLACK else ("table*", "tp")
    size = r"\small" if width <= NARROW_PAGE else r"\scriptsize"
    floats: list[str] = []
    for start in range(0, len(rows) or 1, _ROWS_IN_FLOAT):
        caption = r"\addtocounter{table}{-1}\caption[]{continued}" if start else ""
        lines = [
            rf"\begin{{{kind}}}[{place}]\centering{size}\setlength{{\tabcolsep}}{{{PADDING}pt}}",
            caption or rf"\caption{{{latex_line(grid.caption, printer)}}}",
            rf"\smallskip\begin{{tabular}}{{{columns}}}",
            rf"\toprule {' & '.join(header)} \\ \midrule",
            *(" & ".join(row) + r" \\" for row in rows[start : start + _ROWS_IN_FLOAT]),
            rf"\bottomrule\end{{tabular}}\end{{{kind}}}",
        ]
        if (len(floats) + 1) % _FLOATS_AT_ONCE == 0:
            lines.append(r"\clearpage")
        floats.append("\n".join(lines) + "\n")
    return for_input("".join(floats))
