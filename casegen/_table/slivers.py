"""Where ranges have no width, curved conditions may hold on a sliver in which their formula means nothing.

So does 2*sqrt(L) <= L at L = 0, although its case starts at L = 4. Such a case is told that a width is positive.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from math import ceil
from random import Random

from casegen._algebra.balls import Value
from casegen._algebra.formula import UNDEFINED, as_ratio, fold, substitute
from casegen._algebra.numeric import Point, value_at
from casegen._algebra.ratio import ZERO, Ratio
from casegen._base.errors import NoTable
from casegen._engine.engine import Derivation, Engine
from casegen._geometry.equations import Tied, also_tied
from casegen._geometry.region import regions_within
from casegen._geometry.relaxation import is_algebraic
from casegen._geometry.signs import evident_sign
from casegen._syntax.tree import subtract
from casegen._table.from_sympy import formula_of, is_strict, margin_of
from casegen._table.ownership import are_alike
from casegen._table.table import Case, Table, equations_of
from casegen._table.tabulate import converter_for

_MOST_WIDTHS = 3  # that are zero together


def is_curved(derivation: Derivation) -> bool:
    """The times of moves are flat coordinates, but no point of their corners is known."""
    has_moves = any(part.op == "move" for node in derivation.nodes for part in node.walk())
    return has_moves or not all(region.is_polyhedral for region, _ in derivation.cells)


def widths_in(derivation: Derivation) -> list[Ratio]:
    ranges = (v for v in derivation.deriver.spec.variables_in(*derivation.nodes) if not v.discrete and not v.earlier)
    widths = (variable.mean or subtract(*reversed(variable.bounds)) for variable in ranges)
    return [width for width in dict.fromkeys(as_ratio(fold(each)) for each in widths) if width.names]


def is_wrong(value: Value | None, truth: Value | None) -> bool:
    return value is not None and truth is not None and not are_alike(value.number, truth.number)


def without_slivers(engine: Engine, derivation: Derivation, table: Table, tied: Tied) -> Table:
    """`table` is that of the derivation, with the `tied` parameters put in."""
    if not is_curved(derivation):
        return table
    widths = [width for width in widths_in(derivation) if width.is_symbol and not width.names & tied.keys()]
    groups = [set(group) for size in range(1, _MOST_WIDTHS + 1) for group in combinations(widths, size)]
    converter, cases = converter_for(derivation), []
    for case in table.cases:
        excluded: list[set[Ratio]] = []
        for group in () if equations_of(case) else groups:
            is_open = not any(smaller <= group for smaller in excluded)
            if is_open and _is_a_sliver(engine, derivation, case, group, tied):
                excluded.append(group)
        more = [converter.condition(sum(group, ZERO), strict=True) for group in excluded]
        cases.append(replace(case, conditions=[*case.conditions, *more]) if more else case)
    return replace(table, cases=cases)


def _is_a_sliver(engine: Engine, derivation: Derivation, case: Case, widths: set[Ratio], tied: Tied) -> bool:
    """Whether the case holds somewhere with these widths at zero, and is wrong there."""
    zeros = {name: ZERO for width in widths for name in width.names}
    formulas = [UNDEFINED if f is None else substitute(formula_of(f), zeros) for f in case.formulas.values()]
    further = also_tied(tied, zeros)
    if further is None or all(formula == UNDEFINED for formula in formulas):
        return False
    whole = engine.spec.sizes_in(*derivation.nodes)
    for found in _doubtful_points(case, zeros, [name for name in derivation.parameters if name not in further]):
        point = {name: Fraction(ceil(value)) if name in whole else value for name, value in found.items()}
        values = {name: value_at(formula, point) for name, formula in further.items()}
        point |= {name: value.number for name, value in values.items() if value}
        for formula, node in zip(formulas, derivation.nodes, strict=True) if all(values.values()) else ():
            if is_wrong(value_at(formula, point), engine.evaluate_as_written(node, point)):
                return True
    return False


def _doubtful_points(case: Case, zeros: Tied, free: list[str]) -> Iterator[Point]:
    """Points of the case with these zeros, if it has lost one of its walls there, or all its room."""
    margins = [substitute(margin_of(condition), zeros) for condition in case.conditions]
    if UNDEFINED in margins:
        return
    walls = list(zip(map(as_ratio, margins), map(is_strict, case.conditions), strict=True))
    left = [wall for wall, _ in walls if wall]
    if any(_is_ruled_out(wall, strict) for wall, strict in walls):
        return
    with suppress(NoTable):
        if (region := regions_within([left])[0]) is not None:
            yield from [region.point(free, Random(0))] if len(left) < len(walls) else []
        elif is_algebraic(left):
            from casegen._geometry.solver import generic_point_on  # z3 is rarely needed

            yield from filter(None, [generic_point_on(left, free)])


def _is_ruled_out(wall: Ratio, is_open: bool) -> bool:
    """Only a threshold, which stands alone, is worth thinking of as zero: a speed is not."""
    if not wall:
        return is_open
    return evident_sign(wall) < 0 and (is_open or not wall.is_linear or not all(t.names for _, t in wall.terms()))
