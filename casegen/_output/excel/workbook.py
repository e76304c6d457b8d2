"""A workbook of live formulas, with their values stored so that any viewer shows them.

`Calculator` has the inputs, the results and the steps of the short forms. `Cases` has each case's conditions and
formula, and `Checks` the assumptions. A short form can cancel where a case's own formula does not, so a result is its
short form where the two agree, and otherwise its case's formula.
"""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import sympy
import xlsxwriter

from casegen._base.errors import shortened
from casegen._base.writing import MARK
from casegen._core.model.spec import Spec
from casegen._core.table.symbolic.text import ModelPrinter
from casegen._output.excel.formulas import CellNames, ExcelPrinter
from casegen._output.excel.sheet import Formula, SheetWriter
from casegen._output.programs.floats import Design, Floats
from casegen._output.programs.results import Result, meaning, model_lines, one_line, parameters_of, with_shared_steps

OUTSIDE, UNDEFINED, NO_VALUE = "outside the assumptions", "undefined", "no value: a divisor is 0"
_MET = "The inputs meet the assumptions."
_NEEDS = "Outside the assumptions, which need: "
_NONE = "-"
_AGREEMENT = "1E-12"  # the relative difference within which a short form has lost no digits that matter
_LONGEST_TITLE = 250  # characters in the file's properties, where Excel allows 255
_LONGEST_DEFINITION = 200  # characters of a step's description, which is about three lines of its column
# The widths of each sheet's columns, in characters.
_CALCULATOR_WIDTHS = (20, 25, 70)
_CASES_WIDTHS = (12, 80, 9, 24, 9)
_CHECKS_WIDTHS = (44, 12, 14, 24, 24, 12)
_PARTS_WIDTHS = (40, 24)


@dataclass(frozen=True)
class _Block:
    """A result's rows on `Cases`, each with its rank, label, conditions and value.

    The rank is 1 if the case holds, and 2 if it has a value too. The first of the highest rank counts.
    """

    first: int
    rows: list[tuple[int, str, str, float | str]]

    def column(self, letter: str) -> str:
        return f"Cases!${letter}${self.first}:${letter}${self.first + len(self.rows) - 1}"


@dataclass(frozen=True)
class _Outcome:
    """What `Calculator` shows of one result."""

    allowed: str  # the cell that says whether the inputs meet its assumptions
    value: Formula
    label: Formula
    conditions: Formula


