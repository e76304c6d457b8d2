"""n draws, demand and conditional means, against enumeration and against order statistics worked by hand."""

from fractions import Fraction
from itertools import product
from random import Random
from statistics import mean, pvariance

import pytest

import casegen
from tests.helpers import both_ways, formula_at, model, same

LINE = model("l c n p t s", {"x": "uniform(0, l)", "y": "uniform(0, l)"}, R="E(x)")
SLOTS = model("N n t a", {"i": "integers(2, N)", "j": "integers(1, 2)"}, R="E(i)")


@pytest.mark.parametrize(
    ("quantity", "formula"),
    [
        ("E(largest(n, x))", "l*n/(n + 1)"),  # the largest
        ("Var(smallest(n, x))", "l**2*n/((n + 1)**2*(n + 2))"),  # the smallest
        ("E(largest(n, x) - smallest(n, x))", "l*(n - 1)/(n + 1)"),  # both in a sum
        ("E(largest(n, max(x, y)))", "2*l*n/(2*n + 1)"),  # a time with a kink
        ("E(x*largest(n, x))", "l**2*n/(2*(n + 1))"),  # times one more draw
        ("E(max(largest(n, x), x))", "l*(n + 1)/(n + 2)"),  # in a kink with one more draw
        ("E(largest(n, x)*largest(n, y))", "(l*n/(n + 1))**2"),  # independent variables
        ("E(largest(2, x)*largest(3, x))", "l**2/2"),  # different counts
        ("E(smallest(n, -x))", "-l*n/(n + 1)"),  # a negative time
        ("E(largest(n, c))", "c"),  # nothing random
        ("P(2*largest(n, x) <= t)", "(t/(2*l))**n"),  # a CDF
        ("P(smallest(n, x) <= t)", "1 - (1 - t/l)**n"),  # a CDF from the tail
        ("quantile(largest(n, x), p)", "l*p**(1/n)"),  # a quantile
        ("pdf(largest(n, x), t)", "n*(t/l)**(n - 1)/l"),  # a density
        ("E(demand(max(x, y), s))", "1"),  # the demand adds up to 1
        ("E(x*demand(max(x, y), s))", "3*l*s/(5*s + 1)"),  # a weight that is not the time
        ("E(x^2*demand(x, s))", "l**2*s/(2*s + 1)"),  # a polynomial in the time
        ("Var(E(max(x, y) | x))", "l**2/45"),  # the variance of a conditional mean
        ("E(Var(x + y | x))", "l**2/12"),  # the mean of a conditional variance
        ("E((1 - P(x <= y | y))^3)", "1/4"),  # a power of a conditional probability
        ("Cov(x, max(x, y))", "l**2/24"),  # a covariance
    ],
)
def test_closed_forms(quantity, formula):
    assert same(formula_at(LINE.derive(quantity), l=2, c=1, n=3, p=0.5, t=1, s=0.5), formula)


@pytest.mark.parametrize("n", [1, 10, 1000, 10**6])
def test_any_number_of_draws(n):
    assert LINE.evaluate_exact("E(smallest(n, x))", l=1, n=n) == Fraction(1, n + 1)
    # The tail of x + y is 1 - t^2/2 up to 1, and beyond it (2 - t)^2/2.
    assert LINE.evaluate("E(largest(n, x + y)) + E(smallest(n, x + y))", l=1, n=n) == pytest.approx(2, rel=1e-13)


