"""Explanations, appendices and figures."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from casegen._api.display import Displayed
from casegen._base.errors import CasegenError, located, require_choice
from casegen._base.writing import write_files
from casegen._core.model.resolve import resolve_text
from casegen._core.syntax.operations import CONDITIONS
from casegen._core.syntax.tree import Node
from casegen._core.table.system import System
from casegen._core.table.values import parameter_name, read_number, read_values
from casegen._output.documents.document import Document

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RANGES = {"region": 0, "distribution": 0, "cases": 2, "curve": 1}  # how many each kind of plot takes
_LARGEST_VALUE = 1e100  # figures are drawn in floats, in which a volume of three such sides must still fit
_USUAL_RANGE = 3  # times the largest value that is given
_NOTEBOOK_DPI = 90  # about a screen's, so that a figure shows at its own size


@dataclass(frozen=True, repr=False)
class Explanation(Displayed):
    """A derivation, step by step. `Model.explain` makes one.

    >>> import casegen
    >>> print(casegen.load("unit-load").explain("ESC", case="A").format().splitlines()[3])
    ESC = E(SC), where h <= l.
    """

    _document: Document

    def format(self, style: str = "text") -> str:
        """The derivation as "text", "markdown" or a "latex" document. Any other `style` raises CasegenError."""
        return self._document.format(style)


@dataclass(frozen=True)
class Plot:
    """A Matplotlib `figure` that shows itself in Jupyter. `Model.plot` makes one.

    >>> import casegen
    >>> plot = casegen.load("unit-load").plot("ESC", {"l": 1}, over={"h": (0, 2)})
    >>> plot.figure.axes[0].set_ylabel("single cycle").get_text()
    'single cycle'
    """

    figure: "Figure"

    def save(self, path: str | Path) -> list[Path]:
        """Write the file at `path`, and return a list of it. Raises CasegenError unless it is .pdf, .svg or .png."""
        from casegen._output.figures.style import rendered

        return write_files({Path(path): rendered(self.figure, Path(path).suffix)}, named_by_user=True)

    def _repr_png_(self) -> bytes:
        from casegen._output.figures.style import rendered

        return rendered(self.figure, ".png", dpi=_NOTEBOOK_DPI)


def write_appendix(system: System, out: str | Path, two_column: bool) -> list[Path]:
    from casegen._output.publications.appendix import appendix_files
    from casegen._output.verification import verify_system

    verification = verify_system(system)
    verification.require_passed()
    files = appendix_files(system, verification.proved, two_column)
    return write_files({Path(out, name): content for name, content in files.items()})


def plot_of(
    system: System, quantity: str, values: Mapping[Any, Any], over: Mapping[Any, Any] | Iterable[Any], kind: str | None
) -> Plot:
    from casegen._output.figures import charts, distributions, regions

    spec, node = system.spec, resolve_text(system.spec, quantity)
    # A region takes a threshold, whether or not the model has a parameter for it.
    known = [*spec.parameters, *([regions.threshold_of(spec, node)[1]] if node.random else [])]
    point = {name: value.number for name, value in read_values(values, known, spec.origin).items()}
    spans = over if isinstance(over, Mapping) else dict.fromkeys(over)
    ranges = {parameter_name(k, spec.parameters, spec.origin): _range(k, span, point) for k, span in spans.items()}
    if not kind and node.random:
        kind = "region"
    elif not kind:
        kind = "cases" if len(ranges) > 1 else "curve"
    require_choice(kind, _RANGES, "kind")
    with located(system.place(quantity)):
        if any(not value < _LARGEST_VALUE for value in point.values()) or ranges.keys() & point.keys():
            raise CasegenError("a value is past the limit of 1e100, or is given for a parameter that has a range")
        if node.random != (kind in ("region", "distribution")) or len(ranges) != _RANGES[kind]:
            raise CasegenError(
                "region and distribution take a random time such as T; curve takes a result and one range, "
                "as in --over b=0:3; and cases takes a result and two"
            )
        if node.random and node.op in CONDITIONS:
            raise CasegenError(f"{quantity} is a condition; name the travel time in it")
        if kind == "cases":
            return Plot(charts.case_map(system, quantity, ranges, point))
        if kind == "curve":
            return Plot(charts.curve(system, quantity, ranges, point))
        if kind == "region":
            return Plot(_region(system, quantity, node, point))
        system.require_allowed(node, point)
        return Plot(distributions.distribution(system, quantity, point))


def _region(system: System, quantity: str, time: Node, point: Mapping[str, Fraction]) -> "Figure":
    from casegen._output.content.blocks import named
    from casegen._output.figures import charts, level_sets, regions

    _, threshold = regions.threshold_of(system.spec, time)
    is_polyhedral = regions.is_polyhedral(system, time)
    if is_polyhedral and not point:
        return regions.shapes_figure(system.spec, time, regions.shapes_of(system, time))
    system.require_allowed(time, point)
    title = [named(quantity), [" ≤ ", named(threshold)] if threshold in point else "", charts.at_values(point)]
    if is_polyhedral and threshold in point:
        return regions.shapes_figure(system.spec, time, [regions.Shape(title, point, threshold)])
    if threshold not in point and len(system.spec.variables_in(time)) == 3:
        raise CasegenError(f"give the threshold too, as in {threshold}=5")
    return level_sets.level_set(system, time, point, float(point[threshold]) if threshold in point else None, title)


def _range(name: object, span: Any, point: Mapping[str, Fraction]) -> tuple[Fraction, Fraction]:
    """By default, up to a few times the largest value that is given."""
    if span is None:
        return Fraction(0), _USUAL_RANGE * max(point.values(), default=Fraction(0)) or Fraction(1)
    with located(f"the range of {name}"):
        ends = [read_number(end).number for end in (span.split(":") if isinstance(span, str) else span)]
        if len(ends) != 2 or not 0 <= ends[0] < ends[1] < _LARGEST_VALUE:
            raise CasegenError("expected first:last, from 0 up, as in 0:3")
    return ends[0], ends[1]
