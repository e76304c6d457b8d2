"""`picks`, `dedicated` and `average`: the studies of pick positions in Ramtin (2015)."""

from fractions import Fraction

from casegen._base.errors import CasegenError
from casegen._check.claims.scope import Scope
from casegen._check.claims.verdict import REFUTED, UNDECIDED, Verdict
from casegen._check.deciding.designs import Circumstances, Designer, options
from casegen._check.deciding.numbers import check_number
from casegen._core.algebra.values.evaluator import Point
from casegen._core.syntax.tree import number
from casegen._core.table.values import parameter_name, read_number
from casegen._optimize.racks.design import whole_count

_DECIMALS = 9  # costs are sums of floats, whose later digits depend on the order


def check_indifference(scope: Scope) -> Verdict:
    """That the choice which `dedicated` describes makes no difference to the cost. This is searched, never proved."""
    from casegen._assign.one_paper.pick_studies import ORDER_SETTINGS, pick_order_costs

    settings = options(scope, "dedicated", **ORDER_SETTINGS)
    settings["copies"] = [whole_count(count, "copies") for count in str(settings["copies"]).strip("[]").split(",")]
    costs = {choice: round(cost, _DECIMALS) for choice, cost in pick_order_costs(scope.point()[0], **settings).items()}
    best, worst = min(costs, key=costs.__getitem__), max(costs, key=costs.__getitem__)
    if costs[best] == costs[worst]:
        return Verdict(
            UNDECIDED, f"only searched, not proved: {len(costs)} random assignments all cost {costs[best]:g}"
        )
    diagnosis = f"{best} cost {costs[best]:.6g}, but {worst} cost {costs[worst]:.6g}"
    return Verdict(REFUTED, "two assignments differ in cost", diagnosis=diagnosis, size=costs[worst] / costs[best] - 1)


def best_assignment(scope: Scope, point: Point) -> Circumstances:
    """The design of a claim with the key `picks`: what the assignment gives has names in the quantity."""
    from casegen._assign.one_paper.pick_studies import PICK_SETTINGS, pick_results

    found = pick_results(point, **options(scope, "picks", **PICK_SETTINGS))
    names = {name: number(Fraction(value)) for name, value in found.items()}
    return Circumstances(point, False, "for the assignment", names)


def check_average(scope: Scope, designer: Designer) -> Verdict:
    """With `average`, a number is the mean over several values of one parameter."""
    if not (listed := scope.claim.table("average")):
        return check_number(scope, designer)
    (name, values), *others = listed.items()
    if others or not isinstance(values, list) or not values:
        raise CasegenError("'average' has one parameter and a list of its values, as in { b = [1, 0.5] }")
    parameter = parameter_name(name, scope.parameters, "average")
    return check_number(scope, designer, [{parameter: read_number(value).number} for value in values])
