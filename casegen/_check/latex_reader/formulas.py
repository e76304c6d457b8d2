"""A formula as it is printed in a paper, to a tree. grammar.py lists the operations that the tree may have.

SymPy's parse_latex is not used, as only the model's names tell whether th or E[T_1] is one symbol.
"""

import re
from collections.abc import Generator, Iterator, Mapping, Sequence

from lark import Token, UnexpectedInput

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError
from casegen._check.latex_reader.chains import Chain, chain_of, conditions_in
from casegen._check.latex_reader.grammar import latex_parser
from casegen._check.latex_reader.marks import NUMBER, Mark, closing, outermost, split, trimmed, unreadable
from casegen._check.latex_reader.names import Spelling, Vocabulary, spelling_of, spellings_of, symbol_end
from casegen._check.latex_reader.words import ACCENTS, FUNCTIONS, INEQUALITIES, OPENERS
from casegen._core.syntax.tree import Node

__all__ = ["UnknownSymbol", "parse_latex", "spellings_of", "tree_of"]

_KINDS = {
    **dict.fromkeys("+-", "SIGN"),
    **dict.fromkeys("*/.", "TIMES"),
    **dict.fromkeys([*INEQUALITIES, "=", "!="], "RELATION"),
    **dict.fromkeys(",;", "_COMMA"),
    **{"^": "_POWER", r"\frac": "_FRAC", r"\binom": "_BINOMIAL", "!": "POSTFIX", "and": "_AND", "or": "_OR"},
    **{"otherwise": "OTHERWISE"},
}
_ROUNDINGS = {r"\lceil": "ceil", r"\lfloor": "floor"}
_AVERAGES = {("E",): "E", ("P",): "P", ("P", "r"): "P", tuple("Prob"): "P", tuple("Var"): "Var", tuple("var"): "Var"}
_GROUP_DIGITS = 3  # after a thin space that separates thousands
_FRACTION_MARKS = 7  # \frac { a } { b }
_MIXED_DIGITS = 8  # the most in each part of a mixed number; longer numbers side by side are a product
_NO_SPACE = re.compile(r"(?:\s|\\allowbreak)*")
_THIN_SPACE = re.compile(r"\s*(?:\\[,;: ]|~)\s*")
_Step = Generator[Token, None, int]  # gives the tokens of one thing, and returns the position after it


class UnknownSymbol(CasegenError):
    """The formula is well formed so far, but has a symbol that stands for nothing."""


def parse_latex(text: str, names: Sequence[Mapping[str, str]]) -> Node:
    r"""The last part of a = b = c. `names` are the tiers of a Vocabulary.

    >>> parse_latex(r"T = 2\frac{1}{2}l", [{"l": "l"}])
    mul(add(num(2), div(num(1), num(2))), name(l))
    """
    chain = chain_of(text)
    return tree_of(chain, chain.parts[-1].marks, Vocabulary(names))


def tree_of(chain: Chain, marks: list[Mark], vocabulary: Vocabulary) -> Node:
    """The tree of a part of the chain, or of one of its conditions."""
    try:
        tokens = list(_Scanner(chain, marks, vocabulary).tokens(marks))
    except RecursionError:
        raise LimitError(f"the formula is past the nesting limit of {limits.NESTING} levels") from None
    parser = latex_parser().parse_interactive("")
    for token in [*tokens, Token("$END", "", marks[-1].position if marks else 0)]:
        try:
            tree: Node = parser.feed_token(token)
        except UnexpectedInput:
            cause = "it ends too early" if token.type == "$END" else f"'{token}' cannot stand here"
            raise unreadable(cause, token.start_pos or 0, chain.text) from None
    return tree


def _is_letter(text: str) -> bool:
    return text.lstrip("\\").isalpha() and text not in _KINDS and text not in FUNCTIONS


def _opens_inner_bar(texts: Spelling, at: int) -> bool:
    """Inside an absolute value, a bar opens another only where an operand must start."""
    if texts[at - 1] == "|":
        return texts[at - 2] in ("|", *_KINDS)  # then the bar before it opened one too
    return _KINDS.get(texts[at - 1]) in ("SIGN", "TIMES")