DRAWN = {
    "largest(n, i)": lambda draws: max(i for i, _ in draws),
    "smallest(n, 3 - 2*i)": lambda draws: min(3 - 2 * i for i, _ in draws),
    "abs(smallest(n, i) - 3)": lambda draws: abs(min(i for i, _ in draws) - 3),
    "largest(n, max(i, 3*j))": lambda draws: max(max(i, 3 * j) for i, j in draws),
    "smallest(n, i + j/2)": lambda draws: min(i + Fraction(j, 2) for i, j in draws),
    "distinct(n, i)": lambda draws: len({i for i, _ in draws}),
    "ceil(distinct(n, i)/2)": lambda draws: -(-len({i for i, _ in draws}) // 2),
}


@pytest.mark.parametrize("text", DRAWN)
@pytest.mark.parametrize(("N", "n"), [(2, 2), (4, 1), (5, 3)])
def test_discrete_draws_equal_enumeration(text, N, n):
    values = [Fraction(DRAWN[text](draws)) for draws in product(product(range(2, N + 1), (1, 2)), repeat=n)]
    expected = {"E({})": mean(values), "Var({})": pvariance(values), "P({} <= t)": mean(v <= 2.5 for v in values)}
    for operator, value in expected.items():
        quantity = operator.format(text)
        assert SLOTS.evaluate(quantity, N=N, n=n, t=2.5) == pytest.approx(float(value), abs=1e-12), quantity
        assert SLOTS.function(quantity)(**_used(quantity, N=N, n=n, t=2.5)) == pytest.approx(float(value), abs=1e-10)


def _used(quantity, **point):
    return {name: point[name] for name in SLOTS.derive(quantity).parameters}


def test_a_time_with_an_atom():
    # All n draws miss the aisle with the chance (1 - 1/A)^n.
    aisle = model("A n", {"i": "integers(1, A)", "y": "uniform(0, 1)"}, R="E(largest(n, if(i == 1, y, 0)))")
    assert both_ways(aisle, "R", A=2, n=2) == pytest.approx(1 / 2 * 1 / 2 + 1 / 4 * 2 / 3)
    assert both_ways(LINE, "E(max(largest(n, max(x, c)), y))", l=1, c=0.5, n=1) == pytest.approx(1 - 7 / 24)


@pytest.mark.parametrize("n", [0, 2.5])
def test_a_bad_number_of_draws(n):
    with pytest.raises(casegen.CasegenError, match="whole number from 1 up"):
        LINE.evaluate("E(largest(n, x))", l=1, n=n)


@pytest.mark.parametrize("seed", range(4))
def test_class_based_dual_cycles_equal_enumeration(seed):
    random = Random(seed)
    H, V, first = random.randint(2, 5), random.randint(1, 4), random.randint(0, 2)
    bounds = [first, first + random.randint(0, 3)]
    places = list(product(range(1, H + 1), range(1, V + 1)))
    shares = [0, *(mean(Fraction(max(place) <= b) for place in places) for b in bounds), 1]

    def demand(place):
        zone = sum(max(place) > b for b in bounds)
        return (shares[zone + 1] ** 0.5 - shares[zone] ** 0.5) / (shares[zone + 1] - shares[zone])

    cycles = [
        (max(p) + max(abs(p[0] - q[0]), abs(p[1] - q[1])) + max(q)) * demand(p) * demand(q)
        for p, q in product(places, repeat=2)
    ]
    indices = {"i": "integers(1, H)", "j": "integers(1, V)", "k": "integers(1, H)", "m": "integers(1, V)"}
    weights = "demand(max(i, j), 1/3, a, b)*demand(max(k, m), 1/3, a, b)"
    rack = model("H V a b", indices, R=f"E((max(i, j) + max(abs(i - k), abs(j - m)) + max(k, m))*{weights})")
    assert rack.evaluate("R", H=H, V=V, a=bounds[0], b=bounds[1]) == pytest.approx(mean(cycles), rel=1e-12)


def test_the_cdf_under_classes_is_closed():
    # Half of the places get the share sqrt(1/2) of the demand, evenly.
    cdf = both_ways(LINE, "E(if(x <= t, demand(x, s, c), 0))", l=2, c=1, s="1/3", t=0.5)
    assert cdf == pytest.approx(0.5**0.5 / 2)


def test_ranking_pairs_is_not_ranking_places():
    rack, point = casegen.load("unit-load-classes"), {"l": 1, "h": 1, "s": 0.139}
    assert round(rack.evaluate("turnover(DC, s)", **point), 4) == 1.0946
    assert round(rack.evaluate("EDC_turnover", **point), 4) == 1.0426
