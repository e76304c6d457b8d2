"""Points at which a table may be wrong, although it is right inside its cases.

The engine derives inside open regions. A jump or a width of zero is an equation, so the model is derived again with
that equation put in, and again for each one that is left there. Each such set of equations is a *stratum*. A probe is
a point of a stratum with the model's values: one in each of its cells, and one wherever a case meets it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from random import Random

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError
from casegen._core.algebra.formula import Formula, as_ratio, atoms_of, fold, free_names, parts, substitute
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.balls import Value
from casegen._core.algebra.values.evaluator import Point, value_at
from casegen._core.engine.engine import Derivation, Engine
from casegen._core.engine.operators.quantiles import has_jumps
from casegen._core.polyhedra.equations import Bound, Face, Tied, faces, point_on_ties, tied_further, vanishing_factors
from casegen._core.syntax.operations import COMPARISONS
from casegen._core.syntax.tree import subtract
from casegen._core.table.table import Case, Table, bounds_of, case_value, equations_of, only_limit
from casegen._core.table.walls.ownership import are_alike

_MOST_STRATA = 60  # for one table, the simplest first
_STEPS = {"floor", "ceil", "if"}


@dataclass(frozen=True)
class Stratum:
    """Where the `equations` hold, which give the `tied` parameters. One of them may put it `on_a_jump`."""

    tied: Tied
    equations: tuple[Ratio, ...] = ()
    on_a_jump: bool = False


@dataclass(frozen=True)
class Probe:
    """A `point` of a `stratum`, with the model's `values` there."""

    stratum: Stratum
    point: Point
    values: tuple[Value | None, ...]
    may_hide_jumps: bool = False  # inside a sum or a floor, where no probe can be aimed at them
    is_a_corner: bool = False  # where a case only touches the stratum
    sliver_of: Case | None = None  # a case that holds here although it may not lead here


def differ(value: Value | None, truth: Value | None) -> bool:
    return value is not None and truth is not None and not are_alike(value.number, truth.number)


def is_wrong(case: Case, table: Table, probe: Probe) -> bool:
    values = (case_value(case, quantity, probe.point) for quantity in table.quantities)
    return any(map(differ, values, probe.values))


def is_curved(derivation: Derivation) -> bool:
    """The times of moves are flat coordinates, but no point of their corners is known."""
    has_moves = any(part.op == "move" for node in derivation.nodes for part in node.walk())
    return has_moves or not all(region.is_polyhedral for region, _ in derivation.cells)


def widths_in(derivation: Derivation) -> list[Ratio]:
    ranges = (v for v in derivation.deriver.spec.variables_in(*derivation.nodes) if not v.discrete and not v.earlier)
    widths = (variable.mean or subtract(*reversed(variable.bounds)) for variable in ranges)
    return [width for width in dict.fromkeys(as_ratio(fold(each)) for each in widths) if width.names]


def has_steps(formula: Formula) -> bool:
    trees = atoms_of(formula).values() if isinstance(formula, Ratio) else [formula]
    return any(tree.op in _STEPS or any(map(has_steps, parts(tree))) for tree in trees)


def _loses_a_wall(bounds: list[Bound], stratum: Stratum) -> bool:
    return not all(substitute(bound.margin, stratum.tied) for bound in bounds)


