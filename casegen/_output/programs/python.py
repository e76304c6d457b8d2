"""Plain Python: a function for each result, which needs only `math`."""

import keyword
import textwrap
from collections.abc import Sequence
from typing import ClassVar

import sympy

from casegen._base.writing import MARK
from casegen._core.model.spec import Spec
from casegen._output.content.infix import ATOM, LOGIC, RELATION, SUM, Code
from casegen._output.numpy_modules.namesakes import sharing_code
from casegen._output.programs.binomials import LogGamma
from casegen._output.programs.names import Names
from casegen._output.programs.printer import NEARLY_WHOLE, SLACK, Nearest, Printer, elementary_calls
from casegen._output.programs.recipe import Recipe, overview
from casegen._output.programs.results import meaning, parameters_of
from casegen._output.programs.statements import WIDTH, Statements, wrapped

_USED = {"math", "max", "min", "abs", "hasattr", "range", "round", "ValueError", "__debug__"}
_NOTE = (
    "Each function stands alone, and takes keyword arguments. Outside the assumptions it raises ValueError. It gives "
    "nan where the result is undefined. Where only a limit could give a value, it raises ZeroDivisionError or "
    "gives nan."
)


class PythonPrinter(Printer):
    functions: ClassVar = {
        sympy.Max: "max({})",
        sympy.Min: "min({})",
        sympy.Abs: "abs({})",
        sympy.ceiling: "math.ceil({})",
        LogGamma: "math.lgamma({})",
        Nearest: "round({})",
        sympy.floor: "math.floor({})",
        **elementary_calls("python", "math.{}".format),
    }
    constants: ClassVar = {
        sympy.pi: "math.pi",
        sympy.E: "math.e",
        sympy.nan: "math.nan",
        sympy.true: "True",
        sympy.false: "False",
    }
    root = real_root = "math.sqrt({})"
    real_logarithm = "math.log({})"
    real_power = "math.pow({}, {})"
    power_sign = "**"

    def every(self, conditions: Sequence[sympy.Basic]) -> Code:
        return " and ".join(self.operand(condition, RELATION) for condition in conditions) or "True", LOGIC

    def some(self, conditions: Sequence[sympy.Basic]) -> Code:
        return " or ".join(self.operand(condition, RELATION) for condition in conditions), LOGIC

    def negation(self, condition: sympy.Basic) -> Code:
        return f"not {self.operand(condition, ATOM)}", LOGIC

    def is_whole(self, expression: sympy.Expr) -> Code:
        code = self.operand(expression, SUM)
        if expression.is_Symbol:
            return f"{code} % 1 == 0", RELATION
        return f"abs({code} - round({code})) < {NEARLY_WHOLE}", RELATION

    def subsets(self, n: str, k: str) -> Code:
        return f"math.comb({n}, {k})", ATOM

    def branches(self, pairs: Sequence[tuple[sympy.Expr, sympy.Basic]]) -> Code:
        tested = [f"{self.code(value)} if {self.code(test)} else " for value, test in pairs if test != sympy.true]
        last = self.code(pairs[-1][0] if pairs[-1][1] == sympy.true else sympy.nan)
        return f"({''.join(tested)}{last})", ATOM

    def sum_over(self, body: sympy.Expr, ranges: Sequence[sympy.Tuple]) -> Code:
        def whole(bound: sympy.Expr) -> str:
            return self.code(bound) if bound.is_Integer else f"round({self.code(bound)})"

        loops = [f"for {self.code(index)} in range({whole(first)}, {whole(last)} + 1)" for index, first, last in ranges]
        return f"math.fsum({self.code(body)} {' '.join(loops)})", ATOM


