"""An appendix for pdflatex, with each table in a file of its own."""

import re
from collections import defaultdict

import sympy

from casegen._base.progress import report
from casegen._emit.document import Grid, Line, Paragraph, equation, joined, latex_block
from casegen._emit.formats import own_conditions
from casegen._emit.latex_layout import Layout, for_input, section
from casegen._emit.latex_tables import introduction, notation_table, orderings_table
from casegen._emit.latex_text import escaped
from casegen._publish.case_maps import CaseMap, sequences
from casegen._publish.figures import rendered
from casegen._publish.regions import shapes_figure, shapes_of
from casegen._publish.times import as_displayed, averages_in, time_name, use_of
from casegen._syntax.tree import Node, apply, number
from casegen._table.system import System
from casegen._table.table import Table, regions_of, shared_conditions

_LONG = 6  # a mean over classes with more cases than this is given by its parts
_MOST_IN_TREE = 200
_SHAPES_PER_FIGURE = 16


def appendix_files(system: System, two_column: bool) -> dict[str, str | bytes]:
    return _Appendix(system, Layout(two_column)).files()


class _Appendix:
    def __init__(self, system: System, layout: Layout) -> None:
        self._system = system
        self._spec = system.spec
        self._layout = layout
        self._files: dict[str, str | bytes] = {}
        self._body = introduction(system.spec, layout)

    def files(self) -> dict[str, str | bytes]:
        self._say("casegen derived every formula from the definitions below, and checked it by a second algorithm.")
        self._add("notation", notation_table(self._spec, self._layout))
        for time in self._system.ranked_times():
            self._body.append(section(f"Critical values of {escaped(time)}"))
            self._add(f"times-{time}", orderings_table(time, self._system.orderings(time), self._layout))
            self._shapes(time)
        singles = [self._system.table(result) for result in self._system.results()]
        if constant := [table for table in singles if len(table.cases) == 1]:
            self._body.append(section("Results with a single case"))
            rows = [[_formula(table, 0), joined(table.cases[0].conditions) or "always"] for table in constant]
            self._grid("single", Grid(["Formula", "When"], rows, "Results that have one formula.", [0.76, 0.24]))
        for group in _groups([table for table in singles if len(table.cases) > 1]):
            self._group(group)
        return {"appendix.tex": self._layout.document(self._spec.title, self._body, graphics=True), **self._files}

    def _say(self, *pieces: Line) -> None:
        self._body.append(latex_block(Paragraph(list(pieces)), self._layout))

    def _name(self, stem: str, suffix: str) -> str:
        """Numbered, because Windows does not tell F from f."""
        return f"{len(self._files) + 1:02}-{re.sub('[^A-Za-z0-9]+', '-', stem).strip('-')[:40]}.{suffix}"

    def _add(self, stem: str, latex: str, is_input: bool = True) -> str:
        name = self._name(stem, "tex")
        self._files[name] = for_input(latex)
        self._body += [rf"\input{{{name}}}"] * is_input
        return name

    def _grid(self, stem: str, grid: Grid | None) -> None:
        if grid is not None:
            self._add(stem, latex_block(grid, self._layout))

    def _shapes(self, time: str) -> None:
        node = self._spec.quantities[time]
        variables = self._spec.variables_in(node)
        if len(variables) not in (2, 3):
            return
        shapes = shapes_of(self._system, node)
        caption = f"Each shape of the region in which {escaped(time)} is at most the threshold."
        for start in range(0, min(len(shapes), 3 * _SHAPES_PER_FIGURE), _SHAPES_PER_FIGURE):
            report(f"drawing the shapes of {time}")
            name = self._name(f"shapes-{time}", "pdf")
            self._files[name] = rendered(
                shapes_figure(self._spec, node, shapes[start : start + _SHAPES_PER_FIGURE]), ".pdf"
            )
            kind = "figure*" if self._layout.two_column else "figure"
            part = f" Shapes {start + 1} to {min(start + _SHAPES_PER_FIGURE, len(shapes))} of {len(shapes)}."
            self._body.append(
                rf"\begin{{{kind}}}[{'tp' if self._layout.two_column else 'p'}]\centering"
                rf"\includegraphics[width=\linewidth,height=0.88\textheight,keepaspectratio]{{{name}}}"
                rf"\caption{{{caption}{part * (len(shapes) > _SHAPES_PER_FIGURE)}}}\end{{{kind}}}"
            )

    def _group(self, group: list[Table]) -> None:
        """The first table has the finest cases, and the others are given in terms of those."""
        names = [table.quantities[0] for table in group]
        names.sort(key=self._spec.results.index)
        table = self._system.table(*names) if len(names) > 1 else group[0]
        report(f"laying out {', '.join(names)}")
        stem, listed = group[0].quantities[0], joined(map(sympy.Symbol, names))
        shared = shared_conditions(table)
        self._body.append(section(f"The {len(table.cases)} cases of {escaped(', '.join(names))}"))
        rows = [[case.label, joined(own_conditions(table, case))] for case in table.cases]
        caption = ["Conditions of the cases of ", listed, *[". All have ", joined(shared)] * bool(shared), "."]
        self._maps(table, stem, listed, min(group, key=lambda member: len(member.cases)).quantities[0])
        self._grid(f"conditions-{stem}", Grid(["Case", "Conditions"], rows, caption, [0.14, 0.86], True))
        for name in names:
            grid = _formula_grid(table, name)
            if self._spec.quantities[name].op == "classes" and len(grid.rows) > _LONG:
                self._by_parts(
                    name, names, self._add(f"formulas-{name}", latex_block(grid, self._layout), is_input=False)
                )
            else:
                self._grid(f"formulas-{name}", grid)

    def _maps(self, table: Table, stem: str, listed: Line, coarsest: str) -> None:
        if len(table.cases) > _MOST_IN_TREE or (case_map := CaseMap.of(table)) is None:
            return
        uses = [use for average in averages_in(self._spec.quantities[stem]) if (use := use_of(average))]
        thresholds = {(use.time, node.value) for use in uses for node in use.thresholds if node.op == "name"}
        matrix = None
        if len(thresholds) == 1:
            ((time, name),) = thresholds
            rows = list(_by_formula(table, coarsest).values())
            matrix = case_map.matrix(name, rows, ["The cases of ", listed, ", by configuration. A dash marks none."])
            caption = [
                "The cases of ",
                listed,
                " that each configuration passes through as ",
                sympy.Symbol(name),
                " grows.",
            ]
            orderings = self._system.orderings_if_any(time_name(self._spec, time), time)
            self._grid(f"sequences-{stem}", sequences(table, name, orderings, caption) if orderings else None)
        caption = ["The cases of ", listed, ", and which inequalities hold in each. A dash marks either."]
        self._grid(f"matrix-{stem}", matrix or case_map.sides(caption))
        self._grid(
            f"tree-{stem}", case_map.tree(["Finding the case of ", listed, ": follow the conditions that hold."])
        )

    def _by_parts(self, name: str, beside: list[str], file: str) -> None:
        """The formula from the shares and means of the zones, which are far shorter than the whole."""
        time, skew, *boundaries = self._spec.quantities[name].args
        shown, s = as_displayed(self._spec, time), as_displayed(self._spec, skew)
        zones = range(1, len(boundaries) + 2)
        shares = [sympy.S.Zero, *(sympy.Symbol(f"G{k}") for k in zones[:-1]), sympy.S.One]
        served = [share ** (2 * s / (1 + s)) if share.is_Symbol else share for share in shares]
        total = sympy.Add(*((served[k] - served[k - 1]) * sympy.Symbol(f"mu_{k}") for k in zones))
        within = [apply("le", time, boundary) for boundary in boundaries]
        parts: dict[str, Node] = {"G1": apply("P", within[0])}
        if len(boundaries) == 1:
            parts |= {"mu_1": apply("E", time, within[0]), "mu_2": apply("E", time, apply("lt", boundaries[0], time))}
            meaning: Line = joined(equation(key, as_displayed(self._spec, node)) for key, node in parts.items())
        else:
            parts["M1"] = apply("E", apply("if", within[0], time, number(0)))
            first, second = (sympy.Symbol("M2") - sympy.Symbol("M1")), shares[2] - shares[1]
            meaning = [
                equation("G1", as_displayed(self._spec, parts["G1"])),
                " and ",
                sympy.Symbol("M1"),
                " is that share times the mean of ",
                shown,
                " within it, and likewise at the other boundaries. A zone's mean is then as in ",
                equation("mu_2", first / second),
                "; the last zone ends at a share of 1 and the mean of the whole rack",
            ]
        self._say(equation(name, total), ", where ", meaning, f". The file {file} has it written out for each case.")
        for key, node in parts.items():
            if not any(node in set(self._spec.quantities[other].walk()) for other in beside):
                table = self._system.table_for({key: node})
                rows = [[joined(case.conditions), _formula(table, k)] for k, case in enumerate(table.cases)]
                self._grid(f"part-{key}", Grid(["When", "Formula"], rows, [sympy.Symbol(key), "."], [0.3, 0.7]))


