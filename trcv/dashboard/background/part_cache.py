"""The finished parts of studies, which all tabs share."""

import threading
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, TypeVar

from cachetools import LRUCache

from trcv.studies import Study, StudyProgress, run_study
from trcv.studies.running.progress import ProgressCallback, ResultCallback
from trcv.studies.storage import file_format

S = TypeVar("S", bound=Study)

KEPT_BYTES = 30_000_000  # as lines of a study file: a run takes under 1 kB, and a decay's measurement up to 70 kB


class PartCache:
    """A run or a measurement does not depend on the rest of its study, so studies can share them.

    So one more method costs only that method's runs, and a stopped study goes on where it was.
    """

    def __init__(self) -> None:
        self._parts: LRUCache[Hashable, Any] = LRUCache(KEPT_BYTES, lambda part: len(file_format.encode(part)))
        self._lock = threading.Lock()

    def finish(
        self, planned: S, workers: int, progress: ProgressCallback, on_result: ResultCallback | None = None
    ) -> S:
        """Run those parts of ``planned`` that are not known."""

        def report(state: StudyProgress) -> None:
            progress(replace(state, partial=lambda: self._keep(state.partial())))  # so that it outlasts a stop

        return self._keep(run_study(self.known(planned), workers=workers, progress=report, on_result=on_result))

    def known(self, planned: S) -> S:
        """``planned`` with those of its parts that are known."""
        return planned.reusing(self._find)

    def _find(self, key: Hashable) -> Any:
        with self._lock:
            return self._parts.get(key)

    def _keep(self, study: S) -> S:
        parts = study.reusable_parts()
        with self._lock:
            self._parts.update({key: part for key, part in parts.items() if key not in self._parts})
        return study
