"""A real cluster of processes, on loopback."""

import json

import psutil
import pytest
from click.testing import CliRunner

from trcv.cli import main
from trcv.studies import complexity_study, load_study

dask = pytest.importorskip("dask", reason="Dask is an optional extra")
distributed = pytest.importorskip("distributed", reason="Dask is an optional extra")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={
            "dashboard_address": "127.0.0.1:0"
        },  # else its health pages take port 8787 on every interface
        local_directory=str(tmp_path_factory.mktemp("dask")),
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def test_a_worker_killed_midway_changes_no_number(client, arctan, settings, numbers, tmp_path, monkeypatch):
    settings = settings | {"repetitions": 30}
    local = complexity_study(arctan, **settings)
    victim = psutil.Process(client.cluster.workers[0].pid)
    killed_at = []

    def progress(report):
        if report.done >= 10 and not killed_at:
            victim.kill()
            killed_at.append(report.done)

    monkeypatch.setattr("trcv.studies.running.runner.TICK_SECONDS", 0)
    # By default the scheduler tries for 30 s to fetch a result from the dead worker before it has it computed again.
    with dask.config.set({"distributed.comm.timeouts.connect": "3s"}):
        complexity_study(arctan, **settings, executor=client, path=tmp_path / "study.jsonl", progress=progress)
    assert killed_at[0] < local.total and not victim.is_running()
    assert numbers(load_study(tmp_path / "study.jsonl")) == numbers(local)


def test_the_shell_reaches_a_scheduler_and_does_not_record_its_address(client, study, tmp_path):
    path = tmp_path / "study.jsonl"
    before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    command = "study arctan -d 2 -m smc,trcv --eps 2^-1..2^-3 -r 6 --seed 7 --json"
    result = CliRunner().invoke(main, [*command.split(), "--scheduler", client.scheduler.address, "-o", str(path)])
    assert [row["rmse"] for row in json.loads(result.stdout)["summary"]] == list(study.summary.rmse)
    assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) == before + 36
    assert load_study(path).environment.command.endswith("--scheduler ADDRESS -o study.jsonl")
