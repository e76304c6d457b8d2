"""One round of adaptive quadrature: what the samples on many panels say of each, and where to cut it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

ORDER = 20
_NODES, _WEIGHTS = legendre.leggauss(ORDER)
SHARES, WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
TO_LEGENDRE = np.linalg.inv(legendre.legvander(_NODES, ORDER - 1)).T
_AT_ENDS = legendre.legvander(np.array([-1.0, 1.0]), ORDER - 1).T

EPSILON = np.finfo(float).eps
NARROW = 1e-7  # a singular end is extrapolated from about this width
_GRADING = 3.0 ** -np.arange(1, 5)

Cuts = tuple[np.ndarray, np.ndarray]  # panels, and places in them


def sample_places(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The Gauss-Legendre nodes of each panel, with two probes near each end to see what the nodes would miss."""
    low, high = low[:, None], high[:, None]
    width = high - low
    near = np.minimum(width / 350, NARROW)
    first, last = (np.maximum(1e-13 * width, np.minimum(32 * EPSILON * end, width / 400)) for end in (low, high))
    return np.hstack([low + first, low + near, low + width * SHARES, high - near, high - last])


def rule_errors(coefficients: np.ndarray) -> np.ndarray:
    """From the last Legendre coefficients. Where these fall geometrically, the integral is far better than they."""
    middle, tail = (np.abs(coefficients[:, part]).max(axis=1) for part in (slice(8, 11), slice(-3, None)))
    return tail * np.clip(300 * tail / (middle + 1e-300), 4e-3, 1)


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
        self.heights = np.fmax.reduce(np.abs(self.switches[:, :, 2:-2]), axis=2) if heights is None else heights
        if heights is not None:
            self.switches[np.abs(self.switches) < (4 * EPSILON * heights * low)[:, :, None]] = 0
        self.pieces = (self.switches >= 0).astype(np.int32)
        if self._stairs.any():
            self.pieces[self._stairs] = np.floor(np.nan_to_num(self.switches[self._stairs]).clip(-2e9, 2e9))
        self.is_finite = np.isfinite(samples.values[:, 2:-2])
        self.values = np.where(self.is_finite, samples.values[:, 2:-2], 0.0)
        self.coefficients = self.values @ TO_LEGENDRE
        self.tail = np.abs(self.coefficients[:, -3:]).max(axis=1)
        self.probes = samples.values[:, [0, -1]]
        self._changes = self._find_changes()

    def integral(self, values: np.ndarray) -> np.ndarray:
        return self.width * (np.where(self.is_finite, values[:, 2:-2], 0.0) @ WEIGHTS)

    def _find_changes(self) -> tuple[np.ndarray, ...]:
        """The switch, panel and place before each change of piece, and the level that the switch passes there."""
        switch, panel, place = np.nonzero(self.pieces[:, :, 1:] != self.pieces[:, :, :-1])
        before, after = self.switches[switch, panel, place], self.switches[switch, panel, place + 1]
        between = self.pieces[switch, panel, place] // 2 + self.pieces[switch, panel, place + 1] // 2
        first, second = self.pieces[switch, panel, place], self.pieces[switch, panel, place + 1]
        level = np.where(self._stairs[switch], np.maximum(between, np.minimum(first, second) + 1), 0)
        # A change within rounding of an end is the one at which the panel was cut; that probe says nothing.
        share = (level - before) / (after - before)
        gap = self.places[panel, place + 1] - self.places[panel, place]
        at_low = (place == 0) & (share * gap < 1e-11 * self.low[panel])
        at_high = (place == ORDER + 2) & ((1 - share) * gap < 1e-11 * self.high[panel])
        self.probes[panel[at_low], 0] = self.probes[panel[at_high], 1] = np.nan
        # Where a switch only reaches zero and stays, it is rounding, or another switch has the kink.
        is_touch = ((before == 0) | (after == 0)) & ~self._stairs[switch]
        is_real = np.isfinite(before - after) & ~at_low & ~at_high & ~is_touch
        if self.samples.signatures is not None:  # the inner probes reach no nearer to a corner than this
            is_real &= self.places[panel, place] + share * gap > 1e-11
        return switch[is_real], panel[is_real], place[is_real], level[is_real]

    def changes(self, among: np.ndarray) -> tuple[np.ndarray, ...]:
        return tuple(each[among[self._changes[1]]] for each in self._changes)

    @cached_property
    def surprises(self) -> np.ndarray:
        """How far the probe at each end is from the polynomial through the nodes, beyond what its tail explains."""
        off = np.abs(self.probes - self.coefficients @ _AT_ENDS) - self.tail[:, None]
        return np.where(off > 0, off, 0.0)

    def errors(self, for_interpolation: bool) -> np.ndarray:
        own = self.tail if for_interpolation else rule_errors(self.coefficients)
        return self.width * (own + SHARES[0] * self.surprises.sum(axis=1))

    def rounding(self) -> np.ndarray:
        """What the integral loses because floats cannot hold the places exactly."""
        return 2 * EPSILON * self.high * np.abs(self.values).max(axis=1)

    def is_noise(self) -> np.ndarray:
        """Whether only rounding keeps the coefficients from falling: it leaves them small and level."""
        middle = np.abs(self.coefficients[:, 8:11]).max(axis=1)
        is_small = np.maximum(self.tail, self.surprises.max(axis=1)) < 1e-9 * np.abs(self.coefficients[:, 0])
        return is_small & (self.tail > 0.4 * middle)

    def dips(self) -> Cuts:
        """Around each place where a switch turns back so near to its level that it may have crossed it twice."""
        steps = np.diff(self.switches, axis=2)
        switch, panel, place = np.nonzero(steps[:, :, 1:] * steps[:, :, :-1] < 0)
        turn = self.switches[switch, panel, place + 1]
        before, after = steps[switch, panel, place], steps[switch, panel, place + 1]
        ahead = np.where(self._stairs[switch], (-turn * np.sign(before)) % 1, -turn * np.sign(before))
        left, middle, right = (self.places[panel, place + k] for k in range(3))
        # A convex switch stays above the line through the turn and either neighbour.
        reach = np.maximum(
            np.abs(before) * (right - middle) / (middle - left), np.abs(after) * (middle - left) / (right - middle)
        )
        is_close = (ahead > 0) & (ahead < 2 * reach) & (right - left > 1e-9)
        return np.tile(panel[is_close], 2), np.concatenate([left[is_close], right[is_close]])

    def events(self, resolution: float) -> Cuts:
        """Around each place where the inner integral changes its pattern of pieces, as where two kinks meet."""
        if (signatures := self.samples.signatures) is None:
            return np.empty(0, int), np.empty(0)
        inner = self.places[:, 1:-1]
        panel, place = np.nonzero((signatures[:, 2:-1] != signatures[:, 1:-2]) & (np.diff(inner) > resolution))
        return np.tile(panel, 2), np.concatenate([inner[panel, place], inner[panel, place + 1]])

    def holes(self) -> Cuts:
        """At the first and the last node that has no finite value."""
        (panel,) = np.nonzero(~self.is_finite.all(axis=1))
        missing = ~self.is_finite[panel]
        first, last = missing.argmax(axis=1), ORDER - 1 - missing[:, ::-1].argmax(axis=1)
        return np.tile(panel, 2), self.places[np.tile(panel, 2), 2 + np.concatenate([first, last])]

    @cached_property
    def singular_ends(self) -> np.ndarray:
        """-1 or 1 where the trouble lies at that end of a panel, and 0 elsewhere."""
        # The high coefficients add up at a singular end, and alternate at the other.
        pulls = np.abs(self.coefficients[:, 12:] @ _AT_ENDS[12:]) + self.surprises
        is_at_an_end = pulls.max(axis=1) > 0.9 * np.abs(self.coefficients[:, 12:]).sum(axis=1)
        is_slow = self.surprises.max(axis=1) + self.tail > 1e-3 * np.abs(self.coefficients[:, 8:11]).max(axis=1)
        return np.where(is_at_an_end & is_slow, np.where(pulls[:, 0] > pulls[:, 1], -1, 1), 0)

    def refinements(self, among: np.ndarray) -> Cuts:
        """In the middle; or towards a singular end, in a geometric progression."""
        (plain,), (graded,) = (
            np.nonzero(among & (self.singular_ends == 0)),
            np.nonzero(among & (self.singular_ends != 0)),
        )
        width = self.width[graded, None]
        side = self.singular_ends[graded, None]
        end = np.where(side < 0, self.low[graded, None], self.high[graded, None])
        narrow = NARROW * np.where(end > 0, end, 1)
        places = end - side * np.maximum(width * _GRADING, np.where(width > narrow, narrow / 2, 0))
        middles = self.low[plain] + self.width[plain] / 2
        return np.concatenate([plain, np.repeat(graded, len(_GRADING))]), np.concatenate([middles, places.ravel()])

    def cut(self, cuts: Cuts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The parent and the ends of each new panel. Cuts that differ only by rounding count as one."""
        parents = np.unique(cuts[0])
        panel, place = np.concatenate([cuts[0], parents]), np.concatenate([cuts[1], self.low[parents]])
        order = np.lexsort((place, panel))
        panel, place = panel[order], place[order]
        is_new = (np.diff(panel, prepend=-1) != 0) | (np.diff(place, prepend=0) > 4 * EPSILON * place)
        panel, place = panel[is_new], place[is_new]
        is_last = np.diff(panel, append=-1) != 0
        return panel, place, np.where(is_last, self.high[panel], np.roll(place, -1))

    def signatures(self) -> np.ndarray:
        """A hash of the piece that each panel lies in."""
        found = np.zeros(len(self.low), np.uint64)
        if self.samples.signatures is not None:
            found += self.samples.signatures[:, ORDER // 2]
        for pieces in self.pieces[:, :, ORDER // 2]:
            found = (found + pieces.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
            found ^= found >> np.uint64(29)
        return found
