"""The operators that read a distribution at one place: its density and its quantiles."""

from fractions import Fraction

from casegen._base.errors import CasegenError, NoTable
from casegen._core.algebra.formula import Formula, add, as_ratio, build, multiply, power, subtract, unwrapped
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.engine.context import Context
from casegen._core.engine.lattices import discrete
from casegen._core.engine.laws.slicing import TIME, Interval, at_time
from casegen._core.engine.linearity import degree, is_summable
from casegen._core.engine.mean import mean
from casegen._core.engine.operators.distribution import all_discrete, orderings, within
from casegen._core.engine.operators.ranking import ranked_sum
from casegen._core.model.monotony import direction
from casegen._core.model.spec import Variable
from casegen._core.polyhedra.piecewise import Cells, jointly, mapped, refined
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.operations import COMPARISONS, CONDITIONS
from casegen._core.syntax.printer import quoted
from casegen._core.syntax.tree import Node, apply, number
from casegen._core.syntax.tree import subtract as difference

Intervals = tuple[Interval, ...]
Step = tuple[Ratio, Interval, bool]  # a level of the CDF, its interval, and whether a jump reaches it


def pdf(context: Context, node: Node) -> Cells:
    """The derivative of the CDF in the interval that starts at or before the time."""
    if extreme := _as_extreme(context, node.args[0]):
        count, single, is_least = extreme
        probability = _complement_if(is_least, apply("P", apply("le", single, node.args[1])))
        others = apply("pow", probability, difference(count, number(1)))
        return context.value(apply("mul", count, others, node.with_args((single, node.args[1]))))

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
            if at_time((interval.cdf - earlier.cdf).derivative(TIME), interval.start):
                context.note_jump(interval.start - time, region)
            before = [interval.start - time] + ([] if earlier.end is None else [time - earlier.start])
            if before[0]:
                found.append((_where(region, before), at_time(earlier.cdf.derivative(TIME), time)))
            earlier = interval
        found.append((_where(region, [time - earlier.start]), ZERO))
        return [(part, value) for part, value in found if part is not None]

    return refined(
        jointly(context.base, [orderings(context, node.args[0], node.op), context.value(node.args[1])]), pieces
    )


def quantile(context: Context, node: Node) -> Cells:
    """The inverse of the CDF, in the interval where that reaches the probability."""
    time, probability = node.args
    if extreme := _as_extreme(context, time):
        count, single, is_least = extreme
        root = apply("pow", _complement_if(is_least, probability), apply("div", number(1), count))
        return context.value(node.with_args((single, _complement_if(is_least, root))))
    if all_discrete(context, time) and is_summable(time, context):
        if any(variable.earlier for variable in context.spec.with_earlier(time.free)):
            raise NoTable("casegen finds no formula for the quantile of indices that depend on each other", node.place)
        return ranked_sum(context, "ranked_quantile", time, probability)
    if not _has_polynomial_cdf(context, time):
        return _quantile_as_root(context, time, probability)
    # Then a whole stretch of times can lose its chance on a wall, and the quantile jumps over it there.
    may_lose_times = has_jumps(time)

    def pieces(region: Region, values: tuple[Intervals, Formula]) -> Cells:
        intervals, p = values[0], as_ratio(values[1])
        steps = _steps(intervals)
        if p not in (ZERO, ONE):
            return _inner_quantile(context, region, steps, p, may_lose_times)
        levels = [level for level, _, _ in steps if level != p]
        if may_lose_times and levels:
            context.note_jump(1 - levels[-1] if p else levels[0], region)  # the chance of the outermost stretch
        return [(region, intervals[-1 if p else 0].start)]

    cells = jointly(context.base, [orderings(context, time, node.op), context.value(probability)])
    return refined(cells, pieces)


def _steps(intervals: Intervals) -> list[Step]:
    steps: list[Step] = []
    for interval in intervals:
        steps.append((interval.at(interval.start), interval, True))
        if interval.end is not None:
            steps.append((interval.at(interval.end), interval, False))
    return steps


