"""The engine's cells as case tables and as orderings of the critical times."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from math import prod
from typing import Any

import sympy

from casegen._base import limits
from casegen._base.errors import Undecided
from casegen._core.algebra.formula import as_ratio, atoms_of, free_names, parts
from casegen._core.algebra.ratio import ONE, Ratio
from casegen._core.engine.domain import domain_of
from casegen._core.engine.engine import Derivation
from casegen._core.engine.laws.slicing import TIME, Interval
from casegen._core.model.spec import Spec
from casegen._core.polyhedra.curved.relaxation import is_algebraic
from casegen._core.polyhedra.curved.signs import evident_sign, sign_factors
from casegen._core.polyhedra.region import Region, Wall, flipped
from casegen._core.table.labels import labelled
from casegen._core.table.symbolic.to_sympy import Converter
from casegen._core.table.symbolic.wall_powers import shortest_sums, suits_wall_powers
from casegen._core.table.table import Case, Table
from casegen._core.table.walls.ownership import open_walls_of, strict_walls


@dataclass(frozen=True)
class Stretch:
    """Between two critical times, P(T <= t) and its derivative are these polynomials."""

    start: sympy.Expr
    end: sympy.Expr
    cdf: sympy.Expr
    pdf: sympy.Expr


@dataclass(frozen=True)
class Ordering:
    """A region in which the critical `times` come in one order.

    It has a `label` and SymPy `conditions`. Between each two times is one of the `stretches`, whose `cdf` and `pdf`
    are functions of the symbol `time`.

    >>> import casegen
    >>> ordering = casegen.load("unit-load").critical_times("one_way").orderings[0]
    >>> ordering.times, ordering.stretches[0].cdf
    ([0, h, l], tau**2/(h*l))
    """

    label: str
    conditions: list[sympy.Rel]
    times: list[sympy.Expr]
    stretches: list[Stretch]
    time: sympy.Symbol


def table_of(derivation: Derivation, quantities: list[str], named: bool = True) -> Table:
    """If the cases are `named`, a names file beside the model gives them a paper's labels."""
    converter = converter_for(derivation)
    regions = [region for region, _ in derivation.cells]
    columns = zip(*(values for _, values in derivation.cells), strict=True)
    formulas = [_formulas(regions, column, converter) for column in columns]
    cases = []
    for label, conditions, index in _rows(derivation, quantities if named else [], converter):
        own = {name: column[index] for name, column in zip(quantities, formulas, strict=True)}
        cases.append(Case(label, conditions, own))
    spec = derivation.deriver.spec
    sizes = spec.sizes_in(*derivation.nodes)
    return Table(quantities, list(derivation.parameters), cases, _sizes=sizes)


def _formulas(regions: list[Region], values: Sequence[Any], converter: Converter) -> list[sympy.Expr | None]:
    if suits_wall_powers(regions, values):
        return [converter.total(terms) for terms in shortest_sums(regions, values, converter)]
    formulas = []
    for region, value in zip(regions, values, strict=True):
        limits.check_time()
        converter.look_from(region.centre())
        formulas.append(converter.formula(value))
    return formulas


def orderings_of(derivation: Derivation, quantity: str) -> list[Ordering]:
    """The orderings of the critical times of `quantity`, labelled as cases are."""
    intervals: list[Interval] = [interval for _, (found,) in derivation.cells for interval in found]
    converter = converter_for(derivation, [Ratio.symbol(TIME) - interval.start for interval in intervals])
    convert = converter.expression
    orderings = []
    for label, conditions, index in _rows(derivation, [quantity], converter):
        region, (found,) = derivation.cells[index]
        converter.look_from(region.centre())
        times = [sympy.expand(convert(interval.start)) for interval in found]
        stretches = [
            Stretch(start, end, convert(interval.cdf), convert(interval.cdf.derivative(TIME)))
            for start, end, interval in zip(times, times[1:], found, strict=False)
        ]
        orderings.append(Ordering(label, conditions, times, stretches, converter.time))
    return orderings


def assumed_conditions(spec: Spec) -> list[list[sympy.Rel]]:
    """The assumptions as convex regions, one of which must hold."""
    domain = domain_of(spec, spec.assumptions, tuple(spec.parameters))
    converter = Converter(list(spec.parameters))
    jumps, names = domain.open_walls, tuple(spec.parameters)
    found = (conditions_of(part, open_walls_of(part, jumps), jumps, names, converter) for part in domain.parts)
    return sorted(found, key=str)


def converter_for(derivation: Derivation, hints: Iterable[Ratio] = ()) -> Converter:
    """A converter that tries the powers of the derivation's walls, and of the `hints`."""
    spec = derivation.deriver.spec
    walls = (region.as_ratio(row) for region, _ in derivation.cells for row in region.cone.walls())
    return Converter([*spec.parameters, *spec.variables, *spec.quantities], chain(walls, hints))


