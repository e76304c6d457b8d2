"""An equation as it is printed: the parts of a = b = c, and the conditions after them."""

import re
from dataclasses import dataclass

from casegen._base import limits
from casegen._base.errors import LimitError
from casegen._check.latex_reader.marks import Mark, Style, marks_of, outermost, split, trimmed
from casegen._check.latex_reader.words import EQUALITIES, INEQUALITIES
from casegen._core.syntax.parser import normalised

_RELATIONS = {*EQUALITIES, *INEQUALITIES, r"\in", "!="}
_SIZING = re.compile(r"\\(?:left|[Bb]igg?l?)\s*$")
_SIZING_REACH = 12  # characters before a bracket in which its \left or \biggl is looked for, with spaces
_WIDE_SPACE = re.compile(r"\\q?quad|&|\\hspace|\\hfill|\\\\|\\[;: ]\s*\\[;: ]|~~")


@dataclass(frozen=True)
class Part:
    relation: str  # to the part before it: =, \approx or an inequality; empty for the first
    marks: list[Mark]


@dataclass(frozen=True)
class Chain:
    """The marks' positions are in `text`. The `conditions` follow a closing "if", "where" or comma."""

    text: str
    style: Style
    parts: list[Part]
    conditions: list[list[Mark]]

    def span(self, marks: list[Mark]) -> tuple[int, int]:
        r"""Where some of its marks stand in the text, with a \left before the first."""
        start = min((mark.position for mark in marks), default=0)
        end = max((mark.end for mark in marks), default=0)
        sizing = _SIZING.search(self.text, max(start - _SIZING_REACH, 0), start)
        return sizing.start() if sizing else start, end

    def source(self, marks: list[Mark]) -> str:
        """The text that some of its marks stand for, on one line."""
        return " ".join(self.text[slice(*self.span(marks))].split())


def chain_of(text: str, style: Style = "tex") -> Chain:
    r"""Split an equation at the relations that stand outside all brackets.

    >>> chain = chain_of(r"E[T] = \frac{l}{2} \approx 0.5l \quad \text{if } h \le l")
    >>> [chain.source(part.marks) for part in chain.parts], [chain.source(marks) for marks in chain.conditions]
    (['E[T]', '\\frac{l}{2}', '0.5l'], ['h \\le l'])
    """
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise LimitError(f"the formula is past the limit of {limits.EXPRESSION_CHARACTERS:,} characters")
    try:
        marks = trimmed(marks_of(text, style))
    except RecursionError:
        raise LimitError(f"the formula is past the nesting limit of {limits.NESTING} levels") from None
    if marks and marks[0].text in (r"\Rightarrow", "and"):
        marks = marks[1:]
    end = _start_of_conditions(marks, normalised(text))
    cuts = [k for k in outermost(marks[:end]) if marks[k].text in EQUALITIES | INEQUALITIES]
    parts = [
        Part(marks[start].text if start >= 0 else "", trimmed(marks[start + 1 : stop]))
        for start, stop in zip([-1, *cuts], [*cuts, end], strict=True)
    ]
    return Chain(normalised(text), style, parts, conditions_in(marks[end:]))


def conditions_in(marks: list[Mark]) -> list[list[Mark]]:
    """Conditions that must all hold. In "w, h <= l" the relation is about both names."""
    if len(marks) > 2 and marks[0].text in ("(", "if"):
        after_if = marks[1:] if marks[0].text == "if" else marks
        if _is_bracketed(after_if):
            marks = after_if[1:-1]
    separators = ("if", ",", ";", "&") if len(split(marks, "or")) > 1 else ("if", ",", ";", "&", "and")
    pieces = [piece for piece in map(trimmed, split(marks, *separators)) if piece]
    found: list[list[Mark]] = []
    for number, piece in enumerate(pieces):
        if not has_relation(piece):
            following = pieces[number + 1] if number + 1 < len(pieces) else []
            previous = found[-1] if found else []
            if len(relations := _relations(following)) == 1:  # w, h <= l
                piece = piece + following[relations[0] :]
            elif len(relations := _relations(previous)) == 1:  # l >= w, h
                piece = previous[: relations[0] + 1] + piece
        found.append(piece)
    return found


def has_relation(marks: list[Mark]) -> bool:
    return bool(_relations(marks))


def _relations(marks: list[Mark]) -> list[int]:
    return [k for k in outermost(marks) if marks[k].text in _RELATIONS]


def _is_bracketed(marks: list[Mark]) -> bool:
    return marks[0].text == "(" and list(outermost(marks)) == [len(marks) - 1]


def _is_choice(after_if: list[Mark]) -> bool:
    """Whether this is plain text's if(condition, a, b)."""
    end = next(outermost(after_if), 0)
    return end > 0 and after_if[0].text == "(" and not has_relation(split(after_if[1:end], ",")[-1])


def _start_of_conditions(marks: list[Mark], text: str) -> int:
    """At "if", at a comma or a wide space that a condition follows, or at a closing (h < l)."""
    outside, relations = list(outermost(marks)), _relations(marks)
    for position in outside:
        following = next((k for k in relations if k > position), 0)
        is_between = bool(relations) and relations[0] < position < following - 1
        if is_between and marks[following].text not in EQUALITIES and _has_gap_after(marks, position, text):
            return position + 1
        is_if = marks[position].text == "if" and not _is_choice(marks[position + 1 :])
        if is_if or (marks[position].text in (",", ";") and has_relation(marks[position:])):
            return position
    start = outside[-2] + 1 if len(outside) > 1 else 0
    is_remark = start and _is_bracketed(marks[start:]) and has_relation(marks[start + 1 : -1])
    is_argument = start and marks[start - 1].text in ("P", "E", "r", "1", "I")
    return start if is_remark and not is_argument else len(marks)


def _has_gap_after(marks: list[Mark], position: int, text: str) -> bool:
    """Whether a wide space parts this mark from the next, and neither is a sign."""
    before, after = marks[position : position + 2]
    is_apart = _WIDE_SPACE.search(text, before.end, after.position)
    return bool(is_apart) and not {before.text, after.text} & {*_RELATIONS, *"+-*/"}
