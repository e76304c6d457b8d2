"""Hands tables to the kernel, as they are printed."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import sympy

from casegen._base import limits, work
from casegen._base.errors import NoTable, VerificationError
from casegen._core.kernel.proof import Counterexample, PrintedCase, Proof, Prover
from casegen._core.model.resolve import resolve_result
from casegen._core.syntax.tree import Node, name
from casegen._core.table.symbolic.from_sympy import tree_of
from casegen._core.table.system import System
from casegen._core.table.table import Table
from casegen._core.table.values import exact_point_text

Outcome = Proof | Counterexample | str  # the text says why there is neither

TOO_MUCH_WORK = "it takes more work than is allowed"
_SHARE = 0.1  # of the work that the limit on seconds stands for, for one table
_QUICK_STEPS = 1.2 * work.STEPS_PER_SECOND  # for all the tables that a user waits to see
_provers: WeakKeyDictionary[System, Prover] = WeakKeyDictionary()  # a model's results have means in common


def printed_cases(table: Table, quantity: str) -> list[PrintedCase]:
    """With the table's definitions written out."""
    meanings: dict[Node, Node] = {}

    def tree(expression: sympy.Basic) -> Node:
        return tree_of(expression).replaced(meanings.get) if meanings else tree_of(expression)

    for defined, expression in table.definitions.items():
        meanings[name(defined)] = tree(expression)
    cases = ((case, case.formulas[quantity]) for case in table.cases)
    return [PrintedCase(c.label, tuple(map(tree, c.conditions)), None if f is None else tree(f)) for c, f in cases]


def outcome_of(system: System, result: Node, cases: Sequence[PrintedCase], region: Sequence[Node] = ()) -> Outcome:
    steps = _SHARE * limits.work_limits().seconds * work.STEPS_PER_SECOND
    with limits.timed(), work.at_most(steps):
        return _attempt(system, result, cases, steps, region)


def _attempt(
    system: System, result: Node, cases: Sequence[PrintedCase], steps: float, region: Sequence[Node] = ()
) -> Outcome:
    if system not in _provers:
        _provers[system] = Prover(system.spec)
    try:
        return _provers[system].prove(result, cases, steps, region)
    except work.TooMuchWork:
        return TOO_MUCH_WORK
    except NoTable as refusal:
        return refusal.cause


def end_proofs(system: System) -> None:
    """Give back the memory that its proofs have shared."""
    if prover := _provers.pop(system, None):
        prover.close()


def quickly_proved(system: System, groups: Sequence[Sequence[str]]) -> dict[str, str]:
    """For the joint table of cases of each group, in about a second for all. Small tables go first.

    Gives "" for each quantity that is proved, and else the reason.
    """
    reasons = {quantity: TOO_MUCH_WORK for group in groups for quantity in group}
    tables = sorted((system.table(*group) for group in groups), key=lambda table: len(table.cases))
    with work.at_most(_QUICK_STEPS):
        for table in tables:
            joint = system.assuming_all_of(table.quantities)
            for quantity in table.quantities:
                result = resolve_result(system.spec, quantity)
                outcome = _attempt(joint, result, printed_cases(table, quantity), _QUICK_STEPS)
                if isinstance(outcome, Counterexample) and outcome.is_certain:
                    raise VerificationError(f"{quantity} is not shown, as its proof failed: {refutation(outcome)}")
                if outcome == TOO_MUCH_WORK:
                    return reasons
                reasons[quantity] = why_not_proved(outcome)
    return reasons


def why_not_proved(outcome: Outcome) -> str:
    """Empty if it is."""
    if not isinstance(outcome, Counterexample):
        return "" if isinstance(outcome, Proof) else outcome
    if outcome.label is None:
        return "the cases were not shown to cover the assumptions"
    return f"the formula of case {outcome.label} was not shown to be the model's"


def refutation(found: Counterexample) -> str:
    where = f" at {exact_point_text(found.point)}" if found.point else ""
    return f"case {found.label}{where}: in exact arithmetic, the formula is not the model's value"
