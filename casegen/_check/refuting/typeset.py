"""A printed formula and its correction side by side, with the difference marked.

The LaTeX is built anew from the marks, and only from commands that are known here: a paper's text is never obeyed.
"""

from collections.abc import Sequence
from contextlib import suppress

from casegen._base.errors import CasegenError
from casegen._check.latex_reader.chains import Chain
from casegen._check.latex_reader.marks import NUMBER, Mark, Style, closing, marks_of
from casegen._check.latex_reader.words import ACCENTS
from casegen._check.refuting.edits import Edit, Span
from casegen._output.content.blocks import Math
from casegen._output.latex.text import GREEK, function_names

_WIDEST = 48  # marks that are typeset in half a line
_CONTEXT = 45  # characters of plain text on each side of the difference
_BEFORE = 0.7  # of that width, the most that is filled up to the difference, so that some of what follows shows too
_OPENING = 8 * _CONTEXT  # characters of plain text that has no difference to centre on
_START, _END = "\ue010", "\ue011"
_EMPTY_BOX = r"\boxed{\mathstrut\enspace}"  # GitHub refuses \phantom
_KEPT = {*"+-/=<>()[]{}^_,;.|!&", r"\{", r"\}", r"\frac", r"\binom", r"\sqrt", r"\sum", r"\int", r"\approx", r"\in"}
_KEPT |= {r"\lceil", r"\rceil", r"\lfloor", r"\rfloor", r"\langle", r"\rangle", r"\%", r"\infty", *ACCENTS}
_KEPT |= {f"\\{letter}" for letter in GREEK.values()}
_LATEX = {
    **{mark: mark for mark in _KEPT},
    **{function: rf"\{function}" for function in ("max", "min")},
    **function_names(),
    "log": r"\log",  # as most papers print it
    **{word: rf"\text{{ {word} }}" for word in ("if", "and", "or", "otherwise")},
    **{"*": r"\cdot", "<=": r"\le", ">=": r"\ge", "!=": r"\ne", "&": r"\quad", "\\\\": r";\quad"},
    **{"'": r"^{\prime}{}"},  # the braces keep a later power from being a double superscript
    **{"cases": r"\bigl\{", "endcases": r"\bigr\}", _START: r"\boxed{", _END: "}"},
}


def sides_of(chain: Chain, marks: list[Mark], edit: Edit | None) -> tuple[Math | str, Math | str | None]:
    """The step as it was printed, and as the `edit` leaves it."""
    start, end = chain.span(marks)
    if edit is None:
        return _excerpt(chain.text[start:end], chain.style), None
    start, end = min(start, edit.spans[0][0]), max(end, edit.spans[-1][1])
    spans = [(first - start, last - start) for first, last in edit.spans]
    text = chain.text[start:end]
    return _excerpt(_marked(text, spans, None), chain.style), _excerpt(_marked(text, spans, edit.new), chain.style)


def _marked(text: str, spans: Sequence[Span], new: str | None) -> str:
    for start, end in reversed(spans):
        inside = text[start:end] if new is None else new
        text = f"{text[:start]}{_START}{inside}{_END}{text[end:]}"
    return text


def _excerpt(text: str, style: Style) -> Math | str:
    """As plain text where it is too long to typeset, or where a cut has left it unbalanced."""
    line = " ".join(text.split())
    first = max(line.find(_START), 0)
    low = max(first - _CONTEXT, 0)
    high = line.find(_END) + _CONTEXT if _END in line else _OPENING
    excerpt = ("... " if low else "") + line[low:high] + (" ..." if line[high:] else "")
    plain = excerpt.replace(_START, "[[").replace(_END, "]]")
    with suppress(CasegenError):
        marks = _around_difference(marks_of(text.replace(_START, "{" + _START).replace(_END, _END + "}"), style))
        latex = " ".join(map(_latex, marks))
        if marks and _is_balanced(marks):
            return Math(latex.replace(r"\boxed{ }", _EMPTY_BOX), plain)
    return plain


def _around_difference(marks: list[Mark]) -> list[Mark]:
    """As much as fits, cut only outside braces. Of a fraction that is too wide, the side that has the difference."""
    at = next((k for k, mark in enumerate(marks) if mark.text == _START), 0)
    cuts = _cuts(marks)
    first = max(k for k, cut in enumerate(cuts) if cut <= at)
    last = min(first + 1, len(cuts) - 1)
    dots = [Mark("...", 0, 0)]
    if _width(marks[cuts[first] : cuts[last]]) > _WIDEST:
        groups = [(k, closing(marks, k, "")) for k in range(cuts[first], at) if marks[k].text == "{"]
        inside = next((_around_difference(marks[start + 1 : end]) for start, end in groups if end > at), [])
        return [*dots, *(mark for mark in inside if mark not in dots), *dots] if inside else []
    room = _WIDEST * _BEFORE if cuts[last] < len(marks) else _WIDEST
    while first > 0 and _width(marks[cuts[first - 1] : cuts[last]]) <= room:
        first -= 1
    while last + 1 < len(cuts) and _width(marks[cuts[first] : cuts[last + 1]]) <= _WIDEST:
        last += 1
    return [*(dots if first else []), *marks[cuts[first] : cuts[last]], *(dots if cuts[last] < len(marks) else [])]


def _cuts(marks: list[Mark]) -> list[int]:
    """Both ends, and the positions outside all braces at which neither a script nor an argument starts."""
    found, depth = [0], 0
    for position, mark in enumerate(marks):
        if position and not depth and mark.text not in ("{", "^", "_", "'") and marks[position - 1].text != r"\sqrt":
            found.append(position)
        depth += (mark.text in ("{", _START)) - (mark.text in ("}", _END))
    return [*found, len(marks)]


def _width(marks: list[Mark]) -> int:
    return sum(mark.text not in ("{", "}", "^", "_", "'", r"\frac", _START, _END) for mark in marks)


def _latex(mark: Mark) -> str:
    if mark.text == "...":
        return r"\dots"
    if mark.text in _LATEX:
        return _LATEX[mark.text]
    if NUMBER.fullmatch(mark.text) or (len(mark.text) == 1 and mark.text.isascii() and mark.text.isalpha()):
        return mark.text
    letters = "".join(c for c in mark.text if c.isascii() and c.isalpha())
    return rf"\mathrm{{{letters or '?'}}}"


def _is_balanced(marks: list[Mark]) -> bool:
    opened: list[str] = []
    for mark in marks:
        if mark.text in ("{", _START):
            opened.append("}" if mark.text == "{" else _END)
        elif mark.text in ("}", _END) and (not opened or opened.pop() != mark.text):
            return False
    return not opened
