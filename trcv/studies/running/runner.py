"""The one way to run, save and resume a study. Each kind says what is left to do, through a ``Runner``."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from trcv.errors import OutOfReachError
from trcv.formulas.last_resort import explaining_algebra
from trcv.simulation.resources.cores import worker_count
from trcv.simulation.resources.memory import WAITING
from trcv.studies.running.executors import TICK_SECONDS, Dispatcher, foreign_dispatcher, local_dispatcher
from trcv.studies.running.progress import ProgressCallback, ResultCallback, StudyProgress, TaskProgress
from trcv.studies.storage.environment import Environment, current_environment
from trcv.studies.storage.journal import Journal
from trcv.studies.storage.records import Record, Run
from trcv.studies.study import FilePath, Study

S = TypeVar("S", bound=Study)

MAX_DAYS = 30
DAY = 86_400
# The model counts as evidence of so many seconds and this share of the study. The first tasks are the shortest, and
# say little of the pace of the long ones.
_PRIOR_SECONDS, _PRIOR_SHARE = 3.0, 0.05
# A report counts the finished records, so each further so many of them add a tick to the time between reports.
_RECORDS_A_TICK = 5000


def run_study(
    study: S,
    *,
    path: FilePath | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: ProgressCallback | None = None,
    on_result: ResultCallback | None = None,
) -> S:
    """Finish a study of any kind, which is planned or partly run.

    Args:
        study: From the ``plan`` of its class, from ``load_study``, or from ``StudyProgress.partial``.
        path: A study file, which gets each part as it finishes. If it holds this study already, that is resumed.
        executor: A ``concurrent.futures`` executor or a Dask client. By default, local threads.
        workers: Local threads, by default one a core. With an executor, the threads of each task, by default 1.
        progress: Called with a ``StudyProgress`` on this thread. An exception from it stops the study.
        on_result: Called with the whole ``Result`` of each run in this process, of which the study keeps only a part.

    Returns:
        The finished study.

    Raises:
        StudyFileError: The file holds something else, is in use, or cannot be written.
        OutOfReachError: The study would take over 30 days.
    """
    threads = worker_count(workers)
    foreign = None if executor is None else foreign_dispatcher(executor, 1 if workers is None else threads)
    with Journal(study, path).opened() as journal, Runner(journal, threads, foreign, progress, on_result) as runner:
        runner.study.run_remaining(runner)
        runner.end()
        return runner.study


def run_new(kind: type[S], *, path: Any, executor: Any, workers: Any, progress: Any, **arguments: Any) -> S:
    """Plan and run a study from the ``locals()`` of its kind's function, where further keywords are in ``options``."""
    options = arguments.pop("options", {})
    return run_study(
        kind.plan(**arguments, **options), path=path, executor=executor, workers=workers, progress=progress
    )


@dataclass(frozen=True, eq=False)
class Task:
    """A unit of a study's work. ``work(workers, progress)`` can be pickled, and gives the same result anywhere."""

    label: str
    work: Callable[[int, TaskProgress], Any]
    seconds: float = 0.0  # by the cost model, on one core


