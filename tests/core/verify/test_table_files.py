"""`verify --table`: tables from elsewhere are proved or refuted, and malformed ones are refused."""

import json
from fractions import Fraction

import pytest

import casegen
from tests.helpers import built_in, model


def written(name, *quantities, **options):
    return json.loads(built_in(name).derive(*quantities, **options).format("json"))


def verified(name, record, folder, *quantities):
    path = folder / "table.json"
    path.write_text(record if isinstance(record, str) else json.dumps(record), encoding="utf-8")
    return built_in(name).verify(*quantities, table=path)


def table_of(quantity, *cases):
    rows = [{"label": f"c{k}", "conditions": when, "formulas": {quantity: f}} for k, (when, f) in enumerate(cases)]
    return {"tables": [{"quantities": [quantity], "cases": rows}]}


@pytest.mark.parametrize(
    ("name", "quantities", "options"),
    [
        ("live-cube", ["ET"], {}),
        ("live-cube", ["ET"], {"form": "single"}),
        ("live-cube-single", ["F", "Q"], {}),
        ("satellite", ["Q"], {}),
        ("satellite", ["ET_turnover"], {}),
        ("unit-load", ["ESC"], {"in_terms_of": ["T = max(l, h)", "b = min(l, h)/T"]}),
        ("unit-load", ["E(SC^2)"], {}),
    ],
)
def test_what_derive_writes_is_proved(name, quantities, options, tmp_path):
    report = verified(name, written(name, *quantities, **options), tmp_path)
    assert (report.passed, report.proved) == (True, quantities)


@pytest.mark.parametrize(
    ("name", "quantity", "form"),
    [("flow-rack", "FRC", "cases"), ("compact-3d", "ESC_one_ranking", "single"), ("mobile-rack", "F", "single")],
)
def test_what_is_out_of_reach_is_checked_and_not_accused(name, quantity, form, tmp_path):
    report = verified(name, written(name, quantity, form=form), tmp_path)
    assert (report.passed, report.proved) == (True, [])


@pytest.mark.parametrize(
    ("name", "quantity"),
    [("live-cube", "ET"), ("live-cube-single", "ET_two_class"), ("satellite", "Q"), ("unit-load", "ESC_discrete")],
)
def test_a_term_of_1e_30_is_refuted(name, quantity, tmp_path):
    record = written(name, quantity)
    record["tables"][0]["cases"][-1]["formulas"][quantity] += " + 1e-30"
    report = verified(name, record, tmp_path)
    assert (report.passed, report.proved) == (False, [])


def test_the_counterexample_is_exact(tmp_path):
    wall = "(1 + 1e-20)*l"
    record = table_of("EV", ([f"h <= {wall}"], "l/2 + h^2/(6*l)"), ([f"h >= {wall}"], "h/2 + l**2/(6*h)"))
    report = verified("unit-load", record, tmp_path)
    (result,) = json.loads(report.format("json"))["results"]
    point = {name: Fraction(text) for name, text in result["counterexample"].items()}
    assert 1 < point["h"] / point["l"] < 1 + Fraction(1, 10**20)
    assert f"h={point['h']}" in result["checks"][0]["failures"][0]
    assert result["proved"] is False


def test_a_missing_case_is_named_by_a_point(tmp_path):
    report = verified("unit-load", table_of("EV", (["h <= l"], "l/2 + h^2/(6*l)")), tmp_path)
    assert "is in no case" in report.checks[0].failures[0]


def test_a_table_need_not_repeat_the_assumptions(tmp_path):
    record = written("live-cube-two-class", "V1")
    for case in record["tables"][0]["cases"]:
        case["conditions"] = [text for text in case["conditions"] if text != "w <= l"]
    assert verified("live-cube-two-class", record, tmp_path).proved == ["V1"]


def test_conditions_may_have_kinks_and_alternatives(tmp_path):
    formula = "Max(l, h)/2 + Min(l, h)**2/(6*Max(l, h))"
    cases = (["(2*h < l) | (2*l < h)"], formula), (["max(l, h) <= 2 min(l, h)"], formula)
    assert verified("unit-load", table_of("EV", *cases), tmp_path).proved == ["EV"]
    assert not verified("unit-load", table_of("EV", cases[0]), tmp_path).passed


