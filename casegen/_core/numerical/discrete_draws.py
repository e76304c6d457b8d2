"""The joint law of the largest, the smallest and the number of distinct values in n draws of a discrete time."""

import numpy as np

from casegen._base import limits
from casegen._core.numerical.integrand import Integrand, Tabulated
from casegen._core.numerical.law import FittedLaw
from casegen._core.numerical.workspace import MOST_LISTED, Workspace, variable
from casegen._core.syntax.tree import Node

_MOST_RANKED = 20_000  # places, all of which are sorted anew for each start
_SORTING_COST = 10  # rough operations for each place
_AT_ONCE = 1 << 20  # elements in one array, to bound the memory
_EVEN = 1e-9  # relative; chances that differ by less are equal but for rounding
_SATURATION = 50  # draws for each value; by then, every value has been met but for a chance below 1e-15
_MOST_EVEN_WORK = 10**9  # updates of one chance in the recurrence for equally likely values, to bound its time
_MOST_OCCUPANCY_WORK = 2e9  # multiplications: about a second


def discrete_statistics(space: Workspace, law: FittedLaw, wanted: set[str], count: int) -> dict[str, Node] | None:
    """New variables for the `wanted` operations; None if their list of outcomes would be too long."""
    times, (below, within) = law.edges[:-1], law.steps
    if wanted == {"largest"}:
        return {"largest": space.listed(within**count - below**count, times)[0]}
    if wanted == {"smallest"}:
        return {"smallest": space.listed((1 - below) ** count - (1 - within) ** count, times)[0]}
    if "distinct" in wanted:
        return _with_distinct(space, law, wanted, count)
    if len(times) ** 2 > MOST_LISTED:
        return None
    first, last = np.triu_indices(len(times))

    def all_between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return np.maximum(high[last] - low[first], 0) ** count

    # By inclusion and exclusion: all draws lie from `first` to `last`, and neither end is missed.
    chances = all_between(below, within) - all_between(within, within) - all_between(below, below)
    chances += all_between(within, below)
    return dict(zip(("smallest", "largest"), space.listed(chances, times[first], times[last]), strict=True))


def from_common_start(
    space: Workspace, time: Node, held: list[str], wanted: set[str], count: int
) -> dict[str, Node] | None:
    """Among K equally likely places, the nearest of n draws is the one of the lowest rank, wherever the start is."""
    drawn = space.closure(time.free, held)
    if "distinct" in wanted or space.closure(drawn) != drawn:
        return None
    if space.dimension(drawn) or space.size(drawn) > _MOST_RANKED:
        return None
    integrand = space.cube(time.free, held, lists=True).plain(time)
    places, chances = integrand.rows(0, integrand.count)
    if integrand.axes or np.ptp(chances) > 0:
        return None
    law_of_rank = FittedLaw.of_atoms(np.arange(float(len(chances))), chances)
    ranks = discrete_statistics(space, law_of_rank, wanted, count)
    table = _ByRank(integrand, places, held)
    return ranks and {op: table.of(rank, *map(variable, held)) for op, rank in ranks.items()}


class _ByRank(Tabulated):
    """The time to the place of a given rank, from the start that the `held` variables give."""

    hides_kinks = True

    def __init__(self, time: Integrand, places: dict[str, np.ndarray], held: list[str]) -> None:
        self._time, self._places, self._held = time, places, held
        self.cost = time.count * (time.cost + _SORTING_COST)

    def __call__(self, shift: int, *args: np.ndarray) -> np.ndarray:
        shape = np.broadcast_shapes(*map(np.shape, args[1:]))
        held = np.stack(np.broadcast_arrays(*args[1:])).reshape(len(self._held), -1)
        starts, which = np.unique(held, axis=1, return_inverse=True)
        which, ranks = np.broadcast_arrays(which.reshape(shape), np.asarray(args[0], int))
        found, step = np.empty(which.shape), max(_AT_ONCE // self._time.count, 1)
        for first in range(0, starts.shape[1], step):
            limits.check_time()
            draws = {**self._places, **dict(zip(self._held, starts[:, first : first + step, None], strict=True))}
            times = np.sort(self._time.evaluation(draws).value(self._time.node), axis=1)
            is_here = (which >= first) & (which < first + step)
            found[is_here] = times[which[is_here] - first, ranks[is_here]]
        return found


def _with_distinct(space: Workspace, law: FittedLaw, wanted: set[str], count: int) -> dict[str, Node] | None:
    """Of K equally likely values, the number d that are met has the occupancy law, and every set of d is as likely.

    So the chance of d with given ends is P(d) times the number of sets with those ends, divided by C(K, d).
    """
    times, size = law.edges[:-1], len(law.edges) - 1
    most = min(size, count)
    is_even = np.allclose(law.steps[1] - law.steps[0], 1 / size, rtol=_EVEN, atol=0)
    steps = min(count, _SATURATION * size)
    if not is_even and wanted == {"distinct"}:
        return _uneven_distinct(space, law.steps[1] - law.steps[0], count)
    if not is_even or steps * most > _MOST_EVEN_WORK or most * size ** (len(wanted) - 1) > MOST_LISTED:
        return None
    met = np.arange(most + 1)
    occupancy = np.where(met == 0, 1.0, 0.0)
    for _ in range(steps):  # with d values met, a draw repeats one with the chance d/K
        occupancy = occupancy * met / size + np.roll(occupancy * (size - met) / size, 1)
    ends = sorted(wanted - {"distinct"})
    number_met, *places = (grid.ravel() for grid in np.meshgrid(met[1:], *[np.arange(size)] * len(ends)))
    if len(ends) == 2:
        between = places[0] - places[1] - 1
        log_sets = np.where((between == -1) & (number_met == 1), 0, _log_binomial(between, number_met - 2))
    elif ends:
        log_sets = _log_binomial(places[0] if ends == ["largest"] else size - 1 - places[0], number_met - 1)
    else:
        log_sets = _log_binomial(size, number_met)
    chances = occupancy[number_met] * np.exp(log_sets - _log_binomial(size, number_met))
    columns = space.listed(chances / chances.sum(), number_met.astype(float), *(times[place] for place in places))
    return dict(zip(["distinct", *ends], columns, strict=True))


def _log_binomial(top: np.ndarray | int, bottom: np.ndarray) -> np.ndarray:
    from scipy.special import gammaln

    with np.errstate(invalid="ignore"):
        found = gammaln(top + 1) - gammaln(bottom + 1) - gammaln(top - bottom + 1)
    return np.where((bottom >= 0) & (top >= bottom), found, -np.inf)


def _uneven_distinct(space: Workspace, chances: np.ndarray, count: int) -> dict[str, Node] | None:
    """One value after another takes a binomial number of the draws that are left, and is met if it takes any."""
    from scipy.stats import binom

    most = min(len(chances), count)
    if len(chances) * most * count**2 > _MOST_OCCUPANCY_WORK or count**2 > _AT_ONCE:
        return None
    state = np.zeros((most + 1, count + 1))  # by the values met, and the draws left
    state[0, count] = 1
    left = np.arange(count + 1)
    for chance, remaining in zip(chances, np.cumsum(chances[::-1])[::-1], strict=True):
        moves = binom.pmf(left[:, None] - left, left[:, None], min(chance / remaining, 1))
        missed = state * np.diag(moves)
        state = missed + np.roll(state @ np.tril(moves, -1), 1, axis=0)
    return {"distinct": space.listed(state[1:, 0], np.arange(1.0, most + 1))[0]}
