import math
import threading

import pytest

import trcv
from trcv.dashboard import host
from trcv.dashboard.background import job_queue, part_cache
from trcv.dashboard.background.job_queue import JobQueue
from trcv.dashboard.background.jobs import _describe, _queue
from trcv.dashboard.background.part_cache import PartCache
from trcv.dashboard.background.previews import ROUGH_BUDGET, preview
from trcv.simulation.resources.memory import POOL
from trcv.studies import ComplexityStudy, Sweep, run_study
from trcv.studies.repeated import tasks
from trcv.studies.storage import file_format

PATIENCE = 60


def ask(shared, key, work, tab="tab", is_open=lambda: True, confirmed=False):
    return shared.request(key, work, tab, is_open, confirmed=confirmed)


def ended(job):
    assert job.ended.wait(PATIENCE)
    return job.status


class Endless:
    """Work that goes on until it is interrupted."""

    def __init__(self):
        self.started = threading.Event()

    def __call__(self, job):
        for _ in range(PATIENCE * 100):
            job.report(0.5, "working", lambda: "so far")
            self.started.set()
            job.ended.wait(0.01)


def test_long_work_waits_for_confirmation():
    done = []

    def work(job):
        job.expect(job_queue.SHORT_SECONDS + 1)
        done.append(True)

    shared = JobQueue(1, math.inf)
    assert ended(ask(shared, "key", work)) == "unconfirmed"
    assert not done
    assert ended(ask(shared, "key", work, confirmed=True)) == "done"
    assert done


def test_the_limit_refuses_work_even_when_confirmed():
    job = ask(JobQueue(1, 60), "key", lambda job: job.expect(600), confirmed=True)
    assert ended(job) == "failed"
    assert "10 min" in job.error and "60 s" in job.error


def test_the_limit_ends_work_that_overruns_and_keeps_its_part():
    job = ask(JobQueue(1, 0.2), "key", Endless())
    assert ended(job) == "failed"
    assert "limit" in job.error and job.value == "so far"


def test_shared_work_ends_when_its_last_tab_closes():
    shared, work, tabs = JobQueue(1, math.inf), Endless(), {"first": True, "second": True}
    job = ask(shared, "key", work, "first", lambda: tabs["first"])
    assert ask(shared, "key", work, "second", lambda: tabs["second"]) is job
    tabs["first"] = False
    for _ in range(2):  # the second report began after the tab had closed
        work.started.clear()
        assert work.started.wait(PATIENCE)
    tabs["second"] = False
    assert ended(job) == "stopped"
    assert job.value == "so far"


def test_the_queue_is_bounded_and_long_work_does_not_hold_up_short():
    shared, first, second = JobQueue(1, math.inf), Endless(), Endless()
    running, waiting = ask(shared, 1, first, confirmed=True), ask(shared, 2, second, confirmed=True)
    assert first.started.wait(PATIENCE)
    assert ended(ask(shared, 3, lambda job: "quick")) == "done"
    assert (waiting.status, shared.ahead_of(waiting)) == ("queued", 1)
    waiting.watchers.clear()
    running.watchers.clear()
    assert ended(waiting) == "stopped"
    assert not second.started.is_set()


def test_a_result_is_kept_for_other_tabs():
    shared = JobQueue(1, math.inf)
    job = ask(shared, "key", lambda job: 42)
    ended(job)
    assert ask(shared, "key", lambda job: 43, "other tab") is job


def test_a_result_is_shared_from_the_moment_it_ends(monkeypatch):
    shared, filed, run = JobQueue(1, math.inf), threading.Event(), job_queue.Job.run
    monkeypatch.setattr(job_queue.Job, "run", lambda job: (run(job), filed.wait(PATIENCE)))
    job = ask(shared, "key", lambda job: 42)
    ended(job)
    again = ask(shared, "key", lambda job: 43, "other tab")
    filed.set()
    assert again is job


def test_errors_become_messages(caplog):
    shared = JobQueue(1, math.inf)
    meant, fault = ask(shared, 1, lambda job: trcv.preset("arctam")), ask(shared, 2, lambda job: 1 / 0)
    assert (ended(meant), ended(fault)) == ("failed", "failed")
    assert "Did you mean 'arctan'" in meant.error
    assert "log" in fault.error and "ZeroDivisionError" in caplog.text


