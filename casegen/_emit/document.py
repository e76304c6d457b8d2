"""A report, written once, for the terminal, for Markdown and for LaTeX."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import fsum
from typing import Any

import sympy

from casegen._base.errors import require_choice
from casegen._emit.formats import aligned, formula_text, markdown_math, markdown_table, markdown_text, wrapped
from casegen._emit.latex_layout import Layout, paragraph, section
from casegen._emit.latex_math import LatexPrinter, width_of
from casegen._emit.latex_text import escaped

Line = Any  # text, a SymPy object, or a list of these that run together
_WIDTH = 110
_ASCII = str.maketrans({"≤": "<=", "–": "-", "±": "+-"})  # any Windows console can print these


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 0


@dataclass(frozen=True)
class Paragraph:
    line: Line


@dataclass(frozen=True)
class Grid:
    """A table. The `shares` of the line that its columns take in LaTeX follow from the cells, unless given."""

    header: Sequence[Line]
    rows: Sequence[Sequence[Line]]
    caption: Line = ""
    shares: Sequence[float] = ()
    is_dense: bool = False  # its rows are single lines, so they need no space between them


@dataclass(frozen=True)
class Indent:
    depth: int


@dataclass
class Document:
    title: str
    blocks: list[Heading | Paragraph | Grid] = field(default_factory=list)

    def say(self, *pieces: Line) -> None:
        self.blocks.append(Paragraph(list(pieces)))

    def format(self, style: str) -> str:
        require_choice(style, ("text", "markdown", "latex"), "format")
        if style == "latex":
            return Layout().document(self.title, [latex_block(block, Layout()) for block in self.blocks])
        blocks = [Heading(self.title, -1)] * bool(self.title) + self.blocks
        return "\n\n".join(map(_markdown_block if style == "markdown" else _text_block, blocks)) + "\n"


def joined(items: Iterable[Line], separator: Line = ", ") -> list[Line]:
    return [piece for item in items for piece in (separator, item)][1:]


def equation(left: sympy.Basic | str, right: sympy.Expr | None) -> Line:
    left = sympy.Symbol(left) if isinstance(left, str) and left.isidentifier() else left
    if right is None:
        return [left, " is undefined"]
    return [left, " = ", right] if isinstance(left, str) else _unchecked_equation(left, right)


def _unchecked_equation(left: sympy.Basic, right: sympy.Basic) -> sympy.Basic:
    return sympy.Basic.__new__(sympy.Eq, left, right)


def _pieces(line: Line) -> list[Any]:
    return [piece for part in line for piece in _pieces(part)] if isinstance(line, list) else [line]


def plain(line: Line) -> str:
    def text(piece: Any) -> str:
        if isinstance(piece, Indent):
            return "  " * piece.depth
        if isinstance(piece, sympy.Eq):
            return f"{formula_text(piece.lhs)} = {formula_text(piece.rhs)}"
        return piece.translate(_ASCII) if isinstance(piece, str) else formula_text(piece)

    return "".join(map(text, _pieces(line)))


def _text_block(block: Heading | Paragraph | Grid) -> str:
    if isinstance(block, Heading):
        return (
            block.text + f"\n{'=-'[block.level + 1] * min(len(block.text), _WIDTH)}" if block.level < 1 else block.text
        )
    if isinstance(block, Paragraph):
        return "\n".join(wrapped(plain(block.line), _WIDTH, "  "))
    header, *rows = ([plain(cell) for cell in row] for row in (block.header, *block.rows))
    lines = aligned([header, *rows])
    if max(map(len, lines)) > _WIDTH + 10 and any(len(cell) > 25 for row in rows for cell in row):
        lines = []
        for first, *cells in rows:
            lines += wrapped(first, _WIDTH, "  ")
            for name, cell in zip(header[1:], cells, strict=True):
                lines += wrapped(f"    {name}: {cell}", _WIDTH, " " * 8) * bool(cell)
    return "\n".join([*wrapped(plain(block.caption), _WIDTH, "  "), *lines])


def _spaced(text: str, converted: str) -> str:
    """`converted`, with the spaces at the ends of `text` that conversion dropped."""
    return " " * text.startswith(" ") + converted + " " * (text.endswith(" ") and bool(converted))


def _markdown_line(line: Line) -> str:
    return "".join(_spaced(p, markdown_text(p)) if isinstance(p, str) else markdown_math(p) for p in _pieces(line))


def _markdown_block(block: Heading | Paragraph | Grid) -> str:
    if isinstance(block, Heading):
        return f"{'#' * (block.level + 2)} {markdown_text(block.text)}"
    if isinstance(block, Paragraph):
        return _markdown_line(block.line)
    table = markdown_table([[_markdown_line(cell) for cell in row] for row in (block.header, *block.rows)]).rstrip()
    return f"{_markdown_line(block.caption)}\n\n{table}" if block.caption else table


def latex_line(line: Line, printer: LatexPrinter) -> str:
    def latex(piece: Any) -> str:
        if isinstance(piece, str):
            return _spaced(piece, escaped(piece))
        if isinstance(piece, Indent):
            return r"\makebox[1.1em][l]{$\cdot$}" * piece.depth
        if piece.is_Relational and not isinstance(piece, sympy.Eq):
            text = printer.flat(piece)
            return f"${{{text}}}$" if width_of(text) < min(printer.room, 9) else f"${text}$"
        return rf"$\displaystyle {printer.math(piece)}$"

    return "".join(map(latex, _pieces(line)))


def latex_block(block: Heading | Paragraph | Grid, layout: Layout) -> str:
    if isinstance(block, Heading):
        return section(escaped(block.text), block.level)
    if isinstance(block, Paragraph):
        return paragraph(latex_line(block.line, layout.printer(0.9)))
    shares = block.shares or _shares(block)
    printers = [layout.printer(share) for share in shares]
    header, *rows = (
        [latex_line(cell, printer) for cell, printer in zip(row, printers, strict=True)]
        for row in (block.header, *block.rows)
    )
    return layout.table(latex_line(block.caption, layout.printer(0.7)), header, shares, rows, block.is_dense)


def _shares(grid: Grid) -> list[float]:
    """A column needs room for its longest word, and gets more as its cells are longer."""
    needs = []
    for heading, *cells in zip(grid.header, *grid.rows, strict=True):
        texts = [plain(cell) for cell in cells]
        word = max((min(len(word), 18) for text in (plain(heading), *texts) for word in text.split()), default=1)
        needs.append(2.5 + max(word, min(max(map(len, texts), default=0), 60) * 0.6))
    return [need / max(fsum(needs), 60) for need in needs]
