"""Measure, by importance sampling, what lies beyond the range of a sample.

A sample that misses the tail looks both low and precise, so its own standard error cannot reveal that.
"""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from trcv.estimators import tuning
from trcv.estimators.tails.search import Tails, find_tails
from trcv.estimators.tuning import Search
from trcv.kernels.engine import Engine
from trcv.kernels.jit import LANES
from trcv.problems.regularity import regularity
from trcv.simulation.context import RunContext
from trcv.simulation.failures import LARGEST_VALUE
from trcv.simulation.increments import IncrementStream, round_to_outcomes
from trcv.simulation.sampler import Row, Sampler
from trcv.simulation.shifts import Shifts, add_by_path, likelihood_ratios, log_likelihoods


@dataclass(frozen=True)
class Unseen:
    """The part of one quantity that lies beyond the range of a sample."""

    mean: float = 0.0  # what the sample's mean lacks
    error: float = 0.0  # the standard error of that
    size: float = 0.0  # the same, with the two tails added and not set against each other
    variance: float = 0.0  # what the sample's variance lacks, up to the level that matters for eps
    draws: float = 0.0  # how many draws reach that level

    def times(self, factor: float) -> "Unseen":
        """The same for a multiple of the quantity."""
        scaled = (factor * self.mean, abs(factor) * self.error, abs(factor) * self.size, factor**2 * self.variance)
        return self if factor == 1 else Unseen(*scaled, draws=abs(factor) * self.draws)


NOTHING_UNSEEN = Unseen()


