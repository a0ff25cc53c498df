"""Variance reduction in Monte Carlo for stochastic differential equations.

Take a problem from ``preset``, ``load_problem`` or ``Problem``, and ``estimate`` its mean payoff E f(X_T). Compare
methods with ``complexity_study`` and ``sweep``, and look inside them with ``coefficient_decay`` and
``multilevel_diagnostics``. ``simulate`` gives the states' means, spreads and quantiles through time. ``plot`` and
``report`` show what they found.

Example:
    >>> problem = trcv.preset("arctan", dimension=1, start=0.5)
    >>> result = trcv.estimate(problem, "trcv", eps=0.01, seed=1)
    >>> abs(result.value - problem.reference) < 3 * 0.01
    True
"""

import importlib.util
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    # Editors read these imports. A program makes them on first use, so that the shell starts without NumPy or Numba.
    from trcv.errors import OptionError, OutOfReachError, ProblemError, SimulationError, StudyFileError, TrcvError
    from trcv.estimators import Level, Progress, Result, estimate, scheme_expectation
    from trcv.notices import Notice
    from trcv.problems import Problem, load_problem, preset
    from trcv.reports.display import plot, report
    from trcv.reports.report import Report
    from trcv.studies import (
        ComplexityStudy,
        Decay,
        Multilevel,
        Reference,
        Study,
        StudyProgress,
        Sweep,
        coefficient_decay,
        complexity_study,
        load_study,
        multilevel_diagnostics,
        sweep,
    )
    from trcv.studies.curves import Simulation, simulate

__version__ = "0.2.0"

_EXPORTS = {
    "errors": "TrcvError OptionError OutOfReachError ProblemError SimulationError StudyFileError",
    "notices": "Notice",
    "problems": "Problem load_problem preset",
    "estimators": "Level Progress Result estimate scheme_expectation",
    "studies": "ComplexityStudy Decay Multilevel Reference Study StudyProgress Sweep "
    "coefficient_decay complexity_study load_study multilevel_diagnostics sweep",
    "studies.curves": "Simulation simulate",
    "reports.report": "Report",
    "reports.display": "plot report",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}

__all__ = [
    "ComplexityStudy",
    "Decay",
    "Level",
    "Multilevel",
    "Notice",
    "OptionError",
    "OutOfReachError",
    "Problem",
    "ProblemError",
    "Progress",
    "Reference",
    "Report",
    "Result",
    "Simulation",
    "SimulationError",
    "Study",
    "StudyFileError",
    "StudyProgress",
    "Sweep",
    "TrcvError",
    "coefficient_decay",
    "complexity_study",
    "estimate",
    "load_problem",
    "load_study",
    "multilevel_diagnostics",
    "plot",
    "preset",
    "report",
    "scheme_expectation",
    "simulate",
    "sweep",
]

if not TYPE_CHECKING:  # a type checker would take every misspelt name for one of this function's

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            globals()[name] = getattr(importlib.import_module(f"trcv.{_HOMES[name]}"), name)
            return globals()[name]
        if name.isidentifier() and not name.startswith("_") and importlib.util.find_spec(f"trcv.{name}"):
            return importlib.import_module(f"trcv.{name}")
        raise AttributeError(f"module 'trcv' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
