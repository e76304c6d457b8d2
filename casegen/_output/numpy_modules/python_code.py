"""SymPy formulas as Python source in named steps, for the numbers of `_runtime`: floats, fractions, balls and cells."""

import builtins
import keyword
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar

import sympy

from casegen._base.errors import CasegenError
from casegen._core.syntax.operations import ELEMENTARY
from casegen._core.table.symbolic import assembly
from casegen._core.table.symbolic.operations import CLASSES, RankedQuantile, RankedTurnover, RootBetween
from casegen._core.table.symbolic.order import signed_terms
from casegen._output.content.infix import ATOM, POWER, PRODUCT, Code, InfixPrinter
from casegen._output.numpy_modules.summands import BINDERS, box_of, is_piecewise_polynomial
from casegen._runtime import smooth

_MOST_MULTIPLIED = 15  # a higher power could leave the range of floats, which `_power` guards against
_SHORT, _LONG = 24, 90  # characters: a short part is never worth a name, and a long one is broken into steps
_LINE = 116  # the project's 120 columns, less a function's indent
_BODY = _LINE - 8  # the room for a statement, two levels in
_CONTINUED = _LINE - 16  # the room for a part of a broken one
_LONG_QUOTIENT = _LONG - 10  # of a numerator and a denominator together, which leaves room for brackets and a name
_LONG_SUM = 2 * _LONG  # a sum may take two lines before its terms get names
_LONG_TERM = _LONG // 2  # a shorter term stays in such a sum, as two of them fit on a line
_LEAST_PART = _LINE // 3  # of a broken statement, so that a break in few brackets leaves no stub of a line

# The call of each function in `_runtime`. An elementary function with no code there has the digits of a float.
CALLS = {
    CLASSES[name]: f"_{name}({{}})" if hasattr(smooth, f"_{name}") else f'_from_math("{name}", {{}})'
    for name in ELEMENTARY
}
CALLS |= {sympy.floor: "_floor({})", sympy.ceiling: "_ceil({})", sympy.binomial: "_binomial({})"}
CALLS |= {sympy.Max: "_maximum({})", sympy.Min: "_minimum({})", sympy.Abs: "abs({})"}
_CALLS_ON_CELLS = {sympy.Max: "_max({})", sympy.Min: "_min({})", sympy.Abs: "_abs({})"}
_BREAK = re.compile(r" (?=[-+&|] )|(?<=,) |(?<=\))(?=\*[^*]|/)")  # before a sign, after a comma, or between factors
_RANKED = {RankedQuantile: "quantile", RankedTurnover: "weighted_mean"}


def python_names(names: Iterable[str], reserved: Iterable[str], shadowing: bool) -> dict[str, str]:
    """A distinct, safe identifier for each name. With `shadowing`, a built-in's name is safe too.

    >>> python_names(["lambda", "lambda_", "max"], [], shadowing=True)
    {'lambda': 'lambda__', 'lambda_': 'lambda_', 'max': 'max'}
    """
    names = list(names)
    blocked = {*reserved, *keyword.kwlist, "__debug__", *(() if shadowing else dir(builtins))}
    found: dict[str, str] = {}
    for name in names:
        safe = "x" + name if name.startswith("_") else name
        while safe in blocked or (safe != name and safe in names):
            safe += "_"
        found[name] = safe
        blocked.add(safe)
    return found


@lru_cache(maxsize=20_000)
def is_arithmetic(expression: sympy.Basic) -> bool:
    """Whether its code has only the four operations and small whole powers."""
    if expression.is_Pow:
        return expression.exp.is_Integer and abs(expression.exp) <= _MOST_MULTIPLIED and is_arithmetic(expression.base)
    if expression.is_Add or expression.is_Mul:
        return all(map(is_arithmetic, expression.args))
    return expression.is_Symbol or expression.is_Rational


@dataclass
class _Scope:
    """A block of statements. It belongs to a function of the `bound` symbols or, with none, to a branch."""

    outer: "_Scope | None" = None
    bound: frozenset[sympy.Symbol] = frozenset()
    is_inline: bool = False  # it is part of an expression, so it has no room for steps
    on_cells: bool = False  # its indices stand for whole lattice cells
    lines: list[str] = field(default_factory=list)
    steps: dict[sympy.Basic, str] = field(default_factory=dict)

    def outwards(self) -> Iterator["_Scope"]:
        yield self
        if self.outer:
            yield from self.outer.outwards()


