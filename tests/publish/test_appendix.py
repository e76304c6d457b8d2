import pytest

import casegen
from casegen._publish.appendix import appendix_files
from tests.helpers import built_in, compile_latex

HOSTILE = r"""title = '''R&D 100% a_b #1 {x} \input{secret} $5 ~^ "Müller" <é> 仓'''"""


@pytest.mark.parametrize("two_column", [False, True], ids=["one", "two"])
@pytest.mark.parametrize("name", casegen.models())
def test_every_built_in_appendix_fits_the_page(name, two_column, tmp_path):
    """Without the verification that `appendix` starts with: the build has done that."""
    for file, content in appendix_files(built_in(name)._system, two_column).items():
        (tmp_path / file).parent.mkdir(exist_ok=True)
        (tmp_path / file).write_bytes(content.encode() if isinstance(content, str) else content)
    compile_latex(tmp_path / "appendix.tex")


def test_a_new_model_with_any_title(cli, rack, tmp_path):
    path = rack('title = "A small rack"', HOSTILE)
    for _ in range(2):
        assert cli("appendix", path, "--out", "out").status == 0
    text = (tmp_path / "out/appendix.tex").read_text(encoding="utf-8")
    assert r"R\&D 100\% a\_b" in text and r"\input{secret}" not in text
    compile_latex(tmp_path / "out/appendix.tex")
