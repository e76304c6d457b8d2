"""Values of formulas: exact where they can be, and otherwise within the error that they state."""

from fractions import Fraction
from random import Random

import mpmath
import pytest

from casegen._core.algebra.formula import build
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.algebra.values.evaluator import Value, value_at
from casegen._core.table.values import read_number

t, n, i, j, a = map(Ratio.symbol, "tnija")
HALF = Ratio.of(Fraction(1, 2))
mp = mpmath.mp.clone()
mp.dps = 150


def assert_encloses(value, truth, within):
    assert not value.exact
    assert abs(mp.mpf(value.number.numerator) / value.number.denominator - truth) <= float(value.error) <= within


@pytest.mark.parametrize("count", [1000, 10**6, 10**9])
def test_a_power_that_peaks_at_an_end(count):
    for cdf, truth in [(t, 1 / mp.mpf(count + 1)), (1 - t * t, mp.beta(0.5, count + 1) / 2)]:
        value = value_at(build("integral", build("pow", cdf, n), t, ZERO, ONE), {"n": Fraction(count)})
        assert_encloses(value, truth, 1e-13 * truth)


def test_a_small_whole_power_is_integrated_exactly():
    formula = build("integral", build("pow", 1 - t * t, n), t, ZERO, a)
    assert value_at(formula, {"n": Fraction(2), "a": Fraction(1)}) == Value(Fraction(8, 15), True)


@pytest.mark.parametrize("exponent", ["1/4", "-1/2", "139/1000"])
def test_an_infinite_slope_or_height_at_an_end(exponent):
    exponent = Fraction(exponent)
    for base in (t, 1 - t):
        value = value_at(build("integral", build("pow", base, n), t, ZERO, ONE), {"n": exponent})
        assert_encloses(value, mp.mpf(exponent.denominator) / (exponent.numerator + exponent.denominator), 1e-8)


def test_a_huge_exponent_costs_nothing_and_keeps_its_digits():
    value = value_at(build("pow", 1 - ONE / a, n), {"a": Fraction(10**6), "n": Fraction(10**6)})
    assert_encloses(value, (1 - 1 / mp.mpf(10**6)) ** 10**6, 1e-100)
    assert value_at(build("pow", HALF, n), {"n": Fraction(10**12)}).number == 0
    assert value_at(build("pow", a, n), {"a": Fraction(-1), "n": Fraction(10**12 + 1)}) == Value(Fraction(-1), True)


def test_sums_of_roots_and_of_high_powers_go_term_by_term():
    roots = build("sum", build("max", build("pow", i, HALF), j), i, ONE, a, j, ONE, a)
    truth = sum(max(mp.sqrt(p), q) for p in range(1, 13) for q in range(1, 13))
    assert_encloses(value_at(roots, {"a": Fraction(12)}), truth, 1e-100)
    powers = build("sum", build("pow", i / a, n), i, ONE, a)
    exact = sum(Fraction(k, 16) ** 1000 for k in range(1, 17))
    assert value_at(powers, {"a": Fraction(16), "n": Fraction(1000)}) == Value(exact, True)


def test_an_inner_range_may_use_the_outer_index():
    assert value_at(build("sum", i * j, i, ONE, a, j, ONE, i), {"a": Fraction(3)}) == Value(Fraction(25), True)


def test_a_rounded_constant_of_a_summand_counts_in_the_error():
    formula = build("sum", build("max", i * a, j), i, ONE, n, j, ONE, n)
    given = Value(Fraction(1414, 1000), False, Fraction(1, 1000))
    truth = sum(max(p * mp.sqrt(2), q) for p in range(1, 4) for q in range(1, 4))
    assert_encloses(value_at(formula, {"a": given, "n": Fraction(3)}), truth, 50)


def test_a_root_is_within_its_error():
    random = Random(0)
    for _ in range(20):
        level = Fraction(random.randrange(1, 999), 1001)
        value = value_at(build("root", t**3 - a, t, ZERO, ONE), {"a": level})
        assert_encloses(value, mp.cbrt(mp.mpf(level.numerator) / level.denominator), 1e-20)


@pytest.mark.parametrize("formula", [build("log", -a), build("log", a - 2), build("pow", -a, HALF), ONE / (a - 2)])
def test_no_real_value(formula):
    assert value_at(formula, {"a": Fraction(2)}) is None


def test_a_given_value_has_its_error():
    assert_encloses(read_number("log(0.8)/log(0.2)"), mp.log(mp.mpf(4) / 5) / mp.log(mp.mpf(1) / 5), 1e-100)


def test_a_given_value_may_use_the_whole_language():
    assert_encloses(read_number("pi/4"), mp.pi / 4, 1e-100)
    assert read_number("ceil(log(8)/log(2)) + binomial(5, 2) + move(8, 2, 1)") == Value(Fraction(19), True)
