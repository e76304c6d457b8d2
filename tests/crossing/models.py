"""Small seeded models in which features meet, and the points at which to ask them.

An expression is a tuple, such as ("max", "x", 2). `text` writes it for casegen, and `oracle.py` reads the tuple itself.
"""

from dataclasses import dataclass
from fractions import Fraction
from random import Random

# Each rack has at most two continuous variables, so that the oracle's lattice is fine enough.
RACKS = [
    {"x": ("uniform", 0, "L")},
    {"x": ("uniform", "c", ("+", "c", "L"))},
    {"x": ("uniform", 0, "L"), "y": ("uniform", 0, "H")},
    {"x": ("uniform", 0, "L"), "y": ("uniform", 0, "L")},
    {"x": ("uniform", 0, "L"), "y": ("uniform", "c", ("+", "c", "H"))},
    {"x": ("uniform", 0, "L"), "y": ("uniform", 0, "x")},
    {"x": ("uniform", 0, "L"), "y": ("triangular", 0, "H", "H")},
    {"x": ("uniform", 0, "L"), "i": ("integers", 1, "N")},
    {"x": ("uniform", "c", ("+", "c", "L")), "i": ("integers", 0, "N")},
    {"i": ("integers", 1, "N")},
    {"i": ("integers", 0, "N")},
    {"i": ("integers", 1, "N"), "j": ("integers", 1, "N")},
    {"i": ("integers", 1, "N"), "j": ("integers", 1, "M")},
    {"i": ("integers", 1, "N"), "j": ("integers", 1, "i")},
]
FUNCTIONS = {"trip(d)": "move(abs(d), v, a)"}
COMPARISONS = ["<=", "<=", "<=", "<", ">=", ">", "==", "!="]

# Few values, so that they tie: with each other, with a slot, and with the time of a move.
TIES = {
    **dict.fromkeys("LH", (0, 1, 2, 2, 4)),
    **dict.fromkeys("ctb", (0, 1, 2, 2, 3, 4)),
    **dict.fromkeys("va", (1, 2)),
    **dict.fromkeys("NM", (1, 1, 2, 3, 4)),
    "n": (1, 1, 2, 3),
    "s": (0, Fraction(1, 2), 1, 1),
    "p": (0, Fraction(1, 4), Fraction(1, 2), Fraction(1, 2), 1),
}
WHOLE = "NMn"
ORDINARY_POINTS, TIED_POINTS = 2, 8


@dataclass(frozen=True)
class Example:
    seed: int
    parameters: list[str]  # in a random order
    variables: dict[str, tuple]
    quantity: tuple
    new_names: dict[str, tuple]
    points: list[dict[str, Fraction]]

    def __str__(self):
        variables = ", ".join(f"{name} = {text(law)}" for name, law in self.variables.items())
        return f"seed {self.seed}: {text(self.quantity)}; {variables}; {' '.join(self.parameters)}"


def text(tree):
    if not isinstance(tree, tuple):
        return str(tree)
    op, *args = tree[0], *map(text, tree[1:])
    if op in ("+", "-", "*", "/", "^", "and", "or", *COMPARISONS):
        return f"({f' {op} '.join(args)})"
    if op in ("E|", "P|", "given"):
        return f"{'P' if op == 'P|' else 'E'}({args[0]} | {args[1]})"
    return f"{op}({', '.join(args)})"


def parts(tree):
    yield tree
    for arg in tree[1:] if isinstance(tree, tuple) else ():
        yield from parts(arg)


def names_in(*trees):
    found = {part for tree in trees for part in parts(tree) if isinstance(part, str)}
    has_trip = any(isinstance(part, tuple) and part[0] == "trip" for tree in trees for part in parts(tree))
    return found | {"v", "a"} if has_trip else found


def _leg(random, name):
    """The time along one axis."""
    plain = [name, name, name, ("*", 2, name), ("+", name, "c"), ("move", name, "v", "a"), ("move", name, "v", "a")]
    atoms = [("max", name, "c"), ("min", name, "c"), ("abs", ("-", name, "c")), ("if", ("<=", name, "c"), 0, name)]
    if name in "ij":
        return random.choice([*plain, *atoms, ("if", ("==", name, 1), "c", name), ("floor", ("/", name, 2))])
    rare = random.choice([("floor", name), ("sqrt", name), ("trip", ("-", name, "c"))])
    return random.choice([*plain, *atoms, rare])


