"""Which results are proved, and which only checked, in the words that every output uses."""

from collections.abc import Collection, Sequence

PROVED = "Exactly proved, for all parameters inside each case"
CHECKED = "Independently checked at points, with no proof"


def by_standing(quantities: Sequence[str], proved: Collection[str]) -> dict[str, list[str]]:
    """The quantities under each heading that has any."""
    groups = {PROVED: [q for q in quantities if q in proved], CHECKED: [q for q in quantities if q not in proved]}
    return {heading: group for heading, group in groups.items() if group}


def standing_note(quantities: Sequence[str], proved: Collection[str]) -> str:
    return " ".join(f"{heading}: {', '.join(group)}." for heading, group in by_standing(quantities, proved).items())
