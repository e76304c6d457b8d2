"""The value of an example by brute force, with no casegen code.

The rack becomes a list of places with chances: every slot, times a Fibonacci lattice over the continuous variables.
A discrete rack is then exact but for rounding. A continuous one is good to about three digits, and a fault at a tie is
far larger than that.
"""

from dataclasses import dataclass
from itertools import product
from math import inf, isfinite, prod
from random import Random

import numpy as np

from tests.crossing.models import WHOLE, names_in, parts

LATTICES = [(2584, 1597), (10946, 6765)]  # a size, and the Fibonacci number before it
FINE_LATTICE = (196418, 121393)  # a density is a small difference
TIE = 1e-13  # relative
LATTICE_ERROR = 4e-3
ROUNDING = 1e-9
HAIR = 2.0**-24  # a step to a nearby point
ALONG = 2.0**-10  # a step along an edge, long beside the hair by which a range then opens


class Undefined(Exception):
    """The model as written has no value: a condition never holds, or a time with an atom has no density."""


@dataclass(frozen=True)
class Range:
    low: float
    high: float

    def __contains__(self, value):
        return self.low <= value <= self.high

    def meets(self, other):
        return self.low <= other.high and other.low <= self.high

    def __repr__(self):
        return f"{(self.low + self.high) / 2:.6g} +- {(self.high - self.low) / 2:.1g}"


ANYTHING = Range(-inf, inf)


def _at_most(left, right):
    return left <= right + TIE * np.maximum(np.abs(left), np.abs(right))


def _move(distance, speed, rate):
    return np.where(distance <= speed**2 / rate, 2 * np.sqrt(distance / rate), distance / speed + speed / rate)


POINTWISE = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "max": np.maximum,
    "min": np.minimum,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "hypot": np.hypot,
    "floor": np.floor,
    "move": _move,
    "if": np.where,
    "and": np.logical_and,
    "or": np.logical_or,
    "<=": _at_most,
    ">=": lambda left, right: _at_most(right, left),
    "<": lambda left, right: ~_at_most(right, left),
    ">": lambda left, right: ~_at_most(left, right),
    "==": lambda left, right: _at_most(left, right) & _at_most(right, left),
    "!=": lambda left, right: ~(_at_most(left, right) & _at_most(right, left)),
}


class Rack:
    """`values` has a number for each parameter, and for each variable its value at each place."""

    def __init__(self, variables, point, lattice):
        self.values = {name: np.float64(value) for name, value in point.items()}
        self.chances = np.ones(1)
        self.is_discrete = all(law[0] == "integers" for law in variables.values())
        size, step = lattice
        counted = np.arange(size)
        shares = [(counted + 0.5) / size, (counted * step % size + 0.3) / size]
        if not self.is_discrete:
            self.chances = np.full(size, 1 / size)
        for name, (kind, *bounds) in variables.items():
            low, high = self.at(bounds[0]), self.at(bounds[-1])
            if kind == "integers":
                self._add_slots(name, low, high)
            else:
                share = shares.pop(0)
                self.values[name] = low + (high - low) * (np.sqrt(share) if kind == "triangular" else share)

    def _add_slots(self, name, low, high):
        counts = (high - low + 1).astype(int)
        earlier = np.repeat(np.arange(len(counts)), counts)
        steps = np.arange(len(earlier)) - (np.cumsum(counts) - counts)[earlier]
        self.values = {key: value[earlier] if value.ndim else value for key, value in self.values.items()}
        self.values[name] = low[earlier] + steps
        self.chances = (self.chances / counts)[earlier]

    def at(self, tree):
        """The value at each place."""
        if not isinstance(tree, tuple):
            value = self.values[tree] if isinstance(tree, str) else float(tree)
        elif tree[0] in POINTWISE:
            value = POINTWISE[tree[0]](*map(self.at, tree[1:]))
        else:
            value = getattr(self, tree[0].rstrip("|"))(*tree[1:])
        return np.broadcast_to(value, self.chances.shape)

    def _tilted(self, times, curve):
        """The chances when the nearest share G of the places gets the share curve(G). Equal times share alike."""
        order = np.argsort(times, kind="stable")
        is_new = np.concatenate([[True], ~_at_most(times[order][1:], times[order][:-1])])
        groups = np.empty(len(times), int)
        groups[order] = np.cumsum(is_new) - 1
        masses = np.bincount(groups, self.chances)
        shares = np.diff(curve(np.minimum(np.cumsum(masses), 1)), prepend=0)
        return self.chances * (shares / masses)[groups]

    def law(self, tree):
        """Values and their chances. The largest of n draws is one draw, at other chances."""
        for part in parts(tree):
            if isinstance(part, tuple) and part[0] == "distinct":
                return self._occupancy(*part[1:])
            if isinstance(part, tuple) and part[0] in ("largest", "smallest"):
                return self.at(tree), self._of_extreme(*part)
        return self.at(tree), self.chances

    def _of_extreme(self, op, count, time):
        n = self.values[count]
        return self._tilted(self.at(time), lambda share: share**n if op == "largest" else 1 - (1 - share) ** n)

    def _occupancy(self, count, slot):
        _, groups = np.unique(self.at(slot), return_inverse=True)
        masses = np.bincount(groups, self.chances)
        orders = list(product(range(len(masses)), repeat=int(self.values[count])))
        return np.array([len(set(order)) for order in orders]), np.array([prod(masses[[*each]]) for each in orders])

    def largest(self, _count, time):
        return self.at(time)

    smallest = largest

    def trip(self, distance):
        return self.at(("move", ("abs", distance), "v", "a"))

    def demand(self, time, skew, boundary=None):
        exponent = 2 * self.values[skew] / (1 + self.values[skew])
        ranks = self.at(time) if boundary is None else 1.0 * self.at((">", time, boundary))
        return self._tilted(ranks, lambda share: share**exponent) / self.chances

    def given(self, tree, name):
        _, groups = np.unique(self.values[name], return_inverse=True)
        return (np.bincount(groups, self.at(tree) * self.chances) / np.bincount(groups, self.chances))[groups]

    def E(self, tree, condition=None):
        values, chances = self.law(tree)
        chances = chances if condition is None else chances * self.at(condition)
        if not chances.any():
            raise Undefined
        return np.sum(values * chances) / np.sum(chances)

    P = E

    def Var(self, tree):
        values, chances = self.law(tree)
        return np.sum((values - self.E(tree)) ** 2 * chances)

    def Cov(self, first, second):
        return self.E(("*", first, second)) - self.E(first) * self.E(second)

    def classes(self, time, *policy):
        return self.E(("*", time, ("demand", time, *policy)))

    turnover = classes

    def quantiles(self, time, share):
        """Where the CDF is flat at the share, a lattice cannot tell which end is meant."""
        values, chances = self.law(time)
        order = np.argsort(values)
        slack = ROUNDING if self.is_discrete else LATTICE_ERROR
        levels = self.values.get(share, share) + np.array([-slack, -slack if self.is_discrete else slack])
        low, high = values[order][np.minimum(np.searchsorted(np.cumsum(chances[order]), levels), len(order) - 1)]
        beyond = 0 if self.is_discrete else 0.5  # the least and the greatest time lie between the lattice's points
        return Range(low - slack - beyond * (levels[0] < 0), high + slack + beyond * (levels[1] > 1))

    def densities(self, time, place):
        """From windows of several widths to the right of the place. Where they disagree, the range is wide."""
        values, chances = self.law(time)
        _, groups, counts = np.unique(values, return_inverse=True, return_counts=True)
        if self.is_discrete or np.bincount(groups, chances)[counts > 20].sum() > 1e-3:
            raise Undefined
        beyond = values - self.values[place]
        found = [chances[(beyond > 0) & (beyond <= width)].sum() / width for width in (0.004, 0.016, 0.064)]
        spread = 2 * np.ptp(found) + 0.02 * (1 + max(found))
        return Range(min(found) - spread, max(found) + spread)


