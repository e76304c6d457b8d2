"""A user's program for casegen 0.1.0. Run in an empty folder, it prints its results as JSON."""

import importlib.util
import io
import json
from pathlib import Path

import sympy

import casegen

HERE = Path(__file__).parent
POINTS = {
    "own-names": {"pi": 5, "move": 3, "exp": 2, "largest": 4, "floor": 1, "log": 7, "demand": 0.5, "distinct": 6},
    "shuttle": {"L": 60, "H": 12, "D": 6, "vx": 2, "vy": 0.5, "lambda_": 1, "s": 0.25, "b": 9, "p": 0.5, "n": 2.5},
}


def model_files():
    for name, point in POINTS.items():
        model = casegen.load(HERE / f"{name}.toml")
        yield name, {result: model.evaluate(result, **point) for result in model.results}
        yield f"{name} cases", {table.quantities[0]: [c.label for c in table.cases] for table in model.derive_each()}


def claims_files():
    for name in ("claims", "own-names-claims"):
        report = casegen.check(HERE / f"{name}.toml")
        yield name, {"passed": report.passed} | {claim.id: claim.verdict for claim in report.claims}


def a_model_in_python():
    x, y, pi, h = sympy.symbols("x y pi h", positive=True)
    rack = casegen.Model(
        parameters=[pi, h],
        variables={x: (0, pi), y: "uniform(0, h)"},
        quantities={"T": sympy.Max(x, y), "ET": "E(T) + pi"},
        assume=[h <= pi],
        name="rack",
    )
    yield "formula", float(rack.derive("ET").cases[0].formulas["ET"].subs({pi: 2, h: 1}))
    yield "fraction", str(rack.evaluate_exact("ET", pi=2, h="1/3"))
    yield "function", rack.function("ET")(pi=[1, 2], h=1).tolist()
    yield "times", [str(time) for time in rack.critical_times("T").orderings[0].times]
    yield "sweep", rack.table("ET", {"h": "1:3"}, {"pi": 2}, digits=4).format("csv")
    yield "verified", rack.verify().passed
    yield "files", [path.name for path in rack.generate("out")]
    specification = importlib.util.spec_from_file_location("rack", "out/rack.py")
    specification.loader.exec_module(module := importlib.util.module_from_spec(specification))
    yield "module", [float(module.ET(pi=2, h=1)), str(module.case_of("ET", pi=2, h=1))]


def designs():
    crane = casegen.load("unit-load")
    best = crane.optimize("ESC", "l,h", "l*h = 300")
    yield "optimum", [best.minimum, best.at, best.proved, str(best.exact["l"])]
    rack = crane.optimize("ESC", ["l", "h"], pallets=600, slot="1.2x2", speed=[3, 1], handling=10).rack
    yield "rack", [rack.slots, rack.metres, rack.places, rack.cycle_time, rack.per_hour]
    found = casegen.design("flow-rack", {"th": 1.378, "tv": 0.316}, capacity=1000, tolerance="5%", at_most={"V": 20})
    yield "design", [found.minimum, found.designs]
    yield "simulated formula", crane.simulate("ESC", {"l": 3, "h": 2}, slots={"x": 9, "y": 6}, requests=2000).formula


def files_of_rows():
    Path("rows.csv").write_text("sku;demand;l\nA;1;3,5\nB;5;4\n", encoding="utf-8")
    plan = casegen.assign_picks("rows.csv", {"b": 0.5})
    yield "plan", [plan.minimum, plan.gap, plan.assignment]
    casegen.load("unit-load").evaluate_table("ESC", "rows.csv", stream := io.StringIO(), {"h": 0})
    yield "rows", stream.getvalue()
    try:
        with casegen.limits(cases=1):
            casegen.load("live-cube").derive("ET")
    except casegen.LimitError as error:
        yield "refusal", isinstance(error, casegen.CasegenError) and isinstance(error, ValueError)


if __name__ == "__main__":
    parts = (model_files, claims_files, a_model_in_python, designs, files_of_rows)
    print(json.dumps({name: result for part in parts for name, result in part()}, indent=1))
