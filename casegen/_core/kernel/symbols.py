"""What the symbols of a proof stand for. The first letter of a symbol's name is its kind."""

from collections.abc import Hashable, Sequence

from casegen._base.errors import Undecided
from casegen._core.kernel.ratio import Ratio

PARAMETER = "p"  # positive
ROOT = "r"  # the positive root of a polynomial in the parameters
POWER = "s"  # a positive polynomial to a symbolic power
IMPLICIT = "u"  # an integral, or the solution of an equation, that has no closed form
SWEEP = "t"  # runs through an interval
COORDINATE = "x"  # of a box
_MOST_SWEEPS = 4  # inside each other


class Symbols:
    """An identity that holds with powers and implicit values as free unknowns also holds at their true values."""

    def __init__(self, parameters: Sequence[str], variables: Sequence[str]) -> None:
        kinds = {PARAMETER: len(parameters), COORDINATE: len(variables), SWEEP: _MOST_SWEEPS}
        names = [f"{kind}{index}" for kind, count in kinds.items() for index in range(count)]
        self.argument, *symbols = Ratio.symbols(["a", *names])  # the argument of a function, such as a CDF
        self.parameters = dict(zip(parameters, symbols, strict=False))
        self.coordinates = dict(zip(variables, symbols[len(parameters) :], strict=False))
        self.sweeps = symbols[-_MOST_SWEEPS:]
        self.zero, self.one = self.argument.constant(0), self.argument.constant(1)
        self.roots: dict[str, tuple[Ratio, int, Ratio]] = {}  # by name: the symbol, its degree and its radicand
        self.powers: dict[str, tuple[Ratio, Ratio, Ratio]] = {}  # roots too: the symbol, its base and its exponent
        self._unknowns: dict[Hashable, Ratio] = {}

    def unknown(self, kind: str, *meaning: Hashable) -> Ratio:
        """The same meaning always gets the same symbol."""
        if (kind, meaning) not in self._unknowns:
            (self._unknowns[kind, meaning],) = Ratio.symbols([f"{kind}{len(self._unknowns)}"])
        return self._unknowns[kind, meaning]

    def root(self, radicand: Ratio, degree: int) -> Ratio:
        symbol = self.unknown(ROOT, radicand, degree)
        self.roots[symbol.name] = symbol, degree, radicand
        self.powers[symbol.name] = symbol, radicand, self.one / degree
        return symbol

    def power(self, base: Ratio, exponent: Ratio) -> Ratio:
        symbol = self.unknown(POWER, base, exponent)
        self.powers[symbol.name] = symbol, base, exponent
        return symbol

    def derivative(self, value: Ratio, parameter: Ratio) -> Ratio:
        """By the quotient rule, and the chain rule for each power."""
        above, below = Ratio(value.above), Ratio(value.below)

        def partial(symbol: Ratio) -> Ratio:
            return (above.derivative(symbol) * below - above * below.derivative(symbol)) / below**2

        powers = [self.powers[name] for name in sorted(value.names & self.powers.keys())]
        if IMPLICIT in kinds_in(value):
            raise Undecided("it is the derivative of an integral, or of the root of an equation")
        if any(parameter.name in exponent.names for _, _, exponent in powers):
            raise Undecided("it is a derivative by a parameter in an exponent")
        chained = (partial(s) * s * exponent * base.derivative(parameter) / base for s, base, exponent in powers)
        return sum(chained, partial(parameter))

    def reduced(self, value: Ratio) -> Ratio:
        """With each power of a root below the root's degree."""
        if not self.roots or not value.names & self.roots.keys():
            return value
        return self._reduced(Ratio(value.above)) / self._reduced(Ratio(value.below))

    def _reduced(self, polynomial: Ratio) -> Ratio:
        for name in sorted(polynomial.names & self.roots.keys()):
            root, degree, radicand = self.roots[name]
            terms = enumerate(polynomial.coefficients(root))
            polynomial = sum((part * radicand ** (k // degree) * root ** (k % degree) for k, part in terms), self.zero)
        return polynomial

    def are_equal(self, first: Ratio, second: Ratio) -> bool:
        """True only if they are equal for all parameters."""
        return not self.reduced(first - second)


def kinds_in(value: Ratio) -> set[str]:
    return {name[0] for name in value.names}
