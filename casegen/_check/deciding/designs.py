"""The design that a claim about one design is about: given outright, or the optimum of a problem."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from casegen._base.errors import CasegenError, suggestion
from casegen._check.claims.scope import ALWAYS, Scope
from casegen._core.algebra.algebraic import Algebraic
from casegen._core.algebra.values.evaluator import Point
from casegen._core.syntax.tree import Node, subtract
from casegen._core.table.values import parameter_name
from casegen._optimize.by_cases.programs import programs
from casegen._optimize.by_cases.search import best_in
from casegen._optimize.by_cases.settling import reproducible_optimum
from casegen._optimize.problem import Constraint, Problem, inequalities_of, read_constraints
from casegen._optimize.solve import Solution, solve

DESIGN_ERROR = Fraction(1, 10**10)  # of a value at a design that is not exact, relative to it
SEARCH_ERROR = Fraction(1, 10**7)  # a search by values finds half the digits of a design
_ROUGH = Fraction(1, 10**6)  # a case whose own optimum is worse by more cannot win, whatever the search's error
_SPREADS = 3  # the error that is allowed, in units of the search's own estimate
_FLOAT_DIGITS = 15  # of a design's denominators: about a float's, and more would slow exact arithmetic
_SAME_DIGITS = 11  # parameters that agree to so many are one value, apart from rounding


@dataclass(frozen=True)
class Circumstances:
    """The parameters, and `names` for what else was found. `how` says what the values rest on, if not on `at` alone."""

    point: Point
    is_exact: bool
    how: str = ""
    names: Mapping[str, Node] = field(default_factory=dict)
    algebraic: Mapping[str, Algebraic] = field(default_factory=dict)
    racks: tuple[dict[str, int], ...] = ()
    problem: Problem | None = None  # of which the point is the optimum
    spread: Fraction = Fraction(0)  # how far off the true optimum may be, relative to the point

    def relative_error(self, node: Node) -> Fraction:
        """What the design's own error adds to that of a value. The objective is flat at its optimum."""
        return DESIGN_ERROR + (self.spread**2 if self.problem and node == self.problem.objective else self.spread)


class Designer:
    """Claims share their optima, so each is found once. A claim with a key of `others` gets its design from there."""

    def __init__(self, others: Mapping[str, Callable[[Scope, Point], Circumstances]]) -> None:
        self._solutions: dict[object, Solution] = {}
        self._others = others

    def circumstances(self, scope: Scope, changes: Point | None = None) -> Circumstances:
        point, is_exact = scope.point(changes)
        if "minimize" in scope.claim:
            return self._optimum(scope, point, is_exact)
        for key, find in self._others.items():
            if key in scope.claim:
                return find(scope, point)
        return Circumstances(point, is_exact)

    def _optimum(self, scope: Scope, point: Point, is_exact: bool) -> Circumstances:
        claim = scope.claim
        over = tuple(parameter_name(name, scope.spec.parameters, "over") for name in claim.texts("over"))
        constraints = read_constraints(scope.spec, claim.texts("subject_to"))
        if scope.when != ALWAYS:
            constraints += tuple(inequalities_of(scope.when, "when"))
        problem = Problem(claim.text("minimize"), scope.result(claim.text("minimize")), over, point, constraints)
        prove = is_exact and "decimals" not in claim and ("formula" in claim or "latex" in claim)
        found = self._solution_of(scope, problem, prove)
        how = f"at the {'proved' if found.exact else 'numerical'} optimum"
        how += f", in case {found.best.label}" if found.cases else ""
        spread = Fraction(0) if found.exact else max(SEARCH_ERROR, _SPREADS * Fraction(found.best.spread))
        best = {name: value.limit_denominator(10**_FLOAT_DIGITS) for name, value in found.best.point.items()}
        point = {**point, **_onto_walls(best)}
        return Circumstances(point, False, how, {}, found.exact or {}, (), problem, spread)

    def _solution_of(self, scope: Scope, problem: Problem, prove: bool = False) -> Solution:
        key = (
            scope.system,
            problem.objective,
            problem.over,
            frozenset(problem.fixed.items()),
            problem.constraints,
            prove,
        )
        if key not in self._solutions:
            self._solutions[key] = solve(scope.system, problem, prove)
        return self._solutions[key]

    def penalty(self, scope: Scope, problem: Problem, smaller: Node, larger: Node) -> Fraction | None:
        """By what fraction the optimum worsens if `smaller` <= `larger` must hold too. None if no design allows that.

        No case does better with the constraint than without, so most need no new search.
        """
        solution = self._solution_of(scope, problem)
        bounds = {case.label: case.value for case in solution.cases}
        narrowed = replace(problem, constraints=(*problem.constraints, Constraint(subtract(larger, smaller))))
        best, least = solution.best.value, None
        for program in sorted(programs(scope.system, narrowed), key=lambda each: bounds.get(each.label, best)):
            if least is not None and bounds.get(program.label, best) > least + abs(least) * _ROUGH:
                break
            found = best_in(program)
            value = None if found is None else reproducible_optimum(found).value
            if value is not None:
                least = value if least is None else min(least, value)
        return None if least is None else (least - best) / (abs(best) or 1)


def options(scope: Scope, key: str, **defaults: object) -> dict:
    """The claim's table `key`. An entry whose default is None is required."""
    given = scope.claim.table(key)
    for name in sorted(given.keys() - defaults.keys()):
        raise CasegenError(f"unknown key '{key}.{name}'{suggestion(name, defaults)}")
    if missing := [name for name, value in (defaults | given).items() if value is None]:
        raise CasegenError(f"'{key}' lacks '{missing[0]}'")
    return defaults | given


def _onto_walls(point: dict[str, Fraction]) -> dict[str, Fraction]:
    """Values that differ only by rounding become equal, so that w <= l still holds where w = l."""

    def first_like(value: Fraction) -> Fraction:
        return next(other for other in point.values() if abs(other - value) <= value / 10**_SAME_DIGITS)

    return {name: first_like(value) for name, value in point.items()}
