"""Search every case, pick the best, and prove it where that is possible."""

from contextlib import suppress
from fractions import Fraction

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, NoTable, Undecided, located
from casegen._base.progress import report
from casegen._base.work import for_a_proof
from casegen._core.algebra.algebraic import Algebraic
from casegen._core.algebra.values.evaluator import Value
from casegen._core.syntax.operations import MAY_JUMP
from casegen._core.table.system import System
from casegen._optimize.by_cases.exact import VALUE, exact_point, is_rational
from casegen._optimize.by_cases.programs import Program, programs
from casegen._optimize.by_cases.proof import point_below
from casegen._optimize.by_cases.search import TIE, Candidate, best_in
from casegen._optimize.by_cases.settling import SEARCH_NOISE, reproducible_optimum
from casegen._optimize.by_values.direct import search_directly
from casegen._optimize.problem import (
    INFEASIBLE,
    SHRINKING,
    Best,
    Problem,
    Solution,
    Unbounded,
    growing,
    require_complete,
)

_CONTENDING = Fraction(1, 50)  # relatively, a case this near the best after a rough search gets a full one
_FEW_CASES = 2  # so many get a full search at once, with no rough one first
_ROUNDING = Fraction(1, 10**30)  # of an algebraic number's approximation
_PROOF_FRACTION = 0.1  # of the work that the limit on seconds stands for
_MOST_PROOFS = 4  # each one that finds a better point starts another; after so many the optimum stays unproved


def solve(
    system: System, problem: Problem, prove: bool = True, each_case: bool = False, has_table: bool = True
) -> Solution:
    """In real numbers: case by case, or by values alone unless it `has_table`. Only the former gives `cases`."""
    with located(system.place(problem.quantity)), limits.timed():
        require_complete(system, problem)
        if has_table and not _has_steps(problem):
            try:
                every = programs(system, problem)
            except NoTable:
                limits.check_time()
            else:
                solution = _by_cases(problem, every, prove, each_case)
                if _is_attained(system, problem, solution.best):
                    return solution
        return Solution(search_directly(system, problem), [])


def _is_attained(system: System, problem: Problem, best: Best) -> bool:
    """A case is searched with its walls, but at a jump the wall may have its neighbour's value."""
    point = {**problem.fixed, **best.point}
    if not any(part.op in MAY_JUMP for part in problem.objective.walk()) or not system.allows(problem.objective, point):
        return True
    value = system.value_of(problem.objective, point, problem.quantity)
    return value is None or abs(value.number - best.value) <= value.error + best.error + TIE * (1 + abs(best.value))


def _has_steps(problem: Problem) -> bool:
    """A derivative tells nothing of the jumps of floor and ceil."""
    steps = (part for node in problem.nodes for part in node.walk() if part.op in ("floor", "ceil"))
    return any(name in problem.over for step in steps for name in step.leaves("name"))


def _by_cases(problem: Problem, every: list[Program], prove: bool, each_case: bool) -> Solution:
    candidates = _best_of_each_case(every, each_case)
    if not candidates:
        raise CasegenError(INFEASIBLE)
    candidates = [reproducible_optimum(c) if each_case or _is_near_best(c, candidates) else c for c in candidates]
    exact = None
    if prove and all(map(is_rational, every)):
        report("proving the optimum")
        with suppress(LimitError):
            exact = _proved_optimum(problem, candidates, every)
        limits.check_time()  # a limit on size leaves it unproved, but the clock only ever refuses
    best = _best(problem, _winner(problem, candidates))
    if exact:
        best = _exact_best(problem, best.label, exact)
    return Solution(best, [_best(problem, c) for c in candidates if not c.escaping], exact, is_proved=bool(exact))


def _best_of_each_case(every: list[Program], each_case: bool) -> list[Candidate]:
    """Unless the best of `each_case` is wanted, one that is far behind after a first search gets no second."""
    candidates, is_rough = [], not each_case and len(every) > _FEW_CASES
    for number, program in enumerate(every, start=1):
        report(f"searching case {program.label} ({number} of {len(every)})")
        candidate = best_in(program, is_rough=is_rough, is_wide=each_case) or best_in(program)
        if candidate is not None:
            candidates.append(candidate)
    if not is_rough:
        return candidates
    least = _least_value(candidates)
    for position, candidate in enumerate(candidates):
        if candidate.value is not None and candidate.value <= least + abs(least) * _CONTENDING:
            candidates[position] = best_in(candidate.program) or candidate
    return candidates


def _least_value(candidates: list[Candidate]) -> Fraction:
    return min((candidate.value for candidate in candidates if candidate.value is not None), default=Fraction(0))


def _is_near_best(candidate: Candidate, candidates: list[Candidate]) -> bool:
    least = _least_value(candidates)
    return candidate.value is not None and candidate.value <= least + abs(least) * SEARCH_NOISE


def _best(problem: Problem, candidate: Candidate) -> Best:
    assert candidate.result is not None
    point = candidate.program.completed(candidate.point)
    chosen = {name: max(point[name], Fraction(0)) for name in problem.over}
    return Best(candidate.program.label, candidate.result, chosen)


def _exact_best(problem: Problem, label: str, exact: dict[str, Algebraic]) -> Best:
    numbers = {name: number.approximation for name, number in exact.items()}
    is_fraction = exact[VALUE].low == exact[VALUE].high
    value = Value(numbers[VALUE], is_fraction, Fraction(0) if is_fraction else abs(numbers[VALUE]) * _ROUNDING)
    return Best(label, value, {name: numbers[name] for name in problem.over})


def _winner(problem: Problem, candidates: list[Candidate]) -> Candidate:
    values = [candidate.value for candidate in candidates if candidate.value is not None]
    if len(values) < len(candidates):
        raise Unbounded("unbounded: the value improves without end near a pole; add a constraint")
    least = min(values)
    tied = [c for c, value in zip(candidates, values, strict=True) if value <= least + abs(least) * TIE]
    winner = min(tied, key=lambda candidate: (bool(candidate.escaping), len(candidate.active)))
    if winner.escaping:
        raise growing(*winner.escaping)
    if not winner.value and not any(winner.program.completed(winner.point).values()):
        raise Unbounded(SHRINKING)
    return winner


def _proved_optimum(problem: Problem, candidates: list[Candidate], every: list[Program]) -> dict[str, Algebraic] | None:
    """Where the proof turns up a better point instead, the search goes on from there, and `candidates` changes."""
    allowance = for_a_proof(_PROOF_FRACTION)
    for _ in range(_MOST_PROOFS):
        exact = exact_point(_winner(problem, candidates))
        if exact is None:
            return None
        try:
            points = ((program, point_below(program, exact[VALUE], allowance)) for program in every)
            below = next(((program, point) for program, point in points if point is not None), None)
        except (Undecided, ZeroDivisionError):
            return None
        if below is None:
            return exact
        better, least = best_in(*below), _winner(problem, candidates).value
        if better is None or (better.value is not None and least is not None and better.value >= least):
            return None
        candidates[:] = [*(c for c in candidates if c.program is not below[0]), reproducible_optimum(better)]
        candidates.sort(key=lambda candidate: every.index(candidate.program))
    return None
