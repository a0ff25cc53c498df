"""How many cores this process may use."""

import os

from trcv.checks import whole_number


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def worker_count(workers: int | None) -> int:
    return core_count() if workers is None else whole_number("workers", workers, 1, 1024)
