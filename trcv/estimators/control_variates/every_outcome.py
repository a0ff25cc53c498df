"""The stratified fit where outcomes are few: every training state takes every outcome y of the step.

One Gram matrix then serves all the h_y. They are fitted on the same states, so their errors nearly cancel in the
coefficients, which are differences between them. The responses have no noise, so N need only be a multiple of Q.
"""

from functools import partial

import numpy as np

from trcv.estimators import tuning
from trcv.estimators.control_variates.base import ControlVariate
from trcv.kernels.control_variates import Control
from trcv.kernels.rows import BasisRows
from trcv.simulation.context import RunContext
from trcv.simulation.resources import costs
from trcv.simulation.resources.costs import Cost

_RIDGE = 1e-15  # of the Gram matrix's trace: a little above its rounding errors, so that it is never singular
_BATCH_NUMBERS = 2**18


class EveryOutcomeControl(ControlVariate):
    name = "stratified"
    paper_factor = 2048
    gains_by_paths = False

    @property
    def fewest_paths(self) -> int:
        tuned, basis = tuning.Chebyshev, self.basis
        return max(tuned.fewest_paths, tuned.paths_per_function * basis.size, tuned.paths_per_degree * basis.degree)

    def _fit(self, context: RunContext, steps: int, paths: int) -> Control:
        size, outcomes = self.basis.size, self.engine.outcomes
        basis, mean, stored = self.training_sample(context, steps, paths, with_noise=False)
        listed = _, probabilities = outcomes.listed()
        width = 64 * max(4, _BATCH_NUMBERS // (size + outcomes.count) // 64)
        batches = [slice(first, first + width) for first in range(0, paths, width)]
        coefficients = np.empty((steps, self.term_count, size))
        value = np.array([mean])  # the coefficients of q_j; before the first pass, what to take off f
        for step in reversed(range(steps)):
            products = partial(self._products, basis, step, steps, stored.states[step], stored.weights, listed, value)
            sums = sum(context.map(products, batches), np.zeros(1))
            gram = sums[:, :size] + _RIDGE * max(1.0, np.trace(sums)) * np.eye(size)
            weighted = probabilities[:, None] * np.linalg.solve(gram, sums[:, size:]).T
            value = weighted.sum(axis=0)
            coefficients[step] = outcomes.sum_by_term(weighted)[self.term_numbers]
            context.charge(self.training_cost(steps, paths) * (1 / steps))
        return self.assemble(basis, coefficients)

    def _products(
        self,
        basis: BasisRows,
        step: int,
        steps: int,
        states: np.ndarray,
        weights: np.ndarray,
        outcomes: tuple[np.ndarray, np.ndarray],
        value: np.ndarray,
        batch: slice,
    ) -> np.ndarray:
        """The sums over one batch of ψ times ψ, and beside them of ψ times each outcome's response."""
        rows = self.engine.outcome_rows(basis, step, steps, states[:, batch], weights[batch], outcomes, value)
        functions = rows[: basis.size]
        return np.hstack([functions @ functions.T, functions @ rows[basis.size :].T])

    def training_cost(self, steps: int, paths: int) -> Cost:
        engine, size, count = self.engine, self.basis.size, self.engine.outcomes.count
        stepping = costs.OPERATION * engine.program.step.operations + self.basis.nanoseconds(engine)
        outcome = Cost(stepping + 2 * costs.MULTIPLY_ADD * size, 1 + 2 * size)
        gram = Cost(self.basis.nanoseconds(engine) + costs.MULTIPLY_ADD * size**2 / 2, size**2)
        solving = Cost(8 * costs.CALL + costs.MULTIPLY_ADD * size**2 * (size + 3 * count), size**2 * (size / 3 + count))
        return self.paths_cost(steps, paths) + ((outcome * count + gram) * paths + solving) * steps

    def floats_held(self, steps: int, paths: int) -> float:
        size, count = self.basis.size, self.engine.outcomes.count
        by_step = 2 * (len(self.engine.start) + 1) * paths + (self.term_count + count) * size
        return (steps + 1) * by_step + 6 * size * (size + count)
