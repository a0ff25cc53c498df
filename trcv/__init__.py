"""Variance reduction in Monte Carlo for stochastic differential equations."""

from trcv.errors import TrcvError
from trcv.estimators import Result, estimate, scheme_expectation
from trcv.problems import Problem, load_problem, preset
from trcv.studies import complexity_study, load_study, sweep

__all__ = [
    "Problem",
    "Result",
    "TrcvError",
    "complexity_study",
    "estimate",
    "load_problem",
    "load_study",
    "preset",
    "scheme_expectation",
    "sweep",
]
