"""The names of one claim: the model's, the paper's notation, and the values that it fixes."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import product

from casegen._algebra.formula import UNDEFINED, as_ratio, fold
from casegen._algebra.numeric import Point, Value
from casegen._algebra.ratio import Ratio
from casegen._base.errors import CasegenError, shortened
from casegen._check.claims import Claim
from casegen._model.resolve import Resolver
from casegen._model.spec import Variable
from casegen._syntax.latex import parse_latex, spellings_of
from casegen._syntax.parser import normalised, parse
from casegen._syntax.printer import to_text
from casegen._syntax.tree import AVERAGES, CONDITIONS, Node, apply, name, number, subtract
from casegen._table.system import System
from casegen._table.values import number_of, parameter_name

ALWAYS = apply("le", number(0), number(0))
_MOST_READINGS = 4  # ambiguous divisions in one formula that are tried in every combination
_MOST_BRANCHES = 100


class Scope:
    """In what the paper printed, its notation wins over the model's names. Everywhere else the model's names win."""

    def __init__(self, system: System, claim: Claim, given: Mapping[str, Node] | None = None) -> None:
        self.system = system
        self.spec = system.spec
        self.claim = claim
        self._given = given or {}
        self._notation = {normalised(key): str(text) for key, text in claim.table("notation").items()}
        self._own = [normalised(extra) for extra in claim.texts("parameters")]
        if not all(extra.isidentifier() for extra in self._own):
            raise CasegenError("'parameters' is a list of names")
        self.parameters = self.spec.parameters | dict.fromkeys(self._own, "")

    def giving(self, **values: Node) -> "Scope":
        """With names for what a simulation or an assignment found."""
        return Scope(self.system, self.claim, values)

    def resolved(self, tree: Node) -> Node:
        notation = _Notation(self._notation, self._given)
        return Resolver(replace(self.spec, parameters=self.parameters), list(self.spec.variables), notation).resolve(
            tree, ""
        )

    def result(self, text: str) -> Node:
        node = self.resolved(parse(text))
        if node.random or node.op in CONDITIONS:
            raise CasegenError(f"'{shortened(text, 40)}' is not a number; ask for E(...) or P(...) of it")
        return node

    def condition(self, texts: list[str]) -> Node:
        """All of them together."""
        nodes = []
        for text in texts:
            is_latex = re.search(r"[\\{$&]", text)
            tree = parse_latex(text, self._spellings, is_condition=True) if is_latex else self._plain(text, True)
            if any(part.op in ("either", "cases") for part in tree.walk()):
                raise CasegenError(f"the condition '{shortened(text, 60)}' is ambiguous; add brackets")
            nodes.append(self.resolved(tree))
            if nodes[-1].op not in CONDITIONS or nodes[-1].random:
                raise CasegenError(f"'{shortened(text, 60)}' is not a condition on the parameters")
        return apply("and", *nodes) if len(nodes) > 1 else nodes[0] if nodes else ALWAYS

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
            yield parameter_name(key, self.parameters, "at"), parse(str(text), f"at.{key}")

    @cached_property
    def substitutions(self) -> dict[str, Ratio]:
        """`at` for a claim about a region, where a value may be a formula in the other parameters."""
        found = {}
        for parameter, tree in self._fixed():
            node = self.resolved(tree)
            if node.random or any(part.op in AVERAGES | CONDITIONS for part in node.walk()) or fold(node) == UNDEFINED:
                raise CasegenError(f"at.{parameter} must be a number, or arithmetic in the other parameters")
            found[parameter] = as_ratio(fold(node))
        if circular := [
            key for key in found if any(key in self.resolved(tree).leaves("name") for _, tree in self._fixed())
        ]:
            raise CasegenError(f"at.{circular[0]} is both replaced and used in a replacement")
        return found

    def point(self) -> tuple[Point, bool]:
        """`at` for a claim about one design, and whether it is exact. A value may use the others."""
        values: dict[str, Value] = {}
        pending = dict(self._fixed())
        while pending:
            known = {parameter: value.number for parameter, value in values.items()}
            for parameter, tree in pending.items():
                node = tree if not tree.leaves("name") and number_of(tree) else self.resolved(tree)
                if not node.random and not pending.keys() & set(self.names_in(node)):
                    value = number_of(node) or self.system.value_of(node, known, f"at.{parameter}")
                    if value is None or value.number < 0:
                        raise CasegenError(f"at.{parameter} is not a non-negative number")
                    # A long fraction would only slow the work: this is far beyond any printed digit.
                    values[parameter] = value if value.exact else Value(value.number.limit_denominator(10**15), False)
                    break
            else:
                raise CasegenError(f"at.{next(iter(pending))} is random, or depends on itself")
            del pending[parameter]
        return {key: value.number for key, value in values.items()}, all(value.exact for value in values.values())

    @cached_property
    def _spellings(self) -> list[dict[str, str]]:
        text = self.claim.text("quantity", "")
        own = [*self.names_in(self.resolved(parse(text))), *self._own] if text else []
        tiers = [{s: n for n in names for s in spellings_of(n)} for names in (own, self.parameters, self.spec.results)]
        # With t, h and th all in the model, "th" is a product only where the quantity has t and h but not th.
        longer = {s: n for s, n in tiers[1].items() if len(n) > 1 and not (s == n and set(n) <= set(own))}
        return [longer | tiers[0] | {key: f"#{key}" for key in self._notation}, *tiers[1:]]

    def _plain(self, text: str, is_condition: bool = False) -> Node:
        """Plain text may have a paper's habits too, such as 12hlw or m^2/6b."""
        try:
            tree = parse(text)
        except CasegenError as error:
            try:
                return parse_latex(text, self._spellings, is_condition)
            except CasegenError:
                raise error from None
        known = {*self.parameters, *self.spec.quantities, *self.spec.variables, *self._notation}
        if not set(tree.leaves("name")) <= known:
            return parse_latex(text, self._spellings, is_condition)
        is_own = self._notation.keys() if not is_condition else ()
        return tree.replaced(
            lambda leaf: name(f"#{leaf.value}") if leaf.op == "name" and leaf.value in is_own else None
        )

    @cached_property
    def printed(self) -> Node:
        """The formula as a tree that is not yet resolved."""
        if "latex" in self.claim and "formula" in self.claim:
            raise CasegenError("give either 'latex' or 'formula', not both")
        if "latex" not in self.claim:
            return self._plain(self.claim.text("formula"))
        if re.search("[\f\b\t\r]|\n(?=u\\b|abla)", text := self.claim.text("latex")) and "\\" not in text:
            raise CasegenError("TOML took the backslashes for escapes; put LaTeX in single quotes")
        return parse_latex(text, self._spellings)

    def closed(self, tree: Node) -> Node:
        """Resolved, with its integrals worked out and its sums as means over new variables."""
        node = self.resolved(self._without_binders(tree, set()))
        if node.random:
            raise CasegenError(f"the formula has the random variable {node.leaves('var')[0]}")
        return node

    def _without_binders(self, tree: Node, indices: set[str]) -> Node:
        if tree.op not in ("sum", "integral"):
            if tree.op not in ("add", "mul", "neg") and any(_is_inner_sum(arg, indices) for arg in tree.args):
                raise CasegenError("a sum that has another sum's index must be a term or a factor of it")
            return tree.with_args(tuple(self._without_binders(arg, indices) for arg in tree.args))
        body, variable, *ends = tree.args
        if tree.op == "integral":
            return _tree_of(_integrated(tree))
        lower, upper = (self.closed(end) for end in ends)
        index = f"{variable.value.strip('#')}_{len(self.spec.variables)}_"
        text = f"integers({to_text(lower)}, {to_text(upper)})"
        self.spec.variables[index] = Variable(index, "integers", lower, upper, None, text, "")
        body = body.replaced(lambda leaf: name(index) if leaf == variable else None)
        body = self._without_binders(body, indices | {index})
        count = apply("add", subtract(*ends[::-1]), number(1))
        return apply("mul", count, body if _is_inner_sum(tree, indices) else apply("E", body))


