"""Wherever a result is shown, it says "proved" or "checked". The built-in models are proved as far as we claim."""

import json
import re
import zipfile
from dataclasses import replace

import pytest

import casegen
from casegen._core.syntax.tree import number
from casegen._core.verify import proving
from casegen._output.content.standing import CHECKED, PROVED
from tests.helpers import ROOT, built_in, model


@pytest.fixture(scope="module")
def rack():
    variables = {"x": "uniform(0, l)", "y": "uniform(0, h)"}
    return model(["l", "h"], variables, ET="E(max(x, y))", EG="E(max(x, y))*exp(-l)")


def test_the_report(rack):
    report = rack.verify()
    assert report.proved == ["ET"]
    assert {"ET: 2 cases, proved", "EG: 2 cases, checked"} <= set(str(report).splitlines())
    record = json.loads(report.format("json"))
    assert record["passed"] is True
    assert [(result["quantity"], result["proved"]) for result in record["results"]] == [("ET", True), ("EG", False)]
    assert record["results"][1]["reason"] == "the kernel has no rule for exp"


def test_a_proof_replaces_the_points_inside_and_no_other_check(rack):
    names = {q: {check.name for check in rack.verify().checks if check.quantity == q} for q in ("ET", "EG")}
    assert (names["ET"] - names["EG"], names["EG"] - names["ET"]) == ({"proof"}, {"second algorithm"})
    assert {"quasi-Monte Carlo", "NumPy module"} <= names["ET"]


def test_the_module(rack, tmp_path):
    (path,) = (path for path in rack.generate(tmp_path) if path.suffix == ".py")
    assert re.findall(r'"""(E.) = .*, in 2 cases, (\w+)\.', path.read_text("utf-8")) == [
        ("ET", "proved"),
        ("EG", "checked"),
    ]


def test_the_page(rack):
    first, second = re.findall(r"<article>.*?</article>", rack.explore().html, re.DOTALL)
    assert (PROVED in first, CHECKED in first, PROVED in second, CHECKED in second) == (True, False, False, True)


def test_the_appendix(rack, tmp_path):
    rack.appendix(tmp_path)
    latex = (tmp_path / "appendix.tex").read_text("utf-8")
    assert re.search(rf"{PROVED}: [^.]*ET[^.]*\. {CHECKED}: [^.]*EG", latex)
    rack.appendix(tmp_path, format="docx")
    assert PROVED in zipfile.ZipFile(tmp_path / "appendix.docx").read("word/document.xml").decode()


def test_what_derive_proves_at_once(rack):
    reasons = proving.quickly_proved(rack._system, [["ET"], ["EG"]])
    assert reasons == {"ET": "", "EG": "the kernel has no rule for exp"}
    assert proving.quickly_proved(built_in("mobile-rack")._system, [["Q"], ["ERC"]]) == {
        "Q": proving.TOO_MUCH_WORK,
        "ERC": "",
    }


def test_derive_shows_no_table_that_the_kernel_refutes(rack, monkeypatch):
    printed = proving.printed_cases
    monkeypatch.setattr(proving, "printed_cases", lambda *args: [replace(c, formula=number(1)) for c in printed(*args)])
    with pytest.raises(casegen.VerificationError, match="its proof failed: case A at l="):
        proving.quickly_proved(rack._system, [["ET"]])


CLAIMS = """
model = "unit-load"
[[claim]]
id = "mean"
quantity = "EV"
when = ["h <= l"]
formula = "l/2 + h^2/(6*l)"
[[claim]]
id = "slope"
quantity = "EV"
at = { l = 1 }
when = ["h <= 1"]
differentiate = ["h"]
formula = "h/3"
[[claim]]
id = "out of reach"
quantity = "EV*exp(l)"
when = ["h <= l"]
formula = "(l/2 + h^2/(6*l))*exp(l)"
[[claim]]
id = "wrong"
quantity = "EV"
formula = "l/2 + h^2/(6*l)"
"""


def test_a_confirmed_formula_is_proved_too(tmp_path):
    (path := tmp_path / "claims.toml").write_text(CLAIMS, encoding="utf-8")
    report = casegen.check(path)
    verdicts = [(claim.verdict, claim.proved) for claim in report.claims]
    assert verdicts == [("confirmed", True), ("confirmed", True), ("confirmed", False), ("refuted", None)]
    assert "Proved for all parameters: 2 of 3 derived formulas." in " ".join(report.format().split())


def test_a_confirmation_that_the_kernel_refutes_is_withdrawn(tmp_path, monkeypatch):
    monkeypatch.setattr("casegen._check.deciding.comparison.Comparison.is_equal", lambda *_: True)
    (path := tmp_path / "claims.toml").write_text(CLAIMS, encoding="utf-8")
    wrong = casegen.check(path).claims[-1]
    assert (wrong.verdict, "kernel disagree" in wrong.reason) == ("undecided", True)


def test_the_reach_that_the_manual_states():
    evidence = {path.stem: path.read_text("utf-8") for path in (ROOT / "generated/evidence").glob("*.md")}
    assert "ET, 36 cases, proved" in evidence["live_cube_two_class"]
    rows = re.findall(r", (\d+) cases?, (proved|checked) ", "".join(evidence.values()))
    total, proved = sum(int(count) for count, _ in rows), sum(int(count) for count, word in rows if word == "proved")
    assert f"Of the {total:,} cases of the built-in models, {proved:,} are proved" in (
        ROOT / "docs/method.md"
    ).read_text("utf-8")
