"""Sums over integers in closed form, against plain enumeration."""

from fractions import Fraction
from itertools import product
from random import Random

import pytest
import sympy

import casegen
from casegen._core.algebra.values.evaluator import value_at
from casegen._core.engine.engine import Engine
from casegen._core.model.resolve import resolve_result
from tests.helpers import formula_at, model, same, substituted

RACK = {name + copy: f"integers(1, {size})" for name, size in zip("ijk", "HVW", strict=True) for copy in ("", "2")}
SIZES = ["H", "V", "W", "t", "th", "tv"]


def rack(quantity, variables=RACK, assume=()):
    return model(SIZES, variables, assume, Q=quantity)


def has_sum(table):
    return any(case.formulas["Q"].has(sympy.Sum) for case in table.cases)


def values_at(derivation, point):
    """The value of every case that owns the point. On a wall that is not strict, there are several."""

    def holds(wall):
        margin = value_at(wall, point).number
        return margin > 0 or (margin == 0 and wall not in derivation.open_walls)

    owners = (value for region, (value,) in derivation.cells if all(map(holds, region.inequalities())))
    return {value_at(value, point).number for value in owners}


def enumerated(text, variables, point):
    """By Python's own reading of the text."""
    names = {**point, "iff": lambda test, a, b: a if test else b, "integers": lambda a, b: range(int(a), int(b) + 1)}
    code = compile(text.replace("if(", "iff("), "", "eval")
    used = [name for name in variables if name in code.co_names]
    outcomes = list(product(*(eval(variables[name], names) for name in used)))
    return Fraction(
        sum(eval(code, names, dict(zip(used, outcome, strict=True))) for outcome in outcomes), len(outcomes)
    )


def derived(text, variables):
    is_condition = "if(" not in text and any(sign in text for sign in "<=>")
    spec = rack(f"P({text})" if is_condition else f"E({text})", variables)._system.spec
    return Engine(spec).derive(resolve_result(spec, "Q"))


def require_equal_to_enumeration(text, variables, points):
    derivation = derived(text, variables)
    for point in points:
        point = {name: Fraction(value) for name, value in point.items()}
        assert values_at(derivation, point) == {enumerated(text, variables, point)}, (text, variables, point)
    return derivation


def small_racks(most=4, thresholds=(0,)):
    sizes = range(1, most + 1)
    return [
        {"H": H, "V": V, "W": W, "t": t, "th": 2, "tv": 3} for H, V, W, t in product(sizes, sizes, sizes, thresholds)
    ]


def test_the_discrete_rack_has_two_cases_that_meet_at_a_square():
    table = rack("E(max(i, j))").derive("Q")
    assert sorted(str(sorted(map(str, case.conditions))) for case in table.cases) == [
        "['1 <= H', 'H <= V']",
        "['1 <= V', 'V <= H']",
    ]
    assert same(formula_at(table, H=9, V=6), "(H + 1)/2 + (V**2 - 1)/(6*H)")


def test_puzzle_storage_has_no_sliver_between_its_two_cases():
    puzzle = rack("E(if(i > j, 6i + 2j - 13, if(j > i, 6j + 2i - 13, 8i - 11)))")
    table = puzzle.derive("Q")
    assert len(table.cases) == 2
    assert formula_at(table, H=9, V=6).subs({"H": 9, "V": 6}) == sympy.Rational(724, 27)


@pytest.mark.parametrize(
    ("text", "cases"),
    [
        ("max(abs(i - i2), abs(j - j2))", 2),  # differences of indices
        ("max(i + j, k) + k", 5),  # a sum inside a kink
        ("max(i - 1 + j - 1, k - 1)**2", 5),  # shifted indices, squared
        ("if(i == j, i, 0)", 2),  # an equation
        ("i != j", 2),  # its opposite
        ("i + j <= H", 2),  # a size as the threshold
        ("max(i, j) < V", 2),  # a strict threshold
        ("if(max(i, V) == H, j, 0)", 3),  # an equation that may hold of sizes alone
        ("max(i*th, j*th)", 2),  # one slot time for both
        ("min(i, H + 1 - i)", 1),  # an index against its mirror image
        ("max(2*i, 3*j)", 2),  # slopes that need even and odd apart
        ("max(abs(i + j - k), abs(i - j))", 4),  # nested kinks in three indices
        ("(max(i, j) + max(abs(i - i2), abs(j - j2)) + max(i2, j2))**2", 4),  # a dual cycle, squared
    ],
)
def test_every_whole_size_has_an_owner_with_the_right_value(text, cases):
    derivation = require_equal_to_enumeration(text, RACK, small_racks())
    assert len(derivation.cells) == cases
    assert "sum" not in repr(derivation.cells)


@pytest.mark.parametrize(
    "text",
    [
        "max(i, j) <= t",  # a weak threshold
        "abs(i - j) < t",  # a strict one
        "max(i + j, k) + k <= t",  # three indices
        "max(i, j) == t",  # an equation
        "if(2*max(i, j) - 1 >= t, i*t, 0)",  # a multiple of the time, and t in the value
        "max(i, 2) <= t",  # a constant in the kink
        "min(abs(i - j), 1) <= 2*t - H",  # a size in the threshold
        "max(abs(i - j), 1) < t + 1/2",  # a fraction in the threshold
        "i <= V",  # a size that bounds another index
        "max(i, j, t)",  # the threshold inside a max
        "abs(i - t)",  # inside an abs
    ],
)
def test_a_threshold_need_not_be_whole(text):
    points = small_racks(3, [Fraction(n, 2) for n in range(15)])[::2]
    if "V" in text:  # V bounds no range of this quantity
        points = [{**point, "V": point["t"]} for point in points]
    assert "sum" not in repr(require_equal_to_enumeration(text, RACK, points).cells)


