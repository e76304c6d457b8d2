"""Places ranked by their time, and the demand that full turnover gives to each."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from casegen._core.sampler.evaluator import TIE
from casegen._core.sampler.source import Draws, Source

_ZOOMS = 12
_NEAREST_SHARE = 1 / 256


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
        return (within**exponent - np.where(below > 0, below**exponent, 0)) / np.maximum(within - below, 1e-300)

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
        points = low + (high - low) * source.spread(len(order), max(count >> (2 if zoom else 0), 4096))
        times = time(placed(points))
        nearest = points[:, times <= np.quantile(times, _NEAREST_SHARE)]
        nearest = nearest if nearest.size else points
        margin = np.ptp(nearest, axis=1, keepdims=True) / 2
        inner_low = np.maximum(nearest.min(axis=1, keepdims=True) - margin, low)
        inner_high = np.minimum(nearest.max(axis=1, keepdims=True) + margin, high)
        volume = np.prod(high - low)
        is_last = zoom == _ZOOMS or np.prod(inner_high - inner_low) > volume / 2 or margin.min() < 1e-11
        kept = points if is_last else points[:, np.any((points < inner_low) | (points > inner_high), axis=0)]
        strata.append(kept)
        outer_volume = volume if is_last else volume - np.prod(inner_high - inner_low)
        chance_lists.append(np.full(kept.shape[1], outer_volume / kept.shape[1]))
        if is_last:
            break
        low, high = inner_low, inner_high
    places = placed(np.concatenate(strata, axis=1))
    return RankedPlaces.of(places, time(places), np.concatenate(chance_lists))
