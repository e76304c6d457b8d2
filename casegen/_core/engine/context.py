"""What every rule of the engine works in: a region, perhaps a point, and what has been derived so far."""

from abc import ABC, abstractmethod
from collections import ChainMap
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

from casegen._core.algebra.formula import Formula, free_names
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.roots import with_roots_reduced
from casegen._core.algebra.values.balls import Value, nudged
from casegen._core.algebra.values.evaluator import Point, value_at
from casegen._core.model.spec import Spec, Variable
from casegen._core.polyhedra.piecewise import Cells
from casegen._core.polyhedra.region import Region, UnknownSign
from casegen._core.syntax.tree import Node


class Singular(Exception):
    """At these numbers a range or a zone is empty, or something is divided by zero. There may be a limit."""


class Context(ABC):
    """Derives inside the convex region `base`. Given a `point`, it puts those numbers in first.

    Irrational numbers are then rounded as they arise. A second run that `is_nudged` shows how far that carries.
    Parameters that are `tied` have these formulas in the others, as on a wall. Where `is_as_written`, a range of no
    width at the point is a constant; otherwise it is Singular, so that the caller may look for a limit.
    """

    def __init__(
        self,
        spec: Spec,
        base: Region,
        point: Point | None = None,
        is_nudged: bool = False,
        *,
        tied: Mapping[str, Ratio] | None = None,
        is_as_written: bool = False,
    ) -> None:
        # The rules may add independent copies of variables, which the model itself must not get.
        self.spec = replace(spec, variables=cast(dict[str, Variable], ChainMap({}, spec.variables)))
        self.base = base
        self.point = point or {}
        self.at_point = point is not None
        self.given = {**{name: Ratio.of(value) for name, value in self.point.items()}, **(tied or {})}
        self.is_as_written = is_as_written or not self.at_point
        self.rounded: list[Value] = []
        # Expressions that are positive on the side of a jump which does not own the wall itself.
        self.open_walls: list[Ratio] = []
        self._is_nudged = is_nudged
        self._known: dict[Hashable, tuple[Cells, list[Ratio]]] = {}

    @abstractmethod
    def value(self, node: Node) -> Cells:
        """For a node that is not random, a formula per region; a condition has the value 1 or 0."""

    def remembered(self, key: Hashable, work: Callable[..., Cells], *args: Any) -> Cells:
        if key in self._known:
            self.open_walls += self._known[key][1]
        else:
            known = len(self.open_walls)
            cells = work(*args)
            self._known[key] = cells, list(dict.fromkeys(self.open_walls[known:]))
        return self._known[key][0]

    def note_jump(self, margin: Ratio, region: Region, keep_curved: bool = False) -> None:
        """The value jumps where `margin` is zero, and the side where it is positive does not own that wall."""
        wall = region.wall(margin, keep_curved)
        self.open_walls.append(region.as_ratio(wall))
        if isinstance(wall, Ratio) and not keep_curved:  # the cases may be split along its factors instead
            factors = [factor for factor, power in wall.factors()[1] if power > 0 and len(factor.num) > 1]
            with suppress(UnknownSign):
                if factors and region.sign(wall) > 0:
                    self.open_walls += [region.as_ratio(region.wall(f * region.sign(f))) for f in factors]

    def finished(self, value: Formula) -> Formula:
        """A formula in its simplest form, which at a point is a number."""
        if not self.at_point or free_names(value):
            return with_roots_reduced(value) if isinstance(value, Ratio) else value
        found = value_at(value, {})
        if found is None:
            raise Singular
        if not found.exact:
            self.rounded.append(found)
        return Ratio.of(nudged(found) if self._is_nudged else found.number)
