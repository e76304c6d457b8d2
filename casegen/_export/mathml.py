"""LaTeX as MathML, in pieces between which a line may break. Neither browsers nor LibreOffice break a formula."""

import html
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

_TOKENS = ("mi", "mn", "mo", "mtext")
_LAYOUTS = ("mrow", "mfrac", "msqrt", "mroot", "msub", "msup", "msubsup", "munder", "mover", "munderover")
_TABLES = ("mtable", "mtr", "mtd", "mspace")
SIGNS = frozenset("+−=≤≥<>≠")
OPENING, CLOSING = frozenset("([{⌊⌈|"), frozenset(")]}⌋⌉|")


@dataclass(frozen=True)
class Box:
    """A MathML element. Only a token has `text`."""

    tag: str
    parts: tuple["Box", ...] = ()
    text: str = ""
    attributes: dict[str, str] = field(default_factory=dict, hash=False)

    @cached_property
    def width(self) -> float:
        """An estimate, in ems."""
        widths = [part.width for part in self.parts]
        if self.tag in _TOKENS:
            return 1.25 if self.text in SIGNS else sum(0.8 if c.isupper() or c in "wm" else 0.5 for c in self.text)
        if self.tag in ("mfrac", "mtable", "munder", "mover", "munderover"):
            return max(widths, default=0) + 0.3
        if self.tag in ("msub", "msup", "msubsup"):
            return widths[0] + 0.7 * max(widths[1:])
        return sum(widths) + {"msqrt": 1, "mroot": 1, "mtd": 1, "mspace": 0.2}.get(self.tag, 0)

    @property
    def is_fenced(self) -> bool:
        """Whether it is a row that starts with a bracket which stretches."""
        return self.tag == "mrow" and bool(self.parts) and self.parts[0].attributes.get("stretchy") == "true"

    def markup(self) -> str:
        attributes = "".join(f' {name}="{html.escape(value)}"' for name, value in self.attributes.items())
        inner = html.escape(self.text) + "".join(part.markup() for part in self.parts)
        return f"<{self.tag}{attributes}>{inner}</{self.tag}>"


def box_of(latex: str) -> Box:
    r"""The formula as a row.

    >>> box_of(r"\frac{h^{3}}{24}").markup()
    '<mrow><mfrac><msup><mi>h</mi><mn>3</mn></msup><mn>24</mn></mfrac></mrow>'
    """
    box = _box(convert_to_element(latex, display="block"))
    return box if box.tag == "mrow" and not box.is_fenced else row([box])


def row(parts: Iterable[Box]) -> Box:
    return Box("mrow", tuple(parts))


def _box(element: Element) -> Box:
    """Only known elements and attributes pass, so nothing in a user's symbol can become other markup."""
    kept = ("mathvariant", "stretchy", "linethickness", "width", "columnalign", "accent")
    attributes = {name: element.attrib[name] for name in kept if name in element.attrib}
    if element.tag in _TOKENS and not len(element):
        text = html.unescape(element.text or "")
        if element.tag == "mo" and text in OPENING | CLOSING:
            attributes.setdefault("stretchy", "false")
        return Box(element.tag, (), text, attributes)
    tag = element.tag if element.tag in _LAYOUTS + _TABLES else "mrow"
    parts = tuple(map(_box, element))
    if tag == "mrow":
        parts = _as_words(parts)
    return parts[0] if tag == "mrow" and len(parts) == 1 else Box(tag, parts, attributes=attributes)


def _as_words(parts: tuple[Box, ...]) -> tuple[Box, ...]:
    r"""The converter makes a letter each of \mathrm{raised}."""
    if len(parts) > 1 and all(part.tag == "mi" and part.attributes.get("mathvariant") == "normal" for part in parts):
        return (replace(parts[0], text="".join(part.text for part in parts)),)
    return parts


def pieces_of(formula: Box, room: float) -> list[Box]:
    """Rows that each start with a sign. Whatever is wider than `room` ems is opened up, if it can be.

    >>> [piece.width < 4 for piece in pieces_of(box_of(r"\\frac{a + b + c + d + e}{2}"), room=5)]
    [True, True, True, True, True]
    """
    pieces: list[list[Box]] = [[]]
    for box in _opened(formula, room, is_whole=True):
        so_far = sum(part.width for part in pieces[-1])
        follows_operator = bool(pieces[-1]) and pieces[-1][-1].tag == "mo" and pieces[-1][-1].text not in CLOSING
        is_sign = box.tag == "mo" and box.text in SIGNS
        if pieces[-1] and not follows_operator and (is_sign or (box.width > 3 and so_far + box.width > room)):
            pieces.append([] if is_sign or box.tag == "mo" else [Box("mo", text="×")])
        pieces[-1].append(box)
    return [row(piece) for piece in pieces]


def _opened(box: Box, room: float, is_whole: bool = False) -> list[Box]:
    if box.width <= room and not is_whole:
        return [box]
    if box.is_fenced and any(part.tag == "mtable" for part in box.parts):
        return _opened_cases(box, room)
    if box.tag == "mrow":
        parts = [_loose(part) for part in box.parts]
        return [inner for part in parts for inner in _opened(part, room)]
    if box.tag == "mfrac" and "linethickness" not in box.attributes:
        above, below = box.parts
        if below.width <= room / 2:
            return [Box("mfrac", (Box("mn", text="1"), below)), *_opened(_bracketed(above), room)]
        return [*_opened(_bracketed(above), room), Box("mo", text="/"), *_opened(_bracketed(below, True), room)]
    if box.tag == "msqrt":
        return _opened(Box("msup", (_bracketed(row(box.parts), True), Box("mn", text="1/2"))), room)
    if box.tag in ("msup", "msub", "msubsup") and box.parts[0].is_fenced:
        *inner, closing = _opened(box.parts[0], room, is_whole=True)
        return [*inner, replace(box, parts=(closing, *box.parts[1:]))]
    return [box]


def _opened_cases(box: Box, room: float) -> list[Box]:
    """Branches in one run: {a if c; b otherwise}."""
    (table,) = (part for part in box.parts if part.tag == "mtable")
    found = [Box("mo", text="{", attributes={"stretchy": "false"})]
    for line in table.parts:
        for cell in line.parts:
            found += [*_opened(row(cell.parts), room, is_whole=True), Box("mspace", attributes={"width": "0.4em"})]
        found[-1] = Box("mo", text=";")
    return [*found[:-1], Box("mo", text="}", attributes={"stretchy": "false"})]


def _loose(box: Box) -> Box:
    """A bracket that is parted from its partner must not stretch."""
    if box.tag == "mo" and box.attributes.get("stretchy") == "true":
        return replace(box, attributes={"stretchy": "false"})
    return box


def _bracketed(box: Box, always: bool = False) -> Box:
    """A factor needs brackets only if it is a sum. A divisor or a base `always` does."""
    if box.is_fenced or not (always or any(part.tag == "mo" and part.text in SIGNS for part in box.parts)):
        return box
    opening, closing = (Box("mo", text=mark, attributes={"stretchy": "true"}) for mark in "()")
    return row([opening, *(box.parts if box.tag == "mrow" else [box]), closing])
