"""Closed sums beside barvinok, which gets the same summand as a piecewise affine function; and a sum of many kinks."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import sympy
from harness import against, in_turn, require_agreement
from peers import Prepared

import casegen

SIZES = {"i": "H", "j": "V", "k": "W", "i2": "H", "j2": "V", "k2": "W"}
RACKS = [{"H": 9, "V": 6, "W": 4}, {"H": 1, "V": 7, "W": 30}, {"H": 5, "V": 8, "W": 11}]
# The indices, and the time for casegen and for isl.
TIMES = {
    "discrete rack": ("i j", "max(i, j)", "max(i, j)"),
    "puzzle storage": (
        "i j",
        "if(i > j, 6i + 2j - 13, if(j > i, 6j + 2i - 13, 8i - 11))",
        "6i + 2j - 13 if i > j; 6j + 2i - 13 if j > i; 8i - 11 if i = j",
    ),
    "travel between": ("i j i2 j2", "max(abs(i - i2), abs(j - j2))", "max(i - i2, i2 - i, j - j2, j2 - j)"),
    "discrete live-cube": ("i j k", "max(i + j, k) + k", "max(i + j, k) + k"),
    "discrete live-cube, between": (
        "i j k i2 j2 k2",
        "max(abs(i - i2) + abs(j - j2), abs(k - k2))",
        "max(max(i - i2, i2 - i) + max(j - j2, j2 - j), k - k2, k2 - k)",
    ),
}
THREE_OF_SIX = list(combinations("abcdef", 3))
SIDE = 13


def _rack(indices: str, time: str) -> casegen.Model:
    variables = {index: f"integers(1, {SIZES[index]})" for index in indices.split()}
    return casegen.Model(parameters=["H", "V", "W"], variables=variables, quantities={"ET": f"E({time})"})


def by_casegen(indices: str, time: str, _: str) -> Prepared:
    _rack("i j", "min(i, j + 1)").derive("ET")

    def means(table: casegen.CaseTable) -> list[float]:
        points = [{sympy.Symbol(name): sympy.Integer(size) for name, size in rack.items()} for rack in RACKS]
        owners = [next(c for c in table.cases if all(test.xreplace(p) for test in c.conditions)) for p in points]
        return [float(case.formulas["ET"].xreplace(point)) for case, point in zip(owners, points, strict=True)]

    return lambda: _rack(indices, time).derive("ET"), means


def by_barvinok(indices: str, _: str, time: str) -> Prepared:
    import islpy

    def total(names: list[str], summand: str) -> islpy.PwQPolynomial:
        box = " and ".join(f"1 <= {index} <= {SIZES[index]}" for index in names)
        branches = (branch.partition(" if ") for branch in summand.split(";"))
        pieces = (f"[{', '.join(names)}] -> [({value})] : {box} and {test or 'true'}" for value, _, test in branches)
        function = islpy.PwAff(f"[H, V, W] -> {{ {'; '.join(pieces)} }}")
        return islpy.PwQPolynomial.from_pw_aff(function).sum().coalesce()

    def means(found: islpy.PwQPolynomial) -> list[float]:
        counts = [np.prod([rack[SIZES[index]] for index in indices.split()]) for rack in RACKS]
        return [found.eval_with_dict(rack) / count for rack, count in zip(RACKS, counts, strict=True)]

    total(["i", "j"], "min(i, j + 1)")
    return lambda: total(indices.split(), time), means


def many_kinks() -> Prepared:
    time = f"E(min({', '.join(map(' + '.join, THREE_OF_SIX))}))"
    dice = casegen.Model(parameters=["n"], variables=dict.fromkeys("abcdef", "integers(1, n)"), quantities={"ET": time})
    dice.evaluate("ET", n=2)
    return lambda: dice.evaluate("ET", n=SIDE), lambda mean: [mean]


def many_kinks_by_numpy() -> Prepared:
    def mean() -> Fraction:
        axes = dict(zip("abcdef", np.ix_(*[np.arange(1, SIDE + 1, dtype=np.int32)] * 6), strict=True))
        least = np.full((SIDE,) * 6, 3 * SIDE, dtype=np.int32)
        for a, b, c in THREE_OF_SIX:
            np.minimum(least, axes[a] + axes[b] + axes[c], out=least)
        return Fraction(int(least.sum()), least.size)

    return mean, lambda found: [float(found)]


def run() -> None:
    for name, problem in TIMES.items():
        ours, theirs = in_turn((by_casegen, *problem), (by_barvinok, *problem), rounds=3)
        require_agreement(name, ours.answer, theirs.answer, 1e-12)
        against(f"closed sum: {name}", ours, "barvinok", theirs, 1)
    name = "5 million outcomes, with a min of 20 sums"
    ours, theirs = in_turn((many_kinks,), (many_kinks_by_numpy,), rounds=3)
    require_agreement(name, ours.answer, theirs.answer, 1e-12)
    against(name, ours, "NumPy", theirs, 0.2)
