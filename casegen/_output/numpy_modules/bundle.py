"""The files of `_runtime` that a generated module needs, joined into one text."""

import ast
import re
from dataclasses import dataclass
from functools import cache
from importlib import resources

_PACKAGE = "casegen._runtime"


@dataclass(frozen=True)
class _File:
    defines: frozenset[str]
    needs: tuple[str, ...]  # other files of the runtime
    imports: tuple[ast.Import | ast.ImportFrom, ...]  # of NumPy and the standard library
    body: str


def runtime_for(code: str) -> tuple[str, str]:
    """The import statements and the definitions of all the runtime's names that `code` uses."""
    files, used = _files(), set(re.findall(r"\b_\w+", code))
    chosen: dict[str, _File] = {}

    def choose(name: str) -> None:
        for needed in files[name].needs:
            choose(needed)
        chosen.setdefault(name, files[name])

    for name, file in files.items():
        if file.defines & used:
            choose(name)
    imports = _import_statements([node for file in chosen.values() for node in file.imports])
    return imports, "\n\n\n".join(file.body for file in chosen.values())


def imported_names() -> set[str]:
    """What the runtime imports, which a model's names must not replace."""
    return {alias.asname or alias.name for file in _files().values() for node in file.imports for alias in node.names}


@cache
def _files() -> dict[str, _File]:
    paths = sorted(resources.files(_PACKAGE).iterdir(), key=lambda path: path.name)
    return {
        f"{_PACKAGE}.{path.name.removesuffix('.py')}": _parsed_file(path.read_text(encoding="utf-8"))
        for path in paths
        if re.fullmatch(r"[a-z]\w*\.py", path.name)
    }


def _parsed_file(source: str) -> _File:
    tree = ast.parse(source)
    imports = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
    own = [node for node in imports if isinstance(node, ast.ImportFrom) and str(node.module).startswith(_PACKAGE)]
    comment = "\n".join(f"# {line}".rstrip() for line in (ast.get_docstring(tree) or "").splitlines())
    definitions = [node for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    code = "\n".join(source.splitlines()[imports[-1].end_lineno :])
    return _File(
        defines=frozenset(node.name for node in definitions),
        needs=tuple(str(node.module) for node in own),
        imports=tuple(node for node in imports if node not in own),
        body=f"{comment}\n{code}",
    )


def _import_statements(imports: list[ast.Import | ast.ImportFrom]) -> str:
    plain = {ast.unparse(node) for node in imports if isinstance(node, ast.Import)} - {"import numpy as np"}
    chosen: dict[str, set[str]] = {}
    for node in imports:
        if isinstance(node, ast.ImportFrom) and node.module != "__future__":
            chosen.setdefault(str(node.module), set()).update(alias.name for alias in node.names)
    standard = sorted(plain)
    for module in sorted(chosen):
        standard.append(f"from {module} import {', '.join(sorted(chosen[module]))}")
    return "\n".join([*standard, "", "import numpy as np"])
