"""Formulas and walls as SymPy objects."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import count

import sympy
from sympy.functions.elementary.piecewise import ExprCondPair

from casegen._algebra.formula import UNDEFINED, Formula, atoms_of, bindings, parts
from casegen._algebra.ratio import Ratio
from casegen._syntax.tree import Node
from casegen._table.assembly import product, product_of, rational, sum_of
from casegen._table.compact import Compactor, Term

# Explicit forms for what has no closed one; _algebra.formula says what each means.
RootBetween = sympy.Function("RootBetween")
RankedQuantile = sympy.Function("RankedQuantile")
RankedTurnover = sympy.Function("RankedTurnover")
IMPLICIT = {"root": RootBetween, "ranked_quantile": RankedQuantile, "ranked_turnover": RankedTurnover}

KINKS = {"max": sympy.Max, "min": sympy.Min, "abs": sympy.Abs, "le": sympy.Le, "lt": sympy.Lt}
LOGIC = {"and": sympy.And, "or": sympy.Or, "not": sympy.Not}


def _term(number: Fraction, powers: list[tuple[sympy.Expr, int]], is_plain: bool) -> sympy.Expr:
    """A term that `is_plain` has no roots or sums in it, which could combine with each other."""
    bases = {base for base, _ in powers if base.is_Symbol or base.is_Add}
    if is_plain and number and len(bases) == len(powers):
        return product_of(rational(number), powers)
    return product([rational(number), *(base**k for base, k in powers)])


def piecewise(*branches: tuple[sympy.Expr, sympy.Basic]) -> sympy.Expr:
    """SymPy's constructor would rewrite a condition that has a Piecewise inside it."""
    pairs = (sympy.Basic.__new__(ExprCondPair, *branch) for branch in branches)
    return sympy.Basic.__new__(sympy.Piecewise, *pairs)


class Converter:
    def __init__(self, taken: Sequence[str], walls: Iterable[Ratio] = ()) -> None:
        """`taken` has the model's names, parameters first. `walls` help to shorten formulas."""
        self._order = {name: position for position, name in enumerate(taken)}
        self._compactor = Compactor(walls)
        self._known: dict[Formula, sympy.Expr] = {}
        self._conditions: dict[tuple[Ratio, bool], sympy.Rel] = {}
        self.time = sympy.Symbol(next(name for name in ("tau" + "_" * k for k in count()) if name not in taken))

    def look_from(self, point: Mapping[str, Fraction]) -> None:
        self._compactor.viewpoint = point

    def formula(self, formula: Formula) -> sympy.Expr | None:
        return None if formula == UNDEFINED else self.expression(formula)

    def expression(self, formula: Formula) -> sympy.Expr:
        if formula not in self._known:
            self._known[formula] = self._ratio(formula) if isinstance(formula, Ratio) else self._node(formula)
        return self._known[formula]

    def condition(self, wall: Ratio, strict: bool = False) -> sympy.Rel:
        """`wall` >= 0, as `smaller <= larger`."""
        if (wall, strict) not in self._conditions:
            self._conditions[wall, strict] = (sympy.Lt if strict else sympy.Le)(*self._sides(wall), evaluate=False)
        return self._conditions[wall, strict]

    def _sides(self, wall: Ratio) -> list[sympy.Expr]:
        if wall.is_linear and not wall.atom_names:
            terms = [(c, [(self.expression(term), 1)] if term.names else []) for c, term in wall.terms()]
            return [sum_of([_term(abs(c), name, True) for c, name in terms if c * sign > 0]) for sign in (-1, 1)]
        small, large = wall.sides()
        if any(sum(map(abs, term.powers().values())) > 2 for _, term in wall.terms()):
            # A curved wall reads best as a bound on one parameter.
            for name in sorted(wall.names, key=lambda name: -self._order.get(name, -1)):
                if slope := wall.derivative(name).constant:
                    bound = Ratio.symbol(name) - wall / slope
                    small, large = (bound, Ratio.symbol(name))[:: 1 if slope > 0 else -1]
                    break
            return [self.expression(side) for side in (small, large)]
        return [
            sympy.Add(*(rational(c) * self.expression(term) for c, term in side.terms())) for side in (small, large)
        ]

    def _ratio(self, ratio: Ratio) -> sympy.Expr:
        leaves = {name: self.expression(node) for name, node in atoms_of(ratio).items()}

        def total(terms: tuple[Term, ...]) -> sympy.Expr:
            return sum_of([_term(t.number, [(factor(base), k) for base, k in t.factors], not leaves) for t in terms])

        def factor(base: str | tuple[Term, ...]) -> sympy.Expr:
            if isinstance(base, tuple):
                return total(base)
            return leaves[base] if base in leaves else self.time if base.startswith("#") else sympy.Symbol(base)

        return total(self._compactor.terms(ratio))

    def _node(self, node: Node) -> sympy.Expr:
        if node.op == "if":
            branches = []
            rest: Formula = node
            while isinstance(rest, Node) and rest.op == "if":
                condition, then, rest = parts(rest)
                branches.append((self.expression(then), self.expression(condition)))
            return piecewise(*branches, (self.expression(rest), sympy.true))
        args = [self.expression(part) for part in parts(node)]
        if node.op in LOGIC:  # a condition that is not random has become 1 or 0
            return LOGIC[node.op](*(bool(arg) if arg.is_Integer else arg for arg in args))
        match node.op:
            case "add":
                return sympy.Add(*args)
            case "pow":
                base, exponent = args
                # For a compound exponent SymPy works out the base's imaginary part, slowly and to no effect.
                return sympy.Pow(base, exponent, evaluate=exponent.is_Atom or base.is_Atom or base.is_Pow)
            case "mul":
                return product(args)
            case "neg":
                return -args[0]
            case "div":
                return args[0] / args[1]
            case "integral" | "sum":
                ranges = [args[start : start + 3] for start in range(1, 1 + 3 * len(bindings(node)), 3)]
                return _bound(sympy.Integral if node.op == "integral" else sympy.Sum, args[0], ranges)
        if node.op in IMPLICIT:
            return IMPLICIT[node.op](*args)
        return KINKS[node.op](*args, evaluate=False)


def _bound(kind: type, body: sympy.Expr, ranges: list[list[sympy.Expr]]) -> sympy.Expr:
    """SymPy's constructors multiply out every Piecewise in the body, which takes exponential time."""
    expression = sympy.Expr.__new__(kind, body, *(sympy.Tuple(*limits) for limits in ranges))
    expression.is_commutative = True
    return expression
