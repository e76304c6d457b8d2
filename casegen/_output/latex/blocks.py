"""Blocks in LaTeX."""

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
    NORMAL,
    RULE,
    SMALL,
    SPACE,
    Layout,
    for_input,
    paragraph,
    section,
    within_a_page,
)
from casegen._output.latex.math import LatexPrinter
from casegen._output.latex.text import escaped, name_in
from casegen._output.latex.tree import tree_picture
from casegen._output.latex.widths import SHORT_BRACKET, lines_of, width_of

_MOST_EQUATION_LINES = 12
_ROWS_IN_FLOAT = 40


def latex_line(line: Line, printer: LatexPrinter) -> str:
    def latex(piece: Line) -> str:
        if isinstance(piece, str):
            return r"\par\vspace{3pt}" if piece == NEW_LINE else spaced(piece, escaped(piece))
        if isinstance(piece, Math):
            return rf"$\displaystyle {piece.latex}$"
        if isinstance(piece, InequalityChain) or (piece.is_Relational and not isinstance(piece, sympy.Eq)):
            text = printer.flat(piece)
            return f"${{{text}}}$" if width_of(text) < min(printer.room - 0.5, 16) else f"${text}$"
        if piece.is_Symbol:
            return f"${printer.math(piece)}$"
        return rf"$\displaystyle {_tied(printer.math(piece), printer.room)}$"

    return "".join(map(latex, pieces(line)))


def _tied(latex: str, room: float) -> str:
    """Braces keep TeX from breaking a line inside a short bracket."""
    if width_of(latex) <= room:
        return latex
    return SHORT_BRACKET.sub(lambda m: f"{{{m[0]}}}" if " " in m[0] and width_of(m[0]) < room - 6 else m[0], latex)


def latex_block(block: Block, layout: Layout) -> str:
    """A picture's `name` must be that of its file."""
    running = layout.narrowest.printer(0.95, NORMAL)
    if isinstance(block, Heading):
        return section(latex_line(block.text, layout.printer(0.6, NORMAL)), block.level)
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
    printer = layout.printer(1, NORMAL)
    printer.room -= 2.2  # for its number
    name, *meanings = map(printer.math, block.left.args if isinstance(block.left, sympy.Eq) else [block.left])
    if width_of(line := " = ".join([name, *meanings, printer.math(block.right)])) <= printer.room:
        return f"\\begin{{equation}}\n{line}\n\\end{{equation}}"
    taken = min(width_of(name), 4) + 1.4
    sides = [lines_of(side, printer.room - taken, 0.3) for side in (*meanings, printer.narrower(block.right, taken))]
    if None in sides or sum(len(side or ()) for side in sides) > _MOST_EQUATION_LINES:
        formula = " = ".join([name, *meanings, _tied(printer.narrower(block.right, 2), printer.room)])
        number = r"\nobreak\hfill\rlap{\makebox[2.5em][r]{\refstepcounter{equation}(\theequation)}}"
        return paragraph(rf"\rightskip=2.5em plus 1fil\hangindent=2em $\displaystyle {formula}${number}")
    rows = [("& " if k else "={}& ") + line for side in sides for k, line in enumerate(side or ())]
    if width_of(name) > 4:  # a long name has a line of its own
        rows.insert(0, rf"&\hspace{{-1.4em}}{name}")
        name = ""
    body = " \\\\\n".join(rows)
    return f"\\begin{{equation}}\\begin{{aligned}}\n{name} {body}\n\\end{{aligned}}\\end{{equation}}"


def _grid(grid: Grid, caption: str, layout: Layout) -> str:
    cells_layout = replace(layout, two_column=False) if grid.is_whole else layout
    shares = _with_room_for_words(grid, grid.shares or _shares(grid), cells_layout.narrowest)

    def cell(line: Line, share: float, within: Layout) -> str:
        return latex_line(line, within.printer(share))

    def parts(row: Sequence[Line]) -> list[list[str]]:
        cells = list(zip(row, shares, strict=True))
        narrow = cells_layout.narrowest
        found = within_a_page([cell(*each, narrow) for each in cells], [narrow.printer(s).room for s in shares])
        if len(found) > 1 or narrow is cells_layout:
            return found
        return [[cells_layout.either(partial(cell, line, share), share) for line, share in cells]]

    (header, *_), *rows = map(parts, (grid.header, *grid.rows))
    if grid.is_whole:
        return layout.whole_table(caption, header, shares, [" & ".join(part) + r" \\" for row in rows for part in row])
    rooms = [layout.printer(share).room for share in shares]
    wrapping = sum(any(width_of(text) > room for text, room in zip(row[0], rooms, strict=True)) for row in rows)
    between = SPACE if wrapping or r"\sqrt" in str(rows) else ""
    if not grid.is_dense or (layout.two_column and 2 * wrapping > len(rows)):
        between = RULE
    return layout.table(caption, header, shares, rows or [[[""] * len(header)]], between)


