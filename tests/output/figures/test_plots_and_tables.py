import numpy as np
import openpyxl
import pytest

import casegen
from tests.helpers import built_in, compile_latex, model

RACK = {"l": 5, "w": 3, "h": 2}
SWEEP = ["table", "live-cube", "ET", "l=5", "w=3", "--sweep", "h=1:3"]


@pytest.mark.parametrize(
    ("words", "file", "start"),
    [
        ("live-cube-single T", "a.pdf", b"%PDF"),  # every shape of a region
        ("live-cube T l=5 w=3 h=2 t=6", "a.png", b"\x89PNG"),  # the region at one design
        ("live-cube ET --over l=0:3,h=0:3 w=1", "a.svg", b"<?xml"),  # a map of the cases
    ],
)
def test_each_file_type(cli, tmp_path, words, file, start):
    assert cli("plot", *words.split(), "--out", file).status == 0
    assert (tmp_path / file).read_bytes().startswith(start)


def test_there_is_a_picture_for_each_shape():
    assert len(built_in("live-cube").plot("T").figure.axes) == 16


def test_the_drawn_cdf_is_the_derived_one():
    lines = [
        line for axes in built_in("live-cube").plot("T", RACK, kind="distribution").figure.axes for line in axes.lines
    ]
    t, drawn = max(lines, key=lambda line: line.get_ydata()[-1] * (len(line.get_xdata()) > 2)).get_data()
    assert drawn == pytest.approx(built_in("live-cube").function("F")(t=np.array(t), **RACK))


def test_a_curve_marks_its_optimum():
    two_class, values = built_in("live-cube-two-class"), RACK | {"s": 0.139}
    (axes,) = two_class.plot("ET", values, over={"b": (0, 10)}).figure.axes
    best = two_class.optimize("ET", "b", values=values)
    marks = [line.get_xydata()[0] for line in axes.lines if len(line.get_xdata()) == 1]
    assert marks == [pytest.approx([best.at["b"], best.minimum])]


@pytest.mark.parametrize(
    ("words", "cause"),
    [("ET --over h=0:3 l=5 w=3 --out a.jpg", "file type"), ("ET l=5 --out a.png", "one range"),
     ("ET --over h=3:0 l=5 w=3 --out a.png", "first:last")],
)  # fmt: skip
def test_bad_plots(cli, words, cause):
    run = cli("plot", "live-cube", *words.split())
    assert run.status == 2 and cause in run.err


def test_a_sweep_keeps_its_digits(cli):
    assert cli(*SWEEP, "--digits", 4, "--format", "csv").out == "h,ET\n1,4.503\n2,5.022\n3,5.575\n"
    assert "| 2 | 5.0 |" in cli(*SWEEP, "--decimals", 1, "--format", "markdown").out


def test_a_sweep_of_optima():
    found = built_in("live-cube").table("ET", {"h": [0.25, 1]}, over="l,w", subject_to="l*w*h = 1")
    assert found.columns == ["h", "l", "w", "ET"]
    assert found.rows == [pytest.approx([0.25, 2, 2, 17 / 8 + 1 / 6144]), pytest.approx([1, 1, 1, 37 / 24])]


def test_a_sweep_as_files(cli, tmp_path):
    assert cli(*SWEEP, "--out", "a.xlsx").status == cli(*SWEEP, "--out", "a.tex").status == 0
    assert list(openpyxl.load_workbook(tmp_path / "a.xlsx").active.values)[3] == (3, 5.575)
    preamble = r"\documentclass{article}\usepackage{amsmath,array,booktabs,longtable}"
    (tmp_path / "paper.tex").write_text(preamble + r"\begin{document}\input{a}\end{document}", encoding="utf-8")
    compile_latex(tmp_path / "paper.tex")


@pytest.mark.parametrize("options", ["", "twocolumn"])
@pytest.mark.parametrize(
    ("columns", "heights"),
    [
        ("ET", "1:3"),  # it fits one column
        ("ET VarT Tmax E(T^2) E(T^3)", "1:1.9:0.02"),  # wide, and too long for one float
    ],
)
def test_a_sweep_compiles_in_any_class(cli, tmp_path, options, columns, heights):
    assert (
        cli("table", "live-cube", *columns.split(), "l=5", "w=3", "--sweep", f"h={heights}", "--out", "a.tex").status
        == 0
    )
    preamble = rf"\documentclass[{options}]{{article}}\usepackage{{amsmath,array,booktabs,longtable}}"
    (tmp_path / "paper.tex").write_text(preamble + r"\begin{document}x\input{a}\end{document}", encoding="utf-8")
    compile_latex(tmp_path / "paper.tex")


def test_a_numerical_curve_says_so():
    (axes,) = built_in("miniload").plot("ECT_exponential", {"l": 1, "h": 1}, over={"c": (1, 2)}).figure.axes
    assert "numerical" in axes.get_title() and axes.lines[0].get_ydata()[-1] == pytest.approx(2.63180942, abs=2e-3)
    (axes,) = built_in("miniload").plot("EDC", {"l": 1}, over={"h": (1, 2)}).figure.axes
    assert not axes.get_title()


def test_a_distribution_with_no_critical_times():
    disc = model(["a"], {"x": "uniform(0, a)", "y": "uniform(0, a)"}, T="hypot(x, y)", ET="E(T)")
    above, below = disc.plot("T", {"a": 1}, kind="distribution").figure.axes
    t, drawn = below.lines[0].get_data()
    inside = (t > 0) & (t < 1)
    assert "numerical" in above.get_title() and drawn[inside] == pytest.approx(np.pi * t[inside] ** 2 / 4, abs=1e-3)


def test_a_discrete_distribution_has_its_steps():
    _, below = built_in("lift-round-trip").plot("largest(n, i)", {"N": 4, "n": 2}, kind="distribution").figure.axes
    assert list(below.lines[0].get_ydata()) == pytest.approx([0, 1 / 16, 4 / 16, 9 / 16, 1])


def test_the_region_of_an_accelerating_crane():
    crane = {"L": 60, "H": 20, "vx": 3, "vy": 1, "ax": 0.5, "ay": 0.5, "t": 25}
    figure = built_in("unit-load-accel").plot("SC", crane).figure
    corner = figure.axes[0].collections[0].get_paths()[0].vertices.max(axis=0)
    assert corner == pytest.approx([3 * (12.5 - 6), 12.5 - 2], abs=0.01) and "numerical" in figure.get_suptitle()


def test_a_title_stays_text_in_a_figure(rack, tmp_path):
    path = rack("A small rack", r"From $5 to $6^, or $$")
    plot = casegen.load(path).plot("ET", {"l": 1}, over={"h": (0, 1)})
    assert plot.save(tmp_path / "a.svg")[0].stat().st_size and r"From \$5 to \$6^" in plot.figure.get_suptitle()
