"""Plant small faults in right tables, and count those that verification misses: python benchmarks/mutants.py [COUNT]

A mutant counts only if it has a witness, a point at which it differs from the right table. Witnesses are sought
with knowledge of the right table and of the change, which verification does not have.
"""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import count, islice
from random import Random

import sympy

import casegen
from casegen._algebra.numeric import Point, Value
from casegen._base.catalogue import built_in
from casegen._base.process import tune_process
from casegen._table.from_sympy import is_strict, margin_of
from casegen._table.system import System
from casegen._table.table import Case, Table
from casegen._verify import comparison, structure
from casegen._verify.chart import Chart
from casegen._verify.reference import Laws
from casegen._verify.subject import Subject, agree
from casegen._verify.verification import CHECKS

NUDGE = sympy.Rational(1, 10**9)
WALL_STEPS = [sympy.Rational(1, 10**digits) for digits in (1, 3, 6)]
VISIBLE = Fraction(1, 10**12)  # the least relative change in an irrational value that makes a witness
RANDOM_MODELS = 60
# The likeliest to fail come first, since the first failure ends the run.
_FIRST = (comparison.in_cases, comparison.at_walls, structure.tiling, comparison.at_corners)
_IN_ORDER = (*_FIRST, *(check for check in CHECKS if check not in _FIRST))


@dataclass(frozen=True)
class Change:
    """New cases by position, with None for one that is dropped. `wall` is a changed condition of the first."""

    cases: dict[int, Case | None]
    wall: int | None = None


def _nudged(formula: sympy.Expr, random: Random) -> sympy.Expr:
    """One term or factor, at any depth, times 1 + 1e-9."""
    if formula.is_Add or formula.is_Mul:
        places = [place for place, part in enumerate(formula.args) if formula.is_Add or part.args]
    else:
        places = [0] if formula.args and formula.args[0].is_Add and not formula.is_Piecewise else []
    if not places or (not formula.is_Add and random.random() < 0.3):
        return formula * (1 + NUDGE) if formula != 0 else NUDGE
    args, place = list(formula.args), random.choice(places)
    args[place] = _nudged(args[place], random)
    return formula.func(*args)


def coefficient(right: Subject, random: Random) -> Change | None:
    number = random.randrange(len(right.table.cases))
    case = right.table.cases[number]
    if (formula := case.formulas[right.quantity]) is None:
        return None
    return Change({number: replace(case, formulas={right.quantity: _nudged(formula, random)})})


def _with_wall(
    table: Table, number: int, wall: int, change: Callable[[sympy.Rel, bool], sympy.Rel], both_sides: bool
) -> Change:
    """`change` gets each condition that states the wall, and whether it faces the other way."""
    margin = margin_of(table.cases[number].conditions[wall]).primitive()
    facing = {margin: False, -margin: True}
    cases: dict[int, Case | None] = {}
    for position in dict.fromkeys([number, *range(len(table.cases))] if both_sides else [number]):
        case = table.cases[position]
        sides = [facing.get(margin_of(condition).primitive()) for condition in case.conditions]
        conditions = [c if side is None else change(c, side) for c, side in zip(case.conditions, sides, strict=True)]
        if conditions != case.conditions:
            cases[position] = replace(case, conditions=conditions)
    return Change(cases, wall)


def _walls(table: Table) -> list[tuple[int, int]]:
    return [(number, wall) for number, case in enumerate(table.cases) for wall in range(len(case.conditions))]


def _inequality(small: sympy.Expr, large: sympy.Expr, strict: bool) -> sympy.Rel:
    return (sympy.Lt if strict else sympy.Le)(small, large, evaluate=False)


def _moved(right: Subject, random: Random, both_sides: bool) -> Change | None:
    if not (walls := _walls(right.table)):
        return None
    number, wall = random.choice(walls)
    old = right.table.cases[number].conditions[wall]
    small, large = old.lts, old.gts * (1 + random.choice(WALL_STEPS) * random.choice([-1, 1]))

    def change(condition: sympy.Rel, is_opposite: bool) -> sympy.Rel:
        return _inequality(*((large, small) if is_opposite else (small, large)), is_strict(condition))

    return _with_wall(right.table, number, wall, change, both_sides)


def wall_on_one_side(right: Subject, random: Random) -> Change | None:
    return _moved(right, random, both_sides=False)


def wall_on_both_sides(right: Subject, random: Random) -> Change | None:
    return _moved(right, random, both_sides=True)


