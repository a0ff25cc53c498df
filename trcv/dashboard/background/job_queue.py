"""Jobs, which are the computations that pages wait for, and the queue that runs them for all tabs of a server."""

import logging
import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Literal

from cachetools import LRUCache

from trcv.errors import OutOfReachError, TrcvError
from trcv.reports.words import duration
from trcv.studies import StudyProgress

SHORT_SECONDS = 30.0  # of one core: work expected to take longer waits for a click
KEPT_RESULTS = 96
_RECONNECT_SECONDS = 3.0  # long work outlives a dropped connection by this much

Status = Literal["queued", "running", "done", "failed", "stopped", "unconfirmed"]


class _Interrupt(Exception):
    """Raised through the work, from its report, to end it."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Job:
    """One piece of work. The work is handed its job, calls ``expect`` once, and then ``report`` often."""

    def __init__(self, work: Callable[["Job"], Any], *, confirmed: bool, limit: float) -> None:
        self.status: Status = "queued"
        self.confirmed = confirmed  # somebody has asked for it with a click
        self.workers = 1  # the cores that the work may use
        self.has_queue = False  # other jobs wait for its end
        self.expected_seconds: float | None = None  # by the clock
        self.remaining_seconds: float | None = None
        self.fraction = 0.0
        self.words, self.compiling = "Compiling, or loading compiled code", True
        self.value: Any = None  # the result, or as much of it as has finished
        self.error: str | None = None
        self.ended = threading.Event()
        self.has_result = threading.Event()  # a part of one, or the end
        self.drawn = threading.Event()  # a page has sent the main charts of a part
        self.watchers: dict[Hashable, Callable[[], bool]] = {}  # each says whether its tab is still open
        self._work, self._limit = work, limit
        self._began = self._watched = self._partial_due = time.monotonic()
        self._parts_published = 0

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def expect(self, seconds: float) -> None:
        """State the one-core time of the work. Long work ends here unless it was confirmed."""
        self.expected_seconds, self._began = seconds / self.workers, time.monotonic()
        self._partial_due = max(self._partial_due, self._began + 0.2)  # so that the first holds more than one run
        if self.expected_seconds > self._limit:
            raise OutOfReachError(
                f"This would take about {duration(self.expected_seconds)}, and this server allows "
                f"{duration(self._limit)} a run. Ask for less (a larger ε, fewer methods or repetitions), "
                "or run it on your own machine."
            )
        if seconds > SHORT_SECONDS:
            self.require_click()

    def require_click(self) -> None:
        """End the work here, unless somebody has asked for it with a click."""
        if not self.confirmed:
            raise _Interrupt("unconfirmed")

    def report(
        self, fraction: float, words: str, partial: Callable[[], Any] | None = None, *, compiling: bool = False
    ) -> None:
        """Say how far the work is; ``partial`` gives the result so far. Raises when the work is to end."""
        self.fraction, self.words, self.compiling = min(max(fraction, 0.0), 1.0), words, compiling
        now = time.monotonic()
        watchers = list(self.watchers.values())
        if any(is_open() for is_open in watchers):
            self._watched = now
        unwanted = now - self._watched > (_RECONNECT_SECONDS if watchers and self.confirmed else 0) or not watchers
        late = self.elapsed > self._limit
        if partial and (now >= self._partial_due or unwanted or late):
            self.show(partial())
        if unwanted:
            raise _Interrupt("stopped")
        if late:
            raise OutOfReachError(f"Stopped at this server's limit of {duration(self._limit)} a run.")

    def show(self, value: Any) -> None:
        """Hand the pages a result so far. Each costs a summary and a redrawn page, so they grow rarer with time."""
        self.value = value
        self.has_result.set()
        self._partial_due = time.monotonic() + min(2 + self.elapsed / 5, 15)

    def follow(self, progress: StudyProgress, unit: str) -> None:
        """``expect`` and ``report`` in one, for a study's ``progress``. ``unit`` names the parts that it counts."""

        def partial() -> Any:
            self._parts_published = progress.done
            return progress.partial()

        words = progress.current[:1].upper() + progress.current[1:]
        self.remaining_seconds = progress.remaining_seconds
        if progress.expected_seconds is None:
            words += ", and compiling if the problem is new"
        elif progress.done:
            words += f" · {progress.done:,} of {progress.total:,} {unit} done"
        is_new = progress.done > self._parts_published
        self.report(progress.fraction, words, partial if is_new else None, compiling=progress.compiling)
        if self.expected_seconds is None and progress.expected_seconds is not None:
            self.expect(progress.expected_seconds * self.workers)

    def run(self) -> None:
        self.status, self._began = "running", time.monotonic()
        try:
            self.report(0.0, self.words, compiling=True)  # its tab may have gone while it queued
            self.value = self._work(self)
            self.status = "done"
        except _Interrupt as interrupt:
            self.status = interrupt.status
        except TrcvError as error:
            self.error, self.status = str(error), "failed"
        except Exception:
            logging.getLogger(__name__).exception("A job failed")
            self.error = "This run met a fault in trcv itself. The server's log has the details."
            self.status = "failed"
        finally:
            self.ended.set()
            self.has_result.set()


class JobQueue:
    """Runs at most ``workers`` short and ``workers`` long jobs at once, and keeps the latest results by key.

    The two kinds queue apart, so that one visitor's long study does not hold up a class.
    """

    def __init__(self, workers: int, limit: float) -> None:
        self._workers, self._limit = workers, limit
        self._executors = {long: ThreadPoolExecutor(workers, thread_name_prefix="trcv-job") for long in (False, True)}
        self._active: dict[Job, Hashable] = {}  # in the order of their arrival
        self._results: LRUCache[Hashable, Job] = LRUCache(KEPT_RESULTS)
        self._lock = threading.Lock()

    def request(
        self,
        key: Hashable,
        work: Callable[[Job], Any],
        watcher: Hashable,
        is_open: Callable[[], bool],
        *,
        confirmed: bool = False,
    ) -> Job:
        """The job for ``key``: a finished one, one under way for another tab, or a new one."""
        with self._lock:
            if finished := self._results.get(key):
                return finished
            for job, its_key in self._active.items():
                joinable = job.watchers and job.confirmed >= confirmed and not job.ended.is_set()
                if its_key == key and (joinable or job.status == "done"):  # done, but not yet among the results
                    job.watchers[watcher] = is_open
                    return job
            job = Job(work, confirmed=confirmed, limit=self._limit)
            job.watchers[watcher] = is_open
            self._active[job] = key
        self._executors[confirmed].submit(self._run, job)
        return job

    def ahead_of(self, job: Job) -> int:
        """How many jobs came into the same queue before ``job`` and are still wanted."""
        with self._lock:
            queue = [other for other in self._active if other.confirmed == job.confirmed and other.watchers]
        return queue.index(job) if job in queue else 0

    def _run(self, job: Job) -> None:
        # A page asks for its next job the moment that it lets go of one, which must not cost the next half the cores.
        with self._lock:
            wanted = sum(bool(other.watchers) and not other.ended.is_set() for other in self._active)
        job.workers = max(1, self._workers // max(1, wanted))
        job.has_queue = wanted > self._workers
        job.run()
        with self._lock:
            key = self._active.pop(job)
            if job.status == "done":
                self._results[key] = job
