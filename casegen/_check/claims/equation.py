"""A claim's printed equation: its steps, and for each step its branches and the ways to read them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

from casegen._base.errors import CasegenError
from casegen._check.claims.binders import closed
from casegen._check.claims.scope import ALWAYS, Scope
from casegen._check.latex_reader.chains import Chain, Part, chain_of
from casegen._check.latex_reader.formulas import UnknownSymbol
from casegen._check.latex_reader.marks import Mark, Style, outermost, split
from casegen._check.latex_reader.names import spelling_of, symbol_end
from casegen._check.latex_reader.words import INEQUALITIES
from casegen._core.syntax.operations import AVERAGES
from casegen._core.syntax.parser import normalised
from casegen._core.syntax.printer import to_text
from casegen._core.syntax.tree import Node, apply

_MOST_READINGS = 4  # ambiguous divisions in one formula that are tried in every combination
_MOST_BRANCHES = 100  # blocks of cases multiply, and each branch is checked by itself


@dataclass(frozen=True)
class Step:
    """A part of name = a = b, where a has the `number` 1. If it cannot be read, it has a `problem` and no `tree`."""

    number: int
    relation: str  # in which the quantity stands to it: =, \approx or an inequality
    marks: list[Mark]
    tree: Node | None
    problem: str = ""


@dataclass(frozen=True)
class Equation:
    """The `scope` has the notation that the equation defines after "where". The `conditions` are for every step."""

    scope: Scope
    chain: Chain
    steps: list[Step]
    conditions: list[Node]


def equation_of(scope: Scope) -> Equation:
    claim = scope.claim
    if "latex" in claim and "formula" in claim:
        raise CasegenError("give either 'latex' or 'formula', not both")
    if "latex" not in claim:
        return read_equation(scope, claim.text("formula"), "plain")
    text = claim.text("latex")
    has_escapes = re.search("[\f\b\t\r]|\n(?=u\\b|abla)", text)  # what \frac, \beta, \tau, \rho, \nu and \nabla become
    if has_escapes and "\\" not in text and not claim.place:
        raise CasegenError("TOML took the backslashes for escapes; put LaTeX in single quotes")
    return read_equation(scope, text, "tex")


def read_equation(scope: Scope, text: str, style: Style) -> Equation:
    if style == "plain" and (tree := scope.plain_formula(text)):
        marks = [Mark(match[0], *match.span()) for match in re.finditer(r"[\d.]+|\w+|\*\*|\S", normalised(text))]
        return Equation(scope, Chain(normalised(text), style, [Part("", marks)], []), [Step(1, "=", marks, tree)], [])
    chain = chain_of(text, style)
    conditions = []
    for marks in chain.conditions:
        if defined := definition(scope, chain, split(marks, "=")):
            scope = scope.with_entries(notation=defined)
        else:
            conditions.append(marks)
    parts = chain.parts[1:] if len(chain.parts) > 1 and _is_name(scope, chain) else chain.parts
    steps: list[Step] = []
    relation = "="
    for part in parts:
        relation = _combined(relation, part.relation or "=")
        steps.append(_step(scope, chain, len(steps) + 1, relation, part.marks))
    return Equation(scope, chain, steps, [scope.printed(chain, marks) for marks in conditions])


def definition(scope: Scope, chain: Chain, sides: list[list[Mark]]) -> dict[str, str]:
    """The notation that "b = h/l" brings in, if b is one symbol that is no parameter or result. Otherwise nothing."""
    if len(sides) < 2 or not sides[0] or not sides[0][0].text.lstrip("\\").isalpha():
        return {}
    known = scope.vocabulary.whole_name(spelling_of(sides[0]))
    if symbol_end(sides[0], 0, chain.text) < len(sides[0]) or known in (*scope.parameters, *scope.spec.results):
        return {}
    for side in reversed(sides[1:]):
        with suppress(CasegenError):
            (tree, _), *others = readings(scope.printed(chain, side))
            if not others and not any(part.op in ("sum", "cases") for part in tree.walk()):
                node = closed(scope, tree)
                is_new = not (known or "").startswith("#") or node.leaves("name")
                return {" ".join(mark.text for mark in sides[0]): to_text(node)} if is_new else {}
    return {}


def _is_name(scope: Scope, chain: Chain) -> bool:
    """Whether the first part only names the quantity, as ET, E[T] and dT/dh do, or is a step itself."""
    marks = chain.parts[0].marks
    texts = spelling_of(marks)
    if scope.claim.place or not marks or "differentiate" in scope.claim:
        return True
    try:
        tree = scope.printed(chain, marks)
    except CasegenError:
        return not any(texts[k] in ("+", "-", r"\int", r"\sum") for k in outermost(marks))
    has_result = any(part.op in (*AVERAGES, "applied") or part.value in scope.spec.quantities for part in tree.walk())
    return has_result or tree.op == "name"


def _combined(before: str, relation: str) -> str:
    """What follows of the quantity from two relations in a row; nothing, if they point opposite ways."""
    if "=" in (before, relation):
        return relation if before == "=" else before
    if before in INEQUALITIES and relation in INEQUALITIES and before[0] == relation[0]:
        return min(before, relation, key=len)
    return before if before == relation else ""


def _step(scope: Scope, chain: Chain, number: int, relation: str, marks: list[Mark]) -> Step:
    if not relation:
        return Step(number, relation, marks, None, "after the signs before it, it says nothing exact of the quantity")
    try:
        return Step(number, relation, marks, scope.printed(chain, marks))
    except UnknownSymbol as error:
        advice = "name it under [symbols] in the model" if scope.claim.place else "map it under [notation]"
        return Step(number, relation, marks, None, f"{error.cause}; {advice}")
    except CasegenError as error:
        return Step(number, relation, marks, None, error.cause)


def branches(tree: Node) -> list[tuple[Node, list[Node]]]:
    """Each case of the formula, with its conditions. Printed cases may overlap, so each is a claim of its own."""
    block = next((part for part in tree.walk() if part.op == "cases"), None)
    if block is None:
        return [(tree, [])]
    values, conditions = block.args[::2], block.args[1::2]
    stated = [condition for condition in conditions if condition.op != "otherwise"]
    otherwise = apply("not", apply("or", apply("not", ALWAYS), *stated))
    found = []
    for value, condition in zip(values, conditions, strict=True):
        for inner, more in branches(tree.replaced({block: value}.get)):
            found.append((inner, [otherwise if condition.op == "otherwise" else condition, *more]))
        if len(found) > _MOST_BRANCHES:
            raise CasegenError(f"the formula is past the limit of {_MOST_BRANCHES} cases")
    return found


def readings(tree: Node) -> Iterator[tuple[Node, list[Node]]]:
    """Each way to read the ambiguous places, a/(bc) first, with those places as they were read."""
    sites = [part for part in tree.walk() if part.op == "either"]
    combinations: Iterable[Sequence[int]]
    if len(sites) <= _MOST_READINGS:
        combinations = product((0, 1), repeat=len(sites))
    else:
        combinations = ([0] * len(sites), [1] * len(sites))
    for choices in combinations:
        chosen = dict(zip(sites, choices, strict=True))
        yield _read(tree, chosen), [_read(site, chosen) for site in sites]


def _read(node: Node, chosen: dict[Node, int]) -> Node:
    if not chosen:
        return node
    return node.replaced(lambda part: _read(part.args[chosen[part]], chosen) if part.op == "either" else None)
