"""The sampler against values that are known in closed form."""

import numpy as np
import pytest

from casegen._core.model.resolve import resolve_result
from casegen._core.sampler.evaluator import array_function
from casegen._core.sampler.sample import ESTIMATORS, Sample
from casegen._core.sampler.source import Source
from casegen._core.syntax.operations import OPERATIONS, RESOLVED, Sort
from tests.helpers import model

VARIABLES = {
    **dict.fromkeys("xyuv", "uniform(0, 1)"),
    "below": "uniform(0, x)",
    "p": "exponential(2)",
    "i": "integers(1, 100)",
    "k": "integers(1, i)",
    "m": "density(m^(-0.9)/10, 0, 1)",
    "r": "density(10*(1 - r)^9, 0, 1)",
    "tri": "triangular(0, 0, x)",
}
Z = 2 * 0.139 / 1.139


def test_every_operation_has_a_way():
    for op in RESOLVED:
        operation = OPERATIONS[op]
        assert operation.sort is Sort.LEAF or op in ESTIMATORS or operation.definition or array_function(op)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        # Each kind of variable: a dependent range, no bound, whole numbers, and three kinds of density.
        ("E(below)", 1 / 4),
        ("E(p^2)", 8),
        ("E(k)", 25.75),
        ("E(m)", 1 / 11),
        ("E(r)", 1 / 11),
        ("E(tri)", 1 / 6),
        # A function by its definition, and one from NumPy.
        ("E(move(x, 10, 4) + cos(pi*y))", 2 / 3),
        # Several draws: shared by two calls, apart from the outer one, counted, and from a common start.
        ("E(min(largest(12, x), 1 - smallest(12, x)))", 23 / 26),
        ("E(largest(3, x)*x)", 3 / 8),
        ("E(distinct(30, i))", 100 * (1 - 0.99**30)),
        ("E(smallest(2, abs(x - u) | x))", 5 / 24),
        # Conditional means, the second given a later variable.
        ("Var(E(x*y | x))", 1 / 48),
        ("E(below*E(x | below))", 1 / 6),
        # Demand: as a policy, with a dependent variable, twice, in classes, and on whole numbers.
        ("turnover(max(x, y), 0.139)", 2 * Z / (2 * Z + 1)),
        ("E(below*demand(x, 0.139))", Z / (Z + 1) / 2),
        ("E(max(abs(x - u), abs(y - v))*demand(max(x, y), 0.139)*demand(max(u, v), 0.139))", 0.386544455504986),
        ("E(x*demand(x, 1/3, 1/4))", (1 / 8 + 5 / 8) / 2),
        ("E(demand(i, 0.139)*if(i == 1, 1, 0))", 0.01**Z),
    ],
)
def test_the_estimate_is_within_its_noise(text, truth):
    spec = model([], VARIABLES, Q=text)._system.spec
    node = resolve_result(spec, "Q")
    source = Source(spec, {})
    draws = source.drawn({v.name: source.random.random((16, 4096)) for v in spec.variables_in(node)})
    estimates = Sample({}, draws, source=source).value(node)
    noise = estimates.std() / 4
    assert abs(estimates.mean() - truth) < 4 * noise + 1e-4 * truth < 0.06 * truth


@pytest.mark.parametrize(
    ("density", "cdf"),
    [
        # A pole inside, poles at both ends, and a jump.
        ("abs(2*q - 1)^(-0.9)/10", lambda q: (1 + np.sign(q - 0.5) * np.abs(2 * q - 1) ** 0.1) / 2),
        ("(q^(-0.9) + (1 - q)^(-0.9))/20", lambda q: (1 + q**0.1 - (1 - q) ** 0.1) / 2),
        ("if(q < 0.3, 2, 4/7)", lambda q: np.minimum(2 * q, 0.6 + (q - 0.3) * 4 / 7)),
    ],
)
def test_a_density_with_poles_or_jumps_is_tabulated_to_four_digits(density, cdf):
    spec = model([], {"q": f"density({density}, 0, 1)"}, Q="E(q)")._system.spec
    levels, shares = Source(spec, {}).cdf_table(spec.variables["q"])
    places = np.linspace(0.013, 0.99, 50)
    assert np.abs(np.interp(places, shares, levels) - cdf(places)).max() < 1e-4
