import json
import shutil

import pytest

import casegen
from casegen._base import catalogue
from tests.helpers import compile_latex

RIGHT = {"id": "eq. 4.7", "quantity": "ET", "when": ["h ≤ w"], "latex": r"\frac{h^3}{24lw} + \frac{h + l + w}{2}"}
WRONG = RIGHT | {"id": r"R&D_1 100% #{\x} $é", "latex": r"\frac{h^3}{24lw} − \frac{h + l + w}{2}"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_exit_status_and_json(cli, claims_file, encoding):
    assert cli("check", claims_file(RIGHT, encoding=encoding)).status == 0
    run = cli("check", claims_file(RIGHT, WRONG, encoding=encoding), "--format", "json")
    right, wrong = json.loads(run.out)["claims"]
    assert (run.status, right["id"], right["verdict"], wrong["verdict"]) == (1, "eq. 4.7", "confirmed", "refuted")
    assert {"witness", "printed", "derived", "diagnosis", "correction"} <= wrong.keys()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"latex": r"\frac{h^3}{24lw"}, "at character 11"),  # a brace is not closed
        ({"latex": r"h + q"}, "unknown symbol 'q'"),
        ({"quantity": "EX"}, "EX"),  # no such quantity
        ({"wen": []}, "did you mean 'when'"),
        ({"value": "1"}, "exactly one of"),  # both a formula and a value
    ],
)
def test_an_unreadable_claim_leaves_the_others_checked(claims_file, change, cause):
    bad, good = casegen.check(claims_file(RIGHT | change, RIGHT)).claims
    assert (bad.verdict, good.verdict) == ("undecided", "confirmed") and cause in bad.reason


def test_a_model_is_found_beside_the_claims_file(claims_file, rack):
    path = claims_file({"quantity": "ET", "formula": "l/2 + h^2/(6l)"}, model=rack().name)
    assert casegen.check(path).passed


def test_a_bad_file_is_an_error(cli, claims_file):
    assert "has no [[claim]]" in cli("check", claims_file()).err
    assert cli("check", claims_file(RIGHT, model="nothing")).status == 2


def test_a_report_with_any_ids_compiles(claims_file, tmp_path):
    (tmp_path / "report.tex").write_text(casegen.check(claims_file(RIGHT, WRONG)).format("latex"), encoding="utf-8")
    compile_latex(tmp_path / "report.tex")


def test_a_changed_verdict_fails_the_build(claims_file, tmp_path, monkeypatch):
    derivations = shutil.copytree(catalogue.DERIVATIONS, tmp_path / "derivations")
    monkeypatch.setattr(catalogue, "DERIVATIONS", derivations)
    text = claims_file(WRONG | {"id": "slip"}).read_text(encoding="utf-8")
    paper = derivations / "papers" / "mine.toml"
    paper.write_text(text, encoding="utf-8")
    with pytest.raises(casegen.VerificationError, match="slip was confirmed, and is now refuted"):
        casegen.build(tmp_path / "out", ["mine"])
    assert not (tmp_path / "out").exists()
    paper.write_text(text + '\n[known]\nrefuted = ["slip"]', encoding="utf-8")
    assert len(casegen.build(tmp_path / "out", ["mine"])) == 2
