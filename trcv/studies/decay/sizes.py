"""The mean square of each coefficient at one step.

At the last step the sum over the outcomes is exact at each sampled state. At an earlier one the outcomes go on 3 to 22
times over, and products of distinct continuations estimate a² without bias. A size is resolved when its square is three
times its uncertainty, which combines the standard error with round-off. Round-off is measured from the payoff's size
and its sensitivity to the last digits of the state.
"""

import math

import numpy as np

from trcv.kernels.engine import Engine
from trcv.simulation.moments import Moments
from trcv.simulation.paths import Paths
from trcv.simulation.resources.costs import Cost
from trcv.simulation.sampler import Sampler
from trcv.simulation.sampling import Sampling
from trcv.studies.decay.branching import BATCH_COLUMNS, Brancher, unbiased_squares
from trcv.studies.decay.records import Sizes
from trcv.studies.decay.selection import Selection

_FEWEST_STATES, _FEWEST_AT_THE_END, _MOST_STATES = 32, 512, 2**15
_TASKS = 4  # at least, for the workers to share
_PLAIN_PATHS, _TILTED_PATHS = 2**14, 2**11  # for the variance of the payoff
_NUDGE = 2.0**-26


class SizeSurvey:
    """Takes about ``seconds`` × ``effort`` by the cost model, unless that buys too few states or needlessly many."""

    def __init__(
        self, brancher: Brancher, selection: Selection, record: type[Sizes], step: int, seconds: float, effort: float
    ) -> None:
        self._brancher, self._selection, self._record, self._step = brancher, selection, record, step
        blocks = [probe.block for probe in selection.probes]
        last = step == brancher.steps - 1
        self._continuations = 1 if last and blocks[0].complete else brancher.useful_continuations(step)
        outcomes = [block.cube.count for block in blocks]
        self._batch = max(1, BATCH_COLUMNS // (max(outcomes) * self._continuations))
        self._each = brancher.seconds(sum(outcomes), self._continuations, step)
        states = np.clip(seconds / self._each, _FEWEST_AT_THE_END if last else _FEWEST_STATES, _MOST_STATES)
        self._states = max(_FEWEST_STATES, round(effort * states))
        self.seconds = self._states * self._each

    def measure(self) -> Sizes:
        brancher, selection = self._brancher, self._selection
        context, engine, count = brancher.context, brancher.engine, len(selection.terms)
        payoff_variance = _payoff_variance(brancher)
        noise, stream = brancher.new_stream(), context.new_stream()
        width = min(brancher.most_paths, -(-self._states // _TASKS))
        members = np.equal.outer(selection.orders, [term.order for term in selection.terms])
        averaging = members / members.sum(axis=1, keepdims=True)

        def task(first: int) -> tuple[Moments, float]:
            paths, weights = brancher.paths(noise, first, min(width, self._states - first))
            generator, states = np.random.default_rng(context.seeds(stream, first)), paths.states[self._step]
            parts = []
            for start in range(0, states.shape[1], self._batch):
                squares = self._squares(states[:, start : start + self._batch], generator)
                squares *= weights[self._step, start : start + self._batch]
                parts.append(Moments.of(np.vstack([squares, averaging @ squares])))
            return Moments.merged(parts), _rounding(engine, paths)

        tallies, rounding = [], 0.0
        for tally, error in context.map(task, range(0, self._states, width)):
            tallies.append(tally)
            rounding = max(rounding, error)
            context.charge(Cost(1e9 * self._each * tally.count))
        moments = Moments.merged(tallies)
        means, errors = moments.mean.tolist(), np.sqrt(moments.variance / moments.count).tolist()
        return self._record(
            steps=brancher.steps,
            step=self._step + 1,
            states=self._states,
            squares=tuple(means[:count]),
            errors=tuple(errors[:count]),
            order_squares=tuple(means[count:]),
            order_errors=tuple(errors[count:]),
            round_off=rounding * math.sqrt(brancher.steps - self._step),
            payoff_variance=payoff_variance,
        )

    def _squares(self, states: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """An unbiased a² for each term at each state."""
        brancher, count = self._brancher, states.shape[1]
        squares = np.empty((len(self._selection.terms), count))
        for probe in self._selection.probes:
            sampled = brancher.draw(generator, self._continuations, count)
            by_number = brancher.coefficients(states, self._step, probe.block, sampled, generator)
            squares[probe.places] = unbiased_squares(probe.read(by_number, sampled))
        return squares


def _payoff_variance(brancher: Brancher) -> float:
    if brancher.mixture is None:
        plain = Sampler(brancher.context, Sampling(brancher.engine, gaussian=False), (brancher.steps,))
        plain.draw(_PLAIN_PATHS)
        return float(plain.payoff.variance)
    paths, weights = brancher.paths(brancher.new_stream(), 0, min(_TILTED_PATHS, brancher.most_paths))
    excess = paths.payoffs - brancher.mixture.centre
    return max(0.0, float(np.mean(weights[-1] * excess**2) - np.mean(weights[-1] * excess) ** 2))


def _rounding(engine: Engine, paths: Paths) -> float:
    """The rounding error of a payoff: its own last digit, and what the last digits of the state make of it."""
    finals, payoffs = paths.states[-1, :, :256], paths.payoffs[:256]
    scale = np.abs(payoffs)
    for nudge in 1 + _NUDGE * np.eye(len(finals))[:, :, None]:
        change = np.abs(engine.payoff(finals * nudge) - payoffs)
        # A large change is a jump of the payoff, and one that is not finite is the edge of its domain.
        scale = np.hypot(scale, np.where(change < 0.01 * np.ptp(payoffs), change / _NUDGE, 0))
    return float(np.finfo(float).eps * np.sqrt(np.mean(scale**2)))
