"""The integral of a polynomial times a power of a polynomial, as F^n and F^z need."""

from casegen._core.algebra.formula import UNDEFINED, Formula, add, as_ratio, build, lazy_power, multiply, subtract
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.engine.integrand import is_whole
from casegen._core.engine.laws.slicing import TIME, at_time

_MOST_EXPANDED = 24  # past this degree, a power is shorter and quicker as it stands


def raised(base: Formula, exponent: Formula) -> Formula:
    """base^exponent, multiplied out only if that is short."""
    if isinstance(base, Ratio) and base.names and isinstance(exponent, Ratio) and is_whole(exponent):
        degree = max(base.num.total_degree(), base.den.total_degree())
        if int(degree) * abs(exponent.at({})) > _MOST_EXPANDED:
            return build("pow", base, exponent)
    return lazy_power(base, exponent)


def power_integral(
    factor: Ratio, base: Ratio, exponent: Formula, start: Ratio, end: Ratio, is_complement: bool = False
) -> Formula:
    """The integral of factor*base^exponent over TIME, or if `is_complement`, of factor*(1 - base^exponent).

    It is closed if the base is a power m of a linear form u = t - c, since u^j*base^z integrates to
    u^(j + 1)*base^z/(m*z + j + 1). Otherwise it is explicit.

    >>> t, n = Ratio.symbol(TIME), Ratio.symbol("n")
    >>> power_integral(ONE, t**2, n, ZERO, ONE) == ONE / (2 * n + 1)
    True
    """
    if not factor:
        return ZERO
    if exponent == UNDEFINED:
        return UNDEFINED
    whole = raised(base, exponent)
    closed: Formula | None = _definite(factor * whole, start, end) if isinstance(whole, Ratio) else None
    if closed is None and TIME not in base.names:
        closed = multiply(_definite(factor, start, end), whole)
    if closed is None and (reach := base / base.derivative(TIME)).degree([TIME]) == 1:
        closed = _of_linear_form(factor, base, as_ratio(exponent), reach, start, end)
    if closed is not None:
        return subtract(_definite(factor, start, end), closed) if is_complement else closed
    body = multiply(factor, subtract(ONE, whole) if is_complement else whole)
    return build("integral", body, Ratio.symbol(TIME), start, end)


def _definite(polynomial: Ratio, start: Ratio, end: Ratio) -> Ratio:
    area = polynomial.antiderivative(TIME)
    return at_time(area, end) - at_time(area, start)


def _of_linear_form(factor: Ratio, base: Ratio, exponent: Ratio, reach: Ratio, start: Ratio, end: Ratio) -> Formula:
    """`reach`, the base over its derivative, is u/m."""
    time, order = Ratio.symbol(TIME), ONE / reach.derivative(TIME)
    form = reach * order
    series = factor.substitute({TIME: 2 * time - form}).coefficients(TIME)
    if any(not order * exponent + j + 1 for j in series):
        return UNDEFINED
    primitive = sum((c * form ** (j + 1) / (order * exponent + j + 1) for j, c in series.items()), ZERO)
    upper, lower = (multiply(at_time(primitive, t), raised(at_time(base, t), exponent)) for t in (end, start))
    return add(upper, multiply(-ONE, lower))
