from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import built_in, expression, substituted

CASE_A = "h^3/(24*l*w) + (h + l + w)/2"  # Zaerpour (2013), equation 4.7
LOW = ["h <= w"]


@pytest.mark.parametrize(
    "claim",
    [
        {"formula": CASE_A},  # as a model would write it
        {"latex": r"\frac{h^3 + 12hlw + 12lw(l+w)}{24lw}"},  # over one denominator
        # With a left side, spacing and an equation's number:
        {"latex": r"E[T] = \dfrac{h^{3}}{24\,l \cdot w} + \tfrac12\left(h + l + w\right). \quad (4.7)"},
        # In the paper's own notation:
        {
            "latex": r"\frac{H^3}{24 t'_l \rho} + \frac{H + t'_l + \rho}{2}",
            "notation": {"H": "h", "t'_l": "l", r"\rho": "w"},
        },
        {"latex": r"\frac{\min\{h;w\}^3}{24w\max(l,w)} + (h+l+w)/2"},  # with kinks that the region settles
    ],
)
def test_a_right_formula_is_confirmed(verdict, claim):
    assert verdict(when=LOW, **claim).verdict == "confirmed"


@pytest.mark.parametrize(
    ("quantity", "latex"),
    [
        ("1/(l*(w - h))", r"\frac{1}{l(w-h)}"),  # before a bracket, and no call of a function
        ("l^2*w*h", "l^{2}wh"),  # after a power
        ("12*h*l*w", "12hlw"),  # after a number
    ],
)
def test_adjacent_names_are_products(verdict, quantity, latex):
    assert verdict(quantity=quantity, latex=latex, when=["h < w"]).verdict == "confirmed"


def test_a_cases_block(verdict):
    block = r"\begin{cases} l/2 + \frac{h^2}{6l} & h \le l \\ h/2 + \frac{l^2}{%dh} & \text{otherwise} \end{cases}"
    assert verdict(model="unit-load", quantity="EV", latex=block % 6).verdict == "confirmed"
    assert verdict(model="unit-load", quantity="EV", latex=block % 3).diagnosis.startswith("in printed case 2")


@pytest.mark.parametrize(("quantity", "reading"), [("m^2/(6*b)", "m^2/(6*b)"), ("m^2*b/6", "m^2/6*b")])
def test_an_ambiguous_division_says_which_reading_holds(verdict, quantity, reading):
    found = verdict(model="miapp", quantity=quantity, latex="m^2/6b")
    assert found.verdict == "confirmed" and "ambiguous" in found.remark
    assert expression(found.remark.split("read with ")[1]) == expression(reading)


@pytest.mark.parametrize(
    ("formula", "when", "diagnosis"),
    [
        (f"-({CASE_A})", LOW, "opposite sign"),
        (f"3*({CASE_A})", LOW, "constant factor: it is 3 times"),
        (CASE_A.replace("24", "12"), LOW, "one term or coefficient off"),
        (f"{CASE_A} + h/10^40", LOW, "one term or coefficient off"),  # far too small for floats to see
        (CASE_A, ["w <= h <= l"], "the formula of another case: A"),
        (CASE_A, ["h <= w*(1 + 1/10^20)"], "right on only part of its region"),  # wrong only in a sliver
    ],
)
def test_a_refutation_has_a_true_witness_a_correction_and_a_diagnosis(verdict, formula, when, diagnosis):
    found = verdict(formula=formula, when=when)
    assert found.verdict == "refuted" and diagnosis in found.diagnosis
    truth = built_in("live-cube").evaluate_exact("ET", **found.witness)
    assert Fraction(found.derived) == truth == substituted(expression(found.correction), found.witness)
    assert Fraction(found.printed) == substituted(expression(formula), found.witness) != truth


def test_symbolic_exponents(verdict):
    """Yu and de Koster (2008), equation 9."""
    claim = {"model": "compact-3d", "quantity": "EU_turnover", "notation": {"k": "2*s/(1 + s)"}}
    assert verdict(formula="k*(2k + 1 + (tv/th)^(k + 1))/((k + 1)*(2k + 1))*th", **claim).verdict == "confirmed"
    assert verdict(formula="k*(2k + 1 + (tv/th)^(k + 2))/((k + 1)*(2k + 1))*th", **claim).verdict == "refuted"


def test_an_empty_region_confirms_nothing(verdict):
    assert verdict(formula="0", when=["l < w"]).verdict == "undecided"


@given(st.data())
def test_a_one_term_change_is_always_refuted(verdict, data):
    quantity = data.draw(st.sampled_from(["ET", "F", "VarT"]))
    case = data.draw(st.sampled_from(built_in("live-cube").derive(quantity).cases))
    terms = list(sympy.Add.make_args(sympy.expand(case.formulas[quantity])))
    claim = {"quantity": quantity, "when": [str(condition) for condition in case.conditions]}
    assert verdict(formula=str(sum(terms)), **claim).verdict == "confirmed"
    factor = data.draw(st.sampled_from([0, -1, 2, 1 + sympy.Rational(1, 10**30), sympy.Symbol("h")]))
    position = data.draw(st.integers(0, len(terms) - 1))
    terms[position] *= factor
    printer, key = data.draw(st.sampled_from([(str, "formula"), (sympy.latex, "latex")]))
    assert verdict(**{key: printer(sum(terms))}, **claim).verdict == "refuted"
