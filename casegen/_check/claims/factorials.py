"""Factorials in a printed formula, said as products and binomial coefficients, which models have."""

from collections.abc import Mapping
from itertools import permutations
from math import factorial

from casegen._base.errors import CasegenError
from casegen._core.algebra.formula import Formula, as_ratio, fold, free_names, substitute
from casegen._core.algebra.ratio import Ratio
from casegen._core.syntax.tree import Node, apply, name, number, subtract

_MOST_FACTORS = 100  # in a product that is written out: a longer one is slow to multiply out


def without_factorials(tree: Node, fixed: Mapping[str, Ratio]) -> Node:
    """Those of numbers are worked out. The others must cancel, as in n!/(n - 2)! and n!/(k!(n - k)!).

    >>> top, below = (apply("factorial", n) for n in (name("n"), subtract(name("n"), number(2))))
    >>> fold(without_factorials(apply("div", top, below), {})).at({"n": 5})
    Fraction(20, 1)
    """
    bases: list[Node] = []  # each other factorial is a multiple of one of these numbers' factorials

    def steps(larger: Node, smaller: Node) -> int | None:
        """Their difference, if it is a small whole number."""
        return _whole(substitute(fold(subtract(larger, smaller)), fixed))

    def by_base(part: Node) -> Node | None:
        if part.op == "binomial" and (k := steps(part.args[1], number(0))) is not None and k >= 0:
            top = part.args[0].replaced(by_base)
            return apply("div", _rising(subtract(top, number(k)), k), number(factorial(k)))
        if part.op != "factorial":
            return None
        (n,) = part.args
        if (whole := steps(n, number(0))) is not None and whole >= 0:
            return number(factorial(whole))
        if all(steps(n, base) is None for base in bases):
            bases.append(n)
        offsets = enumerate(steps(n, base) for base in bases)
        position, step = next((k, offset) for k, offset in offsets if offset is not None)
        return _shifted(name(f"§factorial{position}"), bases[position], step)

    tree = tree.replaced(by_base)
    stand_ins = [name(f"§factorial{position}") for position in range(len(bases))]
    for top, first, second in permutations(range(len(bases)), 3):  # (a + b)! = binomial(a + b, a) a! b!
        total = apply("add", bases[first], bases[second])
        if (step := steps(bases[top], total)) is not None:
            whole = apply("mul", apply("binomial", total, bases[first]), stand_ins[first], stand_ins[second])
            tree = tree.replaced({stand_ins[top]: _shifted(whole, total, step)}.get)
            break
    if bases and any(key.startswith("§factorial") for key in free_names(as_ratio(fold(tree)))):
        raise CasegenError("a factorial of a parameter can be checked only where it cancels, or makes a binomial")
    return tree.replaced(dict.fromkeys(stand_ins, number(1)).get) if bases else tree


def _whole(formula: Formula) -> int | None:
    value = formula.constant if isinstance(formula, Ratio) else None
    if value is None or value.denominator != 1 or abs(value) > _MOST_FACTORS:
        return None
    return int(value)


def _rising(start: Node, factors: int) -> Node:
    """(start + 1)(start + 2) and so on."""
    return apply("mul", number(1), *(apply("add", start, number(k + 1)) for k in range(factors)))


def _shifted(known: Node, base: Node, step: int) -> Node:
    """(base + step)!, where base! is `known`."""
    if step >= 0:
        return apply("mul", known, _rising(base, step))
    return apply("div", known, _rising(apply("add", base, number(step)), -step))
