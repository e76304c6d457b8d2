"""How the time to derive a mean grows. Every side is a parameter of its own, unless it is said to be shared."""

from harness import fresh, row, within
from peers import Prepared, warm_up

import casegen


def mean_of(time: str, sides: str) -> Prepared:
    """The variable xk is uniform on the k-th of the `sides`."""
    variables = {f"x{k}": f"uniform(0, {side})" for k, side in enumerate(sides)}
    data = {"parameters": sorted(set(sides)), "variables": variables, "quantities": {"ET": f"E({time})"}}
    warm_up()
    return lambda: casegen.Model(**data).derive("ET"), lambda table: len(table.cases)


def _growth(work: str, problems: list[tuple[str, str]]) -> None:
    timings = [fresh(mean_of, *problem) for problem in problems]
    row(work, "; ".join(f"{timing.seconds:.2g} s ({timing.answer})" for timing in timings))


def run() -> None:
    legs = "max(x0 + x1, x2) + x2 + max(abs(x0 - x3) + abs(x1 - x4), abs(x2 - x5)) + max(x3 + x4, x5) + x5"
    within("six-variable dual command", fresh(mean_of, legs, "lwhlwh"), 5)
    sums = [(" + ".join(f"x{k}" for k in range(n - 1)), f"x{n - 1}") for n in range(2, 9)]
    _growth(
        "max(sum, last) of 2 to 8 variables on two sides (cases)",
        [(f"max({total}, {last})", "l" * n + "h") for n, (total, last) in enumerate(sums, start=1)],
    )
    _growth(
        "the same, 2 to 6 variables each on its own side (cases)",
        [(f"max({total}, {last})", "abcdef"[:n]) for n, (total, last) in enumerate(sums[:5], start=2)],
    )
    _growth(
        "1, 2, 4, 8 and 16 kinks in two variables (cases)",
        [(f"max({', '.join(f'{k}*x0 + {n * n - k * k}*x1' for k in range(n + 1))})", "lh") for n in (1, 2, 4, 8, 16)],
    )