def as_written(example, point):
    """The range that the value is in, with each range of no width as a constant. None if it has no value."""
    op, *args = example.quantity
    racks = [Rack(example.variables, point, lattice) for lattice in ([FINE_LATTICE] if op == "pdf" else LATTICES)]
    is_discrete = racks[0].is_discrete
    if not is_discrete and "s" in names_in(example.quantity) and point["s"] < 0.01:
        return ANYTHING  # all the demand is at the nearest place, which no lattice has
    try:
        with np.errstate(all="ignore"):
            if op in ("pdf", "quantile"):
                return (racks[-1].densities if op == "pdf" else racks[-1].quantiles)(*args)
            coarse, fine = (float(rack.at(example.quantity)[0]) for rack in racks)
    except Undefined:
        return None
    error = (ROUNDING if is_discrete else LATTICE_ERROR) * (1 + abs(fine)) + 4 * abs(fine - coarse)
    return Range(fine - error, fine + error) if isfinite(error) else None


def has_no_meaning(example, point):
    """At a skew of zero, all the demand goes to the first class. That cannot be if the class has no places."""
    policies = [part for part in parts(example.quantity) if isinstance(part, tuple) and part[-2:] == ("s", "b")]
    if not policies or point["s"]:
        return False
    return not Rack(example.variables, point, LATTICES[0]).at(("<=", policies[0][1], "b")).any()


def widths_of_zero(example, point):
    widths = names_in(*(law for law in example.variables.values() if law[0] != "integers")) & {"L", "H"}
    return {name for name in widths if not point[name]}


def _nearby(example, point, names):
    """The values at points that differ by a hair in these parameters."""
    random = Random(0)
    for _ in range(6):
        steps = {name: HAIR * random.choice([1, 3, 10, 30]) * random.choice([-1, 1]) for name in sorted(names)}
        moved = {name: abs(value + steps.get(name, 0)) for name, value in point.items()}
        yield as_written(example, moved | {name: min(moved[name], 1) for name in "sp" if name in moved})


def is_right(example, point, value, error):
    """Whether `value` may be given at the point, with its stated `error`; None stands for "undefined".

    The value is the one as written. A limit may stand in where the model has none, and where a tie lasts as a
    range of no width opens: P(x <= y) on one range is 1/2 however short that is.
    """
    written = as_written(example, point)
    if value is None:
        return written is None or written == ANYTHING
    if written is not None and written.meets(Range(value - error, value + error)):
        return True
    real = set(point) - set(WHOLE)
    if written is None:
        # A zone that is nearly empty is beyond the lattice, so only a discrete rack can show that there is no limit.
        return not Rack(example.variables, point, LATTICES[0]).is_discrete or _is_a_limit(example, point, value, real)
    closed = widths_of_zero(example, point)
    is_steady = all(near is not None and near.meets(written) for near in _nearby(example, point, real - closed))
    along_the_edge = [point, *({**point, name: point[name] + ALONG} for name in sorted(real - set("sp")))]
    opened = (_nearby(example, start, closed) for start in along_the_edge)
    return bool(closed) and is_steady and any(all(near and value in near for near in each) for each in opened)


def _is_a_limit(example, point, value, names):
    return any(near and abs(near.low - value) < 1e-3 for near in _nearby(example, point, names))
