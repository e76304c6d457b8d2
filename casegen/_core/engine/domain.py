"""Where a derivation holds: the region that a model's requirements leave to some of its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass

from casegen._base.errors import CasegenError, located
from casegen._core.algebra.formula import free_names
from casegen._core.algebra.ratio import ONE, Ratio
from casegen._core.engine.deriver import Deriver
from casegen._core.model.spec import Requirement, Spec
from casegen._core.polyhedra.cells import merged, overlay
from casegen._core.polyhedra.piecewise import Cells, jointly
from casegen._core.polyhedra.region import Region
from casegen._core.polyhedra.space import Space
from casegen._core.syntax.tree import Node, apply, name, number


@dataclass(frozen=True)
class Domain:
    parts: list[Region]  # convex and disjoint
    open_walls: frozenset[Ratio]  # from strict assumptions

    @property
    def cells(self) -> Cells:
        return [(part, True) for part in self.parts]


def domain_of(
    spec: Spec, requirements: list[Requirement], parameters: tuple[str, ...], tied: Mapping[str, Ratio] | None = None
) -> Domain:
    """The values of `parameters` for which the other parameters can be chosen to meet the requirements."""
    everywhere = Region(Space())
    deriver = Deriver(spec, everywhere, tied=tied)
    needed = [each for each in requirements if not _is_met_anyway(each.condition)]
    needed += [Requirement(apply("le", number(0), name(each)), "", "") for each in tied or ()]
    allowed: Cells = [(everywhere, ONE)]
    for requirement in needed:
        with located(requirement.place):
            holds = [(region, ONE) for region, value in deriver.value(requirement.condition) if value == ONE]
            allowed = merged((region, ONE) for region, _ in jointly(everywhere, [allowed, holds]))
            if not allowed:
                cause = "contradictory: no range of non-negative parameters meets this and the other assumptions"
                raise CasegenError(f"{requirement.description}, which is {cause}")
    shadows = [(_shadow(region, set(parameters)).walls(), True) for region, _ in allowed]
    covered = (cell for cell in overlay(everywhere, shadows, False, bool.__or__) if cell[1])
    parts = [part for part, _ in merged(covered)]
    # Of two parts that touch, neither is open towards the other.
    walls = {wall for part in parts for wall in part.inequalities()} | set(everywhere.space.coordinates)
    return Domain(parts, frozenset(wall for wall in deriver.open_walls if wall in walls and -wall not in walls))


def _is_met_anyway(condition: Node) -> bool:
    """Each uniform(0, l) asks for 0 <= l."""
    return condition.op == "le" and condition.args[0] == number(0) and condition.args[1].op == "name"


def _shadow(region: Region, parameters: set[str]) -> Region:
    cone = region.cone
    for axis, term in enumerate(region.space.coordinates[: cone.dimension]):
        if not free_names(term) <= parameters:
            cone = cone.shadow(axis)
    return Region(region.space, cone, frozenset(wall for wall in region.curved if free_names(wall) <= parameters))
