"""What ties atoms to each other: r^q = b^p for a root, sin^2 + cos^2 = 1, and tan = sin/cos.

A Ratio treats its atoms as independent, so one function has many spellings.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from casegen._core.algebra.formula import Formula, as_ratio, atom, atoms_of, build, parts
from casegen._core.algebra.ratio import ZERO, Ratio
from casegen._core.algebra.roots import with_power_replaced
from casegen._core.syntax.tree import Node

_HIGHEST_ROOT = 12  # a higher one gets no rule, as that would multiply out a high power of its base
_MOST_TERMS = 500  # a longer formula stays as it is, as each spelling is worked out in full

Rule = tuple[Ratio, int, Ratio]  # an atom, an exponent, and what that power of it equals


def vanishes(ratio: Ratio) -> bool:
    """Whether these identities make `ratio` zero.

    >>> sine, cosine, tangent = (atom(build(op, Ratio.symbol("a"))) for op in ("sin", "cos", "tan"))
    >>> vanishes(1 + tangent**2 - cosine**-2), vanishes(tangent - sine)
    (True, False)
    """
    if not ratio.atom_names:
        return not ratio
    rules = [rule for angle in _angles(ratio) for rule in _angle_rules(angle)[0]]
    return not _rewritten(ratio.numerator, [*rules, *_root_rules(ratio)])


@lru_cache(maxsize=5000)
def shortest(ratio: Ratio) -> Ratio:
    """The spelling with the fewest terms and the lowest degree, among a few."""
    if not ratio.atom_names:
        return ratio
    if vanishes(ratio):
        return ZERO
    for angle in _angles(ratio):
        ratio = min(_spellings(ratio, _angle_rules(angle)), key=_length)
    for rule in _root_rules(ratio):
        ratio = min(_spellings(ratio, [[rule]]), key=_length)
    return ratio


def simplified(formula: Formula) -> Formula:
    """A formula with an angle or the root of a sum in it, in its shortest spelling. Any other stays as it is."""
    if not isinstance(formula, Ratio) or len(formula.num) > _MOST_TERMS:
        return formula
    has_root_of_sum = any(len(value.num) > 1 for _, _, value in _root_rules(formula))
    return shortest(formula) if has_root_of_sum or _angles(formula) else formula


def _length(ratio: Ratio) -> tuple[int, int]:
    """A sum below the line counts most, as it may be zero. A tangent beside a sine or cosine is hard to read."""
    functions = {node.op for node in atoms_of(ratio).values()}
    is_mixed = "tan" in functions and not functions.isdisjoint({"sin", "cos"})
    terms = len(ratio.num) * len(ratio.den) ** 2
    return 2 * terms if is_mixed else terms, int(ratio.num.total_degree() + ratio.den.total_degree())


def _spellings(ratio: Ratio, choices: list[list[Rule]]) -> Iterator[Ratio]:
    yield ratio
    for rules in choices:
        with suppress(ZeroDivisionError):
            plain = _rewritten(ratio, rules)
            yield plain
            symbol, exponent, _ = rules[-1]
            if exponent == 2:  # the conjugate clears the atom from below the line
                conjugate = plain.denominator.substitute({min(symbol.names): -symbol})
                yield _rewritten(plain.numerator * conjugate, rules) / _rewritten(plain.denominator * conjugate, rules)


def _angles(ratio: Ratio) -> list[Node]:
    nodes = atoms_of(ratio).values()
    return list(dict.fromkeys(node.args[0] for node in nodes if node.op in ("sin", "cos", "tan")))


def _angle_rules(angle: Node) -> list[list[Rule]]:
    """Each list leads to a normal form."""
    sine, cosine, tangent = (atom(build(op, angle)) for op in ("sin", "cos", "tan"))
    return [
        [(tangent, 1, sine / cosine), (sine, 2, 1 - cosine**2)],
        [(tangent, 1, sine / cosine), (cosine, 2, 1 - sine**2)],
        [(sine, 1, tangent * cosine), (cosine, 2, (1 + tangent**2) ** -1)],
    ]


def _root_rules(ratio: Ratio) -> list[Rule]:
    rules = []
    for name, node in atoms_of(ratio).items():
        if node.op == "pow":
            base, exponent = map(as_ratio, parts(node))
            if (number := exponent.constant) is not None and number.denominator <= _HIGHEST_ROOT:
                rules.append((Ratio.symbol(name), number.denominator, base**number.numerator))
    return rules


def _rewritten(ratio: Ratio, rules: list[Rule]) -> Ratio:
    for rule in rules:
        above, below = (with_power_replaced(part, *rule) for part in (ratio.numerator, ratio.denominator))
        ratio = above / below
    return ratio
