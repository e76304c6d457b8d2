"""The value of a non-random expression, region by region: a rule for each operation."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from casegen._base.errors import Undecided, located
from casegen._core.algebra import formula
from casegen._core.algebra.formula import UNDEFINED, Formula, as_ratio
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.algebra.roots import without_whole_powers
from casegen._core.engine import motion
from casegen._core.engine.context import Context
from casegen._core.engine.integrand import is_whole
from casegen._core.engine.lattices.events import conditional_mean
from casegen._core.engine.operators import quantiles
from casegen._core.engine.operators.demand import zone_demand
from casegen._core.engine.operators.expectation import RANDOM_RULES, expectation
from casegen._core.polyhedra.piecewise import Cells, by_sign, jointly, refined
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.definitions import defined
from casegen._core.syntax.operations import SMOOTH
from casegen._core.syntax.tree import Node, apply

Rule = Callable[[Context, Node], Cells]
Values = tuple[Formula, ...]
CellRule = Callable[[Context, Node, Region, Values], Cells]


class Deriver(Context):
    def value(self, node: Node) -> Cells:
        with located(node.place):
            return self.remembered(node, RULES[node.op], self, node)


def _by_cell(rule: CellRule, takes_undefined: bool = False) -> Rule:
    """Apply `rule` in each region where every argument has one formula."""

    def in_cell(context: Context, node: Node, region: Region, values: Values) -> Cells:
        if UNDEFINED in values and not takes_undefined:
            return [(region, UNDEFINED)]
        return rule(context, node, region, values)

    def derive(context: Context, node: Node) -> Cells:
        cells = jointly(context.base, [context.value(arg) for arg in node.args])
        return refined(cells, partial(in_cell, context, node))

    return derive


def _parameter(context: Context, node: Node) -> Cells:
    return [(context.base, context.given[node.value] if node.value in context.given else Ratio.symbol(node.value))]


def _arithmetic(context: Context, node: Node, region: Region, values: Values) -> Cells:
    return [(region, context.finished(formula.combine(node.op, *values)))]


def _power(context: Context, node: Node, region: Region, values: Values) -> Cells:
    base, exponent = values
    if isinstance(base, Ratio) and not (isinstance(exponent, Ratio) and is_whole(exponent)):
        may_be_whole = isinstance(exponent, Ratio) and exponent.constant is None
        if not may_be_whole and _is_negative(base, region):
            return [(region, context.finished(UNDEFINED))]
        if isinstance(exponent, Ratio) and exponent.constant is not None and base.names:
            return [(region, without_whole_powers(base, exponent.constant, region.sign))]
    # An exponent that is written as a number is multiplied out, so it has a limit.
    raised = formula.lazy_power if node.args[1].leaves("name") else formula.power
    return [(region, context.finished(raised(base, exponent)))]


def _logarithm(context: Context, node: Node, region: Region, values: Values) -> Cells:
    (argument,) = values
    if isinstance(argument, Ratio) and (not argument or _is_negative(argument, region)):
        return [(region, context.finished(UNDEFINED))]
    return _arithmetic(context, node, region, values)


def _is_negative(ratio: Ratio, region: Region) -> bool:
    """Only a product of linear forms is looked into; anything else shows its sign when it is evaluated."""
    return all(factor.num.total_degree() <= 1 for factor, _ in ratio.factors()[1]) and region.sign(ratio) < 0


def _has_no_value(values: Values, region: Region) -> bool:
    """A wall must have a value throughout, so a root or a logarithm in one has its sign looked into in any case."""
    atoms = [atom for value in values for atom in formula.atoms_of(as_ratio(value)).values()]
    for atom in (atom for atom in atoms if atom.op in ("pow", "log")):
        operand, *exponent = map(as_ratio, formula.parts(atom))
        needs_a_sign = all(power.constant is not None and not is_whole(power) for power in exponent)
        with suppress(Undecided):
            if needs_a_sign and region.sign(operand) < 0:
                return True
    return False


def _comparison(context: Context, node: Node, region: Region, values: Values) -> Cells:
    if _has_no_value(values, region):
        return [(region, UNDEFINED)]
    smaller, larger = values if node.op == "le" else values[::-1]
    margin = as_ratio(formula.subtract(larger, smaller))
    context.note_jump(-margin, region)
    return by_sign(region, margin, *((ONE, ZERO) if node.op == "le" else (ZERO, ONE)))


def _extreme(context: Context, node: Node, region: Region, values: Values) -> Cells:
    if _has_no_value(values, region):
        return [(region, UNDEFINED)]
    first, *others = [values[0], formula.negate(values[0])] if node.op == "abs" else values
    cells = [(region, first)]
    for other in others:
        compared: Cells = []
        for part, best in cells:
            margin = as_ratio(formula.subtract(best, other))
            if_above, if_below = (other, best) if node.op == "min" else (best, other)
            compared += by_sign(part, margin, if_above, if_below)
        cells = compared
    return cells


def _logic(holds: Callable[[Values], bool]) -> Rule:
    return _by_cell(lambda context, node, region, values: [(region, ONE if holds(values) else ZERO)])


def _choice(context: Context, node: Node) -> Cells:
    """A branch that no region takes is never derived."""
    condition, then, otherwise = node.args
    decided = context.value(condition)
    if len(decided) == 1:
        return decided if decided[0][1] == UNDEFINED else context.value(then if decided[0][1] else otherwise)

    def chosen(context: Context, node: Node, region: Region, values: Values) -> Cells:
        return [(region, UNDEFINED if values[0] == UNDEFINED else values[1 if values[0] else 2])]

    return _by_cell(chosen, takes_undefined=True)(context, node)


def _move(context: Context, node: Node, region: Region, values: Values) -> Cells:
    return motion.move_times(context, region, *map(as_ratio, values))


def _mean(context: Context, node: Node) -> Cells:
    inner, *given = node.args
    if not given:
        return expectation(context, inner)
    joint, chance = apply("E", apply("mul", inner, *given)), apply("E", *given)
    if context.at_point or not (bounds := context.spec.whole_numbers(node)):
        return context.value(apply("div", joint, chance))

    def quotient(region: Region, pair: Values) -> Cells:
        return conditional_mean(region, pair[0], pair[1], bounds, partial(context.note_jump, region=region))

    return refined(jointly(context.base, [context.value(joint), context.value(chance)]), quotient)


def _under_demand(context: Context, node: Node) -> Cells:
    """turnover(T, s) and classes(T, s, b1, ...) are the mean of T, weighted by the demand for its place."""
    time = node.args[0]
    if node.op == "classes" and len(node.args) == 2:
        return context.value(apply("E", time))
    return expectation(context, apply("mul", time, Node("demand", node.args, place=node.place)))


RULES: dict[str, Rule] = {
    "num": lambda context, node: [(context.base, Ratio.of(node.value))],
    "name": _parameter,
    **dict.fromkeys(["add", "mul", "div", "neg", *SMOOTH], _by_cell(_arithmetic, takes_undefined=True)),
    "pow": _by_cell(_power),
    "log": _by_cell(_logarithm),
    **dict.fromkeys(["le", "lt"], _by_cell(_comparison)),
    **dict.fromkeys(["max", "min", "abs"], _by_cell(_extreme)),
    "and": _logic(all),
    "or": _logic(any),
    "not": _logic(lambda values: not values[0]),
    "if": _choice,
    "move": _by_cell(_move),
    **dict.fromkeys(["E", "P"], _mean),
    "Var": lambda context, node: context.value(defined(node)),
    "pdf": quantiles.pdf,
    "quantile": quantiles.quantile,
    **dict.fromkeys(["turnover", "classes"], _under_demand),
    "zone": zone_demand,  # the engine's own: no model has it
    # With no variable in it, a draw is the same every time.
    **dict.fromkeys(["largest", "smallest"], lambda context, node: context.value(node.args[1])),
    **dict.fromkeys(["distinct", "demand"], lambda context, node: [(context.base, ONE)]),
}
OPERATIONS_DERIVED = frozenset({*RULES, *RANDOM_RULES, "var"}) - {"zone"}
