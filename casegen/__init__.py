"""Exact, verified travel-time formulas for storage systems, case by case.

    >>> import casegen
    >>> casegen.load("live-cube").derive("ET").cases[0].formulas["ET"]
    h**3/(24*l*w) + (h + l + w)/2

The names in `__all__` are the public interface. Every subpackage is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from casegen._api.model import Model as Model
    from casegen._api.model import load as load

__version__ = "0.1.0"

# A name is imported when it is first used, so that `casegen --help` need not wait for SymPy.
_PUBLIC = {
    "_api.assignments": ["assign_dedicated", "assign_lanes", "assign_picks"],
    "_api.build": ["build"],
    "_api.catalogue": ["models", "papers"],
    "_api.checking": ["check"],
    "_api.designs": ["design"],
    "_api.model": ["Model", "load"],
    "_api.plans": ["Plan"],
    "_api.tables": ["CaseTable", "CriticalTimes", "format_tables"],
    "_base.errors": ["CasegenError", "CasegenWarning", "LimitError", "VerificationError"],
    "_base.limits": ["limits"],
}
__all__ = sorted(name for names in _PUBLIC.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _PUBLIC.items():
        if name in names:
            return getattr(import_module(f"casegen.{module}"), name)
    raise AttributeError(f"module 'casegen' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
