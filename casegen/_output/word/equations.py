"""MathML as Office Math, in which Word keeps its own equations."""

from collections.abc import Callable, Sequence
from xml.sax.saxutils import escape, quoteattr

from casegen._output.mathml.conversion import LARGE_OPERATORS, OPENING, SIGNS, Box, fenced

_FONT = '<w:rFonts w:ascii="Cambria Math" w:hAnsi="Cambria Math"/>'
_NOTHING = Box("mtext", text="\N{ZERO WIDTH SPACE}")  # LibreOffice wants something on each side of a sign


def omml(formula: Box) -> str:
    """An <m:oMath> element, which uses the prefixes m and w."""
    return _tag("oMath", _row(formula))


def _tag(name: str, *content: str) -> str:
    return f"<m:{name}>{''.join(content)}</m:{name}>"


def _setting(name: str, value: str) -> str:
    return f"<m:{name} m:val={quoteattr(value)}/>"


def _converted(box: Box) -> str:
    return _CONVERTERS[box.tag](box)


def _run(box: Box) -> str:
    if box.tag == "mo" and box.text in ("{", "}"):  # LibreOffice puts a backslash before a brace in a run
        return _brackets(fenced("{", [], "") if box.text == "{" else fenced("", [], "}"))
    variant = box.attributes.get("mathvariant")
    is_word = len(box.text) > 1 and box.text.isalpha()
    # LibreOffice reads a run as its own language, unless it is marked as text.
    if box.tag == "mtext" or (box.tag == "mo" and box.text not in SIGNS | set(",;×⋅·")):
        style = "<m:nor/>"
    elif box.tag == "mi" and variant != "normal" and (variant == "italic" or not is_word):
        style = ""
    else:
        style = "<m:nor/>" if is_word else _setting("sty", "p")
    text = f'<m:t xml:space="preserve">{escape(box.text)}</m:t>'
    return _tag("r", _tag("rPr", style) if style else "", f"<w:rPr>{_FONT}</w:rPr>", text) if box.text else ""


def _layout(name: str, *slots: str, settings: str = "") -> Callable[[Box], str]:
    """A converter to the element `name`, which has each part of a box in one of its `slots`."""

    def convert(box: Box) -> str:
        filled = [_tag(slot, _converted(part)) for slot, part in zip(slots, box.parts, strict=True)]
        return _tag(name, settings, *filled)

    return convert


def _fraction(box: Box) -> str:
    settings = _tag("fPr", _setting("type", "noBar")) if "linethickness" in box.attributes else ""
    return _layout("f", "num", "den", settings=settings)(box)


def _root(box: Box) -> str:
    if box.tag == "mroot":
        return _tag("rad", _tag("deg", _converted(box.parts[1])), _tag("e", _converted(box.parts[0])))
    return _tag("rad", _tag("radPr", _setting("degHide", "1")), _tag("deg"), _tag("e", _row(box)))


def _over(box: Box) -> str:
    base, mark = box.parts
    if mark.tag != "mo":
        return _layout("limUpp", "e", "lim")(box)
    accent = {"^": "\u0302", "~": "\u0303", "¯": "\u0305", "―": "\u0305", "˙": "\u0307", "→": "\u20d7"}
    return _tag("acc", _tag("accPr", _setting("chr", accent.get(mark.text, mark.text))), _tag("e", _converted(base)))


def _table(box: Box) -> str:
    if all(len(line.parts) == 1 for line in box.parts):
        return _tag("eqArr", *(_tag("e", _converted(line.parts[0])) for line in box.parts))
    columns = max(len(line.parts) for line in box.parts)
    alignment = _tag("mcs", _tag("mc", _tag("mcPr", _setting("count", str(columns)), _setting("mcJc", "left"))))
    cells = ([*line.parts, *[_NOTHING] * (columns - len(line.parts))] for line in box.parts)
    lines = (_tag("mr", *(_tag("e", _converted(cell)) for cell in line)) for line in cells)
    return _tag("m", _tag("mPr", alignment), *lines)


def _brackets(box: Box) -> str:
    opening, *inner, closing = box.parts
    marks = _setting("begChr", opening.text) + _setting("endChr", closing.text)
    return _tag("d", _tag("dPr", marks), _tag("e", _in_turn(inner or [_NOTHING])))


def _row(box: Box) -> str:
    parts = list(box.parts) or [_NOTHING]
    if parts[0].tag == "mo" and parts[0].text not in OPENING | {"−"}:
        parts.insert(0, _NOTHING)
    if parts[-1].tag == "mo" and parts[-1].text in SIGNS:
        parts.append(_NOTHING)
    return _in_turn(parts)


def _in_turn(parts: Sequence[Box]) -> str:
    """A sum or an integral takes in the rest of its term."""
    for start, part in enumerate(parts):
        if part.tag in ("msubsup", "munderover") and part.parts[0].text in LARGE_OPERATORS:
            end = next((k for k in range(start + 1, len(parts)) if parts[k].text in SIGNS), len(parts))
            sign, low, high = part.parts
            place = "subSup" if sign.text == "∫" else "undOvr"
            large = _tag(
                "nary",
                _tag("naryPr", _setting("chr", sign.text), _setting("limLoc", place)),
                _tag("sub", _converted(low)),
                _tag("sup", _converted(high)),
                _tag("e", _in_turn(parts[start + 1 : end] or [_NOTHING])),
            )
            return "".join(map(_converted, parts[:start])) + large + _in_turn(parts[end:])
    return "".join(map(_converted, parts))


_CONVERTERS: dict[str, Callable[[Box], str]] = {
    **dict.fromkeys(("mi", "mn", "mo", "mtext"), _run),
    **dict.fromkeys(("mrow", "mtd"), _row),
    **dict.fromkeys(("msqrt", "mroot"), _root),
    **dict.fromkeys(("msubsup", "munderover"), _layout("sSubSup", "e", "sub", "sup")),
    "msub": _layout("sSub", "e", "sub"),
    "msup": _layout("sSup", "e", "sup"),
    "munder": _layout("limLow", "e", "lim"),
    "mover": _over,
    "mfrac": _fraction,
    "mfenced": _brackets,
    "mtable": _table,
    "mspace": lambda box: _run(Box("mtext", text="\N{THIN SPACE}")),
}
