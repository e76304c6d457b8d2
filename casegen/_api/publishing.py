"""Explanations, appendices and figures."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from casegen._api.display import Displayed
from casegen._base.errors import CasegenError, located, require_choice
from casegen._base.writing import write_files
from casegen._emit.document import Document
from casegen._model.resolve import resolve_text
from casegen._table.system import System
from casegen._table.values import parameter_name, point_text, read_number, read_values

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KINDS = ("region", "distribution", "cases", "curve")


@dataclass(frozen=True, repr=False)
class Explanation(Displayed):
    """A derivation, step by step."""

    _document: Document

    def format(self, style: str = "text") -> str:
        """As "text", "markdown" or a "latex" document."""
        return self._document.format(style)


@dataclass(frozen=True)
class Plot:
    """A Matplotlib `figure` that shows itself in Jupyter."""

    figure: "Figure"

    def save(self, path: str | Path) -> list[Path]:
        """As PDF, SVG or PNG, by the file's ending."""
        from casegen._publish.figures import rendered

        return write_files({Path(path): rendered(self.figure, Path(path).suffix)}, named_by_user=True)

    def _repr_png_(self) -> bytes:
        from casegen._publish.figures import rendered

        return rendered(self.figure, ".png", dpi=90)


def write_appendix(system: System, out: str | Path, two_column: bool) -> list[Path]:
    from casegen._publish.appendix import appendix_files
    from casegen._verify.verification import verify_system

    verify_system(system).require_passed()
    return write_files({Path(out, name): content for name, content in appendix_files(system, two_column).items()})


def plot_of(
    system: System, quantity: str, values: Mapping[Any, Any], over: Mapping[Any, Any] | Iterable[Any], kind: str | None
) -> Plot:
    from casegen._publish import charts, regions

    spec, node = system.spec, resolve_text(system.spec, quantity)
    point = {name: value.number for name, value in read_values(values, spec.parameters, spec.origin).items()}
    spans = over if isinstance(over, Mapping) else dict.fromkeys(over)
    ranges = {parameter_name(k, spec.parameters, spec.origin): _range(k, span, point) for k, span in spans.items()}
    kind = kind or ("region" if node.random else "cases" if len(ranges) > 1 else "curve")
    require_choice(kind, _KINDS, "kind")
    with located(system.place(quantity)):
        if any(not value < 1e100 for value in point.values()) or ranges.keys() & point.keys():
            raise CasegenError("a value is past the limit of 1e100, or is given for a parameter that has a range")
        if node.random != (kind in ("region", "distribution")) or len(ranges) != {"cases": 2, "curve": 1}.get(kind, 0):
            raise CasegenError(
                "region and distribution take a random time such as T; curve takes a result and one range, "
                "as in --over b=0:3; and cases takes a result and two"
            )
        if kind in ("cases", "curve"):
            return Plot((charts.case_map if kind == "cases" else charts.curve)(system, quantity, ranges, point))
        system.orderings(quantity)  # this refuses a time that is not piecewise linear
        if kind == "region" and not point:
            return Plot(regions.shapes_figure(spec, node, regions.shapes_of(system, node)))
        system.require_allowed(node, point)
        if kind == "distribution":
            return Plot(charts.distribution(system, quantity, point))
        _, threshold = regions.threshold_of(spec, node)
        if threshold not in point:
            raise CasegenError(f"give the threshold {threshold} too, as a parameter of the model; or give no values")
        shape = regions.Shape(f"{quantity} ≤ {threshold}, at {point_text(point)}", point, threshold)
        return Plot(regions.shapes_figure(spec, node, [shape]))


def _range(name: object, span: Any, point: Mapping[str, Fraction]) -> tuple[Fraction, Fraction]:
    """By default, up to a few times the largest value that is given."""
    if span is None:
        return Fraction(0), 3 * max(point.values(), default=Fraction(0)) or Fraction(1)
    with located(f"the range of {name}"):
        ends = [read_number(end).number for end in (span.split(":") if isinstance(span, str) else span)]
        if len(ends) != 2 or not 0 <= ends[0] < ends[1] < 1e100:
            raise CasegenError("expected first:last, from 0 up, as in 0:3")
    return ends[0], ends[1]