class _Notation(dict[str, Node]):
    """Trees by name, parsed only when used: an entry for another model does no harm."""

    def __init__(self, texts: Mapping[str, str], given: Mapping[str, Node]) -> None:
        super().__init__({key: number(0) for text in texts for key in (text, f"#{text}")}, **given)
        self._texts = {key: text for key, text in texts.items() if key not in given}

    def __getitem__(self, key: str) -> Node:
        if (own := key.removeprefix("#")) in self._texts:
            return parse(self._texts[own], f"notation.{own}")
        return super().__getitem__(key)


def _is_inner_sum(tree: Node, indices: set[str]) -> bool:
    return any(part.op == "sum" and indices & set(part.leaves("name")) for part in tree.walk())


def _integrated(tree: Node) -> Ratio:
    def polynomial(node: Node) -> Ratio:
        inner = node.replaced(lambda part: Node("ratio", value=_integrated(part)) if part.op == "integral" else None)
        if not isinstance(found := fold(inner), Ratio):
            raise CasegenError("only integrals of polynomials can be read; give the integral's printed value")
        return found

    body, variable, lower, upper = map(polynomial, tree.args)
    (unknown,) = variable.names
    if body.degree([unknown]) == float("inf"):
        raise CasegenError("only integrals of polynomials can be read; give the integral's printed value")
    area = body.antiderivative(unknown)
    try:
        return area.substitute({unknown: upper}) - area.substitute({unknown: lower})
    except ZeroDivisionError:
        raise CasegenError("the integral has a pole at one of its limits") from None


