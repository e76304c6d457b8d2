"""A document for Word, with its own equations, tables and numbered captions."""

import io
import zipfile
from collections import Counter
from collections.abc import Callable
from datetime import datetime
from typing import Any

from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Pt

from casegen._base.errors import shortened
from casegen._base.writing import MARK
from casegen._output.content.blocks import (
    NEW_LINE,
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
from casegen._output.documents.document import Document
from casegen._output.latex.math import portable_latex
from casegen._output.mathml.conversion import Box, box_of, equated
from casegen._output.mathml.line_breaks import lines_of
from casegen._output.programs.results import one_line
from casegen._output.word.equations import omml
from casegen._output.word.styles import CELL_MARGIN, LINE, blank_document, field, ruled

_EM = 12  # points: LibreOffice sets every formula in this size, which is more than Word's
_NUMBER = 34  # points, for the number of an equation
_TALLEST_PICTURE = 480  # points, which leaves room on the page for a caption
_MOST_ROWS_ASIDE = 64  # of a table that is too long for LaTeX's pages, but is still printed here
_FEW_ROWS = 4  # a table this short is kept on one page
_LONGEST_TITLE = 100  # characters in the file's properties, well within the 255 that python-docx allows
_CHARACTER, _CELL_SLACK = 0.47, 0.2  # ems: an average character of text, and a margin for the estimate
_WIDTH_EXPONENT = 0.7  # below 1, so that one very long cell does not squeeze the other wide columns


def word_file(document: Document) -> bytes:
    """A table that LaTeX keeps in a file of its own stands in its place, unless it would fill dozens of pages."""
    writer = _Writer(document)
    for block in document.blocks:
        if isinstance(block, Grid) and block.is_aside and len(block.rows) > _MOST_ROWS_ASIDE:
            block = Paragraph([block.caption, " This table is too long for these pages; casegen derive prints it."])
        writer.add(block)
    return writer.saved()


class _Writer:
    def __init__(self, document: Document) -> None:
        self._notation = document.notation
        self._word = word = blank_document()
        self._counts: Counter[str] = Counter()
        self._boxes: dict[Any, Box] = {}
        # A style is looked up by a slow search, so paragraphs are given its identifier.
        self._styles = {style.name: style.style_id for style in word.styles}
        self._writers: dict[type, Callable[[Any], object]] = {
            Heading: lambda heading: self._say(heading.text, f"Heading {heading.level + 1}"),
            Paragraph: self._paragraph,
            DisplayedEquation: self._equation,
            Grid: self._grid,
            Tree: lambda tree: self._grid(tree.as_grid()),
            Picture: self._picture,
        }
        properties = word.core_properties
        properties.title = shortened(one_line(document.title), _LONGEST_TITLE)
        properties.comments, properties.author, properties.last_modified_by = MARK, "", ""
        properties.created = properties.modified = datetime(2000, 1, 1)  # fixed, so that the bytes are always the same
        if document.title:
            self._say(document.title, "Title")

    def add(self, block: object) -> None:
        self._writers[type(block)](block)

    def saved(self) -> bytes:
        """With fixed dates, and the mark where write_files looks for it. A file that Word has saved loses it."""
        dated, stream = io.BytesIO(), io.BytesIO()
        self._word.save(dated)
        first = ("[Content_Types].xml", "docProps/core.xml")
        with zipfile.ZipFile(dated) as source, zipfile.ZipFile(stream, "w") as target:
            for name in [*first, *sorted(set(source.namelist()) - set(first))]:
                entry = zipfile.ZipInfo(name)
                entry.create_system = 0
                method = zipfile.ZIP_STORED if name == first[1] else zipfile.ZIP_DEFLATED
                target.writestr(entry, source.read(name), method)
        return stream.getvalue()

    def _box(self, piece: Any) -> Box:
        if piece not in self._boxes:
            latex = piece.latex if isinstance(piece, Math) else portable_latex(piece, self._notation)
            self._boxes[piece] = box_of(latex)
        return self._boxes[piece]

    def _styled(self, paragraph: Any, style: str) -> Any:
        paragraph._p.style = self._styles[style]
        return paragraph

    def _say(self, line: Line, style: str) -> Any:
        return self._run_on(self._styled(self._word.add_paragraph(), style), line, LINE)

    def _paragraph(self, paragraph: Paragraph) -> None:
        """One that ends no sentence, such as "where", leads to the equation below it."""
        ending = [piece for piece in pieces(paragraph.line) if piece != ""][-1:]
        is_lead_in = any(isinstance(piece, str) and piece.rstrip().endswith(("where", ":")) for piece in ending)
        self._say(paragraph.line, "Normal").paragraph_format.keep_with_next = is_lead_in or None

    def _run_on(self, paragraph: Any, line: Line, width: float) -> Any:
        """Text and in-line mathematics."""
        for piece in pieces(line):
            if piece == NEW_LINE:
                paragraph.add_run().add_break()
            elif isinstance(piece, str):
                paragraph.add_run("".join(character if character.isprintable() else " " for character in piece))
            else:
                for position, part in enumerate(lines_of(self._box(piece), width / _EM)):
                    if position:
                        paragraph.add_run(" ")  # or Word would join the two
                    paragraph._p.append(parse_xml(_declared(omml(part))))
        return paragraph

    def _display(self, cell: Any, paragraph: Any, formula: Box, width: float, style: str) -> None:
        """A paragraph for each line, since only Word would break a long formula by itself."""
        lines = [formula] if formula.width <= width / _EM else lines_of(formula, width / _EM - 1)
        for position, line in enumerate(lines):
            if position:
                paragraph = self._styled(cell.add_paragraph(), style)
                paragraph.paragraph_format.left_indent = Pt(_EM)
            settings = '<m:oMathParaPr><m:jc m:val="left"/></m:oMathParaPr>'
            paragraph._p.append(parse_xml(_declared(f"<m:oMathPara>{settings}{omml(line)}</m:oMathPara>")))

    def _numbered(self, paragraph: Any, kind: str) -> None:
        self._counts[kind] += 1
        field(paragraph, f"SEQ {kind} \\* ARABIC", str(self._counts[kind]))

    def _caption(self, kind: str, line: Line) -> Any:
        paragraph = self._say(f"{kind} ", "Caption")
        self._numbered(paragraph, kind)
        return self._run_on(paragraph, [". ", line], LINE)

    def _equation(self, equation: DisplayedEquation) -> None:
        """In a table without rules, which is how Word's users put a number beside an equation."""
        table = self._word.add_table(1, 2)
        ruled(table, [LINE - _NUMBER, _NUMBER], has_rules=False)
        formula, number = table.rows[0].cells
        whole = equated(self._box(equation.left), self._box(equation.right))
        width = LINE - _NUMBER - 2 * CELL_MARGIN
        self._display(formula, self._styled(formula.paragraphs[0], "Equation"), whole, width, "Equation")
        paragraph = self._styled(number.paragraphs[0], "Equation")
        paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        paragraph.add_run("(")
        self._numbered(paragraph, "Equation")
        paragraph.add_run(")")

    def _grid(self, grid: Grid) -> None:
        if grid.caption:
            self._caption("Table", grid.caption).paragraph_format.keep_with_next = True
        widths = self._widths(grid)
        table = self._word.add_table(1 + len(grid.rows), len(widths))
        ruled(table, widths, has_rules=True, rules_rows=not grid.is_dense)
        is_kept_whole = grid.is_whole or len(grid.rows) <= _FEW_ROWS
        for number, (cells, lines) in enumerate(zip(table.rows, [grid.header, *grid.rows], strict=True)):
            style = "Table Text" if number else "Table Heading"
            for cell, line, width in zip(cells.cells, lines, widths, strict=True):
                self._cell(cell, line, width - 2 * CELL_MARGIN, style)
                if is_kept_whole and number < len(grid.rows):
                    cell.paragraphs[0].paragraph_format.keep_with_next = True
        self._say("", "After Table")

    def _cell(self, cell: Any, line: Line, width: float, style: str) -> None:
        for position, parts in enumerate(_paragraphs(line)):
            paragraph = self._styled(cell.add_paragraph() if position else cell.paragraphs[0], style)
            if len(parts) == 1 and not isinstance(parts[0], str):
                self._display(cell, paragraph, self._box(parts[0]), width, style)
            else:
                self._run_on(paragraph, parts, width)

    def _widths(self, grid: Grid) -> list[float]:
        """In points. Narrow columns get what their longest cells need, and wide ones share the rest."""

        def needed(parts: list[Any]) -> float:
            ems = sum(_CHARACTER * len(part) if isinstance(part, str) else self._box(part).width for part in parts)
            return _EM * (ems + _CELL_SLACK) + 2 * CELL_MARGIN

        columns = zip(grid.header, *grid.rows, strict=True)
        needs = [max(needed(parts) for cell in column for parts in _paragraphs(cell)) for column in columns]
        if sum(needs) <= LINE:
            return [need * LINE / sum(needs) for need in needs]
        fair = LINE / len(needs)
        left = LINE - sum(need for need in needs if need <= fair)
        weight = sum(need**_WIDTH_EXPONENT for need in needs if need > fair)
        return [need if need <= fair else left * need**_WIDTH_EXPONENT / weight for need in needs]

    def _picture(self, picture: Picture) -> None:
        paragraph = self._word.add_paragraph()
        paragraph.alignment, paragraph.paragraph_format.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
        shape = paragraph.add_run().add_picture(io.BytesIO(picture.render(".png")))
        scale = min(1, Pt(LINE) / shape.width, Pt(_TALLEST_PICTURE) / shape.height)
        shape.width, shape.height = round(shape.width * scale), round(shape.height * scale)
        self._caption("Figure", picture.caption)


def _paragraphs(line: Line) -> list[list[Any]]:
    found: list[list[Any]] = [[]]
    for piece in pieces(line):
        if piece == NEW_LINE:
            found.append([])
        elif piece != "":
            found[-1].append(piece)
    return found


def _declared(xml: str) -> str:
    """With the namespaces declared on its first element."""
    return xml.replace(">", f" {nsdecls('m', 'w')}>", 1)
