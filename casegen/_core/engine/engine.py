"""The engine's entry point: derive a formula for each region of the parameters, or a value at one point.

Parameter space is cut into cells with one formula each. The literature calls these chambers.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError
from casegen._core.algebra.formula import Formula, fold
from casegen._core.algebra.identities import simplified
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.balls import with_errors_of
from casegen._core.algebra.values.evaluator import Point, Value, value_at
from casegen._core.engine.context import Singular
from casegen._core.engine.densities import check_density
from casegen._core.engine.deriver import Deriver
from casegen._core.engine.domain import Domain, domain_of
from casegen._core.engine.operators.distribution import orderings
from casegen._core.model.spec import Spec
from casegen._core.polyhedra.cells import envelope, merged
from casegen._core.polyhedra.piecewise import Cells, jointly
from casegen._core.polyhedra.region import Region
from casegen._core.polyhedra.space import Space
from casegen._core.syntax.operations import Sort, of_sort
from casegen._core.syntax.tree import Node, name

_MOST_REMEMBERED = 5000  # averages; bounds the memory that a long table of values takes
_KEPT_WHOLE = of_sort(Sort.AVERAGE, Sort.DRAW, Sort.SHORTHAND) | {"if"}


@dataclass(frozen=True)
class Derivation:
    cells: Cells  # maximal convex regions, each with a tuple of values
    open_walls: frozenset[Ratio]  # inequalities that are strict, because a value jumps there
    parameters: tuple[str, ...]
    deriver: Deriver
    nodes: tuple[Node, ...] = ()  # whose values these are; none for orderings
    jumps: frozenset[Ratio] = frozenset()  # the open walls that are not those of strict assumptions


class Engine:
    """Derives for one model, and shares the work between its results."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self._settings: dict[object, tuple[Domain, Deriver]] = {}
        self._derivations: dict[tuple[Node, ...], Derivation] = {}
        self._averages: dict[object, Value | None] = {}
        self._checked: set[str] = set()

    def derive(self, *nodes: Node) -> Derivation:
        if nodes not in self._derivations:
            with limits.timed():
                domain, deriver = self.setting(*nodes)
                deriver.open_walls.clear()
                self._derivations[nodes] = self._finished(list(map(deriver.value, nodes)), domain, deriver, nodes)
        return self._derivations[nodes]

    def derive_tied(self, nodes: tuple[Node, ...], tied: Mapping[str, Ratio]) -> Derivation:
        """On a wall or an edge, where some parameters are formulas in the others."""
        free = tuple(name for name in self.spec.parameters_in(*nodes) if name not in tied)
        domain = domain_of(self.spec, self.spec.requirements(*nodes), free, tied)
        deriver = Deriver(self.spec, envelope(domain.parts), tied=tied)
        return replace(self._finished(list(map(deriver.value, nodes)), domain, deriver, nodes), parameters=free)

    def orderings(self, time: Node) -> Derivation:
        """Each cell holds the intervals between the critical values of `time`."""
        with limits.timed():
            domain, deriver = self.setting(time)
            deriver.open_walls.clear()
            cells = orderings(deriver, time, "a list of critical times")
            return replace(self._finished([cells], domain, deriver, (time,)), nodes=())

    def evaluate(self, node: Node, point: Point) -> Value | None:
        """The value with the numbers put in first; None where only a limit could give one."""
        with limits.timed():
            self._check_densities(node)
            return self._from_averages(node, point) or self._evaluated(node, point)

    def evaluate_as_written(self, node: Node, point: Point) -> Value | None:
        """The same, with each range of no width as a constant. None too where that makes no sense, as in a density."""
        try:
            with limits.timed():
                return self._evaluated(node, point, is_as_written=True)
        except LimitError:
            raise
        except CasegenError:
            return None

    def _from_averages(self, node: Node, point: Point) -> Value | None:
        """The rows of a table share most of their averages, so those are remembered. None if this does not suffice."""
        formula, averages = _split(node)
        values = {}
        for label, (average, names) in averages.items():
            key = (average, *(point.get(name) for name in (*self.spec.parameters_in(average), *names)))
            if len(self._averages) > _MOST_REMEMBERED:
                self._averages.clear()
            if key not in self._averages:
                self._averages[key] = self._evaluated(average, point)
            if (value := self._averages[key]) is None:
                return None
            values[label] = value
        return value_at(formula, {**point, **values})

    def _evaluated(self, node: Node, point: Point, is_as_written: bool = False) -> Value | None:
        def run(deriver: Deriver) -> Value | None:
            try:
                ((_, value),) = deriver.value(node)
            except Singular:
                return None
            return Value(value.constant, exact=True)

        def new_deriver(is_nudged: bool) -> Deriver:
            return Deriver(self.spec, Region(Space()), point, is_nudged, is_as_written=is_as_written)

        first = new_deriver(is_nudged=False)
        if (found := run(first)) is None:
            return None
        if [value.number for value in first.rounded] == [found.number]:  # only the last step rounded
            return first.rounded[0]
        found = with_errors_of(first.rounded, found, lambda: run(new_deriver(is_nudged=True)))
        is_at_a_pole = found.error > max(Fraction(1), abs(found.number) / 2)  # as in tan(pi/2), but for rounding
        return None if is_at_a_pole else found

    def setting(self, *nodes: Node) -> tuple[Domain, Deriver]:
        self._check_densities(*nodes)
        requirements, parameters = self.spec.requirements(*nodes), self.spec.parameters_in(*nodes)
        key = (frozenset(requirement.condition for requirement in requirements), parameters)
        if key not in self._settings:
            domain = domain_of(self.spec, requirements, parameters)
            self._settings[key] = domain, Deriver(self.spec, envelope(domain.parts))
        return self._settings[key]

    def _finished(self, values: list[Cells], domain: Domain, deriver: Deriver, nodes: tuple[Node, ...]) -> Derivation:
        joint = jointly(deriver.base, [domain.cells, *values])
        cells = merged((region, _each_simplified(found[1:])) for region, found in joint)
        open_walls = domain.open_walls.union(deriver.open_walls)
        return Derivation(
            cells, open_walls, self.spec.parameters_in(*nodes), deriver, nodes, frozenset(deriver.open_walls)
        )

    def _check_densities(self, *nodes: Node) -> None:
        for variable in self.spec.variables_in(*nodes):
            if variable.density is not None and variable.mode is None and variable.name not in self._checked:
                check_density(self.spec, variable)
                self._checked.add(variable.name)


def _each_simplified(values: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(simplified(value) if isinstance(value, Ratio) else value for value in values)


@lru_cache(maxsize=_MOST_REMEMBERED)
def _split(node: Node) -> tuple[Formula, dict[str, tuple[Node, list[str]]]]:
    """A formula in the parameters and in a name for each outermost average; and those averages, with their names.

    An `if` is kept whole, so that the branch which is not taken is never worked out. So is sqrt(a)^2, which
    has no value for a negative a.
    """
    averages: dict[Node, str] = {}

    def named(part: Node) -> Node | None:
        is_whole = part.op in _KEPT_WHOLE or (part.op == "pow" and part.args[0].op == "pow")
        return name(averages.setdefault(part, f"#average{len(averages)}")) if is_whole else None

    return fold(node.replaced(named)), {key: (average, average.leaves("name")) for average, key in averages.items()}