def inline_code(expression: sympy.Basic, names: Mapping[str, str], order: tuple[str, ...]) -> str:
    """One Python expression."""
    return _Writer(names, order, _Scope(is_inline=True), {}, Counter()).code(expression)


def function_body(
    formula: sympy.Expr, names: Mapping[str, str], order: tuple[str, ...], known: Mapping[sympy.Basic, str]
) -> list[str]:
    """Statements that return the formula. A part of it that is `known` becomes a step of that name.

    >>> a, n = sympy.symbols("a n")
    >>> print(*function_body(sympy.Integral(1 - a**n, (a, 0, 1)), {}, (), {}), sep="\\n")
    def integrand_1(a):
        return 1 - _power(a, n)
    integral_1 = _integral(integrand_1, 0, 1)
    return integral_1
    """
    uses: Counter[sympy.Basic] = Counter()
    pending = [formula]
    while pending:
        part = pending.pop()
        uses[part] += 1
        if uses[part] == 1:
            pending += part.args
    taken = {symbol.name: symbol.name for symbol in uses if symbol.is_Symbol} | dict(names)
    scope = _Scope()
    last = _Writer(taken, order, scope, known, uses).code(formula)
    return [*scope.lines, *_statement("return ", last)]


class _Writer(InfixPrinter):
    """A part that is `known`, or is long and has several `uses`, becomes a step of the `scope`."""

    functions: ClassVar = CALLS
    constants: ClassVar = {
        sympy.pi: "_pi()",
        sympy.E: "_exp(1)",
        sympy.nan: "Fraction(0, 0)",  # it raises, as any other 0/0 does
        sympy.true: "True",
        sympy.false: "False",
    }

    def __init__(
        self,
        names: Mapping[str, str],
        order: tuple[str, ...],
        scope: _Scope,
        known: Mapping[sympy.Basic, str],
        uses: Mapping[sympy.Basic, int],
    ) -> None:
        super().__init__(order)
        self._names = names
        self._scope = scope
        self._known = known
        self._uses = uses
        self._taken = set(names.values())
        self.special = {
            **dict.fromkeys([sympy.Le, sympy.Lt, sympy.Ge, sympy.Gt, sympy.Eq, sympy.Ne], self._relation),
            sympy.And: lambda condition: self._joined(" & ", condition),
            sympy.Or: lambda condition: self._joined(" | ", condition),
            sympy.Not: self._negation,
            sympy.cot: lambda call: ("1/" + self.call(sympy.tan, [self.code(call.args[0])]), PRODUCT),
            sympy.Piecewise: self._piecewise,
            sympy.Integral: self._integral,
            RootBetween: self._root,
            sympy.Sum: self._summation,
            **dict.fromkeys(_RANKED, self._ranked),
        }

    def printed(self, expression: sympy.Basic) -> Code:
        if self._scope.on_cells and self._may_be_a_ball(expression):
            with self._within(_Scope(self._scope, is_inline=True)):  # cells take fractions, but no balls
                text = self.code(expression)
            return f"_as_fraction({text})", ATOM
        if expression.is_Symbol or expression.is_Integer:
            return super().printed(expression)
        if expression.is_Rational:
            return f"Fraction({expression.p}, {expression.q})", ATOM
        for scope in self._scope.outwards():
            if expression in scope.steps:
                return scope.steps[expression], ATOM
        code = super().printed(expression)
        if expression in self._known:
            return self._step(expression, self._known[expression], code, numbered=False)
        if self._uses[expression] < 2:
            return code
        if expression.is_Pow and not expression.exp.is_Integer:
            return self._step(expression, "power", code)
        return self._step_if(_SHORT, expression, "part", code)

    def _may_be_a_ball(self, expression: sympy.Basic) -> bool:
        """Whether it is a number, free of the indices, that need not be rational, as the time in a root need not."""
        scopes = list(self._scope.outwards())
        if not isinstance(expression, sympy.Expr):
            return False
        if any(expression.has(*scope.bound) for scope in scopes if scope.on_cells):
            return False
        return not is_arithmetic(expression) or any(expression.has(*scope.bound) for scope in scopes)

    def _unused_name(self, stem: str, numbered: bool = True) -> str:
        attempt = 1 if numbered else 0
        name = f"{stem}_1" if numbered else stem
        while name in self._taken:
            attempt += 1
            name = f"{stem}_{attempt}"
        self._taken.add(name)
        return name

    def _step(self, expression: sympy.Basic, stem: str, code: Code, numbered: bool = True) -> Code:
        if self._scope.is_inline or code[0].isidentifier():
            return code
        name = self._scope.steps[expression] = self._unused_name(stem, numbered)
        self._scope.lines += _statement(f"{name} = ", code[0])
        return name, ATOM

    def _step_if(self, longer_than: int, expression: sympy.Basic, stem: str, code: Code) -> Code:
        return self._step(expression, stem, code) if len(code[0]) > longer_than else code

    @contextmanager
    def _within(self, scope: _Scope) -> Iterator[_Scope]:
        outer, self._scope = self._scope, scope
        yield scope
        self._scope = outer

    def symbol(self, name: str) -> str:
        return self._names.get(name, name)

    def call(self, kind: type, args: Sequence[str]) -> str:
        if not self._scope.on_cells:
            return super().call(kind, args)
        if kind not in _CALLS_ON_CELLS:
            raise CasegenError(f"a generated module cannot sum {kind.__name__} over whole cells")
        return _CALLS_ON_CELLS[kind].format(", ".join(args))

    def is_division(self, exponent: sympy.Expr) -> bool:
        return bool(exponent.is_Integer and exponent < 0)

    def terms(self, total: sympy.Add) -> list[tuple[str, Code]]:
        """Positive terms go first: until something is subtracted, no error needs tracking."""
        signs, terms = zip(*sorted(signed_terms(total, self.order), key=lambda pair: pair[0]), strict=True)
        codes = [self.printed(term) for term in terms]
        if sum(len(text) + len(" + ") for text, _ in codes) > _LONG_SUM:
            codes = [self._step_if(_LONG_TERM, term, "term", code) for term, code in zip(terms, codes, strict=True)]
        return list(zip(signs, codes, strict=True))

    def product(self, product: sympy.Expr) -> str:
        """The rational factors stay together if they are a known part, as a zone's volume beside its power is."""
        factors = sympy.Mul.make_args(product)
        others = [factor for factor in factors if not is_arithmetic(factor)] if self._known else []
        if others:
            rational = assembly.product(factor for factor in factors if factor not in others)
            if rational in self._known:
                return self.factors([*others, rational])[0]
        return super().product(product)

    def quotient(self, above: Sequence[sympy.Expr], below: Sequence[sympy.Expr]) -> tuple[Code, Code]:
        top, bottom = super().quotient(above, below)
        if len(top[0]) + len(bottom[0]) > _LONG_QUOTIENT:
            top = self._step_if(_SHORT, sympy.Tuple(*above), "numerator", top)
            bottom = self._step_if(_SHORT, sympy.Tuple(*below), "denominator", bottom)
        return top, bottom

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> Code:
        if exponent.is_Integer and (exponent <= _MOST_MULTIPLIED or self._scope.on_cells):
            return f"{self.operand(base, ATOM)}**{exponent}", POWER
        first, _ = self._step_if(_SHORT, base, "base", self.printed(base))
        second, _ = self._step_if(_SHORT, exponent, "exponent", self.printed(exponent))
        return f"_power({first}, {second})", ATOM

    def _relation(self, relation: sympy.Rel) -> Code:
        left, right = self.code(relation.lhs), self.code(relation.rhs)
        if relation.rel_op == "==":
            return f"(({left} <= {right}) & ({left} >= {right}))", ATOM
        if relation.rel_op == "!=":
            return f"(({left} < {right}) | ({left} > {right}))", ATOM
        return f"({left} {relation.rel_op} {right})", ATOM

    def _joined(self, sign: str, condition: sympy.Basic) -> Code:
        return f"({sign.join(map(self.code, condition.args))})", ATOM

    def _negation(self, negation: sympy.Not) -> Code:
        condition = self.code(negation.args[0])
        return f"_if({condition}, False, True)" if self._scope.on_cells else f"({condition} < 1)", ATOM

    def _value(self, expression: sympy.Expr) -> str:
        """Python would divide two integers in floats."""
        return f"Fraction({expression})" if expression.is_Integer else self.code(expression)

    def _piecewise(self, expression: sympy.Piecewise) -> Code:
        (first, condition), *others = (branch.args for branch in expression.args)
        rest = others[0][0] if len(others) == 1 else sympy.Basic.__new__(sympy.Piecewise, *expression.args[1:])
        test = self.code(condition)
        if self._scope.on_cells:
            return f"_if({test}, {self._value(first)}, {self._value(rest)})", ATOM
        if self._scope.is_inline or any(scope.bound for scope in self._scope.outwards()):
            with self._within(_Scope(self._scope, is_inline=True)):
                return f"_where({test}, lambda: {self._value(first)}, lambda: {self._value(rest)})", ATOM
        name = self._unused_name("choice")
        for opening, value in ((_statement("if ", test, ":"), first), (["else:"], rest)):
            with self._within(_Scope(self._scope)) as branch:
                last = _statement(f"{name} = ", self._value(value))
            self._scope.lines += [*opening, *indented([*branch.lines, *last])]
        return name, ATOM

    def _function(self, stem: str, body: sympy.Expr, bound: Sequence[sympy.Symbol], on_cells: bool = False) -> str:
        arguments = ", ".join(map(self.code, bound))
        with self._within(_Scope(self._scope, frozenset(bound), self._scope.is_inline, on_cells)) as inner:
            last = self._value(body)
        if inner.is_inline:
            return f"lambda {arguments}: {last}"
        name = self._unused_name(stem)
        self._scope.lines += [f"def {name}({arguments}):", *indented([*inner.lines, *_statement("return ", last)])]
        return name

    def _named_call(self, expression: sympy.Basic, stem: str, function: str, *arguments: str) -> Code:
        return self._step(expression, stem, (f"{function}({', '.join(arguments)})", ATOM))

    def _integral(self, expression: sympy.Integral) -> Code:
        body, (variable, *ends) = expression.args
        integrand = self._function("integrand", body, [variable])
        return self._named_call(expression, "integral", "_integral", integrand, *map(self.code, ends))

    def _root(self, expression: sympy.Expr) -> Code:
        body, variable, *ends = expression.args
        excess = self._function("excess", body, [variable])
        return self._named_call(expression, "root", "_root", excess, *map(self.code, ends))

    def _ranges(self, box: Sequence[Sequence[sympy.Expr]]) -> list[str]:
        return [f"({self.code(low)}, {self.code(high)})" for _, low, high in box]

    def _summation(self, expression: sympy.Sum) -> Code:
        body, box = box_of(expression)
        indices = [index for index, _, _ in box]
        on_cells = is_piecewise_polynomial(body, indices)
        if on_cells:
            function = "_lattice_sum"
        elif body.has(*BINDERS):
            function = "_exact_sum"
        else:
            function = "_term_sum"
        summand = self._function("summand", body, indices, on_cells)
        return self._named_call(expression, "sum", function, summand, *self._ranges(box))

    def _ranked(self, expression: sympy.Expr) -> Code:
        body, argument, *rest = expression.args
        box = [rest[k : k + 3] for k in range(0, len(rest), 3)]
        indices = [index for index, _, _ in box]
        on_cells = is_piecewise_polynomial(body, indices)
        time = self._function("time", body, indices, on_cells)
        ranking = f"{'_sorted_cells' if on_cells else '_sorted_terms'}({', '.join([time, *self._ranges(box)])})"
        return self._named_call(expression, "ranked", f"{ranking}.{_RANKED[type(expression)]}", self.code(argument))


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" if line else "" for line in lines]


def _statement(opening: str, code: str, closing: str = "") -> list[str]:
    """Long code goes in brackets, and breaks before a sign or after a comma, where it is least deeply nested."""
    if len(opening + code) <= _BODY:
        return [opening + code + closing]
    lines = []
    while len(code) > _CONTINUED:
        places = [match.start() for match in _BREAK.finditer(code) if match.start()]
        fitting = [place for place in places if _LEAST_PART < place <= _CONTINUED] or places[:1]
        if not fitting:
            break
        cut = min(fitting, key=lambda place: (_depth_at(code, place), -place))
        lines.append(code[:cut])
        code = code[cut:].lstrip()
    return [f"{opening}(", *indented([*lines, code]), f"){closing}"]


def _depth_at(code: str, place: int) -> int:
    return code.count("(", 0, place) - code.count(")", 0, place)
