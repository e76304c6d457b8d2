"""A formula as it is printed in a paper, to a tree.

Besides the usual operations the tree may have `either` (two readings of a/bc), `cases` (a value and a condition,
again and again; `otherwise` is a condition), and `sum` and `integral` (the body, the variable and its two ends).
"""

import re
from collections.abc import Generator, Iterator, Mapping, Sequence
from functools import cache

from lark import Lark, Token, UnexpectedInput, v_args

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError
from casegen._syntax.latex_marks import CLOSERS, OPENERS, Mark, closing, marks_of, unreadable
from casegen._syntax.parser import Builder, check_arity, checked, joined, normalised
from casegen._syntax.tree import Node, apply, number

_GRAMMAR = """
?start: total
?either: both (_OR both)*
?both: comparison (_AND comparison)*
comparison: total (RELATION total)+
?total: product (SIGN product)*
?product: signed (TIMES signed)*
?signed: SIGN signed -> sign | adjacent
?adjacent: factor+
?factor: atom (_POWER group)? -> raised | _SUM NAME group group product -> sum
    | _INTEGRAL group group [total] _D NAME -> integral
?atom: NUMBER -> literal | NAME -> name | group | _FRAC group group -> fraction | _ROOT group group -> root
    | CALL _OPEN total (_COMMA total)* _CLOSE -> call | _CASES (total _IF (either | OTHERWISE) _ROW)+ _END -> cases
group: _OPEN total _CLOSE
%declare _OR _AND RELATION SIGN TIMES _POWER _SUM _INTEGRAL _D NUMBER NAME _FRAC _ROOT CALL _OPEN _COMMA _CLOSE
%declare _CASES _IF OTHERWISE _ROW _END
"""
_KINDS = {
    **dict.fromkeys("+-", "SIGN"),
    **dict.fromkeys("*/.", "TIMES"),
    **dict.fromkeys(["<", "<=", ">", ">="], "RELATION"),
    **dict.fromkeys(",;", "_COMMA"),
    **dict.fromkeys(["max", "min", "abs", "arctan", "atan", "ln", "log"], "CALL"),
    **{"^": "_POWER", r"\frac": "_FRAC", "and": "_AND", "or": "_OR", "otherwise": "OTHERWISE"},
}
_DIGITS = re.compile(r"[0-9.]*[0-9]")
_NO_SPACE = re.compile(r"(?:\s|\\allowbreak)*")
_THIN_SPACE = re.compile(r"\s*(?:\\[,;: ]|~)\s*")
Spelling = tuple[str, ...]


def spellings_of(name: str) -> list[str]:
    """The ways in which a paper may write a model's name: th as th, t_h or t'_h, and rho as a Greek letter too."""
    found = [name, "\\" + name] if name.isascii() and name.isalpha() and len(name) > 1 else [name]
    for base, script in re.findall(r"^([^\W\d_]+)(?:_|(?=\d))(\w+)$", name) or re.findall(r"^([^\W\d_])(\w+)$", name):
        stems = [base, "\\" + base] if len(base) > 1 else [base, base + "'"]
        found += [f"{stem}_{{{ending}}}" for stem in stems for ending in (script, script.replace("_", ","))]
    return found


def parse_latex(text: str, names: Sequence[Mapping[str, str]], is_condition: bool = False) -> Node:
    """`names` give the name that each spelling stands for. An earlier mapping wins, and in it the longest spelling.

    Of a chain a = b = c, the last part is read. A closing "if ..." makes it a single case.
    """
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise LimitError(f"the formula is past the limit of {limits.EXPRESSION_CHARACTERS:,} characters")
    text = normalised(text)
    try:
        marks = marks_of(text)
        scanner = _Scanner(text, [{_spelled(key): name for key, name in tier.items()} for tier in names], marks)
        tokens = list(scanner.condition(marks) if is_condition else scanner.formula(marks))
    except RecursionError:
        raise LimitError(f"the formula is past the nesting limit of {limits.NESTING} levels") from None
    parser = _parser().parse_interactive("")
    for token in [*tokens, Token("$END", "", max(len(text) - 1, 0))]:
        try:
            tree: Node = parser.feed_token(token)
        except UnexpectedInput:
            cause = "it ends too early" if token.type == "$END" else f"'{token}' cannot stand here"
            raise unreadable(cause, token.start_pos or 0, text) from None
    return tree.args[1] if is_condition else tree


@cache
def _spelled(key: str) -> Spelling:
    try:
        return tuple(mark.text for mark in marks_of(key))
    except CasegenError:
        return ()


