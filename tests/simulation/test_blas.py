import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from threadpoolctl import threadpool_limits

from trcv.simulation.context import RunContext
from trcv.simulation.resources import blas


def limits(_=None):
    return {library["num_threads"] for library in blas._controller().info() if library["user_api"] == "blas"}


@pytest.fixture
def three_threads():
    """A limit that differs from 1 on any machine, set by a thread that has ended."""
    if not limits():
        pytest.skip("threadpoolctl cannot control this BLAS")
    with ThreadPoolExecutor(1) as pool:
        original = pool.submit(threadpool_limits, 3, "blas").result()
    yield limits()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(original.restore_original_limits).result()


def test_blas_has_one_thread_until_the_last_of_overlapping_runs_ends(three_threads):
    first, second = RunContext(1, workers=2), RunContext(2, workers=2)
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        one.submit(first.__enter__).result()
        other.submit(second.__enter__).result()
        during = one.submit(lambda: [limits(), *first.map(limits, range(4))]).result()
        one.submit(first.__exit__).result()
        during += other.submit(lambda: [limits(), *second.map(limits, range(4))]).result()
        other.submit(second.__exit__).result()
    assert during == [{1}] * 10
    assert limits() == three_threads != {1}


def test_a_limit_of_the_callers_gives_way_during_a_run(three_threads):
    with threadpool_limits(2, "blas"):
        with RunContext(1):
            assert limits() == {1}
        assert limits() == {2}


class LimitForEachThread(threading.local):
    """Stands in for threadpoolctl with MKL, or with an OpenMP build of OpenBLAS."""

    threads = 8

    def limit(self, limits, user_api):
        @contextmanager
        def restoring(before):
            yield
            self.threads = before

        limiter, self.threads = restoring(self.threads), limits
        limiter.restore_original_limits = lambda: None
        return limiter


def test_a_limit_for_each_thread_holds_on_every_thread_that_works(monkeypatch):
    library = LimitForEachThread()
    monkeypatch.setattr(blas, "_controller", lambda: library)
    with RunContext(1, workers=3) as context:
        assert {library.threads, *context.map(lambda _: library.threads, range(20))} == {1}
    assert library.threads == 8
