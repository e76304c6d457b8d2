"""A manuscript's text as TeX would meet it: files put in, comments gone, and the author's macros written out.

Nothing is run. Each token keeps the file and line where the author typed it, or the macro that gave it.
The macros are expanded here because a parser such as pylatexenc's does not write out an author's own.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from casegen._base.errors import QUOTED_LENGTH, CasegenError, LimitError, shortened
from casegen._base.limits import FILE_BYTES
from casegen._base.reading import read_text

DIRECTIVE = "\ue020"  # with the rest of its token, a comment "% casegen: ..."
_ASIDE = "\ue021"  # around a comment of Markdown's, which does not reach to the end of its line
# A manuscript can put itself in, or expand without end. These chosen margins stop that.
MOST_FILES = 200
MOST_NESTED = 50  # macros inside macros
_MOST_EXPANDED = 300_000  # tokens that macros give, in all
_PATH_LENGTH = 80  # characters of a file's name that a note repeats

_VERBATIM = r"\\begin\{(?P<block>verbatim\*?|[Vv]erbatim|lstlisting|minted|comment|filecontents\*?)\}"
_TOKEN = re.compile(
    rf"(?P<unread>{_VERBATIM}.*?(?:\\end\{{(?P=block)\}}|\Z)|\\verb\*?(?P<bar>[^a-zA-Z\s*])[^\n]*?(?P=bar))"
    rf"|(?P<comment>%[^\n]*\n?[ \t]*|{_ASIDE}[^{_ASIDE}]*{_ASIDE})"
    r"|\\(?:url|href)\{[^{}\n]*\}|\\[a-zA-Z@]+|\\.|##|#[1-9]|[^\W\d_]+|[ \t]+|.",
    re.DOTALL,
)
_DIRECTIVE = re.compile(r"%+\s*casegen\s*:(.*)", re.IGNORECASE)
# What markdown sets aside: code, and comments. A comment may hold a directive.
_MARKDOWN_ASIDE = re.compile(
    r"^ {0,3}(`{3,}|~{3,})(?! *math).*?(?:^ {0,3}\1|\Z)|`[^`\n$]*\$[^`\n]*`|<!--(.*?)(?:-->|\Z)",
    re.DOTALL | re.MULTILINE,
)
_MARKDOWN_MATH = re.compile(r"^ {0,3}```+ *math *$(.*?)^ {0,3}```+", re.DOTALL | re.MULTILINE)
_DISPLAY_OR_PERCENT = re.compile(r"(\$\$(?:(?!\n\n).)*?\$\$)|(?<!\\)%(?!\s*casegen\s*:)", re.DOTALL)


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"


class Token(NamedTuple):
    text: str
    place: Place
    depth: int = 0  # of the macros that gave it


@dataclass(frozen=True)
class _Macro:
    body: list[Token]
    delimiters: tuple[str, ...] = ()  # for each argument, the token that ends it, or "" for a plain one
    default: list[Token] | None = None  # of a first argument that is optional
    prefix: str = ""  # a token that must come before the first argument, as in \def\pair(#1,#2)


class LatexSource:
    """`tokens` is the text. `notes` say what was not read, each with its place."""

    def __init__(self, path: Path) -> None:
        self._folder = path.resolve().parent
        self._is_markdown = path.suffix.lower() != ".tex" and path.suffix.lower() != ".ltx"
        self._macros: dict[str, _Macro] = {}
        self._parents: dict[str, str] = {}
        self._files = self._characters = self._expanded = 0
        self.notes: list[tuple[Place, str]] = []
        self._pending = self._read(path, path.name)[::-1]
        self.tokens = list(self._written_out())

    def _read(self, path: Path, name: str) -> list[Token]:
        text = read_text(path)
        self._files, self._characters = self._files + 1, self._characters + len(text)
        if self._files > MOST_FILES or self._characters > FILE_BYTES:
            raise LimitError(
                f"the manuscript is past the limit of {MOST_FILES} files or {FILE_BYTES:,} characters", name
            )
        return list(_tokens(_from_markdown(text) if self._is_markdown else text, name))

    def _written_out(self) -> Iterator[Token]:
        commands: dict[str, Callable[[Token], None]] = {
            **dict.fromkeys(
                [r"\newcommand", r"\renewcommand", r"\providecommand", r"\DeclareRobustCommand"], self._command
            ),
            **dict.fromkeys([r"\NewDocumentCommand", r"\RenewDocumentCommand"], self._document_command),
            **dict.fromkeys([r"\def", r"\gdef", r"\edef", r"\xdef"], self._def),
            **dict.fromkeys([r"\newenvironment", r"\renewenvironment"], self._environment),
            **dict.fromkeys([r"\input", r"\include", r"\subfile", r"\import", r"\subimport"], self._input),
            **{r"\DeclareMathOperator": self._operator, r"\DeclarePairedDelimiter": self._paired, r"\let": self._let},
            **{r"\usepackage": self._package, r"\iffalse": self._skip_false, r"\endinput": self._skip_file},
        }
        while self._pending:
            token = self._pending.pop()
            if token.text in (r"\begin", r"\end"):
                token = token._replace(text=f"{token.text}{{{_text(self._argument()).strip()}}}")
            if token.text == r"\end{document}" and token.place.file not in self._parents:
                return
            if token.text in self._macros:
                self._expand(token, self._macros[token.text])
            elif token.text in commands:
                commands[token.text](token)
            else:
                yield token

    def _expand(self, use: Token, macro: _Macro) -> None:
        self._expanded += len(macro.body) + 1
        if use.depth >= MOST_NESTED:
            raise _loop(use, f"{MOST_NESTED} nested macros")
        arguments = []
        self._take(macro.prefix)
        if macro.default is not None:
            arguments.append(self._until("]") if self._take("[") else macro.default)
        arguments += [self._until(end) if end else self._argument() for end in macro.delimiters[len(arguments) :]]
        result = []
        by_parameter = {f"#{number}": argument for number, argument in enumerate(arguments[:9], start=1)}  # #1 to #9
        for token in macro.body:
            if token.text in by_parameter:
                result += by_parameter[token.text]
                self._expanded += len(by_parameter[token.text])
            else:
                result.append(Token("#" if token.text == "##" else token.text, use.place, use.depth + 1))
            if self._expanded > _MOST_EXPANDED:
                break
        if self._expanded > _MOST_EXPANDED:
            raise _loop(use, f"{_MOST_EXPANDED:,} tokens from macros")
        self._pending += reversed(result)

    def _take(self, text: str) -> bool:
        """Pass over this token, if it is the next one but for spaces."""
        at = len(self._pending) - 1
        while at >= 0 and self._pending[at].text.isspace():
            at -= 1
        if not text or at < 0 or self._pending[at].text != text:
            return False
        del self._pending[at:]
        return True

    def _argument(self) -> list[Token]:
        """A group without its braces, or else one token. Of a word, that is one letter."""
        if self._take("{"):
            return self._until("}")
        while self._pending and self._pending[-1].text.isspace():
            self._pending.pop()
        if not self._pending:
            return []
        token = self._pending.pop()
        if token.text.isalpha() and len(token.text) > 1:
            self._pending.append(token._replace(text=token.text[1:]))
            return [token._replace(text=token.text[0])]
        return [token]

    def _until(self, end: str) -> list[Token]:
        found: list[Token] = []
        depth = 0
        while self._pending:
            token = self._pending.pop()
            if token.text == end and depth <= 0:
                return found
            depth += (token.text == "{") - (token.text == "}")
            found.append(token)
        raise CasegenError(f"a closing '{end}' is missing", str(found[0].place) if found else "")

    def _signature(self) -> tuple[tuple[str, ...], list[Token] | None]:
        r"""The [2][default] of a \newcommand: a delimiter for each argument, and the default of the first."""
        count = _text(self._until("]")).strip() if self._take("[") else "0"
        arguments = int(count) if count in tuple("123456789") else 0
        default = self._until("]") if self._take("[") else None
        return ("",) * arguments, default

    def _command(self, command: Token) -> None:
        self._take("*")
        name = _text(self._argument()).strip()
        delimiters, default = self._signature()
        macro = _Macro(self._argument(), delimiters, default)
        if command.text != r"\providecommand" or name not in self._macros:
            self._define(name, macro)

    def _document_command(self, command: Token) -> None:
        name = _text(self._argument()).strip()
        signature = _text(self._argument())
        body = self._argument()
        if match := re.fullmatch(r"(?:O\{([^{}]*)\})?(m*)", "".join(signature.split())):
            default = None if match[1] is None else list(_tokens(match[1], command.place.file))
            self._define(name, _Macro(body, ("",) * (len(match[2]) + (default is not None)), default))

    def _def(self, _: Token) -> None:
        name = _text(self._argument())
        pattern = [token.text for token in self._until("{") if not token.text.isspace()]
        ends = []
        for text, after in pairwise([*pattern, ""]):
            if text[0] == "#":
                ends.append("" if after.startswith("#") else after)
        prefix = pattern[0] if pattern and pattern[0][0] != "#" else ""
        self._define(name, _Macro(self._until("}"), tuple(ends), prefix=prefix))

    def _let(self, _: Token) -> None:
        name = _text(self._argument())
        self._take("=")
        meaning = self._argument()
        if _text(meaning) == r"\relax":
            self._macros.pop(name, None)
        else:
            # The space keeps a built-in meaning from being looked up again, should its name be given to a macro.
            frozen = [token._replace(text=f"{token.text} ") for token in meaning]
            self._define(name, self._macros.get(_text(meaning), _Macro(frozen)))

    def _operator(self, command: Token) -> None:
        self._take("*")
        name, body = _text(self._argument()).strip(), self._argument()
        self._define(name, _Macro([*_tokens(r"\operatorname{", ""), *body, command._replace(text="}")]))

    def _paired(self, _: Token) -> None:
        name, opener, closer = _text(self._argument()).strip(), self._argument(), self._argument()
        self._define(name, _Macro([*opener, *_tokens("#2", ""), *closer], ("", ""), default=[], prefix="*"))

    def _environment(self, _: Token) -> None:
        self._take("*")
        name = _text(self._argument()).strip()
        delimiters, default = self._signature()
        self._macros[rf"\begin{{{name}}}"] = _Macro(self._argument(), delimiters, default)
        self._macros[rf"\end{{{name}}}"] = _Macro(self._argument())

    def _define(self, name: str, macro: _Macro) -> None:
        if name.startswith("\\"):
            self._macros[name] = macro

    def _skip_false(self, _: Token) -> None:
        depth = 1
        while self._pending and depth:
            text = self._pending.pop().text
            depth += (text.startswith(r"\if") and text not in (r"\iff", r"\ifthenelse")) - (text == r"\fi")
            depth -= depth == 1 and text == r"\else"

    def _skip_file(self, command: Token) -> None:
        while self._pending and self._pending[-1].place.file == command.place.file:
            self._pending.pop()

    def _package(self, command: Token) -> None:
        """The author's own package may hold the macros."""
        if self._take("["):
            self._until("]")
        for name in reversed(_text(self._argument()).split(",")):
            if (path := self._inside(f"{name.strip()}.sty")) and _is_file(path):
                self._put_in(command, path)

    def _input(self, command: Token) -> None:
        if command.text != r"\input":
            name = _text(self._argument())
        elif self._take("{"):
            name = _text(self._until("}"))
        else:
            name = self._bare_name()
        if command.text.endswith("import"):  # the first argument was the folder
            name = f"{name}/{_text(self._argument())}"
        name = name.strip().strip('"')
        beside = Path(command.place.file).parent
        paths = [self._inside(f"{folder}{name}{ending}") for folder in ("", f"{beside}/") for ending in (".tex", "")]
        if path := next((path for path in paths if path and _is_file(path)), None):
            self._put_in(command, path)
        else:
            why = "there is no such file" if paths[0] else "it is outside the manuscript's folder"
            self.notes.append((command.place, f"{command.text}{{{shortened(name, _PATH_LENGTH)}}} was not read: {why}"))

    def _bare_name(self) -> str:
        name = _text(self._argument())
        while self._pending and not self._pending[-1].text.isspace() and self._pending[-1].text[0] not in "\\{}":
            name += self._pending.pop().text
        return name

    def _inside(self, name: str) -> Path | None:
        """None for a path that leads out of the folder, through a link too."""
        if name.startswith(("/", "\\", "|", "~")) or ":" in name:
            return None
        try:
            path = (self._folder / name).resolve()
        except (OSError, ValueError, RuntimeError):
            return None
        return path if path.is_relative_to(self._folder) else None

    def _put_in(self, command: Token, path: Path) -> None:
        name = path.relative_to(self._folder).as_posix()
        outer: str | None = command.place.file
        while outer is not None:
            if outer == name:
                raise CasegenError(f"{name} puts itself in, in a loop", str(command.place))
            outer = self._parents.get(outer)
        self._parents[name] = command.place.file
        self._pending += reversed(self._read(path, name))


