"""One formula for the whole domain, in positive parts and named definitions."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from weakref import WeakKeyDictionary

import sympy

from casegen._base import limits
from casegen._base.errors import located
from casegen._base.progress import report
from casegen._core.model.resolve import resolve_result
from casegen._core.short_forms.domain import domain_conditions
from casegen._core.short_forms.in_terms_of import table_in_terms_of
from casegen._core.short_forms.search import Search, branch_of
from casegen._core.table.labels import labelled
from casegen._core.table.symbolic.assembly import replaced
from casegen._core.table.symbolic.operations import piecewise
from casegen._core.table.system import System
from casegen._core.table.table import Case, Table, equations_of, shared_conditions

_forms: WeakKeyDictionary[System, dict[str, Table]] = WeakKeyDictionary()


def single_form(system: System, quantity: str) -> Table:
    """A table with one case, and with definitions. It has been checked to equal the case table.

    >>> from casegen._core.model.loading import load_spec
    >>> from casegen._core.table.symbolic.text import ModelPrinter
    >>> table = single_form(System(load_spec("live-cube")), "Tmax")
    >>> ModelPrinter(("l", "w", "h")).text(table.cases[0].formulas["Tmax"])
    'h + max(l + w, h)'
    """
    known = _forms.setdefault(system, {})
    if quantity not in known:
        table = system.table(quantity)
        node = resolve_result(system.spec, quantity)
        report(f"writing {quantity} as one formula")
        with located(system.place(quantity)), limits.timed():
            search = Search(system.spec, system.generic_table(quantity), system.engine.derive(node), node)
            regions = [region for _, region, _ in system.cells(quantity, node)]
            found = search.verified(search.composed(node), regions, table) or as_one_choice(table)
            known[quantity] = _under(domain_conditions(system, node, found.definitions), found)
    return known[quantity]


def single_form_in_terms_of(system: System, quantity: str, texts: Sequence[str]) -> Table:
    """The same for the table in new names, whose definitions come first."""
    if not texts:
        return single_form(system, quantity)
    table, derivation = table_in_terms_of(system, [quantity], texts)
    if not table.definitions:
        return single_form(system, quantity)
    if len(table.cases) == 1:
        return replace(table, form="single")
    with located(system.place(quantity)), limits.timed():
        regions = [region for region, _ in derivation.cells]
        regions = [regions[index] for _, index in labelled(regions, [], derivation.deriver)]
        bare = Table(table.quantities, list(derivation.parameters), table.cases)
        found = Search(system.spec, bare, derivation, resolve_result(system.spec, quantity)).verified(None, regions)
        found = found or as_one_choice(table)
    return replace(
        table,
        cases=_under(shared_conditions(table), found).cases,
        definitions=table.definitions | found.definitions,
        form="single",
    )


def as_one_choice(table: Table) -> Table:
    """The cases themselves as one `if`, which needs no proof. On a wall a value beats none."""
    (quantity,) = table.quantities
    *cases, last = sorted(table.cases, key=lambda case: (case.formulas[quantity] is None, not equations_of(case)))
    branches = [branch_of(case, table) for case in cases]
    formula = piecewise(*branches, (branch_of(last, table)[0], sympy.true)) if cases else last.formulas[quantity]
    return Table([quantity], table.parameters, [Case("A", [], {quantity: formula})], form="single")


def _under(conditions: list[sympy.Rel], table: Table) -> Table:
    return replace(table, cases=[replace(table.cases[0], conditions=conditions)])


def joint_form(tables: Sequence[Table], parameters: Sequence[str]) -> Table:
    """Several single forms as one. A definition that two of them have stands once; a name that clashes is changed."""
    definitions: dict[str, sympy.Expr] = {}
    meanings: dict[str, sympy.Basic] = {}
    formulas: dict[str, sympy.Expr | None] = {}
    taken = {*parameters, *(name for table in tables for name in (*table.quantities, *table.definitions))}
    for table in tables:
        renamed: dict[sympy.Symbol, sympy.Symbol] = {}
        for name, step in table.definitions.items():
            step = replaced(step, renamed)
            label = name
            if definitions.setdefault(name, step) != step:
                numbered = (f"{name}_{k}" for k in count(2))
                label = next(text for text in numbered if text not in taken or definitions.get(text) == step)
                definitions[label] = step
                renamed[sympy.Symbol(name)] = sympy.Symbol(label)
                taken.add(label)
            if name in table.meanings:
                meanings[label] = table.meanings[name]
        formulas |= {name: None if f is None else replaced(f, renamed) for name, f in table.cases[0].formulas.items()}
    conditions = list(dict.fromkeys(test for table in tables for test in table.cases[0].conditions))
    used = [name for name in parameters if any(name in table.parameters for table in tables)]
    case = Case("A", conditions, formulas)
    new_names = tuple(dict.fromkeys(name for table in tables for name in table.new_names))
    joint = Table(list(formulas), used, [case], definitions=definitions, meanings=meanings, new_names=new_names)
    return replace(joint, form="single")
