"""Whole commands, start-up included."""

import tempfile
import tomllib
from pathlib import Path

import numpy as np
from evaluation import mixed_points
from harness import command, fresh, row, within
from peers import Prepared

import casegen

DOMINANCE = Path(__file__).parent.parent / "derivations" / "papers" / "hamzaoui-dominance.toml"
TIMES = {"th": "1.378", "tv": "0.316"}


def designs(requests: list[tuple[str, dict, dict]]) -> Prepared:
    casegen.design("unit-load", TIMES, capacity=12)
    return lambda: [casegen.design(system, at, **window) for system, at, window in requests], len


def discrete_face() -> Prepared:
    casegen.load("live-cube").evaluate("ET", l=1, w=1, h=1)
    return lambda: casegen.load("unit-load").evaluate_exact("ESC_discrete", H=10_000, V=10_000, **TIMES), float


def run_designs() -> None:
    tables = tomllib.loads(DOMINANCE.read_text(encoding="utf-8"))["table"]
    printed = [(t["model"], t["at"], r["design"]) for t in tables if t["id"][:7] < "Table 4" for r in t["rows"]]
    largest = [
        fresh(designs, [(s, TIMES, {"capacity": 800_000, "tolerance": "0.75%"})]) for s in {p[0] for p in printed}
    ]
    within("design, N = 800,000, the slowest system", max(largest), 1)
    within(f"design, the {len(printed)} instances of Tables 1 to 3", fresh(designs, printed), 20)
    window = ["--capacity", 8_000_000, "--tolerance", "0.75%", "th=1.378", "tv=0.316"]
    within(
        "design, N = 8,000,000, the slowest system",
        max(command("design", s, *window) for s in {p[0] for p in printed}),
        20,
        1000,
    )
    within("a discrete face of 10,000 by 10,000", fresh(discrete_face), 1)
    crane = ["--pallets", 100_000, "--slot", "1.2x2", "--speed", "3x1", "--accel", "0.5x0.5"]
    within("design with acceleration, 100,000 places", command("design", "unit-load", *crane), 10)
    within("optimize, the same", command("optimize", "unit-load-accel", "EDC", "--over", "L,H", *crane), 10)
    whole = ["--over", "C,R", "--integer", "C,R", *crane]
    within("optimize --integer, the same", command("optimize", "unit-load-accel", "ESC_discrete", *whole), 10)
    problem = ["--over", "l,w,h,b", "--subject-to", "l*w*h = 1", "s=0.139"]
    within("optimize, two classes", command("optimize", "live-cube-two-class", "ET", *problem), 10)


def run() -> None:
    within("--help", command("--help", runs=5), 0.3)
    within("eval", command("eval", "live-cube-two-class", "ET2", "l=5", "w=3", "h=2", "b=6", runs=5), 1.5)
    with tempfile.TemporaryDirectory() as folder:
        sizes = []
        for count in (100_000, 1_000_000):
            path, columns = Path(folder, "designs.csv"), mixed_points(count)
            np.savetxt(path, np.array([*columns.values()]).T, "%.6f", ",", header=",".join(columns), comments="")
            sizes.append(command("eval", "live-cube-two-class", "ET2", "--table", path))
        within("eval --table, a million rows", sizes[1], 20)
        row("its memory, for 100,000 and a million rows", " and ".join(f"{size.megabytes:.0f} MB" for size in sizes))
        live_cube = ["live-cube-single", "live-cube", "live-cube-two-class"]
        within("build, the thesis's three live-cube models", command("build", *live_cube, "--out", folder), 30, 500)
        within("build, everything", command("build", "--out", folder), 90, 1000)


def run_appendices() -> None:
    with tempfile.TemporaryDirectory() as folder:
        slowest, model = max((command("appendix", m, "--out", Path(folder, m)), m) for m in casegen.models())
    within(f"appendix, the slowest model ({model})", slowest, 60)
