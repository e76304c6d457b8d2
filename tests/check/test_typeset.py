"""Corrections, typeset side by side."""

import casegen
from tests.helpers import compile_latex


def test_a_term_that_is_struck_out_leaves_a_box_that_github_shows(claims_file, tmp_path):
    latex = r"\frac{h^3}{24lw} + \frac{l + w + h}{2} + 7"
    report = casegen.check(claims_file({"quantity": "ET", "when": ["h <= w"], "latex": latex}))
    markdown = report.format("markdown")
    assert r"\boxed{ + 7 }" in markdown and r"\boxed{\mathstrut\enspace}" in markdown
    assert "phantom" not in markdown
    (tmp_path / "report.tex").write_text(report.format("latex"), encoding="utf-8")
    compile_latex(tmp_path / "report.tex")
