"""What a comparison shows of single runs: traces, payoffs and paths. A study keeps none, so they are kept here."""

import threading
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

from cachetools import LRUCache

from trcv.dashboard.background import jobs
from trcv.dashboard.background.job_queue import Job
from trcv.estimators import METHODS, Progress, Result
from trcv.reports import style
from trcv.reports.replay import paths_data
from trcv.studies import ComplexityStudy
from trcv.studies.inside.lens import anatomy_of, leading_state, looking_into
from trcv.studies.inside.paths import independent

_KEPT: LRUCache[Hashable, Result] = LRUCache(300)  # of up to 100 kB each
_PATHS: LRUCache[Hashable, dict[str, Any]] = LRUCache(64)  # of some 150 kB each
_LOCK = threading.Lock()


def keep(study: ComplexityStudy, result: Result) -> None:
    """Keep ``result``, if it is a method's first run in ``study``. A first look's run gives only the paths."""
    if result.method == study.settings["methods"][0]:
        paths(study, {result.method: result})
    if result.seed == study.seed_of((result.method, 0), 0) and result.budget == study.options_at(0).get("budget"):
        with _LOCK:
            _KEPT[key_of(study), result.method] = _light(result)


def first_runs(name: str, study: ComplexityStudy) -> dict[str, Result]:
    """The first run of each method that has finished one. The job ``name`` repeats any not kept."""
    runs, key = [found[0] for found in study.finished.values()], key_of(study)
    with _LOCK:
        kept = {run.method: result for run in runs if (result := _KEPT.get((key, run.method)))}
    if len(kept) == len(runs) or not study.complete:
        return kept

    def work(job: Job) -> dict[str, Result]:
        job.expect(sum(run.seconds for run in runs if run.method not in kept))
        results: dict[str, Result] = {}

        def report(progress: Progress) -> None:
            words = f"Repeating the first run of {style.label(runs[len(results)].method)}: {progress.phase}"
            job.report(len(results) / len(runs), words)

        for run in runs:
            results[run.method] = kept.get(run.method) or _light(study.repeat(run, job.workers, report))
        return results

    return jobs.run(name, jobs.key_of(study), work, hold=False) or kept


def controlled(runs: Mapping[str, Result]) -> dict[str, Result]:
    """Those with a control variate. Conditioning counts: it subtracts f less its conditional mean."""
    return {name: run for name, run in runs.items() if run.terms or METHODS[name].known or METHODS[name].conditional}


def paths(study: ComplexityStudy, runs: Mapping[str, Result]) -> dict[str, Any] | None:
    """Some paths of the study's problem, for the replay. They take the engine of a run, so that nothing is compiled."""
    settings = study.settings
    key = study.problem, settings["seed"], settings["schedule"], settings["scheme"]
    with _LOCK:
        found = _PATHS.get(key)
    if found is None and runs:
        with looking_into(next(iter(runs.values())), seed=settings["seed"]) as lens:
            found = paths_data(independent(lens, leading_state(study.problem)))
        with _LOCK:
            found = _PATHS.setdefault(key, found)
    return found


def key_of(study: ComplexityStudy) -> Hashable:
    """All that a method's first run depends on."""
    return study.problem, repr(sorted(study.options_at(0).items())), study.settings["seed"]


def _light(result: Result) -> Result:
    return replace(result, _anatomy=replace(anatomy_of(result), control=None))
