"""SKUs to pick positions and to storage places at once (Ramtin, 2015, section 6-2)."""

import itertools
import math
import time
from collections.abc import Iterable
from dataclasses import dataclass
from random import Random

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment

from casegen._assign.aisle_bound import aisle_bounds
from casegen._assign.ascent import rising_bounds
from casegen._assign.highs import ROUNDING_GAP, SCALED_COST, interruptible_milp
from casegen._assign.inputs import Skus
from casegen._assign.travel import rack_distances
from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError
from casegen._base.progress import report

_MOST_BINARIES = 700  # past this, branching does not improve on the Lagrangean bound in the time that users allow
_LEAST_GAIN = 1e-13  # relative: a plan that gains less is the same cost, rounded differently

# Simulated annealing. More runs and steps find better plans, and take longer.
_ANNEALING_RUNS = 4
_STEPS_PER_PAIR = 60  # a run has so many steps, times the square of the number of SKUs
_LEAST_HEAT = 0.1  # copies; it keeps the temperature above zero when all SKUs have equally many
_COOLING = 0.001  # the last temperature of a run over its first
_STEPS_PER_LOOK = 1000  # at the clock, which would slow every step

_BOUND_STEPS_PER_SKU = 120  # trades the height of a Lagrangean bound against time
_STEPS_PER_OFFER = 50  # the relaxation's positions are tried only now and then, as each try is an assignment problem
_SOLVER_SHARE, _LEAST_SECONDS = 0.9, 0.01  # HiGHS gets less than all the time that is left, as it may overrun
_MOST_IDLE_SWAPS = 400  # in a row, after which a gain is not worth waiting for


@dataclass(frozen=True)
class DedicatedPlan:
    positions: np.ndarray  # each SKU's pick position
    owners: np.ndarray  # each place's SKU, or -1
    value: float
    bound: float


def plan_dedicated(skus: Skus, rows: int, metric: str, objective: str, seconds: float) -> DedicatedPlan:
    """For a rack with a column for each SKU. The pick positions are chosen too, unless the SKUs have them."""
    columns, copies = len(skus.names), sum(skus.copies)
    if columns * rows > limits.DEDICATED_PLACES:
        raise LimitError(f"the rack is past the limit of {limits.DEDICATED_PLACES:,} places")
    if copies > columns * rows:
        raise CasegenError(
            f"too many loads: {copies:,} copies, but {columns} columns and {rows} rows make {columns * rows} places"
        )
    problem = Dedicated(skus, rack_distances(columns, rows, metric), objective)
    if skus.positions:
        return problem.with_positions(np.array(skus.positions))
    with limits.untimed():
        return problem.solve(seconds)


