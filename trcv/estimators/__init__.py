"""Estimators of E f(X_T)."""

from trcv.estimators.estimation import estimate, expected_seconds
from trcv.estimators.methods import METHODS
from trcv.estimators.options import Options
from trcv.estimators.request import Method
from trcv.estimators.result import Level, Result
from trcv.simulation.context import Progress
from trcv.simulation.tree import scheme_expectation

__all__ = [
    "METHODS",
    "Level",
    "Method",
    "Options",
    "Progress",
    "Result",
    "estimate",
    "expected_seconds",
    "scheme_expectation",
]