class Runner(contextlib.ExitStack, Generic[S]):
    """Does a study's tasks, keeps their records and reports progress. Call ``prepare``, ``begin``, then ``perform``."""

    def __init__(
        self,
        journal: Journal[S],
        threads: int,
        foreign: Dispatcher | None,
        progress: ProgressCallback | None,
        on_result: ResultCallback | None = None,
    ) -> None:
        super().__init__()
        self._journal, self._threads, self._foreign, self._progress = journal, threads, foreign, progress
        self._stop, self._on_result = threading.Event(), on_result
        self.callback(self._stop.set)
        self._dispatcher = self._one_at_a_time = self.enter_context(local_dispatcher(threads, tasks=1))
        self._running: dict[Task, TaskProgress] = {}
        # These three are one-core seconds: before a resume, to do at the start, and worked off since.
        self._earlier = sum(record.seconds for record in journal.records if isinstance(record, Run))
        self._planned: float | None = None
        self._spent = 0.0
        self._began = self._next_report = -math.inf

    @property
    def study(self) -> S:
        """The study so far."""
        return self._journal.study()

    def prepare(self, task: Task) -> Any:
        """The result of a step of planning. It runs on another thread, so that reports go on while it compiles."""
        ((_, (result, _)),) = self._results([task], self._one_at_a_time)
        return result

    def begin(self, seconds: float, *records: Record, tasks: int = 1) -> None:
        """End the planning, which found ``records`` and ``seconds`` of work, in ``tasks`` that can run side by side."""
        self._dispatcher = self._foreign or self.enter_context(local_dispatcher(self._threads, tasks))
        if (days := seconds / self._dispatcher.cores / DAY) > MAX_DAYS:
            raise OutOfReachError(
                f"This study would take about {days:,.0f} days, and the limit is {MAX_DAYS}. "
                "Use a larger eps, fewer repetitions, or a larger cluster."
            )
        for record in records:
            self._journal.append(record)
        self._planned, self._began = seconds, time.monotonic()
        self._report("Starting")

    def perform(
        self, tasks: Iterable[Task], heed: Callable[[Any], float] = lambda _: 0.0, together: bool = False
    ) -> None:
        """Do ``tasks``, which are read as there is room for them, and keep the record that each returns.

        ``heed`` is told of each record, and returns the seconds of the planned work that it has made needless.
        With ``together`` the records are kept only at the end, so that no partial study holds just some of them.
        """
        self._next_report = -math.inf
        with contextlib.closing(self._results(tasks, self._dispatcher)) as results:
            for task, (record, environment) in list(results) if together else results:
                self._journal.append(record, environment)
                self._spent += task.seconds + heed(record)

    def end(self) -> None:
        self._spent = self._planned = self._planned or 0.0
        self._report("Finished")

    def _results(self, tasks: Iterable[Task], dispatcher: Dispatcher) -> Any:
        def call(task: Task) -> tuple[Any, ...]:
            self._running[task] = TaskProgress(self._stop, self._on_result)
            return _perform, task.work, dispatcher.workers, self._running[task]

        with contextlib.closing(dispatcher.results(tasks, call, self._tick)) as results:
            for task, result in results:
                del self._running[task]
                yield task, result

    def _tick(self) -> None:
        if time.monotonic() >= self._next_report:
            oldest, progress = next(iter(self._running.items()))
            current = f"{oldest.label}: {WAITING}" if progress.phase == WAITING else oldest.label
            self._report(current, compiling=progress.phase == "compiling")

    def _report(self, current: str, compiling: bool = False) -> None:
        if self._progress is None:
            return
        study, cores, fraction, expected, remaining = self.study, self._dispatcher.cores, 0.0, None, None
        if self._planned is not None:
            running = sum(each.spent(task.seconds, self._dispatcher.workers) for task, each in self._running.items())
            spent, whole = min(self._spent + running, self._planned), self._earlier + self._planned
            fraction, expected = (self._earlier + spent) / whole if whole else 1.0, self._planned / cores
            prior = _PRIOR_SECONDS + _PRIOR_SHARE * expected
            pace = (time.monotonic() - self._began + prior) / (spent / cores + prior)
            remaining = (self._planned - spent) / cores * pace if spent < self._planned else 0.0
        self._progress(
            StudyProgress(
                done=study.done,
                total=study.total,
                fraction=fraction,
                expected_seconds=expected,
                remaining_seconds=remaining,
                current=f"Compiling: {current}" if compiling else current,
                compiling=compiling,
                partial=self._journal.study,
            )
        )
        # Timed from after the call, so that a slow callback cannot starve the study.
        self._next_report = time.monotonic() + TICK_SECONDS * (1 + len(study.records) // _RECORDS_A_TICK)


@explaining_algebra()
def _perform(work: Callable[[int, TaskProgress], Any], workers: int, progress: TaskProgress) -> tuple[Any, Environment]:
    """What an executor is handed. It says where it ran, which the study file records."""
    return work(workers, progress), current_environment()
