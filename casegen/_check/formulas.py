"""A printed formula against the derived one, in every case that its region meets."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice

from casegen._algebra.formula import UNDEFINED, Formula
from casegen._algebra.numeric import Point, Value, value_at
from casegen._algebra.ratio import Ratio
from casegen._base.errors import CasegenError, LimitError, Undecided, shortened
from casegen._check.diagnosis import Mismatch, diagnosis
from casegen._check.pieces import Piece, completed, free_parameters, pieces_of, small_points, whole_numbers
from casegen._check.powers import Normaliser
from casegen._check.scope import Scope, branches, readings
from casegen._check.second_route import require_second_route
from casegen._check.verdict import CONFIRMED, REFUTED, UNDECIDED, Verdict
from casegen._emit.formats import condition_text, formula_text
from casegen._syntax.printer import to_text
from casegen._syntax.tree import CONDITIONS, Node, apply
from casegen._table.to_sympy import Converter
from casegen._table.values import decimal_text, parameter_name
from casegen._verify.subject import counted

_MOST_TRIES = 40


@dataclass(frozen=True)
class _Reading:
    """One branch of the formula, read in one way. In each piece the values are the derived and the printed one."""

    tree: Node
    nodes: tuple[Node, ...]
    divisions: list[Node]
    right: list[Piece]
    unproved: list[Piece]


def check_formula(scope: Scope) -> Verdict:
    every = branches(scope.printed)
    chosen = []
    for value, conditions in every:
        found = []
        for tree, divisions in readings(apply("branch", value, *conditions)):
            found.append(_compared(scope, tree, divisions))
            if not found[-1].unproved:
                break
        chosen.append(found[-1] if not found[-1].unproved else found[0])
        if found[-1].unproved:
            refutations = [_refutation(scope, reading) for reading in found]
            if all(refutations) and refutations[0]:
                prefix = f"in printed case {len(chosen)}: " * (len(every) > 1)
                verdict = replace(refutations[0], diagnosis=f"{prefix}{refutations[0].diagnosis}")
                return (
                    replace(verdict, remark="a division is ambiguous, and no reading holds") if found[1:] else verdict
                )
    if any(reading.unproved for reading in chosen):
        return Verdict(UNDECIDED, "no difference was found at the points tried, but the two forms are not proved equal")
    if not (count := sum(len(reading.right) for reading in chosen)):
        return Verdict(UNDECIDED, "its region has no interior in which the quantity is defined; for an edge, use 'at'")
    read = dict.fromkeys(to_text(division) for reading in chosen for division in reading.divisions)
    remark = f"ambiguous as printed; it holds when read with {shortened(', '.join(read).replace('#', ''), 300)}"
    reason = f"equal to the derived formula on all of its region ({counted(count, 'case')})"
    return Verdict(CONFIRMED, reason, remark=remark if read else None)


def _compared(scope: Scope, branch: Node, divisions: list[Node]) -> _Reading:
    printed, *conditions = map(scope.closed, branch.args)
    if printed.op in CONDITIONS:
        raise CasegenError("this is a condition, not a formula; claim it with 'holds'")
    nodes = (apply("and", scope.when, *conditions), scope.quantity, printed)
    reading = _Reading(branch.args[0], nodes, divisions, [], [])
    for piece in pieces_of(scope, *nodes):
        derived, given = piece.values
        if derived != UNDEFINED:
            normaliser = Normaliser(piece.region, whole_numbers(scope, *nodes))
            piece = Piece(piece.region, (differentiated(scope, normaliser, derived), given))
            (reading.right if is_equal(normaliser, *piece.values) else reading.unproved).append(piece)
    return reading


def differentiated(scope: Scope, normaliser: Normaliser, derived: Formula) -> Formula:
    for name in scope.claim.texts("differentiate"):
        derived = normaliser.form(derived).derivative(parameter_name(name, scope.parameters, "differentiate")).formula()
    return derived


def is_equal(normaliser: Normaliser, first: Formula, second: Formula) -> bool:
    """True only if that is proved."""
    with suppress(Undecided, LimitError):
        return first == second or not (normaliser.form(first) - normaliser.form(second)).above
    return False


def differ(first: Value | None, second: Value | None, formulas: tuple[Formula, ...]) -> bool:
    """Beyond the error of their evaluation: 120 digits for a power, and 22 for an integral or a root."""
    if first is None or second is None:
        return first is not None
    if first.exact and second.exact:
        return first.number != second.number
    is_rough = any(word in repr(formula) for formula in formulas for word in ("integral(", "root(", "ranked_", "@"))
    size = abs(first.number) + abs(second.number) + 1
    return abs(first.number - second.number) > size * Fraction(1, 10 ** (14 if is_rough else 70))


def _witnesses(scope: Scope, reading: _Reading) -> Iterator[tuple[Piece, Point, Value, Value | None]]:
    names, wholes = free_parameters(scope, *reading.nodes), whole_numbers(scope, *reading.nodes)
    for piece in reading.unproved:
        for point in islice(small_points(piece.region, names, wholes), _MOST_TRIES):
            derived, printed = (value_at(formula, point) for formula in piece.values)
            is_pole = printed is None and isinstance(piece.values[1], Ratio) and not piece.values[1].atom_names
            if derived is not None and not is_pole and differ(derived, printed, piece.values):
                yield piece, point, derived, printed


def _refutation(scope: Scope, reading: _Reading) -> Verdict | None:
    for piece, point, derived, printed in _witnesses(scope, reading):
        full, is_exact = completed(scope, point)
        if "differentiate" not in scope.claim:
            require_second_route(scope.spec, scope.quantity, full, Value(derived.number, derived.exact and is_exact))
        converter = Converter(list(scope.parameters), piece.region.inequalities())
        converter.look_from(point)
        correction = converter.expression(piece.values[0])
        normaliser = Normaliser(piece.region, whole_numbers(scope, *reading.nodes))
        mismatch = Mismatch(scope, reading.tree, piece, point, converter, lambda a, b: is_equal(normaliser, a, b))  # noqa: B023
        where = ", ".join(condition_text(converter.condition(wall)) for wall in piece.region.inequalities())
        digits = _digits_to_tell(derived, printed)
        return Verdict(
            REFUTED,
            "it differs from the derived formula" + f" where {where}" * bool(where),
            witness={name: str(value) for name, value in (full if is_exact else point).items()},
            printed=value_text(printed, digits),
            derived=value_text(derived, digits),
            diagnosis=diagnosis(mismatch, reading.right),
            correction=formula_text(correction),
            case=mismatch.label_at(full),
            _correction=correction,
        )
    return None


def _digits_to_tell(first: Value, second: Value | None) -> int:
    texts = ((d, decimal_text(first.number, d), second and decimal_text(second.number, d)) for d in range(15, 110))
    return next((digits + 2 for digits, one, other in texts if one != other), 110)


def value_text(value: Value | None, digits: int = 16) -> str:
    if value is None:
        return "undefined"
    is_short = max(value.number.numerator.bit_length(), value.number.denominator.bit_length()) < 2000
    return str(value.number) if value.exact and is_short else decimal_text(value.number, digits)
