"""Claims about one design: a number, a constant in radicals, an optimal rack, or a switch between optima."""

from dataclasses import replace
from fractions import Fraction

import sympy

from casegen._algebra.formula import fold
from casegen._algebra.numeric import Point, Value
from casegen._base.errors import CasegenError, Undecided
from casegen._check.designs import Designer, Subject
from casegen._check.digits import Printed, read_printed
from casegen._check.scope import Scope, readings
from casegen._check.second_route import require_second_route
from casegen._check.verdict import CONFIRMED, REFUTED, Verdict
from casegen._optimize.design import whole_count
from casegen._optimize.exact import VALUE
from casegen._optimize.radicals import as_sympy
from casegen._syntax.tree import Node, number
from casegen._table.to_sympy import Converter
from casegen._table.values import decimal_text, number_of, parameter_name, point_text, read_number
from casegen._verify.reference import Reference

ROUNDING = "only the last digit's rounding is off"
_OWN_ERROR = Fraction(1, 10**10)  # of a value that is not exact


def value_of(scope: Scope, subject: Subject) -> tuple[Node, Value]:
    node = scope.giving(**subject.names).quantity
    if missing := [name for name in scope.names_in(node) if name not in subject.point]:
        raise CasegenError(f"'at' lacks a value for {', '.join(missing)}")
    value = scope.system.value_of(node, subject.point, scope.claim.text("quantity"))
    if value is None:
        raise Undecided(f"the quantity is undefined at {point_text(subject.point)}")
    return node, Value(value.number, value.exact and subject.is_exact)


def check_number(scope: Scope, designer: Designer) -> Verdict:
    claim = scope.claim
    if "simulate" in claim:
        return _against_simulation(scope, read_printed(claim.text("value"), claim.text("within", "")))
    if "switch" in claim:
        return _check_switch(scope, designer, read_printed(claim.text("value")))
    subjects = [designer.subject(scope, changes) for changes in _variants(scope)]
    found = [value_of(scope, subject) for subject in subjects]
    subject, node = subjects[0], found[0][0]
    value = Value(sum(v.number for _, v in found) / Fraction(len(found)), all(v.exact for _, v in found))
    if "value" in claim:
        printed = read_printed(claim.text("value"), claim.text("within", ""))
    else:
        if (found_value := _formula_value(scope, subject.point)) is None:
            raise CasegenError("the formula has no value at this design")
        unit = Fraction(1, 10 ** claim.whole_number("decimals"))
        printed = Printed("", round(found_value.number / unit) * unit, unit)
        printed = replace(printed, text=printed.rounded(printed.number))
    verdict = _judged(printed, value, subject.how)
    if verdict.verdict == REFUTED:
        for each, (_, own) in zip(subjects, found, strict=True):
            require_second_route(scope.spec, node, each.point, own)
        return replace(verdict, witness=_witness(scope, node, subject) if len(found) == 1 else None)
    return verdict


def _variants(scope: Scope) -> list[Point]:
    """With `average`, the claim is about the mean over several values of one parameter."""
    if not (listed := scope.claim.table("average")):
        return [{}]
    (name, values), *others = listed.items()
    if others or not isinstance(values, list) or not values:
        raise CasegenError("'average' has one parameter and a list of its values, as in { b = [1, 0.5] }")
    return [{parameter_name(name, scope.parameters, "average"): read_number(value).number} for value in values]


def check_at_optimum(scope: Scope, designer: Designer) -> Verdict:
    subject, condition = designer.subject(scope), scope.condition([scope.claim.text("holds")])
    scope.system.require_allowed(condition, subject.point)
    if Reference(scope.spec, subject.point).fraction(condition):
        return Verdict(CONFIRMED, f"it holds {subject.how}")
    return Verdict(REFUTED, f"it fails {subject.how}", witness=_witness(scope, condition, subject))


