"""A report, written once, for the terminal, for Markdown and for LaTeX. Its parts are in `blocks`."""

from dataclasses import dataclass, field

from casegen._base.errors import require_choice
from casegen._output.content.blocks import (
    Block,
    Heading,
    Line,
    Paragraph,
)
from casegen._output.content.notation import PLAIN, Notation
from casegen._output.latex.blocks import latex_block
from casegen._output.latex.layout import Layout
from casegen._output.text.blocks import markdown_block, text_block


@dataclass
class Document:
    """A `title`, which may be empty, and `blocks` in the model's `notation`.

    >>> document = Document("")
    >>> document.say("Two ", "pieces.")
    >>> document.format("markdown")
    'Two pieces.\\n'
    """

    title: str
    blocks: list[Block] = field(default_factory=list)
    notation: Notation = PLAIN

    def say(self, *pieces: Line) -> None:
        self.blocks.append(Paragraph(list(pieces)))

    def format(self, style: str) -> str:
        require_choice(style, ("text", "markdown", "latex"), "format")
        if style == "latex":
            layout = Layout(notation=self.notation)
            return layout.document(self.title, [latex_block(block, layout) for block in self.blocks])
        blocks = [Heading(self.title, -1), *self.blocks] if self.title else self.blocks
        write = markdown_block if style == "markdown" else text_block
        return "\n\n".join(write(block, self.notation) for block in blocks) + "\n"
