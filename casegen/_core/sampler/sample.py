"""An expression as it is written, with every average estimated from random draws."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import numpy as np

from casegen._base import limits
from casegen._base.errors import CasegenError
from casegen._core.sampler.evaluator import TIE, Arrays
from casegen._core.sampler.ranking import RankedPlaces, ranked
from casegen._core.sampler.source import Draws, Source, likelihood, redrawn
from casegen._core.syntax.definitions import demand_exponent, has_definition
from casegen._core.syntax.operations import DRAWS
from casegen._core.syntax.printer import quoted
from casegen._core.syntax.tree import Node

_DRAWS_PER_POINT = 50  # of the limit on points: a draw that is not kept costs time, but no memory
_BITS_PER_POINT = 512  # of the same limit, for the sets of `distinct`: a point stands for eight words
_WORD_BITS = 64
_SEEDS = 2**62  # so many that two sets of draws will not get the same one
_RANK_SLACK = 1e-9  # keeps rounding from carrying a whole rank up to the next
_LEAST_WEIGHT = 1e-100  # where a given value lies outside the range of every inner draw, their plain mean stands in

# Unless the caller chooses. A narrower window has less bias and more noise; more inner draws have less bias.
_WINDOW = 0.01
_INNER_DRAWS = 64


class Sample(Arrays):
    """Each row of the `draws` is one replicate, and gives its own estimate of every average.

    `window` is the width over which a density is counted, in standard deviations. The operations
    that draw again need a `source`; E(f | x) then takes `inner` draws for each of ours.

    >>> from casegen._core.syntax.tree import apply
    >>> Sample({}, {"x": np.array([[1.0, 3.0], [2.0, 6.0]])}).value(apply("E", Node("var", value="x"))).ravel()
    array([2., 4.])
    """

    def __init__(
        self,
        point: Mapping[str, Fraction],
        draws: Mapping[str, np.ndarray],
        window: float = _WINDOW,
        known: dict[Node, Any] | None = None,
        source: Source | None = None,
        inner: int = _INNER_DRAWS,
    ) -> None:
        super().__init__(point, draws, known)
        self.hits: list[float] = []  # per replicate, of each event met
        self._window = window
        self._source = source
        self._inner = inner
        self._outermost: Sample | None = None  # not itself: a cycle would keep the arrays alive
        self._rankings: dict[Node, list[RankedPlaces]] = {}
        self._seeds: dict[Node, int] = {}

    @property
    def _root(self) -> "Sample":
        return self._outermost or self

    @property
    def shape(self) -> tuple[int, ...]:
        return next(iter(self.draws.values())).shape if self.draws else (1, 1)

    @property
    def source(self) -> Source:
        if self._source is None:
            raise CasegenError("this needs further random draws, which cannot be made here")
        return self._source

    def _computed(self, node: Node) -> Any:
        if not node.random and self._root is not self:
            return self._root._value(node)
        if node.op in ESTIMATORS and not (node.op == "demand" and has_definition(node)):
            return getattr(self, ESTIMATORS[node.op])(node)
        return super()._computed(node)

    def _with_draws(self, draws: Draws, known: dict[Node, Any] | None = None) -> "Sample":
        """Other draws of the variables, with the same averages and rankings."""
        other = Sample(self.point, draws, self._window, known, self._source, self._inner)
        other._outermost = self._root
        return other

    def _filled(self, node: Node) -> np.ndarray:
        return np.broadcast_to(self._value(node), self.shape)

    def _frequency(self, event: Any, weights: Any = None) -> np.ndarray:
        """How often the event occurs in each row. Its hits are noted, so that a caller can tell if it is rare."""
        self.hits.append(np.mean(event) * event.shape[1])
        return np.mean(event if weights is None else event * weights, axis=1, keepdims=True)

    def _moment(self, node: Node) -> np.ndarray:
        sample, weights = self._by_demand(node)
        values = sample._filled(node.args[0])
        given = sample._filled(node.args[1]) if node.args[1:] else np.broadcast_to(True, self.shape)

        def mean(of: np.ndarray) -> np.ndarray:
            kept = np.where(given, of if weights is None else of * weights, 0)
            return kept.mean(axis=1, keepdims=True) / (self._frequency(given, weights) if node.args[1:] else 1)

        if node.op == "P":
            self._frequency(~values & given)
            self._frequency(values & given)
        return mean((values - mean(values)) ** 2) if node.op == "Var" else mean(values)

    def _by_demand(self, node: Node) -> tuple["Sample", Any]:
        """Draws that follow each turnover demand in `node`, and the weights that undo this (importance sampling).

        Drawn evenly, a demand's weight z*F^(z - 1) would have an infinite variance for z <= 1/2.
        """
        draws, known, taken = dict(self.draws), {}, set[str]()
        for demand in dict.fromkeys(part for arg in node.args for part in _turnover_demands(arg)):
            names = {variable.name for variable in self.source.spec.with_earlier(demand.free)}
            if names and not names & taken:
                taken |= names
                rows = [self._requested(*pair) for pair in self._ranked(demand)]
                draws |= {name: np.array([places[name] for places, _ in rows]) for name in names}
                known[demand] = np.array([weights for _, weights in rows])
        if not known:
            return self, None
        variables = self.source.spec.variables.values()
        later = {variable.name for variable in variables if variable.earlier and variable.name in draws} - taken
        held = {name: values for name, values in draws.items() if name not in later}
        draws = self.source.drawn({name: self.source.random.random(self.shape) for name in sorted(later)}, held)
        return self._with_draws(draws, dict(known)), 1 / reduce(np.multiply, known.values())

    def _requested(self, ranking: RankedPlaces, exponent: float) -> tuple[Draws, np.ndarray]:
        """Systematic sampling of one row of requests, in random order."""
        count, random = self.shape[1], self.source.random
        levels = (random.permutation(count) + random.random()) / count
        chosen = np.minimum(np.searchsorted(np.cumsum(ranking.requests(exponent)), levels), len(ranking.times) - 1)
        places = {name: values[chosen] for name, values in ranking.places.items()}
        return places, ranking.demand(ranking.times[chosen], exponent)

    def _ranked(self, node: Node) -> list[tuple[RankedPlaces, float]]:
        """For each row, the places ranked by the time in `node`, and the exponent of its demand curve."""
        time, root = node.args[0], self._root
        rows, count = root.shape

        def times(places: Draws, row: int) -> np.ndarray:
            found = np.atleast_2d(root._with_draws({name: v[None] for name, v in places.items()})._value(time))
            return found[row % len(found)]

        if time not in root._rankings:
            if self._source is None or any(part.op in DRAWS for part in time.walk(random_only=True)):
                root._rankings[time] = [RankedPlaces.of({}, row, np.ones(count)) for row in root._filled(time)]
            else:
                root._rankings[time] = [
                    ranked(self.source, time.free, partial(times, row=row), count) for row in range(rows)
                ]
        exponents = np.broadcast_to(self._value(demand_exponent(node.args[1])), (rows, 1)).ravel()
        return list(zip(root._rankings[time], exponents, strict=True))

    def _demand(self, node: Node) -> np.ndarray:
        rankings = self._ranked(node)
        times = np.broadcast_to(self._value(node.args[0]), (len(rankings), self.shape[1]))
        return np.array([ranking.demand(row, z) for (ranking, z), row in zip(rankings, times, strict=True)])

    def _turnover(self, node: Node) -> np.ndarray:
        if self._source is not None:
            return np.array([[ranking.times @ ranking.requests(z)] for ranking, z in self._ranked(node)])
        count = self.shape[1]
        served = (np.arange(1, count + 1) / count) ** self._value(demand_exponent(node.args[1]))
        return np.sum(np.sort(self._filled(node.args[0]), axis=1) * np.diff(served, prepend=0), axis=1, keepdims=True)

    def _classes(self, node: Node) -> np.ndarray:
        """The sum over the zones of each one's share of the demand, times its mean time."""
        time, exponent = self._filled(node.args[0]), self._value(demand_exponent(node.args[1]))
        total: Any = 0.0
        served: Any = 0.0
        nearer = np.zeros(time.shape, dtype=bool)
        for boundary in [*map(self._value, node.args[2:]), np.inf]:
            within = time <= boundary * (1 + TIE)
            zone = within & ~nearer
            share = self._frequency(zone)
            demand = np.where(share > 0, within.mean(axis=1, keepdims=True) ** exponent - served, 0)
            mean_in_zone = np.where(zone, time, 0).mean(axis=1, keepdims=True) / share
            total += demand * np.where(share > 0, mean_in_zone, 0)
            served, nearer = served + demand, within
        return total

    def _pdf(self, node: Node) -> np.ndarray:
        """At a jump the density is the one to the right, so it is extrapolated from two windows there.

        The densities in the windows are those at 1/2 and 3/2 widths, and the line through them gives (3*near - far)/2.
        """
        time = self._filled(node.args[0])
        width = self._window * time.std()
        window = (time - self._value(node.args[1])) // width
        near, far = self._frequency(window == 0), self._frequency(window == 1)
        return (3 * near - far) / (2 * width)

    def _quantile(self, node: Node) -> np.ndarray:
        rows, count = self.shape
        probability = self._value(node.args[1])
        self.hits.append(np.min(np.minimum(probability, 1 - probability)) * count)
        rank = np.clip(np.ceil(probability * count - _RANK_SLACK) - 1, 0, count - 1).astype(int)
        in_order = np.sort(self._filled(node.args[0]), axis=1)
        return np.take_along_axis(in_order, np.broadcast_to(rank, (rows, 1)), axis=1)

    def _each_draw(self, node: Node) -> Iterator[np.ndarray]:
        """The value in each of the n draws. Calls with the same n use the same uniform numbers."""
        count, time, *shared = node.args
        held = {leaf.value: self.draws[leaf.value] for leaf in shared}
        names = redrawn(self.source.spec, time, held)
        if likelihood(self.source.spec, held, names) is not None:
            cause = f"{quoted(node)} holds a variable whose range depends on one that is drawn again; hold both"
            raise CasegenError(cause, node.place)
        total = round(float(np.max(self._value(count))))
        limits.require_within("points", total * np.prod(self.shape) / _DRAWS_PER_POINT, "there are too many draws")
        seed = self._seeds.setdefault(count, int(self.source.random.integers(_SEEDS)))
        order = list(self.source.spec.variables)
        streams = {name: np.random.default_rng([seed, order.index(name)]) for name in names}
        for _ in range(total):
            limits.check_time()
            uniforms = {name: stream.random(self.shape) for name, stream in streams.items()}
            yield self._with_draws(self.source.drawn(uniforms, held))._value(time)

    def _extreme(self, node: Node) -> np.ndarray:
        return reduce(np.maximum if node.op == "largest" else np.minimum, self._each_draw(node))

    def _distinct(self, node: Node) -> np.ndarray:
        """Each value that is met gets one bit in a set."""
        positions: dict[float, int] = {}
        words: list[np.ndarray] = []
        for drawn in self._each_draw(node):
            values, which = np.unique(np.float32(drawn), return_inverse=True)  # single precision joins near ties
            bits = np.array([positions.setdefault(value, len(positions)) for value in values.tolist()], np.uint64)
            size = len(positions) * np.size(drawn) / _BITS_PER_POINT
            limits.require_within("points", size, "distinct meets too many values")
            while len(words) <= len(positions) // _WORD_BITS:
                words.append(np.zeros(np.shape(drawn), np.uint64))
            masks = np.uint64(1) << bits % _WORD_BITS
            for index, word in enumerate(words):
                word |= np.where(bits // _WORD_BITS == index, masks, np.uint64(0))[which]
        return np.bitwise_count(words).sum(axis=0, dtype=float)

    def _given(self, node: Node) -> np.ndarray:
        """The mean over Sobol points that are shifted at random for each draw (Cranley and Patterson, 1976)."""
        body, *shared = node.args
        held = {leaf.value: self.draws[leaf.value] for leaf in shared}
        names = redrawn(self.source.spec, body, held)
        if not names:
            return self._value(body)
        weight = likelihood(self.source.spec, held, names)
        shifts = {name: self.source.random.random(self.shape) for name in names}
        above, below = np.zeros(self.shape), np.zeros(self.shape)
        for offsets in self.source.spread(len(names), self._inner).T:
            limits.check_time()
            uniforms = {name: (shifts[name] + offset) % 1 for name, offset in zip(names, offsets, strict=True)}
            inner = self._with_draws(self.source.drawn(uniforms, held))
            chance = 1.0 if weight is None else inner._value(weight) + _LEAST_WEIGHT
            above, below = above + chance * inner._value(body), below + chance
        return above / below


# The method of Sample for each operation that reads more than one draw. A subclass may replace it.
ESTIMATORS = {
    **dict.fromkeys(["E", "P", "Var"], "_moment"),
    **dict.fromkeys(["largest", "smallest"], "_extreme"),
    **{op: f"_{op}" for op in ("pdf", "quantile", "turnover", "classes", "distinct", "given", "demand")},
}


def _turnover_demands(node: Node) -> Iterator[Node]:
    """Those that weight the draw at hand, and not the draws that an operation makes anew."""
    if node.op == "demand" and not has_definition(node):
        if not any(part.op in DRAWS for part in node.walk(random_only=True)):
            yield node
    elif node.free and node.op not in (*DRAWS, "given"):
        for arg in node.args:
            yield from _turnover_demands(arg)
