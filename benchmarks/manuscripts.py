"""Check a manuscript of 30 pages, and each built-in paper."""

import json
import tempfile
from pathlib import Path

import sympy
from harness import command, within

import casegen

PAGES = 30
EQUATIONS_A_PAGE = 5
SLIP_EVERY = 25
PROSE = r"The shuttles bring the load to the lift in the time $x + y$, while the lift rises by $z$. " * 6
PREAMBLE = r"\documentclass{article}\usepackage{amsmath}\newcommand{\row}[1]{&= #1 \\}\begin{document}"
NAMES = {"ET": r"\mathrm{E}[T]", "F": "F(t)", "f": "f(t)", "VarT": r"\operatorname{Var}(T)"}


def manuscript() -> tuple[str, int]:
    """The live-cube's own formulas, each as a chain of three forms, and the number of slips that are planted."""
    model = casegen.load("live-cube")
    cases = [(name, case) for name in NAMES for case in model.derive(name).cases]
    blocks, count = [PREAMBLE], PAGES * EQUATIONS_A_PAGE
    for number in range(count):
        name, case = cases[number % len(cases)]
        formula = case.formulas[name]
        forms = [formula, sympy.expand(formula), sympy.factor(formula)]
        if number % SLIP_EVERY == 0:
            forms[1] += sympy.Add.make_args(forms[1])[0] or 1
        rows = "\n".join(rf"\row{{{sympy.latex(form)}}}" for form in forms)
        region = f"% casegen: when {' and '.join(map(str, case.conditions))}\n" if number % 3 else ""
        blocks.append(f"{PROSE}\n{region}\\begin{{align}}\n{NAMES[name]}\n{rows}\n\\end{{align}}")
    return "\n".join([*blocks, r"\end{document}"]), len(range(0, count, SLIP_EVERY))


def run() -> None:
    text, slips = manuscript()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "paper.tex")
        path.write_text(text, encoding="utf-8")
        timing = command("check", path, "--model", "live-cube", "--format", "json", status=1)
    wrong = [claim.get("step") for claim in json.loads(timing.answer)["claims"] if claim["verdict"] != "confirmed"]
    if wrong != [2] * slips:
        raise SystemExit(f"the manuscript has {slips} slips in step 2, but these steps were named: {wrong}")
    within(f"check a manuscript of {PAGES} pages, {PAGES * EQUATIONS_A_PAGE} chains of three steps", timing, 20)
    for paper in casegen.papers():
        within(f"check {paper}", command("check", paper, status=1), 30)
