"""The examples in the README and the manual, and the facts that they repeat."""

import doctest
import re
import shlex
import shutil

import pytest

import casegen
from tests.helpers import ROOT, built_in

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [p for p in PAGES if "```console" in text_of(p)], ids=lambda page: page.stem)
def test_commands_print_what_is_shown(page, cli, tmp_path):
    """A TOML block that starts with a file's name is saved. Lines may be left out, and ... stands for anything."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for kind, block in re.findall(r"```(toml|console)\n(.*?)```", text_of(page), re.DOTALL):
        if name := re.match(r"# (\S+\.toml)", block):
            (tmp_path / name[1]).write_text(block, encoding="utf-8")
        for example in block.split("$ casegen ")[1:] if kind == "console" else ():
            command, *shown = example.splitlines()
            run = cli(*shlex.split(command))
            parts = [re.escape(part) for line in shown for part in line.split("...") if part]
            assert run.status < 2 and re.search(".*".join(parts), run.out, re.DOTALL), run


def test_python_examples():
    failed, attempted = doctest.testfile(str(ROOT / "docs/commands.md"), module_relative=False, encoding="utf-8")
    assert attempted and not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", casegen.models())
def test_the_catalogue_is_up_to_date(name):
    model = built_in(name)
    cells = [f"`{name}`", model.title, model._system.spec.source]
    cells += [f"`{' '.join(names)}`" for names in (model.parameters, model.results)]
    assert f"| {' | '.join(cells)} |" in text_of("docs/catalogue.md")
