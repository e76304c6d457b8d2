import csv
import io

import openpyxl
import pytest

CLEAN = "name,l,w,h\nKöln,3,2.5,0.5\nb,4,3,2\n"
EXPECTED = [0.5**3 / 180 + 3, 8 / 288 + 4.5]  # case A: h^3/(24lw) + (h + l + w)/2


@pytest.fixture
def evaluated(cli, tmp_path):
    def run(text, *words, encoding="utf-8"):
        (tmp_path / "designs.csv").write_bytes(text.encode(encoding))
        return cli("eval", "live-cube", "ET", "--table", "designs.csv", *words)

    return run


def column(run, position):
    assert run.status == 0, run.err
    return [row[position] for row in list(csv.reader(io.StringIO(run.out)))[1:]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,  # as it should be
        CLEAN.replace("\n", "\r\n"),  # Windows line ends
        CLEAN.replace(",", "\t"),  # tabs
        CLEAN.replace("4,", "\u00a04\u00a0,"),  # non-breaking spaces
        CLEAN.replace(",", ";").replace(".", ","),  # semicolons and decimal commas
        "sep=;\n" + CLEAN.replace(",", ";"),  # Excel's line that names the separator
        CLEAN.replace("2.5,0.5", '"2,5","0,5"'),  # decimal commas in quotes
        "Racks, March,,\n,,,\n" + CLEAN.replace("\nb", "\n\n,,,\nb"),  # a title and empty rows
        CLEAN.replace(",", " , ").replace("l , w , h", "L , W (s) , H"),  # spaces, capitals and a unit in the header
    ],
)
def test_files_as_people_save_them(evaluated, text, encoding):
    run = evaluated(text, encoding=encoding)
    assert [*map(float, column(run, -1))] == pytest.approx(EXPECTED, rel=1e-13)
    assert run.out.startswith("name,l,w,h,ET\nKöln,3,2.5,0.5,")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("4,3", "4,wide"), "row 3, column C (w): 'wide' is not a number"),
        (CLEAN.replace("4,3", "4,"), "row 3, column C (w): the cell is empty"),
        (CLEAN.replace("4,3", "4,nan"), "not a number"),
        (CLEAN.replace("4,3", "4,5"), "row 3: the model assumes w <= l"),
        (CLEAN.replace("4,3", '"1,500",3'), "ambiguous"),
        (CLEAN.replace("2.5", "2,5"), "decimal commas"),
        (CLEAN.replace("name", "l"), "both name l"),
        (CLEAN.replace(",h", ",height"), "no column named h"),
        ("", "no rows"),
    ],
)
def test_a_bad_cell_is_named_and_nothing_is_printed(evaluated, text, cause):
    run = evaluated(text)
    assert (run.status, run.out) == (2, "") and cause in run.err


def test_a_value_on_the_command_line_stands_for_a_column(evaluated):
    assert float(column(evaluated("l,w\n4,3\n", "h=2"), -1)[0]) == pytest.approx(EXPECTED[1], rel=1e-13)


def test_a_workbook(cli, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Racks"], [], ["L", "w", "h"], [3, 2.5, "0,5"], [4, 3, 2]):
        book.active.append(row)
    book.save(tmp_path / "designs.xlsx")
    run = cli("eval", "live-cube", "ET", "--table", "designs.xlsx")
    assert [*map(float, column(run, -1))] == pytest.approx(EXPECTED, rel=1e-13)


def test_a_cell_that_looks_like_a_formula_stays_text(evaluated, tmp_path):
    text = CLEAN.replace("Köln", "=1+1")
    assert column(evaluated(text), 0) == ["'=1+1", "b"]
    assert evaluated(text, "--out", "out.xlsx").status == 0
    name, length, *_ = openpyxl.load_workbook(tmp_path / "out.xlsx").active[2]
    assert (name.value, name.data_type, length.value) == ("=1+1", "s", 3)
