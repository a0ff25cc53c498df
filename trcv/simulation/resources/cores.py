"""How many cores this process may use."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from trcv.checks import whole_number


def core_count() -> int:
    """The cores that the process may run on, or a container's CPU quota, rounded up, if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min([cores, *_quotas()]))


def worker_count(workers: int | None) -> int:
    return core_count() if workers is None else whole_number("workers", workers, 1, 1024)


@cache
def _quotas(root: Path = Path("/")) -> list[float]:
    """The CPU quotas, in cores, of this process's Linux control group and of the groups that contain it."""
    quotas = []
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and "cpu" not in controllers.split(","):
                continue
            # Version 1 names its controllers, and version 2 does not.
            mount = root / "sys/fs/cgroup" / ("cpu" if controllers else "")
            files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
            for folder in (own := Path(group.lstrip("/")), *own.parents):
                with suppress(OSError, ValueError):  # no quota is written as "max" or -1
                    quota, period = map(int, " ".join((mount / folder / file).read_text() for file in files).split())
                    if quota > 0:
                        quotas.append(quota / period)
    return quotas
