"""The least value of a result that has no case table, from its values alone.

The method is COBYQA (Ragonneau and Zhang), a trust-region method that needs no derivatives. It works on the
logarithms of the parameters, which keeps them positive and makes the units irrelevant.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np

from casegen._base import limits
from casegen._base.errors import CasegenError
from casegen._base.progress import report
from casegen._core.algebra.values.evaluator import Point
from casegen._core.syntax.tree import Node
from casegen._core.table.system import System
from casegen._optimize.by_values.grid import LocalGrid
from casegen._optimize.evaluation import RememberedValues
from casegen._optimize.problem import (
    INFEASIBLE,
    SHRINKING,
    Best,
    Constraint,
    Problem,
    Unbounded,
    growing,
    inequalities_of,
)

_STARTS = 12  # points that are tried: each costs only one value of the objective
_DESCENTS = 2  # from the best starts: each costs many values, and a second may find another valley
_APART = 1  # in some logarithm: a start that is no further from the best one gets no descent of its own
_FEASIBLE = 1e-8  # a constraint may be missed by so much, relative to its sides
_NEAR_WALL = 1e-4  # however rough the values, a search that presses against a wall ends nearer to it than this
_FAR = math.log(1e6)  # from the start: a parameter that gets so far is running away
_SHRUNK = math.log(1e-2)  # a logarithm never reaches zero, so zero itself is tried for a parameter that fell so far
_LEAST_ERROR = 1e-11  # relative: even an exact value is taken at a point that was rounded to 12 digits

# Moving a point to where it is feasible. Every length is in the logarithms of the parameters.
_PROJECTION_TOLERANCE = 1e-12  # SLSQP's: well below _FEASIBLE, which its end must meet
_DIFFERENCE_STEP = 1e-6  # for SLSQP's slopes: far above the rounding of a point to 12 digits
_EQUAL = 1e-6  # parameters that are nearer than this may be meant to be equal, as on the wall of w <= l
_NUDGES = 20  # random tiny moves, of which one is likely to land on the allowed side of a few walls
_STEPS_INWARD = (1e-9, 1e-7, 1e-5)  # fractions of the way to a feasible point; the shortest changes the value least

# COBYQA's trust region
_FIRST_RADIUS = 0.3  # the first steps change a parameter by about a third
_LARGEST_LAST_RADIUS = 1e-3  # however rough the values, the descent goes on to about three digits
_VALUES_PER_PARAMETER = 100  # bounds the cost of a descent that does not converge


def search_directly(system: System, problem: Problem) -> Best:
    report("searching by values")
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return _Search(system, problem).run()


class _Search:
    def __init__(self, system: System, problem: Problem) -> None:
        self._spec = system.spec
        self._problem = problem
        self._values = RememberedValues(system, problem)
        self._constraints = list(problem.constraints)
        for requirement in system.spec.requirements(*problem.nodes):
            names = set(system.spec.parameters_in(requirement.condition))
            if names & set(problem.over) and names <= {*problem.over, *problem.fixed}:
                with suppress(CasegenError):  # an "or" is only checked, not followed
                    self._constraints += inequalities_of(requirement.condition, requirement.place)

    def run(self) -> Best:
        start, end = self._best_descent()
        if escaping := [name for name, k in zip(self._problem.over, end - start, strict=True) if k > _FAR - 1]:
            raise growing(*escaping)
        point = self._point(end)
        shrunk = {name: Fraction(0) for name, k in zip(point, end - start, strict=True) if k < _SHRUNK}
        is_allowed = self._values.is_feasible(point | shrunk)
        if is_allowed and self._number(self._problem.objective, point | shrunk) <= self._objective(end):
            point |= shrunk
        if not any(point.values()) and not self._number(self._problem.objective, point):
            raise Unbounded(SHRINKING)
        spread = float(f"{self._spread(end):.1g}")  # it comes from an error, whose later digits are noise
        digits = math.ceil(1 - math.log10(2 * min(spread, 0.5)))  # half of the last is within the spread
        design = self._grid(point, end, spread).best(digits) or point
        value = self._values.objective(design, rough=False)
        assert value is not None
        return Best("", value, design, spread)

    def _best_descent(self) -> tuple[np.ndarray, np.ndarray]:
        """Its start and its end."""
        starts = sorted((x for x in self._starts() if math.isfinite(self._objective(x))), key=self._objective)
        if not starts:
            raise self._values.last_error or CasegenError(INFEASIBLE.replace("no design", "no design that was tried"))
        others = [x for x in starts[1:] if np.abs(x - starts[0]).max() > _APART]
        descents = [(x, self._descend(x)) for x in [starts[0], *others][:_DESCENTS]]
        least = min(self._objective(end) for _, end in descents)
        return next(  # the first of mirror optima
            (x, end) for x, end in descents if self._objective(end) <= least + abs(least) * self._spread(end) ** 2
        )

    def _grid(self, point: Point, end: np.ndarray, spread: float) -> LocalGrid:
        """A wall that the search cannot tell from its end is taken to bind."""
        near = min(spread, _NEAR_WALL)
        binding = [c for c in self._constraints if c.is_equality or self._margin(c)(end) < near]
        margins = [(c.margin, self._spec.parameters_in(c.margin)) for c in binding]
        return LocalGrid(self._values, point, margins, [c for c in self._constraints if c not in binding])

    def _point(self, x: np.ndarray) -> dict[str, Fraction]:
        """Short decimals keep exact arithmetic fast."""
        return {name: Fraction(f"{math.exp(k):.12g}") for name, k in zip(self._problem.over, x, strict=True)}

    def _number(self, node: Node, point: Point) -> float:
        limits.check_time()
        value = self._values.value(node, point)
        return math.nan if value is None else float(value.number)

    def _objective(self, x: np.ndarray) -> float:
        return self._number(self._problem.objective, self._point(x))

    def _margin(self, constraint: Constraint) -> Callable[[np.ndarray], float]:
        """Relative to the constraint's two sides."""

        def margin(x: np.ndarray) -> float:
            larger, less = (self._number(side, self._point(x)) for side in constraint.sides)
            if larger > 0 and less > 0:
                return math.log(larger / less)
            return (larger - less) / (abs(larger) + abs(less) or 1)

        return margin

    def _minimised(
        self, function: Callable[[np.ndarray], float], x: np.ndarray, method: str, **options: float
    ) -> np.ndarray:
        from scipy.optimize import Bounds, NonlinearConstraint, minimize

        constraints = [
            NonlinearConstraint(self._margin(c), 0, 0 if c.is_equality else np.inf) for c in self._constraints
        ]
        bounds = Bounds(x - _FAR, x + _FAR)
        return minimize(function, x, method=method, bounds=bounds, constraints=constraints, options=options).x

    def _nearest_feasible(self, x: np.ndarray) -> np.ndarray:
        def distance(y: np.ndarray) -> float:
            return float(((y - x) ** 2).sum())

        return self._minimised(distance, x, "SLSQP", ftol=_PROJECTION_TOLERANCE, eps=_DIFFERENCE_STEP)

    def _is_feasible(self, x: np.ndarray) -> bool:
        margins = ((self._margin(c)(x), c.is_equality) for c in self._constraints)
        is_met = all(margin > -_FEASIBLE and (margin < _FEASIBLE or not is_equal) for margin, is_equal in margins)
        return is_met and self._values.is_allowed(self._point(x))

    def _feasible_beside(self, x: np.ndarray, inside: np.ndarray | None = None) -> np.ndarray | None:
        """The search meets an assumption such as w <= l only up to rounding, and the model wants it met exactly."""
        level = np.array([next(other for other in x if abs(other - k) < _EQUAL) for k in x])
        nudges = np.random.default_rng(0).normal(size=(_NUDGES, len(x))) * _FEASIBLE / 10
        towards = [] if inside is None else [x + step * (inside - x) for step in _STEPS_INWARD]
        return next((y for y in (x, level, *(x + nudges), *towards) if self._is_feasible(y)), None)

    def _starts(self) -> Iterator[np.ndarray]:
        """The feasible points nearest to some that are spread over the sizes of the numbers in the problem."""
        problem, random = self._problem, np.random.default_rng(0)
        numbers = [*problem.fixed.values(), *(n for c in self._constraints for n in c.margin.leaves("num")), 1]
        sizes = [math.log(size) for size in numbers if size > 0]
        for level in np.linspace(min(sizes) - 1, max(sizes) + 1, _STARTS):
            x = level + 0.5 * random.normal(size=len(problem.over)) * min(len(problem.over) - 1, 1)
            if not self._is_feasible(x):
                x = self._nearest_feasible(x)
            if np.isfinite(x).all() and (feasible := self._feasible_beside(x)) is not None:
                yield feasible

    def _descend(self, start: np.ndarray) -> np.ndarray:
        size = abs(self._objective(start)) or 1.0

        def scaled(x: np.ndarray) -> float:
            value = self._objective(x) / size
            return value if math.isfinite(value) else self._objective(start) / size + 1  # a wall, but not a cliff

        precision = min(self._spread(start) / 10, _LARGEST_LAST_RADIUS)
        options = {"initial_tr_radius": _FIRST_RADIUS, "final_tr_radius": precision, "feasibility_tol": _FEASIBLE / 10}
        end = self._minimised(scaled, start, "COBYQA", maxfev=_VALUES_PER_PARAMETER * len(start), **options)
        if not self._is_feasible(end) and self._feasible_beside(end) is None:
            end = self._nearest_feasible(end)
        feasible = self._feasible_beside(end, start)
        return feasible if feasible is not None and self._objective(feasible) <= self._objective(start) else start

    def _spread(self, x: np.ndarray) -> float:
        """Near a smooth minimum, a relative error e in the values hides a change of sqrt(e) in the parameters."""
        value = self._values.objective(self._point(x))
        assert value is not None
        return math.sqrt(max(float(value.error / (abs(value.number) or 1)), _LEAST_ERROR))
