"""The best design in whole numbers, for any model: a pattern search, and then branch and bound to prove it."""

import heapq
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import count, permutations

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, Undecided, located
from casegen._base.progress import report
from casegen._base.work import STEPS_PER_SECOND, for_a_proof
from casegen._core.algebra.values.evaluator import Value
from casegen._core.syntax.trends import Bound
from casegen._core.table.system import System
from casegen._optimize.evaluation import RememberedValues, agree, is_sharp
from casegen._optimize.problem import (
    INFEASIBLE,
    MOST_TIES,
    Best,
    Problem,
    Solution,
    Unbounded,
    growing,
    require_complete,
    too_many_ties,
)
from casegen._optimize.solve import solve
from casegen._optimize.whole_numbers.boxes import AllowedDesigns, Design, Ranges, halves

_PROOF_FRACTION = 0.3  # of the work that the limit on seconds stands for
# What bounding one box takes, in milliseconds of counted work:
_EXACT_WORK = 3
_ROUNDED_WORK = 30  # with roots or integrals; and one more for so many places, as a value may visit each
_SEARCH_WORK = 500  # with sampled values, or a search for the parameters that are not whole
_MOST_TRIALS = 20_000  # boxes that are opened in search of a first design
_MOST_DOUBLINGS = 12  # of a size, in search of one from which on every design is worse
_REACH = 12  # rounding up to a capacity makes the value jagged, so an unproved search looks this far
_FINALISTS = 4  # whose numerical values are worked out in full


def solve_whole(system: System, problem: Problem) -> Solution:
    """The parameters in `problem.integer` are whole. Any others are optimised anew for each choice of those."""
    with located(system.place(problem.quantity)), limits.timed():
        require_complete(system, problem)
        return _Search(system, problem).run()


