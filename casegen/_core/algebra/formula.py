"""Formulas: a Ratio where the function is rational, otherwise a tree with Ratio leaves.

Besides add, mul and pow, a tree may bind a variable, which is then a leaf among its arguments:

    integral(f, t, a, b)            the integral of f over t from a to b
    root(f, t, a, b)                the least t in [a, b] at which the increasing f reaches 0
    sum(f, i, a, b, j, c, d, ...)   the sum of f, which may have kinks, over the integer box
    ranked_quantile(f, p, i, a, b, ...), ranked_turnover(f, exponent, i, a, b, ...)
                                    these operators on the sorted values of f over the integer box

Where a polynomial is needed, a tree stands in as an *atom*: one more generator, named after it.
"""

from collections.abc import Mapping
from fractions import Fraction
from hashlib import sha256
from math import floor
from typing import cast

from flint import fmpz

from casegen._base import limits
from casegen._base.errors import LimitError
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.syntax.operations import OPERATIONS, SMOOTH
from casegen._core.syntax.tree import Node

Formula = Ratio | Node
UNDEFINED = Node("undefined")
BINDERS = frozenset({"integral", "root", "sum", "ranked_quantile", "ranked_turnover"})

_HASH_DIGITS = 16  # in the name of an atom: 64 bits, so that two trees do not get one name by chance


class _AtomName(str):
    """The name of an atom carries the tree that it stands for, so no table of them is needed."""

    node: Node


def as_node(formula: Formula) -> Node:
    return Node("ratio", value=formula) if isinstance(formula, Ratio) else formula


def unwrapped(node: Node) -> Formula:
    return node.value if node.op == "ratio" else node


def build(op: str, *args: Formula) -> Node:
    return Node(op, tuple(map(as_node, args)))


def parts(node: Node) -> list[Formula]:
    return [unwrapped(arg) for arg in node.args]


def bindings(node: Node) -> list[tuple[str, Formula, Formula]]:
    """The name, lower end and upper end of each variable that `node` binds."""
    rest = node.args[2 if node.op.startswith("ranked") else 1 :]
    triples = zip(rest[::3], rest[1::3], rest[2::3], strict=True)
    return [(min(name.value.names), unwrapped(low), unwrapped(high)) for name, low, high in triples]


def add(*terms: Formula) -> Formula:
    if UNDEFINED in terms:
        return UNDEFINED
    rational = ZERO
    others: dict[Node, Ratio] = {}
    pending = list(terms)
    while pending:
        term = pending.pop()
        if isinstance(term, Ratio):
            rational += term
        elif term.op == "add":
            pending += parts(term)
        else:
            coefficient, factors = _coefficient_and_factors(term)
            rest = factors[0] if len(factors) == 1 else build("mul", *factors)
            others[rest] = others.get(rest, ZERO) + coefficient
    kept = [multiply(others[rest], rest) for rest in sorted(others, key=repr) if others[rest]]
    if rational or not kept:
        kept.insert(0, rational)
    return kept[0] if len(kept) == 1 else build("add", *kept)


def multiply(*factors: Formula) -> Formula:
    """Zero times an undefined value is zero: an empty zone has no mean, and no weight either."""
    rational = ONE
    others: list[Node] = []
    for factor in factors:
        coefficient, rest = _coefficient_and_factors(factor)
        rational *= coefficient
        others += rest
    if not rational or not others:
        return rational
    if UNDEFINED in others:
        return UNDEFINED
    if len(others) == 1 and others[0].op == "add" and rational.constant is not None:
        return add(*(multiply(rational, term) for term in parts(others[0])))
    others.sort(key=repr)
    if rational == ONE:
        return others[0] if len(others) == 1 else build("mul", *others)
    return build("mul", rational, *others)


def negate(formula: Formula) -> Formula:
    return multiply(-ONE, formula)


def subtract(left: Formula, right: Formula) -> Formula:
    return add(left, negate(right))


def divide(top: Formula, bottom: Formula) -> Formula:
    return UNDEFINED if bottom in (ZERO, UNDEFINED) else multiply(top, power(bottom, -ONE))


def power(base: Formula, exponent: Formula) -> Formula:
    """A symbolic exponent of zero is taken to be positive, as a demand weight's is."""
    if UNDEFINED in (base, exponent):
        return UNDEFINED
    if base == ONE or exponent == ZERO:
        return ONE
    number = exponent.constant if isinstance(exponent, Ratio) else None
    if number is not None and abs(number) > limits.EXPONENT:
        raise LimitError(f"an exponent is past the limit of {limits.EXPONENT}")
    if base == ZERO:
        return UNDEFINED if number is not None and number < 0 else ZERO
    if number is not None and number.denominator == 1:
        return _whole_power(base, exponent, int(number))
    if isinstance(base, Ratio) and (value := base.constant) is not None:
        if value < 0 and number is not None:
            return UNDEFINED
        if number is not None and (root := rational_root(value, number.denominator)) is not None:
            return Ratio.of(root**number.numerator)
    return build("pow", base, exponent)


def _whole_power(base: Formula, exponent: Formula, number: int) -> Formula:
    """`number` is the value of the exponent."""
    if isinstance(base, Ratio):
        return base**number
    if base.op == "mul":
        return multiply(*(lazy_power(factor, exponent) for factor in parts(base)))
    if base.op == "pow":
        return lazy_power(unwrapped(base.args[0]), multiply(unwrapped(base.args[1]), exponent))
    return base if number == 1 else build("pow", base, exponent)


