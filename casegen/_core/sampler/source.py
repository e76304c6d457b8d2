"""Values of a model's variables: drawn at random, or listed in full."""

from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from casegen._base import limits
from casegen._base.errors import CasegenError
from casegen._core.model.spec import Spec, Variable
from casegen._core.sampler.evaluator import Arrays
from casegen._core.syntax.tree import Node, apply, number, subtract

Draws = dict[str, np.ndarray]

_SOBOL_BITS = 30  # SciPy's default, stated here as the points are moved by half a step of that grid
_BACKWARDS = 1e-12  # relative; a range that runs backwards by less has no width, but for rounding

# The table of a density's CDF.
_CELLS, _HALVINGS = 4096, 28  # down to a width of 1e-12
_ROUGH_MASS = 1e-7  # a cell is halved if that changes its probability by more; the table is to have four digits
_CELLS_FOR_EACH = 256  # where each draw has its own density; fewer, as each cell evaluates it for all the draws


class Source:
    """Turns uniform numbers into draws at the parameters `point`, and gets more of them from `random`.

    An average that stands in a variable's bounds or density must have its value in `known`.

    >>> from casegen._core.model.loading import load_spec
    >>> source = Source(load_spec("live-cube"), {"l": Fraction(8)})
    >>> source.drawn({"x": np.array([0.25, 0.5])})
    {'x': array([2., 4.])}
    """

    def __init__(
        self,
        spec: Spec,
        point: Mapping[str, Fraction],
        random: np.random.Generator | None = None,
        known: Mapping[Node, Any] | None = None,
    ) -> None:
        self.spec = spec
        self.point = point
        self.random = np.random.default_rng(0) if random is None else random
        self._known = known or {}
        self._tables: dict[str, tuple[np.ndarray, np.ndarray]] = {}

    def arrays(self, draws: Mapping[str, np.ndarray]) -> Arrays:
        return Arrays(self.point, draws, dict(self._known))

    def drawn(self, uniforms: Mapping[str, np.ndarray], held: Mapping[str, np.ndarray] | None = None) -> Draws:
        """The `held` values, and each other variable from its uniform numbers in [0, 1) by the inverse of its CDF."""
        draws = dict(held or {})
        for name, variable in self.spec.variables.items():
            if name in uniforms and name not in draws:
                draws[name] = self._value_from(variable, uniforms[name], draws)
        return draws

    def _value_from(self, variable: Variable, uniform: np.ndarray, draws: Draws) -> np.ndarray:
        if variable.mean is not None:
            return -self.arrays(draws).value(variable.mean) * np.log1p(-uniform)
        low, high = self.range_of(variable, draws)
        if variable.discrete:
            return low + np.floor(uniform * (high - low + 1))
        return low + self.position_in_range(variable, uniform, draws) * (high - low)

    def range_of(self, variable: Variable, draws: Mapping[str, np.ndarray]) -> tuple[Any, Any]:
        low, high = map(self.arrays(draws).value, variable.bounds)
        if variable.kind == "integers":
            low, high = np.rint(low), np.rint(high)
        if variable.kind != "relaxed_integers" and not np.all(high >= low - _BACKWARDS * np.abs(low)):
            cause = f"the range of {variable.name} = {variable.text} must not run backwards, but it does"
            raise CasegenError(cause, variable.place)
        return low, high

    def position_in_range(self, variable: Variable, uniform: np.ndarray, draws: Draws) -> np.ndarray:
        """How far along its range a continuous variable lies. A density's CDF is tabulated, to about four digits."""
        formula = variable.density
        if formula is None:
            return uniform
        if not variable.earlier:
            return np.interp(uniform, *self.cdf_table(variable))
        low, high = self.range_of(variable, draws)

        def density(position: float) -> Any:
            return self.arrays({**draws, variable.name: low + position * (high - low)}).value(formula)

        return _inverse_for_each(density, uniform)

    def cdf_table(self, variable: Variable) -> tuple[np.ndarray, np.ndarray]:
        """Levels of a density's CDF, and the positions in its range, from 0 to 1, at which it has them."""
        if variable.name not in self._tables:
            density = variable.density
            assert density is not None
            low, high = self.range_of(variable, {})
            width = high - low
            self._tables[variable.name] = _tabulated_cdf(
                lambda position: width * self.arrays({variable.name: low + width * position}).value(density)
            )
        return self._tables[variable.name]

    def is_finite(self, variable: Variable) -> bool:
        return variable.discrete

    def places(self, variable: Variable, draws: Draws, count: int) -> tuple[np.ndarray, ...]:
        """The values that a finite variable can take after each of `count` earlier outcomes.

        They come as three flat arrays: the earlier outcome's position, the value, and its chance.
        """
        low, high = (np.broadcast_to(end, count) for end in self.range_of(variable, draws))
        limits.require_within("points", np.sum(high - low + 1), f"{variable.name} has too many values")
        sizes = (high - low + 1).astype(int)
        earlier = np.repeat(np.arange(count), sizes)
        steps = np.arange(len(earlier)) - (np.cumsum(sizes) - sizes)[earlier]
        return earlier, low[earlier] + steps, 1 / sizes[earlier]

    def listed(self, names: Collection[str]) -> tuple[Draws, np.ndarray] | None:
        """Every joint outcome of these variables, and its chance; None if one of them is continuous."""
        variables = self.spec.with_earlier(set(names))
        if not all(map(self.is_finite, variables)):
            return None
        draws: Draws = {}
        chances = np.ones(1)
        for variable in variables:
            earlier, values, own = self.places(variable, draws, len(chances))
            draws = {**{name: column[earlier] for name, column in draws.items()}, variable.name: values}
            chances = chances[earlier] * own
        return draws, chances

    def spread(self, dimension: int, count: int) -> np.ndarray:
        """At least `count` scrambled Sobol points, by coordinate."""
        return sobol_points(sobol(dimension, self.random), 1 << (count - 1).bit_length())


