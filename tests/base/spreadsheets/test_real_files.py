"""Workbooks, code pages, times and units as people really save them."""

import datetime
import json
import zipfile

import openpyxl
import pytest
import xlsxwriter

import casegen

SKUS = [["sku", "demand"], ["A", 5], ["B", 3]]
LANES = ["assign", "lanes", "--rack", "1x1x2", "th=1", "tv=1", "tz=1", "--format", "json"]


def workbook(path, hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        if title in hidden:
            sheet.sheet_state = "hidden"
    book.active = len(sheets) - 1
    book.save(path)
    return book


def picked(cli, path, *words):
    run = cli("assign", "picks", path, "b=1", "--format", "json", *words)
    assert run.status == 0, run.err
    return list(json.loads(run.out)["assignment"]), run.err


@pytest.mark.parametrize(
    ("row", "cell"),
    [
        (['="C"', "=B2*2"], "A4"),  # the first of two, which is a label
        (["C", "=B2*2"], "B4"),  # a number
    ],
)
def test_a_formula_without_a_saved_value_is_named(cli, row, cell):
    workbook("skus.xlsx", skus=[*SKUS, row])
    run = cli("assign", "picks", "skus.xlsx", "b=1")
    assert (run.status, run.out) == (2, "") and f"cell {cell} has no saved value" in run.err and "save it" in run.err


@pytest.mark.parametrize(
    ("saved", "status"),
    [
        ({}, 2),  # XlsxWriter saves 0 in place of a value
        ({"value": 10}, 0),  # the value was given to it
    ],
)
def test_the_zero_that_stands_in_for_a_value_is_not_read(cli, saved, status):
    with xlsxwriter.Workbook("skus.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([*SKUS, ["C"]]):
            sheet.write_row(number, 0, row)
        sheet.write_formula("B4", "=B2*2", **saved)
    assert cli("assign", "picks", "skus.xlsx", "b=1").status == status


def test_a_calculated_zero_and_a_calculated_blank_are_values(cli):
    workbook("raw.xlsx", skus=[*SKUS, ["C", "=B2*0"], ['=""']])
    with zipfile.ZipFile("raw.xlsx") as raw, zipfile.ZipFile("skus.xlsx", "w") as saved:
        for name in raw.namelist():
            text = raw.read(name).decode().replace(' fullCalcOnLoad="1"', "").replace("<v />", "<v></v>")
            text = text.replace("<v/>", "<v></v>").replace("B2*0</f><v>", "B2*0</f><v>0")
            saved.writestr(name, text.replace('<c r="A5"', '<c r="A5" t="str"'))
    assert picked(cli, "skus.xlsx") == (["A", "B", "C"], "")


def test_a_formula_in_another_column_gets_a_warning(cli):
    workbook("skus.xlsx", skus=[["sku", "demand", "yearly"], ["A", 5, "=B2*52"]])
    names, err = picked(cli, "skus.xlsx")
    assert names == ["A"] and "no saved values" in err


def test_the_visible_sheet_is_read_unless_another_is_chosen(cli):
    workbook("skus.xlsx", ["Old"], Old=[SKUS[0], ["Z", 1]], Notes=[["hello"]], March=SKUS, April=SKUS[:2])
    names, err = picked(cli, "skus.xlsx")
    assert names == ["A", "B"] and "'March'" in err and "--sheet" in err
    assert picked(cli, "skus.xlsx", "--sheet", "april") == (["A"], "")
    assert list(casegen.assign_picks("skus.xlsx", {"b": 1}, sheet=1).assignment) == ["Z"]
    assert "did you mean 'March'" in cli("assign", "picks", "skus.xlsx", "b=1", "--sheet", "Marhc").err


def test_hidden_rows_are_read_and_mentioned(cli):
    book = workbook("skus.xlsx", skus=SKUS)
    book.active.row_dimensions[3].hidden = True
    book.save("skus.xlsx")
    names, err = picked(cli, "skus.xlsx")
    assert names == ["A", "B"] and "row 3: hidden" in err


@pytest.mark.parametrize(
    ("encoding", "label"), [("cp1250", "Łódź"), ("cp1251", "Болт"), ("gbk", "螺栓"), ("shift_jis", "ボルト")]
)
def test_a_code_page_is_never_guessed_silently(cli, tmp_path, encoding, label):
    (tmp_path / "skus.csv").write_bytes(f"sku;demand\r\n{label};2\r\n".encode(encoding))
    _, err = picked(cli, "skus.csv")
    assert "cp1252" in err and "--encoding" in err and label in err and err.count("\n") == 1
    assert picked(cli, "skus.csv", "--encoding", encoding) == ([label], "")
    assert "row 2: this is not utf-8" in cli("assign", "picks", "skus.csv", "b=1", "--encoding", "utf-8").err


@pytest.mark.parametrize(
    "name",
    [
        "klingon",  # no codec
        "base64",  # a codec, but not for text
    ],
)
def test_an_unknown_encoding(cli, tmp_path, name):
    (tmp_path / "skus.csv").write_text("sku,demand\nA,1", encoding="utf-8")
    assert "unknown encoding" in cli("assign", "picks", "skus.csv", "b=1", "--encoding", name).err


def loads(times, *between):
    return [["load", "product", "truck", "earliest", "latest"], *between, [*"ZQU", *times[2:]], [*"APT", *times[:2]]]


def as_csv(path, rows):
    path.write_text("\n".join(",".join(map(str, row)) for row in rows), encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "times",
    [
        ["12:00 AM", "8:00 am", "12:30 p.m.", "1 PM"],  # midnight and noon on the 12-hour clock
        ["23:00", "24:00", "25:00", "100:00:30"],  # hours past 24
        ["2026-03-01 8:30", "2026-03-01 9:00 PM", "2026-03-02", "2026/3/2 1:00"],  # the year first
        ["28.02.2026 8:30", "28.02.2026 9:00", "01.03.2026 7:00", "01.03.26 8:00"],  # the day first
        ["2/28/2026 8:30 AM", "2/28/2026 9:00 AM", "3/1/2026 7:00 AM", "3/1/2026 8:00 AM"],  # the month first
        ["28 Feb 2026 8:30", "28-Feb-26 9:00", "March 1 2026 7:00 AM", "1. Mar 2026 8:00"],  # months by name
        ["3/1/2026 8:30", "3/1/2026 9:00", "3/1/2026 10:00", "3/1/2026 11:00"],  # either order gives the same intervals
        # a workbook's own types
        [datetime.time(8), datetime.time(23), datetime.timedelta(hours=25), datetime.datetime(1900, 1, 1, 2)],
    ],
    ids=lambda times: str(times[0]),
)
def test_the_earlier_load_stands_in_front(cli, tmp_path, times):
    workbook("loads.xlsx", loads=loads(times))
    as_csv(tmp_path / "loads.csv", loads(times))
    for path in ["loads.xlsx", "loads.csv"] if isinstance(times[0], str) else ["loads.xlsx"]:
        run = cli(*LANES[:2], path, *LANES[2:])
        assert run.status == 0 and json.loads(run.out)["assignment"] == {"A": [1, 1, 1], "Z": [1, 1, 2]}, run.err


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (["3/1/2026 8:30", "3/1/2026 9:00", "3/2/2026 7:00", "3/2/2026 8:00"], "the day or the month"),
        (["8:00", "9:00", "13:00 PM", "14:00"], "row 2, column D (earliest): '13:00 PM' is not a time"),
        (["8:00", "9:00", "10", "11"], "mix"),
    ],
)
def test_doubtful_times_are_refused(cli, tmp_path, times, cause):
    run = cli(*LANES[:2], as_csv(tmp_path / "loads.csv", loads(times)), *LANES[2:])
    assert run.status == 2 and cause in run.err