class _Search:
    def __init__(self, system: System, problem: Problem) -> None:
        self._system = system
        self._problem = problem
        self._values = RememberedValues(system, problem)
        self._domain = AllowedDesigns(system.spec, problem, self._values)
        self._others = tuple(name for name in problem.over if name not in problem.integer)
        self._found: dict[Design, Best | None] = {}
        self._best: Best | None = None
        self._has_table = True

    def run(self) -> Solution:
        report("searching whole-number designs")
        design = self._descend(self._first_design(), reach=1)
        is_proved = False
        with suppress(LimitError, Undecided):
            if (ranges := self._within_ceilings(design)) is not None:
                report("proving the optimum")
                self._branch_and_bound(ranges)
                is_proved = True
        limits.check_time()  # too much work leaves it unproved, but the clock only ever refuses
        if not is_proved:
            self._descend(next(design for design, best in self._found.items() if best is self._best), _REACH)
        ties = self._ties()
        is_proved = is_proved and not self._others and self._values.are_sharp
        return Solution(ties[0], [], ties=ties, is_proved=is_proved)

    def _at(self, design: Design) -> Best | None:
        """None unless the design is feasible, and has a value."""
        if design not in self._found:
            best = self._found[design] = self._best_at(design)
            if best is not None and (self._best is None or best.value < self._best.value):
                self._best = best
        return self._found[design]

    def _best_at(self, design: Design) -> Best | None:
        problem = self._problem
        point = dict(zip(problem.integer, map(Fraction, design), strict=True))
        if not self._others:
            value = self._values.objective(point) if self._values.is_feasible(point) else None
            return None if value is None else Best("", value, point)
        inner = replace(problem, over=self._others, integer=(), fixed={**problem.fixed, **point})
        try:
            best = solve(self._system, inner, prove=False, has_table=self._has_table).best
        except (LimitError, Unbounded):
            raise
        except CasegenError as error:
            self._values.last_error = None if error.cause == INFEASIBLE else error
            return None
        self._has_table = bool(best.label)
        return replace(best, point={name: {**point, **best.point}[name] for name in problem.over})

    def _first_design(self) -> Design:
        """Depth first, in ever larger cubes, so that the design is not lopsided."""
        whole, trials = self._domain.whole, count()
        infeasible = CasegenError(INFEASIBLE.replace("design", "whole-number design"))
        if not whole:
            raise self._values.last_error or infeasible
        for bits in range(limits.DESIGN_PLACES.bit_length() + 1):
            pending = [tuple((low, min(high, 2**bits)) for low, high in whole)]
            while pending and next(trials) < _MOST_TRIALS:
                if (ranges := self._domain.tightened(pending.pop())) is None:
                    continue
                design = _only_design(ranges)
                if design is None:
                    pending += reversed(halves(ranges))
                elif self._at(design):
                    return design
            if not pending and all(high <= 2**bits for _, high in whole):  # every design has been tried
                raise self._values.last_error or infeasible
        raise self._values.last_error or CasegenError("undecided: no whole-number design was found")

    def _descend(self, design: Design, reach: int) -> Design:
        """A pattern search (Hooke and Jeeves, 1961).

        The step doubles after a gain and halves otherwise. At last it tries all within `reach`.
        """
        step = max(min(design) // 2, 1)
        while True:
            steps = [step] if step > 1 else range(1, reach + 1)
            trials = (other for size in steps for other in self._neighbours(design, size))
            better = next((other for other in trials if self._is_better(other, design)), None)
            if better is None and step == 1:
                return design
            if better is None:
                step //= 2
            else:
                design, step = better, 2 * step
            for name, size in zip(self._problem.integer, design, strict=True):
                if size > limits.DESIGN_PLACES:
                    raise growing(name)

    def _is_better(self, design: Design, than: Design) -> bool:
        new, old = self._at(design), self._at(than)
        return new is not None and old is not None and new.value < old.value

    def _neighbours(self, design: Design, step: int) -> Iterator[Design]:
        """One size moves by `step`: alone, or with another going to the end of what the constraints then allow."""
        for change in (-step, step):
            for axis in range(len(design)):
                moved = (*design[:axis], design[axis] + change, *design[axis + 1 :])
                if self._domain.tightened(tuple((size, size) for size in moved)):
                    yield moved
            for axis, other in permutations(range(len(design)), 2):
                line: list[tuple[int, float]] = [(size, size) for size in design]
                line[axis], line[other] = (design[axis] + change,) * 2, (0, math.inf)
                if ranges := self._domain.tightened(tuple(line)):
                    end = min(ranges[other], key=lambda size: abs(size - design[other]))
                    yield tuple(int(end) if k == other else low for k, (low, _) in enumerate(ranges))

    def _bound(self, ranges: Ranges) -> Bound:
        return self._domain.least(self._problem.objective, ranges)

    def _is_worse(self, bound: Bound) -> bool:
        assert self._best is not None
        return bound > self._best.value + self._best.error

    def _within_ceilings(self, design: Design) -> Ranges | None:
        """Finite ranges outside which every design is proved to be worse, or None if the bounds show none."""
        ranges = list(self._domain.whole or ())
        for axis, (low, high) in enumerate(ranges):
            for doublings in range(_MOST_DOUBLINGS):
                ceiling = (design[axis] + 1) * 2**doublings
                if ceiling > high:
                    break
                tail = self._domain.tightened((*ranges[:axis], (ceiling, high), *ranges[axis + 1 :]))
                if tail is None or self._is_worse(self._bound(tail)):
                    ranges[axis] = (low, ceiling - 1)
                    break
            if ranges[axis][1] == math.inf:
                return None
        return tuple(ranges)

    def _branch_and_bound(self, start: Ranges) -> None:
        """Best-first branch and bound (Land and Doig, 1960): the box with the lowest bound is split first.

        A box whose bound equals the best value stays, as it may hold a tie.
        """
        order, allowance = count(), for_a_proof(_PROOF_FRACTION)
        queue: list[tuple[Bound, int, Ranges]] = [(-math.inf, 0, start)]
        while queue and not self._is_worse(queue[0][0]):
            limits.check_time()
            _, _, parent = heapq.heappop(queue)
            allowance.spend(self._work_of(parent) * STEPS_PER_SECOND / 1000)
            for half in halves(parent, self._domain.erratic_axes(self._problem.objective, parent)):
                ranges = self._domain.tightened(half)
                if ranges is None:
                    continue
                bound = self._bound(ranges)
                if self._is_worse(bound):
                    continue
                design = _only_design(ranges)
                if design is None:
                    heapq.heappush(queue, (bound, -next(order), ranges))
                elif self._at(design) and len(self._found) % MOST_TIES == 0:
                    self._equal_to_best()  # it raises early if there are too many

    def _work_of(self, ranges: Ranges) -> float:
        """Of bounding the two halves of a box, if their values are like the best one."""
        assert self._best is not None
        if self._best.result.exact and not self._others:
            return 2 * _EXACT_WORK
        if self._others or not is_sharp(self._best.result):
            return 2 * _SEARCH_WORK
        return 2 * (_ROUNDED_WORK + math.prod(low for low, _ in ranges) // _ROUNDED_WORK)

    def _equal_to_best(self) -> list[Best]:
        assert self._best is not None
        ties = [best for best in self._found.values() if best and agree(best.result, self._best.result)]
        if len(ties) > MOST_TIES and is_sharp(self._best.result):
            raise too_many_ties("designs")
        return ties

    def _ties(self) -> list[Best]:
        """The designs that cannot be told from the best, in order. Of numerical ones, the best comes first."""
        ties = self._equal_to_best()
        if self._others or all(is_sharp(tie.result) for tie in ties):
            return sorted(ties, key=lambda tie: [tie.point[name] for name in self._problem.integer])
        nearest = sorted(ties, key=lambda tie: tie.value)[:_FINALISTS]
        finalists = [replace(tie, result=self._in_full(tie)) for tie in nearest]
        finalists.sort(key=lambda tie: tie.value)
        return [tie for tie in finalists if agree(tie.result, finalists[0].result)]

    def _in_full(self, best: Best) -> Value:
        return self._values.objective(best.point, rough=False) or best.result


def _only_design(ranges: Ranges) -> Design | None:
    """None if the box has several."""
    if any(low < high for low, high in ranges):
        return None
    return tuple(low for low, _ in ranges)
