"""HiGHS, called so that Ctrl-C works."""

import threading
from concurrent.futures import Future, wait
from typing import Any

from scipy.optimize import milp

ROUNDING_GAP = 1e-9  # a smaller relative gap between a plan and its bound is rounding: the plan is optimal
SCALED_COST = 1e4  # costs are scaled to this size, so that the absolute tolerances of HiGHS do not depend on the units
INFEASIBLE = 2  # the status that `milp` gives
_POLL_SECONDS = 0.1  # on Windows, Ctrl-C does not end a wait, so each is short


def interruptible_milp(*arguments: Any, **keywords: Any) -> Any:
    """SciPy's `milp` in a thread, as Python sees no signal during a call. Interrupted, it runs out its time unseen."""
    outcome: Future[Any] = Future()

    def solve() -> None:
        try:
            outcome.set_result(milp(*arguments, **keywords))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=solve, daemon=True).start()
    while not outcome.done():
        wait([outcome], timeout=_POLL_SECONDS)
    return outcome.result()