class TailProbe:
    """One run's probe. It searches once for each scheme, and again if the pilots climb far past the grid searched."""

    def __init__(self, context: RunContext, eps: float) -> None:
        self._context, self.eps = context, eps
        self.trusts_lattice = False  # where the reach of discrete increments is checked elsewhere, or is not at issue
        self._tails: dict[Engine, Tails] = {}
        self._samples: WeakKeyDictionary[Sampler, tuple[np.ndarray, np.ndarray]] = WeakKeyDictionary()
        self._found: WeakKeyDictionary[Sampler, dict[tuple[int, int, float], Unseen]] = WeakKeyDictionary()

    def tails(self, engine: Engine, steps: int) -> Tails:
        if engine not in self._tails or self._tails[engine].steps * tuning.REACH < steps:
            finer = steps  # exact steps reach whatever a finer grid would
            while (
                not engine.is_exact
                and finer < max(Search.steps[0], tuning.REACH * steps)
                and 2 * finer <= Search.steps[1]
            ):
                finer *= 2
            self._tails[engine] = find_tails(self._context, engine, finer, self.eps or math.inf)
        return self._tails[engine]

    def lattice_reaches(self, engine: Engine, steps: int) -> bool:
        """Whether discrete increments on this grid reach well beyond every far event that matters."""
        return self.tails(engine, steps).far < tuning.LATTICE_REACH * engine.outcomes.extreme * math.sqrt(steps)

    def unseen(self, sampler: Sampler, row: Row = Row.ESTIMATOR) -> Unseen:
        """What one of the sampler's quantities has beyond the range of its sample."""
        engine = sampler.sampling.engine
        # Importance sampling already goes where the probe would.
        if sampler.sampling.mixture or not regularity(engine.model).payoff_is_random:
            return Unseen()
        score = self.tails(engine, sampler.grids[0]).largest_score
        if np.exp(math.inf if sampler.control else score) <= Search.negligible * self.eps:
            return Unseen()
        row, known = row if self._runs_as_sampled(sampler) else Row.PAYOFF, self._found.setdefault(sampler, {})
        if (key := (sampler.draws, row, self.eps)) not in known:
            known[key] = self._unseen(sampler, row, Search.paths)
            if known[key].error > max(sampler.tally.std_error[row], tuning.SMALL_SHARE * self.eps):
                known[key] = self._unseen(sampler, row, min(tuning.MOST_TRIAL_DRAWS, sampler.draws // tuning.GROWTH))
        return known[key]

    def _runs_as_sampled(self, sampler: Sampler) -> bool:
        """Whether the probe's paths have the sample's increments and control variate.

        Shifted normal numbers can be rounded to discrete increments. Where those may miss a far event, or there is no
        control variate to look at, the plain payoff under Gaussian increments stands in.
        """
        if sampler.sampling.gaussian or sampler.control is None:
            return sampler.sampling.gaussian
        return self.trusts_lattice or self.lattice_reaches(sampler.sampling.engine, sampler.grids[0])

    def _toward_far_states(self, tails: Tails) -> np.ndarray:
        """Drifts of all sizes, in random mixtures of the directions that move the states. A fit may go wild there."""
        if tails.directions is None or not len(tails.directions):
            return tails.shifts.coefficients[:0]
        generator = np.random.default_rng(self._context.seeds(self._context.new_stream()))
        drifts = np.tensordot(
            generator.standard_normal((tuning.PROBE_DRIFTS // 2, len(tails.directions))), tails.directions, 1
        )
        radii = np.linspace(*tuning.PROBE_RADII, len(drifts)) / np.linalg.norm(drifts, axis=(1, 2))
        return np.concatenate([sign * radii[:, None, None] * drifts for sign in (1, -1)])

    def _unseen(self, sampler: Sampler, row: Row, draws: int) -> Unseen:
        if sampler not in self._samples or len(self._samples[sampler][1]) < draws:
            self._samples[sampler] = self._weighted_sample(sampler, draws)
        (values, weights), moments = self._samples[sampler], sampler.tally.moments[row]
        excess, allowed = (
            values[row] - np.clip(values[row], moments.lowest, moments.highest),
            tuning.UNSEEN_SHARE * self.eps,
        )
        sides = [_level(side * (values[row] - moments.mean), weights, allowed) for side in (1, -1)]
        clipped = np.clip(excess, -sides[1][0], sides[0][0])
        return Unseen(
            mean=float(weights @ excess),
            error=float(np.linalg.norm(weights * excess)),
            size=float(weights @ np.abs(excess)),
            variance=float(weights @ clipped**2),
            draws=max(2 / chance for _, chance in sides),
        )

    def _weighted_sample(self, sampler: Sampler, draws: int) -> tuple[np.ndarray, np.ndarray]:
        """The sampler's quantities under the shifts in turn, and weights that sum them to their means."""
        engine, steps = sampler.sampling.engine, sampler.grids[0]
        tails, layout = self.tails(engine, steps), engine.layout
        drifts, as_sampled = tails.shifts.coefficients, self._runs_as_sampled(sampler)
        if sampler.control and as_sampled:
            drifts = np.concatenate([drifts, self._toward_far_states(tails)])
        shifts = Shifts(drifts).on(engine.clock.grid(steps))
        shifts = np.concatenate([shifts, np.zeros((1, *shifts.shape[1:]))])  # unshifted paths bound the weights
        draws = -(-max(draws, LANES // (4 if sampler.control else 2) * len(shifts)) // LANES) * LANES
        turns = np.arange(draws) % len(shifts)
        shares, stream = np.bincount(turns) / draws, IncrementStream(self._context, layout, steps, gaussian=True)
        values, weights = [], []
        for first, count in stream.batches(draws):
            noise = stream.draw(first, count)
            add_by_path(layout.increments(noise), shifts[turns[first : first + count]])
            logs = log_likelihoods(layout.increments(noise), shifts, sampler.sampling.antithetic)
            weights.append(likelihood_ratios(logs, shares))
            if as_sampled and not sampler.sampling.gaussian:
                round_to_outcomes(layout.increments(noise), layout.outcomes)
            values.append(sampler.probed(noise, count, controlled=as_sampled))
            self._context.charge(sampler.draw_cost * count)
        rows = np.hstack(values)
        # A payoff beyond the ceiling is an explosion. What a fit makes of a sound path counts at any size.
        sound = (np.abs(rows[Row.CORRECTION :]) <= 2 * (abs(tails.centre) + tails.ceiling)).all(axis=0)
        sound &= np.abs(rows[Row.ESTIMATOR]) < (
            LARGEST_VALUE if sampler.control else 2 * (abs(tails.centre) + tails.ceiling)
        )
        return np.where(sound, rows, 0), np.concatenate(weights) * sound / draws


def _level(deviations: np.ndarray, weights: np.ndarray, allowed: float) -> tuple[float, float]:
    """The level beyond which the deviations add only ``allowed`` to the mean, and the chance of passing it."""
    order = np.argsort(-deviations)
    sizes, chances = np.maximum(deviations[order], 0), np.cumsum(weights[order])
    beyond = np.cumsum(weights[order] * sizes) - np.append(sizes[1:], 0) * chances
    place = int(np.argmax(beyond > allowed))
    return (float(sizes[place]), float(chances[place])) if beyond[place] > allowed else (0.0, np.inf)
