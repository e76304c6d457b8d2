import re
import zipfile

import openpyxl
import pytest

from casegen._output.programs.printer import depth_of
from tests.helpers import case_at, model
from tests.output.applications import calculator, recalculated
from tests.output.samples import MARKUP, OUTSIDE, QUANTITIES, UNDEFINED, close_to, exported, model_named, samples


def formulas_in(path):
    book = openpyxl.load_workbook(path)
    return {(s.title, c.coordinate): c.value for s in book for row in s.iter_rows() for c in row if c.data_type == "f"}


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    folder = tmp_path_factory.mktemp("books")
    return {name: exported(name, folder / f"{name}.xlsx") for name in QUANTITIES}


def test_libreoffice_agrees_with_casegen_in_every_case(books, tmp_path):
    two_class = model_named("live-cube-two-class").derive("ET")
    jobs = [(books[name], design) for name, design, _ in samples()]
    jobs += [(books["live-cube-two-class"], {"l": 5, "w": bad, "h": 2, "b": 3, "s": 0.2}) for bad in ("three", None, 6)]
    *sheets, text, blank, wide = recalculated(jobs, tmp_path)
    for (_, design, values), sheet in zip(samples(), sheets, strict=True):
        for quantity in values.keys() - {"places", "count"}:
            words = {OUTSIDE: "outside the assumptions", UNDEFINED: "undefined"}
            assert sheet[quantity] == (words.get(values[quantity]) or close_to(values[quantity])), (quantity, design)
        assert not [value for value in sheet.values() if str(value).startswith("#")]
    for (_, design, _), sheet in zip(samples(), sheets[: len(two_class.cases)], strict=False):
        assert sheet["case of ET"] == case_at(two_class, **design).label
    assert text["ET"] == blank["ET"] == wide["ET"] == "outside the assumptions"
    assert text["Inputs checked"].endswith("w is a number, 0 or more") and wide["Inputs checked"].endswith("w <= l")


def test_every_stored_value_is_the_one_that_libreoffice_computes(books, tmp_path):
    recalculated([(path, {}) for path in books.values()], tmp_path)
    for number, path in enumerate(books.values()):
        stored, computed = (
            openpyxl.load_workbook(file, data_only=True) for file in (path, tmp_path / f"out/design{number}.xlsx")
        )
        for sheet, cell in formulas_in(path):
            value = computed[sheet][cell].value
            wanted = value if isinstance(value, str | bool) else close_to(value)
            assert stored[sheet][cell].value == wanted, (path.name, sheet, cell)


def test_it_opens_with_the_given_design_and_its_steps(tmp_path):
    design = {"l": 5, "w": 3, "h": 2, "b": 4, "s": 0.139}
    sheet = calculator(exported("live-cube-two-class", tmp_path / "rack.xlsx", values=design))
    rack = model_named("live-cube-two-class")
    assert {name: sheet[name] for name in design} == design
    assert sheet["ET"] == close_to(rack.evaluate("ET", **design))
    assert sheet["G"] == close_to(rack.evaluate("P(T <= b)", **design))


def test_users_text_stays_text_and_no_name_is_a_cell(books):
    book = openpyxl.load_workbook(books["names"])
    texts = {cell.value.strip() for row in book["Calculator"].iter_rows() for cell in row if cell.data_type == "s"}
    assert {"=1+1", "<r>x</r>", " ".join(MARKUP.split())} <= texts
    assert len({name.lower() for name in book.defined_names}) == len(book.defined_names) >= 11
    assert all(re.fullmatch(r"_\w+", name, re.ASCII) for name in book.defined_names)
    assert not [name for name in zipfile.ZipFile(books["names"]).namelist() if "vba" in name.lower()]


def test_a_long_and_deep_formula_is_split_to_fit_excel(tmp_path):
    deep = "a"
    for _ in range(35):
        deep = f"atan(sin({deep}))"
    terms = [f"sin({k}*a + 1234567890123456789*b/9876543210987654321)" for k in range(1, 260)]
    long, base = " + ".join(terms), " - ".join(["40", *terms[:30]])
    huge = model(["a", "b"], {"x": "uniform(0, 1)"}, deep=deep, long=long, root=f"({base})^(({base})/20)")
    huge.export(path := tmp_path / "huge.xlsx")
    formulas = formulas_in(path).values()
    assert sum(map(len, formulas)) > 8192 > max(map(len, formulas)) and max(map(depth_of, formulas)) <= 64
    (sheet,) = recalculated([(path, {"a": 0.7, "b": 2})], tmp_path)
    for quantity in huge.results:
        assert sheet[quantity] == close_to(huge.evaluate(quantity, a=0.7, b=2))
