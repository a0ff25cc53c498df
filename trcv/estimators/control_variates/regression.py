"""The paper's fit: regress f(X_T)·H_k(y_j) on ψ(X_{j−1}). The sums stream, and one Gram matrix serves all terms."""

import numpy as np

from trcv.estimators.control_variates.base import ControlVariate
from trcv.estimators.control_variates.basis import solve_nanoseconds, whitening
from trcv.kernels import fitting
from trcv.kernels.control_variates import Control
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream
from trcv.simulation.paths import draw_paths
from trcv.simulation.resources import costs
from trcv.simulation.resources.costs import Cost


class RegressionControl(ControlVariate):
    name = "regression"
    noise_free = False

    def _fit(self, context: RunContext, steps: int, paths: int) -> Control:
        engine, size, outcomes = self.engine, self.basis.size, self.engine.outcomes
        stream = IncrementStream(context, engine.layout, steps, self.gaussian)
        basis, mean = self.scaling_sample(stream, paths)
        # With few outcomes, summing by outcome first spares a pass over the terms.
        by_outcome = self.tabulates(steps)
        numbering = outcomes.numbering() if by_outcome else np.empty(0)
        responses = outcomes.count if by_outcome else self.term_count
        width, above = self.batch_width(steps), fitting.padded(size)
        share = width * -(-4 * max(size, responses) // width)  # a task's paths should outweigh its sums
        shape = steps, above + fitting.padded(responses), above  # each step's Gram matrix, above its responses' sums

        def sums(start: int) -> tuple[np.ndarray, int]:
            total, end = np.zeros(shape), min(paths, start + share)
            rows = fitting.rows_for(len(engine.start), 0, size, 0 if by_outcome else responses)
            for first in range(start, end, width):
                batch = draw_paths(engine, stream, first, min(width, end - first))
                payoffs = batch.payoffs - mean
                for step in range(steps):
                    context.tick()
                    arrays = (
                        np.ascontiguousarray(batch.states[step]),
                        batch.noise,
                        payoffs,
                        rows,
                        total[step, :above],
                        total[step, above:],
                    )
                    fitting.regression_sums(engine.compiled, basis, self.term_rows, numbering, step, *arrays)
            return total, end - start

        means, cost = np.zeros(shape), self.training_cost(steps, paths)
        for total, count in context.map(sums, range(0, paths, share)):
            means += total
            context.charge(cost * (count / paths))
        means /= paths
        coefficients = np.empty((steps, self.term_count, size))
        for step in range(steps):
            context.tick()
            gram, cross = fitting.symmetric(means[step], size), means[step, above : above + responses, :size]
            cross = outcomes.sum_by_term(cross)[self.term_numbers] if by_outcome else cross
            whiten = self.spanned(whitening(gram), paths)
            coefficients[step] = cross @ whiten @ whiten.T
        return self.assemble(basis, coefficients)

    def batch_width(self, steps: int) -> int:
        most = super().batch_width(steps)
        return most if self.tabulates(steps) else min(most, 64 * max(1, 2**14 // self.term_count))

    def training_cost(self, steps: int, paths: int) -> Cost:
        size, terms = self.basis.size, self.term_count
        cross = (
            2 * costs.LOOKUP * size if self.tabulates(steps) else terms * (costs.MULTIPLY_ADD * size + 4 * costs.ROW)
        )
        solving = Cost(solve_nanoseconds(size) + 2 * costs.MULTIPLY_ADD * terms * size**2 + 30 * terms * size)
        return self.simulation_cost(steps, paths) + Cost(cross, terms * size) * (steps * paths) + solving * steps

    def floats_held(self, steps: int, paths: int) -> float:
        size = self.basis.size
        history = 512 * (len(self.engine.start) + 2 * self.engine.layout.rows)
        return steps * (6 * size * (size + self.term_count) + history)  # a few tasks' sums are under way at once
