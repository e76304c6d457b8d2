"""The live-cube's mean and CDF, by casegen and by each peer. All assume w <= l, and answer with values at POINTS."""

import warnings
from collections.abc import Callable
from math import prod
from typing import Any

import sympy
from harness import against, fresh, in_turn, require_agreement, row, within

import casegen

POINTS = [dict(zip("lwht", point, strict=True)) for point in ((5, 3, 2, 6), (5, 3, 4, 7), (4, 3, 6, 9), (2, 1, 7, 5))]
SIDES = "abcdef"
LENGTHS = [(2, 3, 5, 7, 11, 13), (9, 4, 3, 8, 14, 30), (6, 1, 10, 2, 5, 8)]
Prepared = tuple[Callable[[], Any], Callable[[Any], Any]]


def warm_up() -> None:
    other = {"parameters": "a c", "variables": {"u": "uniform(0, a)"}, "quantities": {"R": "E(max(u, c))"}}
    casegen.Model(**other).derive("R")


def by_casegen(model: str, quantity: str) -> Prepared:
    def read(table: casegen.CaseTable) -> list[float]:
        branches = [(case.formulas[quantity], sympy.And(*case.conditions)) for case in table.cases]
        return [float(sympy.Piecewise(*branches).subs(point)) for point in POINTS]

    warm_up()
    return lambda: casegen.load(model).derive(quantity), read if model == "live-cube" else lambda _: None


def by_sympy(problem: str) -> Prepared:
    x, y, z, u, v, l, w, h, r, excess = sympy.symbols("x y z u v l w h r excess", positive=True)
    if problem in ("mean", "variance"):
        l = w + excess  # the one way to tell sympy.integrate that w <= l
    box, time = [(x, 0, l), (y, 0, w), (z, 0, h)], sympy.Max(x + y, z) + z
    integrand, ranges = {
        "mean": (time, box),
        "variance": (time**2, box),
        "mobile rack": (sympy.Max(x + sympy.Max(r, y), z) + sympy.Max(x + y, z), box),
        "dual command": (sympy.Max(abs(x - u), abs(z - v)), [box[0], box[2], (u, 0, l), (v, 0, h)]),
    }[problem]
    sympy.integrate(sympy.Max(u, r), (u, 0, v))

    def read(integral: sympy.Expr) -> list[float]:
        if integral.has(sympy.Integral):
            raise ArithmeticError("the integral is left as it was")
        points = [{excess: p["l"] - p["w"], w: p["w"], h: p["h"]} for p in POINTS if problem == "mean"]
        return [float((integral / (l * w * h)).subs(point)) for point in points]

    return lambda: sympy.integrate(integrand, *ranges), read


def by_xaddpy(quantity: str) -> Prepared:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import symengine
        import xaddpy

    x, y, z, l, w, h, t = symengine.symbols("x y z l w h t")
    zero, one = symengine.Integer(0), symengine.Integer(1)

    def integral(sides: dict[Any, Any], first: Any, is_mean: bool) -> tuple[Any, int]:
        context = xaddpy.XADD()

        def where(condition: Any) -> int:
            return context.build_initial_xadd([condition, [one], [zero]])

        if is_mean:
            node = context.apply(context.get_leaf_node(first + z), context.get_leaf_node(2 * z), "max")
        else:
            node = context.apply(where(first + z <= t), where(2 * z <= t), "prod")
        node = context.apply(node, where(w <= l), "prod")
        for variable, side in sides.items():
            for condition in (variable >= 0, variable <= side):
                node = context.apply(node, where(condition), "prod")
            node = context.reduce_lp(context.compute_definite_integral(node, variable))
        return context, node

    def read(result: tuple[Any, int]) -> list[float]:
        context, node = result
        values = [context.evaluate(node, {}, {s: point[s.name] for s in (l, w, h, t)}) for point in POINTS]
        return [float(value) / (p["l"] * p["w"] * p["h"]) for value, p in zip(values, POINTS, strict=True)]

    integral({z: h}, l, True)
    return lambda: integral({x: l, y: w, z: h}, x + y, quantity == "ET"), read


