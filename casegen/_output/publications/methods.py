"""The words of a derivation: how each operator is worked out, and what a storage policy ranks."""

from collections import Counter

import sympy

from casegen._core.model.spec import Spec
from casegen._core.syntax.tree import Node
from casegen._output.content.blocks import Line, Math, joined, named
from casegen._output.documents.times import as_displayed


def _math(latex: str) -> Math:
    text = latex.replace("{", "(").replace("}", ")").replace("_", "").replace("\\", "")
    return Math(latex, text)


_F, _EXPONENT = sympy.Symbol("F"), _math("e = 2s/(1 + s)")
# By the kind of average that reads a distribution. "within" is a mean up to, or beyond, a threshold.
BY_INTERVALS: dict[str, Line] = {
    "E": "The mean is the sum, over the intervals, of the integral of the time times its density.",
    "Var": "The variance is the mean of the square less the square of the mean.",
    "P": ["The probability comes from ", _F, " in the interval that holds the threshold."],
    "pdf": ["The density is ", sympy.Symbol("f"), " in the interval that holds the threshold."],
    "quantile": ["The quantile is the least time at which ", _F, " reaches the share, so it inverts one piece."],
    "turnover": [
        *("The nearest share ", _F, " of the places meets the share ", _math("F^e"), " of the demand, with "),
        *(_EXPONENT, " for the skew. So the mean is the least time plus the integral of ", _math("1 - F^e"), "."),
    ],
    "classes": [
        *("A zone from ", _math("b_1"), " to ", _math("b_2"), " has the mean "),
        *(_math("(M(b_2) - M(b_1))/(F(b_2) - F(b_1))"), ", and meets the share ", _math("F(b_2)^e - F(b_1)^e")),
        *(" of the demand, with ", _EXPONENT, " for the skew. The result is the weighted sum."),
    ],
    "within": [
        *("Up to a threshold ", _math("b"), " the mean is ", _math("M(b)/F(b)"), ". Beyond it, it is the whole mean "),
        *("less ", _math("M(b)"), ", over ", _math("1 - F(b)"), "."),
    ],
}
MOTION: Line = [
    *("A move takes longer the farther it goes, so it ends within the time ", _math(r"\tau"), " exactly if its "),
    *(
        "distance is at most the reach: ",
        Math(r"a\tau^2/4", "a*tau**2/4"),
        " up to ",
        Math(r"\tau = 2v/a", "tau = 2*v/a"),
    ),
    *(", and ", Math(r"v(\tau - v/a)", "v*(tau - v/a)"), " after. Its CDF is that of the distance, at the reach. "),
    *("The CDFs of independent moves multiply under a maximum. A side shorter than ", Math("v^2/a", "v**2/a")),
    " never sees top speed, which makes cases of its own.",
]
CLOSED_SUM = (
    "The sum is split at its kinks, and summed one index at a time by Faulhaber's formulas for sums of powers. "
    "No sum is left, and the formulas hold for whole sizes only."
)
OPEN_SUM = "The mean over the places is a sum that has no closed form here, so it stays in the result."
NUMERICAL = (
    "casegen eval gives its value at any design, with a bound on the error. It splits the rack at the kinks, and uses "
    "quadrature where one or two dimensions are left, and seeded quasi-random points above that."
)


def of_draws(spec: Spec, draw: Node) -> Line:
    """For largest, smallest and distinct."""
    count, value, *held = (as_displayed(spec, part) for part in draw.args)
    shown = as_displayed(spec, draw, keep_top=True)
    if draw.op == "distinct":
        missed = sympy.Pow(1 - sympy.Symbol("p"), count, evaluate=False)
        line = [shown, " counts the values that ", value, " takes. A value with the chance ", sympy.Symbol("p")]
        line += [" is missed by all the draws with the chance ", missed, ", so the mean count is the sum of "]
        return [*line, 1 - missed, " over the values. Higher moments follow by inclusion and exclusion."]
    if draw.op == "largest":
        reason, cdf = " is at most a time exactly if every draw is", sympy.Pow(_F, count, evaluate=False)
    else:
        reason, cdf = " exceeds a time exactly if every draw does", 1 - sympy.Pow(1 - _F, count, evaluate=False)
    line = [shown, reason, ". So if one draw of ", value, " has the CDF ", _F, ", it has the CDF ", cdf]
    line += [", and its mean is the least time plus the integral of ", 1 - cdf, "."]
    if all(variable.discrete for variable in spec.variables_in(draw.args[1])):
        line += [" On a discrete rack the CDF is a staircase, so that integral is a sum."]
    if held:
        line += [" The draws share ", joined(held), ", so this holds for each value of these, and is then averaged."]
    return line


def of_conditioning(spec: Spec, given: Node) -> Line:
    value, *held = (as_displayed(spec, part) for part in given.args)
    return [
        *(as_displayed(spec, given, keep_top=True), " is the mean of ", value, " over its other variables, with "),
        *(joined(held), " held fixed. That is worked out first, as if these were parameters, and is still random."),
    ]


def of_ranking(spec: Spec, policy: Node) -> Line:
    """What turnover, classes or demand puts in order."""
    time = policy.args[0]
    variables = spec.variables_in(time)
    line = ["What is ranked: ", as_displayed(spec, policy), " puts each ", _listed([v.name for v in variables])]
    line += [" in order of ", as_displayed(spec, time), ", and takes it as one place."]
    laws = Counter((v.kind, v.parts) for v in variables)
    if len(variables) > 2 and all(count % 2 == 0 for count in laws.values()):
        line += [
            " These variables come in like pairs, as those of two places do. If so, this ranks pairs of places, which "
            "no warehouse does. To rank single places, give each its own factor of demand, by its own one-way time."
        ]
    return line


def of_demand(demand: Node) -> Line:
    if not demand.args[2:]:
        return [
            *("Under full turnover, a place whose time has the CDF value ", _F, " is asked for "),
            *(_math("e F^{e - 1}"), " times as often as the average place, with ", _EXPONENT, " for the skew."),
        ]
    return [
        *("If ", _math("G_k"), " is the share of the places up to boundary ", _math("k"), ", each place of zone "),
        *(_math("k"), " is asked for ", _math("(G_k^e - G_{k-1}^e)/(G_k - G_{k-1})"), " times as often as the "),
        *("average place, with ", _EXPONENT, " for the skew. These weights are constants, so the mean is a weighted "),
        "sum of integrals over the zones.",
    ]


def _listed(names: list[str]) -> Line:
    return ["value of ", named(names[0])] if len(names) == 1 else ["combination of ", joined(map(named, names))]
