"""Blocks as text for the terminal, and as Markdown."""

from casegen._output.content.blocks import (
    Block,
    DisplayedEquation,
    Grid,
    Heading,
    Line,
    Math,
    Paragraph,
    Picture,
    Tree,
    equation,
    pieces,
)
from casegen._output.content.notation import Notation
from casegen._output.content.plain import plain, spaced
from casegen._output.text.markdown import markdown_latex, markdown_math, markdown_table, markdown_text
from casegen._output.text.tables import REPORT_WIDTH, aligned, wrapped

_WIDEST_TABLE = REPORT_WIDTH + 10  # columns read better than a list, so they may run a little over
_SHORT_CELL = 25  # characters; a table of such cells, as one of numbers is, keeps its columns however wide


def _simplified(block: Block) -> Heading | Paragraph | Grid:
    if isinstance(block, DisplayedEquation):
        return Paragraph(equation(block.left, block.right))
    if isinstance(block, Picture):
        return Paragraph(block.caption)
    return block.as_grid() if isinstance(block, Tree) else block


def text_block(block: Block, notation: Notation) -> str:
    block = _simplified(block)
    if isinstance(block, Heading):
        text = plain(block.text, notation)
        if block.level >= 1:
            return text
        rule = "=" if block.level < 0 else "-"
        return f"{text}\n{rule * min(len(text), REPORT_WIDTH)}"
    if isinstance(block, Paragraph):
        return "\n".join(wrapped(plain(block.line, notation), REPORT_WIDTH, "  "))
    header, *rows = ([plain(cell, notation) for cell in row] for row in (block.header, *block.rows))
    lines = aligned([header, *rows])
    is_too_wide = max(map(len, lines)) > _WIDEST_TABLE
    if is_too_wide and any(len(cell) > _SHORT_CELL for row in rows for cell in row):
        lines = _as_list(header, rows)
    return "\n".join([*wrapped(plain(block.caption, notation), REPORT_WIDTH, "  "), *lines])


def _as_list(header: list[str], rows: list[list[str]]) -> list[str]:
    """Each row's first cell, and under it the others with their headings."""
    lines = []
    for first, *cells in rows:
        lines += wrapped(first, REPORT_WIDTH, "  ")
        for name, cell in zip(header[1:], cells, strict=True):
            if cell:
                lines += wrapped(f"    {name}: {cell}", REPORT_WIDTH, " " * 8)
    return lines


def markdown_block(block: Block, notation: Notation) -> str:
    def markdown(piece: Line) -> str:
        if isinstance(piece, str):
            return spaced(piece, markdown_text(piece))
        return markdown_latex(piece.latex) if isinstance(piece, Math) else markdown_math(piece, notation)

    def line(given: Line) -> str:
        return "".join(map(markdown, pieces(given)))

    block = _simplified(block)
    if isinstance(block, Heading):
        return f"{'#' * (block.level + 2)} {line(block.text)}"
    if isinstance(block, Paragraph):
        return line(block.line)
    table = markdown_table([[line(cell) for cell in row] for row in (block.header, *block.rows)]).rstrip()
    return f"{line(block.caption)}\n\n{table}" if block.caption else table
