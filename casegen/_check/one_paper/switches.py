"""`switch`: the value of a parameter at which the optimum changes its kind (Zaerpour, 2013)."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache

from casegen._base.errors import Undecided
from casegen._check.claims.digits import read_printed
from casegen._check.claims.scope import Scope
from casegen._check.claims.verdict import CONFIRMED, Verdict
from casegen._check.deciding.designs import DESIGN_ERROR, Designer
from casegen._check.deciding.numbers import verdict_on_number
from casegen._core.algebra.values.evaluator import Value
from casegen._core.syntax.operations import COMPARISONS
from casegen._core.syntax.tree import subtract
from casegen._core.table.values import parameter_name
from casegen._core.verify.second_algorithm.reference import Reference

_CLEAR = Fraction(1, 2000)  # relatively so far from a switch, the search tells the two kinds of optimum apart
_WIDENING = 16  # of the interval around the printed value: large, as each try costs two optimisations
_PARTS_OF_A_DIGIT = 16  # a jump is placed this finely, as it is shown with one more digit than was printed
_PARTS_OF_AN_INTERVAL = 1000  # the same for a printed fraction, which has no last digit
_EXTRAPOLATION_ERROR = 100 * DESIGN_ERROR  # a margin, as extrapolation magnifies the errors of the designs

State = Callable[[Fraction], tuple[bool, Fraction]]  # whether a condition holds at a value, and by what margin


def check_switch(scope: Scope, designer: Designer) -> Verdict:
    """The value of the parameter `quantity` at which the condition `switch` changes at the optimum."""
    name = parameter_name(scope.claim.text("quantity"), scope.parameters, "quantity")
    printed = read_printed(scope.claim.text("value"))
    condition = scope.condition([scope.claim.text("switch")])

    @cache
    def state(value: Fraction) -> tuple[bool, Fraction]:
        """Whether it holds, and by what margin."""
        reference = Reference(scope.spec, designer.circumstances(scope, {name: value}).point)
        holds = bool(reference.fraction(condition))
        margin = reference.fraction(subtract(*condition.args)) if condition.op in COMPARISONS else None
        return holds, Fraction(holds) if margin is None else margin

    reach = least = max(printed.unit / 2, _CLEAR * abs(printed.number))
    while state(printed.number - reach)[0] == state(printed.number + reach)[0]:
        reach *= _WIDENING
        if not 0 < reach < printed.number:
            raise Undecided("the condition does not change near the printed value")
    if reach == printed.unit / 2:
        between = f"{printed.rounded(printed.number - reach, 1)} to {printed.rounded(printed.number + reach, 1)}"
        return Verdict(
            CONFIRMED, "the optimum switches within the digits printed", printed=printed.text, derived=between
        )
    low, high = _bisected(state, printed.number - reach, printed.number + reach, 2 * least)
    switch = _extrapolated(state, low, high) or _jump(state, low, high, printed.unit / _PARTS_OF_A_DIGIT)
    verdict = verdict_on_number(printed, switch, "for the switch of the numerical optimum")
    return replace(verdict, derived=printed.rounded(switch.number, 1))


def _bisected(state: State, low: Fraction, high: Fraction, width: Fraction) -> tuple[Fraction, Fraction]:
    while high - low > width:
        middle = (low + high) / 2
        low, high = (middle, high) if state(middle)[0] == state(low)[0] else (low, middle)
    return low, high


def _extrapolated(state: State, low: Fraction, high: Fraction) -> Value | None:
    """Where the optimum leaves a wall smoothly, the search cannot see the first small margins. So the margin is
    followed from farther out, by inverse quadratic interpolation; the linear estimate bounds the error."""
    near, step = (high, high - low) if abs(state(high)[1]) > abs(state(low)[1]) else (low, low - high)
    places = [near + step * Fraction(k, 4) for k in (0, 1, 2)]
    first, second, third = (state(place)[1] for place in places)
    if len({first, second, third}) < 3:
        return None
    slopes = (places[1] - places[0]) / (second - first), (places[2] - places[1]) / (third - second)
    bend = first * second * (slopes[1] - slopes[0]) / (third - first)
    root = near - first * slopes[0] + bend
    return Value(root, False, abs(bend) / 2 + _EXTRAPOLATION_ERROR) if low <= root <= high else None


def _jump(state: State, low: Fraction, high: Fraction, width: Fraction) -> Value:
    """Where two distant optima change places, their values cross, and bisection is exact enough."""
    ends = _bisected(state, low, high, width or (high - low) / _PARTS_OF_AN_INTERVAL)
    is_jump = abs(state(ends[0])[1] - state(ends[1])[1]) > abs(state(low)[1] - state(high)[1]) / 2
    low, high = ends if is_jump else (low, high)
    return Value((low + high) / 2, False, (high - low) / 2)