def _inner_quantile(context: Context, region: Region, steps: list[Step], p: Ratio, may_lose_times: bool) -> Cells:
    """For a probability other than 0 and 1: a cell for each step in which the CDF can reach it."""
    found = []
    reached = ZERO
    for level, interval, jump in steps:
        if level == reached:
            if not jump:
                context.note_jump(p - level, region, keep_curved=True)
            continue
        if may_lose_times and reached and (level - reached).names:
            context.note_jump(p - reached, region, keep_curved=True)
        walls = [p - reached] if reached else []
        if level != ONE:
            walls.append(level - p)
        if (not reached or p != reached) and (part := _where(region, walls)) is not None:
            found.append((part, context.finished(interval.start if jump else _inverse(interval, p, part))))
        reached = level
    return found


def has_jumps(time: Node) -> bool:
    """Whether it is discontinuous in its variables."""
    return any(part.op in COMPARISONS for part in time.walk(random_only=True))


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
    if order % 2 == 0:
        side = region.sign(lead)
    elif centre == interval.start:
        side = 1
    elif centre == interval.end:
        side = -1
    else:
        side = 0
    if not side:
        return build("root", interval.cdf - p, Ratio.symbol(TIME), interval.start, interval.end)
    distance = power((p - level) / lead * side**order, Ratio.of(Fraction(1, order)))
    return add(centre, multiply(Ratio.of(side), distance))


def _quantile_as_root(context: Context, time: Node, probability: Node) -> Cells:
    support = mapped(
        context.base,
        [orderings(context, _with_either_branch(context, time), "quantile", as_uniform=True)],
        lambda found: (found[0].start, found[-1].start),
    )
    cdf = discrete.as_conditional(mean(context, within(time)), context.open_walls, time.place)
    # With the slots spread evenly, a time that turns may be least between two of them.
    slots = {variable.name for variable in context.spec.variables_in(time) if variable.discrete}
    may_start_later = any(part.op in ("abs", "neg", "if") and part.free & slots for part in time.walk())

    def root(region: Region, values: tuple[tuple[Ratio, Ratio], Formula]) -> Cells:
        (least, greatest), p = values
        if region.sign(least) < 0:
            raise NoTable(f"with these variables, quantile needs {quoted(time)} to be non-negative", time.place)
        excess = subtract(unwrapped(cdf), p)
        if may_start_later:  # then a probability of 0 must wait for the first place too
            excess = build("if", build("lt", ZERO, unwrapped(cdf)), excess, -ONE)
        return [(region, context.finished(build("root", excess, Ratio.symbol(TIME), least, greatest)))]

    return refined(jointly(context.base, [support, context.value(probability)]), root)


def _with_either_branch(context: Context, time: Node) -> Node:
    """With a coin for each condition on slots alone. Spread evenly, they would never meet one such as i == 1."""
    variables = context.spec.variables

    def tossed(part: Node) -> Node | None:
        if not part.random:
            return part
        if part.op not in CONDITIONS or not all(variables[each].discrete for each in part.free):
            return None
        coin = coins.setdefault(part, f"#coin{len(coins)}")
        variables[coin] = Variable(coin, "uniform", number(0), number(2), None, "", time.place)
        return apply("le", Node("var", value=coin), number(1))

    coins: dict[Node, str] = {}
    return time.replaced(tossed)


def _as_extreme(context: Context, time: Node) -> tuple[Node, Node, bool] | None:
    """For a time that rises or falls with one largest or smallest: n, the time of one draw, and whether it is least."""
    for draw in time.walk(random_only=True):
        if draw.op in ("largest", "smallest") and not draw.args[2:] and (way := direction(time, draw, context.spec)):
            return draw.args[0], time.replaced({draw: draw.args[1]}.get), (draw.op == "smallest") == (way > 0)
    return None


def _complement_if(is_wanted: bool, probability: Node) -> Node:
    return difference(number(1), probability) if is_wanted else probability


def _has_polynomial_cdf(context: Context, time: Node) -> bool:
    variables = context.spec.with_earlier(time.free)
    return not any(v.discrete or (v.density and degree(v.density, context) == float("inf")) for v in variables)


def _where(region: Region, margins: list[Ratio]) -> Region | None:
    return region.cut([region.wall(margin, keep_curved=True) for margin in margins])
