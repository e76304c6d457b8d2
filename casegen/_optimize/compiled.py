"""A formula as a fast function of a few floats, with its exact gradient.

The gradient comes from the formula itself: f(x + ih) = f(x) + ih f'(x) for a tiny h, with nothing subtracted.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from casegen._algebra.formula import Formula, atoms_of, bindings, parts
from casegen._algebra.numeric import value_at
from casegen._algebra.ratio import Ratio
from casegen._algebra.ring import Polynomial
from casegen._runtime.calculus import _quadrature_rule

_STEP = 1e-40
_FAILED = 1e100  # steers a search away from a pole


class Function:
    def __init__(self, formula: Formula, names: Sequence[str]) -> None:
        self._formula = formula
        self._names = names
        self._compiled: Callable[..., Any] | None
        arguments = {name: f"x{position}" for position, name in enumerate(names)}
        try:
            # The source has only numbers, operators and the names x0, x1, ...: none of the user's text.
            source = f"lambda {', '.join(arguments.values())}: {_source(formula, arguments)}"
            self._compiled = eval(source, {"power": _power, "integral": _integral, "root": _root})
        except (NotImplementedError, OverflowError, RecursionError):
            self._compiled = None
        self._constant_gradient: np.ndarray | None = None
        if isinstance(formula, Ratio) and not formula.atom_names and formula.is_linear:
            self._constant_gradient = self.gradient(np.ones(len(names)))

    def value(self, x: np.ndarray) -> float:
        try:
            found = self._compiled(*map(float, x)).real if self._compiled else self._exactly(list(map(Fraction, x)))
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
        # A discrete sum is exact in fractions, so a difference loses nothing either.
        here = list(map(Fraction, x))
        step = (here[axis] or 1) * Fraction(1, 10**18)
        return float((self._exactly([*here[:axis], here[axis] + step, *here[axis + 1 :]]) - self._exactly(here)) / step)

    def _exactly(self, x: list[Fraction]) -> Fraction:
        found = value_at(self._formula, dict(zip(self._names, x, strict=True)))
        if found is None:
            raise ArithmeticError
        return found.number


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
    if formula.op not in ("add", "mul", "pow"):
        raise NotImplementedError
    args = [_source(part, names) for part in parts(formula)]
    if formula.op != "pow":
        return f"({('+' if formula.op == 'add' else '*').join(args)})"
    exponent = parts(formula)[1]
    whole = exponent.constant if isinstance(exponent, Ratio) else None
    return f"({args[0]}**{whole})" if whole is not None and whole.denominator == 1 else f"power({', '.join(args)})"


def _polynomial(polynomial: Polynomial, generators: Sequence[str], names: dict[str, str]) -> str:
    terms = []
    for powers, coefficient in polynomial.terms():
        factors = [names[name] + f"**{k}" * (k > 1) for name, k in zip(generators, powers, strict=False) if k]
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
    below, above = low.real, high.real
    for _ in range(54):
        middle = (below + above) / 2
        below, above = (below, middle) if function(middle).real >= 0 else (middle, above)
    # One Newton step in the imaginary part is the implicit derivative.
    shift = function(above).imag
    slope = (function(above + _STEP * 1j).imag - shift) / _STEP
    return above - 1j * shift / slope if slope else above
