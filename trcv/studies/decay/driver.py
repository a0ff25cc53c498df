"""Runs what is left of a decay study."""

import functools
import math
import sys

from trcv.errors import SimulationError, StudyFileError
from trcv.estimators import Progress
from trcv.kernels.engine import Engine
from trcv.kernels.jit import LANES
from trcv.problems.regularity import regularity
from trcv.schemes import usable_scheme
from trcv.simulation.context import RunContext
from trcv.simulation.resources.costs import require_memory
from trcv.simulation.shifts import Mixture
from trcv.studies.decay.branching import Brancher
from trcv.studies.decay.grids import measured_model
from trcv.studies.decay.records import Failure, Part, Sizes, SizesAtTime, Terms, Variances
from trcv.studies.decay.selection import Selection, term_name
from trcv.studies.decay.sizes import SizeSurvey
from trcv.studies.decay.variances import VarianceSurvey
from trcv.studies.rare import rare_event_mixture
from trcv.studies.running.progress import TaskProgress
from trcv.studies.running.runner import Runner, Task
from trcv.studies.seeds import run_seed
from trcv.studies.storage.records import Record
from trcv.studies.study import Study

# Modelled seconds of one measurement at effort 1. Before the last step, sizes need more to rise above the noise.
# The variance's are for 16 steps: longer paths get more, as each of their states is dearer.
_LAST_STEP_SECONDS, _EARLIER_STEP_SECONDS, _VARIANCE_SECONDS, _BY_TIME_SECONDS = 0.15, 0.6, 0.2, 0.08
_WORDS = {Sizes: "Sizes of the terms", Variances: "Variance by order", SizesAtTime: "Sizes over time"}

_selection = functools.lru_cache(maxsize=4)(Selection)


def measure(runner: Runner) -> None:
    """Make the missing measurements one after another, as a failure takes out the others of its step count."""
    decay = runner.study
    listing = runner.prepare(Task("Listing the terms", functools.partial(_list_terms, decay)))
    if decay.records and (decay.listing.names, decay.listing.scheme) != (listing.names, listing.scheme):
        raise StudyFileError("This study was begun with other terms, by another version of trcv. Use another file.")
    rare = (decay.listing if decay.records else listing).rare
    seconds = functools.cache(lambda part: _survey(decay, rare, part, RunContext(0)).seconds)
    runner.begin(sum(map(seconds, decay.missing)), *([] if decay.records else [listing]))
    while missing := runner.study.missing:
        kind, steps, _ = part = missing[0]
        work = functools.partial(_measure, decay, rare, part)
        runner.perform([Task(f"{_WORDS[kind]}, J = {steps}", work, seconds(part))])


def _list_terms(decay: Study, _workers: int, progress: TaskProgress) -> Terms:
    progress(Progress("compiling", 0.0))
    model = measured_model(decay.problem)
    scheme, reason = usable_scheme(model, decay.settings["scheme"])
    engine, most = Engine(model, scheme), max(decay.settings["steps"])
    require_memory(3 * LANES * most * engine.outcomes.rows, f"Paths of {most:,} steps", "Use fewer steps.")
    _ = engine.compiled
    terms = _selection(engine.outcomes).terms
    return Terms(
        scheme=scheme.name,
        names=tuple(term_name(term, engine.outcomes) for term in terms),
        orders=tuple(term.order for term in terms),
        total=float(min(engine.outcomes.count - 1, int(sys.float_info.max))),
        random=regularity(model).payoff_is_random,
        warnings=(reason,) if reason else (),
        rare=_mixture(decay) is not None,
    )


def _mixture(decay: Study) -> Mixture | None:
    model = measured_model(decay.problem)
    return rare_event_mixture(model, usable_scheme(model, decay.settings["scheme"])[0])


def _survey(decay: Study, rare: bool, part: Part, context: RunContext) -> SizeSurvey | VarianceSurvey:
    kind, steps, step = part
    model = measured_model(decay.problem)
    engine = Engine(model, usable_scheme(model, decay.settings["scheme"])[0])
    brancher, effort = Brancher(context, engine, steps, _mixture(decay) if rare else None), decay.settings["effort"]
    if kind is Variances:
        return VarianceSurvey(brancher, _VARIANCE_SECONDS * math.sqrt(min(steps, 256) / 16), effort)
    seconds = (
        _BY_TIME_SECONDS if kind is SizesAtTime else _LAST_STEP_SECONDS if step == steps else _EARLIER_STEP_SECONDS
    )
    return SizeSurvey(brancher, _selection(engine.outcomes), kind, step - 1, seconds, effort)


def _measure(decay: Study, rare: bool, part: Part, workers: int, progress: TaskProgress) -> Record:
    kind, steps, step = part
    # Each part has its own seed, so that a resumed study, or one with other step counts, has the same numbers.
    seed = run_seed(decay.settings["seed"], kind.__struct_config__.tag, {"steps": steps}, step)
    with RunContext(seed, workers, progress) as context:
        survey = _survey(decay, rare, part, context)
        context.enter("testing", survey.seconds)
        try:
            return survey.measure()
        except SimulationError as error:
            return Failure(steps=steps, reason=str(error))