def _witness(scope: Scope, node: Node, subject: Subject) -> dict[str, str]:
    shown = subject.point if subject.how else {name: subject.point[name] for name in scope.names_in(node)}
    return {name: str(v) if v.denominator <= 10**4 else decimal_text(v, 8) for name, v in shown.items()}


def _percent(share: Fraction) -> str:
    return f"{decimal_text(100 * share, 2)}%"


def _judged(printed: Printed, value: Value, how: str) -> Verdict:
    error, allowed = abs(value.number - printed.number), printed.unit / 2 + (printed.interval or 0)
    if (
        not value.exact
        and abs(error - allowed) <= _OWN_ERROR * abs(value.number)
        and allowed < _OWN_ERROR * abs(value.number)
    ):
        raise Undecided("it has more digits than the derived value is known to")
    shown = printed.rounded(value.number, 2) if printed.unit or value.exact else decimal_text(value.number)
    found = Verdict(CONFIRMED, "", printed=printed.text, derived=shown)
    measure = "its interval" if printed.interval is not None else "the digits printed"
    if error <= allowed + (0 if value.exact else _OWN_ERROR * abs(value.number)):
        return replace(found, reason=" ".join(filter(None, [f"right to {measure}", how])))
    remark = ROUNDING if error < printed.unit and printed.interval is None else None
    diagnosis = f"off by {_percent(error / abs(value.number))}" if value.number else "the derived value is zero"
    reason = " ".join(filter(None, [f"wrong to {measure}", how]))
    correction = printed.rounded(value.number) if printed.unit else shown
    return replace(
        found, verdict=REFUTED, reason=reason, remark=remark, diagnosis=remark or diagnosis, correction=correction
    )


def _against_simulation(scope: Scope, printed: Printed) -> Verdict:
    from casegen._check.simulated import simulated

    point, _ = scope.point()
    mean, noise = simulated(scope, point)
    shown = f"{printed.rounded(mean, 1)}±{printed.rounded(noise, 1)}"
    if abs(mean - printed.number) <= printed.unit / 2 + (printed.interval or 0) + noise:
        return Verdict(CONFIRMED, "its interval meets that of our simulation", printed=printed.text, derived=shown)
    reason, correction = "its interval misses that of our simulation", printed.rounded(mean)
    is_near = printed.interval is None and abs(mean - printed.number) < printed.unit + noise
    return Verdict(
        REFUTED,
        reason,
        printed=printed.text,
        derived=shown,
        diagnosis=ROUNDING if is_near else reason,
        correction=correction,
    )


def _formula_value(scope: Scope, point: Point) -> Value | None:
    def known(leaf: Node) -> Node | None:
        if leaf.op != "name":
            return None
        value = scope.system.value_of(scope.resolved(leaf), point, leaf.value)
        return None if value is None else number(value.number)

    (tree, _), *others = readings(scope.printed)
    if others or any(part.op in ("cases", "sum", "integral", "max", "min", "abs") for part in tree.walk()):
        raise CasegenError("at an optimum, a formula must be plain arithmetic with no ambiguous division")
    return number_of(tree.replaced(known))


