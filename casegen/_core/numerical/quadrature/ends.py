"""Two ways to finish a panel that is singular at one end, each from a few more samples."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from casegen._core.numerical.quadrature.panels import (
    EPSILON,
    NARROW,
    SHARES,
    TO_LEGENDRE,
    WEIGHTS,
    Panels,
    Samples,
    rule_errors,
)

_DIVERGENT = 0.9995  # an exponent from which d^-a is taken to have no integral

Finished = tuple[np.ndarray, np.ndarray, np.ndarray]  # panels, their areas, and the errors of these


@dataclass
class SingularEnds:
    """The `panels` at the positions `which`. `sampled(which, places)` gives the function on them."""

    panels: Panels
    which: np.ndarray
    sampled: Callable[[np.ndarray, np.ndarray], Samples]

    def __post_init__(self) -> None:
        panels, which = self.panels, self.which
        self._is_low, self._width = panels.singular_ends[which] < 0, panels.width[which]
        self._end = np.where(self._is_low, panels.low[which], panels.high[which])
        self._probe = np.where(self._is_low, panels.probes[which, 0], panels.probes[which, 1])

    def _at(self, shares: np.ndarray) -> Samples:
        reach = np.where(self._is_low, self._width, -self._width)
        return self.sampled(self.which, self._end[:, None] + reach[:, None] * shares)

    def as_root(self, allowed: np.ndarray) -> Finished:
        """With the distance d = s^2, a square root of d is smooth. That is how a curved kink leaves the range."""
        samples = self._at(SHARES**2)
        values = samples.values
        coefficients = 2 * SHARES * values @ TO_LEGENDRE
        far_probe = np.where(self._is_low, *self.panels.probes[self.which].T[::-1])
        surprise = np.abs(2 * far_probe - coefficients.sum(axis=1)) - np.abs(coefficients[:, -3:]).max(axis=1)
        errors = self._width * (rule_errors(coefficients) + SHARES[0] * np.where(surprise > 0, surprise, 0))
        hides_nothing = ~(np.abs(self._probe - values[:, 0]) > np.abs(values[:, 1] - values[:, 0]))
        is_done = (errors < allowed) & hides_nothing
        areas, inherited = (self._width * (each @ (2 * SHARES * WEIGHTS)) for each in (values, samples.errors))
        return self.which[is_done], areas[is_done], (errors + inherited)[is_done]

    def as_power(self, allowed: np.ndarray, is_outer: bool) -> Finished:
        """For narrow panels, as A + C*d^-a. The area is infinite for a >= 1."""
        panels, which, width, end = self.panels, self.which, self._width, self._end
        inside = 1 - 1e-7  # the far end itself may lie on a jump
        values = self._at(inside * 0.25 ** np.arange(4)).values
        areas, errors, exponents = power_law_ends(values, inside * width)
        areas += (1 - inside) * width * values[:, 0]
        reach = np.abs(np.where(self._is_low, panels.places[which, 0], panels.places[which, -1]) - end)
        # Only next to zero can floats get much nearer than this.
        is_last_chance = (width <= NARROW * end) | np.isinf(self._probe) | (width < 1e-100)
        is_deep = is_last_chance | (is_outer & (width < 1e-10))
        growth = np.abs(values[:, 3] - values[:, 0])
        keeps_growing = (np.abs(self._probe) * reach >= growth * width / 640) & (growth > 1e-9 * np.abs(values[:, 0]))
        is_divergent = is_deep & keeps_growing & (exponents[:, 1] > np.maximum(_DIVERGENT, exponents[:, 0] - 1e-3))
        fits = (errors < 30 * allowed) | (is_last_chance & (exponents[:, 0] > 0.1) & (errors < np.abs(areas) / 1000))
        is_done = is_divergent | (fits & (exponents.max(axis=1) <= _DIVERGENT))
        return which[is_done], np.where(is_divergent, np.inf, areas)[is_done], errors[is_done]


def power_law_ends(values: np.ndarray, width: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For f = A + C*d^-a: the integral, its error, and two estimates of a, from f at d = width/4^k for k < 4.

    The differences of f grow by 4^a, whatever A is (Aitken's extrapolation). A logarithm is the limit a = 0.

    >>> area, error, exponent = power_law_ends(1 + np.sqrt(4.0 ** np.arange(4))[None], np.ones(1))
    >>> area.round(9), exponent.round(9)
    (array([3.]), array([[0.5, 0.5]]))
    """
    steps = np.diff(values, axis=1)
    exponents = np.log(steps[:, 1:] / steps[:, :-1]) / np.log(4) + 1e-30
    areas = width[:, None] * (
        values[:, :1] + steps[:, :1] * exponents / ((1 - exponents) * np.expm1(exponents * np.log(4)))
    )
    error = 10 * np.abs(areas[:, 0] - areas[:, 1]) + 100 * EPSILON * np.abs(areas[:, 0] / (1 - exponents[:, 0]))
    return areas[:, 0], error, exponents
