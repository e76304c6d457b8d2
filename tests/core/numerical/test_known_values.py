"""Every value lies within its stated error of the truth, and that error is as small as the manual says."""

from fractions import Fraction
from math import asinh, cos, e, exp, factorial, log, pi, sqrt
from random import Random

import mpmath
import pytest

from casegen._core.model.resolve import resolve_result
from tests.helpers import model

Z = 2 * 0.139 / 1.139


def assert_within(value, truth, tolerance, printed=2e-15):
    """`printed` allows for the rounding of the truth itself."""
    assert not value.exact
    assert abs(float(value.number) - truth) <= value.error + printed * abs(truth)
    assert value.error <= tolerance * max(abs(truth), 1e-3)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        # Poles that have an integral: at an end, along a line, and in a corner.
        ("E(1/sqrt(x))", 2),
        ("E(1/sqrt(1 - x))", 2),
        ("E(log(x))", -1),
        ("E(log(abs(x - y)))", -1.5),
        ("E(x^(-0.99))", 100),
        ("E(1/hypot(x, y))", 2 * asinh(1)),
        ("E(1/hypot(1 - x, 1 - y))", 2 * asinh(1)),
        # Many jumps.
        ("E(floor(1000*x))", 499.5),
        ("E(floor(10*x + 10*y))", 9.5),
        # Peaks that are narrower than the gaps between the nodes.
        ("E((1 - x)^1000000)", 1 / 1000001),
        ("E(exp(-100000000*(x - 0.3)^2))", sqrt(pi) / 1e4),
        # Many waves.
        ("E(sin(100*x))", (1 - cos(100)) / 100),
        # A kink that is not written as one, under a root that rounding may make negative.
        ("E(sqrt(x^2 - 2*x*y + y^2))", 1 / 3),
        # Tiny events, and one with a curved edge.
        ("P(hypot(x - 0.3, y - 0.4) <= 0.001)", pi / 1e6),
        ("P(abs(x - y) + abs(x + y - 0.7) <= 0.001)", 1e-6),
        ("P(x*y <= 0.3)", 0.3 - 0.3 * log(0.3)),
        # A root that is real only under the condition.
        ("E(sqrt(x - 0.5) | x > 0.5)", sqrt(2) / 3),
        # A variance.
        ("Var(sqrt(x))", 1 / 18),
        # An exponential variable: mass far out in the tail, and a kink.
        ("E(exp(0.49*p))", 50),
        ("E(p^10)", 2**10 * factorial(10)),
        ("E(max(p, 1))", 1 + 2 * exp(-0.5)),
        # The other kinds of variable: densities, a range that depends on another, and whole numbers.
        ("E(g)", (e - 2) / (e - 1)),
        ("E(sqrt(m))", 1 / 6),
        ("E(sqrt(below))", 4 / 9),
        ("E(sqrt(tri))", 8 / 15),
        ("E(sqrt(i + x))", (17**1.5 - 1) / 24),
        ("E(sqrt(k))", sum(sqrt(k) / i for i in range(1, 17) for k in range(1, i + 1)) / 16),
        # More than two variables, which an exact law or independent factors bring down to two.
        ("E(sqrt(x + y + z))", 8 / 105 * (3**3.5 - 3 * 2**3.5 + 3)),
        ("E(1/(x + y + z))", 4.5 * log(3) - 6 * log(2)),
        ("E(hypot(x, y)*sqrt(z) + log(u*v))", 2 * (sqrt(2) + asinh(1)) / 9 - 2),
        # Quantiles: of a fitted law, an unbounded one, a discrete one, and the largest of some draws.
        ("quantile(hypot(x, y), 0.5)", sqrt(2 / pi)),
        ("quantile(p, 0.5)", 2 * log(2)),
        ("quantile(sqrt(i), 0.5)", sqrt(8)),
        ("quantile(largest(3, hypot(x, y)), 0.125)", sqrt(2 / pi)),
        # A discrete time of a continuous variable.
        ("E(distinct(2, floor(4*x))^2)", 3.25),
        # Densities, in one variable and in two.
        ("pdf(x^2, 0.25)", 1),
        ("pdf(hypot(x, y), 0.5)", pi / 4),
        # Storage by demand.
        ("turnover(max(x, y), 0.139)", 2 * Z / (2 * Z + 1)),
        ("turnover(sqrt(i), 1/3)", sum(sqrt(i) * (sqrt(i) - sqrt(i - 1)) / 4 for i in range(1, 17))),
        ("classes(sqrt(x), 1/3, 1/2)", (1 / 3 + 7 / 9) / 2),
        ("E(y*demand(max(x, y), 0.139))", 1.5 * Z / (2 * Z + 1)),
        # Order statistics: of very many draws, and two of them together.
        ("E(largest(1000, p))", 2 * sum(1 / k for k in range(1, 1001))),
        ("E(smallest(1000000, x^2))", 2 / 1000001 / 1000002),
        ("E(smallest(1000, abs(x - y)))", 1 / 2001),
        ("Var(largest(12, x) - smallest(12, x))", 22 / (13**2 * 14)),
        # A mean inside a mean.
        ("E(sqrt(E(x*y | x)))", sqrt(2) / 3),
        ("E(E(sqrt(x*y) | x)^2)", 2 / 9),
        ("E((1 - P(x <= z | z))^2.5)", 1 / 3.5),
        ("E(abs(sqrt(x) - E(sqrt(x))))", 16 / 81),
    ],
)
def test_ten_digits_in_two_dimensions(numerically, text, truth):
    assert_within(numerically(text), truth, 1e-10)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("E(hypot(x - u, y - v, z - w))", 0.661707182267176),  # Robbins's constant
        ("E(max(x*y, x*z, x*u)/sqrt(x))", 0.5),  # a pole on a face
        ("E(max(x*m, y*m, z*m)*exp(p/5 - x + x))", 0.75 / 11 / 0.6),  # a density with a pole, and an unbounded variable
        ("E(largest(3, x)*largest(3, x + y))", 439 / 420),  # two different times of the same draws
        (
            "quantile(x*y*z, 0.5)",  # a law with too many variables to be fitted
            float(mpmath.findroot(lambda t: t * (1 - mpmath.log(t) + mpmath.log(t) ** 2 / 2) - 0.5, 0.07)),
        ),
    ],
)
def test_four_digits_above_that(numerically, text, truth):
    value = numerically(text)
    assert_within(value, truth, 1e-4 / min(truth, 1))