class Prober:
    """For the tables of one derivation. Unless that `may_jump`, it is not derived again, and only widths are tried."""

    def __init__(self, engine: Engine, derivation: Derivation, may_jump: bool) -> None:
        self.widths = widths_in(derivation)
        self._engine = engine
        self._generic = derivation
        self._may_jump = may_jump
        operations = {part.op for node in derivation.nodes for part in node.walk()}
        self._may_keep_a_tie = may_jump and not operations.isdisjoint({*COMPARISONS, "classes", "demand"})
        self._is_curved = is_curved(derivation)
        self._whole = engine.spec.sizes_in(*derivation.nodes)
        self._derived: dict[frozenset, Derivation | None] = {frozenset(): derivation}
        self._edges = [*self.widths, *(self._other_edges() if may_jump else ())]

    def _other_edges(self) -> Iterator[Ratio]:
        nodes = self._generic.nodes
        for part in (part for node in nodes for part in node.walk()):
            if part.op == "demand" and not part.args[2:]:
                yield as_ratio(fold(part.args[1]))  # at a skew of zero, all the demand is at one place
            if part.op == "quantile" and has_jumps(part.args[0]):
                yield as_ratio(fold(part.args[1]))  # the least time may jump
        for count in self._engine.spec.draw_counts(*(node for node in nodes if node.op == "pdf")):
            yield as_ratio(fold(count)) - 1  # the density of n draws has F^(n - 1), which hides a jump unless n is 1

    def derivation(self, tied: Tied) -> Derivation | None:
        """None where the assumptions rule the ties out, or there is no table on them."""
        key = frozenset(tied.items())
        if key not in self._derived and self._may_jump:
            try:
                self._derived[key] = self._engine.derive_tied(self._generic.nodes, tied)
            except LimitError:
                raise
            except CasegenError:
                self._derived[key] = None
        return self._derived.get(key)

    def strata_within(self, start: Stratum) -> Iterator[Stratum]:
        """Breadth first, so that a wall is mended before its corners are looked at."""
        pending = [start]
        for stratum in pending:
            limits.check_time()
            if stratum is not start:
                yield stratum
            for equation, is_jump in self._equations_on(stratum):
                tied = tied_further(stratum.tied, equation, self._whole)
                if tied and len(pending) < _MOST_STRATA and all(tied != other.tied for other in pending):
                    pending.append(Stratum(tied, (*stratum.equations, equation), stratum.on_a_jump or is_jump))

    def _equations_on(self, stratum: Stratum) -> Iterator[tuple[Ratio, bool]]:
        """Each with whether it is a jump."""
        derivation = self.derivation(stratum.tied) if self._may_jump else None
        jumps = [(wall, True) for wall in sorted(derivation.jumps if derivation else (), key=repr)]
        edges = [(as_ratio(substitute(edge, stratum.tied)), False) for edge in self._edges]
        for margin, is_jump in [*jumps, *edges]:
            for equation in vanishing_factors(margin):
                if free_names(equation) <= set(self._generic.parameters):
                    yield -equation if -equation == margin and not is_jump else equation, is_jump

    def probes(self, stratum: Stratum, table: Table) -> list[Probe]:
        derivation = self.derivation(stratum.tied)
        cells = [(region.inequalities(), formulas) for region, formulas in derivation.cells] if derivation else []
        found = [
            self._probe(stratum, Face(stratum.tied, region), formulas)
            for region, formulas in (derivation.cells if derivation else ())
        ]
        for case in table.cases:
            if not equations_of(case):
                found += self._where_a_case_meets(stratum, case, table, cells)
        return list(filter(None, found))

    def _where_a_case_meets(
        self, stratum: Stratum, case: Case, table: Table, cells: list[tuple[list[Ratio], tuple[Formula, ...]]]
    ) -> Iterator[Probe | None]:
        bounds = bounds_of(case)
        for face in faces(bounds, stratum.tied, self._whole):
            is_a_corner = face.tied != stratum.tied
            if stratum.on_a_jump:
                overlaps = [] if is_a_corner else self._in_each_cell(stratum, bounds, cells)
                yield from overlaps or [self._probe(stratum, face)]
            elif self._is_curved and (is_a_corner or _loses_a_wall(bounds, stratum)):
                yield self._probe(stratum, face, sliver_of=case)
            elif self._may_keep_a_tie and not is_a_corner:
                probe = self._probe(stratum, face)
                if probe and is_wrong(case, table, probe):
                    yield from self._where_limits_part(stratum, case, table)

    def _in_each_cell(
        self, stratum: Stratum, bounds: list[Bound], cells: list[tuple[list[Ratio], tuple[Formula, ...]]]
    ) -> list[Probe | None]:
        """A probe wherever a case with these `bounds` overlaps one of the stratum's own cells."""
        probes = []
        for walls, formulas in cells:
            inside = [Bound(wall, is_strict=True) for wall in walls]
            for overlap in faces([*bounds, *inside], stratum.tied, self._whole):
                probes.append(self._probe(stratum, overlap, formulas))
        return probes

    def _where_limits_part(self, stratum: Stratum, case: Case, table: Table) -> Iterator[Probe]:
        """The case gives its limit at a range of no width, and the model as written does not.

        So the limit may jump where that does not: at a wall of the case. There the value is the one as written.
        """
        bounds = bounds_of(case)
        for wall in (bound.margin for bound in bounds):
            for rim in faces([*bounds, Bound(-wall, False)], stratum.tied, self._whole):
                probe = self._probe(Stratum(rim.tied, (*stratum.equations, wall), on_a_jump=True), rim)
                if probe and not all(only_limit(table, quantity, probe.point) for quantity in table.quantities):
                    yield probe

    def _probe(
        self, stratum: Stratum, face: Face, formulas: tuple[Formula, ...] = (), sliver_of: Case | None = None
    ) -> Probe | None:
        """The values come from the `formulas` of the cell that the face is in, or else from the engine."""
        point = point_on_ties(face.region, face.tied, self._generic.parameters, self._whole, Random(0))
        if point is None:
            return None
        if formulas:
            values = tuple(value_at(formula, point) for formula in formulas)
        else:
            values = tuple(self._engine.evaluate_as_written(node, point) for node in self._generic.nodes)
        return Probe(stratum, point, values, any(map(has_steps, formulas)), face.tied != stratum.tied, sliver_of)
