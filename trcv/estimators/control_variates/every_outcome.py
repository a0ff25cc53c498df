"""The stratified fit where outcomes are few: every training state takes every outcome y of the step.

One Gram matrix then serves all the h_y. They are fitted on the same states, so their errors nearly cancel in the
coefficients, which are differences between them. The responses have no noise, so N need only be a multiple of Q.
"""

from functools import partial

import numpy as np

from trcv.estimators import tuning
from trcv.estimators.control_variates.base import ControlVariate
from trcv.kernels.control_variates import Control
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
            rows_of = partial(self.engine.outcome_rows, basis, step, steps, listed, value)
            samples = ((stored.states[step][:, batch], stored.weights[batch]) for batch in batches)
            weighted = probabilities[:, None] * _least_squares(list(context.map(rows_of, samples)), size)
            value = weighted.sum(axis=0)
            coefficients[step] = outcomes.sum_by_term(weighted)[self.term_numbers]
            context.charge(self.training_cost(steps, paths) * (1 / steps))
        return self.assemble(basis, coefficients)

    def training_cost(self, steps: int, paths: int) -> Cost:
        engine, size, count = self.engine, self.basis.size, self.engine.outcomes.count
        stepping = costs.OPERATION * engine.program.step.operations + self.basis.nanoseconds(engine)
        outcome = Cost(stepping + 3 * costs.MULTIPLY_ADD * size, 1 + 2 * size)
        gram = Cost(self.basis.nanoseconds(engine) + costs.MULTIPLY_ADD * size**2 / 2, size**2)
        solving = Cost(8 * costs.CALL + costs.MULTIPLY_ADD * size**2 * (size + 3 * count), size**2 * (size / 3 + count))
        return self.paths_cost(steps, paths) + ((outcome * count + gram) * paths + solving) * steps

    def floats_held(self, steps: int, paths: int) -> float:
        size, count = self.basis.size, self.engine.outcomes.count
        by_step = 2 * (len(self.engine.start) + 1) * paths + (self.term_count + count) * size
        return (steps + 1) * by_step + (6 * size + 2 * paths) * (size + count)


def _least_squares(batches: list[np.ndarray], size: int) -> np.ndarray:
    """The coefficients of each response. A batch has the ``size`` functions in its first rows, and then the responses.

    The normal equations lose half the digits. Solving them once more for the residuals wins most of those back.
    """
    pairs = [(rows[:size], rows[size:]) for rows in batches]
    gram = np.sum([functions @ functions.T for functions, _ in pairs], axis=0)
    gram[np.diag_indices(size)] += _RIDGE * max(1.0, np.trace(gram))
    fit = np.zeros((len(batches[0]) - size, size))
    for _ in range(2):
        cross = sum(functions @ (responses - fit @ functions).T for functions, responses in pairs)
        fit += np.linalg.solve(gram, cross).T
    return fit
