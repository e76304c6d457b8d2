"""Search every case, pick the best, and prove it where that is possible."""

from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from casegen._algebra.algebraic import Algebraic
from casegen._algebra.numeric import Point
from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, Undecided, located
from casegen._base.progress import report
from casegen._optimize.exact import VALUE, exact_point, is_rational
from casegen._optimize.problem import Problem, Program, programs
from casegen._optimize.proof import point_below
from casegen._optimize.search import Candidate, best_in
from casegen._table.system import System

_CONTENDING = Fraction(1, 50)
_PROOF_SHARE = 0.1  # of the limit on seconds


@dataclass(frozen=True)
class Best:
    """The least value in one case. `point` has the chosen parameters only."""

    label: str
    value: Fraction
    point: Point


@dataclass(frozen=True)
class Solution:
    best: Best
    cases: list[Best]
    exact: dict[str, Algebraic] | None = None  # for the chosen parameters and VALUE, if proved to be the global optimum


def solve(system: System, problem: Problem, prove: bool = True, each_case: bool = False) -> Solution:
    """Unless the best of `each_case` is wanted, one that is far behind after a first search gets no second."""
    with located(system.place(problem.quantity)), limits.timed():
        every = programs(system, problem)
        candidates, is_rough = [], not each_case and len(every) > 2
        for number, program in enumerate(every, start=1):
            report(f"searching case {program.label} ({number} of {len(every)})")
            if (candidate := best_in(program, is_rough=is_rough, is_wide=each_case) or best_in(program)) is not None:
                candidates.append(candidate)
        least = min((candidate.value for candidate in candidates if candidate.value is not None), default=Fraction(0))
        for position, candidate in enumerate(candidates if is_rough else ()):
            if candidate.value is not None and candidate.value <= least + abs(least) * _CONTENDING:
                candidates[position] = best_in(candidate.program) or candidate
        if not candidates:
            raise CasegenError("infeasible: no design meets the constraints and the model's assumptions together")
        exact = None
        if prove and all(map(is_rational, every)):
            report("proving the optimum")
            with suppress(LimitError), limits.timed(_PROOF_SHARE):
                exact = _proved(problem, candidates, every)
        best = _best(problem, _winner(problem, candidates))
        if exact:
            numbers = {name: number.approximation for name, number in exact.items()}
            best = replace(best, value=numbers[VALUE], point={name: numbers[name] for name in problem.over})
        return Solution(best, [_best(problem, c) for c in candidates if not c.escaping], exact)


def _best(problem: Problem, candidate: Candidate) -> Best:
    assert candidate.value is not None
    point = candidate.program.completed(candidate.point)
    return Best(
        candidate.program.label, candidate.value, {name: max(point[name], Fraction(0)) for name in problem.over}
    )


def _winner(problem: Problem, candidates: list[Candidate]) -> Candidate:
    values = [candidate.value for candidate in candidates if candidate.value is not None]
    if len(values) < len(candidates):
        raise CasegenError("unbounded: the value improves without end near a pole; add a constraint")
    least = min(values)
    tied = [c for c, value in zip(candidates, values, strict=True) if value <= least + abs(least) / 10**12]
    winner = min(tied, key=lambda candidate: (bool(candidate.escaping), len(candidate.active)))
    if winner.escaping:
        growing = " and ".join(winner.escaping)
        raise CasegenError(
            f"unbounded: the value keeps improving as {growing} grows, so add a constraint that limits it"
        )
    if not winner.value and not any(winner.program.completed(winner.point).values()):
        raise CasegenError('unbounded: the best design shrinks to nothing; fix its size, as in "l*w*h = 1"')
    return winner


def _proved(problem: Problem, candidates: list[Candidate], every: list[Program]) -> dict[str, Algebraic] | None:
    """Where the proof turns up a better point instead, the search goes on from there, and `candidates` changes."""
    for _ in range(4):
        exact = exact_point(_winner(problem, candidates))
        if exact is None:
            return None
        try:
            below = next(((p, point) for p in every if (point := point_below(p, exact[VALUE])) is not None), None)
        except (Undecided, ZeroDivisionError):
            return None
        if below is None:
            return exact
        better, least = best_in(*below), _winner(problem, candidates).value
        if better is None or (better.value is not None and least is not None and better.value >= least):
            return None
        candidates[:] = [*(c for c in candidates if c.program is not below[0]), better]
        candidates.sort(key=lambda candidate: every.index(candidate.program))
    return None