def workbook_file(spec: Spec, results: Sequence[Result], design: Design) -> bytes:
    """It opens with the inputs of `design`, which meets the assumptions."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        title = shortened(one_line(spec.title or spec.name), _LONGEST_TITLE)
        book.set_properties({"title": title, "comments": MARK, "created": datetime(2000, 1, 1)})
        _Workbook(book, spec, with_shared_steps(spec, results), design).fill()
    return stream.getvalue()


def _with_words_for_errors(code: str, result: Result) -> str:
    words = f'IF(ISNA({code}),"{UNDEFINED}","{NO_VALUE}")' if result.may_be_undefined else f'"{NO_VALUE}"'
    return f"IFERROR({code},{words})"


class _Workbook:
    def __init__(self, book: xlsxwriter.Workbook, spec: Spec, results: Sequence[Result], design: Design) -> None:
        self._book, self._spec, self._results, self._design = book, spec, results, design
        self._text = ModelPrinter(tuple(spec.parameters)).text
        self._parameters = parameters_of(spec, results)
        self._names = CellNames([*self._parameters, *(result.name for result in results)])
        self._calculator = SheetWriter(
            book, "Calculator", _CALCULATOR_WIDTHS, ["heading", "heading right", "heading described"]
        )
        self._cases = SheetWriter(book, "Cases", _CASES_WIDTHS, ["heading"] * 2 + ["heading right"] * 3)
        self._checks = SheetWriter(book, "Checks", _CHECKS_WIDTHS, ["heading"] + ["heading right"] * 5)
        self._parts: SheetWriter | None = None
        self._floats = {result.name: Floats(result) for result in results}
        self._printers = {result.name: self._printer(result) for result in results}

    def _printer(self, result: Result) -> ExcelPrinter:
        def set_aside(part: sympy.Basic, code: str) -> str:
            if self._parts is None:
                self._parts = SheetWriter(self._book, "Parts", _PARTS_WIDTHS)
                self._parts.heading("Too long for one cell: a part of", "Value")
            value = floats.value(part, floats.with_definitions(self._design))
            formula = Formula(code, "#N/A" if value is None else value)
            return f"Parts!$B${self._parts.add((result.name, 'line'), (formula, 'value'))}"

        floats = self._floats[result.name]
        return ExcelPrinter(result, self._names, set_aside)

    def fill(self) -> None:
        spec, sheet = self._spec, self._calculator
        self._blocks = {result.name: self._case_rows(result) for result in self._results}
        current = {"type": "formula", "criteria": "=$C1=TRUE", "format": self._book.add_format({"bg_color": "#E8F0F8"})}
        self._cases.sheet.conditional_format(0, 0, self._cases.row, 4, current)
        rows = self._assumptions()
        last = self._checks.row
        self._checks.heading("Result", "Allowed", "Case number", "By its case", "By its short form", "They agree")
        outcomes = {result.name: self._outcome(result, rows) for result in self._results}
        sheet.sheet.hide_gridlines(2)
        sheet.across(spec.title or spec.name, "title")
        source = f"Source: {spec.source}. " if spec.source else ""
        sheet.across(f"{source}Derived and verified by casegen. Change the yellow cells.", "note")
        sheet.heading("Inputs", "Value", "Description")
        first = sheet.row
        for name in self._parameters:
            self._named(name, self._design[name], "input", spec.parameters[name])
        if self._parameters:
            rule = {"validate": "decimal", "criteria": ">=", "value": 0, "error_message": "Enter a number, 0 or more."}
            sheet.sheet.data_validation(first, 1, sheet.row - 1, 1, rule)
            sheet.sheet.set_selection(first, 1, first, 1)
            self._status(last)
        sheet.heading("Results", "Value", "Definition")
        for result in self._results:
            self._named(result.name, outcomes[result.name].value, "result", meaning(spec, result))
        sheet.heading("Current case", "Label", "Its conditions")
        for name, outcome in outcomes.items():
            sheet.add((f"case of {name}", "text"), (outcome.label, "value"), (outcome.conditions, "described"))
        self._steps(outcomes)
        sheet.heading("The model")
        for line in model_lines(spec, self._results):
            sheet.across(line, "note")

    def _named(self, name: str, content: float | Formula, style: str, description: str) -> None:
        row = self._calculator.add((name, "name"), (content, style), (description, "described"))
        self._book.define_name(self._names[name], f"=Calculator!$B${row}")

    def _assumptions(self) -> dict[object, int]:
        """The row on `Checks` of each parameter, of each guard's condition, and of each result's last need."""
        self._checks.heading("Assumption", "Holds")
        rows: dict[object, int] = {}

        def add(key: object, text: str, code: str) -> None:
            rows[key] = self._checks.add((text, "text"), (Formula(code, True), "value"))

        for name in self._parameters:
            add(
                name,
                f"{name} is a number, 0 or more",
                f"IF(ISNUMBER({self._names[name]}),{self._names[name]}>=0,FALSE)",
            )
        for result in self._results:
            for guard in (guard for guard in result.guards if guard.condition not in rows):
                add(guard.condition, guard.text, f"IFERROR({self._printers[result.name].code(guard.condition)},FALSE)")
        for result in self._results:
            cases = self._blocks[result.name]
            add(result.name, result.last_need, f"MAX({cases.column('E')})>0")
        return rows

    def _status(self, last: int) -> None:
        texts, holds = f"Checks!$A$2:$A${last}", f"Checks!$B$2:$B${last}"
        code = f'IF(AND({holds}),"{_MET}","{_NEEDS}"&INDEX({texts},MATCH(FALSE,{holds},0)))'
        row = self._calculator.add(("Inputs checked", "text"), (Formula(code, _MET), "line"))
        for word, colour in (("Outside", "#C00000"), ("The", "#2E7D32")):
            rule = {"type": "text", "criteria": "begins with", "value": word}
            style = self._book.add_format({"font_color": colour, "bold": word == "Outside"})
            self._calculator.sheet.conditional_format(f"B{row}", rule | {"format": style})

    def _case_rows(self, result: Result) -> _Block:
        printer, floats, sheet = self._printers[result.name], self._floats[result.name], self._cases
        sheet.heading("Case", f"Conditions for {result.name}", "Holds", "Value", "Rank")
        found = []
        for case in result.cases:
            row = sheet.row + 1
            formula, own = result.formula(case), result.own_conditions(case)
            holds = floats.holds(case, self._design)
            text = ", ".join(map(self._text, own)) or "always"
            code = f'"{UNDEFINED}"' if formula is None else _with_words_for_errors(printer.code(formula), result)
            value = floats.value(formula, self._design) if holds else _NONE
            if value is None:
                value = UNDEFINED if formula is None or floats.is_undefined(formula, self._design) else NO_VALUE
            rank = holds + (not isinstance(value, str))
            sheet.add(
                (case.label, "line"),
                (text, "text"),
                (Formula(f"IFERROR({printer.every(own)[0]},FALSE)", holds), "value"),
                (Formula(f'IF(C{row},{code},"{_NONE}")', value), "value"),
                (Formula(f"IF(C{row},IF(ISNUMBER(D{row}),2,1),0)", rank), "value"),
            )
            found.append((rank, case.label, text, value))
        return _Block(sheet.row - len(found) + 1, found)

    def _outcome(self, result: Result, rows: dict[object, int]) -> _Outcome:
        """Add the result's row to `Checks`. It picks the case, and compares that case's value with the short form."""
        block = self._blocks[result.name]
        cases, column = block.rows, block.column
        row = self._checks.row + 1
        position = max(range(len(cases)), key=lambda k: cases[k][0])
        rank, label, conditions, value = cases[position]
        allowed, number, by_case, by_short, agree = (f"Checks!${column}${row}" for column in "BCDEF")

        def picked(letter: str, shown: float | str, otherwise: str) -> Formula:
            return Formula(
                f'IF({allowed},INDEX({column(letter)},{number}),"{otherwise}")', shown if rank else otherwise
            )

        needs = [*result.parameters, *(guard.condition for guard in result.guards), result.name]
        own = picked("D", value, OUTSIDE)
        cells = [
            Formula(f"AND({','.join(f'B{rows[need]}' for need in needs)})", rank > 0),
            Formula(f"MATCH(MAX({column('E')}),{column('E')},0)", position + 1),
            own,
        ]
        shown = Formula(by_case, own.value)
        if result.short:
            code = self._printers[result.name].code(result.short.formula)
            short = self._floats[result.name].by_short_form(self._design)
            is_close = False
            if short is not None and not isinstance(own.value, str):
                is_close = abs(short - own.value) <= float(_AGREEMENT) * abs(own.value)
            cells.append(Formula(f'IFERROR({code},"{_NONE}")', _NONE if short is None else short))
            cells.append(Formula(f"IFERROR(ABS({by_short}-{by_case})<={_AGREEMENT}*ABS({by_case}),FALSE)", is_close))
            shown = replace(shown, code=f"IF({agree},{code},{by_case})")
        self._checks.add((result.name, "text"), *((cell, "value") for cell in cells))
        return _Outcome(allowed, shown, picked("A", label, _NONE), picked("B", conditions, _NONE))

    def _steps(self, outcomes: dict[str, _Outcome]) -> None:
        users: dict[str, list[Result]] = {}
        for result in self._results:
            for name in result.short.definitions if result.short else ():
                if name not in outcomes:
                    users.setdefault(name, []).append(result)
        if users:
            self._calculator.heading("Steps", "Value", "Definition")
        for name, (result, *others) in users.items():
            assert result.short is not None
            definition = result.short.definitions[name]
            value = self._floats[result.name].with_definitions(self._design)[name]
            allowed = ",".join(outcomes[user.name].allowed for user in (result, *others))
            code = f'IF(OR({allowed}),IFERROR({self._printers[result.name].code(definition)},"{_NONE}"),"{_NONE}")'
            text = shortened(self._text(result.short.meanings.get(name, definition)), _LONGEST_DEFINITION)
            self._named(name, Formula(code, _NONE if math.isnan(value) else value), "value", text)
