"""Reasons not to refute an equation of a manuscript, whose prose may say what the equation does not."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice

from casegen._algebra.formula import as_ratio, substitute
from casegen._algebra.numeric import Point
from casegen._algebra.ratio import Ratio
from casegen._base.errors import CasegenError
from casegen._check.comparison import Comparison
from casegen._check.digits import differ
from casegen._check.equation import Equation
from casegen._check.pieces import Piece, completed
from casegen._check.scope import argument_of
from casegen._check.steps import Outcome, outcome_of
from casegen._geometry.region import regions_within
from casegen._syntax.tree import apply, name, number
from casegen._table.values import point_text

_MOST_SHAPES = 40


def special_case(equation: Equation, outcome: Outcome, cases: list[str | None]) -> str:
    """A formula with no stated region may be about a special case that only the prose names."""
    comparison = next(outcome.wrong_branches(cases[0]))[1][0]
    if not comparison.is_open:
        return ""
    if cases == [None] and comparison.is_numerical and comparison.agrees_somewhere():
        return "it agrees with the numerical value at some points only; say where it holds with % casegen: when"
    used = comparison.scope.names_in(comparison.printed)
    missing = [key for key in comparison.names if key not in used]
    guesses = [[(key, name(other))] for key in missing for other in used] + [[(key, number(1))] for key in missing]
    guesses += [[(key, value) for key in missing] for value in (*map(name, used), number(1)) if missing[1:]]
    for guess in guesses[:12] if not comparison.is_numerical else ():
        equalities = [apply("eq", name(key), value) for key, value in guess]
        special = outcome_of(replace(equation, conditions=[*equation.conditions, *equalities]), outcome.step)
        if any(branch[-1].right for branch in special.readings):
            text = ", ".join(f"{key} = {value.value}" for key, value in guess)
            return f"it is the formula of no case, but holds if {text}; if that is meant, add % casegen: at {text}"
    return ""


def other_quantity(comparison: Comparison) -> str:
    """A formula with other parameters than the quantity's may be about another quantity, or a simpler system."""
    scope, witness = comparison.scope, comparison.witness
    if not scope.claim.place or witness is None:
        return ""
    own, used = scope.names_in(scope.quantity), scope.names_in(comparison.printed)
    if foreign := ", ".join(key for key in used if key not in own):
        quantity = scope.claim.text("quantity")
        return f"it has {foreign}, which {quantity} does not depend on; name what it is with % casegen: quantity"
    for key in (key for key in own if key not in used and key in witness.point and used and witness.printed):
        with suppress(CasegenError):
            flat, _ = completed(scope, {**witness.point, key: Fraction(0)})
            if (value := scope.system.value_of(scope.quantity, flat, "the claim")) and not differ(
                value, witness.printed
            ):
                return f"it lacks {key}, and seems to be about the system with {key} = 0"
    return ""


def in_kindest_shape(outcome: Outcome) -> tuple[Outcome, str]:
    """The cases of F(t) often say only where t lies, and the prose which shape of rack is meant.

    Gives the outcome as it is for the shape that has every printed case, and the fewest wrong ones; and that shape.
    """
    branches = [readings[-1] for readings in outcome.readings]
    scope = branches[0].scope
    argument = argument_of(scope.quantity)
    tests = [part for branch in branches for part in branch.when.args[1:]]
    if not (scope.claim.place and branches[1:] and argument) or "when" in scope.claim:
        return outcome, ""
    if not all(argument in test.leaves("name") for test in tests):
        return outcome, ""
    by_rarity = sorted(branches, key=lambda branch: len(branch.right))
    points = (point for branch in by_rarity for piece in branch.right for point in islice(branch.points(piece), 2))
    best, kindest = outcome, ""
    for point in islice(points, _MOST_SHAPES):
        shape = {key: value for key, value in point.items() if key != argument}
        narrowed = replace(
            outcome, readings=[[_in_shape(each, shape) for each in branch] for branch in outcome.readings]
        )
        has_every_case = all(branch[-1].right or branch[-1].unproved for branch in narrowed.readings)
        if has_every_case and (not kindest or _wrong_count(narrowed) < _wrong_count(best)):
            best, kindest = narrowed, point_text(shape)
    return best, kindest


def _wrong_count(outcome: Outcome) -> int:
    return sum(all(reading.unproved for reading in branch) for branch in outcome.readings)


def _in_shape(comparison: Comparison, shape: Point) -> Comparison:
    values = {key: Ratio.of(value) for key, value in shape.items()}

    def is_met(piece: Piece) -> bool:
        walls = [as_ratio(substitute(wall, values)) for wall in piece.region.inequalities()]
        if any(wall.constant is not None and wall.constant < 0 for wall in walls):
            return False
        return regions_within([[wall for wall in walls if wall.constant is None]])[0] is not None

    right, unproved = (list(filter(is_met, pieces)) for pieces in (comparison.right, comparison.unproved))
    return replace(comparison, right=right, unproved=unproved)