class Dedicated:
    """The cost of SKU i at pick position j is `fixed[i, j]`, plus `weights[i]` times the distance to each copy.

    With the "thesis" objective this is SAP2. With "travel" it is the expected time of a loaded trip.
    """

    def __init__(self, skus: Skus, distances: np.ndarray, objective: str) -> None:
        self._distances = distances
        self._copies = np.array(skus.copies)
        self._count, self._places = distances.shape
        visits = np.array(skus.shares) / self._copies
        self._weights = np.ones(self._count) if objective == "thesis" else visits
        self._fixed = np.zeros((self._count, self._count))
        if objective == "thesis":
            self._fixed = np.outer(visits, distances.sum(axis=1))
        self._is_full = self._copies.sum() == self._places
        self._skus = np.arange(self._count)
        self._best = DedicatedPlan(self._skus, self._skus, math.inf, 0.0)
        # Each SKU at its best position, and each copy one step from it: a bound that needs no time.
        self._bound = float(self._fixed.min(axis=1).sum() + math.fsum(self._weights * self._copies) * distances.min())
        self._deadline = math.inf

    def with_positions(self, positions: np.ndarray) -> DedicatedPlan:
        """SAP1, a transportation problem. With a row for each copy it is an assignment problem."""
        owner = np.repeat(self._skus, self._copies)
        costs = self._weights[owner, None] * self._distances[positions[owner]]
        rows, places = linear_sum_assignment(costs)
        owners = np.full(self._places, -1)
        owners[places] = owner[rows]
        value = float(costs[rows, places].sum() + self._fixed[self._skus, positions].sum())
        return DedicatedPlan(positions.copy(), owners, value, value)

    def solve(self, seconds: float) -> DedicatedPlan:
        """Each step must end by its own fraction of the `seconds`, and none starts once the plan meets the bound."""
        start = time.monotonic()
        self._offer(linear_sum_assignment(self._fixed)[1])
        for activity, share, step in (
            ("placing the SKUs", 0.3, self._anneal),
            ("finding a lower bound", 0.55, self._bound_along_aisle),
            ("finding a lower bound", 0.7, self._bound_by_prices),
            ("proving the optimum", 0.95, self._branch_and_bound),
            ("improving the plan", 0.9, self._swap),
        ):
            self._deadline = start + share * seconds
            if not self._is_done():
                report(activity)
                step()
        return DedicatedPlan(
            self._best.positions,
            self._best.owners,
            self._best.value,
            self._best.value if self._is_proved() else self._bound,
        )

    def _is_proved(self) -> bool:
        return self._best.value - self._bound <= ROUNDING_GAP * self._best.value

    def _is_done(self) -> bool:
        return self._is_proved() or time.monotonic() > self._deadline

    def _offer(self, positions: np.ndarray) -> bool:
        """Keep the best plan with these pick positions if it is better than the best so far, and say whether it is."""
        plan = self.with_positions(positions)
        is_better = plan.value < self._best.value * (1 - _LEAST_GAIN)
        if is_better:
            self._best = plan
        return is_better

    def _anneal(self) -> None:
        """Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) on the order of the SKUs.

        It lowers the cost along the aisle, which is the whole cost when distances are rectilinear. A move swaps two
        SKUs or reverses a stretch, and a loss d is accepted with the probability exp(-d/temperature).
        """
        random, count = Random(0), self._count
        surplus = self._copies - self._copies.mean()
        scale = float(self._weights.mean())

        def cost(order: np.ndarray) -> float:
            return scale * np.abs(surplus[order].cumsum()).sum() + self._fixed[order, self._skus].sum()

        for _ in range(_ANNEALING_RUNS if count > 1 else 0):
            order = np.argsort(self._best.positions)
            current = cost(order)
            steps = _STEPS_PER_PAIR * count**2
            first_temperature = scale * (np.abs(surplus).mean() + _LEAST_HEAT)
            for step in range(steps):
                if step % _STEPS_PER_LOOK == 0 and self._is_done():
                    break
                first, second = sorted(random.sample(range(count), 2))
                trial = order.copy()
                if step % 2:
                    trial[first], trial[second] = order[second], order[first]
                else:
                    trial[first : second + 1] = order[first : second + 1][::-1]
                value = cost(trial)
                temperature = first_temperature * _COOLING ** (step / steps)
                if value < current - temperature * math.log(1 - random.random()):
                    order, current = trial, value
            self._offer(np.argsort(order))

    def _bound_by_prices(self) -> None:
        """A Lagrangean bound: at a price per place, each SKU takes its cheapest places, whoever else takes them."""
        levels, level_of = np.unique(self._weights, return_inverse=True)
        steps = itertools.count(1)

        def relaxed(prices: np.ndarray) -> tuple[float, np.ndarray]:
            costs = levels[:, None, None] * self._distances + prices
            totals = np.sort(costs, axis=2).cumsum(axis=2)[level_of, :, self._copies - 1] + self._fixed
            positions = linear_sum_assignment(totals)[1]
            cheapest = np.argsort(costs[level_of, positions], axis=1, kind="stable")  # else the processor orders ties
            taken = cheapest[np.arange(self._places) < self._copies[:, None]]
            if next(steps) % _STEPS_PER_OFFER == 0:
                self._offer(positions)
            value = float(totals[self._skus, positions].sum() - prices.sum())
            return value, np.bincount(taken, minlength=self._places) - 1

        least_price = -math.inf if self._is_full else 0
        self._raise_bound(rising_bounds(relaxed, np.zeros(self._places), lambda: self._best.value, least_price))

    def _bound_along_aisle(self) -> None:
        """The bound of `aisle_bound`, if the problem is of its kind."""
        columns = np.arange(self._places) % self._count
        climbs = self._distances[columns, np.arange(self._places)]
        is_rectilinear = np.array_equal(self._distances, np.abs(columns - self._skus[:, None]) + climbs)
        if is_rectilinear and self._is_full and (self._weights == 1).all():
            surplus, climb = self._copies - self._places // self._count, float(climbs.sum())
            self._raise_bound(climb + bound for bound in aisle_bounds(self._fixed, surplus, self._best.value - climb))

    def _raise_bound(self, bounds: Iterable[float]) -> None:
        for bound in itertools.islice(bounds, _BOUND_STEPS_PER_SKU * self._count):
            self._bound = max(self._bound, bound)
            if self._is_done():
                return

    def _branch_and_bound(self) -> None:
        """A mixed-integer program, for HiGHS.

        The binary y[i, j] puts SKU i at position j. The continuous x[w, j, k] gives place k to a copy of weight w
        that is picked at j. The rows say: a position for each SKU, a SKU for each position, a place for each copy,
        and at most one copy in each place.
        """
        count, places = self._count, self._places
        if count**2 > _MOST_BINARIES:
            return
        levels, level_of = np.unique(self._weights, return_inverse=True)
        eye, ones, flows = sparse.eye_array(count), np.ones((1, count)), len(levels) * count
        supply = sparse.kron((level_of == np.arange(len(levels))[:, None]) * self._copies, eye)
        matrix = sparse.block_array(
            [
                [sparse.kron(eye, ones), None],
                [sparse.kron(ones, eye), None],
                [-supply, sparse.kron(sparse.eye_array(flows), np.ones((1, places)))],
                [None, sparse.kron(np.ones((1, flows)), sparse.eye_array(places))],
            ]
        )
        upper = np.concatenate([np.ones(2 * count), np.zeros(flows), np.ones(places)])
        lower = np.concatenate([upper[:-places], np.full(places, self._copies.sum() // places)])
        scale = SCALED_COST / self._best.value
        seconds = max(_SOLVER_SHARE * (self._deadline - time.monotonic()), _LEAST_SECONDS)
        found = interruptible_milp(
            scale * np.concatenate([self._fixed.ravel(), np.outer(levels, self._distances).ravel()]),
            constraints=LinearConstraint(matrix, lower, upper),
            integrality=np.arange(matrix.shape[1]) < count**2,
            bounds=Bounds(0, 1),
            options={"time_limit": seconds, "mip_rel_gap": 0},
        )
        if found.x is not None:
            self._offer(linear_sum_assignment(-found.x[: count**2].reshape(count, count))[1])
            self._bound = max(self._bound, found.mip_dual_bound / scale)

    def _swap(self) -> None:
        """Swap two SKUs' pick positions for as long as that helps."""
        pairs = [[first, second] for second in range(self._count) for first in range(second)]
        Random(0).shuffle(pairs)
        tried = since_gain = 0
        while since_gain < min(len(pairs), _MOST_IDLE_SWAPS) and not self._is_done():
            pair = pairs[tried % len(pairs)]
            positions = self._best.positions.copy()
            positions[pair] = positions[pair[::-1]]
            tried += 1
            since_gain = 0 if self._offer(positions) else since_gain + 1
