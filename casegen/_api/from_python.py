"""Models given as Python and SymPy objects."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import sympy

from casegen._base.errors import CasegenError, located
from casegen._core.syntax.parser import normalised, parse
from casegen._core.syntax.tree import Node, apply
from casegen._core.table.symbolic.assembly import replaced
from casegen._core.table.symbolic.from_sympy import tree_of
from casegen._core.table.table import Case

Symbols = dict[sympy.Symbol, sympy.Symbol]  # a plain symbol, and the user's own of that name


def model_data(
    parameters: Iterable[Any],
    variables: Mapping[Any, Any],
    quantities: Mapping[Any, Any],
    assume: Iterable[Any],
    name: str,
    functions: Mapping[str, Any] | None = None,
) -> tuple[dict[str, Any], Symbols]:
    """The tables of a model file, in which SymPy objects have become trees; and the user's own symbols."""

    def entry(value: Any, key: str) -> str | Node:
        return value if isinstance(value, str) else tree(value, key)

    def entries(table: Mapping[Any, Any], title: str) -> dict[str, str | Node]:
        return {str(key): entry(value, f"{title}.{key}") for key, value in table.items()}

    def tree(value: Any, key: str) -> Node:
        place = f"{name}, {key}"
        with located(place):
            if isinstance(value, tuple | list) and key.startswith("variables"):
                if len(value) != 2:
                    raise CasegenError("a uniform variable is given as (lower, upper)")
                return apply("uniform", *(tree(end, key) for end in value))
            if isinstance(value, bool):
                return tree_of(sympy.true if value else sympy.false)
            if isinstance(value, sympy.Basic):
                return tree_of(value)
            if isinstance(value, str | int | float | Fraction):
                return parse(str(value), place, names, callable_names)
            raise CasegenError(f"expected text, a number or a SymPy expression, not {type(value).__name__}")

    described = _described(parameters)
    names = {normalised(str(key)) for key in (*described, *variables, *quantities)}
    callable_names = {normalised(str(key)).partition("(")[0].strip() for key in functions or {}}
    conditions = [assume] if isinstance(assume, str | sympy.Basic) else assume
    data = {
        "parameters": {str(key): text for key, text in described.items()},
        "variables": entries(variables, "variables"),
        "quantities": entries(quantities, "quantities"),
        "functions": entries(functions or {}, "functions"),
        "assume": [entry(condition, "assume") for condition in conditions],
    }
    return data, _own_symbols(described)


def _described(parameters: Iterable[Any]) -> dict[Any, Any]:
    """Each parameter with its description, which only a mapping gives."""
    if isinstance(parameters, str):
        parameters = parameters.replace(",", " ").split()
    return dict(parameters) if isinstance(parameters, Mapping) else dict.fromkeys(parameters, "")


def _own_symbols(parameters: Iterable[Any]) -> Symbols:
    symbols = (key for key in parameters if isinstance(key, sympy.Symbol))
    return {sympy.Symbol(symbol.name): symbol for symbol in symbols if symbol != sympy.Symbol(symbol.name)}


def with_symbols(cases: list[Case], symbols: Symbols) -> list[Case]:
    """Copies of the cases in the user's own symbols, which SymPy tells apart by their assumptions."""

    def renamed(expression: Any) -> Any:
        return expression if expression is None or not symbols else replaced(expression, symbols)

    return [
        Case(case.label, [*map(renamed, case.conditions)], {k: renamed(f) for k, f in case.formulas.items()})
        for case in cases
    ]
