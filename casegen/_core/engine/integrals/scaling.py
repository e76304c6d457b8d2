"""Measure each variable in a unit that makes its slope in every kink a plain number.

With `max(x/vx, y/vy)`, x is measured in units of vx and y in units of vy: distances become times.
"""

from collections.abc import Iterable
from itertools import product
from math import prod

from casegen._base.errors import NoTable
from casegen._core.algebra.ratio import ONE, Ratio
from casegen._core.engine.integrand import is_whole
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.operations import CONDITIONS, KINKS
from casegen._core.syntax.tree import Node


def units(trees: Iterable[Node], variables: list[str], region: Region) -> dict[str, Ratio]:
    """A positive unit for each variable, passed on from kink to kink. If none suits all, splitting finds out."""
    pending = [_slopes(node, variables) for tree in trees for node in tree.walk() if node.op in KINKS]
    # The widest kink goes first and keeps its own scale, so that the walls read as it does.
    pending.sort(key=lambda slopes: (-len(slopes), sorted(map(repr, slopes.items()))))
    found: dict[str, Ratio] = {}
    while pending:
        slopes = next((slopes for slopes in pending if slopes.keys() & found.keys()), pending[0])
        pending.remove(slopes)
        common = next((slopes[name] * found[name] for name in sorted(slopes) if name in found), ONE)
        for name, slope in slopes.items():
            if name not in found:
                unit = (common / slope).primitive()
                found[name] = unit * region.sign(unit)
    return {name: found.get(name, ONE) for name in variables}


def _slopes(kink: Node, variables: list[str]) -> dict[str, Ratio]:
    slopes: dict[str, Ratio] = {}
    for form in sorted({form for arg in kink.args for form in _forms(arg)}, key=repr):
        for name in form.names.intersection(variables):
            slopes.setdefault(name, form.derivative(name))
    return slopes


def _forms(node: Node) -> set[Ratio]:
    """Linear forms such that each piece of `node` is a sum of numerical multiples of them."""
    if node.op == "ratio":
        return {node.value} if node.value else set()
    if node.op in CONDITIONS:
        return {ONE}
    forms = [_forms(arg) for arg in (node.args[1:] if node.op == "if" else node.args)]
    match node.op:
        case "add" | "neg" | "max" | "min" | "abs" | "if" | "undefined":
            return set().union(*forms)
        case "mul":
            return {prod(factors, start=ONE) for factors in product(*forms)}
        case "div":
            return {top / bottom for top, bottom in product(*forms)}
        case "pow" if node.args[1].op == "ratio" and is_whole(node.args[1].value):
            return {form ** int(node.args[1].value.constant) for form in forms[0]}
    raise NoTable(f"a kink has {node.op}(...) of a random variable in it, so it is not linear", node.place)
