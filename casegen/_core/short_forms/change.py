"""A change of parameters: read new names such as b = min(l, h)/T, and solve for the old ones."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from casegen._base.errors import CasegenError, located, shortened
from casegen._core.algebra.formula import UNDEFINED, Formula, as_ratio, atoms_of, free_names, parts, power, substitute
from casegen._core.algebra.ratio import Ratio
from casegen._core.model.resolve import resolve_tree
from casegen._core.model.spec import KEY_LENGTH, Spec
from casegen._core.syntax.operations import CONDITIONS
from casegen._core.syntax.parser import normalised
from casegen._core.syntax.tree import Node

Solution = dict[str, Ratio]  # some of the old parameters, in the new names and the other old ones

_MOST_NAMES = 12  # each multiplies the ways to solve for the old parameters


@dataclass(frozen=True)
class NewName:
    """`node` has the model's parameters only. `tree` is for display, and may have the earlier names too."""

    name: str
    tree: Node
    node: Node
    place: str


def read_names(spec: Spec, texts: Sequence[str], reserved: Sequence[str]) -> list[NewName]:
    """Each text is "NAME = expression", in the parameters and the earlier names."""
    if len(texts) > _MOST_NAMES:
        raise CasegenError(f"there are {len(texts)} new names, past the limit of {_MOST_NAMES}")
    found: list[NewName] = []
    for text in texts:
        place = f"in terms of '{shortened(text, KEY_LENGTH)}'"
        with located(place):
            name, sign, body = (part.strip() for part in normalised(text).partition("="))
            if not sign or not name.isidentifier() or name in ("and", "or", "not") or body.startswith("="):
                raise CasegenError('write a new name and what it stands for, as in "T = max(l, h)"')
            if name in (*reserved, *spec.variables, *(earlier.name for earlier in found)):
                raise CasegenError(f"'{name}' already has a meaning here; choose another name")
            tree = spec.parse(body, place, tuple(earlier.name for earlier in found))
            # A new name may hide one of the model's, so the earlier ones are set aside while the rest is resolved.
            earlier = {Node("name", value=each.name): each.node for each in found}
            node = _resolved(spec, tree, earlier, place)
            if node.op in CONDITIONS or not node.leaves("name") or node.leaves("var"):
                raise CasegenError("a new name stands for a formula in the parameters, with nothing random and no mean")
            known = {*spec.parameters, *(each.name for each in found)}
            is_plain = {*tree.leaves("name")} <= known and all(part.op != "call" for part in tree.walk())
            tree = tree if is_plain else node
            found.append(NewName(name, tree, node, place))
    return found


def _resolved(spec: Spec, tree: Node, earlier: Mapping[Node, Node], place: str) -> Node:
    stand_ins = {leaf: Node("name", value=f"#{leaf.value}") for leaf in earlier}
    wider = replace(spec, parameters=spec.parameters | {leaf.value: "" for leaf in stand_ins.values()})
    node = resolve_tree(wider, tree.replaced(stand_ins.get), place)
    return node.replaced({stand_ins[leaf]: value for leaf, value in earlier.items()}.get)


def solutions(equations: Mapping[str, Formula], parameters: Sequence[str]) -> dict[frozenset[str], Solution]:
    """Ways to remove one old parameter for each new name, by the set that each removes.

    A name that follows from the earlier ones, or that cannot be solved for any parameter, removes none.

    >>> l, h = Ratio.symbol("l"), Ratio.symbol("h")
    >>> list(solutions({"T": l, "b": h / l}, ["l", "h"]).values())
    [{'l': T, 'h': T*b}]
    """
    ways: dict[frozenset[str], Solution] = {frozenset(): {}}
    for name, value in equations.items():
        further: dict[frozenset[str], Solution] = {}
        for removed, known in ways.items():
            for old, solved in _solved(Ratio.symbol(name), substitute(value, known), parameters):
                earlier = {key: substitute(each, {old: solved}) for key, each in known.items()}
                if UNDEFINED not in earlier.values():
                    solution = {key: as_ratio(each) for key, each in earlier.items()} | {old: solved}
                    further.setdefault(removed | {old}, solution)
        ways = further or ways
    return ways


def _solved(left: Ratio, right: Formula, parameters: Sequence[str]) -> Iterator[tuple[str, Ratio]]:
    """Each parameter for which left = right is a*x^k + b = 0, with its value; also under one root."""
    if right == UNDEFINED:
        return
    equation = (as_ratio(right) - left).numerator
    atoms = atoms_of(equation)
    inside = set().union(*map(free_names, atoms.values()))
    for unknown in [*(name for name in reversed(parameters) if name not in inside), *atoms]:
        coefficients = equation.coefficients(unknown)
        degree = max(coefficients, default=0)
        if not degree or coefficients.keys() != {0, degree}:
            continue
        value = as_ratio(power(-coefficients[0] / coefficients[degree], Ratio.of(Fraction(1, degree))))
        if unknown not in atoms:
            yield unknown, value
        elif atoms[unknown].op == "pow":
            base, exponent = parts(atoms[unknown])
            if (number := as_ratio(exponent).constant) is not None:
                yield from _solved(as_ratio(power(value, Ratio.of(1 / number))), base, parameters)
