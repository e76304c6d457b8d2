"""The names of one claim: the model's, the paper's notation, and the values that it fixes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, lru_cache

from casegen._base.errors import QUOTED_LENGTH, CasegenError, shortened
from casegen._check.claims.files import PHRASE_LENGTH, Claim
from casegen._check.latex_reader.chains import Chain, chain_of, conditions_in
from casegen._check.latex_reader.formulas import tree_of
from casegen._check.latex_reader.marks import Mark, marks_of
from casegen._check.latex_reader.names import Vocabulary, spellings_of
from casegen._core.algebra.formula import UNDEFINED, as_ratio, fold, substitute
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point, Value
from casegen._core.model.resolve import Resolver
from casegen._core.model.spec import Spec
from casegen._core.syntax.operations import AVERAGES, COMPARISONS, CONDITIONS
from casegen._core.syntax.parser import joined, normalised
from casegen._core.syntax.tree import Node, apply, name, number, subtract
from casegen._core.table.system import System
from casegen._core.table.values import parameter_name

ALWAYS = apply("le", number(0), number(0))
_MOST_DENOMINATOR = 10**15  # of an inexact value in `at`: far beyond any printed digit, and more would slow the work
_parsed = lru_cache(maxsize=2000)(Spec.parse)  # the cells of a table share most of their text


class Scope:
    """In what the paper printed, its notation wins over the model's names. Everywhere else the model's names win.

    `given` are names for what a simulation or an assignment found. `equal` has what the printed text adds to `at`.
    """

    def __init__(
        self,
        system: System,
        claim: Claim,
        given: Mapping[str, Node] | None = None,
        equal: Mapping[str, Ratio] | None = None,
    ) -> None:
        self.system = system
        self.spec = system.spec
        self.claim = claim
        self._given = given or {}
        self._equal = equal or {}
        self.notation = {normalised(key): str(text) for key, text in claim.table("notation").items()}
        self._own = [normalised(extra) for extra in claim.texts("parameters")]
        if not all(extra.isidentifier() for extra in self._own):
            raise CasegenError("'parameters' is a list of names")
        self.parameters = self.spec.parameters | dict.fromkeys(self._own, "")

    def giving(self, **values: Node) -> "Scope":
        return Scope(self.system, self.claim, values, self._equal) if values else self

    def with_entries(self, **entries: object) -> "Scope":
        """As if the claim had these keys too."""
        return Scope(self.system, self.claim.with_entries(**entries), self._given, self._equal)

    def where_equal(self, left: Node, right: Node) -> "Scope":
        """With one parameter solved for, so that two resolved expressions are equal: the first that is linear."""
        gap = substitute(fold(subtract(left, right)), self.substitutions)
        if isinstance(gap, Ratio) and not gap:
            return self
        if isinstance(gap, Ratio) and not gap.atom_names:
            for parameter in (*left.leaves("name"), *right.leaves("name")):
                if gap.numerator.degree([parameter]) == 1:
                    terms = gap.numerator.collect([parameter])
                    value = {parameter: -terms.get((0,), Ratio.of(0)) / terms[1,]}
                    earlier = {key: as_ratio(substitute(old, value)) for key, old in self.substitutions.items()}
                    return Scope(self.system, self.claim, self._given, earlier | value)
        raise CasegenError("an equation among its conditions cannot be solved for a parameter")

    def parsed(self, text: str, place: str = "") -> Node:
        return _parsed(self.spec, text, place, (*self._own, *self.notation, *self._given))

    def resolved(self, tree: Node, arguments: Mapping[str, Node] | None = None) -> Node:
        spec = replace(self.spec, parameters=self.parameters) if self._own else self.spec
        return Resolver(spec, list(spec.variables), _Notation(self, self._given)).resolve(tree, "", arguments)

    def result(self, text: str) -> Node:
        node = self.resolved(self.parsed(text))
        if node.random or node.op in CONDITIONS:
            raise CasegenError(f"'{shortened(text, QUOTED_LENGTH)}' is not a number; ask for E(...) or P(...) of it")
        return node

    def condition(self, texts: list[str]) -> Node:
        """All of them together."""
        nodes = []
        for text in texts:
            is_latex = re.search(r"[\\{$&]", text)
            tree = None if is_latex else self._plain(text, or_raise=False)
            tree = tree or self._printed_condition(text, bool(is_latex))
            if any(part.op in ("either", "cases") for part in tree.walk()):
                raise CasegenError(f"the condition '{shortened(text, PHRASE_LENGTH)}' is ambiguous; add brackets")
            nodes.append(self.resolved(tree))
            if nodes[-1].op not in CONDITIONS or nodes[-1].random:
                raise CasegenError(f"'{shortened(text, PHRASE_LENGTH)}' is not a condition on the parameters")
        return joined("and", nodes) if nodes else ALWAYS

    def _printed_condition(self, text: str, is_latex: bool) -> Node:
        try:
            chain = chain_of(text, "tex" if is_latex else "plain")
            pieces = conditions_in(marks_of(text, chain.style)) or [[]]
            return joined("and", [tree_of(chain, marks, self.vocabulary) for marks in pieces])
        except CasegenError:
            if not is_latex:
                self._plain(text, or_raise=True)
            raise

    def _plain(self, text: str, or_raise: bool) -> Node | None:
        """None unless it is an expression in known names. With `or_raise`, bad syntax is an error."""
        try:
            tree = self.parsed(text)
        except CasegenError:
            if or_raise:
                raise
            return None
        known = {*self.parameters, *self.spec.quantities, *self.spec.variables, *self.notation}
        return tree if set(tree.leaves("name")) <= known else None

    def plain_formula(self, text: str) -> Node | None:
        """Printed text that is an expression as a model would have it, or else None."""
        tree = self._plain(text, or_raise=False)
        return tree and tree.replaced({name(key): name(f"#{key}") for key in self.notation}.get)

    def printed(self, chain: Chain, marks: list[Mark]) -> Node:
        """A part of a chain, not yet resolved. Plain text may have a paper's habits too, such as 12hlw or m^2/6b."""
        if chain.style != "plain":
            return tree_of(chain, marks, self.vocabulary)
        try:
            return self.plain_formula(chain.source(marks)) or tree_of(chain, marks, self.vocabulary)
        except CasegenError:
            self._plain(chain.source(marks), or_raise=True)
            raise

    @cached_property
    def quantity(self) -> Node:
        return self.result(self.claim.text("quantity"))

    @cached_property
    def when(self) -> Node:
        return self.condition(self.claim.texts("when"))

    def names_in(self, *nodes: Node) -> list[str]:
        used = {*self.spec.parameters_in(*nodes), *(leaf for node in nodes for leaf in node.leaves("name"))}
        return [parameter for parameter in self.parameters if parameter in used]

    def _fixed(self) -> Iterator[tuple[str, Node]]:
        for key, text in self.claim.table("at").items():
            yield parameter_name(key, self.parameters, "at"), self.resolved(self.parsed(str(text), f"at.{key}"))

    @cached_property
    def substitutions(self) -> dict[str, Ratio]:
        """`at` for a claim about a region, where a value may be a formula in the other parameters."""
        if self._equal:
            return dict(self._equal)
        fixed = dict(self._fixed())
        for parameter, node in fixed.items():
            if node.random or any(part.op in AVERAGES | CONDITIONS for part in node.walk()) or fold(node) == UNDEFINED:
                raise CasegenError(f"at.{parameter} must be a number, or arithmetic in the other parameters")
            if any(parameter in other.leaves("name") for other in fixed.values()):
                raise CasegenError(f"at.{parameter} is both replaced and used in a replacement")
        return {parameter: as_ratio(fold(node)) for parameter, node in fixed.items()}

    def point(self, changes: Mapping[str, Fraction] | None = None) -> tuple[Point, bool]:
        """`at` for a claim about one design, and whether it is exact. A value may use the others, and the `changes`."""
        values = {parameter: Value(value, True) for parameter, value in (changes or {}).items()}
        pending = {parameter: node for parameter, node in self._fixed() if parameter not in values}

        def is_ready(node: Node) -> bool:
            return not node.random and pending.keys().isdisjoint(self.names_in(node))

        while pending:
            parameter = next((key for key, node in pending.items() if is_ready(node)), None)
            if parameter is None:
                raise CasegenError(f"at.{next(iter(pending))} is random, or depends on itself")
            value = self._value(pending.pop(parameter), values, f"at.{parameter}")
            if not value.exact:
                value = Value(value.number.limit_denominator(_MOST_DENOMINATOR), False)
            values[parameter] = value
        return {key: value.number for key, value in values.items()}, all(value.exact for value in values.values())

    def _value(self, node: Node, known: Mapping[str, Value], place: str) -> Value:
        if node.op == "num":
            return Value(node.value, True)
        point = {key: value.number for key, value in known.items()} if self.names_in(node) else {}
        value = self.system.value_of(node, point, place)
        if value is None or value.number < 0:
            raise CasegenError(f"{place} is not a non-negative number")
        return value

    @cached_property
    def vocabulary(self) -> Vocabulary:
        """With t, h and th all in the model, "th" is a product only where the quantity has t and h but not th."""
        text = self.claim.text("quantity", "")
        own = [*self.names_in(self.resolved(self.parsed(text))), *self._own] if text else self._own
        quantities = [key for key in self.spec.quantities if not key.startswith("_")]
        letters = {*self.parameters, *self.notation}
        longer = _spellings([key for key in quantities if len(key) > 1 and not set(key) <= letters])
        for spelling, key in _spellings(list(self.parameters)).items():
            is_product = spelling == key and set(key) <= set(own)
            if len(key) > 1 and not is_product:
                longer[spelling] = key
        symbols = {symbol: key for key, symbol in self.spec.symbols.items()}
        first = longer | _spellings(own) | symbols | {key: f"#{key}" for key in self.notation}
        rest = (list(self.parameters), self.spec.results, [*self.spec.variables, *quantities])
        functions = [key for key in self.spec.results if argument_of(self.spec.quantities[key])]
        capitals = {key.upper(): key for key in self.spec.variables if key in ("x", "y", "z")}
        return Vocabulary([first, *map(_spellings, rest), capitals], self.spec.results, functions)


def _spellings(names: Sequence[str]) -> dict[str, str]:
    return {spelling: key for key in names for spelling in spellings_of(key)}


def argument_of(result: Node) -> str | None:
    """The parameter of which a distribution, a density or a quantile is a function: the t of P(T <= t)."""
    if result.op == "P" and result.args[0].op in COMPARISONS:
        return next((side.value for side in result.args[0].args if side.op == "name"), None)
    return result.args[1].value if result.op in ("pdf", "quantile") and result.args[1].op == "name" else None


class _Notation(dict[str, Node]):
    """Trees by name, parsed only when used: an entry for another model does no harm."""

    def __init__(self, scope: Scope, given: Mapping[str, Node]) -> None:
        keys = [key for text in scope.notation for key in (text, f"#{text}")]
        super().__init__(dict.fromkeys(keys, ALWAYS), **given)  # ALWAYS only holds the place
        self._scope = scope
        self._given = given

    def __getitem__(self, key: str) -> Node:
        if (own := key.removeprefix("#")) in self._scope.notation and own not in self._given:
            return self._scope.parsed(self._scope.notation[own], f"notation.{own}")
        return super().__getitem__(key)
