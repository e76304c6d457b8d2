"""Numbers, case lists, inequalities and optima."""

import pytest

RACK = {"l": 3, "w": 2.5, "h": "1/3"}  # where ET = 3544/1215 = 2.916872...
CUBE = {"minimize": "ET", "over": ["l", "w", "h"], "subject_to": ["l*w*h = 1"]}


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("2.92", "confirmed"),  # rounded up
        ("2.9169", "confirmed"),  # to more digits
        ("2,92", "confirmed"),  # a decimal comma
        ("2,917", "undecided"),  # the comma may part thousands
        ("3544/1215", "confirmed"),  # the exact fraction
        ("2.920", "refuted"),  # a last zero counts as a digit
        ("3544/1216", "refuted"),  # a fraction must be exact
        ("2.95±0.04", "confirmed"),  # the interval has the value
        ("2.95±0.02", "refuted"),  # the interval misses it
    ],
)
def test_a_number_is_judged_to_its_digits(verdict, value, expected):
    assert verdict(at=RACK, value=value).verdict == expected


def test_a_slip_in_the_last_digit_gets_its_own_remark(verdict):
    near, far = verdict(at=RACK, value="2.91"), verdict(at=RACK, value="2.81")
    assert "rounding" in near.remark and near.correction == far.correction == "2.92"
    assert "rounding" not in (far.remark or "") + far.diagnosis


@pytest.mark.parametrize(
    ("cases", "expected", "word"),
    [
        ({"low": ["h <= w"], "high": ["w <= h"]}, "confirmed", ""),
        ({"low": ["h <= w"], "high": ["l <= h"]}, "refuted", "gap"),
        ({"low": ["h <= l"], "high": ["w <= h"]}, "refuted", "overlap"),
        ({"low": ["h <= w"], "high": ["w <= h"], "odd": ["l <= h <= w"]}, "refuted", "empty"),
    ],
)
def test_case_lists(verdict, cases, expected, word):
    found = verdict(cases=cases)
    assert found.verdict == expected and word in f"{found.reason} {found.diagnosis}"


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        # Each shape, and its opposite:
        ({"increasing": "h"}, "confirmed"),
        ({"decreasing": "h"}, "refuted"),
        ({"convex": "h"}, "confirmed"),
        ({"concave": "h"}, "refuted"),
        # A bound that is tight as h goes to 0, and the same raised by a hair:
        ({"holds": "ET >= (l + w + h)/2"}, "confirmed"),
        ({"holds": "ET >= (l + w + h)/2 + 1/10^9"}, "refuted"),
    ],
)
def test_inequalities(verdict, claim, expected):
    assert verdict(**claim).verdict == expected


def test_a_search_for_counterexamples_never_confirms(verdict):
    claim = {"model": "unit-load", "quantity": "ESC_discrete", "when": ["V < H", "th < tv"]}
    assert verdict(dominates={"H": "V", "V": "H"}, **claim).verdict == "undecided"
    assert verdict(dominates={"H": "V", "V": "H"}, **claim | {"when": ["V < H", "tv < th"]}).verdict == "refuted"


def test_optima(verdict):
    assert verdict(quantity="h", value="0.87446", **CUBE).verdict == "confirmed"
    assert verdict(quantity="h", value="0.87", **CUBE | {"subject_to": ["l*w*h = 2"]}).verdict == "refuted"
