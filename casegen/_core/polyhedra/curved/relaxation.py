"""Inequalities with elementary functions in them, relaxed to polynomial ones that a solver can decide.

Each atom, such as tan(a) or (1 - 1/A)^n, becomes an unknown that is tied to its argument only by some true facts.
If the relaxed inequalities have no solution, neither have the true ones. If they have one, it is only a hint.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction

from casegen._core.algebra.formula import as_ratio, atom, atoms_of, build, parts
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.polyhedra.curved.signs import signed_atoms
from casegen._core.syntax.tree import Node

HIGHEST_ROOT = 12  # a root of order q is an equation of degree q, and a solver slows quickly with the degree
_PI = (Fraction(314159265358979, 10**14), Fraction(314159265358980, 10**14))  # pi lies between these


def is_algebraic(expressions: Iterable[Ratio]) -> bool:
    """Whether every atom is a root of low order, so that nothing need be relaxed."""
    nodes = [node for expression in expressions for node in atoms_of(expression).values()]
    return all(_root_exponent(node) and is_algebraic([as_ratio(parts(node)[0])]) for node in nodes)


def _root_exponent(node: Node) -> Fraction | None:
    """The p/q of a power base^(p/q) with a low q, and otherwise None."""
    exponent = as_ratio(parts(node)[1]).constant if node.op == "pow" else None
    return exponent if exponent is not None and exponent.denominator <= HIGHEST_ROOT else None


class Relaxation:
    """Rewrites expressions in positive unknowns, and gathers the `facts` about those."""

    def __init__(self) -> None:
        self.facts: list[Node] = []
        self._unknowns: dict[str, Ratio] = {}
        self._angles: list[Ratio] = []

    def relaxed(self, ratio: Ratio) -> Ratio:
        """`ratio` with an unknown for each atom; one that may be negative is the difference of two."""
        for name, node in atoms_of(ratio).items():
            if name not in self._unknowns:
                self._add_unknown(name, node)
        return ratio.substitute(self._unknowns)

    def _add_unknown(self, name: str, node: Node) -> None:
        unknown = Ratio.symbol(f"#{name}")
        may_vanish = node.op in ("floor", "ceil") or signed_atoms(Ratio.symbol(name))
        self._unknowns[name] = unknown - Ratio.symbol(f"#-{name}") if may_vanish else unknown
        facts_about = _FACTS.get(node.op, _nothing)
        self.facts += map(self._relaxed_fact, facts_about(node, Ratio.symbol(name)))
        if node.op == "sin":
            between = [fact for angle in self._angles for fact in _sine_of_difference(angle, _argument(node))]
            self._angles.append(_argument(node))
            self.facts += map(self._relaxed_fact, between)

    def _relaxed_fact(self, fact: Node) -> Node:
        return fact.replaced(lambda leaf: Node("ratio", value=self.relaxed(leaf.value)) if leaf.op == "ratio" else None)


def _argument(node: Node) -> Ratio:
    return as_ratio(parts(node)[0])


def _below(*chain: Ratio) -> Node:
    return build("and", *(build("lt", low, high) for low, high in zip(chain, chain[1:], strict=False)))


def _equal(left: Ratio, right: Ratio) -> Node:
    return build("and", build("le", left, right), build("le", right, left))


def _implies(premise: Node, *conclusions: Node) -> Node:
    return build("or", build("not", premise), build("and", *conclusions))


def _same_sign(first: Ratio, second: Ratio) -> list[Node]:
    facts = [_implies(_below(ZERO, first * sign), _below(ZERO, second * sign)) for sign in (1, -1)]
    return [*facts, _implies(_equal(first, ZERO), _equal(second, ZERO))]


def _nothing(_node: Node, _value: Ratio) -> list[Node]:
    return []


def _power(node: Node, value: Ratio) -> list[Node]:
    base, exponent = map(as_ratio, parts(node))
    fraction = _root_exponent(node)
    if fraction:
        return [_equal(value**fraction.denominator, base**fraction.numerator)]
    facts = _same_sign((base - 1) * exponent, value - 1)
    return facts + _same_sign((base - 1) * (exponent - 1), value - base)


def _sine(node: Node, sine: Ratio) -> list[Node]:
    """Pythagoras, the signs in the first quadrants, and which of sine and cosine is the greater."""
    angle, pi = _argument(node), atom(build("pi"))
    cosine = atom(build("cos", *parts(node)))
    return [
        _equal(sine**2 + cosine**2, ONE),
        _implies(_equal(angle, ZERO), _equal(sine, ZERO)),
        _implies(_equal(angle, pi / 2), _equal(cosine, ZERO)),
        _implies(_below(ZERO, angle, pi), _below(ZERO, sine)),
        _implies(_below(-pi, angle, ZERO), _below(sine, ZERO)),
        _implies(_below(pi, angle, pi * 2), _below(sine, ZERO)),
        _implies(_below(-pi / 2, angle, pi / 2), _below(ZERO, cosine)),
        _implies(_below(pi / 2, angle, pi * 3 / 2), _below(cosine, ZERO)),
        _implies(_below(ZERO, angle, pi / 4), _below(sine, cosine)),
        _implies(_below(pi / 4, angle, pi), _below(cosine, sine)),
        _implies(_equal(angle, pi / 4), _equal(cosine, sine)),
    ]


def _sine_of_difference(first: Ratio, second: Ratio) -> list[Node]:
    """Within half a turn, sin(a - b) has the sign of a - b."""
    sin_a, cos_a = atom(build("sin", first)), atom(build("cos", first))
    sin_b, cos_b = atom(build("sin", second)), atom(build("cos", second))
    pi, turn = atom(build("pi")), first - second
    return [_implies(_below(-pi, turn, pi), *_same_sign(turn, sin_a * cos_b - cos_a * sin_b))]


def _cosine(node: Node, cosine: Ratio) -> list[Node]:
    return [build("le", atom(build("sin", *parts(node))), ONE)]  # the sine brings the facts about both


def _tangent(node: Node, tangent: Ratio) -> list[Node]:
    sine, cosine = (atom(build(op, *parts(node))) for op in ("sin", "cos"))
    return [_equal(tangent * cosine, sine)]


def _arctangent(node: Node, angle: Ratio) -> list[Node]:
    pi = atom(build("pi"))
    return [_below(-pi / 2, angle, pi / 2), *_same_sign(_argument(node), angle)]


_FACTS: dict[str, Callable[[Node, Ratio], list[Node]]] = {
    "pow": _power,
    "pi": lambda _, pi: [_below(Ratio.of(_PI[0]), pi, Ratio.of(_PI[1]))],
    "exp": lambda node, y: [build("le", _argument(node) + 1, y), *_same_sign(_argument(node), y - 1)],
    "log": lambda node, y: [build("le", y, _argument(node) - 1), *_same_sign(_argument(node) - 1, y)],
    "sin": _sine,
    "cos": _cosine,
    "tan": _tangent,
    "atan": _arctangent,
    "floor": lambda node, y: [build("le", y, _argument(node)), _below(_argument(node) - 1, y)],
    "ceil": lambda node, y: [build("le", _argument(node), y), _below(y, _argument(node) + 1)],
}
