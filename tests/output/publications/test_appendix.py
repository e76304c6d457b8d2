import re

import numpy as np
import pytest

import casegen
from casegen._output.content.blocks import DisplayedEquation, Tree
from casegen._output.publications.appendix import appendix_document, appendix_files
from casegen._output.publications.formula_sheet import formula_sheet
from tests.helpers import built_in, case_at, compile_latex, substituted

HOSTILE = r"""title = '''R&D 100% a_b #1 {x} \input{secret} $5 ~^ "Müller" <é> 仓'''"""


def written(name, folder, two_column=False):
    """Without the verification that `appendix` starts with: the build has done that."""
    files = appendix_files(built_in(name)._system, (), two_column)
    for file, content in files.items():
        (folder / file).write_bytes(content.encode() if isinstance(content, str) else content)
    return files


def file_like(files, part):
    (content,) = [content for name, content in files.items() if part in name]
    return content


@pytest.fixture(scope="module")
def two_class(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two-class")
    return folder, written("live-cube-two-class", folder)


@pytest.mark.parametrize("name", casegen.models())
def test_every_built_in_appendix_fits_the_page(name, tmp_path):
    for two_column in (False, True):
        written(name, tmp_path, two_column)
        compile_latex(tmp_path / "appendix.tex")
        pages = re.search(r"\((\d+) pages?", (tmp_path / "appendix.log").read_text(encoding="latin-1"))
        assert int(pages[1]) <= (10 if name == "live-cube-three-class" else 35)


def test_it_leads_with_the_short_form(two_class):
    text = two_class[1]["appendix.tex"]
    assert text.index(r"(h - l - w)_{+}^{4}") < text.index("36 cases")
    blocks = appendix_document(built_in("live-cube-two-class")._system, ()).blocks
    formulas = [block.right for block in blocks if isinstance(block, DisplayedEquation)]
    assert len(set(formulas)) == len(formulas) > 4


def test_the_matrix_has_the_letters_and_dashes_of_the_thesis(two_class):
    """Zaerpour (2013), Table 5.2."""
    rows = re.findall(r"^([A-P]) & .*? & (.*) \\\\$", file_like(two_class[1], "matrix"), re.MULTILINE)
    assert "".join(letter for letter, _ in rows) == "ABCDEFGHIJKLMNOP"
    assert dict(rows)["G"] == "-- & -- & G3 & G4" and dict(rows)["P"] == "P1 & P2 & P3 & --"


def test_the_tree_finds_the_case_of_any_rack():
    model, random = built_in("live-cube-two-class"), np.random.default_rng(0)
    (tree,) = [block for block in appendix_document(model._system, ()).blocks if isinstance(block, Tree)]
    table = model.derive("ET")
    for _ in range(60):
        (w, l), h = np.sort(random.uniform(1, 4, 2)), random.uniform(0.5, 8)
        point = {"l": l, "w": w, "h": h, "b": random.uniform(0, max(l + w, h) + h), "s": 0.5}
        answer = tree.root
        while not isinstance(answer, str):
            answer = answer.yes if substituted(answer.condition, point) else answer.no
        assert answer == case_at(table, **point).label


def test_its_tables_fit_a_narrower_page_too(two_class):
    folder, files = two_class
    inputs = "".join(rf"\input{{{name}}}" for name in files if re.fullmatch(r"\d+-.*tex", name))
    preamble = r"\documentclass{article}\usepackage{amsmath,array,booktabs,longtable}"
    (folder / "paper.tex").write_text(rf"{preamble}\begin{{document}}{inputs}\end{{document}}", encoding="utf-8")
    compile_latex(folder / "paper.tex")


def test_the_figure_is_labelled_in_the_font_of_the_text(two_class):
    fonts = set(re.findall(rb"/BaseFont /(?:\w+\+)?(\w+)", file_like(two_class[1], "shapes")))
    assert fonts and all(font.lower().startswith(b"cm") for font in fonts)


def test_results_with_no_table_are_named(tmp_path):
    for text in (written("carousel", tmp_path)["appendix.tex"], formula_sheet(built_in("carousel")._system)):
        assert re.search(r"No closed form was found for \$\\mathit\{ET\}_\{\\mathrm\{shorter", text)


def test_a_short_form_that_fails_its_check_is_left_out_with_a_warning(monkeypatch):
    def failing(system, quantity):
        raise casegen.VerificationError("it differs")

    monkeypatch.setattr("casegen._output.publications.short_forms.single_form", failing)
    with pytest.warns(casegen.CasegenWarning, match="only case by case"):
        text = formula_sheet(built_in("puzzle")._system)
    assert "see the cases below" in text and "{equation}" not in text and "in 2 cases" in text


def test_generate_writes_both_forms_in_the_models_symbols(rack, tmp_path):
    path = rack('assume = ["h <= l"]', r"symbols = { ET = '\mathbb{E}[T_1]', h = '\eta' }")
    tex = casegen.load(path).generate(tmp_path / "out")[1]
    text = tex.read_text(encoding="utf-8")
    assert text.count(r"\mathbb{E}[T_1] = ") == 3 and r"\eta^{2}" in text and "mathit{ET}" not in text
    compile_latex(tex)


def test_a_new_model_with_any_title(cli, rack, tmp_path):
    path = rack('title = "A small rack"', HOSTILE)
    for _ in range(2):
        assert cli("appendix", path, "--out", "out").status == 0
    text = (tmp_path / "out/appendix.tex").read_text(encoding="utf-8")
    assert r"R\&D 100\% a\_b" in text and r"\input{secret}" not in text
    compile_latex(tmp_path / "out/appendix.tex")
