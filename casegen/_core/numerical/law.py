"""The law of one time as a piecewise polynomial CDF, and the functions that are read from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre, polynomial

from casegen._core.numerical.integrand import Tabulated
from casegen._core.numerical.quadrature.panels import EPSILON
from casegen._core.numerical.quadrature.roots import crossing
from casegen._core.sampler.evaluator import TIE, TINY

# The positions in a piece that bracket a quantile: even steps, and ever smaller ones towards the ends, where the CDF
# may be flat. Floats get nearer to 0 than to 1.
_GRADED = 2.0 ** -np.arange(6, 56)
_GRID = np.unique(np.concatenate([np.linspace(0, 1, 65), _GRADED, _GRADED**2, 1 - _GRADED]))

LEVEL_ERROR = 1e-14  # the rounding in a value of the CDF
_LEAST_FITTED_ATOM = 1e-9  # a smaller step between fitted pieces is taken for an error of the fit
_FIT_ERROR_MARGIN = 10  # and so is one within this multiple of their errors, which are only estimates
_SAME_EDGE = 1e-9  # of the range; edges that are nearer count as one

# Rough operations for each element.
_LOOKUP_COST = 10
_COEFFICIENT_COST = 4
_DENSITY_LOOKUP_COST = 20
_DEMAND_COST = 60
_QUANTILE_STEPS = 12  # values of the CDF, to find one root


@dataclass(frozen=True, eq=False)
class FittedLaw:
    """A CDF that is cut into pieces at the `edges`, and is a polynomial on each piece.

    That of piece k has the `coefficients[:, k]`. Its variable is the position in the piece, from 0 at its start to 1
    at its end. An exact law has powers as its basis. A fitted one has Legendre polynomials, and is within `errors[k]`.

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
        starts, ends = (self.level(pieces, np.full(len(pieces), position), 0) for position in (0.0, 1.0))
        return np.append(0, ends[:-1]), starts

    @cached_property
    def is_atom(self) -> np.ndarray:
        """For the start of each piece."""
        jumps = self.steps[1] - self.steps[0]
        if self.is_discrete:
            return jumps > 0
        if self.errors is None:
            return jumps > LEVEL_ERROR
        return jumps > _LEAST_FITTED_ATOM + _FIT_ERROR_MARGIN * (self.errors + np.roll(self.errors, 1))

    @cached_property
    def joins(self) -> np.ndarray:
        """The pieces at whose start the formula is known to change."""
        slack = _SAME_EDGE * np.ptp(self.edges)
        is_apart = np.diff(self.edges) > slack
        is_kink = np.abs(self.edges[:-1, None] - self.kinks).min(axis=1, initial=np.inf) < slack
        return np.flatnonzero(self.is_atom | (is_kink & is_apart) | (self.errors is None))

    def level(self, piece: np.ndarray, position: np.ndarray, shift: int) -> np.ndarray:
        """The CDF at a position in a piece, moved by `shift` times its error."""
        if self.errors is None:
            return polynomial.polyval(position, self.coefficients[:, piece], tensor=False)
        return legendre.legval(2 * position - 1, self.coefficients[:, piece], tensor=False) + shift * self.errors[piece]

    def located(self, times: np.ndarray, slack: np.ndarray | float = 0) -> tuple[np.ndarray, np.ndarray]:
        """The piece of each time, and its position in that piece."""
        piece = np.clip(np.searchsorted(self.edges[:-1], times + slack, side="right") - 1, 0, len(self.edges) - 2)
        return piece, np.clip((times - self.edges[piece]) / np.maximum(np.diff(self.edges), TINY)[piece], 0, 1)

    def cdf(self, times: np.ndarray, shift: int = 0) -> np.ndarray:
        return np.where(times < self.edges[0], 0, self.level(*self.located(times), shift))

    def density(self, times: np.ndarray, slack: float = 0) -> np.ndarray:
        piece, position = self.located(times, slack)
        if self.errors is None:
            slope = polynomial.polyval(position, polynomial.polyder(self.coefficients)[:, piece], tensor=False)
        else:
            slope = 2 * legendre.legval(2 * position - 1, legendre.legder(self.coefficients)[:, piece], tensor=False)
        is_inside = (times + slack >= self.edges[0]) & (times + slack < self.edges[-1])
        return np.where(is_inside, slope / np.maximum(np.diff(self.edges), TINY)[piece], 0)

    def quantile(self, levels: np.ndarray, shift: int = 0) -> np.ndarray:
        """The least time at which the CDF, moved by `shift` times its error, reaches each level."""
        grid, wanted = self._grid(shift), np.maximum(np.ravel(levels), TINY)
        positions = np.array([0.0, 1.0]) if self.is_discrete else _GRID
        reached = np.minimum(np.searchsorted(grid, wanted), len(grid) - 1)
        piece, node = np.divmod(reached, len(positions))
        found = positions[node]
        # Nearer to the least time than the grid goes, the CDF is a power.
        is_first = (reached == 1) & (grid[0] == 0) & (self.errors is None) & (not self.is_discrete)
        if is_first.any():
            inverse_power = np.log(positions[2] / positions[1]) / np.log(grid[2] / grid[1])
            found[is_first] *= (wanted[is_first] / grid[1]) ** inverse_power
        inside = np.flatnonzero((node > 0) & (grid[reached] >= wanted) & ~is_first)
        own, goal = piece[inside], wanted[inside]
        noise = 2 * EPSILON * (goal if self.errors is None else self.coefficients[0, own])

        def excess(which: np.ndarray, position: np.ndarray) -> np.ndarray:
            off = self.level(own[which], position, shift) - goal[which]
            return np.where(np.abs(off) <= noise[which], 0, off)

        ends = positions[node[inside] - 1], found[inside]
        found[inside] = crossing(excess, ends, (grid[reached[inside] - 1] - goal, grid[reached[inside]] - goal))
        return (self.edges[piece] + found * np.diff(self.edges)[piece]).reshape(np.shape(levels))

    def _grid(self, shift: int) -> np.ndarray:
        """The CDF at the same positions in every piece, made to rise where rounding or the shift has bent it."""
        if shift not in self._grids:
            positions = np.array([0.0, 1.0]) if self.is_discrete else _GRID
            levels = self.level(np.arange(len(self.edges) - 1)[:, None], positions[None], shift).ravel()
            from_right = np.minimum.accumulate(levels[::-1])[::-1]
            self._grids[shift] = from_right if shift > 0 else np.maximum.accumulate(levels)
        return self._grids[shift]


