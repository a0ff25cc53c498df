import gc
import itertools
from types import SimpleNamespace

import pytest

import trcv
from trcv.kernels import timing


@pytest.fixture
def now(monkeypatch):
    """Clocks that move only when the test moves them."""
    now = SimpleNamespace(cpu=0.0, wall=0.0)
    monkeypatch.setattr(timing, "_thread_time", lambda: now.cpu)
    monkeypatch.setattr(timing, "time", SimpleNamespace(perf_counter=lambda: now.wall))
    monkeypatch.setattr(timing, "_thread", type(timing._thread)())
    return now


def test_the_windows_clock_counts_a_threads_own_cycles_though_its_calibration_is_interrupted(now):
    calls = itertools.count()

    def perf_counter():
        now.cpu += 1e-6
        now.wall += 1e-6 + (0.03 if next(calls) in (5, 2500, 7000) else 0)
        return now.wall

    def query(thread, count):
        count.contents.value = round(now.cpu * 3e9)

    timing.time.perf_counter = perf_counter
    clock = timing._cycle_clock(SimpleNamespace(QueryThreadCycleTime=query))
    start = clock()
    now.cpu += 0.002
    now.wall += 100
    assert clock() - start == pytest.approx(0.002, rel=0.002)  # a calibration misses one of its thousand readings


def test_nested_compilations_count_once(now):
    with timing.compiling():
        now.cpu, now.wall = 1, 10
        with timing.compiling():
            now.cpu, now.wall = 3, 30
    now.cpu, now.wall = 4, 40
    assert list(timing.readings()) == [4, 3, 30]


def test_a_full_collection_is_left_out_once_however_many_runs_are_under_way(now):
    class Garbage:
        def __init__(self):
            self.cycle = self

        def __del__(self):
            now.cpu += 5

    with timing.ignoring_garbage_collection(), timing.ignoring_garbage_collection():
        garbage = Garbage()
        gc.collect()
        del garbage
        gc.collect()
    assert (now.cpu, timing.readings()[0]) == (5, 0)


def test_garbage_collection_is_watched_only_during_a_run():
    def watchers(_=None):
        counts.append(gc.callbacks.count(timing._on_collection))

    counts = []
    watchers()
    trcv.estimate(trcv.preset("heston"), "smc", steps=1, testing_paths=10, progress=watchers)
    watchers()
    assert (counts[0], set(counts[1:-1]), counts[-1]) == (0, {1}, 0)
