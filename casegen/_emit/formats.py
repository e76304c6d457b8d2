"""Case tables as plain text, JSON and Markdown."""

import json
import re
import textwrap
from collections.abc import Sequence
from functools import lru_cache

import sympy
from sympy.printing.str import StrPrinter

from casegen._emit.latex_math import LatexPrinter
from casegen._emit.latex_text import symbol
from casegen._table.table import Case, Table, shared_conditions
from casegen._table.tabulate import Ordering


class _PlainPrinter(StrPrinter):
    """With `kinks` off, the max, min and abs inside a discrete sum are spelled out as Piecewise."""

    def __init__(self, kinks: bool) -> None:
        super().__init__()
        self._kinks = kinks

    def _print_LatticeOp(self, expression: sympy.Expr) -> str:
        texts = sorted(map(self._print, expression.args))
        if self._kinks:
            return f"{type(expression).__name__}({', '.join(texts)})"
        relation = ">=" if isinstance(expression, sympy.Max) else "<="
        branches = (
            f"({text}, {' & '.join(f'({text} {relation} {other})' for other in texts[k + 1 :]) or True})"
            for k, text in enumerate(texts)
        )
        return f"Piecewise({', '.join(branches)})"

    def _print_Function(self, expression: sympy.Expr) -> str:
        name = type(expression).__name__
        return f"{name}({(' | ' if name in ('E', 'Var', 'P') else ', ').join(map(self._print, expression.args))})"

    def _print_Abs(self, expression: sympy.Expr) -> str:
        text = self._print(expression.args[0])
        return f"Abs({text})" if self._kinks else f"Piecewise(({text}, {text} >= 0), (-({text}), True))"


def formula_text(formula: sympy.Expr | None) -> str:
    return "undefined" if formula is None else str(_PlainPrinter(kinks=True).doprint(formula))


@lru_cache(maxsize=10_000)
def condition_text(condition: sympy.Rel) -> str:
    return f"{formula_text(condition.lhs)} {condition.rel_op} {formula_text(condition.rhs)}"


def own_conditions(table: Table, case: Case) -> list[sympy.Rel]:
    shared = shared_conditions(table)
    return [condition for condition in case.conditions if condition not in shared]


def case_count(table: Table) -> str:
    return f"{len(table.cases)} case{'s' * (len(table.cases) != 1)}"


def as_json(tables: Sequence[Table]) -> str:
    printer = _PlainPrinter(kinks=False)

    def record(case: Case) -> dict[str, object]:
        formulas = {
            name: None if formula is None else printer.doprint(formula) for name, formula in case.formulas.items()
        }
        return {
            "label": case.label,
            "conditions": [*map(condition_text, case.conditions)],
            "formulas": formulas,
        }

    records = [{"quantities": table.quantities, "cases": [*map(record, table.cases)]} for table in tables]
    return json.dumps({"tables": records}, indent=2) + "\n"


def as_text(table: Table, width: int = 100) -> str:
    """Columns where the rows fit the width, otherwise a block for each case."""
    shared = ", ".join(map(condition_text, shared_conditions(table)))
    heading = f"{', '.join(table.quantities)}: {case_count(table)}" + f", with {shared}" * bool(shared)
    rows = [
        [
            case.label,
            ", ".join(map(condition_text, own_conditions(table, case))) or "always",
            *map(formula_text, case.formulas.values()),
        ]
        for case in table.cases
    ]
    lines = aligned([["Case", "When", *table.quantities], *rows])
    if max(map(len, lines)) > width:
        lines = []
        indent = " " * (max(len(row[0]) for row in rows) + 2)
        for label, when, *formulas in rows:
            lines += wrapped(f"{label:{len(indent)}}{when}", width, indent + "  ")
            for name, formula in zip(table.quantities, formulas, strict=True):
                lines += wrapped(f"{indent}{name} = {formula}", width, indent + " " * min(len(name) + 3, 12))
            lines.append("")
    return "\n".join([*wrapped(heading, width, "  "), "", *lines]).rstrip() + "\n"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows in columns, with a rule under the first."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    ruled = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in ruled]


def wrapped(text: str, width: int, indent: str) -> list[str]:
    return textwrap.wrap(text, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)


def markdown_text(text: str) -> str:
    """Users' text, with nothing in it that Markdown would act on."""
    return re.sub(r"([\\`*_|$\[\]<>#&])", r"\\\1", " ".join(text.split()))


def markdown_math(expression: sympy.Basic | None) -> str:
    if expression is None:
        return "undefined"
    latex = LatexPrinter().math(expression).replace(r"\allowbreak", " ").replace(r"\*", " ")
    # Markdown would take the backslash from these.
    for mark, name in (
        (r"\,", " "),
        (r"\{", r"\lbrace "),
        (r"\}", r"\rbrace "),
        ("<", r"\lt "),
        (">", r"\gt "),
    ):
        latex = latex.replace(mark, name)
    return f"${' '.join(latex.split())}$"


def markdown_name(quantity: str) -> str:
    return f"${symbol(quantity)}$" if quantity.isidentifier() else markdown_text(quantity)


def markdown_table(rows: Sequence[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]))


def as_markdown(table: Table) -> str:
    shared = ", ".join(map(markdown_math, shared_conditions(table)))
    names = [markdown_name(name) for name in table.quantities]
    rows = [
        [
            case.label,
            ", ".join(map(markdown_math, own_conditions(table, case))) or "always",
            *map(markdown_math, case.formulas.values()),
        ]
        for case in table.cases
    ]
    heading = f"{', '.join(names)}: {case_count(table)}" + f", with {shared}" * bool(shared)
    return f"{heading}\n\n{markdown_table([['Case', 'When', *names], *rows])}"


def orderings_as(style: str, time: str, orderings: Sequence[Ordering]) -> str:
    """As "text", "json" or "markdown"."""
    if style == "json":
        records = [
            {
                "label": o.label,
                "conditions": [*map(condition_text, o.conditions)],
                "times": [*map(formula_text, o.times)],
            }
            for o in orderings
        ]
        return json.dumps({"quantity": time, "orderings": records}, indent=2) + "\n"
    show, below = (markdown_math, " ≤ ") if style == "markdown" else (formula_text, " <= ")
    rows = [["Case", "When", "Critical times"]]
    rows += [
        [o.label, ", ".join(map(show, o.conditions)) or "always", below.join(map(show, o.times))] for o in orderings
    ]
    return markdown_table(rows) if style == "markdown" else "\n".join(aligned(rows)) + "\n"
