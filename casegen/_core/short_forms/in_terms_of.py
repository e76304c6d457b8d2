"""A case table in new names, such as the field's T = max(l, h) and b = min(l, h)/T.

The definitions' own kinks cut the domain into branches. In each, some old parameters are solved for, and the cases are
carried over. Where all the branches give one formula, they become one case. Elsewhere a
case keeps the conditions of its branch, in the old names.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import ceil
from operator import or_
from random import Random

import sympy

from casegen._base import limits
from casegen._base.errors import CasegenError, NoTable, located, warn
from casegen._core.algebra.formula import UNDEFINED, Formula, as_ratio, free_names, substitute
from casegen._core.algebra.ratio import ONE, Ratio
from casegen._core.algebra.roots import with_roots_reduced
from casegen._core.algebra.values.evaluator import Point, value_at
from casegen._core.engine.engine import Derivation
from casegen._core.model.resolve import resolve_result
from casegen._core.polyhedra.boundary import point_on_wall
from casegen._core.polyhedra.cells import merged, overlay
from casegen._core.polyhedra.curved.signs import evident_sign
from casegen._core.polyhedra.equations import Bound, faces, point_on_ties
from casegen._core.polyhedra.piecewise import jointly
from casegen._core.polyhedra.region import Region, where_all_hold
from casegen._core.polyhedra.space import Space
from casegen._core.short_forms.change import NewName, Solution, read_names, solutions
from casegen._core.short_forms.equality import agrees_at_ties, are_equal
from casegen._core.table.symbolic.as_written import written
from casegen._core.table.symbolic.assembly import product
from casegen._core.table.symbolic.from_sympy import formula_of, margin_of
from casegen._core.table.symbolic.to_sympy import Converter
from casegen._core.table.system import System
from casegen._core.table.table import Case, Table, cases_at, equations_of
from casegen._core.table.tabulate import table_of
from casegen._core.table.ties.probes import is_curved, widths_in
from casegen._core.table.walls.ownership import strict_walls

Values = tuple[Formula, ...]
Outcome = tuple[int, Values]  # the position of a branch, and the values of one of its cells
_TRIES = 10  # for a point at which the formulas have values; after that, any point of the cell must do
_RELATIVE_SLACK = Fraction(1, 10**20)  # beyond the values' own errors; roots and integrals have 22 digits


@dataclass(frozen=True)
class _Branch:
    """A region in which each new name has one formula, and the parts of the old cases that lie in it."""

    region: Region
    meanings: dict[str, Ratio]
    cells: list[tuple[Region, Values]]
    walls: list[Ratio]  # those that tell it from the other branches


def table_in_terms_of(system: System, quantities: Sequence[str], texts: Sequence[str]) -> tuple[Table, Derivation]:
    """The joint table of the quantities in the new names, and its cells. It has been checked against the old one."""
    spec = system.spec
    nodes = [resolve_result(spec, quantity) for quantity in quantities]
    with located(system.place(quantities[0])), limits.timed():
        old = system.engine.derive(*nodes)
        names = _applicable(read_names(spec, texts, [*old.parameters, *quantities]), system, old)
        if not names:
            return system.table(*quantities), old
        old.deriver.open_walls.clear()
        branches = _branches(old, names)
        _require_non_negative(branches, names)
        chosen = _best_solutions(branches, old.parameters)
        strict = _strict_margins(old)
        new = _carried_over(old, strict, branches, names, chosen)
        renamed = table_of(new, list(quantities), named=False)
        converter, plain = Converter(new.parameters), system.table(*quantities)
        positive = widths_in(old) if _needs_open_ranges(plain, old) else []
        positive += _blurring_divisors(chosen, renamed)
        open_ranges = [converter.condition(each, strict=True) for each in positive]
        cases = []
        for case in renamed.cases:
            conditions = list(dict.fromkeys([*case.conditions, *open_ranges]))
            formulas = {name: _as_series(formula, converter) for name, formula in case.formulas.items()}
            cases.append(Case(case.label, conditions, formulas))
        definitions = {each.name: written(each.tree) for each in names}
        table = Table(
            list(quantities), list(old.parameters), cases, definitions=definitions, new_names=tuple(definitions)
        )
        is_equal = _is_equal(table, branches, spec.sizes_in(*nodes))
        if not (is_equal and agrees_at_ties(table, plain, _near_jumps(old, strict, branches))):
            warn("the new names are not used, as the table in them could not be confirmed", system.place(quantities[0]))
            return plain, old
    return table, new


def _needs_open_ranges(plain: Table, old: Derivation) -> bool:
    """Wall cases are left behind. And curved walls lose their divisors, so they would hold at a range of no width."""
    divisors = {name for region, _ in old.cells for wall in region.inequalities() for name in wall.denominator.names}
    is_doubtful = bool(plain._ties) or any(width.names & divisors for width in widths_in(old))
    return any(map(equations_of, plain.cases)) or (is_doubtful and is_curved(old))


def _blurring_divisors(chosen: list[Solution], table: Table) -> list[Ratio]:
    """Where l is t/r, and both of those are 0, a wall such as t <= r*h cannot tell what l was."""
    divisors = (value.denominator for solution in chosen for value in solution.values())
    names = {name for divisor in divisors if len(divisor.num) == 1 for name in free_names(divisor)}
    walls = [free_names(margin_of(condition)) for case in table.cases for condition in case.conditions]
    return [Ratio.symbol(name) for name in sorted(names) if any({name} < wall for wall in walls)]


def _applicable(names: list[NewName], system: System, old: Derivation) -> list[NewName]:
    """A name that needs a parameter which this result does not have cannot shorten it."""
    return [each for each in names if set(system.spec.parameters_in(each.node)) <= set(old.parameters)]


def _branches(old: Derivation, names: list[NewName]) -> list[_Branch]:
    """The regions in which each new name has one formula."""
    base = old.deriver.base
    found = []
    for region, meanings in merged(jointly(base, [old.deriver.value(each.node) for each in names])):
        overlaps = ((region.meet(cell), values) for cell, values in old.cells)
        cells = [(part, values) for part, values in overlaps if part is not None and part.is_real]
        for each, meaning in zip(names, meanings, strict=True):
            if cells and meaning == UNDEFINED:
                raise CasegenError("this is undefined for some values of the parameters", each.place)
        if cells:
            own = [region.as_ratio(wall) for wall in region.walls() if base.side(wall) <= 0]
            by_name = {each.name: as_ratio(meaning) for each, meaning in zip(names, meanings, strict=True)}
            found.append(_Branch(region, by_name, cells, own))
    return found


def _carried_over(
    old: Derivation, strict: set[Ratio], branches: list[_Branch], names: list[NewName], chosen: list[Solution]
) -> Derivation:
    """The cells in the new names, merged where the branches agree. Each branch has its `chosen` solution."""
    strict = {*strict, *old.open_walls, *old.deriver.open_walls}
    images = _cell_images(branches, chosen)
    everywhere = Region(Space())
    cells = _overlaid(everywhere, images, branches)
    moved = {_image(wall, solution) for wall in strict for solution in chosen} | strict
    jumps = frozenset(everywhere.as_ratio(everywhere.wall(wall)) for wall in moved if len(wall.den) == 1)
    return Derivation(merged(cells), jumps, (*(each.name for each in names), *old.parameters), old.deriver)


def _cell_images(branches: list[_Branch], chosen: list[Solution]) -> list[tuple[list[Ratio], Outcome]]:
    """The walls and the values of each old cell, in the new names."""
    is_uniform = len({frozenset(solution) for solution in chosen}) == 1
    found = []
    for index, (branch, solution) in enumerate(zip(branches, chosen, strict=True)):
        for cell, values in branch.cells:
            walls = [wall for wall in cell.inequalities() if is_uniform or wall not in branch.walls]
            images = [_image(wall, solution) for wall in (*walls, *solution.values())]
            margins = [wall for wall in images if wall != ONE]
            if not is_uniform:
                margins += branch.walls
            found.append((margins, (index, tuple(_moved(value, solution) for value in values))))
    return found


def _overlaid(
    everywhere: Region, images: list[tuple[list[Ratio], Outcome]], branches: list[_Branch]
) -> list[tuple[Region, Values]]:
    """One cell where the branches agree, and elsewhere one for each branch, within its own walls."""
    placed = [(where_all_hold(everywhere, margins), outcome) for margins, outcome in images]
    branch_regions = [where_all_hold(everywhere, branch.walls) for branch in branches]
    terms = [(region.walls(), frozenset([outcome])) for region, outcome in placed if region is not None]
    is_one_formula = len({values for _, (_, values) in images}) == 1
    cells = []
    for cell, reached in overlay(everywhere, terms, frozenset[Outcome](), or_):
        # A branch that does not reach a cell may still touch its walls, with another value there.
        is_for_all = is_one_formula or len(reached) == len(branches)
        if is_for_all and len({values for _, values in reached}) == 1:
            cells.append((cell, min(reached, key=lambda outcome: outcome[0])[1]))
            continue
        for index, values in sorted(reached, key=lambda outcome: outcome[0]):
            branch_region = branch_regions[index]
            if branch_region is not None and (part := cell.meet(branch_region)) is not None:
                cells.append((part, values))
    return cells


def _require_non_negative(branches: list[_Branch], names: list[NewName]) -> None:
    for each in names:
        try:
            signs = [cell.sign(branch.meanings[each.name]) for branch in branches for cell, _ in branch.cells]
        except NoTable:
            signs = [-1]
        if min(signs) < 0:
            cause = "this can be negative, and like a parameter a new name must not be; use abs, or add an assumption"
            raise CasegenError(cause, each.place)


def _best_solutions(branches: list[_Branch], parameters: Sequence[str]) -> list[Solution]:
    """The shortest formulas, with the same parameters removed in every branch if that can be."""
    ways = [solutions(branch.meanings, parameters) for branch in branches]

    def size(branch: _Branch, solution: Solution) -> tuple[int, int]:
        formulas = [substitute(value, solution) for _, values in branch.cells for value in values]
        left = set().union(*map(free_names, formulas)) & set(parameters)
        return len(left), len(repr(formulas))

    sizes = [{key: size(b, solution) for key, solution in way.items()} for b, way in zip(branches, ways, strict=True)]

    def total_size(removed: frozenset[str]) -> tuple[int, int]:
        names_left, lengths = zip(*(each[removed] for each in sizes), strict=True)
        return sum(names_left), sum(lengths)

    common = [key for key in ways[0] if all(key in way for way in ways)]
    if common:
        best = min(common, key=total_size)
        return [way[best] for way in ways]
    return [way[min(each, key=each.__getitem__)] for way, each in zip(ways, sizes, strict=True)]


def _moved(formula: Formula, solution: Solution) -> Formula:
    moved = substitute(formula, solution)
    return with_roots_reduced(moved) if isinstance(moved, Ratio) else moved


def _image(wall: Ratio, solution: Solution) -> Ratio:
    """The wall in the new names, without its positive factors: T - T*b is 1 - b."""
    moved = _moved(wall, solution)
    if moved == UNDEFINED or not (ratio := as_ratio(moved)) or evident_sign(ratio) > 0:
        return ONE
    number, factors = ratio.factors()
    image = ONE if number > 0 else -ONE
    for factor, exponent in factors:
        if exponent % 2:
            image *= evident_sign(factor) or factor
    return image


def _as_series(formula: sympy.Expr | None, converter: Converter) -> sympy.Expr | None:
    """A scale times a polynomial in one shape factor is written as the field does: T*(4/3 + b^2/2 - b^3/30)."""
    ratio = None if formula is None else formula_of(formula)
    if not isinstance(ratio, Ratio) or ratio.atom_names or len(ratio.num) < 2 or len(ratio.den) > 1:
        return formula
    scale = Ratio(ratio.ring, ratio.num.term_content(), ratio.den)
    series = ratio / scale
    if len(series.names) != 1 or not scale.names or scale.names & series.names:
        return formula
    return product([converter.expression(scale), converter.spelled_out(series)])


def _strict_margins(old: Derivation) -> set[Ratio]:
    pairs = zip(old.cells, strict_walls(old), strict=True)
    return {region.as_ratio(wall) for (region, _), walls in pairs for wall in walls}


def _near_jumps(old: Derivation, strict: set[Ratio], branches: list[_Branch]) -> list[Point]:
    """If the value may jump: a point on each wall, and one wherever a part of a case meets a `strict` one."""
    if not strict:
        return []
    whole = old.deriver.spec.sizes_in(*old.nodes)
    on_walls = (point_on_wall(region, wall, old.parameters) for region, _ in old.cells for wall in region.walls())
    points: list[Point] = []
    for point in filter(None, on_walls):
        points.append({**point, **{name: Fraction(ceil(point[name])) for name in whole}})
    parts = [part for branch in branches for part, _ in branch.cells]
    for jump in sorted(strict, key=repr):
        for part in parts:
            bounds = [Bound(margin, is_strict=False) for margin in (jump, -jump, *part.inequalities())]
            for face in faces(bounds, {}, whole):
                if (found := point_on_ties(face.region, face.tied, old.parameters, whole, Random(0))) is not None:
                    points.append(found)
    return points


def _is_equal(table: Table, branches: list[_Branch], whole: Sequence[str]) -> bool:
    """At a point in each part of each old case, one new case holds, and its formula is the old one."""
    for branch in branches:
        for cell, values in branch.cells:
            point = _point_with_a_value(cell, values, table.parameters, whole)
            named = {name: value_at(meaning, point) for name, meaning in branch.meanings.items()}
            point = {**point, **{name: value.number for name, value in named.items() if value is not None}}
            cases = cases_at(table, point)
            formulas = cases[0].formulas.values() if len(cases) == 1 else ()
            found = [UNDEFINED if f is None else substitute(formula_of(f), branch.meanings) for f in formulas]
            if not found or not all(_agree(*pair, point) for pair in zip(found, values, strict=True)):
                return False
    return True


def _point_with_a_value(cell: Region, values: Values, parameters: list[str], whole: Sequence[str]) -> Point:
    """If one is found. Sizes are whole, and an event may hold no slot at some points of a case."""
    random = Random(0)
    for _ in range(_TRIES):
        point = point_on_ties(cell, {}, parameters, whole, random)
        if point is not None and all(value == UNDEFINED or value_at(value, point) for value in values):
            return point
    return cell.point(parameters, random)


def _agree(first: Formula, second: Formula, point: Point) -> bool:
    """Equal roots and sums may be written in different ways, and then their values must tell."""
    if are_equal(first, second):
        return True
    one, other = (value_at(formula, point) for formula in (first, second))
    if one is None or other is None:
        return False
    return abs(one.number - other.number) <= one.error + other.error + abs(one.number) * _RELATIVE_SLACK
