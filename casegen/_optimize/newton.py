"""The digits of a minimum that a search in floats came near.

A search ends at a point whose last digits differ between processors. Newton's method on the Karush-Kuhn-Tucker
conditions, with exact or ball values, goes from any such point to the same one, far beyond the digits that are kept.
Floats only steer it: their errors are in proportion to its last, tiny step.

SciPy's solvers do not serve, as they keep the point and the values in floats, whose last digits are those in doubt.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np

from casegen._base import limits
from casegen._core.algebra.values.evaluator import Point, Value
from casegen._core.table.values import decimal_text

Function = Callable[[Point], Value | None]

_MOST_STEPS = 6  # each doubles the digits, so a minimum that needs more is a flat one
_NEAR = 1e-6  # of its own size: a wall as near as this may bind
_GLANCE = Fraction(1, 1000)  # a relative step that is long beside the noise, and short beside a power such as F^900
_FURTHEST = 0.01  # a longer step is on its way to some other point
_MET = 1e-10  # a margin below this fraction of its own size is within one more step of zero
_DEPENDENT = 1e-9  # a singular value below this comes from walls that say the same
_LAST_STEP = 1000  # a step so many times below `flat` is the last: the next would be its square, over the curvature
_GUARD_DIGITS = 8  # a rounded point needs these to meet its constraints


class Precision(NamedTuple):
    """What the error of the values allows. The `step` and what is `flat` are relative to the sizes involved."""

    step: Fraction  # of a central difference: its square and error/step are both well below the last digit
    flat: float  # a slope or a curvature below this counts as none: it is above the noise in a second difference
    digits: int


_SHARP_ERROR = 1e-50  # closed forms have far smaller errors, and quadratures far larger ones
_SHARP = Precision(Fraction(1, 10**15), 1e-9, 20)  # closed forms
_ROUGH = Precision(Fraction(1, 10**7), 1e-6, 12)  # integrals and roots, in ball arithmetic


@dataclass(frozen=True)
class Landscape:
    """An objective, with margins that are zero (`equalities`) and that are not negative (`walls`)."""

    objective: Function
    equalities: Sequence[Function]
    walls: Sequence[Function]

    def steepness(self, point: Point) -> Fraction:
        """The objective's largest slope or curvature. Its value is no measure: that may be zero, or mostly constant."""
        found = [Fraction(0)]
        here = self.objective(point)
        for name in point:
            near, far = (self.objective(_moved(point, {name: k * _GLANCE})) for k in (1, 2))
            if here and near and far:
                found.append(abs(near.number - here.number) / _GLANCE)
                found.append(abs(far.number - 2 * near.number + here.number) / _GLANCE**2)
        return max(found)


class _Expansion:
    """Differences of one function around a point, by relative changes of the parameters that are not zero."""

    def __init__(self, function: Function, point: Point, step: Fraction, size: Fraction | None = None) -> None:
        self._function, self._point, self._step = function, point, step
        self._names = [name for name in point if point[name]]
        self._middle = self._at({})
        self._sides = {name: (self._at({name: step}), self._at({name: -step})) for name in self._names}
        slopes = [(up - down) / (2 * step) for up, down in self._sides.values()]
        self._size = size or sum(map(abs, slopes)) or Fraction(1)
        self.value = self._middle / self._size
        self.slopes = np.array([slope / self._size for slope in slopes], dtype=object)

    def _at(self, changes: dict[str, Fraction]) -> Fraction:
        if (value := self._function(_moved(self._point, changes))) is None:
            raise ArithmeticError
        return value.number

    def slope_from_zero(self, name: str) -> float:
        return float((self._at({name: self._step}) - self._middle) / (self._step * self._size))

    def curvatures(self) -> np.ndarray:
        bends = {name: up + down - 2 * self._middle for name, (up, down) in self._sides.items()}
        unit = self._step**2 * self._size
        found = np.diag([float(bend / unit) for bend in bends.values()])
        for (i, one), (k, other) in combinations(enumerate(self._names), 2):
            up, down = (self._at({one: step, other: step}) for step in (self._step, -self._step))
            both = up + down - 2 * self._middle
            found[i, k] = found[k, i] = (both - bends[one] - bends[other]) / (2 * unit)
        return found


def isolated_minimum(landscape: Landscape, near: Point, held: Sequence[str] = ()) -> Point | None:
    """None unless the value is seen to rise in every direction that is allowed. The `held` parameters stay at zero."""
    value, size = landscape.objective(near), landscape.steepness(near) or Fraction(1)
    if value is None:
        return None
    point, precision = near, _SHARP if value.error <= _SHARP_ERROR * size else _ROUGH
    with suppress(ArithmeticError):  # a formula may have no value just beyond its wall
        for _ in range(_MOST_STEPS):
            limits.check_time()
            changes = _newton_step(landscape, point, held, size, precision)
            if changes is None:
                return None
            length = max(map(abs, changes.values()), default=0)
            if length > _FURTHEST:
                return None
            point = to_digits(_moved(point, changes), 2 * precision.digits)
            if length < precision.flat / _LAST_STEP:
                return _rounded(landscape, point, precision)
    return None


