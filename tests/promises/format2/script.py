"""A user's program for files of format 2. Run in an empty folder, it prints its results as JSON.

It keeps only what cannot depend on the last bits of a search, on a seed or on the wording of a message.
"""

import csv
import importlib.util
import io
import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import sympy

import casegen

HERE = Path(__file__).parent
POINTS = {
    "crane": {"L": 60, "H": 20, "v": 3, "a": 0.5, "d": 1, "c": 6, "t": 30},
    "picking": {"N": 10, "n": 5, "l": 7.5, "s": 0.25, "b": 3},
    "floor": {"L": 4, "W": 3, "m": 2, "angle": "pi/6"},
}


def load(name):
    return casegen.load(HERE / f"{name}.toml")


def imported(path):
    specification = importlib.util.spec_from_file_location(Path(path).stem, path)
    specification.loader.exec_module(module := importlib.util.module_from_spec(specification))
    return module


def error_of(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except (ValueError, TypeError) as error:
        return type(error).__name__


def model_files():
    for name, point in POINTS.items():
        model = load(name)
        yield f"{name} about", [model.name, model.title, list(model.parameters), list(model.results)]
        yield name, {result: round(model.evaluate(result, **point), 9) for result in model.results}
    yield "fraction", str(load("picking").evaluate_exact("aisles", N=10, n=5))
    rough = load("floor").evaluate_with_error("straight", L=4, W=3)
    yield "numerical", [round(rough.value, 9), rough.exact, 0 <= rough.error < 1e-9]
    yield "fractional size", error_of(load("picking").evaluate, "aisles", N=2.5, n=2)


def claims_files():
    report = casegen.check(HERE / "claims.toml")
    yield "claims", {claim.id: [claim.verdict, claim.kind] for claim in report.claims}
    yield "findings", [report.passed, [[found.title, found.claims, found.moves] for found in report.findings]]
    paper = casegen.check(HERE / "paper.tex", model=HERE / "crane.toml")
    yield "manuscript", {claim.id: [claim.verdict, claim.kind, claim.place] for claim in paper.claims}


def tables():
    rack = casegen.Model(
        parameters={"l": "length", "h": "height"},
        variables={"x": (0, "l"), "y": "uniform(0, h)"},
        functions={"trip(dx, dy)": "max(dx, dy)"},
        symbols={"ET": "E[T]"},
        quantities={"T": "trip(x, y)", "ET": "E(T)", "VarT": "Var(T)"},
        title="A rack",
        name="rack",
    )

    def value(table):
        point = {sympy.Symbol("l"): 2, sympy.Symbol("h"): 1}
        for name, definition in table.definitions.items():
            point[sympy.Symbol(name)] = definition.subs(point)
        (case,) = [case for case in table.cases if all(wall.subs(point) for wall in case.conditions)]
        return str(case.formulas["ET"].subs(point))

    joint, single = rack.derive("ET", "VarT"), rack.derive("ET", form="single")
    renamed = rack.derive("ET", in_terms_of=["S = max(l, h)", "r = min(l, h)/S"])
    yield "joint", [joint.quantities, joint.parameters, joint.form, [case.label for case in joint.cases], value(joint)]
    yield "single", [single.form, len(single.cases), value(single)]
    yield "new names", [list(renamed.new_names), len(renamed.cases), value(renamed)]
    yield "symbol", "E[T]" in casegen.format_tables(rack.derive_each(), "latex")
    verification = rack.verify("ET")
    yield "verified", [verification.passed, sorted({check.status for check in verification.checks})]
    sweep = rack.table(["ET", "VarT"], {"h": "1:2"}, {"l": 2}, decimals=4)
    yield "sweep", [sweep.columns, sweep.format("csv")]
    yield "explained", bool(rack.explain("ET", case="A").format("markdown"))
    yield "plot", [path.name for path in rack.plot("T", {"l": 2, "h": 1}).save("density.png")]
    yield "page", '<output name="ET"' in rack.explore("ET", values={"l": 2}).html


def written_files():
    model = load("picking")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", casegen.CasegenWarning)
        yield "generated", [path.name for path in model.generate("out")]
    module = imported("out/picking.py")
    yield "broadcast", module.aisles(N=[[5], [10]], n=np.array([1, 5])).tolist()
    yield "masked", module.farthest(n=4, l=np.ma.array([5, -1], mask=[False, True])).tolist()
    yield "zones", [float(module.zoned_square(l=7.5, s=0.25, b=3)), str(module.case_of("farthest", n=4, l=5))]
    yield "refused", [error_of(module.aisles, N=2.5, n=2), error_of(module.farthest, n=1, l=1j)]
    for ending in ("py", "m"):
        model.export(f"tour.{ending}", "aisles", "span", form="cases")
    plain = imported("tour.py")
    yield "plain", [plain.aisles(N=10, n=5, l=1), plain.span(n=3, l=5), error_of(plain.span, n=3, l=-1)]
    yield "matlab", Path("tour.m").read_text(encoding="utf-8").partition("  %")[0]
    model.export("tour.xlsx", "aisles", values={"N": 10, "n": 5})
    book = openpyxl.load_workbook("tour.xlsx", data_only=True)
    cells = dict(book["Calculator"].iter_rows(max_col=2, values_only=True))
    yield "workbook", [book.sheetnames, cells["N"], cells["aisles"]]


def designs():
    crane = casegen.load("unit-load")
    whole = crane.optimize("ESC_discrete", "H,V", "H*V >= 30", {"th": 1, "tv": 2}, integer="H,V")
    yield "whole optimum", [whole.minimum, whole.at, whole.proved]
    most = crane.optimize("1/ESC", "l,h", "l*h = 9", maximize=True)
    yield "maximum", [round(most.minimum, 6), {name: round(value, 3) for name, value in most.at.items()}]
    run = crane.simulate("ESC", {"l": 3, "h": 2}, slots={"x": 9, "y": 6}, grid="centres", requests=2000, seed=3)
    yield "simulation", [run.formula, run.requests, run.seed, abs(run.gap) < 0.1]
    yield "built in", ["queue" in casegen.models(), "ramtin-2015" in casegen.papers()]


def command(words):
    """The status and the output."""
    run = subprocess.run([sys.executable, "-m", "casegen", *words], capture_output=True, encoding="utf-8")
    return run.returncode, run.stdout


def commands(command=command):
    def run(line):
        return list(command([str(HERE / word) if word.endswith((".toml", ".tex")) else word for word in line.split()]))

    def as_json(line, *keys):
        status, out = run(f"{line} --format json")
        return [status, {key: json.loads(out)[key] for key in keys}]

    yield "eval", as_json("eval picking.toml aisles N=10 n=5", "value", "exact", "error")
    yield "eval --exact", run("eval picking.toml farthest n=5 l=2,5 --exact --limit seconds=100")
    Path("rows.csv").write_text("N;n\n10;5\n4;2\n", encoding="utf-8")
    status, out = run("eval picking.toml aisles --table rows.csv --encoding cp1250")
    rows = csv.DictReader(io.StringIO(out))
    yield "eval --table", [status, [float(row["aisles"]) for row in rows]]
    yield "derive", as_json("derive unit-load ESC", "tables")
    yield "table", run("table picking.toml farthest span l=6 --sweep n=1:3 --digits 3 --format csv")
    yield "optimize", as_json("optimize unit-load ESC --over l,h --subject-to l*h=9", "minimum", "exact", "proved")
    yield "design", as_json("design flow-rack --capacity 200 --tolerance 5% th=1.378 tv=0.316", "minimum", "designs")
    status, out = run("check paper.tex --model crane.toml --format json")
    yield "check", [status, [[claim["id"], claim["verdict"]] for claim in json.loads(out)["claims"]]]
    lines = [
        "list",
        "derive unit-load ESC --form single --format latex",
        "times unit-load SC",
        "verify picking.toml farthest",
        "explain unit-load ESC --case A --format markdown",
        "export unit-load ESC l=20 h=15 --out rack.html",
        "simulate unit-load ESC l=3 h=2 --slots x=6,y=5 --grid ends --requests 1000 --seed 1",
        "eval picking.toml aisles N=10",
        "derive live-cube ET --limit cases=1",
    ]
    yield "statuses", {line: run(line)[0] for line in lines}


PARTS = (model_files, claims_files, tables, written_files, designs, commands)

if __name__ == "__main__":
    print(json.dumps({part.__name__: dict(part()) for part in PARTS}, indent=1))
