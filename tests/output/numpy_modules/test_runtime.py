"""Generated code for each kind of formula, against mpmath."""

import ast
import datetime
import os
import shutil
import subprocess
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Integral, Max, Piecewise, Rational, Sum, binomial, cos, exp, floor, log, pi, sin, sqrt, tan

from casegen._core.syntax.operations import OPERATIONS, SMOOTH
from casegen._core.table.symbolic.operations import RankedQuantile, RankedTurnover
from casegen._core.table.table import Case, Table
from casegen._output.numpy_modules.module import load_module, module_source
from casegen._output.numpy_modules.python_code import CALLS
from tests.helpers import ROOT, built_in, model

a, b, n, t, i, j = sympy.symbols("a b n t i j")


def function_for(*cases):
    """Each case is a formula, or conditions and a formula."""
    system = model(["a", "b", "n"], {"x": "uniform(0, 1)"}, R="a + b + n")._system
    pairs = [case if isinstance(case, tuple) else ([], case) for case in cases]
    table = Table(["R"], ["a", "b", "n"], [Case(f"C{k}", when, {"R": f}) for k, (when, f) in enumerate(pairs)])
    return load_module(module_source(system, [table])).R


def exactly(formula, **point):
    with mpmath.workdps(120):
        return float(sympy.lambdify(list(point), formula, "mpmath")(*map(mpmath.mpf, point.values())))


def source_of(name):
    system = built_in(name)._system
    return module_source(system, [system.table(result) for result in system.results()])


@pytest.fixture(scope="module")
def two_class():
    return load_module(source_of("live-cube-two-class"))


def test_every_smooth_operation_has_code():
    assert {OPERATIONS[op].sympy for op in SMOOTH} - {"pi"} <= {kind.__name__ for kind in CALLS}


@pytest.mark.parametrize(
    "formula",
    [
        exp(-a / b) - 1 + a / b, log(1 + a) - log(1 + b), a - sin(a), (1 - cos(a)) / b, tan(a) - sympy.atan(a),
        pi * a - sqrt(2) * b, sympy.cot(a) * sympy.E, (1 - 1 / (1 + a)) ** b, Max(a, sqrt(b)) - abs(a - b) / 2,
    ],
    ids=str,
)  # fmt: skip
def test_smooth_functions_keep_their_digits_where_they_cancel(formula):
    first, second = 10 ** np.random.default_rng(0).uniform(-9, 2, (2, 25))
    expected = [exactly(formula, a=x, b=y) for x, y in zip(first, second, strict=True)]
    assert function_for(formula)(a=first, b=second, n=1) == pytest.approx(expected, rel=1e-10, abs=1e-300)


# From no power at all to one that overflows a float.
@pytest.mark.parametrize("count", [1, 7, 1000, 10**6])
@pytest.mark.parametrize(
    "formula",
    [a * (1 - (1 - 1 / a) ** n), ((a - 1) ** n + a ** (n + 1)) / a**n, (1 - a / b) ** n + (a / b) ** n + 1 / n],
    ids=["visited", "overflow", "negative base"],
)
def test_high_powers(formula, count):
    sizes = [1, 3, 10**6, 10**9]
    expected = [exactly(formula, a=size, b=0.999999999 * size + 1e-9 * size, n=count) for size in sizes]
    found = function_for(formula)(a=sizes, b=[0.999999999 * size + 1e-9 * size for size in sizes], n=count)
    assert found == pytest.approx(expected, rel=1e-10)


# The peak narrows as the count grows.
@pytest.mark.parametrize("count", [1, 10, 1000, 10**6])
def test_integrals_that_peak_at_an_end(count):
    with mpmath.workdps(50):
        least = float(3 * mpmath.beta(0.5, count + 1) / 2)
    found = function_for(Integral((1 - t**2 / a**2) ** n, (t, 0, a)))(a=[3, 3], b=0, n=count)
    assert found == pytest.approx([least, least], rel=1e-10)
    mean, square = (Integral(k * t ** (k - 1) * (1 - (t / a) ** n), (t, 0, a)) for k in (1, 2))
    variance = Fraction(9 * count, (count + 1) ** 2 * (count + 2))
    assert function_for(square - mean**2)(a=3, b=0, n=count) == pytest.approx(variance, rel=1e-10, abs=0)


# One term, which stays in the first branch; then a short and a long sum over both.
@pytest.mark.parametrize("size", [1, 12, 400])
def test_sums_term_by_term(size):
    step = Piecewise((2 * sqrt((i - 1) * a), (i - 1) * a <= b), (1 / (i - 1) + i * a, True))
    expected = mpmath.fsum(
        2 * mpmath.sqrt((k - 1) / 10) if k <= 4 else 1 / (k - 1) + k / 10 for k in range(1, size + 1)
    )
    assert function_for(Sum(step, (i, 1, n)))(a=0.1, b=0.3, n=size) == pytest.approx(float(expected), rel=1e-12)
    steps = function_for(Sum(i * ((i / a) ** n - ((i - 1) / a) ** n), (i, 1, a)))
    for count in (8, 10**6):
        expected = size - mpmath.fsum((mpmath.mpf(k) / size) ** count for k in range(1, size))
        assert steps(a=size, b=0, n=count) == pytest.approx(float(expected), rel=1e-11)


