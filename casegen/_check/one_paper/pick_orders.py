"""`dedicated`: that the order of the pick positions does not matter (Ramtin, 2015)."""

from casegen._check.claims.scope import Scope
from casegen._check.claims.verdict import REFUTED, UNDECIDED, Verdict
from casegen._check.deciding.designs import options
from casegen._optimize.racks.design import whole_count


def check_indifference(scope: Scope) -> Verdict:
    """That the choice which `dedicated` describes makes no difference to the cost. This is searched, never proved."""
    from casegen._assign.one_paper.pick_studies import ORDER_SETTINGS, pick_order_costs

    settings = options(scope, "dedicated", **ORDER_SETTINGS)
    settings["copies"] = [whole_count(count, "copies") for count in str(settings["copies"]).strip("[]").split(",")]
    costs = {choice: round(cost, 9) for choice, cost in pick_order_costs(scope.point()[0], **settings).items()}
    best, worst = min(costs, key=costs.__getitem__), max(costs, key=costs.__getitem__)
    if costs[best] == costs[worst]:
        return Verdict(
            UNDECIDED, f"only searched, not proved: {len(costs)} random assignments all cost {costs[best]:g}"
        )
    diagnosis = f"{best} cost {costs[best]:.6g}, but {worst} cost {costs[worst]:.6g}"
    return Verdict(REFUTED, "two assignments differ in cost", diagnosis=diagnosis, size=costs[worst] / costs[best] - 1)
