"""The mean of one product over continuous variables, in one region of the parameters."""

from collections.abc import Callable, Mapping
from functools import reduce
from math import prod
from operator import add

from casegen._core.algebra.formula import as_node
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.algebra.ring import Polynomial, Ring, ring_of
from casegen._core.engine.integrals.faces import Face, Term, bounding_facets, integrated, projected, solved_for_axis
from casegen._core.engine.integrals.power_density import PowerDensity, power_variable
from casegen._core.engine.integrals.scaling import units
from casegen._core.engine.integrals.splitting import Decide, Pieces, Splitter
from casegen._core.engine.integrand import Product, Range, substituted
from casegen._core.polyhedra.cells import merged, overlay
from casegen._core.polyhedra.cone import Row
from casegen._core.polyhedra.piecewise import Cells
from casegen._core.polyhedra.region import Region


def continuous_mean(
    product: Product,
    ranges: list[Range],
    region: Region,
    note_jump: Callable[[Ratio], None],
    decide: Decide | None = None,
) -> Cells:
    """The integral of the product and the densities over the box of the ranges, cell by cell.

    The variables are shifted and scaled so that every kink is flat, the box is split at the kinks, and each piece
    is integrated. That leaves polynomials on overlapping cones of the parameters, which are overlaid.
    """
    if not product.kinks and all(v.density is None for v in ranges) and not product.polynomial.atom_names:
        return [(region, reduce(_uniform_mean, ranges, product.polynomial))]
    names = [variable.name for variable in ranges]
    factors = [*product.kinks, *(variable.density for variable in ranges if variable.density is not None)]
    unit = units(factors, names, region)
    change = {v.name: v.lower + unit[v.name] * Ratio.symbol(v.name) for v in ranges}
    widths = [(v.upper - v.lower) / unit[v.name] for v in ranges]
    weight = _weight(ranges, widths, unit)

    splitter = Splitter(names, region, note_jump, decide)
    factors = [substituted(factor, change) for factor in (*factors, as_node(product.polynomial))]
    pieces = splitter.product(factors, splitter.box(widths, ranges[0].place))
    if not pieces:
        return [(region, ZERO)]
    frame = _Frame(names, region, pieces)
    last = power_variable([value for _, value in pieces], ranges)
    axes = [axis for axis in range(len(names)) if axis != last]
    terms = integrated(frame.terms, axes, frame.ring, frame.coordinates)
    if last is None:
        cells = overlay(region, [(frame.walls(face), value) for face, value in terms], frame.ring.constant(0), add)
        scale = (weight / frame.denominator).widened(frame.ring)
        return merged((cell, frame.ratio(value) * scale) for cell, value in cells)

    density = PowerDensity(ranges[last], splitter, pieces)
    ends = []
    for face, polynomial in terms:
        integrand = frame.ratio(polynomial) * weight / frame.denominator
        for facet, sign in bounding_facets(face, last):
            end = frame.ratio(solved_for_axis(facet, last, frame.coordinates))
            ends.append((frame.walls(projected(face, facet, last)), density.antiderivative_at(integrand, end) * sign))
    return merged(overlay(region, ends, ZERO, add))


def _weight(ranges: list[Range], widths: list[Ratio], unit: Mapping[str, Ratio]) -> Ratio:
    """After scaling, a uniform variable has the density 1/width, and any other density gains its unit as a factor."""
    factors = (ONE / width if v.density is None else unit[v.name] for v, width in zip(ranges, widths, strict=True))
    return prod(factors, start=ONE)


def _uniform_mean(polynomial: Ratio, variable: Range) -> Ratio:
    antiderivative = polynomial.antiderivative(variable.name)
    upper, lower = (antiderivative.substitute({variable.name: end}) for end in (variable.upper, variable.lower))
    return (upper - lower) / (variable.upper - variable.lower)


class _Frame:
    """One polynomial ring for the pieces, with a generator for each coordinate such as L/vx."""

    def __init__(self, variables: list[str], region: Region, pieces: Pieces) -> None:
        self._variables = len(variables)
        self._stand_ins: dict[str, Ratio] = {}
        generators = list(variables)
        for axis, term in enumerate(region.space.coordinates[1:], start=1):
            generators.append(min(term.names) if term.is_symbol else f"#{axis}")
            if not term.is_symbol:
                self._stand_ins[generators[-1]] = term
        self.denominator = reduce(_common_multiple, {value.denominator for _, value in pieces})
        numerators = {value: value * self.denominator for _, value in pieces}
        self.ring: Ring = ring_of([*generators, *(name for value in numerators.values() for name in value.names)])
        self.coordinates = [self.ring.generator(name) for name in generators]
        self.coordinates.insert(len(variables), self.ring.constant(1))
        dimension = max(cone.dimension for cone, _ in pieces)
        self.terms: list[Term] = [
            (cone.extended(dimension).facets, self.ring.embed(numerators[value].num)) for cone, value in pieces
        ]

    def walls(self, face: Face) -> list[Row]:
        """The walls of a face that has no variable left, in the coordinates of the region."""
        return [row[self._variables :] for row in face if min(row) < 0]

    def ratio(self, polynomial: Polynomial) -> Ratio:
        """The polynomial with each coordinate written out."""
        return Ratio(self.ring, polynomial).substitute(self._stand_ins)


def _common_multiple(first: Ratio, second: Ratio) -> Ratio:
    return first * (second / first).numerator
