"""The levels of multilevel Monte Carlo. Giles's rule and the diagnostics both sample through this."""

import math
from collections.abc import Sequence

import numpy as np

from trcv.errors import SimulationError
from trcv.estimators.result import Level
from trcv.estimators.tuning import Giles
from trcv.kernels.engine import Engine
from trcv.kernels.timing import compiling
from trcv.problems import Model
from trcv.schemes import SCHEMES, Scheme, area_pairs
from trcv.schemes.milstein import MILSTEIN
from trcv.schemes.step import frozen_in_time
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import Row, Sampler, Tally
from trcv.simulation.sampling import Sampling
from trcv.simulation.shifts import Mixture

FEWEST_LEVELS = 3  # of a run that is called multilevel: a rate needs two corrections


def multilevel_engine(model: Model, scheme: Scheme, refined: bool = False) -> Engine:
    """The levels' engine. Milstein's scheme replaces the order-2 one, or Euler's if the noise does not commute."""
    if scheme not in (SCHEMES["taylor2"], SCHEMES["euler"]):
        return Engine(model, scheme, planned=True, refined=refined)
    with compiling():
        milstein = scheme.order == 2 and not area_pairs(frozen_in_time(model.dynamics))
    return Engine(model, MILSTEIN if milstein else SCHEMES["euler"], planned=True, refined=refined)


def correction(level: Sampler) -> Tally:
    """What a level adds to the estimate: the payoff on level 0, and the difference of two grids above it."""
    return level.differences[0] if len(level.grids) > 1 else level.estimator


def summary(level: Sampler) -> Level:
    payoff, added = level.payoff, correction(level).moments
    return Level(
        steps=level.grids[0],
        paths=level.draws,
        cost=float(sum(level.grids)),
        value_mean=float(payoff.mean),
        value_variance=float(payoff.variance),
        correction_mean=float(added.mean),
        correction_variance=float(added.variance),
        correction_kurtosis=float(added.kurtosis),
    )


def payoff_variance(levels: Sequence[Level]) -> float:
    """Var f, from the largest sample among the three finest levels that saw f vary: a rare event escapes some."""
    varying = [level for level in levels[1:] if level.value_variance > 0][-3:] or levels[:1]
    return max(varying, key=lambda level: level.paths).value_variance


class Hierarchy:
    """Level l has base·factor^l steps. Above level 0, a sample is the difference of two grids on one Brownian path."""

    def __init__(self, context: RunContext, engine: Engine, base: int = 1, mixture: Mixture | None = None) -> None:
        self.engine = engine
        self.factor = 2 if engine.system.can_split else engine.scheme.level_factor  # a bridge is split in halves
        self.samplers: list[Sampler] = []
        self._context, self._base, self.sampling = context, base, Sampling(engine, gaussian=True, mixture=mixture)

    def grids(self, level: int) -> tuple[int, ...]:
        """The steps of a level, and above level 0 those of the level below."""
        steps = self._base * self.factor**level
        return (steps, steps // self.factor) if level else (steps,)

    def can_add_level(self, paths: int) -> bool:
        grids = self.grids(len(self.samplers))
        affordable = self.sampling.draw_cost(grids).seconds * paths <= self._context.remaining
        return grids[0] <= self.sampling.most_steps and affordable

    def add_level(self, paths: int) -> None:
        grids = self.grids(len(self.samplers))
        self.sampling.check_limits(grids[0], 0)
        sampler = Sampler(self._context, self.sampling, grids)
        sampler.follow(Row.CORRECTION if self.samplers else Row.ESTIMATOR)
        sampler.draw(paths)
        self.samplers.append(sampler)

    def levels(self) -> tuple[Level, ...]:
        return tuple(map(summary, self.samplers))

    def require_useful_base(self) -> None:
        """A coarse grid on the edge of exploding stays finite, but its variance dwarfs the payoff's own."""
        levels = self.levels()
        calmest = min((level.value_variance for level in levels[2:]), default=math.inf)
        if max(level.correction_variance for level in levels[1:]) > Giles.unstable_variance * calmest > 0:
            raise SimulationError(
                f"The scheme is unstable on {levels[0].steps:,} steps: the corrections vary far more than the payoff. "
                "Check whether the solution blows up, or whether the payoff has a variance."
            )


def decay_rate(sizes: np.ndarray, factor: int) -> float | None:
    """The r for which successive sizes fall as factor^−r, by least squares; None if fewer than two are positive."""
    (levels,) = np.nonzero(sizes > 0)
    if len(levels) < 2:
        return None
    centred = levels - levels.mean()
    return float(-centred @ np.log(sizes[levels]) / (centred @ centred) / math.log(factor))