def _loop(use: Token, limit: str) -> LimitError:
    cause = f"the macro {shortened(use.text, QUOTED_LENGTH)} is in a loop, or is past the limit of {limit}"
    return LimitError(cause, str(use.place))


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def _text(tokens: list[Token]) -> str:
    return "".join(token.text for token in tokens)


def _tokens(text: str, file: str) -> Iterator[Token]:
    place = Place(file, 1)
    for match in _TOKEN.finditer(text):
        if match["comment"] and (directive := _DIRECTIVE.match(match[0].strip(_ASIDE))):
            yield Token(DIRECTIVE + directive[1].strip(), place)
        elif not (match["comment"] or match["unread"]):
            yield Token(match[0].replace(DIRECTIVE, " "), place)
        if "\n" in match[0]:
            place = Place(file, place.line + match[0].count("\n"))


def _from_markdown(text: str) -> str:
    """The same lines as TeX. Outside displayed mathematics a per cent sign starts no comment, unless it is ours."""

    def set_aside(match: re.Match[str]) -> str:
        lines = "\n" * match[0].count("\n")
        is_directive = match[2] and _DIRECTIVE.match("%" + match[2].strip(" \n%"))
        return f"{_ASIDE}%{' '.join(match[2].split()).lstrip('% ')}{_ASIDE}{lines}" if is_directive else lines

    text = _MARKDOWN_MATH.sub(lambda match: f"$${match[1]}$$", text)
    text = _MARKDOWN_ASIDE.sub(set_aside, text)
    return _DISPLAY_OR_PERCENT.sub(lambda match: match[1] or r"\%", text)
