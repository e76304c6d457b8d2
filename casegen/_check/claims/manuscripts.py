"""The claims of a manuscript: its displayed equations whose left side is a quantity of the model."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from casegen._base.errors import QUOTED_LENGTH, CasegenError, shortened, warn
from casegen._check.claims.binders import closed
from casegen._check.claims.equation import definition, readings
from casegen._check.claims.files import PHRASE_LENGTH, Cause, Claim, ClaimsFile
from casegen._check.claims.scope import Scope
from casegen._check.latex_reader.chains import Chain, chain_of
from casegen._check.latex_reader.displays import Display, displays_in
from casegen._check.latex_reader.marks import Mark, closing, split
from casegen._check.latex_reader.names import spelled, spelling_of
from casegen._check.latex_reader.source import LatexSource
from casegen._core.syntax.operations import AVERAGES, CONDITIONS
from casegen._core.syntax.printer import to_text
from casegen._core.syntax.tree import Node
from casegen._core.table.system import System

SUFFIXES = (".tex", ".ltx", ".md", ".markdown")
_DIRECTIVES = "when, at, approximately, quantity, let and skip"
_MOST_INLINE_DEFINITIONS = 200  # past so many definitions only displays are read for more, to bound the work
_DERIVATIVE_ORDERS = ("1", "2", "3", "4")
_LETTER = re.compile(r"[^\W\d]")


@dataclass(frozen=True)
class _Definition:
    position: int  # among the displays
    symbol: str
    meaning: str


class _LeftAlone(Exception):
    """With the reason why an equation is no claim."""


def read_manuscript(path: Path, system: System) -> ClaimsFile:
    source = LatexSource(path)
    displays = _with_values_joined(Scope(system, Claim({"id": ""})), displays_in(source.tokens))
    reader = _Reader(system, displays)
    skipped = [{"id": f"line {place.line}", "place": str(place), "reason": note} for place, note in source.notes]
    for place, note in source.notes:
        warn(note, str(place))
    claims, causes = [], []
    for position, claim_id in _ids(displays).items():
        directed = _entries_from_comments(displays[position])
        try:
            claims.append(reader.claim(position, claim_id, directed))
            causes += reader.doubts(position, claim_id)
        except (_LeftAlone, CasegenError) as reason:
            skipped.append({"id": claim_id, "place": str(displays[position].place), "reason": str(reason)})
    title = f"{path.name}, checked against {system.spec.title}"
    return ClaimsFile(path, title, system.spec.name, claims, causes=causes, skipped=skipped)


def _with_values_joined(scope: Scope, displays: list[Display]) -> list[Display]:
    """In "ET = ..., h = l" and "ET = ..., b = 1" the second equation is a condition of the first."""
    found: list[Display] = []
    for display in displays:
        left, _, right = display.text.partition("=")
        key = scope.vocabulary.whole_name(spelled(left))
        unlabelled = re.sub(r"\\label\{.*", "", right)
        is_number = key is None and "(" not in spelled(left) and not _LETTER.search(unlabelled)
        if display.is_beside and found and (key in scope.parameters or is_number):
            found[-1] = replace(found[-1], text=rf"{found[-1].text} \text{{ if }} {display.text}")
            found[-1].labels += display.labels
        else:
            found.append(display)
    return found


def _ids(displays: list[Display]) -> dict[int, str]:
    """The label, or else the line. One that comes again is numbered."""
    found, seen = {}, Counter[str]()
    for position, display in enumerate(displays):
        if not display.is_inline:
            stem = display.labels[-1] if display.labels else f"line {display.place.line}"
            seen[stem] += 1
            found[position] = stem if seen[stem] == 1 else f"{stem} ({seen[stem]})"
    return found


class _Reader:
    def __init__(self, system: System, displays: list[Display]) -> None:
        self._system = system
        self._displays = displays
        self._definitions: list[_Definition] = []
        self._scopes: dict[object, Scope] = {}
        for position, display in enumerate(displays):
            if not display.is_inline or len(self._definitions) < _MOST_INLINE_DEFINITIONS:
                self._definitions += (_Definition(position, *pair) for pair in self._notation_defined(position).items())

    def _notation(self, position: int, looks_ahead: bool = False) -> dict[str, str]:
        """The latest meaning of each symbol. One that has none yet may get it from the "where" that follows."""
        ahead = {each.symbol: each.meaning for each in reversed(self._definitions)} if looks_ahead else {}
        return ahead | {each.symbol: each.meaning for each in self._definitions if each.position < position}

    def _scope(self, notation: dict[str, str]) -> Scope:
        key = tuple(notation.items())
        if key not in self._scopes:
            self._scopes[key] = Scope(self._system, Claim({"id": "", "notation": notation}))
        return self._scopes[key]

    def _notation_defined(self, position: int) -> dict[str, str]:
        """In running text, "b = h/l" defines b, but "b = 1", "b = l" and "x = l/2" only speak of a value."""
        display, scope = self._displays[position], self._scope(self._notation(position))
        lets = (re.fullmatch(r"let\s+(.+?)\s*=(.+)", directive) for directive in display.directives)
        found = {match[1]: match[2] for match in lets if match}
        with suppress(CasegenError):
            chain = chain_of(display.text)
            for each in self._defining_equations(scope, chain):
                for symbol, meaning in definition(scope, chain, each).items():
                    is_variable = scope.vocabulary.whole_name(spelled(symbol)) in scope.spec.variables
                    is_value = not _LETTER.search(meaning) or (display.is_inline and meaning.isidentifier())
                    if not (is_value or is_variable):
                        found[symbol] = meaning
        return found

    def _defining_equations(self, scope: Scope, chain: Chain) -> list[list[list[Mark]]]:
        """The sides of each condition, and those of the chain itself unless it is conditional or about a quantity."""
        is_equation = all(part.relation == "=" for part in chain.parts[1:])
        sides = [part.marks for part in chain.parts] if is_equation else []
        if len(sides) > 2 and self._second_name(scope, chain):
            sides = sides[:2]
        equations = [split(marks, "=") for marks in chain.conditions]
        is_conditional = not all(len(each) > 1 for each in equations)
        if is_conditional or self._quantity(scope, chain, sides[0] if sides else []):
            return equations
        return [*equations, sides]

    def _quantity(self, scope: Scope, chain: Chain, marks: list[Mark]) -> Node | None:
        """What the marks stand for, if that is a result of the model or is made from its means."""
        if (key := scope.vocabulary.whole_name(spelling_of(marks))) in scope.spec.results:
            return scope.spec.quantities[str(key)]
        with suppress(CasegenError):
            tree = scope.printed(chain, marks)
            if any(part.op in ("sum", "integral", "cases") or _is_label(scope, part) for part in tree.walk()):
                return None
            node = closed(scope, next(readings(tree))[0])
            if node.op not in CONDITIONS and any(part.op in AVERAGES for part in node.walk()):
                return node
        return None

    def _second_name(self, scope: Scope, chain: Chain) -> Node | None:
        """In G(t) = P(T <= t) = ..., the second part says what the first is."""
        node = self._quantity(scope, chain, chain.parts[1].marks)
        return node if node is not None and node.op in AVERAGES else None

    def claim(self, position: int, claim_id: str, directed: dict[str, Any]) -> Claim:
        display = self._displays[position]
        entries: dict[str, Any] = {"id": claim_id, "model": self._system.spec.name, "latex": display.text}
        if "skip" in display.directives:
            raise _LeftAlone("a comment says so")
        chain = chain_of(display.text)
        if len(chain.parts) < 2:
            raise _LeftAlone("it has no left side with a relation after it")
        entries |= directed
        if "quantity" not in entries:
            entries |= self._subject(position, chain)
        if _is_zero(chain.parts[-1].marks) and (chain.parts[2:] or "differentiate" in entries):
            if len(chain.parts) == 2 and chain.parts[1].relation == "=":
                raise _LeftAlone("it is an equation to be solved")
            if chain.parts[-1].relation == "=":
                entries["latex"] = chain.text[: max(mark.end for mark in chain.parts[-2].marks or chain.parts[0].marks)]
        used = self._notation_used(position)
        entries["notation"] = used
        if used:
            meanings = [f"{''.join(key.split())} = {shortened(text, PHRASE_LENGTH)}" for key, text in used.items()]
            entries["note"] = "read with " + ", ".join(meanings)
        return Claim(entries, str(display.place), [(start, str(place)) for start, place in display.lines])

    def _notation_used(self, position: int) -> dict[str, str]:
        """The notation that stands in an equation. On its left side, the model's own random times keep their names."""
        chain = chain_of(self._displays[position].text)
        groups = [*(part.marks for part in chain.parts[1:]), *chain.conditions]
        texts = [f" {' '.join(spelling_of(marks))} " for marks in groups]
        texts += [f" {' '.join(spelled(directive))} " for directive in self._displays[position].directives]
        notation = self._notation(position + 1, looks_ahead=True)
        used = {}
        for key, meaning in notation.items():
            spelling = f" {' '.join(spelled(key))} "
            if any(spelling in text for text in texts):
                used[key] = meaning
        return used

    def doubts(self, position: int, claim_id: str) -> list[Cause]:
        """A symbol with several meanings is read by a guess."""
        meanings = Counter(symbol for symbol, _ in {(each.symbol, each.meaning) for each in self._definitions})
        several = ", ".join("".join(symbol.split()) for symbol in self._notation_used(position) if meanings[symbol] > 1)
        if not several:
            return []
        return [Cause(f"The manuscript gives {several} several meanings", (claim_id,), "convention", "", "")]

    def _subject(self, position: int, chain: Chain) -> dict[str, Any]:
        """The `quantity` that the left side names, and the parameters by which it is differentiated."""
        plain, scope = self._scope({}), self._scope(self._notation(position))
        left, by = _derivative(plain, chain, split(chain.parts[0].marks, ":")[-1])
        node = self._quantity(plain, chain, left) or self._quantity(scope, chain, left)
        if node is None and chain.parts[2:] and not by and chain.parts[1].relation == "=":
            node = self._second_name(plain, chain)
        if node is not None:
            if len(chain.parts) == 2 and self._is_constraint(plain, node, chain.parts[1].marks):
                raise _LeftAlone("it is a constraint, or an equation to be solved")
            named = (key for key in plain.spec.results if plain.spec.quantities[key] == node)
            subject: dict[str, Any] = {"quantity": next(named, to_text(node))}
            if by:
                subject["differentiate"] = by
            return subject
        defined_here = [each for each in self._definitions if each.position == position]
        meanings = [each.meaning for each in defined_here if spelled(each.symbol) == spelling_of(left)]
        if meanings:
            raise _LeftAlone(f"it defines {chain.source(left)} as {shortened(meanings[0])}")
        time = plain.vocabulary.whole_name(spelling_of(left))
        if time in plain.spec.quantities and chain.parts[1].relation == "=" and not by:
            return {"quantity": time}
        raise _LeftAlone(f"its left side, {shortened(chain.source(left), PHRASE_LENGTH)}, is no quantity of the model")

    def _is_constraint(self, scope: Scope, quantity: Node, marks: list[Mark]) -> bool:
        """F(t) = p sets a result equal to a parameter that it does not depend on."""
        key = scope.vocabulary.whole_name(spelling_of(marks))
        return key in scope.parameters and key not in scope.names_in(quantity)


