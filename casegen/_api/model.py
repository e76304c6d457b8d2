"""The Model class."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from casegen._base.errors import CasegenError
from casegen._base.writing import write_files
from casegen._model.loading import build_spec, load_spec
from casegen._model.spec import Spec
from casegen._table.system import System

# Each method imports its own stage: SymPy, SciPy and Matplotlib take seconds to load, and few calls need them all.
if TYPE_CHECKING:
    from casegen._api.optima import Optimum
    from casegen._api.publishing import Explanation, Plot
    from casegen._api.sweeps import Sweep
    from casegen._api.tables import CaseTable, CriticalTimes
    from casegen._simulate.outcome import Simulation
    from casegen._verify.verification import Verification

Values = Mapping[Any, Any]


def load(model: str | Path) -> Model:
    """A built-in model by its name, or a model file by its path."""
    return Model._of(load_spec(model))


class Model:
    """A storage system. Wherever a method takes a quantity, an expression such as "Var(T)" does as well."""

    def __init__(
        self,
        *,
        parameters: Iterable[Any],
        variables: Values,
        quantities: Values,
        assume: Iterable[Any] = (),
        title: str = "",
        source: str = "",
        name: str = "model",
    ) -> None:
        """The tables of a model file. A name may be a SymPy symbol, and an expression may be a SymPy one.

        `parameters` is a list of names, or maps them to descriptions. A variable given as (a, b) is uniform.
        """
        from casegen._api.from_python import model_data

        data, self._symbols = model_data(parameters, variables, quantities, assume, name)
        self._system = System(build_spec({"title": title, "source": source, **data}, name, name))

    @classmethod
    def _of(cls, spec: Spec) -> Model:
        model = cls.__new__(cls)
        model._system, model._symbols = System(spec), {}
        return model

    def __repr__(self) -> str:
        return f"<casegen.Model {self.name}: {', '.join(self.results)}>"

    @property
    def name(self) -> str:
        return self._system.spec.name

    @property
    def title(self) -> str:
        return self._system.spec.title

    @property
    def parameters(self) -> dict[str, str]:
        """Each parameter's description."""
        return dict(self._system.spec.parameters)

    @property
    def results(self) -> list[str]:
        """The quantities that are not random."""
        return self._system.spec.results

    def derive(self, *quantities: str) -> CaseTable:
        """The case table of one quantity, or the joint table of several. With none, that of all the results."""
        from casegen._api.from_python import with_symbols
        from casegen._api.tables import CaseTable

        table = self._system.table(*map(str, quantities or self._system.results()))
        return CaseTable(
            list(table.quantities),
            list(table.parameters),
            with_symbols(table.cases, self._symbols),
            self.title,
        )

    def derive_each(self) -> list[CaseTable]:
        """A case table for each result."""
        return [self.derive(result) for result in self._system.results()]

    def critical_times(self, time: str) -> CriticalTimes:
        """The values at which the region `time` <= t changes shape, in each of their orderings."""
        from casegen._api.tables import CriticalTimes

        return CriticalTimes(time, self._system.orderings(time), self.title)

    def evaluate(self, quantity: str, /, **values: Any) -> float:
        """The value at one design, as in evaluate("ET", l=3, w=2.5, h="1/3")."""
        return float(self._system.evaluate(quantity, values).number)

    def evaluate_exact(self, quantity: str, /, **values: Any) -> Fraction:
        """The value as a fraction. A float counts as the decimal that it prints as."""
        value = self._system.evaluate(quantity, values)
        if not value.exact:
            cause = "this value comes from a root, a power or an integral, so there is no exact fraction to give"
            raise CasegenError(cause, self._system.place(quantity))
        return value.number

    def evaluate_table(
        self,
        quantity: str,
        file: str | Path,
        out: str | Path | IO[str],
        values: Values | None = None,
        *,
        sheet: str | int | None = None,
        encoding: str | None = None,
    ) -> list[Path]:
        """Add the quantity to each row of a CSV or xlsx file, and write that to a .csv or .xlsx path or a stream."""
        from casegen._api.sweeps import evaluate_file
        from casegen._sheets.rows import TableFile

        return evaluate_file(self._system, quantity, TableFile(Path(file), sheet, encoding), out, values or {})

    def function(self, quantity: str) -> Callable[..., Any]:
        """The vectorised NumPy function that `generate` would write, without the verification."""
        from casegen._emit.numpy_module import function_of

        return function_of(self._system, quantity)

    def verify(self, *quantities: str) -> Verification:
        """Run the independent checks on some quantities, or on every result and its critical times."""
        from casegen._verify.verification import verify_system

        return verify_system(self._system, quantities)

    def generate(self, out: str | Path) -> list[Path]:
        """Verify, then write NAME.py and NAME.tex into the folder `out`. Raises VerificationError instead."""
        from casegen._api.build import model_files

        return write_files({Path(out, name): text for name, text in model_files(self._system)[0].items()})

    def explain(self, quantity: str, case: str | None = None) -> Explanation:
        """The derivation step by step, or only that of one `case`."""
        from casegen._api.publishing import Explanation
        from casegen._publish.explain import explanation

        return Explanation(explanation(self._system, quantity, case))

    def appendix(self, out: str | Path, *, two_column: bool = False) -> list[Path]:
        """Verify, then write appendix.tex with its tables and figures into the folder `out`."""
        from casegen._api.publishing import write_appendix

        return write_appendix(self._system, out, two_column)

    def plot(
        self, quantity: str, values: Values | None = None, *, over: Values | Iterable[Any] = (), kind: str | None = None
    ) -> Plot:
        """A time's "region" (each shape, if no values are given) or "distribution"; a result's "curve" or "cases".

        The last two are `over` one or two ranges, as in over={"b": (0, 3)}.
        """
        from casegen._api.publishing import plot_of

        return plot_of(self._system, quantity, values or {}, [over] if isinstance(over, str) else over, kind)

    def table(
        self,
        quantities: str | Sequence[str],
        sweep: Values,
        values: Values | None = None,
        *,
        over: str | Iterable[Any] = (),
        subject_to: str | Iterable[str] = (),
        digits: int = 6,
        decimals: int | None = None,
    ) -> Sweep:
        """A row for each combination of the values in `sweep`, such as {"h": [1, 2]} or {"h": "1:4:0.5"}.

        In each row the parameters `over`, if any, are chosen to minimise the first quantity.
        """
        from casegen._api.sweeps import swept

        columns = [quantities] if isinstance(quantities, str) else list(quantities) or self._system.results()[:1]
        return swept(self._system, columns, sweep, values or {}, over, subject_to, digits, decimals)

    def optimize(
        self,
        quantity: str,
        over: str | Iterable[Any],
        subject_to: str | Iterable[str] = (),
        values: Values | None = None,
        *,
        maximize: bool = False,
        pallets: int | str | None = None,
        slot: str | Sequence[object] | None = None,
        speed: str | Sequence[object] | None = None,
        abc: str | None = None,
        handling: object = 0,
    ) -> Optimum:
        """Choose the parameters `over`, as in optimize("ET", "l,w,h,b", "l*w*h = 1", {"s": 0.139}).

        With `pallets`, and the `slot` size in metres and `speed` in m/s along the sides that come first in
        `over`, the capacity follows, and the answer has a rack of whole slots. An `abc` curve sets the skew.
        """
        from casegen._api.optima import optimum_of, problem_of, with_curve

        problem = problem_of(self._system, quantity, over, subject_to, with_curve(self._system, values or {}, abc))
        return optimum_of(self._system, problem, maximize, pallets, slot, speed, handling)

    def simulate(
        self,
        quantity: str,
        values: Values,
        *,
        slots: Mapping[str, int] | None = None,
        grid: str = "ends",
        process: str = "independent",
        against: str | None = None,
        requests: int = 100_000,
        seed: int = 0,
    ) -> Simulation:
        """Simulate the rack with `slots` places along each variable, and compare with `against` or the quantity.

        The `grid` puts slots at the "ends" of a range too, or at the "centres" of equal parts.
        The `process` is "independent" requests, a crane that will "stay", or a flow-rack's random "filling".
        """
        from casegen._simulate.run import simulate

        return simulate(self._system, quantity, values, slots or {}, grid, process, against, requests, seed)
