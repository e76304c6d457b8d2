"""Case tables as plain text, JSON and Markdown."""

import json
import re
import textwrap
from collections.abc import Sequence

import sympy

from casegen._core.table.symbolic.text import ModelPrinter, PiecewisePrinter, TextPrinter
from casegen._core.table.table import Case, Table, shared_conditions
from casegen._core.table.tabulate import Ordering
from casegen._output.content.chains import chained, increasing
from casegen._output.content.notation import PLAIN, Notation
from casegen._output.text.markdown import markdown_math, markdown_name, markdown_table

REPORT_WIDTH = 110  # characters on a line of a report, which leaves a margin in a terminal of 120
_TABLE_WIDTH = 100  # the same for a case table, unless the caller gives a width
_DEEPEST_INDENT = 12  # of a formula's later lines, so that a long name leaves them room


def own_conditions(table: Table, case: Case) -> list[sympy.Rel]:
    """Those that not every case has."""
    shared = shared_conditions(table)
    return [condition for condition in case.conditions if condition not in shared]


def case_count(table: Table) -> str:
    return "1 case" if len(table.cases) == 1 else f"{len(table.cases)} cases"


def _printer(table: Table, for_cases: type[TextPrinter]) -> TextPrinter:
    return (ModelPrinter if table.form == "single" else for_cases)(table._order)


def as_json(tables: Sequence[Table]) -> str:
    """A single form, and any definitions, are in the language of models. The formulas of cases are in SymPy's."""
    return json.dumps({"tables": [*map(_record, tables)]}, indent=2) + "\n"


def _record(table: Table) -> dict[str, object]:
    text = _printer(table, PiecewisePrinter).text
    record: dict[str, object] = {"quantities": table.quantities}
    if table.definitions or table.form == "single":
        record["definitions"] = _definition_texts(table)
    cases = []
    for case in table.cases:
        conditions = [*map(text, case.conditions)]
        formulas = {name: None if formula is None else text(formula) for name, formula in case.formulas.items()}
        cases.append({"label": case.label, "conditions": conditions, "formulas": formulas})
    record["cases"] = cases
    return record


def _definition_texts(table: Table) -> dict[str, str]:
    printer = ModelPrinter(table._order)
    return {name: printer.text(step) for name, step in table.definitions.items()}


def _heading(table: Table, names: Sequence[str], shared: Sequence[str]) -> str:
    size = "one formula" if table.form == "single" else case_count(table)
    return f"{', '.join(names)}: {size}" + (f", with {', '.join(shared)}" if shared else "")


def as_text(table: Table, width: int = _TABLE_WIDTH) -> str:
    """A heading, the formulas, and then the definitions that they use."""
    printer = _printer(table, TextPrinter)

    def text(part: sympy.Basic | None) -> str:
        return "undefined" if part is None else printer.text(part)

    shared = shared_conditions(table)
    lines = [*wrapped(_heading(table, table.quantities, [*map(text, shared)]), width, "  "), ""]
    if table.form == "single":
        for name, formula in table.cases[0].formulas.items():
            lines += _equation("", name, text(formula), width)
    else:
        rows = []
        for case in table.cases:
            when = ", ".join(text(condition) for condition in case.conditions if condition not in shared)
            rows.append([case.label, when or "always", *map(text, case.formulas.values())])
        lines += _case_lines(table.quantities, rows, width)
    if table.definitions:
        lines += ["", "where"]
    for name, step in _definition_texts(table).items():
        meaning = f"{text(table.meanings[name])} = " if name in table.meanings else ""
        lines += _equation("  ", name, meaning + step, width)
    return "\n".join(lines) + "\n"


def _case_lines(quantities: Sequence[str], rows: list[list[str]], width: int) -> list[str]:
    """Columns where the rows fit the width, otherwise a block for each case."""
    lines = aligned([["Case", "When", *quantities], *rows])
    if max(map(len, lines)) <= width:
        return lines
    lines = []
    indent = " " * (max(len(row[0]) for row in rows) + 2)
    for label, when, *formulas in rows:
        lines += ["", *wrapped(f"{label:{len(indent)}}{when}", width, indent + "  ")]
        for name, formula in zip(quantities, formulas, strict=True):
            lines += _equation(indent, name, formula, width)
    return lines[1:]


def _equation(indent: str, name: str, formula: str, width: int) -> list[str]:
    """A line breaks before a sign or after a comma, and not inside a short bracket such as max(h - l, 0)."""
    # "\0" stands for a space at which no line may break.
    tied = re.sub(r"\([^()]{1,40}\)", lambda bracket: bracket[0].replace(" ", "\0"), formula)
    tied = re.sub(r"(?<= [-+]) ", "\0", tied)
    lines = wrapped(f"{indent}{name} =\0{tied}", width, indent + " " * min(len(name) + 3, _DEEPEST_INDENT))
    return [line.replace("\0", " ") for line in lines]


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows in columns, with a rule under the first."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    ruled = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in ruled]


def wrapped(text: str, width: int, indent: str) -> list[str]:
    return textwrap.wrap(text, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)


def as_markdown(table: Table, notation: Notation = PLAIN) -> str:
    """The same as `as_text`, typeset for GitHub and Jupyter."""
    notation = notation.for_table(table)

    def math(part: sympy.Basic | None) -> str:
        return markdown_math(part, notation)

    names = [markdown_name(name, notation) for name in table.quantities]
    blocks = [_heading(table, names, [*map(math, chained(shared_conditions(table), notation))])]
    if table.form == "single":
        formulas = zip(names, table.cases[0].formulas.values(), strict=True)
        blocks += [f"{name} = {math(formula)}" for name, formula in formulas]
    else:
        rows = []
        for case in table.cases:
            when = ", ".join(map(math, chained(own_conditions(table, case), notation)))
            rows.append([case.label, when or "always", *map(math, case.formulas.values())])
        blocks.append(markdown_table([["Case", "When", *names], *rows]).rstrip())
    if table.definitions:
        steps = []
        for name, step in table.definitions.items():
            meaning = [math(table.meanings[name])] if name in table.meanings else []
            steps.append("- " + " = ".join([markdown_name(name, notation), *meaning, math(step)]))
        blocks += ["where", "\n".join(steps)]
    return "\n\n".join(blocks) + "\n"


def orderings_as(style: str, time: str, orderings: Sequence[Ordering], notation: Notation = PLAIN) -> str:
    """As "text", "json" or "markdown"."""
    text = TextPrinter(notation.order).text
    if style == "json":
        records = [
            {
                "label": o.label,
                "conditions": [*map(text, o.conditions)],
                "times": [*map(text, o.times)],
            }
            for o in orderings
        ]
        return json.dumps({"quantity": time, "orderings": records}, indent=2) + "\n"
    rows = [["Case", "When", "Critical times"]]
    if style == "text":
        rows += [
            [o.label, ", ".join(map(text, o.conditions)) or "always", " <= ".join(map(text, o.times))]
            for o in orderings
        ]
        return "\n".join(aligned(rows)) + "\n"
    for o in orderings:
        conditions = ", ".join(markdown_math(chain, notation) for chain in chained(o.conditions, notation))
        rows.append([o.label, conditions or "always", markdown_math(increasing(o.times), notation)])
    return markdown_table(rows)