def test_the_joint_law_of_discrete_draws_equals_enumeration(numerically):
    draws = [(a, b, c) for a in range(1, 6) for b in range(1, 6) for c in range(1, 6)]
    for text, of in [
        ("sqrt(largest(3, i)*smallest(3, i))", lambda d: sqrt(max(d) * min(d))),
        ("sqrt(largest(3, i)*distinct(3, i))", lambda d: sqrt(max(d) * len(set(d)))),
        ("distinct(3, i)/smallest(3, i)", lambda d: len(set(d)) / min(d)),
        ("largest(3, i)^distinct(3, i)/smallest(3, i)", lambda d: max(d) ** len(set(d)) / min(d)),
    ]:
        assert_within(numerically(f"E({text})", {"i": "integers(1, 5)"}), sum(map(of, draws)) / 125, 1e-12)


def test_the_nearest_of_some_places_to_one_start_equals_enumeration(numerically):
    places = range(1, 8)
    truth = sum(min(abs(i - j), abs(i - k)) ** 2 * i for i in places for j in places for k in places) / 7**3
    assert_within(
        numerically("E(i*smallest(2, abs(i - j) | i)^2)", dict.fromkeys("ij", "integers(1, 7)")), truth, 1e-12
    )


def test_random_kinked_integrands_agree_with_the_engine(numerically):
    random = Random(1)

    def linear():
        return " + ".join(f"({random.randint(-9, 9)}/7){factor}" for factor in ("*x", "*y", ""))

    def kinked(depth):
        if not depth:
            return linear()
        form = random.choice(["max({}, {})", "min({}, {})", "abs({}) - ({})", f"if({linear()} <= 0, {{}}, {{}})"])
        return form.format(kinked(depth - 1), kinked(depth - 1))

    variables = {"x": "uniform(-1, 2)", "y": "uniform(1, 3)"}
    for _ in range(6):
        text = f"E(x*({kinked(2)}) + if({kinked(1)} < 0.1, 1, 0))"
        system = model([], variables, Q=text)._system
        truth = system.engine.evaluate(resolve_result(system.spec, "Q"), {}).number
        for rough, tolerance in ((False, 1e-11), (True, 1e-5)):
            value = numerically(text, variables, rough)
            assert abs(value.number - truth) <= value.error <= tolerance * (1 + abs(truth)), text


def test_the_error_of_sampling_covers_the_truth(numerically):
    """Forty rough estimates in three to five dimensions. Each misses with a chance below 0.001."""
    random = Random(2)
    for _ in range(20):
        names, rate = "xyzuv"[: random.randint(3, 5)], Fraction(random.randint(5, 95), 100)
        product, depth = "*".join(names), -log(rate / 10)
        chance = float(rate / 10) * sum(depth**k / factorial(k) for k in range(len(names)))
        assert_within(numerically(f"P({product} <= {rate}/10)", rough=True), chance, 0.2)
        series = sum(float(rate) ** k / factorial(k) / (k + 1) ** len(names) for k in range(30))
        assert_within(numerically(f"E(exp({rate}*{product}))", rough=True), series, 1e-3)


def test_a_sampled_density(numerically):
    assert_within(numerically("pdf(x*y*z, 0.2)"), log(0.2) ** 2 / 2, 1e-2)
    for place in (0.02, 0.2, 0.7):
        rough = numerically(f"pdf(x*y*z, {place})", rough=True)
        assert abs(float(rough.number) - log(place) ** 2 / 2) <= rough.error < rough.number


