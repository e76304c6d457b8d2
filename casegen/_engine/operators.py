"""The operators that read a whole distribution: pdf, quantile, turnover and classes."""

from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING

from casegen._algebra.formula import (
    UNDEFINED,
    Formula,
    add,
    as_ratio,
    build,
    divide,
    multiply,
    power,
    subtract,
    unwrapped,
)
from casegen._algebra.ratio import ONE, ZERO, Ratio
from casegen._base.errors import CasegenError, NoTable
from casegen._engine import discrete
from casegen._engine.distribution import TIME, Interval, cdf_cells, orderings
from casegen._engine.integrand import Range, is_whole
from casegen._engine.linearity import degree, require_linear, require_linear_kinks
from casegen._engine.mean import for_each_setting, random_leaves, require_true_integers
from casegen._geometry.piecewise import Cells, jointly, mapped, refined
from casegen._geometry.region import Region
from casegen._syntax.printer import quoted
from casegen._syntax.tree import Node, apply, number

if TYPE_CHECKING:
    from casegen._engine.deriver import Deriver

Intervals = tuple[Interval, ...]


def pdf(deriver: "Deriver", node: Node) -> Cells:
    def pieces(region: Region, values: tuple[Intervals, Formula]) -> Cells:
        intervals, time = values[0], as_ratio(values[1])
        found = []
        earlier = Interval(ZERO, None, ZERO)
        for interval in intervals:
            if earlier.at(interval.start) != interval.at(interval.start):
                raise CasegenError(
                    f"{quoted(node.args[0])} takes one value with positive probability, so it has no density",
                    node.place,
                )
            if (interval.cdf - earlier.cdf).derivative(TIME).substitute({TIME: interval.start}):
                deriver.note_jump(interval.start - time, region)
            before = [interval.start - time] + ([] if earlier.end is None else [time - earlier.start])
            if before[0]:
                found.append((_where(region, before), earlier.cdf.derivative(TIME).substitute({TIME: time})))
            earlier = interval
        found.append((_where(region, [time - earlier.start]), ZERO))
        return [(part, value) for part, value in found if part is not None]

    return refined(jointly(deriver.base, [polynomial_orderings(deriver, node), deriver.value(node.args[1])]), pieces)


def quantile(deriver: "Deriver", node: Node) -> Cells:
    time, share = node.args
    if _all_discrete(deriver, time):
        return _ranked(deriver, "ranked_quantile", time, share)
    if not _has_polynomial_cdf(deriver, time):
        return _quantile_as_root(deriver, time, share)

    def pieces(region: Region, values: tuple[Intervals, Formula]) -> Cells:
        intervals, p = values[0], as_ratio(values[1])
        if p in (ZERO, ONE):
            return [(region, intervals[-1 if p else 0].start)]
        steps: list[tuple[Ratio, Interval, bool]] = []  # a level of the CDF, and whether a jump reaches it
        for interval in intervals:
            steps.append((interval.at(interval.start), interval, True))
            if interval.end is not None:
                steps.append((interval.at(interval.end), interval, False))
        found = []
        reached = ZERO
        for level, interval, jump in steps:
            if level == reached:
                if not jump:
                    deriver.note_jump(p - level, region, keep_curved=True)
                continue
            walls = [p - reached] * bool(reached) + [level - p] * (level != ONE)
            if (not reached or p != reached) and (part := _where(region, walls)) is not None:
                found.append((part, deriver.settled(interval.start if jump else _inverse(interval, p, part))))
            reached = level
        return found

    return refined(jointly(deriver.base, [polynomial_orderings(deriver, node), deriver.value(share)]), pieces)


def _inverse(interval: Interval, p: Ratio, region: Region) -> Formula:
    """The time in the interval at which the CDF is p."""
    assert interval.end is not None
    order = int(interval.cdf.degree([TIME]))
    coefficients = interval.cdf.coefficients(TIME)
    lead = coefficients[order]
    centre = -coefficients.get(order - 1, ZERO) / (lead * order)
    level = interval.at(centre)
    if interval.cdf != level + lead * (Ratio.symbol(TIME) - centre) ** order:
        return build("root", interval.cdf - p, Ratio.symbol(TIME), interval.start, interval.end)
    if order == 1:
        return centre + (p - level) / lead
    # An odd power may pass its centre inside the interval; an even one cannot, as the CDF rises.
    side = (
        region.sign(lead) if order % 2 == 0 else 1 if centre == interval.start else -1 if centre == interval.end else 0
    )
    if not side:
        return build("root", interval.cdf - p, Ratio.symbol(TIME), interval.start, interval.end)
    return add(
        centre,
        multiply(Ratio.of(side), power((p - level) / lead * side**order, Ratio.of(Fraction(1, order)))),
    )


def _quantile_as_root(deriver: "Deriver", time: Node, share: Node) -> Cells:
    require_linear(time, "quantile")
    support = mapped(
        deriver.base,
        [orderings(deriver, time, as_uniform=True)],
        lambda found: (found[0].start, found[-1].start),
    )
    cdf = discrete.as_conditional(cdf_cells(deriver, time), deriver.open_walls, time.place)

    def root(region: Region, values: tuple[tuple[Ratio, Ratio], Formula]) -> Cells:
        (least, greatest), p = values
        if region.sign(least) < 0:
            raise NoTable(f"with these variables, quantile needs {quoted(time)} to be non-negative", time.place)
        return [
            (
                region,
                deriver.settled(build("root", subtract(unwrapped(cdf), p), Ratio.symbol(TIME), least, greatest)),
            )
        ]

    return refined(jointly(deriver.base, [support, deriver.value(share)]), root)


