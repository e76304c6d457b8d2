"""Means when the chance of a place depends on its rank by a time T, whose CDF is F.

Full turnover gives T the CDF F^z, the largest of n draws F^n, and the smallest 1 - (1 - F)^n.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

from casegen._base.errors import NoTable
from casegen._core.algebra.formula import (
    UNDEFINED,
    Formula,
    add,
    as_ratio,
    build,
    free_names,
    multiply,
    negate,
    subtract,
)
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.engine.context import Context
from casegen._core.engine.integrand import Range
from casegen._core.engine.lattices import discrete, series
from casegen._core.engine.laws.slicing import TIME, Interval, at_time
from casegen._core.engine.mean import for_each_setting, require_true_integers
from casegen._core.engine.operators.distribution import all_discrete, orderings
from casegen._core.engine.operators.power_integrals import power_integral, raised
from casegen._core.model.monotony import direction, is_function_of
from casegen._core.polyhedra.piecewise import Cells, jointly, mapped, refined
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.operations import CONDITIONS
from casegen._core.syntax.printer import quoted
from casegen._core.syntax.tree import Node, apply, name, number
from casegen._core.syntax.tree import subtract as difference


@dataclass(frozen=True)
class Ranking:
    """`time` has the CDF F^exponent, or if `is_tail`, the tail (1 - F)^exponent. `user` names it in messages."""

    time: Node
    exponent: Node
    is_tail: bool
    user: str


def ranked_mean(context: Context, ranking: Ranking, weight: Node) -> Cells:
    """The mean of `weight`, which is any function of the time's variables and of others."""
    if not weight.random:
        return context.value(weight)
    factors = [factor for factor in (weight.args if weight.op == "mul" else [weight]) if factor != number(1)]
    way = direction(weight, ranking.time, context.spec)
    if way and all(factor.op in CONDITIONS for factor in factors):
        return _ranked_chance(context, ranking, apply("and", *factors), way)
    if all_discrete(context, ranking.time):
        return _discrete_mean(context, ranking, weight, way)
    exponent = context.value(ranking.exponent)
    of_time = weight.replaced({ranking.time: name(TIME)}.get)
    if not of_time.random and all(part.op in _POLYNOMIAL for part in of_time.walk() if TIME in part.leaves("name")):
        polynomial = context.value(of_time)
        if all(isinstance(value, Ratio) and TIME not in value.denominator.names for _, value in polynomial):
            cells = [orderings(context, ranking.time, ranking.user), exponent, polynomial]
            return mapped(context.base, cells, lambda *values: context.finished(_by_parts(ranking, *values)))
    cells = [orderings(context, ranking.time, ranking.user, weight), exponent]
    return mapped(context.base, cells, lambda *values: context.finished(_by_partial_means(ranking, *values)))


_POLYNOMIAL = {"name", "add", "neg", "mul", "div"}


def _ranked_chance(context: Context, ranking: Ranking, event: Node, way: int) -> Cells:
    """An event that holds up to some time, or from some time on, needs only F there."""
    is_power = (way > 0) == ranking.is_tail
    has_slots = any(variable.discrete for variable in context.spec.variables_in(event))

    def chance(region: Region, values: tuple[Formula, Formula]) -> Cells:
        probability, exponent = values
        whole = ZERO if probability == ZERO else raised(probability, exponent)
        # Nothing is asked of no places, so at a skew of zero 0^0 must not be read as 1.
        if ranking.user == "turnover" and free_names(probability):
            if has_slots:  # the probability can be zero inside a case
                whole = build("if", build("lt", ZERO, probability), whole, ZERO)
            elif exponent == ZERO:
                context.note_jump(as_ratio(probability), region, keep_curved=True)
        return [(region, context.finished(whole if is_power else subtract(ONE, whole)))]

    probability = context.value(apply("P", event if is_power else apply("not", event)))
    return refined(jointly(context.base, [probability, context.value(ranking.exponent)]), chance)


def _by_parts(ranking: Ranking, intervals: tuple[Interval, ...], exponent: Formula, weight: Ratio) -> Formula:
    """For a polynomial h of the time, E(h) is h at the least time, plus the integral of h' times the tail."""
    slope = weight.derivative(TIME)
    terms: list[Formula] = [at_time(weight, intervals[0].start)]
    for interval, later in pairwise(intervals):
        base = 1 - interval.cdf if ranking.is_tail else interval.cdf
        terms.append(power_integral(slope, base, exponent, interval.start, later.start, not ranking.is_tail))
    return add(*terms)


