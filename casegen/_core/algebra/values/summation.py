"""Sums and ranks over a box of integers: cell by cell for a piecewise polynomial, otherwise term by term."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from functools import reduce
from itertools import pairwise, product
from math import ceil, prod
from operator import add, le, lt, mul, neg, truediv
from typing import Any, Protocol

from flint import arb, fmpq

from casegen._base import limits
from casegen._base.errors import NoTable
from casegen._core.algebra.formula import Formula, bindings, free_names, parts, unwrapped
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.ring import to_flint
from casegen._core.algebra.values.ball_operations import power
from casegen._core.algebra.values.balls import Number, Value, nudged, to_number, to_value, widened, with_errors_of
from casegen._core.syntax.tree import Node

_most_terms: ContextVar[float] = ContextVar("most_terms", default=float("inf"))
_LOW_DEGREE = 8  # past this, expanding the summand pays only for a long sum
_QUICKER_ONE_BY_ONE = 100  # terms; cells work out every branch of the summand
_FEW_TERMS = 5_000  # a sum with more counts as long
_MOST_EXACT_RANKS = 4 * _FEW_TERMS  # under a whole exponent, so many times are sorted to keep the mean exact
_FLOAT_ERROR = fmpq(1, 10**14)  # the relative error allowed for weights in floats: some dozens of roundings
_EXPONENT_MARGIN = 100  # times the error of the exponent, allowed for what that does to the weights

Box = list[tuple[int, int]]


class TermEvaluator(Protocol):
    """What a sum needs for its terms, which may hold any other operation."""

    @property
    def exact_bits(self) -> int: ...
    def value(self, formula: Formula) -> Number: ...
    def function(self, formula: Formula, names: Sequence[str]) -> Callable[..., Number]: ...
    def degree(self, formula: Formula, names: Sequence[str], kinks: bool) -> float: ...
    def for_terms(self, count: int) -> "TermEvaluator": ...


class LongSum(NoTable):
    """Too many terms to add one by one in ball arithmetic."""


@contextmanager
def longest_sum(terms: float) -> Iterator[None]:
    """Inside the block, a sum that must go term by term raises LongSum past this many."""
    token = _most_terms.set(terms)
    try:
        yield
    finally:
        _most_terms.reset(token)


def total(evaluator: TermEvaluator, node: Node) -> Number:
    names = [name for name, _, _ in bindings(node)]
    if any(free_names(end) & set(names) for _, *ends in bindings(node) for end in ends):
        return _added(_terms(evaluator, Node("sum", (Node("sum", (node.args[0], *node.args[4:])), *node.args[1:4]))))
    if prod(_sizes(_box(evaluator, node))) <= _QUICKER_ONE_BY_ONE or not _has_cells(evaluator, node):
        return _added(_terms(evaluator, node))
    box = _box(evaluator, node)
    limits.require_within("points", prod(sorted(_sizes(box))[:-1]), "a discrete sum is too long")
    return _by_cells(evaluator, node, lambda summand: _lattice()._lattice_sum(summand, *box))


def _ranked_box(evaluator: TermEvaluator, node: Node) -> list[tuple[int, int]]:
    box = _box(evaluator, node)
    if not all(size > 0 for size in _sizes(box)):
        raise ZeroDivisionError  # no place, so no value
    return box


def ranked_quantile(evaluator: TermEvaluator, node: Node) -> Number:
    probability, box = to_value(evaluator.value(unwrapped(node.args[1]))).number, _ranked_box(evaluator, node)
    if not 0 <= probability <= 1:
        raise ZeroDivisionError
    limits.require_within("points", prod(_sizes(box)), "a discrete sum is too long")
    if _has_cells(evaluator, node):
        return _by_cells(evaluator, node, lambda summand: _lattice()._ranked_quantile(summand, probability, *box))
    times = _sorted_terms(evaluator, node)
    return times[max(ceil(probability * len(times)) - 1, 0)]


def ranked_turnover(evaluator: TermEvaluator, node: Node) -> Number:
    """The least time, plus each step up to the next time multiplied by 1 - G^exponent, with G the share below."""
    exponent, box = evaluator.value(unwrapped(node.args[1])), _ranked_box(evaluator, node)
    if exponent == 1:
        return total(evaluator, Node("sum", (node.args[0], *node.args[2:]))) / prod(_sizes(box))
    limits.require_within("points", prod(_sizes(box)), "a discrete sum is too long")
    is_whole = isinstance(exponent, fmpq) and exponent.q == 1
    if not _has_cells(evaluator, node) or (is_whole and prod(_sizes(box)) <= min(_most_terms.get(), _MOST_EXACT_RANKS)):
        times = _sorted_terms(evaluator, node)
        steps = [
            (k, later - earlier) for k, (earlier, later) in enumerate(pairwise(times), 1) if not _is_tie(earlier, later)
        ]
        bits = evaluator.for_terms(len(steps)).exact_bits
        return times[0] + _added(step * (1 - power(fmpq(k, len(times)), exponent, bits)) for k, step in steps)
    rounded = to_value(exponent)
    mean = _by_cells(evaluator, node, lambda summand: _lattice()._ranked_turnover(summand, rounded.number, *box))
    # The weights are floats. They multiply the steps above the least time, which is no further from zero than this:
    corner = evaluator.function(unwrapped(node.args[0]), [name for name, _, _ in bindings(node)])
    size = abs(mean) + abs(corner(*(fmpq(first) for first, _ in box)))
    return widened(arb(mean), arb(size * (_FLOAT_ERROR + _EXPONENT_MARGIN * to_flint(rounded.error))))


def _lattice() -> Any:
    from casegen._runtime import lattice  # NumPy is slow to import, and most formulas have no sum

    return lattice


def _box(evaluator: TermEvaluator, node: Node) -> Box:
    def whole(end: Formula) -> int:
        return round(to_value(evaluator.value(end)).number)

    return [(whole(first), whole(last)) for _, first, last in bindings(node)]


def _sizes(box: Box) -> list[int]:
    return [max(last - first + 1, 0) for first, last in box]


def _has_cells(evaluator: TermEvaluator, node: Node) -> bool:
    """Whether the summand is a piecewise polynomial that is worth expanding."""
    degree = evaluator.degree(unwrapped(node.args[0]), [name for name, _, _ in bindings(node)], kinks=True)
    count = prod(_sizes(_box(evaluator, node)))
    return count > 0 and degree <= (limits.DEGREE if count > _FEW_TERMS else _LOW_DEGREE)


def _terms(evaluator: TermEvaluator, node: Node) -> Iterator[Number]:
    box = _box(evaluator, node)
    count = prod(_sizes(box))
    if count > _most_terms.get():
        raise LongSum(f"a sum of {count:,} terms is too long to add exactly")
    limits.require_within("points", count, "a discrete sum is too long")
    summand = evaluator.for_terms(count).function(unwrapped(node.args[0]), [name for name, _, _ in bindings(node)])
    for indices in product(*([fmpq(k) for k in range(first, last + 1)] for first, last in box)):
        limits.check_time()
        yield summand(*indices)


def _added(terms: Iterator[Number]) -> Number:
    found: Number = fmpq(0)
    for term in terms:
        found += term
        if isinstance(found, fmpq) and found.height_bits() > limits.COEFFICIENT_BITS // 2:
            found = arb(found)
    return found


def _is_tie(first: Number, second: Number) -> bool:
    return isinstance(first, fmpq) and isinstance(second, fmpq) and first == second


def _sorted_terms(evaluator: TermEvaluator, node: Node) -> list[Number]:
    return sorted(_terms(evaluator, node), key=lambda term: arb(term).mid())


def _by_cells(evaluator: TermEvaluator, node: Node, routine: Callable[[Callable[..., Any]], Fraction]) -> Number:
    """Run an exact routine of the lattice module, and run it again if a constant of the summand is not exact."""
    names = [name for name, _, _ in bindings(node)]
    constants: list[Value] = []

    def run(is_nudged: bool) -> Value:
        def constant(formula: Formula) -> Fraction:
            constants.append(to_value(evaluator.value(formula)))
            return nudged(constants[-1]) if is_nudged else constants[-1].number

        def summand(*indices: Any) -> Any:
            return _cells(unwrapped(node.args[0]), dict(zip(names, indices, strict=True)), constant)

        return Value(routine(summand), exact=True)

    return to_number(with_errors_of(constants, run(is_nudged=False), lambda: run(is_nudged=True)))


def _cells(formula: Formula, indices: dict[str, Any], constant: Callable[[Formula], Fraction]) -> Any:
    """A piecewise polynomial in the lattice module's own terms."""
    if not free_names(formula) & indices.keys():
        return constant(formula)
    if isinstance(formula, Ratio):
        used = [name for name in indices if name in formula.names]
        return sum(
            constant(coefficient) * prod(indices[name] ** p for name, p in zip(used, powers, strict=True))
            for powers, coefficient in formula.collect(used).items()
        )
    args = parts(formula)
    if formula.op == "if" and not free_names(args[0]) & indices.keys():
        return _cells(args[1] if constant(args[0]) else args[2], indices, constant)
    operations: dict[str, Callable[..., Any]] = {
        "add": lambda *terms: reduce(add, terms),
        "mul": lambda *factors: reduce(mul, factors),
        "neg": neg,
        "div": truediv,
        "pow": lambda base, exponent: base ** int(exponent),
        "le": le,
        "lt": lt,
        "and": lambda *conditions: reduce(mul, conditions),
        "or": lambda *conditions: reduce(_either, conditions),
        "not": lambda condition: 1 - condition,
        "max": _lattice()._max,
        "min": _lattice()._min,
        "abs": _lattice()._abs,
        "if": _lattice()._if,
    }
    return operations[formula.op](*(_cells(arg, indices, constant) for arg in args))


def _either(first: Any, second: Any) -> Any:
    return first + second - first * second