def _time(random, names):
    if len(names) == 1 or random.random() < 0.15:
        return _leg(random, random.choice(names))
    first, second = random.sample(names, 2)
    gap = ("-", first, second)
    if random.random() < 0.25:
        return random.choice([("abs", gap), ("trip", gap), ("abs", ("-", ("*", 2, first), second))])
    if random.random() < 0.1:
        return random.choice([("hypot", first, second), ("if", ("<", first, second), "c", first)])
    one, other = _leg(random, first), random.choice([second, _leg(random, second)])
    return (random.choice(["max", "max", "min", "+"]), one, other)


def _quantity(random, names):
    time, place = _time(random, names), random.choice(names)
    event = (random.choice(COMPARISONS), time, "t")
    zone = (random.choice(["<=", "<=", ">", ">="]), random.choice([time, place]), "b")
    extreme = (random.choice(["largest", "smallest"]), "n", time)
    demand = random.choice([("demand", time, "s"), ("demand", time, "s", "b")])
    choices = [
        ("E", time),
        ("Var", time),
        ("Cov", time, place),
        ("P", event),
        ("P", event),
        ("P", (random.choice(["and", "or"]), event, zone)),
        ("P", (random.choice(COMPARISONS), time, _leg(random, place))),
        ("P", ("<=", time, ("E", time))),
        ("E", ("if", (random.choice([">", "=="]), time, 0), ("+", place, "c"), place)),
        ("E", ("if", event, time, "c")),
        ("E|", time, zone),
        ("P|", event, zone),
        ("pdf", time, "t"),
        ("quantile", time, "p"),
        ("classes", time, "s", "b"),
        ("turnover", time, "s"),
        ("E", ("*", place, demand)),
        ("E", ("if", ("<=", time, "t"), demand, 0)),
        ("E", extreme),
        ("P", (event[0], extreme, "t")),
        random.choice([("pdf", extreme, "t"), ("quantile", extreme, "p"), ("Var", extreme)]),
        ("E", ("largest", "n", ("*", time, ("demand", time, "s", "b")))),
    ]
    if "i" in names:
        slot = random.choice(["i", ("min", "i", 2), ("floor", ("/", "i", 2)), names[-1]])
        choices += [(random.choice(["E", "Var"]), ("distinct", "n", slot)), ("E", ("^", ("given", time, "i"), 2))]
    return random.choice(choices)


def _varied(random, quantity):
    """Now and then a rarer form. It has random numbers of its own, so that one more changes few seeds' models."""
    kind, chance = quantity[0], random.random()
    if chance > 0.15:
        return quantity
    if kind == "P" and quantity[1][-1] == "t":
        return ("P", (*quantity[1][:-1], ("*", "t", "c")))  # a threshold that is a product
    if kind == "quantile" and chance < 0.075:
        return ("quantile", quantity[1], 0.5)  # a share that is a number
    if kind in ("quantile", "E") and isinstance(quantity[1], tuple) and quantity[1][0] in ("largest", "smallest"):
        falling = random.choice([("*", ("-", 0, 2), quantity[1]), ("/", 1, ("+", 1, ("abs", quantity[1])))])
        return (kind, falling, *quantity[2:])
    return quantity


def _point(random, parameters, is_tied):
    if is_tied:
        return {name: Fraction(random.choice(TIES[name])) for name in parameters}
    point = {}
    for name in parameters:
        highest = 1 if name in "sp" else 4
        # A float holds these exactly.
        point[name] = Fraction(random.randint(2, 4) * 64 if name in WHOLE else random.randrange(9, 64 * highest, 2), 64)
    return point


def _new_names(random, parameters):
    lengths = [name for name in parameters if name in "LHctb"]
    if len(lengths) < 2:
        return {}
    first, second = random.sample(lengths, 2)
    shape = {"S": ("max", first, second), "r": ("/", ("min", first, second), "S")}
    return random.choice([shape, {"S": ("+", first, second)}, {"r": ("/", first, second)}])


def example(seed):
    random = Random(seed)
    rack = random.choice(RACKS)
    quantity = _varied(Random(f"more {seed}"), _quantity(random, list(rack)))
    used = names_in(quantity)
    used |= names_in(*(law for name, law in rack.items() if name in used))
    variables = {name: law for name, law in rack.items() if name in used}
    parameters = sorted(names_in(quantity, *variables.values()) - set(rack))
    random.shuffle(parameters)
    points = [_point(random, parameters, k >= ORDINARY_POINTS) for k in range(ORDINARY_POINTS + TIED_POINTS)]
    points = [point for k, point in enumerate(points) if point not in points[:k]]
    return Example(seed, parameters, variables, quantity, _new_names(random, parameters), points)
