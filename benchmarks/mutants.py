"""Plant small faults in right tables, and count those that verification misses.

    python benchmarks/mutants.py [COUNT [FIRST SEED]]

Every mutant is verified. One counts among the COUNT if it has a witness, a point at which it differs from the right
table. Those that have none are reported apart, with what z3 can say of them.
"""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice
from multiprocessing import Pool
from random import Random

import sympy
from witnesses import Right, decide, points_in, search

import casegen
from casegen._base.catalogue import built_in
from casegen._base.process import tune_process
from casegen._core.algebra.values.evaluator import Point
from casegen._core.table.symbolic.from_sympy import is_strict, margin_of
from casegen._core.table.system import System
from casegen._core.table.table import Case, Table, holds
from casegen._core.verify import comparison, structure
from casegen._core.verify.second_algorithm.reference import Laws
from casegen._core.verify.subject import Subject
from casegen._output.verification import CHECKS

NUDGE = sympy.Rational(1, 10**9)
WALL_STEPS = [sympy.Rational(1, 10**digits) for digits in (1, 3, 6)]
_HULL_POINTS = 40  # of a case, at which a neighbour's condition must hold if it is to stay in their union
RANDOM_MODELS = 60
WORKERS = 2
# The likeliest to fail come first, since the first failure ends the run.
_FIRST = (comparison.by_proof, comparison.in_cases, comparison.at_walls, structure.tiling, comparison.at_corners)
_IN_ORDER = (*_FIRST, *(check for check in CHECKS if check not in _FIRST))


Change = dict[int, Case | None]  # new cases by position, with None for one that is dropped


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


def coefficient(right: Right, random: Random) -> Change | None:
    number = random.randrange(len(right.table.cases))
    case = right.table.cases[number]
    if (formula := case.formulas[right.quantity]) is None:
        return None
    return {number: replace(case, formulas={right.quantity: _nudged(formula, random)})}


def _with_wall(
    table: Table, number: int, wall: int, change: Callable[[sympy.Rel, bool], sympy.Rel], both_sides: bool
) -> Change:
    """`change` gets each condition that states the wall, and whether it faces the other way."""
    margin = margin_of(table.cases[number].conditions[wall]).primitive()
    facing = {margin: False, -margin: True}
    cases: Change = {}
    for position in dict.fromkeys([number, *range(len(table.cases))] if both_sides else [number]):
        case = table.cases[position]
        sides = [facing.get(margin_of(condition).primitive()) for condition in case.conditions]
        conditions = [c if side is None else change(c, side) for c, side in zip(case.conditions, sides, strict=True)]
        if conditions != case.conditions:
            cases[position] = replace(case, conditions=conditions)
    return cases


def _walls(table: Table) -> list[tuple[int, int]]:
    return [(number, wall) for number, case in enumerate(table.cases) for wall in range(len(case.conditions))]


def _inequality(small: sympy.Expr, large: sympy.Expr, strict: bool) -> sympy.Rel:
    return (sympy.Lt if strict else sympy.Le)(small, large, evaluate=False)


def _moved(right: Right, random: Random, both_sides: bool) -> Change | None:
    if not (walls := _walls(right.table)):
        return None
    number, wall = random.choice(walls)
    old = right.table.cases[number].conditions[wall]
    small, large = old.lts, old.gts * (1 + random.choice(WALL_STEPS) * random.choice([-1, 1]))

    def change(condition: sympy.Rel, is_opposite: bool) -> sympy.Rel:
        return _inequality(*((large, small) if is_opposite else (small, large)), is_strict(condition))

    return _with_wall(right.table, number, wall, change, both_sides)


def wall_on_one_side(right: Right, random: Random) -> Change | None:
    return _moved(right, random, both_sides=False)


def wall_on_both_sides(right: Right, random: Random) -> Change | None:
    return _moved(right, random, both_sides=True)


def strictness(right: Right, random: Random) -> Change | None:
    """The other side of a jump gets its wall; or both do."""
    table = right.table
    if not (jumps := [(k, wall) for k, wall in _walls(table) if is_strict(table.cases[k].conditions[wall])]):
        return None

    def change(condition: sympy.Rel, _: bool) -> sympy.Rel:
        return _inequality(condition.lts, condition.gts, not is_strict(condition))

    return _with_wall(table, *random.choice(jumps), change, both_sides=random.random() < 0.7)


def swap(right: Right, random: Random) -> Change | None:
    cases = right.table.cases
    if len(cases) < 2:
        return None
    pair = random.sample(range(len(cases)), 2)
    return {k: replace(cases[k], formulas=cases[other].formulas) for k, other in (pair, pair[::-1])}


