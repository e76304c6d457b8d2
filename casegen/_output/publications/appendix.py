"""An appendix: the results in short, and then their cases. For pdflatex, each table is in a file of its own."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from functools import partial

import sympy

from casegen._base.errors import NoTable
from casegen._base.progress import report
from casegen._core.polyhedra.region import Region
from casegen._core.short_forms.composition import composition
from casegen._core.syntax.operations import AVERAGES
from casegen._core.syntax.tree import Node
from casegen._core.table.symbolic.as_written import written
from casegen._core.table.symbolic.from_sympy import formula_of
from casegen._core.table.system import System
from casegen._core.table.table import Case, Table, regions_of, shared_conditions
from casegen._output.content.blocks import Grid, Heading, Line, Paragraph, Picture, Tree, conditions_line, joined, named
from casegen._output.content.notation import Notation
from casegen._output.content.plain import formula_text
from casegen._output.content.standing import by_standing
from casegen._output.documents.document import Document
from casegen._output.documents.sections import case_grid, orderings_grid
from casegen._output.documents.times import always_assumed, averages_in, time_name, use_of
from casegen._output.figures.regions import Shape, is_polyhedral, shapes_figure, shapes_of
from casegen._output.figures.style import rendered
from casegen._output.latex.blocks import latex_block
from casegen._output.latex.layout import Layout, for_input
from casegen._output.latex.tree import MOST_CASES
from casegen._output.publications.abbreviations import Abbreviations
from casegen._output.publications.case_maps import CaseMap, sequences
from casegen._output.publications.front_matter import introduction, tables_of, without_tables
from casegen._output.publications.short_forms import ShortForms
from casegen._output.text.tables import own_conditions

_MOST_CHARACTERS = 9000  # in the formulas of a table, which is about three pages; a longer one is set aside
_FEW_CASES = 4  # these need no map
_MOST_IN_TREE = 200  # cases; each question tries every wall on every case, so larger maps are slow to find
_SHAPES_PER_FIGURE = 16  # four rows of four
_MOST_FIGURES = 3  # of shapes, for one time: each takes up to a page
_LONGEST_STEM = 40  # characters of a file's name that come from the user's names
_SHORT_LABELS = 10  # characters; a longer list of cases gets a wider column


def appendix_document(system: System, proved: Collection[str]) -> Document:
    """The appendix in blocks, for any format. The caller has verified the results, and `proved` some."""
    return _Appendix(system, proved).document


def appendix_files(system: System, proved: Collection[str], two_column: bool) -> dict[str, str | bytes]:
    """appendix.tex and the files that it inputs, by name."""
    document = appendix_document(system, proved)
    layout = Layout(two_column, document.notation, is_flexible=True)
    files: dict[str, str | bytes] = {}
    body = []

    def file_name(stem: str, suffix: str) -> str:
        """Numbered, because Windows does not tell F from f."""
        safe_stem = re.sub("[^A-Za-z0-9]+", "-", stem).strip("-")[:_LONGEST_STEM]
        return f"{len(files) + 1:02}-{safe_stem}.{suffix}"

    is_waiting = False  # a figure has floated, and none gets out while longtables follow each other
    for block in document.blocks:
        if isinstance(block, Picture):
            name = file_name(block.name, "pdf")
            files[name] = block.render(".pdf")
            shown = latex = latex_block(replace(block, name=name), layout)
        elif isinstance(block, Grid | Tree):
            name, latex = file_name(block.name, "tex"), latex_block(block, layout)
            files[name], shown = for_input(latex), rf"\input{{{name}}}"
            if isinstance(block, Grid) and block.is_aside:
                shown = latex_block(Paragraph([block.caption, f" This long table is in the file {name}."]), layout)
        else:
            shown = latex = latex_block(block, layout)
        if isinstance(block, Picture | Tree) and not two_column:
            floats = r"\begin{figure}" in latex
            if floats and isinstance(block, Tree):
                shown += r"\clearpage"
            elif is_waiting and not floats:
                shown = r"\clearpage" + shown
            is_waiting = floats and isinstance(block, Picture)
        body.append(shown)
    return {"appendix.tex": layout.document(document.title, body, graphics=True), **files}


class _Appendix:
    def __init__(self, system: System, proved: Collection[str]) -> None:
        self._system = system
        self._spec = spec = system.spec
        self._notation = notation = Notation.of(spec)
        self.document = Document(spec.title, introduction(spec, notation), notation)
        self._blocks = self.document.blocks
        self._assumed = always_assumed(spec)
        tables, reasons = tables_of(system)
        self._short = ShortForms(system, tables, notation)
        self._blocks.append(Heading("Results"))
        if tables:
            groups = by_standing([table.quantities[0] for table in tables], proved).items()
            standings = ([f" {heading}: ", joined(map(named, group)), "."] for heading, group in groups)
            self._blocks.append(Paragraph(["casegen derived every table of cases from these definitions.", *standings]))
        self._blocks += [*self._short.blocks, *without_tables(reasons)]
        for time in system.ranked_times():
            self._blocks.append(Heading(["Critical values of ", named(time)]))
            self._blocks.append(orderings_grid(time, system.orderings(time), notation))
            self._shapes(time)
        by_cases = [table for table in tables if len(table.cases) > 1 or table.quantities[0] not in self._short.shown]
        for group in _groups(by_cases):
            self._group(group)
            if abbreviations := self._short.abbreviations.definitions():
                self._blocks += [Paragraph("where"), *abbreviations]

    def _shapes(self, time: str) -> None:
        node = self._spec.quantities[time]
        if not is_polyhedral(self._system, node):
            return
        shapes = shapes_of(self._system, node)
        for start in range(0, min(len(shapes), _MOST_FIGURES * _SHAPES_PER_FIGURE), _SHAPES_PER_FIGURE):
            part = shapes[start : start + _SHAPES_PER_FIGURE]
            region = sympy.Le(named(time), named(part[0].threshold), evaluate=False)
            caption = ["Each shape of the region ", region, ", shaded, inside the rack."]
            if len(shapes) > len(part):
                caption.append(f" Shapes {start + 1} to {start + len(part)} of {len(shapes)}.")
            is_tall = len(part) > _SHAPES_PER_FIGURE // 2
            self._blocks.append(Picture(partial(self._drawn, node, part), caption, f"shapes-{time}", is_tall))

    def _drawn(self, time: Node, shapes: list[Shape], suffix: str) -> bytes:
        report("drawing the shapes")
        return rendered(shapes_figure(self._spec, time, shapes, on_page=True), suffix)

    def _group(self, group: list[Table]) -> None:
        """The first table has the finest cases, and the others are given in terms of those."""
        names = sorted((table.quantities[0] for table in group), key=self._spec.results.index)
        table = self._system.table(*names) if len(names) > 1 else group[0]
        report(f"laying out {', '.join(names)}")
        stem, listed = group[0].quantities[0], joined(map(named, names))
        self._blocks.append(Heading([f"The {len(table.cases)} cases of ", listed]))
        if len(table.cases) <= _FEW_CASES:
            is_aside = all(name in self._short.shown for name in names) and any(_is_long(table, n) for n in names)
            grid = case_grid(self._short.abbreviations.in_table(table), self._notation)
            self._blocks.append(replace(grid, name=f"formulas-{stem}", is_aside=is_aside))
            return
        coarsest = min(group, key=lambda member: len(member.cases))
        tree = self._maps(table, stem, listed, coarsest.quantities[0])
        rows = [[case.label, self._own(table, case)] for case in table.cases]
        shared = conditions_line([*shared_conditions(table), *self._assumed], self._notation, "")
        caption = ["Conditions of the cases of ", listed, [", all with ", shared] if shared else "", "."]
        self._blocks.append(Grid(["Case", "Conditions"], rows, caption, [0.14, 0.86], True, f"conditions-{stem}"))
        self._blocks += [tree] if tree else []
        for name in names:
            grid = _formula_grid(table, name, self._short.abbreviations)
            is_aside = name in self._short.shown and _is_long(table, name)
            self._blocks.append(replace(grid, is_aside=is_aside))
            if is_aside and len(names) == 1:
                self._parts(name)

    def _own(self, table: Table, case: Case) -> Line:
        own = (condition for condition in own_conditions(table, case) if condition not in self._assumed)
        return conditions_line(own, self._notation)

    def _maps(self, table: Table, stem: str, listed: Line, coarsest: str) -> Tree | Grid | None:
        """Add the matrix and the sequences of cases, and give the decision tree."""
        if len(table.cases) > _MOST_IN_TREE:
            return None
        case_map = CaseMap.of(table, self._notation)
        if case_map is None:
            return None
        uses = filter(None, map(use_of, averages_in(self._spec.quantities[stem])))
        thresholds = {(use.time, node.value) for use in uses for node in use.thresholds if node.op == "name"}
        matrix, passage = None, None
        if len(thresholds) == 1:
            ((time, name),) = thresholds
            matrix = case_map.matrix(name, list(_by_formula(table, coarsest).values()), listed)
            if orderings := self._system.orderings_if_any(time_name(self._spec, time), time):
                passage = sequences(table, name, orderings, listed, self._notation)
        for grid, kind in ((matrix or case_map.sides(listed), "matrix"), (passage, "sequences")):
            if grid is not None:
                self._blocks.append(replace(grid, name=f"{kind}-{stem}"))
        if (root := case_map.first_question()) is None:
            return None
        tree = Tree(root, ["Finding the case of ", listed, "."], f"tree-{stem}")
        return tree if len(table.cases) <= MOST_CASES else replace(tree.as_grid(), is_aside=True)

    def _parts(self, name: str) -> None:
        """The cases of the averages that a long result is made of, which are far shorter than its own."""
        steps = composition(self._spec, self._spec.quantities[name])
        seen = set()
        for key, node in steps.steps.items():
            kind = (node.op, len(node.leaves("name")), node.depth)  # a second boundary adds nothing new
            if node.op not in AVERAGES or key in self._spec.results or key not in steps.meanings or kind in seen:
                continue
            seen.add(kind)
            try:
                table = self._system.table_for({key: node})
            except NoTable:
                continue
            if len(table.cases) > 1 and not _is_long(table, key):
                rows = [[self._own(table, case), _shown(case.formulas[key])] for case in table.cases]
                caption = [written(steps.meanings[key]), ", case by case."]
                self._blocks.append(Grid(["When", "Formula"], rows, caption, [0.3, 0.7], name=f"part-{key}"))


def _shown(formula: sympy.Expr | None) -> Line:
    return "undefined" if formula is None else formula


def _is_long(table: Table, name: str) -> bool:
    return sum(len(formula_text(formula)) for formula in _by_formula(table, name)) > _MOST_CHARACTERS


def _by_formula(table: Table, name: str) -> dict[sympy.Expr | None, list[str]]:
    """The labels of the cases that have each formula, in the shortest of the ways in which they write it."""
    groups = defaultdict(list)
    for case in table.cases:
        formula = case.formulas[name]
        groups[None if formula is None else formula_of(formula)].append(case)
    labels = {}
    for cases in groups.values():
        spellings = [case.formulas[name] for case in cases]
        shortest = min(spellings, key=lambda formula: len(formula_text(formula)))
        labels[shortest] = [case.label for case in cases]
    return labels


def _formula_grid(table: Table, name: str, abbreviations: Abbreviations) -> Grid:
    """Cases that share a formula share a row."""
    rows = [
        [", ".join(labels), _shown(abbreviations.applied(formula))]
        for formula, labels in _by_formula(table, name).items()
    ]
    share = 0.17 if any(len(labels) > _SHORT_LABELS for labels, _ in rows) else 0.14
    caption = ["Formulas for ", named(name), ", case by case."]
    return Grid(["Cases", named(name)], rows, caption, [share, 1 - share], name=f"formulas-{name}")


def _groups(tables: list[Table]) -> list[list[Table]]:
    """A table joins an earlier one if that one's cases refine its own, with conditions on the same parameters."""
    groups: list[list[Table]] = []
    for table in sorted(tables, key=lambda table: -len(table.cases)):
        group = next((group for group in groups if _is_refined(table, group[0])), None)
        if group is None:
            groups.append([table])
        else:
            group.append(table)
    return sorted(groups, key=lambda group: min(map(tables.index, group)))


def _is_refined(table: Table, finer: Table) -> bool:
    """Whether each case of `finer` lies inside one case of `table`."""

    def used(given: Table) -> set[sympy.Symbol]:
        return {
            name for case in given.cases for condition in own_conditions(given, case) for name in condition.free_symbols
        }

    if used(table) != used(finer) or not set(table.parameters) <= set(finer.parameters):
        return False
    regions = regions_of([case.conditions for case in (*table.cases, *finer.cases)])
    coarse, fine = regions[: len(table.cases)], regions[len(table.cases) :]

    def is_inside(inner: Region, outer: Region) -> bool:
        return all(inner.side(wall) > 0 for wall in outer.walls())

    def is_in_one_case(inner: Region | None) -> bool:
        return inner is not None and any(is_inside(inner, outer) for outer in coarse if outer)

    return all(map(is_in_one_case, fine))
