"""Loads to deep lanes, so that none ever blocks another (Zaerpour, 2013, chapter 3, Model P).

Two loads can share a lane if they have one truck or one product, or if their windows do not overlap. Any set of
such loads can stand in the order of their windows. So a plan is a partition, and its cost depends only on how
many loads each lane has. Sets of loads are bit masks.
"""

import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from random import Random

import numpy as np

from casegen._assign.inputs import Load

Lanes = list[int]  # the loads of each lane, nearest lane first
Chain = tuple[tuple[int, int], ...]  # each load with its lane; it is to take the place of the next

_NOISE = 1e-12  # a relative difference of times that is only rounding
_NO_LANE = -1  # of a load that is not placed yet
# The search is iterated greedy. These trade the quality of the plan against time.
_LEAST_IDLE_ROUNDS = 3  # rounds without a gain, after which it ends
_IDLE_WORK, _ROUND_OVERHEAD = 6000, 50  # in loads: small problems have cheap rounds, and so get more of them
_RESTART_EVERY = 4  # of the rounds without a gain, one in so many starts from nothing
_KEEP_PROBABILITY = 0.7  # of a lane that already has its ideal size
_TRIES_PER_LANE = 8  # to find a group of its ideal size
_CANDIDATES = 8  # loads that are compared for each place in a group


def members(mask: int) -> Iterator[int]:
    """The loads of a set.

    >>> list(members(0b1010))
    [1, 3]
    """
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def compatibility(loads: Sequence[Load]) -> list[int]:
    """For each load, the others that may share its lane."""
    earliest, latest = np.array([(load.earliest, load.latest) for load in loads]).T
    trucks = np.unique([load.truck for load in loads], return_inverse=True)[1]
    products = np.unique([load.product for load in loads], return_inverse=True)[1]
    masks = []
    for k in range(len(loads)):
        fits = (trucks == trucks[k]) | (products == products[k]) | (latest <= earliest[k]) | (latest[k] <= earliest)
        masks.append(int.from_bytes(np.packbits(fits, bitorder="little").tobytes(), "little") & ~(1 << k))
    return masks


def total_time(lanes: Lanes, times: np.ndarray) -> float:
    return float(sum(times[lane, : mask.bit_count()].sum() for lane, mask in enumerate(lanes)))


