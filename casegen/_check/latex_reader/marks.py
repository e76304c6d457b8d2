"""LaTeX as a list of marks, without what only changes its looks: spacing, sizes, fonts, alignment and numbering."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Literal, NamedTuple

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError
from casegen._check.latex_reader import words
from casegen._check.latex_reader.words import CLOSERS, OPENERS
from casegen._core.syntax.parser import normalised

# "tex" is what TeX prints: h^23 is h² times 3, and braces are invisible. "typed" is what a typist may have meant
# by the same keys. "plain" is for text that was never LaTeX.
Style = Literal["tex", "typed", "plain"]


class Mark(NamedTuple):
    """A command, word, number or character, and where it stands in the normalised text."""

    text: str
    position: int
    end: int

    def saying(self, text: str) -> "Mark":
        return Mark(text, self.position, self.end)


NUMBER = re.compile(r"[0-9]+(?:\{,\}[0-9]+)*(?:\.[0-9]+)?|\.[0-9]+")
_MARK = re.compile(
    r"\\(?:begin|end)\s*\{\w+\*?\}|\\(?:m?kern|[hm]skip)\s*-?[\d.]+\s*[a-z]{2}|\\(?:tag|hspace|operatorname)\*"
    r"|\\[a-zA-Z]+|\\\\\*?(?:\[\s*-?[\d.]+\s*[a-z]{2}\s*\])?|\\."
    rf"|(?<![A-Za-z])(?i:{words.WORDS})(?![A-Za-z])|{NUMBER.pattern}|\*\*|<=|>=|:=|\S",
    re.DOTALL,
)
_COMMENT = re.compile(r"(\\.)|%[^\n]*", re.DOTALL)
NUMBERING = re.compile(
    r"(?:\\q?quad|\\eqno|[.,]|\s\s)\s*(?:\\text\{)?\((?:\\text\{)?[A-Z]?\}?\.?\d+(?:[.-]\d+)?[a-z]?\}?\)\}?[\s$]{0,9}$"
)
_REMARK = re.compile(r"(?:\\q?quad|&&)\s*(?:\(\\text\{[\w .]+\}\)|\\text\{\s*\([\w .]+\)\s*\})[\s.,]{0,9}$")  # (case A)
_UNIT = re.compile(  # s or min after a number, or the whole word after anything
    r"(?<=\d)(?:\s|\\[,;: ]|~){0,9}\\(?:text|mathrm|mbox)\{[ ~]*(?:s|sec|min)\.?\}(?![_({\\])"
    r"|\\(?:text|mathrm|mbox)\{[ ~]*(?:seconds|minutes)\.?\}"
)
_ROOT_REACH = 8  # marks before a brace in which the \sqrt of \sqrt[n]{...} is looked for
_QUOTED_BEFORE, _QUOTED_AFTER = 15, 25  # characters around a fault that a message repeats, so that it can be found
_ARGUMENTS = {"^": 1, "_": 1, r"\sqrt": 1, r"\frac": 2, r"\binom": 2, **dict.fromkeys(words.ACCENTS, 1)}
_INFIXES = {r"\over": r"\frac", r"\choose": r"\binom"}
_OPERATORS = {"+", "-", "*", *words.EQUALITIES}


def unreadable(cause: str, position: int, text: str) -> CasegenError:
    near = " ".join(text[max(position - _QUOTED_BEFORE, 0) : position + _QUOTED_AFTER].split())
    return CasegenError(f"at character {position + 1}, near '{near}': {cause}")


def without_comments(text: str) -> str:
    """With spaces in their place, so that positions stay."""
    return _COMMENT.sub(lambda match: match[1] or " " * len(match[0]), text)


def marks_of(text: str, style: Style = "tex") -> list[Mark]:
    r"""Every argument of a script or a command is in braces, and a symbol reads base, primes, subscript, power.

    >>> " ".join(mark.text for mark in marks_of(r"\left({h^23 \over \mathrm{l}}\right)"))
    '( \\frac { h ^ { 2 } 3 } { l } )'
    """
    text = normalised(text)
    bare = text if style == "plain" else without_comments(text)
    bare = NUMBERING.sub("", bare.rstrip())
    bare = _REMARK.sub("", bare)
    bare = _UNIT.sub(lambda match: " " * len(match[0]), bare)
    marks = [Mark(_spelling(match[0]), *match.span()) for match in _MARK.finditer(bare)]
    marks = list(_without_asides(marks, text))
    marks = _with_cases(marks)
    marks = _without_looks(marks, text)
    marks = _with_prefixes(marks)
    marks = _with_arguments(marks, text, style)
    marks = _without_free_braces(marks, style)
    marks = _without_repeats(marks, text)
    return _with_scripts_in_order(marks, text)


def closing(marks: list[Mark], start: int, text: str) -> int:
    """The position of the bracket that closes the one at `start`."""
    opened = []
    for position in range(start, len(marks)):
        mark = marks[position]
        if mark.text in OPENERS:
            opened.append(mark)
        elif mark.text in CLOSERS and opened:
            opener = opened.pop()
            if (opener.text == "{") != (mark.text == "}") or (opener.text == "cases") != (mark.text == "endcases"):
                raise unreadable(f"'{mark.text}' does not match the '{opener.text}' before it", mark.position, text)
        if not opened:
            return position
    raise unreadable("this bracket is never closed", opened[-1].position if opened else len(text), text)


def split(marks: list[Mark], *separators: str) -> list[list[Mark]]:
    """At the separators that stand outside all brackets."""
    cuts = [-1, *(k for k in outermost(marks) if marks[k].text in separators), len(marks)]
    return [marks[start + 1 : end] for start, end in zip(cuts, cuts[1:], strict=False)]


def outermost(marks: list[Mark]) -> Iterator[int]:
    """The positions of the marks that stand outside all brackets."""
    depth = 0
    for position, mark in enumerate(marks):
        depth += (mark.text in OPENERS) - (mark.text in CLOSERS)
        if depth <= 0:
            yield position


def trimmed(marks: list[Mark]) -> list[Mark]:
    """Without the punctuation at the end."""
    end = len(marks)
    while end and marks[end - 1].text in (",", ".", ";", ":", "&"):
        end -= 1
    return marks[:end]


def _spelling(text: str) -> str:
    if len(text) == 1 and unicodedata.name(text, "").startswith("GREEK"):
        name = unicodedata.name(text).split()[-1].lower().replace("lamda", "lambda")
        return "\\" + (name.capitalize() if text.isupper() else name)
    if text.startswith("\\\\"):
        return "\\\\"
    if len(text) > 2:
        text = text.lower() if text.isalpha() else "".join(text.split()).removesuffix("*")
    return words.SAME.get(text, text)


def _brace_partners(marks: list[Mark], text: str = "") -> dict[int, int]:
    """The position of the brace that closes each opening one."""
    partners, opened = {}, []
    for position, mark in enumerate(marks):
        if mark.text == "{":
            opened.append(position)
            if len(opened) > 2 * limits.NESTING:
                raise LimitError(f"the formula is past the nesting limit of {limits.NESTING} levels")
        elif mark.text == "}" and opened:
            partners[opened.pop()] = position
        elif mark.text == "}" and text:
            raise unreadable("this brace closes nothing", mark.position, text)
    return partners


def _without_asides(marks: list[Mark], text: str) -> Iterator[Mark]:
    """Drop labels, colours, the columns of an array, and the remarks over a sign or under a brace."""
    partners = _brace_partners(marks, text)
    texts = [*(mark.text for mark in marks), "", "", ""]
    remarks = set()
    position = 0
    while position < len(marks):
        command, after = texts[position], position + 1
        if command in words.FRAMES and after in partners and command.endswith(("brace", "bracket")):
            remarks.add(partners[after] + 1)
        if command.startswith(r"\begin") and texts[after : after + 3] in (list("[t]"), list("[b]"), list("[c]")):
            after += 3
        is_aside = words.ASIDES.fullmatch(command) or (position in remarks and command in ("_", "^"))
        if not is_aside or command.startswith(r"\begin"):
            yield marks[position]
        elif command != r"\color" and command.endswith(("color", "colorbox", "set", "stackrel")):
            yield marks[position].saying(r"\mathord")
        position = partners.get(after, after) + 1 if is_aside else after


def _with_cases(marks: list[Mark]) -> list[Mark]:
    """A cases block, or any block of rows with a brace on its left only."""
    found: list[Mark] = []
    opened: list[int] = []
    for position, mark in enumerate(marks):
        if re.fullmatch(r"\\(begin|end)\{d?r?cases\*?\}", mark.text):
            mark = mark.saying("cases" if "begin" in mark.text else "endcases")
        elif mark.text.startswith(r"\begin{"):
            opened.append(len(found))
        elif mark.text.startswith(r"\end{") and opened:
            start = opened.pop()
            after = [later.text for later in marks[position + 1 : position + 3]]
            if start and found[start - 1].text == r"\{" and after == [r"\right", "."]:
                found[start - 1], mark = found[start - 1].saying("cases"), mark.saying("endcases")
        found.append(mark)
    return found


def _without_looks(marks: list[Mark], text: str) -> list[Mark]:
    r"""`\left. F \right|` becomes [F]. Rows and columns stay only inside cases."""
    found: list[Mark] = []
    blank_lefts: list[int | None] = []
    dropped: set[int] = set()
    partners = _brace_partners(marks, text)
    depth, previous = 0, ""
    for position, mark in enumerate(marks):
        depth += (mark.text == "cases") - (mark.text == "endcases")
        if previous == r"\left":
            blank_lefts.append(len(found) if mark.text == "." else None)
        start = blank_lefts.pop() if previous == r"\right" and blank_lefts else None
        is_argument = bool(found) and found[-1].text in _ARGUMENTS
        if mark.text == "{" and words.FONTS.fullmatch(previous) and not is_argument:
            dropped |= {position, partners.get(position, position)}
        if start is not None and mark.text == "|" and _has_script(marks, position):
            found[start:] = [mark.saying("["), *found[start:], mark.saying("]")]
        elif mark.text in ("&", "\\\\"):
            found += [mark] if depth > 0 else []
        elif position not in dropped and not _is_look(mark.text, previous):
            found.append(mark)
        previous = mark.text
    return found


def _has_script(marks: list[Mark], position: int) -> bool:
    return position + 1 < len(marks) and marks[position + 1].text in ("_", "^")


def _is_look(text: str, previous: str) -> bool:
    is_blank_bracket = text == "." and previous in (r"\left", r"\right")
    return bool(words.LOOKS.fullmatch(text) or words.FONTS.fullmatch(text) or is_blank_bracket)


def _with_prefixes(marks: list[Mark]) -> list[Mark]:
    r"""{a \over b} as {\frac{a}{b}}. It reaches to the braces around it."""
    if not any(mark.text in _INFIXES for mark in marks):
        return marks
    groups: list[list[Mark]] = [[]]
    for mark in marks:
        if mark.text == "{":
            groups.append([])
        if mark.text == "}" and len(groups) > 1:
            opener, *inside = groups.pop()
            groups[-1] += [opener, *_prefixed(inside), mark]
        else:
            groups[-1].append(mark)
    return _prefixed([mark for group in groups for mark in group])


def _prefixed(marks: list[Mark]) -> list[Mark]:
    at = next((k for k, mark in enumerate(marks) if mark.text in _INFIXES), None)
    if at is None:
        return marks
    # Nobody means the left side of an equation to stand in the numerator.
    start = max((k + 1 for k in outermost(marks[:at]) if marks[k].text in words.EQUALITIES), default=0)
    command, opener, closer = (marks[at].saying(text) for text in (_INFIXES[marks[at].text], "{", "}"))
    return [*marks[:start], command, opener, *marks[start:at], closer, opener, *marks[at + 1 :], closer]


def _with_arguments(marks: list[Mark], text: str, style: Style) -> list[Mark]:
    r"""Put every argument in braces, so that \frac12 is \frac{1}{2}."""
    marks = list(marks)
    for position in reversed(range(len(marks))):  # an argument may be a command that has arguments itself
        command, start = marks[position].text, position + 1
        if command == r"\sqrt" and start < len(marks) and marks[start].text == "[":
            start = closing(marks, start, text) + 1
        for _ in range(_ARGUMENTS.get(command, 0)):
            if start >= len(marks) or marks[start].text in CLOSERS:
                raise unreadable(f"'{command}' lacks its argument", marks[position].position, text)
            first = marks[start]
            if first.text.isdigit() and len(first.text) > 1 and (style == "tex" or _ARGUMENTS[command] == 2):
                middle = first.position + 1
                digit, rest = Mark(first.text[0], first.position, middle), Mark(first.text[1:], middle, first.end)
                marks[start : start + 1] = [digit, rest]
            end = _argument_end(marks, start, text)
            if first.text != "{":
                marks[start : end + 1] = [first.saying("{"), *marks[start : end + 1], marks[end].saying("}")]
                end += 2
            start = end + 1
    return marks


def _argument_end(marks: list[Mark], start: int, text: str) -> int:
    r"""Of an argument with no braces. TeX takes one token, but h^(2), h^-1 and h^\frac{1}{3} have only one sense."""
    end = start + 1 if marks[start].text == "-" and start + 1 < len(marks) else start
    if marks[end].text not in _ARGUMENTS:
        return closing(marks, end, text)
    for _ in range(_ARGUMENTS[marks[end].text]):
        end = closing(marks, end + 1, text)
    return end


def _without_free_braces(marks: list[Mark], style: Style) -> list[Mark]:
    """Braces that are no argument print nothing, so 2{l + w} is 2l + w. A frame, or a script after them, groups."""
    partners = _brace_partners(marks)
    texts = [*(mark.text for mark in marks), ""]
    arguments: set[int] = set()
    dropped = {position for position, mark in enumerate(marks) if mark.text in words.FRAMES}
    for start, end in sorted(partners.items()):
        before = texts[start - 1]
        is_root = before == "]" and r"\sqrt" in texts[max(start - _ROOT_REACH, 0) : start]
        is_command = before.startswith("\\") and before not in OPENERS | CLOSERS and texts[end + 1] == "{"
        if before in _ARGUMENTS or before in words.FUNCTIONS or start in arguments or is_root:
            if is_command and _ARGUMENTS.get(before) == 2:
                arguments.add(end + 1)  # the second argument follows
        elif not _is_group(marks[start + 1 : end], before, texts[end + 1], style):
            dropped |= {start, end}
    return [mark for position, mark in enumerate(marks) if position not in dropped]


def _is_group(inside: list[Mark], before: str, after: str, style: Style) -> bool:
    """Whether braces that are no argument still act as brackets."""
    has_relation = len(split(inside, *words.EQUALITIES, "if")) > 1
    is_whole = len(inside) > 1 and not has_relation and not {inside[0].text, inside[-1].text} & _OPERATORS
    is_raised = after in ("^", "!") and len(inside) > 1
    return is_raised or (is_whole and (style != "tex" or before in words.FRAMES))


def _without_repeats(marks: list[Mark], text: str) -> list[Mark]:
    """An operator may be printed both before and after a line break."""
    return [
        mark
        for before, mark in zip([Mark("", 0, 0), *marks], marks, strict=False)
        if not (mark.text == before.text and mark.text in _OPERATORS and "\\\\" in text[before.end : mark.position])
    ]


def _with_scripts_in_order(marks: list[Mark], text: str) -> list[Mark]:
    """Primes, then the subscript, then the power."""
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
                opening = marks[position : min(position + 2, end)]
                scripts.append([*opening, *_with_scripts_in_order(inside, text), marks[end]])
            position = end + 1
        for script in sorted(scripts, key=lambda script: "'_^".index(script[0].text)):
            found += script
        found += marks[position : position + 1]
        position += 1
    return found
