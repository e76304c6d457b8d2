"""A printed number against the derived one. Before it is called an error, rounding gets every chance to explain it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import product
from statistics import mean

from casegen._base.errors import CasegenError, NoTable, Undecided
from casegen._check.claims.binders import closed
from casegen._check.claims.digits import Printed, percent_text, read_printed, relative_error
from casegen._check.claims.equation import equation_of, readings
from casegen._check.claims.files import Claim
from casegen._check.claims.scope import Scope
from casegen._check.claims.verdict import CONFIRMED, REFUTED, Evidence, Verdict
from casegen._check.deciding.designs import Circumstances, Designer
from casegen._check.deciding.second_route import require_second_route
from casegen._core.algebra.values.evaluator import Point, Value
from casegen._core.syntax.operations import AVERAGES
from casegen._core.syntax.tree import Node, number
from casegen._core.table.values import decimal_text, parameter_name, point_text, read_number

ROUNDING = "only the last digit's rounding is off"
_LEAST_PENALTY = Fraction(1, 10**13)  # by which two optima in floating point can be told apart
_MOST_ROUNDED = 5  # inputs whose rounding is tried together: each doubles the corners to work out
_SHORT_INPUT = 2  # an input with no more digits than this, such as 2.5, is taken as exact unless the claim says not
_USUAL_DECIMALS = (2, 3, 4, 5)  # to which an author may have rounded a constant: each costs a value
_DEFAULT_DECIMALS = 6  # to which a formula's value is rounded, if the claim gives no `decimals`
_SHORT_DENOMINATOR = 10**4  # a fraction with a larger one is easier to read as a decimal
_WITNESS_DIGITS = 8  # of such a decimal: about those that a search by values finds


def value_of(scope: Scope, design: Circumstances) -> tuple[Node, Value]:
    node = scope.giving(**design.names).quantity
    if missing := [name for name in scope.names_in(node) if name not in design.point]:
        raise CasegenError(f"'at' lacks a value for {', '.join(missing)}")
    value = scope.system.value_of(node, design.point, scope.claim.text("quantity"))
    if value is None:
        raise Undecided(f"the quantity is undefined at {point_text(design.point)}")
    if design.is_exact:
        return node, value
    return node, Value(value.number, False, value.error + design.relative_error(node) * abs(value.number))


def tolerance_of(claim: Claim) -> Fraction | None:
    """The relative error that `approximately` allows."""
    if "approximately" not in claim:
        return None
    text = claim.text("approximately")
    allowed = read_printed(text).number
    if allowed <= 0 or (allowed >= 1 and "%" not in text):
        raise CasegenError("'approximately' is a share above zero, such as \"1%\"")
    return allowed


def check_number(scope: Scope, designer: Designer, variants: Sequence[Point] = ({},)) -> Verdict:
    """A claim with a `value`, or with a formula and the `decimals` to which it holds.

    It is about the mean over the `variants`, each of which changes some parameters of its design.
    """
    claim = scope.claim
    if "simulate" in claim:
        return _against_simulation(scope, read_printed(claim.text("value"), claim.text("within", "")))

    def values(changes: Point) -> list[tuple[Circumstances, Node, Value]]:
        designs = [designer.circumstances(scope, {**changes, **variant}) for variant in variants]
        return [(design, *value_of(scope, design)) for design in designs]

    def mean_with(changes: Point) -> Fraction:
        return mean(own.number for _, _, own in values(changes))

    found = values({})
    design, node, _ = found[0]
    value = _mean_of([own for _, _, own in found])
    printed = _printed(scope, design.point)
    verdict = verdict_on_number(printed, value, design.how, tolerance_of(claim))
    if verdict.verdict == CONFIRMED:
        is_restated = not design.how and not any(part.op in AVERAGES for part in node.walk())
        return replace(verdict, kind="restated") if is_restated else verdict
    verdict = _with_rounded_inputs(scope, verdict, printed, value, mean_with)
    if verdict.verdict == CONFIRMED:
        return verdict
    for each, _, own in found:
        require_second_route(scope.spec, node, each.point, own)
    is_design = _is_about_chosen_parameters(node, design)
    if is_design and verdict.kind == "error" and len(found) == 1 and not claim.is_excused:
        verdict = _with_penalty(scope, designer, design, node, printed, value, verdict)
    marks = {("optimum", repr(design.problem))} if is_design else set()
    evidence = Evidence(
        node, design.point, printed.number, value.number, printed.unit / 2, None, frozenset(marks), is_design
    )
    return replace(verdict, witness=witness_of(scope, node, design) if len(found) == 1 else None, _evidence=evidence)


def _mean_of(values: list[Value]) -> Value:
    is_exact = all(value.exact for value in values)
    return Value(mean(value.number for value in values), is_exact, max(value.error for value in values))


def _is_about_chosen_parameters(node: Node, design: Circumstances) -> bool:
    """Whether the number describes the optimal design itself, with nothing random in it."""
    return bool(design.problem and set(node.leaves("name")) & set(design.problem.over) and not node.leaves("var"))


def check_value(scope: Scope, printed: Printed, point: Point, is_exact: bool) -> Verdict:
    """A number at the end of a chain."""
    design = Circumstances(point, is_exact)
    node, value = value_of(scope, design)
    if (verdict := verdict_on_number(printed, value, "", tolerance_of(scope.claim))).verdict == CONFIRMED:
        return verdict
    require_second_route(scope.spec, node, point, value)
    evidence = Evidence(node, point, printed.number, value.number, printed.unit / 2)
    return replace(verdict, witness=witness_of(scope, node, design), _evidence=evidence)


def _printed(scope: Scope, point: Point) -> Printed:
    claim = scope.claim
    if "value" in claim:
        return read_printed(claim.text("value"), claim.text("within", ""))
    if (value := formula_value(scope, point)) is None:
        raise CasegenError("the formula has no value at this design")
    decimals = claim.whole_number("decimals") if "decimals" in claim else _DEFAULT_DECIMALS
    unit = Fraction(1, 10**decimals)
    printed = Printed("", round(value.number / unit) * unit, unit)
    return replace(printed, text=printed.rounded(printed.number))


def formula_at_design(scope: Scope) -> Node:
    """The last step of a formula that is about one design."""
    equation = equation_of(scope)
    if (step := equation.steps[-1]).tree is None:
        raise CasegenError(step.problem)
    (tree, _), *others = readings(step.tree)
    if others or equation.conditions or any(part.op == "cases" for part in tree.walk()):
        raise CasegenError("at one design, a formula can have no cases and no ambiguous division")
    return closed(equation.scope, tree)


def formula_value(scope: Scope, point: Point) -> Value | None:
    return scope.system.engine.evaluate(formula_at_design(scope), point)


def witness_of(scope: Scope, node: Node, design: Circumstances) -> dict[str, str]:
    shown = design.point if design.how else {name: design.point[name] for name in scope.names_in(node)}
    return {name: _parameter_text(value) for name, value in shown.items()}


def _parameter_text(value: Fraction) -> str:
    return str(value) if value.denominator <= _SHORT_DENOMINATOR else decimal_text(value, _WITNESS_DIGITS)


def _allowance(printed: Printed, derived: Fraction, tolerance: Fraction | None) -> Fraction:
    return printed.unit / 2 + (printed.interval or 0) + (tolerance or 0) * abs(derived)


def verdict_on_number(printed: Printed, value: Value, how: str = "", tolerance: Fraction | None = None) -> Verdict:
    """A number is right if it is within half a unit of its last digit, and refuted only beyond our own error.

    >>> two_thirds = Value(Fraction(2, 3), True)
    >>> [verdict_on_number(read_printed(text), two_thirds).kind for text in ("0.667", "0.666", "0.665")]
    ['derived', 'rounding', 'error']
    """
    gap, allowed = abs(value.number - printed.number), _allowance(printed, value.number, tolerance)
    if allowed < value.error and gap <= allowed + 2 * value.error:
        raise Undecided("it has more digits than the derived value is known to")
    shown = printed.rounded(value.number, 2) if printed.unit or value.exact else decimal_text(value.number)
    size = relative_error(printed.number, value.number)
    if tolerance:
        measure = f"within {percent_text(tolerance)}"
    elif printed.interval is not None:
        measure = "its interval"
    else:
        measure = "the digits printed"
    if gap <= allowed + 2 * value.error:
        reason = f"right to {measure} {how}".strip() + (f"; it is off by {percent_text(size)}" if tolerance else "")
        return Verdict(CONFIRMED, reason, printed=printed.text, derived=shown, size=size if tolerance else None)
    is_rounding = gap < printed.unit + 2 * value.error and printed.interval is None
    diagnosis = f"off by {percent_text(size)}" if value.number else "the derived value is zero"
    verdict = Verdict(
        REFUTED,
        f"wrong to {measure} {how}".strip(),
        printed=printed.text,
        derived=shown,
        diagnosis=diagnosis,
        correction=printed.rounded(value.number) if printed.unit else shown,
        size=size,
    )
    return replace(verdict, kind="rounding", diagnosis=ROUNDING, remark=ROUNDING) if is_rounding else verdict


def _with_rounded_inputs(
    scope: Scope, verdict: Verdict, printed: Printed, value: Value, value_with: Callable[[Point], Fraction]
) -> Verdict:
    """Inputs that the claim calls `rounded` can make it right. Other long ones can make it a matter of rounding."""
    given, stated = _inputs(scope)
    allowed = _allowance(printed, value.number, tolerance_of(scope.claim)) + 2 * value.error

    def explanations(keys: list[str], slack: Fraction) -> Iterator[str]:
        ranges = {key: ends for key in keys if (ends := _range_of(given[key]))}
        if 0 < len(ranges) <= _MOST_ROUNDED:
            corners = [dict(zip(ranges, corner, strict=True)) for corner in product(*ranges.values())]
            found = [value.number, *_values_after(value_with, corners)]
            if min(found) - slack <= printed.number <= max(found) + slack:
                yield f"values that round to {', '.join(f'{key} = {given[key]}' for key in ranges)}"
        for key in keys:
            for short in _roundings(given[key]):
                if any(abs(other - printed.number) <= allowed for other in _values_after(value_with, [{key: short}])):
                    yield f"{key} rounded to {decimal_text(short)}"

    if inputs := next(explanations(stated, allowed), None):
        reason = f"right to the digits printed, for {inputs}"
        return Verdict(CONFIRMED, reason, printed=verdict.printed, derived=verdict.derived)
    likely = [key for key in given if key in stated or _is_long(given[key])]
    is_open = verdict.kind == "error" and not scope.claim.is_excused
    if is_open and (inputs := next(explanations(likely, allowed + printed.unit / 2), None)):
        return replace(verdict, kind="rounding", diagnosis=f"it follows from {inputs}")
    return verdict


def _inputs(scope: Scope) -> tuple[dict[str, str], list[str]]:
    """The text of each value in `at`, and the parameters that the claim calls `rounded`."""
    given = {parameter_name(key, scope.parameters, "at"): str(text) for key, text in scope.claim.table("at").items()}
    stated = [parameter_name(key, scope.parameters, "rounded") for key in scope.claim.texts("rounded")]
    if missing := [key for key in stated if key not in given]:
        raise CasegenError(f"'rounded' names {missing[0]}, which has no value in 'at'")
    return given, stated


def _values_after(value_with: Callable[[Point], Fraction], changes: Iterable[Point]) -> list[Fraction]:
    found = []
    for change in changes:
        with suppress(CasegenError):  # such a design may be outside the model's assumptions
            found.append(value_with(change))
    return found


def _is_long(text: str) -> bool:
    return not text.isdigit() and len(text.lstrip("0.").replace(".", "")) > _SHORT_INPUT


def _range_of(text: str) -> tuple[Fraction, Fraction] | None:
    """The numbers that round to a decimal."""
    with suppress(CasegenError):
        if (printed := read_printed(text)).unit:
            return max(printed.number - printed.unit / 2, Fraction(0)), printed.number + printed.unit / 2
    return None


def _roundings(text: str) -> list[Fraction]:
    """The decimals that an author may have used for a constant such as log(0.8)/log(0.2)."""
    with suppress(CasegenError):
        if not (value := read_number(text)).exact:
            return list(dict.fromkeys(round(value.number, digits) for digits in _USUAL_DECIMALS))
    return []


def _with_penalty(
    scope: Scope,
    designer: Designer,
    design: Circumstances,
    node: Node,
    printed: Printed,
    value: Value,
    verdict: Verdict,
) -> Verdict:
    """Where a search ends has no error bound, so a printed optimum is refuted only by a design that is better."""
    assert design.problem is not None
    allowed = _allowance(printed, value.number, tolerance_of(scope.claim))
    is_above = printed.number > value.number
    sides = (number(printed.number - allowed), node) if is_above else (node, number(printed.number + allowed))
    try:
        penalty = designer.penalty(scope, design.problem, *sides)
    except NoTable:
        return verdict  # the search by values alone gave its own bound
    if penalty is None:
        return replace(verdict, _follows="No design that meets the constraints has the printed value.")
    if penalty <= _LEAST_PENALTY:
        raise Undecided(
            "our optimum is elsewhere, but a design with the printed value is as good, as far as we can tell"
        )
    return replace(
        verdict, _follows=f"The best design with the printed value is {percent_text(penalty)} worse than the optimum."
    )


def _against_simulation(scope: Scope, printed: Printed) -> Verdict:
    from casegen._check.deciding.simulated import simulated

    mean, noise = simulated(scope, scope.point()[0])
    gap, shown = abs(mean - printed.number), f"{printed.rounded(mean, 1)}±{printed.rounded(noise, 1)}"
    if gap <= _allowance(printed, mean, tolerance_of(scope.claim)) + noise:
        return Verdict(CONFIRMED, "its interval meets that of our simulation", printed=printed.text, derived=shown)
    reason = "its interval misses that of our simulation"
    is_rounding = printed.interval is None and gap < printed.unit + noise
    return Verdict(
        REFUTED,
        reason,
        printed=printed.text,
        derived=shown,
        diagnosis=ROUNDING if is_rounding else reason,
        correction=printed.rounded(mean),
        kind="rounding" if is_rounding else "error",
        size=relative_error(printed.number, mean),
    )
