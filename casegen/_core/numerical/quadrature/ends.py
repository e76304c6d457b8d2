"""Two ways to finish a panel that is singular at one end, each from a few more samples."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from casegen._core.numerical.quadrature.panels import (
    EPSILON,
    NARROW,
    NODES,
    TAIL,
    TO_LEGENDRE,
    WEIGHTS,
    Panels,
    Samples,
    largest_in,
    rule_errors,
)

_RATIO = 4  # each sample for a power law is this many times nearer to the end than the one before
_POWER_SAMPLES = 4  # three fix A, C and a, and one more gives a second estimate
_DIVERGENT = 0.9995  # an exponent from which d^-a is taken to have no integral
_EXPONENT_DRIFT = 1e-3  # an exponent that falls by more towards the end may yet get below 1
_CLEAR_EXPONENT = 0.1  # above this it is a pole, and not a logarithm or a bounded function
_INSIDE = 1 - 1e-7  # of the width; sampling starts here, as the far end itself may lie on a jump
_NARROWEST = 1e-100  # next to zero floats allow ever narrower panels, so the cutting needs an end
_DEEP_IF_OUTER = 1e-10  # an outer integral is judged sooner, as each of its samples is an integral
_PROBE_SHORTFALL = 640  # for 1/d, f*d is about growth*width/64 everywhere; the probe must show a tenth of that
_LEAST_GROWTH = 1e-9  # relative to the value; less may be rounding
_ERROR_SLACK = 30  # the multiple of the allowed error at which a fit is still taken
_LAST_CHANCE_PARTS = 1000  # where no narrower panel is to come, an error of one part in so many will do
_SPREAD_MARGIN = 10  # the gap between two estimates only suggests their error
_ROUNDING = 100 * EPSILON  # of an area, before the division by 1 - a magnifies it
_NOT_ZERO = 1e-30  # added to an exponent, so that a logarithm's a = 0 does not give 0/0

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

    def _at(self, positions: np.ndarray) -> Samples:
        reach = np.where(self._is_low, self._width, -self._width)
        return self.sampled(self.which, self._end[:, None] + reach[:, None] * positions)

    def as_root(self, allowed: np.ndarray) -> Finished:
        """With the distance d = s^2, a square root of d is smooth. That is how a curved kink leaves the range.

        The area is width * (the integral of 2*s*f(width*s^2) over s from 0 to 1), by the Gauss-Legendre rule.
        """
        samples = self._at(NODES**2)
        values = samples.values
        coefficients = 2 * NODES * values @ TO_LEGENDRE
        far_probe = np.where(self._is_low, *self.panels.probes[self.which].T[::-1])
        misfit = np.abs(2 * far_probe - coefficients.sum(axis=1)) - largest_in(coefficients, TAIL)
        errors = self._width * (rule_errors(coefficients) + NODES[0] * np.where(misfit > 0, misfit, 0))
        hides_nothing = ~(np.abs(self._probe - values[:, 0]) > np.abs(values[:, 1] - values[:, 0]))
        is_done = (errors < allowed) & hides_nothing
        weights = 2 * NODES * WEIGHTS
        areas = self._width * (values @ weights)
        inherited = self._width * (samples.errors @ weights)
        return self.which[is_done], areas[is_done], (errors + inherited)[is_done]

    def as_power(self, allowed: np.ndarray, is_outer: bool) -> Finished:
        """For narrow panels, as A + C*d^-a. The area is infinite for a >= 1.

        Otherwise it is A*width + C*width^(1 - a)/(1 - a), with A, C and a fitted by `power_law_ends`.
        """
        panels, which, width, end = self.panels, self.which, self._width, self._end
        values = self._at(_INSIDE * (1 / _RATIO) ** np.arange(_POWER_SAMPLES)).values
        areas, errors, exponents = power_law_ends(values, _INSIDE * width)
        areas += (1 - _INSIDE) * width * values[:, 0]
        reach = np.abs(np.where(self._is_low, panels.places[which, 0], panels.places[which, -1]) - end)
        # Only next to zero can floats get much nearer than this.
        is_last_chance = (width <= NARROW * end) | np.isinf(self._probe) | (width < _NARROWEST)
        is_deep = is_last_chance | (is_outer & (width < _DEEP_IF_OUTER))
        growth = np.abs(values[:, -1] - values[:, 0])
        grows = growth > _LEAST_GROWTH * np.abs(values[:, 0])
        keeps_growing = grows & (np.abs(self._probe) * reach >= growth * width / _PROBE_SHORTFALL)
        stays_steep = exponents[:, 1] > np.maximum(_DIVERGENT, exponents[:, 0] - _EXPONENT_DRIFT)
        is_divergent = is_deep & keeps_growing & stays_steep
        fits_roughly = (exponents[:, 0] > _CLEAR_EXPONENT) & (errors < np.abs(areas) / _LAST_CHANCE_PARTS)
        fits = (errors < _ERROR_SLACK * allowed) | (is_last_chance & fits_roughly)
        is_done = is_divergent | (fits & (exponents.max(axis=1) <= _DIVERGENT))
        return which[is_done], np.where(is_divergent, np.inf, areas)[is_done], errors[is_done]


def power_law_ends(values: np.ndarray, width: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For f = A + C*d^-a: the integral, its error, and two estimates of a, from f at d = width/4^k for k < 4.

    The differences of f grow by 4^a, whatever A is (Aitken's extrapolation, 1926). A logarithm is the limit a = 0.

    >>> area, error, exponent = power_law_ends(1 + np.sqrt(4.0 ** np.arange(4))[None], np.ones(1))
    >>> area.round(9), exponent.round(9)
    (array([3.]), array([[0.5, 0.5]]))
    """
    steps = np.diff(values, axis=1)
    exponents = np.log(steps[:, 1:] / steps[:, :-1]) / np.log(_RATIO) + _NOT_ZERO
    # The mean of f over the panel, less its value at d = width.
    excess = steps[:, :1] * exponents / ((1 - exponents) * np.expm1(exponents * np.log(_RATIO)))
    areas = width[:, None] * (values[:, :1] + excess)
    spread = np.abs(areas[:, 0] - areas[:, 1])
    error = _SPREAD_MARGIN * spread + _ROUNDING * np.abs(areas[:, 0] / (1 - exponents[:, 0]))
    return areas[:, 0], error, exponents
