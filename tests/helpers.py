"""Short ways to build models, and to read tables as a user would."""

import os
import re
import shutil
import subprocess
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest
import sympy

import casegen

ROOT = Path(__file__).parent.parent
BOX = {"x": "uniform(0, l)", "y": "uniform(0, w)", "z": "uniform(0, h)"}


def model(parameters, variables, assume=(), **quantities):
    return casegen.Model(parameters=parameters, variables=variables, quantities=quantities, assume=assume)


def both_ways(rack, quantity, **point):
    """The value with the numbers put in first, which the case table must give too, read by SymPy alone."""
    value = rack.evaluate(quantity, **point)
    table = rack.derive(quantity)
    cases = [case for case in table.cases if all(substituted(condition, point) for condition in case.conditions)]
    assert cases
    for case in cases:
        assert float(substituted(case.formulas[quantity], point).doit().evalf(20)) == pytest.approx(value, rel=1e-12)
    return value


built_in = cache(casegen.load)


def expression(text):
    """SymPy's own reading of a formula in a test, with every name a plain symbol."""
    names = set(re.findall(r"[A-Za-z_]\w*", text)) - {"sqrt", "Max", "Min", "Abs", "Piecewise", "True", "Sum"}
    return sympy.sympify(text, {name: sympy.Symbol(name) for name in names}, rational=True)


def substituted(formula, point):
    return formula.xreplace({sympy.Symbol(name): sympy.Rational(Fraction(str(v))) for name, v in point.items()})


def case_at(table, **point):
    (case,) = [case for case in table.cases if all(substituted(condition, point) for condition in case.conditions)]
    return case


def formula_at(table, **point):
    return case_at(table, **point).formulas[table.quantities[0]]


def same(formula, text):
    return sympy.simplify(formula - expression(text)) == 0


def compile_latex(path):
    """Fail on an error, or on anything that runs into the margin or off the page."""
    if not shutil.which("pdflatex"):
        assert not os.environ.get("CASEGEN_REQUIRE_TEX"), "pdflatex is required here"
        pytest.skip("pdflatex is not installed, so LaTeX output was not compiled")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", path.name]
    run = subprocess.run(command, cwd=path.parent, capture_output=True, check=False)
    log = path.with_suffix(".log").read_text(encoding="latin-1")
    assert run.returncode == 0, log[-1500:]
    assert not re.findall(r"Overfull .*|Missing character.*", log)


def write_rows(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]), encoding="utf-8")
    return path
