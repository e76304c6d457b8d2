import pytest

from casegen._output.content.blocks import Paragraph
from tests.helpers import built_in, compile_latex, substituted


def test_one_case_goes_from_the_critical_times_to_the_formula(cli):
    text = cli("explain", "live-cube", "ET", "--case", "A").out
    steps = ["ritical times", "olume", "ensity", "(l + w + h)/2 + h**3/(24*l*w)"]
    assert all(step in text for step in steps)
    assert len(text) < len(cli("explain", "live-cube", "ET").out) / 2


def test_an_unknown_case(cli):
    run = cli("explain", "live-cube", "ET", "--case", "Z")
    assert run.status == 2 and "'Z'" in run.err


@pytest.mark.parametrize(
    ("name", "quantity"),
    [
        ("live-cube", "ET"),  # a mean, by intervals
        ("live-cube-single", "ET_two_class"),  # classes
        ("unit-load", "EDC"),  # two places
        ("unit-load", "ESC_discrete"),  # a sum over slots
        ("compact-3d", "ESC_turnover"),  # full turnover
        ("miapp", "EW_mdd"),  # an absolute value
        ("satellite", "Q"),  # a quantile
        ("flow-rack", "ERC"),  # several averages in one result
        ("shuttle-lift", "EDC_shuttle"),  # a sum of moves
        ("shuttle-lift", "ET"),  # the longer of two moves
        ("order-picking", "ED_return"),  # the largest of n draws
        ("puzzle", "EM"),  # a count of moves
        ("unit-load-classes", "EDC_classes"),  # weights by demand
        ("miniload", "utilisation"),  # a ratio with a mean in it
        ("sequencing", "Var(E(TB | x, y))"),  # a conditional mean, given as an expression
    ],
)
def test_any_kind_of_result_is_explained_and_compiles(name, quantity, tmp_path):
    explanation = built_in(name).explain(quantity)
    assert "$" in explanation._repr_markdown_()
    (tmp_path / "steps.tex").write_text(explanation.format("latex"), encoding="utf-8")
    compile_latex(tmp_path / "steps.tex")


def words_of(name, quantity, case=None):
    return " ".join(built_in(name).explain(quantity, case).format().split())


def test_each_shape_has_its_volume_once():
    text = words_of("live-cube", "ET")
    assert text.count("7*tau**3/48 ") == 1 and "S16" in text and "S17" not in text


def test_the_integrals_of_an_accelerating_crane_add_up_to_its_table():
    document = built_in("unit-load-accel").explain("ESC")._document
    lines = (block.line for block in document.blocks if isinstance(block, Paragraph))
    totals = [line[2] for line in lines if line[0] == "The integrals add up to the mean"]
    point = {"L": 60, "H": 20, "vx": 3, "vy": 1, "ax": "1/2", "ay": "1/2"}
    assert any(float(substituted(total, point)) == pytest.approx(35.2924444444444) for total in totals)
    assert len(totals) == len(built_in("unit-load-accel").critical_times("SC").orderings)


def test_it_says_what_is_ranked():
    assert "ranks pairs of places" in words_of("unit-load-classes", "turnover(DC, s)")
    text = words_of("unit-load-classes", "EDC_turnover")
    assert "each combination of x, y in order of out" in text and "each combination of u, v in order of back" in text
    assert "pairs of places" not in text


def test_draws_show_the_law_of_one_draw():
    text = words_of("carousel", "ET")
    assert "F**n" in text and "1/c" in text and "c*n/(n + 1)" in text


def test_a_numerical_result_says_so_and_has_no_cases(cli):
    assert "numerical" in words_of("sequencing", "ETB_one_start") and "numerical" not in words_of("sequencing", "ESC")
    assert cli("explain", "sequencing", "ETB_one_start", "--case", "A").status == 2


def test_a_closed_sum_is_told_from_an_open_one():
    assert "Faulhaber" in words_of("puzzle", "EM") and "Faulhaber" not in words_of("shuttle-lift", "ESC_lift")
