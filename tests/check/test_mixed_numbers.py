"""A space inside a number never makes a right claim wrong."""

import pytest

import casegen

RACK = {"l": 5, "w": 3, "h": 2}


@pytest.mark.parametrize(
    ("quantity", "value", "expected"),
    [
        ("l/2", "2 1/2", "confirmed"),  # a plain mixed number
        ("-l/2", "−2\u20091/2", "confirmed"),  # the sign is of the whole number
        ("l/200", "2 1/2 %", "confirmed"),  # a mixed percentage
        ("21/2", "2 1/2", "refuted"),  # the digits are not run together
        ("l", "2 ± 1 1/2", "refuted"),  # a mixed tolerance that is too small
        ("l", "4 ± 1 1/2", "confirmed"),  # and one that is large enough
        ("12317.5", "12 317.5", "confirmed"),  # thousands in groups
        ("l/3", "1.666 67", "confirmed"),  # decimals in groups
        ("12 + 317/1296", "12 317/1296", "undecided"),  # a mixed number, or digits in groups
        ("12317/1296", "12 317/1296", "undecided"),  # the other reading of it
        ("l/2", "1 3/2", "undecided"),  # an improper fraction makes no mixed number
        ("l", "5 5.0", "undecided"),  # two numbers side by side
    ],
)
def test_a_value(verdict, quantity, value, expected):
    assert verdict(quantity=quantity, at=RACK, value=value).verdict == expected


@pytest.mark.parametrize("mixed", ["2 1/2", "2 500/1000", "2½"])
@pytest.mark.parametrize(
    "claim",
    [
        {"quantity": "l/2", "at": RACK, "value": "#"},
        {"quantity": "l", "at": RACK, "value": "3", "within": "#"},
        {"quantity": "l", "at": RACK, "value": "5.10", "approximately": "#%"},
        {"quantity": "l", "at": {"l": "#"}, "value": "2.5"},
        {"quantity": "l", "average": {"l": ["#"]}, "value": "2.5"},
        {"quantity": "#", "value": "2.5"},
        {"quantity": "l", "formula": "k*l/2.5", "notation": {"k": "#"}},
        {"quantity": "l + 2.5", "formula": "l + #"},
        {"quantity": "min(l, 2.5)", "formula": "l", "when": ["l <= #"]},
        {"holds": "max(l, 2.5) >= #"},
        {"quantity": "l", "minimize": "l", "over": ["l"], "subject_to": ["l >= #"], "value": "2.5"},
    ],
    ids=str,
)
def test_no_key_refutes_a_right_mixed_number(claims_file, claim, mixed):
    path = claims_file(claim)
    path.write_text(path.read_text(encoding="utf-8").replace("#", mixed), encoding="utf-8")
    (found,) = casegen.check(path).claims
    assert found.verdict == "confirmed" or found.kind == "unreadable"


def test_the_cells_of_a_table(tmp_path):
    path = tmp_path / "table.toml"
    path.write_text(
        """
        model = "live-cube"
        [[table]]
        columns = [{ at = { l = 2 } }, { at = { l = 5 } }]
        rows = [{ quantity = "l/2", values = "1 2 1/2" }, { quantity = "2/l", values = "1 2/5" }]
        """
    )
    assert [claim.verdict for claim in casegen.check(path).claims] == ["confirmed"] * 4
