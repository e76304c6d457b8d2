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
from casegen._optimize.by_cases.compiled import CompiledFormula
from casegen._optimize.by_cases.programs import Program

TIE = Fraction(1, 10**12)  # values that differ by a smaller share are equally good, as floats blur the next digits
_STARTS = 3
_FLOOR = 1e-11  # of the problem's scale: a parameter this small is taken to be zero
_FAR = 1e6  # of the problem's scale: a parameter this large is running away
_FEASIBLE = 1e-9
_ACTIVE = 1e-7
_APART = 1e-3  # ends of the search that are nearer than this share are the same optimum
_SIMPLE = 10**6  # the largest denominator of a fraction that the search may have rounded
_STEPS_INWARD = (Fraction(1, 10**7), Fraction(1, 10**10))  # both are far longer than a rounding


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
        return _Search(program, np.array([float(start[name]) for name in program.names])).run(
            is_rough, is_wide, hint is not None
        )


class _Search:
    def __init__(self, program: Program, start: np.ndarray) -> None:
        self._program = program
        self._objective = CompiledFormula(program.objective, program.names)
        self._margins = [*program.equalities, *program.inequalities]
        self._functions = [CompiledFormula(margin, program.names) for margin in self._margins]
        self._equalities = len(program.equalities)
        self._scale = float(np.exp(np.log(start[start > 0]).mean())) if start.any() else 1.0
        self._floor = _FLOOR * min([self._scale, *start[start > 0]])
        self._far = _FAR * max([self._scale, *start])
        self._start = np.maximum(start, self._floor)

    def run(self, is_rough: bool, is_wide: bool, is_hinted: bool) -> Candidate | None:
        random = np.random.default_rng(0)
        found = [self._start, *([self._descend(self._start)] if is_hinted else [])]
        for attempt in range(1 if is_rough else _STARTS if len(self._start) > 1 else _STARTS + 2):
            target = np.log(self._scale) + random.normal(size=len(self._start)) * min(attempt, 1)
            is_ready = (
                is_rough and self._violation(self._start) < _FEASIBLE and self._start.max() < 30 * self._start.min()
            )
            found.append(self._descend(self._start if is_ready else self._nearest(target)))
        for far_out in 4 * np.eye(len(self._start)) if is_wide else ():
            found.append(self._descend(self._nearest(np.log(self._scale) + far_out)))
        feasible = [x for x in found if self._violation(x) < _FEASIBLE]
        if not feasible:
            return None
        return self._candidate(self._first_of_best(feasible if is_rough else [*map(self._polished, feasible)]))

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

    def _nearest(self, target: np.ndarray) -> np.ndarray:
        """The feasible point whose logarithms are nearest to `target`, roughly."""
        x = self._slsqp(lambda x: ((np.log(x) - target) ** 2).sum(), lambda x: 2 * (np.log(x) - target) / x, None, 1e-4)
        # A start on a wall could be on a pole too.
        return 0.99 * x + 0.01 * self._start if self._violation(x) < 1e-3 else self._start

    def _descend(self, x: np.ndarray) -> np.ndarray:
        """Each round measures the parameters anew, so that one can grow or shrink by many orders."""
        for _ in range(40):
            limits.check_time()
            moved = self._slsqp(self._objective.value, self._objective.gradient, x, 1e-15)
            if self._violation(moved) > max(self._violation(x), _FEASIBLE):
                break
            x, change = moved, np.abs(np.log(moved / x)).max()
            if change < 0.5 or x.max() > self._far:
                break
        return x

    def _slsqp(self, value: Callable, gradient: Callable, start: np.ndarray | None, tolerance: float) -> np.ndarray:
        from scipy.optimize import minimize  # slow to import, and integer racks do not need it

        x = self._start if start is None else start
        unit = np.maximum(x, 1e-3 * min(self._scale, x.max()))
        size = np.abs(gradient(x) * unit).max() or 1.0
        weights = 1 / self._sizes(unit)

        def group(kind: str, rows: slice) -> dict[str, object]:
            functions, weight = self._functions[rows], weights[rows]
            return {
                "type": kind,
                "fun": lambda u: weight * [f.value(u * unit) for f in functions],
                "jac": lambda u: weight[:, None] * [f.gradient(u * unit) * unit for f in functions],
            }

        groups = [("eq", slice(self._equalities)), ("ineq", slice(self._equalities, None))]
        found = minimize(
            lambda u: value(u * unit) / size,
            x / unit,
            jac=lambda u: gradient(u * unit) * unit / size,
            method="SLSQP",
            bounds=[(self._floor / part, 30.0) for part in unit],
            constraints=[group(kind, rows) for kind, rows in groups if self._functions[rows]],
            options={"ftol": tolerance, "maxiter": 60},
        ).x
        return np.maximum(found * unit, self._floor) if np.isfinite(found).all() else x

    def _sizes(self, x: np.ndarray) -> np.ndarray:
        return np.array([np.abs(f.gradient(x) * x).sum() or 1.0 for f in self._functions])

    def _slacks(self, x: np.ndarray) -> np.ndarray:
        """Each constraint's margin, relative to the size of its terms."""
        return np.array([f.value(x) for f in self._functions]) / self._sizes(np.maximum(x, 1e-3 * x.max()))

    def _violation(self, x: np.ndarray) -> float:
        slacks = self._slacks(x)
        return max([0, *-slacks, *slacks[: self._equalities]])

    def _active(self, x: np.ndarray) -> list[int]:
        return [k for k, slack in enumerate(self._slacks(x)) if k < self._equalities or slack < _ACTIVE]

    def _polished(self, x: np.ndarray) -> np.ndarray:
        """Newton's method on the Karush-Kuhn-Tucker conditions, as a search by values finds only half the digits."""
        free = np.flatnonzero(x > 1e3 * self._floor)
        active = [self._functions[k] for k in self._active(x)]
        sizes = np.array([np.abs(f.gradient(x) * x).sum() or 1.0 for f in active])
        size = abs(self._objective.value(x)) + np.abs(self._objective.gradient(x) * x).sum() or 1.0

        def slopes(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            rows = np.array([(f.gradient(y) * x)[free] for f in active]).reshape(len(active), len(free))
            return (self._objective.gradient(y) * x)[free] / size, rows / sizes[:, None]

        y = x.copy()
        for _ in range(4 if len(free) else 0):
            gradient, rows = slopes(y)
            multipliers = np.linalg.lstsq(rows.T, gradient, rcond=1e-9)[0]
            nudged = [slopes(y + 1e-6 * x * (np.arange(len(x)) == axis)) for axis in free]
            hessian = np.array([g - gradient - multipliers @ (r - rows) for g, r in nudged]) / 1e-6
            matrix = np.block([[hessian, -rows.T], [rows, np.zeros((len(active), len(active)))]])
            misses = np.concatenate([gradient - multipliers @ rows, [f.value(y) for f in active] / sizes])
            if not (np.isfinite(matrix).all() and np.isfinite(misses).all()):
                return x
            y[free] -= np.linalg.lstsq(matrix, misses, rcond=1e-8)[0][: len(free)] * x[free]
            if np.abs(y / x - 1).max() > 1e-2:
                return x
        is_better = self._objective.value(y) <= self._objective.value(x) + 1e-8 * size
        return y if is_better and self._violation(y) < _FEASIBLE else x

    def _candidate(self, x: np.ndarray) -> Candidate | None:
        program = self._program
        near = {name: Fraction(float(value)) for name, value in zip(program.names, x, strict=True)}
        point = {name: value if value > 1e3 * self._floor else Fraction(0) for name, value in near.items()}
        active = tuple(self._margins[k] for k in self._active(x) if k >= self._equalities)
        escaping = tuple(name for name in near if near[name] > self._far)
        if escaping or any(_is_far_from_zero(equality, point, near) for equality in program.equalities):
            point = near
        end, value = _at_or_beside(program.objective, point, _inside(point, self._start))
        return Candidate(program, end, value, active, escaping)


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
    return rounded is None or kept is None or abs(rounded.number - kept.number) > 1e-6 * max(near.values())


def _inside(point: Point, start: np.ndarray) -> Point:
    return {name: Fraction(float(value)) for name, value in zip(point, start, strict=True)}
