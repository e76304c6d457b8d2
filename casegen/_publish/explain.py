"""A derivation as a paper would give it, from the engine's own critical times and volumes."""

from collections.abc import Sequence
from itertools import product
from math import prod

import sympy

from casegen._algebra.formula import as_ratio, fold
from casegen._algebra.ratio import ONE, ZERO, Ratio
from casegen._base.errors import CasegenError, NoTable, suggestion
from casegen._emit.document import Document, Grid, Heading, Line, equation, joined
from casegen._model.resolve import resolve_result
from casegen._publish.times import Use, as_displayed, averages_in, time_name, use_of
from casegen._syntax.tree import AVERAGES, CONDITIONS, KINKS, Node, apply, number, subtract
from casegen._table.as_written import written
from casegen._table.from_sympy import formula_of, margin_of
from casegen._table.system import System
from casegen._table.table import Table, regions_of
from casegen._table.tabulate import Ordering
from casegen._table.to_sympy import Converter

_MOST_PIECES = 16
_METHODS = {
    "E": "The mean is the sum, over the intervals, of the integral of the time times its density.",
    "Var": "The variance is the mean of the square less the square of the mean.",
    "P": "The probability comes from F in the interval that holds the threshold.",
    "pdf": "The density is f in the interval that holds the threshold.",
    "quantile": "The quantile is the least time at which F reaches the share, so it inverts F in one interval.",
    "turnover": "The nearest share F of the places meets the share F^e of the demand, with e = 2s/(1 + s) for the "
    "skew s. So the mean is the least time plus the integral of 1 - F^e over the intervals.",
    "classes": "A zone from b1 to b2 has the mean (M(b2) - M(b1))/(F(b2) - F(b1)), and meets the share "
    "F(b2)^e - F(b1)^e of the demand, with e = 2s/(1 + s) for the skew s. The result is the weighted sum.",
    "given": "Up to a threshold b the mean is M(b)/F(b). Beyond it, it is the whole mean less M(b), over 1 - F(b).",
}


def explanation(system: System, quantity: str, label: str | None) -> Document:
    spec, node, table = system.spec, resolve_result(system.spec, quantity), system.table(quantity)
    cases = [case for case in table.cases if label in (None, case.label)]
    if not cases:
        known = (case.label for case in table.cases)
        raise CasegenError(f"{quantity} has no case '{label}'{suggestion(str(label), known)}", system.place(quantity))
    within = cases[0].conditions if label else []
    document = Document(f"{spec.title}: {quantity}" + f", case {label}" * bool(label))
    document.say(equation(quantity, as_displayed(spec, node)), *[", where ", joined(within)] * bool(within), ".")
    if variables := spec.variables_in(node):
        defined = (["", sympy.Symbol(v.name), " is ", written(spec.trees[v.name])] for v in variables)
        document.say("The variables are independent: ", joined(defined), ".")
    shown: set[tuple[Node, str]] = set()
    for average in averages_in(node):
        use = use_of(average)
        document.blocks.append(
            Heading(f"Step {1 + sum(isinstance(b, Heading) and not b.level for b in document.blocks)}")
        )
        document.say("Wanted: ", as_displayed(spec, average), ".")
        if use and use.time.random and (orderings := system.orderings_if_any(time_name(spec, use.time), use.time)):
            _by_intervals(
                document, system, use, [o for o in orderings if _overlap(within, o.conditions)], within, shown
            )
        else:
            _by_pieces(document, system, average, within)
        if average != node:
            document.blocks.append(_case_grid(system.table_for({"value": average}), within, "So:"))
    document.blocks += [Heading("Result"), _case_grid(Table(table.quantities, table.parameters, cases), [], "")]
    return document


def _overlap(*groups: Sequence[sympy.Rel]) -> bool:
    try:
        return regions_of([[condition for group in groups for condition in group]])[0] is not None
    except NoTable:
        return True


