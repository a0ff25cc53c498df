"""The value-function fit: only q_j is fitted, and the coefficients are read off q_j(Φ(x, ·)) at a few points.

So the basis need not imitate σ(x), and there are no groups. Going backward, the response for q_j is
q_{j+1}(X_{j+1}) less that step's control variate, which leaves almost no noise in it.
"""

import math
from functools import cached_property, partial

import numpy as np

from trcv.estimators.control_variates.base import ControlVariate
from trcv.estimators.control_variates.basis import least_squares, solve_nanoseconds
from trcv.estimators.control_variates.stored import StoredPaths
from trcv.kernels.control_variates import Control, StencilControl
from trcv.kernels.jit import LANES
from trcv.kernels.scratch import borrow
from trcv.schemes import Term, count_terms, list_terms
from trcv.simulation.context import RunContext
from trcv.simulation.failures import LARGEST_VALUE
from trcv.simulation.resources import costs
from trcv.simulation.resources.costs import Cost

# Each term in two increments, or in a V, costs one more point. There are about m² of them, against 2m other points.
_MOST_NOISES_WITH_MIXED_TERMS = 3


class ValueFunctionControl(ControlVariate):
    name = "value-function"
    default_powers = 5

    @cached_property
    def terms(self) -> list[Term]:
        outcomes = self.engine.outcomes
        terms = list_terms(outcomes, min(self.highest, self.engine.scheme.truncation))
        if outcomes.motions <= _MOST_NOISES_WITH_MIXED_TERMS:
            return terms
        return [term for term in terms if len(term.factors) == 1 and term.factors[0][0] < outcomes.motions]

    @cached_property
    def term_count(self) -> int:
        return len(self.terms)

    @property
    def residual_order(self) -> float:
        """With q_j in the basis and every term up to the truncation, only the dropped terms are left."""
        truncation = self.engine.scheme.truncation
        is_whole = self.clip is None and self.term_count == count_terms(self.engine.outcomes, truncation)
        return truncation if self.is_exact and is_whole else 0.0

    @cached_property
    def stencil(self) -> tuple[np.ndarray, np.ndarray]:
        """Outcomes at which to read q, the first being 0; and the weights that turn readings into coefficients.

        Each point has every row of noise that the step reads. A bridge's uniform number stays at its median, 0.
        """
        outcomes = self.engine.outcomes
        reach = outcomes.extreme
        points: dict[tuple[tuple[int, float], ...], int] = {(): 0}
        entries = []
        for place, term in enumerate(self.terms):
            (row, degree), *others = term.factors
            up, down = ((row, reach),), ((row, -reach),)
            rule: dict[tuple[tuple[int, float], ...], float]
            if others:
                across = ((others[0][0], reach),)
                rule = {up + across: 1 / 3, up: -1 / 3, across: -1 / 3}
            elif row >= outcomes.motions:
                rule = {((row, 1.0),): 1.0}
            elif degree == 1:
                rule = {up: 1 / (2 * reach), down: -1 / (2 * reach)}
            else:
                rule = dict.fromkeys((up, down), 1 / (3 * math.sqrt(2)))
            entries += [(place, points.setdefault(point, len(points)), weight) for point, weight in rule.items()]
        values = np.zeros((len(points), self.engine.layout.rows, LANES))
        weights = np.zeros((len(self.terms), len(points)))
        for point, number in points.items():
            for row, value in point:
                values[number, row] = value
        for place, number, weight in entries:
            weights[place, number] = weight  # the first point needs none: readings are differences from it
        return values, weights

    def _fit(self, context: RunContext, steps: int, paths: int) -> Control:
        basis, mean, stored = self.training_sample(context, steps, paths, with_noise=True)
        values = np.zeros((steps, self.basis.size))
        control = StencilControl(basis, self.term_rows, values, *self.stencil, self.limits(steps))
        cost = self.training_cost(steps, paths)
        for step in range(steps - 1, 0, -1):  # q_0 is never read
            means = np.zeros((self.basis.size + 1,) * 2)
            for part in context.map(
                partial(self._products, control, stored, mean, step), range(0, paths, self.batch_width(1))
            ):
                means += part / paths
                context.tick()
            values[step] = least_squares(means[:-1, :-1], means[-1, :-1])
            context.charge(cost * (1 / (steps - 1)))
        return control

    def _products(self, control: StencilControl, stored: StoredPaths, mean: float, step: int, first: int) -> np.ndarray:
        """The sums of products of (ψ, response) over one batch."""
        engine, steps, columns = self.engine, len(stored.noise), slice(first, first + self.batch_width(1))
        before, after = stored.states[step : step + 2, :, columns]
        noise, is_widened = stored.noise[step][:, columns], self.basis.widest_noise > 1
        if is_widened:  # the response needs a step with the true noise
            after = engine.advance(before, noise, step, steps)
        rows = borrow("basis", (self.basis.size + 1, before.shape[1]))
        if step + 1 == steps:
            later = (engine.payoff(after) if is_widened else stored.payoffs[columns]) - mean
        else:
            later = control.values[step + 1] @ engine.basis(control.basis, step + 1, after, rows[:-1])
        rows[-1] = later - engine.control_share(control, before, noise, step, steps)
        engine.basis(control.basis, step, before, rows[:-1])
        if is_widened:
            low, high = control.basis.box[step].T[..., None]
            counts = ((low <= before) & (before <= high)).all(axis=0) & (np.abs(rows[-1]) < LARGEST_VALUE)
            rows = np.where(counts, rows * stored.weights[columns], 0)
        return rows @ rows.T

    def step_cost(self, steps: int) -> Cost:
        engine, size, points = self.engine, self.basis.size, len(self.stencil[0])
        reading = costs.OPERATION * engine.program.step.operations + self.basis.nanoseconds(engine)
        return Cost(reading + costs.MULTIPLY_ADD * (size + self.term_count) + 2 * costs.ROW, 1 + size) * points

    def training_cost(self, steps: int, paths: int) -> Cost:
        each = self.step_cost(steps) + Cost(2 * self.basis.nanoseconds(self.engine), 2 * self.basis.size)
        solving = Cost(solve_nanoseconds(self.basis.size) + 4 * costs.CALL)
        return self.simulation_cost(steps, paths) + (each * paths + solving) * steps

    def floats_held(self, steps: int, paths: int) -> float:
        return (steps + 1) * paths * (len(self.engine.start) + self.engine.layout.rows) + 8 * self.basis.size**2