def _by_partial_means(ranking: Ranking, intervals: tuple[Interval, ...], exponent: Formula) -> Formula:
    """With G(t) the mean of the weight where T <= t, this is the integral of dG/dF against the ranked CDF."""

    def base(cdf: Ratio) -> Ratio:
        return 1 - cdf if ranking.is_tail else cdf

    def level(cdf: Ratio) -> Formula:
        """The ranked CDF, but for a constant."""
        whole = raised(base(cdf), exponent) if base(cdf) else ZERO
        return negate(whole) if ranking.is_tail else whole

    terms: list[Formula] = []
    for earlier, interval in pairwise([Interval(ZERO, None, ZERO), *intervals]):
        start, end = interval.start, interval.end
        if mass := interval.at(start) - earlier.at(start):
            mean = at_time(interval.partial_mean - earlier.partial_mean, start) / mass
            terms.append(multiply(mean, subtract(level(interval.at(start)), level(earlier.at(start)))))
        if end is None or not (density := interval.cdf.derivative(TIME)):
            continue
        local = interval.partial_mean.derivative(TIME) / density
        if TIME in local.denominator.names:
            # Under turnover F^(z - 1) is infinite where F is 0, and on a wall any interval may start there. So the
            # mean at its start is taken out of the integral.
            first = at_time(local, start) if ranking.user == "turnover" else ZERO
            rest = power_integral((local - first) * density, base(interval.cdf), subtract(exponent, ONE), start, end)
            probability = subtract(level(interval.at(end)), level(interval.at(start)))
            terms += [multiply(first, probability), multiply(exponent, rest)]
            continue
        upper, lower = (multiply(at_time(local, time), level(interval.at(time))) for time in (end, start))
        slope = local.derivative(TIME) * (-1 if ranking.is_tail else 1)
        terms += [upper, negate(lower), negate(power_integral(slope, base(interval.cdf), exponent, start, end))]
    return add(*terms)


def _discrete_mean(context: Context, ranking: Ranking, weight: Node, way: int | None) -> Cells:
    variables = context.spec.with_earlier(ranking.time.free)
    index = Node("var", value=variables[0].name)
    index_way = direction(ranking.time, index, context.spec) if len(variables) == 1 else None
    if index_way and is_function_of(weight, ranking.time) and not (way and ranking.user == "turnover"):
        return _index_mean(context, replace(ranking, time=index, is_tail=ranking.is_tail == (index_way > 0)), weight)
    if not way or any(variable.earlier for variable in variables):
        cause = f"on a discrete rack, casegen finds a formula for {ranking.user} only of what rises or falls with"
        raise NoTable(f"{cause} {quoted(ranking.time)}", ranking.time.place)
    # The smallest of some values is minus the largest of their negatives.
    if (way > 0) != ranking.is_tail:
        return ranked_sum(context, "ranked_turnover", weight, ranking.exponent)
    return mapped(
        context.base, [ranked_sum(context, "ranked_turnover", apply("neg", weight), ranking.exponent)], negate
    )


def _index_mean(context: Context, ranking: Ranking, weight: Node) -> Cells:
    """The k-th of N values of an index has the chance (k/N)^n - ((k - 1)/N)^n."""
    index = ranking.time
    lower, upper = context.spec.variables[index.value].bounds
    size = apply("add", difference(upper, lower), number(1))
    passed = difference(upper, index) if ranking.is_tail else difference(index, lower)
    more, less = (
        apply("pow", apply("div", count, size), ranking.exponent) for count in (apply("add", passed, number(1)), passed)
    )

    def rule(integrand: Node, ranges: list[Range], region: Region) -> Cells:
        require_true_integers(context, ranges)
        is_closed = integrand.op == "ratio"
        mean = discrete.polynomial_mean(integrand.value, ranges) if is_closed else series.summed(integrand, ranges)
        return [(region, context.finished(multiply(ranges[0].upper - ranges[0].lower + 1, mean)))]

    return for_each_setting(context, apply("mul", weight, difference(more, less)), rule)


def ranked_sum(context: Context, operator: str, time: Node, argument: Node) -> Cells:
    """An `operator` on the sorted times of a discrete rack, as an explicit form."""

    def rule(integrand: Node, ranges: list[Range], region: Region) -> Cells:
        require_true_integers(context, ranges)
        is_plain = series.is_piecewise_polynomial([integrand], ranges)
        return [(region, (integrand if is_plain else series.summand_of(integrand), *discrete.box_of(ranges)))]

    def ranked(setting: tuple[Formula, ...], value: Formula) -> Formula:
        return context.finished(UNDEFINED if setting == UNDEFINED else build(operator, setting[0], value, *setting[1:]))

    return mapped(context.base, [for_each_setting(context, time, rule), context.value(argument)], ranked)
