"""Means over integer ranges: in closed form for a polynomial, otherwise as an explicit sum."""

from collections.abc import Callable, Collection
from dataclasses import replace
from math import prod

from casegen._algebra.formula import Formula, as_node, atoms_of, build, divide, free_names, multiply
from casegen._algebra.numeric import value_at
from casegen._algebra.ratio import ONE, ZERO, Ratio
from casegen._base.errors import CasegenError, NoTable
from casegen._engine.continuous import continuous_mean
from casegen._engine.integrand import Product, Range, substituted
from casegen._geometry.piecewise import Cells, refined
from casegen._geometry.region import Region
from casegen._syntax.tree import CONDITIONS, Node


def discrete_mean(product: Product, ranges: list[Range], region: Region, note_jump: Callable[[Ratio], None]) -> Cells:
    """The mean of one product, some of whose variables are discrete. Under a kink, their bounds must be whole."""
    indices = [variable for variable in ranges if variable.discrete]
    continuous = [variable for variable in ranges if not variable.discrete]
    if not product.kinks:
        return [(region, polynomial_mean(product.polynomial, indices))]
    if not continuous:
        factors = [build("if", k, ONE, ZERO) if k.op in CONDITIONS else k for k in product.kinks]
        return [(region, explicit_mean(multiply(product.polynomial, *factors), indices))]

    # The indices wait as parameters, counted from 1 so that none lies on the edge of parameter space.
    shifts = {v.name: ZERO if (v.lower.constant or 0) >= 1 else v.lower - 1 for v in indices}
    change = {name: Ratio.symbol(name) + shift for name, shift in shifts.items()}
    indices = [replace(v, lower=v.lower - shifts[v.name], upper=v.upper - shifts[v.name]) for v in indices]
    shifted = Product(product.polynomial.substitute(change), tuple(substituted(kink, change) for kink in product.kinks))
    jumps: set[Ratio] = set()

    def integrate(part: Region, _: None) -> Cells:
        return continuous_mean(shifted, continuous, part, lambda wall: jumps.add(part.as_ratio(part.wall(wall))))

    cells = refined([(region, None)], integrate)
    require_summable(cells, indices)
    if len(cells) == 1:
        return [(region, polynomial_mean(cells[0][1], indices))]
    return [(region, explicit_mean(as_conditional(cells, jumps, indices[0].place), indices))]


def polynomial_mean(polynomial: Ratio, ranges: list[Range]) -> Ratio:
    from casegen._runtime.lattice import _power_sums  # it brings NumPy, which is slow to import

    for v in ranges:
        coefficients = polynomial.coefficients(v.name)
        sums = _power_sums(v.lower, v.upper, max(coefficients, default=0), Ratio.__truediv__)
        polynomial = sum((c * sums[k] for k, c in coefficients.items()), Ratio.of(0)) / sums[0]
    return polynomial


def explicit_mean(summand: Formula, ranges: list[Range]) -> Formula:
    count = prod((v.upper - v.lower + 1 for v in ranges), start=ONE)
    total = build("sum", summand, *box_of(ranges))
    value = None if free_names(total) else value_at(total, {})
    return divide(Ratio.of(value.number) if value and value.exact else total, count)


def box_of(ranges: list[Range]) -> list[Ratio]:
    return [part for v in ranges for part in (Ratio.symbol(v.name), v.lower, v.upper)]


def as_conditional(cells: Cells, open_walls: Collection[Ratio], place: str) -> Node:
    """The cells as one chain of ifs, which puts a point on a wall on the side whose value it has."""
    cells = sorted(cells, key=lambda cell: (len(cell[0].walls()), sorted(map(repr, cell[0].inequalities()))))
    shared = set.intersection(*(set(region.inequalities()) for region, _ in cells))
    chain = as_node(cells[-1][1])
    for region, value in cells[-2::-1]:
        walls = sorted(set(region.inequalities()) - shared, key=repr)
        if any(wall in open_walls and -wall in open_walls for wall in walls):
            raise NoTable("both < and <= compare the same discrete quantities here", place)
        tests = [build("lt" if wall in open_walls else "le", *wall.sides()) for wall in walls]
        chain = build("if", tests[0] if len(tests) == 1 else build("and", *tests), value, chain)
    return chain


def require_summable(cells: Cells, ranges: list[Range]) -> None:
    names = {v.name for v in ranges}
    for region, value in cells:
        if (
            any(wall.degree(names) > 1 for wall in region.inequalities())
            or value.degree(names) == float("inf")
            or any(free_names(node) & names for node in atoms_of(value).values())
        ):
            cause = f"after integration, the sum over {', '.join(sorted(names))} is not of a piecewise polynomial"
            raise CasegenError(cause, ranges[0].place)