class _Body(Statements, PythonPrinter):
    openings = ("if {}:", "elif {}:", "else:")
    closing = ""
    comment_sign = "#"
    _is_in_sum = False

    def assignment(self, target: str) -> str:
        return f"{target} = {{}}"

    def broken(self, template: str, code: str) -> list[str]:
        """Python breaks a line only inside brackets."""
        line = template.format(code)
        return [line] if len(line) <= WIDTH else wrapped(template.replace("({})", "{}").format(f"({code})"))

    def printed(self, expression: sympy.Basic) -> Code:
        if isinstance(expression, sympy.Piecewise) and not self._is_in_sum:
            return self.set_aside(expression)
        return super().printed(expression)

    def sum_over(self, body: sympy.Expr, ranges: Sequence[sympy.Tuple]) -> Code:
        outer, self._is_in_sum = self._is_in_sum, True
        code = super().sum_over(body, ranges)
        self._is_in_sum = outer
        return code

    def write(self, recipe: Recipe) -> list[str]:
        result = recipe.result
        if conditions := recipe.requirements:
            with self.inside("if not ({}):", self.every(conditions)[0]):
                self.say_unbroken(f"raise ValueError({recipe.complaint!r})")
        if result.may_be_undefined or result.has(sympy.log):
            with self.inside("try:"):
                has_returned = self._choose(recipe)
            with self.inside("except ValueError:", comment="a root or a logarithm has no value"):
                self.put("return {}", None)
        else:
            has_returned = self._choose(recipe)
        if not has_returned:
            self.say_unbroken(f"raise ValueError({recipe.last_complaint!r})")
        return self.lines

    def _choose(self, recipe: Recipe) -> bool:
        """Write the cases and the short form. Gives whether one of them is sure to return."""
        result = recipe.result
        for case in recipe.cases:
            if not (own := result.own_conditions(case)):
                self.put("return {}", result.formula(case))
                return True
            with self.inside("if {}:", self.test_for(own), f"case {case.label}"):
                self.put("return {}", result.formula(case))
        if recipe.short is None:
            return False
        for name, definition in recipe.short.definitions.items():
            self.put(self.assignment(self.names[name]), definition)
        self.put("return {}", recipe.short.formula)
        return True


def python_names(names: Sequence[str]) -> Names:
    return Names(names, lambda name: keyword.iskeyword(name) or name in _USED or name == "_", allows_unicode=True)


def python_file(spec: Spec, recipes: Sequence[Recipe], stem: str) -> str:
    results = [recipe.result for recipe in recipes]
    names = python_names([*spec.parameters, *(result.name for result in results)])
    slack = names.fresh("slack")
    everything = parameters_of(spec, results)
    functions = ["\n".join(_function(spec, recipe, names, slack, everything)) for recipe in recipes]
    text = "\n".join(map(_escaped, overview(spec, recipes, names, _NOTE)))
    imports = "\n\nimport math" if any("math." in function for function in functions) else ""
    if sharing := sharing_code(stem, {names[result.name]: names[result.name] for result in results}):
        imports = f"\n\n\n{sharing}{imports}"
    return "\n\n\n".join([f'# {MARK}.\n"""{text}\n"""{imports}', *functions]) + "\n"


def _function(spec: Spec, recipe: Recipe, names: Names, slack: str, everything: list[str]) -> list[str]:
    """It accepts the other results' parameters too, so that one dictionary of values serves every function."""
    result = recipe.result
    printer = _Body(result, names, slack)
    body = printer.write(recipe)
    if printer.uses_slack:
        body.insert(0, f"    {slack} = {SLACK}  # so that 0.1 + 0.2 <= 0.3")
    arguments = [names[name] for name in result.parameters]
    arguments += [f"{names[name]}=None" for name in everything if name not in result.parameters]
    signature = f"def {names[result.name]}({', '.join(['*', *arguments]) if arguments else ''}):"
    return [
        *textwrap.wrap(signature, WIDTH, subsequent_indent=" " * 8, break_long_words=False),
        f'    """{_escaped(meaning(spec, result))}"""',
        *_as_python_numbers([names[name] for name in result.parameters]),
        *body,
    ]


def _as_python_numbers(arguments: Sequence[str]) -> list[str]:
    """Not by float(): a whole number stays exact, so that N**n cannot overflow."""
    if not arguments:
        return []
    listed = ", ".join(arguments)
    return [
        f"    [{listed}] = [  # NumPy's small types would overflow, or lose digits",
        f'        _.item() if hasattr(_, "item") else _ for _ in [{listed}]',
        "    ]",
    ]


def _escaped(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text).replace("\\", "\\\\").replace('"', '\\"')
