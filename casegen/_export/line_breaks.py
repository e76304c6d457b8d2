"""Where a long formula may break. Neither browsers nor LibreOffice break one by themselves."""

from dataclasses import replace

from casegen._export.mathml import CLOSING, RELATIONS, SCRIPTED, SIGNS, Box, fenced, in_row, operator, row

_SIGN = 1.5  # ems, for the sign that starts a line
_MOST_STACKED = 3  # lines above or below a fraction's bar


def lines_of(formula: Box, room: float) -> list[Box]:
    """As few rows as there is `room` for, in ems.

    >>> from casegen._export.mathml import box_of
    >>> [len(line.parts) for line in lines_of(box_of("a + b (c + d) + e"), room=6)]
    [1, 3, 2]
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
    boxes = [inner for part in formula.parts for inner in _opened(part, room - _SIGN)]
    if any(box.text in RELATIONS - {"="} for box in boxes):
        links = _split(boxes, RELATIONS, room)
        if all(link.width <= room for link in links):
            return links
    return _split(boxes, SIGNS | {"/"}, room)


def _split(boxes: list[Box], signs: frozenset[str], room: float) -> list[Box]:
    pieces: list[list[Box]] = [[]]
    for box in boxes:
        last = pieces[-1][-1] if pieces[-1] else None
        if last is not None and last.text == ";":
            pieces.append([])
        elif last is not None and (last.tag != "mo" or last.text in CLOSING):
            if box.tag == "mo" and box.text in signs or box.text.strip() in ("if", "otherwise"):
                pieces.append([])
            elif box.width > 3 and sum(part.width for part in pieces[-1]) + box.width > room:
                pieces.append([operator("×")] if _ends_factor(last) else [])
        pieces[-1].append(box)
    return [row(piece) for piece in pieces]


def _ends_factor(box: Box) -> bool:
    """A name may be that of a function, which its bracket does not multiply."""
    return box.tag not in ("mi", "mtext", "mspace")


def _opened(box: Box, room: float) -> list[Box]:
    if box.width <= room:
        return [box]
    if box.tag == "mfenced" and box.parts[1].tag == "mtable":
        return _opened_cases(box.parts[1], room)
    if box.tag in ("mrow", "mfenced"):
        return [inner for part in box.parts for inner in _opened(part, room)]
    if box.tag == "mfrac" and "linethickness" not in box.attributes:
        return _opened_fraction(box, room)
    if box.tag == "msqrt":
        return _opened(Box("msup", (fenced("(", box.parts, ")"), Box("mn", text="1/2"))), room)
    if box.tag in SCRIPTED and box.parts[0].tag == "mfenced":
        *inner, closing = (inner for part in box.parts[0].parts for inner in _opened(part, room))
        return [*inner, replace(box, parts=(closing, *box.parts[1:]))]
    return [box]


def _opened_fraction(fraction: Box, room: float) -> list[Box]:
    """With its numerator on several lines; or as 1/d times the numerator; or with a slash."""
    above, below = fraction.parts
    stacks = [lines_of(row(in_row(part)), room - 1.5) for part in (above, below)]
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
            found += [inner for part in cell.parts for inner in _opened(part, room)]
            found.append(Box("mspace", attributes={"width": "0.4em"}))
        found[-1] = operator(";")
    return [*found[:-1], operator("}")]
