"""Runs what is left of a multilevel study: a pilot, the levels, the estimator at each eps, and the means."""

import math
from functools import partial
from typing import Any

from trcv.errors import SimulationError
from trcv.estimators import Result, estimate, expected_seconds
from trcv.estimators.levels import Hierarchy, multilevel_engine
from trcv.estimators.planning.coarsest import steps_to_resolve
from trcv.estimators.planning.fixed import require_time
from trcv.schemes import usable_scheme
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import FEWEST_DRAWS, Sampler
from trcv.simulation.survey import surveyed
from trcv.studies.multilevel.means import measure_means, usual_seconds
from trcv.studies.multilevel.records import EstimatorRun, Levels, Means, Pilot
from trcv.studies.rare import RARE_STEPS, rare_event_mixture
from trcv.studies.running.progress import TaskProgress
from trcv.studies.running.runner import Runner, Task
from trcv.studies.scale import ANY_ACCURACY, met_no_event, scale_of
from trcv.studies.seeds import run_seed
from trcv.studies.study import Study

DEFAULT_PATHS = 50_000
EPS_COUNT = 5
_FINEST_OVER_COARSEST = 256  # steps, unless the levels are given
_SPREAD_OVER_EPS = 2048  # for the smallest eps, unless they are given
_LONG_RUN = 0.7  # modelled seconds; the next eps would take from 4 to 30 times as long
_FEWEST_PATHS, _ENOUGH_PATHS = 500, 4000  # on a level, under a budget
_LEVELS_SHARE = 0.5  # of a budget; the means get the rest


def measure(runner: Runner) -> None:
    study = runner.study
    pilot = study.pilot or runner.prepare(Task("Planning the levels", partial(_pilot, study)))
    sampling, seconds = runner.prepare(Task("Planning the runs", partial(_forecast, study, pilot)))
    done = set(study.wanted_eps) - set(study.missing_eps)
    left = sum(length for eps, length in seconds.items() if eps not in done) + (0 if study.sampled else sampling)
    sharpening = 0 if study.means else _seconds_for_means(study)
    runner.begin(left + sharpening, *([] if study.pilot else [pilot]))
    if not study.sampled:
        runner.perform([Task("Sampling every level", partial(_sample, study, pilot), sampling)])
    while missing := runner.study.missing_eps:
        runner.perform([Task(f"MLMC at ε = {missing[0]:g}", partial(_run, study, missing[0]), seconds[missing[0]])])
    if not study.means:  # last, as it can take longest
        runner.perform([Task("Measuring the mean corrections", partial(_means, runner.study), sharpening)])


def _means(study: Any, workers: int, progress: TaskProgress) -> Means:
    steps = [level.steps for level in study.sampled]
    with RunContext(_seed(study, "means"), workers, progress) as context:
        return measure_means(context, _hierarchy(study, steps[0], study.pilot.rare), steps, _seconds_for_means(study))


def _seconds_for_means(study: Study) -> float:
    budget = study.settings.get("budget")
    return (1 - _LEVELS_SHARE) * budget if budget else usual_seconds(study.settings["paths"])


def _pilot(study: Any, workers: int, progress: TaskProgress) -> Pilot:
    """The estimator's first paths show how coarse a grid the problem bears, and how much the payoff varies."""
    _, reason = usable_scheme(study.problem.model, study.settings["scheme"], planned=True)
    warnings = (reason,) if reason else ()
    # The estimator has no importance sampling, so beside its runs the levels are sampled as it samples them.
    if not study.runs_estimator and (sampling := _hierarchy(study, 1, rare=True).sampling).mixture:
        base = steps_to_resolve(sampling.engine)
        with RunContext(_seed(study, "pilot"), workers, progress) as context:
            first = Sampler(context, sampling, (max(base, RARE_STEPS),))
            first.draw(FEWEST_DRAWS)
        eps = tuple(_default_accuracies(float(first.payoff.variance), float(first.payoff.mean)))
        return Pilot(scheme=sampling.engine.scheme.name, base=base, default_eps=eps, warnings=warnings, rare=True)
    result = _estimate(study, ANY_ACCURACY, _seed(study, "pilot"), workers, progress)
    variance = result.payoff_variance
    if met_no_event(result):
        variance = scale_of(study.problem, study.settings["scheme"], workers, progress).spread ** 2
    return Pilot(
        scheme=result.scheme,
        base=result.levels[0].steps,
        default_eps=tuple(_default_accuracies(variance, result.value)),
        warnings=warnings,
    )


