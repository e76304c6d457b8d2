import pytest

from tests.helpers import built_in, compile_latex


def test_one_case_goes_from_the_critical_times_to_the_formula(cli):
    text = cli("explain", "live-cube", "ET", "--case", "A").out
    steps = ["ritical times", "olume", "ensity", "h**3/(24*l*w) + (h + l + w)/2"]
    assert all(step in text for step in steps)
    assert len(text) < len(cli("explain", "live-cube", "ET").out) / 2


def test_an_unknown_case(cli):
    run = cli("explain", "live-cube", "ET", "--case", "Z")
    assert run.status == 2 and "'Z'" in run.err


@pytest.mark.parametrize(
    ("name", "quantity"),
    [("live-cube", "ET"), ("live-cube-single", "ET_two_class"), ("unit-load", "EDC"), ("unit-load", "ESC_discrete"),
     ("compact-3d", "ESC_turnover"), ("miapp", "EW_mdd"), ("satellite", "Q"), ("flow-rack", "ERC")],
)  # fmt: skip
def test_any_kind_of_result_is_explained_and_compiles(name, quantity, tmp_path):
    explanation = built_in(name).explain(quantity)
    assert "$" in explanation._repr_markdown_()
    (tmp_path / "steps.tex").write_text(explanation.format("latex"), encoding="utf-8")
    compile_latex(tmp_path / "steps.tex")