def _case_grid(table: Table, within: Sequence[sympy.Rel], caption: Line) -> Grid:
    rows = [
        [
            case.label,
            joined(case.conditions) or "always",
            *("undefined" if f is None else f for f in case.formulas.values()),
        ]
        for case in table.cases
        if not within or _overlap(within, case.conditions)
    ]
    return Grid(
        ["Case", "When", *table.quantities], rows, caption, [0.1, 0.25, 0.65] if len(table.quantities) == 1 else ()
    )


def _by_intervals(
    document: Document,
    system: System,
    use: Use,
    orderings: list[Ordering],
    within: Sequence[sympy.Rel],
    shown: set[tuple[Node, str]],
) -> None:
    spec, op = system.spec, use.average.op
    time = sympy.Symbol(time_name(spec, use.time))
    kind = "given" if op in ("E", "Var") and use.thresholds else op
    moment = {"E": "mean", "Var": "square", "given": "partial", "classes": "partial"}.get(kind, "")
    document.say(_METHODS[kind], " The square is averaged in the same way." * (op == "Var" and kind == "given"))
    if (use.time, moment) in shown:
        document.say("The intervals are those of an earlier step.")
        return
    shown.add((use.time, moment))
    tau = orderings[0].time
    document.say(
        equation(time, as_displayed(spec, use.time, keep_top=True)),
        ". The region ",
        sympy.Le(time, tau, evaluate=False),
        " changes its shape only at the critical times. Between two of them, its share F of the rack is a polynomial,",
        " and the density f is the derivative of F.",
        " M is the integral of the time times f, from the least time on." * (moment == "partial"),
    )
    rows = [[o.label, joined(o.conditions) or "always", joined(o.times, " ≤ ")] for o in orderings]
    document.blocks.append(Grid(["Ordering", "When", "Critical times"], rows, "", [0.14, 0.3, 0.56]))
    for ordering in orderings:
        document.blocks.append(Heading(f"Ordering {ordering.label}", 1))
        _intervals(document, system, use, ordering, moment)
        for threshold in (as_displayed(spec, node) for node in use.thresholds if within):
            for stretch in ordering.stretches:
                ends = [
                    sympy.Le(*pair, evaluate=False) for pair in ((stretch.start, threshold), (threshold, stretch.end))
                ]
                if isinstance(threshold, sympy.Symbol) and _overlap(within, ordering.conditions, ends):
                    document.say("In this case ", threshold, " lies from ", stretch.start, " to ", stretch.end, ".")


def _intervals(document: Document, system: System, use: Use, ordering: Ordering, moment: str) -> None:
    tau, key = Ratio.symbol(ordering.time.name), ordering.time.name
    ends = [as_ratio(formula_of(time)) for time in ordering.times]
    converter = Converter(
        list(system.spec.parameters), [*(tau - end for end in ends), *map(margin_of, ordering.conditions)]
    )
    show, volume = converter.expression, _box_volume(system, use.time)
    powers = {"mean": [1], "square": [1, 2], "partial": [1]}.get(moment, [])
    totals, level = dict.fromkeys(powers, ZERO), ZERO
    rows: list[list[Line]] = []
    for start, end, stretch in zip(ends, [*ends[1:], None], [*ordering.stretches, None], strict=True):
        cdf = ONE if stretch is None else as_ratio(formula_of(stretch.cdf))
        if mass := cdf.substitute({key: start}) - level:
            totals = {k: total + mass * start**k for k, total in totals.items()}
            shares = [show(totals[k] if moment == "partial" else mass * start**k) for k in powers]
            rows.append([["at ", show(start)], ["a point mass of ", show(mass)], "", *shares])
        if end is not None:
            areas = {k: (tau**k * cdf.derivative(key)).antiderivative(key) for k in powers}
            running = {k: area - area.substitute({key: start}) for k, area in areas.items()}
            parts = {k: area.substitute({key: end}) for k, area in running.items()}
            shares = [show(totals[k] + running[k] if moment == "partial" else parts[k]) for k in powers]
            rows.append(
                [[show(start), " to ", show(end)], show(cdf * (volume or ONE)), show(cdf.derivative(key)), *shares]
            )
            totals, level = {k: totals[k] + parts[k] for k in powers}, cdf.substitute({key: end})
    names = ["M"] if moment == "partial" else [["Integral of ", ordering.time**k, " f"] for k in powers]
    header = [ordering.time, ["Volume, ", show(volume), " F"] if volume else "F", "Density f", *names]
    document.blocks.append(Grid(header, rows, "", [0.16, *[0.84 / (len(header) - 1)] * (len(header) - 1)]))
    for k, total in totals.items():
        document.say("The integrals add up to the mean", " of the square" * (k == 2), ", ", show(total), ".")


