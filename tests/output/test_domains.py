"""Roots, powers, logarithms and binomials of any real numbers: each export is undefined where casegen is."""

import math
import runpy
from functools import cache

import pytest

import casegen
from tests.helpers import model
from tests.output.applications import SHOWN, calculator, in_octave, opened, recalculated
from tests.output.samples import UNDEFINED, close_to

QUANTITIES = {
    "odd_root": "E(x)*log(a)^(1/3)",  # Excel has a value for it
    "square_root": "sqrt(a - b - c)",  # floats make 0.3 - 0.1 - 0.2 negative
    "power": "(a - b)^c",
    "computed_power": "(b - 4)^(a/b)",  # floats make 0.3/0.1 less than 3
    "power_of_nothing": "(1 + log(a - 1/4))^c",  # no value to the power 0 is no value
    "logarithm": "log(a - b + 1/7)",
    "in_a_wall": "max((a - b)^(1/3), c)",  # MATLAB's max passes over NaN
    "unused": "if(a >= b, E(max(x, sqrt(a - b))), 7)",  # a wall with no value must not hide the case that holds
    "unused_step": "if(a > 1, E(x*log(a - 1)) + E(max(x, b)), E(min(x, c)))",
    "root_of_a_mean": "(E(y)*pi + 1)^(1/3)",
    "pairs": "binomial(a, 2)*E(x)",
    "root_of_pairs": "binomial(a, 2)^(1/3)",
    "all_but_a_few": "binomial(2000, 2000 - floor(c))",  # on the way, binomial(2000, 1000) would overflow
    "eighths": "binomial(a - b, 8)",
    "halves": "binomial(a - b, 1/2)",
    "choices": "binomial(a, c)",
    "signed_top": "binomial(a - b, c)",
    "signed_both": "binomial(a - b, c - 3)",
}
ROWS = [
    (0.5, 1, 0.2),
    (0.8, 3, 2),
    (0.3, 0.1, 0.2),
    (0.1, 0.1, 0),  # 0^0
    (2, 5, 3),  # negative and whole
    (2, 5, 0.5),  # a pole of the binomial
    (2, 5, 7),
    (0.5, 2, 1.5),  # a - c is a pole of the divisor
    (9, 2, 4),
    (7.5, 0.25, 3.2),
    (400.5, 3, 2.5),  # 400! is past the range of floats
]
DESIGNS = [dict(zip("abc", row, strict=True)) for row in ROWS]


@cache
def signed():
    return model(["a", "b", "c"], {"x": "uniform(0, 2)", "y": "uniform(-b, a)"}, **QUANTITIES)


def value(quantity, design):
    try:
        return signed().evaluate(quantity, **design)
    except casegen.CasegenError as error:
        assert "undefined" in str(error)
        return UNDEFINED


def compare(found, accuracy=1e-9):
    """`found` has the values by name at each design."""
    faults = []
    for design, values in zip(DESIGNS, found, strict=True):
        for quantity in QUANTITIES:
            got, wanted = values[quantity], value(quantity, design)
            got = UNDEFINED if isinstance(got, float) and math.isnan(got) else got
            if got != (wanted if wanted == UNDEFINED else close_to(wanted, accuracy)):
                faults.append((quantity, design, got, wanted))
    assert faults == []


@pytest.mark.parametrize(
    ("quantity", "row", "wanted"),
    [
        ("odd_root", (0.5, 1, 0.2), UNDEFINED),  # the cube root of a negative number
        ("pairs", (0.8, 3, 2), 0.8 * -0.2 / 2),  # a top that is not whole
        ("signed_top", (2, 5, 3), -3 * -4 * -5 / 6),  # a top that is negative and whole
        ("signed_top", (2, 5, 0.5), UNDEFINED),  # a pole of the binomial
        ("choices", (1, 0, 0.5), 4 / math.pi),  # 1/Gamma(3/2)^2
    ],
)
def test_values_worked_by_hand(quantity, row, wanted):
    found = value(quantity, dict(zip("abc", row, strict=True)))
    assert found == (wanted if wanted == UNDEFINED else close_to(wanted))


# The form that casegen chooses, and the short form.
@pytest.mark.parametrize("form", [None, "single"])
def test_python(form, tmp_path):
    signed().export(tmp_path / "signed.py", form=form)
    functions = runpy.run_path(tmp_path / "signed.py")
    compare([{name: functions[name](**design) for name in QUANTITIES} for design in DESIGNS])


def test_octave(tmp_path):
    signed().export(tmp_path / "signed.m")
    found = iter(in_octave([f"getfield(signed{row}, '{name}')" for row in ROWS for name in QUANTITIES], tmp_path))
    compare([{name: next(found) for name in QUANTITIES} for _ in ROWS])


def test_libreoffice(tmp_path):
    signed().export(path := tmp_path / "signed.xlsx", values=DESIGNS[0])
    sheets = recalculated([(path, design) for design in DESIGNS], tmp_path)
    compare(sheets)
    compare([calculator(path), *sheets[1:]])  # the values that are stored


def test_the_page(browser, tmp_path):
    signed().export(path := tmp_path / "signed.html")
    shown = [opened(browser, path, **design) for design in DESIGNS]
    compare(
        [{name: text if text == UNDEFINED else float(text) for name, text in page.items()} for page in shown], SHOWN
    )
