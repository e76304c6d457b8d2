"""LaTeX as a list of marks, without what only changes its looks: spacing, sizes, fonts, alignment and numbering."""

import re
import unicodedata
from typing import NamedTuple

from casegen._base.errors import CasegenError
from casegen._syntax.parser import normalised


class Mark(NamedTuple):
    text: str
    position: int


OPENERS = {"{", "(", "[", r"\{", r"\langle", "cases"}
CLOSERS = {"}", ")", "]", r"\}", r"\rangle", "endcases"}

_WORDS = "if|for|when|otherwise|else|and|or|max|min|abs|sqrt|arctan|atan|ln|log"
_MARK = re.compile(
    rf"\\(?:begin|end)\s*\{{\w+\*?\}}|\\(?:tag\*?|label|hspace|phantom)\s*\{{[^{{}}]*\}}|\\[a-zA-Z]+|\\\\(?:\[\d+\w\w\])?|\\."
    rf"|(?<![A-Za-z])(?i:{_WORDS})(?![A-Za-z])|[0-9]+(?:\.[0-9]+)?|\.[0-9]+|\*\*|<=|>=|\S",
    re.DOTALL,
)
_NUMBERING = re.compile(r"(?:\\q?quad|[.,]|\s\s)\s*\((?:\\text\{)?[A-Z]?\}?\.?\d+(?:[.-]\d+)?[a-z]?\}?\)[\s$]*$")
_LOOKS = re.compile(
    r"\\(?:[Bb]igg?[lrm]?|left|right|middle|q?quad|(?:display|text|script)style|(?:no)?limits|nonumber|notag|allowbreak"
    r"|[,;:!>*\s()\[\]]|tag.*|label.*|hspace.*|phantom.*|begin.*|end.*)|[$~]",
    re.DOTALL,
)
_FONTS = re.compile(r"\\(?:text(?:it|rm|bf|normal)?|math(?:rm|it|bf|sf|cal|bb)|operatorname|mbox|boldsymbol|bm)")
_NO_BRACKET = (r"\left.", r"\right.")
_SAME = {
    **dict.fromkeys([r"\dfrac", r"\tfrac", r"\cfrac"], r"\frac"),
    **dict.fromkeys([r"\cdot", r"\times", r"\ast"], "*"),
    **dict.fromkeys([r"\le", r"\leq", r"\leqslant"], "<="),
    **dict.fromkeys([r"\ge", r"\geq", r"\geqslant"], ">="),
    **dict.fromkeys([r"\vert", r"\lvert", r"\rvert"], "|"),
    **dict.fromkeys([r"\&", r"\land", r"\wedge"], "and"),
    **dict.fromkeys(["for", "when", r"\forall"], "if"),
    **dict.fromkeys([r"\prime", "′", "’"], "'"),
    **{f"\\{word}": word for word in ("max", "min", "ln", "log", "arctan")},
    **{r"\lt": "<", r"\gt": ">", r"\lor": "or", r"\div": "/", "**": "^", "else": "otherwise", "sqrt": r"\sqrt"},
    **{r"\lbrace": r"\{", r"\rbrace": r"\}", r"\lbrack": "[", r"\rbrack": "]", r"\_": "_"},
    **{r"\varrho": r"\rho", r"\varepsilon": r"\epsilon", r"\vartheta": r"\theta", r"\varphi": r"\phi"},
}


def unreadable(cause: str, position: int, text: str) -> CasegenError:
    return CasegenError(f"at character {position + 1}, near '{text[max(position - 15, 0) : position + 25]}': {cause}")


def marks_of(text: str) -> list[Mark]:
    """Every script and every argument of \\frac is in braces, and a symbol reads base, primes, subscript, power."""
    text = normalised(text)
    marks = [Mark(_spelling(m[0]), m.start()) for m in _MARK.finditer(_NUMBERING.sub("", text))]
    return _in_order(_with_braces(_without_looks(_with_cases(marks), text), text), text)


def closing(marks: list[Mark], start: int, text: str) -> int:
    """The position of the bracket that closes the one at `start`."""
    opened = []
    for position in range(start, len(marks)):
        mark = marks[position]
        if mark.text in OPENERS:
            opened.append(mark)
        elif mark.text in CLOSERS:
            opener = opened.pop()
            if (opener.text == "{") != (mark.text == "}") or (opener.text == "cases") != (mark.text == "endcases"):
                raise unreadable(f"'{mark.text}' does not match the '{opener.text}' before it", mark.position, text)
            if not opened:
                return position
    raise unreadable("this bracket is never closed", opened[-1].position, text)


