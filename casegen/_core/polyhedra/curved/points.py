"""Rational points at which some expressions are all positive. Guesses are cheap; exact arithmetic decides."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from random import Random

from casegen._base import limits
from casegen._base.errors import CasegenError, Undecided
from casegen._base.work import spend
from casegen._core.algebra.formula import atoms_of, free_names
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point, value_at
from casegen._core.polyhedra.curved.posynomials import has_interior, is_posynomial, likely_points
from casegen._core.polyhedra.curved.relaxation import Relaxation, is_algebraic
from casegen._core.polyhedra.space import exponents

_MOST_GUESSES = 300
_STEPS_OF_A_GUESS = 200  # for each expression

# Given a source of randomness and a spread, promising values for terms such as l or L/vx.
Targets = Callable[[Random, int], dict[Ratio, float]]


def all_positive(expressions: Iterable[Ratio], point: Point) -> bool:
    """Whether each expression is surely positive at the point."""
    for expression in expressions:
        value = value_at(expression, point)
        if value is None or value.number <= (0 if value.exact else Fraction(1, 10**80)):
            return False
    return True


def point_exists(expressions: list[Ratio], targets: Targets) -> bool:
    """Raises Undecided if there is neither a point nor a proof that there is none."""
    if (is_real := has_interior(expressions)) is not None:
        return is_real
    names = sorted(set().union(*map(free_names, expressions)))
    if _by_relaxation(expressions, names) is not None:
        return True
    if not is_algebraic(expressions):
        return _search(expressions, targets, Random(0), guesses=2) is not None
    if not is_posynomial(expressions):
        random = Random(0)
        if any(_guess(expressions, targets(random, spread), names, random) is not None for spread in (4, 7)):
            return True
    from casegen._core.polyhedra.curved.solver import Solver  # z3 is rarely needed

    solver = Solver(is_repeatable=False)
    return solver.example([solver.positive(expression) for expression in expressions], []) is not None


def find_point(expressions: list[Ratio], targets: Targets, names: Iterable[str], random: Random) -> Point:
    """A generic rational point at which all the expressions are positive, with a value for each of the `names` too."""
    point = _search(expressions, targets, random, guesses=12)
    if point is None:
        raise CasegenError("no values of the parameters meet these conditions")
    return {name: Fraction(random.randint(3, 40), 13) for name in sorted(names)} | dict(point)


def _search(expressions: list[Ratio], targets: Targets, random: Random, guesses: int) -> Point | None:
    """None only if it is proved that there is no point. Raises Undecided if there is neither point nor proof."""
    names = sorted(set().union(*map(free_names, expressions)))
    for attempt in range(guesses):
        if (point := _guess(expressions, targets(random, 3 + 4**attempt), names, random)) is not None:
            return point
    if (point := _by_relaxation(expressions, names)) is not None:
        return _jittered(expressions, point, random)
    from casegen._core.polyhedra.curved.solver import Solver, positive_point  # z3 is rarely needed

    if is_algebraic(expressions):
        found = positive_point(expressions, names)
        return None if found is None else _jittered(expressions, found, random)
    relaxation, solver = Relaxation(), Solver(is_repeatable=False)
    conditions = [solver.positive(relaxation.relaxed(expression)) for expression in expressions]
    if solver.example([*conditions, *map(solver.holds, relaxation.facts)], names) is None:
        return None
    for attempt in range(_MOST_GUESSES):
        wanted = targets(random, 3 + 4 ** (attempt % 4)) if attempt % 2 else {}
        if (point := _guess(expressions, wanted, names, random, spread=1 + attempt % 5)) is not None:
            return point
    raise Undecided("undecided: whether some conditions with elementary functions in them can hold together")


def _by_relaxation(expressions: list[Ratio], names: list[str]) -> Point | None:
    points = (
        {name: _near(value, 10**6 + 3) for name, value in each.items()} for each in likely_points(expressions, names)
    )
    return next((point for point in points if all_positive(expressions, point)), None)


def _guess(
    expressions: list[Ratio], wanted: dict[Ratio, float], names: list[str], random: Random, spread: float = 1
) -> Point | None:
    """A point near where the terms have the `wanted` values, if that or one step from it will do."""
    limits.check_time()
    spend(_STEPS_OF_A_GUESS * len(expressions))
    guess = _parameters_for(wanted, names, random, spread)
    for denominator in (23, 997, 10**6 + 3, 10**14 + 31):
        point = {name: _near(value, denominator) for name, value in guess.items()}
        if all_positive(expressions, point):
            return point
    moves = (_moved_along(name, expressions, point, random) for name in names)
    return next((moved for moved in moves if moved is not None), None)


def _near(value: float, denominator: int) -> Fraction:
    unit = Fraction(2) ** min(math.floor(math.log2(value)), 0) / denominator
    return round(Fraction(value) / unit) * unit


def _parameters_for(targets: dict[Ratio, float], names: list[str], random: Random, spread: float) -> dict[str, float]:
    """Values at which the terms come near their targets: a linear problem in the logarithms."""
    logs = {name: random.uniform(-1, 1.2) * spread for name in names}
    equations = [
        ({name: float(power) for name, power in powers.items()}, math.log(value))
        for term, value in targets.items()
        if (powers := exponents(term))
    ]
    unknowns = [name for row, _ in equations for name in row]
    is_plain = len(set(unknowns)) == len(unknowns) == len(equations)
    for _ in range(1 if is_plain else 40):  # Kaczmarz's method
        for row, wanted in equations:
            miss = wanted - math.fsum(power * logs[name] for name, power in row.items())
            length = sum(power * power for power in row.values())
            for name, power in row.items():
                logs[name] += miss * power / length
    # Without the last digits, in which one library's exp differs from another's.
    return {name: float(f"{math.exp(log):.11g}") for name, log in logs.items()}


def _moved_along(name: str, expressions: list[Ratio], point: Point, random: Random) -> Point | None:
    """Change one parameter so as to meet the expressions that are linear in it."""
    low: Fraction = Fraction(0)
    high: Fraction | None = None
    for expression in expressions:
        if expression.degree([name]) == 1 and not any(name in free_names(a) for a in atoms_of(expression).values()):
            ends = [value_at(expression, {**point, name: Fraction(end)}) for end in (0, 1)]
            if ends[0] is None or ends[1] is None or ends[0].number == ends[1].number:
                return None
            root = ends[0].number / (ends[0].number - ends[1].number)
            if ends[1].number > ends[0].number:
                low = max(low, root)
            else:
                high = root if high is None else min(high, root)
    high = 2 * low + 1 if high is None else high
    if high <= low:
        return None
    value = low + (high - low) * Fraction(random.randint(5, 14), 19)
    moved = {**point, name: value.limit_denominator(math.ceil(50 / (high - low)))}
    return moved if all_positive(expressions, moved) else None


def _jittered(expressions: list[Ratio], point: Point, random: Random) -> Point:
    """A solver's point is special, with values like 1 and 1/2, which hide errors."""
    for halvings in range(1, 200):
        moved = {name: value * (1 + Fraction(random.randint(-50, 50), 53 << halvings)) for name, value in point.items()}
        if all_positive(expressions, moved):
            return moved
    return point
