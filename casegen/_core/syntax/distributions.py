"""The table of distributions: what may stand under [variables]."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Distribution:
    """`arguments` names the fields of a variable that the arguments fill.

    One with a `density`, which is model text in those names and `x`, is rewritten, so no later stage meets it.
    """

    arguments: tuple[str, ...]
    is_discrete: bool = False
    density: str = ""


DISTRIBUTIONS: dict[str, Distribution] = {
    "uniform": Distribution(("lower", "upper")),
    "density": Distribution(("density", "lower", "upper")),
    "triangular": Distribution(
        ("lower", "mode", "upper"),
        density="2/(upper - lower)*if(x < mode, (x - lower)/(mode - lower), (upper - x)/(upper - mode))",
    ),
    "exponential": Distribution(("mean",)),
    "integers": Distribution(("lower", "upper"), is_discrete=True),
    "relaxed_integers": Distribution(("lower", "upper"), is_discrete=True),
}
KINDS = frozenset(name for name, distribution in DISTRIBUTIONS.items() if not distribution.density)
