"""E(f): split it up, let the engine do what it can, reduce the rest, and then integrate or sample."""

from dataclasses import replace
from functools import reduce
from math import fsum, prod

import numpy as np

from casegen._base import limits
from casegen._core.numerical.crowding import by_demand
from casegen._core.numerical.draws import pointwise
from casegen._core.numerical.effort import MOST_AXES, Budget, Effort, Estimate, OutOfReach
from casegen._core.numerical.exact import exact_mean
from casegen._core.numerical.fitting import InnerMean
from casegen._core.numerical.hazards import infinite_mean, require_finite, require_real
from casegen._core.numerical.integrand import Integrand, Outcomes
from casegen._core.numerical.law import Demand
from casegen._core.numerical.quadrature.nested import Quadrature
from casegen._core.numerical.reduce import may_reduce, reduced
from casegen._core.numerical.replicates import replicated
from casegen._core.numerical.sampling import sobol_mean
from casegen._core.numerical.terms import independent_factors, terms_of
from casegen._core.numerical.workspace import Workspace, is_pointwise
from casegen._core.syntax.tree import Node, apply

_LISTING_WORK = 4e9  # at any effort, since a sum over all outcomes settles a search for the best rack
_SAMPLES = (1, 1000, 300_000)  # about what a quadrature takes in no, one and two dimensions
_OVERHEAD = 10  # rough operations for each sample, beside one for each node
_CHEAP = 0.01  # of the work; a quadrature that takes less is done at once, with no splitting and no engine
_AT_ONCE = 1 << 16  # outcomes; more take more memory, and fewer take more calls of NumPy
_LISTING_ERROR = 5e-14  # of the sum of the absolute terms: a few hundred roundings in each
_ROUNDING = 2e-16  # of one addition
_HIDDEN_KINK_TOLERANCE = 1e-10  # hidden kinks are found by halving, which in two axes is too slow for more digits
_UNSEEN = 1e-13  # the error of a zero, since what is zero at every probe may not be so nearer in

# A pole is suspected if the errors of the tables move a mean by more than this.
_UNCERTAIN_PARTS = 100  # one part in so many of the mean of the absolute value,
_UNCERTAIN_SLACK = 1e-6  # and this much more, for a mean that is nearly zero


class Means:
    """The means of expressions in one workspace. That of each independent factor is worked out once."""

    def __init__(self, space: Workspace) -> None:
        self._space = space
        self._exact: dict[Node, Estimate | None] = {}
        self._known: dict[Node, Estimate] = {}

    def of(self, node: Node) -> Estimate:
        space = self._space
        if is_pointwise(node) and self._suits_quadrature(node, share=_CHEAP):
            return self._integrated(node, space.effort)
        terms = terms_of(node, powers=True)
        if any(map(self._is_hard, terms)):
            terms = terms_of(node, powers=False)
        # The terms that must be sampled go together, on the same points, unless different demands draw them.
        hard: dict[frozenset[Node], list[Node]] = {}
        for term in filter(self._is_hard, terms):
            demands = frozenset(part for part in term.walk() if part.op == "demand")
            hard.setdefault(demands, []).append(term)
        merged = [group[0] if len(group) == 1 else apply("add", *group) for group in hard.values()]
        effort = space.effort.shared_by(len(merged))
        easy = [term for term in terms if not self._is_hard(term)]
        found = [self._product(term, effort) for term in easy + merged]
        rounding = _ROUNDING * sum(abs(value) for value, _ in found)
        return Estimate(sum(value for value, _ in found), sum(error for _, error in found) + rounding)

    def _is_hard(self, term: Node) -> bool:
        """Whether a factor must be sampled: it has too many axes for a quadrature, and the engine cannot do it."""

        def is_hard(factor: Node) -> bool:
            if not is_pointwise(factor):
                return self._space.dimension(factor.free) > MOST_AXES and self._exactly(factor) is None
            return not may_reduce(self._space, factor) and self._exactly(factor) is None

        return any(map(is_hard, independent_factors(self._space, term)))

    def _exactly(self, node: Node) -> Estimate | None:
        if node not in self._exact:
            self._exact[node] = exact_mean(self._space, node)
        return self._exact[node]

    def _product(self, term: Node, effort: Effort) -> Estimate:
        def times(a: Estimate, b: Estimate) -> Estimate:
            return Estimate(a.value * b.value, abs(a.value) * b.error + abs(b.value) * a.error + a.error * b.error)

        factors = independent_factors(self._space, term)
        for factor in factors:
            if factor not in self._known:
                self._known[factor] = self._factor(factor, effort)
        return reduce(times, (self._known[factor] for factor in factors))

    def _factor(self, node: Node, effort: Effort) -> Estimate:
        space = self._space
        if is_pointwise(node):
            if self._suits_quadrature(node, share=_CHEAP):
                return self._integrated(node, effort)
            return self._exactly(node) or self._integrated(reduced(space, node), effort)
        exact = self._exactly(node)
        if exact is not None:
            return exact
        try:
            plain = pointwise(space, node)
            require_real(space, plain)
            return self._integrated(reduced(space, plain), effort, node)
        except OutOfReach:
            return replicated(space, apply("E", node), effort)

    def _suits_quadrature(self, node: Node, share: float = 1) -> bool:
        """Whether it should take no more than this share of the work."""
        space = self._space
        if any(each.kind == "relaxed_integers" for each in space.spec.variables_in(node)):
            return False
        dimension, size = space.dimension(node.free), space.size(node.free)
        if dimension > MOST_AXES:
            return False
        work = _LISTING_WORK if dimension == 0 else space.effort.quadrature_work
        return size == 1 or size * _SAMPLES[dimension] * (node.size + _OVERHEAD) <= share * work

    def _integrated(self, node: Node, effort: Effort, original: Node | None = None) -> Estimate:
        space, original = self._space, original or node
        if self._suits_quadrature(node):
            integrand = space.cube(node.free, lists=True).weighted(node)
            if not integrand.axes and not any(table.is_uncertain for table in integrand.tables):
                return _by_listing(integrand, original)
            # Next to the nearest place, a fitted law's demand weight is too noisy for a quadrature to settle.
            is_noisy = any(isinstance(table, Demand) and table.is_uncertain for table in integrand.tables)
            try:
                if len(integrand.axes) <= MOST_AXES and not is_noisy:
                    return _by_quadrature(by_demand(integrand, spare_origin=True), effort, space.budget, original)
            except OutOfReach:
                limits.check_time()
        integrand = by_demand(space.cube(node.free).weighted(node))
        if any(table.cost >= InnerMean.cost and table.is_uncertain for table in integrand.tables):
            raise OutOfReach
        return sobol_mean(integrand, effort, original)