def strictness(right: Subject, random: Random) -> Change | None:
    """The other side of a jump gets its wall; or both do."""
    table = right.table
    if not (jumps := [(k, wall) for k, wall in _walls(table) if is_strict(table.cases[k].conditions[wall])]):
        return None

    def change(condition: sympy.Rel, _: bool) -> sympy.Rel:
        return _inequality(condition.lts, condition.gts, not is_strict(condition))

    return _with_wall(table, *random.choice(jumps), change, both_sides=random.random() < 0.7)


def swap(right: Subject, random: Random) -> Change | None:
    cases = right.table.cases
    if len(cases) < 2:
        return None
    pair = random.sample(range(len(cases)), 2)
    return Change({k: replace(cases[k], formulas=cases[other].formulas) for k, other in (pair, pair[::-1])})


def drop(right: Subject, random: Random) -> Change | None:
    cases = right.table.cases
    return Change({random.randrange(len(cases)): None}) if len(cases) > 1 else None


def merge(right: Subject, random: Random) -> Change | None:
    """Of the neighbours of a case, the one that leaves the most conditions standing takes its formula."""
    cases, first = right.table.cases, random.randrange(len(right.table.cases))
    beyond = {-margin_of(condition).primitive() for condition in cases[first].conditions}

    def holding(number: int, other: int) -> list[sympy.Rel]:
        conditions = cases[number].conditions
        heights = Chart(list(map(margin_of, conditions)), right.table.parameters).heights(right.survey.cloud(other)[1])
        return [condition for condition, column in zip(conditions, heights.T, strict=True) if (column > 0).all()]

    neighbours = [k for k, case in enumerate(cases) if any(margin_of(c).primitive() in beyond for c in case.conditions)]
    hulls = {k: [*holding(first, k), *holding(k, first)] for k in neighbours}
    if not hulls:
        return None
    second = max(hulls, key=lambda k: len(hulls[k]) - len(cases[k].conditions))
    return Change({second: None, first: replace(cases[first], conditions=list(dict.fromkeys(hulls[second])))})


MUTATIONS = (coefficient, wall_on_one_side, wall_on_both_sides, strictness, swap, drop, merge)


class Mutant(Subject):
    """The changed cases stand first, and until `is_whole` is set, only they are given points."""

    def __init__(self, right: Subject, change: Change, laws: Laws) -> None:
        changed = [case for case in change.cases.values() if case is not None]
        others = [case for number, case in enumerate(right.table.cases) if number not in change.cases]
        super().__init__(right.system, replace(right.table, cases=changed + others), laws)
        self.is_whole = False
        self._changed = len(changed)

    def inside(self) -> Iterator[tuple[Case, list[Point]]]:
        return islice(super().inside(), None if self.is_whole else self._changed)

    def caught_by(self) -> str | None:
        for self.is_whole in (False, True):  # noqa: B020
            for run in _IN_ORDER:
                if failed := next((check for check in run(self) if check.failures), None):
                    return failed.name
        return None


def _suspects(right: Subject, change: Change) -> Iterator[Point]:
    """Points of the right table at which the change may show."""
    for number in islice(change.cases, 2):
        walls = range(len(right.table.cases[number].conditions)) if change.wall is None else []
        yield from right.survey.inside(number) if change.wall is None else []
        if not len(right.survey.cloud(number)[1]):
            continue
        for wall in walls or ([change.wall] if number == next(iter(change.cases)) and change.wall is not None else []):
            crossing = right.survey.crossing(number, wall)
            yield from (*crossing.on, *crossing.beside)
            for point in crossing.beside[:1]:
                moving = [name for name in point if point[name] != crossing.beside[-1][name]]
                steps = [side * Fraction(3, 10**digits) for digits in range(1, 10) for side in (-1, 1)]
                for name in set(moving) - set(right.survey.sizes):
                    yield from ({**point, name: point[name] * (1 + step)} for step in steps)
    if change.wall is not None:
        yield from right.survey.inside(next(iter(change.cases)))
        yield from right.survey.corners


def has_witness(right: Subject, mutant: Subject, change: Change) -> bool:
    def values(subject: Subject, point: Point) -> list[Value | None]:
        return [subject.value(case, point) for case in subject.locator.owners(point)]

    for point in _suspects(right, change):
        labels = [[case.label for case in subject.locator.owners(point)] for subject in (right, mutant)]
        if change.wall is not None and sorted(labels[0]) == sorted(labels[1]):
            continue
        if bool(labels[0]) != bool(labels[1]):
            return True
        before = list(filter(None, values(right, point)))
        if before and any(new and not agree(new, before[0], VISIBLE) for new in values(mutant, point)):
            return True
    return False


