"""How a model writes its names, and in which order."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from casegen._emit.latex_text import symbol
from casegen._model.spec import Spec
from casegen._table.table import Table


@dataclass(frozen=True)
class Notation:
    r"""Terms and factors follow the `order` of the names. `symbols` has the LaTeX of those that the model spells.

    >>> notation = Notation(("l", "w"), {"ET1": "E[T_1]"})
    >>> notation.latex("ET1"), notation.latex("b1")
    ('E[T_1]', 'b_{1}')
    """

    order: tuple[str, ...] = ()
    symbols: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def of(spec: Spec) -> "Notation":
        return Notation((*spec.parameters, *spec.variables, *spec.quantities), spec.symbols)

    def for_table(self, table: Table) -> "Notation":
        """With the table's own names first, which may be new ones."""
        return replace(self, order=tuple(dict.fromkeys([*table._order, *self.order])))

    def latex(self, name: str) -> str:
        return self.symbols.get(name) or symbol(name)


PLAIN = Notation()