def turnover(deriver: "Deriver", node: Node) -> Cells:
    """The least time, plus the integral of 1 - F^exponent."""
    time, exponent = node.args[0], _demand_exponent(node.args[1])
    if _all_discrete(deriver, time):
        return _ranked(deriver, "ranked_turnover", time, exponent)

    def total(intervals: Intervals, weight: Formula) -> Formula:
        return deriver.settled(add(intervals[0].start, *(_unserved(i, as_ratio(weight)) for i in intervals[:-1])))

    return mapped(deriver.base, [polynomial_orderings(deriver, node), deriver.value(exponent)], total)


def _unserved(interval: Interval, exponent: Ratio) -> Formula:
    start, end, cdf = interval.start, interval.end, interval.cdf
    assert end is not None
    if is_whole(exponent):
        area = (1 - as_ratio(power(cdf, exponent))).antiderivative(TIME)
        return area.substitute({TIME: end}) - area.substitute({TIME: start})
    slope = cdf.derivative(TIME)
    if not slope:
        return multiply(end - start, subtract(ONE, power(cdf, exponent)))
    reach = cdf / slope  # linear exactly when the CDF is a power of a linear form
    if reach.degree([TIME]) != 1:
        return build("integral", subtract(ONE, power(cdf, exponent)), Ratio.symbol(TIME), start, end)
    factor = reach / (exponent + reach.derivative(TIME))
    upper, lower = (multiply(factor.substitute({TIME: t}), power(interval.at(t), exponent)) for t in (end, start))
    return add(end - start, subtract(lower, upper))


def classes(deriver: "Deriver", node: Node) -> Cells:
    """Each zone's mean time, weighted by its share of the demand."""
    time, skew, *boundaries = node.args
    inside = [Node("le", (time, boundary), place=node.place) for boundary in boundaries]
    nodes = [_demand_exponent(skew), apply("E", time)]
    nodes += [part for zone in inside for part in (apply("P", zone), apply("E", apply("mul", time, zone)))]

    def total(exponent: Formula, whole: Formula, *parts: Formula) -> Formula:
        levels = [(ZERO, ZERO), *zip(parts[::2], parts[1::2], strict=True), (ONE, whole)]
        weights = [ZERO if share == ZERO else power(share, exponent) for share, _ in levels]
        terms = []
        for ((low, below), (high, within)), (less, more) in zip(pairwise(levels), pairwise(weights), strict=True):
            share = subtract(high, low)
            if share != ZERO:
                term = multiply(subtract(more, less), divide(subtract(within, below), share))
                # A discrete zone can be empty although its formula is not zero.
                is_sum = isinstance(share, Node) and any(part.op == "sum" for part in share.walk())
                terms.append(build("if", build("lt", low, high), term, ZERO) if is_sum else term)
        return deriver.settled(add(*terms))

    return mapped(deriver.base, [deriver.value(part) for part in nodes], total)


def polynomial_orderings(deriver: "Deriver", node: Node) -> Cells:
    time = node.args[0]
    require_linear(time, node.op)
    if not _has_polynomial_cdf(deriver, time):
        cause = f"{node.op} needs continuous variables with polynomial densities, which {quoted(time)} does not have"
        raise NoTable(cause, node.place)
    known = len(deriver.open_walls)
    cells = deriver.remembered(("orderings", time), orderings, deriver, time)
    deriver.open_walls[known:] = [wall for wall in deriver.open_walls[known:] if TIME not in wall.names]
    return cells


def _ranked(deriver: "Deriver", op: str, time: Node, argument: Node) -> Cells:
    require_linear(time, op.removeprefix("ranked_"))
    require_linear_kinks(time)

    def rule(region: Region, integrand: Node, ranges: list[Range]) -> Cells:
        require_true_integers(deriver, ranges)
        return [(region, (integrand, *discrete.box_of(ranges)))]

    def ranked(setting: tuple[Formula, ...], value: Formula) -> Formula:
        return deriver.settled(UNDEFINED if setting == UNDEFINED else build(op, setting[0], value, *setting[1:]))

    return mapped(deriver.base, [for_each_setting(deriver, time, rule), deriver.value(argument)], ranked)


def _demand_exponent(skew: Node) -> Node:
    """With EOQ, the nearest share G of the places meets G^(2s/(1 + s)) of the demand (Hausman et al., 1976)."""
    return apply("div", apply("mul", number(2), skew), apply("add", number(1), skew))


def _all_discrete(deriver: "Deriver", time: Node) -> bool:
    return time.random and all(v.discrete for v in deriver.spec.variables_in(*random_leaves(time)))


def _has_polynomial_cdf(deriver: "Deriver", time: Node) -> bool:
    variables = deriver.spec.variables_in(*random_leaves(time))
    return not any(v.discrete or (v.density and degree(v.density) == float("inf")) for v in variables)


def _where(region: Region, margins: list[Ratio]) -> Region | None:
    return region.cut([region.wall(margin, keep_curved=True) for margin in margins])
