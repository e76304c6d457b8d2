"""Against Zaerpour (2013), chapters 4 and 5."""

from fractions import Fraction

import pytest
import sympy

from tests.helpers import built_in, case_at, formula_at, same, substituted

TABLE_5_2 = (
    "A1 A2 A3 A4 B1 B2 B3 B4 C1 C2 C3 C4 D2 D3 D4 E2 E3 E4 F2 F3 F4 G3 G4 H4 I1 J1 K1 L1 L2 M1 M2 N2 O1 P1 P2 P3"
)


def test_single_level():
    single = built_in("live-cube-single")
    assert same(formula_at(single.derive("ET"), l=2, w=1), "(l + w)/2")
    for t, density in ((0.5, "t/(l*w)"), (1.5, "1/l"), (2.5, "(l + w - t)/(l*w)")):
        assert same(formula_at(single.derive("f"), l=2, w=1, t=t), density)
    zones = single.derive("V1", "ET1", "ET2")
    assert len(zones.cases) == 3
    assert same(case_at(zones, l=2, w=1, b=1.5).formulas["ET1"], "(3*b**2 - w**2)/(3*(2*b - w))")


def test_the_four_means():
    printed = {
        "A": "(h**3 + 12*h*l*w + 12*l*w*(l + w))/(24*l*w)",
        "B": "(4*h**3 + 6*h**2*(2*l - w) - w**3 + 4*h*(3*l**2 + 3*l*w + w**2))/(24*h*l)",
        "C": "-(h**4 + l**4 + 6*h**2*(l - w)**2 + w**4 - 4*h**3*(l + w) - 4*h*(l + w)**3)/(24*h*l*w)",
        "D": "(12*h**2 + 2*l**2 + 3*l*w + 2*w**2)/(12*h)",
    }
    cases = built_in("live-cube").derive("ET").cases
    assert [case.label for case in cases] == list(printed)
    assert all(same(case.formulas["ET"], printed[case.label]) for case in cases)
    assert [str(condition) for condition in cases[0].conditions] == ["h <= w", "w <= l"]


def test_the_fourteen_orderings():
    orderings = built_in("live-cube").critical_times("T").orderings
    assert " ".join(o.label for o in orderings) == "A1 A2 A3 A4 A5 B1 B2 B3 B4 B5 C1 C2 D1 D2"
    assert str(orderings[0].times) == "[0, w, l, 2*h, h + w, h + l, l + w, h + l + w]"  # equation 4.5


def test_the_sixteen_shapes_and_the_full_rack():
    cases = built_in("live-cube").derive("V").cases
    assert "".join(case.label for case in cases) == "ABCDEFGHIJKLMNOPQ"
    assert same(cases[0].formulas["V"], "7*t**3/48") and same(cases[-1].formulas["V"], "l*w*h")


def test_the_thirty_six_sub_cases():
    table = built_in("live-cube-two-class").derive("V1", "ET1", "ET2", "ET")
    assert " ".join(case.label for case in table.cases) == TABLE_5_2
    point = {"l": 5, "w": 3, "h": 2, "b": 6, "s": 1}
    case = case_at(table, **point)
    assert case.label == "M1"
    values = [substituted(case.formulas[name], point) for name in ("V1", "ET1", "ET2", "ET")]
    assert values == [sympy.Rational(value) for value in ("125/6", "2057/500", "1559/220", "226/45")]


@pytest.mark.parametrize(
    ("quantity", "h", "b", "value"),
    [
        ("ET1", 2, 0, 0),  # the inner zone is empty
        ("ET2", 2, 10, 10),  # the outer one is
        ("ET", 2, 0, "226/45"),  # one class is left: the outer
        ("ET", 2, 10, "226/45"),  # or the inner
        ("ET1", 0, 3, 2),  # a rack of no height
    ],
)
def test_an_empty_zone_or_a_flat_rack_gives_the_limit(quantity, h, b, value):
    two_class, point = built_in("live-cube-two-class"), {"l": 5, "w": 3, "h": h, "b": b, "s": 0.01}
    assert two_class.evaluate_exact(quantity, **point) == Fraction(value)
    assert two_class.function(quantity)(**point) == pytest.approx(float(Fraction(value)), rel=1e-12)
