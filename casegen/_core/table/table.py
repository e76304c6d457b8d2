"""Case tables, and the values that they give."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, lru_cache
from random import Random
from typing import NamedTuple

import sympy

from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.balls import are_close
from casegen._core.algebra.values.evaluator import Point, Value, limit_at, next_to, value_at
from casegen._core.polyhedra.equations import Bound, faces, point_on_ties
from casegen._core.polyhedra.region import Region, regions_within
from casegen._core.table.symbolic.from_sympy import formula_of, is_strict, margin_of

# Floats decide a linear condition only where no product can overflow or underflow, and the sum is far from a tie.
_FLOAT_BITS = 99  # a parameter is within about this many binary places of 1
_LEAST_COEFFICIENT, _GREATEST_COEFFICIENT = 1e-30, 1e30
_CLEAR_MARGIN = 1e-9  # relative to the terms; rounding is about 1e-16 of each

_DIRECTIONS = 4  # in each case, along which a limit must agree; each costs an evaluation with many digits
_LIMIT_TOLERANCE = Fraction(1, 10**18)  # between rounded limits: above the error of 22-digit quadrature


@dataclass(frozen=True)
class Case:
    """One convex region of a table, in which all the `conditions` hold. It may be a wall: `c <= t` with `t <= c`.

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


class Tie(NamedTuple):
    """A `point` at which a result may jump. Only if it is not `on_a_jump` may a limit stand for the `values`."""

    point: Point
    values: Mapping[str, Value | None]
    on_a_jump: bool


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
    _ties: tuple[Tie, ...] = field(default=(), kw_only=True, compare=False, repr=False)
    _sizes: tuple[str, ...] = field(default=(), kw_only=True, compare=False, repr=False)  # the whole parameters

    @property
    def _order(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.new_names, *self.parameters, *self.definitions]))


def holds(conditions: Iterable[sympy.Rel], point: Point, closed: bool = False) -> bool:
    """With `closed`, a point on a strict wall counts as inside."""
    return all(_is_met(condition, point, closed) for condition in conditions)


def cases_at(table: Table, point: Point, closed: bool = False) -> list[Case]:
    """The cases whose conditions hold: several on a wall. With `closed`, a strict condition counts as weak."""
    floats = {name: float(value) for name, value in point.items() if _suits_floats(value)}

    @cache
    def is_met(condition: sympy.Rel) -> bool:
        """Floats settle a linear condition that is far from a tie."""
        terms = _linear_terms(condition)
        if terms and all(name in floats or not name for _, name in terms):
            values = [number * floats.get(name, 1.0) for number, name in terms]
            total = sum(values)
            if abs(total) > _CLEAR_MARGIN * sum(map(abs, values)):
                return total > 0
        return _is_met(condition, point, closed)

    return [case for case in table.cases if all(map(is_met, case.conditions))]


def _suits_floats(value: Fraction) -> bool:
    return abs(value.numerator.bit_length() - value.denominator.bit_length()) < _FLOAT_BITS


@lru_cache(maxsize=20_000)
def _linear_terms(condition: sympy.Rel) -> list[tuple[float, str]]:
    """Each coefficient with its name, which is "" for the constant. Empty if floats cannot decide the condition."""
    terms = margin_of(condition).terms()
    for number, unit in terms:
        is_linear = not unit.names or unit.is_symbol
        if not (is_linear and _LEAST_COEFFICIENT < abs(number) < _GREATEST_COEFFICIENT):
            return []
    return [(float(number), min(unit.names, default="")) for number, unit in terms]


def _is_met(condition: sympy.Rel, point: Point, closed: bool) -> bool:
    margin = value_at(margin_of(condition), point)
    if margin is None:
        return closed
    return margin.number > 0 or (margin.number == 0 and (closed or not is_strict(condition)))


def regions_of(conditions: list[list[sympy.Rel]]) -> list[Region | None]:
    """The regions that lists of printed conditions describe, in one space; None where there is no interior."""
    return regions_within([[margin_of(condition) for condition in group] for group in conditions])