def _formula(table: Table, position: int) -> Line:
    return equation(table.quantities[0], table.cases[position].formulas[table.quantities[0]])


def _by_formula(table: Table, name: str) -> dict[sympy.Expr | None, list[str]]:
    labels = defaultdict(list)
    for case in table.cases:
        labels[case.formulas[name]].append(case.label)
    return labels


def _formula_grid(table: Table, name: str) -> Grid:
    """Cases that share a formula share a row."""
    rows = [[", ".join(labels), "undefined" if f is None else f] for f, labels in _by_formula(table, name).items()]
    return Grid(["Cases", sympy.Symbol(name)], rows, ["Formulas for ", sympy.Symbol(name), "."], [0.14, 0.86])


def _groups(tables: list[Table]) -> list[list[Table]]:
    """A table joins an earlier one if that one's cases refine its own, and are not many more."""
    groups: list[list[Table]] = []
    for table in sorted(tables, key=lambda table: -len(table.cases)):
        group = next((group for group in groups if _is_refined(table, group[0])), None)
        groups.append([table]) if group is None else group.append(table)
    return sorted(groups, key=lambda group: min(map(tables.index, group)))


def _is_refined(table: Table, finer: Table) -> bool:
    def used(given: Table) -> set[sympy.Symbol]:
        return {
            name for case in given.cases for condition in own_conditions(given, case) for name in condition.free_symbols
        }

    if used(table) != used(finer) or not set(table.parameters) <= set(finer.parameters):
        return False
    regions = regions_of([case.conditions for case in (*table.cases, *finer.cases)])
    coarse, fine = regions[: len(table.cases)], regions[len(table.cases) :]
    return all(
        inner is not None and any(outer and all(inner.side(wall) > 0 for wall in outer.walls()) for outer in coarse)
        for inner in fine
    )
