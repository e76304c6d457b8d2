"""Raise a Lagrangean bound by the volume algorithm (Barahona and Anbil, 2000).

It is a subgradient method whose direction d is a running average of the subgradients. Each step starts from the best
prices so far, and adds size * (known cost - best bound) / |d|^2 times d.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

_FIRST_SIZE, _LARGEST_SIZE = 0.5, 2  # a subgradient step converges only for sizes up to 2
_LEAST_SIZE = 1e-5  # the search ends here; going on would gain little for its time
_GROWTH, _SHRINKAGE = 1.1, 0.7  # of the size: after a gain, and after a run of steps without one
_PATIENCE = 20  # steps in such a run
_NEWEST_WEIGHT = 0.03  # of a subgradient in the average: less zigzags less, but turns more slowly


def rising_bounds(
    relaxed: Callable[[np.ndarray], tuple[float, np.ndarray]],
    prices: np.ndarray,
    known: Callable[[], float],
    least_price: float = -np.inf,
) -> Iterator[float]:
    """The best bound after each step. `relaxed` gives a bound and its subgradient; `known`, the cost of some plan."""
    centre, best = prices, -np.inf
    direction = np.zeros(len(prices))
    size, stalled = _FIRST_SIZE, 0
    weight = 1.0  # the first subgradient is the whole direction
    while size > _LEAST_SIZE:
        value, subgradient = relaxed(prices)
        direction += weight * (subgradient - direction)
        weight = _NEWEST_WEIGHT
        if value > best:
            centre, best = prices, value
            size = min(size * _GROWTH, _LARGEST_SIZE)
            stalled = 0
        else:
            stalled += 1
            if stalled % _PATIENCE == 0:
                size *= _SHRINKAGE
        yield best
        if not direction.any():
            return
        squared_length = math.fsum(direction * direction)  # BLAS would add in an order that depends on the processor
        prices = np.maximum(centre + size * (known() - best) / squared_length * direction, least_price)