class _Scanner:
    def __init__(self, text: str, names: list[dict[Spelling, str]], marks: list[Mark]) -> None:
        self._text = text
        texts = [mark.text for mark in marks]
        indices = [texts[k + 3] for k in range(len(texts) - 3) if texts[k] == r"\sum"]
        indices += [later for first, later in zip(texts, texts[1:], strict=False) if first == "d" and r"\int" in texts]
        self._names: list[dict[Spelling, str]] = [*names, {(index,): index for index in indices if index.isalpha()}]
        self._lengths = [sorted({len(spelling) for spelling in tier} - {0}, reverse=True) for tier in self._names]
        self._open_integrals = 0

    def formula(self, marks: list[Mark]) -> Iterator[Token]:
        last = self._split(marks, "=")[-1]
        if len(self._split(last, "if")) == 1:
            return self._tokens(_trimmed(last))
        return self._cases([last], last[0].position)

    def condition(self, marks: list[Mark]) -> Iterator[Token]:
        """As the one case of a formula that is 0."""
        return self._cases([[Mark("0", 0), Mark("if", 0), *marks]], 0)

    def _split(self, marks: list[Mark], *separators: str) -> list[list[Mark]]:
        """At the separators that stand outside all brackets."""
        parts: list[list[Mark]] = [[]]
        depth = 0
        for mark in marks:
            depth += (mark.text in OPENERS) - (mark.text in CLOSERS)
            if depth <= 0 and mark.text in separators:
                parts.append([])
            else:
                parts[-1].append(mark)
        return parts

    def _cases(self, rows: list[list[Mark]], position: int) -> Iterator[Token]:
        yield Token("_CASES", "cases", position)
        for row in filter(None, map(_trimmed, rows)):
            if row[-1].text == "otherwise":
                row = [*row[:-1], Mark("&", row[-1].position), row[-1]]
            value, *conditions = list(filter(None, map(_trimmed, self._split(row, "&", "if", ",")))) or [[]]
            if not conditions:
                raise unreadable("this case has no condition", row[0].position, self._text)
            yield from self._tokens(value)
            for count, condition in enumerate(conditions):
                yield Token("_AND" if count else "_IF", "if", condition[0].position)
                yield from self._tokens(condition)
            yield Token("_ROW", "the end of a case", row[-1].position)
        yield Token("_END", "the end of the cases", position)

    def _group(self, marks: list[Mark], position: int) -> Iterator[Token]:
        yield Token("_OPEN", "(", position)
        yield from self._tokens(marks)
        yield Token("_CLOSE", ")", marks[-1].position + 1 if marks else position)

    def _tokens(self, marks: list[Mark]) -> Iterator[Token]:
        texts = tuple(mark.text for mark in marks)
        at = bars = 0
        while at < len(marks):
            text, position = marks[at]
            length = 1
            if text in OPENERS:
                length = closing(marks, at, self._text) + 1 - at
                inside = marks[at + 1 : at + length - 1]
                is_cases = text == "cases"
                yield from (
                    self._cases(self._split(inside, "\\\\"), position) if is_cases else self._group(inside, position)
                )
            elif text == "|":
                opens = not bars or _KINDS.get(texts[at - 1]) in ("SIGN", "TIMES")
                bars += 1 if opens else -1
                yield from [Token("CALL", "abs", position)] * opens
                yield Token("_OPEN" if opens else "_CLOSE", "|", position)
            elif text == r"\sqrt":
                yield Token("_ROOT", text, position)
                yield from self._group([Mark("2", position)], position) if texts[at + 1] != "[" else ()
            elif text in (r"\sum", r"\int"):
                length = yield from self._ranged(marks, at)
            elif text in _KINDS:
                yield Token(_KINDS[text], text, position)
            elif _DIGITS.fullmatch(text):
                length = self._number_length(marks, at)
                yield Token("NUMBER", "".join(texts[at : at + length]), position)
            elif self._is_differential(texts, at):
                self._open_integrals -= 1
                yield Token("_D", "d", position)
            else:
                name, length = self._name(marks, texts, at)
                yield Token("NAME", name, position)
            at += length

    def _number_length(self, marks: list[Mark], at: int) -> int:
        """Digits that print as one number are one: 1 2, or 2\\,880. Two numbers side by side are never a product."""
        number, end = marks[at].text, at + 1
        while end < len(marks) and _DIGITS.fullmatch(digits := marks[end].text):
            gap = self._text[marks[end - 1].position + len(marks[end - 1].text) : marks[end].position]
            is_group = _THIN_SPACE.fullmatch(gap) and ("." in number or len(digits.partition(".")[0]) == 3)
            number += digits
            if number.count(".") > 1 or not (is_group or _NO_SPACE.fullmatch(gap)):
                raise unreadable("two numbers stand side by side; join them, or use *", marks[end].position, self._text)
            end += 1
        if end + 1 < len(marks) and marks[end].text == "." and _DIGITS.fullmatch(marks[end + 1].text):
            raise unreadable("a decimal point or a product? Join it, or use *", marks[end].position, self._text)
        return end - at

    def _is_differential(self, texts: Spelling, at: int) -> bool:
        after = texts[at + 2] if at + 2 < len(texts) else "+"
        is_pair = texts[at] == "d" and at + 1 < len(texts) and texts[at + 1].isalpha() and texts[at + 1] != "d"
        return self._open_integrals > 0 and is_pair and after in ("+", "-", "d")

    def _ranged(self, marks: list[Mark], at: int) -> Generator[Token, None, int]:
        """The head of a sum or an integral. Gives the number of its marks."""
        text, position = marks[at]
        scripts, end = [], at
        for script in "_^":
            if end + 1 >= len(marks) or marks[end + 1].text != script:
                raise unreadable(f"'{text}' needs both its limits", position, self._text)
            start, end = end + 3, closing(marks, end + 2, self._text)
            scripts.append(marks[start:end])
        *index, lower = self._split(scripts[0], "=")
        yield Token("_SUM" if text == r"\sum" else "_INTEGRAL", text, position)
        yield from self._tokens(index[0]) if index and text == r"\sum" else ()
        yield from self._group(lower, position)
        yield from self._group(scripts[1], position)
        self._open_integrals += text == r"\int"
        return end + 1 - at

    def _name(self, marks: list[Mark], texts: Spelling, at: int) -> tuple[str, int]:
        for tier, lengths in zip(self._names, self._lengths, strict=True):
            for length in lengths:
                spelling = texts[at : at + length]
                if spelling in tier and texts[at + len(spelling) : at + len(spelling) + 1] not in (("_",), ("'",)):
                    return tier[spelling], len(spelling)
        end = at + 1
        while end < len(marks) and texts[end] in ("'", "_"):
            end = end + 1 if texts[end] == "'" else closing(marks, end + 1, self._text) + 1
        symbol = "".join(texts[at:end])
        is_symbol = texts[at].lstrip("\\").isalpha()
        cause = f"unknown symbol '{symbol}'; map it under [notation]" if is_symbol else f"'{symbol}' cannot stand here"
        raise unreadable(cause, marks[at].position, self._text)


