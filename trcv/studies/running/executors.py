"""Hands calls to an executor, a few at a time, and takes their results on the calling thread."""

import contextlib
import queue
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from trcv.errors import OptionError, TrcvError
from trcv.simulation.resources.cores import core_count

T = TypeVar("T")

TICK_SECONDS = 0.1
# Calls in flight on someone else's executor, whose size is unknown and may change.
FOREIGN_WINDOW = 1024
# With fewer tasks a core than this, the last and longest would leave the other cores idle.
TASKS_PER_CORE = 4


@dataclass(frozen=True)
class Dispatcher:
    """An executor, and how much to hand it at once."""

    executor: Executor
    window: int  # calls in flight at once
    workers: int  # threads within each task
    cores: int  # all told, as far as is known
    local: bool

    def results(
        self, items: Iterable[T], call: Callable[[T], tuple[Any, ...]], tick: Callable[[], None]
    ) -> Generator[tuple[T, Any], None, None]:
        """Yield each item with the result of ``call(item)``, a function and its arguments, as they finish.

        ``items`` is read lazily, so it may depend on the results so far. ``tick`` is called while waiting.
        """
        waiting = iter(items)
        flying: dict[Future, T] = {}
        landed: queue.SimpleQueue[Future] = queue.SimpleQueue()
        try:
            while True:
                for item in islice(waiting, self.window - len(flying)):
                    with self._failures_explained():
                        future = self.executor.submit(*call(item))
                    flying[future] = item
                    future.add_done_callback(landed.put)
                if not flying:
                    return
                tick()
                try:
                    future = landed.get(timeout=TICK_SECONDS)
                except queue.Empty:
                    continue
                with self._failures_explained():
                    result = future.result()
                yield flying.pop(future), result
        finally:
            for future in flying:
                with contextlib.suppress(Exception):  # A lost executor must not hide why the study ends.
                    future.cancel()

    @contextlib.contextmanager
    def _failures_explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self.local or isinstance(error, TrcvError):
                raise
            cause = f"{type(error).__name__}: {error}".rstrip(":. ")
            raise TrcvError(
                f"The executor failed with {cause}. Check that its workers, and Dask's scheduler too, are alive and "
                "have the same trcv installed. A study with a file resumes from it."
            ) from error


@contextlib.contextmanager
def local_dispatcher(cores: int, tasks: int) -> Iterator[Dispatcher]:
    """A task on each core if there are many, and else one after another on all cores."""
    threads = cores if tasks >= TASKS_PER_CORE * cores else 1
    executor = ThreadPoolExecutor(threads, thread_name_prefix="trcv-study")
    try:
        yield Dispatcher(
            executor, window=2 * threads, workers=cores // threads, cores=min(cores, core_count()), local=True
        )
    finally:
        # A task stops at its next report, but a compilation cannot be interrupted, and is not waited for.
        executor.shutdown(wait=False, cancel_futures=True)


def foreign_dispatcher(executor: Any, workers: int) -> Dispatcher:
    """The caller's executor or Dask client. It stays theirs to shut down."""
    cores = core_count()
    if hasattr(executor, "get_executor") and hasattr(executor, "nthreads"):
        if executor.status != "running":
            raise OptionError(f"The Dask client is {executor.status}. Connect it first.")
        cores = max(sum(executor.nthreads().values()), 1)
        # Not pure, as Dask would then hash each call to share its result with others.
        executor = executor.get_executor(pure=False)
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise OptionError(f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}.")
    return Dispatcher(executor, window=FOREIGN_WINDOW, workers=workers, cores=cores, local=False)
