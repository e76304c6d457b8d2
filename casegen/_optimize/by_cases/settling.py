"""One design for a case's optimum, whichever of the equally good ones the search in floats ended at."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from math import ceil, floor, log10

from casegen._core.algebra.formula import UNDEFINED, Formula, substitute
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point, Value, limit_at, value_at
from casegen._optimize.by_cases.feasible import feasible_set
from casegen._optimize.by_cases.programs import Program
from casegen._optimize.by_cases.search import TIE, Candidate, best_in
from casegen._optimize.newton import Function, Landscape, isolated_minimum

SEARCH_NOISE = Fraction(1, 10**7)  # the relative amount by which a value may still fall when its point is settled
_ON_WALL = Fraction(1, 10**15)  # of the largest parameter: a margin below this is only the rounding of the point
_MOST_DIGITS = 7  # near a minimum, the later digits of a parameter change the value by less than a tie


def reproducible_optimum(candidate: Candidate, held: tuple[str, ...] = ()) -> Candidate:
    """An isolated minimum gets its true digits. Otherwise the first simple equation that costs nothing is added."""
    program, point, value = candidate.program, candidate.point, candidate.value
    if value is None or candidate.escaping or not program.names:
        return candidate
    landscape = _landscape(program)
    if (found := isolated_minimum(landscape, point, held)) is not None:
        return _at(program, found) or candidate
    size = max(abs(value), landscape.steepness(point))
    for name, equation in _simple_equations(program, point):
        if name and name not in held and not point[name]:  # the formula may have only a limit there
            return reproducible_optimum(candidate, (*held, name))
        narrowed = None if name in held else _narrowed(program, equation)
        other = None if narrowed is None else best_in(narrowed, point, is_rough=True)
        if other is None or other.value is None or other.escaping or other.value > value + size * SEARCH_NOISE:
            continue
        other = _at(program, other.program.completed(reproducible_optimum(other, held).point))
        if other is not None and other.value is not None and other.value <= value + size * TIE:
            return other
    return candidate


def _simple_equations(program: Program, point: Point) -> Iterator[tuple[str, Ratio]]:
    """A parameter is zero, and then it is named; or the design is on a wall; or a parameter is a short decimal."""
    yield from ((name, Ratio.symbol(name)) for name in program.names)
    yield from (("", wall) for wall in program.inequalities if not {wall, -wall} & set(program.equalities))
    for digits in range(_MOST_DIGITS + 1):
        for name in filter(point.__getitem__, program.names):
            yield from (("", Ratio.symbol(name) - number) for number in _decimals_near(point[name], digits))


def _decimals_near(number: Fraction, digits: int) -> list[Fraction]:
    """With no digits, the powers of ten from 1 to the number. Otherwise, those that share its earlier digits.

    Whichever number of an interval is given, the first of all these that lies in the interval is the same.

    >>> [[float(each) for each in _decimals_near(Fraction("23.4"), digits)] for digits in (0, 2)]
    [[1.0, 10.0, 100.0], [21.0, 22.0, 23.0, 24.0]]
    """
    place = floor(log10(number))
    if not digits:
        return [Fraction(10) ** k for k in (range(place + 2) if place >= 0 else range(0, place - 1, -1))]
    unit = Fraction(10) ** (place + 1 - digits)
    first = 10 * floor(number / unit / 10) + 1
    return [unit * k for k in range(first, ceil(number / unit) + 1)]


def _narrowed(program: Program, equation: Ratio) -> Program | None:
    """Its `solved` has only what the equation adds."""
    feasible = feasible_set(program.names, program.inequalities, (*program.equalities, equation))
    if feasible is None or (objective := substitute(program.objective, feasible.solved)) == UNDEFINED:
        return None
    return Program(program.label, objective, *feasible)


def _landscape(program: Program) -> Landscape:
    def functions(margins: tuple[Formula, ...]) -> list[Function]:
        return [partial(value_at, margin) for margin in margins]

    return Landscape(partial(_objective, program), functions(program.equalities), functions(program.inequalities))


def _objective(program: Program, point: Point) -> Value | None:
    found = value_at(program.objective, point)
    return found if found or all(point.values()) else limit_at(program.objective, point, program.start)


def _at(program: Program, point: Point) -> Candidate | None:
    point = {name: max(point[name], Fraction(0)) for name in program.names}
    if (value := _objective(program, point)) is None:
        return None
    return Candidate(program, point, value, tuple(wall for wall in program.inequalities if _is_on(wall, point)))


def _is_on(wall: Ratio, point: Point) -> bool:
    """Whether a tiny change of one parameter moves its margin by as much as there is."""
    here = value_at(wall, point)
    moved = (value_at(wall, {**point, name: point[name] + _ON_WALL * max(point.values())}) for name in point)
    return here is not None and any(there and abs(there.number - here.number) >= here.number for there in moved)
