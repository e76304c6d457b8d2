"""The whole of what `optimize`, `design` and `table` are asked, put to the searches."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from casegen._base.errors import CasegenError
from casegen._core.algebra.values.evaluator import Point
from casegen._core.syntax.tree import apply
from casegen._core.table.system import System
from casegen._optimize.problem import Best, Problem, Solution
from casegen._optimize.racks.cycles import Cycle, Rack, cycle_of, rack_of
from casegen._optimize.racks.design import Optimal, optimal_racks, settings_of, whole_count
from casegen._optimize.racks.machines import NEEDS_SIZE_AND_SPEED, Machine, Side, fitted, one_each
from casegen._optimize.racks.pallets import buildable
from casegen._optimize.solve import solve
from casegen._optimize.whole_numbers.search import solve_whole


def best_design(
    system: System, problem: Problem, maximize: bool, machine: Machine, pallets: object
) -> tuple[Problem, Solution, Cycle | None]:
    """The problem as it was solved, and its solution. With a machine there is a Cycle, which for pallets is a Rack."""
    if maximize and pallets is not None:
        raise CasegenError("a number of pallets goes with a time to minimise")
    problem, sides = fitted(system.spec, problem, machine)
    if pallets is None:
        minimised = replace(problem, objective=apply("neg", problem.objective)) if maximize else problem
        solution = solve_whole(system, minimised) if problem.integer else solve(system, minimised, each_case=True)
        best = solution.best
        if maximize or not (sides or machine.handling):
            return problem, solution, None
    else:
        sides = sides or [Side(name, None, Fraction(1), None, None) for name in problem.integer]
        solution, best = buildable(system, problem, whole_count(pallets, "pallets"), sides)
    cycle = cycle_of(system.spec, problem.quantity, best.value, machine.handling, sides, best.point)
    is_rack = pallets is not None or (sides and all(side.name in problem.integer for side in sides))
    return problem, solution, rack_of(cycle, sides, best.point) if is_rack else cycle


def best_racks_for(
    system: System,
    given: Point,
    places: tuple[int, int],
    sizes: tuple[Mapping[str, object], Mapping[str, object]],
    skew: Fraction | None,
    machine: Machine,
) -> tuple[Optimal, list[Rack]]:
    """A built-in system's racks between the least and the most `sizes`, and for a machine the same in metres."""
    settings = settings_of(system.spec.name)
    if not machine.sides:
        return optimal_racks(system, given, places, *sizes, skew), []
    if not (machine.sizes and machine.speeds):
        raise CasegenError(NEEDS_SIZE_AND_SPEED)
    steps = settings["slot_times"][: len(machine.speeds)]
    if not 2 <= len(machine.speeds) == len(steps) or given.keys() & set(steps):
        raise CasegenError(f"slot sizes and speeds stand for {', '.join(settings['slot_times'])}, in that order")
    names = list(settings["sizes"])[: len(steps)]
    figures = zip(names, machine.sizes, machine.speeds, one_each(machine.accelerations, names), strict=True)
    sides = [Side(name, size, Fraction(1), speed, acceleration) for name, size, speed, acceleration in figures]
    point = {**given, **{step: size / v for step, size, v in zip(steps, machine.sizes, machine.speeds, strict=True)}}
    ramps = {}  # the seconds to reach top speed
    for step, side in zip(steps, sides, strict=True):
        if side.acceleration and side.speed:
            ramps[step] = side.speed / side.acceleration
    for step, default in settings.get("defaults", {}).items():  # a side that is like another accelerates like it
        if step not in point and default in ramps:
            ramps[step] = ramps[default]
    found = optimal_racks(system, point, places, *sizes, skew, ramps)
    quantity = settings["quantity"] if skew is None else "the cycle time"
    shown = [*sides[:2], *(Side(name, None, Fraction(1), None, None) for name in list(settings["sizes"])[2:])]
    racks = []
    for rack in found.racks:
        counts = {name: Fraction(count) for name, count in rack.items()}
        cycle = cycle_of(system.spec, quantity, found.minimum, machine.handling, shown, counts)
        racks.append(rack_of(cycle, shown, counts))
    return found, racks


def optima_along(system: System, problem: Problem, settings: Iterable[Point]) -> Iterator[Best]:
    """The optimum at each setting of the other parameters."""
    has_table = True
    for setting in settings:
        here = replace(problem, fixed={**problem.fixed, **setting})
        if problem.integer:
            yield solve_whole(system, here).best
        else:
            solution = solve(system, here, prove=False, has_table=has_table)
            has_table = bool(solution.cases)
            yield solution.best
