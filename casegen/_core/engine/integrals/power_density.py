"""The last integral, over a variable whose density is a power of a linear form, such as s*m^(s - 1)."""

from casegen._base.errors import CasegenError, NoTable
from casegen._core.algebra.formula import as_ratio, atoms_of, free_names, parts, power
from casegen._core.algebra.ratio import ZERO, Ratio
from casegen._core.engine.integrals.splitting import Pieces, Splitter
from casegen._core.engine.integrand import Range
from casegen._core.polyhedra.region import UnknownSign


def _powers_of(variable: str, ratio: Ratio) -> dict[str, tuple[Ratio, Ratio]]:
    """The base and exponent of each atom that has the variable."""
    atoms = {name: parts(node) for name, node in atoms_of(ratio).items() if variable in free_names(node)}
    return {name: (as_ratio(base), as_ratio(exponent)) for name, (base, exponent) in atoms.items()}


def power_variable(values: list[Ratio], ranges: list[Range]) -> int | None:
    """The position of the one variable with a power density, if there is one."""
    found = []
    for axis, variable in enumerate(ranges):
        if variable.density and any(_powers_of(variable.name, value) for value in values):
            found.append(axis)
    if len(found) > 1:
        first, second = (ranges[axis] for axis in found[:2])
        cause = f"{first.name} and {second.name} both have a power density and meet in a kink; casegen handles one"
        raise NoTable(cause, second.place)
    return found[0] if found else None


class PowerDensity:
    """Integrates polynomials times (a*x + b)^e over the variable x, where a*x + b is never negative."""

    def __init__(self, variable: Range, splitter: Splitter, pieces: Pieces) -> None:
        self._name = variable.name
        self._place = variable.place
        self._region = splitter.region
        for cone, value in pieces:
            powers = _powers_of(self._name, value)
            if value.degree(powers) > 1 or any(
                base.degree([self._name]) != 1 or self._name in free_names(exponent) or _powers_of(self._name, base)
                for base, exponent in powers.values()
            ):
                cause = "is not a polynomial, or a polynomial times one power of a linear form"
                raise NoTable(f"the density of {self._name} {cause}", self._place)
            if any(cone.side(splitter.row(base, self._place)) <= 0 for base, _ in powers.values()):
                raise self._refusal("raises a number that can be negative to a power")

    def antiderivative_at(self, integrand: Ratio, end: Ratio) -> Ratio:
        """With u = a*x + b, the antiderivative of u^k * u^e is u^(k + e + 1)/(a*(k + e + 1))."""
        powers = _powers_of(self._name, integrand)
        plain = integrand.substitute(dict.fromkeys(powers, ZERO))
        total = plain.antiderivative(self._name).substitute({self._name: end})
        for name, (base, exponent) in powers.items():
            slope, variable = base.derivative(self._name), Ratio.symbol(self._name)
            # From here on the variable's symbol stands for the base.
            factor = integrand.derivative(name).substitute({self._name: variable + (variable - base) / slope})
            at_end = base.substitute({self._name: end})
            if not at_end:
                self._require_integrable(exponent + min(factor.coefficients(self._name)) + 1)
                continue
            series = (c * at_end**k / (exponent + k + 1) for k, c in factor.coefficients(self._name).items())
            total += sum(series, ZERO) * as_ratio(power(at_end, exponent + 1)) / slope
        return total

    def _require_integrable(self, exponent: Ratio) -> None:
        try:
            if self._region.sign(exponent) > 0:
                return
        except UnknownSign:
            pass
        raise self._refusal("may have an infinite integral; assume that its exponent is above -1")

    def _refusal(self, cause: str) -> CasegenError:
        return CasegenError(f"the density of {self._name} {cause}", self._place)
