"""Finds positive parameters that satisfy conditions, or shows that there are none. Z3 does so in exact arithmetic."""

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, lru_cache
from threading import get_ident

import z3

from casegen._base.work import TooMuchWork, spend
from casegen._core.kernel import cone
from casegen._core.kernel.run import Point
from casegen._core.kernel.walls import Condition, Side, Wall, none_of

_MOST_STEPS = 3_000_000  # of Z3's own, for one question
_STEPS_IN_ONE = 3  # of them take as long as one of casegen's
_STEPS_PER_TICK = 2_000  # Z3 does not count every kind of step, so its clock stops it too, and then nothing is proved
_MOST_TICKS = 10_000  # milliseconds; the built-in models need a thirtieth of it
_DIGITS = 40  # of a point that is irrational
_JOINS = {"and": "(and true {})", "or": "(or false {})", "nor": "(not (or false {}))"}


class Search:
    def __init__(self, names: Sequence[str]) -> None:
        self._limits: dict[str, int] = {}
        self._names = names
        self._context = _context(get_ident())
        self._linear = z3.SimpleSolver(ctx=self._context)
        self._flat_sides = cache(self._implied_flat_sides)
        self._terms = cache(_terms)
        self._assertion = cache(self._parsed)

    def allow(self, steps: float) -> None:
        """No one question may take more than the `steps` of the whole proof."""
        rlimit, timeout = min(_MOST_STEPS, steps * _STEPS_IN_ONE), min(_MOST_TICKS, steps / _STEPS_PER_TICK)
        self._limits = {"rlimit": int(rlimit) + 1, "timeout": int(timeout) + 1}
        self._linear.set(**self._limits)

    def point(self, *conditions: Condition) -> Point | None:
        """First each product of parameters is a positive unknown of its own. If that leaves no point, there is none."""
        relaxed = [self._assertion(condition, True) for condition in conditions]
        self._linear.push()
        try:
            point = self._solve(self._linear, [assertion for assertion, _ in relaxed])
        finally:
            self._linear.pop()
        if point is None or all(is_linear for _, is_linear in relaxed):
            return point
        solver = z3.Tactic("qfnra-nlsat", self._context).solver()
        solver.set(**self._limits)
        return self._solve(solver, [self._assertion(condition, False)[0] for condition in conditions])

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

    def _solve(self, solver: z3.Solver, assertions: list[z3.BoolRef]) -> Point | None:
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
        values = {unknown.name(): model[unknown] for unknown in model}
        return {name: _fraction(values[name]) if name in values else Fraction(1) for name in self._names}

    def _parsed(self, condition: Condition, is_relaxed: bool) -> tuple[z3.BoolRef, bool]:
        """The condition with its unknowns positive, and whether it is linear."""
        unknowns: dict[str, None] = {}

        def text(part: Condition) -> str:
            spend(8)
            if not isinstance(part, Side):
                return _JOINS[part.how].format(" ".join(map(text, part.parts)))
            terms = []
            for coefficient, factors in self._terms(part.wall):
                factors = ["*".join(factors)] if is_relaxed and factors else factors
                unknowns.update(dict.fromkeys(factors))
                terms.append(f"(* {coefficient} {' '.join(factors)})")
            return f"({'>' if part.sign > 0 else '<'} (+ {' '.join(terms)}) 0)"

        body = text(condition)
        declarations = "".join(f"(declare-const {unknown} Real)" for unknown in unknowns)
        positive = "".join(f"(> {unknown} 0)" for unknown in unknowns)
        spend(200)
        (assertion,) = z3.parse_smt2_string(f"{declarations}(assert (and {positive} {body}))", ctx=self._context)
        return assertion, unknowns.keys() <= set(self._names)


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


def _terms(wall: Wall) -> list[tuple[str, list[str]]]:
    """Each term's coefficient, which is a whole number, and its factors."""
    polynomial = wall.polynomial.above
    names = polynomial.context().names()
    return [
        (
            f"{coefficient}.0" if coefficient > 0 else f"(- {-coefficient}.0)",
            [name for name, power in zip(names, powers, strict=True) for _ in range(power)],
        )
        for powers, coefficient in polynomial.terms()
    ]


def _fraction(value: z3.ExprRef) -> Fraction:
    return Fraction((value.approx(_DIGITS) if z3.is_algebraic_value(value) else value).as_string())