def _box_volume(system: System, time: Node) -> Ratio | None:
    """None unless the time's variables fill a box evenly."""
    variables = system.spec.variables_in(time)
    widths = [fold(subtract(v.upper, v.lower)) for v in variables]
    if any(v.kind != "uniform" for v in variables) or not all(isinstance(width, Ratio) for width in widths):
        return None
    return prod(map(as_ratio, widths), start=ONE)


def _by_pieces(document: Document, system: System, average: Node, within: Sequence[sympy.Rel]) -> None:
    """Where there are no critical times to go by, the rack is split at the kinks."""
    inner = average.args[0]
    if average.op not in ("E", "P", "Var"):
        document.say(
            _METHODS[average.op], " F is not a polynomial here, so the result names the sum or root to work out."
        )
        return
    if average.op == "Var":
        document.say(_METHODS["Var"], " The steps are shown for the mean.")
    if len(average.args) > 1:
        document.say("The mean under a condition is the mean where it holds, divided by its probability.")
        inner = apply("if", average.args[1], inner, number(0))
    pieces = [(tests, value) for tests, value in _pieces(inner) if value != number(0)]
    if not 1 < len(pieces) <= _MOST_PIECES:
        document.say("It is integrated, or summed, one variable at a time.")
        return
    document.say(
        "Split at its kinks, it is a polynomial on each part. Each part is integrated or summed; these add up."
    )
    labels = [f"I{k}" for k in range(1, len(pieces) + 1)]
    rows = [
        [sympy.Symbol(label), joined(map(written, tests)), written(value)]
        for label, (tests, value) in zip(labels, pieces, strict=True)
    ]
    document.blocks.append(Grid(["Part", "Where", "Value"], rows))
    for label, (tests, value) in zip(labels, pieces, strict=True):
        try:
            part = system.table_for({label: apply("E", apply("if", apply("and", *tests), value, number(0)))})
        except NoTable:
            document.say(f"{label} has no table of its own.")
        else:
            document.blocks.append(_case_grid(part, within, ""))


def _pieces(node: Node) -> list[tuple[list[Node], Node]]:
    """The conditions for each choice at the kinks, and what the node is then. A tie goes to the first choice."""
    if not node.random or node.op in AVERAGES or not any(part.op in KINKS for part in node.walk()):
        return [([], node)]
    if node.op in CONDITIONS:
        return [([node], number(1)), ([apply("not", node)], number(0))]
    if node.op == "if":
        sides = ((node.args[0], node.args[1]), (apply("not", node.args[0]), node.args[2]))
        return [([test, *tests], value) for test, branch in sides for tests, value in _pieces(branch)]
    found = []
    for choice in product(*(_pieces(arg)[: _MOST_PIECES + 1] for arg in node.args)):
        tests, values = [test for own, _ in choice for test in own], [value for _, value in choice]
        values = [values[0], apply("neg", values[0])] if node.op == "abs" else values
        if node.op not in KINKS:
            found.append((tests, node.with_args(tuple(values))))
        for k, best in enumerate(values if node.op in KINKS else ()):
            pairs = (
                (j, (best, other) if node.op == "min" else (other, best)) for j, other in enumerate(values) if j != k
            )
            found.append(([*tests, *(apply("lt" if j < k else "le", *pair) for j, pair in pairs)], best))
        if len(found) > _MOST_PIECES:
            break
    return found
