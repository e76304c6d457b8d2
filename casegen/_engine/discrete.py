"""Means over integer ranges: in closed form for a polynomial, otherwise as an explicit sum."""

from collections.abc import Collection
from math import prod

from casegen._algebra.formula import Formula, as_node, atoms_of, build, divide, free_names
from casegen._algebra.numeric import value_at
from casegen._algebra.ratio import ONE, Ratio
from casegen._base.errors import CasegenError, NoTable
from casegen._engine.integrand import Range
from casegen._geometry.piecewise import Cells
from casegen._syntax.tree import Node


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
