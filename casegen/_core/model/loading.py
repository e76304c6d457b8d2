"""Model files, or the same tables built in Python, to specifications."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from casegen._base import limits
from casegen._base.catalogue import locate
from casegen._base.errors import CasegenError, LimitError, located, shortened, suggestion
from casegen._base.reading import read_toml
from casegen._core.model.resolve import Resolver
from casegen._core.model.spec import KEY_LENGTH, Function, Requirement, Spec
from casegen._core.model.symbols import checked_symbols
from casegen._core.model.variables import variable_of
from casegen._core.syntax.operations import CONDITIONS
from casegen._core.syntax.parser import normalised, parse
from casegen._core.syntax.printer import to_text
from casegen._core.syntax.tree import Node

_LONGEST_NAME = 100  # ample for a name, which is repeated in every formula and message

_SECTIONS = ("parameters", "variables", "quantities")
_KEYS = ("title", "source", "assume", *_SECTIONS, "functions", "symbols")


def load_spec(reference: str | Path, relative_to: Path = Path()) -> Spec:
    path = locate(reference, "models", relative_to)
    origin = str(path) if path == relative_to / reference else str(reference)
    return build_spec(read_toml(path), path.stem, origin, path)


def build_spec(data: Mapping[str, Any], name: str, origin: str, path: Path | None = None) -> Spec:
    """Check a model's tables. An expression in them is text, a number or an already parsed tree."""
    for key in data:
        if key not in _KEYS:
            raise CasegenError(f"unknown key '{key}'{suggestion(key, _KEYS)}", origin)
    parameters, variables, quantities = _sections(data, origin)
    for key, description in parameters.items():
        _require_text(description, f"{origin}, parameters.{key}", "a description in quotes; values are given to eval")
    title, source = (_require_text(data.get(key, ""), f"{origin}, {key}", "text") for key in ("title", "source"))
    spec = Spec(name, origin, path, title or name, source, parameters)

    names = {*parameters, *variables, *quantities}
    headings = _function_headings(_table(data, "functions", origin), names, origin)

    def tree_of(value: object, place: str, *arguments: str) -> Node:
        if isinstance(value, Node):
            return value
        if isinstance(value, int | float) and not isinstance(value, bool):
            value = str(Decimal(repr(value)))
        text = _require_text(value, place, "an expression in quotes")
        return parse(text, place, names.union(arguments), headings.keys() - set(arguments))

    for key, (arguments, text) in headings.items():
        place = f"{origin}, functions.{key}"
        spec.functions[key] = Function(arguments, tree_of(text, place, *arguments), _as_written(text), place)
    trees = {key: tree_of(text, f"{origin}, quantities.{key}") for key, text in quantities.items()}
    spec.trees.update(trees | {key: tree_of(text, f"{origin}, variables.{key}") for key, text in variables.items()})
    resolver = Resolver(spec, list(variables), trees)
    resolver.check_functions()
    for key, text in variables.items():
        spec.variables[key] = variable_of(key, spec, _as_written(text), resolver, f"{origin}, variables.{key}")
    for key, text in quantities.items():
        spec.quantities[key] = resolver.quantity(key)
        spec.texts[key] = _as_written(text)
    assumptions = data.get("assume", [])
    for index, text in enumerate(assumptions if isinstance(assumptions, list) else [assumptions], start=1):
        spec.assumptions.append(_assumption(text, tree_of, resolver, f"{origin}, assume[{index}]"))
    spec.symbols.update(checked_symbols(_table(data, "symbols", origin), [*names, *headings], origin))
    return spec


def _table(data: Mapping[str, Any], section: str, origin: str) -> Mapping[str, Any]:
    entries = data.get(section, {})
    if not isinstance(entries, Mapping):
        raise CasegenError(f"write this as a table: [{section}], then a line per name", f"{origin}, {section}")
    if isinstance(entries.get("assume"), list):
        cause = "move 'assume' to the top of the file, above the first [table]"
        raise CasegenError(cause, f"{origin}, {section}.assume")
    return entries


def _require_name(name: str) -> None:
    if not name.isidentifier() or name in ("and", "or", "not") or len(name) > _LONGEST_NAME:
        raise CasegenError(f"a name has up to {_LONGEST_NAME} letters, digits and _, and is not and, or, not")


def _function_headings(
    entries: Mapping[str, Any], names: set[str], origin: str
) -> dict[str, tuple[tuple[str, ...], Any]]:
    """The arguments and the text of each function, by its name."""
    if len(entries) + len(names) > limits.NAMES:
        raise LimitError(f"the model is past the limit of {limits.NAMES:,} names", origin)
    found: dict[str, tuple[tuple[str, ...], Any]] = {}
    for key, text in entries.items():
        with located(f"{origin}, functions.{shortened(key, KEY_LENGTH)}"):
            heading = re.fullmatch(r"([^()]+)\(([^()]+)\)", normalised(key).strip())
            if heading is None:
                raise CasegenError('write a function with its arguments, in quotes: "trip(dx, dy)" = "max(dx, dy)"')
            name, *arguments = (word.strip() for word in (heading[1], *heading[2].split(",")))
            for word in (name, *arguments):
                _require_name(word)
            if len(set(arguments)) < len(arguments):
                raise CasegenError("two arguments have the same name")
            if name in names or name in found:
                raise CasegenError(f"'{name}' is already defined")
            found[name] = tuple(arguments), text
    return found


def _sections(data: Mapping[str, Any], origin: str) -> list[dict[str, Any]]:
    sections: list[dict[str, Any]] = []
    owners: dict[str, str] = {}
    for section in _SECTIONS:
        sections.append({})
        for key, value in _table(data, section, origin).items():
            name, place = normalised(key), f"{origin}, {section}.{shortened(key, KEY_LENGTH)}"
            with located(place):
                _require_name(name)
            if name in owners:
                raise CasegenError(f"'{name}' is already defined under [{owners[name]}]", place)
            owners[name] = section
            sections[-1][name] = value
    if len(owners) > limits.NAMES:
        raise LimitError(f"the model is past the limit of {limits.NAMES:,} names", origin)
    if not sections[-1]:
        raise CasegenError('the model has no [quantities]; add one such as ET = "E(T)"', origin)
    return sections


def _require_text(value: object, place: str, wanted: str) -> str:
    if not isinstance(value, str):
        raise CasegenError(f"expected {wanted}", place)
    return value


def _as_written(value: object) -> str:
    return to_text(value) if isinstance(value, Node) else " ".join(str(value).split())


def _assumption(text: object, tree_of: Callable[[object, str], Node], resolver: Resolver, place: str) -> Requirement:
    condition = resolver.resolve(tree_of(text, place), place)
    if condition.op not in CONDITIONS:
        raise CasegenError(f"an assumption is a condition such as w <= l, not {_as_written(text)}", place)
    if condition.random:
        variable = condition.leaves("var")[0]
        raise CasegenError(f"an assumption is about parameters only, but this uses the variable {variable}", place)
    return Requirement(condition, f"the model assumes {_as_written(text)}", place)
