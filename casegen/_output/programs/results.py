"""What every format reads: a result's cases, its short form, and what it asks of the inputs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy

from casegen._base.errors import CasegenError, NoTable, warn
from casegen._core.model.resolve import resolve_result
from casegen._core.model.spec import Requirement, Spec
from casegen._core.short_forms.single import single_form
from casegen._core.syntax.definitions import written_out
from casegen._core.syntax.operations import AVERAGES
from casegen._core.syntax.printer import to_text
from casegen._core.syntax.tree import Node
from casegen._core.table.symbolic.as_written import written
from casegen._core.table.symbolic.assembly import replaced
from casegen._core.table.symbolic.operations import RankedQuantile, RankedTurnover, RootBetween
from casegen._core.table.system import System
from casegen._core.table.table import Case, Table, shared_conditions
from casegen._output.content.plain import formula_text
from casegen._output.programs.domains import may_be_undefined

IsWhole = sympy.Function("IsWhole")


class Alternating:
    """The kind of a factor such as (-1)^k. Floats lose every digit of a long sum by inclusion and exclusion."""


# What a format may be unable to hold, and how to say so.
NEVER_HELD: dict[type, str] = {
    sympy.Integral: "an explicit integral",
    RankedQuantile: "a sorted list of all the places",
    RankedTurnover: "a sorted list of all the places",
}
ROOTS: dict[type, str] = {RootBetween: "the root of an equation"}
CANCELLING: dict[type, str] = {Alternating: "an alternating sum in many digits"}
SUMS: dict[type, str] = {sympy.Sum: "a sum over the places"}


@dataclass(frozen=True)
class Guard:
    """A `condition` on the inputs, and the same as `text`."""

    condition: sympy.Basic
    text: str


@dataclass(frozen=True)
class ShortForm:
    """One `formula` for the whole domain. Each of its `definitions` uses only earlier ones."""

    definitions: dict[str, sympy.Expr]
    formula: sympy.Expr
    meanings: dict[str, sympy.Basic]


@dataclass(frozen=True)
class Result:
    """The `guards` leave out that every parameter is non-negative. Where no case holds, the `last_need` is unmet.

    If it `may_be_undefined`, a negative number under a root or a logarithm is the model's own, and not rounding.
    """

    name: str
    node: Node
    table: Table
    guards: list[Guard]
    last_need: str
    may_be_undefined: bool
    short: ShortForm | None = None
    is_proved: bool = False  # of its table, which is otherwise only checked

    @property
    def parameters(self) -> list[str]:
        return self.table.parameters

    @property
    def definitions(self) -> dict[str, sympy.Expr]:
        """Those of the short form, if there is one."""
        return self.short.definitions if self.short else {}

    @property
    def order(self) -> tuple[str, ...]:
        """The names in the order in which terms and factors are written."""
        return (*self.parameters, *self.definitions)

    @property
    def cases(self) -> list[Case]:
        """On a shared wall a value beats none, so the undefined cases come last."""
        return sorted(self.table.cases, key=lambda case: self.formula(case) is None)

    @property
    def upper_bounds(self) -> dict[str, float]:
        """Of the parameters that a positive number bounds, as 1 bounds a share."""
        sides = [guard.condition.args for guard in self.guards if isinstance(guard.condition, sympy.Le | sympy.Lt)]
        return {low.name: float(high) for low, high in sides if low.is_Symbol and high.is_number and high > 0}

    def formula(self, case: Case) -> sympy.Expr | None:
        return case.formulas[self.name]

    def has(self, *kinds: type) -> bool:
        return not _kinds_in(map(self.formula, self.cases)).isdisjoint(kinds)

    def own_conditions(self, case: Case) -> list[sympy.Rel]:
        guarded = {guard.condition for guard in self.guards}
        return [condition for condition in case.conditions if condition not in guarded]


def held_quantities(system: System, quantities: Sequence[str], cannot: Mapping[type, str], medium: str) -> list[str]:
    """Those whose formulas have nothing that the `medium` `cannot` hold. The others are named in a warning."""
    reasons: dict[str, str] = {}
    wanted = list(dict.fromkeys(quantities or system.results()))
    for quantity in wanted:
        try:
            formulas = [case.formulas[quantity] for case in system.table(quantity).cases]
        except NoTable:
            reasons[quantity] = "it has no closed form"
            continue
        if obstacle := _obstacle(formulas, cannot):
            reasons[quantity] = f"it needs {obstacle}, which {medium} cannot hold"
    advice = "'casegen eval' gives its value"
    if len(reasons) == len(wanted):
        listed = "; ".join(f"{quantity}: {reason}" for quantity, reason in reasons.items())
        raise CasegenError(f"nothing is left to export ({listed}); {advice}", system.spec.origin)
    for quantity, reason in reasons.items():
        warn(f"{quantity} is left out: {reason}; {advice}", system.spec.origin)
    return [quantity for quantity in wanted if quantity not in reasons]


def result_of(system: System, quantity: str, with_short_form: bool) -> Result:
    spec, table = system.spec, system.table(quantity)
    node = resolve_result(spec, quantity)
    guards = stated_guards(spec, node, table.parameters)
    guards += [Guard(condition, formula_text(condition)) for condition in shared_conditions(table)]
    for bound in spec.whole_numbers(node):
        if bound.leaves("name") and not bound.random:
            guards.append(Guard(IsWhole(as_formula(bound)), f"{to_text(bound)} is a whole number"))
    first_of_each = {guard.condition: guard for guard in reversed(guards) if not _goes_unsaid(guard.condition)}
    guards = [guard for guard in guards if first_of_each.get(guard.condition) is guard]
    # Where an assumption is about a mean, only the cases tell whether it holds.
    unguarded = [_text_of(need) for need in spec.requirements(node) if _has_average(need.condition)]
    last_need = "; ".join(unguarded) or f"a case of {one_line(quantity)} holds"
    result = Result(quantity, node, table, guards, last_need, may_be_undefined(spec, node))
    if not with_short_form or unguarded or result.has(*ROOTS, *SUMS):
        return result
    if not _has_average(node) and len(table.cases) > 1:
        return replace(result, short=ShortForm({}, as_formula(node), {}))  # the model states it
    single = single_form(system, quantity)
    formula = single.cases[0].formulas[quantity]
    if formula is None:
        return result
    return replace(result, short=ShortForm(single.definitions, formula, single.meanings))


def stated_guards(spec: Spec, node: Node, parameters: Sequence[str]) -> list[Guard]:
    """The requirements of `node` that need no more than arithmetic on these `parameters`."""
    guards = []
    for need in spec.requirements(node):
        if not set(spec.parameters_in(need.condition)) <= set(parameters):
            continue
        if not (need.condition.random or _has_average(need.condition)):
            guards.append(Guard(as_formula(need.condition), _text_of(need)))
    return guards


def _text_of(need: Requirement) -> str:
    """An assumption as the user wrote it."""
    text = need.description.removeprefix("the model assumes ")
    return one_line(text) if text != need.description else to_text(need.condition)


def as_formula(node: Node) -> sympy.Basic:
    """A tree of the model that has no average in it."""
    return written(written_out(node, "move"))


def _has_average(node: Node) -> bool:
    return any(part.op in AVERAGES for part in node.walk())


def _goes_unsaid(condition: sympy.Basic) -> bool:
    """Whether it has no parameter, or holds just because no parameter is negative."""
    if not condition.free_symbols:
        return True
    return isinstance(condition, sympy.Le) and is_nonnegative(condition.rhs - condition.lhs)


def is_nonnegative(expression: sympy.Basic, signed: Iterable[str] = ()) -> bool:
    """Whether its form alone shows it, given that every name but the `signed` ones is non-negative.

    >>> l, w = sympy.symbols("l w")
    >>> is_nonnegative(l + (l - w)**2), is_nonnegative(l - w), is_nonnegative(l + w, signed=["w"])
    (True, False, False)
    """
    if expression.is_Symbol:
        return expression.name not in signed
    if expression.is_Atom:
        return bool(expression.is_nonnegative)
    if expression.is_Pow:
        return bool(expression.exp.is_Integer and expression.exp.is_even) or is_nonnegative(expression.base, signed)
    if isinstance(expression, sympy.Max):
        return any(is_nonnegative(arg, signed) for arg in expression.args)
    if isinstance(expression, sympy.Piecewise):
        return all(value is sympy.nan or is_nonnegative(value, signed) for value, _ in expression.args)
    if isinstance(expression, sympy.Sum):
        starts = [start for _, start, _ in expression.limits]
        return all(is_nonnegative(part, signed) for part in [expression.function, *starts])
    if isinstance(expression, sympy.Add | sympy.Mul | sympy.Min | sympy.floor | sympy.ceiling):
        return all(is_nonnegative(arg, signed) for arg in expression.args)
    return isinstance(expression, sympy.Abs | sympy.exp)


def parts_of(formulas: Iterable[sympy.Basic | None]) -> Iterator[sympy.Basic]:
    """Each distinct part once: cases have most of theirs in common."""
    pending = [formula for formula in formulas if formula is not None]
    seen = set(pending)
    while pending:
        part = pending.pop()
        yield part
        fresh = [arg for arg in dict.fromkeys(part.args) if arg not in seen]
        seen.update(fresh)
        pending += fresh


def _obstacle(formulas: Iterable[sympy.Basic | None], cannot: Mapping[type, str]) -> str | None:
    kinds = _kinds_in(formulas)
    return next((reason for kind, reason in cannot.items() if kind in kinds), None)


def _kinds_in(formulas: Iterable[sympy.Basic | None]) -> set[type]:
    parts = list(parts_of(formulas))
    kinds = set(map(type, parts))
    if sympy.Sum in kinds and any(part.is_Pow and part.base == -1 for part in parts):
        kinds.add(Alternating)
    return kinds


def parameters_of(spec: Spec, results: Sequence[Result]) -> list[str]:
    return [name for name in spec.parameters if any(name in result.parameters for result in results)]


def model_lines(spec: Spec, results: Sequence[Result]) -> list[str]:
    """The variables, functions and quantities that the results rest on, as the user wrote them."""
    parts = {part for result in results for part in result.node.walk()}
    lines = [f"{v.name} = {v.text}" for v in spec.variables_in(*(result.node for result in results))]
    lines += [f"{name}({', '.join(f.arguments)}) = {f.text}" for name, f in spec.functions.items()]
    lines += [f"{name} = {spec.texts[name]}" for name, node in spec.quantities.items() if node in parts]
    return [one_line(line) for line in lines]


def meaning(spec: Spec, result: Result) -> str:
    return one_line(spec.texts.get(result.name, result.name))


def one_line(text: str) -> str:
    r"""Users' text without the line breaks and control characters that could end a comment or spoil XML.

    >>> one_line("A rack\r\n\x00 of 3")
    'A rack of 3'
    """
    return " ".join("".join(character if character.isprintable() else " " for character in text).split())


def with_shared_steps(spec: Spec, results: Sequence[Result]) -> list[Result]:
    """The results with their definitions renamed, so that one name means one thing in all of them.

    Definitions with one formula get one name. One that is the short form of an earlier result gets that result's.
    """
    taken = {*spec.parameters, *(result.name for result in results)}
    named: dict[sympy.Expr, str] = {}
    found = []
    for result in results:
        if result.short is None:
            found.append(result)
            continue
        renamed: dict[sympy.Symbol, sympy.Symbol] = {}
        definitions, meanings = {}, {}
        for name, definition in result.short.definitions.items():
            formula = replaced(definition, renamed)
            if formula not in named:
                named[formula] = f"{name} in {result.name}" if name in taken else name
                taken.add(named[formula])
            renamed[sympy.Symbol(name)] = sympy.Symbol(named[formula])
            definitions[named[formula]] = formula
            if name in result.short.meanings:
                meanings[named[formula]] = result.short.meanings[name]
        short = ShortForm(definitions, replaced(result.short.formula, renamed), meanings)
        named.setdefault(short.formula, result.name)
        found.append(replace(result, short=short))
    return found
