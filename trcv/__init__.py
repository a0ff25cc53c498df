"""Variance reduction in Monte Carlo for stochastic differential equations."""

from trcv.errors import TrcvError
from trcv.estimators import Result, estimate, scheme_expectation
from trcv.problems import Problem, load_problem, preset
from trcv.studies import coefficient_decay, complexity_study, load_study, multilevel_diagnostics, sweep

__all__ = [
    "Problem",
    "Result",
    "TrcvError",
    "coefficient_decay",
    "complexity_study",
    "estimate",
    "load_problem",
    "load_study",
    "multilevel_diagnostics",
    "preset",
    "scheme_expectation",
    "sweep",
]
