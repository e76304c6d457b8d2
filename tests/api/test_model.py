import pytest
import sympy

import casegen
from tests.helpers import built_in


def test_a_model_from_sympy_answers_in_the_users_symbols():
    x, y, l, h = sympy.symbols("x y l h", positive=True)
    rack = casegen.Model(
        parameters=[l, h],
        variables={x: (0, l), y: (0, h)},
        quantities={"T": sympy.Piecewise((x, x > y), (y, True)), "ET": "E(T)"},
        assume=[h <= l],
    )
    (case,) = rack.derive("ET").cases
    assert case.conditions == [h <= l] and sympy.expand(case.formulas["ET"]) == l / 2 + h**2 / (6 * l)


def test_a_sympy_function_that_is_not_in_the_language_is_named():
    x = sympy.Symbol("x")
    with pytest.raises(casegen.CasegenError, match=r"quantities.T: gamma\(x\)"):
        casegen.Model(parameters=[], variables={x: (0, 1)}, quantities={"T": sympy.gamma(x)})


def test_a_table_shows_as_mathematics():
    assert r"\frac{h^{3}}{24 l w}" in built_in("live-cube").derive("ET")._repr_markdown_()


def test_functions_and_symbols_from_python():
    rack = casegen.Model(
        parameters="l h",
        variables={"x": (0, "l"), "y": (0, "h")},
        functions={"trip(dx, dy)": "max(dx, dy)"},
        symbols={"ESC": "E[T_1]"},
        quantities={"ESC": "E(2*trip(x, y))"},
    )
    assert rack.evaluate_exact("ESC", l=3, h=3) == 4
    assert "E[T_1]" in rack.table("ESC", {"h": [1]}, {"l": 3}).format("latex")
