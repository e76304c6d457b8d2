"""MATLAB and Octave: a function file, with a local function for each result."""

from collections.abc import Sequence
from typing import ClassVar

import sympy

from casegen._base.writing import MARK
from casegen._core.model.spec import Spec
from casegen._core.syntax.operations import elementary_names
from casegen._output.content.infix import ATOM, LOGIC, RELATION, SUM, Code
from casegen._output.programs.binomials import LogGamma
from casegen._output.programs.names import Names
from casegen._output.programs.printer import NEARLY_WHOLE, SLACK, Nearest, depth_of, elementary_calls
from casegen._output.programs.recipe import Recipe, overview
from casegen._output.programs.results import meaning, parameters_of
from casegen._output.programs.statements import Statements, wrapped

_KEYWORDS = """
    arguments break case catch classdef continue do else elseif end end_try_catch end_unwind_protect endarguments
    endclassdef endenumeration endevents endfor endfunction endif endmethods endparfor endproperties endspmd endswitch
    endwhile enumeration events for function global if methods otherwise parfor persistent properties return spmd
    switch try until unwind_protect unwind_protect_cleanup while
"""
_USED = """
    abs ceil double error false floor gammaln max min NaN nargin pi prod realpow realsqrt round rethrow strcmp struct
    true varargin varargout
"""
_RESERVED = frozenset([*_KEYWORDS.split(), *_USED.split(), *elementary_names("matlab").values()])
_REFUSAL = "casegen:assumptions"
_DEEPEST_PART = 20  # MATLAB allows 32 levels of brackets, and one operation with its statement adds fewer than 12


class _Body(Statements):
    openings = ("if {}", "elseif {}", "else")
    closing = "end"
    comment_sign = "%"
    functions: ClassVar = {
        sympy.Max: "max({})",
        sympy.Min: "min({})",
        sympy.Abs: "abs({})",
        sympy.ceiling: "ceil({})",
        LogGamma: "gammaln({})",
        Nearest: "round({})",
        sympy.floor: "floor({})",
        **elementary_calls("matlab"),
    }
    constants: ClassVar = {
        sympy.pi: "pi",
        sympy.E: "exp(1)",
        sympy.nan: "NaN",
        sympy.true: "true",
        sympy.false: "false",
    }
    root = real_root = "realsqrt({})"
    real_logarithm = "reallog({})"
    real_power = "realpow({}, {})"

    def assignment(self, target: str) -> str:
        return f"{target} = {{}};"

    def broken(self, template: str, code: str) -> list[str]:
        return wrapped(template.format(code), " ...")

    def printed(self, expression: sympy.Basic) -> Code:
        if isinstance(expression, sympy.Piecewise):
            return self.set_aside(expression)
        return self._shallow(super().printed(expression))

    def _shallow(self, code: Code) -> Code:
        """What nests too deeply becomes a step of its own."""
        if depth_of(code[0]) <= _DEEPEST_PART:
            return code
        step = self.temporary("part")
        self.say(self.assignment(step), code[0])
        return step, ATOM

    def call(self, kind: type, args: Sequence[str]) -> str:
        """max and min take two arguments."""
        template = self.functions[kind]
        if len(args) == 1:
            return template.format(*args)
        code = args[0]
        for arg in args[1:]:
            earlier, _ = self._shallow((code, ATOM))
            code = template.format(f"{earlier}, {arg}")
        return code

    def every(self, conditions: Sequence[sympy.Basic]) -> Code:
        return " && ".join(self.operand(condition, RELATION) for condition in conditions) or "true", LOGIC

    def some(self, conditions: Sequence[sympy.Basic]) -> Code:
        return " || ".join(self.operand(condition, RELATION) for condition in conditions), LOGIC

    def negation(self, condition: sympy.Basic) -> Code:
        return f"~{self.operand(condition, ATOM)}", RELATION

    def is_whole(self, expression: sympy.Expr) -> Code:
        code = self.operand(expression, SUM)
        if expression.is_Symbol:
            return f"{code} == round({code})", RELATION
        return f"abs({code} - round({code})) < {NEARLY_WHOLE}", RELATION

    def subsets(self, n: str, k: str) -> Code:
        """nchoosek warns of rounding. The shorter of the two products cannot overflow on its way."""
        steps = f"(1:min({k}, {n} - {k}))"
        return f"round(prod(({n} + 1 - {steps})./{steps}))", ATOM

    def sum_over(self, body: sympy.Expr, ranges: Sequence[sympy.Tuple]) -> Code:
        total = self.temporary("total")
        self.say(f"{total} = 0;")
        for index, *bounds in ranges:
            ends = (self.code(bound) if bound.is_Integer else f"round({self.code(bound)})" for bound in bounds)
            self.say(f"for {self.code(index)} = {{}}", ":".join(ends))
            self.depth += 1
        self.put(f"{total} = {total} + {{}};", body)
        for _ in ranges:
            self.depth -= 1
            self.close()
        return total, ATOM

    def write(self, recipe: Recipe, value: str) -> list[str]:
        result, finish = recipe.result, self.assignment(value)
        if conditions := recipe.requirements:
            with self.inside("if ~({})", self.every(conditions)[0]):
                self._refuse(recipe.complaint)
            self.close()
        if not result.may_be_undefined:
            self._choose(recipe, finish)
            return self.lines
        with self.inside("try"):
            self._choose(recipe, finish)
        problem = self.temporary("problem")
        with self.inside(f"catch {problem}", comment="a root or a logarithm of a negative number"):
            with self.inside("if {}", f"strcmp({problem}.identifier, '{_REFUSAL}')"):
                self.say(f"rethrow({problem});")
            self.close()
            self.put(finish, None)
        self.close()
        return self.lines

    def _choose(self, recipe: Recipe, finish: str) -> None:
        result = recipe.result
        if not recipe.cases:
            self._otherwise(recipe, finish)
        elif not result.own_conditions(recipe.cases[0]):
            self.put(finish, result.formula(recipe.cases[0]))
        else:
            tests = [self.test_for(result.own_conditions(case)) for case in recipe.cases]
            for position, (test, case) in enumerate(zip(tests, recipe.cases, strict=True)):
                with self.inside(self.openings[min(position, 1)], test, f"case {case.label}"):
                    self.put(finish, result.formula(case))
            with self.inside("else"):
                self._otherwise(recipe, finish)
            self.close()

    def _otherwise(self, recipe: Recipe, finish: str) -> None:
        if recipe.short is None:
            self._refuse(recipe.last_complaint)
            return
        for name, definition in recipe.short.definitions.items():
            self.put(self.assignment(self.names[name]), definition)
        self.put(finish, recipe.short.formula)

    def _refuse(self, message: str) -> None:
        quoted = message.replace("'", "''")
        self.say_unbroken(f"error('{_REFUSAL}', '%s', '{quoted}');")


