"""Acceleration, n draws, numerical values and exports."""

import tempfile
from pathlib import Path

from harness import command, fresh, in_turn, row, within
from peers import Prepared, by_casegen, warm_up
from scaling import mean_of

import casegen

NUMERICAL = {
    "the straight line between two places": ("unit-load", "E(hypot(x - u, y - v))", {"l": 40, "h": 30}),
    "the nearest of 10 places to one start": ("sequencing", "ETB_one_start", {"l": 1, "h": 0.8, "n": 10}),
    "a dual cycle under full turnover": ("unit-load-classes", "EDC_turnover", {"l": 1, "h": 1, "s": 0.139}),
}


def value_of(model: str, quantity: str, values: dict[str, float]) -> Prepared:
    warm_up()
    casegen.load("unit-load").evaluate("turnover(x + y, 1/3)", l=1, h=2)
    return lambda: casegen.load(model).evaluate_with_error(quantity, **values), lambda found: found.error / found.value


def run() -> None:
    for quantity in ("ESC", "EDC"):
        within(f"derive the accelerating crane's {quantity}", fresh(by_casegen, "unit-load-accel", quantity), 2)
    between = f"max({', '.join(f'abs(x{k} - x{k + 1})' for k in range(0, 10, 2))})"
    within("derive ten variables in five pairs, each on its own side", fresh(mean_of, between, "aabbccddee"), 2)
    few, many = in_turn(*((value_of, "sequencing", "ETB_nearest", {"l": 1, "h": 0.8, "n": n}) for n in (10, 1000)))
    growth = many.seconds / few.seconds
    row("the nearest of 1,000 places, against 10", f"{growth:.2f} times as long", "2", growth <= 2)
    for work, problem in NUMERICAL.items():
        timing = fresh(value_of, *problem)
        within(f"{work}, to {timing.answer:.0e}", timing, 10)


def run_exports() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for model in ("live-cube-two-class", "unit-load-accel"):
            verification = command("verify", model).seconds
            jobs = {end: ("export", model, "--out", Path(folder, f"rack.{end}")) for end in ("py", "xlsx", "html")}
            jobs["docx"] = ("appendix", model, "--out", Path(folder, model), "--format", "docx")
            for end, words in jobs.items():
                timing = command(*words)
                within(f"{model} as .{end}, beyond verify", timing._replace(seconds=timing.seconds - verification), 5)