def lazy_power(base: Formula, exponent: Formula) -> Formula:
    """Like `power`, but what is too large to multiply out stays a power, as F^n must at n = 1,000."""
    number = exponent.constant if isinstance(exponent, Ratio) else None
    if number is None or _can_multiply_out(base, number):
        return power(base, exponent)
    if base in (ZERO, ONE, UNDEFINED):
        return power(base, ONE if number > 0 else -ONE)
    return build("pow", base, exponent)


def _can_multiply_out(base: Formula, exponent: Fraction | int) -> bool:
    degree = max(base.num.total_degree(), base.den.total_degree()) if isinstance(base, Ratio) else 1
    size = abs(Fraction(exponent))
    return size <= limits.EXPONENT and size * int(degree) <= limits.DEGREE


def rational_root(value: Fraction, degree: int) -> Fraction | None:
    if degree > max(value.numerator, value.denominator).bit_length():
        return value if value in (0, 1) else None
    root = Fraction(int(fmpz(value.numerator).root(degree)), int(fmpz(value.denominator).root(degree)))
    return root if root**degree == value else None


def _coefficient_and_factors(formula: Formula) -> tuple[Ratio, list[Node]]:
    if isinstance(formula, Ratio):
        return formula, []
    if formula.op != "mul":
        return ONE, [formula]
    first = formula.args[0]
    return (first.value, list(formula.args[1:])) if first.op == "ratio" else (ONE, list(formula.args))


def atom(node: Node) -> Ratio:
    name = _AtomName("@" + sha256(repr(node).encode()).hexdigest()[:_HASH_DIGITS])
    name.node = node
    return Ratio.symbol(name)


def atoms_of(ratio: Ratio) -> dict[str, Node]:
    return {name: cast(_AtomName, name).node for name in ratio.atom_names}


def as_ratio(formula: Formula) -> Ratio:
    """The formula as a rational function of the parameters and of atoms."""
    if isinstance(formula, Ratio):
        return formula
    if formula.op in ("add", "mul"):
        total, *rest = (as_ratio(part) for part in parts(formula))
        for part in rest:
            total = total + part if formula.op == "add" else total * part
        return total
    if formula.op == "pow":
        base, exponent = parts(formula)
        if isinstance(exponent, Ratio):
            # b^(s + 1) and b^(-s) share the atom b^s, so that they can cancel.
            whole = floor(sum(number for number, unit in exponent.terms() if unit == ONE))
            if not _can_multiply_out(base, whole):
                return atom(formula)
            rest_of_exponent = exponent - whole
            if not rest_of_exponent:
                return as_ratio(base) ** whole
            sign = 1 if rest_of_exponent.num.leading_coefficient() > 0 else -1
            return as_ratio(base) ** whole * atom(build("pow", base, rest_of_exponent * sign)) ** sign
    return atom(formula)


def free_names(formula: Formula) -> set[str]:
    """The parameters of a formula, those inside atoms too."""
    if isinstance(formula, Ratio):
        atoms = atoms_of(formula)
        return set(formula.names - atoms.keys()).union(*map(free_names, atoms.values()))
    names = set().union(*map(free_names, parts(formula)))
    return names - {name for name, _, _ in bindings(formula)} if formula.op in BINDERS else names


def combine(op: str, *args: Formula) -> Formula:
    """Apply an operation of the expression tree; one that is not arithmetic stays as it is."""
    match op:
        case "add":
            return add(*args)
        case "mul":
            return multiply(*args)
        case "div":
            return divide(*args)
        case "neg":
            return negate(*args)
        case "pow":
            return lazy_power(*args)
    return smooth(op, *args) if op in SMOOTH else build(op, *args)


def smooth(op: str, *args: Formula) -> Formula:
    """An elementary function stays as it is, unless its value is known to be a fraction."""
    if UNDEFINED in args:
        return UNDEFINED
    numbers = [arg.constant if isinstance(arg, Ratio) else None for arg in args]
    exact = OPERATIONS[op].exact
    value = None if None in numbers or exact is None else exact(*numbers)
    return build(op, *args) if value is None else Ratio.of(value)


def fold(tree: Node) -> Formula:
    """An expression tree as a formula, with its rational parts multiplied out."""
    match tree.op:
        case "num":
            return Ratio.of(tree.value)
        case "name" | "var":
            return Ratio.symbol(tree.value)
        case "ratio":
            return unwrapped(tree)
    return combine(tree.op, *map(fold, tree.args))


def substitute(formula: Formula, values: Mapping[str, Ratio]) -> Formula:
    if isinstance(formula, Node):
        if formula.op in BINDERS:
            bound = {name for name, _, _ in bindings(formula)}
            values = {name: value for name, value in values.items() if name not in bound}
        return combine(formula.op, *(substitute(part, values) for part in parts(formula)))
    inner = {name: substitute(node, values) for name, node in atoms_of(formula).items()}
    if UNDEFINED in inner.values():
        return UNDEFINED
    try:
        return formula.substitute({**values, **{name: as_ratio(value) for name, value in inner.items()}})
    except ZeroDivisionError:
        return UNDEFINED
