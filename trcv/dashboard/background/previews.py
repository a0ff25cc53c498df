"""A first look at a study by budget, which a page shows while the study's methods are still being planned."""

from dataclasses import replace

from trcv.dashboard.background.job_queue import Job
from trcv.dashboard.background.part_cache import PartCache
from trcv.studies import ComplexityStudy, Study, StudyProgress
from trcv.studies.running.progress import ResultCallback
from trcv.studies.storage.records import Skip

SHARPER = 4  # times the work of a page that is asked to sharpen, which halves its error bars
ROUGH_BUDGET = 0.0125  # seconds a run. Below it the fixed costs of planning decide the wait.
_ROUGH_POINTS = 3  # of a line, since even the shortest run has a fixed cost


class _Enough(Exception):
    """Ends a study after its first round of runs."""

    def __init__(self, study: ComplexityStudy) -> None:
        self.study = study


def preview(
    planned: Study, parts: PartCache, job: Job, on_result: ResultCallback | None = None
) -> ComplexityStudy | None:
    """The same study at smaller budgets: the one that it sharpens if that is known, or else one round of short runs.

    It is a true study of its own, and unfinished, so its report gives its budget and says that more is to come.
    """
    if not isinstance(planned, ComplexityStudy) or not planned.by_budget:
        return None
    budgets, repetitions = planned.settings["budget"], planned.settings["repetitions"]
    if budgets[-1] < SHARPER * ROUGH_BUDGET:
        return None

    def at(smaller: list[float], runs: int) -> ComplexityStudy:
        return replace(planned, settings=planned.settings | {"budget": sorted(smaller), "repetitions": runs})

    found = parts.known(at([each / SHARPER for each in budgets], repetitions + 1))
    if not found.finished:
        rough = [ROUGH_BUDGET / SHARPER**power for power in range(min(len(budgets), _ROUGH_POINTS))]
        found = _first_round(at(rough, max(2, repetitions)), parts, job, on_result)
    # That so small a budget pays for no run says nothing about the study.
    found = replace(found, records=tuple(record for record in found.records if not isinstance(record, Skip)))
    return found if found.finished else None


def _first_round(
    rough: ComplexityStudy, parts: PartCache, job: Job, on_result: ResultCallback | None
) -> ComplexityStudy:
    def report(progress: StudyProgress) -> None:
        job.report(0.0, "Compiling" if progress.compiling else "Taking a first look", compiling=True)
        study = progress.partial()
        if len(study.finished) + len(study.failures) == len(study.cells):
            raise _Enough(study)

    try:
        # Such short runs are mostly Python, which a second thread only slows.
        return parts.finish(rough, 1, report, on_result)
    except _Enough as enough:
        return enough.study
