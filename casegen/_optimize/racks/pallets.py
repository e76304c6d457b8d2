"""From a number of pallets and an ABC curve to a rack of whole slots."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import ceil, prod
from typing import Any

from casegen._base.errors import CasegenError, LimitError, shortened
from casegen._core.model.spec import Spec
from casegen._core.syntax.tree import apply, name, number, subtract
from casegen._core.table.system import System
from casegen._core.table.values import read_number
from casegen._optimize.evaluation import RememberedValues
from casegen._optimize.problem import Best, Constraint, Problem, Solution
from casegen._optimize.racks.design import TYPED_LENGTH
from casegen._optimize.racks.machines import NEEDS_SIZE_AND_SPEED, Side
from casegen._optimize.solve import solve
from casegen._optimize.whole_numbers.search import solve_whole

_REACH = 2  # slots on either side of the continuous optimum
_FINALISTS = 3  # racks whose zones are optimised anew, which takes a search for each
_SKEW_DENOMINATOR = 10**18  # keeps more digits than a float has, and the fraction short


def skew_of(curve: str) -> Fraction:
    """The s with 0.2^s = 0.8, for the ABC curve 20/80.

    >>> round(float(skew_of("20/80")), 3)
    0.139
    """
    match = re.fullmatch(r"\s*([0-9.]{1,9})\s*%?\s*[-/:]\s*([0-9.]{1,9})\s*%?\s*", str(curve))
    items, demand = (read_number(part).number for part in match.groups()) if match else (0, 0)
    if not 0 < items <= demand < 100:
        wanted = "20/80: 20% of the items, and the larger share of the demand that they make"
        raise CasegenError(f"'{shortened(str(curve), TYPED_LENGTH)}' is not an ABC curve such as {wanted}")
    return read_number(f"log({demand}/100)/log({items}/100)").number.limit_denominator(_SKEW_DENOMINATOR)


def with_curve(spec: Spec, values: Mapping[Any, Any], abc: str | None) -> Mapping[Any, Any]:
    """The values, with the skew of the ABC curve for the parameter that the model uses as one."""
    if abc is None:
        return values
    parts = (part for node in spec.quantities.values() for part in node.walk())
    policies = (part for part in parts if part.op in ("turnover", "classes", "demand"))
    skews = {part.args[1].value for part in policies if part.args[1].op == "name"} or {"s"} & spec.parameters.keys()
    if len(skews) != 1:
        raise CasegenError("the model has no one skew parameter for an ABC curve to set", spec.origin)
    if skews & values.keys():
        raise CasegenError(f"give either an ABC curve or {min(skews)}, not both")
    return {**values, min(skews): skew_of(abc)}


def buildable(system: System, problem: Problem, pallets: int, sides: Sequence[Side]) -> tuple[Solution, Best]:
    """The optimum with room for the pallets, and the best rack of whole slots.

    If the sides are counts, those are one and the same. Otherwise the rack is sought near the optimum.
    """
    steps = {side.name: side.per_slot for side in sides if side.per_slot}
    if not sides or len(steps) < len(sides):
        raise CasegenError(NEEDS_SIZE_AND_SPEED)
    room = subtract(apply("mul", *map(name, steps)), number(pallets * prod(steps.values())))
    if problem.integer:
        if not steps.keys() <= set(problem.integer):
            raise CasegenError("with a number of pallets, either all the sides are whole numbers or nothing is")
        solution = solve_whole(system, replace(problem, constraints=(*problem.constraints, Constraint(room))))
        return solution, solution.best
    exactly_full = (*problem.constraints, Constraint(room, is_equality=True))
    solution = solve(system, replace(problem, constraints=exactly_full), each_case=True)
    return solution, _best_near(system, problem, solution, steps, pallets)


def _best_near(system: System, problem: Problem, optimum: Solution, steps: dict[str, Fraction], pallets: int) -> Best:
    """The racks are ranked with the zones of the optimum, and the first few get zones of their own."""
    zones = {other: value for other, value in optimum.best.point.items() if other not in steps}
    values = RememberedValues(system, problem)

    def as_zoned(sides: dict[str, Fraction], rough: bool = True) -> Best | None:
        point = sides | zones
        value = values.objective(point, rough) if values.is_feasible(point) else None
        return None if value is None else Best("", value, point)

    def rezoned(sides: dict[str, Fraction]) -> Best | None:
        inner = replace(problem, over=tuple(zones), fixed={**problem.fixed, **sides})
        try:
            best = solve(system, inner, prove=False, has_table=bool(optimum.cases)).best
        except LimitError:
            raise
        except CasegenError:
            return None
        return replace(best, point={**sides, **best.point})

    def ranked(found: Iterable[Best | None]) -> list[Best]:
        return sorted(filter(None, found), key=lambda best: best.value)

    counts = {side: optimum.best.point[side] / step for side, step in steps.items()}
    nearby = [{side: count * steps[side] for side, count in rack.items()} for rack in _racks_near(counts, pallets)]
    leaders = ranked(map(as_zoned, nearby))[:_FINALISTS]
    finalists = [{side: best.point[side] for side in steps} for best in leaders]
    if zones:
        found = ranked(map(rezoned, finalists or nearby))
    else:
        found = ranked(as_zoned(sides, rough=False) for sides in finalists)
    if not found:
        raise CasegenError("no rack of whole slots near the optimum meets the constraints")
    return found[0]


def _racks_near(counts: dict[str, Fraction], pallets: int) -> Iterator[dict[str, int]]:
    """Round all the sides but one, and make that one just long enough."""
    seen = set()
    for last in counts:
        others = [side for side in counts if side != last]
        ranges = [range(max(round(counts[side]) - _REACH, 1), round(counts[side]) + _REACH + 2) for side in others]
        for chosen in product(*ranges):
            rack = dict(zip(others, chosen, strict=True)) | {last: ceil(Fraction(pallets, prod(chosen)))}
            if (key := tuple(rack[side] for side in counts)) not in seen:
                seen.add(key)
                yield dict(zip(counts, key, strict=True))
