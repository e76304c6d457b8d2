"""What a simulation reports."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from scipy.special import stdtrit

from casegen._base.errors import CasegenError

BATCHES = 20  # more give a surer interval, but fewer and longer ones have means that are nearer to normal
_UPPER_LEVEL = 0.975  # a 95% interval leaves 2.5% on each side
_SETTLED_DIGITS = 10  # far beyond any sampling error, and far short of the bits that differ between processors


@dataclass(frozen=True)
class Simulation:
    """The simulated `mean`, the `half_width` of its 95% confidence interval, and the `formula`'s value.

    `quantity` names the formula. The same `requests` and `seed` give the same result again.

    >>> import casegen
    >>> run = casegen.load("live-cube").simulate("ET", {"l": 1, "w": 1, "h": 1})
    >>> abs(run.mean - run.formula) < 2 * run.half_width
    True
    """

    quantity: str
    mean: float
    half_width: float
    formula: float
    requests: int
    seed: int

    @property
    def gap(self) -> float:
        """(simulated - formula)/formula."""
        return (self.mean - self.formula) / self.formula if self.formula else float("nan")

    def __str__(self) -> str:
        return (
            f"simulated  {self.mean:.6g} +- {self.half_width:.2g}  "
            f"(95%, {self.requests:,} requests, seed {self.seed})\n"
            f"formula    {self.formula:.6g}  ({self.quantity})\n"
            f"gap        {self.gap:+.2%}"
        )


def mean_and_half_width(batch_means: np.ndarray) -> tuple[float, float]:
    """Student's interval, which holds because the batches are independent and their means nearly normal."""
    if not np.all(np.isfinite(batch_means)):
        raise CasegenError("some batches had no request in a zone that is needed; simulate more requests")
    half_width = stdtrit(BATCHES - 1, _UPPER_LEVEL) * batch_means.std(ddof=1) / BATCHES**0.5
    decimals = _SETTLED_DIGITS - 1 - Decimal(float(np.abs(batch_means).max())).adjusted()
    mean = round(float(batch_means.mean()), decimals) + 0.0  # adding 0.0 turns -0.0 into 0.0
    return mean, round(float(half_width), decimals)
