"""Models to export, and designs with the values that casegen gives for them."""

import warnings
from functools import cache
from random import Random
from typing import NamedTuple

import pytest

import casegen
from casegen._core.table.table import points_in
from tests.helpers import built_in

MARKUP = '</script><!-- "\'\\ <r><b>bold</b></r> ]]> &amp; $x {0} %s\n%{ \x0b=1+1 """'
UNDEFINED, OUTSIDE = "undefined", "outside"


class Sample(NamedTuple):
    model: str
    design: dict[str, float]
    expected: dict[str, float | str]


@cache
def model_named(name):
    if name == "names":  # keywords, cells, built-in functions, and twins that differ by case
        return casegen.Model(
            title=MARKUP,
            source="=HYPERLINK(1)",
            parameters={"R": MARKUP, "r": "=1+1", "b1": "", "lambda": "<r>x</r>", "end": "", "α": "", "slack": ""},
            variables={"x": "uniform(0, R)", "y": "uniform(0, r)"},
            assume=["b1 <= R + r"],
            quantities={
                "T": "max(x, y)",
                "ET1": "E(T) + lambda*end",
                "et1": "P(x + y <= b1)",
                "round": "sqrt(α)*slack - R^2",
                "value": "-r^2",
            },
        )
    if name == "edges":
        return casegen.Model(
            parameters=["a", "b", "t", "n"],
            variables={"x": "uniform(0, a)", "i": "integers(1, n)"},
            quantities={
                "jump": "P(max(x, a + b) <= t)",
                "tail": "E(x | x > t)",
                "smooth": "exp(-a)*log(1 + b) + sin(t)*cos(a) + tan(b/9) + atan(a)*pi + (a/(a + 1))^n",
                "steps": "floor(t/a) + 10*ceil(t/b) + 100*binomial(n, 2)",
                "count": "P(i <= t/a)",
                "places": "E(max(i*b, x))",
            },
        )
    return built_in(name)


def _designs(name):
    if name == "names":
        sizes = [(5, 3, 2), (2, 7, 8), (0.1, 0.7, 0.8), (1, 1, 3)]
        return [{"R": R, "r": r, "b1": b1, "lambda": 2, "end": 3, "α": 2, "slack": 7} for R, r, b1 in sizes]
    if name == "edges":
        rows = [(0.1, 0.2, 0.3, 4), (0.1, 0.2, 0.29, 1), (3, 1, 2, 1000), (0.7, 0.1, 2.1, 3), (3, 1, 2, 2.5)]
        return [dict(zip("abtn", row, strict=True)) for row in rows]
    if name == "live-cube-two-class":
        # Walls that floats miss, empty zones, nearly empty ones, and what the assumptions forbid.
        rows = [(0.3, 0.2, 0.1, 0.6, 0.5), (0.2, 0.1, 0.15, 0.3, 1), (5, 3, 2, 0, 0.2), (5, 3, 2, 1e-4, 0.2)]
        rows += [(5, 3, 2, 9.9999, 0.2), (2, 1, 4, 8, 0.2), (5, 3, 2, 4, 0), (4, 4, 4, 4, 1), (90, 1, 1, 3, 0.1)]
        rows += [(3, 5, 2, 4, 0.2), (5, 3, 2, 11, 0.2), (5, 3, 2, 4, 2), (5, 3, -2, 4, 0.2)]
        return [*_in_each_case(name, "ET"), *(dict(zip("lwhbs", row, strict=True)) for row in rows)]
    # Each case of the crane's mean, a real crane, and one that just reaches its top speeds.
    rows = [(60, 20, 3, 1, 0.5, 0.5, 30), (0.9, 0.1, 0.3, 0.1, 0.1, 0.1, 5)]
    return [
        *_in_each_case(name, "ESC"),
        *(dict(zip(["L", "H", "vx", "vy", "ax", "ay", "t"], row, strict=True)) for row in rows),
    ]


def _in_each_case(name, quantity):
    model = model_named(name)
    table, parameters = model.derive(quantity), model.derive(QUANTITIES[name][0]).parameters
    points = (point for case in table.cases for point in points_in(case, parameters, 1, Random(1)))
    return [{key: float(f"{float(point[key]):.9g}") for key in parameters} for point in points]


QUANTITIES = {
    "live-cube-two-class": ["ET", "V1", "ET1", "ET2"],
    "unit-load-accel": ["FSC", "ESC"],
    "names": ["ET1", "et1", "round", "value"],
    "edges": ["jump", "tail", "smooth", "steps", "count", "places"],
}


def _expected(model, quantity, design):
    try:
        used = {name: design[name] for name in model.derive(quantity).parameters}
        return model.evaluate(quantity, **used)
    except casegen.CasegenError as error:
        return UNDEFINED if "undefined" in str(error) else OUTSIDE


@cache
def samples():
    return [
        Sample(name, design, {q: _expected(model_named(name), q, design) for q in quantities})
        for name, quantities in QUANTITIES.items()
        for design in _designs(name)
    ]


def exported(name, path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", casegen.CasegenWarning)
        model_named(name).export(path, *QUANTITIES[name], **options)
    return path


def close_to(expected, accuracy=1e-9):
    return pytest.approx(expected, rel=accuracy, abs=0)
