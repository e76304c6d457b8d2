"""One HTML file that works offline. Its script and style are the files in `web/`."""

import json
from collections.abc import Sequence
from html import escape
from importlib import resources
from string import Template
from typing import Any

import sympy

from casegen._base.writing import MARK
from casegen._core.model.spec import Spec, Variable
from casegen._core.table.tabulate import Ordering
from casegen._output.content.blocks import Line, Math, pieces
from casegen._output.content.chains import chained
from casegen._output.content.notation import Notation
from casegen._output.content.standing import CHECKED, PROVED
from casegen._output.documents.sections import signs_explained
from casegen._output.latex.math import portable_latex
from casegen._output.mathml.conversion import Box, box_of, equated, row
from casegen._output.mathml.line_breaks import pieces_of
from casegen._output.programs.floats import Design
from casegen._output.programs.results import (
    Alternating,
    IsWhole,
    Result,
    as_formula,
    meaning,
    model_lines,
    one_line,
    parameters_of,
    stated_guards,
)
from casegen._output.programs.times import Time
from casegen._output.web_page.data import Nodes

_SCRIPTS = ("arithmetic.js", "formulas.js", "density.js", "region.js", "page.js")
_MOST_TYPESET = 64  # distinct formulas of one result; each is stored as MathML, which makes the file large
_PHONE, _DESKTOP = 19, 47  # the room on a line, in ems


def page_file(spec: Spec, results: Sequence[Result], times: Sequence[Time], design: Design) -> str:
    """It opens with the inputs of `design`, unless its address gives others."""
    return _Page(spec, results, times, design).text()


def _source(name: str) -> str:
    return resources.files("casegen._output.web_page").joinpath("web", name).read_text(encoding="utf-8")


def _is_long(result: Result) -> bool:
    """Its short form then stands for the formula of each case, which would run to many lines."""
    return result.short is not None and len(set(map(result.formula, result.cases))) > _MOST_TYPESET


def _text(text: str) -> str:
    return escape(one_line(text))


def _math(box: Box) -> str:
    # The empty row keeps a leading sign spaced as an operator.
    return f'<math displaystyle="true"><mrow><mi></mi>{box.markup()[len("<mrow>") :]}</math>'


