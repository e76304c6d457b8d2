"""Refuse an operation whose arguments make no sense, and warn of one that is probably not what was meant."""

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, shortened, warn
from casegen._core.algebra.formula import fold
from casegen._core.algebra.ratio import Ratio
from casegen._core.model.spec import Spec
from casegen._core.syntax.operations import AVERAGES, CONDITIONS, DRAWS, OPERATIONS
from casegen._core.syntax.printer import quoted, to_text
from casegen._core.syntax.tree import Node, number

_READ_A_DISTRIBUTION = ("pdf", "quantile", "turnover", "classes", "demand")


def too_deep() -> LimitError:
    return LimitError(f"with its quantities written out, this is past the nesting limit of {limits.NESTING} levels")


def check_arguments(node: Node, spec: Spec) -> None:
    if node.depth > limits.NESTING:
        raise too_deep()
    if node.size > limits.EXPRESSION_NODES:
        raise LimitError(f"written out, this is past the size limit of {limits.EXPRESSION_NODES:,} operations")
    operation = OPERATIONS.get(node.op)
    before_bar = operation.least if operation and operation.has_bar else len(node.args)
    for position, arg in enumerate(node.args[:before_bar]):
        _check_argument(node.op, position, arg)
    if node.op in DRAWS or node.op == "given":
        for arg in node.args[before_bar:]:
            if arg.op != "var":
                wanted = "variables" if node.op in DRAWS else "variables, or a condition such as T <= t"
                raise CasegenError(f"after the bar stand {wanted}, not {shortened(to_text(arg))}")
    if node.op in DRAWS:
        _check_draws(node, spec)


def _check_argument(op: str, position: int, arg: Node) -> None:
    """Conditions, numbers and random values each stand only where `op` takes them."""
    wants_condition = op in ("and", "or", "not", "P") or (op == "if" and position == 0)
    if wants_condition and arg.op not in CONDITIONS:
        raise CasegenError(f"{op} needs a condition such as T <= t here, not {shortened(to_text(arg))}")
    if arg.op in CONDITIONS and not wants_condition:
        raise CasegenError(f"{shortened(to_text(arg))} is a condition, not a number; use P(...) or if(...)")
    if arg.random and position > 0 and op in _READ_A_DISTRIBUTION:
        raise CasegenError(f"only the first argument of {op} may be random, not {shortened(to_text(arg))}")


def _check_draws(node: Node, spec: Spec) -> None:
    count, drawn = node.args[:2]
    if count.random:
        raise CasegenError(f"the number of draws comes first in {node.op}, and cannot be random as {quoted(count)} is")
    folded = fold(count)
    fixed = folded.constant if isinstance(folded, Ratio) else None
    if fixed is not None and (fixed.denominator != 1 or fixed < 1):
        raise CasegenError(f"the number of draws must be a whole number, at least 1, not {to_text(count)}")
    if any(part.op in DRAWS for part in drawn.walk(random_only=True)):
        raise CasegenError(f"{node.op} draws {quoted(drawn)}, which has draws of its own; that is not supported")
    if node.op == "distinct" and (continuous := _continuous_variables(drawn, spec)):
        cause = f"distinct counts the values of a discrete variable, and {continuous[0]} is continuous"
        raise CasegenError(f"{cause}; declare it with integers(a, b)")


def _continuous_variables(node: Node, spec: Spec) -> list[str]:
    """Those that make `node` continuous. A rounded value is discrete, and so is a choice between discrete ones."""
    if node.op == "var":
        return [node.value] if node.value in spec.variables and not spec.variables[node.value].discrete else []
    if not node.random or node.op in CONDITIONS or node.op in ("floor", "ceil"):
        return []
    return [name for arg in node.args for name in _continuous_variables(arg, spec)]


def warn_of_idle_weights(node: Node) -> None:
    """E(largest(n, T)*demand(T, s)) reads as if the draws followed the demand, but it weights one more draw."""
    for part in (part for part in node.walk() if part.op in ("E", "P", "Var")):
        draws = [inner for inner in part.args[0].walk(random_only=True) if inner.op in DRAWS]
        if not draws:
            continue
        for demand in _demands_outside_draws(part.args[0]):
            rest = part.args[0].replaced({demand: number(1)}.get)
            if any(draw.args[1].free & demand.free for draw in draws) and not rest.free & demand.free:
                cause = f"{quoted(demand)} does not touch the draws of {quoted(draws[0])}, which stay equally likely"
                warn(f"{cause}; it weights one further request, on which nothing else depends", part.place)


def _demands_outside_draws(node: Node) -> list[Node]:
    if node.op == "demand" or node.op in DRAWS or not node.random:
        return [node] if node.op == "demand" else []
    return [demand for arg in node.args for demand in _demands_outside_draws(arg)]


def warn_of_idle_averages(node: Node) -> None:
    """E((1 - P(x <= z))^n) reads as if z were held fixed inside, but the inner P averages over z too."""
    for part in node.walk():
        inner = part.args[0] if part.op in ("E", "P", "Var") else None
        if inner is not None and not inner.random and any(each.op in AVERAGES for each in inner.walk()):
            cause = f"the outer {part.op} in {quoted(part)} has nothing left to average, as the inner one takes every"
            warn(f"{cause} variable; to hold one fixed, name it after a bar, as in P(x <= z | z)", part.place)
