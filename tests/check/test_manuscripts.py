import json
import shutil
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import casegen
from casegen._check.latex_reader.displays import displays_in
from casegen._check.latex_reader.source import LatexSource
from tests.helpers import compile_latex

EXAMPLE = Path(__file__).parents[2] / "examples" / "manuscript"
RIGHT, WRONG = r"\frac{l}{2} + \frac{h^2}{6l}", r"\frac{l}{2} + \frac{h^2}{3l}"


@pytest.fixture
def manuscript(tmp_path):
    """Check text against the example's model."""

    def check(text, name="paper.tex", encoding="utf-8", model=EXAMPLE / "rack.toml"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return casegen.check(tmp_path / name, model=model)

    return check


def verdicts(report):
    return [claim.verdict for claim in report.claims]


def test_the_example_leads_to_its_planted_slip(cli, tmp_path):
    run = cli("check", EXAMPLE / "paper.tex", "--model", EXAMPLE / "rack.toml", "--format", "json")
    found = json.loads(run.out)
    kinds = {claim["id"]: claim["kind"] for claim in found["claims"]}
    assert kinds == {"eq:time": "restated", "eq:cdf": "derived", "eq:mean": "error", "eq:cycle": "error"}
    slip, (finding,) = found["claims"][2], found["findings"]
    assert (run.status, slip["step"], slip["place"]) == (1, 2, "paper.tex, line 20")
    assert r"\frac{l^2 - h^2}{2l}" in slip["corrected"]
    assert finding["claims"] == ["eq:mean", "eq:cycle"] and finding["size"] == pytest.approx(1 / 3, rel=1e-3)
    assert [entry["id"] for entry in found["skipped"]] == ["line 28"]


def test_a_special_case_is_found_among_many_parameters(manuscript, tmp_path):
    # With five parameters printed and three lacking, it is the 22nd of the ways to drop them.
    parameters = "".join(f'{name} = "a time"\n' for name in "abcdelwh")
    (tmp_path / "wide.toml").write_text(
        f'[parameters]\n{parameters}[variables]\nx = "uniform(0, l + w + h)"\n'
        '[quantities]\nET = "E(x + a + 2*b + 3*c + 4*d + 5*e)"',
        encoding="utf-8",
    )
    (claim,) = manuscript(r"\[ET = a + 2b + 3c + 11d/2 + 5e\]", model=tmp_path / "wide.toml").claims
    assert claim.verdict == "undecided" and "holds if l = d, w = d, h = d" in claim.reason


def test_the_example_and_its_report_compile(tmp_path):
    compile_latex(Path(shutil.copy(EXAMPLE / "paper.tex", tmp_path)))
    report = casegen.check(EXAMPLE / "paper.tex", model=EXAMPLE / "rack.toml").format("latex")
    assert r"\boxed{ 3 }" in report and r"\boxed{ 2 }" in report
    (tmp_path / "report.tex").write_text(report, encoding="utf-8")
    compile_latex(tmp_path / "report.tex")


@pytest.mark.parametrize(
    "form",
    [
        r"\[ ET = X \]",  # the plainest form
        r"$$ \mathbb{E}[T] = X . $$",  # TeX's own delimiters, and a full stop
        r"\begin{equation*} E(T) := X \tag{3} \end{equation*}",  # a definition sign, and a tag
        r"\begin{displaymath} \operatorname{E}\{T\} = X \qquad (h \le l) \end{displaymath}",  # a condition in brackets
        r"\begin{eqnarray} ET &=& X \quad h < l \nonumber \end{eqnarray}",  # a condition after a wide space
        r"\begin{alignat}{2} ET &= X &\quad& \text{for } h \in [0, l] \end{alignat}",  # an argument, and an interval
        r"\begin{multline} ET = l + {} \\[2pt] + X \\ {} - l \end{multline}",  # a sign on both sides of a line break
        # a chain over two rows
        r"\begin{equation}\begin{split} ET &= \frac12 \cdot 2ET \\ &= X \end{split}\end{equation}",
        r"\begin{align} ET &= ET \intertext{and so, with $l$,} &= X \end{align}",  # text between the rows
        r"\begin{IEEEeqnarray}{rCl} ET & = & X \end{IEEEeqnarray}",  # an environment with columns
        r"\[ \boxed{ET = X} \]",  # a frame
        # cases as an array with a brace
        r"\[ ET = \left\{\begin{array}{ll} X & h \le l \\ h/2 + l^2/(6h) & \mbox{else} \end{array}\right. \]",
        r"\[ a = b \Rightarrow ET \stackrel{(2)}{=} X \quad \text{(by symmetry)} \]",  # an implication, and remarks
        r"\newcommand{\E}[2][]{\mathbb{E}#1[#2]} \[ \E{T} = X \]",  # a macro with an optional argument
        r"\def\E(#1){E[#1]}\def\be{\begin{equation}}\def\ee{\end{equation}} \be \E(T) = X \ee",  # delimited macros
        r"\DeclareMathOperator*{\E}{\mathbb{E}} \let\Ex\E \[ \Ex[T] = X \]",  # an operator and its alias
        # the author's own environment
        r"\newenvironment{eq}{\begin{equation}}{\end{equation}} \begin{eq} ET = X \end{eq}",
        r"\DeclarePairedDelimiter{\br}{[}{]} \[ E\br*{T} = X \]",  # a paired delimiter with a star
        "\\[ ET = % a remark, with $ and }\n X \\]",  # a comment inside the display
    ],
)
def test_each_form_of_display(manuscript, form):
    report = manuscript(form.replace("X", RIGHT) + "\n\n" + form.replace("X", WRONG))
    assert verdicts(report) == ["confirmed", "refuted"]
    assert "3 should be 6" in report.claims[1].diagnosis


def test_rows_and_neighbours_are_equations_of_their_own(manuscript):
    text = "\\begin{align}\nET &= X \\label{a} \\\\\nSC &= 2ET, & E[x] &= l/3\n\\end{align}".replace("X", RIGHT)
    found = [(claim.id, claim.kind) for claim in manuscript(text).claims]
    assert found == [("a", "derived"), ("line 3", "restated"), ("line 3 (2)", "error")]


@pytest.mark.parametrize(
    "hidden",
    [
        "% X",
        r"\iffalse X \fi",
        r"\begin{comment} X \end{comment}",
        r"\begin{verbatim} X \end{verbatim}",
        r"\verb|X|",
        r"\newcommand{\unused}{X}",
        r"\end{document} X",
    ],
)
def test_what_tex_does_not_print_is_not_checked(manuscript, hidden):
    assert verdicts(manuscript(f"It costs 5\\% \\[ET = {RIGHT}\\]\n" + hidden.replace("X", r"\[ET = l\]"))) == [
        "confirmed"
    ]


def test_without_a_region_the_case_is_named(manuscript):
    low, high = manuscript(rf"\[ET = {RIGHT}\] \[ET = h/2 + l^2/(6h)\]").claims
    assert {low.verdict, high.verdict} == {"confirmed"} and low.case != high.case and low.case in low.reason
    assert verdicts(manuscript(f"% casegen: when l <= h\n\\[ET = {RIGHT}\\]")) == ["refuted"]
    assert manuscript(rf"\[ET = {RIGHT} = h/2 + l^2/(6h)\]").claims[0].step == 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\[ET = 2l/3\]", "undecided"),  # true only in a special case, which the prose may name
        (r"\[ET = 2l/3 \quad \text{if } h = l\]", "confirmed"),  # the case is named
        (r"\[ET = 2l/5 \quad \text{if } h = l\]", "refuted"),  # and the formula is wrong in it
        (r"\[ET = 13l/24, \qquad h = l/2\]", "confirmed"),  # a case after a wide space
        # a case in the paper's own notation
        (r"With $b = h/l$, \[ET = 2l/3, \quad b = 1 \label{square}\]", "confirmed"),
        (r"\[ET = 2.63\]", "undecided"),  # a number with no design
        ("% casegen: at l = 5, h = 2\n\\[ET = 79/30 \\approx 2.63\\]", "confirmed"),  # a comment gives the design
        ("% casegen: at l = 5, h = 2\n\\[ET = 79/30 \\approx 2.36\\]", "refuted"),  # and the decimal is wrong there
        (r"\[ET \ge l/2\]", "confirmed"),  # an inequality that always holds
        (r"\[ET \le l\]", "undecided"),  # one that holds only in part of the domain
        (r"\[ET \le l/2, \quad h \le l\]", "refuted"),  # one that fails under its own condition
        # a derivative, which is then set to zero
        (r"\[\frac{\partial ET}{\partial h} = \frac{h}{3l} = 0\]", "confirmed"),
        (r"\[\frac{d^2}{dh^2} E[T] = \frac{1}{2l}, \quad h < l\]", "refuted"),  # a wrong second derivative
        # notation that is defined afterwards
        (r"\[ET = T(1/2 + \beta^2/6)\] where $T = \max(l, h)$ and $\beta = \min(l, h)/T$", "confirmed"),
        # notation that is defined in the display
        (r"\[ET = l(1/2 + k/6), \quad \text{where } k = h^2/l^2\]", "confirmed"),
        # a chain through another quantity
        (r"\[\Pr\{T > t\} = 1 - F(t) = 1 - t/l, \quad h \le t \le l\]", "confirmed"),
        (r"\[T = x + y\]", "undecided"),  # a random quantity
        (r"\[ET = E[\max(X, Y)] = lt + h^2/t\]", "undecided"),  # symbols that the model does not have
        # right cases that leave out part of the domain
        (r"\[F(t) = \begin{cases} t^2/(lh) & t < h \\ t/l & h < t < l \end{cases}\]", "undecided"),
        # one of them is wrong
        (r"\[F(t) = \begin{cases} t^2/(lh) & t < h \\ t/h & h < t < l \end{cases}\]", "refuted"),
        # a comment gives the tolerance
        ("% casegen: approximately 4%\n\\[ET \\approx l/2 \\text{ if } 3h \\le l\\]", "confirmed"),
        ("% casegen: quantity E(x)\n\\[\\mu = l/2\\]", "confirmed"),  # a comment names the quantity
    ],
)
def test_what_the_prose_may_qualify_is_not_accused(manuscript, text, expected):
    assert verdicts(manuscript(text)) == [expected]


