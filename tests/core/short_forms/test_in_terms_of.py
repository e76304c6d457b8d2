"""Tables in new names."""

import json
from fractions import Fraction
from itertools import product

import pytest
import sympy

import casegen
from tests.helpers import built_in, substituted

FIELD = ["T = max(l, h)", "b = min(l, h)/T"]


@pytest.mark.parametrize("form", ["cases", "single"])
@pytest.mark.parametrize(("quantity", "text"), [("EDC", "T*(4/3 + b**2/2 - b**3/30)"), ("ESC", "T*(1 + b**2/3)")])
def test_bozer_and_white_in_one_line(quantity, text, form):
    table = built_in("unit-load").derive(quantity, form=form, in_terms_of=FIELD)
    (found,) = json.loads(table.format("json"))["tables"]
    assert found["definitions"] == {"T": "max(l, h)", "b": "min(l, h)/T"}
    assert found["cases"] == [{"label": "A", "conditions": ["b <= 1"], "formulas": {quantity: text}}]


@pytest.mark.parametrize(
    ("name", "quantity", "names"),
    [
        ("unit-load", "EV_raised", FIELD),  # the field's names, with a further parameter
        ("unit-load", "FSC", FIELD),  # in a CDF
        ("unit-load", "EDC", FIELD[:1]),  # only one of them
        ("unit-load", "ESC", ["A = l*h", "r = h/l"]),  # solved by a root
        ("unit-load", "ESC", ["D = abs(l - h)", "S = l + h"]),  # a name with a kink
        ("live-cube", "ET", ["a = w/l", "c = h/l"]),  # ratios, with no scale
        ("live-cube", "ET", ["V = l*w*h"]),  # one name for three parameters
        ("shuttle-lift", "ESC_shuttle", ["tx = L/vx", "ramp = vx/ax"]),  # times in place of distances
    ],
)
def test_every_case_that_holds_gives_the_old_value(name, quantity, names):
    system = built_in(name)
    table = system.derive(quantity, in_terms_of=names)
    for row in product([1, 2, 5], repeat=len(table.parameters)):
        point = dict(zip(table.parameters, row, strict=True))
        if point.get("d", 0) > point.get("h", 0) or point.get("w", 0) > point.get("l", 0):
            continue
        expected = system.evaluate(quantity, **point)
        for key, step in table.definitions.items():
            point[key] = Fraction(str(substituted(step, point)))
        holding = [case for case in table.cases if all(substituted(test, point) for test in case.conditions)]
        assert holding
        assert [float(substituted(c.formulas[quantity], point)) for c in holding] == pytest.approx(
            [expected] * len(holding)
        )


def test_the_users_own_symbols_are_in_the_definitions():
    l, h = sympy.symbols("l h", positive=True)
    system = casegen.Model(parameters=[l, h], variables={"x": (0, l), "y": (0, h)}, quantities={"R": "E(max(x, y))"})
    assert system.derive("R", in_terms_of=FIELD).definitions["T"].free_symbols == {l, h}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max(l, h)", "write a new name and what it stands for"),
        ("l = 2*h", "'l' already has a meaning"),
        ("T = max(l, k)", "unknown name 'k'"),
        ("T = x + l", "nothing random"),
        ("T = 3", "a formula in the parameters"),
        ("T = EDC", "no mean"),
        ("D = l - h", "can be negative"),
    ],
)
def test_a_bad_name_is_refused(text, message):
    with pytest.raises(casegen.CasegenError, match=message):
        built_in("unit-load").derive("ESC", in_terms_of=text)
