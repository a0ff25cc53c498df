"""The limit on the memory of all runs together."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import trcv
from trcv.simulation.resources.memory import POOL, WAITING, MemoryLimitError, MemoryPool

PATIENCE = 60
PROBLEM = trcv.preset("arctan", dimension=2)
SIZES = {"steps": 8, "training_paths": 20_000, "testing_paths": 1000, "seed": 1, "workers": 1}  # trains in 2.9 MB


@pytest.fixture(autouse=True)
def limit(monkeypatch):
    monkeypatch.setattr(POOL, "limit", 4e6)


@contextmanager
def crowded():
    """This thread takes nearly all the memory. Yields a thread for a run."""
    with ThreadPoolExecutor(1) as other:
        POOL.reserve("test", 3e6, "The test", pytest.fail)
        try:
            yield other
        finally:
            POOL.release("test")


def test_a_run_waits_for_room_says_so_and_keeps_its_numbers(monkeypatch):
    alone, waits = trcv.estimate(PROBLEM, "tsrcv", **SIZES, max_seconds=1000), threading.Semaphore(0)

    def progress(state):
        if state.phase == WAITING:
            waits.release()

    with crowded() as other:
        run = other.submit(trcv.estimate, PROBLEM, "tsrcv", **SIZES, max_seconds=1000, progress=progress)
        assert waits.acquire(timeout=PATIENCE) and not run.done()
        clock = time.perf_counter
        monkeypatch.setattr(time, "perf_counter", lambda: clock() + 2000)  # the wait outlasts the run's own limit
    result = run.result()
    assert (result.value, result.std_error, result.warnings) == (alone.value, alone.std_error, alone.warnings)
    assert POOL.reserved == 0


def test_a_study_says_that_it_waits_and_can_be_stopped_then():
    def progress(state):
        if state.current.endswith(WAITING):
            raise KeyboardInterrupt

    with crowded() as other:
        other.submit(int).result()
        earlier = set(threading.enumerate())
        study = other.submit(trcv.complexity_study, PROBLEM, methods=["tsrcv"], eps=0.5, **SIZES, progress=progress)
        assert isinstance(study.exception(PATIENCE), KeyboardInterrupt)
        for thread in set(threading.enumerate()) - earlier:  # the waiting run ends too, though it never got its room
            thread.join(PATIENCE)
            assert not thread.is_alive()


@pytest.mark.parametrize(
    ("method", "options", "need"),
    [
        ("tsrcv", SIZES | {"training_paths": 100_000}, "Training on 100,000 paths of 8 steps would need 15 MB"),
        ("smc", {"steps": 4096, "testing_paths": 64, "workers": 1}, "Paths of 4,096 steps would need 13 MB"),
    ],
)
def test_what_can_never_fit_is_refused_with_advice(method, options, need):
    with pytest.raises(MemoryLimitError, match=f"{need}, and this server allows 4 MB.*Ask for less"):
        trcv.estimate(PROBLEM, method, **options)
    assert POOL.reserved == 0


@pytest.mark.parametrize("method", ["tsrcv", "auto"])
def test_a_limit_refuses_a_planned_run_or_leaves_it_as_it_was(method):
    outcomes = set()
    for POOL.limit in (1e9, 3e6, 1e6, 3e5, 1e5, 1e3):
        try:
            outcomes.add(trcv.estimate(PROBLEM, method, eps=0.004, seed=1, workers=1).value)
        except MemoryLimitError:
            outcomes.add("refused")
    assert len(outcomes) == 2 and "refused" in outcomes


def test_a_study_goes_on_without_the_method_that_cannot_fit():
    options = SIZES | {"training_paths": 100_000}
    study = trcv.complexity_study(PROBLEM, methods=["smc", "tsrcv"], eps=0.5, repetitions=1, **options)
    assert set(study.runs["method"]) == {"smc"} and "this server allows 4 MB" in study.skipped["reason"].item()


def test_two_runs_that_both_grow_do_not_wait_for_each_other():
    pool, both_hold = MemoryPool(), threading.Barrier(2, timeout=PATIENCE)
    pool.limit, deadline = 10, time.monotonic() + PATIENCE

    def waiting():
        assert time.monotonic() < deadline

    def grow(_):
        pool.reserve("run", 5, "A run", waiting)
        both_hold.wait()
        pool.reserve("run", 9, "A run", waiting)
        held = pool.reserved
        pool.release("run")
        return held

    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(grow, range(2))) == [9, 9]
