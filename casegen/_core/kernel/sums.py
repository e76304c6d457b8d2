"""The mean over whole numbers: between kinks by the closed sum of a polynomial, and at each kink by its own term."""

from collections.abc import Callable, Sequence
from math import comb

from casegen._base.errors import Undecided
from casegen._core.kernel.laws import stretches
from casegen._core.kernel.ratio import Ratio
from casegen._core.kernel.run import Run
from casegen._core.model.spec import Variable

_MOST_TERMS = 100  # so many are added one by one


class Sums:
    def __init__(self, run: Run, whole: Sequence[Ratio]) -> None:
        self._run = run
        self._zero = run.symbols.zero
        self.whole = tuple(whole)  # the parameters that are whole numbers, and the indices of the sums under way

    def mean(self, term: Callable[[Ratio], Ratio], variable: Variable, low: Ratio, high: Ratio) -> Ratio:
        run, count, is_whole = self._run, high - low + 1, variable.kind == "integers"
        if is_whole and count.number is not None and 1 <= count.number <= _MOST_TERMS:
            return sum((term(low + k) for k in range(int(count.number))), self._zero) / count
        if run.sign(count, may_jump=True) <= 0:
            raise Undecided(f"the range of {variable.name} is empty")

        def summand(index: Ratio) -> tuple[Ratio]:
            outer, self.whole = self.whole, (*self.whole, index) if is_whole else self.whole
            try:
                return (term(index),)
            finally:
                self.whole = outer

        with run.apart() as chamber:  # with no kink even at a bound, the range may be a single number
            (_, _, (polynomial,)), *others = stretches(run, low - 1, high + 1, summand, whole=True)
        if not others:
            run.chamber.include(chamber)
            return self._closed_sum(polynomial, low, high) / count
        if not is_whole or run.sign(high - low, may_jump=True) <= 0:
            raise Undecided(f"the sum over {variable.name} has a kink, and a range that may not be whole")
        total = term(low)
        for start, end, (polynomial,) in stretches(run, low, high, summand, whole=True):
            if end is not high and not self._is_whole(end):
                raise Undecided(f"the sum over {variable.name} has a kink that need not be at a whole number")
            total += self._closed_sum(polynomial, start + 1, end - 1) + term(end)
        return total / count

    def _is_whole(self, value: Ratio) -> bool:
        """Whether it is a polynomial, with whole coefficients, in what is known to be whole."""
        names = {symbol.name for symbol in self.whole}
        return value.below.is_one() and value.names <= names and all(part.q == 1 for part in value.above.coeffs())

    def _closed_sum(self, polynomial: Ratio, first: Ratio, last: Ratio) -> Ratio:
        """The sum of (i + 1)^(k + 1) - i^(k + 1) telescopes, and that gives the sum of i^k from those before it."""
        sums: list[Ratio] = []
        coefficients = polynomial.coefficients(self._run.symbols.argument)
        for k in range(len(coefficients)):
            lower = sum((comb(k + 1, j) * sums[j] for j in range(k)), self._zero)
            sums.append(((last + 1) ** (k + 1) - first ** (k + 1) - lower) / (k + 1))
        return sum(map(Ratio.__mul__, coefficients, sums), self._zero)
