"""The conditions under which a single formula holds."""

from collections.abc import Collection

import sympy

from casegen._core.model.spec import Spec
from casegen._core.polyhedra.cells import envelope
from casegen._core.syntax.operations import ARITHMETIC, COMPARISONS, KINKS, SMOOTH
from casegen._core.syntax.tree import Node, name
from casegen._core.table.symbolic.as_written import written
from casegen._core.table.symbolic.to_sympy import Converter
from casegen._core.table.system import System
from casegen._core.table.tabulate import conditions_of
from casegen._core.table.walls.ownership import open_walls_of

_STRAIGHT = {"name", "num", *ARITHMETIC, *SMOOTH}


def domain_conditions(system: System, node: Node, defined: Collection[str]) -> list[sympy.Rel]:
    """The walls of the domain. Where it is not convex, the assumptions that bend it stand as they were written.

    Those may use the quantities that are `defined`. Failing that, one condition says that some convex part holds.
    """
    spec, (domain, _) = system.spec, system.engine.setting(node)
    hull, parameters, jumps = envelope(domain.parts), spec.parameters_in(node), domain.open_walls
    converter = Converter(list(spec.parameters))
    found = conditions_of(hull, open_walls_of(hull, jumps), jumps, parameters, converter)
    if len(domain.parts) == 1:
        return found
    bent = _bent_assumptions(spec, node, defined)
    known = {*parameters, *defined}
    if bent and all(_is_writable(test, known) for test in bent):
        return found + [written(test) for test in bent]
    own = [[wall for wall in part.inequalities() if wall not in hull.inequalities()] for part in domain.parts]
    margins = (sympy.Min(*map(converter.spelled_out, walls), evaluate=False) for walls in own)
    return [*found, sympy.Le(0, sympy.Max(*margins, evaluate=False), evaluate=False)]


def _bent_assumptions(spec: Spec, node: Node, defined: Collection[str]) -> list[Node]:
    """The assumed tests that are more than smooth arithmetic, with the `defined` quantities by name."""
    assumed = (requirement.condition for requirement in spec.requirements(node))
    tests = [test for each in assumed for test in (each.args if each.op == "and" else [each])]
    bent = [test for test in tests if not all(_has_only(arg, _STRAIGHT) for arg in test.args)]
    names = {spec.quantities[key]: name(key) for key in defined if key in spec.quantities}
    return [test.replaced(names.get) for test in bent]


def _is_writable(test: Node, known: set[str]) -> bool:
    return test.op in COMPARISONS and _has_only(test, _STRAIGHT | KINKS) and {*test.leaves("name")} <= known


def _has_only(node: Node, operations: Collection[str]) -> bool:
    return all(part.op in operations for part in node.walk())