def _is_label(scope: Scope, part: Node) -> bool:
    """In ERC1, F^2(t) and T^1 the number more likely tells one quantity from another than multiplies or raises it."""
    if part.op == "pow":
        return part.args[1].value == 1 or part.args[0].value in scope.spec.results
    return part.op == "mul" and any(arg.value in scope.spec.results for arg in part.args[:-1])


def _is_zero(marks: list[Mark]) -> bool:
    return spelling_of(marks) == ("0",)


def _derivative(scope: Scope, chain: Chain, marks: list[Mark]) -> tuple[list[Mark], list[str]]:
    r"""\frac{\partial^2 X}{\partial h^2} and \frac{d}{dh} X as X, and the parameter as often as the order says."""
    texts = spelling_of(marks)
    if texts[:2] != (r"\frac", "{") or texts[2] not in ("d", r"\partial"):
        return marks, []
    middle = closing(marks, 1, chain.text)
    end = closing(marks, middle + 1, chain.text)
    by: list[str] = []
    for factor in split(marks[middle + 2 : end], texts[2])[1:]:
        base, *power = split(factor, "^")
        order = "".join(spelling_of(power[0][1:-1])) if power else "1"
        key = scope.vocabulary.whole_name(spelling_of(base))
        if key not in scope.parameters or order not in _DERIVATIVE_ORDERS:
            return marks, []
        by += [str(key)] * int(order)
    start = closing(marks, 4, chain.text) + 1 if texts[3] == "^" else 3
    return (marks[start:middle] or marks[end + 1 :], by) if by else (marks, [])


def _entries_from_comments(display: Display) -> dict[str, Any]:
    """The keys of a claim that the comments "% casegen: ..." give."""
    entries: dict[str, Any] = {}
    for directive in display.directives:
        word, text = [*directive.split(maxsplit=1), "", ""][:2]
        word, text = word.rstrip(":").lower(), text.strip(" $.")
        if word in ("when", "if", "at"):
            has_equation = re.search(r"(?<![<>!])=", text)
            items = re.split(r"(?:[,;]|\band\b)(?![^()]*\))", text) if has_equation else [text]
            for item in items:
                *keys, value = re.split(r"(?<![<>!=])==?", item)
                if keys:
                    entries.setdefault("at", {}).update({key.strip(): value for key in keys})
                else:
                    entries.setdefault("when", []).append(value.strip())
        elif word in ("approximately", "quantity"):
            entries[word] = text.replace("\\%", "%")
        elif word not in ("let", "skip"):
            raise CasegenError(
                f"unknown comment 'casegen: {shortened(directive, QUOTED_LENGTH)}'; use {_DIRECTIVES}",
                str(display.place),
            )
    return entries
