"""The least value of one case's program, numerically: SLSQP from several starts, then Newton's method."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from casegen._base import limits
from casegen._core.algebra.formula import Formula
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point, Value, limit_at, value_at
from casegen._optimize.by_cases.gradients import Differentiable
from casegen._optimize.by_cases.programs import Program

TIE = Fraction(1, 10**12)  # values nearer than this, relatively, are equally good: floats blur the next digits

# The starts
_STARTS = 3
_STARTS_ON_A_LINE = 5  # with one parameter a start costs little
_FAR_OUT = 4  # a wide search starts with one parameter e^4, or 55, times the others
_LOPSIDED = 30  # a start with parameters further apart than this is first moved to a more even one
_ROUGHLY = 1e-4  # SLSQP's tolerance while it only looks for a start
_NEARLY_FEASIBLE = 1e-3  # such a start may miss a constraint by so much, as the descent mends that
_OFF_THE_WALL = 0.01  # of the way to the interior point: a start on a wall could be on a pole too

# The descent
_FLOOR = 1e-11  # of the problem's scale: the least that a parameter can get, as its logarithm is taken
_AS_ZERO = 1e3  # floors: a parameter this small is taken to be zero
_FAR = 1e6  # of the problem's scale: a parameter this large is running away
_LEAST_UNIT = 1e-3  # of the largest parameter: a smaller one is measured in this unit, so that it can grow again
_MOST_GROWTH = 30.0  # of a parameter in one round, within which its unit still fits
_MOST_ROUNDS = 40  # far more than such growth needs from the floor to _FAR
_SETTLED = 0.5  # a round that changes no logarithm by more had fitting units, so another would find nothing new
_ALL_DIGITS = 1e-15  # SLSQP's tolerance in a descent
_MOST_STEPS = 60  # of SLSQP in one round
_FEASIBLE = 1e-9  # a constraint may be missed by this much of the size of its terms
_ACTIVE = 1e-7  # a constraint with less room holds with equality: a search by values finds half the digits

# Newton's method
_SAME_END = 1e-6  # ends of descents that are so near would be polished to the same point
_NEWTON_STEPS = 4  # each doubles the digits of the descent
_CONVERGED = 1e-10  # after a relative step this short, the next would be lost in rounding
_NUDGE = 1e-6  # the relative step by which the exact gradients are differenced
_DEPENDENT_WALLS = 1e-9  # a singular value below this comes from constraints that say the same
_FLAT = 1e-8  # a singular value below this is a direction in which the objective does not change
_FURTHEST = 1e-2  # a longer relative move is on its way to some other point
_NO_WORSE = 1e-8  # of the objective's size: meeting the constraints exactly may cost so much

# The end
_APART = 1e-3  # ends that are nearer than this, relative to their size, are the same optimum
_SIMPLE = 10**6  # the largest denominator of a fraction that the search may have rounded
_STEPS_INWARD = (Fraction(1, 10**7), Fraction(1, 10**10))  # both are far longer than a rounding
_BROKEN = 1e-6  # of the largest parameter: an equality that moves by more was not merely rounded


@dataclass(frozen=True)
class Candidate:
    """`value` is None where the objective falls without end. `escaping` parameters grow without end."""

    program: Program
    point: Point
    result: Value | None
    active: tuple[Ratio, ...] = ()  # the inequalities that hold with equality
    escaping: tuple[str, ...] = ()

    @property
    def value(self) -> Fraction | None:
        return None if self.result is None else self.result.number


def best_in(
    program: Program, hint: Point | None = None, is_rough: bool = False, is_wide: bool = False
) -> Candidate | None:
    """None if no feasible point was found. A search that `is_rough` has one start, and finds half the digits.

    One that `is_wide` also starts where each parameter in turn is far above the others.
    """
    if not program.names:
        found = value_at(program.objective, {})
        return None if found is None else Candidate(program, {}, found)
    start = hint or program.start
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SLSQP reports each step that it clips to the bounds
        search = _Search(program, np.array([float(start[name]) for name in program.names]))
        return search.run(is_rough, is_wide, is_hinted=hint is not None)


class _Search:
    def __init__(self, program: Program, start: np.ndarray) -> None:
        self._program = program
        self._objective = Differentiable(program.objective, program.names)
        self._margins = [*program.equalities, *program.inequalities]
        self._functions = [Differentiable(margin, program.names) for margin in self._margins]
        self._equalities = len(program.equalities)
        self._scale = float(np.exp(np.log(start[start > 0]).mean())) if start.any() else 1.0
        self._floor = _FLOOR * min([self._scale, *start[start > 0]])
        self._far = _FAR * max([self._scale, *start])
        self._start = np.maximum(start, self._floor)

    def run(self, is_rough: bool, is_wide: bool, is_hinted: bool) -> Candidate | None:
        starts = [self._start] if is_hinted else []
        starts += [self._rough_start()] if is_rough else self._spread_starts()
        if is_wide:
            starts += [self._nearest(_FAR_OUT * axis) for axis in np.eye(len(self._start))]
        ends = [self._start, *map(self._descend, starts)]
        feasible = [x for x in ends if self._violation(x) < _FEASIBLE]
        if not feasible:
            return None
        if not is_rough:
            feasible = [self._newton_refined(x) for x in self._distinct(feasible)]
        return self._candidate(self._first_of_best(feasible))

    def _rough_start(self) -> np.ndarray:
        is_even = self._start.max() < _LOPSIDED * self._start.min()
        if is_even and self._violation(self._start) < _FEASIBLE:
            return self._start
        return self._nearest(np.zeros(len(self._start)))

    def _spread_starts(self) -> list[np.ndarray]:
        """One where all parameters are about equal, and the others at random around it."""
        count = _STARTS if len(self._start) > 1 else _STARTS_ON_A_LINE
        offsets = np.random.default_rng(0).normal(size=(count, len(self._start)))
        offsets[0] = 0
        return [self._nearest(offset) for offset in offsets]

    def _distinct(self, points: list[np.ndarray]) -> list[np.ndarray]:
        """Most descents end together. The best of them stands for the others."""
        kept: list[np.ndarray] = []
        for x in sorted(points[1:], key=self._objective.value):
            if not any(np.abs(x / other - 1).max() < _SAME_END for other in kept):
                kept.append(x)
        return [points[0], *kept]

    def _first_of_best(self, points: list[np.ndarray]) -> np.ndarray:
        """Of mirror optima, the one whose first parameter is the largest; and then the next, and so on."""
        values = [self._objective.value(x) for x in points]
        least = min(values)
        size = max(abs(least), _ACTIVE * abs(values[0]))  # the least may be zero but for rounding
        tied = [x for x, value in zip(points, values, strict=True) if value <= least + float(TIE) * size]
        for axis in range(len(self._start)):
            largest = max(x[axis] for x in tied)
            tied = [x for x in tied if x[axis] >= largest * (1 - _APART)]
        return min(tied, key=self._objective.value)

    def _nearest(self, offsets: np.ndarray) -> np.ndarray:
        """Roughly the feasible point whose logarithms are nearest to these `offsets` from the problem's scale."""
        target = np.log(self._scale) + offsets

        def distance(x: np.ndarray) -> float:
            return ((np.log(x) - target) ** 2).sum()

        x = self._slsqp(distance, lambda x: 2 * (np.log(x) - target) / x, self._start, _ROUGHLY)
        if not self._violation(x) < _NEARLY_FEASIBLE:
            return self._start
        return (1 - _OFF_THE_WALL) * x + _OFF_THE_WALL * self._start

    def _descend(self, x: np.ndarray) -> np.ndarray:
        """Each round measures the parameters anew, so that one can grow or shrink by many orders."""
        for _ in range(_MOST_ROUNDS):
            limits.check_time()
            moved = self._slsqp(self._objective.value, self._objective.gradient, x, _ALL_DIGITS)
            if self._violation(moved) > max(self._violation(x), _FEASIBLE):
                break
            x, change = moved, np.abs(np.log(moved / x)).max()
            if change < _SETTLED or x.max() > self._far:
                break
        return x

    def _slsqp(self, value: Callable, gradient: Callable, x: np.ndarray, tolerance: float) -> np.ndarray:
        """Sequential quadratic programming (Kraft, 1988), in units in which every size is near 1."""
        from scipy.optimize import minimize  # slow to import, and integer racks do not need it

        unit = np.maximum(x, _LEAST_UNIT * min(self._scale, x.max()))
        size = np.abs(gradient(x) * unit).max() or 1.0

        def scaled_value(u: np.ndarray) -> float:
            return value(u * unit) / size

        def scaled_gradient(u: np.ndarray) -> np.ndarray:
            return gradient(u * unit) * unit / size

        found = minimize(
            scaled_value,
            x / unit,
            jac=scaled_gradient,
            method="SLSQP",
            bounds=[(self._floor / part, _MOST_GROWTH) for part in unit],
            constraints=self._scaled_constraints(unit),
            options={"ftol": tolerance, "maxiter": _MOST_STEPS},
        ).x
        return np.maximum(found * unit, self._floor) if np.isfinite(found).all() else x

    def _scaled_constraints(self, unit: np.ndarray) -> list[dict[str, object]]:
        """As SciPy takes them: functions of u = x/unit, each divided by the size of its terms."""
        weights = 1 / _sizes(self._functions, unit)

        def group(kind: str, rows: slice) -> dict[str, object]:
            functions, weight = self._functions[rows], weights[rows]

            def margins(u: np.ndarray) -> np.ndarray:
                return weight * [f.value(u * unit) for f in functions]

            def jacobian(u: np.ndarray) -> np.ndarray:
                return weight[:, None] * [f.gradient(u * unit) * unit for f in functions]

            return {"type": kind, "fun": margins, "jac": jacobian}

        groups = [("eq", slice(self._equalities)), ("ineq", slice(self._equalities, None))]
        return [group(kind, rows) for kind, rows in groups if self._functions[rows]]

    def _slacks(self, x: np.ndarray) -> np.ndarray:
        """Each constraint's margin, relative to the size of its terms."""
        margins = np.array([f.value(x) for f in self._functions])
        return margins / _sizes(self._functions, np.maximum(x, _LEAST_UNIT * x.max()))

    def _violation(self, x: np.ndarray) -> float:
        slacks = self._slacks(x)
        return max([0, *-slacks, *slacks[: self._equalities]])

    def _active(self, x: np.ndarray) -> list[int]:
        return [k for k, slack in enumerate(self._slacks(x)) if k < self._equalities or slack < _ACTIVE]

    def _newton_refined(self, x: np.ndarray) -> np.ndarray:
        """Newton's method on the Karush-Kuhn-Tucker conditions, as a search by values finds only half the digits.

        With the gradient g, the active margins c, their Jacobian J, the multipliers m and the Lagrangian's Hessian H,
        it solves [[H, -J'], [J, 0]] (step, change of m) = (g - J'm, c), and subtracts the step. All is relative
        to `x`, which comes back as it is if the steps lead far away, or to a worse or an infeasible point.
        """
        free = np.flatnonzero(x > _AS_ZERO * self._floor)
        active = [self._functions[k] for k in self._active(x)]
        sizes = _sizes(active, x)
        size = abs(self._objective.value(x)) + np.abs(self._objective.gradient(x) * x).sum() or 1.0

        def slopes(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """The objective's gradient and the margins' Jacobian, in the free parameters."""
            gradient = (self._objective.gradient(y) * x)[free]
            rows = np.array([(f.gradient(y) * x)[free] for f in active]).reshape(len(active), len(free))
            return gradient / size, rows / sizes[:, None]

        def newton_system(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            gradient, rows = slopes(y)
            multipliers = np.linalg.lstsq(rows.T, gradient, rcond=_DEPENDENT_WALLS)[0]
            changes = []  # of the Lagrangian's gradient, by forward differences
            for axis in free:
                nudge = _NUDGE * x * (np.arange(len(x)) == axis)
                nudged_gradient, nudged_rows = slopes(y + nudge)
                changes.append(nudged_gradient - gradient - multipliers @ (nudged_rows - rows))
            hessian = np.array(changes) / _NUDGE
            matrix = np.block([[hessian, -rows.T], [rows, np.zeros((len(active), len(active)))]])
            margins = [f.value(y) for f in active] / sizes
            return matrix, np.concatenate([gradient - multipliers @ rows, margins])

        if not len(free):
            return x
        y = x.copy()
        for _ in range(_NEWTON_STEPS):
            matrix, misses = newton_system(y)
            if not (np.isfinite(matrix).all() and np.isfinite(misses).all()):
                return x
            step = np.linalg.lstsq(matrix, misses, rcond=_FLAT)[0][: len(free)]
            y[free] -= step * x[free]
            if np.abs(y / x - 1).max() > _FURTHEST:
                return x
            if np.abs(step).max() < _CONVERGED:
                break
        is_better = self._objective.value(y) <= self._objective.value(x) + _NO_WORSE * size
        return y if is_better and self._violation(y) < _FEASIBLE else x

    def _candidate(self, x: np.ndarray) -> Candidate | None:
        program = self._program
        near = {name: Fraction(float(value)) for name, value in zip(program.names, x, strict=True)}
        point = {name: value if value > _AS_ZERO * self._floor else Fraction(0) for name, value in near.items()}
        active = tuple(self._margins[k] for k in self._active(x) if k >= self._equalities)
        escaping = tuple(name for name in near if near[name] > self._far)
        if escaping or any(_is_far_from_zero(equality, point, near) for equality in program.equalities):
            point = near
        end, value = _at_or_beside(program.objective, point, _inside(point, self._start))
        return Candidate(program, end, value, active, escaping)


def _sizes(functions: list[Differentiable], x: np.ndarray) -> np.ndarray:
    """The size of each function's terms: the sum of |x_k df/dx_k|, or 1 where that is zero."""
    return np.array([np.abs(f.gradient(x) * x).sum() or 1.0 for f in functions])


def _at_or_beside(objective: Formula, end: Point, inside: Point) -> tuple[Point, Value | None]:
    """The `end` of a search and its value, or None if it falls without end there.

    At a corner where the formula is 0/0, rounding can leave the end outside its case, on a real pole.
    """
    simple = {name: value.limit_denominator(_SIMPLE) for name, value in end.items()}
    for point in (end, simple):
        if value := value_at(objective, point) or limit_at(objective, point, inside):
            return point, value
    near, nearer = ({name: at + step * (inside[name] - at) for name, at in end.items()} for step in _STEPS_INWARD)
    first, second = value_at(objective, near), value_at(objective, nearer)
    has_settled = first and second and abs(first.number - second.number) <= _APART * abs(first.number)
    return (nearer, second) if has_settled else (end, None)


def _is_far_from_zero(equality: Formula, point: Point, near: Point) -> bool:
    """Whether rounding small parameters down to zero would break a constraint such as l*w*h = 1."""
    rounded, kept = value_at(equality, point), value_at(equality, near)
    return rounded is None or kept is None or abs(rounded.number - kept.number) > _BROKEN * max(near.values())


def _inside(point: Point, start: np.ndarray) -> Point:
    return {name: Fraction(float(value)) for name, value in zip(point, start, strict=True)}