def _tree_of(ratio: Ratio) -> Node:
    def total(polynomial: Ratio) -> Node:
        terms = (
            apply("mul", number(c), *(apply("pow", name(n), number(k)) for n, k in unit.powers().items()))
            for c, unit in polynomial.terms()
        )
        return apply("add", number(0), *terms)

    return apply("div", total(ratio.numerator), total(ratio.denominator))


def branches(tree: Node) -> list[tuple[Node, list[Node]]]:
    """Each case of the formula, with its conditions. Printed cases may overlap, so each is a claim of its own."""
    block = next((part for part in tree.walk() if part.op == "cases"), None)
    if block is None:
        return [(tree, [])]
    values, conditions = block.args[::2], block.args[1::2]
    otherwise = apply("not", apply("or", apply("not", ALWAYS), *(c for c in conditions if c.op != "otherwise")))
    found = []
    for value, condition in zip(values, conditions, strict=True):
        for inner, more in branches(_swapped(tree, block, value)):
            found.append((inner, [otherwise if condition.op == "otherwise" else condition, *more]))
        if len(found) > _MOST_BRANCHES:
            raise CasegenError(f"the formula is past the limit of {_MOST_BRANCHES} cases")
    return found


def readings(tree: Node) -> Iterator[tuple[Node, list[Node]]]:
    """Each way to read the ambiguous divisions, a/(bc) first, with the divisions as they were read."""
    sites = [part for part in tree.walk() if part.op == "either"]
    is_few = len(sites) <= _MOST_READINGS
    for choices in product((0, 1), repeat=len(sites)) if is_few else ([0] * len(sites), [1] * len(sites)):
        chosen = dict(zip(sites, choices, strict=True))
        yield _read(tree, chosen), [_read(site, chosen) for site in sites]


def _read(node: Node, chosen: dict[Node, int]) -> Node:
    return node.replaced(lambda part: _read(part.args[chosen[part]], chosen) if part.op == "either" else None)


def _swapped(tree: Node, old: Node, new: Node) -> Node:
    return tree.replaced(lambda part: new if part == old else None)