class _Page:
    def __init__(self, spec: Spec, results: Sequence[Result], times: Sequence[Time], design: Design) -> None:
        self._spec, self._results, self._times, self._design = spec, results, times, design
        self._notation = Notation.of(spec)
        self._parameters = parameters_of(spec, results)
        self._nodes = Nodes(self._parameters)
        self._typeset: dict[str, int] = {}
        self._boxes: dict[sympy.Basic, Box] = {}
        self._inputs = [self._input(name) for name in self._parameters]

    def text(self) -> str:
        spec, results = self._spec, self._results
        data: dict[str, Any] = {}
        data["results"] = list(map(self._result, results))
        data["times"] = list(map(self._time, self._times))
        data |= {"inputs": self._inputs, "names": self._nodes.names, "nodes": self._nodes.entries}
        data["typeset"] = list(self._typeset)
        # Only </ and <! can end or upset a script element.
        encoded = json.dumps(data, separators=(",", ":"), ensure_ascii=False).replace("</", "<\\/")
        cards = [self._card(position, result) for position, result in enumerate(results)]
        options = [f"<option>{_text(time.name)}</option>" for time in self._times]
        articles = [self._article(position, result) for position, result in enumerate(results)]
        definitions = [f"<code>{escape(line)}</code>" for line in model_lines(spec, results)]
        return Template(_source("page.html")).substitute(
            mark=MARK,
            title=_text(spec.title or spec.name),
            source=f"<p>{_text(spec.source)}</p>" if spec.source else "",
            results="\n".join(cards),
            controls="\n".join(map(self._control, self._inputs)),
            no_times="" if self._times else " hidden",
            one_time="" if len(self._times) > 1 else " hidden",
            times="".join(options),
            formulas="\n".join(articles),
            definitions="\n".join(definitions),
            data=encoded.replace("<!", "\\u003c!"),
            style=_source("page.css"),
            script="\n".join(map(_source, _SCRIPTS)),
        )

    def _box(self, expression: sympy.Basic) -> Box:
        if expression not in self._boxes:
            self._boxes[expression] = box_of(portable_latex(expression, self._notation))
        return self._boxes[expression]

    def _name(self, name: str) -> Box:
        return self._box(sympy.Symbol(name)) if name.isidentifier() else row([Box("mtext", text=one_line(name))])

    def _line(self, line: Line) -> str:
        def markup(piece: Any) -> str:
            if isinstance(piece, str):
                return escape(piece)
            return _math(box_of(piece.latex) if isinstance(piece, Math) else self._box(piece))

        return "".join(map(markup, pieces(line)))

    def _equation(self, name: str, formula: sympy.Expr | None) -> str:
        if formula is None:
            return f"<span>{_math(self._name(name))} is undefined.</span>"
        whole = equated(self._name(name), self._box(formula))
        narrow, wide = ("".join(map(_math, pieces_of(whole, room))) for room in (_PHONE, _DESKTOP))
        return wide if narrow == wide else f'<span class="wide">{wide}</span><span class="narrow">{narrow}</span>'

    def _conditions(self, conditions: Sequence[sympy.Rel]) -> str:
        chains = (pieces_of(self._box(chain), _PHONE) for chain in chained(list(conditions), self._notation))
        return ", ".join(f'<span class="chain">{"<wbr>".join(map(_math, chain))}</span>' for chain in chains)

    def _input(self, name: str) -> dict[str, Any]:
        """A share has a slider up to its bound, and a size one in whole steps."""
        symbol = sympy.Symbol(name)
        found: dict[str, Any] = {"name": name, "slot": self._nodes.slot(name), "value": self._design[name]}
        if bounds := [result.upper_bounds[name] for result in self._results if name in result.upper_bounds]:
            found["most"] = min(bounds)
        for condition in (guard.condition for result in self._results for guard in result.guards):
            if isinstance(condition, IsWhole):
                _, term = condition.args[0].as_coeff_Add()
                slope = term / symbol
                if slope.is_Rational:  # if n/2 must be whole, n goes in steps of 2
                    found["step"] = max(slope.q, found.get("step", 1))
        return found

    def _control(self, given: dict[str, Any]) -> str:
        name, slot = given["name"], given["slot"]
        description = _text("a threshold, for the pictures" if "is_own" in given else self._spec.parameters[name])
        spoken = f"{_text(name)}: {description}"
        return (
            f'<div class="control"><label for="field-{slot}">{_math(self._name(name))} <small>{description}</small>'
            f'</label>\n<input id="field-{slot}" name="{_text(name)}" type="number" min="0" '
            f'step="{given.get("step", "any")}" aria-label="{spoken}">\n'
            f'<input id="slider-{slot}" type="range" min="0" aria-label="{spoken}"></div>'
        )

    def _card(self, position: int, result: Result) -> str:
        return (
            f'<div class="result"><label for="value-{position}">{_math(self._name(result.name))}</label>'
            f'<small id="label-{position}"></small>'
            f'<output name="{_text(result.name)}" id="value-{position}" aria-live="off"></output></div>'
        )

    def _article(self, position: int, result: Result) -> str:
        short = ""
        if result.short and len(result.cases) > 1:
            equations = [(result.name, result.short.formula), *result.short.definitions.items()]
            lines = "".join(f'<div class="formula">{self._equation(*equation)}</div>' for equation in equations)
            lines += f"<p>{self._line(signs_explained([formula for _, formula in equations]))}</p>"
            summary = f"<summary>One formula for all {len(result.cases)} cases</summary>"
            short = lines if _is_long(result) else f"<details>{summary}{lines}</details>"
        stated = "" if result.name not in self._spec.texts else f" = {_text(meaning(self._spec, result))}"
        return (
            f"<article><h3><code><b>{_text(result.name)}</b>{stated}</code></h3>\n"
            f'<p class="when"><span id="case-{position}"></span><span id="conditions-{position}"></span></p>\n'
            f'<div class="formula" id="formula-{position}"></div>'
            f'<p class="standing"><small>{PROVED if result.is_proved else CHECKED}.</small></p>{short}</article>'
        )

    def _result(self, result: Result) -> dict[str, Any]:
        nodes, cases, is_long = self._nodes, [], _is_long(result)
        shown: dict[sympy.Expr | None, int] = {}
        for case in result.cases:
            formula, own = result.formula(case), result.own_conditions(case)
            if formula not in shown:
                markup = "" if is_long else self._equation(result.name, formula)
                shown[formula] = self._typeset.setdefault(markup, len(self._typeset))
            cases.append(
                {
                    "label": case.label,
                    "conditions": list(map(nodes.add, case.conditions)),
                    "formula": nodes.add(formula),
                    "when": f", where {self._conditions(own)}" if own else "",
                    "shown": shown[formula],
                }
            )
        return {
            "name": result.name,
            "parameters": list(map(nodes.slot, result.parameters)),
            "whole": [given["slot"] for given in self._inputs if "step" in given],
            "guards": nodes.guards(result.guards),
            "last_need": result.last_need,
            "in_floats": result.has(sympy.Sum) and not result.has(Alternating),
            "cases": cases,
        }

    def _time(self, time: Time) -> dict[str, Any]:
        spec, nodes = self._spec, self._nodes
        variables = list(map(self._variable, spec.variables_in(time.node))) if time.has_region else []
        parameters = spec.parameters_in(time.node)
        return {
            "name": time.name,
            "parameters": list(map(nodes.slot, parameters)),
            "guards": nodes.guards(stated_guards(spec, time.node, parameters)),
            "threshold": nodes.slot(time.threshold or self._own_threshold()),
            "slot": nodes.slot(time.orderings[0].time.name) if time.orderings else None,
            "formula": nodes.add(as_formula(time.node)) if time.has_region else None,
            "variables": variables,
            "orderings": list(map(self._ordering, time.orderings)),
        }

    def _variable(self, variable: Variable) -> dict[str, Any]:
        return {
            "name": variable.name,
            "slot": self._nodes.slot(variable.name),
            "lower": self._nodes.add(as_formula(variable.bounds[0])),
            "upper": self._nodes.add(as_formula(variable.bounds[1])),
            "is_slanted": any(bound.random for bound in variable.bounds),
        }

    def _own_threshold(self) -> str:
        """Where no result has one. Its value is left to the script, which knows the time's range."""
        taken = {*self._parameters, *self._spec.variables}
        candidates = ["t", *(f"t{k}" for k in range(len(taken)))]
        name = next(name for name in candidates if name not in taken)
        if all(given["name"] != name for given in self._inputs):
            self._inputs.append({"name": name, "slot": self._nodes.slot(name), "value": None, "is_own": True})
        return name

    def _ordering(self, ordering: Ordering) -> dict[str, Any]:
        add = self._nodes.add
        names = ["" if time.is_Integer else _math(self._box(time)) + " = " for time in ordering.times]
        return {
            "conditions": list(map(add, ordering.conditions)),
            "times": list(map(add, ordering.times)),
            "stretches": [[add(stretch.cdf), add(stretch.pdf)] for stretch in ordering.stretches],
            "shown": "".join(f'<span>{name}<span class="at"></span></span>' for name in names),
        }
