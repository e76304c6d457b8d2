"""Tell a row of units under the header from a row of data."""

import re
from collections.abc import Sequence

_UNIT = (
    r"(?:[mck]?m|met(?:er|re)s?|ft|feet|in|inch(?:es)?|m?s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|std|uhr"
    r"|d|days?|wk|weeks?|months?|yr?|years?|shifts?|kg|t|%|#|percent|pcs?|pieces?|stk|stück|ea|each|units?|items?"
    r"|qty|count|no|number|picks?|lines?|orders?|pallets?|loads?|cop(?:y|ies)|cases?|totes?|slots?|places?|columns?"
    r"|levels?|tiers?|rad|deg|time|date|\[?h+\]?:mm(?::ss)?|[ymd]+(?:[-./][ymd]+){2}(?: h+:mm(?::ss)?)?)"
    r"\.?(?:\^?[23²³])?"
)
_UNITS = re.compile(rf"(?:in |per |1?/)?{_UNIT}(?:\s*(?:/|per)\s*{_UNIT})*|[(\[][^\d()\[\]][^()\[\]]*[)\]]", re.I)
NO_UNIT = frozenset({"", "-", "–", "—"})
_LONG_CELL = 60  # characters; a cell this long is no unit, and is not put to the pattern


def are_units(cells: Sequence[str]) -> bool:
    """Only known units and words in brackets count, so that a mistyped row of data still gets its error.

    >>> are_units(["m/s", "[Paletten]", "-"]), are_units(["s", "2.5"]), are_units(["n/a"])
    (True, False, False)
    """
    named = [cell for cell in cells if cell not in NO_UNIT]
    return bool(named) and all(len(cell) < _LONG_CELL and _UNITS.fullmatch(cell) for cell in named)
