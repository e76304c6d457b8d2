"""One round of adaptive quadrature: what the samples on many panels say of each, and where to cut it.

A panel is an interval of one axis. The function is sampled at its Gauss-Legendre nodes, and written as a Legendre
series: the faster the coefficients fall, the smaller the error. Two more samples near each end, the probes, show what
lies outside the nodes. A switch is a function whose sign, or whole part, tells which formula of the integrand holds.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from casegen._core.sampler.evaluator import TINY

ORDER = 20  # nodes in a panel; with more, a smooth function needs fewer panels, and each cut costs more
_NODES, _WEIGHTS = legendre.leggauss(ORDER)
NODES, WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2  # the same rule on [0, 1]
TO_LEGENDRE = np.linalg.inv(legendre.legvander(_NODES, ORDER - 1)).T
_AT_ENDS = legendre.legvander(np.array([-1.0, 1.0]), ORDER - 1).T
AT_NODES = slice(2, -2)  # of a panel's samples, which have two probes at each end

# Parts of the Legendre series. Each has several terms, as symmetry may make every other one zero.
TAIL = slice(-3, None)  # its size says how far the series may be off
_MIDDLE = slice(8, 11)  # with the tail, it shows how fast the coefficients fall
_HIGH = slice(12, None)

EPSILON = np.finfo(float).eps
NARROW = 1e-7  # a singular end is extrapolated from about this width
KINK_RESOLUTION = 1e-11  # a kink nearer than this to an end is not told apart from the end
_GRADING = 3.0 ** -np.arange(1, 5)  # the cuts towards a singular end, in widths of the panel

# The first node lies 1/291 of the width from the end, and the probes must lie before it.
_INNER_PROBE_PARTS = 350
_OUTER_PROBE_PARTS = 400
_OUTER_PROBE_ROUNDING = 32 * EPSILON  # relative to the end, which may be a jump that is located only to rounding
_OUTER_PROBE_LEAST = 1e-13  # of the width, so that an end at zero, perhaps a pole, is not sampled itself

_DECAY_MARGIN = 300  # the tail must be this many times below the middle before the error is put below the tail
_LEAST_ERROR_RATIO = 4e-3  # of the tail, as a fast fall may not go on past the last coefficient
_ROUNDING = 4 * EPSILON  # relative; places or switches that differ by less count as equal
_HIGHEST_STAIR = 2e9  # fits in 32 bits
_NOISE_SIZE = 1e-9  # of the mean on the panel; a larger tail is never put down to rounding
_LEVEL_TAIL = 0.4  # a tail above this multiple of the middle has stopped falling
_NARROWEST_DIP = 1e-9  # ends the cutting around a switch that only touches its level
_ALIGNED = 0.9  # the high coefficients add up at an end if their sum there is this much of the most that it can be
_SLOW_DECAY = 1e-3  # a tail above this multiple of the middle falls too slowly for halving to be enough

# For a multiplicative hash.
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)  # 2^64 divided by the golden ratio
_HASH_SHIFT = np.uint64(29)  # mixes the high bits into the low ones

Cuts = tuple[np.ndarray, np.ndarray]  # panels, and places in them


def sample_places(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The Gauss-Legendre nodes of each panel, with two probes near each end to see what the nodes would miss."""
    low, high = low[:, None], high[:, None]
    width = high - low
    near = np.minimum(width / _INNER_PROBE_PARTS, NARROW)
    first, last = _outer_probe_distance(low, width), _outer_probe_distance(high, width)
    return np.hstack([low + first, low + near, low + width * NODES, high - near, high - last])


def _outer_probe_distance(end: np.ndarray, width: np.ndarray) -> np.ndarray:
    past_rounding = np.minimum(_OUTER_PROBE_ROUNDING * end, width / _OUTER_PROBE_PARTS)
    return np.maximum(_OUTER_PROBE_LEAST * width, past_rounding)


def largest_in(coefficients: np.ndarray, part: slice) -> np.ndarray:
    """For each panel, the largest absolute value in this part of its series."""
    return np.abs(coefficients[:, part]).max(axis=1)


def rule_errors(coefficients: np.ndarray) -> np.ndarray:
    """The error of the Gauss-Legendre rule on a panel of width 1, estimated from the last Legendre coefficients.

    The rule is exact up to twice the degree of the series. So where the coefficients fall geometrically, its error is
    far below the last of them.
    """
    middle, tail = largest_in(coefficients, _MIDDLE), largest_in(coefficients, TAIL)
    return tail * np.clip(_DECAY_MARGIN * tail / (middle + TINY), _LEAST_ERROR_RATIO, 1)


