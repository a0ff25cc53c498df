"""Variance reduction in Monte Carlo for stochastic differential equations."""

from trcv.errors import TrcvError
from trcv.estimators import Result, estimate, scheme_expectation
from trcv.problems import Problem, load_problem, preset

__all__ = [
    "Problem",
    "Result",
    "TrcvError",
    "estimate",
    "load_problem",
    "preset",
    "scheme_expectation",
]