def test_the_wrong_side_of_a_jump_is_found_on_the_wall(tmp_path):
    rack = casegen.Model(
        parameters=["c", "t"], variables={"x": "uniform(0, 1)"}, quantities={"F": "P(max(x, 1 + c) <= t)"}
    )
    path = tmp_path / "table.json"
    path.write_text(json.dumps(table_of("F", (["t <= 1 + c"], "0"), (["1 + c < t"], "1"))), encoding="utf-8")
    report = rack.verify(table=path)
    assert (report.passed, report.proved) == (False, [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_powershell_wrote(encoding, tmp_path):
    path = tmp_path / "table.json"
    path.write_text(json.dumps(written("unit-load", "EV"), indent=2), encoding=encoding, newline="\r\n")
    assert built_in("unit-load").verify(table=path).proved == ["EV"]


def test_only_the_named_quantities(tmp_path):
    record = written("unit-load", "EV", "ESC")
    assert verified("unit-load", record, tmp_path, "ESC").proved == ["ESC"]
    with pytest.raises(casegen.CasegenError, match="no table of 'EDC'"):
        verified("unit-load", record, tmp_path, "EDC")


MALFORMED = {
    "": "not valid JSON",
    "[" * 100_000: "nesting limit",
    "[]": 'with "tables" in it',
    '{"tables": []}': "not empty",
    '{"tables": [1], "tables": [2]}': "stands twice",
    '{"tables": [{"quantities": ["EV"]}]}': 'table 1: "cases" is missing',
    '{"tables": [{"quantities": ["EV"], "case": []}]}': "unknown key 'case'",
    json.dumps(table_of("EW", ([], "1"))): "unknown name 'EW'",
    json.dumps(table_of("SC", ([], "1"))): "is random",
    json.dumps(table_of("EV", ("h <= l", "1"))): "list of texts",
    json.dumps(table_of("EV", ([], 1))): 'formula of EV: "EV" must be text',
    json.dumps(table_of("EV", (["h"], "1"))): "condition 1: this is not a condition",
    json.dumps(table_of("EV", ([], "h <= l"))): "a condition stands where",
    json.dumps(table_of("EV", ([], "l + x"))): "'x' is not a parameter",
    json.dumps(table_of("EV", ([], "E(l)"))): "cannot have E",
    json.dumps(table_of("EV", ([], "Piecewise(l, h)"))): "branches are written",
    json.dumps(table_of("EV", ([], "Sum(l, (l, 1, 2))"))): "cannot run over 'l'",
    json.dumps(table_of("EV", ([], "Sum(a, (a, 1, b), (b, 1, a))"))): "'b' is not a parameter",
    json.dumps(table_of("EV", ([], "Sum(l)"))): "needs a formula",
    json.dumps(table_of("EV", ([], "9**9**9**9"))): "exponent is past the limit",
    json.dumps(table_of("EV", ([], "(((((2*l)**99)**99)**99)**99)**99"))): "is past the limit",
    json.dumps(table_of("EV", ([], "__import__('os').mkdir('made')"))): "case c0, formula of EV",
}


@pytest.mark.parametrize("text", MALFORMED, ids=MALFORMED.values())
def test_a_malformed_file_is_refused_with_the_place_and_the_cause(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(casegen.CasegenError) as refusal:
        verified("unit-load", text, tmp_path)
    assert MALFORMED[text] in str(refusal.value)
    assert "table.json" in refusal.value.place
    assert [path.name for path in tmp_path.iterdir()] == ["table.json"]


WIDE, TALL = "l/2 + h**2/(6*l)", (["l <= h"], "h/2 + l**2/(6*h)")
VARIABLES = {"x": "uniform(0, l)", "y": "uniform(0, h)", "i": "integers(1, n)", "j": "integers(1, n)"}
INTEGRAL = "Integral(sqrt(t**2 + 1000000*h - l), (t, 0, 1))"
GAPS = "(n**2 - 1)/(3*n)"


def report_on(quantity, cases, folder, assume=()):
    (path := folder / "table.json").write_text(json.dumps(table_of("Q", *cases)), encoding="utf-8")
    return model(["l", "h", "n"], VARIABLES, assume, Q=quantity).verify(table=path)


@pytest.mark.parametrize(
    "cases",
    [
        [(["l == 2*h"], "999"), (["h <= l", "l != 2*h"], WIDE), TALL],
        [(["max(h, l) <= l", "max(h, l) <= h"], "999"), (["h <= l"], WIDE), TALL],
        [(["h <= l", "~(sqrt(1000*h - l) < 0)"], WIDE), TALL],
        [(["h <= l", "if(l == 2*h, -1, 1) > 0"], WIDE), TALL],
        [(["h <= l", "1/(l - 2*h)**2 >= 0"], WIDE), TALL],
        [(["if(l == 2*h, 1, -1) > 0"], "999"), (["h <= l"], WIDE), TALL],
        [(["h <= l"], f"{WIDE} + 2*{INTEGRAL} - {INTEGRAL} - {INTEGRAL}"), TALL],
        [(["h/0 <= l"], WIDE), TALL],
        *([(["h <= l"], f"Ranked{call}"), TALL] for call in ("Quantile(k, 2, k, 1, 3)", "Turnover(k, 1/2, k, 3, 1)")),
    ],
)
def test_a_fault_on_a_wall_or_where_there_is_no_value_is_not_proved(cases, tmp_path):
    assert report_on("E(max(x, y))", cases, tmp_path).proved == []


@pytest.mark.parametrize(
    ("quantity", "assume", "cases"),
    [
        ("1/(1 - h*E(x))", ["h*E(x) < 1"], [([], "1/(1 - h*l/2)")]),
        ("1/(1 - h*E(x))", ["h*E(x) < 1"], [(["h*l < 2"], "2/(2 - h*l)"), (["h*l >= 2"], None)]),
        ("E(abs(i - j))", [], [(["n <= 3"], GAPS), (["n >= 4"], GAPS)]),
        ("E(abs(i - j))", [], [(["n <= 1"], "0"), (["n > 1"], GAPS)]),
        ("P(x <= h)", [], [(["h < 0"], "0"), (["0 <= h <= l"], "h/l"), (["h > l"], "1")]),
        ("E(max(x, y))", ["h <= l"], [(["h <= l"], WIDE), (["h > l"], TALL[1])]),
        ("E(max(x, y))", ["h <= l"], [([], "Integral(l*Rational(1, 2) + t**2/(2*l), (t, 0, h))/h")]),
        ("E(max(x, y))", [], [(["max(h, l) <= l"], WIDE), (["max(h, l) <= h"], TALL[1])]),
    ],
)
def test_a_right_table_as_an_author_writes_it_is_not_accused(quantity, assume, cases, tmp_path):
    report = report_on(quantity, cases, tmp_path, assume)
    assert report.passed, str(report)


def test_a_gap_at_a_whole_size_is_found(tmp_path):
    assert not report_on("E(abs(i - j))", [(["n <= 3"], GAPS), (["n >= 5"], GAPS)], tmp_path).passed
