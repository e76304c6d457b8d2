"""Means over discrete variables of what is not piecewise polynomial in them, such as a move: explicit sums."""

from collections.abc import Callable, Iterable
from math import inf

from casegen._base.errors import NoTable
from casegen._core.algebra.formula import (
    UNDEFINED,
    Formula,
    as_node,
    atom,
    build,
    fold,
    multiply,
    substitute,
    unwrapped,
)
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.engine.integrand import Product, Range, is_small_whole, names_in, refolded
from casegen._core.engine.lattices import discrete
from casegen._core.engine.lattices.waiting import waiting_mean
from casegen._core.polyhedra.piecewise import Cells, refined
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.definitions import written_out
from casegen._core.syntax.degree import piecewise_degree
from casegen._core.syntax.operations import COMPARISONS, CONDITIONS
from casegen._core.syntax.tree import Node


def is_piecewise_polynomial(factors: Iterable[Node], ranges: list[Range]) -> bool:
    names = {variable.name for variable in ranges}
    return all(_degree(factor, names) < inf for factor in factors)


def _degree(integrand: Node, names: set[str]) -> float:
    def known(part: Node) -> float | None:
        if part.op == "ratio":
            return part.value.degree(names)
        return 0 if part == UNDEFINED else None

    def exponent_of(power: Node) -> int | None:
        return int(power.args[1].value.constant) if is_small_whole(power.args[1]) else None

    return piecewise_degree(integrand, known, exponent_of)


def series_mean(
    product: Product,
    ranges: list[Range],
    region: Region,
    mean_of: Callable[[Node, list[Range], Region], Cells],
) -> Cells:
    integrand = build("mul", product.polynomial, *product.kinks)
    indices = [variable for variable in ranges if variable.discrete]
    continuous = [variable for variable in ranges if not variable.discrete]
    if not continuous:
        return [(region, summed(integrand, indices))]

    # The time of each discrete move waits as a parameter while the continuous variables are integrated.
    moves = [part for part in integrand.walk() if part.op == "move"]
    waiting = {move: Ratio.symbol(f"#move{k}") for k, move in enumerate(moves)}
    rest = refolded(integrand.replaced(lambda part: as_node(waiting[part]) if part in waiting else None))
    names = {variable.name for variable in continuous}
    if any(names_in(move) & names for move in moves):
        cause = "casegen finds a closed form for a move only if the variables of its distance occur nowhere else"
        raise NoTable(cause, moves[0].place)
    if _degree(rest, names) == inf or any(index.name in names_in(rest) for index in indices):
        raise NoTable("a kink here joins continuous variables with what is not linear", ranges[0].place)

    def joined(cells: Cells) -> Formula:
        return unwrapped(discrete.as_conditional(cells, (), indices[0].place))

    if any(part.op in COMPARISONS for part in rest.walk()):
        summand = as_node(waiting_mean(Product(ONE, (rest,)), continuous, region, joined, {}))
    else:
        summand = as_node(joined(refined([(region, None)], lambda part, _: mean_of(rest, continuous, part))))
    times = {min(symbol.names): atom(as_node(summand_of(move))) for move, symbol in waiting.items()}
    return [(region, discrete.explicit_mean(substitute(fold(summand), times), indices))]


def summand_of(integrand: Node) -> Formula:
    """As a formula, in which a condition cannot be a factor."""
    if integrand.op == "mul":
        return multiply(*map(summand_of, integrand.args))
    formula = fold(written_out(integrand, "move"))
    return build("if", formula, ONE, ZERO) if integrand.op in CONDITIONS else formula


def summed(integrand: Node, indices: list[Range]) -> Formula:
    return discrete.summed_mean(Product(ONE, (as_node(summand_of(integrand)),)), indices)
