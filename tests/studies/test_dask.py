"""A real cluster of processes, on loopback."""

import json
import logging

import psutil
import pytest
from click.testing import CliRunner

from trcv.cli import main
from trcv.studies import complexity_study, load_study
from trcv.studies.storage.journal import Journal

dask = pytest.importorskip("dask", reason="Dask is an optional extra")
distributed = pytest.importorskip("distributed", reason="Dask is an optional extra")

pytestmark = pytest.mark.slow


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


def test_a_lost_scheduler_gets_one_message(tmp_path, monkeypatch, caplog):
    place = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "local_directory": str(tmp_path)}
    place["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    path, append = tmp_path / "study.jsonl", Journal.append

    def lose_scheduler(journal, *record):
        append(journal, *record)
        if len(journal.records) == 3:
            cluster.sync(cluster.scheduler.close)

    monkeypatch.setattr(Journal, "append", lose_scheduler)
    monkeypatch.setattr("trcv.cli.cluster.CONNECT_SECONDS", 2)
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "2s"})  # for the cluster's own shutdown
    with impatient, distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **place) as cluster:
        command = f"study arctan -d 2 -m smc --eps 2^-4 -r 300 --scheduler {cluster.scheduler_address}"
        result = CliRunner().invoke(main, [*command.split(), "-o", str(path)], catch_exceptions=False)
        assert not [record for record in caplog.records if record.exc_info and record.name == "distributed.client"]
    assert result.exit_code == 1 and result.stderr.count("\n") == 1 and "Dask's scheduler too" in result.stderr
    assert load_study(path).done >= 2
