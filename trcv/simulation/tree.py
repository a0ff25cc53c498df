"""Exact sums over the whole tree of a scheme with discrete increments."""

import math
from typing import Literal

import numpy as np

from trcv.checks import whole_number
from trcv.errors import OptionError, OutOfReachError
from trcv.formulas.last_resort import explaining_algebra
from trcv.kernels.engine import Engine
from trcv.problems import Model, Problem
from trcv.problems.problem import checked_problem
from trcv.schemes import usable_scheme
from trcv.simulation.failures import checked_advance, checked_payoff
from trcv.simulation.sampling import NEEDS_GAUSSIAN, why_gaussian

MAX_LEAVES = 2**28
MAX_BRANCHES = 2**20
_COLUMNS = 2**15


@explaining_algebra()
def scheme_expectation(
    problem: Problem, *, scheme: Literal["taylor2", "euler", "tailored"] = "taylor2", steps: int = 3
) -> float:
    """The exact E f(X_T) of a scheme with discrete increments, as the sum over every path of its tree.

    Args:
        problem: As in ``estimate``, one whose coefficients have a kink gets Euler's scheme.
        scheme: The order-2 Taylor scheme, Euler's, or the tailored one.
        steps: The number of time steps, J.

    Returns:
        The expectation. Its distance from the problem's exact value is the scheme's bias.

    Raises:
        OptionError: An argument cannot be used, or the problem watches its paths between the steps.
        OutOfReachError: The tree has too many paths.
        SimulationError: A path exploded, or left the domain of a formula.

    Example:
        >>> round(trcv.scheme_expectation(trcv.preset("arctan"), scheme="euler", steps=2), 9)
        0.001455642
    """
    tree = Tree(checked_problem(problem).model, scheme, steps)
    return float(tree.values(tree.engine.starts(1), 0)[0])


class Tree:
    """All paths of a scheme. The tree is walked depth first, so its memory stays small."""

    def __init__(self, model: Model, scheme: str, steps: int) -> None:
        self.steps = whole_number("steps", steps, 1)
        if reason := why_gaussian(model):
            raise OptionError(f"{reason} So there is no tree. Use estimate.")
        self.engine = Engine(model, usable_scheme(model, scheme)[0])
        if self.engine.system.bridged:
            raise OptionError(f"{NEEDS_GAUSSIAN} So there is no tree. Give the path functions dates=, or use estimate.")
        if reason := self.engine.scheme.needs_gaussian:
            raise OptionError(f"{reason} So there is no tree. Use scheme='taylor2', or estimate.")
        count = self.engine.outcomes.count
        most = int(math.log2(MAX_LEAVES) / math.log2(count)) if count <= MAX_BRANCHES else 0
        if self.steps > most:
            fewer = f"Use at most {most} steps, or" if most else "Use"
            raise OutOfReachError(
                f"The tree has {count:,}^{self.steps} paths, about 1e{self.steps * math.log10(count):.0f}, which is "
                f"too many to sum. {fewer} estimate(..., steps={self.steps})."
            )
        self.outcomes, self.probabilities = self.engine.outcomes.listed()

    def children(self, states: np.ndarray, step: int) -> np.ndarray:
        """Where each state goes under each outcome, the outcomes of one state side by side."""
        repeated = np.repeat(states, len(self.probabilities), axis=1)
        return checked_advance(self.engine, repeated, np.tile(self.outcomes, states.shape[1]), step, self.steps)

    def values(self, states: np.ndarray, step: int) -> np.ndarray:
        """q_j: the expected payoff from each state after ``step`` steps."""
        if step == self.steps:
            return checked_payoff(self.engine, states, self.steps)
        count = len(self.probabilities)
        width = max(1, _COLUMNS // count)
        parts = (states[:, first : first + width] for first in range(0, states.shape[1], width))
        return np.concatenate(
            [self.values(self.children(part, step), step + 1).reshape(-1, count) @ self.probabilities for part in parts]
        )