def _with_room_for_words(grid: Grid, shares: Sequence[float], layout: Layout) -> Sequence[float]:
    """Each column must hold its longest word or name. The others give up what that takes, if they can."""

    def widest(piece: Line) -> float:
        if isinstance(piece, str):
            return max((width_of(word[:18]) for word in piece.split()), default=0)
        names = () if isinstance(piece, Math) else piece.atoms(sympy.Symbol)
        beside = 0 if isinstance(piece, sympy.Symbol) else 2  # a factor and a sign
        return max((width_of(name_in(layout.notation, name.name)) + beside for name in names), default=0)

    columns = zip(grid.header, *grid.rows, strict=True)
    needs = [(SMALL * max(map(widest, pieces(list(column))), default=0) + 9) / layout.width for column in columns]
    lacking = fsum(max(need - share, 0) for need, share in zip(needs, shares, strict=True))
    spare = 1 - fsum(map(min, needs, shares))
    if not 0 < lacking <= spare:
        return shares
    return [need + max(share - need, 0) * (1 - lacking / spare) for need, share in zip(needs, shares, strict=True)]


def _shares(grid: Grid) -> list[float]:
    """A column needs room for its longest word, and gets more as its cells are longer."""
    needs = []
    for heading, *cells in zip(grid.header, *grid.rows, strict=True):
        texts = [plain(cell) for cell in cells]
        word = max((min(len(word), 18) for text in (plain(heading), *texts) for word in text.split()), default=1)
        needs.append(2.5 + max(word, min(max(map(len, texts), default=0), 60) * 0.6))
    return [need / max(fsum(needs), 60) for need in needs]


def table_for_input(grid: Grid, notation: Notation = PLAIN) -> str:
    """A table of numbers for a class of one or two columns: floats, which span the page if a column is too narrow."""
    printer = Layout(True, notation).printer()
    header, *rows = ([latex_line(cell, printer) for cell in row] for row in (grid.header, *grid.rows))
    widths = [max(map(width_of, column)) for column in zip(header, *rows, strict=True)]
    # An expression in a heading may wrap; a number may not.
    wraps = [width > 9 and r"$" not in heading for width, heading in zip(widths, header, strict=True)]
    columns = "".join(r">{\raggedleft\arraybackslash}b{9em}" if wrap else "r" for wrap in wraps)
    width = fsum(SMALL * (9 if wrap else each) + 8 for each, wrap in zip(widths, wraps, strict=True))
    kind, place = ("table", "htbp") if width <= COLUMN - 10 else ("table*", "tp")
    size = r"\small" if width <= 345 else r"\scriptsize"
    floats: list[str] = []
    for start in range(0, len(rows) or 1, _ROWS_IN_FLOAT):
        caption = r"\addtocounter{table}{-1}\caption[]{continued}" if start else ""
        lines = [
            rf"\begin{{{kind}}}[{place}]\centering{size}\setlength{{\tabcolsep}}{{4pt}}",
            caption or rf"\caption{{{latex_line(grid.caption, printer)}}}",
            rf"\smallskip\begin{{tabular}}{{{columns}}}",
            rf"\toprule {' & '.join(header)} \\ \midrule",
            *(" & ".join(row) + r" \\" for row in rows[start : start + _ROWS_IN_FLOAT]),
            rf"\bottomrule\end{{tabular}}\end{{{kind}}}",
        ]
        if len(floats) % 10 == 9:  # LaTeX holds back only so many floats
            lines.append(r"\clearpage")
        floats.append("\n".join(lines) + "\n")
    return for_input("".join(floats))
