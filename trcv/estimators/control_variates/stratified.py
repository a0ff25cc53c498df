"""The stratified fit: backward from q_J = f, one regression for each outcome y of a step.

Every outcome gets an equal share of the training states X_{j−1}, and takes the step from them anew. Regressing
q_j(Φ(x, y)) on ψ(x) within that group gives h_y, with no noise in the response. Then q_{j−1} = Σ p(y) h_y and
a_{j,k} = Σ p(y) H_k(y) h_y. Grouping by the outcomes that the paths drew would leave the rare ones nearly empty.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from trcv.errors import OutOfReachError
from trcv.estimators.control_variates.base import MAX_TERMS, ControlVariate
from trcv.estimators.control_variates.basis import solve_nanoseconds, whitening
from trcv.kernels.control_variates import Control
from trcv.kernels.rows import BasisRows
from trcv.simulation.context import RunContext
from trcv.simulation.failures import LARGEST_VALUE, checked_advance, checked_payoff
from trcv.simulation.resources import costs
from trcv.simulation.resources.costs import Cost

_GROUPS_A_SOLVE = 1024


class StratifiedControl(ControlVariate):
    name = "stratified"
    paper_factor = 2048
    widens = False

    def __post_init__(self) -> None:
        super().__post_init__()
        outcomes = self.engine.outcomes
        if outcomes.count > MAX_TERMS:
            raise OutOfReachError(
                f"A stratified fit needs a regression for each of the {outcomes.count:,} outcomes of a step at "
                f"m = {outcomes.motions}, and the limit is {MAX_TERMS:,}. Use vcv or trcv, which need no groups."
            )

    @property
    def fewest_paths(self) -> int:
        return max(super().fewest_paths, self.engine.outcomes.count * self.basis.size)

    @property
    def residual_order(self) -> float:
        """With q_j in the basis, only the dropped terms are left, if there are any."""
        drops_terms = self.term_count < self.engine.outcomes.count - 1
        return self.highest if self.is_exact and drops_terms and self.clip is None else 0.0

    def check_limits(self, steps: int, paths: int) -> None:
        if paths < (count := self.engine.outcomes.count):
            raise OutOfReachError(
                f"A stratified fit needs a training path for each of the {count:,} outcomes of a step, and has "
                f"{paths:,}. Use more training paths or a smaller eps; or vcv or trcv, which need no groups."
            )
        super().check_limits(steps, paths)

    def _fit(self, context: RunContext, steps: int, paths: int) -> Control:
        engine, size = self.engine, self.basis.size
        basis, mean, (states, *_) = self.training_sample(context, steps, paths, with_noise=False)
        outcomes, probabilities = engine.outcomes.listed()
        share = -(-paths // len(probabilities))
        coefficients = np.empty((steps, self.term_count, size))
        value = np.array([mean])  # the coefficients of q_j; before the first pass, what to take off f
        for step in reversed(range(steps)):
            sums = np.zeros((len(probabilities), size + 1, size + 1))
            products = partial(self._products, basis, states, outcomes, share, step, value)
            for groups, part in context.map(products, self._parts(share)):
                sums[groups] += part
                context.tick()
            weighted = probabilities[:, None] * self._solve(sums, share)
            value = weighted.sum(axis=0)
            coefficients[step] = engine.outcomes.sum_by_term(weighted)[self.term_numbers]
            context.charge(self.training_cost(steps, paths) * (1 / steps))
        return self.assemble(basis, coefficients)

    def _parts(self, share: int) -> Iterator[tuple[slice, slice]]:
        """Batches as (groups, members): several small groups, or a part of a large one."""
        width = 4 * self.batch_width(1)
        groups = max(1, width // share)
        for group in range(0, self.engine.outcomes.count, groups):
            for member in range(0, share, width):
                yield slice(group, group + groups), slice(member, member + width)

    def _products(
        self,
        basis: BasisRows,
        states: np.ndarray,
        outcomes: np.ndarray,
        share: int,
        step: int,
        value: np.ndarray,
        part: tuple[slice, slice],
    ) -> tuple[slice, np.ndarray]:
        """For each group of the part, the sums of products of (ψ, response)."""
        engine, steps, members = self.engine, len(states) - 1, range(share)[part[1]]
        # N is rarely a multiple of the number of groups, so the last groups use the first states again.
        firsts, chosen = np.arange(outcomes.shape[1])[part[0]] * share + members[0], outcomes[:, part[0]]
        sums = engine.group_sums(basis, step, steps, states[step], firsts, len(members), chosen, value)
        if not sums[:, -1, -1].max() < LARGEST_VALUE**2:  # taken again path by path, to say what failed
            before = states[step].take((firsts[:, None] + np.arange(len(members))).ravel(), axis=1, mode="wrap")
            after = checked_advance(engine, before, np.repeat(chosen, len(members), axis=1), step, steps)
            if step + 1 == steps:
                checked_payoff(engine, after, steps)
        return part[0], sums

    def _solve(self, sums: np.ndarray, share: int) -> np.ndarray:
        """h_y for each group, as (groups, Q). All but its constant is shrunk a little toward the pooled fit.

        That keeps a group with fewer distinct states than functions from being erratic.
        """
        size, pooled = self.basis.size, sums.mean(axis=0) / share
        means = pooled[0, 1:size]
        whiten = self.spanned(whitening(pooled[1:size, 1:size] - np.outer(means, means)), share * len(sums))
        # Coordinates in which the pooled Gram matrix is the identity, with the constant first.
        change = np.block([[np.ones((1, 1)), -means[None] @ whiten], [np.zeros((size - 1, 1)), whiten]])
        rank = change.shape[1]
        prior, penalty = change.T @ pooled[:size, size], np.diag(np.arange(rank) > 0)
        fits = np.empty((len(sums), rank))
        for first in range(0, len(sums), _GROUPS_A_SOLVE):
            part = sums[first : first + _GROUPS_A_SOLVE]
            gram, cross = change.T @ part[:, :size, :size] @ change, part[:, :size, size] @ change
            unexplained = (cross - gram @ prior)[..., None]
            fit = prior + np.linalg.solve(gram + penalty, unexplained)[..., 0]
            if share >= 3 * rank:
                # The residuals now say how much shrinking is called for: none, where the basis is exact.
                residual = part[:, size, size] - np.einsum("gi,gi->g", fit, 2 * cross - (gram @ fit[..., None])[..., 0])
                weight = np.clip(
                    residual.sum() / share / max(np.sum((fit - prior)[:, 1:] ** 2) / rank, 1e-300), 1e-6, 1
                )
                fit = prior + np.linalg.solve(gram + weight * penalty, unexplained)[..., 0]
            fits[first : first + _GROUPS_A_SOLVE] = fit
        return fits @ change.T

    def training_cost(self, steps: int, paths: int) -> Cost:
        engine, size, groups = self.engine, self.basis.size, self.engine.outcomes.count
        anew = Cost(costs.OPERATION * engine.program.step.operations + 2 * self.basis.nanoseconds(engine), 1 + 2 * size)
        group = Cost(1000 + 15 * size**2 + 3 * costs.MULTIPLY_ADD * size**3, self.term_count * size)
        each_step = anew * paths + group * groups + Cost(3 * solve_nanoseconds(size))
        return self.simulation_cost(steps, paths) + each_step * steps

    def floats_held(self, steps: int, paths: int) -> float:
        size = self.basis.size + 1
        by_step = len(self.engine.start) * paths + 2 * self.term_count * size
        return (steps + 1) * by_step + 4 * self.engine.outcomes.count * size**2
