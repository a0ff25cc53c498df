"""What a result says of the paths that had not stopped, or not met a ``first_time``, when their grid ended."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from trcv.estimators import tuning
from trcv.formulas.arrays import evaluate
from trcv.kernels.engine import Engine
from trcv.kernels.jit import LANES
from trcv.notices import Notice
from trcv.problems import Model, Problem
from trcv.problems.regularity import values_at
from trcv.schemes import Scheme
from trcv.schemes.tracking.crossings import SURVIVAL
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream
from trcv.simulation.sampler import Sampler
from trcv.simulation.survey import at_stake

_ENOUGH_PATHS = 4096  # for a share to within 1%
# Of the paths that look for missed times, so that it takes only a moment.
_FEWEST_STEPS, _MOST_STEPS, _MOST_NUMBERS = 64, 2048, 2**20


@dataclass(frozen=True)
class Ending:
    """What the end of the grid adds to a result.

    Attributes:
        bias: How much the paths that have not stopped may change the estimate.
        sentences: For the description.
        notices: Warnings, which may be doubts.
    """

    bias: float = 0.0
    sentences: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()


def useful_eps(model: Model, eps: float) -> float:
    """The error to aim at. Where the paths that never stop leave a far larger one, sampling on would be a waste."""
    if not (eps and model.stopping and (survey := model.stopping.survey)) or model.horizon == model.stopping.cap:
        return eps
    left = math.inf if survey.at_stake == math.inf else survey.unstopped * survey.at_stake
    return max(eps, tuning.SMALL_SHARE / tuning.GROWTH * min(left, survey.spread))


def ending_of(
    problem: Problem, samplers: Sequence[Sampler], eps: float | None, bias: float, std_error: float
) -> Ending:
    """``samplers`` are those of the estimate, coarsest first. Its ``bias`` is 0 if that was not measured."""
    engine = samplers[0].sampling.engine
    model, error = engine.model, eps or math.hypot(bias, std_error)
    if not (model.stopping and (survey := model.stopping.survey)):
        return _missed_times(engine, samplers[-1].grids[0], error, is_meant=problem.origin is not None)
    sampler = next((each for each in samplers[::-1] if each.draws >= _ENOUGH_PATHS), samplers[0])
    share = sampler.unstopped / sampler.draws if sampler.sampling.leaves_stopped_paths else survey.unstopped
    time = f"{model.horizon:g}"
    if model.horizon == model.stopping.cap:
        if share * survey.spread <= tuning.UNSEEN_SHARE * error and share < 1:
            return Ending(sentences=(f"{_of_the_paths(share)} reached the horizon before they could stop.",))
        return Ending(notices=(_reached_horizon(share, time),))

    left = math.inf if survey.at_stake == math.inf else max(share, survey.unstopped) * survey.at_stake
    states = np.hstack([each.unstopped_states for each in samplers])
    if states.size and left < math.inf and survey.unstopped < 1 / _ENOUGH_PATHS:
        # Paths as rare as these may be of a kind that the survey never met, so they are followed further.
        share = sum(each.unstopped for each in samplers) / sum(each.draws for each in samplers)
        left = max(survey.unstopped * survey.at_stake, share * at_stake(model, states))
    sentence = f"The steps span the time up to {time}, when {_of_the_paths(share).lower()} were still running."
    if left == math.inf:
        return Ending(left, (sentence,), (_no_limit(share, time),))
    if left <= tuning.UNSEEN_SHARE * error or (eps and math.hypot(bias + left, std_error) <= eps):
        return Ending(left, (sentence,))
    return Ending(left, (sentence,), (_not_stopped(share, time, left),))


def _of_the_paths(share: float) -> str:
    if share in (0, 1):
        return f"{'All' if share else 'None'} of the paths"
    per_cent = np.format_float_positional(float(f"{100 * share:.2g}"), trim="-")
    return f"{'Over 99' if per_cent == '100' else per_cent}% of the paths"


def _reached_horizon(share: float, time: str) -> Notice:
    return Notice(
        "reached-horizon",
        f"{_of_the_paths(share)} reached the horizon, {time}, before they could stop. Their payoff is read there, with "
        f"t = {time}. To follow every path until it stops, leave the horizon out.",
    )


def _no_limit(share: float, time: str) -> Notice:
    return Notice(
        "not-stopped",
        "The mean may be infinite, or paths stop too late to be followed, if ever. The estimate is for paths that are "
        f"stopped at t = {time} at the latest, when {_of_the_paths(share).lower()} were still running, and their "
        "payoffs had not begun to settle. Check the condition, or give a horizon.",
    )


def _not_stopped(share: float, time: str, left: float) -> Notice:
    return Notice(
        "not-stopped",
        f"{_of_the_paths(share)} had not stopped by t = {time}, and their payoff was read then. If they stop later, "
        f"the estimate may be off by about {left:.2g}. If they are meant never to stop, give a horizon, such as "
        f"{time}.",
    )


def _missed_times(engine: Engine, steps: int, error: float, is_meant: bool) -> Ending:
    """A warning if the estimate depends on the rule that a ``first_time`` which never comes is the horizon.

    Where that cap ``is_meant``, as in a preset, the description gives the share instead.
    """
    if not any(function.kind == "first_time" for function in engine.model.observables.path_functions):
        return Ending()
    steps = max(engine.coarsest.steps, _FEWEST_STEPS, min(steps, _MOST_STEPS))
    share, effect = _misses(engine.model, engine.scheme, engine.planned, steps)
    if effect <= tuning.UNSEEN_SHARE * error:
        return Ending()
    sentence = (
        f"{_of_the_paths(share)} reached the horizon, {engine.model.horizon:g}, before the condition of first_time "
        "held, and their time counts as the horizon."
    )
    advice = "For the time without that cap, drop the horizon, give the condition as until, and write t in the payoff."
    return (
        Ending(sentences=(sentence,))
        if is_meant
        else Ending(notices=(Notice("reached-horizon", f"{sentence} {advice}"),))
    )


@lru_cache(maxsize=256)
def _misses(model: Model, scheme: Scheme, planned: bool, steps: int) -> tuple[float, float]:
    """The share of the paths that miss a time, and how much they would move the mean if it came twice as late.

    Of several times, the one that matters most counts. The paths depend on no seed of the run.
    """
    engine, functions = Engine(model, scheme, planned), model.observables.path_functions
    paths = int(np.clip(_MOST_NUMBERS // (steps * engine.layout.rows * LANES), 4, _ENOUGH_PATHS // LANES)) * LANES
    with RunContext(seed=0) as context:
        stream = IncrementStream(context, engine.layout, steps, gaussian=True)
        walks = (engine.walk(stream.draw(*batch), keep=np.array([steps])) for batch in stream.batches(paths))
        finals = np.hstack([walk.states[0].copy() for walk in walks])
        values = values_at(model, finals, model.horizon) | {function.symbol: 0.0 for function in functions}
        values |= zip((each.stored for each in engine.system.trackers), finals[model.dimension :], strict=True)
        found = []
        for time in (function.symbol for function in functions if function.kind == "first_time"):
            missed = values.get(SURVIVAL, values[time] >= model.horizon)
            now, later = (evaluate(model.observables.payoff, values | {time: k * model.horizon}) for k in (1, 2))
            found.append((float(np.mean(missed)), float(np.mean(missed * np.nan_to_num(np.abs(later - now))))))
    return max(found, key=lambda pair: pair[1])