def _forecast(study: Any, pilot: Pilot, *_: object) -> tuple[float, dict[float, float]]:
    """The modelled seconds of sampling the levels, and of the run at each eps."""
    settings, hierarchy = study.settings, _hierarchy(study, pilot.base, pilot.rare)
    paths = _equal_paths(study, hierarchy)
    sampling, finest = _seconds(hierarchy, paths), hierarchy.grids(len(paths) - 1)[0]
    require_time(sampling, f"{paths[0]:,} paths on each level up to {finest:,} steps")
    seconds, before = {}, 0.0
    for eps in (settings["eps"] or pilot.default_eps) if study.runs_estimator else ():
        length = expected_seconds(study.problem, "mlmc", eps=eps, schedule="paper", scheme=settings["scheme"])
        seconds[eps] = length if settings["eps"] or before <= _LONG_RUN else 0.0
        before = length
    return sampling, seconds


def _run(study: Study, eps: float, workers: int, progress: TaskProgress) -> EstimatorRun:
    result = _estimate(study, eps, _seed(study, "mlmc", eps), workers, progress)
    spent = _seconds(_hierarchy(study, result.levels[0].steps), [level.paths for level in result.levels])
    return EstimatorRun.of(result, point=0, repetition=0, long=bool(spent > _LONG_RUN))


def _estimate(study: Study, eps: float, seed: int, workers: int, progress: TaskProgress) -> Result:
    options = {"eps": eps, "schedule": "paper", "scheme": study.settings["scheme"]}
    return estimate(study.problem, "mlmc", **options, seed=seed, workers=workers, progress=progress)


def _hierarchy(study: Study, base: int, rare: bool = False, context: RunContext | None = None) -> Hierarchy:
    scheme, _ = usable_scheme(study.problem.model, study.settings["scheme"], planned=True)
    engine = multilevel_engine(surveyed(study.problem.model), scheme)
    mixture = rare_event_mixture(engine.model, engine.scheme) if rare else None
    return Hierarchy(context or RunContext(0), engine, base, mixture)


def _default_accuracies(variance: float, value: float) -> list[float]:
    """Powers of two. A payoff that does not vary, beyond round-off, is measured by its size."""
    spread = math.sqrt(variance) if variance > (1e-12 * value) ** 2 else abs(value) or 1.0
    finest = min(160, max(-160, round(math.log2(spread / _SPREAD_OVER_EPS))))
    return [2.0 ** (finest + power) for power in reversed(range(EPS_COUNT))]


def _seed(study: Study, part: str, point: float = 0.0) -> int:
    return run_seed(study.settings["seed"], part, point, 0)


def _equal_paths(study: Study, hierarchy: Hierarchy) -> list[int]:
    """The paths of each level to be measured. By default there are fewer levels above a fine level 0.

    A budget lowers the paths to what it pays for. If that is too few to measure a variance, it drops levels first.
    """
    reach = min(_FINEST_OVER_COARSEST, 4 * _FINEST_OVER_COARSEST / hierarchy.grids(0)[0])
    levels = study.settings["levels"] or max(3, 1 + round(math.log(reach, hierarchy.factor)))
    paths, seconds = study.settings["paths"], _LEVELS_SHARE * study.settings.get("budget", math.inf)
    while levels > 3 and not study.settings["levels"] and _seconds(hierarchy, [_ENOUGH_PATHS] * levels) > seconds:
        levels -= 1
    hierarchy.sampling.check_limits(hierarchy.grids(levels - 1)[0])
    affordable = float(f"{seconds / _seconds(hierarchy, [1] * levels):.2g}")
    return [int(min(paths, max(affordable, _FEWEST_PATHS)))] * levels


def _seconds(hierarchy: Hierarchy, paths: list[int]) -> float:
    """The modelled time of so many paths on each level."""
    cost = hierarchy.sampling.draw_cost
    return sum(cost(hierarchy.grids(level)).seconds * count for level, count in enumerate(paths))


def _sample(study: Study, pilot: Pilot, workers: int, progress: TaskProgress) -> Levels:
    """More paths may find a failure that the pilot missed. The coarsest level then moves up, twice at most."""
    base, retries = pilot.base, 2
    with RunContext(_seed(study, "levels"), workers, progress) as context:
        while True:
            hierarchy = _hierarchy(study, base, pilot.rare, context)
            paths = _equal_paths(study, hierarchy)
            context.enter("testing", _seconds(hierarchy, paths))
            try:
                for count in paths:
                    hierarchy.add_level(count)
                hierarchy.require_useful_base()
                return Levels(levels=hierarchy.levels())
            except SimulationError:
                if not retries:
                    raise
                base, retries = base * hierarchy.factor, retries - 1