def test_the_cache_of_parts_is_bounded_and_drops_what_was_used_longest_ago(monkeypatch):
    def planned(seed):
        return ComplexityStudy.plan(trcv.preset("arctan"), methods=["smc"], eps=0.5, repetitions=1, seed=seed)

    one_study = run_study(planned(1), workers=1).reusable_parts().values()
    monkeypatch.setattr(part_cache, "KEPT_BYTES", 2.5 * sum(len(file_format.encode(part)) for part in one_study))
    parts = PartCache()
    for seed in (1, 2, 1, 3):
        parts.finish(planned(seed), 1, lambda report: None)
    assert [planned(seed).reusing(parts._find).done for seed in (1, 2, 3)] == [1, 0, 1]


def test_only_runs_with_new_settings_are_run(monkeypatch):
    ran, runs = [], PartCache()

    def counted(problem, method, **options):
        ran.append(method)
        return trcv.estimate(problem, method, **options)

    def run(start=0.0, **changes):
        ran.clear()
        settings = {"methods": ["smc"], "eps": [0.25], "repetitions": 2} | changes
        return runs.finish(ComplexityStudy.plan(trcv.preset("arctan", start=start), **settings), 1, lambda report: None)

    monkeypatch.setattr(tasks, "estimate", counted)
    run()
    larger = run(methods=["smc", "trcv"], eps=[0.5, 0.25])
    assert sorted(ran) == ["smc"] * 2 + ["trcv"] * 4
    fresh = trcv.complexity_study(larger.problem, **larger.settings)
    assert larger.runs["value"].tolist() == fresh.runs["value"].tolist()
    for change in ({"start": 0.5}, {"seed": 2}, {"steps": 3}):
        run(**change)
        assert len(ran) == 2


def test_a_sweep_with_an_impossible_point_goes_on():
    planned = Sweep.plan(trcv.preset("arctan"), vary={"dimension": [5, 99]}, methods=["smc"], eps=0.25, repetitions=1)
    study = PartCache().finish(planned, 1, lambda report: None)
    assert (len(study.runs), len(study.skipped)) == (1, 1)


@pytest.mark.parametrize("text", ["0", "-1", "soon", "nan"])
@pytest.mark.parametrize("read", [host.run_limit, host.memory_limit])
def test_a_bad_limit_is_named(monkeypatch, read, text):
    monkeypatch.setenv(variable := f"TRCV_{read.__name__.upper()}", text)
    with pytest.raises(trcv.TrcvError, match=f"{variable} must be"):
        read()


def test_the_queue_takes_the_memory_limit_in_megabytes(monkeypatch):
    monkeypatch.setenv(host.MEMORY_LIMIT, "300")
    monkeypatch.setattr(POOL, "limit", math.inf)
    _queue.__wrapped__()
    assert POOL.limit == 3e8


def test_no_time_is_promised_while_compiling():
    job = job_queue.Job(lambda job: None, confirmed=False, limit=math.inf)
    job.status, job.remaining_seconds = "running", 2
    assert "left" not in _describe(job)
    job.words, job.compiling = "Compiling is only a word here", False
    assert _describe(job).endswith("left")


@pytest.mark.parametrize(("is_wanted", "workers"), [(True, 1), (False, 2)])
def test_cores_are_shared_only_with_work_that_is_still_wanted(is_wanted, workers):
    shared, started, may_end = JobQueue(2, math.inf), threading.Event(), threading.Event()
    first = ask(shared, "first", lambda job: (started.set(), may_end.wait(PATIENCE)))
    assert started.wait(PATIENCE)
    if not is_wanted:
        first.watchers.clear()
    second = ask(shared, "second", lambda job: job.workers)
    assert ended(second) == "done" and second.value == workers
    may_end.set()


def test_a_study_by_budget_is_previewed_by_short_runs_and_then_by_the_one_that_it_sharpens():
    parts, settings = PartCache(), {"methods": ["smc", "trcv", "auto"], "repetitions": 1}

    def previewed(**aim):
        planned = ComplexityStudy.plan(trcv.preset("heston"), **settings, **aim)
        job = ask(JobQueue(1, math.inf), "key", lambda job: preview(planned, parts, job))
        assert ended(job) == "done"
        return job.value

    rough = previewed(budget=[0.2])
    assert not rough.complete and rough.summary["method"].tolist() == settings["methods"]
    assert rough.settings["budget"] == [ROUGH_BUDGET] and rough.comparison.by_error().leaders == ("auto",)
    assert previewed(budget=0.2).settings["budget"] == [ROUGH_BUDGET / 16, ROUGH_BUDGET / 4, ROUGH_BUDGET]
    before = parts.finish(ComplexityStudy.plan(trcv.preset("heston"), **settings, budget=[0.05]), 1, lambda _: None)
    assert previewed(budget=[0.2]).runs["value"].equals(before.runs["value"])
    assert previewed(budget=[0.02]) is None and previewed(eps=0.1) is None
