"""The constraints of one case, with the linear equations solved, and a point to start from."""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from casegen._base.errors import Undecided
from casegen._core.algebra.formula import as_ratio, free_names, substitute
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point, value_at
from casegen._core.polyhedra.curved.solver import Solver

Margins = tuple[Ratio, ...]


class FeasibleSet(NamedTuple):
    names: tuple[str, ...]
    inequalities: Margins
    equalities: Margins
    solved: Mapping[str, Ratio]
    start: Point


@lru_cache(maxsize=2000)  # a sweep over the skew meets the same constraints again and again
def feasible_set(names: tuple[str, ...], inequalities: Margins, equalities: Margins) -> FeasibleSet | None:
    """None if it is proved to be empty. Equations are solved first, as solvers stumble over repeated constraints."""
    if any(map(_is_violated, (*inequalities, *equalities, *(-equality for equality in equalities)))):
        return None
    inequalities, equalities = _without_repeats(inequalities, equalities)
    linear = next((e for e in equalities if not e.atom_names and e.is_linear), None)
    if linear is None:
        try:
            start = _start(names, inequalities, equalities)
        except Undecided:
            start = dict.fromkeys(names, Fraction(1))
        return None if start is None else FeasibleSet(names, inequalities, equalities, {}, start)
    name = max(linear.names, key=names.index)
    value = Ratio.symbol(name) - linear / linear.derivative(name)
    inequalities, equalities = _substituted(inequalities, name, value), _substituted(equalities, name, value)
    rest = feasible_set(tuple(other for other in names if other != name), (*inequalities, value), equalities)
    return rest and rest._replace(solved={**rest.solved, name: value.substitute(rest.solved)})


def _without_repeats(inequalities: Margins, equalities: Margins) -> tuple[Margins, Margins]:
    """Constant margins are dropped, and two opposite inequalities become one equation."""
    walls = dict.fromkeys(wall.primitive() for wall in inequalities if free_names(wall))
    pinched = [wall for wall in walls if -wall in walls and wall.num.leading_coefficient() > 0]
    inequalities = tuple(wall for wall in walls if -wall not in walls)
    equalities = tuple(dict.fromkeys(e.primitive() for e in (*equalities, *pinched) if free_names(e)))
    return inequalities, equalities


def _substituted(margins: Margins, name: str, value: Ratio) -> Margins:
    return tuple(as_ratio(substitute(margin, {name: value})) for margin in margins)


def _is_violated(margin: Ratio) -> bool:
    if free_names(margin):
        return False
    value = value_at(margin, {})
    return value is None or value.number < 0


def _start(names: tuple[str, ...], inequalities: Margins, equalities: Margins) -> Point | None:
    """Only the simpler constraints count: z3 can take minutes over long curved walls."""
    solver = Solver()
    simple = [m for m in (*inequalities, *equalities) if m.num.total_degree() <= 1 or len(m.num) <= 3]
    equations = [solver.positive(side, False) for e in equalities if e in simple for side in (e, -e)]
    for strict, interior in ((True, True), (False, True), (False, False)):
        walls = [solver.positive(wall, strict) for wall in inequalities if wall in simple]
        if (point := solver.example([*walls, *equations], names, interior)) is not None:
            return point
    return None