def equations_of(case: Case) -> list[Ratio]:
    """What is zero throughout the case. There is nothing unless the case is a wall, with no interior."""
    weak = [margin_of(condition) for condition in case.conditions if not is_strict(condition)]
    pairs = [margin for position, margin in enumerate(weak) if -margin in weak[:position]]
    return [-margin for margin in weak if (-margin).is_symbol and not margin.atom_names] + pairs


def points_in(
    case: Case, parameters: Iterable[str], count: int, random: Random, whole: Collection[str] = ()
) -> list[Point]:
    """Generic rational points inside the case. On a wall, the parameters that are `whole` are so too."""
    if equations_of(case):
        names, pieces = list(parameters), list(faces(bounds_of(case), {}, whole))
        found = (point_on_ties(face.region, face.tied, names, whole, random) for face in pieces[:1] * count)
        return [point for point in found if point is not None and holds(case.conditions, point)]
    (region,) = regions_of([case.conditions])
    return [] if region is None else [region.point(parameters, random) for _ in range(count)]


def bounds_of(case: Case) -> list[Bound]:
    return [Bound(margin_of(condition), is_strict(condition)) for condition in case.conditions]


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
    return points_in(Case("", list(conditions), {}), parameters, _DIRECTIONS, Random(0))


def table_value(table: Table, quantity: str, point: Point, across_jumps: bool = False) -> Value | None:
    """The value of the first case that holds and has one; failing that, the limit on which all the cases agree.

    Where the model itself has none, the value must hold `across_jumps`: in every case that touches the point.
    """
    values = filter(None, (case_value(case, quantity, point) for case in cases_at(table, point)))
    if (value := next(values, None)) is not None:
        return _common_limit([value, *values]) if across_jumps else value
    is_undefined = any(case.formulas[quantity] is None for case in cases_at(table, point))
    if is_undefined and may_jump_inside_a_case(table, quantity):
        return None  # no slot is left, however near one is
    cases = [case for case in cases_at(table, point, closed=True) if across_jumps or not _is_beyond_a_jump(case, point)]
    return _common_limit(list(_limits(table, quantity, point, cases)))


def may_jump_inside_a_case(table: Table, quantity: str) -> bool:
    formulas = (case.formulas[quantity] for case in table.cases)
    return any(f is not None and f.has(sympy.floor, sympy.ceiling, sympy.Piecewise) for f in formulas)


def only_limit(table: Table, quantity: str, point: Point) -> Value | None:
    """The limit on which all the cases that touch the point agree, if they do."""
    return _common_limit(list(_limits_from_all_sides(table, quantity, point)))


def is_a_limit(value: Value, table: Table, quantity: str, point: Point) -> bool:
    """Whether some case that touches the point tends to this value, be it across a jump."""
    return any(are_close(value, limit) for limit in _limits_from_all_sides(table, quantity, point))


def _limits_from_all_sides(table: Table, quantity: str, point: Point) -> Iterator[Value | None]:
    cases = [case for case in cases_at(table, point, closed=True) if not equations_of(case)]
    return _limits(table, quantity, point, cases)


def _limits(table: Table, quantity: str, point: Point, cases: list[Case]) -> Iterator[Value | None]:
    """From a few directions in each case. Sizes stay whole."""
    for case in cases:
        formula = case.formulas[quantity]
        if formula is None:
            continue
        for inside in _directions(tuple(case.conditions), tuple(table.parameters)):
            towards = {**inside, **{name: point[name] for name in table._sizes}}
            if _leads_into(case, point, towards):
                yield limit_at(formula_of(formula), point, towards)


def _common_limit(limits: list[Value | None]) -> Value | None:
    found = [limit for limit in limits if limit is not None]
    if not found or len(found) < len(limits):
        return None
    spread = max(limit.number for limit in found) - min(limit.number for limit in found)
    allowed = 0 if all(limit.exact for limit in found) else (1 + abs(found[0].number)) * _LIMIT_TOLERANCE
    return max(found, key=lambda limit: limit.exact) if spread <= allowed else None