def ideal_sizes(count: int, times: np.ndarray) -> list[int]:
    """How many of the `count` nearest places each lane has: the ideal boundary."""
    nearest = np.argsort(times.ravel(), kind="stable")[:count]
    return np.bincount(nearest // times.shape[1], minlength=len(times)).tolist()


def dedicated_time(loads: Sequence[Load], times: np.ndarray) -> float | None:
    """With one product to a lane, the largest product nearest. None if the lanes do not suffice."""
    depth = times.shape[1]
    stocks = sorted(Counter(load.product for load in loads).values(), reverse=True)
    sizes = [min(depth, stock - done) for stock in stocks for done in range(0, stock, depth)]
    return total_time([(1 << size) - 1 for size in sizes], times) if len(sizes) <= len(times) else None


class Heuristic:
    """`times` has a row per lane, nearest first, and a column per depth."""

    def __init__(self, fits: list[int], times: np.ndarray) -> None:
        self._fits = fits
        self._times = times
        self._random = Random(0)

    def best(self, bound: float, seconds: float) -> Lanes | None:
        """Construct and improve, again and again, until the plan meets the bound or stops getting better."""
        deadline = time.monotonic() + seconds
        best, least, since_gain = None, np.inf, 0
        patience = _LEAST_IDLE_ROUNDS + _IDLE_WORK // (len(self._fits) + _ROUND_OVERHEAD)
        while since_gain < patience and least > bound * (1 + _NOISE):
            is_restart = (since_gain + 1) % _RESTART_EVERY == 0
            begun, left = self._constructed(None if is_restart else best)
            lanes = self._improved(begun, left, deadline)
            value = np.inf if lanes is None else total_time(lanes, self._times)
            since_gain = 0 if value < least * (1 - _NOISE) else since_gain + 1
            if value <= least:
                best, least = lanes, value
            if time.monotonic() > deadline:
                break
        return best

    def _constructed(self, earlier: Lanes | None) -> tuple[Lanes, int]:
        """Fill each lane up to the ideal boundary, keeping most lanes of an `earlier` plan. Some loads may be left."""
        sizes = ideal_sizes(len(self._fits), self._times)
        lanes = [0] * len(sizes)
        for lane, mask in enumerate(earlier or ()):
            if mask.bit_count() == sizes[lane] and self._random.random() < _KEEP_PROBABILITY:
                lanes[lane] = mask
        left = (1 << len(self._fits)) - 1 - sum(lanes)
        for lane, size in enumerate(sizes):
            if size and left and not lanes[lane]:
                for _ in range(_TRIES_PER_LANE):
                    group = self._group(left, size)
                    if group.bit_count() > lanes[lane].bit_count():
                        lanes[lane] = group
                    if group.bit_count() == size:
                        break
                left ^= lanes[lane]
        return lanes, left

    def _group(self, free: int, size: int) -> int:
        """Start with a load that is hard to place, and add those that leave the most choice."""
        group = 0
        while free and group.bit_count() < size:
            choices = list(members(free))
            choices = self._random.sample(choices, min(len(choices), _CANDIDATES))
            pick = max if 0 < group.bit_count() < size - 1 else min
            chosen = pick(choices, key=lambda load: (self._fits[load] & free).bit_count())
            group, free = group | 1 << chosen, free & self._fits[chosen]
        return group

    def _improved(self, lanes: Lanes, left: int, deadline: float) -> Lanes | None:
        """Place the loads that are `left`, then move the dearest loads to cheaper places while that is possible."""
        depth = self._times.shape[1]
        for load in members(left):
            lanes.sort(key=int.bit_count, reverse=True)
            with_room = (k for k, mask in enumerate(lanes) if mask.bit_count() < depth)
            spare = next((k for k in with_room if not lanes[k] & ~self._fits[load]), None)
            if spare is not None:
                lanes[spare] |= 1 << load
            elif not self._eject(lanes, 1 << load, _NO_LANE, np.inf):
                return None
        is_changed = True
        while is_changed and time.monotonic() < deadline:
            lanes.sort(key=int.bit_count, reverse=True)  # the fuller lane goes nearer
            ends = [(self._times[k, mask.bit_count() - 1], k) for k, mask in enumerate(lanes) if mask]
            is_changed = False
            for saving, lane in sorted(ends, reverse=True):
                is_current = lanes[lane] and self._times[lane, lanes[lane].bit_count() - 1] == saving
                if is_current and time.monotonic() < deadline:
                    is_changed |= self._eject(lanes, lanes[lane], lane, saving)
        return sorted(lanes, key=int.bit_count, reverse=True)

    def _eject(self, lanes: Lanes, movers: int, source: int, saving: float) -> bool:
        """An ejection chain (Glover, 1996), by breadth-first search. It changes `lanes`, and says whether it did.

        One of the `movers` leaves its lane, and each load displaces another, until one takes a place that costs less
        than the `saving`.
        """
        goals = self._cheaper_lanes(lanes, source, saving)
        used = [lane for lane, mask in enumerate(lanes) if mask and lane != source]
        paths: dict[int, Chain] = {load: ((load, source),) for load in members(movers)}
        queue, reached = deque(paths if goals else ()), movers
        seen = set()
        while queue:
            load = queue.popleft()
            clashes, visited = ~self._fits[load], {lane for _, lane in paths[load]}
            goal = next((lane for lane in goals if not lanes[lane] & clashes and lane not in visited), None)
            if goal is not None:
                _shift(lanes, paths[load], goal)
                return True
            kind = self._fits[load] | 1 << load  # loads of one truck and product displace the same others
            if kind in seen:
                continue
            seen.add(kind)
            for lane in used:
                blocking = lanes[lane] & clashes
                if blocking & (blocking - 1):  # several loads are in the way, and only one can leave
                    continue
                ejected = (blocking or lanes[lane]) & ~reached
                if ejected and lane not in visited:
                    reached |= ejected
                    for other in members(ejected):
                        paths[other] = (*paths[load], (other, lane))
                        queue.append(other)
        return False

    def _cheaper_lanes(self, lanes: Lanes, source: int, saving: float) -> list[int]:
        """The other lanes whose next free place costs less than the `saving`, cheapest first."""
        depth = self._times.shape[1]
        offers = [(self._times[k, mask.bit_count()], k) for k, mask in enumerate(lanes) if mask.bit_count() < depth]
        return [lane for cost, lane in sorted(offers) if cost < saving * (1 - _NOISE) and lane != source]


def _shift(lanes: Lanes, chain: Chain, goal: int) -> None:
    """Move each load to the lane of the next, and the last to the `goal`."""
    targets = [*(lane for _, lane in chain[1:]), goal]
    for (load, old), new in zip(chain, targets, strict=True):
        lanes[new] |= 1 << load
        if old != _NO_LANE:
            lanes[old] ^= 1 << load
