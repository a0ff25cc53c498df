"""Runs what is left of a complexity study or a sweep."""

import contextlib
import functools
import itertools
from collections.abc import Iterable
from typing import Any, TypeVar

from trcv.errors import OutOfReachError
from trcv.simulation.cores import worker_count
from trcv.studies.repeated import RepeatedStudy
from trcv.studies.repeated.agenda import Agenda
from trcv.studies.repeated.tasks import Job, perform
from trcv.studies.running.executors import Pool, foreign_pool, local_pool
from trcv.studies.running.progress import ProgressCallback
from trcv.studies.running.tracker import Tracker
from trcv.studies.storage.journal import Journal
from trcv.studies.storage.records import Skip
from trcv.studies.study import FilePath

S = TypeVar("S", bound=RepeatedStudy)

MAX_DAYS = 30
DAY = 86_400


def run_study(
    study: S,
    *,
    path: FilePath | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: ProgressCallback | None = None,
) -> S:
    """Finish ``study``, which is planned or partly run, and return the whole.

    ``workers`` is the number of local threads (all cores), or with an ``executor``, the threads of each run (1).
    ``progress`` is called on this thread several times a second, and raising from it stops the study.
    """
    threads = worker_count(workers)
    foreign = None if executor is None else foreign_pool(executor, 1 if workers is None else threads)
    with Journal(study, path) as journal, contextlib.ExitStack() as closing:
        agenda, tracker = Agenda(journal.study()), Tracker(journal.study, progress)
        closing.callback(tracker.stop.set)
        _survey(agenda, tracker)
        settled = agenda.settled()
        runs = sum(agenda.runs_left().values())
        pool = foreign or closing.enter_context(local_pool(threads, runs))
        if (days := agenda.seconds() / pool.cores / DAY) > MAX_DAYS:
            raise OutOfReachError(
                f"This study would take about {days:,.0f} days, and the limit is {MAX_DAYS}. "
                "Use a larger eps, fewer repetitions, or a larger cluster."
            )
        for record in settled:
            journal.append(record)
            tracker.count(record)
        tracker.begin(agenda.seconds(), pool.cores)
        jobs: Iterable[Job] = agenda.runs()
        if agenda.budgets:  # the first round shows how precise the references must be
            _work(agenda.runs(end=1), pool, agenda, journal, tracker)
            jobs = itertools.chain(agenda.references(journal.study()), agenda.runs(first=1))
        _work(jobs, pool, agenda, journal, tracker)
        tracker.end()
        return journal.study()


def _survey(agenda: Agenda, tracker: Tracker) -> None:
    """Time each cell, off this thread: it may take a compilation, and progress must go on meanwhile."""
    with local_pool(cores=1, runs=1) as pool:
        for cell in agenda.open_cells:
            list(pool.results([cell], lambda item: (agenda.survey, item), functools.partial(tracker.planning, cell)))


def _work(jobs: Iterable[Job], pool: Pool, agenda: Agenda, journal: Journal, tracker: Tracker) -> None:
    def call(job: Job) -> tuple[Any, ...]:
        return perform, job, pool.workers, tracker.watch(job, agenda.seconds_of(job))

    with contextlib.closing(pool.results(jobs, call, tracker.report)) as results:
        for job, (record, environment) in results:
            journal.append(record, environment)
            tracker.count(record, job)
            if isinstance(record, Skip):
                agenda.give_up(record)