def function_name(stem: str) -> str:
    """MATLAB calls a function by the name of its file, which must therefore be this."""
    return Names((), _RESERVED.__contains__)[stem]


def matlab_file(spec: Spec, recipes: Sequence[Recipe], stem: str) -> str:
    results, main = [recipe.result for recipe in recipes], function_name(stem)
    everything = parameters_of(spec, results)
    names = Names([*everything, *(result.name for result in results)], _RESERVED.__contains__)
    # A local function cannot have the name of its file.
    functions = [names.fresh(main) if names[result.name] == main else names[result.name] for result in results]
    slack, value, found = (names.fresh(name) for name in ("slack", "value", "results"))
    calls = [_call(function, result.parameters, names) for function, result in zip(functions, results, strict=True)]
    fields = Names([result.name for result in results], _KEYWORDS.split().__contains__)
    first = fields[results[0].name]
    note = (
        f"r = {_call(main, everything, names)} gives every result, as in r.{first}. With no arguments, "
        f"r = {main}() gives the functions, as in r.{_call(first, results[0].parameters, names)}. "
        "Each stands alone, and takes scalars. Outside the assumptions it raises an error. It gives NaN or Inf where "
        "the result is undefined, or where only a limit could give a value."
    )
    lines = [f"function {found} = {_call(main, everything, names)}  % {MARK}."]
    lines += [f"% {line}".rstrip() for line in overview(spec, recipes, names, note)]
    lines.append("    if nargin == 0" if everything else "    if false")
    lines += [f"        {found}.{fields[r.name]} = @{f};" for r, f in zip(results, functions, strict=True)]
    lines.append("    else")
    lines += [f"        {found}.{fields[r.name]} = {call};" for r, call in zip(results, calls, strict=True)]
    lines += ["    end", "end"]
    for recipe, call in zip(recipes, calls, strict=True):
        lines += ["", f"function {value} = {call}", f"% {meaning(spec, recipe.result)}"]
        lines += _as_doubles([names[name] for name in recipe.result.parameters])
        printer = _Body(recipe.result, names, slack)
        body = printer.write(recipe, value)
        if printer.uses_slack:
            lines.append(f"    {slack} = {SLACK};  % so that 0.1 + 0.2 <= 0.3")
        lines += [*body, "end"]
    return "\n".join(lines) + "\n"


def _as_doubles(arguments: Sequence[str]) -> list[str]:
    lines = [f"    {argument} = double({argument});" for argument in arguments]
    if lines:
        lines[0] += "  % an integer type would round at every step"
    return lines


def _call(function: str, parameters: Sequence[str], names: Names) -> str:
    return f"{function}({', '.join(names[name] for name in parameters)})"
