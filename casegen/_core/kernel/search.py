"""Finds positive parameters that satisfy conditions, or shows that there are none. Z3 does so in exact arithmetic."""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from threading import get_ident

import z3

from casegen._base.work import TooMuchWork, spend
from casegen._core.kernel import cone
from casegen._core.kernel.run import Point
from casegen._core.kernel.walls import Condition, Side, all_of, none_of

_MOST_STEPS = 3_000_000  # of Z3's own, for one question
_STEPS_IN_ONE = 3  # of them take as long as one of casegen's
_STEPS_PER_TICK = 2_000  # Z3 does not count every kind of step, so its clock stops it too, and then nothing is proved
_MOST_TICKS = 10_000  # milliseconds; the built-in models need a thirtieth of it
_DIGITS = 40  # of a point that is irrational


class Search:
    def __init__(self, names: Sequence[str]) -> None:
        self._limits: dict[str, int] = {}
        self._names = names
        self._context = _context(get_ident())
        self._linear = z3.SimpleSolver(ctx=self._context)
        self._flat_sides = cache(self._implied_flat_sides)
        self._unknown = cache(self._positive_unknown)
        self._assertion = cache(self._translated)
        self._number = cache(z3.RealVal)
        self._zero = z3.RealVal(0, self._context)
        self._positive = self._joined(z3.Z3_mk_and, [self._unknown(name) > 0 for name in names])

    def allow(self, steps: float) -> None:
        """No one question may take more than the `steps` of the whole proof."""
        rlimit, timeout = min(_MOST_STEPS, steps * _STEPS_IN_ONE), min(_MOST_TICKS, steps / _STEPS_PER_TICK)
        self._limits = {"rlimit": int(rlimit) + 1, "timeout": int(timeout) + 1}
        self._linear.set(**self._limits)

    def point(self, *conditions: Condition) -> Point | None:
        """First each product of parameters is a positive unknown of its own. If that leaves no point, there is none."""
        relaxed, is_linear = self._translated(all_of(*conditions), True)
        self._linear.push()
        try:
            point = self._solve(self._linear, relaxed)
        finally:
            self._linear.pop()
        if point is None or is_linear:
            return point
        solver = z3.Tactic("qfnra-nlsat", self._context).solver()
        solver.set(**self._limits)
        return self._solve(solver, self._positive, self._translated(all_of(*conditions), False)[0])

    def implies(self, conditions: tuple[Condition, ...], conclusion: Condition) -> bool:
        if conclusion in conditions:
            return True
        if isinstance(conclusion, Side) and self._holds_on_cone(conditions, conclusion):
            return True
        return self.point(*conditions, none_of(conclusion)) is None

    def _holds_on_cone(self, conditions: tuple[Condition, ...], side: Side) -> bool:
        return not _is_flat(side) and cone.follows(side, self._flat_sides(conditions), self._names)

    def _implied_flat_sides(self, conditions: tuple[Condition, ...]) -> list[Side]:
        sides = dict.fromkeys(side for condition in conditions for side in _sides_in(condition) if _is_flat(side))
        return [side for side in sides if self.implies(conditions, side)]

    def _solve(self, solver: z3.Solver, *assertions: z3.ExprRef) -> Point | None:
        for assertion in assertions:
            z3.Z3_solver_assert(self._context.ref(), solver.solver, assertion.as_ast())  # `add` is ten times slower
        before, answer = _steps_of(solver), solver.check()
        spend(400 + (_steps_of(solver) - before) % 2**32 // _STEPS_IN_ONE)
        if answer == z3.unknown:
            if "keyboard" in solver.reason_unknown():  # Z3 takes Ctrl-C for itself while it works
                raise KeyboardInterrupt
            raise TooMuchWork("its curved walls take more work than is allowed")
        if answer == z3.unsat:
            return None
        model = solver.model()
        return {name: _fraction(model.get_interp(self._unknown(name))) for name in self._names}

    def _positive_unknown(self, name: str) -> z3.ArithRef:
        unknown = z3.Real(name, self._context)
        self._linear.add(unknown > 0)
        return unknown

    def _translated(self, condition: Condition, is_relaxed: bool) -> tuple[z3.ExprRef, bool]:
        """And whether it is linear."""
        if isinstance(condition, Side):
            total = self._joined(z3.Z3_mk_add, self._terms(condition, is_relaxed))
            positive = z3.Z3_mk_gt(self._context.ref(), total.ast, self._zero.ast)
            return z3.ExprRef(positive, self._context), _is_flat(condition)
        spend(20 + 2 * len(condition.parts))
        parts = [self._assertion(part, is_relaxed) for part in condition.parts]
        joined = self._joined(z3.Z3_mk_and if condition.how == "and" else z3.Z3_mk_or, [part for part, _ in parts])
        if condition.how == "nor":
            joined = z3.ExprRef(z3.Z3_mk_not(self._context.ref(), joined.ast), self._context)
        return joined, all(is_linear for _, is_linear in parts)

    def _terms(self, side: Side, is_relaxed: bool) -> list[z3.ExprRef]:
        polynomial = side.sign * side.wall.polynomial.above
        names, terms = polynomial.context().names(), []
        for powers, coefficient in polynomial.terms():
            spend(40)
            factors = [name for name, power in zip(names, powers, strict=True) if power for _ in range(power)]
            unknowns = map(self._unknown, ["*".join(factors)] if is_relaxed and factors else factors)
            terms.append(self._joined(z3.Z3_mk_mul, [self._number(str(coefficient), self._context), *unknowns]))
        return terms

    def _joined(self, operation: Callable[..., z3.Ast], parts: list[z3.ExprRef]) -> z3.ExprRef:
        """As z3.And or z3.Sum would, whose checks of each argument take longer than the solving."""
        array = (z3.Ast * len(parts))(*(part.ast for part in parts))
        return z3.ExprRef(operation(self._context.ref(), len(parts), array), self._context)


@lru_cache(maxsize=8)
def _context(thread: int) -> z3.Context:
    """Each takes much memory, and may serve only one thread."""
    return z3.Context()


def _steps_of(solver: z3.Solver) -> int:
    """All that its context has taken so far, modulo 2^32."""
    statistics = z3.Z3_stats_to_string(solver.ctx.ref(), solver.statistics().stats)  # quicker than by key
    found = re.search(r"rlimit-count +(\d+)", statistics)
    return int(found[1]) if found else 0


def _is_flat(side: Side) -> bool:
    return side.wall.polynomial.above.total_degree() == 1


def _sides_in(condition: Condition) -> list[Side]:
    return [condition] if isinstance(condition, Side) else [s for part in condition.parts for s in _sides_in(part)]


def _fraction(value: z3.ExprRef | None) -> Fraction:
    """An unknown that nothing depends on may have no value."""
    if value is None:
        return Fraction(1)
    return Fraction((value.approx(_DIGITS) if isinstance(value, z3.AlgebraicNumRef) else value).as_string())
