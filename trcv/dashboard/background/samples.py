"""Single paths' values for a comparison. A study keeps none, so those of its first runs are kept here as they pass."""

import threading
from collections.abc import Hashable

from cachetools import LRUCache

from trcv.dashboard.background import jobs
from trcv.dashboard.background.job_queue import Job
from trcv.estimators import METHODS, Progress, Result
from trcv.reports import style
from trcv.studies import ComplexityStudy

_KEPT: LRUCache[Hashable, Result] = LRUCache(200)  # of some 70 kB each
_LOCK = threading.Lock()


def keep(study: ComplexityStudy, result: Result) -> None:
    """Keep ``result``, if it is a method's first run in ``study``."""
    if _has_control(result.method, result.terms) and result.seed == study.seed_of((result.method, 0), 0):
        with _LOCK:
            _KEPT[_key(study, result.method)] = result


def first_runs(name: str, study: ComplexityStudy) -> dict[str, Result] | None:
    """The first run of each method that has a control variate. The job ``name`` repeats any not kept."""
    runs = [found[0] for found in study.finished.values() if _has_control(found[0].method, found[0].terms)]
    with _LOCK:
        kept = {run.method: result for run in runs if (result := _KEPT.get(_key(study, run.method)))}
    if len(kept) == len(runs) or not study.complete:
        return kept

    def work(job: Job) -> dict[str, Result]:
        job.expect(sum(run.seconds for run in runs if run.method not in kept))
        results: dict[str, Result] = {}

        def report(progress: Progress) -> None:
            words = f"Sampling f − M for {style.label(runs[len(results)].method)}: {progress.phase}"
            job.report(len(results) / len(runs), words)

        for run in runs:
            results[run.method] = kept.get(run.method) or study.repeat(run, job.workers, report)
        return results

    return jobs.run(name, jobs.key_of(study), work, hold=False)


def _has_control(method: str, terms: int) -> bool:
    """Conditioning counts: it subtracts f less its conditional mean, which has mean zero too."""
    return bool(terms) or METHODS[method].known or METHODS[method].conditional


def _key(study: ComplexityStudy, method: str) -> Hashable:
    return study.problem, repr(sorted(study.options_at(0).items())), method, study.settings["seed"]
