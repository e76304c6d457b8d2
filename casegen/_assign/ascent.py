"""Raise a Lagrangean bound by the volume algorithm (Barahona and Anbil, 2000)."""

import math
from collections.abc import Callable, Iterator

import numpy as np


def rising_bounds(
    relaxed: Callable[[np.ndarray], tuple[float, np.ndarray]],
    prices: np.ndarray,
    known: Callable[[], float],
    least_price: float = -np.inf,
) -> Iterator[float]:
    """The best bound after each step. `relaxed` gives a bound and its subgradient; `known`, the cost of some plan."""
    centre, direction, best, size, stalled = prices, np.zeros(len(prices)), -np.inf, 0.5, 0
    weight = 1.0
    while size > 1e-5:
        value, slope = relaxed(prices)
        direction += weight * (slope - direction)  # averaging keeps the steps from zigzagging
        weight = 0.03
        if value > best:
            centre, best, size, stalled = prices, value, min(size * 1.1, 2), 0
        elif (stalled := stalled + 1) % 20 == 0:
            size *= 0.7
        yield best
        if not direction.any():
            return
        length = math.fsum(direction * direction)  # BLAS would add in an order that depends on the processor
        prices = np.maximum(centre + size * (known() - best) / length * direction, least_price)
