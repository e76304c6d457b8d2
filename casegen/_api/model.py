"""The Model class: a thin front to the stages, and their manual."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from casegen._base.errors import CasegenError, require_choice
from casegen._base.limits import stepwise
from casegen._core.model.loading import build_spec, load_spec
from casegen._core.model.spec import Spec
from casegen._core.table.system import System

# Each method imports its own stage: SymPy, SciPy and Matplotlib take seconds to load, and few calls need them all.
if TYPE_CHECKING:
    from casegen._api.evaluations import Evaluation
    from casegen._api.exporting import Page
    from casegen._api.optima import Optimum
    from casegen._api.publishing import Explanation, Plot
    from casegen._api.sweeps import Sweep
    from casegen._api.tables import CaseTable, CriticalTimes
    from casegen._output.verification import Verification
    from casegen._simulate.outcome import Simulation

Values = Mapping[Any, Any]
Names = str | Iterable[Any]
Numbers = str | Sequence[object]


@stepwise()
def load(model: str | Path) -> Model:
    """Open a model.

    Args:
        model: A built-in name from `casegen.models()`, or the path of a model file.

    Raises:
        CasegenError: There is no such model, or its file has a fault.

    >>> load("live-cube").parameters["l"]
    'length, in travel time'
    """
    return Model._of(load_spec(model))


class Model:
    """A storage system, from the tables of a model file. A name or an expression in them is text, or from SymPy.

    Wherever a method takes a quantity, an expression such as "Var(T)" does as well. A value is a number, or text
    such as "1/3". Every method raises CasegenError for bad input, and LimitError past a limit on work.

    Args:
        parameters: A list of names, or a mapping from them to descriptions.
        variables: The distribution of each random variable. A pair (a, b) is uniform.
        quantities: The expression of each travel time and result.
        assume: Conditions on the parameters.
        functions: The body of each function, by a heading such as "trip(dx, dy)".
        symbols: The LaTeX of some names.
        title, source: For documents.
        name: For messages, and for the files that are written.

    Raises:
        CasegenError: An entry has a fault.

    >>> rack = Model(
    ...     parameters=["l", "h"],
    ...     variables={"x": (0, "l"), "y": (0, "h")},
    ...     functions={"trip(dx, dy)": "max(dx, dy)"},
    ...     quantities={"ESC": "E(2*trip(x, y))"},
    ... )
    >>> rack.evaluate("ESC", l=3, h=3)
    4.0
    """

    @stepwise()
    def __init__(
        self,
        *,
        parameters: Iterable[Any],
        variables: Values,
        quantities: Values,
        assume: Iterable[Any] = (),
        functions: Values | None = None,
        symbols: Mapping[Any, str] | None = None,
        title: str = "",
        source: str = "",
        name: str = "model",
    ) -> None:
        from casegen._api.from_python import model_data

        data, self._symbols = model_data(parameters, variables, quantities, assume, name, functions or {})
        data |= {"title": title, "source": source, "symbols": {str(k): latex for k, latex in (symbols or {}).items()}}
        self._system = System(build_spec(data, name, name))

    @classmethod
    def _of(cls, spec: Spec) -> Model:
        model = cls.__new__(cls)
        model._system, model._symbols = System(spec), {}
        return model

    def __repr__(self) -> str:
        return f"<casegen.Model {self.name}: {', '.join(self.results)}>"

    @property
    def name(self) -> str:
        """That of its file, without the ending."""
        return self._system.spec.name

    @property
    def title(self) -> str:
        """As documents head it."""
        return self._system.spec.title

    @property
    def parameters(self) -> dict[str, str]:
        """Each parameter's description."""
        return dict(self._system.spec.parameters)

    @property
    def results(self) -> list[str]:
        """The quantities that are not random."""
        return self._system.spec.results

    @stepwise()
    def derive(self, *quantities: str, form: str = "cases", in_terms_of: Names = ()) -> CaseTable:
        """The case table of one quantity, or the joint table of several.

        Args:
            *quantities: By default, all the results that have a table; a CasegenWarning names the others.
            form: "cases", or "single" for one formula that holds on the whole domain.
            in_terms_of: New names for the formulas and conditions, as in ["T = max(l, h)", "b = min(l, h)/T"].

        Raises:
            CasegenError: A quantity has no case table. `evaluate` still gives its values.

        >>> [case.formulas["ESC"] for case in load("unit-load").derive("ESC").cases]
        [h**2/(3*l) + l, h + l**2/(3*h)]
        """
        from casegen._api.generating import derivable_results
        from casegen._api.tables import derived

        names = [*map(str, quantities)] or derivable_results(self._system)
        return derived(self._system, names, self._symbols, form, in_terms_of)

    @stepwise()
    def derive_each(self, *, form: str = "cases", in_terms_of: Names = ()) -> list[CaseTable]:
        """A table for each result that has one. A CasegenWarning names the others.

        Args:
            form, in_terms_of: As for `derive`.

        Raises:
            CasegenError: No result has a table.

        >>> aisle = Model(parameters="l", variables={"x": (0, "l")}, quantities={"ET": "E(x)", "VarT": "Var(x)"})
        >>> [table.cases[0].formulas for table in aisle.derive_each()]
        [{'ET': l/2}, {'VarT': l**2/12}]
        """
        from casegen._api.generating import derivable_results

        definitions = in_terms_of if isinstance(in_terms_of, str) else list(in_terms_of)
        return [self.derive(result, form=form, in_terms_of=definitions) for result in derivable_results(self._system)]

    @stepwise()
    def critical_times(self, time: str) -> CriticalTimes:
        """The values of t at which the region `time` <= t changes shape, in each of their orderings.

        Args:
            time: A random travel time.

        Raises:
            CasegenError: It is not random, or its distribution has no case table.

        >>> load("unit-load").critical_times("one_way").orderings[0].times
        [0, h, l]
        """
        from casegen._api.tables import critical_times

        return critical_times(self._system, time)

    @stepwise()
    def evaluate(self, quantity: str, /, **values: Any) -> float:
        """The value at one design, by one route. `evaluate_with_error` confirms it, and says if it is numerical.

        Args:
            quantity: A result.
            **values: Of its parameters. `lambda_` stands for one that is named `lambda`.

        Raises:
            CasegenError: A value is missing or against the assumptions, or the result is undefined there.

        >>> load("live-cube").evaluate("ET", l=4, w=3, h="3/2")
        4.26171875
        """
        return float(self._system.evaluate(quantity, values).number)

    @stepwise()
    def evaluate_with_error(self, quantity: str, /, **values: Any) -> Evaluation:
        """The value at one design, whether it is exact, its error, and whether a second route confirms it.

        Args:
            quantity, **values: As for `evaluate`.

        Raises:
            CasegenError: As for `evaluate`.
            VerificationError: The second route gives another value.

        >>> found = load("unit-load").evaluate_with_error("E(hypot(x, y))", l=4, h=3)
        >>> round(found.value, 6), found.exact, found.error < 1e-9
        (2.694777, False, True)
        """
        from casegen._api.evaluations import confirmed_value, evaluation_of

        return evaluation_of(*confirmed_value(self._system, quantity, values))

    @stepwise()
    def evaluate_exact(self, quantity: str, /, **values: Any) -> Fraction:
        """The value at one design, as a fraction.

        Args:
            quantity, **values: As for `evaluate`. A float counts as the decimal that it prints as.

        Raises:
            CasegenError: As for `evaluate`, or the value is not known as a fraction.
            VerificationError: A second route gives another value.

        >>> load("unit-load").evaluate_exact("ESC", l=2, h=0.1)
        Fraction(1201, 600)
        """
        from casegen._api.evaluations import exact_value

        return exact_value(self._system, quantity, values)[0]

    @stepwise()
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
        """Add a result to each row of a file of designs. A CasegenWarning says if the values are numerical.

        Args:
            quantity: A result.
            file: CSV or xlsx, with a column for each parameter.
            out: A .csv or .xlsx path, or a text stream for CSV.
            values: Of the parameters that are the same in every row.
            sheet: The name or number of a workbook's sheet; by default the first visible one that has the columns.
            encoding: The code page of a CSV file that is not Unicode, such as "cp1250".

        Raises:
            CasegenError: A column is missing, or a cell is bad. Nothing is written then.

        >>> import sys
        >>> _ = Path("racks.csv").write_text("name;l\\nnorth;3,0")
        >>> _ = load("unit-load").evaluate_table("ESC", "racks.csv", sys.stdout, {"h": 3})
        name,l,ESC
        north,3.0,4.0
        """
        from casegen._api.evaluations import evaluate_file
        from casegen._base.spreadsheets.rows import TableFile

        return evaluate_file(self._system, quantity, TableFile(Path(file), sheet, encoding), out, values or {})

    @stepwise()
    def function(self, quantity: str) -> Callable[..., Any]:
        """The vectorised NumPy function that `generate` would write, without the verification.

        Args:
            quantity: A result.

        Raises:
            CasegenError: It has no case table.

        >>> load("unit-load").function("ESC")(l=[3, 6], h=3)
        array([4. , 6.5])
        """
        from casegen._output.numpy_modules.module import function_of

        return function_of(self._system, quantity)

    @stepwise()
    def verify(self, *quantities: str, table: str | Path | None = None) -> Verification:
        """Prove each result or else check it. A failed check raises nothing: see `passed` and `proved`.

        Args:
            *quantities: By default, every result that has a table, and the critical times behind them.
            table: A JSON file, as `format_tables` writes it. Its tables are verified in place of the derived ones.

        Raises:
            CasegenError: A quantity that was named has no case table, or the file is malformed.

        >>> load("unit-load").verify("ESC").passed
        True
        """
        from casegen._output.verification import verify_file, verify_system

        if table is not None:
            return verify_file(self._system, Path(table), quantities)
        return verify_system(self._system, quantities)

    @stepwise()
    def generate(self, out: str | Path) -> list[Path]:
        """Verify, then write NAME.py and NAME.tex. A CasegenWarning names each result that has no table to write.

        Args:
            out: The folder to write into.

        Raises:
            VerificationError: A check failed.
            CasegenError: No result has a table, or a file cannot be written. Then neither is.

        >>> aisle = Model(parameters="l", variables={"x": (0, "l")}, quantities={"ET": "E(x)"}, name="aisle")
        >>> [path.name for path in aisle.generate("out")]
        ['aisle.py', 'aisle.tex']
        """
        from casegen._api.generating import generate

        return generate(self._system, out)

    @stepwise()
    def export(
        self, out: str | Path, *quantities: str, values: Values | None = None, form: str | None = None
    ) -> list[Path]:
        """Verify, then write the results for another program. A CasegenWarning names any that it cannot hold.

        Args:
            out: A file, whose ending chooses plain Python (.py), MATLAB (.m), a workbook (.xlsx) or a page (.html).
            *quantities: By default, all the results.
            values: The design that a workbook or a page opens with.
            form: "single" or "cases", for the formulas of .py and .m.

        Raises:
            VerificationError: A check failed.
            CasegenError: The format can hold none of the results, or the file cannot be written.

        >>> [path.name for path in load("unit-load").export("crane.py", "ESC")]
        ['crane.py']
        """
        from casegen._api.exporting import export

        return export(self._system, out, [*map(str, quantities)], values or {}, form)

    @stepwise()
    def explore(self, *quantities: str, values: Values | None = None) -> Page:
        """Verify, then give the page that `export` writes, which shows itself in Jupyter.

        Args:
            *quantities, values: As for `export`.

        Raises:
            VerificationError, CasegenError: As for `export`.

        >>> 'name="ESC"' in load("unit-load").explore("ESC").html
        True
        """
        from casegen._api.exporting import explore

        return explore(self._system, [*map(str, quantities)], values or {})

    @stepwise()
    def explain(self, quantity: str, case: str | None = None) -> Explanation:
        """The derivation, step by step.

        Args:
            quantity: A result.
            case: The label of the one case to explain; by default all.

        Raises:
            CasegenError: There is no such case, or no case table.

        >>> "h <= l" in load("unit-load").explain("ESC", "A").format()
        True
        """
        from casegen._api.publishing import Explanation
        from casegen._output.publications.explain import explanation

        return Explanation(explanation(self._system, quantity, case))

    @stepwise()
    def appendix(self, out: str | Path, *, two_column: bool = False, format: str = "latex") -> list[Path]:
        """Verify, then write an appendix for a paper.

        Args:
            out: The folder to write into.
            two_column: Whether LaTeX is to fit one column of two.
            format: "latex" for appendix.tex with its tables and figures, or "docx" for appendix.docx.

        Raises:
            VerificationError: A check failed.
            CasegenError: A file cannot be written. Then none is.

        >>> aisle = Model(parameters="l", variables={"x": (0, "l")}, quantities={"ET": "E(x)"})
        >>> Path("paper/appendix.tex") in aisle.appendix("paper")
        True
        """
        require_choice(format, ("latex", "docx"), "format")
        if format == "latex":
            from casegen._api.publishing import write_appendix

            return write_appendix(self._system, out, two_column)
        if two_column:
            raise CasegenError("two columns are for LaTeX; in Word, choose them under Layout")
        from casegen._api.exporting import write_word_appendix

        return write_word_appendix(self._system, out)

    @stepwise()
    def plot(
        self, quantity: str, values: Values | None = None, *, over: Values | Iterable[Any] = (), kind: str | None = None
    ) -> Plot:
        """Draw a travel time or a result.

        Args:
            quantity: A random time, or a result.
            values: Of the parameters. Without any, a time's region is drawn in each of its shapes.
            over: One range for a curve, or two for a map of the cases, as in {"b": (0, 3)}.
            kind: "region" or "distribution" for a time; "curve" or "cases" for a result.

        Raises:
            CasegenError: The kind does not fit the quantity or the ranges, or a value is missing.

        >>> [path.name for path in load("unit-load").plot("ESC", {"l": 3}, over={"h": (0, 5)}).save("curve.svg")]
        ['curve.svg']
        """
        from casegen._api.publishing import plot_of

        return plot_of(self._system, quantity, values or {}, [over] if isinstance(over, str) else over, kind)

    @stepwise()
    def table(
        self,
        quantities: str | Sequence[str],
        sweep: Values,
        values: Values | None = None,
        *,
        over: Names = (),
        subject_to: Names = (),
        integer: Names = (),
        digits: int = 6,
        decimals: int | None = None,
    ) -> Sweep:
        """A table with a row for each combination of the swept values. No digit is printed past a value's error.

        Args:
            quantities: The columns.
            sweep: The values of some parameters, as in {"h": [1, 2]} or {"h": "1:4:0.5"}.
            values: Of the other parameters.
            over, subject_to, integer: As for `optimize`, to minimise the first quantity in each row.
            digits: Significant digits; or give the `decimals` after the point.

        Raises:
            CasegenError: A value is missing, or the assumptions allow a quantity in no row.

        >>> load("unit-load").table("ESC", {"h": "1:2"}, {"l": 3}, digits=3).format("csv").split()
        ['h,ESC', '1,3.11', '2,3.44']
        """
        from casegen._api.sweeps import swept
        from casegen._optimize.problem import problem_of

        columns = [quantities] if isinstance(quantities, str) else list(quantities) or self._system.results()[:1]
        problem = problem_of(self._system.spec, columns[0], over, subject_to, values or {}, integer)
        return swept(self._system, columns, sweep, problem, digits, decimals)

    @stepwise()
    def optimize(
        self,
        quantity: str,
        over: Names,
        subject_to: Names = (),
        values: Values | None = None,
        *,
        maximize: bool = False,
        integer: Names = (),
        pallets: int | str | None = None,
        slot: Numbers | None = None,
        speed: Numbers | None = None,
        accel: Numbers | None = None,
        abc: str | None = None,
        handling: object = 0,
    ) -> Optimum:
        """Find the design with the least value of a result, and prove it where that is possible.

        Args:
            quantity: A result.
            over: The parameters to choose, as in "l,w,h,b"; the rack's sides first.
            subject_to: Equations and inequalities, as in "l*w*h = 1".
            values: Of the other parameters.
            maximize: Whether to find the greatest value instead.
            integer: Those of `over` that are whole numbers.
            pallets: Make room for so many, and give a rack of whole slots.
            slot, speed, accel: Along each side, a slot's size in metres, the speed in m/s and the acceleration in
                m/s^2, as in "1.2x2".
            abc: An ABC curve such as "20/80", which sets the skew.
            handling: Seconds per cycle, counted in the throughput.

        Raises:
            CasegenError: A value is missing, or the problem is infeasible or unbounded.

        >>> best = load("unit-load").optimize("ESC_discrete", "H,V", "H*V >= 12", {"th": 1, "tv": 1}, integer="H,V")
        >>> best.ties, best.proved
        ([{'H': 3, 'V': 4}, {'H': 4, 'V': 3}], True)
        """
        from casegen._api.optima import optimum_of
        from casegen._optimize.problem import problem_of
        from casegen._optimize.racks.machines import machine_of
        from casegen._optimize.racks.pallets import with_curve
        from casegen._optimize.requests import best_design

        spec = self._system.spec
        problem = problem_of(spec, quantity, over, subject_to, with_curve(spec, values or {}, abc), integer)
        machine = machine_of(slot, speed, accel, handling)
        solved, solution, cycle = best_design(self._system, problem, maximize, machine, pallets)
        return optimum_of(self._system, problem, solved, solution, cycle, maximize)

    @stepwise()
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
        """Simulate the rack, and compare it with a formula.

        Args:
            quantity: A result.
            values: Of its parameters.
            slots: The places along some variables, which makes those discrete.
            grid: "ends" puts slots at the ends of a range too, and "centres" in the middles of equal parts.
            process: "independent" requests, a crane that will "stay", or a flow-rack's random "filling".
            against: The result to compare with; by default the quantity itself.
            requests, seed: How many requests are drawn, and from which seed.

        Raises:
            CasegenError: A value is missing, or the process does not fit the model.

        >>> found = load("unit-load").simulate("ESC", {"l": 3, "h": 3}, slots={"x": 60, "y": 20}, grid="centres")
        >>> abs(found.gap) < 0.01
        True
        """
        from casegen._simulate.run import simulate

        return simulate(self._system, quantity, values, slots or {}, grid, process, against, requests, seed)
