"""A distribution between its critical times: each shape of the region once, and then the integrals."""

from collections.abc import Sequence
from math import prod

import sympy

from casegen._core.algebra.formula import as_ratio, fold
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.algebra.roots import with_roots_reduced
from casegen._core.model.spec import Spec
from casegen._core.syntax.tree import Node, subtract
from casegen._core.table.symbolic.from_sympy import formula_of, margin_of
from casegen._core.table.symbolic.to_sympy import Converter
from casegen._core.table.tabulate import Ordering
from casegen._output.content.blocks import Grid, Heading, Line, conditions_line
from casegen._output.content.chains import increasing
from casegen._output.documents.document import Document

_POWERS = {"mean": [1], "square": [1, 2], "partial": [1]}  # of the time, in the integrals of each kind of moment


class Shapes:
    """The distinct polynomials that the CDF of a time is in some `orderings`, named S1, S2, ...."""

    def __init__(self, spec: Spec, time: Node, orderings: Sequence[Ordering]) -> None:
        self._spec = spec
        self._volume = _box_volume(spec, time)
        self._orderings = orderings
        self._tau = orderings[0].time
        self._names: dict[Ratio, str] = {}
        self._rows: list[list[Line]] = []
        for ordering in orderings:
            show = self._converter(ordering).expression
            for cdf in (as_ratio(formula_of(stretch.cdf)) for stretch in ordering.stretches):
                if cdf not in self._names:
                    self._names[cdf] = f"S{len(self._names) + 1}"
                    density = cdf.derivative(self._tau.name)
                    self._rows.append([self._names[cdf], show(cdf * (self._volume or ONE)), show(density)])

    def _converter(self, ordering: Ordering) -> Converter:
        tau = Ratio.symbol(self._tau.name)
        walls = [*(tau - end for end in _ends(ordering)), *map(margin_of, ordering.conditions)]
        return Converter(list(self._spec.parameters), walls)

    def describe(self, document: Document) -> None:
        """The orderings with the shape in each interval, and the volume and density of each shape."""
        rows = [
            [
                o.label,
                conditions_line(o.conditions, document.notation),
                increasing(o.times),
                " ".join(self._names[as_ratio(formula_of(stretch.cdf))] for stretch in o.stretches),
            ]
            for o in self._orderings
        ]
        document.blocks.append(Grid(["", "When", "Critical times", "Shapes"], rows, "", [0.08, 0.27, 0.45, 0.2]))
        cdf, density = sympy.symbols("F f")
        measure: Line = cdf
        if self._volume:
            volume = self._converter(self._orderings[0]).expression(self._volume)
            measure = ["Volume, ", volume, " ", cdf]
        document.blocks.append(Grid(["Shape", measure, ["Density ", density]], self._rows, "", [0.1, 0.5, 0.4]))

    def integrate(self, document: Document, ordering: Ordering, moment: str) -> None:
        """The "mean", the mean and its "square", or the "partial" mean M up to each time, interval by interval.

        E[T^k] is the sum of the integrals of t^k F'(t) over the intervals, plus t^k times each jump of the CDF F.
        """
        tau, key = Ratio.symbol(self._tau.name), self._tau.name
        ends, show, powers = _ends(ordering), self._converter(ordering).expression, _POWERS[moment]
        totals = dict.fromkeys(powers, ZERO)
        cdf_before = ZERO  # its value at the end of the last interval
        rows: list[list[Line]] = []
        for start, end, stretch in zip(ends, [*ends[1:], None], [*ordering.stretches, None], strict=True):
            cdf = ONE if stretch is None else as_ratio(formula_of(stretch.cdf))
            if mass := with_roots_reduced(cdf.substitute({key: start}) - cdf_before):
                totals = {k: total + mass * start**k for k, total in totals.items()}
                cells = [show(totals[k] if moment == "partial" else mass * start**k) for k in powers]
                rows.append([["a point mass of ", show(mass), " at ", show(start)], "", *cells])
            if end is not None:
                primitives = {k: (tau**k * cdf.derivative(key)).antiderivative(key) for k in powers}
                cells = []
                for k, primitive in primitives.items():
                    from_start = with_roots_reduced(primitive - primitive.substitute({key: start}))
                    integral = with_roots_reduced(from_start.substitute({key: end}))
                    cells.append(show(totals[k] + from_start if moment == "partial" else integral))
                    totals[k] = totals[k] + integral
                rows.append([[show(start), " to ", show(end)], self._names[cdf], *cells])
                cdf_before = cdf.substitute({key: end})
        integrals = [["Integral of ", self._tau**k, " ", sympy.Symbol("f")] for k in powers]
        header = [self._tau, "Shape", *([sympy.Symbol("M")] if moment == "partial" else integrals)]
        if len(self._orderings) > 1:
            document.blocks.append(Heading(f"Ordering {ordering.label}", 1))
        document.blocks.append(Grid(header, rows, "", [0.24, 0.1, *[0.66 / len(powers)] * len(powers)]))
        for k, total in totals.items():
            document.say("The integrals add up to the mean", " of the square, " if k == 2 else ", ", show(total), ".")


def _ends(ordering: Ordering) -> list[Ratio]:
    return [as_ratio(formula_of(time)) for time in ordering.times]


def _box_volume(spec: Spec, time: Node) -> Ratio | None:
    """None unless the time's variables fill a box evenly."""
    variables = spec.variables_in(time)
    if any(variable.kind != "uniform" or variable.earlier for variable in variables):
        return None
    widths = [fold(subtract(*reversed(variable.bounds))) for variable in variables]
    return prod(map(as_ratio, widths), start=ONE) if all(isinstance(width, Ratio) for width in widths) else None
