"""The kernel reads a file's cases as they stand. For the checks at points, they become a Table like the engine's."""

from dataclasses import replace

import sympy

from casegen._base import limits, work
from casegen._base.errors import NoTable
from casegen._core.algebra.formula import UNDEFINED as NO_VALUE
from casegen._core.algebra.formula import as_ratio, fold
from casegen._core.kernel.proof import PrintedCase
from casegen._core.model.resolve import resolve_result
from casegen._core.polyhedra.cells import uncovered
from casegen._core.syntax.operations import SMOOTH
from casegen._core.syntax.tree import Node, apply, subtract
from casegen._core.table.symbolic.to_sympy import Converter
from casegen._core.table.system import System
from casegen._core.table.table import Case, Table, equations_of, regions_of
from casegen._core.verify.structure import assumed_parts
from casegen._core.verify.subject import GEOMETRY_STEPS, KINKS, Subject
from casegen._core.verify.table_files.expressions import UNDEFINED, within_limits
from casegen._core.verify.table_files.reading import ReadTable

_PLAIN = {"num", "name", "add", "neg", "mul", "div", "pow", *SMOOTH}


def subject_of(system: System, read: ReadTable) -> Subject:
    system, quantity = system.assuming_all_of(read.joint), read.quantity
    spec, result = system.spec, resolve_result(system.spec, quantity)
    nodes = [node for case in read.cases for node in (*case.conditions, case.formula) if node is not None]
    parameters = list(spec.parameters_in(result, *nodes))
    converter = Converter(list(spec.parameters))
    converter.limit_search(0)  # nobody reads these formulas

    def formulas(node: Node | None) -> dict[str, sympy.Expr | None]:
        return {quantity: None if node is None else converter.formula(fold(node))}

    def wall(condition: Node) -> sympy.Rel:
        return converter.condition(as_ratio(fold(subtract(*reversed(condition.args)))), strict=condition.op == "lt")

    with limits.timed():
        parts = assumed_parts(system, result, parameters)
        if _shows_its_walls(read.cases):
            cases = [Case(case.label, list(map(wall, case.conditions)), formulas(case.formula)) for case in read.cases]
            table = Table([quantity], parameters, _within(cases, parts), _sizes=spec.sizes_in(result))
        else:
            label = " to ".join(dict.fromkeys([read.cases[0].label, read.cases[-1].label]))
            whole = formulas(_as_one_formula(read.cases))
            table = Table([quantity], parameters, [Case(label, part, whole) for part in parts], form="single")
    return Subject(system, table, printed=read.cases)


def _shows_its_walls(cases: list[PrintedCase]) -> bool:
    """Otherwise it is treated as one formula for all cases, and the engine's table shows where to try it."""
    if len(cases) == 1 and cases[0].formula and any(part.op in KINKS for part in cases[0].formula.walk()):
        return False
    return all(_is_a_wall(condition) for case in cases for condition in case.conditions)


def _is_a_wall(condition: Node) -> bool:
    """Whether it is an inequality with no kink and no pole, and not a matter of numbers alone."""
    if condition.op not in ("le", "lt") or any(part.op not in _PLAIN for arg in condition.args for part in arg.walk()):
        return False
    margin = fold(subtract(*condition.args))
    if margin == NO_VALUE:
        return False
    return bool(as_ratio(margin).names) and all(part > 0 for part in as_ratio(margin).den.coeffs())


def _as_one_formula(cases: list[PrintedCase]) -> Node:
    tree = UNDEFINED
    for case in reversed(cases):
        formula = case.formula or UNDEFINED
        tree = apply("if", apply("and", *case.conditions), formula, tree) if case.conditions else formula
    return within_limits(tree)


def _within(cases: list[Case], parts: list[list[sympy.Rel]]) -> list[Case]:
    """A case need not repeat the assumptions, and says nothing outside them."""
    found = []
    for case in cases:
        pieces = [[*case.conditions, *(wall for wall in part if wall not in case.conditions)] for part in parts]
        try:
            with work.at_most(GEOMETRY_STEPS):
                whole, *regions = regions_of([case.conditions, *pieces])
                is_inside = whole is not None and not uncovered(whole, list(filter(None, regions)))
        except NoTable:
            is_inside = True
        if is_inside or equations_of(case):
            found.append(case)
        else:
            clipped = (replace(case, conditions=piece) for piece in pieces)
            found += [part for part, region in zip(clipped, regions, strict=True) if region or equations_of(part)]
    return found or cases
