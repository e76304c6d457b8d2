"""Whether a changed table differs from the right one: by a plain seeded search, and then exactly, by z3.

Nothing here comes from casegen._core.verify, so a point that verification never tries can still be a witness.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import chain
from random import Random
from typing import Any

import sympy
import z3

from casegen._core.algebra.values.evaluator import Point, Value, value_at
from casegen._core.model.resolve import resolve_result
from casegen._core.table.symbolic.as_written import written
from casegen._core.table.symbolic.from_sympy import formula_of, is_strict, margin_of
from casegen._core.table.system import System
from casegen._core.table.table import Case, Table, case_value, cases_at, holds

VISIBLE = Fraction(1, 10**12)  # the least relative change in an irrational value that makes a witness
_STEPS_TO_A_CASE = 1500  # of a random walk; the crane's thinnest cases take some hundreds
_STARTS = 12  # points in each changed case, from which its walls are approached
_HALVINGS = 40  # end 1e-12 from a wall, well within the least move of one, which is 1e-6
_SOLVER_STEPS = 2_000_000  # z3 counts these, so its answer does not depend on the machine
_SOLVER_SECONDS = 2  # it does not count every kind of step


@dataclass(frozen=True)
class Right:
    """A `table` of one quantity, as the `system` derived it."""

    system: System
    table: Table

    @property
    def quantity(self) -> str:
        return self.table.quantities[0]

    @cached_property
    def sizes(self) -> list[sympy.Expr]:
        """The expressions that must be whole numbers."""
        spec = self.system.spec
        nodes = spec.whole_numbers(resolve_result(spec, self.quantity))
        return [written(node) for node in nodes if node.leaves("name") and not node.random]

    @cached_property
    def whole_names(self) -> set[str]:
        return {symbol.name for size in self.sizes for symbol in size.free_symbols}

    def has_value(self, point: Point) -> bool:
        node = resolve_result(self.system.spec, self.quantity)
        return self.system.engine.evaluate_as_written(node, point) is not None

    def has_whole_sizes(self, point: Point) -> bool:
        values = (value_at(formula_of(size), point) for size in self.sizes)
        return all(value is not None and value.number.denominator == 1 for value in values)


def is_witness(right: Right, mutant: Table, point: Point) -> bool:
    """Whether the mutant gives an answer that the right table does not, or lacks one that a table must have.

    A table need not have a value where a parameter is zero, nor a limit where the model itself has no value.
    """
    if not right.has_whole_sizes(point):
        return False
    before, after = cases_at(right.table, point), cases_at(mutant, point)
    if before == after or _is_rounded_onto_a_wall([*before, *after], point):
        return False
    if not before or not after:
        return bool(after) or all(point.values())
    if _is_undefined(before) != _is_undefined(after):
        return _is_undefined(before) or right.has_value(point)
    old, new = ([case_value(case, right.quantity, point) for case in cases] for cases in (before, after))
    wanted = next(filter(None, old), None)  # at a pole the value is a limit, which is not compared
    return wanted is not None and any(_differ(wanted, value) for value in filter(None, new))


def _is_rounded_onto_a_wall(cases: list[Case], point: Point) -> bool:
    """No rational point is on a wall such as 2*a = pi, though ball arithmetic may not tell it from one that is."""
    margins = (value_at(margin_of(wall), point) for case in cases for wall in case.conditions)
    return any(margin and not margin.exact and abs(margin.number) <= margin.error for margin in margins)


def _is_undefined(cases: list[Case]) -> bool:
    return all(None in case.formulas.values() for case in cases)


def _differ(first: Value, second: Value) -> bool:
    if first.exact and second.exact:
        return first.number != second.number
    size = max(abs(first.number), abs(second.number))
    return abs(first.number - second.number) > VISIBLE * size + first.error + second.error


# ---- The search ----


def search(right: Right, mutant: Table, random: Random) -> Point | None:
    """A witness inside a case that only one of the tables has, or on or beside one of its walls."""
    old = [case for case in right.table.cases if case not in mutant.cases]
    new = [case for case in mutant.cases if case not in right.table.cases]
    for case in (*old[:2], *new[:2]):  # a wall may run through many cases, and one on each side shows it
        others = new if case in old else old
        shared = {wall for other in others if other.label == case.label for wall in other.conditions}
        walls = [wall for wall in case.conditions if wall not in shared]
        for start in points_in(right, case, _STARTS, random):
            near_walls = (point for wall in walls for point in _around(right, wall, start))
            for point in chain([start], near_walls):
                if is_witness(right, mutant, point):
                    return point
    return None


def points_in(right: Right, case: Case, count: int, random: Random) -> Iterator[Point]:
    """Up to `count` points, by a walk that changes one parameter at a time and never meets fewer conditions."""

    def met(point: Point) -> int:
        return sum(holds([wall], point) for wall in case.conditions) + right.has_whole_sizes(point)

    names, wanted = right.table.parameters, len(case.conditions) + 1
    point = {name: _changed(right, name, Fraction(1), random) for name in names}
    score, steps_inside = met(point), 0
    for _ in range(_STEPS_TO_A_CASE if names else 0):
        name = random.choice(names)
        trial = {**point, name: _changed(right, name, point[name], random)}
        if (trial_score := met(trial)) >= score:
            point, score = trial, trial_score
        steps_inside += score == wanted
        if steps_inside > 2 * len(names):  # by now most parameters have moved
            yield point
            count, steps_inside = count - 1, 0
        if not count:
            return
    if not names and score == wanted:
        yield point


def _changed(right: Right, name: str, value: Fraction, random: Random) -> Fraction:
    """A new value: near the old one, a small round number that may make a tie, or of any size."""
    near = float(value) * 2 ** random.uniform(-0.5, 0.5)
    number = random.choice([near, near, random.randint(1, 8) / 2, 10 ** random.uniform(-1.5, 1.5)])
    return Fraction(round(number)) if name in right.whole_names else Fraction(f"{number:.6g}")


def _around(right: Right, wall: sympy.Rel, start: Point) -> Iterator[Point]:
    """Points on both sides of a wall, and on it if it is straight, along each parameter that leads there."""
    for name in sorted(symbol.name for symbol in wall.free_symbols if symbol.name in start):

        def at(value: Fraction, name: str = name) -> Point:
            return {**start, name: value}

        inside = start[name]
        beyond = (value for value in (Fraction(0), 1000 * (inside + 1)) if not holds([wall], at(value)))
        for outside in beyond:
            near = inside
            for _ in range(_HALVINGS):
                middle = (near + outside) / 2
                near, outside = (middle, outside) if holds([wall], at(middle)) else (near, middle)
            values = [near, outside]
            first, second = (value_at(margin_of(wall), at(value)) for value in values)
            if first and second and first.number != second.number:
                values.append(near + (outside - near) * first.number / (first.number - second.number))
            if name in right.whole_names:
                values = [Fraction(max(round(near) + step, 0)) for step in (-1, 0, 1)]
            yield from map(at, values)


# ---- The exact decision ----


def decide(right: Right, mutant: Table) -> bool | None:
    """Whether the two tables give the same answer at every point. None if z3 cannot tell."""
    terms = _Terms()
    covered = [z3.Or([terms.holds(case) for case in table.cases]) for table in (right.table, mutant)]
    valued = [
        z3.Or([terms.holds(case) for case in table.cases if not _is_undefined([case])])
        for table in (right.table, mutant)
    ]
    questions = [z3.Xor(*covered), z3.Xor(*valued)]
    for new in (case for case in mutant.cases if case not in right.table.cases):
        for old in right.table.cases:
            first, second = new.formulas[right.quantity], old.formulas[right.quantity]
            if first is not None and second is not None and first != second:
                questions.append(z3.And(terms.holds(new), terms.holds(old), terms.differ(first, second)))
    sizes = [z3.IsInt(terms.of(size)) for size in right.sizes]
    symbols = {name: terms.of(sympy.Symbol(name)) for name in right.table.parameters}
    verdict: bool | None = True
    for question in questions:
        facts = [question, *terms.facts, *(symbol >= 0 for symbol in symbols.values())]
        # What is impossible for all real sizes is so for whole ones, and z3 is far better at reals.
        answer, point = _solve(facts, symbols)
        if answer != z3.unsat and sizes:
            answer, point = _solve([*facts, *sizes], symbols)
        if point is not None and is_witness(right, mutant, point):
            return False
        if answer != z3.unsat:
            verdict = None
    return verdict


def _solve(facts: Sequence[Any], symbols: dict[str, Any]) -> tuple[Any, Point | None]:
    solver = z3.Solver()
    solver.set("rlimit", _SOLVER_STEPS, "timeout", 1000 * _SOLVER_SECONDS)
    solver.add(*facts)
    if (answer := solver.check()) != z3.sat:
        return answer, None
    values = {name: solver.model().eval(symbol, model_completion=True) for name, symbol in symbols.items()}
    rounded = {name: value.approx(30) if z3.is_algebraic_value(value) else value for name, value in values.items()}
    return answer, {name: value.as_fraction() for name, value in rounded.items()}


class _Terms:
    """Formulas for z3. A part that is not algebraic may take any value, so an "impossible" still holds for it."""

    def __init__(self) -> None:
        self.facts: list[Any] = []
        self._known: dict[sympy.Basic, Any] = {}

    def holds(self, case: Case) -> Any:
        return z3.And([self._is_met(wall) for wall in case.conditions])

    def _is_met(self, wall: sympy.Rel) -> Any:
        small, large = self.of(wall.lts), self.of(wall.gts)
        return z3.And(small < large if is_strict(wall) else small <= large, *self._has_value(wall))

    def differ(self, first: sympy.Expr, second: sympy.Expr) -> Any:
        return z3.And(self.of(first) != self.of(second), *self._has_value(first), *self._has_value(second))

    def _has_value(self, expression: sympy.Basic) -> Iterator[Any]:
        if expression.is_Pow and expression.exp.is_Rational:
            if expression.exp < 0:
                yield self.of(expression.base) != 0
            if not expression.exp.is_Integer:
                yield self.of(expression.base) >= 0
        if expression.is_Add or expression.is_Mul or expression.is_Pow or expression.is_Relational:
            for part in expression.args:
                yield from self._has_value(part)

    def of(self, expression: sympy.Basic) -> Any:
        if expression not in self._known:
            self._known[expression] = self._new(expression)
        return self._known[expression]

    def _new(self, expression: sympy.Basic) -> Any:
        if expression.is_Rational:
            return z3.RealVal(str(expression))
        if expression.is_Add or expression.is_Mul:
            return (z3.Sum if expression.is_Add else z3.Product)([self.of(part) for part in expression.args])
        if not (expression.is_Pow and expression.exp.is_Rational):
            return z3.FreshReal()
        base, exponent = self.of(expression.base), expression.exp
        if exponent.p == 1 and exponent.q > 1:
            root = z3.FreshReal()
            self.facts.append(z3.Implies(base >= 0, z3.And(root >= 0, z3.Product([root] * exponent.q) == base)))
            return root
        if exponent.q > 1:
            base = self.of(sympy.Pow(expression.base, sympy.Rational(1, exponent.q), evaluate=False))
        power = z3.Product([z3.RealVal(1), *[base] * abs(exponent.p)])
        return power if exponent >= 0 else 1 / power
