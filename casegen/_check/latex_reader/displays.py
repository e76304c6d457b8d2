"""The equations of a manuscript: each row of each display, joined with the rows that continue it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from casegen._base.errors import CasegenError, LimitError
from casegen._check.latex_reader.marks import NUMBERING, marks_of, outermost
from casegen._check.latex_reader.source import DIRECTIVE, Place, Token
from casegen._check.latex_reader.words import CLOSERS, EQUALITIES, INEQUALITIES, OPENERS, SAME

MOST_EQUATIONS = 2_000  # each becomes a claim to be decided
_LONGEST_DISPLAY = 30_000  # tokens; a display that is never closed must not swallow the manuscript
_TAIL = 80  # characters that an equation number may take
_LONGEST_INLINE = 1_000  # tokens, after which a dollar sign is taken to have opened nothing
_BRACE_REACH = 3  # tokens before a block of rows in which the brace of \left\{ is looked for
_BREAK_REACH = 12  # tokens after a line break in which its [2pt] is looked for
_MOST_GAPS = 9  # before a relation, that are tried as the start of its equation; each try reads the text again
_LONGEST_SETTINGS = 200  # tokens of an environment's own argument, such as the {2} of alignat
_DISPLAY = re.compile(
    r"\\begin\{((?:equation|displaymath|align|alignat|flalign|xalignat|gather|multline|eqnarray|IEEEeqnarray|dmath"
    r"|empheq)\*?)\}"
)
_DELIMITERS = {"$": "$", r"\[": r"\]", r"\(": r"\)"}
_HAS_SETTINGS = ("alignat", "xalignat", "IEEEeqnarray", "empheq")
_ROWS = re.compile(
    r"\\(?:begin|end)\{(?:align(?:ed)?(?:at)?|split|gather(?:ed)?|multline?d?|(?:eqn)?array|equation)\*?\}"
)
_LABEL = re.compile(r"\\label\s*\{([^{}]*)\}")
_TEXT_BETWEEN = re.compile(r"\\(?:short)?intertext")
_RELATIONS = EQUALITIES | INEQUALITIES
_GAPS = (r"\quad", r"\qquad", "&", ",", ";")
_CASES = {r"\begin{cases}": 1, r"\end{cases}": -1}
_CONTINUING = {*_RELATIONS, "+", "-", "*", "/", "if", "and", "or", "otherwise", *CLOSERS}


@dataclass
class Display:
    """One equation. `directives` are the comments "% casegen: ..." just before it."""

    text: str
    place: Place
    labels: list[str] = field(default_factory=list)
    directives: list[str] = field(default_factory=list)
    is_inline: bool = False
    is_beside: bool = False  # it follows another equation on the same row
    ending: list[str] = field(default_factory=list)  # the outline of its last row
    lines: list[tuple[int, Place]] = field(default_factory=list)  # where in the text each line of the source starts

    def add(self, tokens: list[Token]) -> None:
        if self.text:
            self.text = self.text[:-_TAIL] + NUMBERING.sub("", self.text[-_TAIL:]) + "\\\\ "
        start = len(self.text)
        before = ""
        for token in tokens:
            if not self.lines or self.lines[-1][1] != token.place:
                self.lines.append((len(self.text), token.place))
            # A macro's last command must not run into the letters after it.
            is_fused = before[:1] == "\\" and before[-1].isalpha() and token.text[0].isalpha()
            self.text += f" {token.text}" if is_fused else token.text
            before = token.text
        self.labels += [label.strip() for label in _LABEL.findall(self.text, start)]


def displays_in(tokens: list[Token]) -> list[Display]:
    """In reading order, with the inline formulas that have an equals sign, since those may define notation."""
    found: list[Display] = []
    directives: list[str] = []
    last: Display | None = None
    count = at = 0
    while at < len(tokens):
        token = tokens[at]
        if token.text.startswith(DIRECTIVE):
            directives.append(token.text[1:])
        body, is_inline, at = _mathematics(tokens, at)
        if body and is_inline and any("=" in token.text or token.text == r"\equiv" for token in body):
            found.append(Display("", token.place, is_inline=True))
            found[-1].add([token for token in body if not token.text.startswith(DIRECTIVE)])
        elif body and not is_inline:
            new = _equations(body, token.place, directives, last)
            found += new
            count += len(new)
            directives = []
            if new:
                last = new[-1]
            if count > MOST_EQUATIONS:
                raise LimitError(f"the manuscript is past the limit of {MOST_EQUATIONS:,} equations", str(token.place))
    return found


def _mathematics(tokens: list[Token], at: int) -> tuple[list[Token], bool, int]:
    """The mathematics that starts at this token, if any; whether it is inline; and the position after it."""
    closer, start = _opening(tokens, at)
    if not closer:
        return [], False, start
    is_inline, depth = closer in (["$"], [r"\)"]), 0
    for end in range(start, len(tokens)):
        texts = [token.text.strip(" ") for token in tokens[end : end + 2]]
        depth += (texts[0] == "{") - (texts[0] == "}")
        if texts[: len(closer)] == closer and (closer != ["$"] or depth <= 0):
            return tokens[start:end], is_inline, end + len(closer)
        if is_inline and (texts in (["\n", "\n"], ["$", "$"]) or _DISPLAY.fullmatch(texts[0])):
            break  # a price, not mathematics
        if end - start > (_LONGEST_INLINE if is_inline else _LONGEST_DISPLAY):
            if is_inline:
                return [], False, end
            cause = f"this display is never closed, or is past the limit of {_LONGEST_DISPLAY:,} tokens"
            raise LimitError(cause, str(tokens[at].place))
    if is_inline:
        return [], False, end if start < len(tokens) else start
    raise CasegenError(f"this display is never closed by {''.join(closer)}", str(tokens[at].place))


def _opening(tokens: list[Token], at: int) -> tuple[list[str], int]:
    """The tokens that close the mathematics that this token opens, if it opens any; and where its body starts."""
    text, start = tokens[at].text.strip(), at + 1
    if environment := _DISPLAY.fullmatch(text):
        if environment[1].startswith(_HAS_SETTINGS):
            reach = range(start, min(start + _LONGEST_SETTINGS, len(tokens)))
            start = next((k + 1 for k in reach if tokens[k].text == "}"), start)
        return [rf"\end{{{environment[1]}}}"], start
    if text == "$" and start < len(tokens) and tokens[start].text == "$":
        return ["$", "$"], start + 1
    return [_DELIMITERS[text]] if text in _DELIMITERS else [], start


def _equations(body: list[Token], opening: Place, directives: list[str], last: Display | None) -> list[Display]:
    """A directive before a display is for all its equations, and one inside it for the next."""
    found: list[Display] = []
    own: list[str] = []
    for row, is_beside in _parts_of_rows(body):
        own += [token.text[1:] for token in row if token.text.startswith(DIRECTIVE)]
        row = [token for token in row if not token.text.startswith(DIRECTIVE)]
        outline = _outline(row)
        if found:
            continued = found[-1] if _continues(found[-1], outline) else None
        else:
            continued = last if last and not directives and _continues_display(last, outline) else None
        if continued:
            continued.add(row)
            continued.directives = continued.directives + own
            continued.ending = outline or continued.ending
        elif outline:
            place = next(token.place for token in row if token.text.strip())
            found.append(Display("", place, directives=directives + own, is_beside=is_beside, ending=outline))
            found[-1].add(row)
        else:
            continue
        own = []
    if len(found) == 1:
        found[0].place = opening
    return found


def _parts_of_rows(body: list[Token]) -> Iterator[tuple[list[Token], bool]]:
    """Each part of each row, and whether it stands beside an earlier one."""
    for row in _rows(body):
        for position, part in enumerate(_side_by_side(row)):
            yield part, position > 0


def _rows(body: list[Token]) -> Iterator[list[Token]]:
    """Split at line breaks. A brace on the left of rows makes them cases."""
    row: list[Token] = []
    opened: list[bool] = []  # for each brace and environment, whether its rows are the display's own
    at = 0
    while at < len(body):
        token, at = body[at], at + 1
        text = token.text
        if text == "{" or text.startswith(r"\begin{"):
            has_brace = any(earlier.text == r"\{" for earlier in row[-_BRACE_REACH:])
            opened.append(bool(_ROWS.fullmatch(text)) and not has_brace)
        elif (text == "}" or text.startswith(r"\end{")) and opened:
            opened.pop()
        if not all(opened) or not (text in ("\\\\", r"\cr") or _TEXT_BETWEEN.fullmatch(text)):
            row.append(token)
            continue
        yield row
        row, at = [], _after_break(body, at, "}" if _TEXT_BETWEEN.fullmatch(text) else "]")
    yield row


def _after_break(body: list[Token], at: int, closer: str) -> int:
    r"""Past the [2pt] of a line break, or the {text} of \intertext."""
    if closer == "]":
        following = "".join(token.text for token in body[at : at + _BREAK_REACH])
        extra = re.match(r"\*?(\[\s*-?[\d.]+\s*[a-z]{2}\s*\])?", following)
        length = extra.end() if extra else 0
        while length > 0:
            length, at = length - len(body[at].text), at + 1
        return at
    depth = 0
    for end in range(at, len(body)):
        depth += (body[end].text == "{") - (body[end].text == "}")
        if body[end].text == "}" and not depth:
            return end + 1
    return at


def _side_by_side(row: list[Token]) -> Iterator[list[Token]]:
    r"""a = b, \qquad c = d has two equations, unless the second follows an "if" or a "where". So has a = b ⇒ c = d."""
    depth = start = 0
    gaps: list[int] | None = None  # since the last relation
    for at, token in enumerate(row):
        text = SAME.get(token.text, token.text)
        depth += (text in OPENERS) - (text in CLOSERS)
        depth += _CASES.get(text.replace("dcases", "cases").replace("*", ""), 0)
        if text == "if":
            break
        if depth == 0 and text == r"\Rightarrow" and gaps is not None:
            yield row[start:at]
            start, gaps = at, None
        elif depth == 0 and text in _GAPS and gaps is not None:
            gaps.append(at + 1)
        elif depth == 0 and text in _RELATIONS:
            latest = (gaps or [])[-_MOST_GAPS:]
            gap = next((gap for gap in reversed(latest) if _outline(row[gap:at])), None)
            if text in EQUALITIES and gap and _is_finished(_outline(row[start:gap])):
                yield row[start:gap]
                start = gap
            gaps = []
    yield row[start:]


def _outline(row: list[Token]) -> list[str]:
    """The marks of a row that stand outside brackets, with its first one in any case."""
    piece = Display("", Place("", 0))
    piece.add(row)
    with suppress(CasegenError, RecursionError):
        marks = marks_of(piece.text)
        return [marks[k].text for k in sorted({0, *outermost(marks)}) if marks]
    return ["?"]


def _continues(current: Display, row: list[str]) -> bool:
    """A row starts an equation only if it has a left side and an equals sign of its own."""
    if not row or row[0] in _CONTINUING:
        return True
    relations = [k for k, text in enumerate(row) if text in _RELATIONS]
    return not relations or "if" in row[: relations[0]] or not _is_finished(current.ending)


def _is_finished(outline: list[str]) -> bool:
    return bool(outline) and outline[-1] not in _CONTINUING - CLOSERS


def _continues_display(current: Display, row: list[str]) -> bool:
    """A new display goes on from the last if it starts with an equals sign or a plus, or that one ended with either."""
    return bool(row) and (row[0] in (*EQUALITIES, "+", "*") or current.ending[-1:] in (["+"], ["-"], ["*"], ["="]))
