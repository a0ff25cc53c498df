"""Variance reduction in Monte Carlo for stochastic differential equations."""

from trcv.errors import TrcvError
from trcv.problems import Problem, load_problem, preset

__all__ = [
    "Problem",
    "TrcvError",
    "load_problem",
    "preset",
]