@pytest.mark.parametrize(
    "text",
    [
        r"\frac{dET}{dh} = 0",  # a condition to solve
        "lh = A",  # a constraint
        "b = h/l",  # a definition
        "x + y",  # no equation
        "G = 1 - ET",  # a quantity on the right only
        "ET2 = l",  # a name that only starts as a quantity does
        "F^2(t) = 1",  # a power, or another function
    ],
)
def test_other_equations_are_listed_as_skipped(manuscript, text):
    report = manuscript(f"\n\\[{text}\\]")
    assert not report.claims and not report.passed and [entry["id"] for entry in report.skipped] == ["line 2"]


def test_markdown(manuscript):
    text = f"It costs $5, or 10%.\n```\n$$ET = l$$\n```\n<!-- casegen: when l <= h -->\n$$\nET = {RIGHT}\n$$\n"
    report = manuscript(text + f"<!-- $$ET = l$$ -->\n```math\nET = {RIGHT}\n```\n", "paper.md")
    assert [(claim.id, claim.verdict) for claim in report.claims] == [("line 6", "refuted"), ("line 10", "confirmed")]


@pytest.mark.filterwarnings("ignore::casegen.CasegenWarning")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(manuscript, encoding):
    (claim,) = manuscript("Müller %\r\n\r\n\\[ET = l/2 + h²/(6l)\\]\r\n", encoding=encoding).claims
    assert (claim.id, claim.verdict) == ("line 3", "confirmed")


