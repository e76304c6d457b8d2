"""The design that a claim about one design is about: given outright, or the optimum of a problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from casegen._algebra.algebraic import Algebraic
from casegen._algebra.numeric import Point
from casegen._base.errors import CasegenError, require_choice, suggestion
from casegen._check.scope import ALWAYS, Scope
from casegen._optimize.design import optimal_racks, whole_count, window
from casegen._optimize.problem import Problem, inequalities_of, read_constraints
from casegen._optimize.solve import Solution, solve
from casegen._syntax.tree import Node, number
from casegen._table.values import parameter_name


@dataclass(frozen=True)
class Subject:
    """The parameters, and `names` for what else was found. `how` says what the values rest on, if not on `at` alone."""

    point: Point
    is_exact: bool
    how: str = ""
    names: Mapping[str, Node] = field(default_factory=dict)
    algebraic: Mapping[str, Algebraic] = field(default_factory=dict)
    racks: tuple[dict[str, int], ...] = ()


class Designer:
    """A table's claims share their optima, so each is found once."""

    def __init__(self) -> None:
        self._known: dict[object, object] = {}

    def subject(self, scope: Scope, changes: Point | None = None) -> Subject:
        point, is_exact = scope.point()
        point = {**point, **(changes or {})}
        if "minimize" in scope.claim:
            return self._optimum(scope, point, is_exact)
        if "design" in scope.claim:
            return self._rack(scope, point)
        if "picks" in scope.claim:
            return _picks(scope, point)
        return Subject(point, is_exact)

    def _optimum(self, scope: Scope, point: Point, is_exact: bool) -> Subject:
        claim = scope.claim
        over = tuple(parameter_name(name, scope.spec.parameters, "over") for name in claim.texts("over"))
        constraints = read_constraints(scope.spec, claim.texts("subject_to"))
        constraints += tuple(inequalities_of(scope.when, "when")) if scope.when != ALWAYS else ()
        problem = Problem(claim.text("minimize"), scope.result(claim.text("minimize")), over, point, constraints)
        prove = is_exact and "decimals" not in claim and ("formula" in claim or "latex" in claim)
        key = (scope.system, problem.objective, over, frozenset(point.items()), constraints, prove)
        if key not in self._known:
            self._known[key] = solve(scope.system, problem, prove)
        found = self._known[key]
        assert isinstance(found, Solution)
        how = f"at the {'proved' if found.exact else 'numerical'} optimum, in case {found.best.label}"
        best = {name: value.limit_denominator(10**15) for name, value in found.best.point.items()}
        return Subject({**point, **_onto_walls(best)}, False, how, algebraic=found.exact or {})

    def _rack(self, scope: Scope, point: Point) -> Subject:
        settings = options(scope, "design", capacity=None, tolerance=0)
        places = window(settings["capacity"], settings["tolerance"])
        key = (scope.system, frozenset(point.items()), places)
        if key not in self._known:
            found = optimal_racks(scope.system, point, places, {}, {})
            best = {**found.point, **{name: Fraction(size) for name, size in found.racks[0].items()}}
            names = {"least_places": number(places[0]), "most_places": number(places[1])}
            self._known[key] = Subject(best, True, "at the optimal rack", names, racks=tuple(found.racks))
        subject = self._known[key]
        assert isinstance(subject, Subject)
        return subject


def options(scope: Scope, key: str, **defaults: object) -> dict:
    """The claim's table `key`. An entry whose default is None is required."""
    given = scope.claim.table(key)
    for name in given.keys() - defaults.keys():
        raise CasegenError(f"unknown key '{key}.{name}'{suggestion(name, defaults)}")
    if missing := [name for name, value in (defaults | given).items() if value is None]:
        raise CasegenError(f"'{key}' lacks '{missing[0]}'")
    return defaults | given


def _onto_walls(point: dict[str, Fraction]) -> dict[str, Fraction]:
    """Values that differ only by rounding become equal, so that w <= l still holds where w = l."""
    return {name: next(v for v in point.values() if abs(v - value) <= value / 10**11) for name, value in point.items()}


def demand_shares(count: int, skew: Fraction) -> np.ndarray:
    """Of `count` SKUs, when the first share i of them makes the share i^skew of the demand."""
    return np.diff((np.arange(count + 1) / count) ** float(skew))


def _picks(scope: Scope, point: Point) -> Subject:
    from casegen._assign.picks import assign_picks

    policy = options(scope, "picks", policy="retrievals")["policy"]
    require_choice(str(policy), ("retrievals", "mixed"), "policy")
    needed = ["b", *["alpha"] * (policy == "mixed")]
    if not {"n", "s", *needed} <= point.keys() or not point["s"] or point["n"] > 10**5:
        raise CasegenError(f"'picks' needs n up to 100,000, s above 0 and {' and '.join(needed)} in 'at'")
    shares = demand_shares(whole_count(point["n"], "n"), point["s"])
    plan = assign_picks(shares.tolist(), {name: point[name] for name in needed})
    found = {"optimal": plan.value, "nearest_first": plan.nearest_first}
    found |= {f"position{k}": position + 1 for k, position in enumerate(plan.positions[:20].tolist(), start=1)}
    return Subject(point, False, "for the assignment", {name: number(Fraction(value)) for name, value in found.items()})