def random_time(random, depth, leaves):
    if not depth:
        terms = random.sample(leaves, random.choice([1, 1, 2]))
        return "(" + "".join(random.choice("++-") + term for term in terms) + f" + {random.choice([0, 0, 1, 2, 3])})"
    a, b, c, d = (random_time(random, random.randrange(depth), leaves) for _ in range(4))
    sign = random.choice(["<", "<=", "==", "!=", ">", ">="])
    return random.choice([f"max({a}, {b})", f"min({a}, {b})", f"abs({a} - {b})", f"if({a} {sign} {b}, {c}, {d})"])


def random_model(random):
    ranges = ["integers(1, {})", "integers(0, {} - 1)", "integers(-1, {})", "integers(H, H + {} - 1)"]
    variables = {name: random.choice(ranges).format(random.choice("HVW")) for name in "ijk"}
    leaves = random.choice(["ij", "ijk", "iijjt", "iijjkH"])
    return random_time(random, 2, leaves) + random.choice(["", "*i", " + max(i, j)"]), variables


@pytest.mark.parametrize("seed", range(40))
def test_random_models_equal_enumeration(seed):
    random = Random(seed)
    text, variables = random_model(random)
    points = [
        {"t": Fraction(random.randint(0, 16), 2)} | {size: random.choice([1, 1, 2, 3, 4, 7]) for size in "HVW"}
        for _ in range(40)
    ]
    require_equal_to_enumeration(text, variables, points)


def test_a_bound_such_as_half_the_racks_is_the_whole_unit():
    variables = {"i": "integers(1, H)", "j": "integers(1, V)", "k": "integers(1, W/2)"}
    points = [{**point, "W": 2 * point["W"]} for point in small_racks()]
    derivation = require_equal_to_enumeration("max(i + k, j)", variables, points)
    assert "sum" not in repr(derivation.cells) and "@" not in repr(derivation.cells)


@pytest.mark.parametrize("height", ["V", "t"])
def test_mixed_discrete_and_continuous(height):
    """For one i, the mean of max(i, y) is i if h <= i, and otherwise (h^2 + i^2)/(2h)."""
    derivation = derived("max(i + j, y)", {**RACK, "y": f"uniform(0, {height})"})
    assert "sum" not in repr(derivation.cells)
    for point in small_racks(4, [Fraction(1, 3), 2, Fraction(7, 2), 9]):
        h = Fraction(point[height])
        sums = [i + j for i in range(1, point["H"] + 1) for j in range(1, point["V"] + 1)]
        expected = Fraction(sum(n if h <= n else (h * h + n * n) / (2 * h) for n in sums), len(sums))
        assert values_at(derivation, {name: Fraction(value) for name, value in point.items()}) == {expected}


@pytest.mark.parametrize(
    ("text", "indices"),
    [
        ("max(i*th, j*tv)", 2),  # two slot times
        ("max(5*i, 7*j)", 2),  # numbers as slot times
        ("max(abs(i - i2)*th, abs(j - j2)*tv)", 2),  # each difference becomes one index
        ("max((i + k)*th, j*tv)", 2),  # so does a sum
        ("max(i*th, j*tv)*max(j, k)", 2),  # an index that meets no slot time
    ],
)
def test_with_slot_times_the_inner_sums_close(text, indices):
    require_equal_to_enumeration(text, RACK, small_racks(3))
    (case,) = rack(f"E({text})").derive("Q").cases
    assert [len(total.limits) for total in case.formulas["Q"].atoms(sympy.Sum)] == [indices]


def test_a_huge_rack_costs_no_more_than_a_small_one():
    n = 10**9
    mean = rack("E(max(abs(i - i2), abs(j - j2)))").evaluate_exact("Q", H=n, V=n)
    # P(|i - i2| > d) = (n - d)(n - d - 1)/n^2, and the mean is the sum over d of 2q - q^2.
    m = sympy.Symbol("m")
    q = m * (m - 1) / sympy.Integer(n) ** 2
    assert mean == sympy.summation(2 * q - q**2, (m, 1, n))


@pytest.mark.parametrize(
    ("quantity", "empty", "possible", "value"),
    [
        ("E(i | i > j)", {"H": 1, "V": 3}, {"H": 2, "V": 3}, 2),  # empty at one size
        ("E(i | max(i, j) <= t)", {"H": 3, "V": 4, "t": "1/2"}, {"H": 3, "V": 4, "t": 1}, 1),  # below a weak threshold
        ("E(i | i > t)", {"H": 3, "t": "7/2"}, {"H": 3, "t": "5/2"}, 3),  # past the last slot
        ("E(i | i < t)", {"H": 3, "t": 1}, {"H": 3, "t": "3/2"}, 1),  # at a strict threshold
    ],
)
def test_the_mean_given_an_empty_event_is_undefined(quantity, empty, possible, value):
    table = rack(quantity).derive("Q")
    assert formula_at(table, **empty) is None
    assert substituted(formula_at(table, **possible), possible) == value
    with pytest.raises(casegen.CasegenError, match="undefined"):
        rack(quantity).evaluate("Q", **empty)


@pytest.mark.parametrize(
    "quantity", ["E(max(i + j, k) + k)", "P(abs(i - j) <= t)", "E(min(i, H + 1 - i))", "E(i | max(i, j) <= t)"]
)
def test_closed_sums_verify(quantity):
    assert rack(quantity).verify("Q").passed
