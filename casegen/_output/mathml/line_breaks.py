"""Where a long formula may break. Neither browsers nor LibreOffice break one by themselves."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile, zip_longest

from casegen._output.mathml.conversion import (
    CLOSING,
    LARGE_OPERATORS,
    OPENING,
    RELATIONS,
    SCRIPTED,
    SIGNS,
    Box,
    fenced,
    in_row,
    operator,
    row,
)

_SIGN = 1.5  # ems, for the sign that starts a line
_MOST_STACKED = 3  # lines above or below a fraction's bar; a taller fraction is hard to read
_NARROW_FACTOR = 3  # ems: a factor no wider than this is not worth a new line


def lines_of(formula: Box, room: float) -> list[Box]:
    """As few rows as there is `room` for, in ems.

    >>> from casegen._output.mathml.conversion import box_of
    >>> [len(line.parts) for line in lines_of(box_of("a + b (c + d) + e"), room=7)]
    [4, 2]
    """
    if formula.width <= room:
        return [formula]
    lines: list[Box] = []
    for piece in pieces_of(formula, room):
        if lines and lines[-1].parts[-1].text != ";" and lines[-1].width + piece.width <= room:
            piece = row([*lines.pop().parts, *piece.parts])
        lines.append(piece)
    return lines


def pieces_of(formula: Box, room: float) -> list[Box]:
    """Rows that each start with a sign. A bracket or a fraction is opened up only if it is wider than `room` ems."""
    boxes = _each_opened(formula.parts, room - _SIGN)
    if any(box.text in RELATIONS - {"="} for box in boxes):
        links = _split(boxes, RELATIONS, room)
        if all(link.width <= room for link in links):
            return links
    return _split(boxes, SIGNS | {"/", "×"}, room)


def _split(boxes: list[Box], signs: frozenset[str], room: float) -> list[Box]:
    """Start a piece after a comma, before one of the `signs`, and before a factor that would overfill the `room`."""
    pieces: list[list[Box]] = [[]]
    for position, box in enumerate(boxes):
        last = pieces[-1][-1] if pieces[-1] else None
        if last is not None and last.tag == "mo" and last.text in (",", ";"):
            pieces.append([])
        elif last is not None and (last.tag != "mo" or last.text in CLOSING):
            is_sign = box.tag == "mo" and box.text in signs
            if is_sign or box.text.strip() in ("if", "otherwise"):
                pieces.append([])
            else:
                width = _factor_width(boxes[position:])
                if width > _NARROW_FACTOR and row(pieces[-1]).width + width > room:
                    pieces.append([operator("×")] if _ends_factor(pieces[-1]) else [])
        pieces[-1].append(box)
    return [row(piece) for piece in pieces]


def _factor_width(boxes: list[Box]) -> float:
    """Of the factor that the boxes start with, up to where it can break. A closing bracket starts none."""
    first = boxes[0]
    if first.tag == "mo" and first.text in OPENING:
        return sum(box.width for box in takewhile(lambda box: box.text not in SIGNS, boxes))
    return 0 if first.tag in SCRIPTED and first.parts[0].text in CLOSING else first.width


def _ends_factor(boxes: list[Box]) -> bool:
    """A word is a function's name or an "if", and a large operator takes what follows: these multiply nothing."""
    last = next((box for box in reversed(boxes) if box.tag != "mspace"), operator(""))
    if last.parts and last.parts[0].text in LARGE_OPERATORS:
        return False
    is_word = last.tag == "mtext" or (last.tag == "mi" and len(last.text) > 1)
    return last.text in CLOSING or not (last.tag == "mo" or is_word)


def _each_opened(parts: Sequence[Box], room: float) -> list[Box]:
    found: list[Box] = []
    for part, following in zip_longest(parts, parts[1:]):
        opened = _opened(part, room)
        found += opened
        # Or the next factor would seem to be part of the divisor.
        if part.tag == "mfrac" and operator("/") in opened and following is not None and following.tag != "mo":
            found.append(operator("×"))
    return found


def _opened(box: Box, room: float) -> list[Box]:
    """The box itself if it fits, or else the same formula as a run of smaller boxes."""
    if box.width <= room:
        return [box]
    if box.tag == "mfenced" and box.parts[1].tag == "mtable":
        return _opened_cases(box.parts[1], room)
    if box.tag in ("mrow", "mfenced"):
        return _each_opened(box.parts, room)
    if box.tag == "mfrac" and "linethickness" not in box.attributes:
        return _opened_fraction(box, room)
    if box.tag == "msqrt":
        return _opened(Box("msup", (fenced("(", box.parts, ")"), Box("mn", text="1/2"))), room)
    if box.tag in SCRIPTED and box.parts[0].tag == "mfenced":
        *inner, closing = _each_opened(box.parts[0].parts, room)
        return [*inner, replace(box, parts=(closing, *box.parts[1:]))]
    return [box]


def _opened_fraction(fraction: Box, room: float) -> list[Box]:
    """With its numerator on several lines; or as 1/d times the numerator; or with a slash."""
    above, below = fraction.parts
    stacks = [lines_of(row(in_row(part)), room - _SIGN) for part in (above, below)]
    lines = [line for stack in stacks for line in stack]
    is_stackable = max(map(len, stacks)) <= _MOST_STACKED and not any(line.is_tall for line in lines)
    if below.width > room / 4 and is_stackable and all(line.width <= room for line in lines):
        return [Box("mfrac", tuple(map(_stacked, stacks)))]
    is_sum = any(part.tag == "mo" and part.text in SIGNS for part in in_row(above))
    factor = _opened(fenced("(", in_row(above), ")") if is_sum else above, room)
    if below.width <= room / 2:
        return [Box("mfrac", (Box("mn", text="1"), below)), *factor]
    return [*factor, operator("/"), *_opened(fenced("(", in_row(below), ")"), room)]


def _stacked(lines: list[Box]) -> Box:
    if len(lines) == 1:
        return lines[0]
    return Box("mtable", tuple(Box("mtr", (Box("mtd", line.parts),)) for line in lines))


def _opened_cases(table: Box, room: float) -> list[Box]:
    """Branches in one run: {a if c; b otherwise}."""
    found = [operator("{")]
    for line in table.parts:
        for cell in line.parts:
            found += _each_opened(cell.parts, room)
            found.append(Box("mspace", attributes={"width": "0.4em"}))
        found[-1] = operator(";")
    return [*found[:-1], operator("}")]