class _Scanner:
    """Marks to the tokens of the grammar."""

    def __init__(self, chain: Chain, marks: list[Mark], vocabulary: Vocabulary) -> None:
        self._text, self._style, self._vocabulary = chain.text, chain.style, vocabulary
        texts = spelling_of(marks)
        # The names that sums and integrals bind: after \sum _ {, and after the d of a differential.
        starts = [k + 3 for k, text in enumerate(texts) if text == r"\sum"]
        if r"\int" in texts:
            starts += [k + 1 for k, text in enumerate(texts) if text == "d"]
        starts = [k for k in starts if k < len(texts) and _is_letter(texts[k])]
        self._indices = {texts[k : symbol_end(marks, k, self._text)] for k in starts}
        self._open_integrals = 0

    def tokens(self, marks: list[Mark]) -> Iterator[Token]:
        texts = spelling_of(marks)
        at = bars = 0
        while at < len(marks):
            mark = marks[at]
            if mark.text == "|":
                opens = not bars or _opens_inner_bar(texts, at)
                bars += 1 if opens else -1
                if opens:
                    yield Token("CALL", "abs", mark.position)
                yield Token("_OPEN" if opens else "_CLOSE", "|", mark.position)
                at += 1
            else:
                at = yield from self._next(marks, texts, at)

    def _next(self, marks: list[Mark], texts: Spelling, at: int) -> _Step:
        text, position, _ = marks[at]
        if text in OPENERS:
            return (yield from self._bracket(marks, texts, at))
        if text in FUNCTIONS:
            return (yield from self._function(marks, texts, at))
        if text in (r"\sum", r"\int"):
            return (yield from self._ranged(marks, at))
        if text == r"\in":
            return (yield from self._interval(marks, at))
        if NUMBER.fullmatch(text):
            return (yield from self._number(marks, texts, at))
        if text in ("^", "_") and texts[at + 1 : at + 4] == ("{", "+", "}"):
            yield Token("POSTFIX", "+", position)
            return at + 4
        if text == r"\sqrt":
            yield Token("_ROOT", text, position)
            if marks[at + 1].text != "[":
                yield from self._group([marks[at].saying("2")], position)
        elif text == r"\%":
            yield Token("POSTFIX", "%", position)
        elif text in _KINDS:
            yield Token(_KINDS[text], "==" if text == "=" else text, position)
        elif self._is_differential(marks, texts, at):
            self._open_integrals -= 1
            yield Token("_D", "d", position)
        else:
            return (yield from self._symbol(marks, texts, at))
        return at + 1

    def _group(self, marks: list[Mark], position: int) -> Iterator[Token]:
        yield Token("_OPEN", "(", position)
        yield from self.tokens(marks)
        yield Token("_CLOSE", ")", marks[-1].end if marks else position)

    def _bracket(self, marks: list[Mark], texts: Spelling, at: int) -> _Step:
        text, position, _ = marks[at]
        end = closing(marks, at, self._text)
        if text == "cases":
            yield from self._cases(split(marks[at + 1 : end], "\\\\"), position)
            return end + 1
        if text in _ROUNDINGS:
            if marks[end].text != text.replace(r"\l", r"\r", 1):
                raise unreadable(f"'{marks[end].text}' does not match '{text}'", marks[end].position, self._text)
            yield Token("CALL", _ROUNDINGS[text], position)
        yield from self._group(marks[at + 1 : end], position)
        if text == "[" and texts[end + 1 : end + 2] == ("_",) and texts[end + 3 : end + 5] != ("+", "}"):
            lower, upper, end = self._limits(marks, end)
            yield Token("_BETWEEN", "_", position)
            yield from self._group(split(lower, "=")[-1], position)
            yield from self._group(split(upper, "=")[-1], position)
        return end + 1

    def _cases(self, rows: list[list[Mark]], position: int) -> Iterator[Token]:
        yield Token("_CASES", "cases", position)
        for row in filter(None, map(trimmed, rows)):
            row = row[1:] if row[0].text == "&" and row[1:] else row
            cuts = [k for k in outermost(row) if row[k].text in ("&", "if", ",", ";", "otherwise")]
            if not cuts or not (conditions := conditions_in(row[cuts[0] :])):
                raise unreadable("this case has no condition", row[0].position, self._text)
            yield from self.tokens(trimmed(row[: cuts[0]]))
            for count, condition in enumerate(conditions):
                yield Token("_AND" if count else "_IF", "if", condition[0].position)
                yield from self._group(condition, position) if len(conditions) > 1 else self.tokens(condition)
            yield Token("_ROW", "the end of a case", row[-1].position)
        yield Token("_END", "the end of the cases", position)

    def _function(self, marks: list[Mark], texts: Spelling, at: int) -> _Step:
        r"""max{a; b}, \sin^2(x), or \ln 2 where nothing follows that could be part of the argument."""
        function, start = marks[at], at + 1
        if texts[start : start + 1] == ("^",):
            start = closing(marks, start + 1, self._text) + 1
        power = marks[at + 1 : start]
        if start >= len(marks) or texts[start] == "_" or "-" in spelling_of(power):
            raise unreadable(f"'{function.text}' is read only with a plain argument", function.position, self._text)
        if marks[start].text in OPENERS:
            end = closing(marks, start, self._text) + 1
            inside = marks[start + 1 : end - 1]
            if inside and inside[0].text in ("(", "[", r"\{") and list(outermost(inside)) == [len(inside) - 1]:
                inside = inside[1:-1]
        else:
            ends = (k for k in outermost(marks) if k > start and texts[k] in ("+", "-", "*", "/", *FUNCTIONS))
            end = next(ends, len(marks))
            inside = marks[start:end]
            is_fraction = texts[start] == r"\frac" and len(list(outermost(inside))) == 3
            if not is_fraction and symbol_end(marks, start, self._text) < end:
                raise unreadable(f"put the argument of '{function.text}' in brackets", function.position, self._text)
        yield Token("CALL", function.text, function.position)
        yield from self._group(inside, function.position)
        yield from self.tokens(power)
        return end

    def _number(self, marks: list[Mark], texts: Spelling, at: int) -> _Step:
        digits, end = self._joined_digits(marks, texts, at)
        if end + 1 < len(marks) and texts[end] == "." and NUMBER.fullmatch(texts[end + 1]):
            raise unreadable("a decimal point or a product? Join it, or use *", marks[end].position, self._text)
        if self._style != "typed" and _is_mixed_number(digits, texts[end : end + _FRACTION_MARKS]):
            yield Token("_MIXED", digits, marks[at].position)
            for part in (marks[at].saying(digits), marks[end + 2], marks[end + 5]):
                yield from self._group([part], part.position)
            return end + _FRACTION_MARKS
        yield Token("NUMBER", digits, marks[at].position)
        is_indicator = digits == "1" and texts[end : end + 1] == ("_",)
        return end + 1 if is_indicator and INEQUALITIES.intersection(texts[end:]) else end

    def _joined_digits(self, marks: list[Mark], texts: Spelling, at: int) -> tuple[str, int]:
        r"""Digits that print as one number are one: 1 2, or 2\,880. Two numbers side by side are never a product."""
        digits, end = texts[at], at + 1
        while end < len(marks) and NUMBER.fullmatch(more := texts[end]):
            gap = self._text[marks[end - 1].end : marks[end].position]
            is_group = _THIN_SPACE.fullmatch(gap) and ("." in digits or len(more.partition(".")[0]) == _GROUP_DIGITS)
            if texts[end + 1 : end + 2] == ("/",) and gap and not is_group and end + 2 < len(marks):
                fraction = f"{more}/{texts[end + 2]}"
                cause = f"write ({digits} + {fraction}) for a mixed number, or {digits}*{fraction} for a product"
                raise unreadable(cause, marks[at].position, self._text)
            digits += more
            if digits.count(".") > 1 or not (is_group or _NO_SPACE.fullmatch(gap)):
                raise unreadable("two numbers stand side by side; join them, or use *", marks[end].position, self._text)
            end += 1
        return digits, end

    def _is_differential(self, marks: list[Mark], texts: Spelling, at: int) -> bool:
        if not self._open_integrals or texts[at] != "d" or at + 1 == len(texts) or texts[at + 1] == "d":
            return False
        end = symbol_end(marks, at + 1, self._text)
        is_last = end == len(texts) or texts[end] in ("+", "-", "d")
        return _is_letter(texts[at + 1]) and (is_last or not self._vocabulary.name_at(texts, at))

    def _limits(self, marks: list[Mark], at: int) -> tuple[list[Mark], list[Mark], int]:
        """The two scripts after the mark at `at`, and the position of their last brace."""
        scripts, end = [], at
        for script in "_^":
            if end + 1 >= len(marks) or marks[end + 1].text != script:
                raise unreadable(f"'{marks[at].text}' needs both its limits", marks[at].position, self._text)
            start, end = end + 3, closing(marks, end + 2, self._text)
            scripts.append(marks[start:end])
        return scripts[0], scripts[1], end

    def _ranged(self, marks: list[Mark], at: int) -> _Step:
        """The head of a sum or an integral."""
        text, position, _ = marks[at]
        below, above, end = self._limits(marks, at)
        *index, lower = split(below, "=")
        yield Token("_SUM" if text == r"\sum" else "_INTEGRAL", text, position)
        if index and text == r"\sum":
            yield from self.tokens(index[0])
        yield from self._group(lower, position)
        yield from self._group(split(above, "=")[-1], position)
        self._open_integrals += text == r"\int"
        return end + 1

    def _interval(self, marks: list[Mark], at: int) -> _Step:
        r"""t \in [a, b) as t >= a and t < b."""
        position = marks[at].position
        end = closing(marks, at + 1, self._text) if at + 1 < len(marks) else at
        ends = split(marks[at + 2 : end], ",", ";")
        if len(ends) != 2 or marks[at + 1].text not in ("(", "[") or end + 1 < len(marks):
            raise unreadable(r"'\in' is read only before an interval", position, self._text)
        yield Token("RELATION", ">=" if marks[at + 1].text == "[" else ">", position)
        yield from self.tokens(ends[0])
        if r"\infty" not in spelling_of(ends[1]):
            yield Token("_AND", "and", position)
            yield from self.tokens(marks[:at])
            yield Token("RELATION", "<=" if marks[end].text == "]" else "<", position)
            yield from self.tokens(ends[1])
        return end + 1

    def _symbol(self, marks: list[Mark], texts: Spelling, at: int) -> _Step:
        """A name, or what a letter means when it is none: an average, an index, pi or e."""
        position, known = marks[at].position, self._vocabulary.name_at(texts, at)
        for word, average in _AVERAGES.items():
            is_called = texts[at : at + len(word) + 1] in ((*word, "("), (*word, "{"))
            if is_called and (not known or known[1] < len(word)):
                return (yield from self._average(marks, at + len(word), average))
        if known:
            name, end = known[0], at + known[1]
            yield Token("APPLIED" if self._is_applied(name, marks, end) else "NAME", name, position)
            return end
        end = symbol_end(marks, at, self._text)
        symbol = "".join(texts[at:end])
        if texts[at:end] in self._indices:
            yield Token("NAME", symbol, position)
        elif symbol in (r"\pi", r"\infty"):
            yield Token("CONSTANT", symbol, position)
        elif texts[at : at + 2] == ("e", "^"):
            yield Token("_EULER", symbol, position)
            return at + 2
        elif _is_letter(texts[at]) or texts[at] in ACCENTS:
            error = unreadable(f"unknown symbol '{symbol}'", position, self._text)
            raise UnknownSymbol(error.cause)
        else:
            raise unreadable(f"'{symbol}' cannot stand here", position, self._text)
        return end

    def _is_applied(self, name: str, marks: list[Mark], at: int) -> bool:
        """ET(l, h) and ET(h) show parameters, but ET(1 + b) is a product."""
        if name not in self._vocabulary.results or at >= len(marks) or marks[at].text != "(":
            return False
        inside = marks[at + 1 : closing(marks, at, self._text)]
        is_list = len(split(inside, ",", ";")) > 1
        return name in self._vocabulary.functions or is_list or bool(self._vocabulary.whole_name(spelling_of(inside)))

    def _average(self, marks: list[Mark], at: int, average: str) -> _Step:
        """E[T], or E[T | T < b]: of an odd number of bars, one means "given"."""
        end = closing(marks, at, self._text)
        inside = marks[at + 1 : end]
        bars = [k for k in outermost(inside) if inside[k].text == "|"]
        cut = bars[0] if len(bars) == 1 else len(inside)
        yield Token("AVERAGE", average, marks[at].position)
        yield Token("_OPEN", "(", marks[at].position)
        yield from self.tokens(inside[:cut])
        if cut < len(inside):
            yield Token("_GIVEN", "|", inside[cut].position)
            yield from self.tokens(inside[cut + 1 :])
        yield Token("_CLOSE", ")", marks[end].position)
        return end + 1


def _is_mixed_number(whole: str, after: Spelling) -> bool:
    """A whole number, and then a proper fraction of two whole numbers."""
    if len(after) < _FRACTION_MARKS or (after[0], after[3], after[6]) != (r"\frac", "}", "}"):
        return False
    above, below = after[2], after[5]
    are_whole = all(text.isdigit() and len(text) <= _MIXED_DIGITS for text in (whole, above, below))
    return are_whole and int(above) < int(below)
