"""E(f) where f has draws, demand or conditional means: split it until each of these stands alone, or refuse.

What is left after that is a plain mean.
"""

from collections import Counter
from collections.abc import Callable
from itertools import product

from casegen._base.errors import NoTable
from casegen._core.engine.context import Context
from casegen._core.engine.linearity import whole_exponent
from casegen._core.engine.mean import mean
from casegen._core.engine.operators import conditioning, demand, draws
from casegen._core.model.independence import independent_groups
from casegen._core.polyhedra.piecewise import Cells
from casegen._core.syntax.printer import quoted
from casegen._core.syntax.tree import Node, apply, number

_MOST_TERMS = 300  # each is a derivation of its own
_HIGHEST_POWER = 4  # enough for a kurtosis

Factors = tuple[Node, ...]

# Each gives the mean of a product, one of whose factors has this operation. An earlier rule goes first.
RANDOM_RULES: dict[str, Callable[[Context, Node, Factors], Cells]] = {
    "given": conditioning.mean_by_copies,
    "demand": demand.turnover_mean,
    "largest": draws.extreme_mean,
    "smallest": draws.extreme_mean,
    "distinct": draws.distinct_mean,
}


def expectation(context: Context, node: Node) -> Cells:
    special = _special_parts(node)
    if not special:
        return mean(context, node)
    for part in special:
        if part.op == "demand" and part.args[2:]:  # with boundaries of classes
            return demand.class_mean(context, node, part)
    if (whole := demand.as_turnover(node)) is not None:
        return demand.turnover_mean(context, *whole)
    terms = _expanded(node, context)
    means = [_term_mean(factors, times, context) for factors, times in terms.items() if times]
    if len(means) != 1 or means[0].op != "E":
        return context.value(apply("add", number(0), *means))
    (factors,) = (factors for factors, times in terms.items() if times)
    special = [part for factor in factors for part in _special_parts(factor)]
    if not special:
        return context.value(means[0])
    first = min(special, key=lambda part: list(RANDOM_RULES).index(part.op))
    return RANDOM_RULES[first.op](context, first, factors)


def _special_parts(node: Node) -> list[Node]:
    return [part for part in node.walk(random_only=True) if part.op in RANDOM_RULES]


def _term_mean(factors: Factors, times: int, context: Context) -> Node:
    """Constants come out of a mean, and the means of independent factors multiply."""
    constants = [factor for factor in factors if not factor.random]
    groups = independent_groups((factor for factor in factors if factor.random), context.spec.tied_to)
    multiple = [] if times == 1 else [number(times)]
    means = [apply("E", _product(group)) for group in groups]
    return _product([*multiple, *constants, *means])


def _product(factors: list[Node]) -> Node:
    return factors[0] if len(factors) == 1 else apply("mul", number(1), *factors)


def _expanded(node: Node, context: Context) -> Counter[Factors]:
    """How many times each product occurs in `node`, multiplied out."""
    args = node.args
    if node == number(1):
        return Counter({(): 1})
    if not node.random:
        return Counter() if node == number(0) else Counter({(node,): 1})
    if node.op in ("add", "neg"):
        total: Counter[Factors] = Counter()
        for arg in args:
            if node.op == "neg":
                total.subtract(_expanded(arg, context))
            else:
                total.update(_expanded(arg, context))
        return total
    if node.op == "if" and (_special_parts(apply("add", *args[1:])) or not (args[1].random or args[2].random)):
        branches = apply("mul", args[0], args[1]), apply("mul", apply("not", args[0]), args[2])
        return _expanded(apply("add", *branches), context)
    factors = _factors_of(node, context)
    if factors is None:
        return Counter({(node,): 1})
    total = Counter({(): 1})
    for factor in factors:
        pairs, total = product(total.items(), _expanded(factor, context).items()), Counter()
        for (left, m), (right, n) in pairs:
            total[tuple(sorted(left + right, key=repr))] += m * n
        if len(total) > _MOST_TERMS:
            raise NoTable(f"multiplied out, {quoted(node)} has more than {_MOST_TERMS} terms", node.place)
    return total


def _factors_of(node: Node, context: Context) -> list[Node] | None:
    """None unless it is a product, a division by a constant, or a low power."""
    args = node.args
    if node.op == "mul":
        return list(args)
    if node.op == "div" and not args[1].random:
        return [args[0], apply("div", number(1), args[1])]
    if node.op == "pow" and not args[1].random:
        exponent = whole_exponent(node, context)
        if exponent is not None and exponent <= _HIGHEST_POWER:
            return [args[0]] * exponent
    return None
