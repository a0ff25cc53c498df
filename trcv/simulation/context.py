"""What a run hands to all its parts, so that they draw on one seed, one budget and one pool of workers."""

import itertools
import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from trcv.checks import whole_number
from trcv.kernels.timing import compiling, ignoring_garbage_collection, readings
from trcv.simulation.resources.blas import limit_this_thread, one_blas_thread
from trcv.simulation.resources.cores import worker_count
from trcv.simulation.resources.costs import Cost
from trcv.simulation.resources.ledger import Ledger
from trcv.simulation.resources.memory import POOL, WAITING

Task = TypeVar("Task")
Answer = TypeVar("Answer")

DEFAULT_SECONDS = 60.0
_PATIENCE = 5  # with the default limit on a busy machine: a seed should not stop repeating for a limit nobody set
_PLANNED_SHARE = 0.7  # of max_seconds; the rest allows for a slower machine, so that the clock rarely has to cut in
_LIKELY_SHARE = 1.3  # of max_seconds: benchmarks/engine.py measures 0.6 to 0.8 of the modelled time
_FORECAST_PILOT_SECONDS = 0.05
_REPORT_EVERY = 0.05


@dataclass(frozen=True)
class Progress:
    """How far a run has come, as the ``progress`` callback of ``estimate`` is told.

    Attributes:
        phase: "compiling", "planning", "training" or "testing"; on a dashboard with a limit, also "waiting for memory".
        fraction: The finished share of this phase, from 0 to 1.
    """

    phase: str
    fraction: float


class Forecast(Exception):
    """Ends a run that was only asked how long it would take."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds


class _Late(Exception):
    """Ends work that the run can do without, once the clock has passed its share of the time."""


class _Abandoned(Exception):
    """Ends a worker's task once nobody waits for it."""


