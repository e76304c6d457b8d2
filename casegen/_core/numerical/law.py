"""The law of one time as a piecewise polynomial CDF, and the functions that are read from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre, polynomial

from casegen._core.numerical.integrand import TINY, Tabulated
from casegen._core.numerical.quadrature.panels import EPSILON
from casegen._core.numerical.quadrature.roots import crossing
from casegen._core.sampler.evaluator import TIE

_GRADED = 2.0 ** -np.arange(6, 56)
_GRID = np.unique(np.concatenate([np.linspace(0, 1, 65), _GRADED, _GRADED**2, 1 - _GRADED]))


@dataclass(frozen=True, eq=False)
class FittedLaw:
    """From `edges[k]` to the next edge, the CDF is the polynomial `coefficients[:, k]` in the share of the way.

    An exact law has powers as its basis. A fitted one has Legendre polynomials, and is within `errors[k]`.

    >>> law = FittedLaw.of_pieces([(Fraction(0), Fraction(2), [Fraction(0), Fraction(0), Fraction(1)])])
    >>> law.cdf(np.array([1.0])), law.quantile(np.array([0.25]))
    (array([0.25]), array([1.]))
    """

    edges: np.ndarray
    coefficients: np.ndarray
    errors: np.ndarray | None = None
    kinks: np.ndarray = field(default_factory=lambda: np.empty(0))  # the edges at which a fitted law is not smooth
    _grids: dict[int, np.ndarray] = field(default_factory=dict)

    @staticmethod
    def of_pieces(pieces: Sequence[tuple[Fraction, Fraction, list[Fraction]]]) -> "FittedLaw":
        coefficients = np.zeros((max(len(terms) for _, _, terms in pieces), len(pieces)))
        for column, (_, _, terms) in zip(coefficients.T, pieces, strict=True):
            column[: len(terms)] = terms
        return FittedLaw(np.array([*(start for start, _, _ in pieces), pieces[-1][1]], float), coefficients)

    @staticmethod
    def of_atoms(times: np.ndarray, chances: np.ndarray) -> "FittedLaw":
        order = np.argsort(times, kind="stable")
        times, levels = times[order], np.cumsum(chances[order] / chances.max())  # equal chances add up exactly
        is_last = np.append(np.diff(times) > TIE * np.abs(times[1:]), True)
        return FittedLaw(np.append(times[is_last], times[-1]), levels[None, is_last] / levels[-1])

    @property
    def is_discrete(self) -> bool:
        return len(self.coefficients) == 1

    @cached_property
    def steps(self) -> tuple[np.ndarray, np.ndarray]:
        """The CDF just below the start of each piece, and at it."""
        pieces = np.arange(len(self.edges) - 1)
        starts, ends = (self.level(pieces, np.full(len(pieces), share), 0) for share in (0.0, 1.0))
        return np.append(0, ends[:-1]), starts

    @cached_property
    def is_atom(self) -> np.ndarray:
        """For the start of each piece."""
        noise = 1e-14 if self.errors is None else 1e-9 + 10 * (self.errors + np.roll(self.errors, 1))
        return self.steps[1] - self.steps[0] > (0 if self.is_discrete else noise)

    @cached_property
    def joins(self) -> np.ndarray:
        """The pieces at whose start the formula is known to change."""
        is_apart = np.diff(self.edges) > 1e-9 * np.ptp(self.edges)
        is_kink = np.abs(self.edges[:-1, None] - self.kinks).min(axis=1, initial=np.inf) < 1e-9 * np.ptp(self.edges)
        return np.flatnonzero(self.is_atom | (is_kink & is_apart) | (self.errors is None))

    def level(self, piece: np.ndarray, share: np.ndarray, shift: int) -> np.ndarray:
        if self.errors is None:
            return polynomial.polyval(share, self.coefficients[:, piece], tensor=False)
        return legendre.legval(2 * share - 1, self.coefficients[:, piece], tensor=False) + shift * self.errors[piece]

    def located(self, times: np.ndarray, slack: np.ndarray | float = 0) -> tuple[np.ndarray, np.ndarray]:
        """The piece of each time, and the share of the way through it."""
        piece = np.clip(np.searchsorted(self.edges[:-1], times + slack, side="right") - 1, 0, len(self.edges) - 2)
        return piece, np.clip((times - self.edges[piece]) / np.maximum(np.diff(self.edges), TINY)[piece], 0, 1)

    def cdf(self, times: np.ndarray, shift: int = 0) -> np.ndarray:
        return np.where(times < self.edges[0], 0, self.level(*self.located(times), shift))

    def density(self, times: np.ndarray, slack: float = 0) -> np.ndarray:
        piece, share = self.located(times, slack)
        if self.errors is None:
            slope = polynomial.polyval(share, polynomial.polyder(self.coefficients)[:, piece], tensor=False)
        else:
            slope = 2 * legendre.legval(2 * share - 1, legendre.legder(self.coefficients)[:, piece], tensor=False)
        is_inside = (times + slack >= self.edges[0]) & (times + slack < self.edges[-1])
        return np.where(is_inside, slope / np.maximum(np.diff(self.edges), TINY)[piece], 0)

    def quantile(self, levels: np.ndarray, shift: int = 0) -> np.ndarray:
        """The least time at which the CDF, moved by `shift` times its error, reaches each level."""
        grid, wanted = self._grid(shift), np.maximum(np.ravel(levels), TINY)
        shares = np.array([0.0, 1.0]) if self.is_discrete else _GRID
        reached = np.minimum(np.searchsorted(grid, wanted), len(grid) - 1)
        piece, node = np.divmod(reached, len(shares))
        found = shares[node]
        # Nearer to the least time than the grid goes, the CDF is a power.
        is_first = (reached == 1) & (grid[0] == 0) & (self.errors is None) & (not self.is_discrete)
        if is_first.any():
            found[is_first] *= (wanted[is_first] / grid[1]) ** (
                np.log(shares[2] / shares[1]) / np.log(grid[2] / grid[1])
            )
        inside = np.flatnonzero((node > 0) & (grid[reached] >= wanted) & ~is_first)
        own, goal = piece[inside], wanted[inside]
        noise = 2 * EPSILON * (goal if self.errors is None else self.coefficients[0, own])

        def excess(which: np.ndarray, share: np.ndarray) -> np.ndarray:
            off = self.level(own[which], share, shift) - goal[which]
            return np.where(np.abs(off) <= noise[which], 0, off)

        ends = shares[node[inside] - 1], found[inside]
        found[inside] = crossing(excess, ends, (grid[reached[inside] - 1] - goal, grid[reached[inside]] - goal))
        return (self.edges[piece] + found * np.diff(self.edges)[piece]).reshape(np.shape(levels))

    def _grid(self, shift: int) -> np.ndarray:
        """The CDF at the same shares of every piece, made to rise where rounding or the shift has bent it."""
        if shift not in self._grids:
            shares = np.array([0.0, 1.0]) if self.is_discrete else _GRID
            levels = self.level(np.arange(len(self.edges) - 1)[:, None], shares[None], shift).ravel()
            from_right = np.minimum.accumulate(levels[::-1])[::-1]
            self._grids[shift] = from_right if shift > 0 else np.maximum.accumulate(levels)
        return self._grids[shift]


class _OfLaw(Tabulated):
    def __init__(self, law: FittedLaw) -> None:
        self.law = law
        self.is_uncertain = law.errors is not None
        self.cost = 10 + 4 * len(law.coefficients)
        self.breaks = law.edges[law.joins]


class Density(_OfLaw):
    """Of an exact law without atoms, inside its range."""

    def __init__(self, law: FittedLaw) -> None:
        super().__init__(law)
        self.breaks = law.edges[1:-1]
        self._slopes = polynomial.polyder(law.coefficients) / np.diff(law.edges)
        self.cost = 4 * len(self._slopes) + (20 if len(self.breaks) else 0)

    def __call__(self, shift: int, *args: np.ndarray) -> np.ndarray:
        if len(self.breaks):
            piece, share = self.law.located(args[0])
            return polynomial.polyval(share, self._slopes[:, piece], tensor=False)
        start, end = self.law.edges
        return polynomial.polyval((args[0] - start) / (end - start), self._slopes[:, 0])


class Quantile(_OfLaw):
    def __init__(self, law: FittedLaw) -> None:
        super().__init__(law)
        levels = np.concatenate([law.steps[0][law.is_atom], law.steps[1][law.joins]])
        self.breaks = np.unique(levels[(levels > 0) & (levels < 1 - 1e-14)])
        self.cost *= 12

    def __call__(self, shift: int, *args: np.ndarray) -> np.ndarray:
        return self.law.quantile(args[0], shift)


class Demand(_OfLaw):
    """The weight of full turnover: z*F^(z - 1), or its mean over the step where the time has an atom."""

    def __init__(self, law: FittedLaw, exponent: float) -> None:
        super().__init__(law)
        self.exponent = exponent
        self.cost += 60
        self.breaks = self.breaks[self.breaks > law.edges[0]]

    def __call__(self, shift: int, *args: np.ndarray) -> np.ndarray:
        law, z, slack = self.law, self.exponent, TIE * np.abs(args[0])
        piece, share = law.located(args[0], slack if law.is_atom.any() else 0)
        level = np.maximum(law.level(piece, share, shift), TINY if law.errors is None else law.errors[piece])
        weights = z * level ** (z - 1)
        if not law.is_atom.any():
            return weights
        below, within = law.steps
        on_atoms = (within**z - np.where(below > 0, np.abs(below) ** z, 0)) / (within - below)
        is_on_atom = law.is_discrete | (law.is_atom[piece] & (args[0] - slack <= law.edges[piece]))
        return np.where(is_on_atom, on_atoms[piece], weights)
