"""The appendix for Word, and the equations in it."""

import re
import subprocess
import zipfile
from random import Random

import docx
import pytest
import sympy
from sympy.parsing.sympy_parser import implicit_multiplication, parse_expr, standard_transformations

import casegen
from casegen._output.latex.math import portable_latex
from casegen._output.mathml.conversion import box_of
from casegen._output.mathml.line_breaks import lines_of
from casegen._output.word.equations import omml
from casegen._output.word.styles import LINE
from tests.helpers import built_in
from tests.output.applications import converted, program
from tests.output.samples import MARKUP

OFFICE_MATH = "http://schemas.openxmlformats.org/officeDocument/2006/math"


def rack():
    return casegen.Model(
        title=MARKUP,
        parameters={"l": MARKUP, "h": "", "t": "", "s": "", "n": ""},
        variables={"x": "uniform(0, l)", "y": "uniform(0, h)", "i": "integers(1, n)"},
        quantities={
            "T": "x + y",
            "F": "P(T <= t)",
            "Q": "quantile(T, s)",
            "S": "E(2*max(move(x, t, s), move(y, 1, 1)))",
            "K": "turnover(T, s)",
            "D": "E(max(i*t, x))",
            "M": "floor(t/l) + binomial(n, 2) + sqrt(l)*exp(-t) + abs(l - t)",
        },
    )


@pytest.fixture(scope="module")
def appendix(tmp_path_factory):
    (path,) = rack().appendix(tmp_path_factory.mktemp("word"), format="docx")
    return path


def test_equations_and_tables_are_words_own(appendix):
    document = docx.Document(appendix)
    assert appendix.name == "appendix.docx" and document.paragraphs[0].text.split() == MARKUP.split()
    assert len(document.element.xpath("//m:oMath")) > 50 and len(document.tables) > 5
    assert all(document.element.xpath(f"//m:{part}") for part in ("f", "rad", "nary", "sSup", "d"))
    assert len(document.inline_shapes) == 1  # the shapes of the region
    assert "\\" not in "".join(document.element.xpath("//m:t/text()"))


def test_libreoffice_sets_every_equation(appendix, tmp_path):
    (pdf,) = converted([appendix], "pdf", tmp_path)
    text = subprocess.run([program("pdftotext"), pdf, "-"], check=True, capture_output=True, encoding="utf-8").stdout
    assert "otherwise" in text and "≤" in text
    assert not {"¿", "❑"} & set(text)  # its marks for a formula that it cannot read
    boxes = subprocess.run([program("pdftotext"), "-bbox", pdf, "-"], check=True, capture_output=True).stdout
    assert max(map(float, re.findall(rb'xMax="([\d.]+)"', boxes))) < (595.3 + LINE) / 2  # the right margin


def test_it_is_repeatable_and_never_replaces_an_edited_file(appendix, tmp_path):
    small = casegen.Model(parameters=["l"], variables={"x": "uniform(0, l)"}, quantities={"ET": "E(x)"})
    first = small.appendix(tmp_path, format="docx")[0].read_bytes()
    (path,) = small.appendix(tmp_path, format="docx")
    assert path.read_bytes() == first and {entry.date_time[0] for entry in zipfile.ZipFile(path).filelist} == {1980}
    docx.Document(path).save(path)
    with pytest.raises(casegen.CasegenError, match="will not replace"):
        small.appendix(tmp_path, format="docx")


def read_back(element):
    """Office Math as text for SymPy's parser."""
    tag, inner = element.tag.partition("}")[2], [read_back(child) for child in element]
    if tag == "t":
        return f" {element.text} ".translate({ord("−"): "-", ord("×"): "*", ord("⋅"): "*", 0x200B: "", 0x2009: ""})
    templates = {"f": "(({})/({}))", "d": "{}({})", "sSup": "{}**({})", "rad": "{}{}(({})**(1/2))"}
    return templates[tag].format(*inner) if tag in templates else "".join(inner)


@pytest.mark.parametrize("room", [9, 19, 36])
def test_a_formula_means_the_same_however_it_is_broken(room):
    random = Random(room)
    table = built_in("live-cube-two-class").derive("ET")
    for case in random.sample(table.cases, 6):
        formula = case.formulas["ET"]
        lines = lines_of(box_of(portable_latex(formula)), room)
        xml = f'<all xmlns:m="{OFFICE_MATH}" xmlns:w="w">{"".join(map(omml, lines))}</all>'
        text = read_back(docx.oxml.parse_xml(xml)).strip()
        read = parse_expr(text, transformations=(*standard_transformations, implicit_multiplication))
        point = {symbol: sympy.Rational(random.randint(30, 90), 47) for symbol in sorted(formula.free_symbols, key=str)}
        assert complex(read.xreplace(point)) == pytest.approx(complex(formula.xreplace(point)), rel=1e-12)
        assert room < 19 or max(line.width for line in lines) <= room + 1