def drop(right: Right, random: Random) -> Change | None:
    cases = right.table.cases
    return {random.randrange(len(cases)): None} if len(cases) > 1 else None


def merge(right: Right, random: Random) -> Change | None:
    """Of the neighbours of a case, the one that leaves the most conditions standing takes its formula."""
    cases, first = right.table.cases, random.randrange(len(right.table.cases))
    beyond = {-margin_of(condition).primitive() for condition in cases[first].conditions}

    @cache
    def points(number: int) -> list[Point]:
        return list(points_in(right, cases[number], _HULL_POINTS, random))

    def holding(number: int, other: int) -> list[sympy.Rel]:
        return [wall for wall in cases[number].conditions if all(holds([wall], point) for point in points(other))]

    neighbours = [k for k, case in enumerate(cases) if any(margin_of(c).primitive() in beyond for c in case.conditions)]
    hulls = {k: [*holding(first, k), *holding(k, first)] for k in neighbours}
    if not hulls:
        return None
    second = max(hulls, key=lambda k: len(hulls[k]) - len(cases[k].conditions))
    return {second: None, first: replace(cases[first], conditions=list(dict.fromkeys(hulls[second])))}


MUTATIONS = (coefficient, wall_on_one_side, wall_on_both_sides, strictness, swap, drop, merge)


class Mutant(Subject):
    """The changed cases stand first, and until `is_whole` is set, only they are given points."""

    def __init__(self, right: Right, change: Change, laws: Laws) -> None:
        changed = [case for case in change.values() if case is not None]
        others = [case for number, case in enumerate(right.table.cases) if number not in change]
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
def right_table(model: str | int, quantity: str) -> Right | None:
    system, _ = _system(model)
    try:
        return Right(system, system.table(quantity))
    except casegen.CasegenError:  # it has no table, or as a random model it makes no sense
        return None


@dataclass(frozen=True)
class Outcome:
    model: str | int  # a built-in name, or the seed of a random model
    quantity: str
    mutation: str
    seed: int
    is_equal: bool | None  # to the right table: False if it has a witness, and None if that is undecided
    caught_by: str | None


def outcome(models: Sequence[str | int], seed: int) -> Outcome:
    """The mutations take turns, each on the first of some random results to which it applies."""
    random, mutation = Random(seed), MUTATIONS[seed % len(MUTATIONS)]
    weights = [1 if isinstance(model, int) else 4 for model in models]
    while True:
        (model,) = random.choices(models, weights)
        system, laws = _system(model)
        quantity = random.choice(system.results())
        if (right := right_table(model, quantity)) and (change := mutation(right, random)):
            mutant = Mutant(right, change, laws)
            is_equal = False if search(right, mutant.table, random) is not None else decide(right, mutant.table)
            return Outcome(model, quantity, mutation.__name__, seed, is_equal, mutant.caught_by())


def run(total: int = 2000, first: int = 0) -> None:
    start = time.monotonic()
    found: list[Outcome] = []
    without_witness: list[Outcome] = []
    models = [*built_in("models"), *range(RANDOM_MODELS)]
    with Pool(WORKERS, tune_process) as pool:
        for each in pool.imap(partial(outcome, models), range(first, first + 10 * total)):
            (found if each.is_equal is False else without_witness).append(each)
            if each.caught_by is None and not each.is_equal:
                print(f"{'undecided' if each.is_equal is None else 'survivor'}: {each}", file=sys.stderr, flush=True)
            if len(found) == total:
                break
    for mutation in MUTATIONS:
        checks = Counter(each.caught_by for each in found if each.mutation == mutation.__name__)
        catches = ", ".join(f"{number} by {check}" for check, number in checks.most_common() if check)
        print(f"| Mutants: {mutation.__name__.replace('_', ' ')} | {checks.total()}; caught {catches} | | |")
    survivors = sum(each.caught_by is None for each in found)
    tables = {(each.model, each.quantity) for each in found}
    print(
        f"| {total:,} mutants of {len(tables)} tables in {len({model for model, _ in tables})} models "
        f"| {survivors} survive; {time.monotonic() - start:.0f} s "
        f"| none survives | {'MISSED' if survivors else 'met'} |"
    )
    passed = Counter(each.is_equal for each in without_witness if each.caught_by is None)
    print(
        f"| {len(without_witness):,} more mutants, with no witness "
        f"| {len(without_witness) - passed.total()} rejected; {passed.total()} pass, of which {passed[True]} "
        f"provably equal the right table, and {passed[None]} are undecided | | |"
    )


if __name__ == "__main__":
    run(*map(int, sys.argv[1:]))
