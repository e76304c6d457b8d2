"""Reasons not to refute an equation of a manuscript, whose prose may say what the equation does not."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from random import Random

from casegen._base.errors import CasegenError
from casegen._check.claims.digits import differ
from casegen._check.claims.equation import Equation
from casegen._check.claims.scope import argument_of
from casegen._check.deciding.comparison import Comparison
from casegen._check.deciding.pieces import ClaimedPiece, completed
from casegen._check.deciding.steps import Outcome, outcome_of
from casegen._core.algebra.values.evaluator import Point, value_at
from casegen._core.syntax.tree import Node, apply, name, number
from casegen._core.table.values import point_text

_SHAPES = 400  # are drawn, so that even a narrow ordering of the critical times is met
_FAR = Fraction(10**9)  # beyond any time in such a shape
_SPREADS = (0.2, 1)  # of the logarithms of a shape's parameters: nearly equal, or far apart
_SIZES = (1, 1, 0.3)  # their median; 1 is drawn twice as often


def special_case(equation: Equation, outcome: Outcome, cases: list[str | None]) -> str:
    """A formula with no stated region may be about a special case that only the prose names."""
    comparison = next(outcome.wrong_branches(cases[0]))[1][0]
    if not comparison.is_open:
        return ""
    if cases == [None] and comparison.is_numerical and comparison.agrees_somewhere():
        return "it agrees with the numerical value at some points only; say where it holds with % casegen: when"
    if comparison.is_numerical:
        return ""
    for equalities in _specialisations(comparison):
        if not _may_hold(outcome, equalities):
            continue
        conditions = [apply("eq", name(key), value) for key, value in equalities.items()]
        special = outcome_of(replace(equation, conditions=[*equation.conditions, *conditions]), outcome.step)
        if any(branch[-1].right for branch in special.readings):
            text = ", ".join(f"{key} = {value.value}" for key, value in equalities.items())
            return f"it is the formula of no case, but holds if {text}; if that is meant, add % casegen: at {text}"
    return ""


def _specialisations(comparison: Comparison) -> list[dict[str, Node]]:
    """Every way in which an author drops parameters: one or all of them equal a printed one, or are the unit."""
    printed = comparison.scope.names_in(comparison.printed)
    lacking = [key for key in comparison.names if key not in printed]
    found = [{key: name(other)} for key in lacking for other in printed]
    found += [{key: number(1)} for key in lacking]
    if len(lacking) > 1:
        found += [dict.fromkeys(lacking, value) for value in (*map(name, printed), number(1))]
    return found


def _may_hold(outcome: Outcome, equalities: dict[str, Node]) -> bool:
    """False if, with the equalities, each derived formula differs from the printed one. That spares a derivation."""
    for comparison in chain.from_iterable(outcome.readings):
        for piece in (*comparison.right, *comparison.unproved):
            point = dict(piece.region.point(comparison.names, Random(0)))
            for key, value in equalities.items():
                point[key] = value.value if value.op == "num" else point.get(value.value, Fraction(1))
            derived, printed = comparison.values_at(piece, point)
            if derived is None or printed is None or not differ(derived, printed):
                return True
    return False


def other_quantity(comparison: Comparison) -> str:
    """A formula with other parameters than the quantity's may be about another quantity, or a simpler system."""
    scope, witness = comparison.scope, comparison.witness
    if not scope.claim.place or witness is None:
        return ""
    own, used = scope.names_in(scope.quantity), scope.names_in(comparison.printed)
    if foreign := ", ".join(key for key in used if key not in own):
        quantity = scope.claim.text("quantity")
        return f"it has {foreign}, which {quantity} does not depend on; name what it is with % casegen: quantity"
    if not used or not witness.printed:
        return ""
    lacking = [key for key in own if key not in used and key in witness.point]
    for key in lacking:
        with suppress(CasegenError):
            flat, _ = completed(scope, {**witness.point, key: Fraction(0)})
            value = scope.system.value_of(scope.quantity, flat, "the claim")
            if value and not differ(value, witness.printed):
                return f"it lacks {key}, and seems to be about the system with {key} = 0"
    return ""


def narrowed_to_best_fitting_shape(outcome: Outcome) -> tuple[Outcome, str]:
    """The cases of F(t) often say only where t lies, and the prose which shape of rack is meant.

    Gives the outcome as it is for the shape that has every printed case, and the fewest wrong ones; and that shape.
    """
    branches = [readings[-1] for readings in outcome.readings]
    argument = argument_of(branches[0].scope.quantity)
    if not argument or not _leaves_shape_open(branches, argument):
        return outcome, ""
    names, random = sorted({key for branch in branches for key in branch.names} - {argument}), Random(0)
    best, best_shape = outcome, ""
    for _ in range(_SHAPES):
        shape = _random_shape(names, random)
        if all(_occurs(branch, shape, argument) for branch in branches):
            narrowed = [[_in_shape(each, shape, argument) for each in branch] for branch in outcome.readings]
            if not best_shape or _wrong_count(narrowed) < _wrong_count(best.readings):
                best, best_shape = replace(outcome, readings=narrowed), point_text(shape)
    return best, best_shape


def _leaves_shape_open(branches: list[Comparison], argument: str) -> bool:
    """Whether a manuscript's equation has no `when`, and several cases whose tests all have the argument."""
    claim = branches[0].scope.claim
    if not claim.place or len(branches) < 2 or "when" in claim:
        return False
    return all(argument in test.leaves("name") for branch in branches for test in branch.when.args[1:])


def _random_shape(names: list[str], random: Random) -> Point:
    spread, size = random.choice(_SPREADS), random.choice(_SIZES)
    return {key: Fraction(f"{size * random.lognormvariate(0, spread):.2g}") for key in names}


def _occurs(branch: Comparison, shape: Point, argument: str) -> bool:
    return any(_meets(piece, shape, argument) for piece in (*branch.right, *branch.unproved))


def _wrong_count(branches: list[list[Comparison]]) -> int:
    return sum(all(reading.unproved for reading in branch) for branch in branches)


def _in_shape(comparison: Comparison, shape: Point, argument: str) -> Comparison:
    right = [piece for piece in comparison.right if _meets(piece, shape, argument)]
    unproved = [piece for piece in comparison.unproved if _meets(piece, shape, argument)]
    return replace(comparison, right=right, unproved=unproved)


def _meets(piece: ClaimedPiece, shape: Point, argument: str) -> bool:
    """Whether some interval of the argument is in the piece. A wall that is not linear in it is taken to allow that."""
    low, high = Fraction(0), _FAR
    for wall in piece.region.inequalities():
        start, end = (value_at(wall, {**shape, argument: Fraction(place)}) for place in (0, 1))
        if start is None or end is None or wall.degree([argument]) > 1:
            continue
        if slope := end.number - start.number:
            root = -start.number / slope
            low, high = (max(low, root), high) if slope > 0 else (low, min(high, root))
        if low >= high or (not slope and start.number <= 0):
            return False
    return True
