"""The time of a move from rest to rest, on either side of the distance at which it reaches its top speed."""

from dataclasses import dataclass
from fractions import Fraction

from casegen._core.algebra.formula import UNDEFINED, as_ratio
from casegen._core.algebra.ratio import ZERO, Ratio
from casegen._core.algebra.roots import without_whole_powers
from casegen._core.engine.context import Context
from casegen._core.polyhedra.cone import Row, integer_row
from casegen._core.polyhedra.piecewise import Cells
from casegen._core.polyhedra.region import Region, flipped


@dataclass(frozen=True)
class Drive:
    """It reaches its top `speed` on moves of speed^2/rate and more, which take 2*speed/rate and more."""

    speed: Ratio
    rate: Ratio

    @property
    def threshold_time(self) -> Ratio:
        return 2 * self.speed / self.rate

    def reach(self, time: Ratio, cruises: bool) -> Ratio:
        """The distance of a move that takes `time`."""
        return self.speed * (time - self.speed / self.rate) if cruises else self.rate * time**2 / 4

    def times(self, distance: Ratio, context: Context, region: Region) -> list[tuple[Region, bool, Ratio]]:
        """The parts of the region, whether a move over `distance` cruises there, and its time."""
        if not distance:
            return [(region, False, ZERO)]
        wall = region.wall(distance * self.rate - self.speed**2, keep_curved=True)
        found = []
        for cruises, part in zip((True, False), region.halves(wall), strict=True):
            if part is None:
                continue
            if cruises:
                time = distance / self.speed + self.speed / self.rate
            else:
                root = without_whole_powers(distance / self.rate, Fraction(1, 2), part.sign)
                time = 2 * as_ratio(context.finished(root))
            # The same wall again, in times: in those coordinates it is flat, and so are all later comparisons.
            in_times = flat_wall(time - self.threshold_time, part)
            part = part if context.at_point else part.cut([in_times if cruises else flipped(in_times)])
            if part is not None and part.is_real:
                found.append((part, cruises, time))
        return found


def flat_wall(margin: Ratio, region: Region) -> Row:
    """The wall `margin` >= 0, with each of its terms as a coordinate even where they are not independent."""
    return integer_row(region.vector(margin))


def move_times(context: Context, region: Region, distance: Ratio, speed: Ratio, rate: Ratio) -> Cells:
    if region.sign(distance) < 0 or region.sign(speed) <= 0 or region.sign(rate) <= 0:
        return [(region, context.finished(UNDEFINED))]
    return [(part, time) for part, _, time in Drive(speed, rate).times(distance, context, region)]
