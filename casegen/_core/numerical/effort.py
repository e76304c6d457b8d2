"""How hard the numerical route tries. Work is counted, never timed, so that a value is repeatable."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from casegen._base import limits

MOST_AXES = 2  # of a quadrature; each one multiplies its work by some hundreds, so more are sampled

_CALL_COST = 2500  # one call of NumPy costs as much as this many elements
_RESERVE_PARTS = 20  # a spent budget gets back one part in so many, for the small integrals that may follow


@dataclass(frozen=True)
class Effort:
    tolerance: float  # relative, for each panel of a quadrature
    target: float  # the relative error at which sampling stops early
    work: float  # operations on single floats, for sampling
    quadrature_work: float  # the same for the quadratures of one average, which are given up after that
    is_rough: bool = False

    def shared_by(self, count: int) -> "Effort":
        return replace(self, work=self.work / max(count, 1))


# A printed value should have nearly all the digits of a float. A plot or a search needs many values and few digits.
FULL = Effort(tolerance=1e-13, target=2e-6, work=4e9, quadrature_work=3e9)
ROUGH = Effort(tolerance=1e-8, target=0, work=2e7, quadrature_work=3e8, is_rough=True)


class Estimate(NamedTuple):
    value: float
    error: float


class OutOfReach(Exception):
    """This method cannot do it within its work, so a more general one must."""


class Budget:
    """The work that is left for quadratures. Spending more raises OutOfReach."""

    def __init__(self, work: float) -> None:
        self._work = self._left = work

    def spend(self, operations: int, elements: int) -> None:
        limits.check_time()
        self._left -= operations * (elements + _CALL_COST)
        if self._left < 0:
            self._left = self._work / _RESERVE_PARTS
            raise OutOfReach
