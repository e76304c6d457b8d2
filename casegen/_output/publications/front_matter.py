"""What every document about a model starts with: its source, assumptions and notation, and which results it has."""

from collections.abc import Iterable

import sympy

from casegen._core.model.spec import Spec
from casegen._core.syntax.tree import Node
from casegen._core.table.symbolic.as_written import written
from casegen._core.table.system import System
from casegen._core.table.table import Table
from casegen._output.content.blocks import Block, Grid, Line, Math, Paragraph, conditions_line, joined, named
from casegen._output.content.notation import Notation
from casegen._output.latex.text import name_in
from casegen._output.latex.widths import width_of

# The part of the line that the symbols take in the table of notation.
_LEAST_SHARE, _LEAST_WITH_CALLS, _MOST_SHARE = 0.2, 0.33, 0.5  # a call such as move(d, v, a) is wider than a name
_LINE_EMS, _MARGIN_EMS = 30, 2  # taken for a narrow line, and for the margins of a cell

_N, _T = sympy.symbols("n T")
_SERVED: Line = [
    "the nearest share ",
    sympy.Symbol("G"),
    " of the places meets the share ",
    Math("G^{2s/(1+s)}", "G^(2s/(1 + s))"),
    " of the demand",
]
# Each operator that a reader cannot be expected to know, as it is called and with what it means.
_GLOSSARY: dict[str, tuple[str, Line]] = {
    "move": (
        "d v a",
        [
            *("the time from rest to rest over the distance ", Math("d", "d"), ", at top speed ", Math("v", "v")),
            *(" and acceleration ", Math("a", "a"), ": "),
            Math(r"2\sqrt{d/a}", "2*sqrt(d/a)"),
            " if ",
            Math(r"d \le v^2/a", "d <= v**2/a"),
            ", and otherwise ",
            Math("d/v + v/a", "d/v + v/a"),
            *(". With a braking rate ", Math("b", "b"), ", read "),
            Math("2ab/(a + b)", "2*a*b/(a + b)"),
            *(" for ", Math("a", "a")),
        ],
    ),
    "largest": ("n T", ["the greatest ", _T, " in ", _N, " independent draws; what follows a bar is not drawn again"]),
    "smallest": ("n T", ["the least ", _T, " in ", _N, " independent draws; what follows a bar is not drawn again"]),
    "distinct": ("n i", ["the number of different values in ", _N, " independent draws"]),
    "turnover": ("T s", ["the mean of ", _T, " under full-turnover storage: ranked by ", _T, ", ", _SERVED]),
    "classes": ("T s b", ["the mean of ", _T, " with zones that end at each boundary: at these, ", _SERVED]),
    "demand": (
        "T s",
        ["how often a place is asked for, with mean 1. Ranked by ", _T, ", ", _SERVED, "; with boundaries, "
         "all places of a zone are asked for alike"],
    ),
    "quantile": ("T p", ["the least time that ", _T, " stays within with the given probability"]),
}  # fmt: skip


def tables_of(system: System) -> tuple[list[Table], dict[str, str]]:
    """The table of each result that has one, and for each of the others why it has none."""
    tables, refusals = system.result_tables()
    return tables, {result: refusal.cause for result, refusal in refusals.items()}


def introduction(spec: Spec, notation: Notation) -> list[Block]:
    blocks: list[Block] = [Paragraph(f"Source: {spec.source}")] if spec.source else []
    if assumed := [written(assumption.condition) for assumption in spec.assumptions]:
        blocks.append(Paragraph(["Assumed: ", conditions_line(assumed, notation), "."]))
    return [*blocks, notation_grid(spec, notation)]


def glossary(trees: Iterable[Node]) -> list[list[Line]]:
    """A row for each of the less usual operators in these trees."""
    used = {part.op for tree in trees for part in tree.walk()}
    return [
        [sympy.Function(op)(*sympy.symbols(arguments)), meaning]
        for op, (arguments, meaning) in _GLOSSARY.items()
        if op in used
    ]


def function_rows(spec: Spec, names: Iterable[str]) -> list[list[Line]]:
    functions = ((name, spec.functions[name]) for name in names)
    return [[sympy.Function(name)(*map(sympy.Symbol, f.arguments)), written(f.body)] for name, f in functions]


def notation_grid(spec: Spec, notation: Notation) -> Grid:
    rows: list[list[Line]] = [[named(name), text] for name, text in spec.parameters.items()]
    rows += [[named(name), ["random, ", written(spec.trees[name])]] for name in spec.variables]
    rows += function_rows(spec, spec.functions)
    rows += [[named(name), written(spec.trees[name])] for name in spec.quantities]
    rows += glossary([*spec.trees.values(), *(function.body for function in spec.functions.values())])
    widest = max(width_of(name_in(notation, name)) for name in (*spec.parameters, *spec.variables, *spec.quantities))
    has_calls = len(rows) > len(spec.parameters) + len(spec.variables) + len(spec.quantities)
    least = _LEAST_WITH_CALLS if has_calls else _LEAST_SHARE
    share = min(max((widest + _MARGIN_EMS) / _LINE_EMS, least), _MOST_SHARE)
    caption = "Notation. Parameters are non-negative, and variables are independent"
    if any(variable.earlier for variable in spec.variables.values()):
        caption += " but for the bounds that they share"
    return Grid(["Symbol", "Meaning"], rows, caption + ".", [share, 1 - share], is_dense=True, name="notation")


def without_tables(reasons: dict[str, str]) -> list[Block]:
    if not reasons:
        return []
    names = joined(map(named, reasons))
    return [Paragraph(["No closed form was found for ", names, ". casegen eval gives numerical values, with errors."])]
