"""A correction in the paper's own notation. It is offered only if it is confirmed as a claim of its own."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice
from random import Random

import sympy

from casegen._check.claims.equation import Equation, branches, read_equation, readings
from casegen._check.deciding.comparison import Comparison
from casegen._check.deciding.pieces import completed
from casegen._check.deciding.steps import Outcome, outcome_of
from casegen._check.latex_reader.marks import outermost
from casegen._check.refuting.diagnosis import Mismatch
from casegen._check.refuting.edits import Edit, EditFinder
from casegen._core.algebra.values.evaluator import Point
from casegen._core.syntax.tree import Node
from casegen._output.content.plain import formula_text

_MOST_CHECKED = 4  # edits, as each costs as much as checking a claim
_MOST_CASES = 40  # the nearest that a formula may be about: each adds points to every trial of an edit
_TARGET_SEEDS = (1, 2)  # one point for each: the first fixes an edit's unknown, and the second tests it
_WHOLE_TARGETS = 3  # one more where sizes are whole, as small numbers agree by chance more often


@dataclass(frozen=True)
class Correction:
    edit: Edit
    text: str  # the whole equation, edited
    case: str | None


def correction_of(equation: Equation, outcome: Outcome, cases: list[str | None]) -> Correction | None:
    """For the first wrong branch of a step, in one of the `cases` that it may be about, the nearest first."""
    wrong = [(case, *next(outcome.wrong_branches(case))) for case in cases[:_MOST_CASES]]
    position = wrong[0][1]
    targets = {}
    for case, at, branch in wrong:
        if at == position and (found := _derived_values(branch[0])):
            targets[case] = found
    if not targets or wrong[0][2][0].is_numerical:
        return None

    def branch_of(tree: Node) -> Node:
        return next(readings(branches(tree)[position][0]))[0]

    def local_edits() -> Iterator[tuple[Edit, str | None]]:
        finder = EditFinder(equation, outcome.step, branch_of, list(targets.values()))
        yield from ((edit, list(targets)[target]) for edit, target in islice(finder.edits(), _MOST_CHECKED))

    mismatches = [(case, Mismatch(branch[0], branch[0].witness)) for case, _, branch in wrong if branch[0].witness]
    wholes: list[tuple[Edit, str | None]] = []
    for case, mismatch in mismatches:
        wholes += [(edit, case) for edit in _whole_edits(equation, outcome, mismatch)]
    signs = [pair for pair in wholes if pair[0].diagnosis == "opposite sign"]
    likeliest = signs or local_edits()
    simplest_first = sorted(wholes, key=lambda pair: len(pair[0].diagnosis))
    for edit, case in chain(likeliest, simplest_first):
        text = edit.applied(equation.chain.text)
        edited = read_equation(equation.scope, text, equation.chain.style)
        again = outcome_of(edited, edited.steps[outcome.step.number - 1]).within(case)
        if len(again) > position and any(reading.right and not reading.unproved for reading in again[position]):
            return Correction(edit, text, case)
    return None


def _derived_values(comparison: Comparison) -> list[tuple[Point, float]]:
    """The derived value at a few points, whose parameters have no simple relation unless they must be whole."""
    piece = comparison.unproved[0]
    points = list(islice(comparison.points(piece), _WHOLE_TARGETS))
    if not comparison.wholes:
        points = [piece.region.point(comparison.names, Random(seed)) for seed in _TARGET_SEEDS]
    values = [(point, comparison.values_at(piece, point)[0]) for point in points]
    return [(completed(comparison.scope, point)[0], float(value.number)) for point, value in values if value]


def _whole_edits(equation: Equation, outcome: Outcome, mismatch: Mismatch) -> Iterator[Edit]:
    """A factor in front of the formula, or one more term after it."""
    marks, is_plain = outcome.step.marks, equation.chain.style == "plain"
    if outcome.readings[1:] or any(mark.text == "cases" for mark in marks):
        return
    text, (start, end) = equation.chain.text, equation.chain.span(marks)
    is_sum = any(marks[k].text in ("+", "-") for k in outermost(marks) if k)
    if mismatch.factor:
        factor = sympy.Rational(1 / Fraction(mismatch.factor))
        if factor == -1:
            front = "-"
        else:
            front = f"({factor})*" if is_plain else rf"{sympy.latex(factor)} \cdot "
        diagnosis = next(mismatch.whole_slips())
        if not is_sum and factor == -1 and marks[0].text == "-":
            yield Edit(((start, marks[0].end),), "", diagnosis)
        if is_sum:
            yield Edit(((start, end),), f"{front}({text[start:end]})", diagnosis)
        else:
            yield Edit(((start, start),), front, diagnosis)
    elif (difference := mismatch.difference) is not None and len(difference.num) == 1:
        term = mismatch.converter.expression(difference)
        written = formula_text(term).replace("**", "^") if is_plain else sympy.latex(term)
        added = f" - {written[1:].strip()}" if written.startswith("-") else f" + {written}"
        yield Edit(((end, end),), added, next(mismatch.term_slips()))
