"""A printed formula against the derived one, in every piece of its region."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from random import Random

from casegen._base.errors import CasegenError, NoTable, Undecided
from casegen._check.claims.binders import closed
from casegen._check.claims.digits import differ
from casegen._check.claims.scope import Scope
from casegen._check.deciding.pieces import (
    ClaimedPiece,
    completed,
    free_parameters,
    label_at,
    pieces_of,
    small_points,
    whole_numbers,
)
from casegen._core.algebra.formula import UNDEFINED, Formula, fold
from casegen._core.algebra.powers import Normaliser
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point, Value, value_at
from casegen._core.syntax.operations import CONDITIONS
from casegen._core.syntax.tree import Node, apply
from casegen._core.table.values import parameter_name

_MOST_TRIES = 40  # points of a piece that are tried for a witness, where both sides have a formula
_NUMERICAL_TRIES = 12  # fewer where they have not, as a numerical value is slow


@dataclass(frozen=True)
class Witness:
    """The `point` has the free parameters of the comparison."""

    piece: ClaimedPiece
    point: Point
    derived: Value
    printed: Value | None


@dataclass
class Comparison:
    """One branch of a formula, read in one way.

    A piece holds the derived and the printed formula; or only the first, or neither, where a side has no closed form.
    """

    scope: Scope
    when: Node
    printed: Node
    ambiguous: list[Node]  # as they were read
    is_open: bool  # no region was stated, so it need be right in only one case
    right: list[ClaimedPiece] = field(default_factory=list)
    unproved: list[ClaimedPiece] = field(default_factory=list)
    _labels: dict[ClaimedPiece, str | None] = field(default_factory=dict)

    @cached_property
    def names(self) -> list[str]:
        return free_parameters(self.scope, self.when, self.scope.quantity, self.printed)

    @cached_property
    def wholes(self) -> list[Ratio]:
        return whole_numbers(self.scope, self.when, self.scope.quantity, self.printed)

    @property
    def is_numerical(self) -> bool:
        return any(len(piece.values) < 2 for piece in self.unproved)

    def label(self, piece: ClaimedPiece) -> str | None:
        if piece not in self._labels:
            point, _ = completed(self.scope, piece.region.point(self.names, Random(0)))
            self._labels[piece] = label_at(self.scope, point) if piece.values else None
        return self._labels[piece]

    def labels(self) -> list[str]:
        """The derived cases that its region meets."""
        return sorted({label for piece in (*self.right, *self.unproved) if (label := self.label(piece))})

    def within(self, case: str | None) -> "Comparison":
        """If it is open, only its pieces in that case."""
        if case is None or not self.is_open:
            return self
        right = [piece for piece in self.right if self.label(piece) == case]
        unproved = [piece for piece in self.unproved if self.label(piece) == case]
        return replace(self, right=right, unproved=unproved)

    def values_at(self, piece: ClaimedPiece, point: Point) -> tuple[Value | None, Value | None]:
        """The derived and the printed value."""
        found = [value_at(formula, point) for formula in piece.values]
        for node in (self.scope.quantity, self.printed)[len(found) :]:
            full, _ = completed(self.scope, point)
            is_allowed = self.scope.system.allows(node, full)
            found.append(self.scope.system.value_of(node, full, "the claim") if is_allowed else None)
        return found[0], found[1]

    def points(self, piece: ClaimedPiece) -> Iterator[Point]:
        tries = _MOST_TRIES if len(piece.values) == 2 else _NUMERICAL_TRIES
        return islice(small_points(piece.region, self.names, self.wholes), tries if self.names else 1)

    @cached_property
    def witness(self) -> Witness | None:
        """The simplest point found at which the two differ by more than their errors."""
        for piece in self.unproved:
            for point in self.points(piece):
                derived, printed = self.values_at(piece, point)
                if derived is None:
                    continue
                if printed is None and not _has_printed_atoms(piece):
                    continue  # a pole of a rational formula, on a wall that the paper need not mention, is no fault
                if differ(derived, printed):
                    return Witness(piece, point, derived, printed)
        return None

    def agrees_somewhere(self) -> bool:
        values = (self.values_at(piece, point) for piece in self.unproved for point in self.points(piece))
        return any(derived and printed and not differ(derived, printed) for derived, printed in values)

    def is_equal(self, piece: ClaimedPiece, first: Formula, second: Formula) -> bool:
        return Normaliser(piece.sign, self.wholes).are_equal(first, second)


def _has_printed_atoms(piece: ClaimedPiece) -> bool:
    """Whether the piece has a printed formula that is not rational, such as one with a root."""
    if len(piece.values) < 2:
        return False
    printed = piece.values[1]
    return not isinstance(printed, Ratio) or bool(printed.atom_names)


def comparison_of(scope: Scope, branch: Node, ambiguous: list[Node]) -> Comparison:
    """`branch` has the formula and then its conditions, as printed."""
    scope, conditions = region_of(scope, branch.args[1:])
    printed = closed(scope, branch.args[0])
    if printed.op in CONDITIONS:
        raise CasegenError("this is a condition, not a formula; claim it with 'holds'")
    is_open = bool(scope.claim.place) and not conditions and "when" not in scope.claim
    comparison = Comparison(scope, apply("and", scope.when, *conditions), printed, ambiguous, is_open)
    for piece in _pieces(comparison):
        if len(piece.values) < 2:
            is_right = fold(printed) == fold(scope.quantity)
        elif piece.values[0] != UNDEFINED:
            derived = _differentiated(scope, Normaliser(piece.sign, comparison.wholes), piece.values[0])
            piece = ClaimedPiece(piece.region, (derived, piece.values[1]))
            is_right = comparison.is_equal(piece, *piece.values)
        else:
            continue
        if is_right:
            comparison.right.append(piece)
        else:
            comparison.unproved.append(piece)
    return comparison


def region_of(scope: Scope, conditions: tuple[Node, ...]) -> tuple[Scope, list[Node]]:
    """The printed conditions, resolved. An equation among them fixes a parameter, as `at` does."""
    pending, found = list(conditions), []
    while pending:
        condition = pending.pop(0)
        if condition.op == "and":
            pending[:0] = condition.args
        elif condition.op == "eq":
            scope = scope.where_equal(*(closed(scope, side) for side in condition.args))
        else:
            found.append(closed(scope, condition))
            if found[-1].op not in CONDITIONS:
                raise CasegenError("what follows the formula is not a condition")
    return scope, found


def _pieces(comparison: Comparison) -> list[ClaimedPiece]:
    """With the formulas of both sides if there are such; failing that, with only the derived one, or with none."""
    scope, nodes = comparison.scope, [comparison.scope.quantity, comparison.printed]
    for count in (2, 1):
        with suppress(NoTable):
            pieces = pieces_of(scope, comparison.when, *nodes[:count], underived=nodes[count:])
            return [piece for piece in pieces if piece.values[0] != UNDEFINED]
        if "differentiate" in scope.claim:
            raise Undecided("a derivative can be checked only where both sides have a closed form")
    return pieces_of(scope, comparison.when, underived=nodes)


def _differentiated(scope: Scope, normaliser: Normaliser, derived: Formula) -> Formula:
    for name in scope.claim.texts("differentiate"):
        derived = normaliser.form(derived).derivative(parameter_name(name, scope.parameters, "differentiate")).formula()
    return derived
