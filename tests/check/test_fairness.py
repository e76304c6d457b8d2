"""Kinds, steps, corrections and findings, and the readings that spare a paper a false accusation."""

import pytest

import casegen

CASE_A = r"\frac{h^3}{24lw} + \frac{h + l + w}{2}"
LOW = {"when": ["h <= w"]}
RACK = {"l": 3, "w": 2.5, "h": "1/3"}  # where ET = 2.916872...


def summary(verdict):
    return verdict.verdict, verdict.kind


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        # A whole number before a fraction:
        ({"quantity": "5*l/2", "latex": r"2\frac{1}{2}l"}, "confirmed"),  # a mixed number
        ({"quantity": "5*l/2", "latex": "2½ l"}, "confirmed"),  # the same in one character
        ({"quantity": "l", "latex": r"2\tfrac12 l"}, "undecided"),  # right only as a product
        ({"quantity": "2*l", "latex": r"2\frac{1}{2}l"}, "refuted"),  # wrong either way
        ({"quantity": "3*l", "latex": r"2\frac{3}{2}l"}, "confirmed"),  # an improper fraction is a factor
        ({"quantity": "11*l/3", "formula": "1 1/3*l"}, "undecided"),  # a space never joins digits
        ({"quantity": "11*l/3", "latex": "1 1/3 l"}, "undecided"),  # nor in LaTeX
        # TeX raises only one digit, and prints no braces:
        ({"model": "unit-load", "quantity": "ESC", "when": ["h <= l"], "latex": r"l + \frac{h^23}{9l}"}, "confirmed"),
        ({"quantity": "h^12", "latex": "h^12"}, "undecided"),  # right only as typed
        ({"quantity": "2*l*h^12", "formula": "2lh^12"}, "confirmed"),  # plain text raises both
        ({"quantity": "2*l + w", "latex": "2{l + w}"}, "confirmed"),  # as printed
        ({"quantity": "2*(l + w)", "latex": "2{l + w}"}, "undecided"),  # right only as typed
        # A divisor that lacks its brackets, and a comma between thousands:
        ({"quantity": "l/(l + 1)", "latex": "l/l + 1"}, "confirmed"),
        ({"quantity": "2880*l", "latex": "2{,}880 l"}, "confirmed"),
        # Factorials must cancel, or make a binomial:
        ({"quantity": "l*(l - 1)/24", "latex": r"\frac{l!}{4!(l - 2)!}"}, "confirmed"),
        ({"quantity": "binomial(l, w)", "latex": r"\frac{l!}{w!(l - w)!}"}, "confirmed"),
        ({"quantity": "l*(l - 1)/2", "latex": r"{l \choose 2}"}, "confirmed"),
        ({"quantity": "l", "latex": "l!"}, "undecided"),
        # Functions:
        ({"quantity": "exp(l)*log(w*h)", "latex": r"e^{l/2} e^{l/2} (\ln w + \log h)"}, "confirmed"),
        ({"quantity": "ceil(l)", "latex": r"\lfloor l \rfloor"}, "refuted"),
    ],
)
def test_readings(verdict, claim, expected):
    found = verdict(**claim)
    assert found.verdict == expected, found


def test_a_parameter_that_at_replaces_stays_non_negative(verdict):
    assert verdict(quantity="abs(h - 1) + 0*w", at={"w": "1 - h"}, formula="1 - h").verdict == "confirmed"


def test_both_readings_of_a_mixed_number_are_named(verdict):
    assert "(1 + 1/3)" in (reason := verdict(formula="1 1/3*l").reason) and "1*1/3" in reason


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ({"at": RACK, "value": "2.92"}, ("confirmed", "derived")),  # right to its digits
        ({"at": RACK, "value": "2.91"}, ("refuted", "rounding")),  # cut off, not rounded
        ({"at": RACK, "value": "2.93"}, ("refuted", "error")),  # off by more than one in the last digit
        ({"at": RACK, "value": "2.93", "rounded": ["w"]}, ("confirmed", "derived")),  # some w near 2.5 gives it
        ({"at": RACK, "value": "2.96", "rounded": ["w"]}, ("refuted", "error")),  # none gives this
        # Inputs that the paper may have rounded, though the claim does not say so:
        ({"at": RACK | {"w": "2.50"}, "value": "2.9185"}, ("refuted", "rounding")),
        ({"at": RACK | {"w": "sqrt(6)"}, "value": "2.891877"}, ("refuted", "rounding")),
        ({"at": RACK, "value": "2.93", "approximately": "1%"}, ("confirmed", "derived")),  # within its bound
        ({"at": RACK, "value": "2.93", "rounded": ["t"]}, ("undecided", "unreadable")),  # t has no value to round
        # Nothing has to be integrated:
        ({"quantity": "l*w", "formula": "w*l"}, ("confirmed", "restated")),
        ({"model": "unit-load", "quantity": "EDC_raised", "formula": "ETB + 2*EV_raised"}, ("confirmed", "restated")),
        # 1/24 as a decimal, and with two digits swapped:
        (LOW | {"formula": "0.0417h^3/(l*w) + 0.5(h + l + w)"}, ("refuted", "rounding")),
        (LOW | {"formula": "0.0471h^3/(l*w) + 0.5(h + l + w)"}, ("refuted", "error")),
        # An ≈ with no bound, before a rough formula and before the exact one:
        (LOW | {"latex": r"ET \approx (h + l + w)/2"}, ("refuted", "approximation")),
        (LOW | {"latex": rf"ET \approx {CASE_A}"}, ("confirmed", "derived")),
    ],
)
def test_kinds(verdict, claim, expected):
    found = verdict(**claim)
    assert summary(found) == expected, found