class RunContext:
    """Use it as a context manager. Only ``seeds`` and ``tick`` may be called from within a task."""

    def __init__(
        self,
        seed: int | None,
        workers: int | None = 1,
        progress: Callable[[Progress], None] | None = None,
        max_seconds: float | None = None,
        forecast_only: bool = False,
        budget: float | None = None,
        reads_clock: bool = True,
    ) -> None:
        self.seed = int.from_bytes(os.urandom(4)) if seed is None else whole_number("seed", seed, 0)
        self.workers = worker_count(workers)
        self.max_seconds, self._deadline = max_seconds, max_seconds if reads_clock else None
        self._given_budget, self._share, self._late_from = budget, _PLANNED_SHARE, math.inf
        self.spent = Cost()
        self.ledger = Ledger()
        self.cut_short = False
        self._progress, self._forecast_only = progress, forecast_only
        self._streams = itertools.count()
        self._phase_start = self._phase_length = self._reported = 0.0
        self._owner, self._abandoned = threading.get_ident(), False
        self._pool: ThreadPoolExecutor | None = None
        self._exits = ExitStack()
        self._reserved: dict[str, float] | None = None  # numbers by purpose, while the context is entered

    def __enter__(self) -> "RunContext":
        self._exits.enter_context(one_blas_thread())
        self._exits.enter_context(ignoring_garbage_collection())
        self._exits.enter_context(np.errstate(all="ignore"))  # what is not finite is found and explained
        self._reserved = {}
        self._exits.callback(POOL.release, id(self))
        return self

    def __exit__(self, *_: object) -> None:
        self._abandoned, self._reserved = True, None
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
        self._exits.close()

    def new_stream(self) -> int:
        """A number that no other sample of this run has."""
        return next(self._streams)

    def seeds(self, stream: int, *block: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.seed, spawn_key=(stream, *block))

    # The budget

    def limit_by_default(self) -> None:
        """A run that plans its own sizes always has a limit."""
        if self.max_seconds is None:
            self.max_seconds = max(DEFAULT_SECONDS, (self._given_budget or 0) / _PLANNED_SHARE)
            self._deadline = _PATIENCE * self.max_seconds

    @property
    def budget(self) -> float:
        """The modelled seconds that a plan may use in all."""
        return min(self._given_budget or math.inf, self._share * (self.max_seconds or DEFAULT_SECONDS))

    def release_reserve(self) -> None:
        """Let the plan use all the time that max_seconds is likely to hold, where it would otherwise miss eps."""
        self._share = _LIKELY_SHARE

    @property
    def remaining(self) -> float:
        return 0.0 if self.out_of_time() else max(0.0, self.budget - self.spent.seconds)

    def out_of_time(self) -> bool:
        return self._has_passed(1.0)

    def _has_passed(self, share: float) -> bool:
        """Whether this share of the time is gone. It is the one place where the clock decides anything."""
        passed = self._deadline is not None and share < math.inf and self.ledger.elapsed() > share * self._deadline
        self.cut_short |= passed
        return passed

    @contextmanager
    def unless_late(self, share: float) -> Iterator[None]:
        """Run a block that the run can do without, and leave it at a tick once that share of the time is gone."""
        outer, self._late_from = self._late_from, share
        try:
            yield
        except _Late:
            self.cut_short = True
        finally:
            self._late_from = outer

    def expect(self, seconds: float, known: Literal["fully", "by a pilot", "roughly"] = "fully") -> None:
        """Say how many modelled seconds are still to come. The less that is ``known``, the longer a forecast waits."""
        pilot = min(_FORECAST_PILOT_SECONDS, max(_FORECAST_PILOT_SECONDS / 20, seconds / 8))  # less for a short run
        wait = {"fully": 0.0, "by a pilot": pilot, "roughly": 2 * _FORECAST_PILOT_SECONDS}[known]
        if self._forecast_only and self.spent.seconds >= wait:
            raise Forecast(self.spent.seconds + seconds)

    # Progress

    def enter(self, phase: str, seconds: float = 0.0) -> None:
        """Begin a phase whose modelled length is ``seconds``, or 0 if that is not known."""
        self.ledger.update()
        self.ledger.phase, self._phase_start, self._reported = phase, self.spent.seconds, 0.0
        self.revise(seconds)
        self.tick()

    def revise(self, seconds: float) -> None:
        """This phase has ``seconds`` still to go."""
        self._phase_length = self.spent.seconds - self._phase_start + seconds

    def charge(self, cost: Cost) -> None:
        self.spent += cost
        self.tick()

    def tick(self) -> None:
        """Give the clock and the caller a chance to end the work. Every loop calls it at least ten times a second."""
        if threading.get_ident() == self._owner:
            if self._has_passed(self._late_from):
                raise _Late
            self._report()
        elif self._abandoned:
            raise _Abandoned
        elif self._deadline and self.ledger.elapsed_on_a_worker() > self._late_from * self._deadline:
            raise _Late

    def _report(self) -> None:
        if self._progress and time.perf_counter() - self._reported > _REPORT_EVERY:
            done = (self.spent.seconds - self._phase_start) / self._phase_length if self._phase_length else 0.0
            with self.ledger.paused():
                self._progress(Progress(self.ledger.phase, min(1.0, done)))
            self._reported = time.perf_counter()

    # Memory

    def reserve(self, purpose: str, floats: float, what: str, *, or_more: bool = False) -> None:
        """Hold room for ``floats`` numbers until the run ends, and wait for it if the host has set a limit.

        This replaces what was held for ``purpose``, unless that is more and ``or_more`` is set.
        """
        if self._reserved is None or threading.get_ident() != self._owner:
            return
        self._reserved[purpose] = max(floats, self._reserved.get(purpose, 0.0)) if or_more else floats
        report = self._progress or (lambda progress: None)
        POOL.reserve(id(self), 8 * sum(self._reserved.values()), what, lambda: report(Progress(WAITING, 0.0)))

    # Workers

    def map(self, function: Callable[[Task], Answer], tasks: Iterable[Task]) -> Iterator[Answer]:
        """The answers in order, whatever the number of workers. Few tasks are under way, so memory stays flat."""
        tasks = iter(tasks)
        head = list(itertools.islice(tasks, 2))
        tasks = itertools.chain(head, tasks)
        if self.workers == 1 or len(head) < 2:
            yield from map(function, tasks)
            return
        self._pool = self._pool or ThreadPoolExecutor(self.workers, "trcv", initializer=limit_this_thread)
        waiting: deque[Future[tuple[Answer, np.ndarray]]] = deque()
        try:
            for task in tasks:
                waiting.append(self._pool.submit(_timed, function, task))
                if len(waiting) > 2 * self.workers:
                    yield self._collect(waiting.popleft())
            while waiting:
                yield self._collect(waiting.popleft())
        finally:  # the caller may stop early
            for future in waiting:
                future.cancel()

    def wait_for(self, preparation: Callable[[], Answer]) -> Answer:
        """Derive or compile something. That cannot tick, so if the caller may stop the run it gets a thread."""

        def prepare(_: None) -> Answer:
            with compiling():
                return preparation()

        if not self._progress:
            return prepare(None)
        thread = ThreadPoolExecutor(1, "trcv", initializer=limit_this_thread)
        try:
            return self._collect(thread.submit(_timed, prepare, None))
        finally:
            thread.shutdown(wait=False)

    def _collect(self, future: Future[tuple[Answer, np.ndarray]]) -> Answer:
        while not future.done():
            with self.ledger.paused():
                wait([future], timeout=_REPORT_EVERY)
            self._report()
        answer, interval = future.result()
        self.ledger.add(interval)
        return answer


def _timed(function: Callable[[Task], Answer], task: Task) -> tuple[Answer, np.ndarray]:
    start = readings()
    with np.errstate(all="ignore"):
        return function(task), readings() - start
