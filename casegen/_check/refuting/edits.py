"""The smallest edit of a printed formula that makes it right: one sign, number, symbol, factor or term.

Each place in the text is swapped for an unknown in turn, and the formula is read again. The values of the unknown
that meet the derived values at a few points suggest an edit, which the caller then checks like any claim.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

import numpy as np

from casegen._base.errors import CasegenError, shortened
from casegen._check.claims.equation import Equation, Step, read_equation
from casegen._check.latex_reader.marks import NUMBER, Mark
from casegen._check.latex_reader.names import spelling_of
from casegen._check.latex_reader.words import CLOSERS, OPENERS
from casegen._check.refuting.trials import Trials
from casegen._core.algebra.values.evaluator import Point
from casegen._core.syntax.tree import Node, name

UNKNOWN = "ꙮ"  # a letter that no model or paper uses
_EFFORT = 60_000  # characters that are read again, in all: more would mend longer formulas, but slow each refutation
_SHORT = 200  # in a longer text, the search ends at the first sign or number that mends it
_LEAST_PROBES = 20  # places that are tried, however long the text
_TOLERANCE = 1e-9  # relative, and well above rounding: a match in floats only suggests an edit
_ZERO_TOLERANCE = 1e-14  # absolute, for a wanted value of zero
_MOST_DENOMINATOR = 10**4  # of a coefficient: with larger ones, some fraction would fit any float
_LARGEST_COEFFICIENT = 1e12  # a larger one is taken to come from a division by almost zero
_TERM_LENGTH = 80  # characters of a term that a diagnosis repeats
_MOST_DECIMALS = 6  # a corrected decimal that needs more is written as a fraction
_ENDS_TERM = {"+", "-", ",", ";", "&", "\\\\", "if", "otherwise", "=", "<", "<=", ">", ">=", "|"}
_SMALL_NUMBERS = [*map(Fraction, range(13)), Fraction(1, 2), Fraction(1, 3), Fraction(2, 3), Fraction(3, 2)]
_TOKEN = re.compile(r"\\[a-zA-Z]+|[\d.]+|[^\s{}*]")
Span = tuple[int, int]
Site = tuple[int, int, str]  # the first mark of a number or a symbol, the mark after its last, and its name
Targets = Sequence[Sequence[tuple[Point, float]]]  # for each derived case that may be meant, points and values


@dataclass(frozen=True)
class Edit:
    """The `spans` of the text become `new`. The `diagnosis` says so in words."""

    spans: tuple[Span, ...]
    new: str
    diagnosis: str
    term: tuple[str, ...] = ()  # the marks of the term around it, by which the same slip is known elsewhere

    def applied(self, text: str) -> str:
        for start, end in reversed(self.spans):
            text = text[:start] + self.new + text[end:]
        return text


class EditFinder:
    """`branch_of` picks the wrong branch and reading from the tree of the step."""

    def __init__(self, equation: Equation, step: Step, branch_of: Callable[[Node], Node], targets: Targets) -> None:
        self._chain, self._step, self._branch_of = equation.chain, step, branch_of
        self._marks, self._text = step.marks, equation.chain.text
        self._is_plain = equation.chain.style == "plain"
        self._scope = equation.scope.with_entries(parameters=[*equation.scope.claim.texts("parameters"), UNKNOWN])
        self._trials = Trials(equation.scope, [point for target in targets for point, _ in target])
        self._wanted = np.array([[value] for target in targets for _, value in target])
        ends = np.cumsum([len(target) for target in targets])
        self._rows = [slice(end - len(target), end) for end, target in zip(ends, targets, strict=True)]
        self._symbols = list(self._symbol_sites())

    def edits(self) -> Iterator[tuple[Edit, int]]:
        """The likeliest first, each with the position of the target that it meets."""
        terms = list(_terms(self._marks))
        numbers = [k for k, mark in enumerate(self._marks) if NUMBER.fullmatch(mark.text) and "," not in mark.text]
        probes: list[Iterator[tuple[Edit, int]]] = [self._number_edits([k]) for k in numbers]
        probes += [self._term_edits(start, end) for start, end in terms]
        probes += [self._symbol_edits([site]) for site in self._symbols]
        copies = self._repeated([(k, k + 1, "") for k in numbers])
        probes += [self._number_edits([site[0] for site in same]) for same in copies]
        probes += [self._symbol_edits(same) for same in self._repeated(self._symbols)]
        probes += [self._kink_edits(k) for k, mark in enumerate(self._marks) if mark.text in ("max", "min")]
        found: list[tuple[Edit, int]] = []
        for probe in islice(probes, max(_EFFORT // len(self._text), _LEAST_PROBES)):
            with suppress(CasegenError, IndexError, OverflowError):  # the unknown cannot stand everywhere
                found += probe
            if len(self._text) > _SHORT and any(self._cost(edit)[0] == 1 for edit, _ in found):
                break
        return iter(sorted(found, key=lambda pair: self._cost(pair[0])))

    def _cost(self, edit: Edit) -> tuple[int, int, int]:
        """How many numbers, letters and signs it changes; then how many characters; and of equals, the last."""
        changed = [(self._text[start:end], edit.new) for start, end in edit.spans]
        is_usual = all(NUMBER.fullmatch(old) or old in ("+", "-") for old, _ in changed)
        tokens = sum(max(len(_TOKEN.findall(text)) for text in pair) for pair in changed)
        return 2 * tokens - is_usual, sum(len(old) + len(new) for old, new in changed), -edit.spans[0][0]

    def _repeated(self, sites: list[Site]) -> list[list[Site]]:
        """A slip may be copied along a formula, as the limit of each of its sums is."""
        groups = defaultdict(list)
        for site in sites:
            groups[spelling_of(self._marks[max(site[0] - 2, 0) : site[1]])].append(site)
        return [group for group in groups.values() if len(group) > 1]

    def _tree(self, spans: Sequence[Span], new: str) -> Node:
        equation = read_equation(self._scope, Edit(tuple(spans), new, "").applied(self._text), self._chain.style)
        if (tree := equation.steps[self._step.number - 1].tree) is None:
            raise CasegenError("unreadable")
        return self._branch_of(tree)

    def _matches(self, tree: Node, values: np.ndarray) -> Iterator[tuple[int, int]]:
        """The column of each value that meets a target, and the position of that target."""
        found = self._trials.values(tree, {UNKNOWN: values})
        is_met = np.abs(found - self._wanted) <= _TOLERANCE * np.abs(self._wanted) + _ZERO_TOLERANCE
        for position, rows in enumerate(self._rows):
            columns = np.flatnonzero(is_met[rows].all(axis=0))
            if len(columns):
                yield int(columns[0]), position

    def _fractions(self, tree: Node, likely: Sequence[Fraction]) -> Iterator[tuple[Fraction, int]]:
        """The values of the unknown that meet a target, each with that target's position.

        A coefficient k enters as (a + bk)/(1 + ck), so the misses at k = 1, 2 and 3 give the k that misses by nothing.
        An exponent does not enter so, and is found only if it is among the `likely` values.
        """
        found = self._trials.values(tree, {UNKNOWN: np.array([[1.0, 2.0, 3.0]])})
        one, two, three = (found - self._wanted + np.zeros(3)).T
        with np.errstate(all="ignore"):
            near, far = one * (three - two), three * (one - two)
            roots = (3 * near + far) / (near + far)
        first_roots = roots[[rows.start for rows in self._rows]]
        plausible = [k for k in first_roots.tolist() if abs(k) < _LARGEST_COEFFICIENT]
        tried = [*likely, *(Fraction(k).limit_denominator(_MOST_DENOMINATOR) for k in plausible)]
        yield from ((tried[column], at) for column, at in self._matches(tree, np.array([list(map(float, tried))])))

    def _number_edits(self, positions: list[int]) -> Iterator[tuple[Edit, int]]:
        spans = tuple((self._marks[k].position, self._marks[k].end) for k in positions)
        old = self._marks[positions[0]].text
        for value, target in self._fractions(self._tree(spans, f"({UNKNOWN})"), _SMALL_NUMBERS):
            is_script = positions[0] > 1 and self._marks[positions[0] - 1].position == spans[0][0]
            if value > 0 and value != Fraction(old):
                new = self._number_text(value, "." in old)
                told = f"one term or coefficient off: {old} should be {value if '.' not in old else new}"
                yield self._edit(spans, f"{{{new}}}" if is_script and len(new) > 1 else new, told, positions[0]), target

    def _term_edits(self, start: int, end: int) -> Iterator[tuple[Edit, int]]:
        marks = self._marks
        has_sign = marks[start].text in ("+", "-")
        body = self._span(start + 1 if has_sign else start, end)[0]
        sign = (marks[start].position, marks[start].end) if has_sign else (body, body)
        whole = self._span(start, end)
        term = shortened(" ".join(self._text[slice(*whole)].split()).removeprefix("+").strip(), _TERM_LENGTH)
        tree = self._tree([(body, body)], f" {UNKNOWN}*")
        for value, target in self._fractions(tree, [Fraction(-1), Fraction(0)]):
            if value == -1:
                new = "+" if marks[start].text == "-" else "-"
                yield self._edit((sign,), new, f"one term or coefficient off: {term} has the wrong sign", start), target
            elif value == 0:
                yield self._edit((whole,), "", f"one term or coefficient off: {term} does not belong", start), target
            elif value > 0 and value != 1:
                told = f"one term or coefficient off: {term} needs the factor {value}"
                yield self._edit(((body, body),), self._factor(self._number_text(value), body), told, start), target
        symbols = {key: self._text[slice(*self._span(first, last))] for first, last, key in self._symbols}
        if not symbols:
            return
        for column, target in self._matches(tree, self._columns(list(symbols))):
            symbol = list(symbols.values())[column]
            told = f"one term or coefficient off: {term} needs the factor {symbol}"
            is_coefficient_first = self._text[body].isdigit() and "/" not in term and not self._is_plain
            at, new = (whole[1], f" {symbol}") if is_coefficient_first else (body, self._factor(symbol, body))
            yield self._edit(((at, at),), new, told, start), target

    def _symbol_edits(self, sites: list[Site]) -> Iterator[tuple[Edit, int]]:
        spans = tuple(self._span(start, end) for start, end, _ in sites)
        old, own = self._text[slice(*spans[0])], self._columns([sites[0][2]])
        others = {key: self._text[slice(*self._span(start, end))] for start, end, key in self._symbols}
        others = {key: key for key in self._scope.names_in(self._scope.quantity) if len(key) == 1} | others
        options = {text: self._columns([key]) for key, text in others.items()}
        options |= {f"{old}^{k}": own**k for k in (2, 3, 4)} | {"1": own**0, f"2{old}": 2 * own}
        options |= {f"({old}/2)": own / 2, f"({old} + 1)": own + 1, f"({old} - 1)": own - 1}
        for column, target in self._matches(self._tree(spans, f"({UNKNOWN})"), np.hstack(list(options.values()))):
            new = list(options)[column]
            before, after = self._text[: spans[0][0]], self._text[spans[0][1] :]
            told = f"one term or coefficient off: {old} should be {new}"
            is_beside_factor = re.search(r"[\w)]\s*$", before) or re.match(r"\s*[A-Za-z(]", after)
            if new == "1" and is_beside_factor:
                new, told = "", f"one term or coefficient off: {old} does not belong"
            elif before.endswith(("^", "_")):
                new = f"({new})" if self._is_plain else f"{{{new}}}"
            elif before.endswith("{") and after.startswith("}"):
                new = new.removeprefix("(").removesuffix(")")
            yield self._edit(spans, f"{new} " if new.startswith("\\") else new, told, sites[0][0]), target

    def _kink_edits(self, position: int) -> Iterator[tuple[Edit, int]]:
        mark = self._marks[position]
        new, spans = "min" if mark.text == "max" else "max", ((mark.end - len(mark.text), mark.end),)
        for _, target in self._matches(self._tree(spans, new), np.zeros((1, 1))):
            yield self._edit(spans, new, f"one term or coefficient off: {mark.text} should be {new}", position), target

    def _symbol_sites(self) -> Iterator[Site]:
        """Each parameter or piece of notation."""
        texts, at = spelling_of(self._marks), 0
        while at < len(texts):
            key, length = self._scope.vocabulary.name_at(texts, at) or (texts[at], 1)
            if key.startswith("#") or key in self._scope.parameters:
                with suppress(CasegenError):
                    self._columns([key])
                    yield at, at + length, key
            at += length

    def _columns(self, keys: list[str]) -> np.ndarray:
        return np.hstack([self._trials.values(name(key), {}) for key in keys])

    def _span(self, start: int, end: int) -> Span:
        return self._chain.span(self._marks[start:end])

    def _edit(self, spans: tuple[Span, ...], new: str, diagnosis: str, position: int) -> Edit:
        around = [(start, end) for start, end in _terms(self._marks) if start <= position < end]
        term = spelling_of(self._marks[slice(*max(around))]) if around else ()
        is_raised = position > 1 and self._marks[position - 2].text == "^"
        is_limit_of_sum = is_raised and r"\sum" in term and self._marks[position - 3].text == "}"
        if is_limit_of_sum:
            term = (r"\sum", self._text[slice(*spans[0])])  # the same wrong limit, whatever is summed
        return Edit(spans, new, diagnosis + (", in each place" if spans[1:] else ""), term)

    def _number_text(self, value: Fraction, is_decimal: bool = False) -> str:
        if value.denominator == 1:
            return str(value)
        if is_decimal and 10**_MOST_DECIMALS % value.denominator == 0:
            return f"{float(value):.{_MOST_DECIMALS}f}".rstrip("0")
        return f"({value})" if self._is_plain else rf"\frac{{{value.numerator}}}{{{value.denominator}}}"

    def _factor(self, text: str, position: int) -> str:
        """`text` as a factor in front of what stands at `position`."""
        if self._is_plain:
            return f"{text}*"
        is_before_number = re.match(r"[\d.]|\\[dt]?frac\s*\{?\d", self._text[position:])
        if is_before_number:
            return rf"{text} \cdot "
        return f"{text} " if text[-1].isalpha() else text


def _terms(marks: list[Mark]) -> Iterator[Span]:
    """The first mark, which may be its sign, and the mark after the last, of each term of each sum at every depth."""
    starts = [0]
    is_sum = [True]  # a lone term inside brackets adds nothing to the term around them, unless it is a divisor
    for position, mark in enumerate([*marks, Mark(",", 0, 0)]):
        is_first_sign = mark.text in ("+", "-") and (position == starts[-1] or marks[position - 1].text in "*/^")
        if mark.text in OPENERS:
            starts.append(position + 1)
            is_sum.append(mark.text == "cases" or (position > 0 and marks[position - 1].text in ("}", "/")))
        elif (mark.text in _ENDS_TERM and not is_first_sign) or (mark.text in CLOSERS and starts[1:]):
            is_sum[-1] |= mark.text in ("+", "-")
            start = starts[-1]
            has_sign = start < position and marks[start].text in "+-"
            body = start + 1 if has_sign else start
            if body < position and is_sum[-1]:
                yield start, position
            starts[-1] = position if mark.text in ("+", "-") else position + 1
            if mark.text in CLOSERS:
                starts.pop()
                is_sum.pop()
