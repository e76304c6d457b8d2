"""Places ranked by their time, and the demand that full turnover gives to each."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from casegen._core.sampler.evaluator import TIE, TINY
from casegen._core.sampler.source import Draws, Source

_ZOOMS = 12  # the most boxes inside each other; more follow a steeper demand, and each costs a sample
_NEAREST_SHARE = 1 / 256  # of the places in a box, around which the next is drawn
_FEWEST_POINTS = 4096  # in a box, so that its nearest share still has 16
_INNER_PARTS = 4  # an inner box gets one part in so many of the points, as there may be many boxes
_NARROWEST = 1e-11  # of a range; in a narrower box, rounding would blur the order of the times


@dataclass(frozen=True)
class RankedPlaces:
    """Places in the order of their `times`. `nearer[k]` is the share of all places that the first k stand for."""

    places: Draws
    times: np.ndarray
    nearer: np.ndarray

    @staticmethod
    def of(places: Draws, times: np.ndarray, chances: np.ndarray) -> "RankedPlaces":
        order = np.argsort(times, kind="stable")
        nearer = np.concatenate([[0], np.cumsum(chances[order])])
        return RankedPlaces({name: values[order] for name, values in places.items()}, times[order], nearer / nearer[-1])

    def demand(self, times: np.ndarray, exponent: float) -> np.ndarray:
        """The weight (G^z - G'^z)/(G - G'), where G is the share of places within the time, and G' below it.

        >>> RankedPlaces.of({}, np.array([1.0, 2, 2, 2]), np.ones(4)).demand(np.array([1.0, 2]), 0.5).round(3)
        array([2.   , 0.667])
        """
        slack = TIE * np.abs(times)
        first = np.minimum(np.searchsorted(self.times, times - slack), len(self.times) - 1)
        last = np.maximum(np.searchsorted(self.times, times + slack, side="right"), first + 1)
        below, within = self.nearer[first], self.nearer[last]
        return (within**exponent - np.where(below > 0, below**exponent, 0)) / np.maximum(within - below, TINY)

    def requests(self, exponent: float) -> np.ndarray:
        """Each place's share of the requests."""
        shares = np.diff(self.nearer) * self.demand(self.times, exponent)
        return shares / shares.sum()


def ranked(source: Source, names: Collection[str], time: Callable[[Draws], np.ndarray], count: int) -> RankedPlaces:
    """All the places of a discrete rack, or else about `count` points that stand for the continuous one.

    The nearest places draw much of the demand, so the box around them is sampled again, more densely, for as long
    as it keeps shrinking. That is stratified sampling: a box that misses some of them costs accuracy, but no bias.
    """
    if (listed := source.listed(names)) is not None:
        places, chances = listed
        return RankedPlaces.of(places, np.broadcast_to(time(places), chances.shape), chances)
    order = [variable.name for variable in source.spec.with_earlier(set(names))]

    def placed(points: np.ndarray) -> Draws:
        return source.drawn(dict(zip(order, points, strict=True)))

    low, high = np.zeros((len(order), 1)), np.ones((len(order), 1))
    strata, chance_lists = [], []
    for zoom in range(_ZOOMS + 1):
        wanted = count // _INNER_PARTS if zoom else count
        points = low + (high - low) * source.spread(len(order), max(wanted, _FEWEST_POINTS))
        times = time(placed(points))
        inner_low, inner_high, is_narrow = _box_around_nearest(points, times, low, high)
        volume, inner_volume = np.prod(high - low), np.prod(inner_high - inner_low)
        is_last = zoom == _ZOOMS or inner_volume > volume / 2 or is_narrow
        if not is_last:  # the inner box gets a sample of its own
            points = points[:, np.any((points < inner_low) | (points > inner_high), axis=0)]
            volume = volume - inner_volume
        strata.append(points)
        chance_lists.append(np.full(points.shape[1], volume / points.shape[1]))
        if is_last:
            break
        low, high = inner_low, inner_high
    places = placed(np.concatenate(strata, axis=1))
    return RankedPlaces.of(places, time(places), np.concatenate(chance_lists))


def _box_around_nearest(
    points: np.ndarray, times: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The corners of a box twice as wide as the nearest points, within the old one; and whether it is too narrow."""
    nearest = points[:, times <= np.quantile(times, _NEAREST_SHARE)]
    if not nearest.size:
        nearest = points
    margin = np.ptp(nearest, axis=1, keepdims=True) / 2
    inner_low = np.maximum(nearest.min(axis=1, keepdims=True) - margin, low)
    inner_high = np.minimum(nearest.max(axis=1, keepdims=True) + margin, high)
    return inner_low, inner_high, margin.min() < _NARROWEST
