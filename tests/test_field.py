"""Classical models outside the five papers. The values are model-computed without casegen, by sums or mpmath."""

import pytest
import sympy

import casegen
from casegen._core.table.table import table_value
from casegen._core.table.values import read_values

VARIABLES = {
    **dict.fromkeys("xu", "uniform(0, L)"),
    **dict.fromkeys("yv", "uniform(0, H)"),
    "i": "integers(1, A)",
    "j": "integers(1, V)",
    "p": "exponential(2)",
}
FIELD = casegen.Model(
    parameters="L H A V vx vy ax ay w a m s r n",
    variables=VARIABLES,
    functions={"trip(dx, dy)": "max(move(abs(dx), vx, ax), move(abs(dy), vy, ay))"},
    quantities={"TB": "max(abs(x - u), abs(y - v))", "DC": "max(x, y) + TB + max(u, v)"},
)
CRANE = "L=60 H=20 vx=3 vy=1 ax=0.5 ay=0.5"
ROWS = {
    "crane, single": ("E(2*trip(x, y))", CRANE, 35.2924444444444, "closed"),
    "crane, dual": ("E(trip(x, y) + trip(x - u, y - v) + trip(u, v))", CRANE, 48.9104640564374, "closed"),
    "FEM 9.851": ("trip(L/5, 2*H/3) + trip(2*L/3, H/5)", CRANE, 104 / 3, "closed"),
    "shuttle": ("E(2*move(x, w, a))", "L=4 w=3 a=1.5", 4.35464843161454, "closed"),
    "lift": ("E(2*move((i - 1)/2, 2, 2))", "A=12", 4.52437739499033, "sum"),
    "flying-V": ("E(min(x + y, x*sqrt(1 + m^2) + abs(y - m*x)))", "L=50 H=50 m=0.6", 42.7087274041234, "closed"),
    "chevron": (
        "E(if(y >= x*tan(a), y - x*tan(a) + x/cos(a), x - y/tan(a) + y/sin(a)))",
        "L=50 H=40 a=0.7",
        36.3211818067192,
        "closed",
    ),
    "straight line": ("E(hypot(x - u, y - v))", "L=40 H=30", 18.3459191689642, "numerical"),
    "miniload": ("E(max(DC, p))", "L=1 H=1", 2.63180941981631, "numerical"),
    "two classes, dual": (
        "E(DC*demand(max(x, y), s, r)*demand(max(u, v), s, r))",
        "L=1 H=0.7 r=0.4 s=0.139",
        1.11022598466199,
        "closed",
    ),
    "turnover, between": (
        "E(TB*demand(max(x, y), s)*demand(max(u, v), s))",
        "L=1 H=1 s=0.139",
        0.386544455504986,
        "numerical",
    ),
    "nearest of n": ("E(smallest(n, TB))", "L=1 H=0.8 n=10", 0.133935690603905, "integral"),
    "nearest to one start": ("E(smallest(n, TB | x, y))", "L=1 H=0.8 n=10", 0.138935524321262, "numerical"),
    "carousel": ("E(min(largest(n, x), 1 - smallest(n, x)))", "L=1 n=12", 23 / 26, "numerical"),
    "lift round trip": ("E(4*largest(n, i) + 9*(distinct(n, i) + 1) + 2.4*n)", "A=16 n=8", 144.995072872192, "sum"),
    "return routing": (
        "E(2*A*largest(n, if(i == 1, y, 0)) + 2*w*(largest(n, i) - 1))",
        "A=10 n=8 H=30 w=3",
        241.549779353333,
        "sum",
    ),
    "discrete rack": ("E(max(i, j))", "A=9 V=6", (9 + 1) / 2 + (6**2 - 1) / (6 * 9), "closed"),
    "puzzle": ("E(if(i > j, 6i + 2j - 13, if(j > i, 6j + 2i - 13, 8i - 11)))", "A=9 V=6", 724 / 27, "closed"),
}
EXPLICIT = {"closed": set(), "sum": {sympy.Sum}, "integral": {sympy.Integral}}


@pytest.mark.parametrize("row", ROWS)
def test_value_and_form(row):
    quantity, design, expected, form = ROWS[row]
    system, values = FIELD._system, dict(word.split("=") for word in design.split())
    found = system.evaluate(quantity, values)
    printed_digits = 1e-14 * expected
    assert abs(found.number - expected) <= found.error + printed_digits
    assert found.error <= (1e-4 if form == "numerical" else 1e-10) * expected
    if form == "numerical":
        assert not found.exact
        with pytest.raises(casegen.CasegenError, match="eval"):
            FIELD.derive(quantity)
        return
    table = system.table(quantity)
    formulas = [case.formulas[quantity] for case in table.cases if case.formulas[quantity] is not None]
    assert {kind for kind in (sympy.Sum, sympy.Integral) if any(f.has(kind) for f in formulas)} == EXPLICIT[form]
    point = {name: value.number for name, value in read_values(values, system.spec.parameters, "").items()}
    assert float(table_value(table, quantity, point).number) == pytest.approx(expected, rel=1e-14)