def _trimmed(marks: list[Mark]) -> list[Mark]:
    while marks and marks[-1].text in ",.;":
        marks = marks[:-1]
    return marks


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_LatexBuilder(), maybe_placeholders=True)


@v_args(inline=True)
class _LatexBuilder(Builder):
    def quotient(self, left: Node, right: Node) -> Node:
        tight = checked("div", left, right)
        if right.place != "adjacent":
            return tight
        return checked("either", tight, apply("mul", checked("div", left, right.args[0]), *right.args[1:]))

    def total(self, first: Node, *rest: Node) -> Node:
        """A sum sign reaches on over the terms that have its index."""
        terms: list[Node] = []
        for term in super().total(first, *rest).args:
            longer = _with_term(terms[-1], term) if terms else None
            terms[len(terms) - (longer is not None) :] = [longer or term]
        return joined("add", terms)

    def fraction(self, above: Node, below: Node) -> Node:
        return checked("div", above, below)

    def root(self, degree: Node, radicand: Node) -> Node:
        return checked("pow", radicand, apply("div", number(1), degree))

    def call(self, token: Token, *parts: Node) -> Node:
        check_arity(str(token), len(parts))
        return checked(str(token), *parts)

    def cases(self, *parts: Node) -> Node:
        return checked("cases", *(Node("otherwise") if isinstance(part, Token) else part for part in parts))

    def sum(self, index: Token, first: Node, last: Node, body: Node) -> Node:
        return checked("sum", body, self.name(index), first, last)

    def integral(self, lower: Node, upper: Node, body: Node | None, variable: Token) -> Node:
        return checked("integral", body or number(1), self.name(variable), lower, upper)


def _unbound(node: Node) -> set[str]:
    names = {node.value} if node.op == "name" else set().union(*map(_unbound, node.args))
    return names - {node.args[1].value} if node.op in ("sum", "integral") else names


def _with_term(node: Node, term: Node, is_reached: bool = False) -> Node | None:
    """`node` with `term` added inside the sums at its end, if `term` has one of their indices."""
    if node.op == "sum":
        body = _with_term(node.args[0], term, is_reached or node.args[1].value in _unbound(term))
        return body and node.with_args((body, *node.args[1:]))
    if is_reached:
        return checked("add", node, term)
    last = _with_term(node.args[-1], term) if node.op == "mul" else None
    return last and node.with_args((*node.args[:-1], last))