def sobol(dimension: int, random: np.random.Generator) -> Any:
    from scipy.stats import qmc  # slow to import

    with limits.untimed():  # SciPy would swallow the alarm, and go on without its direction numbers
        return qmc.Sobol(dimension, bits=_SOBOL_BITS, rng=random)


def sobol_points(sequence: Any, count: int) -> np.ndarray:
    """The next points, by coordinate. They lie on a grid; from the middles of its cells they are not biased."""
    return np.ascontiguousarray(sequence.random(count).T) + 0.5 ** (_SOBOL_BITS + 1)


def redrawn(spec: Spec, node: Node, held: Collection[str]) -> list[str]:
    """The variables that a new draw of `node` needs while the `held` ones keep their values, in the model's order."""
    names = set(node.free) - set(held)
    for _ in spec.variables:
        # A held variable tells of the earlier ones that its law depends on, and so ties them together.
        linked = [v for v in spec.variables.values() if v.name in names or (v.name in held and v.earlier & names)]
        names |= {name for variable in linked for name in variable.earlier if name not in held}
    return [name for name in spec.variables if name in names]


def likelihood(spec: Spec, held: Collection[str], drawn: Collection[str]) -> Node | None:
    """The density of the `held` variables whose law depends on `drawn` ones; None if there are none.

    By Bayes' rule, it weights the draws when a later variable is given and an earlier one is not.
    """
    later = [spec.variables[name] for name in sorted(held) if spec.variables[name].earlier & set(drawn)]
    return apply("mul", *map(_density_of, later)) if later else None


def _density_of(variable: Variable) -> Node:
    itself = Node("var", value=variable.name)
    if variable.mean is not None:
        return apply("div", apply("exp", apply("neg", apply("div", itself, variable.mean))), variable.mean)
    low, high = variable.bounds
    width = apply("add", subtract(high, low), number(1 if variable.discrete else 0))
    inside = apply("and", apply("le", low, itself), apply("le", itself, high))
    return apply("if", inside, variable.density or apply("div", number(1), width), number(0))


def _tabulated_cdf(density: Callable[[np.ndarray], Any]) -> tuple[np.ndarray, np.ndarray]:
    """Levels of the CDF on [0, 1], and the places at which it has them. Cells are halved where the density is rough.

    Each cell's probability is by the midpoint rule, which never evaluates a pole at an edge.
    """

    def masses(edges: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.nan_to_num(density((edges[:-1] + edges[1:]) / 2) * np.diff(edges), nan=0, posinf=0)

    edges = np.linspace(0, 1, _CELLS + 1)
    for _ in range(_HALVINGS):
        halves = np.insert(edges, np.arange(1, len(edges)), (edges[:-1] + edges[1:]) / 2)
        found = masses(halves).reshape(-1, 2).sum(axis=1)
        is_rough = np.abs(found - masses(edges)) > _ROUGH_MASS
        if not is_rough.any():
            break
        coarse, edges = edges, np.union1d(edges, halves[1::2][is_rough])
    else:  # the rest lies too near to where the density is infinite
        edges = coarse
        is_unresolved = is_rough & (np.diff(edges) < 2 * np.diff(edges).min())
        found[is_unresolved] *= 1 + max(1 - found.sum(), 0) / (found[is_unresolved].sum() or 1)
    levels = np.concatenate([[0], np.cumsum(found)])
    return levels / (levels[-1] or 1), edges


def _inverse_for_each(density: Callable[[float], Any], uniform: np.ndarray) -> np.ndarray:
    """Each draw has a density of its own, so walk through the cells twice: for the total, and then for the place."""
    edges = np.sin(np.linspace(0, np.pi / 2, _CELLS_FOR_EACH + 1)) ** 2  # Chebyshev points: finer at the ends
    cells = list(zip((edges[:-1] + edges[1:]) / 2, np.diff(edges), strict=True))
    left = uniform * sum(density(middle) * width for middle, width in cells)
    position = np.zeros(np.shape(left))
    with np.errstate(all="ignore"):
        for middle, width in cells:
            mass = density(middle) * width
            position += width * np.where(left > 0, np.minimum(left / mass, 1), 0)
            left = left - mass
    return position