_RANGES = ["uniform(0, a)", "uniform(0, b)", "uniform(-a, b)", "uniform(1, a + 2)", "uniform(0, 1)", "uniform(b, 2b)"]
_RESULTS = [
    *("E(T)", "E(T*x)", "Var(T)", "P(T <= t)", "P(max(T, a) <= t)", "pdf(T, t)", "pdf(T, t)", "quantile(T, t)"),
    *("E(T | x + y <= b)", "E(if(a < t, T, x + 1))", "E(max(move(abs(x), t, 1), y))", "E(largest(3, T))"),
    *("E(max(i, j + 2) + abs(i - j))", "P(i + j <= k)"),
]


def random_model(seed: int) -> casegen.Model:
    random = Random(seed)

    def random_time(depth: int) -> str:
        if depth == 0:
            return random.choice(["x", "y", "z", "x", "y", "2*x", "z/2", "a", "b", "(x - y)"])
        first, second, third = (random_time(random.randint(0, depth - 1)) for _ in range(3))
        forms = [f"max({first}, {second})", f"min({first}, {second})", f"({first} + {second})"]
        return random.choice([*forms, f"abs({first} - {second})", f"if({first} <= {second}, {third}, {first})"])

    variables = {name: random.choice(_RANGES) for name in "xyz"}
    variables |= {"i": "integers(1, H)", "j": "integers(1, V)", "k": "integers(1, W)"}
    quantities = {"T": f"{random_time(2)} + {random.choice('xy')}", "R": _RESULTS[seed % len(_RESULTS)]}
    return casegen.Model(parameters="a b t H V W", variables=variables, quantities=quantities)


@cache
def _system(model: str | int) -> tuple[System, Laws]:
    return (random_model(model) if isinstance(model, int) else casegen.load(model))._system, {}


@cache
def right_table(model: str | int, quantity: str) -> Subject | None:
    system, laws = _system(model)
    try:
        return Subject(system, system.table(quantity), laws)
    except casegen.CasegenError:  # it has no table, or as a random model it makes no sense
        return None


@dataclass(frozen=True)
class Outcome:
    model: str | int  # a built-in name, or the seed of a random model
    quantity: str
    mutation: str
    seed: int
    is_real: bool
    caught_by: str | None = None


def outcomes(models: Sequence[str | int]) -> Iterator[Outcome]:
    """Without end. The mutations take turns, each on the first of some random results to which it applies."""
    results = {model: _system(model)[0].results() for model in models}
    weights = [1 if isinstance(model, int) else 4 for model in models]
    for seed in count():
        random, mutation = Random(seed), MUTATIONS[seed % len(MUTATIONS)]
        for model in random.choices(models, weights, k=200):
            quantity = random.choice(results[model])
            if (right := right_table(model, quantity)) and (change := mutation(right, random)) and change.cases:
                mutant = Mutant(right, change, _system(model)[1])
                is_real = has_witness(right, mutant, change)
                caught_by = mutant.caught_by() if is_real else None
                yield Outcome(model, quantity, mutation.__name__, seed, is_real, caught_by)
                break


def run(total: int = 2000) -> None:
    tune_process()
    start, found, idle = time.process_time(), [], 0
    for outcome in outcomes([*built_in("models"), *range(RANDOM_MODELS)]):
        idle += not outcome.is_real
        found += [outcome] if outcome.is_real else []
        if outcome.is_real and outcome.caught_by is None:
            print(f"survivor: {outcome}", file=sys.stderr, flush=True)
        if len(found) == total:
            break
    for mutation in MUTATIONS:
        checks = Counter(outcome.caught_by for outcome in found if outcome.mutation == mutation.__name__)
        catches = ", ".join(f"{number} by {check}" for check, number in checks.most_common() if check)
        print(f"| Mutants: {mutation.__name__.replace('_', ' ')} | {checks.total()}; caught {catches} | | |")
    survivors = sum(outcome.caught_by is None for outcome in found)
    tables = {(outcome.model, outcome.quantity) for outcome in found}
    print(
        f"| {total:,} mutants of {len(tables)} tables in {len({model for model, _ in tables})} models "
        f"| {survivors} survive; {idle} more had no witness; {time.process_time() - start:.0f} s "
        f"| none survives | {'MISSED' if survivors else 'met'} |"
    )


if __name__ == "__main__":
    run(*map(int, sys.argv[1:]))
