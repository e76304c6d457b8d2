"""A formula as a fast function of a few floats, with its exact gradient.

The gradient is the complex-step derivative: f(x + ih) = f(x) + ih f'(x) for a tiny h, with nothing subtracted.
The formula is written as one Python lambda, since a search calls it thousands of times on a few numbers. SymPy's
lambdify would first need a SymPy expression, and has no complex step through an integral or a root.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from casegen._core.algebra.formula import Formula, atoms_of, bindings, parts
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.ring import Polynomial
from casegen._core.algebra.values.evaluator import Value, value_at
from casegen._core.sampler.evaluator import array_function
from casegen._core.syntax.operations import ELEMENTARY
from casegen._runtime.calculus import _quadrature_rule

_STEP = 1e-40
_FAILED = 1e100  # steers a search away from a pole
_ANALYTIC = {name: array_function(name) for name in ELEMENTARY}


class CompiledFormula:
    def __init__(self, formula: Formula, names: Sequence[str]) -> None:
        self._formula = formula
        self._names = names
        self._compiled: Callable[..., Any] | None
        arguments = {name: f"x{position}" for position, name in enumerate(names)}
        try:
            # The source has only numbers, operators and the names x0, x1, ...: none of the user's text.
            source = f"lambda {', '.join(arguments.values())}: {_source(formula, arguments)}"
            self._compiled = eval(source, {"power": _power, "integral": _integral, "root": _root, **_ANALYTIC})
        except (NotImplementedError, OverflowError, RecursionError):
            self._compiled = None
        self._constant_gradient: np.ndarray | None = None
        if isinstance(formula, Ratio) and not formula.atom_names and formula.is_linear:
            self._constant_gradient = self.gradient(np.ones(len(names)))

    def value(self, x: np.ndarray) -> float:
        try:
            if self._compiled:
                found = self._compiled(*map(float, x)).real
            else:
                found = self._precisely(list(map(Fraction, x))).number
            return float(found) if abs(found) < _FAILED else _FAILED
        except ArithmeticError:
            return _FAILED

    def gradient(self, x: np.ndarray) -> np.ndarray:
        if self._constant_gradient is not None:
            return self._constant_gradient
        try:
            slopes = (self._slope(list(map(float, x)), axis) for axis in range(len(x)))
            return np.array([slope if abs(slope) < _FAILED else 0.0 for slope in slopes])
        except ArithmeticError:
            return np.zeros(len(x))

    def _slope(self, x: list[Any], axis: int) -> float:
        if self._compiled:
            x[axis] += _STEP * 1j
            return self._compiled(*x).imag / _STEP
        here = list(map(Fraction, x))
        value = self._precisely(here)
        # A difference is best with a step near the root of the relative error, which for an exact value is none.
        share = max(float(value.error / (abs(value.number) or 1)) ** 0.5, 1e-18)
        step = (here[axis] or 1) * Fraction(share)
        further = self._precisely([*here[:axis], here[axis] + step, *here[axis + 1 :]])
        return float((further.number - value.number) / step)

    def _precisely(self, x: list[Fraction]) -> Value:
        found = value_at(self._formula, dict(zip(self._names, x, strict=True)))
        if found is None:
            raise ArithmeticError
        return found


def _source(formula: Formula, names: dict[str, str]) -> str:
    if isinstance(formula, Ratio):
        inner = names | {name: _source(node, names) for name, node in atoms_of(formula).items()}
        above, below = (_polynomial(part, formula.ring.names, inner) for part in (formula.num, formula.den))
        return above if formula.den.is_one() else f"({above}/{below})"
    if formula.op in ("integral", "root"):
        ((name, low, high),) = bindings(formula)
        bound = f"t{len(names)}"
        body = _source(parts(formula)[0], names | {name: bound})
        return f"{formula.op}(lambda {bound}: {body}, {_source(low, names)}, {_source(high, names)})"
    args = [_source(part, names) for part in parts(formula)]
    if formula.op in ("add", "mul"):
        return f"({('+' if formula.op == 'add' else '*').join(args)})"
    if formula.op == "pi":
        return repr(np.pi)
    if formula.op in _ANALYTIC:
        return f"{formula.op}({args[0]})"
    if formula.op != "pow":
        raise NotImplementedError  # a complex step cannot pass through it
    exponent = parts(formula)[1]
    whole = exponent.constant if isinstance(exponent, Ratio) else None
    return f"({args[0]}**{whole})" if whole is not None and whole.denominator == 1 else f"power({', '.join(args)})"


def _polynomial(polynomial: Polynomial, generators: Sequence[str], names: dict[str, str]) -> str:
    terms = []
    for powers, coefficient in polynomial.terms():
        factors = [
            f"{names[name]}**{k}" if k > 1 else names[name] for name, k in zip(generators, powers, strict=False) if k
        ]
        terms.append("*".join([repr(int(coefficient.p) / int(coefficient.q)), *factors]))
    return f"({'+'.join(terms) or 0.0})"


def _power(base: Any, exponent: Any) -> Any:
    """Just outside a case a base may be negative; it counts as zero there."""
    if isinstance(base, np.ndarray):
        return np.where(base.real > 0, base, 1e-300) ** exponent
    return (base if base.real > 0 else 1e-300) ** exponent


_rule = cache(_quadrature_rule)


def _integral(function: Callable[[Any], Any], low: Any, high: Any) -> Any:
    nodes, weights = _rule(16)
    return (high - low) * (weights * function(low + (high - low) * nodes)).sum()


def _root(function: Callable[[Any], Any], low: Any, high: Any) -> Any:
    """Where an increasing function reaches zero, by Brent's method."""
    from scipy.optimize import brentq  # slow to import

    if function(low.real).real >= 0:
        return low
    if function(high.real).real <= 0:
        return high
    found = brentq(lambda t: function(t).real, low.real, high.real, xtol=1e-300, maxiter=200, disp=False)
    # One Newton step in the imaginary part is the implicit derivative.
    shift = function(found).imag
    slope = (function(found + _STEP * 1j).imag - shift) / _STEP
    return found - 1j * shift / slope if slope else found
