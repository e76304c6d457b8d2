"""The public names are typed, complete and explained."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import casegen

METHODS = {
    f"Model.{name}": method
    for name, method in inspect.getmembers(casegen.Model, inspect.isfunction)
    if not name.startswith("_")
}
PUBLIC = {name: getattr(casegen, name) for name in casegen.__all__} | METHODS
CALLABLES = [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)]


def test_a_type_checker_sees_the_same_names():
    tree = ast.parse(Path(casegen.__file__).read_text(encoding="utf-8"))
    seen = [alias.asname for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) for alias in node.names]
    assert sorted(filter(None, seen)) == casegen.__all__


@pytest.mark.parametrize("name", PUBLIC)
def test_help_has_an_example(name):
    assert ">>> " in PUBLIC[name].__doc__


@pytest.mark.parametrize("name", CALLABLES)
def test_help_has_the_parameters_and_the_errors(name):
    text, parameters = PUBLIC[name].__doc__, inspect.signature(PUBLIC[name]).parameters.keys() - {"self"}
    assert [parameter for parameter in parameters if not re.search(rf"\b{parameter}\b", text)] == []
    assert "Raises" in text or not parameters


@pytest.mark.parametrize("name", CALLABLES)
def test_what_is_returned_is_exported(name):
    returned = inspect.formatannotation(inspect.signature(PUBLIC[name]).return_annotation)
    others = {"Path", "Fraction", "Callable", "Any", "Iterator", "None"}
    assert set(re.findall(r"\b[A-Z]\w+", returned)) <= {*casegen.__all__, *others}
