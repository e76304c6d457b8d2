"""Ask one example by every route to a value, and say what went wrong."""

import io
import math
import tempfile
import traceback
import warnings
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from random import Random

import casegen
from casegen._core.algebra.values.evaluator import value_at
from casegen._core.kernel.proof import Counterexample, Proof
from casegen._core.syntax.tree import apply
from casegen._core.syntax.tree import number as constant
from casegen._core.table.symbolic.from_sympy import formula_of
from casegen._core.table.table import cases_at
from casegen._core.verify import proving
from tests.crossing import oracle
from tests.crossing.models import FUNCTIONS, example, text

MOST_NUMERICAL = 3
SECONDS = 4  # for one step; past that, the refusal is counted
AGREEMENT = 1e-8  # between two routes, beyond the error that eval states
KINKED_INTEGRAL = 1e-5
FAULTS = ("wrong value", "traceback", "false alarm")


@dataclass
class Outcome:
    faults: list[tuple[str, str]] = field(default_factory=list)  # a kind, and what was seen
    counts: Counter = field(default_factory=Counter)
    refusals: list[str] = field(default_factory=list)


class Trial:
    def __init__(self, seed, folder):
        self.example = example(seed)
        self.outcome = Outcome()
        self.folder = folder
        self.is_too_slow = False
        self.evaluations = {}  # by the number of the point
        self.limits = set()  # the points at which a formula that holds is 0/0
        self.model = casegen.Model(
            parameters=self.example.parameters,
            variables={name: text(law) for name, law in self.example.variables.items()},
            functions=FUNCTIONS if {"v", "a"} <= set(self.example.parameters) else {},
            quantities={"Q": text(self.example.quantity)},
        )

    @contextmanager
    def step(self, route):
        """A clear refusal is allowed, and counted."""
        try:
            yield
        except casegen.VerificationError as error:
            self.fault("false alarm", f"{route}: {error}")
        except casegen.CasegenError as error:
            self.is_too_slow |= isinstance(error, casegen.LimitError)
            self.outcome.counts["refusals"] += 1
            self.outcome.refusals.append(f"{route}: {error.cause}")
        except Exception:
            self.fault("traceback", f"{route}: {traceback.format_exc(limit=-3)}")

    def fault(self, kind, seen):
        self.outcome.faults.append((kind, f"{self.example}\n    {seen}"))

    def judge(self, route, number, value, error=0):
        """A route other than eval may have no value where a parameter is zero, but never a wrong one."""
        point, evaluation = self.example.points[number], self.evaluations.get(number)
        value = None if value is None or math.isnan(value) else float(value)
        if oracle.has_no_meaning(self.example, point):
            return
        self.outcome.counts["values"] += 1
        if value is None and not route.startswith("eval") and 0 in point.values():
            return
        if value is None and route == "export" and number in self.limits:
            self.outcome.counts["refusals"] += 1  # an export takes no limits, and says so
            return
        if value is not None and evaluation is not None:
            if abs(value - evaluation.value) <= AGREEMENT * (1 + abs(value)) + evaluation.error + error:
                return
        elif oracle.is_right(self.example, point, value, error):
            return
        where = " ".join(f"{name}={value}" for name, value in point.items())
        expected = evaluation.value if evaluation else oracle.as_written(self.example, point)
        self.fault("wrong value", f"{route} gives {value} at {where}, not {expected}")

    def evaluate(self):
        """Numerical values are slow, so a model gets only a few. The tied points go first."""
        for number, point in reversed(list(enumerate(self.example.points))):
            if self.is_too_slow or self.outcome.counts["numerical"] >= MOST_NUMERICAL:
                break
            with self.step("eval"):
                try:
                    found = self.model.evaluate_with_error("Q", **point)
                except casegen.CasegenError as error:
                    if not error.cause.startswith("undefined"):
                        raise
                    self.judge("eval", number, None)
                    continue
                known = len(self.outcome.faults)
                self.judge("eval", number, found.value, found.error)
                self.outcome.counts["evaluations"] += 1
                self.outcome.counts["numerical"] += found.error > 1e-15 * (1 + abs(found.value))
                self.outcome.counts["confirmed"] += found.confirmed
                if len(self.outcome.faults) == known:
                    self.evaluations[number] = found

    def evaluate_file(self):
        names, out = self.example.parameters, io.StringIO()
        rows = [names, *([repr(float(point[name])) for name in names] for point in self.example.points)]
        (self.folder / "designs.csv").write_text("\n".join(map(",".join, rows)), encoding="utf-8")
        with self.step("eval --table"):
            self.model.evaluate_table("Q", self.folder / "designs.csv", out)
            for number, line in enumerate(out.getvalue().split()[1:]):
                self.judge("eval --table", number, float(line.split(",")[-1] or "nan"))

    def read(self, route, **options):
        """Every case that holds must give the value, unless it is 0/0 there."""
        with self.step(route):
            table = self.model.derive("Q", **options)
            # A short form's one integral runs across kinks, and the quadrature that reads it here is for smooth pieces.
            roughness = KINKED_INTEGRAL if table.form == "single" and "Integral" in table.format("json") else 0
            for number, point in enumerate(self.example.points):
                known = _with_definitions(table, point)
                if not known.keys() >= set(table.new_names):
                    continue  # a ratio of two zeros
                values = [_value(case.formulas["Q"], known) for case in cases_at(table, _numbers(known))]
                for value in filter(None, values):
                    self.judge(route, number, value.number, value.error + roughness)
                if route == "table" and None in values:
                    self.limits.add(number)
                if not values:
                    self.judge(route, number, None)

    def call(self, route, function):
        for number, point in enumerate(self.example.points):
            with self.step(route):
                try:
                    value = function(**{name: float(value) for name, value in point.items()})
                except (ValueError, ZeroDivisionError):
                    value = None
                self.judge(route, number, value)

    def export(self):
        """An export verifies first."""
        try:
            (path,) = self.model.export(self.folder / "plain.py")
        except casegen.CasegenError:
            self.model.verify("Q").require_passed()
            raise
        names = {}
        exec(path.read_text(encoding="utf-8"), names)
        self.call("export", names["Q"])

    def prove(self, table):
        """The table has just been read against the oracle. The kernel must not refute it, nor prove it if it is off."""
        system, random = self.model._system, Random(self.example.seed)
        result, cases = system.spec.quantities["Q"], proving.printed_cases(table, "Q")
        found = proving.outcome_of(system, result, cases)
        if isinstance(found, Counterexample) and found.is_certain:
            self.fault("false alarm", f"the kernel: {proving.refutation(found)}")
        if not isinstance(found, Proof):
            return
        self.outcome.counts["proofs"] += 1
        label = random.choice(sorted(found.jumps))
        off = [_nudged(case) if case.label == label else case for case in cases]
        if isinstance(proving.outcome_of(system, result, off), Proof):
            self.fault("wrong value", f"the kernel proves case {label} with 1e-30 added")

    def run(self):
        self.evaluate()
        table = None
        with self.step("table"):
            table = self.model.derive("Q")
        if table is None:
            return
        self.outcome.counts["tables"] += 1
        self.read("table")
        with self.step("proof"):
            self.prove(table)
        self.read("short form", form="single")
        if names := [f"{name} = {text(tree)}" for name, tree in self.example.new_names.items()]:
            self.read("new names", in_terms_of=names)
        with self.step("module"):
            self.call("module", self.model.function("Q"))
        self.evaluate_file()
        with self.step("export"):
            self.export()


def _nudged(case):
    tiny = constant(Fraction(1, 10**30))
    return replace(case, formula=apply("add", case.formula, tiny) if case.formula else tiny)


def _value(formula, known):
    """None where it has none, or needs a step that has none."""
    try:
        return None if formula is None else value_at(formula_of(formula), known)
    except KeyError:
        return None


def _with_definitions(table, point):
    known = dict(point)
    for name, formula in table.definitions.items():
        if (value := _value(formula, known)) is not None:
            known[name] = value.number if value.exact else value
    return known


def _numbers(known):
    return {name: getattr(value, "number", value) for name, value in known.items()}


def outcome(seed, seconds=SECONDS):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(), casegen.limits(seconds=seconds):
        warnings.simplefilter("ignore", casegen.CasegenWarning)
        trial = Trial(seed, Path(folder))
        trial.run()
        return trial.outcome