@pytest.mark.parametrize(("share", "expected"), [("2.71%", "confirmed"), ("2.70%", "refuted")])
def test_an_approximation_is_held_to_its_bound_in_the_worst_corner(verdict, share, expected):
    found = verdict(formula="(h + l + w)/2", approximately=share, **LOW)
    assert found.verdict == expected and found.size == pytest.approx(1 / 37, rel=1e-3)  # at l = w = h


@pytest.mark.parametrize(
    ("latex", "step"),
    [
        (rf"E[T] = \frac{{h^3}}{{12lw}} + \frac{{h + l + w}}{{2}} = {CASE_A}", 1),  # 12 for 24
        (rf"{CASE_A} = \frac{{h^3 + 12(h + l + w)}}{{24lw}} = {CASE_A}", 2),  # a term lacks lw
        (rf"E[T] = \int_0^\infty t f(t) \,dt = \int_0^l (1 - F(t)) \,dt = {CASE_A}", 2),  # the range ends too soon
        (rf"E[T] &= {CASE_A} \\ &= {CASE_A} \\ &= {CASE_A} + h", 3),  # a term too many, on the last line
        # The wrong integrand:
        (rf"E[T] = \frac{{1}}{{lwh}} \int_0^l \int_0^w \int_0^h \max(x + y, z) \,dz\,dy\,dx = {CASE_A}", 1),
    ],
)
def test_the_first_wrong_step_is_named(verdict, latex, step):
    found = verdict(latex=latex, **LOW)
    assert (found.verdict, found.step) == ("refuted", step)


@pytest.mark.parametrize(
    ("quantity", "latex"),
    [
        # A bracket with limits:
        ("l^2*w/2", r"I = \int_0^l \int_0^w x \,\mathrm{d}y\,\mathrm{d}x = w \left[\frac{x^2}{2}\right]_0^l"),
        # A limit that is an outer variable, and a bar with limits:
        ("l^3/6", r"I = \int_0^l \int_0^x |x - y| \,dy\,dx = \left. \frac{x^3}{6} \right|_{x=0}^{l}"),
        # A limit that is an outer index:
        ("l^2*(l + 1)/2", r"I = \sum_{i=1}^{l} \sum_{j=1}^{i} l = l \sum_{k=1}^{l} k"),
        # The mean from the density, from the CDF and from a chance:
        ("ET", r"E[T] = \int_0^\infty t f(t) \,dt = \int_0^\infty (1 - F(u)) \,du = \int_0^{l + w + 2h} P(T > t) \,dt"),
        ("-w^2/2", r"I = \int_w^0 |u| \,du = -w^2/2"),  # the limits run backwards
    ],
)
def test_integrals_and_sums_are_steps_too(verdict, quantity, latex):
    found = verdict(quantity=quantity, latex=latex)
    assert (found.verdict, found.unread) == ("confirmed", None), found


def test_an_unreadable_step_is_listed(verdict):
    found = verdict(latex=rf"E[T] = \int_0^l Q(p) \,dp = \xi = {CASE_A}", **LOW)
    assert found.verdict == "confirmed" and [entry["step"] for entry in found.unread] == [1, 2] and "xi" in found.remark
    assert verdict(latex=rf"E[T] = {CASE_A} = \xi", **LOW).verdict == "undecided"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("24", "42"),  # a coefficient
        ("h^3", "h^2"),  # an exponent
        ("+ l", "- l"),  # a sign
        ("24lw", "24lh"),  # a symbol
        ("{2}", "{3}"),  # a divisor
        (" + w}", " + w + h}"),  # a term too many
        ("24lw", "24l"),  # a missing factor
    ],
)
def test_a_correction_is_a_small_edit_that_is_confirmed(verdict, old, new):
    printed = CASE_A.replace(old, new).replace("l", r"\lambda ")
    claim = LOW | {"notation": {r"\lambda": "l"}}
    corrected = verdict(latex=printed, **claim).corrected
    assert r"\lambda" in corrected and abs(len(corrected) - len(printed)) <= 5
    assert verdict(latex=corrected, **claim).verdict == "confirmed"


