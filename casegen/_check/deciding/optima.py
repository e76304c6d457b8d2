"""Claims about an optimum that are no plain number: a constant in radicals, or a condition."""

from dataclasses import replace
from fractions import Fraction

import sympy

from casegen._base.errors import Undecided
from casegen._check.claims.digits import relative_error
from casegen._check.claims.scope import Scope
from casegen._check.claims.verdict import CONFIRMED, REFUTED, Evidence, Verdict
from casegen._check.deciding.designs import SEARCH_ERROR, Circumstances, Designer
from casegen._check.deciding.numbers import formula_at_design, formula_value, value_of, witness_of
from casegen._check.deciding.second_route import require_second_route
from casegen._core.algebra.formula import fold
from casegen._core.syntax.operations import COMPARISONS
from casegen._core.syntax.tree import Node
from casegen._core.table.symbolic.to_sympy import Converter
from casegen._core.table.values import decimal_text
from casegen._core.verify.second_algorithm.reference import Reference
from casegen._optimize.by_cases.exact import VALUE
from casegen._optimize.by_cases.radicals import as_sympy

_EXACT_ERROR = Fraction(1, 10**50)  # relative: a formula this near a proved optimum goes on to the exact comparison
_SHOWN_DIGITS = 10  # more than the 7 to which a numerical optimum is compared


def check_at_optimum(scope: Scope, designer: Designer) -> Verdict:
    design, condition = designer.circumstances(scope), scope.condition([scope.claim.text("holds")])
    scope.system.require_allowed(condition, design.point)
    if Reference(scope.spec, design.point).fraction(condition):
        return Verdict(CONFIRMED, f"it holds {design.how}")
    if any(_is_near_tie(scope, design, part) for part in condition.walk() if part.op in COMPARISONS):
        raise Undecided("it fails at the optimum found, but by less than the error of the search")
    evidence = Evidence(condition, design.point, None, Fraction(0), moves_optimum=True)
    return Verdict(REFUTED, f"it fails {design.how}", witness=witness_of(scope, condition, design), _evidence=evidence)


def _is_near_tie(scope: Scope, design: Circumstances, comparison: Node) -> bool:
    low, high = (Reference(scope.spec, design.point).fraction(side) or Fraction(0) for side in comparison.args)
    return 0 < abs(high - low) <= design.spread * (abs(low) + abs(high))


def check_constant(scope: Scope, designer: Designer) -> Verdict:
    """A formula for the optimum, which must be the very same algebraic number."""
    design = designer.circumstances(scope)
    node, value = value_of(scope, design)
    printed = formula_value(scope, design.point)
    name = VALUE if node == scope.result(scope.claim.text("minimize")) else node.value
    exact = design.algebraic.get(name)
    if exact:
        best, allowed = exact.approximation, _EXACT_ERROR
    else:
        best, allowed = value.number, 2 * design.spread + SEARCH_ERROR
    if printed is None or abs(printed.number - best) > allowed * abs(best):
        require_second_route(scope.spec, node, design.point, value)
        correction = as_sympy(exact) if exact else sympy.Float(float(value.number), _SHOWN_DIGITS)
        verdict = Verdict(
            REFUTED,
            f"wrong {design.how}",
            witness=witness_of(scope, node, design),
            derived=decimal_text(value.number, _SHOWN_DIGITS),
            correction=str(correction),
            _correction=correction,
            _evidence=Evidence(
                node, design.point, printed.number if printed else None, best, moves_optimum=name != VALUE
            ),
        )
        if printed is None:
            return replace(verdict, printed="undefined", diagnosis="the printed formula has no real value", size=1.0)
        shown, size = decimal_text(printed.number, _SHOWN_DIGITS), relative_error(printed.number, best)
        return replace(verdict, printed=shown, diagnosis="it is another number", size=size)
    constant = formula_at_design(scope)
    if exact is None or constant.leaves("name"):
        raise Undecided("it agrees to 7 digits, but there is no exact optimum or no constant to compare exactly")
    try:
        polynomial = sympy.minimal_polynomial(Converter([]).expression(fold(constant)), polys=True)
    except (sympy.polys.polyerrors.BasePolynomialError, NotImplementedError):
        raise Undecided("it agrees to 50 digits, but is not shown to be the same number") from None
    if polynomial.monic().all_coeffs() != sympy.Poly(exact.coefficients[::-1], polynomial.gen).monic().all_coeffs():
        raise Undecided("it agrees to 50 digits, but is not shown to be the same number")
    return Verdict(CONFIRMED, f"the same algebraic number {design.how}")
