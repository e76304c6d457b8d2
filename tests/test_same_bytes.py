"""Another processor changes the last bits of floats, and the time that things take. The text must stay."""

import time
from itertools import count
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.optimize
from matplotlib.figure import Figure

import casegen
from casegen._assign import picks
from casegen._base import limits
from casegen._core.numerical.quadrature.panels import Panels
from casegen._core.sampler.evaluator import Arrays
from casegen._core.verify.points.chart import Chart
from casegen._optimize.by_cases.gradients import Differentiable
from casegen._output.figures.style import rendered
from tests.helpers import built_in, model

LAST_BITS = 4e-16


@pytest.fixture
def texts(monkeypatch):
    """The different texts that some work gives, as it is and with the last bits of its floats disturbed."""
    random, disturbance = Random(0), SimpleNamespace(size=0)

    def shaken(numbers):
        noise = np.random.default_rng(random.getrandbits(32)).uniform(-1, 1, np.shape(numbers))
        return numbers * (1 + disturbance.size * noise)

    def shake(owner, name):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *args, **options: shaken(original(*args, **options)))

    def minimize(function, start, real=scipy.optimize.minimize, **options):
        return real(lambda x: shaken(function(x)), shaken(start), **options)

    def run(work, also=()):
        for owner, name in ((Differentiable, "value"), (Differentiable, "gradient"), *also):
            shake(owner, name)
        monkeypatch.setattr(scipy.optimize, "minimize", minimize)
        found = set()
        for disturbance.size in (0, LAST_BITS, LAST_BITS):
            found.add(work())
        return found

    return run


def cost(parameters, formula):
    return model(parameters, {"x": "uniform(0, 2)"}, cost=f"E(x) + {formula}")


def checked(tmp_path, claim):
    path = tmp_path / "claims.toml"
    path.write_text(f"[[claim]]\n{claim}", encoding="utf-8")
    return casegen.check(path, model="live-cube")


@pytest.mark.parametrize(
    ("parameters", "formula", "constraints", "expected"),
    [
        ("a", "a + exp(2 - a/3)", [], {"a": 6 - 3 * np.log(3)}),  # isolated
        ("a", "10^13 + a + exp(2 - a/3)", [], {"a": 6 - 3 * np.log(3)}),  # a large constant does not make it flat
        ("a b", "sqrt(1 + (a + b - 3)^2)", ["a*b = 1"], {"a": 1.5 + 1.25**0.5, "b": 1.5 - 1.25**0.5}),  # mirrors
        ("a b", "sqrt(a + b)", ["a + b >= 3"], {"a": 0, "b": 3}),  # flat along a wall, as far as zero
        ("a b", "log(1 + (a*b - 10)^2)", ["a >= 1/3", "b >= 1/2"], {"a": 1 / 3, "b": 30}),  # flat from wall to wall
        ("a b", "sqrt(a/b) + 4*sqrt(b/a)", [], {"a": 1, "b": 1 / 4}),  # only the ratio matters
        ("a", "(a^2 - 2)^4*exp(a)", [], {"a": 1.414}),  # so flat that four digits tie with the root of 2
        ("a b", "ceil(3*a)/2 + 4/a + (b^2 - 2)^2", [], {"a": 5 / 3, "b": 1.414214}),  # by values: the foot of a step
    ],
)
def test_an_optimum(texts, parameters, formula, constraints, expected):
    def best():
        return cost(parameters, formula).optimize("cost", parameters, constraints)

    assert best().at == pytest.approx(expected, rel=1e-14)
    assert len(texts(lambda: best().format("json"))) == 1


def test_the_best_of_each_case(texts):
    """Some cases have their best on a wall, and in one the first zone is the whole rack, so that b has no effect."""
    zoned, rack = built_in("live-cube-two-class"), {"h": 2, "s": 0.139}
    assert len(texts(lambda: zoned.optimize("ET", "l,w,b", "l*w = 15", rack).format("json"))) == 1


def test_an_optimum_with_an_integral(texts):
    cube, values = built_in("live-cube-turnover"), {"l": 2, "w": 1, "s": 0.139}
    assert len(texts(lambda: cube.optimize("ET + 1/h", "h", "h <= 3", values).format("json"))) == 1


def test_a_search_by_values_along_a_flat_valley(texts):
    flat = cost("a b", "floor(a/100) + a/b + 4*b/a")
    assert len(texts(lambda: str(flat.optimize("cost", "a,b").at))) == 1


def test_a_search_by_values_does_not_stall_on_a_kink():
    best = cost("a b", "floor(a/100) + 30*abs(a - sqrt(2)) + b + 3/b").optimize("cost", "a,b")
    assert best.at == pytest.approx({"a": 2**0.5, "b": 3**0.5}, rel=1e-6)


