"""Samples every level equally, and then runs the estimator at several eps."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from trcv.checks import one_of, positive_number, whole_number
from trcv.errors import OptionError, SimulationError
from trcv.estimators import Level, estimate, expected_seconds
from trcv.estimators.levels import Hierarchy, multilevel_engine
from trcv.estimators.planning.fixed import require_time
from trcv.estimators.recipe import Recipe
from trcv.kernels.engine import Engine
from trcv.problems import Problem
from trcv.schemes import SCHEMES, usable_scheme
from trcv.simulation.context import RunContext
from trcv.studies import checks
from trcv.studies.multilevel.study import Multilevel
from trcv.studies.running.progress import ProgressCallback
from trcv.studies.running.stages import Stages
from trcv.studies.seeds import run_seed

MOST_LEVELS, MOST_EPS = 12, 12
DEFAULT_PATHS = 50_000
EPS_COUNT = 5
_FINEST_OVER_COARSEST = 256  # steps, unless the levels are given
_SPREAD_OVER_EPS = 2048  # for the smallest eps, unless they are given
_LONG_RUN = 0.7  # modelled seconds; the next eps would take from 4 to 30 times as long
_ANY_ACCURACY = 1e50  # the estimator then stops after its first paths


def multilevel_diagnostics(
    problem: Problem,
    *,
    scheme: str = "taylor2",
    levels: int | None = None,
    paths: int = DEFAULT_PATHS,
    eps: Iterable[float] | None = None,
    seed: int = 1,
    workers: int | None = None,
    progress: ProgressCallback | None = None,
) -> Multilevel:
    """Measure the levels of multilevel Monte Carlo, and what the estimator makes of them.

    Args:
        scheme: "euler"; or "taylor2", for which Milstein's scheme stands in where the noise commutes.
        levels: How many levels to measure. By default the finest has 256 times the steps of the coarsest.
        paths: Samples on each of those levels.
        eps: The accuracies to run the estimator at. By default five, down to about 1/2000 of the payoff's spread,
            or fewer where the runs grow long.
        seed: Gives the same numbers for any number of workers.
        workers: Threads; by default one a core.
        progress: Called with a ``StudyProgress`` on this thread. An exception from it stops the study.
    """
    settings: dict[str, Any] = {
        "scheme": one_of("scheme", scheme, SCHEMES),
        "levels": None if levels is None else whole_number("levels", levels, 3, MOST_LEVELS),
        "paths": whole_number("paths", paths, 100),
        "eps": None if eps is None else _accuracies(eps),
        "seed": checks.a_seed(seed),
    }
    study = Multilevel(checks.a_problem(problem), settings)
    stages = Stages(lambda: study, progress, workers, total=1 + len(settings["eps"] or range(EPS_COUNT)))
    stages.report("Planning the levels")
    # The estimator's first paths show how coarse a grid the problem bears, and how much the payoff varies.
    pilot = estimate(
        problem,
        "mlmc",
        eps=_ANY_ACCURACY,
        scheme=scheme,
        seed=_seed(study, "pilot"),
        workers=workers,
        progress=stages.follow,
    )
    usable, reason = usable_scheme(problem, scheme)
    engine = multilevel_engine(problem, usable)
    study = replace(study, scheme=engine.scheme, notes=(reason,) if reason else ())
    accuracies = settings["eps"] or _default_accuracies(pilot.payoff_variance, pilot.value)

    grids = _grids(engine, pilot.levels[0].steps, settings["levels"])
    sampling = _seconds(engine, dict.fromkeys(grids, settings["paths"]))
    require_time(sampling, f"{settings['paths']:,} paths on each level up to {grids[-1]:,} steps")
    seconds = [expected_seconds(problem, "mlmc", eps=value, schedule="paper", scheme=scheme) for value in accuracies]
    if eps is None:  # the runs after a long one are left out
        seconds = [length * (before <= _LONG_RUN) for length, before in zip(seconds, [0, *seconds], strict=False)]
    stages.begin(sampling + sum(seconds))
    stages.enter("Sampling every level", sampling)
    study = replace(study, sampled=_sample(study, engine, grids[0], stages))
    for value, length in zip(accuracies, seconds, strict=True):
        stages.enter(f"MLMC at ε = {value:g}", length)
        seed = _seed(study, "mlmc", value)
        result = estimate(
            problem,
            "mlmc",
            eps=value,
            schedule="paper",
            scheme=scheme,
            seed=seed,
            workers=workers,
            progress=stages.follow,
        )
        study = replace(study, results=(*study.results, result))
        spent = _seconds(engine, {level.steps: level.paths for level in result.levels})
        if eps is None and value > accuracies[-1] and spent > _LONG_RUN:
            note = f"The runs end at eps = {value:g}, as smaller ones would take long. Give the eps to go further."
            study = replace(study, notes=(*study.notes, note))
            break
    stages.end()
    return study


def _accuracies(eps: Any) -> list[float]:
    values = sorted({positive_number("eps", value) for value in checks.listed("eps", eps)}, reverse=True)
    if len(values) > MOST_EPS:
        raise OptionError(f"eps has {len(values)} values, and the limit is {MOST_EPS}. Use fewer.")
    return values


def _default_accuracies(variance: float, value: float) -> list[float]:
    """Powers of two. A payoff that does not vary, beyond round-off, is measured by its size."""
    spread = math.sqrt(variance) if variance > (1e-12 * value) ** 2 else abs(value) or 1.0
    finest = min(160, max(-160, round(math.log2(spread / _SPREAD_OVER_EPS))))
    return [2.0 ** (finest + power) for power in reversed(range(EPS_COUNT))]


def _seed(study: Multilevel, part: str, point: float = 0.0) -> int:
    return run_seed(study.settings["seed"], part, point, 0)


def _grids(engine: Engine, base: int, levels: int | None) -> list[int]:
    """The steps of each level. Left to itself, it keeps within the limit on steps."""
    factor, recipe = Hierarchy(RunContext(0), engine).factor, Recipe(engine, gaussian=True)
    if levels is None:
        reach = min(_FINEST_OVER_COARSEST, 4 * _FINEST_OVER_COARSEST / base)
        levels = max(3, 1 + round(math.log(reach, factor)))
    recipe.check_limits(base * factor ** (levels - 1), 0)
    return [base * factor**level for level in range(levels)]


def _seconds(engine: Engine, paths: dict[int, int]) -> float:
    """The modelled time of so many paths on each level, which is named by its steps."""
    grids, recipe = list(paths), Recipe(engine, gaussian=True)
    pairs = [(grids[0],), *zip(grids[1:], grids, strict=False)]
    return sum(recipe.draw_cost(pair).seconds * paths[pair[0]] for pair in pairs)


def _sample(study: Multilevel, engine: Engine, base: int, stages: Stages) -> tuple[Level, ...]:
    """More paths may find a failure that the pilot missed. The coarsest level then moves up, twice at most."""
    paths, retries = study.settings["paths"], 2
    with RunContext(_seed(study, "levels"), stages.workers, stages.follow) as context:
        while True:
            hierarchy, grids = Hierarchy(context, engine, base), _grids(engine, base, study.settings["levels"])
            context.enter("testing", _seconds(engine, dict.fromkeys(grids, paths)))
            try:
                for _ in grids:
                    hierarchy.add_level(paths)
                hierarchy.require_useful_base()
                return hierarchy.levels()
            except SimulationError:
                if not retries:
                    raise
                base, retries = base * hierarchy.factor, retries - 1
