"""What is said of a wrong formula: its witness, its kind, its smallest correction and its size."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from random import Random

import numpy as np

from casegen._base.errors import CasegenError
from casegen._check.claims.digits import percent_text, relative_error, value_text
from casegen._check.claims.equation import Equation, branches, readings
from casegen._check.claims.verdict import REFUTED, UNDECIDED, Evidence, Verdict, with_remarks
from casegen._check.deciding.comparison import Comparison, Witness
from casegen._check.deciding.pieces import completed
from casegen._check.deciding.second_route import require_second_route
from casegen._check.deciding.steps import Outcome
from casegen._check.latex_reader.marks import NUMBER
from casegen._check.refuting.corrections import Correction, correction_of
from casegen._check.refuting.diagnosis import Mismatch
from casegen._check.refuting.excuses import narrowed_to_best_fitting_shape, other_quantity, special_case
from casegen._check.refuting.trials import Trials
from casegen._check.refuting.typeset import sides_of
from casegen._check.refuting.worst import size_of, witness_at, worst_point
from casegen._core.algebra.values.evaluator import Point, Value, value_at
from casegen._core.syntax.tree import name, number
from casegen._core.table.values import decimal_text
from casegen._output.content.plain import formula_text

_TELLING_DIGITS = range(15, 110)  # to show two values apart: from about those of a float, to about a line of text
_DISTANCE_POINTS = 6  # enough to rank the cases by how near a formula is to each
_ROUNDING_POINTS = 200  # one that rounding cannot explain settles it; more cost an exact value each
_ALMOST_ONE = 0.99  # of a decimal's last digit: a whole one would be a wrong digit, and no rounding
_MARK_DIGITS = 12  # two differences or quotients that agree to so many digits are taken to be the same
_SAME_MARK = 1e-12  # that agreement, as a relative error
# A parameter of the shared point is a fraction from 0.3 to 1, over a prime so that none is a simple one.
_NUMERATORS = (300, 1000)
_DENOMINATOR = 1009


def refutation(equation: Equation, outcome: Outcome, cases: list[str | None]) -> Verdict:
    """For a step that has a witness against it in each of the `cases` that it may be about."""
    if excuse := special_case(equation, outcome, cases):
        return Verdict(UNDECIDED, excuse)
    outcome, shape = narrowed_to_best_fitting_shape(outcome)
    if not any(outcome.wrong_branches(cases[0])):
        return Verdict(
            UNDECIDED, f"its cases hold for some shapes only, such as {shape}; say which with % casegen: when"
        )
    cases = sorted(cases, key=lambda case: _distance(outcome, case)) if cases[1:] else cases
    correction: Correction | None = None
    is_excused = equation.scope.claim.is_excused
    if not is_excused:
        with suppress(CasegenError):
            correction = correction_of(equation, outcome, cases)
    (position, branch), *others = outcome.wrong_branches(correction.case if correction else cases[0])
    comparison = branch[0]
    if correction is None and (excuse := other_quantity(comparison)):
        return Verdict(UNDECIDED, excuse)
    assert comparison.witness is not None
    mismatch, verdict = Mismatch(comparison, comparison.witness), refuted_at(comparison, comparison.witness)
    slips = list(mismatch.whole_slips())
    slips += [correction.edit.diagnosis] if correction else mismatch.term_slips()
    diagnosis = with_remarks(mismatch.partly_right(), *slips[:1]) or "no simple slip explains the difference"
    size = size_of(comparison.witness)
    if not is_excused:
        with suppress(CasegenError):
            size = max(size, size_of(worst_point(comparison) or comparison.witness))
    if not is_excused and _has_rounded_coefficients(outcome, position, comparison):
        verdict = replace(verdict, kind="rounding")
        diagnosis = f"its decimals are rounded, which puts it off by up to {percent_text(size)}"
    if outcome.readings[1:]:
        diagnosis = f"in printed case {position + 1}: {diagnosis}"
    remark = _remark_on(branch, [other for other, _ in others])
    assert verdict._evidence is not None
    return replace(
        verdict,
        diagnosis=diagnosis,
        corrected=correction.text if correction else None,
        size=size,
        remark=remark,
        _sides=sides_of(equation.chain, outcome.step.marks, correction.edit if correction else None),
        _evidence=replace(verdict._evidence, marks=frozenset(_cause_marks(mismatch, correction))),
    )


def _remark_on(branch: list[Comparison], also_wrong: list[int]) -> str | None:
    """For a wrong printed case. `also_wrong` has the positions of the other wrong ones."""
    remarks = []
    if len(branch) > 1:
        remarks.append("it is ambiguous as printed, and no reading holds")
    if branch[0].is_open:
        remarks.append("no region is stated, and it is the formula of no case")
    remarks += [f"printed case {position + 1} is wrong too" for position in also_wrong]
    return with_remarks(*remarks)


def refuted_at(comparison: Comparison, witness: Witness) -> Verdict:
    """The bare refutation, once the second algorithm has confirmed the derived value."""
    scope, piece, derived, printed = comparison.scope, witness.piece, witness.derived, witness.printed
    full, is_exact = completed(scope, witness.point)
    if "differentiate" not in scope.claim:
        require_second_route(scope.spec, scope.quantity, full, replace(derived, exact=derived.exact and is_exact))
    mismatch = Mismatch(comparison, witness)
    correction = mismatch.converter.expression(piece.values[0]) if piece.values else None
    where, digits = mismatch.region_text(piece), _digits_to_tell(derived, printed)
    against = "the derived formula" if piece.values else "the numerical value"
    evidence = Evidence(
        scope.quantity,
        full,
        printed.number if printed else None,
        derived.number,
        formula=None if "differentiate" in scope.claim else comparison.printed,
    )
    shown_point = full if is_exact else witness.point
    reason = f"it differs from {against}"
    if where:
        reason += f" where {where}"
    return Verdict(
        REFUTED,
        reason,
        witness={key: str(value) for key, value in shown_point.items()},
        printed=value_text(printed, digits),
        derived=value_text(derived, digits),
        correction=None if correction is None else formula_text(correction),
        case=comparison.label(piece),
        _correction=correction,
        _evidence=evidence,
    )


def _digits_to_tell(first: Value, second: Value | None) -> int:
    """Two more than the digits at which the values first differ."""
    for digits in _TELLING_DIGITS:
        if second is None or decimal_text(first.number, digits) != decimal_text(second.number, digits):
            return digits + 2
    return _TELLING_DIGITS.stop


def _distance(outcome: Outcome, case: str | None) -> float:
    """The mean relative error at a few points of the case."""
    comparison = next(outcome.wrong_branches(case))[1][0]
    piece = comparison.unproved[0]
    points = islice(comparison.points(piece), _DISTANCE_POINTS)
    witnesses = filter(None, (witness_at(comparison, piece, point) for point in points))
    return float(np.mean([size_of(witness) for witness in witnesses] or [np.inf]))


def _has_rounded_coefficients(outcome: Outcome, position: int, comparison: Comparison) -> bool:
    """Whether less than one in the last digit of each decimal covers the difference, at every point tried."""
    decimals = [mark.text for mark in outcome.step.marks if NUMBER.fullmatch(mark.text) and "." in mark.text]
    units = {}
    for text in decimals:
        significant = text.lstrip("0.").replace(".", "")
        if len(significant) > 1:  # one such as 0.5 is taken as exact
            units[Fraction(text)] = 0.1 ** len(text.partition(".")[2])
    if not units or outcome.step.tree is None:
        return False
    tree, _ = next(readings(branches(outcome.step.tree)[position][0]))
    tree = tree.replaced({number(value): name(f"§{value}") for value in units}.get)
    found = (
        witness_at(comparison, piece, point) for piece in comparison.unproved for point in comparison.points(piece)
    )
    witnesses = list(islice(filter(None, found), _ROUNDING_POINTS))
    # Column 0 has the decimals as printed, and each later column moves one of them.
    moves = _ALMOST_ONE * np.eye(len(units) + 1)[1:] * np.array(list(units.values()))[:, None]
    given = {f"§{value}": float(value) + move[None] for value, move in zip(units, moves, strict=True)}
    with suppress(CasegenError):
        points = [completed(comparison.scope, witness.point)[0] for witness in witnesses]
        values = Trials(comparison.scope, points).values(tree, given)
        misses = np.abs(values[:, 0] - [float(witness.derived.number) for witness in witnesses])
        reach = np.abs(values - values[:, :1]).sum(axis=1)
        return bool(witnesses) and bool((misses <= reach).all())
    return False


def _cause_marks(mismatch: Mismatch, correction: Correction | None) -> Iterator[Hashable]:
    """Two formulas have one cause if the same edit of the same term mends them, or if they are off in the same way.

    The way is known by the difference and the quotient of the two sides, at one point that all claims share.
    """
    if correction and len(correction.edit.term) > 1:
        yield "edit", correction.edit.term, correction.edit.new
    values, quantity = mismatch.witness.piece.values, mismatch.comparison.scope.quantity
    numbers = []
    for seed in (1, 2):
        point = _shared_point(mismatch.comparison, seed)
        sides = [value_at(value, point) for value in values]
        numbers.append([side.number for side in sides if side and side.number])
    if any(len(pair) < 2 for pair in numbers):
        return
    gaps, quotients = [wrong - right for right, wrong in numbers], [wrong / right for right, wrong in numbers]
    for way, (one, other) in (("difference", gaps), ("quotient", quotients)):
        is_constant = relative_error(one, other) < _SAME_MARK
        yield way, decimal_text(one, _MARK_DIGITS), quantity if is_constant else None


def _shared_point(comparison: Comparison, seed: int) -> Point:
    sizes = {key for whole in comparison.wholes for key in whole.names}
    point = {}
    for key in comparison.names:
        draw = Random(f"{key} {seed}").randrange(*_NUMERATORS)
        point[key] = Fraction(2 + 2 * (draw % 3)) if key in sizes else Fraction(draw, _DENOMINATOR)
    return point
