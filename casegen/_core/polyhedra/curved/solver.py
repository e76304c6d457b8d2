"""Polynomial inequalities, decided by z3."""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from threading import get_ident
from typing import Any

import z3

from casegen._base import limits
from casegen._base.errors import Undecided
from casegen._base.work import spend
from casegen._core.algebra.formula import Formula, as_ratio, atoms_of, parts
from casegen._core.algebra.ratio import Ratio
from casegen._core.polyhedra.curved.relaxation import HIGHEST_ROOT
from casegen._core.syntax.tree import Node

# z3 counts its steps, so unlike a time limit this gives the same answer on every machine.
_STEPS = 5_000_000
_STEPS_OF_A_QUESTION = 30_000  # what a usual one costs
_DECIMALS = 60  # of an irrational value; many, so that the rounded point still lies inside a thin region


@lru_cache(maxsize=8)
def _shared_context(thread: int) -> z3.Context:
    return z3.Context()


def _joined(operation: Any, terms: list[Any]) -> Any:
    """As z3.Sum and z3.Product, whose checks of each argument take ten times as long."""
    context, array = terms[0].ctx, (z3.Ast * len(terms))(*(term.ast for term in terms))
    return z3.ArithRef(operation(context.ref(), len(terms), array), context)


class Solver:
    """Questions about non-negative real parameters."""

    def __init__(self, is_repeatable: bool = True) -> None:
        """A context of its own takes 10 ms, but then the examples do not depend on what was asked before."""
        self._context = z3.Context() if is_repeatable else _shared_context(get_ident())
        self._symbols: dict[str, Any] = {}
        self._facts: list[Any] = []
        self._polynomials: dict[Ratio, Any] = {}
        self._linear = True

    def positive(self, ratio: Ratio, strict: bool = True) -> Any:
        """The condition `ratio` > 0, or >= 0."""
        num, den = self._polynomial(ratio.numerator), self._polynomial(ratio.denominator)
        if all(coefficient > 0 for coefficient in ratio.den.coeffs()):
            return num > 0 if strict else num >= 0
        return num * den > 0 if strict else z3.And(num * den >= 0, den != 0)

    def holds(self, condition: Node) -> Any:
        """A condition whose leaves are Ratios, and which may have kinks."""
        return self._term(condition)

    def example(
        self, conditions: Iterable[Any], names: Iterable[str], interior: bool = True
    ) -> dict[str, Fraction] | None:
        """Values that meet the conditions (rounded, if irrational), or None if there are none."""
        symbols = {name: self._symbol(name) for name in names}
        solver = z3.SimpleSolver(self._context) if self._linear else z3.Tactic("qfnra-nlsat", self._context).solver()
        solver.set("rlimit", _STEPS)
        seconds = min(limits.work_limits().seconds, limits.seconds_left())
        solver.set("timeout", int(1000 * seconds) + 1)  # it does not count every kind of step
        solver.add(*conditions, *self._facts)
        solver.add(*(symbol > 0 if interior else symbol >= 0 for symbol in self._symbols.values()))
        spend(_STEPS_OF_A_QUESTION)
        outcome = solver.check()
        if outcome == z3.unsat:
            return None
        if outcome != z3.sat:
            if "keyboard" in solver.reason_unknown():  # z3 takes Ctrl-C for itself while it works
                raise KeyboardInterrupt
            limits.check_time()
            if "timeout" in solver.reason_unknown():  # the clock only ever refuses
                raise limits.out_of_time()
            spend(_STEPS)
            raise Undecided("undecided: the solver could not settle whether some non-linear conditions can hold")
        model = solver.model()
        values = {name: model.eval(symbol, model_completion=True) for name, symbol in symbols.items()}
        return {name: _as_fraction(value) for name, value in values.items()}

    def _symbol(self, name: str) -> Any:
        if name not in self._symbols:
            self._symbols[name] = z3.Real(f"x{len(self._symbols)}", self._context)
        return self._symbols[name]

    def _polynomial(self, ratio: Ratio) -> Any:
        if ratio not in self._polynomials:
            for name, node in atoms_of(ratio).items():
                if name not in self._symbols:
                    self._define_root(name, node)
            self._linear &= ratio.num.total_degree() <= 1
            terms = [z3.RealVal(0, self._context)]
            for number, unit in ratio.terms():
                factors = [self._symbol(name) for name, power in unit.powers().items() for _ in range(power)]
                terms.append(_joined(z3.Z3_mk_mul, [z3.RealVal(str(number), self._context), *factors]))
            self._polynomials[ratio] = _joined(z3.Z3_mk_add, terms)
        return self._polynomials[ratio]

    def _define_root(self, name: str, node: Node) -> None:
        """The atom r = base^(p/q) is a new unknown with r^q = base^p."""
        base, exponent = parts(node)[:2] if node.op == "pow" else (node, node)
        number = exponent.constant if isinstance(exponent, Ratio) else None
        if number is None or number.denominator > HIGHEST_ROOT:
            raise Undecided("undecided: these conditions are not polynomial in the parameters")
        self._symbol(name)
        relation = Ratio.symbol(name) ** number.denominator - as_ratio(base) ** number.numerator
        self._facts.append(self._polynomial(relation.numerator) == 0)

    def _term(self, formula: Formula) -> Any:
        if isinstance(formula, Ratio) or formula.op in ("pow", "ratio"):
            ratio = as_ratio(formula)
            num = self._polynomial(ratio.numerator)
            self._linear &= ratio.den.is_one()
            return num if ratio.den.is_one() else num / self._polynomial(ratio.denominator)
        args = [self._term(part) for part in parts(formula)]
        match formula.op:
            case "add":
                return z3.Sum(args)
            case "mul":
                varying = [part for part in parts(formula) if not isinstance(part, Ratio) or part.constant is None]
                self._linear &= len(varying) < 2
                return z3.Product(args)
            case "max" | "min" | "abs":
                best, *others = [args[0], -args[0]] if formula.op == "abs" else args
                for other in others:
                    is_better = other <= best if formula.op == "min" else other >= best
                    best = z3.If(is_better, other, best)
                return best
            case "le":
                return args[0] <= args[1]
            case "lt":
                return args[0] < args[1]
            case "if" | "and" | "or" | "not":
                return {"if": z3.If, "and": z3.And, "or": z3.Or, "not": z3.Not}[formula.op](*args)
        raise Undecided("undecided: these conditions are not polynomial in the parameters")


def _as_fraction(value: Any) -> Fraction:
    if z3.is_algebraic_value(value):
        value = value.approx(_DECIMALS)
    return value.as_fraction()


def positive_point(expressions: list[Ratio], names: list[str]) -> dict[str, Fraction] | None:
    """Positive values of the `names` at which every expression is positive, or None if there are none."""
    solver = Solver()
    return solver.example([solver.positive(expression) for expression in expressions], names)
