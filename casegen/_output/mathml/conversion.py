"""LaTeX as MathML, with each pair of brackets as one group."""

import html
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

SCRIPTED = ("msub", "msup", "msubsup")
RELATIONS = frozenset("=≤≥<>≠")
SIGNS = RELATIONS | frozenset("+−")
LARGE_OPERATORS = frozenset("∑∫∏")
OPENING, CLOSING = frozenset("([{⌊⌈|"), frozenset(")]}⌋⌉|")
_TOKENS = ("mi", "mn", "mo", "mtext")
_STACKED = ("mfrac", "mtable", "munder", "mover", "munderover")
_OTHERS = ("mrow", "msqrt", "mroot", "mtr", "mtd", "mspace")
# Estimated widths, in ems.
_EMS = {**dict.fromkeys("()[]|,;/ ijlt\xa0", 0.42), "w": 0.95, "m": 1.05}
_CAPITAL, _OTHER_CHARACTER, _SIGN = 0.95, 0.66, 1.1
_STACK_MARGINS = 0.3
_MARGINS = {"msqrt": 1, "mroot": 1, "mtd": 0.8, "mspace": 0.2}  # what an element adds to its parts
_SCRIPT_SCALE = 0.66  # of the width in text size
_ATTRIBUTES = ("mathvariant", "linethickness", "width", "accent")


@dataclass(frozen=True)
class Box:
    """A MathML element. Only a token has `text`. The first and the last part of an "mfenced" are its brackets."""

    tag: str
    parts: tuple["Box", ...] = ()
    text: str = ""
    attributes: dict[str, str] = field(default_factory=dict, hash=False)

    @cached_property
    def width(self) -> float:
        """An estimate in ems, for the widest type that may stand in for a missing font."""
        widths = [part.width for part in self.parts]
        if self.tag in _TOKENS:
            return _SIGN if self.text in SIGNS else sum(map(_character_width, self.text))
        if self.tag == "mtable":
            columns = zip_longest(*([cell.width for cell in line.parts] for line in self.parts), fillvalue=0)
            return sum(map(max, columns))
        if self.tag in _STACKED:
            return max(widths, default=0) + _STACK_MARGINS
        if self.tag in SCRIPTED:
            return widths[0] + _SCRIPT_SCALE * max(widths[1:])
        return sum(widths) + _MARGINS.get(self.tag, 0)

    @cached_property
    def is_tall(self) -> bool:
        on_line = self.parts[:1] if self.tag in SCRIPTED else self.parts
        return self.tag in ("mfrac", "mtable") or self.text in LARGE_OPERATORS or any(p.is_tall for p in on_line)

    def markup(self) -> str:
        """As browsers take it: they have no <mfenced>, and would stretch every bracket."""
        if self.tag == "mfenced":
            opening, *inner, closing = self.parts
            marks = [
                f"<mo>{html.escape(mark.text)}</mo>" if self.is_tall else mark.markup() for mark in (opening, closing)
            ]
            return f"<mrow>{marks[0]}{row(inner).markup()}{marks[1]}</mrow>"
        attributes = "".join(f' {name}="{html.escape(value)}"' for name, value in self.attributes.items())
        if self.tag == "mo" and self.text in OPENING | CLOSING | {"/"}:
            attributes += ' stretchy="false"'
        content = html.escape(self.text) + "".join(part.markup() for part in self.parts)
        return f"<{self.tag}{attributes}>{content}</{self.tag}>"


def _character_width(character: str) -> float:
    return _EMS.get(character, _CAPITAL if character.isupper() else _OTHER_CHARACTER)


def box_of(latex: str) -> Box:
    r"""The formula as a row.

    >>> box_of(r"\frac{h^{3}}{24}").markup()
    '<mrow><mfrac><msup><mi>h</mi><mn>3</mn></msup><mn>24</mn></mfrac></mrow>'
    >>> [part.tag for part in box_of("2 (l + w)^{2}").parts[1].parts]
    ['mfenced', 'mn']
    """
    unsized = re.sub(r"\\[Bb]igg?[lrm]?(?![a-zA-Z])", "", latex)  # a group's brackets fit it by themselves
    return row(in_row(_box(convert_to_element(unsized, display="block"))))


def row(parts: Iterable[Box]) -> Box:
    return Box("mrow", tuple(parts))


def in_row(box: Box) -> tuple[Box, ...]:
    return box.parts if box.tag == "mrow" else (box,)


def operator(text: str) -> Box:
    return Box("mo", text=text)


def fenced(opening: str, parts: Iterable[Box], closing: str) -> Box:
    return Box("mfenced", (operator(opening), *parts, operator(closing)))


def equated(left: Box, right: Box) -> Box:
    return row([*left.parts, operator("="), *right.parts])


def _box(element: Element) -> Box:
    """Only known elements and attributes pass, so nothing in a user's symbol can become other markup."""
    attributes = {name: element.attrib[name] for name in _ATTRIBUTES if name in element.attrib}
    if element.tag in _TOKENS and not len(element):
        text = html.unescape(element.text or "")
        if element.tag == "mo" and text.isalpha():  # max is spaced as a function, not as a sign
            return Box("mi", (), text, {"mathvariant": "normal"})
        return Box("mo" if text in OPENING | CLOSING else element.tag, (), text, attributes)
    tag = element.tag if element.tag in (*SCRIPTED, *_STACKED, *_OTHERS) else "mrow"
    parts = [_box(child) for child in element]
    if tag in SCRIPTED:  # a sign on its own, as in the positive part, joins nothing
        parts[1:] = [replace(part, tag="mtext") if part.tag == "mo" else part for part in parts[1:]]
    if tag in ("mrow", "msqrt", "mtd"):
        parts = _paired(_as_word(parts))
    return parts[0] if tag == "mrow" and len(parts) == 1 else Box(tag, tuple(parts), attributes=attributes)


def _as_word(parts: list[Box]) -> list[Box]:
    r"""The converter makes an identifier of each letter of \mathrm{raised}."""
    if len(parts) > 1 and all(part.tag == "mi" and part.attributes.get("mathvariant") == "normal" for part in parts):
        return [replace(parts[0], text="".join(part.text for part in parts))]
    return parts


def _paired(parts: Sequence[Box]) -> list[Box]:
    """Match brackets with a stack, and make each pair a group. A power on a closing bracket goes to its group."""
    if [part.tag for part in parts] == ["mo", "mtable"]:
        return [fenced(parts[0].text, parts[1:], "")]
    found: list[Box] = []
    opened: list[int] = []  # where each bracket that is still open stands in `found`
    for part in parts:
        mark = part.parts[0] if part.tag in SCRIPTED else part
        closes = mark.tag == "mo" and mark.text in CLOSING
        if closes and mark.text != "|":
            while opened and found[opened[-1]].text == "|":  # a bar that is still open meant "given"
                opened.pop()
        if opened and closes and (mark.text != "|" or found[opened[-1]].text == "|"):
            start = opened.pop()
            group = fenced(found[start].text, found[start + 1 :], mark.text)
            found[start:] = [group if mark is part else replace(part, parts=(group, *part.parts[1:]))]
            continue
        if part.tag == "mo" and part.text in OPENING:
            opened.append(len(found))
        found.append(part)
    return found
