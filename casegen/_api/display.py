"""How a result shows itself."""


class Displayed:
    """Prints as text, and shows as mathematics in Jupyter."""

    def format(self, style: str = "text") -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.format().rstrip()

    def _repr_markdown_(self) -> str:
        return self.format("markdown")
