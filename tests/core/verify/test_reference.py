"""The second algorithm alone, against values that were worked out without casegen."""

from fractions import Fraction

import mpmath
import pytest

import casegen
from casegen._base.errors import Undecided
from casegen._core.model.resolve import resolve_text
from casegen._core.verify.second_algorithm.reference import Reference

VARIABLES = {
    **dict.fromkeys("xu", "uniform(0, L)"),
    **dict.fromkeys("yv", "uniform(0, H)"),
    "z": "uniform(0, 1)",
    **dict.fromkeys(("i", "i2"), "integers(1, L)"),
    **dict.fromkeys(("j", "j2"), "integers(1, H)"),
    "k": "integers(1, i)",
    "m": "relaxed_integers(1, L)",
    "wait": "exponential(H)",
    "wait2": "exponential(L)",
    "peak": "triangular(0, H, L)",
    "q": "density(s*q^(s - 1), 0, 1)",
    "below": "uniform(0, x)",
    "lower": "uniform(0, below)",
    "deep": "density(2*deep/L^2, 0, L)",
    "across": "uniform(0, deep)",
    **{f"w{number}": "uniform(0, 1)" for number in range(10)},
}
TIMES = {
    "TB": "max(abs(x - u), abs(y - v))",
    "DC": "max(x, y) + TB + max(u, v)",
    "out": "max(move(x, 3, 0.5), move(y, 1, 0.5))",
    "between": "max(move(abs(x - u), 3, 0.5), move(abs(y - v), 1, 0.5))",
}
SPEC = casegen.Model(parameters="L H s", variables=VARIABLES, quantities=TIMES)._system.spec


def value(text, length=1, height=1):
    point = {"L": Fraction(str(length)), "H": Fraction(str(height)), "s": Fraction("0.139")}
    return Reference(SPEC, point).fraction(resolve_text(SPEC, text))


@pytest.mark.parametrize(
    ("text", "length", "height", "expected"),
    [
        # Machines that accelerate.
        ("E(2*out)", 60, 20, 35.2924444444444),
        ("E(2*out + between)", 60, 20, 48.9104640564374),
        ("E(2*move(x, 3, 1.5))", 4, 1, 4.35464843161454),
        ("E(2*move((i - 1)/2, 2, 2))", 12, 1, 4.52437739499033),
        # Slanted aisles.
        ("E(min(x + y, x*sqrt(1 + 0.6^2) + abs(y - 0.6*x)))", 50, 50, 42.7087274041234),
        ("E(if(y >= x*tan(0.7), y - x*tan(0.7) + x/cos(0.7), x - y/tan(0.7) + y/sin(0.7)))", 50, 40, 36.3211818067192),
        # A dual command with two classes.
        ("E(DC*demand(max(x, y), s, 0.4)*demand(max(u, v), s, 0.4))", 1, 0.7, 1.11022598466199),
        # The shortest of ten trips, and two tours of eight stops.
        ("E(smallest(10, TB))", 1, 0.8, 0.133935690603905),
        ("E(4*largest(8, i) + 9*(distinct(8, i) + 1) + 2.4*8)", 16, 1, 144.995072872192),
        ("E(20*largest(8, if(i == 1, y, 0)) + 6*(largest(8, i) - 1))", 10, 30, 241.549779353333),
    ],
)
def test_values_from_the_field(text, length, height, expected):
    assert float(value(text, length, height)) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "length", "height", "expected"),
    [
        # Whole numbers: kinks, a dependent range, and relaxed bounds.
        ("E(if(i > j, 6i + 2j - 13, if(j > i, 6j + 2i - 13, 8i - 11)))", 9, 6, "724/27"),
        ("E(max(abs(i - i2), 0*abs(j - j2)))", 40, 30, "1599/120"),
        ("E(k)", 5, 1, "2"),
        ("E(m^2)", 2.5, 1, "3.5"),
        # Exponential, triangular and written densities.
        ("Var(wait + wait2 + x)", 3, 2, "13.75"),
        ("E(wait^3)", 1, 2, "48"),
        ("Var(peak)", 3, 0, "1/2"),
        ("pdf(peak, 0)", 1, 0, "2"),
        ("E(q)", 1, 1, "139/1139"),
        # Ranges that depend on another variable.
        ("E(lower^2)", 3, 1, "1/3"),
        ("P(across <= 1/2)", 1, 1, "3/4"),
        ("quantile(across, 3/4)", 1, 1, "1/2"),
        # Several draws.
        ("Var(largest(3, x))", 1, 1, "3/80"),
        ("E(max(largest(3, x), x))", 1, 1, "4/5"),
        ("P(smallest(2, i) <= 1)", 3, 1, "5/9"),
        ("Var(distinct(2, i))", 3, 1, "2/9"),
        ("E(smallest(2, abs(i - i2) | i))", 2, 1, "1/4"),
        # Conditional means.
        ("E((1 - P(x <= z | z))^3)", 1, 1, "1/4"),
        ("Var(E(max(x, y) | x))", 1, 1, "1/45"),
        ("Var(E(x*y*z | x, y))", 1, 1, "7/576"),
        ("Var(E(i + j | i))", 3, 5, "2/3"),
        # Demand as a weight, which must agree with the policies.
        ("E(x*demand(x, s))", 1, 1, "278/1417"),
        ("E(max(x, y)*demand(max(x, y), s)) - turnover(max(x, y), s) + 1", 1, 0.7, "1"),
        ("E(i*demand(i, s)) - turnover(i, s) + 1", 9, 1, "1"),
        ("E(out*demand(out, s, 9, 15)) - classes(out, s, 9, 15) + 1", 60, 20, "1"),
        # Times that are not linear.
        ("P(move(x, 3, 2) <= 2)", 4, 1, "1/2"),
        ("pdf(move(x, 3, 2), 2)", 4, 1, "1/2"),
        ("P(move(x, 9, 4) + move(y, 9, 4) <= 1)", 1, 1, "1/6"),
        ("E(max(x + y, move(z, 9, 4)) + move(z, 9, 4))", 1, 1, "2/3 + 1 + 1/15"),
        ("E(move(x, 9, 4)*move(x, 9, 1))", 1, 1, "1"),
        ("P(x^2 <= 1/4)", 1, 1, "1/2"),
        # Too many variables for one polytope.
        (f"E(max({', '.join(f'w{number}' for number in range(10))}))", 1, 1, "10/11"),
        (f"P({' + '.join(f'w{number}' for number in range(10))} <= 1)", 1, 1, "1/3628800"),
    ],
)
def test_rational_values_to_twenty_digits(text, length, height, expected):
    assert abs(value(text, length, height) / sum(map(Fraction, expected.split(" + "))) - 1) < 1e-20


def test_a_kink_in_an_exponential_or_under_a_dependent_bound():
    assert float(value("E(max(wait, 1))")) == pytest.approx(1 + mpmath.exp(-1), rel=1e-15)
    assert float(value("P(below <= 1/2)")) == pytest.approx((1 + mpmath.log(2)) / 2, rel=1e-15)


@pytest.mark.parametrize(
    "text",
    [
        "E(hypot(x, y))",  # a smooth function of two variables
        "E(largest(3, x)*smallest(3, x))",  # two statistics of the same draws
        "E(smallest(3, TB | x, y))",  # draws from a common continuous start
        "E(floor(3*x))",  # a floor of a continuous variable
    ],
)
def test_what_is_out_of_reach_is_undecided(text):
    with pytest.raises(Undecided):
        value(text)
