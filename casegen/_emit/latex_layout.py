"""Page furniture: the document around the tables, and tables that fit one- or two-column text."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import sympy

from casegen._base.writing import MARK
from casegen._emit.latex_math import LatexPrinter, terms_of, width_of
from casegen._emit.latex_text import escaped, symbol

_BREAKS = r"\raggedright\lineskiplimit=4pt\lineskip=4pt\binoppenalty=100\relpenalty=500\hyphenpenalty=800 "
_MOST_LINES = 6  # of a cell, if they were full


@dataclass(frozen=True)
class Layout:
    """Widths are set for 345 pt of text, the least that one-column journals use, or a 229 pt column."""

    two_column: bool = False

    def printer(self, share: float = 1) -> LatexPrinter:
        """For a column that takes `share` of the line, in small type."""
        return LatexPrinter(share * (229 if self.two_column else 345) / 9.25 - 2)

    def document(self, title: str, body: Iterable[str], graphics: bool = False) -> str:
        packages = "amsmath,array,booktabs,longtable" + ",graphicx" * graphics
        lines = [
            f"% {MARK}. Do not edit: change the input and generate again.",
            rf"\documentclass[10pt,a4paper{',twocolumn' * self.two_column}]{{article}}",
            r"\usepackage[T1]{fontenc}",
            r"\usepackage{lmodern}",
            rf"\usepackage{{{packages}}}",
            r"\usepackage[textwidth=468pt,textheight=690pt]{geometry}",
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
        rows: Sequence[Sequence[str]],
        is_dense: bool = False,
    ) -> str:
        """Each column takes its share of the line. A longtable cannot stand in two columns, so rows stack there."""
        columns = "".join(
            rf">{{{_BREAKS}\arraybackslash}}p{{\dimexpr{int(share * 1000) / 1000}\linewidth-2\tabcolsep\relax}}"
            for share in shares
        )
        head = " & ".join(header) + r" \\"
        rooms = [self.printer(share).room for share in shares]
        lines = ["\n".join(" & ".join(part) + r" \\" for part in _within_a_page(row, rooms)) for row in rows]
        if self.two_column:
            lines = [part for line in lines for part in line.split("\n")]
            boxes = [rf"\toprule {head} \midrule {lines[0]}", *lines[1:]]
            boxes[-1] += r" \bottomrule"
            title = rf"\refstepcounter{{table}}{{{_BREAKS}Table~\thetable: {caption}\par}}\nopagebreak"
            gap = r"\vspace{3pt}" * (not is_dense)
            stack = [rf"\noindent\begin{{tabular}}{{{columns}}}{box}\end{{tabular}}\par{gap}" for box in boxes]
            return (
                "\n".join(
                    [
                        r"\begingroup\small\setlength{\tabcolsep}{3pt}\setlength{\parskip}{0pt}\medskip",
                        *[title] * bool(caption),
                        *stack,
                        r"\endgroup",
                    ]
                )
                + "\n"
            )
        top = rf"\toprule {head} \midrule"
        return "\n".join(
            [
                r"\begingroup\small\setlength{\tabcolsep}{4pt}\setlength{\LTcapwidth}{\linewidth}",
                _room_for(140),
                rf"\begin{{longtable}}{{{columns}}}",
                rf"\caption{{{caption}}} \\ " * bool(caption) + rf"{top} \endfirsthead",
                rf"{top} \endhead",
                r"\bottomrule \endfoot",
                ("\n" if is_dense else "\n\\addlinespace[5pt]\n").join(lines),
                r"\end{longtable}",
                r"\addtocounter{table}{-1}" * (not caption) + r"\endgroup",
                "",
            ]
        )


def _within_a_page(row: Sequence[str], rooms: Sequence[float]) -> list[list[str]]:
    """A row cannot break across pages, so a very long formula goes on in further rows."""
    cells = []
    for cell, room in zip(row, rooms, strict=True):
        chunks, length = [""], 0.0
        for term in terms_of(cell, 99) if len(cell) > 400 else [cell]:
            if length > _MOST_LINES * room:
                in_math = len(re.findall(r"(?<!\\)\$", chunks[-1])) % 2
                chunks[-1:] = [chunks[-1] + "$" * in_math, r"$\displaystyle {}" * in_math]
                length = 0
            chunks[-1] += term
            length += width_of(term) * (1 + term.count(r"\\[")) if len(cell) > 400 else 0
        cells.append(chunks)
    return [list(part) for part in zip_longest(*cells, fillvalue="")]


def _room_for(points: int) -> str:
    """Start a new page unless this much is left. A longtable that starts lower overfills its page."""
    return rf"\par\penalty0 \ifdim\dimexpr\pagegoal-\pagetotal\relax<{points}pt \newpage\fi"


def for_input(latex: str) -> str:
    """A file for \\input into the user's own document."""
    return f"% {MARK}. It needs the packages amsmath, array, booktabs and longtable.\n{latex}"


def paragraph(latex: str) -> str:
    return rf"{{{_BREAKS}{latex}\par}}"


def section(title: str, level: int = 0) -> str:
    return _room_for(120 if level else 220) + rf"\{'sub' * level}section*{{\raggedright {title}}}"


def name_of(quantity: str) -> str:
    return f"${symbol(quantity)}$" if quantity.isidentifier() else rf"\texttt{{{escaped(quantity)}}}"


def displayed(printer: LatexPrinter, formula: sympy.Basic | None, prefix: str = "") -> str:
    return (
        f"${prefix}$ undefined".removeprefix("$$ ")
        if formula is None
        else rf"$\displaystyle {prefix}{printer.math(formula)}$"
    )


def conditions_of(printer: LatexPrinter, conditions: Iterable[sympy.Rel]) -> str:
    """A short condition is kept on one line."""
    texts = [printer.flat(condition) for condition in conditions]
    return ", ".join(f"${{{text}}}$" if len(text) < 22 else f"${text}$" for text in texts) or "always"
