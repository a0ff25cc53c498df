"""Bounded caches that all tabs share."""

import dataclasses
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

import msgspec

from trcv.errors import TrcvError
from trcv.studies import run_study
from trcv.studies.repeated import RepeatedStudy
from trcv.studies.running.progress import ProgressCallback
from trcv.studies.storage.records import Run

T = TypeVar("T")
S = TypeVar("S", bound=RepeatedStudy)

KEPT_RUNS = 30_000  # about a kilobyte each


class Memory(Generic[T]):
    """The ``size`` values that were last used."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: OrderedDict[Hashable, T] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> T | None:
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
            return self._values.get(key)

    def put(self, key: Hashable, value: T) -> None:
        with self._lock:
            self._values[key] = value
            if len(self._values) > self._size:
                self._values.popitem(last=False)


class Runs:
    """Finished runs. A run's seed does not depend on the rest of its study, so studies can share them.

    So one more method costs only that method's runs, and a stopped study goes on where it was.
    """

    def __init__(self) -> None:
        self._runs: Memory[Run] = Memory(KEPT_RUNS)

    def finish(self, planned: S, workers: int, progress: ProgressCallback) -> S:
        """Run those runs of ``planned`` that are not known."""
        places = _places(planned)
        known = [
            msgspec.structs.replace(run, point=point)
            for method, point in planned.cells
            for repetition in range(planned.settings["repetitions"])
            if (run := self._runs.get((places.get(point), method, planned.seed_of((method, point), repetition))))
        ]

        def keep(study: S) -> S:
            for run in study.records:
                if isinstance(run, Run):
                    self._runs.put((places[run.point], run.method, run.seed), run)
            return study

        resumed = dataclasses.replace(planned, records=tuple(known))
        return keep(run_study(resumed, workers=workers, progress=keeping(keep, progress)))


def keeping(keep: Callable[[T], T], progress: ProgressCallback) -> ProgressCallback:
    """``progress``, with each partial result passed through ``keep``, so that it outlasts a stop."""
    return lambda report: progress(dataclasses.replace(report, partial=lambda: keep(report.partial())))


def _places(study: RepeatedStudy) -> dict[int, Hashable]:
    """For each point, all that its runs depend on but the method and the seed."""
    places: dict[int, Hashable] = {}
    for point in range(len(study.points)):
        try:
            places[point] = (study.problem_at(point), repr(sorted(study.options_at(point).items())))
        except TrcvError:  # the study itself marks this point as skipped, with the reason
            continue
    return places