def by_barvinok() -> Prepared:
    import islpy

    region = "0 <= x <= l and 0 <= y <= w and 0 <= z <= h and x + y + z <= t and 2z <= t and w <= l"
    scale = 10**9  # on so fine a grid, the count is the volume to about nine digits

    def read(count: Any) -> list[float]:
        counts = [count.eval_with_dict({name: scale * value for name, value in p.items()}) for p in POINTS]
        return [int(c) / (scale**3 * p["l"] * p["w"] * p["h"]) for c, p in zip(counts, POINTS, strict=True)]

    islpy.Set("[a, c] -> {[u] : 0 <= u <= a and 2u <= c}").card()
    return lambda: islpy.Set(f"[l, w, h, t] -> {{[x, y, z] : {region}}}").card(), read


def sum_against_last(count: int) -> Prepared:
    """E(max(x1 + ... , x_count)), with a side of its own for each variable."""
    sides = SIDES[:count]
    variables = {f"x{side}": f"uniform(0, {side})" for side in sides}
    *first, last = variables
    data = {
        "parameters": list(sides),
        "variables": variables,
        "quantities": {"ET": f"E(max({' + '.join(first)}, {last}))"},
    }

    def read(table: casegen.CaseTable) -> list[float]:
        points = [dict(zip(sympy.symbols(list(sides)), map(sympy.Integer, row), strict=False)) for row in LENGTHS]
        cases = [next(c for c in table.cases if all(test.xreplace(p) for test in c.conditions)) for p in points]
        return [float(case.formulas["ET"].xreplace(point)) for case, point in zip(cases, points, strict=True)]

    warm_up()
    return lambda: casegen.Model(**data).derive("ET"), read


def sum_against_last_by_barvinok(count: int) -> Prepared:
    """The sum's own mean needs no cases, so only the excess of the last variable over it is summed."""
    import islpy

    sides = SIDES[:count]
    *first, last = names = [f"x{side}" for side in sides]
    box = " and ".join(f"0 <= {name} <= {side}" for name, side in zip(names, sides, strict=True))
    excess = " - ".join([last, *first])
    text = f"[{', '.join(sides)}] -> {{[{', '.join(names)}] -> {excess} : {box} and {excess} >= 0}}"
    scale = 10**9

    def read(total: Any) -> list[float]:
        rows = [row[:count] for row in LENGTHS]
        sums = [total.eval_with_dict({side: scale * n for side, n in zip(sides, row, strict=True)}) for row in rows]
        return [
            sum(row[:-1]) / 2 + int(s) / (scale ** (count + 1) * prod(row)) for s, row in zip(sums, rows, strict=True)
        ]

    islpy.PwQPolynomial("[a, c] -> {[u] -> u : 0 <= u <= a and u <= c}").sum()
    return lambda: islpy.PwQPolynomial(text).sum(), read


def run() -> None:
    mean, *mean_peers = in_turn((by_casegen, "live-cube", "ET"), (by_sympy, "mean"), (by_xaddpy, "ET"))
    cdf, *cdf_peers = in_turn((by_casegen, "live-cube", "F"), (by_xaddpy, "F"), (by_barvinok,))
    for work, ours, peer, theirs, tolerance, times in (
        ("live-cube mean", mean, "sympy.integrate", mean_peers[0], 1e-13, 300),
        ("live-cube mean", mean, "xaddpy", mean_peers[1], 1e-10, 5),
        ("live-cube CDF", cdf, "xaddpy", cdf_peers[0], 1e-10, 5),
        ("live-cube CDF", cdf, "barvinok", cdf_peers[1], 1e-8, 1),
    ):
        require_agreement(work, ours.answer, theirs.answer, tolerance)
        against(work, ours, peer, theirs, times)
    work = "max(x1 + ... + x4, x5), own sides"
    ours, theirs = in_turn((sum_against_last, 5), (sum_against_last_by_barvinok, 5), rounds=3)
    require_agreement(work, ours.answer, theirs.answer, 1e-8)
    against(work, ours, "barvinok", theirs, 5)
    within("max(x1 + ... + x5, x6), own sides", *in_turn((sum_against_last, 6), rounds=3), 5)
    for work, model, quantity in (
        ("dual command", "unit-load", "EDC"),
        ("mobile rack", "mobile-rack", "ERC"),
        ("variance", "live-cube", "VarT"),
    ):
        within(work, fresh(by_casegen, model, quantity), 2)
        try:
            outcome = f"{fresh(by_sympy, work, patience=60).seconds:.3g} s"
        except Exception as error:  # whatever stops the peer is the result
            outcome = "not done in 60 s" if type(error).__name__ == "TimeoutError" else type(error).__name__
        row(f"{work}, by sympy.integrate", outcome)
