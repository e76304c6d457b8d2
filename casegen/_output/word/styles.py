"""The look of a Word document: a journal's page, type and table rules."""

from collections.abc import Sequence
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor

LINE = 467  # points, on A4; this fits Letter too
CELL_MARGIN = 5.4  # points, as in Word's own tables
_PAGE_WIDTH, _PAGE_HEIGHT = Mm(210), Mm(297)  # A4
_TOP_MARGIN = Mm(24)
_W = nsdecls("w")
# The size of the type, whether it is bold, and the space before and after, in points.
_STYLES = {
    "Normal": (11, False, 6, 6),
    "Title": (17, True, 0, 10),
    "Heading 1": (13, True, 16, 4),
    "Heading 2": (11, True, 12, 3),
    "Caption": (10, False, 8, 4),
    "Equation": (11, False, 3, 3),
    "Table Text": (10, False, 2, 2),
    "Table Heading": (10, False, 3, 3),
    "After Table": (4, False, 0, 0),
    "Footer": (10, False, 0, 0),
}


def blank_document() -> Any:
    document = docx.Document()
    section = document.sections[0]
    section.page_width, section.page_height = _PAGE_WIDTH, _PAGE_HEIGHT
    section.left_margin = section.right_margin = (_PAGE_WIDTH - Pt(LINE)) // 2
    section.top_margin = section.bottom_margin = _TOP_MARGIN
    for name, (size, is_bold, before, after) in _STYLES.items():
        styles = document.styles
        style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        # The template's theme fonts and its rule under the title would win over what is set here.
        for unwanted in style.element.xpath("w:rPr | w:pPr/w:pBdr"):
            unwanted.getparent().remove(unwanted)
        font, spacing = style.font, style.paragraph_format
        font.name, font.size, font.bold, font.color.rgb = "Times New Roman", Pt(size), is_bold, RGBColor(0, 0, 0)
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    document.styles["Table Heading"].paragraph_format.keep_with_next = True
    for mode in document.settings.element.xpath("w:compat/w:compatSetting[@w:name='compatibilityMode']"):
        mode.set(qn("w:val"), "15")  # or Word opens it in Compatibility Mode
    for key, relation in list(document.part.package.rels.items()):
        if relation.reltype.endswith("/thumbnail"):
            del document.part.package.rels[key]
    footer = section.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    field(footer, "PAGE", "1")
    return document


def field(paragraph: Any, instruction: str, shown: str) -> None:
    """A number that Word keeps up to date."""
    paragraph._p.append(
        parse_xml(f'<w:fldSimple {_W} w:instr="{instruction}"><w:r><w:t>{shown}</w:t></w:r></w:fldSimple>')
    )


def ruled(table: Any, widths: Sequence[float], has_rules: bool, rules_rows: bool = False) -> None:
    """Fix the columns' `widths`, in points. With rules, the first row is a header that repeats on each page."""
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Pt(width)
    for number, line in enumerate(table.rows):
        is_header = has_rules and not number
        for setting in ("cantSplit", "tblHeader") if is_header else ("cantSplit",):
            line._tr.get_or_add_trPr().append(parse_xml(f"<w:{setting} {_W}/>"))
        for cell, width in zip(line.cells, widths, strict=True):
            cell.width = Pt(width)
            if is_header:
                cell._tc.tcPr.append(parse_xml(f"<w:tcBorders {_W}>{_rule('bottom', 4)}</w:tcBorders>"))
            if not has_rules:
                cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.CENTER
    if has_rules:
        between = _rule("insideH", 2, "BFBFBF") if rules_rows else ""
        rules = parse_xml(f"<w:tblBorders {_W}>{_rule('top', 8)}{_rule('bottom', 8)}{between}</w:tblBorders>")
        table._tbl.tblPr.find(qn("w:tblLayout")).addprevious(rules)  # Word insists on the schema's order


def _rule(side: str, eighths: int, colour: str = "000000") -> str:
    return f'<w:{side} w:val="single" w:sz="{eighths}" w:space="0" w:color="{colour}"/>'
