"""Walls whose terms are products of powers, such as L/v + v/a <= 2*sqrt(H/b). These seldom need a solver.

A wall with two terms says only that a ratio of them is above some number, so it is the same wall as any power of that
ratio: v^2 <= L*a is v/a <= L/v. That often makes all the walls of a region flat in one set of coordinates.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import permutations
from random import Random

from casegen._core.algebra.formula import as_ratio, atoms_of, parts, rational_root
from casegen._core.algebra.ratio import Ratio
from casegen._core.polyhedra.cone import Cone, integer_row
from casegen._core.polyhedra.space import Space, exponents, independent

Terms = list[tuple[Fraction, Ratio]]
_Logarithms = list[tuple[float, list[tuple[str, float]]]]  # for each term, the log of its number, and its exponents

_MOST_TERMS = 4  # of a wall; one with more is seldom flat in any coordinates, and is left to the solver
_MOST_COORDINATES = 8  # the rays of a cone can grow exponentially with them
_ORDER = 12  # this power clears square, cube, fourth and sixth roots

# The relaxation method. Gaps and steps are in logarithms.
_MARGINS = (0.2, 0.005)  # the gap that is aimed at: first for a point well inside, and then for a thin region
_ENOUGH_PARTS = 10  # a point is taken once every gap is above one part in so many of that
_STEPS = 40  # for each margin; more find more points, but are wasted where there is none
_OVERSHOOT = 1.5  # times the distance to the plane; the method allows up to 2, and gets inside sooner above 1
_LONGEST_STEP = 3  # a tangent plane says little about places far away


@lru_cache(maxsize=20_000)
def _terms(wall: Ratio) -> Terms | None:
    """None unless there are few terms, each a positive product of powers times its number."""
    if len(wall.num) > _MOST_TERMS:
        return None
    terms = wall.terms()
    if any(exponents(term) is None or _scale(term) is None for _, term in terms):
        return None
    return terms


@lru_cache(maxsize=20_000)
def _scale(term: Ratio) -> Fraction | None:
    """The number inside a term such as sqrt(2*H/a), to the power _ORDER, which should make it a fraction."""
    scale = term.at(dict.fromkeys(term.names, Fraction(1))) ** _ORDER
    for name, node in atoms_of(term).items():
        base, exponent = map(as_ratio, parts(node))
        inner, power = _scale(base), (exponent.constant or Fraction(0)) * term.powers()[name]
        if inner is None or (root := rational_root(inner, power.denominator)) is None:
            return None
        scale *= root**power.numerator
    return scale


def is_posynomial(walls: Sequence[Ratio]) -> bool:
    """Whether each wall compares two short sums of products of powers."""
    return all(_sides(wall) is not None for wall in walls)


def has_interior(walls: Sequence[Ratio]) -> bool | None:
    """Whether the walls can all be positive, if they are flat in some independent coordinates. Otherwise None.

    >>> L, v, a = map(Ratio.symbol, "Lva")
    >>> has_interior([L / v - v / a, v**2 - L * a]), has_interior([L / v - v / a, v**2 * 2 - L * a])
    (False, True)
    """
    sums = [terms for wall in walls if (terms := _terms(wall)) is not None]
    if len(sums) < len(walls):
        return None
    space, rows = Space(), []
    for terms in sorted(sums, key=lambda terms: -len(terms)):  # the sort is stable, and flat walls come first
        if len(terms) == 2 and terms[0][0] * terms[1][0] < 0:
            terms = _between_coordinates(terms, space.coordinates) or terms
        rows.append(integer_row(space.vector(terms)))
    if len(space.coordinates) > _MOST_COORDINATES:
        return None
    if Cone().cut(rows) is None:
        return False
    return True if independent(space.coordinates[1:]) else None


def _between_coordinates(terms: Terms, coordinates: list[Ratio]) -> Terms | None:
    """The same wall as a comparison of two of the coordinates."""
    (below, small), (above, large) = sorted(terms, key=lambda term: term[0])
    direction, size = _direction(large, small)
    if not direction:
        return None
    for first, second in permutations(coordinates, 2):
        other, other_size = _direction(first, second)
        if other == direction:
            power = other_size / size
            scales = [_scale(term) or Fraction(1) for term in (large, small, first, second)]
            level = ((below / above) ** _ORDER * scales[1] / scales[0]) ** power.numerator
            level *= (scales[2] / scales[3]) ** power.denominator
            if (root := rational_root(level, _ORDER * power.denominator)) is not None:
                return [(Fraction(1), first), (-root, second)]
    return None


@lru_cache(maxsize=20_000)
def _direction(first: Ratio, second: Ratio) -> tuple[str, Fraction]:
    """The exponents of first/second, as a text that their positive multiples share, and a size."""
    up, down = exponents(first) or {}, exponents(second) or {}
    differences = {name: Fraction(up.get(name, 0) - down.get(name, 0)) for name in sorted({*up, *down})}
    powers = {name: power for name, power in differences.items() if power}
    size = abs(next(iter(powers.values()), Fraction(1)))
    return " ".join(f"{name}^{power / size}" for name, power in powers.items()), size


def likely_points(walls: Sequence[Ratio], names: Sequence[str]) -> Iterator[dict[str, float]]:
    """Points at which floats say that all the walls are positive, by relaxation in the logarithms.

    Each step projects onto the tangent plane of the wall that is furthest from holding: the relaxation method of
    Agmon (1954), and of Motzkin and Schoenberg (1954). A wall's gap is log(positive terms) - log(negative terms).
    """
    sides = [found for wall in walls if (found := _sides(wall)) is not None]
    if not sides or len(sides) < len(walls):
        return
    random = Random(0)
    for margin in _MARGINS:
        logs = {name: random.uniform(-1, 1) for name in names}
        for _ in range(_STEPS):
            gaps = [_log_sum(large, logs) - _log_sum(small, logs) for large, small in sides]
            gap = min(gaps)
            large, small = sides[gaps.index(gap)]
            if gap > margin / _ENOUGH_PARTS:
                yield {name: math.exp(log) for name, log in logs.items()}
                break
            up, down = _gradient(large, logs), _gradient(small, logs)
            length = sum((up[name] - down[name]) ** 2 for name in names)
            step = min(_OVERSHOOT * (margin - gap) / length, _LONGEST_STEP / math.sqrt(length)) if length else 0
            logs = {name: log + step * (up[name] - down[name]) for name, log in logs.items()}


@lru_cache(maxsize=20_000)
def _sides(wall: Ratio) -> tuple[_Logarithms, _Logarithms] | None:
    """The positive terms, and the negative ones."""
    large: _Logarithms = []
    small: _Logarithms = []
    for number, term in _terms(wall) or ():
        powers = [(name, float(power)) for name, power in sorted((exponents(term) or {}).items())]
        size = _log(abs(number)) + _log(_scale(term) or Fraction(1)) / _ORDER
        (large if number > 0 else small).append((size, powers))
    return (large, small) if large and small else None


def _log(number: Fraction) -> float:
    return math.log(number.numerator) - math.log(number.denominator)


def _term_logs(terms: _Logarithms, logs: dict[str, float]) -> list[float]:
    return [number + sum([power * logs[name] for name, power in powers]) for number, powers in terms]


def _log_sum(terms: _Logarithms, logs: dict[str, float]) -> float:
    """The logarithm of the terms' sum, without overflow. SciPy's `logsumexp` costs more to call than so few terms."""
    values = _term_logs(terms, logs)
    top = max(values)
    return top + math.log(sum([math.exp(value - top) for value in values]))


def _gradient(terms: _Logarithms, logs: dict[str, float]) -> dict[str, float]:
    total, found = _log_sum(terms, logs), dict.fromkeys(logs, 0.0)
    for value, (_, powers) in zip(_term_logs(terms, logs), terms, strict=True):
        for name, power in powers:
            found[name] += power * math.exp(value - total)
    return found