@pytest.mark.parametrize("weight", [i * j, sqrt(i)], ids=["by cells", "by terms"])
def test_conditions_in_a_summand_need_not_have_an_index(weight):
    tests = [(a <= b) & (b < n), (a <= b) & (i < j), (sqrt(a) < b) | (2 * i <= j), ~((i < j) & (a < i)), sympy.Eq(i, j)]
    summand = sympy.Add(*(Piecewise((2**k * weight, test), (0, True)) for k, test in enumerate(tests)))
    function = function_for(Sum(summand, (i, 1, n), (j, 1, n)))
    at = sympy.lambdify([a, b, n, i, j], summand, "math")
    for point in ((1, 2, 6), (3, 1, 6)):
        expected = sum(at(*point, k, m) for k in range(1, 7) for m in range(1, 7))
        assert function(a=point[0], b=point[1], n=6) == pytest.approx(expected, rel=1e-12)


def test_a_range_may_use_an_outer_index():
    expected = sum(k**0.5 * (k // 2) * (k // 2 + 1) / 2 for k in range(1, 31))
    found = function_for(Sum(sqrt(i) * j, (j, 1, floor(i / 2)), (i, 1, n)))(a=0, b=0, n=30)
    assert found == pytest.approx(expected, rel=1e-12)


def test_a_closed_sum_with_an_irrational_slope():
    expected = sum(max(k * 2**0.5, m) for k in range(1, 41) for m in range(1, 41))
    found = function_for(Sum(Max(sqrt(a) * i, j), (i, 1, n), (j, 1, n)))(a=2, b=0, n=40)
    assert found == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("size", [5, 60])
@pytest.mark.parametrize("time", [sqrt(i * a) + j, Max(i * a, j)], ids=["by terms", "by cells"])
def test_ranking_keeps_its_digits_where_means_cancel(time, size):
    box = (i, 1, b, j, 1, 2)
    with mpmath.workdps(60):
        at = sympy.lambdify([i, j, a], time, "mpmath")
        values = sorted(mpmath.mpf(at(k, m, mpmath.mpf(1) / 2)) for k in range(1, size + 1) for m in (1, 2))
        chances = np.diff([(mpmath.mpf(k) / len(values)) ** 200 for k in range(len(values) + 1)])
        variance = float(np.dot(np.square(values), chances) - np.dot(values, chances) ** 2)
    found = function_for(RankedTurnover(time**2, n, *box) - RankedTurnover(time, n, *box) ** 2)(a=0.5, b=size, n=200)
    assert found == pytest.approx(variance, rel=1e-10, abs=0)
    median = function_for(RankedQuantile(time, Rational(1, 2), *box))(a=0.5, b=size, n=1)
    assert median == pytest.approx(float(values[size - 1]), rel=1e-12)


def test_the_files_of_the_runtime_can_share_one_module():
    statements = (
        node for path in (ROOT / "casegen/_runtime").glob("*.py") for node in ast.parse(path.read_text("utf-8")).body
    )
    names = [ast.unparse(n.targets[0]) if isinstance(n, ast.Assign) else getattr(n, "name", "") for n in statements]
    names = [name for name in names if name]
    assert len(set(names)) == len(names) and all(name.startswith("_") for name in names)


def test_floor_reads_decimals_as_they_were_meant():
    assert list(function_for(floor(a / b) + sympy.ceiling(sqrt(n)))(a=[0.3, 0.29], b=0.1, n=[9, 10])) == [6, 6]


# Whole numbers; a bottom above the top; three with fractions; factorials too large for a float.
@pytest.mark.parametrize(("top", "bottom"), [(5, 2), (2, 5), (2.5, 2), (7, 2.5), (2, 4.5), (900, 450)])
def test_binomials(top, bottom):
    assert function_for(binomial(a, b))(a=top, b=bottom, n=0) == pytest.approx(mpmath.binomial(top, bottom), rel=1e-10)


def test_where_walls_meet_a_case_with_a_value_wins_over_one_that_has_shrunk():
    function = function_for(([a <= b], 2 * a / b), ([b <= a], 2 * (1 - a) / (1 - b)))
    assert function(a=0, b=0, n=0) == 2


def test_a_triangular_density_whose_mode_is_its_lower_end():
    law = "density(if(x < c, 2*(x-a)/((b-a)*(c-a)), 2*(b-x)/((b-a)*(b-c))), a, b)"
    function = model(["a", "b", "c", "t"], {"x": law}, ["a <= c", "c <= b"], f="pdf(x, t)").function("f")
    assert list(function(a=0, c=0, b=1, t=[0, 0.5, 1])) == [2, 1, 0]


def test_an_integral_over_a_vanishing_range_keeps_its_digits():
    # Every request is at c, so the longest of n moves takes 2*sqrt(c/a).
    system = model(["c", "L", "v", "a", "n"], {"x": "uniform(c, c + L)"}, R="E(largest(n, move(x, v, a)))")._system
    module = load_module(module_source(system, [system.table("R")]))
    assert module.R(c=0.25, L=0, v=0.75, a=0.5, n=4) == pytest.approx(2**0.5, rel=1e-12)


def test_a_limit_does_not_cross_a_jump():
    function = function_for(([a < b], Rational(5)), ([b <= a], a * n / (a * (1 + n))))
    assert function(a=0, b=0, n=1) == pytest.approx(0.5)


def test_a_number_of_draws_must_be_whole():
    system = model(["a", "b", "n"], {"x": "uniform(0, a)"}, R="E(largest(n, x))")._system
    table = Table(["R"], ["a", "n"], [Case("A", [sympy.Le(1, n)], {"R": a * n / (n + 1)})])
    function = load_module(module_source(system, [table])).R
    assert function(a=2, n=3) == 1.5
    for count, cause in ((2.5, "whole number"), (0, "draws needs 1 <= n")):
        with pytest.raises(ValueError, match=cause):
            function(a=2, n=[3, count])


# Sides of like size, and sides up to twelve orders apart.
@pytest.mark.parametrize("spread", [0.7, 6])
def test_many_points_give_what_few_do(two_class, spread):
    random = np.random.default_rng(0)
    w, l = np.sort(10 ** random.uniform(-spread, spread, (2, 201_000 if spread < 1 else 31_000)), axis=0)
    h = np.where(random.random(len(l)) < 0.0003, w, np.sqrt(l * w) * 10 ** random.uniform(-0.7, 0.7, len(l)))
    point = {"l": l, "w": w, "h": h, "b": random.uniform(0, 1, len(l)) * (np.maximum(l + w, h) + h)}
    for function in (two_class.V1, two_class.ET2):
        few = function(**{name: column[::8] for name, column in point.items()})
        assert function(**point)[::8] == pytest.approx(few, rel=1e-10, abs=0)
    with pytest.raises(ValueError, match="assumptions"):
        two_class.ET2(**point | {"l": np.where(np.arange(len(l)) == 77, 0.5 * w, l)})


def test_many_points_with_constant_formulas_and_walls():
    times = np.linspace(0, 3, 200_001)
    function = function_for(([a <= 1], Rational(0)), ([a >= 1, a <= 2 * b], a), ([2 * b <= a], Rational(1, 3)))
    assert np.array_equal(function(a=times, b=1, n=0), np.select([times <= 1, times <= 2], [0, times], 1 / 3))
    assert np.array_equal(function_for(a)(a=times, b=1, n=0), times)


def test_a_mask_is_kept_and_hides_bad_values(two_class):
    heights = np.ma.masked_invalid([2, np.nan, 4])
    found = two_class.ET1(l=5, w=[[3], [1]], h=heights, b=6)
    assert found.mask.tolist() == [[False, True, False]] * 2 and found[0, 0] == pytest.approx(2057 / 500)
    assert two_class.case_of("ET", l=5, w=3, h=[heights], b=1, s=0.5).tolist() == [["A1", None, "A2"]]
    assert two_class.ET1(l=5, w=3, h=np.ma.masked, b=6) is np.ma.masked


@pytest.mark.parametrize(
    "height",
    [np.timedelta64(3, "s"), np.array([3], "m8[us]"), datetime.timedelta(seconds=3), [1.0, np.timedelta64(3, "ns")],
     np.datetime64("2026-01-01"), np.array([2 + 1j])],
    ids=repr,
)  # fmt: skip
def test_what_is_no_plain_number_is_refused(two_class, height):
    with pytest.raises(TypeError, match="h must be a (plain|real) number"):
        two_class.ET1(l=5, w=3, h=height, b=6)


def test_a_result_reads_as_short_named_steps():
    source = source_of("live-cube-two-class")
    assert max(map(len, source.splitlines())) <= 130
    section = source[source.index("def ET(") : source.index("def case_of")]
    assert all(section.count(f"    {step} = ") == 36 for step in ("G", "ET1", "ET2"))


def test_a_module_runs_on_python_3_9(tmp_path):
    """Set CASEGEN_OLD_PYTHON to such an interpreter that has NumPy."""
    python = os.environ.get("CASEGEN_OLD_PYTHON") or shutil.which("python3.9")
    if not python or subprocess.run([python, "-c", "import numpy"], capture_output=True, check=False).returncode:
        pytest.skip("there is no Python 3.9 with NumPy")
    (tmp_path / "rack.py").write_text(source_of("unit-load"), encoding="utf-8")
    values = "H=5, V=4, th=1, tv=2"
    script = f"import rack, numpy; print(rack.ESC(l=numpy.ones(40000), h=1)[0], rack.ESC_discrete({values}))"
    run = subprocess.run([python, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert [*map(float, run.stdout.split())] == pytest.approx([4 / 3, 10.7])


def test_a_module_has_nothing_newer_than_python_3_9():
    tree = ast.parse(source := source_of("unit-load"), feature_version=(3, 9))
    assert "from __future__ import annotations" in source
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "zip"]
    assert not any(call.keywords for call in calls)