def test_a_row_of_units_is_passed_over_with_a_word(cli, tmp_path):
    path = as_csv(tmp_path / "loads.csv", loads(["8:00", "9:00", "10:00", "11:00"], ["", "", "", "hh:mm", "[h]"]))
    run = cli(*LANES[:2], path, *LANES[2:])
    assert run.status == 0 and "row 2: taken as a row of units" in run.err
    path = as_csv(tmp_path / "designs.csv", ["lwh", "sss", "432"])
    assert cli("eval", "live-cube", "ET", "--table", path).out.startswith("l,w,h,ET\n4,3,2,4.52777")
    path = as_csv(tmp_path / "skus.csv", [SKUS[0], ["Z", "n/a"], *SKUS[1:]])
    assert "'n/a' is not a number" in cli("assign", "picks", path, "b=1").err


@pytest.mark.parametrize(
    "command",
    ["table live-cube ET l=5 w=3 --sweep h=1,2", "eval live-cube ET --table in.csv", "assign picks in.csv b=1"],
)
def test_every_csv_file_tells_excel_that_it_is_utf8(cli, tmp_path, command):
    as_csv(tmp_path / "in.csv", [["sku", "demand", *"lwh"], ["A", 1, 4, 3, 2]])
    assert cli(*command.split(), "--out", "out.csv").status == 0
    assert (tmp_path / "out.csv").read_bytes().count(b"\xef\xbb\xbf") == 1
