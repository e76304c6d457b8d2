"""What docs/architecture.md says is one record is one record. Each is added to a copy of the source, and then used."""

import math
import os
import runpy
import shutil
import subprocess
import sys

import openpyxl
import pytest
from scipy.special import erfcx

from tests.helpers import ROOT

RECORDS = {
    "operations.py": (
        '    "sin": ',
        '    "tanh": _elementary("tanh", rational_at=0, value=0, is_increasing=True, keeps_sign=True),\n'
        '    "erf": _elementary("erf", rational_at=0, value=0, array="scipy.special.erf"),\n'
        '    "erfc": _elementary("erfc", rational_at=0, value=1, array="scipy.special.erfc", is_positive=True),\n',
    ),
    "distributions.py": (
        '    "exponential": ',
        '    "rising": Distribution(("lower", "upper"), density="2*(x - lower)/(upper - lower)^2"),\n',
    ),
}
MODEL = """
[parameters]
L = "length"
a = "a slope"
[variables]
x = "rising(0, L)"
[quantities]
Q = "E(max(x, tanh(a)))"
R = "1 - erf(a)"
tail = "erfc(a)*exp(a^2)"
rise = "erfc(a) - 1 + a"
"""
SCRIPT = """
import warnings
import casegen
rack = casegen.load("rack.toml")
rack.generate("out")
for name in ("plain.py", "rack.m", "book.xlsx", "page.html"):
    rack.export(name, "Q")
with warnings.catch_warnings(record=True) as said:
    rack.export("mixed.html", "Q", "R")
open("warning.txt", "w").write(str(said[0].message))
try:
    rack.export("refused.html", "R")
except casegen.CasegenError as error:
    open("refusal.txt", "w").write(str(error))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copy")
    shutil.copytree(ROOT / "casegen", folder / "casegen")
    for name, (before, record) in RECORDS.items():
        path = folder / "casegen/_core/syntax" / name
        path.write_text(path.read_text(encoding="utf-8").replace(before, record + before, 1), encoding="utf-8")
    (folder / "rack.toml").write_text(MODEL, encoding="utf-8")
    subprocess.run([sys.executable, "-c", SCRIPT], cwd=folder, env=os.environ | {"PYTHONPATH": str(folder)}, check=True)
    return folder


@pytest.mark.parametrize("file", ["out/rack.py", "plain.py"])
def test_the_functions_give_the_value(folder, file):
    least = math.tanh(1)  # below it lies the share least^2/4, whose own mean is two thirds of it
    assert runpy.run_path(str(folder / file))["Q"](L=2, a=1) == pytest.approx(4 / 3 + least**3 / 12, rel=1e-12)


@pytest.mark.parametrize(("file", "call"), [("out/rack.tex", r"\tanh"), ("rack.m", "tanh(a)"), ("page.html", '"tanh"')])
def test_the_other_languages_call_the_function(folder, file, call):
    assert call in (folder / file).read_text(encoding="utf-8")


def test_so_does_the_workbook(folder):
    cells = (cell for sheet in openpyxl.load_workbook(folder / "book.xlsx") for row in sheet.values for cell in row)
    assert any("TANH(" in str(cell) for cell in cells)


def test_a_function_that_latex_and_javascript_lack(folder):
    assert r"\mathrm{erf}" in (folder / "out/rack.tex").read_text(encoding="utf-8")
    assert "a page cannot hold" in (folder / "refusal.txt").read_text(encoding="utf-8")
    assert "R is left out: it needs the function erf" in (folder / "warning.txt").read_text(encoding="utf-8")


def test_a_module_gives_no_number_where_the_digits_of_a_float_cancel(folder):
    complement = runpy.run_path(str(folder / "out/rack.py"))["R"]
    assert complement(a=1) == pytest.approx(math.erfc(1), rel=1e-10)
    assert math.isnan(complement(a=6))


def test_nor_where_a_float_underflows(folder):
    tail = runpy.run_path(str(folder / "out/rack.py"))["tail"]
    assert tail(a=26.5) == pytest.approx(erfcx(26.5), rel=1e-10)
    assert [a for a in (27, 27.2, 28, 30) if not math.isnan(tail(a=a))] == []


def test_a_whole_value_at_zero_is_exact(folder):
    assert runpy.run_path(str(folder / "out/rack.py"))["rise"](a=0) == 0
