"""Plain Python and MATLAB."""

import ast
import inspect
import math
import runpy
from random import Random

import numpy as np
import pytest

from casegen._output.programs.printer import depth_of
from tests.helpers import model
from tests.output.applications import in_octave
from tests.output.samples import MARKUP, OUTSIDE, QUANTITIES, UNDEFINED, close_to, exported, model_named, samples

PYTHON_NAMES = {"lambda": "lambda_", "round": "round_"}


# The form that casegen chooses, and each that a user can ask for.
@pytest.mark.parametrize("form", [None, "single", "cases"])
def test_python_agrees_with_casegen(form, tmp_path):
    modules = {name: runpy.run_path(exported(name, tmp_path / f"{name}.py", form=form)) for name in QUANTITIES}
    for name, design, values in samples():
        arguments = {PYTHON_NAMES.get(key, key): value for key, value in design.items()}
        for quantity, expected in values.items():
            function = modules[name][PYTHON_NAMES.get(quantity, quantity)]
            if expected == OUTSIDE:
                with pytest.raises(ValueError, match="outside the assumptions"):
                    function(**arguments)
            elif expected == UNDEFINED:
                assert math.isnan(function(**arguments)), (quantity, design)
            else:
                assert function(**arguments) == close_to(expected), (quantity, design)


def test_a_python_function_is_short_and_stands_alone(tmp_path):
    path = exported("live-cube-two-class", tmp_path / "rack.py")
    source = inspect.getsource(runpy.run_path(path)["ET"])
    assert len(source.splitlines()) < 70
    exec(source, copied := {"math": math})
    design = {"l": 5, "w": 3, "h": 2, "b": 4, "s": 0.139}
    assert copied["ET"](**design) == close_to(model_named("live-cube-two-class").evaluate("ET", **design))


def test_a_short_form_keeps_its_digits_where_a_zone_is_nearly_empty(tmp_path):
    function = runpy.run_path(exported("live-cube-two-class", tmp_path / "rack.py"))["ET"]
    exact, random = model_named("live-cube-two-class").function("ET"), Random(0)
    for _ in range(300):
        w, l, h = *sorted(30 ** random.random() for _ in "wl"), 30 ** random.random()
        b = (max(l + w, h) + h) * random.choice([0, 1e-7, 1e-4, 1e-2, 0.99, 1 - 1e-5, 1 - 1e-9, 1])
        design = {"l": l, "w": w, "h": h, "b": b, "s": random.choice([0.02, 0.139, 1])}
        assert function(**design) == close_to(float(exact(**design))), design


def test_users_text_stays_in_pythons_docstring(tmp_path):
    tree = ast.parse(exported("names", tmp_path / "rack.py").read_text(encoding="utf-8"))
    assert ast.get_docstring(tree).startswith(" ".join(MARKUP.split()))
    assert [ast.unparse(node) for node in tree.body[1:] if not isinstance(node, ast.FunctionDef)] == ["import math"]


def test_octave_agrees_with_casegen(tmp_path):
    calls, wanted = [], []
    for form in ("single", "cases"):
        stems = {name: f"{name.replace('-', '_')}_{form}" for name in QUANTITIES}
        for name, stem in stems.items():
            exported(name, tmp_path / f"{stem}.m", form=form)
        for name, design, values in samples():
            for quantity, expected in values.items():
                arguments = ", ".join(repr(design[key]) for key in model_named(name).derive(quantity).parameters)
                calls.append(f"feval(getfield({stems[name]}(), '{quantity}'), {arguments})")
                wanted.append(expected)
    # A file may have the name of its result, and gives all the results at once.
    model_named("live-cube").export(tmp_path / "ET.m", "ET", "Var(T)")
    calls += ["getfield(ET(5, 3, 2), 'ET')", "getfield(ET(5, 3, 2), 'Var_T')"]
    wanted += [model_named("live-cube").evaluate(quantity, l=5, w=3, h=2) for quantity in ("ET", "VarT")]
    for call, found, expected in zip(calls, in_octave(calls, tmp_path), wanted, strict=True):
        if expected == OUTSIDE:
            assert "outside the assumptions" in str(found), call
        else:
            assert math.isnan(found) if expected == UNDEFINED else found == close_to(expected), call


def picking():
    """With 10 aisles and 5 picks, 10*(1 - 0.9^5) = 4.0951 are visited. As int8, 10^5 and 5*100 overflow."""
    variables = {"i": "integers(1, N)", "x": "uniform(0, L)"}
    return model(["N", "n", "L"], variables, aisles="E(distinct(n, i))", walk="E(x)*n/3 + L*n")


def test_octave_takes_any_type_of_number(tmp_path):
    picking().export(tmp_path / "picking.m")
    calls, wanted = ["getfield(picking(true, true, true), 'walk')"], [7 / 6]
    for kind in ("int32", "uint8", "single"):
        calls.append(f"getfield(picking({kind}(10), 5, 100), 'aisles')")
        calls.append(f"feval(getfield(picking(), 'walk'), {kind}(5), int16(100))")
        wanted += [4.0951, 1750 / 3]
    assert in_octave(calls, tmp_path) == close_to(wanted, 1e-14)


# Narrow types would overflow or round if they were used as they are; the last is an array with no axes.
@pytest.mark.parametrize("kind", [np.int8, np.uint8, np.int64, np.float16, np.float32, np.array])
def test_python_takes_numpys_numbers(kind, tmp_path):
    picking().export(tmp_path / "picking.py")
    functions = runpy.run_path(tmp_path / "picking.py")
    design = {"N": kind(10), "n": kind(5), "L": kind(100)}
    found = [float(functions[name](**design)) for name in ("aisles", "walk")]
    assert found == close_to([4.0951, 1750 / 3], 1e-14)


def test_a_deep_formula_is_written_in_steps_for_matlab(tmp_path):
    """Octave has no limit on brackets, so they are counted here."""
    deep = "a"
    for _ in range(35):
        deep = f"atan(sin({deep}))"
    tangents = f"max({', '.join(f'{2 * k}*a - {k * k}*b' for k in range(1, 37))})"  # each is the largest somewhere
    quantities = {"deep": deep, "wide": tangents, "test": f"if({deep} <= b, 1, 2)"}
    huge = model(["a", "b"], {"x": "uniform(0, 1)"}, **quantities)
    huge.export(path := tmp_path / "huge.m")
    code = [line for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("%")]
    assert depth_of("".join(code)) <= 32
    found = in_octave([f"getfield(huge(31, 2), '{name}')" for name in quantities], tmp_path)
    assert found == close_to([huge.evaluate(name, a=31, b=2) for name in quantities])
