import pytest

from casegen._base.errors import NoTable
from casegen._core.model.resolve import resolve_result
from casegen._core.numerical.route import numerical_value
from tests.helpers import model

VARIABLES = {
    **dict.fromkeys("xyzuvw", "uniform(0, 1)"),
    "p": "exponential(2)",
    "i": "integers(1, 16)",
    "k": "integers(1, i)",
    "below": "uniform(0, x)",
    "tri": "triangular(0, 0, 1)",
    "m": "density(m^(-0.9)/10, 0, 1)",
    "g": "density(exp(-g)/(1 - exp(-1)), 0, 1)",
    "short": "density(exp(-short), 0, 1)",
    "wavy": "density(1 + 2*sin(2*pi*wavy), 0, 1)",
    "back": "uniform(0, sqrt(x) - 0.001)",
}


class _Unwilling:
    """An engine that leaves every average to the numerical route."""

    def __init__(self, engine):
        self.spec, self._engine = engine.spec, engine

    def evaluate(self, node, point):
        if node.leaves("var"):
            raise NoTable("not today")
        return self._engine.evaluate(node, point)


@pytest.fixture
def numerically(monkeypatch):
    """The numerical route's value. The engine gives it laws, but not one mean."""
    monkeypatch.setattr("casegen._core.numerical.means.exact_mean", lambda space, node: None)

    def value(text, variables=VARIABLES, rough=False, **quantities):
        system = model([], variables, Q=text, **quantities)._system
        return numerical_value(_Unwilling(system.engine), resolve_result(system.spec, "Q"), {}, rough)

    return value
