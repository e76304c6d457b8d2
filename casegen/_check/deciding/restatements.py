"""A manuscript's own statement of a random time, such as T = max(x, y), against the model's."""

from casegen._base.errors import CasegenError, shortened
from casegen._check.claims.binders import closed
from casegen._check.claims.equation import branches, equation_of, readings
from casegen._check.claims.scope import Scope
from casegen._check.claims.verdict import CONFIRMED, UNDECIDED, Verdict
from casegen._check.deciding.pieces import pieces_of
from casegen._core.algebra.formula import UNDEFINED, fold
from casegen._core.algebra.ratio import ZERO
from casegen._core.syntax.printer import to_text
from casegen._core.syntax.tree import Node, apply, number, subtract


def check_restatement(scope: Scope) -> Verdict:
    """A difference is no error of the paper's: the model may be the one that is off."""
    equation, time = equation_of(scope), scope.resolved(scope.parsed(scope.claim.text("quantity")))
    for step in equation.steps:
        if step.tree is None:
            raise CasegenError(step.problem)
        for value, conditions in branches(step.tree):
            where = [closed(equation.scope, condition, True) for condition in (*conditions, *equation.conditions)]
            if not any(_is_same(scope, time, closed(equation.scope, tree, True), where) for tree, _ in readings(value)):
                return Verdict(UNDECIDED, f"it is not the model's definition, {shortened(to_text(time))}")
    return Verdict(CONFIRMED, "it is the model's own definition", kind="restated")


def _is_same(scope: Scope, time: Node, printed: Node, where: list[Node]) -> bool:
    """Two times are the same if the mean of their distance is zero."""
    if fold(time) == fold(printed):
        return True
    distance = apply("abs", subtract(time, printed))
    mean = apply("E", apply("if", apply("and", *where), distance, number(0)) if where else distance)
    return all(piece.values[0] in (ZERO, UNDEFINED) for piece in pieces_of(scope, scope.when, mean))