class _OfLaw(Tabulated):
    def __init__(self, law: FittedLaw) -> None:
        self.law = law
        self.is_uncertain = law.errors is not None
        self.cost = _LOOKUP_COST + _COEFFICIENT_COST * len(law.coefficients)
        self.breaks = law.edges[law.joins]


class Density(_OfLaw):
    """Of an exact law without atoms, inside its range."""

    def __init__(self, law: FittedLaw) -> None:
        super().__init__(law)
        self.breaks = law.edges[1:-1]
        self._slopes = polynomial.polyder(law.coefficients) / np.diff(law.edges)
        self.cost = _COEFFICIENT_COST * len(self._slopes) + (_DENSITY_LOOKUP_COST if len(self.breaks) else 0)

    def __call__(self, shift: int, *args: np.ndarray) -> np.ndarray:
        if len(self.breaks):
            piece, position = self.law.located(args[0])
            return polynomial.polyval(position, self._slopes[:, piece], tensor=False)
        start, end = self.law.edges
        return polynomial.polyval((args[0] - start) / (end - start), self._slopes[:, 0])


class Quantile(_OfLaw):
    def __init__(self, law: FittedLaw) -> None:
        super().__init__(law)
        levels = np.concatenate([law.steps[0][law.is_atom], law.steps[1][law.joins]])
        self.breaks = np.unique(levels[(levels > 0) & (levels < 1 - LEVEL_ERROR)])
        self.cost *= _QUANTILE_STEPS

    def __call__(self, shift: int, *args: np.ndarray) -> np.ndarray:
        return self.law.quantile(args[0], shift)


class Demand(_OfLaw):
    """The weight of full turnover: z*F^(z - 1), or its mean over the step where the time has an atom."""

    def __init__(self, law: FittedLaw, exponent: float) -> None:
        super().__init__(law)
        self.exponent = exponent
        self.cost += _DEMAND_COST
        self.breaks = self.breaks[self.breaks > law.edges[0]]

    def __call__(self, shift: int, *args: np.ndarray) -> np.ndarray:
        law, z, slack = self.law, self.exponent, TIE * np.abs(args[0])
        piece, position = law.located(args[0], slack if law.is_atom.any() else 0)
        level = np.maximum(law.level(piece, position, shift), TINY if law.errors is None else law.errors[piece])
        weights = z * level ** (z - 1)
        if not law.is_atom.any():
            return weights
        below, within = law.steps
        on_atoms = (within**z - np.where(below > 0, np.abs(below) ** z, 0)) / (within - below)
        is_on_atom = law.is_discrete | (law.is_atom[piece] & (args[0] - slack <= law.edges[piece]))
        return np.where(is_on_atom, on_atoms[piece], weights)
