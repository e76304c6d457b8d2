"""The body of a short function, line by line, for a language with statements."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import ClassVar

import sympy

from casegen._output.content.infix import ATOM, Code
from casegen._output.programs.names import Names
from casegen._output.programs.printer import Printer
from casegen._output.programs.results import Result, one_line

_BREAKS = (" + ", " - ", " and ", " or ", " && ", " || ", " if ", " else ", " for ")
_INDENT = "    "
WIDTH = 100  # of a line of exported code
_LOOK_AHEAD = 3  # widths within which a break is sought, which bounds the work for each line of a huge formula
_LEAST_CODE = 8  # characters that a line keeps after the indent, so that each break shortens the rest


class Statements(Printer):
    """A branch inside a formula becomes an `if` statement in `lines`, ahead of its use."""

    openings: ClassVar[tuple[str, str, str]]  # for the first, a later and the last branch, as `str.format` reads them
    closing: ClassVar[str]
    comment_sign: ClassVar[str]

    def __init__(self, result: Result, names: Names, slack: str) -> None:
        super().__init__(result, names, slack)
        self.lines: list[str] = []
        self.depth = 1
        self._temporaries = 0

    def say(self, template: str, code: str = "", comment: str = "") -> None:
        """One statement: the `template` with the `code` for its {}."""
        self.lines += self.broken(_INDENT * self.depth + template, code)
        if comment:
            self.lines[-1] += f"  {self.comment_sign} {one_line(comment)}"

    def say_unbroken(self, statement: str) -> None:
        """For a statement with text in it."""
        self.lines.append(_INDENT * self.depth + statement)

    @contextmanager
    def inside(self, template: str, code: str = "", comment: str = "") -> Iterator[None]:
        self.say(template, code, comment)
        self.depth += 1
        yield
        self.depth -= 1

    def close(self) -> None:
        if self.closing:
            self.say_unbroken(self.closing)

    def put(self, template: str, expression: sympy.Basic | None) -> None:
        """A statement such as "G = {}" for the expression, or for each of its branches."""
        if not isinstance(expression, sympy.Piecewise):
            self.say(template, self.code(sympy.nan if expression is None else expression))
            return
        pairs = [pair.args for pair in expression.args]
        tested = [(self.code(test), value) for value, test in pairs if test != sympy.true]
        for position, (test, value) in enumerate(tested):
            with self.inside(self.openings[min(position, 1)], test):
                self.put(template, value)
        with self.inside(self.openings[2]):
            self.put(template, pairs[-1][0] if pairs[-1][1] == sympy.true else None)
        self.close()

    def test_for(self, conditions: Sequence[sympy.Basic]) -> str:
        """A case's conditions. One that has no value is unmet, as another case may still hold."""
        tests = [test for condition in conditions for test in (*self.has_values(condition), condition)]
        return self.every(list(dict.fromkeys(tests)))[0]

    def temporary(self, stem: str) -> str:
        self._temporaries += 1
        return self.names[f"{stem} {self._temporaries}"]

    def set_aside(self, expression: sympy.Basic) -> Code:
        target = self.temporary("part")
        self.put(self.assignment(target), expression)
        return target, ATOM

    def assignment(self, target: str) -> str:
        raise NotImplementedError

    def broken(self, template: str, code: str) -> list[str]:
        raise NotImplementedError


def wrapped(line: str, continuation: str = "", width: int = WIDTH) -> list[str]:
    """A statement in lines of about `width`, broken before an operator that is inside as few brackets as possible.

    >>> wrapped("x = (a + b)*c + d*(e - f)", " ...", width=22)
    ['x = (a + b)*c ...', '    + d*(e - f)']
    """
    indent = " " * (len(line) - len(line.lstrip())) + _INDENT
    lines: list[str] = []
    while len(line) > width:
        costs, depth = {}, 0
        for position, character in enumerate(line[: _LOOK_AHEAD * width]):
            depth += {"(": 1, ")": -1}.get(character, 0)
            if position > len(indent) + _LEAST_CODE and line.startswith(_BREAKS, position):
                overhang, is_short = max(position - width, 0), position < width / 3
                costs[position] = (overhang, is_short, depth, -position)
        if not costs:
            break
        position = min(costs, key=costs.__getitem__)
        lines.append(line[:position] + continuation)
        line = indent + line[position + 1 :]
    return [*lines, line]