@pytest.mark.parametrize(
    ("claim", "size"),
    [
        ('when = ["h <= w"]\nformula = "(l + w + h)/2"', 1 / 37),  # in the corner l = w = h
        ('when = ["l + w <= h"]\nformula = "h"', 1 / 7),  # at the far end of the slanted wall: w = 0 and l = h
    ],
)
def test_the_size_of_an_error(texts, tmp_path, claim, size):
    claim += '\nquantity = "ET"'
    assert checked(tmp_path, claim).claims[0].size == pytest.approx(size, rel=1e-3)
    assert len(texts(lambda: checked(tmp_path, claim).format("json"))) == 1


def test_a_wrong_optimal_design(texts, tmp_path):
    claim = 'quantity = "h"\nminimize = "VarT"\nover = ["l", "w", "h"]\nsubject_to = ["l*w*h = 1"]\nvalue = "0.930"'
    assert len(texts(lambda: checked(tmp_path, claim).format("json"))) == 1


def test_a_simulation_whose_places_tie(texts):
    def simulated():
        values, slots = {"l": 4, "w": 4, "h": 2, "s": 0.139}, {"x": 5, "y": 5, "z": 3}
        return repr(built_in("live-cube-turnover").simulate("ET", values, slots=slots, requests=2000))

    assert len(texts(simulated, also=[(Arrays, "value")])) == 1


def test_mirror_pick_positions(texts, monkeypatch):
    system, function = picks._time_of_position("EWm1")
    times = SimpleNamespace(at=function)
    monkeypatch.setattr(picks, "_time_of_position", lambda quantity: (system, times.at))

    def planned():
        plan = picks.assign_picks([1 / k for k in range(1, 20_000)], {"b": 1})
        return plan.positions.tobytes(), plan.value

    assert len(texts(planned, also=[(times, "at")])) == 1


@pytest.mark.parametrize(("name", "quantity"), [("live-cube", "F"), ("puzzle", "EM"), ("unit-load-accel", "ESC")])
def test_the_evidence_of_a_verification(texts, name, quantity):
    rack = casegen.load(name)
    assert len(texts(lambda: str(rack.verify(quantity)), also=[(Chart, "_monomials")])) == 1


@pytest.mark.parametrize("quantity", ["E(hypot(x, y))", "E(exp(x*y))", "quantile(hypot(x, y), 0.3)"])
def test_a_numerical_value(texts, quantity):
    def evaluated():
        return casegen.load("unit-load").evaluate_with_error(quantity, l=2, h=1).format("json")

    assert len(texts(evaluated, also=[(Panels, "integral")])) == 1


def test_the_names_in_a_figure():
    def drawn(width):
        figure = Figure()
        figure.add_axes((0.1, 0.1, width, 0.7)).plot([0, 1])
        return rendered(figure, ".svg")

    assert drawn(0.7) == drawn(0.7 * (1 + LAST_BITS)) != drawn(0.71)


def slowly(monkeypatch, work, seconds):
    """The work on a machine that needs so many seconds for it, spread evenly over its looks at the clock."""
    start, looks = time.monotonic(), count()
    monkeypatch.setattr(limits, "time", SimpleNamespace(monotonic=lambda: start + 0 * next(looks)))
    work()
    tick, looks = seconds / next(looks), count()
    monkeypatch.setattr(limits, "time", SimpleNamespace(monotonic=lambda: start + tick * next(looks)))
    return work()


def test_a_slow_machine_proves_the_same(monkeypatch):
    def best():
        return built_in("live-cube").optimize("ET", "l,w,h", "l*w*h = 1")

    assert best().proved and slowly(monkeypatch, best, seconds=290).proved


def test_a_slow_machine_finds_the_same_slip(monkeypatch, tmp_path):
    def text():
        return checked(
            tmp_path, 'quantity = "ET"\nwhen = ["h <= w"]\nformula = "(l + w + h)/2 + h^3/(25*l*w)"'
        ).format()

    assert text() == slowly(monkeypatch, text, seconds=58)


def test_a_proof_gives_up_by_its_count_of_work(monkeypatch):
    """The clock stands still here."""
    monkeypatch.setattr(limits, "set_alarm", lambda *times: None)
    monkeypatch.setattr(limits, "time", SimpleNamespace(monotonic=lambda: 0.0))
    with casegen.limits(seconds=0.01):
        assert not built_in("live-cube").optimize("ET", "l,w,h", "l*w*h = 1").proved
        assert not built_in("live-cube").optimize("l + 2*w", "l,w", "l*w >= 5000", integer="l,w").proved
