"""Runs what is left of a decay study."""

import math
import sys
from collections.abc import Iterable

from trcv.errors import SimulationError, StudyFileError
from trcv.kernels.engine import Engine
from trcv.kernels.jit import LANES
from trcv.problems import Problem
from trcv.problems.regularity import regularity
from trcv.schemes import usable_scheme
from trcv.simulation.context import RunContext
from trcv.simulation.costs import require_memory
from trcv.studies.decay.branching import Brancher
from trcv.studies.decay.plan import DEFAULT_STEPS
from trcv.studies.decay.records import Failure, Moment, Sizes, Terms, Variances
from trcv.studies.decay.selection import Selection, term_name
from trcv.studies.decay.sizes import SizeSurvey
from trcv.studies.decay.study import Decay
from trcv.studies.decay.variances import VarianceSurvey
from trcv.studies.running.progress import ProgressCallback
from trcv.studies.running.stages import Stages
from trcv.studies.seeds import run_seed
from trcv.studies.storage.journal import Journal
from trcv.studies.study import FilePath

# Modelled seconds of one measurement at effort 1. Before the last step, sizes need more to rise above the noise.
# The variance's are for 16 steps: longer paths get more, as each of their states is dearer.
_LAST_STEP_SECONDS, _EARLIER_STEP_SECONDS, _VARIANCE_SECONDS, _MOMENT_SECONDS = 0.15, 0.6, 0.2, 0.08
_WORDS = {Sizes: "Sizes of the terms", Variances: "Variance by order", Moment: "Sizes over time"}


def coefficient_decay(
    problem: Problem,
    *,
    scheme: str = "taylor2",
    steps: Iterable[int] = DEFAULT_STEPS,
    position: float = 1.0,
    effort: float = 1.0,
    seed: int = 1,
    path: FilePath | None = None,
    workers: int | None = None,
    progress: ProgressCallback | None = None,
) -> Decay:
    """Measure how the exact coefficients of the control variate shrink with the step Δ = T/J.

    Args:
        scheme: "taylor2" or "euler".
        steps: The values of J. One at which paths fail is left out, with a warning.
        position: The time of the step that is measured, as a share of T. At 1, the last step, no later noise blurs it.
        effort: Multiplies the samples, and so the time. At 1 a study takes a few seconds.
        seed: Gives the same numbers for any number of workers.
        path: A study file, written as the parts finish. The same call resumes from it.
        workers: Threads; by default one a core.
        progress: Called with a ``StudyProgress`` on this thread. An exception from it stops the study.
    """
    planned = Decay.plan(problem, scheme=scheme, steps=steps, position=position, effort=effort, seed=seed)
    return run_decay(planned, path=path, workers=workers, progress=progress)


def run_decay(
    decay: Decay, *, path: FilePath | None = None, workers: int | None = None, progress: ProgressCallback | None = None
) -> Decay:
    """Finish ``decay``, which is planned or partly run, and return the whole."""
    with Journal(decay, path) as journal:
        decay = journal.study()
        stages = Stages(journal.study, progress, workers, decay.total, decay.done)
        if decay.missing:
            _measure(journal, stages)
        decay = journal.study()
    if not decay.wanted:
        raise SimulationError(decay.failures[max(decay.failures)])
    stages.end()
    return decay


def _measure(journal: Journal[Decay], stages: Stages) -> None:
    decay = journal.study()
    stages.report("Compiling")
    scheme, reason = usable_scheme(decay.problem, decay.settings["scheme"])
    engine, most = Engine(decay.problem, scheme), max(decay.settings["steps"])
    require_memory(3 * LANES * most * engine.outcomes.rows, f"Paths of {most:,} steps", "Use fewer steps.")
    selection = Selection(engine.outcomes)
    listing = Terms(
        scheme=scheme.name,
        names=tuple(term_name(term, engine.outcomes) for term in selection.terms),
        orders=tuple(term.order for term in selection.terms),
        total=float(min(engine.outcomes.count - 1, int(sys.float_info.max))),
        random=regularity(decay.problem).payoff_is_random,
        warnings=(reason,) if reason else (),
    )
    if decay.records and (decay.listing.names, decay.listing.scheme) != (listing.names, listing.scheme):
        raise StudyFileError("This study was begun with other terms, by another version of trcv. Use another file.")

    def survey(context: RunContext, kind: type, steps: int, step: int) -> SizeSurvey | VarianceSurvey:
        brancher, effort = Brancher(context, engine, steps), decay.settings["effort"]
        if kind is Variances:
            return VarianceSurvey(brancher, _VARIANCE_SECONDS * math.sqrt(min(steps, 256) / 16), effort)
        seconds = _MOMENT_SECONDS if kind is Moment else _LAST_STEP_SECONDS if step == steps else _EARLIER_STEP_SECONDS
        return SizeSurvey(brancher, selection, kind, step - 1, seconds, effort)

    _ = engine.calls
    stages.begin(sum(survey(RunContext(0), *part).seconds for part in decay.missing))
    if not decay.records:
        journal.append(listing)
    while missing := journal.study().missing:
        kind, steps, step = missing[0]
        # A seed for each part, so that a resumed study, or one with other step counts, has the same numbers.
        seed = run_seed(decay.settings["seed"], kind.__name__.lower(), {"steps": steps}, step)
        with RunContext(seed, stages.workers, stages.follow) as context:
            part = survey(context, kind, steps, step)
            stages.enter(f"{_WORDS[kind]}, J = {steps}", part.seconds)
            context.enter("testing", part.seconds)
            try:
                journal.append(part.measure())
            except SimulationError as error:
                journal.append(Failure(steps=steps, reason=str(error)))