def _by_listing(integrand: Integrand, original: Node) -> Estimate:
    """Each list of outcomes has an axis of its own, so that a part in one index is worked out once for each value."""
    lists = sorted(integrand.outcomes, key=lambda each: (each.is_own, -len(each.chances)))
    lists = lists or [Outcomes({}, np.ones(1))]
    first, *others = lists
    other_rows = [np.arange(len(each.chances)) for each in others]
    step = max(_AT_ONCE * len(first.chances) // integrand.count, 1)
    totals, sizes = [], []
    for start in range(0, len(first.chances), step):
        limits.check_time()
        block = np.arange(start, min(start + step, len(first.chances)))
        rows = list(zip(lists, np.ix_(block, *other_rows), strict=True))
        draws = {name: column[where] for each, where in rows for name, column in each.columns.items()}
        chances = prod(each.chances[where] for each, where in rows)
        terms = integrand.evaluation(draws).value(integrand.node) * chances
        totals.append(terms.sum())
        sizes.append(np.abs(terms).sum())
    require_finite(np.array(totals), original)
    return Estimate(fsum(totals), _LISTING_ERROR * fsum(sizes))


def _by_quadrature(integrand: Integrand, effort: Effort, budget: Budget, original: Node) -> Estimate:
    """With tables that are uncertain, once for each end of what they may be."""
    hides_kinks = any(table.hides_kinks for table in integrand.tables)
    tolerance = effort.tolerance
    if hides_kinks and len(integrand.axes) > 1:
        tolerance = max(tolerance, _HIDDEN_KINK_TOLERANCE)
    shifts = (-1, 1) if any(table.is_uncertain for table in integrand.tables) else (0,)
    runs = [
        Quadrature(replace(integrand, shift=shift), integrand.axes, tolerance, budget).means({}, 1) for shift in shifts
    ]
    values = np.concatenate([run.values for run in runs])
    errors = np.concatenate([run.errors for run in runs])
    size = np.concatenate([run.sizes for run in runs]).max()
    require_finite(values, original)
    if np.ptp(values) > size / _UNCERTAIN_PARTS + _UNCERTAIN_SLACK:
        raise infinite_mean(original, is_sure=False)
    unseen = _UNSEEN if integrand.axes and not size else 0
    if hides_kinks:
        unseen += tolerance * size
    return Estimate(float(values.mean()), float(2 * errors.max() + np.ptp(values) + unseen))