def on_margins(margins: Sequence[Function], point: Point) -> Point | None:
    """A point nearby at which all the margins are zero, to the digits that even numerical ones settle. Or None."""
    step, digits = _ROUGH.step, _ROUGH.digits
    with suppress(ArithmeticError):
        for _ in range(_MOST_STEPS):
            expansions = [_Expansion(margin, point, step) for margin in margins]
            point = to_digits(_moved(point, _by_name(point, _step_to_margins(expansions, point))), 2 * digits)
            if not all(size > 0 for size in point.values()):
                return None
            if all(abs(margin.value) < _MET for margin in expansions):
                return to_digits(point, digits)
    return None


def _rounded(landscape: Landscape, point: Point, precision: Precision) -> Point | None:
    """The point to its settled digits, put back on the walls that it was on. None if it is clearly beyond one."""
    point, unit = to_digits(point, precision.digits), Fraction(10) ** (1 - precision.digits)
    equalities, walls = _margins(landscape, point, precision.step)
    binding = [*equalities, *(wall for wall in walls if wall.value < unit)]
    if any(abs(margin.value) > unit for margin in binding):
        return None
    return to_digits(_moved(point, _by_name(point, _step_to_margins(binding, point))), precision.digits + _GUARD_DIGITS)


def _step_to_margins(margins: list[_Expansion], point: Point) -> np.ndarray:
    """The shortest step that makes the margins zero, to first order."""
    misses = [-float(margin.value) for margin in margins]
    return np.linalg.lstsq(_jacobian(margins, point), misses, rcond=_DEPENDENT)[0]


def _newton_step(
    landscape: Landscape, point: Point, held: Sequence[str], size: Fraction, precision: Precision
) -> dict[str, Fraction] | None:
    """Along the constraints that hold the point back. None if there the objective is flat, or falls, some way."""
    from scipy.linalg import null_space  # slow to import

    objective = _Expansion(landscape.objective, point, precision.step, size)
    equalities, walls = _margins(landscape, point, precision.step)
    binding = _multipliers(objective, equalities, [wall for wall in walls if wall.value < _NEAR], point, precision.flat)
    for name in (name for name in point if not point[name] and name not in held):
        pull = sum(weight * margin.slope_from_zero(name) for margin, weight in binding.items())
        if objective.slope_from_zero(name) - pull < precision.flat:
            return None
    if not any(point.values()):
        return {}
    slopes = objective.slopes - sum(Fraction(weight) * margin.slopes for margin, weight in binding.items())
    curvatures = objective.curvatures() - sum(weight * margin.curvatures() for margin, weight in binding.items())
    free = null_space(_jacobian(list(binding), point), rcond=_DEPENDENT) if binding else np.eye(len(slopes))
    reduced = free.T @ curvatures @ free
    if (np.linalg.eigvalsh(reduced) < precision.flat).any():
        return None
    across = _step_to_margins(list(binding), point)
    along = np.linalg.solve(reduced, -free.T @ (slopes.astype(float) + curvatures @ across))
    return _by_name(point, across + free @ along)


def _multipliers(
    objective: _Expansion, equalities: list[_Expansion], walls: list[_Expansion], point: Point, flat: float
) -> dict[_Expansion, float]:
    """Lagrange's: for each equality, and for each wall that the objective presses against."""
    from scipy.optimize import nnls  # slow to import

    margins = [*equalities, *walls]
    if not margins or not any(point.values()):
        return {}
    # An equality may pull either way, so it stands twice.
    rows = np.vstack([_jacobian(margins, point), -_jacobian(equalities, point)])
    weights = nnls(rows.T, objective.slopes.astype(float))[0]
    weights[: len(equalities)] -= weights[len(margins) :]
    pairs = zip(margins, weights.tolist(), strict=False)
    return {margin: weight for margin, weight in pairs if margin in equalities or weight > flat}


def _margins(landscape: Landscape, point: Point, step: Fraction) -> tuple[list[_Expansion], list[_Expansion]]:
    equalities = [_Expansion(margin, point, step) for margin in landscape.equalities]
    return equalities, [_Expansion(margin, point, step) for margin in landscape.walls]


def _jacobian(margins: list[_Expansion], point: Point) -> np.ndarray:
    shape = len(margins), sum(map(bool, point.values()))
    return np.array([margin.slopes for margin in margins], dtype=float).reshape(shape)


def _by_name(point: Point, changes: np.ndarray) -> dict[str, Fraction]:
    return dict(zip((name for name in point if point[name]), map(Fraction, changes.tolist()), strict=True))


def _moved(point: Point, changes: dict[str, Fraction]) -> Point:
    """The point after relative changes. That of a parameter which is zero is relative to the largest parameter."""
    largest = max(point.values(), default=0) or 1
    return {**point, **{name: point[name] + change * (point[name] or largest) for name, change in changes.items()}}


def to_digits(point: Point, digits: int) -> Point:
    return {name: Fraction(decimal_text(value, digits)) for name, value in point.items()}
