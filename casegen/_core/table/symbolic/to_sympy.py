"""Formulas and walls as SymPy objects."""

import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import count

import sympy

from casegen._core.algebra.formula import BINDERS, UNDEFINED, Formula, atoms_of, parts
from casegen._core.algebra.indices import with_fresh_inner_indices
from casegen._core.algebra.ratio import Ratio
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.operations import COMPARISONS, CONDITIONS
from casegen._core.syntax.tree import Node
from casegen._core.table.symbolic.assembly import bound, product, product_of, rational, sum_of
from casegen._core.table.symbolic.compact import Base, Compactor, Term
from casegen._core.table.symbolic.operations import BUILDERS, IMPLICIT, Builder, piecewise


def _term(number: Fraction, powers: list[tuple[sympy.Expr, int]]) -> sympy.Expr:
    """Roots and the like could combine with each other, so only SymPy may multiply those."""
    bases = {
        base for base, _ in powers if base.is_Symbol or base.is_Add or isinstance(base, sympy.Max | sympy.Piecewise)
    }
    if number and len(bases) == len(powers):
        return product_of(rational(number), powers)
    return product([rational(number), *(base**k for base, k in powers)])


class Converter:
    """Writes the formulas and walls of one table, and shares the work between its cases."""

    def __init__(self, taken: Sequence[str], walls: Iterable[Ratio] = ()) -> None:
        """`taken` has the model's names, parameters first. `walls` help to shorten formulas."""
        self._order = {name: position for position, name in enumerate(taken)}
        self._compactor = Compactor(walls)
        self._known: dict[Formula, sympy.Expr] = {}
        self._terms: dict[Term, sympy.Expr] = {}
        self._leaves: dict[str, sympy.Expr] = {}
        self._conditions: dict[tuple[Ratio, bool], sympy.Rel] = {}
        self.time = sympy.Symbol(next(name for name in ("tau" + "_" * k for k in count()) if name not in taken))

    def limit_search(self, terms: int) -> None:
        """Once so many more terms have been factored, stop searching for shorter ways to write a sum."""
        self._compactor.budget = terms

    def look_from(self, point: Mapping[str, Fraction]) -> None:
        """From now on, write brackets so that they are positive at this point."""
        self._compactor.viewpoint = point

    def formula(self, formula: Formula) -> sympy.Expr | None:
        """None for an undefined one."""
        return None if formula == UNDEFINED else self.expression(formula)

    def expression(self, formula: Formula) -> sympy.Expr:
        if formula not in self._known:
            self._known[formula] = (
                self.total(self.terms(formula)) if isinstance(formula, Ratio) else self._node(formula)
            )
        return self._known[formula]

    def condition(self, wall: Ratio, strict: bool = False) -> sympy.Rel:
        """`wall` >= 0, as `smaller <= larger`."""
        if (found := self._conditions.get((wall, strict))) is None:
            found = sympy.Basic.__new__(sympy.Lt if strict else sympy.Le, *self._sides(wall))
            self._conditions[wall, strict] = found
        return found

    def _sides(self, wall: Ratio) -> list[sympy.Expr]:
        """The negative terms of the wall, and the positive ones."""
        if wall.is_linear and not wall.atom_names:
            terms = self._compactor.expanded(wall)
            smaller = [Term(-term.number, term.factors) for term in terms if term.number.numerator < 0]
            return [self.total(smaller), self.total([term for term in terms if term.number.numerator > 0])]
        small, large = wall.sides()
        if any(sum(map(abs, term.powers().values())) > 2 for _, term in wall.terms()):
            # A curved wall reads best as a bound on one parameter.
            for name in sorted(wall.names, key=lambda name: -self._order.get(name, -1)):
                if slope := wall.derivative(name).constant:
                    symbol = Ratio.symbol(name)
                    limit = symbol - wall / slope
                    small, large = (limit, symbol) if slope > 0 else (symbol, limit)
                    break
            return [self.expression(side) for side in (small, large)]
        return [
            sympy.Add(*(rational(c) * self.expression(term) for c, term in side.terms())) for side in (small, large)
        ]

    def spelled_out(self, ratio: Ratio) -> sympy.Expr:
        """Term by term, as a wall is written."""
        return self.total([self.product(term * number) for number, term in ratio.terms()])

    def terms(self, ratio: Ratio) -> tuple[Term, ...]:
        """The shortest sum that was found for `ratio`."""
        self._note_atoms(ratio)
        return self._compactor.terms(ratio)

    def terms_in(self, ratio: Ratio, region: Region) -> tuple[Term, ...]:
        """The same for the formula of one cell, which has no atoms."""
        self.look_from(region.centre() if len(ratio.num) > 1 else {})
        return self._compactor.terms_in(ratio, region.inequalities())

    def product(self, ratio: Ratio) -> Term:
        """`ratio` as one product of irreducible factors."""
        self._note_atoms(ratio)
        return self._compactor.factored(ratio)

    def total(self, terms: Sequence[Term]) -> sympy.Expr:
        """The sum of the terms, with nothing multiplied out."""
        return sum_of([*map(self._term, terms)])

    def _term(self, term: Term) -> sympy.Expr:
        if (found := self._terms.get(term)) is None:
            found = self._terms[term] = _term(term.number, [(self._base(base), k) for base, k in term.factors])
        return found

    def wall_power(self, number: Fraction, wall: Ratio, exponent: int) -> Term:
        """A multiple of the power of a polynomial wall, which keeps its sign."""
        return Term(number, ((self._compactor.expanded(wall), exponent),))

    def _note_atoms(self, ratio: Ratio) -> None:
        if ratio.atom_names:
            self._leaves.update({name: self.expression(node) for name, node in atoms_of(ratio).items()})

    def _base(self, base: Base) -> sympy.Expr:
        if isinstance(base, tuple):
            return self.total(base)
        if not isinstance(base, str):
            return base
        if base not in self._leaves:
            self._leaves[base] = sympy.Symbol(re.sub(r"^#[^_]*", self.time.name, base))
        return self._leaves[base]

    def _test(self, condition: Formula) -> sympy.Basic:
        """A condition that was decided early is the number 1 or 0."""
        if isinstance(condition, Ratio):
            return sympy.true if condition else sympy.false
        convert = self.expression if condition.op in COMPARISONS else self._test
        return _BUILDERS[condition.op](*map(convert, parts(condition)))

    def _node(self, node: Node) -> sympy.Expr:
        if node.op in CONDITIONS:
            return piecewise((sympy.S.One, self._test(node)), (sympy.S.Zero, sympy.true))
        links = []  # a chain of ifs may be as long as a table, so it is not followed by recursion
        rest: Formula = node
        while isinstance(rest, Node) and rest.op == "if":
            condition, then, rest = parts(rest)
            links.append((self.expression(then), self._test(condition)))
        if links:
            return piecewise(*links, (self.expression(rest), sympy.true))
        if node.op in BINDERS:
            node = with_fresh_inner_indices(node, self._order)
        return _BUILDERS[node.op](*map(self.expression, parts(node)))


def _binder(kind: type) -> Builder:
    def build(body: sympy.Expr, *ranges: sympy.Expr) -> sympy.Expr:
        return bound(kind, body, *(sympy.Tuple(*ranges[start : start + 3]) for start in range(0, len(ranges), 3)))

    return build


_BUILDERS: dict[str, Builder] = {
    **BUILDERS,
    **IMPLICIT,
    "integral": _binder(sympy.Integral),
    "sum": _binder(sympy.Sum),
    "undefined": lambda: sympy.nan,
}
