"""How a model writes its names, and in which order."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from casegen._core.model.spec import Spec
from casegen._core.table.table import Table


@dataclass(frozen=True)
class Notation:
    """Terms and factors follow the `order` of the names. `symbols` has the LaTeX of those that the model spells."""

    order: tuple[str, ...] = ()
    symbols: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def of(spec: Spec) -> "Notation":
        return Notation((*spec.parameters, *spec.variables, *spec.quantities), spec.symbols)

    def for_table(self, table: Table) -> "Notation":
        """With the table's own names first, which may be new ones."""
        return replace(self, order=tuple(dict.fromkeys([*table._order, *self.order])))


PLAIN = Notation()
