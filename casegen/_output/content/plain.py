"""Formulas and lines as plain text."""

from functools import lru_cache

import sympy

from casegen._core.table.symbolic.order import Names
from casegen._core.table.symbolic.text import TextPrinter
from casegen._output.content.blocks import Line, Math, pieces
from casegen._output.content.chains import InequalityChain
from casegen._output.content.notation import PLAIN, Notation

_ASCII = str.maketrans({"≤": "<=", "–": "-", "±": "+-", "\u00a0": " "})  # any Windows console can print these


def formula_text(formula: sympy.Expr | None, order: Names = ()) -> str:
    """With terms and factors in the `order` of the model's names."""
    return "undefined" if formula is None else TextPrinter(order).text(formula)


@lru_cache(maxsize=10_000)
def condition_text(condition: sympy.Rel, order: Names = ()) -> str:
    return formula_text(condition, order)


def plain(line: Line, notation: Notation = PLAIN) -> str:
    def text(piece: Line) -> str:
        if isinstance(piece, str):
            return piece.translate(_ASCII)
        if isinstance(piece, Math):
            return piece.text
        if isinstance(piece, sympy.Eq):
            return f"{text(piece.lhs)} = {text(piece.rhs)}"
        if not isinstance(piece, InequalityChain):
            return formula_text(piece, notation.order)
        groups = []
        for position, group in enumerate(piece.groups):
            members = ", ".join(map(text, group))
            extreme = "Min" if position else "Max"
            groups.append(members if len(group) == 1 else f"{extreme}({members})")
        first, *rest = groups
        return first + "".join(f" {sign} {group}" for sign, group in zip(piece.signs, rest, strict=True))

    return "".join(map(text, pieces(line)))


def spaced(text: str, converted: str) -> str:
    """`converted`, with the spaces at the ends of `text` that conversion dropped."""
    before = " " if text.startswith(" ") else ""
    return before + converted + (" " if text.endswith(" ") and converted else "")
