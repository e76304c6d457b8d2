"""[symbols]: how a name is typeset. It goes into LaTeX as it stands, so only mathematics is let through."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from casegen._base.errors import QUOTED_LENGTH, CasegenError, located, shortened, suggestion
from casegen._core.model.spec import KEY_LENGTH
from casegen._core.syntax.parser import normalised

_MOST_CHARACTERS = 200  # ample for one symbol, and it bounds the depth to which the reader recurses
_LETTERS = """alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi varpi
rho varrho sigma varsigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi
Omega ell imath jmath"""
_SIGNS = """max min Pr prime ast star circ bullet dagger infty cdot times pm mid le leq ge geq to rightarrow leftarrow
leftrightarrow uparrow downarrow perp parallel langle rangle lvert rvert , ; ! | { }"""
_WITH_ARGUMENT = """bar hat tilde dot ddot vec check overline underline widehat widetilde mathrm mathit mathbf mathsf
mathcal mathbb boldsymbol text textrm textit operatorname"""
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.?|\S", re.DOTALL)
_CHARACTER = re.compile(r"[A-Za-z0-9()\[\]+\-*/=<>,.;:|!]")


def checked_symbols(entries: Mapping[str, Any], names: Collection[str], origin: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for key, latex in entries.items():
        name = normalised(key)
        with located(f"{origin}, symbols.{shortened(key, KEY_LENGTH)}"):
            if name not in names:
                raise CasegenError(f"the model has no such name{suggestion(name, sorted(names))}")
            if not isinstance(latex, str) or not 0 < len(latex.strip("$ ")) <= _MOST_CHARACTERS:
                raise CasegenError(f"expected LaTeX of up to {_MOST_CHARACTERS} characters, such as 'E[T_1]'")
            if re.search(r"[\x00-\x1f]", latex):
                raise CasegenError("TOML took a backslash for an escape; put LaTeX in single quotes, on one line")
            found[name] = latex.strip().strip("$").strip()
            tokens = _TOKEN.findall(found[name])[::-1]
            _read_list(tokens)
            if tokens:
                raise CasegenError("a closing brace has no opening one")
    return found


def _read_list(tokens: list[str]) -> None:
    """Take tokens from the end of the list, up to a closing brace. What TeX would stop at is refused."""
    scripts: list[str] = []
    while tokens and tokens[-1] != "}":
        if tokens[-1] not in ("_", "^", "'"):
            scripts = []
            _read_one(tokens)
            continue
        mark = tokens.pop()
        is_raised_twice = mark != "_" and "'" in scripts and scripts[-1] != "'"
        if mark.replace("'", "^") in scripts or is_raised_twice:
            raise CasegenError("a letter has two subscripts or two superscripts; use braces")
        scripts.append(mark)
        if mark != "'":
            if tokens and tokens[-1][1:] in _WITH_ARGUMENT.split() and not tokens[-1].startswith(("\\math", "\\text")):
                raise CasegenError(f"put braces around what follows {mark}")
            _read_one(tokens)


def _read_one(tokens: list[str]) -> None:
    token = tokens.pop() if tokens else ""
    command = token[1:] if token.startswith("\\") else None
    if token == "{":
        _read_list(tokens)
        if not tokens:
            raise CasegenError("a closing brace is missing")
        tokens.pop()
    elif command in _WITH_ARGUMENT.split():
        before = list(tokens)
        _read_one(tokens)
        if token.startswith("\\text") and any(t in "_^" or t[0] == "\\" for t in before[len(tokens) :]):
            raise CasegenError(f"{token} takes plain letters only")
    elif command is not None and command not in f"{_LETTERS} {_SIGNS}".split():
        shown = shortened(token, QUOTED_LENGTH)
        raise CasegenError(f"a symbol is mathematics only, and {shown} is not a command that it may use")
    elif command is None and not _CHARACTER.fullmatch(token):
        found = f"'{token}' cannot stand here" if token else "it ends too early"
        raise CasegenError(f"{found}; write a symbol with ASCII letters and commands such as \\lambda")
