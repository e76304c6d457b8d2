"""A formula as a fast function of a few floats, with its exact gradient.

The gradient is the complex-step derivative (Squire and Trapp, 1998): f(x + ih) = f(x) + ih f'(x) for a tiny h, with
nothing subtracted. A formula with a kink or a sum has none, and is differenced in exact or ball arithmetic.
"""

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, partial
from math import prod
from typing import Any

import numpy as np

from casegen._core.algebra.formula import Formula, bindings, parts
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Value, value_at
from casegen._core.algebra.values.functions import Function, as_function, names_in
from casegen._core.sampler.evaluator import TINY, array_function
from casegen._core.syntax.operations import ELEMENTARY
from casegen._core.syntax.tree import Node
from casegen._runtime.calculus import _quadrature_rule

_STEP = 1e-40  # h: its square is lost in the rounding of any real part
_FAILED = 1e100  # steers a search away from a pole

_LEAST_DIFFERENCE = 1e-18  # a relative step that is below the rounding of the float that the slope becomes
_NODES_PER_UNIT = 16  # of the tanh-sinh rule: 105 nodes, which is enough to steer a search
_MOST_ROOT_STEPS = 200  # twice SciPy's default, as a flat CDF leaves only bisection


class Differentiable:
    def __init__(self, formula: Formula, names: Sequence[str]) -> None:
        self._formula = formula
        self._names = names
        self._function: Function | None
        try:
            self._function = as_function(formula, names, _ComplexFloats())
        except (NotImplementedError, ArithmeticError, RecursionError):
            self._function = None
        self._is_linear = isinstance(formula, Ratio) and not formula.atom_names and formula.is_linear
        self._is_used = [name in names_in(formula) for name in names]
        self._gradients: dict[bytes, np.ndarray] = {}

    def value(self, x: np.ndarray) -> float:
        try:
            found = self._function(x.tolist()).real if self._function else self._precisely([*map(Fraction, x)]).number
        except ArithmeticError:
            return _FAILED
        return float(found) if abs(found) < _FAILED else _FAILED

    def gradient(self, x: np.ndarray) -> np.ndarray:
        """Each is remembered, as a search comes back to a point to scale and to test its constraints."""
        key = b"" if self._is_linear else x.tobytes()
        if key not in self._gradients:
            self._gradients[key] = self._slopes(np.ones(len(x)) if self._is_linear else x)
        return self._gradients[key]

    def _slopes(self, x: np.ndarray) -> np.ndarray:
        try:
            slopes = [self._slope(x.tolist(), axis) if is_used else 0.0 for axis, is_used in enumerate(self._is_used)]
        except ArithmeticError:
            return np.zeros(len(x))
        return np.array([slope if abs(slope) < _FAILED else 0.0 for slope in slopes])

    def _slope(self, x: list[Any], axis: int) -> float:
        if self._function:
            x[axis] += _STEP * 1j
            return self._function(x).imag / _STEP
        here = list(map(Fraction, x))
        value = self._precisely(here)
        # A difference is best with a step near the root of the relative error, which for an exact value is none.
        relative_error = float(value.error / (abs(value.number) or 1))
        step = (here[axis] or 1) * Fraction(max(relative_error**0.5, _LEAST_DIFFERENCE))
        further = self._precisely([*here[:axis], here[axis] + step, *here[axis + 1 :]])
        return float((further.number - value.number) / step)

    def _precisely(self, x: list[Fraction]) -> Value:
        found = value_at(self._formula, dict(zip(self._names, x, strict=True)))
        if found is None:
            raise ArithmeticError
        return found


class _ComplexFloats:
    """The arithmetic for `as_function`. Raises NotImplementedError for what a complex step cannot pass through."""

    def value(self, formula: Formula) -> float:
        found = value_at(formula, {})
        if found is None:
            raise ArithmeticError
        return float(found.number)

    def operation(self, op: str) -> Callable[..., Any]:
        if op not in _OPERATIONS:
            raise NotImplementedError
        return _OPERATIONS[op]

    def binder(self, node: Node, names: Sequence[str]) -> Function:
        if node.op not in ("integral", "root"):
            raise NotImplementedError
        ((name, *ends),) = bindings(node)
        body = as_function(parts(node)[0], [*names, name], self)
        low, high = (as_function(end, names, self) for end in ends)
        method = _integral if node.op == "integral" else _root
        return lambda values: method(lambda bound: body([*values, bound]), low(values), high(values))


def _power(base: Any, exponent: Any) -> Any:
    """Just outside a case the base of a root may be negative; it counts as zero there."""
    if isinstance(exponent, float) and exponent.is_integer():
        return base**exponent
    if isinstance(base, np.ndarray):
        return np.where(base.real > 0, base, TINY) ** exponent
    return (base if base.real > 0 else TINY) ** exponent


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": lambda *terms: sum(terms),
    "mul": lambda *factors: prod(factors),
    "div": operator.truediv,
    "pow": _power,
    **{op: array_function(op) for op in ELEMENTARY},
}

_tanh_sinh_rule = cache(partial(_quadrature_rule, _NODES_PER_UNIT))


def _integral(function: Callable[[Any], Any], low: Any, high: Any) -> Any:
    nodes, weights = _tanh_sinh_rule()
    return (high - low) * (weights * function(low + (high - low) * nodes)).sum()


def _root(function: Callable[[Any], Any], low: Any, high: Any) -> Any:
    """Where an increasing function reaches zero, by SciPy's version of Brent's method."""
    from scipy.optimize import brentq  # slow to import

    if function(low.real).real >= 0:
        return low
    if function(high.real).real <= 0:
        return high
    found = brentq(lambda t: function(t).real, low.real, high.real, xtol=TINY, maxiter=_MOST_ROOT_STEPS, disp=False)
    # One Newton step in the imaginary part is the implicit derivative.
    shift = function(found).imag
    slope = (function(found + _STEP * 1j).imag - shift) / _STEP
    return found - 1j * shift / slope if slope else found
