"""A lower bound for a full rack with rectilinear distances, where only the order along the aisle matters.

The copies that cross between two columns are the running surplus of the SKUs so far. So a plan is a path through
(position, surplus). A Lagrangean relaxation puts a price on each SKU, in place of the rule that it is used once.
The best path is then found by dynamic programming.
"""

from collections.abc import Iterator

import numpy as np

from casegen._assign.ascent import rising_bounds

_MOST_STEPS = 20_000_000  # in one search for a path; the search is repeated often, so a larger one is not begun


def aisle_bounds(fixed: np.ndarray, surplus: np.ndarray, known: float) -> Iterator[float]:
    """Rising bounds on the sum of `fixed`[sku, position] and the crossings. Some plan costs `known`."""
    count, reach = len(surplus), int(surplus[surplus > 0].sum())
    if count**2 * 2 * reach > _MOST_STEPS:
        return
    crossings = np.abs(np.arange(-reach, reach + 1))
    # The state that each SKU comes from; one more state, which costs infinity, stands for those out of reach.
    sources = np.arange(len(crossings)) - surplus[:, None]
    sources[(sources < 0) | (sources >= len(crossings))] = len(crossings)

    def best_path(prices: np.ndarray) -> tuple[float, np.ndarray]:
        """The bound at these prices, and its subgradient: 1 less the number of times that each SKU is used."""
        layers = [np.append(np.where(crossings, np.inf, 0), np.inf)]  # the least cost of each state, by position
        for costs in (fixed - prices[:, None]).T:
            cheapest = (layers[-1][sources] + costs[:, None]).min(axis=0)
            layers.append(np.append(cheapest + crossings, np.inf))
        state, uses = reach, np.zeros(count)
        for position in reversed(range(count)):
            sku = (layers[position][sources[:, state]] + fixed[:, position] - prices).argmin()
            state = sources[sku, state]
            uses[sku] += 1
        return float(layers[-1][reach] + prices.sum()), 1 - uses

    yield from rising_bounds(best_path, fixed.mean(axis=1), lambda: known)
