import ast
import sys
import warnings
from fractions import Fraction

import numpy as np
import pytest

import casegen
from casegen._output.numpy_modules.module import load_module, module_source
from tests.helpers import ROOT, built_in, model


@pytest.fixture(scope="module")
def two_class():
    return load_module((ROOT / "generated/live_cube_two_class.py").read_text(encoding="utf-8"))


@pytest.mark.parametrize("path", sorted((ROOT / "generated").glob("*.py")), ids=lambda path: path.stem)
def test_imports_only_numpy_and_the_standard_library(path):
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    imported |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    assert {name.split(".")[0] for name in imported} - sys.stdlib_module_names == {"numpy"}


def test_arguments_broadcast(two_class):
    values = two_class.ET1(l=5, w=[[3], [1]], h=np.array([2, 4, 9]), b=6)
    assert values.shape == (2, 3) and values[0, 0] == pytest.approx(2057 / 500, rel=1e-14)
    assert two_class.ET1(l=5, w=3, h=2, b=[]).shape == (0,)
    assert list(two_class.case_of("ET", l=5, w=3, h=2, b=[1, 6], s=0.5)) == ["A1", "M1"]


# w > l; one b past the longest time; a negative side; NaN; infinity; a skew above 1.
@pytest.mark.parametrize("change", [{"w": 6}, {"b": [1, 10.001]}, {"h": -1}, {"l": np.nan}, {"l": np.inf}, {"s": 2}])
def test_a_value_outside_the_assumptions_raises(two_class, change):
    with pytest.raises(ValueError, match="assumptions|non-negative"):
        two_class.ET2(**{"l": 5, "w": 3, "h": 2, "b": 6} | change)


def test_a_rounded_sum_still_counts_as_the_edge(two_class):
    assert two_class.ET2(l=0.2, w=0.1, h=0.1, b=0.2 + 0.1 + 0.1 + 5e-17) == pytest.approx(0.4)


def test_another_cases_division_by_zero_gives_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        values = built_in("live-cube").function("ET")(l=[0, 2, 2, 0], w=[0, 0, 1, 0], h=[1, 0, 0, 0])
    assert list(values) == [1, 1, 1.5, 0]


def test_thin_racks_and_nearly_empty_zones_keep_their_digits(two_class):
    random = np.random.default_rng(0)
    w, l = np.sort(10 ** random.uniform(-3, 3, (2, 60)), axis=0)
    h = 10 ** random.uniform(-3, 3, 60)
    b = (np.maximum(l + w, h) + h) * (1 - 10 ** random.uniform(-12, 0, 60))
    points = [(1e5, 2, 1, 1e5 + 0.5), *zip(l, w, h, b, strict=True)]
    found = two_class.ET2(**dict(zip("lwhb", np.transpose(points), strict=True)))
    for value, point in zip(found, points, strict=True):
        exact = built_in("live-cube-two-class").evaluate("ET2", **dict(zip("lwhb", map(Fraction, point), strict=True)))
        assert value == pytest.approx(exact, rel=1e-10)


def test_a_strict_assumption_excludes_its_wall():
    with pytest.raises(ValueError, match="0 < a"):
        model("a", {"x": "uniform(0, a)"}, ["0 < a"], R="E(x)").function("R")(a=0)


def test_users_text_stays_text(rack, tmp_path):
    hostile = 'é """\nraise SystemExit # \\N{x} \\'
    path = rack('"A small rack"', f"'''{hostile} '''")
    source = casegen.load(path).generate(tmp_path)[0].read_text(encoding="utf-8")
    assert hostile in load_module(source).__doc__


def test_a_models_names_may_be_those_of_python_or_of_the_steps():
    results = {"operator": "E(x)*Decimal", "G": "P(x <= part_1)", "term_1": "classes(x, lambda, part_1)"}
    rack = model(["Fraction", "Decimal", "part_1", "lambda"], {"x": "uniform(0, Fraction)"}, **results)
    module = load_module(module_source(rack._system, [rack._system.table(name) for name in results]))
    point = {"Fraction": 4, "Decimal": 3, "part_1": 1, "lambda": 0.5}
    assert module.operator_(**point | {"Fraction": np.full(40_000, 4)})[0] == 6
    assert module.term_1(**point) == pytest.approx(rack.evaluate("term_1", **point), rel=1e-12)