@dataclass
class Samples:
    """A function at many places. The last two axes of each array run over panels and over the places in one."""

    values: np.ndarray
    errors: np.ndarray  # of the values, where these are integrals themselves
    sizes: np.ndarray  # the same integrals of the absolute value
    switches: np.ndarray  # one for each entry of `free` and `is_staircase`
    free: list[frozenset[str]]
    is_staircase: np.ndarray
    signatures: np.ndarray | None = None  # equal where the inner integrals were cut into the same kinds of piece

    def with_arrays(self, new: Callable[[str], np.ndarray]) -> "Samples":
        """With `new(name)` in the place of each array that runs over the places."""
        values, errors, sizes, switches, signatures = map(new, ("values", "errors", "sizes", "switches", "signatures"))
        return Samples(values, errors, sizes, switches, self.free, self.is_staircase, signatures)


class Panels:
    """The samples along `axis` on the panels from `low` to `high`.

    `heights` says how large each switch gets along the whole axis, and so what is only rounding in it.
    """

    def __init__(
        self,
        low: np.ndarray,
        high: np.ndarray,
        places: np.ndarray,
        samples: Samples,
        axis: str,
        heights: np.ndarray | None,
    ) -> None:
        self.low, self.high, self.width, self.places = low, high, high - low, places
        self.samples = samples
        self.moving = np.flatnonzero([axis in free for free in samples.free])
        self.switches = samples.switches[self.moving]
        self._stairs = samples.is_staircase[self.moving]
        self.heights = np.fmax.reduce(np.abs(self.switches[:, :, AT_NODES]), axis=2) if heights is None else heights
        if heights is not None:
            self.switches[np.abs(self.switches) < (_ROUNDING * heights * low)[:, :, None]] = 0
        self.pieces = (self.switches >= 0).astype(np.int32)
        if self._stairs.any():
            stairs = np.nan_to_num(self.switches[self._stairs])
            self.pieces[self._stairs] = np.floor(stairs.clip(-_HIGHEST_STAIR, _HIGHEST_STAIR))
        self.is_finite = np.isfinite(samples.values[:, AT_NODES])
        self.values = np.where(self.is_finite, samples.values[:, AT_NODES], 0.0)
        self.coefficients = self.values @ TO_LEGENDRE
        self.tail = largest_in(self.coefficients, TAIL)
        self.probes = samples.values[:, [0, -1]]
        self._changes = self._find_changes()

    def integral(self, values: np.ndarray) -> np.ndarray:
        return self.width * (np.where(self.is_finite, values[:, AT_NODES], 0.0) @ WEIGHTS)

    def _find_changes(self) -> tuple[np.ndarray, ...]:
        """The switch, panel and place before each change of piece, and the level that the switch passes there."""
        switch, panel, place = np.nonzero(self.pieces[:, :, 1:] != self.pieces[:, :, :-1])
        before, after = self.switches[switch, panel, place], self.switches[switch, panel, place + 1]
        first, second = self.pieces[switch, panel, place], self.pieces[switch, panel, place + 1]
        between = first // 2 + second // 2  # halved first, as the sum may overflow
        level = np.where(self._stairs[switch], np.maximum(between, np.minimum(first, second) + 1), 0)
        # A change within rounding of an end is the one at which the panel was cut; that probe says nothing.
        position = (level - before) / (after - before)
        gap = self.places[panel, place + 1] - self.places[panel, place]
        at_low = (place == 0) & (position * gap < KINK_RESOLUTION * self.low[panel])
        at_high = (place == ORDER + 2) & ((1 - position) * gap < KINK_RESOLUTION * self.high[panel])
        self.probes[panel[at_low], 0] = self.probes[panel[at_high], 1] = np.nan
        # Where a switch only reaches zero and stays, it is rounding, or another switch has the kink.
        is_touch = ((before == 0) | (after == 0)) & ~self._stairs[switch]
        is_real = np.isfinite(before - after) & ~at_low & ~at_high & ~is_touch
        if self.samples.signatures is not None:  # the inner probes reach no nearer to a corner than this
            is_real &= self.places[panel, place] + position * gap > KINK_RESOLUTION
        return switch[is_real], panel[is_real], place[is_real], level[is_real]

    def changes(self, among: np.ndarray) -> tuple[np.ndarray, ...]:
        return tuple(each[among[self._changes[1]]] for each in self._changes)

    @cached_property
    def probe_misfits(self) -> np.ndarray:
        """How far the probe at each end is from the polynomial through the nodes, beyond what its tail explains."""
        off = np.abs(self.probes - self.coefficients @ _AT_ENDS) - self.tail[:, None]
        return np.where(off > 0, off, 0.0)

    def errors(self, for_interpolation: bool) -> np.ndarray:
        own = self.tail if for_interpolation else rule_errors(self.coefficients)
        return self.width * (own + NODES[0] * self.probe_misfits.sum(axis=1))

    def rounding(self) -> np.ndarray:
        """What the integral loses because floats cannot hold the places exactly."""
        return 2 * EPSILON * self.high * np.abs(self.values).max(axis=1)

    def is_noise(self) -> np.ndarray:
        """Whether only rounding keeps the coefficients from falling: it leaves them small and level."""
        unexplained = np.maximum(self.tail, self.probe_misfits.max(axis=1))
        is_small = unexplained < _NOISE_SIZE * np.abs(self.coefficients[:, 0])
        is_level = self.tail > _LEVEL_TAIL * largest_in(self.coefficients, _MIDDLE)
        return is_small & is_level

    def dips(self) -> Cuts:
        """Around each place where a switch turns back so near to its level that it may have crossed it twice."""
        steps = np.diff(self.switches, axis=2)
        switch, panel, place = np.nonzero(steps[:, :, 1:] * steps[:, :, :-1] < 0)
        turn = self.switches[switch, panel, place + 1]
        before, after = steps[switch, panel, place], steps[switch, panel, place + 1]
        to_zero = -turn * np.sign(before)
        ahead = np.where(self._stairs[switch], to_zero % 1, to_zero)  # how far the next level is
        left, middle, right = (self.places[panel, place + k] for k in range(3))
        # A convex switch stays above the line through the turn and either neighbour.
        reach_right = np.abs(before) * (right - middle) / (middle - left)
        reach_left = np.abs(after) * (middle - left) / (right - middle)
        reach = np.maximum(reach_right, reach_left)
        is_close = (ahead > 0) & (ahead < 2 * reach) & (right - left > _NARROWEST_DIP)
        return np.tile(panel[is_close], 2), np.concatenate([left[is_close], right[is_close]])

    def events(self, resolution: float) -> Cuts:
        """Around each place where the inner integral changes its pattern of pieces, as where two kinks meet."""
        signatures = self.samples.signatures
        if signatures is None:
            return np.empty(0, int), np.empty(0)
        inner = self.places[:, 1:-1]
        is_changed = signatures[:, 2:-1] != signatures[:, 1:-2]
        panel, place = np.nonzero(is_changed & (np.diff(inner) > resolution))
        return np.tile(panel, 2), np.concatenate([inner[panel, place], inner[panel, place + 1]])

    def holes(self) -> Cuts:
        """At the first and the last node that has no finite value."""
        (panel,) = np.nonzero(~self.is_finite.all(axis=1))
        missing = ~self.is_finite[panel]
        first, last = missing.argmax(axis=1), ORDER - 1 - missing[:, ::-1].argmax(axis=1)
        return np.tile(panel, 2), self.places[np.tile(panel, 2), AT_NODES.start + np.concatenate([first, last])]

    @cached_property
    def singular_ends(self) -> np.ndarray:
        """-1 or 1 where the trouble lies at that end of a panel, and 0 elsewhere."""
        # The high coefficients add up at a singular end, and alternate at the other.
        high = self.coefficients[:, _HIGH]
        at_ends = np.abs(high @ _AT_ENDS[_HIGH]) + self.probe_misfits
        is_at_an_end = at_ends.max(axis=1) > _ALIGNED * np.abs(high).sum(axis=1)
        is_slow = self.probe_misfits.max(axis=1) + self.tail > _SLOW_DECAY * largest_in(self.coefficients, _MIDDLE)
        side = np.where(at_ends[:, 0] > at_ends[:, 1], -1, 1)
        return np.where(is_at_an_end & is_slow, side, 0)

    def refinements(self, among: np.ndarray) -> Cuts:
        """In the middle; or towards a singular end, in a geometric progression."""
        plain = np.flatnonzero(among & (self.singular_ends == 0))
        graded = np.flatnonzero(among & (self.singular_ends != 0))
        width = self.width[graded, None]
        side = self.singular_ends[graded, None]
        end = np.where(side < 0, self.low[graded, None], self.high[graded, None])
        narrow = NARROW * np.where(end > 0, end, 1)
        nearest = np.where(width > narrow, narrow / 2, 0)
        places = end - side * np.maximum(width * _GRADING, nearest)
        middles = self.low[plain] + self.width[plain] / 2
        return np.concatenate([plain, np.repeat(graded, len(_GRADING))]), np.concatenate([middles, places.ravel()])

    def cut(self, cuts: Cuts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The parent and the ends of each new panel. Cuts that differ only by rounding count as one."""
        parents = np.unique(cuts[0])
        panel, place = np.concatenate([cuts[0], parents]), np.concatenate([cuts[1], self.low[parents]])
        order = np.lexsort((place, panel))
        panel, place = panel[order], place[order]
        is_new = (np.diff(panel, prepend=-1) != 0) | (np.diff(place, prepend=0) > _ROUNDING * place)
        panel, place = panel[is_new], place[is_new]
        is_last = np.diff(panel, append=-1) != 0
        return panel, place, np.where(is_last, self.high[panel], np.roll(place, -1))

    def signatures(self) -> np.ndarray:
        """A hash of the piece that each panel lies in."""
        found = np.zeros(len(self.low), np.uint64)
        if self.samples.signatures is not None:
            found += self.samples.signatures[:, ORDER // 2]
        for pieces in self.pieces[:, :, ORDER // 2]:
            found = (found + pieces.astype(np.uint64) + np.uint64(1)) * _HASH_FACTOR
            found ^= found >> _HASH_SHIFT
        return found
