"""`dominates`, `design` and `rack`: properties and optima of integer flow-racks (Hamzaoui and others)."""

from dataclasses import replace
from fractions import Fraction
from math import prod
from random import Random

from casegen._base.errors import CasegenError
from casegen._check.claims.digits import differ, percent_text, relative_error, value_text
from casegen._check.claims.scope import Scope
from casegen._check.claims.verdict import CONFIRMED, REFUTED, UNDECIDED, Evidence, Verdict
from casegen._check.deciding.designs import Circumstances, Designer, options
from casegen._check.deciding.inequalities import failure_at
from casegen._check.deciding.numbers import value_of
from casegen._check.deciding.second_route import require_second_route
from casegen._core.algebra.values.evaluator import Point
from casegen._core.syntax.tree import number
from casegen._core.table.values import decimal_text, parameter_name
from casegen._core.verify.second_algorithm.reference import Reference
from casegen._optimize.racks.design import optimal_racks, whole_count, window

_SEARCHED = 60  # designs: more would find rarer counterexamples, at two exact values each
_TRIES = 200  # for each of them, as few random designs meet the conditions
_LARGEST = 12  # small racks are quick to sum, and make a witness that can be checked by hand
_DENOMINATORS = (1, 4, 10, 50)  # so that times and fill rates come in several sizes
_SHOWN_DIGITS = 8  # of the times of two racks, which may be nearly as good as each other


def check_dominance(scope: Scope) -> Verdict:
    """The quantity is at most its value at the design that `dominates` maps to. This is searched, never proved."""
    changes = {
        parameter_name(k, scope.parameters, "dominates"): scope.result(str(v))
        for k, v in scope.claim.table("dominates").items()
    }
    node, system, random = scope.quantity, scope.system, Random(0)
    names, sizes = scope.names_in(node, scope.when, *changes.values()), scope.names_in(*scope.spec.whole_numbers(node))
    fixed, searched = scope.point()[0], 0
    for _ in range(_TRIES * _SEARCHED):
        point = {name: _random_value(random, is_whole=name in sizes) for name in names}
        point |= fixed
        reference = Reference(scope.spec, point)
        if not reference.fraction(scope.when):
            continue
        mapped = point | {name: reference.fraction(new) or Fraction(0) for name, new in changes.items()}
        if system.allows(node, point) and system.allows(node, mapped):
            own, other = (system.value_of(node, at, "the quantity") for at in (point, mapped))
            if own and other and own.number > other.number and differ(own, other):
                require_second_route(scope.spec, node, point, own)
                require_second_route(scope.spec, node, mapped, other)
                told = f"it is {value_text(own)}, but {value_text(other)} at the design that it should dominate"
                return failure_at(point, told)
            searched += 1
        if searched == _SEARCHED:
            break
    return Verdict(UNDECIDED, f"only searched, not proved: no counterexample among {searched} seeded designs")


def _random_value(random: Random, is_whole: bool) -> Fraction:
    return Fraction(random.randint(1, _LARGEST), 1 if is_whole else random.choice(_DENOMINATORS))


class OptimalRacks:
    """The design of a claim with the key `design`. The cells of a table share their racks, so each is found once."""

    def __init__(self) -> None:
        self._known: dict[object, Circumstances] = {}

    def __call__(self, scope: Scope, point: Point) -> Circumstances:
        settings = options(scope, "design", capacity=None, tolerance=0)
        places = window(settings["capacity"], settings["tolerance"])
        key = (scope.system, frozenset(point.items()), places)
        if key not in self._known:
            found = optimal_racks(scope.system, point, places, {}, {})
            best = {**found.point, **{name: Fraction(size) for name, size in found.racks[0].items()}}
            names = {"least_places": number(places[0]), "most_places": number(places[1])}
            self._known[key] = Circumstances(best, True, "at the optimal rack", names, racks=tuple(found.racks))
        return self._known[key]


def check_rack(scope: Scope, designer: Designer) -> Verdict:
    """The printed whole-number design must be among the optimal ones."""
    design = designer.circumstances(scope)
    printed = {name: whole_count(size, f"rack.{name}") for name, size in scope.claim.table("rack").items()}
    if printed.keys() != design.racks[0].keys():
        raise CasegenError(f"'rack' needs the sizes {', '.join(design.racks[0])}")
    if printed in design.racks:
        return Verdict(
            CONFIRMED, f"it is optimal, as one of {len(design.racks)} ties" if design.racks[1:] else "it is optimal"
        )
    node, best = value_of(scope, design)
    own = replace(design, point={**design.point, **{name: Fraction(size) for name, size in printed.items()}})
    _, value = value_of(scope, own)
    require_second_route(scope.spec, node, design.point, best)
    require_second_route(scope.spec, node, own.point, value)
    places, excess = prod(printed.values()), relative_error(value.number, best.number)
    is_inside = design.names["least_places"].value <= places <= design.names["most_places"].value
    texts = [", ".join(f"{name}={size}" for name, size in rack.items()) for rack in (printed, design.racks[0])]
    if is_inside:
        diagnosis = f"it takes {percent_text(excess)} longer"
    else:
        diagnosis = f"its {places} places are outside the window"
    return Verdict(
        REFUTED,
        "it is not optimal",
        printed=f"{texts[0]}: {decimal_text(value.number, _SHOWN_DIGITS)}",
        derived=f"{texts[1]}: {decimal_text(best.number, _SHOWN_DIGITS)}",
        diagnosis=diagnosis,
        correction=texts[1],
        size=excess,
        _evidence=Evidence(node, own.point, None, best.number, moves_optimum=True),
    )
