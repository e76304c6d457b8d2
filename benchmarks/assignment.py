"""The assignment problems, on seeded instances."""

import json
import tempfile
from pathlib import Path
from statistics import mean

from harness import Timing, command, row, within
from instances import COPIES, demands, eoq_copies, write_loads, write_skus

STEPS = ["th=0.75", "tv=6", "tz=4"]


def plan(*words: object) -> Timing:
    timing = command("assign", *words, "--format", "json")
    return timing._replace(answer=json.loads(timing.answer))


def _gaps(work: str, plans: list[Timing], seconds: float, gap: float) -> None:
    gaps, slowest = [timing.answer["gap"] for timing in plans], max(timing.seconds for timing in plans)
    figure = f"gaps {', '.join(f'{value:.2%}' for value in gaps)}; at most {slowest:.3g} s"
    row(work, figure, f"{gap:.1%}, {seconds:g} s", max(gaps) <= gap and slowest < seconds)


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "instance.csv")
        within("picks, 10,000 SKUs", plan("picks", write_skus(path, demands(10_000, 80)), "b=1"), 2)
        small = [plan("dedicated", write_skus(path, demands(10, p), COPIES[p]), "--rows", 6) for p in COPIES]
        _gaps("dedicated, n = 10, curves 20/20 to 20/80", small, 60, 0)
        for metric in ("rectilinear", "chebyshev"):
            large = []
            for shares in (demands(50, percent) for percent in (40, 60, 80)):
                write_skus(path, shares, eoq_copies(shares, 950))
                large.append(plan("dedicated", path, "--rows", 19, "--metric", metric))
            _gaps(f"dedicated, n = 50, {metric}, 20/40 to 20/80", large, 60, 0.02)
        usual = [plan("lanes", write_loads(path, seed), "--rack", "24x3x5", *STEPS) for seed in range(5)]
        _gaps("lanes, 36 trucks", usual, 5, 0.004)
        row("their saving over dedicated storage", f"{mean(timing.answer['saving'] for timing in usual):.1%}")
        tenfold = [plan("lanes", write_loads(path, seed, orders=360), "--rack", "80x9x5", *STEPS) for seed in range(3)]
        _gaps("lanes, 360 trucks", tenfold, 60, 0.004)
