"""Claims about an optimum that are no plain number: a constant in radicals, a rack, a condition, or its switch."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache
from math import prod

import sympy

from casegen._base.errors import CasegenError, Undecided
from casegen._check.claims.digits import percent_text, read_printed, relative_error
from casegen._check.claims.scope import Scope
from casegen._check.claims.verdict import CONFIRMED, REFUTED, UNDECIDED, Evidence, Verdict
from casegen._check.deciding.designs import DESIGN_ERROR, SEARCH_ERROR, Designer, Subject, options
from casegen._check.deciding.numbers import formula_at_design, formula_value, judged, value_of, witness_of
from casegen._check.deciding.second_route import require_second_route
from casegen._core.algebra.formula import fold
from casegen._core.algebra.values.evaluator import Value
from casegen._core.syntax.operations import COMPARISONS
from casegen._core.syntax.tree import Node, subtract
from casegen._core.table.symbolic.to_sympy import Converter
from casegen._core.table.values import decimal_text, parameter_name
from casegen._core.verify.second_algorithm.reference import Reference
from casegen._optimize.by_cases.exact import VALUE
from casegen._optimize.by_cases.radicals import as_sympy
from casegen._optimize.racks.design import whole_count

_CLEAR = Fraction(1, 2000)  # this share away from a switch, the search tells the two kinds of optimum apart


def check_at_optimum(scope: Scope, designer: Designer) -> Verdict:
    subject, condition = designer.subject(scope), scope.condition([scope.claim.text("holds")])
    scope.system.require_allowed(condition, subject.point)
    if Reference(scope.spec, subject.point).fraction(condition):
        return Verdict(CONFIRMED, f"it holds {subject.how}")
    if any(_is_near_tie(scope, subject, part) for part in condition.walk() if part.op in COMPARISONS):
        raise Undecided("it fails at the optimum found, but by less than the error of the search")
    evidence = Evidence(condition, subject.point, None, Fraction(0), moves_optimum=True)
    return Verdict(
        REFUTED, f"it fails {subject.how}", witness=witness_of(scope, condition, subject), _evidence=evidence
    )


def _is_near_tie(scope: Scope, subject: Subject, comparison: Node) -> bool:
    low, high = (Reference(scope.spec, subject.point).fraction(side) or Fraction(0) for side in comparison.args)
    return 0 < abs(high - low) <= subject.spread * (abs(low) + abs(high))


def check_constant(scope: Scope, designer: Designer) -> Verdict:
    """A formula for the optimum, which must be the very same algebraic number."""
    subject = designer.subject(scope)
    node, value = value_of(scope, subject)
    printed = formula_value(scope, subject.point)
    name = VALUE if node == scope.result(scope.claim.text("minimize")) else node.value
    exact = subject.algebraic.get(name)
    best, allowed = (
        (exact.approximation, Fraction(1, 10**50)) if exact else (value.number, 2 * subject.spread + SEARCH_ERROR)
    )
    if printed is None or abs(printed.number - best) > allowed * abs(best):
        require_second_route(scope.spec, node, subject.point, value)
        correction = as_sympy(exact) if exact else sympy.Float(float(value.number), 10)
        return Verdict(
            REFUTED,
            f"wrong {subject.how}",
            witness=witness_of(scope, node, subject),
            printed=decimal_text(printed.number, 10) if printed else "undefined",
            derived=decimal_text(value.number, 10),
            diagnosis="it is another number" if printed else "the printed formula has no real value",
            correction=str(correction),
            size=relative_error(printed.number, best) if printed else 1.0,
            _correction=correction,
            _evidence=Evidence(
                node, subject.point, printed.number if printed else None, best, moves_optimum=name != VALUE
            ),
        )
    constant = formula_at_design(scope)
    if exact is None or constant.leaves("name"):
        raise Undecided("it agrees to 7 digits, but there is no exact optimum or no constant to compare exactly")
    try:
        polynomial = sympy.minimal_polynomial(Converter([]).expression(fold(constant)), polys=True)
    except (sympy.polys.polyerrors.BasePolynomialError, NotImplementedError):
        raise Undecided("it agrees to 50 digits, but is not shown to be the same number") from None
    if polynomial.monic().all_coeffs() != sympy.Poly(exact.coefficients[::-1], polynomial.gen).monic().all_coeffs():
        raise Undecided("it agrees to 50 digits, but is not shown to be the same number")
    return Verdict(CONFIRMED, f"the same algebraic number {subject.how}")


def check_rack(scope: Scope, designer: Designer) -> Verdict:
    """The printed whole-number design must be among the optimal ones."""
    subject = designer.subject(scope)
    printed = {name: whole_count(size, f"rack.{name}") for name, size in scope.claim.table("rack").items()}
    if printed.keys() != subject.racks[0].keys():
        raise CasegenError(f"'rack' needs the sizes {', '.join(subject.racks[0])}")
    if printed in subject.racks:
        return Verdict(
            CONFIRMED, f"it is optimal, as one of {len(subject.racks)} ties" if subject.racks[1:] else "it is optimal"
        )
    node, best = value_of(scope, subject)
    own = replace(subject, point={**subject.point, **{name: Fraction(size) for name, size in printed.items()}})
    _, value = value_of(scope, own)
    require_second_route(scope.spec, node, subject.point, best)
    require_second_route(scope.spec, node, own.point, value)
    places, excess = prod(printed.values()), relative_error(value.number, best.number)
    is_inside = subject.names["least_places"].value <= places <= subject.names["most_places"].value
    texts = [", ".join(f"{name}={size}" for name, size in rack.items()) for rack in (printed, subject.racks[0])]
    return Verdict(
        REFUTED,
        "it is not optimal",
        printed=f"{texts[0]}: {decimal_text(value.number, 8)}",
        derived=f"{texts[1]}: {decimal_text(best.number, 8)}",
        diagnosis=f"it takes {percent_text(excess)} longer"
        if is_inside
        else f"its {places} places are outside the window",
        correction=texts[1],
        size=excess,
        _evidence=Evidence(node, own.point, None, best.number, moves_optimum=True),
    )


def check_switch(scope: Scope, designer: Designer) -> Verdict:
    """The value of the parameter `quantity` at which the condition `switch` changes at the optimum."""
    name, printed = (
        parameter_name(scope.claim.text("quantity"), scope.parameters, "quantity"),
        read_printed(scope.claim.text("value")),
    )
    condition = scope.condition([scope.claim.text("switch")])

    @cache
    def state(value: Fraction) -> tuple[bool, Fraction]:
        """Whether it holds, and by what margin."""
        reference = Reference(scope.spec, designer.subject(scope, {name: value}).point)
        holds = bool(reference.fraction(condition))
        margin = reference.fraction(subtract(*condition.args)) if condition.op in COMPARISONS else None
        return holds, Fraction(holds) if margin is None else margin

    reach = least = max(printed.unit / 2, _CLEAR * abs(printed.number))
    while state(printed.number - reach)[0] == state(printed.number + reach)[0]:
        reach *= 16
        if not 0 < reach < printed.number:
            raise Undecided("the condition does not change near the printed value")
    if reach == printed.unit / 2:
        between = f"{printed.rounded(printed.number - reach, 1)} to {printed.rounded(printed.number + reach, 1)}"
        return Verdict(
            CONFIRMED, "the optimum switches within the digits printed", printed=printed.text, derived=between
        )
    low, high = _bisected(state, printed.number - reach, printed.number + reach, 2 * least)
    switch = _extrapolated(state, low, high) or _jump(state, low, high, printed.unit / 16)
    verdict = judged(printed, switch, "for the switch of the numerical optimum")
    return replace(verdict, derived=printed.rounded(switch.number, 1))


State = Callable[[Fraction], tuple[bool, Fraction]]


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
    return Value(root, False, abs(bend) / 2 + 100 * DESIGN_ERROR) if low <= root <= high else None


def _jump(state: State, low: Fraction, high: Fraction, width: Fraction) -> Value:
    """Where two distant optima change places, their values cross, and bisection is exact enough."""
    ends = _bisected(state, low, high, width or (high - low) / 1000)
    is_jump = abs(state(ends[0])[1] - state(ends[1])[1]) > abs(state(low)[1] - state(high)[1]) / 2
    low, high = ends if is_jump else (low, high)
    return Value((low + high) / 2, False, (high - low) / 2)


def check_indifference(scope: Scope) -> Verdict:
    """That the choice which `dedicated` describes makes no difference to the cost. This is searched, never proved."""
    from casegen._assign.one_paper.pick_studies import ORDER_SETTINGS, pick_order_costs

    settings = options(scope, "dedicated", **ORDER_SETTINGS)
    settings["copies"] = [whole_count(count, "copies") for count in str(settings["copies"]).strip("[]").split(",")]
    costs = {choice: round(cost, 9) for choice, cost in pick_order_costs(scope.point()[0], **settings).items()}
    best, worst = min(costs, key=costs.__getitem__), max(costs, key=costs.__getitem__)
    if costs[best] == costs[worst]:
        return Verdict(
            UNDECIDED, f"only searched, not proved: {len(costs)} random assignments all cost {costs[best]:g}"
        )
    diagnosis = f"{best} cost {costs[best]:.6g}, but {worst} cost {costs[worst]:.6g}"
    return Verdict(REFUTED, "two assignments differ in cost", diagnosis=diagnosis, size=costs[worst] / costs[best] - 1)