def check_constant(scope: Scope, designer: Designer) -> Verdict:
    """A formula for the optimum, which must be the very same algebraic number."""
    subject = designer.subject(scope)
    node, value = value_of(scope, subject)
    printed = _formula_value(scope, subject.point)
    name = VALUE if node == scope.result(scope.claim.text("minimize")) else node.value
    exact = subject.algebraic.get(name)
    best, allowed = (exact.approximation, Fraction(1, 10**50)) if exact else (value.number, 100 * _OWN_ERROR)
    if printed is None or abs(printed.number - best) > allowed * abs(best):
        require_second_route(scope.spec, node, subject.point, value)
        correction = as_sympy(exact) if exact else sympy.Float(float(value.number), 10)
        values = {
            "printed": decimal_text(printed.number, 10) if printed else "undefined",
            "derived": decimal_text(value.number, 10),
        }
        reason, told = (
            f"wrong {subject.how}",
            "it is another number" if printed else "the printed formula has no real value",
        )
        witness = _witness(scope, node, subject)
        return Verdict(
            REFUTED, reason, "", witness, diagnosis=told, correction=str(correction), _correction=correction, **values
        )
    constant = fold(scope.closed(scope.printed))
    if exact is None or scope.closed(scope.printed).leaves("name"):
        raise Undecided("it agrees to 8 digits, but there is no exact optimum or no constant to compare exactly")
    try:
        polynomial = sympy.minimal_polynomial(Converter([]).expression(constant), polys=True)
    except (sympy.polys.polyerrors.BasePolynomialError, NotImplementedError):
        raise Undecided("it agrees to 50 digits, but is not shown to be the same number") from None
    if polynomial.monic().all_coeffs() != sympy.Poly(exact.coefficients[::-1], polynomial.gen).monic().all_coeffs():
        raise Undecided("it agrees to 50 digits, but is not shown to be the same number")
    return Verdict(CONFIRMED, f"the same algebraic number {subject.how}")


def check_rack(scope: Scope, designer: Designer) -> Verdict:
    """The printed rack must be among the optimal ones."""
    subject = designer.subject(scope)
    printed = {name: whole_count(size, f"rack.{name}") for name, size in scope.claim.table("rack").items()}
    if printed.keys() != subject.racks[0].keys():
        raise CasegenError(f"'rack' needs the sizes {', '.join(subject.racks[0])}")
    if printed in subject.racks:
        return Verdict(CONFIRMED, "it is optimal" + f", as one of {len(subject.racks)} ties" * (len(subject.racks) > 1))
    node, best = value_of(scope, subject)
    own = replace(subject, point={**subject.point, **{name: Fraction(size) for name, size in printed.items()}})
    _, value = value_of(scope, own)
    require_second_route(scope.spec, node, subject.point, best)
    require_second_route(scope.spec, node, own.point, value)
    places = sympy.prod(printed.values())
    is_inside = subject.names["least_places"].value <= places <= subject.names["most_places"].value
    told = (
        f"it takes {_percent(value.number / best.number - 1)} longer"
        if is_inside
        else f"its {places} places are outside the window"
    )
    texts = [", ".join(f"{name}={size}" for name, size in rack.items()) for rack in (printed, subject.racks[0])]
    shown = [f"{text}: {decimal_text(v.number, 8)}" for text, v in zip(texts, (value, best), strict=True)]
    return Verdict(
        REFUTED, "it is not optimal", printed=shown[0], derived=shown[1], diagnosis=told, correction=texts[1]
    )


def _check_switch(scope: Scope, designer: Designer, printed: Printed) -> Verdict:
    """The value of the parameter `quantity` at which the condition `switch` changes at the optimum."""
    name = parameter_name(scope.claim.text("quantity"), scope.parameters, "quantity")
    condition = scope.condition([scope.claim.text("switch")])

    def holds(value: Fraction) -> bool:
        return bool(Reference(scope.spec, designer.subject(scope, {name: value}).point).fraction(condition))

    reach = printed.unit / 2
    while holds(printed.number - reach) == holds(printed.number + reach):
        reach *= 16
        if not 0 < reach < printed.number:
            raise Undecided("the condition does not change near the printed value")
    low, high = printed.number - reach, printed.number + reach
    if high - low == printed.unit:
        between = f"{printed.rounded(low, 1)} to {printed.rounded(high, 1)}"
        return Verdict(
            CONFIRMED, "the numerical optimum switches within the digits printed", printed=printed.text, derived=between
        )
    before = holds(low)
    while high - low > printed.unit / 8:
        low, high = ((low + high) / 2, high) if holds((low + high) / 2) == before else (low, (low + high) / 2)
    verdict = _judged(printed, Value((low + high) / 2, False), "for the switch of the numerical optimum")
    return replace(verdict, derived=printed.rounded((low + high) / 2, 1))
