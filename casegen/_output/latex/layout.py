"""Page furniture: the document around the tables, and tables that fit one- or two-column text."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from casegen._base.writing import MARK
from casegen._output.content.notation import PLAIN, Notation
from casegen._output.latex.math import LatexPrinter
from casegen._output.latex.text import escaped
from casegen._output.latex.widths import SLACK, terms_of, width_of

PAGE, NARROW_PAGE, COLUMN = 468, 345, 229  # points of text: our own, the least that journals use, and one of two
SMALL, NORMAL = 9.25, 10.0  # points to an em
PADDING = 4  # points on either side of a cell
_BREAKS = r"\raggedright\lineskiplimit=4pt\lineskip=4pt\binoppenalty=100\relpenalty=500\hyphenpenalty=800 "
_COLUMN_GAP = 18  # points
_MOST_LINES = 6  # full lines in a cell, after which it goes on in a further row
_LONG_CHARACTERS, _LONG_LINES = 400, 3  # a paragraph of a cell is cut between its terms only if it exceeds both
# Points that must be left on a page, or else the next one is begun.
_TABLE_START, _TABLE_LINE = 90, 30  # for a table's caption and header, and for each full line of its first row
_MOST_TABLE_START = 330  # about half a page, so that no more than that is left empty
_SECTION_START, _SUBSECTION_START = 160, 130  # for a heading and the start of what follows it
RULE, SPACE = r"\specialrule{0.2pt}{3pt}{3pt}", r"\addlinespace[2.5pt]"  # between rows


@dataclass(frozen=True)
class Layout:
    """Formulas are broken to fill our own page or column.

    A layout that `is_flexible` is for files that users input: what would not fit a narrower page is written twice,
    and TeX chooses.
    """

    two_column: bool = False
    notation: Notation = PLAIN
    is_flexible: bool = False
    page: int = PAGE

    @property
    def width(self) -> int:
        return COLUMN if self.two_column else self.page

    @property
    def narrowest(self) -> "Layout":
        return replace(self, page=NARROW_PAGE, is_flexible=False) if self.is_flexible else self

    def printer(self, share: float = 1, em: float = SMALL) -> LatexPrinter:
        """For a cell that takes `share` of the line."""
        return LatexPrinter((share * self.width - 2 * PADDING) / em - SLACK, self.notation)

    def either(self, write: Callable[["Layout"], str], share: float = 1) -> str:
        """What `write` makes for the width that a paragraph or a cell turns out to have."""
        wide = write(self)
        narrow = write(self.narrowest) if self.is_flexible and not self.two_column else wide
        least = int(share * self.width) - 2 * PADDING - 1
        # Without \relax, TeX would test the width before it has begun the cell.
        return wide if wide == narrow else rf"\relax\ifdim\linewidth<{least}pt {narrow}\else {wide}\fi{{}}"

    def document(self, title: str, body: Iterable[str], graphics: bool = False) -> str:
        options = "10pt,a4paper,twocolumn" if self.two_column else "10pt,a4paper"
        packages = "amsmath,amssymb,array,booktabs,longtable" + (",graphicx" if graphics else "")
        size = f"textwidth={PAGE}pt"
        if self.two_column:
            size = f"textwidth={2 * COLUMN + _COLUMN_GAP}pt,columnsep={_COLUMN_GAP}pt"
        lines = [
            f"% {MARK}. Do not edit: change the input and generate again.",
            rf"\documentclass[{options}]{{article}}",
            r"\usepackage[T1]{fontenc}",
            r"\usepackage{lmodern}",
            rf"\usepackage{{{packages}}}",
            rf"\usepackage[{size},textheight=690pt]{{geometry}}",
            r"\setlength{\parindent}{0pt}",
            r"\setlength{\parskip}{6pt plus 2pt}",
            r"\raggedbottom",
            r"\begin{document}",
            rf"{{\raggedright\Large\bfseries {escaped(title)}\par}}",
            *body,
            r"\end{document}",
        ]
        return "\n".join(lines) + "\n"

    def table(
        self,
        caption: str,
        header: Sequence[str],
        shares: Sequence[float],
        rows: Sequence[list[list[str]]],
        between: str,
    ) -> str:
        """One that breaks across pages. Each row comes in parts, between which it may break too."""
        columns, head = _columns(shares), rf"\toprule {_line(header)} \midrule"
        if self.two_column:
            body = _stacked_rows(columns, head, rows, between)
            return _small(rf"\par\medskip{captioned('table', caption)}\nobreak" + f"\n{body}\n" + r"\medskip")
        texts = ["\n".join(map(_line, row)) for row in rows]
        if not between:
            for position in range(len(rows)):
                if position < 2 or len(rows) - 3 <= position < len(rows) - 1:
                    texts[position] += "*"  # forbids a page break, which would leave one or two rows on their own
        caption_row = rf"\caption{{{caption}}} \\ " if caption else ""
        lines = [
            room_for(self._points_to_start(rows[0][0], shares))
            + rf"\setlength{{\LTcapwidth}}{{\linewidth}}\begin{{longtable}}{{{columns}}}",
            rf"{caption_row}{head} \endfirsthead",
            rf"{head} \endhead",
            r"\bottomrule \endlastfoot",
            (f"\n{between}\n" if between else "\n").join(texts),
            r"\end{longtable}" + ("" if caption else r"\addtocounter{table}{-1}"),
        ]
        return _small("\n".join(lines))

    def _points_to_start(self, first_row: Sequence[str], shares: Sequence[float]) -> int:
        """An estimate of the height of a table, down to the end of its first row."""
        cells = zip(first_row, shares, strict=True)
        wrapped_lines = max(width_of(cell) / self.printer(share).room for cell, share in cells)
        stacked_lines = "".join(first_row).count("\\\\") / 2
        return min(_TABLE_START + _TABLE_LINE * int(wrapped_lines + stacked_lines), _MOST_TABLE_START)

    def whole_table(self, caption: str, header: Sequence[str], shares: Sequence[float], rows: Sequence[str]) -> str:
        """One that stays on a page, and spans both columns."""
        lines = [rf"\begin{{tabular}}{{{_columns(shares)}}}", rf"\toprule {_line(header)} \midrule", *rows]
        body = "\n".join([captioned("table", caption), *lines, r"\bottomrule\end{tabular}"])
        return f"\\begin{{table*}}[tp]{_small(body)}\\end{{table*}}\n" if self.two_column else unbroken(body)

    def figure(self, body: str, caption: str, is_tall: bool, is_wide: bool) -> str:
        """A tall one floats to a page or a column of its own, and a wide one over both columns."""
        if self.two_column and is_wide:
            return f"\\begin{{figure*}}[tp]\\small\\centering\n{body}\n\\caption{{{caption}}}\\end{{figure*}}\n"
        if is_tall:
            return f"\\begin{{figure}}[p]\\small\\centering\n{body}\n\\caption{{{caption}}}\\end{{figure}}\n"
        return unbroken(rf"\centering {body}\par\medskip{captioned('figure', caption)}")


def _stacked_rows(columns: str, head: str, rows: Sequence[list[list[str]]], between: str) -> str:
    """A longtable cannot stand in two columns, so there each row is a tabular of its own."""
    boxes: list[str] = []
    for row in rows:
        boxes += map(_line, row)
        if row is not rows[-1]:
            boxes[-1] += between
    boxes[0] = f"{head} {boxes[0]}"
    boxes[-1] += r" \bottomrule"
    lines = []
    for position, box in enumerate(boxes):
        penalty = r"\nobreak" if position in (0, len(boxes) - 2) else r"\penalty0"  # no row alone at either end
        lines.append(rf"\hbox{{\begin{{tabular}}{{{columns}}}{box}\end{{tabular}}}}\nointerlineskip{penalty}")
    return "\n".join(lines)


def _columns(shares: Sequence[float]) -> str:
    """Each share is rounded down to three decimals, so that together they never exceed the line."""
    return "".join(
        rf">{{{_BREAKS}\arraybackslash}}p{{\dimexpr{int(share * 1000) / 1000}\linewidth-2\tabcolsep\relax}}"
        for share in shares
    )


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _small(latex: str) -> str:
    settings = rf"\small\setlength{{\tabcolsep}}{{{PADDING}pt}}\setlength{{\parskip}}{{0pt}}"
    return f"\\par\\begingroup{settings}\n{latex}\n\\endgroup\n"


def unbroken(latex: str) -> str:
    """It stays where it is, and on one page. A float would upset the longtables around it."""
    return _small(r"\bigskip\noindent\begin{minipage}{\linewidth}" + f"\n{latex}\n" + r"\end{minipage}\par\bigskip")


def captioned(kind: str, caption: str) -> str:
    """The caption of a "table" or a "figure" that does not float."""
    if not caption:
        return ""
    label = rf"\refstepcounter{{{kind}}}\{kind}name~\the{kind}"
    return rf"{{\centering\interlinepenalty=10000 {label}: {caption}\par}}\nobreak\smallskip"


def within_a_page(row: Sequence[str], rooms: Sequence[float]) -> list[list[str]]:
    """A row cannot break across pages, so a very long formula goes on in further rows."""
    cells = []
    for cell, room in zip(row, rooms, strict=True):
        chunks, length = [""], 0.0
        for part in _parts_of(cell, room):
            if length > _MOST_LINES * room:
                is_in_math = len(re.findall(r"(?<!\\)\$", chunks[-1])) % 2
                if is_in_math:
                    chunks[-1] += "$"
                chunks.append(r"$\displaystyle {}" if is_in_math else "")
                length = 0
            chunks[-1] += part
            stacked_width = width_of(part) * (1 + part.count("\\\\"))
            least = room / 2 if part.startswith(r"\par") else 0  # a paragraph starts a line, however short it is
            length += max(stacked_width, least)
        cells.append(chunks)
    return [list(part) for part in zip_longest(*cells, fillvalue="")]


def _parts_of(cell: str, room: float) -> Iterator[str]:
    """Its paragraphs, and the terms of those that are long."""
    for text in re.split(r"(?=\\par\\vspace)", cell):
        is_long = len(text) > _LONG_CHARACTERS and width_of(text) > _LONG_LINES * room
        yield from terms_of(text) if is_long else [text]


def room_for(points: int) -> str:
    """Start a new page unless this much is left. A longtable that starts lower overfills its page."""
    return rf"\par\penalty0 \ifdim\dimexpr\pagegoal-\pagetotal\relax<{points}pt \newpage\fi"


def for_input(latex: str) -> str:
    """A file for \\input into the user's own document."""
    packages = "amsmath, amssymb" if r"\mathbb" in latex else "amsmath"
    return f"% {MARK}. It needs the packages {packages}, array, booktabs and longtable.\n{latex}"


def paragraph(latex: str) -> str:
    return rf"\par{{{_BREAKS}{latex}\par}}"


def section(title: str, level: int = 0) -> str:
    points = _SUBSECTION_START if level else _SECTION_START
    return room_for(points) + rf"\{'sub' * level}section*{{\raggedright\boldmath {title}}}"
