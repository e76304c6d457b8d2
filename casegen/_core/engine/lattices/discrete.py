"""Means over integer ranges: in closed form where there is one, otherwise as an explicit sum of few indices."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import combinations
from math import prod

from casegen._base.errors import NoTable
from casegen._core.algebra.formula import Formula, as_node, atoms_of, build, divide, free_names, multiply, unwrapped
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.algebra.values.evaluator import value_at
from casegen._core.engine.integrand import Product, Range, names_in, substituted
from casegen._core.engine.lattices.closed_sums import closed_mean, indefinite_sum
from casegen._core.engine.lattices.waiting import waiting_mean
from casegen._core.polyhedra.piecewise import Cells
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.operations import CONDITIONS
from casegen._core.syntax.tree import Node

# With numbers for all the parameters, it is quicker to add up a sum that is this short than to do any algebra.
_FEW_OUTCOMES = 20_000_000
_FEW_ROWS = 1_000_000  # a row is all the outcomes along the longest index
_VERY_FEW_ROWS = 20_000  # up to here, it is not even worth closing the inner sums or joining two indices


def discrete_mean(product: Product, ranges: list[Range], region: Region) -> Cells:
    """The mean of one product, some of whose variables are discrete. Under a kink, their bounds must be whole."""
    indices = [variable for variable in ranges if variable.discrete]
    continuous = [variable for variable in ranges if not variable.discrete]
    if not product.kinks:
        return [(region, polynomial_mean(product.polynomial, indices))]
    outcomes, rows = (float("inf"),) * 2 if continuous else _work(product, indices)
    is_long = outcomes > _FEW_OUTCOMES and rows > _FEW_ROWS
    if is_long and (closed := closed_mean(product, ranges, region)) is not None:
        return closed
    if continuous:
        return [(region, _mixed_mean(product, continuous, indices, region))]
    if rows <= _VERY_FEW_ROWS:
        return [(region, explicit_mean(_summand(product), indices))]
    return [(region, summed_mean(*_with_inner_sums_closed(product, indices, region)))]


def polynomial_mean(polynomial: Ratio, ranges: list[Range]) -> Ratio:
    """By Faulhaber's formulas, which need no whole bounds.

    >>> polynomial_mean(Ratio.symbol("i") ** 2, [Range("i", ONE, Ratio.symbol("n"), True, None, "")])
    1/3*n^2 + 1/2*n + 1/6
    """
    for v in ranges:
        total = indefinite_sum(polynomial, v.name)
        polynomial = (total.substitute({v.name: v.upper}) - total.substitute({v.name: v.lower - 1})) / _count([v])
    return polynomial


def explicit_mean(summand: Formula, ranges: list[Range]) -> Formula:
    """The sum over the box, divided by its size."""
    return divide(_explicit_sum(summand, ranges), _count(ranges))


def summed_mean(product: Product, indices: list[Range]) -> Formula:
    """As an explicit sum, in which two indices that occur only as i + k, or as i - k, are one with weights."""
    count = _count(indices)
    while pair := next(_pairs(_leaves(product), indices), None):
        first, second, sign = pair
        low, high = (second.lower, second.upper) if sign > 0 else (-second.upper, -second.lower)
        both = replace(first, lower=first.lower + low, upper=first.upper + high)
        index, sizes = Ratio.symbol(first.name), [_count([first]), _count([second])]
        if sizes[0] == sizes[1]:
            ways = build("add", sizes[0], build("neg", build("abs", index - (both.lower + both.upper) / 2)))
        else:
            ways = build("min", index - both.lower + 1, both.upper - index + 1, *sizes)
        rest = _changed(product, {second.name: ZERO})
        product = Product(rest.polynomial, (*rest.kinks, ways))
        indices = [both if v == first else v for v in indices if v != second]
    return divide(_explicit_sum(_summand(product), indices), count)


def box_of(ranges: list[Range]) -> list[Ratio]:
    """Each index with its bounds, as the arguments of a sum list them."""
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


def _explicit_sum(summand: Formula, ranges: list[Range]) -> Formula:
    total = build("sum", summand, *box_of(ranges))
    value = None if free_names(total) else value_at(total, {})
    return Ratio.of(value.number) if value and value.exact else total


def _count(ranges: list[Range]) -> Ratio:
    return prod((v.upper - v.lower + 1 for v in ranges), start=ONE)


def _summand(product: Product) -> Formula:
    return multiply(
        product.polynomial, *(build("if", k, ONE, ZERO) if k.op in CONDITIONS else k for k in product.kinks)
    )


def _leaves(product: Product) -> list[Ratio]:
    return [product.polynomial, *(leaf for kink in product.kinks for leaf in kink.leaves("ratio"))]


def _changed(product: Product, values: dict[str, Ratio]) -> Product:
    return Product(product.polynomial.substitute(values), tuple(substituted(kink, values) for kink in product.kinks))


def _work(product: Product, indices: list[Range]) -> tuple[float, float]:
    """How many outcomes there are, and how many rows of them along the longest index. Infinite for a formula."""
    names = set().union(*map(free_names, [*_leaves(product), *box_of(indices)]))
    sizes = [_count([v]).constant for v in indices]
    if names - {v.name for v in indices} or None in sizes:
        return float("inf"), float("inf")
    ordered = sorted(int(size or 0) for size in sizes)
    return prod(ordered), prod(ordered[:-1])


def _counted_from_one(product: Product, indices: list[Range]) -> tuple[Product, list[Range]]:
    """So that the indices can wait as parameters, none of them on the edge of parameter space."""
    shifts = {v.name: ZERO if (v.lower.constant or 0) >= 1 else v.lower - 1 for v in indices}
    moved = [replace(v, lower=v.lower - shifts[v.name], upper=v.upper - shifts[v.name]) for v in indices]
    return _changed(product, {name: Ratio.symbol(name) + shift for name, shift in shifts.items()}), moved


def _mixed_mean(product: Product, continuous: list[Range], indices: list[Range], region: Region) -> Formula:
    """Integrate with the indices as parameters, and leave the sum of the cases."""
    product, indices = _counted_from_one(product, indices)

    def joined(cells: Cells) -> Formula:
        if not _is_piecewise_polynomial(cells, indices):
            names = ", ".join(sorted(v.name for v in indices))
            cause = f"after integration, the sum over {names} is not of a piecewise polynomial"
            raise NoTable(cause, indices[0].place)
        return unwrapped(as_conditional(cells, (), indices[0].place))

    summand = waiting_mean(product, continuous, region, joined, {})
    if isinstance(summand, Ratio):
        return polynomial_mean(summand, indices)
    return summed_mean(Product(ONE, (summand,)), indices)


def _is_piecewise_polynomial(cells: Cells, ranges: list[Range]) -> bool:
    names = {v.name for v in ranges}
    for region, value in cells:
        if any(wall.degree(names) > 1 for wall in region.inequalities()):
            return False
        if value.degree(names) == float("inf"):
            return False
        if any(free_names(node) & names for node in atoms_of(value).values()):
            return False
    return True


def _has_slot_time(kink: Node, indices: set[str]) -> bool:
    """Whether the slope of an index in the kink is more than a number, as in i*th."""
    return any(leaf.derivative(name).names for leaf in kink.leaves("ratio") for name in leaf.names & indices)


def _with_inner_sums_closed(product: Product, indices: list[Range], region: Region) -> tuple[Product, list[Range]]:
    """Average over the indices that meet no slot time, with the others as whole parameters."""
    names = {v.name for v in indices}
    timed = [kink for kink in product.kinks if _has_slot_time(kink, names)]
    outer = [v for v in indices if any(v.name in names_in(kink) for kink in timed)]
    inner = [v for v in indices if v not in outer]
    if not inner or not outer:
        return product, indices
    moved, outer = _counted_from_one(product, outer)
    inner_names = {v.name for v in inner}
    inside = tuple(kink for kink in moved.kinks if names_in(kink) & inner_names)
    cells = closed_mean(Product(moved.polynomial, inside), inner, region, also_whole=box_of(outer))
    if cells is None or not _is_piecewise_polynomial(cells, outer):
        return product, indices
    outside = tuple(kink for kink in moved.kinks if kink not in inside)
    return Product(ONE, (*outside, as_conditional(cells, (), inner[0].place))), outer


def _pairs(leaves: list[Ratio], indices: list[Range]) -> Iterator[tuple[Range, Range, int]]:
    for first, second in combinations(indices, 2):
        for sign in (1, -1):
            if all(leaf.derivative(second.name) == leaf.derivative(first.name) * sign for leaf in leaves):
                yield first, second, sign
