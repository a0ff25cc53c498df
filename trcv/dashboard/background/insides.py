"""The jobs of the page Inside a method. Each is kept apart, so that one input repeats only what depends on it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from trcv.dashboard.background import jobs
from trcv.dashboard.background.job_queue import Job
from trcv.estimators import Progress, Result
from trcv.kernels.control_variates import Control
from trcv.problems import Problem
from trcv.reports.inside.report import all_views, usual_state
from trcv.reports.inside.views import View
from trcv.studies.inside.coefficients import Coefficient, coefficient, other_fits, usual_step
from trcv.studies.inside.lens import Watcher
from trcv.studies.inside.specimen import plain_grid, plans_itself, specimen

T = TypeVar("T")
JOB = "inside"
USUAL_LEVEL = 2  # the first may have too few steps to look like a path


@dataclass(frozen=True)
class Specimen:
    """A run to look into, the ``options`` that repeat it, and some fits like its own. ``key`` stands for all that.

    ``usual`` holds what the page opens on, by its inputs. It comes with the run, so that a tab queues only once.
    """

    key: Hashable
    result: Result
    options: dict[str, Any]
    others: list[Control]
    usual: dict[Hashable, Any]


def specimen_of(problem: Problem, method: str, options: dict[str, Any]) -> Specimen | None:
    key = problem, method, repr((problem.origin, sorted(options.items())))

    def work(progress: Watcher) -> Specimen:
        needs_grid = not (plans_itself(method) or "steps" in options)
        grid = plain_grid(problem, options.get("scheme")) if needs_grid else {}
        result, used = specimen(problem, method, options | grid, progress)
        others, state = other_fits(result, progress), usual_state(result)
        usual: dict[Hashable, Any] = {(state, USUAL_LEVEL): all_views(result, state, USUAL_LEVEL, progress)}
        if result.terms:
            usual[state, usual_step(result), None] = coefficient(result, others, state, None, None, progress)
        return Specimen(key, result, used, others, usual)

    return _job(JOB, key, "Running the method", work)


def views_of(run: Specimen, state: str, level: int) -> list[View] | None:
    return _look(run, "views", (state, level), "Drawing paths", partial(all_views, run.result, state, level))


def coefficient_of(run: Specimen, state: str, step: int, term: int | None) -> Coefficient | None:
    work = partial(coefficient, run.result, run.others, state, step, term)
    return _look(run, "coefficient", (state, step, term), "Measuring the true coefficient", work)


def _look(run: Specimen, name: str, inputs: Hashable, words: str, work: Callable[[Watcher], T]) -> T | None:
    if inputs in run.usual:
        jobs.release(f"{JOB}.{name}")
        return run.usual[inputs]
    return _job(f"{JOB}.{name}", (run.key, inputs), words, work)


def _job(name: str, key: Hashable, words: str, work: Callable[[Watcher], T]) -> T | None:
    def run(job: Job) -> T:
        def report(progress: Progress) -> None:
            job.report(progress.fraction, f"{words}: {progress.phase}", compiling=progress.phase == "compiling")

        return work(report)

    return jobs.run(name, key, run)