def test_a_pole_at_the_start_of_a_distant_range(numerically):
    assert_within(numerically("E(1/sqrt(x - 1e6))", {"x": "uniform(1e6, 1e6 + 1)"}), 2, 1e-10)


@pytest.mark.parametrize(
    "form",
    [
        # Jumps inside a condition.
        "if(if({0}*{1} - 0.85*{0} <= 0.84, floor(3*{0} + 2*{1}^2)/5, 0.3) <= 0.33, min({0}*{1} + 0.88*{0}, 0.5), 0.3)",
        # Kinks that cross.
        "abs(0.75 - 0.6*{0} - hypot({0} - 0.94, {1} - 0.3))*max(exp(-{0}*{1}), exp({0}*{1}/10))",
    ],
)
def test_curved_kinks_give_the_same_in_either_order(numerically, form):
    first, second = (numerically(f"E({form.format(*order)})") for order in ("xy", "yx"))
    assert abs(first.number - second.number) <= first.error + second.error < 1e-10


def test_a_value_is_repeatable(numerically):
    text = "E(sin(x*y + z*x*u))"
    assert numerically(text, rough=True) == numerically(text, rough=True)


SQUARE = {**dict.fromkeys("xu", "uniform(0, 1)"), **dict.fromkeys("yv", "uniform(0, 1)"), "p": "exponential(2)"}
CYCLE = {"TB": "max(abs(x - u), abs(y - v))", "DC": "max(x, y) + TB + max(u, v)"}


def rack(length, height):
    return {**dict.fromkeys("xu", f"uniform(0, {length})"), **dict.fromkeys("yv", f"uniform(0, {height})")}


@pytest.mark.parametrize(
    ("text", "variables", "truth", "tolerance"),
    [
        # The straight distance between two places.
        ("E(hypot(x - u, y - v))", rack(40, 30), 18.3459191689642, 1e-12),
        # A cycle that overlaps an exponential time.
        ("E(max(DC, p))", SQUARE, 2.63180941981631, 1e-12),
        # The shorter way round a carousel to all of its picks.
        ("E(min(largest(12, x), 1 - smallest(12, x)))", SQUARE, 23 / 26, 1e-12),
        # These have closed forms too. First, machines that accelerate.
        ("E(2*max(move(x, 3, 0.5), move(y, 1, 0.5)))", rack(60, 20), 35.2924444444444, 1e-12),
        (
            "E(max(move(abs(x - u), 3, 0.5), move(abs(y - v), 1, 0.5)) + 2*max(move(x, 3, 0.5), move(y, 1, 0.5)))",
            rack(60, 20),
            48.9104640564374,
            1e-12,
        ),
        ("E(2*move(x, 3, 1.5))", rack(4, 1), 4.35464843161454, 1e-12),
        ("E(2*move((x - 1)/2, 2, 2))", {**SQUARE, "x": "integers(1, 12)"}, 4.52437739499033, 1e-12),
        # Slanted aisles.
        ("E(min(x + y, x*sqrt(1.36) + abs(y - 0.6*x)))", rack(50, 50), 42.7087274041234, 1e-12),
        (
            "E(if(y >= x*tan(0.7), y - x*tan(0.7) + x/cos(0.7), x - y/tan(0.7) + y/sin(0.7)))",
            rack(50, 40),
            36.3211818067192,
            1e-12,
        ),
        # The shortest of ten trips between two places.
        ("E(smallest(10, TB))", rack(1, 0.8), 0.133935690603905, 1e-12),
        (
            "E(4*largest(8, x) + 9*(distinct(8, x) + 1) + 2.4*8)",  # the highest stop, and the number of stops
            {**SQUARE, "x": "integers(1, 16)"},
            144.995072872192,
            1e-12,
        ),
        (
            "E(20*largest(8, if(x == 1, y, 0)) + 6*(largest(8, x) - 1))",  # draws of a time with an atom
            {**rack(1, 30), "x": "integers(1, 10)"},
            241.549779353333,
            1e-10,
        ),
    ],
)
def test_models_from_the_field(numerically, text, variables, truth, tolerance):
    assert_within(numerically(text, variables, **CYCLE), truth, tolerance, printed=5e-15)


@pytest.mark.parametrize(
    ("text", "variables", "truth"),
    [
        # Between two places under full turnover.
        ("E(TB*demand(max(x, y), 0.139)*demand(max(u, v), 0.139))", SQUARE, 0.386544455504986),
        # The nearest of ten places to one start.
        ("E(smallest(10, TB | x, y))", rack(1, 0.8), 0.138935524321262),
        # A dual command with two classes.
        ("E(DC*demand(max(x, y), 0.139, 0.4)*demand(max(u, v), 0.139, 0.4))", rack(1, 0.7), 1.11022598466199),
    ],
)
def test_sampled_models_from_the_field_roughly(numerically, text, variables, truth):
    assert_within(numerically(text, variables, rough=True, **CYCLE), truth, 1e-2)