def _spelling(text: str) -> str:
    if len(text) == 1 and unicodedata.name(text, "").startswith("GREEK"):
        name = unicodedata.name(text).split()[-1].lower().replace("lamda", "lambda")
        return "\\" + (name.capitalize() if text.isupper() else name)
    text = text.lower() if text.isalpha() and len(text) > 1 else "\\\\" if text.startswith("\\\\") else text
    return "".join(_SAME.get(text, text).split(" ")) if len(text) > 2 else _SAME.get(text, text)


def _with_cases(marks: list[Mark]) -> list[Mark]:
    """A cases block, or an array with a brace on its left only."""
    found: list[Mark] = []
    skipped = 0
    is_cases: list[bool] = []
    for position, mark in enumerate(marks):
        ahead = [later.text for later in marks[position + 1 : position + 12]]
        if skipped:
            skipped -= 1
        elif re.fullmatch(r"\\(begin|end)\{d?cases\*?\}", mark.text):
            found.append(Mark("cases" if "begin" in mark.text else "endcases", mark.position))
        elif mark.text == r"\begin{array}":
            skipped = ahead.index("}") + 1 if "}" in ahead else 0
            ends = [k for k in range(position, len(marks)) if marks[k].text == r"\end{array}"]
            after = [later.text for later in marks[ends[0] + 1 : ends[0] + 3]] if ends else []
            is_cases.append(bool(found) and found[-1].text == r"\{" and after == [r"\right", "."])
            if is_cases[-1]:
                found[-1] = Mark("cases", mark.position)
        elif mark.text == r"\end{array}" and is_cases and is_cases.pop():
            found.append(Mark("endcases", mark.position))
        else:
            found.append(mark)
    return found


def _without_looks(marks: list[Mark], text: str) -> list[Mark]:
    found: list[Mark] = []
    kept_braces: list[bool] = []
    depth, previous, broken = 0, "", False
    for mark in marks:
        depth += (mark.text == "cases") - (mark.text == "endcases")
        is_kept = True
        if mark.text == "{":
            is_kept = not _FONTS.fullmatch(previous) or bool(found and found[-1].text in "^_")
            kept_braces.append(is_kept)
        elif mark.text == "}":
            if not kept_braces:
                raise unreadable("this brace closes nothing", mark.position, text)
            is_kept = kept_braces.pop()
        elif mark.text in ("&", "\\\\"):
            is_kept, broken = depth > 0, broken or mark.text != "&"
        elif _LOOKS.fullmatch(mark.text) or _FONTS.fullmatch(mark.text) or previous + mark.text in _NO_BRACKET:
            is_kept = False
        elif broken and found and mark.text in "+-*=" and mark.text == found[-1].text:
            is_kept = False  # an operator that is repeated after a line break
        if is_kept:
            found.append(mark)
            broken = False
        previous = mark.text
    return found


def _with_braces(marks: list[Mark], text: str) -> list[Mark]:
    marks = list(marks)
    position = 0
    while position < len(marks):
        command, start = marks[position].text, position + 1
        if command == r"\sqrt" and start < len(marks) and marks[start].text == "[":
            start = closing(marks, start, text) + 1
        for _ in range({"^": 1, "_": 1, r"\sqrt": 1, r"\frac": 2}.get(command, 0)):
            if start >= len(marks) or marks[start].text in CLOSERS:
                raise unreadable(f"'{command}' lacks its argument", marks[position].position, text)
            first = marks[start]
            if command == r"\frac" and first.text.isdigit() and len(first.text) > 1:
                marks[start : start + 1] = [
                    Mark(first.text[0], first.position),
                    Mark(first.text[1:], first.position + 1),
                ]
            end = closing(marks, start, text) if first.text in OPENERS else start + (first.text == "-")
            if first.text != "{":
                marks[start : end + 1] = [Mark("{", first.position), *marks[start : end + 1], Mark("}", first.position)]
                end += 2
            start = end + 1
        position += 1
    return marks


def _in_order(marks: list[Mark], text: str) -> list[Mark]:
    found: list[Mark] = []
    position = 0
    while position < len(marks):
        scripts: list[list[Mark]] = []
        while position < len(marks) and marks[position].text in ("'", "_", "^"):
            end = position if marks[position].text == "'" else closing(marks, position + 1, text)
            inside = marks[position + 2 : end]
            if inside and all(mark.text == "'" for mark in inside):
                scripts.append(inside)
            else:
                scripts.append([*marks[position : min(position + 2, end)], *_in_order(inside, text), marks[end]])
            position = end + 1
        found += [mark for script in sorted(scripts, key=lambda script: "'_^".index(script[0].text)) for mark in script]
        found += marks[position : position + 1]
        position += 1
    return found
