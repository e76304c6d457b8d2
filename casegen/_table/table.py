"""Case tables, and the values that they give."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, lru_cache
from random import Random

import sympy

from casegen._algebra.numeric import Point, Value, limit_at, next_to, value_at
from casegen._geometry.region import Region, regions_within
from casegen._table.from_sympy import formula_of, is_strict, margin_of


@dataclass(frozen=True)
class Case:
    """One convex region of a table, in which all the `conditions` hold.

    `label` is its name, `conditions` are SymPy inequalities, and `formulas` has a SymPy expression for each quantity,
    or None where that is undefined.

    >>> import casegen
    >>> case = casegen.load("unit-load").derive("EV").cases[0]
    >>> case.label, case.conditions, case.formulas
    ('A', [h <= l], {'EV': h**2/(6*l) + l/2})
    """

    label: str
    conditions: list[sympy.Rel]
    formulas: dict[str, sympy.Expr | None]


@dataclass(frozen=True)
class Table:
    """The `cases` of some `quantities`, which depend on the `parameters`.

    Formulas and conditions may use the names in `definitions`, each of which uses only earlier ones.
    `meanings` says what some of these stand for in the model, such as P(T <= b) for G.
    """

    quantities: list[str]
    parameters: list[str]
    cases: list[Case]
    definitions: dict[str, sympy.Expr] = field(default_factory=dict, kw_only=True)
    meanings: dict[str, sympy.Basic] = field(default_factory=dict, kw_only=True)
    new_names: tuple[str, ...] = field(default=(), kw_only=True)  # the definitions that the user asked for
    form: str = field(default="cases", kw_only=True)  # or "single"

    @property
    def _order(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.new_names, *self.parameters, *self.definitions]))


def holds(conditions: Iterable[sympy.Rel], point: Point, closed: bool = False) -> bool:
    """With `closed`, a point on a strict wall counts as inside."""
    return all(_is_met(condition, point, closed) for condition in conditions)


def cases_at(table: Table, point: Point, closed: bool = False) -> list[Case]:
    """The cases whose conditions hold: several on a wall. With `closed`, a strict condition counts as weak."""
    sized = (
        name for name, value in point.items() if abs(value.numerator.bit_length() - value.denominator.bit_length()) < 99
    )
    floats = {name: float(point[name]) for name in sized}

    @cache
    def is_met(condition: sympy.Rel) -> bool:
        """Floats settle a linear condition that is far from a tie."""
        if (terms := _linear_terms(condition)) and all(name in floats or not name for _, name in terms):
            values = [number * floats.get(name, 1.0) for number, name in terms]
            if abs(total := sum(values)) > 1e-9 * sum(map(abs, values)):
                return total > 0
        return _is_met(condition, point, closed)

    return [case for case in table.cases if all(map(is_met, case.conditions))]


@lru_cache(maxsize=20_000)
def _linear_terms(condition: sympy.Rel) -> list[tuple[float, str]]:
    terms = margin_of(condition).terms()
    is_linear = all((not unit.names or unit.is_symbol) and 1e-30 < abs(number) < 1e30 for number, unit in terms)
    return [(float(number), min(unit.names, default="")) for number, unit in terms] if is_linear else []


def _is_met(condition: sympy.Rel, point: Point, closed: bool) -> bool:
    margin = value_at(margin_of(condition), point)
    if margin is None:
        return closed
    return margin.number > 0 or (margin.number == 0 and (closed or not is_strict(condition)))


def regions_of(conditions: list[list[sympy.Rel]]) -> list[Region | None]:
    """The regions that lists of printed conditions describe, in one space; None where there is no interior."""
    return regions_within([[margin_of(condition) for condition in group] for group in conditions])


def points_in(case: Case, parameters: Iterable[str], count: int, random: Random) -> list[Point]:
    """Generic rational points inside the case."""
    (region,) = regions_of([case.conditions])
    return [] if region is None else [region.point(parameters, random) for _ in range(count)]


def shared_conditions(table: Table) -> list[sympy.Rel]:
    """The conditions that every case has, which are worth printing only once."""
    return [
        condition
        for condition in table.cases[0].conditions
        if all(condition in case.conditions for case in table.cases)
    ]


def case_value(case: Case, quantity: str, point: Point) -> Value | None:
    """The value of the case's formula as it stands; None at a pole."""
    formula = case.formulas[quantity]
    return None if formula is None else value_at(formula_of(formula), point)


def _is_beyond_a_jump(case: Case, point: Point) -> bool:
    margins = (value_at(margin_of(condition), point) for condition in case.conditions if is_strict(condition))
    return any(margin is not None and not margin.number for margin in margins)


def _leads_into(case: Case, point: Point, towards: Point) -> bool:
    """Whether the first step from `point` is in the case: a wall may be curved, or have a pole at the point."""
    near = next_to(point, towards)
    margins = (value_at(margin_of(condition), near) for condition in case.conditions)
    return all(margin is not None and margin.number >= -margin.error for margin in margins)


@lru_cache(maxsize=1000)
def _directions(conditions: tuple[sympy.Rel, ...], parameters: tuple[str, ...]) -> list[Point]:
    """Points of a case from which a limit is approached."""
    return points_in(Case("", list(conditions), {}), parameters, 4, Random(0))


def table_value(table: Table, quantity: str, point: Point) -> Value | None:
    """The value of the first case that holds and has one; failing that, the limit on which all the cases agree."""
    for case in cases_at(table, point):
        if (value := case_value(case, quantity, point)) is not None:
            return value
    limits = [
        limit_at(formula_of(formula), point, towards)
        for case in cases_at(table, point, closed=True)
        if (formula := case.formulas[quantity]) is not None and not _is_beyond_a_jump(case, point)
        for towards in _directions(tuple(case.conditions), tuple(table.parameters))
        if _leads_into(case, point, towards)
    ]
    found = [limit for limit in limits if limit is not None]
    if not found or len(found) < len(limits):
        return None
    spread = max(limit.number for limit in found) - min(limit.number for limit in found)
    allowed = 0 if all(limit.exact for limit in found) else (1 + abs(found[0].number)) * Fraction(1, 10**18)
    return max(found, key=lambda limit: limit.exact) if spread <= allowed else None