def test_findings_have_one_cause_each_and_the_weightiest_comes_first(claims_file):
    slip = "l/2 + h^2/(5l)"
    report = casegen.check(
        claims_file(
            {"id": "number", "quantity": "EV", "at": {"l": 5, "h": 4}, "value": "3.140"},
            {"id": "one way", "quantity": "EV", "when": ["h <= l"], "formula": slip},
            {"id": "cycle", "quantity": "ESC", "when": ["h <= l"], "formula": "l + 2h^2/(5l)"},
            {"id": "between", "quantity": "ETB", "when": ["h <= l"], "formula": "l/2 + h^2/(6l) - h^3/(30l^2)"},
            {"id": "truncated", "quantity": "EV", "at": {"l": 1, "h": 1}, "value": "0.666"},
            model="unit-load",
        )
    )
    assert [finding.claims for finding in report.findings] == [["between"], ["one way", "cycle", "number"]]
    assert [finding.size for finding in report.findings] == pytest.approx([1 / 2, 1 / 20], rel=1e-2)
    assert "2 errors in the text checked" in "".join(report.format().splitlines()[:6])


def test_a_cause_gives_a_kind_but_never_a_verdict(claims_file):
    path = claims_file(*({"id": f"eq. {k}", "quantity": "l", "formula": f"{k}*l"} for k in (1, 2, 3)))
    text = path.read_text(encoding="utf-8") + '\n[[cause]]\ntitle = "Smudged"\nkind = "extraction"\nclaims = '
    path.write_text(text + '["eq. 1", "*2"]', encoding="utf-8")
    report = casegen.check(path)
    assert [claim.kind for claim in report.claims] == ["restated", "extraction", "error"] and len(report.findings) == 1
    path.write_text(text + '["eq. 9"]', encoding="utf-8")
    with pytest.raises(casegen.CasegenError, match="no claim has the id 'eq. 9'"):
        casegen.check(path)


@pytest.mark.parametrize(("value", "expected"), [("0.278079", "confirmed"), ("0.278083", "refuted")])
def test_a_switch_is_found_to_six_digits(verdict, value, expected):
    """Zaerpour (2013), Table 6.9, sub-case P1. The optimum leaves its wall too gently for a search to see where."""
    problem = {"minimize": "ET", "over": ["l", "w", "h", "b"], "subject_to": ["l*w*h = 1", "l = w"]}
    region = ["h <= w", "2h <= b", "l + w <= b <= l + w + h"]
    found = verdict(model="live-cube-two-class", quantity="s", when=region, switch="h < l", value=value, **problem)
    assert (found.verdict, found.derived) == (expected, "0.2780789")


def test_an_optimum_is_refuted_only_by_a_better_design(verdict):
    problem = {"minimize": "max(l, w) + 1/min(l, w)", "over": ["l", "w"]}
    assert verdict(quantity="l", value="1.2", **problem).verdict == "refuted"
    flat = {"minimize": "max(abs(l - 2), 1)", "over": ["l"], "subject_to": ["l <= 9"]}  # any l from 1 to 3 is best
    assert "refuted" not in {verdict(quantity="l", value=value, **flat).verdict for value in ("1.20", "2.70")}


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        # With n draws, right and wrong:
        ({"model": "carousel", "latex": r"\frac{nc}{n + 1}"}, "confirmed"),
        ({"model": "carousel", "latex": r"\frac{nc}{n + 2}"}, "refuted"),
        (
            {"model": "order-picking", "quantity": "aisles", "latex": r"A - A\left(\frac{A - 1}{A}\right)^n"},
            "confirmed",
        ),
        ({"model": "order-picking", "quantity": "aisles", "latex": r"A(1 - (1 - 1/A)^{n - 1})"}, "refuted"),
        # With the model's own means inside (Pollaczek-Khinchine):
        ({"model": "queue", "quantity": "EW", "latex": r"\frac{\lambda E[S^2]}{2(1 - \lambda E[S])}"}, "confirmed"),
        # A move that never reaches its top speed:
        ({"quantity": "E(move(x, w, h))", "when": ["l*h <= w^2"], "latex": r"\frac43 \sqrt{l/h}"}, "confirmed"),
        ({"quantity": "E(move(x, w, h))", "when": ["l*h <= w^2"], "latex": r"\frac23 \sqrt{l/h}"}, "refuted"),
        # A mean with only numerical values. They settle a number:
        ({"quantity": "E(hypot(x, y))", "at": {"l": 1, "w": 1}, "value": "0.765196"}, "confirmed"),
        ({"quantity": "E(hypot(x, y))", "at": {"l": 1, "w": 1}, "value": "0.765916"}, "refuted"),
        # They never prove a formula, but can refute one:
        ({"quantity": "E(hypot(x, y))", "at": {"w": "l"}, "latex": r"l(\sqrt2 + \ln(1 + \sqrt2))/3"}, "undecided"),
        ({"quantity": "E(hypot(x, y))", "at": {"w": "l"}, "latex": r"l(\sqrt2 + \ln(1 + \sqrt2))/2"}, "refuted"),
        # They can bear out an approximation, and refute an inequality:
        ({"quantity": "E(hypot(x, y))", "at": {"w": "l"}, "formula": "0.765l", "approximately": "0.1%"}, "confirmed"),
        ({"quantity": "E(hypot(x, y))", "holds": "E(hypot(x, y)) <= l/2"}, "refuted"),
    ],
)
def test_draws_moves_and_numerical_results(verdict, claim, expected):
    found = verdict(**claim)
    assert found.verdict == expected, found
