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
from casegen._output.text.tables import aligned, wrapped

_WIDTH = 110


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
        return f"{text}\n{('=' if block.level < 0 else '-') * min(len(text), _WIDTH)}" if block.level < 1 else text
    if isinstance(block, Paragraph):
        return "\n".join(wrapped(plain(block.line, notation), _WIDTH, "  "))
    header, *rows = ([plain(cell, notation) for cell in row] for row in (block.header, *block.rows))
    lines = aligned([header, *rows])
    if max(map(len, lines)) > _WIDTH + 10 and any(len(cell) > 25 for row in rows for cell in row):
        lines = []
        for first, *cells in rows:
            lines += wrapped(first, _WIDTH, "  ")
            for name, cell in zip(header[1:], cells, strict=True):
                lines += wrapped(f"    {name}: {cell}", _WIDTH, " " * 8) if cell else []
    return "\n".join([*wrapped(plain(block.caption, notation), _WIDTH, "  "), *lines])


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
