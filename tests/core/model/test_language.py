"""Functions, symbols, shorthands and bars, as the model reads them."""

import re

import pytest

import casegen
from casegen._core.model.loading import build_spec
from casegen._core.model.resolve import resolve_result, resolve_text
from casegen._core.syntax.printer import to_text

VARIABLES = {"x": "uniform(0, l)", "y": "uniform(0, x)", "i": "integers(1, n)"}


def spec_of(parameters="l n", **tables):
    data = {"parameters": dict.fromkeys(parameters.split(), ""), "variables": VARIABLES, "quantities": {"R": "E(x)"}}
    return build_spec(data | tables, "m", "m.toml")


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("hypot(x, y)", "sqrt(x^2 + y^2)"),  # two sides
        ("hypot(x, y, l)", "sqrt(x^2 + y^2 + l^2)"),  # three
        ("P(i == 1)", "P(i <= 1 and 1 <= i)"),  # an equation
        ("P(i ≠ 1)", "P(i < 1 or 1 < i)"),  # its opposite
        ("Cov(x, y | x < 1)", "E(x*y | x < 1) - E(x | x < 1)*E(y | x < 1)"),  # a condition goes to each mean
        ("move(x, l, 1, n)", "move(x, l, 2*1*n/(1 + n))"),  # braking
        ("P(y < 1 | x)", "E(if(y < 1, 1, 0) | x)"),  # a probability given a variable
        ("Var(y | x)", "E(y^2 | x) - E(y | x)^2"),  # a variance given one
        ("E(y | x, y < 1)", "E(if(y < 1, y, 0) | x)/E(if(y < 1, 1, 0) | x)"),  # a variable and a condition
        ("E(y | x < 1, y < 1)", "E(y | x < 1 and y < 1)"),  # two conditions
        ("2pi(l + 1)", "2*pi*(l + 1)"),  # a constant before a bracket
        ("smallest(n, x + y | x)", "smallest(n, x + y | x)"),  # no shorthand: it stays
    ],
)
def test_shorthands_are_written_out(text, meaning):
    assert to_text(resolve_text(spec_of(), text)) == meaning


@pytest.mark.parametrize(
    ("text", "free"),
    [
        ("largest(n, x) + y", "y"),  # draws have variables of their own
        ("smallest(n, x + y | x)", "x"),  # but for those after the bar
        ("E(x*i | i)", "i"),  # a mean keeps only the variable that is given
        ("demand(x, l) + E(y)", "x"),  # the demand depends on the place
    ],
)
def test_which_variables_a_node_depends_on(text, free):
    assert resolve_text(spec_of(), text).free == {free}


def test_a_declared_name_wins_over_a_built_in_one():
    spec = spec_of("l n pi move E", functions={"hypot(a, b)": "a + b"})
    assert to_text(resolve_text(spec, "move(pi + 1)^2 + E(E*x) + hypot(l, n)")) == "move*(pi + 1)^2 + E(E*x) + (l + n)"
    assert resolve_text(spec, "pi").op == "name"


def test_arguments_hide_the_models_names_only_inside_their_function():
    functions = {"f(x)": "2x + g(l)", "g(l)": "l*x + T"}
    spec = spec_of(functions=functions, quantities={"T": "l", "R": "E(f(n))"})
    assert to_text(spec.quantities["R"]) == "E(2*n + (l*x + l))"


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"functions": {"f(a)": "g(a)", "g(a)": "f(a)"}}, "cannot use itself"),
        ({"functions": {"f(a)": "a + q"}}, "functions.f: unknown name 'q'"),
        ({"functions": {"f": "1"}}, "with its arguments"),
        ({"functions": {"f(a, a)": "1"}}, "same name"),
        ({"functions": {"l(a)": "1"}}, "already defined"),
        ({"functions": {"f(a)": "a"}, "quantities": {"R": "f(1, 2)"}}, "takes 1 argument, not 2"),
        ({"quantities": {"R": "E(sine(x))"}}, "unknown function 'sine'; did you mean 'sin'"),
        ({"quantities": {"R": "E(largest(0, x))"}}, "whole number, at least 1, not 0"),
        ({"quantities": {"R": "E(largest(2.5, x))"}}, "whole number, at least 1"),
        ({"quantities": {"R": "E(largest(x, n))"}}, "comes first"),
        ({"quantities": {"R": "E(distinct(n, x))"}}, "x is continuous"),
        ({"quantities": {"R": "E(largest(n, smallest(n, x)))"}}, "draws of its own"),
        ({"quantities": {"R": "E(x | l)"}}, "after the bar stand variables"),
        ({"variables": VARIABLES | {"j": "integers(1, x)"}}, "must be whole numbers"),
        ({"symbols": {"q": "q"}}, "no such name"),
        ({"symbols": {"R": r"\input{a}"}}, r"\input is not a command"),
        ({"symbols": {"R": "a^^5c"}}, "cannot stand here"),
        ({"symbols": {"R": "T_1_2"}}, "two subscripts"),
        ({"symbols": {"R": "T_{1"}}, "closing brace is missing"),
        ({"symbols": {"R": "a$b"}}, "'$' cannot stand here"),
        ({"symbols": {"R": "\beta"}}, "single quotes"),
    ],
)
def test_mistakes_are_named(tables, cause):
    with pytest.raises(casegen.CasegenError, match=re.escape(cause)):
        spec_of(**tables)


@pytest.mark.parametrize("latex", ["E[T_1]", r"\mathbb{E}[T^{\mathrm{SC}}_{1}]", r"\bar t'_h", r"T_\max", r"\ell"])
def test_symbols_that_papers_use(latex):
    assert spec_of(symbols={"R": f"${latex}$"}).symbols == {"R": latex}


def test_functions_that_double_at_each_step_are_refused():
    functions = {"first(a, b, c)": "a", "f0(a)": "a"}
    functions |= {f"f{k + 1}(a)": f"first(a, f{k}(a), f{k}(a))" for k in range(40)}
    with pytest.raises(casegen.LimitError, match="size limit"):
        spec_of(functions=functions, quantities={"R": "f40(l)"})


def test_an_average_with_nothing_left_to_average_gets_a_warning():
    with pytest.warns(casegen.CasegenWarning, match="outer E .* has nothing left to average"):
        resolve_result(spec_of(), "E((1 - P(x <= y))^n)")
