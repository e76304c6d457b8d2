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

_SURELY_POSITIVE = Fraction(1, 10**80)  # a smaller irrational value may be a rounded zero

# Guesses are cheaper than the solver, but are wasted where there is no point.
_QUICK_SPREADS = (4, 7)  # one guess with each, if it is only asked whether a point exists
_GUESSES_TO_DECIDE = 2  # the same with elementary functions
_GUESSES_TO_FIND = 12  # more where a point is expected, as a guess is more generic than the solver's
_MOST_GUESSES = 300  # where the solver cannot help
_TARGET_SPREADS, _PARAMETER_SPREADS = 4, 5  # those go round so many spreads, to try both near and far
_STEPS_OF_A_GUESS = 200  # for each expression

# Denominators are primes, so that values seldom tie. The shortest that lands inside keeps exact arithmetic quick.
_FINE_DENOMINATOR = 10**6 + 3
_DENOMINATORS = (23, 997, _FINE_DENOMINATOR, 10**14 + 31)
_FREE_NUMERATORS, _FREE_DENOMINATOR = (3, 40), 13  # for a parameter in no condition: on either side of 1
_MIDDLE_NUMERATORS, _MIDDLE_DENOMINATOR = (5, 14), 19  # a position in about the middle half of an interval
_INTERVAL_PARTS = 50  # that is then shortened, by less than one part in so many of the interval
_JITTER_NUMERATOR, _JITTER_DENOMINATOR = 50, 53  # a relative change below 1, which is halved until it stays inside
_MOST_HALVINGS = 200  # 2^-200 is about as fine as the solver's 60 decimals

_START_LOGS = (-1, 1.2)  # of a parameter with no target: on either side of 1
_SWEEPS = 40  # over the equations; a guess need not meet its targets closely
_STABLE_DIGITS = 11  # without the last digits, in which one library's exp differs from another's

# Given a source of randomness and a spread, promising values for terms such as l or L/vx.
Targets = Callable[[Random, int], dict[Ratio, float]]


def all_positive(expressions: Iterable[Ratio], point: Point) -> bool:
    """Whether each expression is surely positive at the point."""
    for expression in expressions:
        value = value_at(expression, point)
        if value is None or value.number <= (0 if value.exact else _SURELY_POSITIVE):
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
        return _search(expressions, targets, Random(0), guesses=_GUESSES_TO_DECIDE) is not None
    if not is_posynomial(expressions):
        random = Random(0)
        for spread in _QUICK_SPREADS:
            if _guess(expressions, targets(random, spread), names, random) is not None:
                return True
    from casegen._core.polyhedra.curved.solver import Solver  # z3 is rarely needed

    solver = Solver(is_repeatable=False)
    return solver.example([solver.positive(expression) for expression in expressions], []) is not None


def find_point(expressions: list[Ratio], targets: Targets, names: Iterable[str], random: Random) -> Point:
    """A generic rational point at which all the expressions are positive, with a value for each of the `names` too."""
    point = _search(expressions, targets, random, guesses=_GUESSES_TO_FIND)
    if point is None:
        raise CasegenError("no values of the parameters meet these conditions")
    free = {name: Fraction(random.randint(*_FREE_NUMERATORS), _FREE_DENOMINATOR) for name in sorted(names)}
    return free | dict(point)


def _search(expressions: list[Ratio], targets: Targets, random: Random, guesses: int) -> Point | None:
    """None only if it is proved that there is no point. Raises Undecided if there is neither point nor proof."""
    names = sorted(set().union(*map(free_names, expressions)))
    for attempt in range(guesses):
        point = _guess(expressions, targets(random, _spread_of(attempt)), names, random)
        if point is not None:
            return point
    point = _by_relaxation(expressions, names)
    if point is not None:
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
        wanted = targets(random, _spread_of(attempt % _TARGET_SPREADS)) if attempt % 2 else {}
        point = _guess(expressions, wanted, names, random, spread=1 + attempt % _PARAMETER_SPREADS)
        if point is not None:
            return point
    raise Undecided("undecided: whether some conditions with elementary functions in them can hold together")


def _spread_of(attempt: int) -> int:
    """3 + 4^attempt: it grows quickly, so that a few attempts reach both central and remote points."""
    return 3 + 4**attempt


def _by_relaxation(expressions: list[Ratio], names: list[str]) -> Point | None:
    for floats in likely_points(expressions, names):
        point = {name: _near(value, _FINE_DENOMINATOR) for name, value in floats.items()}
        if all_positive(expressions, point):
            return point
    return None


def _guess(
    expressions: list[Ratio], wanted: dict[Ratio, float], names: list[str], random: Random, spread: float = 1
) -> Point | None:
    """A point near where the terms have the `wanted` values, if that or one step from it will do."""
    limits.check_time()
    spend(_STEPS_OF_A_GUESS * len(expressions))
    guess = _parameters_for(wanted, names, random, spread)
    for denominator in _DENOMINATORS:
        point = {name: _near(value, denominator) for name, value in guess.items()}
        if all_positive(expressions, point):
            return point
    moves = (_moved_along(name, expressions, point, random) for name in names)
    return next((moved for moved in moves if moved is not None), None)


def _near(value: float, denominator: int) -> Fraction:
    """The nearest fraction with this denominator, which a value below 1 doubles until it keeps as many digits."""
    unit = Fraction(2) ** min(math.floor(math.log2(value)), 0) / denominator
    return round(Fraction(value) / unit) * unit


def _parameters_for(targets: dict[Ratio, float], names: list[str], random: Random, spread: float) -> dict[str, float]:
    """Values at which the terms come near their targets: a linear problem in the logarithms.

    Kaczmarz's method (1937) projects onto each equation in turn, so what they leave open keeps its random start.
    """
    logs = {name: random.uniform(*_START_LOGS) * spread for name in names}
    equations = []
    for term, value in targets.items():
        powers = exponents(term)
        if powers:
            equations.append(({name: float(power) for name, power in powers.items()}, math.log(value)))
    unknowns = [name for row, _ in equations for name in row]
    is_plain = len(set(unknowns)) == len(unknowns) == len(equations)
    for _ in range(1 if is_plain else _SWEEPS):
        for row, wanted in equations:
            miss = wanted - math.fsum(power * logs[name] for name, power in row.items())
            length = sum(power * power for power in row.values())
            for name, power in row.items():
                logs[name] += miss * power / length
    return {name: float(f"{math.exp(log):.{_STABLE_DIGITS}g}") for name, log in logs.items()}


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
    value = low + (high - low) * Fraction(random.randint(*_MIDDLE_NUMERATORS), _MIDDLE_DENOMINATOR)
    moved = {**point, name: value.limit_denominator(math.ceil(_INTERVAL_PARTS / (high - low)))}
    return moved if all_positive(expressions, moved) else None


def _jittered(expressions: list[Ratio], point: Point, random: Random) -> Point:
    """A solver's point is special, with values like 1 and 1/2, which hide errors."""
    for halvings in range(1, _MOST_HALVINGS):
        moved = {}
        for name, value in point.items():
            change = Fraction(random.randint(-_JITTER_NUMERATOR, _JITTER_NUMERATOR), _JITTER_DENOMINATOR << halvings)
            moved[name] = value * (1 + change)
        if all_positive(expressions, moved):
            return moved
    return point
