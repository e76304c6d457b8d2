"""The tables of a JSON file, with each entry checked."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from casegen._base import limits
from casegen._base.errors import QUOTED_LENGTH, CasegenError, LimitError, located, shortened, suggestion
from casegen._base.reading import read_text
from casegen._core.kernel.proof import PrintedCase
from casegen._core.model.resolve import resolve_result
from casegen._core.model.spec import Spec
from casegen._core.syntax.parser import normalised
from casegen._core.syntax.tree import Node
from casegen._core.verify.table_files.expressions import read_condition, read_formula

_KINDS: dict[type, str] = {dict: "an object in braces", list: "a list that is not empty", str: "text in quotes"}


@dataclass(frozen=True)
class ReadTable:
    """The cases of one `quantity`, from a table of these `joint` ones. Definitions are written out."""

    quantity: str
    joint: list[str]
    cases: list[PrintedCase]
    place: str


def read_tables(path: Path, spec: Spec, wanted: Sequence[str] = ()) -> list[ReadTable]:
    """Those of the `wanted` quantities, or all."""
    found: dict[str, ReadTable] = {}
    with located(str(path)):
        entries = _entry(_record(_read_json(path), "tables"), "tables", list)
        for number, entry in enumerate(entries, start=1):
            for table in _tables(entry, spec, f"{path}, table {number}"):
                if found.setdefault(table.quantity, table) is not table:
                    raise CasegenError(f"{table.quantity} has a table already", table.place)
        for quantity in wanted:
            if quantity not in found:
                raise CasegenError(f"it has no table of '{quantity}'{suggestion(quantity, found)}")
    return [found[quantity] for quantity in dict.fromkeys(wanted or found)]


def _read_json(path: Path) -> Any:
    text = read_text(path)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise LimitError("the file's brackets are past the nesting limit") from None
    except json.JSONDecodeError as error:
        raise CasegenError(f"not valid JSON: {error}; 'casegen derive --format json' writes such a file") from None
    except ValueError as error:  # a number of thousands of digits, or a repeated key
        raise CasegenError(shortened(str(error))) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Otherwise the first of two formulas would go unread."""
    record: dict[str, Any] = {}
    for key, value in pairs:
        if key in record:
            raise ValueError(f'"{key}" stands twice in one object')
        record[key] = value
    return record


def _record(value: Any, *keys: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise CasegenError(f'expected {_KINDS[dict]}, with "{keys[0]}" in it')
    for key in value:
        if key not in keys:
            raise CasegenError(f"unknown key '{shortened(key, QUOTED_LENGTH)}'{suggestion(key, keys)}")
    return value


def _entry(record: Mapping[str, Any], key: str, kind: type) -> Any:
    if key not in record:
        raise CasegenError(f'"{key}" is missing')
    if not isinstance(record[key], kind) or (kind is list and not record[key]):
        raise CasegenError(f'"{key}" must be {_KINDS[kind]}')
    return record[key]


def _texts(values: Any, key: str) -> list[str]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise CasegenError(f'"{key}" must be a list of texts in quotes')
    return values


def _tables(entry: Any, spec: Spec, place: str) -> Iterator[ReadTable]:
    with located(place):
        record = _record(entry, "quantities", "definitions", "cases")
        quantities, cases = _texts(_entry(record, "quantities", list), "quantities"), _entry(record, "cases", list)
        for quantity in quantities:
            try:
                resolve_result(spec, quantity)
            except CasegenError as error:
                raise CasegenError(f'"quantities": {error.cause}') from None
        if len(cases) > (most := limits.work_limits().cases):
            raise LimitError(f"it is past the limit of {most:,} cases; raise it with --limit cases=N")
        definitions = _definitions(_entry(record, "definitions", dict) if "definitions" in record else {}, spec, place)
        rows: dict[str, dict[str, PrintedCase]] = {}
        for number, case in enumerate(cases, start=1):
            with located(f"{place}, case {number}"):
                label = _entry(_record(case, "label", "conditions", "formulas"), "label", str)
                if label in rows or not label.strip() or not label.isprintable():
                    raise CasegenError("its label must be a line of text that no other case has")
            rows[label] = _case(case, quantities, spec, definitions, f"{place}, case {shortened(label, QUOTED_LENGTH)}")
    for quantity in quantities:
        yield ReadTable(quantity, quantities, [row[quantity] for row in rows.values()], place)


def _definitions(texts: Mapping[str, Any], spec: Spec, place: str) -> dict[str, Node]:
    definitions: dict[str, Node] = {}
    for key in texts:
        with located(f"{place}, definitions.{shortened(key, QUOTED_LENGTH)}"):
            if not key.isidentifier() or normalised(key) in spec.parameters:
                raise CasegenError("a definition needs a name that is not a parameter's")
            definitions[normalised(key)] = read_formula(_entry(texts, key, str), spec, definitions)
    return definitions


def _case(
    record: Mapping[str, Any], quantities: list[str], spec: Spec, definitions: Mapping[str, Node], place: str
) -> dict[str, PrintedCase]:
    with located(place):
        texts = _texts(record.get("conditions"), "conditions")
        formulas = _record(_entry(record, "formulas", dict), *quantities)
    conditions: list[Node] = []
    for number, text in enumerate(texts, start=1):
        with located(f"{place}, condition {number}"):
            conditions += read_condition(text, spec, definitions).operands("and")
    cases = {}
    for quantity in quantities:
        with located(f"{place}, formula of {quantity}"):
            is_undefined = quantity in formulas and formulas[quantity] is None
            formula = None if is_undefined else read_formula(_entry(formulas, quantity, str), spec, definitions)
        cases[quantity] = PrintedCase(record["label"], tuple(conditions), formula)
    return cases