def _rows(
    derivation: Derivation, quantities: list[str], converter: Converter
) -> Iterator[tuple[str, list[sympy.Rel], int]]:
    """The label, the conditions and the position of each cell, in the order of the table."""
    strict, jumps = strict_walls(derivation), derivation.open_walls
    for label, index in labelled([region for region, _ in derivation.cells], quantities, derivation.deriver):
        region, _ = derivation.cells[index]
        if region.curved:
            converter.look_from(region.centre())
        yield label, conditions_of(region, strict[index], jumps, derivation.parameters, converter), index


def conditions_of(
    region: Region, strict: frozenset[Wall], jumps: frozenset[Ratio], parameters: tuple[str, ...], converter: Converter
) -> list[sympy.Rel]:
    """The region's walls as inequalities. An edge of parameter space is among them only if it is among the `jumps`."""
    walls = {margin: wall in strict for wall, margin in needed_margins(region).items()}
    # Parameters are non-negative anyway, so h >= 0 goes unsaid; h > 0 does not.
    walls |= {wall: True for wall in jumps if _is_edge(wall, region, parameters)}
    ordered = sorted(walls, key=lambda wall: (wall in region.curved, _simplicity(wall)))
    return [converter.condition(wall, walls[wall]) for wall in ordered]


@lru_cache(maxsize=5000)
def _simplicity(wall: Ratio) -> tuple[int, list[str], str]:
    return len(wall.num), sorted(wall.names), repr(wall)


def _is_edge(wall: Ratio, region: Region, parameters: tuple[str, ...]) -> bool:
    if len(wall.num) != 1 or not wall.names or not wall.names <= set(parameters) or wall.num.leading_coefficient() < 0:
        return False
    row = region.space.row(wall)
    return row in region.cone.extended(len(row)).facets


def _divides(factor: Ratio, polynomial: Ratio) -> bool:
    return (polynomial / factor.numerator).den.is_one()


def _needing_a_sign(margin: Ratio) -> list[Ratio]:
    """A reader, and an exported function, must be told that of a denominator and of what stands under a root."""
    roots = (as_ratio(parts(atom)[0]) for atom in atoms_of(margin).values() if atom.op == "pow")
    return [margin.denominator, *(base.numerator for base in roots)]


def needed_margins(region: Region) -> dict[Wall, Ratio]:
    """The walls that the region needs, each without the factors whose sign another of them fixes.

    Beside 1 <= c, the wall (c - 1)*(l - c) >= 0 would hold all along c = 1, where the region may be far away.
    """
    margins = {wall: _without_parameter_factors(region.as_ratio(wall)) for wall in _needed_walls(region)}
    if region.is_polyhedral:
        return margins
    signs: dict[Ratio, int] = {}
    for margin in margins.values():
        factors = sign_factors(margin)
        if len(factors) == 1 and (sign := evident_sign(margin / factors[0])):
            signs[factors[0]] = sign
    for wall, margin in margins.items():
        known = [factor for factor in sign_factors(margin) if factor in signs]
        if 0 < len(known) < len(sign_factors(margin)):
            margins[wall] = (margin / prod((factor * signs[factor] for factor in known), start=ONE)).primitive()
    return margins


def _without_parameter_factors(margin: Ratio) -> Ratio:
    """L*t <= L would hold all along L = 0, and t <= 1 does not."""
    if len(margin.num) < 2:
        return margin
    return margin / Ratio(margin.ring, margin.num.term_content()).primitive()


def _needed_walls(region: Region) -> list[Wall]:
    """Where coordinates are tied, a facet of the cone may follow from the others all the same."""
    walls = region.walls()
    if region.is_polyhedral:
        return walls
    # Bounds on one free parameter, such as a quantile's probability, never make another wall redundant.
    flat = (free_names(region.as_ratio(row)) for row in region.cone.walls())
    tied = set().union(*(names for names in flat if len(names) > 1))
    free = [wall for wall in region.curved if any(wall.derivative(name).constant for name in wall.names - tied)]
    if not region.space.are_independent(region.cone.walls()) or len(free) < len(region.curved):
        for wall in sorted(walls, key=lambda row: (-len(repr(region.as_ratio(row))), repr(region.as_ratio(row)))):
            others = [other for other in walls if other != wall]
            signed = (part for other in others for part in _needing_a_sign(region.as_ratio(other)))
            if any(_divides(region.as_ratio(wall), part) for part in signed):
                continue
            with suppress(Undecided):
                beyond = Region(region.space).cut([*others, flipped(wall)])
                if (beyond is None or not beyond.is_real) and not _lets_in_more(region, others, wall):
                    walls = others
    return walls


def _lets_in_more(region: Region, others: list[Wall], wall: Wall) -> bool:
    """Whether the other walls, taken weakly, hold somewhere beyond this one. Two may pinch out a sliver there."""
    margins = [region.as_ratio(other) for other in others]
    if not region.curved or not is_algebraic([*margins, region.as_ratio(wall)]):
        return False
    from casegen._core.polyhedra.curved.solver import Solver  # z3 is rarely needed

    solver = Solver(is_repeatable=False)
    weak = [solver.positive(margin, strict=False) for margin in margins]
    return solver.example([*weak, solver.positive(-region.as_ratio(wall))], []) is not None
