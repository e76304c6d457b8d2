"""Model files, or the same tables built in Python, to specifications."""

from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from casegen._base import limits
from casegen._base.catalogue import locate
from casegen._base.errors import CasegenError, LimitError, shortened, suggestion
from casegen._base.reading import read_toml
from casegen._model.resolve import DISTRIBUTIONS, Resolver
from casegen._model.spec import Requirement, Spec, Variable
from casegen._syntax.parser import normalised, parse
from casegen._syntax.printer import to_text
from casegen._syntax.tree import AVERAGES, CONDITIONS, Node, apply, number

_SECTIONS = ("parameters", "variables", "quantities")
_KEYS = ("title", "source", "assume", *_SECTIONS)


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

    trees = {key: _tree(text, f"{origin}, quantities.{key}") for key, text in quantities.items()}
    spec.trees.update(trees | {key: _tree(text, f"{origin}, variables.{key}") for key, text in variables.items()})
    resolver = Resolver(spec, list(variables), trees)
    for key, text in quantities.items():
        spec.quantities[key] = resolver.quantity(key)
        spec.texts[key] = _as_written(text)
    for key, text in variables.items():
        spec.variables[key] = _variable(key, spec.trees[key], text, resolver, f"{origin}, variables.{key}")
    assumptions = data.get("assume", [])
    for index, text in enumerate(assumptions if isinstance(assumptions, list) else [assumptions], start=1):
        spec.assumptions.append(_assumption(text, resolver, f"{origin}, assume[{index}]"))
    return spec


def _sections(data: Mapping[str, Any], origin: str) -> list[dict[str, Any]]:
    sections: list[dict[str, Any]] = []
    owners: dict[str, str] = {}
    for section in _SECTIONS:
        entries = data.get(section, {})
        if not isinstance(entries, Mapping):
            raise CasegenError(f"write this as a table: [{section}], then a line per name", f"{origin}, {section}")
        sections.append({})
        for key, value in entries.items():
            name, place = normalised(key), f"{origin}, {section}.{shortened(key, 60)}"
            if name == "assume" and isinstance(value, list):
                raise CasegenError("move 'assume' to the top of the file, above the first [table]", place)
            if not name.isidentifier() or name in ("and", "or", "not") or len(name) > 100:
                raise CasegenError("a name has up to 100 letters, digits and _, and is not and, or, not", place)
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


def _tree(value: object, place: str) -> Node:
    if isinstance(value, Node):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        value = str(Decimal(repr(value)))
    return parse(_require_text(value, place, "an expression in quotes"), place)


def _as_written(value: object) -> str:
    return to_text(value) if isinstance(value, Node) else " ".join(str(value).split())


def _variable(name: str, tree: Node, text: object, resolver: Resolver, place: str) -> Variable:
    if tree.op not in DISTRIBUTIONS:
        wanted = "uniform(a, b), density(f, a, b) or integers(a, b)"
        raise CasegenError(f"a variable is {wanted}, not {shortened(_as_written(text))}", place)
    parts = [resolver.resolve(arg, place) for arg in tree.args]
    *density, lower, upper = parts
    for part in parts:
        others = set(part.leaves("var")) - ({name} if density and part is density[0] else set())
        if others or any(node.op in AVERAGES for node in part.walk()):
            used = f"the variable {min(others)}" if others else "an average"
            raise CasegenError(f"variables are independent, so {name} cannot be defined with {used}", place)
        if part.op in CONDITIONS:
            raise CasegenError(f"{shortened(to_text(part))} is a condition, not a number", place)
    return Variable(
        name, tree.op, lower, upper, _without_divisors(density[0]) if density else None, _as_written(text), place
    )


def _without_divisors(density: Node) -> Node:
    """1/(2*sqrt(m)) as a product with a negative power, which is the form that the engine integrates."""

    def inverse(node: Node) -> Node:
        if node.random and node.op == "mul":
            return node.with_args(tuple(map(inverse, node.args)))
        if node.random and node.op == "pow":
            return node.with_args((node.args[0], apply("neg", node.args[1])))
        return apply("div", number(1), node)

    node = density.with_args(tuple(map(_without_divisors, density.args)))
    return apply("mul", node.args[0], inverse(node.args[1])) if node.op == "div" and node.args[1].random else node


def _assumption(text: object, resolver: Resolver, place: str) -> Requirement:
    condition = resolver.resolve(_tree(text, place), place)
    if condition.op not in CONDITIONS:
        raise CasegenError(f"an assumption is a condition such as w <= l, not {_as_written(text)}", place)
    if condition.leaves("var"):
        variable = condition.leaves("var")[0]
        raise CasegenError(f"an assumption is about parameters only, but this uses the variable {variable}", place)
    return Requirement(condition, f"the model assumes {_as_written(text)}", place)
