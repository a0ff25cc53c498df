import os
from functools import partial

import pytest

from trcv.simulation.resources import cores

VERSION_1 = "4:memory:/other\n3:cpuset:/other\n2:cpu,cpuacct:/docker/abc\n0::/"


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        (None, {}, 16),
        ("nonsense", {}, 16),
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/", {"cpu.max": ""}, 16),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", {"cpu.max": "6400000 100000"}, 16),
        ("0::/pod/box", {"pod/box/cpu.max": "400000 100000", "pod/cpu.max": "200000 100000"}, 2),
        (VERSION_1, {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
        (VERSION_1, {"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "50000"}, 4),
        (VERSION_1, {"cpu/docker/abc/cpu.cfs_quota_us": "5000", "cpu/docker/abc/cpu.cfs_period_us": "1000"}, 5),
        (VERSION_1, {"cpu/other/cpu.cfs_quota_us": "5000", "cpu/other/cpu.cfs_period_us": "1000"}, 16),
    ],
)
def test_the_count_of_cores_respects_a_cpu_quota(groups, files, expected, tmp_path, monkeypatch):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(cores, "_quotas", partial(cores._quotas, tmp_path))
    assert cores.core_count() == cores.worker_count(None) == expected