def test_input_stays_inside_the_folder(manuscript, tmp_path):
    (tmp_path / "paper" / "parts").mkdir(parents=True)
    (tmp_path / "paper" / "own.sty").write_text(r"\def\mean{E[T]}", encoding="utf-8")
    (tmp_path / "paper" / "parts" / "one.tex").write_text(f"\n\\[\\mean = {WRONG}\\]", encoding="utf-8")
    (tmp_path / "outside.tex").write_text(r"\[ET = l\]", encoding="utf-8")
    names = ["../outside", (tmp_path / "outside").as_posix(), "missing"]
    with suppress(OSError):  # Windows may allow no links
        (tmp_path / "paper" / "link.tex").symlink_to(tmp_path / "outside.tex")
        names.append("link")
    text = "\\usepackage{amsmath,own}\\input parts/one \n" + "".join(rf"\input{{{name}}}" for name in names)
    with pytest.warns(casegen.CasegenWarning, match="paper.tex, line 2"):
        report = manuscript(text, "paper/paper.tex")
    assert [claim.place for claim in report.claims] == ["parts/one.tex, line 2"] and len(report.skipped) == len(names)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (r"\def\a{\a}\a", "line 2: the macro \\a is in a loop"),
        (r"\def\a{\b x}\def\b{\a y}\a", "is in a loop"),
        (r"\def\a#1{#1#1}\a\a", "is in a loop"),
        (
            "".join(rf"\def\{a}{{\{b}\{b}\{b}\{b}}}" for a, b in zip("abcefghijklm", "bcefghijklmn", strict=True))
            + r"\a",
            "limit",
        ),
        (r"\input{paper}", "in a loop"),
        (r"\begin{align} ET = l", "line 2: this display is never closed"),
        ("% casegen: wen h < l\n\\[ET = l\\]", "unknown comment"),
        pytest.param(r"\[" + "l+" * 20_000 + r"\]", "30,000 tokens", id="long display"),
        pytest.param("x" * 2_000_001, "size limit", id="oversized"),
    ],
)
def test_refusals_name_the_place(manuscript, text, cause):
    with pytest.raises(casegen.CasegenError, match="paper.tex") as refusal:
        manuscript("\n" + text)
    assert cause in str(refusal.value)


def test_a_manuscript_needs_a_model(cli):
    run = cli("check", EXAMPLE / "paper.tex")
    assert run.status == 2 and "--model" in run.err


PIECES = [*"{}[]$&=%\n#", "#1", r"\def", r"\a", r"\newcommand", r"\let", r"\[", r"\]", "\\\\", r"\begin{align}", "ET"]
PIECES += [r"\end{align}", r"\begin", r"\input", r"\iffalse", r"\quad", r"\intertext", r"\label{", "% casegen: skip\n"]


@pytest.mark.filterwarnings("ignore::casegen.CasegenWarning")
@given(pieces=st.lists(st.sampled_from(PIECES), max_size=20))
def test_any_source_gives_equations_or_a_clean_error(tmp_path, pieces):
    (tmp_path / "any.tex").write_text("".join(pieces), encoding="utf-8")
    with suppress(casegen.CasegenError):
        assert all(display.place.line >= 1 for display in displays_in(LatexSource(tmp_path / "any.tex").tokens))


def test_a_derivative_with_an_empty_order_is_no_claim(manuscript):
    assert verdicts(manuscript(r"\[\frac{d^{}}{dh^{}} E[T] = \frac{h}{3l}, \quad h < l\]")) == []
