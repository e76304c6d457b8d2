"""Exact, verified travel-time formulas for storage systems, case by case.

    >>> import casegen
    >>> casegen.load("unit-load").derive("ESC").cases[0].formulas["ESC"]
    h**2/(3*l) + l

The names in `__all__` are the public interface. Every subpackage is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from casegen._api.assignments import assign_dedicated as assign_dedicated
    from casegen._api.assignments import assign_lanes as assign_lanes
    from casegen._api.assignments import assign_picks as assign_picks
    from casegen._api.build import build as build
    from casegen._api.catalogue import models as models
    from casegen._api.catalogue import papers as papers
    from casegen._api.checking import Finding as Finding
    from casegen._api.checking import Report as Report
    from casegen._api.checking import Verdict as Verdict
    from casegen._api.checking import check as check
    from casegen._api.designs import Design as Design
    from casegen._api.designs import design as design
    from casegen._api.evaluations import Evaluation as Evaluation
    from casegen._api.exporting import Page as Page
    from casegen._api.model import Model as Model
    from casegen._api.model import load as load
    from casegen._api.optima import CaseOptimum as CaseOptimum
    from casegen._api.optima import Optimum as Optimum
    from casegen._api.plans import Plan as Plan
    from casegen._api.publishing import Explanation as Explanation
    from casegen._api.publishing import Plot as Plot
    from casegen._api.sweeps import Sweep as Sweep
    from casegen._api.tables import CaseTable as CaseTable
    from casegen._api.tables import CriticalTimes as CriticalTimes
    from casegen._api.tables import format_tables as format_tables
    from casegen._base.errors import CasegenError as CasegenError
    from casegen._base.errors import CasegenWarning as CasegenWarning
    from casegen._base.errors import LimitError as LimitError
    from casegen._base.errors import VerificationError as VerificationError
    from casegen._base.limits import limits as limits
    from casegen._core.table.table import Case as Case
    from casegen._core.table.tabulate import Ordering as Ordering
    from casegen._core.verify.subject import Check as Check
    from casegen._optimize.racks.cycles import Cycle as Cycle
    from casegen._optimize.racks.cycles import Rack as Rack
    from casegen._output.verification import Verification as Verification
    from casegen._simulate.outcome import Simulation as Simulation
else:
    # A name is imported when it is first used, so that `casegen --help` need not wait for SymPy.
    _PUBLIC = {
        "_api.assignments": ["assign_dedicated", "assign_lanes", "assign_picks"],
        "_api.build": ["build"],
        "_api.catalogue": ["models", "papers"],
        "_api.checking": ["Finding", "Report", "Verdict", "check"],
        "_api.designs": ["Design", "design"],
        "_api.evaluations": ["Evaluation"],
        "_api.exporting": ["Page"],
        "_api.model": ["Model", "load"],
        "_api.optima": ["CaseOptimum", "Optimum"],
        "_api.plans": ["Plan"],
        "_api.publishing": ["Explanation", "Plot"],
        "_api.sweeps": ["Sweep"],
        "_api.tables": ["CaseTable", "CriticalTimes", "format_tables"],
        "_base.errors": ["CasegenError", "CasegenWarning", "LimitError", "VerificationError"],
        "_base.limits": ["limits"],
        "_optimize.racks.cycles": ["Cycle", "Rack"],
        "_simulate.outcome": ["Simulation"],
        "_core.table.table": ["Case"],
        "_core.table.tabulate": ["Ordering"],
        "_core.verify.subject": ["Check"],
        "_output.verification": ["Verification"],
    }
    __all__ = sorted(name for names in _PUBLIC.values() for name in names)

    def __getattr__(name):
        for module, names in _PUBLIC.items():
            if name in names:
                return getattr(import_module(f"casegen.{module}"), name)
        raise AttributeError(f"module 'casegen' has no attribute {name!r}")

    def __dir__():
        return __all__
