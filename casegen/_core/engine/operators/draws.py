"""Means of the largest, the smallest and the number of distinct values in n independent draws."""

from functools import partial
from math import prod

from casegen._base.errors import NoTable
from casegen._core.algebra.formula import Formula, add, build, multiply, smooth
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.engine.context import Context
from casegen._core.engine.integrand import Range
from casegen._core.engine.lattices import series
from casegen._core.engine.mean import for_each_setting, require_true_integers
from casegen._core.engine.operators.conditioning import drawn_anew
from casegen._core.engine.operators.power_integrals import raised
from casegen._core.engine.operators.ranking import Ranking, ranked_mean
from casegen._core.model.monotony import is_function_of
from casegen._core.polyhedra.piecewise import Cells, refined
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.operations import Sort, of_sort
from casegen._core.syntax.printer import quoted
from casegen._core.syntax.tree import Node, apply, number


def _weight(draw: Node, factors: tuple[Node, ...]) -> Node:
    """The product of the factors, if the draw is the only one in it."""
    weight = factors[0] if len(factors) == 1 else apply("mul", *factors)
    if draw.args[2:]:
        raise NoTable(f"{quoted(draw)} holds variables fixed, for which casegen finds no closed form", draw.place)
    for other in weight.walk(random_only=True):
        if other.op in of_sort(Sort.DRAW) and other != draw:
            raise NoTable(f"casegen finds no closed form for {quoted(draw)} and {quoted(other)} together", draw.place)
    return weight


def extreme_mean(context: Context, draw: Node, factors: tuple[Node, ...]) -> Cells:
    """The extreme is one more draw of the time, with a chance that depends on its rank."""
    weight = _weight(draw, factors)
    count, time = draw.args
    time = drawn_anew(time, frozenset(), weight, context)
    ranking = Ranking(time, count, draw.op == "smallest", draw.op)
    return ranked_mean(context, ranking, weight.replaced(lambda part: time if part == draw else _kept(part)))


def _kept(part: Node) -> Node | None:
    return None if part.random else part


def distinct_mean(context: Context, draw: Node, factors: tuple[Node, ...]) -> Cells:
    """This is the classical occupancy problem: n balls in N equally likely boxes."""
    weight = _weight(draw, factors)
    count, index = draw.args
    if index.op != "var" or context.spec.variables[index.value].earlier or not is_function_of(weight, draw):
        cause = f"casegen finds a closed form for {quoted(draw)} only with a plain index, apart from other variables"
        raise NoTable(cause, draw.place)
    lower, _ = context.spec.variables[index.value].bounds
    # The number of values taken runs from 1 to N, so the index itself can stand for it.
    taken = apply("add", index, apply("neg", lower), number(1))
    of_index = weight.replaced(lambda part: taken if part == draw else _kept(part))

    def rule(integrand: Node, ranges: list[Range], region: Region) -> Cells:
        require_true_integers(context, ranges)
        mean = partial(_occupancy_mean, integrand, ranges[0], _spare_name(context))
        counts = [(part, value) for cell, value in context.value(count) if (part := region.meet(cell)) is not None]
        return refined(counts, lambda part, draws: [(part, context.finished(mean(draws)))])

    return for_each_setting(context, of_index, rule)


def _spare_name(context: Context) -> str:
    taken = {*context.spec.parameters, *context.spec.variables, *context.spec.quantities}
    name = "k"
    while name in taken:
        name += "_"
    return name


def _occupancy_mean(weight: Node, index: Range, spare: str, draws: Formula) -> Formula:
    size, symbol = index.upper - index.lower + 1, Ratio.symbol(index.name)
    if weight.op == "ratio":
        return _from_empty_boxes(weight.value.substitute({index.name: index.upper - symbol}), index.name, size, draws)
    # By inclusion and exclusion, m values are taken with the chance C(N, m) * sum of (-1)^(m - k) C(m, k) (k/N)^n.
    taken, used = symbol - index.lower + 1, Ratio.symbol(spare)
    signs = build("pow", -ONE, taken - used)
    chance = multiply(
        smooth("binomial", size, taken), signs, smooth("binomial", taken, used), raised(used / size, draws)
    )
    return build("sum", multiply(series.summand_of(weight), chance), symbol, index.lower, index.upper, used, ONE, size)


def _from_empty_boxes(polynomial: Ratio, empty: str, size: Ratio, draws: Formula) -> Formula:
    """The mean of a polynomial in the number U of empty boxes, by Newton's series.

    C(U, k) counts the sets of k empty boxes, so its mean is C(N, k)*(1 - k/N)^n.
    """
    terms: list[Formula] = []
    for k in range(int(polynomial.degree([empty])) + 1):
        sets = prod(((size - j) / (j + 1) for j in range(k)), start=ONE)
        terms.append(multiply(polynomial.substitute({empty: ZERO}) * sets, raised(1 - ONE * k / size, draws)))
        polynomial = polynomial.substitute({empty: Ratio.symbol(empty) + 1}) - polynomial
    return add(*terms)
