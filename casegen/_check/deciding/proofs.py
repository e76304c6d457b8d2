"""A confirmed formula goes to the kernel, which compares it with the model itself and not with the engine's table."""

from collections.abc import Mapping
from dataclasses import replace
from weakref import WeakKeyDictionary

from casegen._check.claims.scope import Scope
from casegen._check.deciding.comparison import Comparison
from casegen._core.kernel.proof import Counterexample, PrintedCase
from casegen._core.syntax.tree import Node, apply, name
from casegen._core.table.symbolic.from_sympy import tree_of
from casegen._core.table.symbolic.to_sympy import Converter
from casegen._core.table.system import System
from casegen._core.table.values import parameter_name
from casegen._core.verify.proving import Outcome, outcome_of

_variants: WeakKeyDictionary[System, dict[object, System]] = WeakKeyDictionary()  # many claims fix the same values


def kernel_outcome(comparison: Comparison) -> Outcome:
    """Case by case, in the stated region; or if there is none, in the cases where the formula was found right."""
    scope = comparison.scope
    converter = Converter(list(scope.parameters))
    fixed = {name(key): tree_of(converter.spelled_out(value)) for key, value in scope.substitutions.items()}
    result, formula, when = (node.replaced(fixed.get) for node in (scope.quantity, comparison.printed, comparison.when))
    for parameter in scope.claim.texts("differentiate"):
        result = apply("derivative", result, name(parameter_name(parameter, scope.parameters, "differentiate")))
    cases = []
    for number, piece in enumerate(comparison.right):
        conditions = (tree_of(converter.condition(wall)) for wall in piece.region.inequalities())
        cases.append(PrintedCase(str(number), tuple(conditions), formula))
    region = apply("or", *(apply("and", *case.conditions) for case in cases)) if comparison.is_open else when
    system = _with_values(scope, fixed)
    outcome = outcome_of(system, result, cases, [region])
    if isinstance(outcome, Counterexample) and outcome.label is None:  # the cases leave out sizes that are not whole
        return outcome_of(system, result, [PrintedCase("all", (), formula)], [region])
    return outcome


def _with_values(scope: Scope, fixed: Mapping[Node, Node]) -> System:
    """The model with some parameters replaced, and with those that the claim adds."""
    spec = scope.spec
    if not fixed and scope.parameters == spec.parameters:
        return scope.system

    def changed(node: Node) -> Node:
        return node.replaced(fixed.get)

    variants, key = _variants.setdefault(scope.system, {}), (*fixed.items(), *scope.parameters)
    if key not in variants:
        variables = {label: variable.with_parts(changed) for label, variable in spec.variables.items()}
        assumptions = [replace(need, condition=changed(need.condition)) for need in spec.assumptions]
        variants[key] = System(replace(spec, parameters=scope.parameters, variables=variables, assumptions=assumptions))
    return variants[key]
