"""Case tables and orderings of the critical times, in LaTeX."""

from collections.abc import Sequence

from casegen._emit.formats import case_count, own_conditions
from casegen._emit.latex_layout import Layout, conditions_of, displayed, name_of, paragraph, section
from casegen._emit.latex_math import width_of
from casegen._emit.latex_text import escaped, symbol
from casegen._model.spec import Spec
from casegen._table.as_written import written
from casegen._table.table import Table, shared_conditions
from casegen._table.tabulate import Ordering


def shared_note(table: Table, layout: Layout) -> str:
    shared = shared_conditions(table)
    return f", all with {conditions_of(layout.printer(), shared)}" * bool(shared)


def case_table(table: Table, layout: Layout) -> str:
    """A row for each case: its conditions, and under them its formulas."""
    printer = layout.printer(0.88 - 0.1 * (len(table.quantities) > 1))
    rows = []
    for case in table.cases:
        lines = [conditions_of(printer, own_conditions(table, case))]
        for name, formula in case.formulas.items():
            lines.append(displayed(printer, formula, f"{symbol(name)} = " * name.isidentifier()))
        rows.append([escaped(case.label), r"\par\vspace{3pt}".join(lines)])
    caption = f"{', '.join(map(name_of, table.quantities))} in {case_count(table)}{shared_note(table, layout)}."
    return layout.table(caption, ["Case", "Conditions and formula"], [0.12, 0.88], rows)


def orderings_table(time: str, orderings: Sequence[Ordering], layout: Layout) -> str:
    printer = layout.printer(0.5)
    rows = [
        [
            escaped(o.label),
            conditions_of(printer, o.conditions),
            "$"
            + r" \le ".join(f"{{{printer.flat(t)}}}" if len(str(t)) < 20 else printer.flat(t) for t in o.times)
            + "$",
        ]
        for o in orderings
    ]
    caption = f"The critical values of {name_of(time)}, in their {len(orderings)} ordering{'s' * (len(orderings) > 1)}."
    return layout.table(caption, ["Case", "Conditions", "Critical times"], [0.12, 0.33, 0.55], rows)


def notation_table(spec: Spec, layout: Layout) -> str:
    widest = max(width_of(symbol(name)) for name in (*spec.parameters, *spec.variables, *spec.quantities))
    share = min(max((widest + 2) / (layout.printer().room + 2), 0.2), 0.6)
    printer = layout.printer(1 - share)
    rows = [[name_of(name), escaped(text)] for name, text in spec.parameters.items()]
    rows += [[name_of(name), "random, " + displayed(printer, written(spec.trees[name]))] for name in spec.variables]
    rows += [[name_of(name), displayed(printer, written(spec.trees[name]))] for name in spec.quantities]
    return layout.table(
        "Notation. Parameters are non-negative, and variables are independent.",
        ["Symbol", "Meaning"],
        [share, 1 - share],
        rows,
    )


def introduction(spec: Spec, layout: Layout) -> list[str]:
    lines = [paragraph(f"Source: {escaped(spec.source)}")] * bool(spec.source)
    assumed = [written(assumption.condition) for assumption in spec.assumptions]
    return lines + [paragraph(f"Assumed: {conditions_of(layout.printer(), assumed)}.")] * bool(assumed)


def tables_document(spec: Spec, tables: Sequence[Table], orderings: dict[str, list[Ordering]] | None = None) -> str:
    layout = Layout()
    body = [*introduction(spec, layout), notation_table(spec, layout)]
    if orderings:
        body += [
            section("Critical times"),
            *(orderings_table(time, found, layout) for time, found in orderings.items()),
        ]
    return layout.document(spec.title, [*body, section("Results"), *(case_table(table, layout) for table in tables)])
