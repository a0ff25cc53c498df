"""Turns the state of a running study into reports of progress."""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable

from trcv.estimators import METHODS
from trcv.studies.repeated.study import Cell, RepeatedStudy
from trcv.studies.repeated.tasks import Job, ReferenceJob, Watch
from trcv.studies.running.executors import TICK_SECONDS
from trcv.studies.running.progress import ProgressCallback, StudyProgress, remaining_seconds
from trcv.studies.storage.records import Record, Run, Skip


class Tracker:
    def __init__(self, partial: Callable[[], RepeatedStudy], callback: ProgressCallback | None) -> None:
        self._partial, self._callback = partial, callback
        self._study = study = partial()
        self._repetitions = study.settings["repetitions"]
        self._counts = Counter({cell: len(runs) for cell, runs in study.finished.items()})
        self._counts.update(dict.fromkeys(study.failures, self._repetitions))
        self._earlier = sum(record.seconds for record in study.records if isinstance(record, Run))
        self._running: dict[int, tuple[Job, Watch, float]] = {}
        self._total: float | None = None  # modelled one-core seconds, as is _spent
        self._spent = 0.0
        self._cores = 1
        self._began = self._reported = -math.inf
        self.stop = threading.Event()

    def planning(self, cell: Cell) -> None:
        self.report(f"Planning {self._name(cell)}")

    def begin(self, seconds: float, cores: int) -> None:
        self._total, self._cores, self._began = seconds, cores, time.monotonic()
        self.report("Starting", force=True)

    def watch(self, job: Job, seconds: float) -> Watch:
        """Follow a job that is expected to take ``seconds``."""
        watch = Watch(self.stop)
        self._running[id(job)] = (job, watch, seconds)
        return watch

    def count(self, record: Record, job: Job | None = None) -> None:
        seconds = 0.0 if job is None else self._running.pop(id(job))[2]
        if isinstance(record, Run | Skip):
            cell = (record.method, record.point)
            before = self._counts[cell]
            self._counts[cell] = self._repetitions if isinstance(record, Skip) else min(before + 1, self._repetitions)
            seconds *= self._counts[cell] - before
        self._spent += seconds

    def end(self) -> None:
        self._spent = self._total = self._total or 0.0
        self.report("Finished", force=True)

    def report(self, current: str | None = None, force: bool = False) -> None:
        now = time.monotonic()
        if self._callback is None or (now - self._reported < TICK_SECONDS and not force):
            return
        fraction, expected, remaining = 0.0, None, None
        if self._total is not None:
            running = sum(watch.fraction * seconds for _, watch, seconds in self._running.values())
            spent = min(self._spent + running, self._total)
            whole = self._earlier + self._total
            fraction = (self._earlier + spent) / whole if whole else 1.0
            expected = self._total / self._cores
            remaining = remaining_seconds(now - self._began, spent / self._cores, expected)
        self._callback(
            StudyProgress(
                done=self._counts.total(),
                total=self._study.total,
                fraction=fraction,
                expected_seconds=expected,
                remaining_seconds=remaining,
                current=current or self._current(),
                partial=self._partial,
            )
        )
        self._reported = time.monotonic()  # after the call, so that a slow callback cannot starve the study

    def _current(self) -> str:
        job, watch, _ = next(iter(self._running.values()))  # the oldest
        if isinstance(job, ReferenceJob):
            return "Computing a reference value"
        if watch.phase == "compiling":
            return f"Compiling for {self._name((job.method, job.point))}"
        return f"{self._name((job.method, job.point))}, repetition {job.repetition + 1} of {self._repetitions}"

    def _name(self, cell: Cell) -> str:
        return f"{METHODS[cell[0]].label} at {self._study.place(cell[1])}"
