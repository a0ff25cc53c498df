"""The variance of the payoff, split by order: Σ E a² over all steps and all terms. The terms are orthonormal.

Each of several independent rounds estimates the whole sum without bias, from steps drawn at random and, where the
outcomes are too many to list, from blocks of rows drawn at random. Their spread gives the error.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from trcv.schemes import Outcomes, list_terms
from trcv.simulation.moments import Moments
from trcv.simulation.resources.costs import Cost
from trcv.studies.decay.branching import BATCH_COLUMNS, Brancher, RowBlock, unbiased_squares
from trcv.studies.decay.records import Variances
from trcv.studies.statistics import NORMAL_QUANTILE, student_quantile

_ROUNDS = 16
_MOST_LISTED = 256
_BLOCK_ROWS = {2: 5, 3: 4}  # by the values that an increment takes; small blocks leave time for many states
_MOST_STATES = 2048  # of a stratum in a round
_FEWEST_CONTINUATIONS = 3  # two twins and another


@dataclass(frozen=True)
class _Stratum:
    steps: range
    states: int  # in each round
    continuations: int
    seconds: float


class VarianceSurvey:
    """Takes about ``seconds`` × ``effort`` by the cost model, unless that buys too few states or needlessly many."""

    def __init__(self, brancher: Brancher, seconds: float, effort: float) -> None:
        self._brancher, steps, outcomes = brancher, brancher.steps, brancher.engine.outcomes
        self._complete = outcomes.count <= _MOST_LISTED
        self._rows = outcomes.rows if self._complete else _BLOCK_ROWS[outcomes.support]
        self._first = RowBlock(outcomes, tuple(range(self._rows)))
        # Random blocks tell apart only the orders that fewer factors than a block has can make up.
        self._orders = int(_halves(self._first.cube)[0].max()) if self._complete else self._rows
        self._rounds = max(_ROUNDS, round(_ROUNDS * effort))
        # Strata double in length away from the horizon, where a rough payoff puts much of its variance.
        edges = sorted({max(0, steps - 2**power) for power in range(steps.bit_length() + 1)} | {steps})
        spans = [range(start, end) for start, end in pairwise(edges)]
        each_step = seconds * effort / self._rounds / steps
        self._strata = [self._stratum(span, each_step * len(span), brancher.most_paths // len(spans)) for span in spans]
        self.seconds = self._rounds * sum(stratum.seconds for stratum in self._strata)

    def _stratum(self, span: range, seconds: float, most_states: int) -> _Stratum:
        brancher, middle, outcomes = self._brancher, span[len(span) // 2], self._first.cube.count
        affordable = round(seconds / brancher.seconds(outcomes, 1, middle))
        continuations = max(_FEWEST_CONTINUATIONS, min(brancher.useful_continuations(middle), affordable))
        each = brancher.seconds(outcomes, continuations, middle)
        states = max(1, min(round(seconds / each), most_states, _MOST_STATES))
        return _Stratum(span, states, continuations, states * each)

    def measure(self) -> Variances:
        brancher, count = self._brancher, sum(stratum.states for stratum in self._strata)
        context, noise, stream = brancher.context, brancher.new_stream(), brancher.context.new_stream()

        def one_round(number: int) -> np.ndarray:
            paths, weights = brancher.paths(noise, number * count, count)
            generator, total, first = np.random.default_rng(context.seeds(stream, number)), np.zeros(self._orders), 0
            for stratum in self._strata:
                columns = self._first.cube.count * stratum.continuations
                batch, end = max(1, BATCH_COLUMNS // 2 // columns), first + stratum.states
                for start in range(first, end, batch):
                    step = int(generator.integers(stratum.steps.start, stratum.steps.stop))
                    chosen = slice(start, min(end, start + batch))
                    states = paths.states[step, :, chosen]
                    sums = self._sum_by_order(states, weights[step, chosen], step, stratum.continuations, generator)
                    total += len(stratum.steps) / stratum.states * sums
                first = end
            return np.append(total, total[round(2 * brancher.engine.scheme.truncation) :].sum())

        rounds = []
        for total in context.map(one_round, range(self._rounds)):
            rounds.append(total)
            context.charge(Cost(1e9 * self.seconds / self._rounds))
        moments = Moments.of(np.array(rounds).T)
        *by_order, left = moments.mean.tolist()
        widening = student_quantile(moments.count) / NORMAL_QUANTILE  # so few rounds know their own spread only roughly
        *errors, left_error = (widening * np.sqrt(moments.variance / moments.count)).tolist()
        return Variances(
            steps=brancher.steps,
            by_order=tuple(by_order),
            errors=tuple(errors),
            open_ended=not self._complete,
            left=left,
            left_error=left_error,
        )

    def _sum_by_order(
        self, states: np.ndarray, weights: np.ndarray, step: int, continuations: int, generator: np.random.Generator
    ) -> np.ndarray:
        """Σ a² over the weighted states and over all terms of each order, without bias."""
        brancher, outcomes, count = self._brancher, self._brancher.engine.outcomes, states.shape[1]
        sampled = brancher.draw(generator, continuations, count)
        if self._complete:
            squares = unbiased_squares(brancher.coefficients(states, step, self._first, sampled, generator))
            return np.bincount(_halves(self._first.cube)[0], (squares * weights).sum(axis=1))[1:]

        rows, size, twins = outcomes.rows, self._rows, max(2, continuations // 2)
        block = RowBlock(outcomes, tuple(sorted(generator.choice(rows, size, replace=False).tolist())))
        # A term with size + n factors fills C(size + n, n) blocks. Twin continuations, which share each sampled row
        # with a probability ρ, see it with the weight ρ^n, whose mean under Beta(1, size) is 1 / C(size + n, n).
        shared = generator.random((rows, twins, count)) < np.sqrt(generator.beta(1, size, count))
        sampled[:, :twins] = np.where(shared, brancher.draw(generator, 1, count), sampled[:, :twins])
        estimates = brancher.coefficients(states, step, block, sampled, generator)
        of_twins, share = unbiased_squares(estimates[:, :twins]), math.comb(twins, 2) / math.comb(continuations, 2)
        of_others = (unbiased_squares(estimates) - share * of_twins) / (1 - share)
        halves, factors = _halves(block.cube)
        squares = (np.where((factors == size)[:, None], of_twins, of_others) * weights).sum(axis=1)
        # The inverse of the chance that a block holds so many given rows.
        inverses = np.array([math.comb(rows, given) / math.comb(size, given) for given in range(size + 1)])
        return np.bincount(np.minimum(halves, size), squares * inverses[factors])[1:]


@lru_cache(maxsize=64)
def _halves(cube: Outcomes) -> tuple[np.ndarray, np.ndarray]:
    """Twice the order, and the number of factors, of each term by its number."""
    table = np.zeros((2, cube.count), dtype=int)
    for term in list_terms(cube):
        table[:, term.number(cube)] = 2 * term.order, len(term.factors)
    return table[0], table[1]
