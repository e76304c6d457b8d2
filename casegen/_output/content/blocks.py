"""What a document is made of, whatever its format."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from casegen._output.content.chains import chained
from casegen._output.content.notation import Notation

Line = Any  # text, a SymPy object, a Math, or a list of these that run together
NEW_LINE = "\n"  # as a piece of a cell, it starts a paragraph


@dataclass(frozen=True)
class Math:
    """A formula that is already typeset: `latex` has only commands that the caller chose; `text` is for terminals."""

    latex: str
    text: str


@dataclass(frozen=True)
class Heading:
    text: Line
    level: int = 0


@dataclass(frozen=True)
class Paragraph:
    line: Line


@dataclass(frozen=True)
class DisplayedEquation:
    """Displayed and numbered. `left` may be an equation itself, such as G = P(T <= b)."""

    left: sympy.Basic
    right: sympy.Basic


@dataclass(frozen=True)
class Grid:
    """A table. In LaTeX each column takes one of the `shares` of the line; by default they follow from the cells.

    An appendix puts it in a file with this `name`. If it `is_aside`, it is too long to print, and is only in that file.
    """

    header: Sequence[Line]
    rows: Sequence[Sequence[Line]]
    caption: Line = ""
    shares: Sequence[float] = ()
    is_dense: bool = False  # its rows are single lines, so they need no rule between them
    name: str = ""
    is_aside: bool = False
    is_whole: bool = False  # it is read as one picture, so it must not break across pages


@dataclass(frozen=True)
class Picture:
    """`render` gives the bytes of a file with an ending such as ".pdf"."""

    render: Callable[[str], bytes]
    caption: Line
    name: str
    is_tall: bool = False  # it takes more than half a page


@dataclass(frozen=True, eq=False)
class Question:
    """Each answer leads to another question, or to the label of a case."""

    condition: sympy.Rel
    yes: "Question | str"
    no: "Question | str"


@dataclass(frozen=True)
class Tree:
    """A decision tree."""

    root: Question
    caption: Line
    name: str = ""

    def questions(self) -> list[Question]:
        """Each comes before those that it leads to."""
        found, pending = [], [self.root]
        while pending:
            question = pending.pop()
            found.append(question)
            pending += [answer for answer in (question.no, question.yes) if isinstance(answer, Question)]
        return found

    def as_grid(self) -> Grid:
        """The same as a numbered key."""
        steps = {question: number for number, question in enumerate(self.questions(), start=1)}

        def answer(target: Question | str) -> str:
            return f"case {target}" if isinstance(target, str) else f"step {steps[target]}"

        rows = [[str(number), q.condition, answer(q.yes), answer(q.no)] for q, number in steps.items()]
        shares = [0.12, 0.44, 0.22, 0.22]
        return Grid(["Step", "Test", "If yes", "If no"], rows, self.caption, shares, is_dense=True, name=self.name)


Block = Heading | Paragraph | DisplayedEquation | Grid | Picture | Tree


def pieces(line: Line) -> list[Any]:
    """The line with its nested lists flattened."""
    return [piece for part in line for piece in pieces(part)] if isinstance(line, list) else [line]


def joined(items: Iterable[Line], separator: Line = ", ") -> list[Line]:
    return [piece for item in items for piece in (separator, item)][1:]


def named(quantity: str) -> Line:
    """A quantity may be an expression that the user gave, which stays text."""
    return sympy.Symbol(quantity) if quantity.isidentifier() else quantity


def conditions_line(conditions: Iterable[sympy.Basic], notation: Notation, otherwise: str = "always") -> Line:
    """Conditions with commas between them, or `otherwise` if there are none."""
    chains = chained(conditions, notation)
    if len(chains) > 1:
        chains = [["(", chain, ")"] if isinstance(chain, sympy.Or) else chain for chain in chains]
    return joined(chains) or otherwise


def equation(left: sympy.Basic | str, right: sympy.Basic | None) -> Line:
    """In running text. SymPy is not asked whether it holds."""
    left = named(left) if isinstance(left, str) else left
    if right is None:
        return [left, " is undefined"]
    return [left, " = ", right] if isinstance(left, str) else sympy.Basic.__new__(sympy.Eq, left, right)
