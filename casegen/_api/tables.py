"""Case tables and critical times, as users get them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from casegen._api.display import Displayed
from casegen._api.from_python import Symbols, with_symbols
from casegen._base.errors import NoTable, require_choice
from casegen._core.table.symbolic.assembly import replaced
from casegen._core.table.system import System
from casegen._core.table.table import Table
from casegen._core.table.tabulate import Ordering
from casegen._output.content.notation import PLAIN, Notation
from casegen._output.documents.latex_tables import case_table, orderings_table
from casegen._output.latex.layout import Layout
from casegen._output.text import tables as formats

FORMATS = ("text", "json", "latex", "markdown")
FORMS = ("cases", "single")


@dataclass(frozen=True, repr=False)
class CaseTable(Displayed, Table):
    """What `Model.derive` gives: the `cases` of some `quantities`, which depend on the `parameters`.

    Each case has a `label`, SymPy `conditions` and a SymPy formula for each quantity in `formulas`. These may use
    the names in `definitions`, each of which uses only earlier ones. A table whose `form` is "single" has one case.

    >>> import casegen
    >>> table = casegen.load("unit-load").derive("ESC")
    >>> table.cases[0].conditions, table.cases[0].formulas
    ([h <= l], {'ESC': h**2/(3*l) + l})
    """

    _title: str = field(default="", compare=False)
    _notation: Notation = field(default=PLAIN, compare=False)

    def format(self, style: str = "text") -> str:
        """The table as "text", "json", "markdown" or a "latex" document. Raises CasegenError for another `style`."""
        return format_tables([self], style)


def derived(
    system: System,
    quantities: Sequence[str],
    symbols: Symbols | None = None,
    form: str = "cases",
    in_terms_of: str | Iterable[str] = (),
) -> CaseTable:
    """The joint table of the quantities in this form, with the user's own SymPy `symbols` in it."""
    require_choice(form, FORMS, "form")
    names = [in_terms_of] if isinstance(in_terms_of, str) else [*map(str, in_terms_of)]
    table = _table(system, list(dict.fromkeys(quantities)), form, names)
    return CaseTable(
        list(table.quantities),
        list(table.parameters),
        with_symbols(table.cases, symbols or {}),
        system.spec.title,
        Notation.of(system.spec),
        definitions={name: replaced(step, symbols or {}) for name, step in table.definitions.items()},
        meanings=dict(table.meanings),
        new_names=table.new_names,
        form=table.form,
    )


def _table(system: System, quantities: list[str], form: str, names: list[str]) -> Table:
    if form == "cases" and not names:
        return system.table(*quantities)
    from casegen._core.short_forms.in_terms_of import table_in_terms_of
    from casegen._core.short_forms.single import joint_form, single_form_in_terms_of

    if form == "cases":
        return table_in_terms_of(system, quantities, names)[0]
    forms = [single_form_in_terms_of(system, each, names) for each in quantities]
    return joint_form(forms, list(system.spec.parameters))


def short_forms_text(system: System) -> str:
    """The single form of each result that has a table."""
    tables = []
    for result in system.results():
        with suppress(NoTable):
            tables.append(derived(system, [result], form="single"))
    return format_tables(tables)


def format_tables(tables: Sequence[CaseTable], style: str = "text", width: int = 119) -> str:
    """Several `tables` as one "text" of this `width`, or one "json", "markdown" or "latex" document.

    Raises CasegenError for another `style`.

    >>> import casegen
    >>> print(format_tables([casegen.load("unit-load").derive("EV")]), end="")
    EV: 2 cases
    <BLANKLINE>
    Case  When    EV
    ----  ------  ----------------
    A     h <= l  l/2 + h**2/(6*l)
    B     l <= h  h/2 + l**2/(6*h)
    """
    require_choice(style, FORMATS, "format")
    if style == "json":
        return formats.as_json(tables)
    if style == "latex":
        layout = Layout(notation=tables[0]._notation)
        return layout.document(tables[0]._title, [case_table(table, layout) for table in tables])
    if style == "markdown":
        return "\n".join(formats.as_markdown(table, table._notation) for table in tables)
    return "\n".join(formats.as_text(table, width) for table in tables)


@dataclass(frozen=True, repr=False)
class CriticalTimes(Displayed):
    """The `orderings` of the times at which the region `quantity` <= t changes its shape.

    Each ordering has a `label`, its `conditions` and the critical `times`, in SymPy.

    >>> import casegen
    >>> casegen.load("unit-load").critical_times("one_way").orderings[0].times
    [0, h, l]
    """

    quantity: str
    orderings: list[Ordering]
    _title: str = ""
    _notation: Notation = field(default=PLAIN, compare=False)

    def format(self, style: str = "text") -> str:
        """As "text", "json", "markdown" or a "latex" document."""
        require_choice(style, FORMATS, "format")
        if style == "latex":
            layout = Layout(notation=self._notation)
            return layout.document(self._title, [orderings_table(self.quantity, self.orderings, layout)])
        return formats.orderings_as(style, self.quantity, self.orderings, self._notation)


def critical_times(system: System, time: str) -> CriticalTimes:
    return CriticalTimes(time, system.orderings(time), system.spec.title, Notation.of(system.spec))
