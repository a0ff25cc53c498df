import dataclasses
import json
import shlex
import socket
from pathlib import Path

import pytest
from click.testing import CliRunner

import trcv
from trcv.cli import main, studies
from trcv.cli.options import ESTIMATE_OPTIONS
from trcv.estimators import Options
from trcv.problems import dump_problem
from trcv.studies import PAPER_STUDY, ComplexityStudy, paper_problem

RUN = "--schedule paper --eps 2^-2 --seed 3"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shell(command, *more):
    return CliRunner().invoke(main, [*shlex.split(command), *more], catch_exceptions=False)


def test_every_option_of_estimate_is_a_flag():
    assert set(ESTIMATE_OPTIONS) == {field.name for field in dataclasses.fields(Options)}


def test_run_gives_the_numbers_of_estimate_for_a_preset_and_for_a_file():
    problem = trcv.preset("arctan", dimension=2, start=0.5)
    expected = trcv.estimate(problem, "trcv", eps=0.25, schedule="paper", seed=3, include_payoff=False)
    Path("my sde.toml").write_text(dump_problem(trcv.preset("arctan", dimension=2)), encoding="utf-8")
    for source, reference in (("arctan -d 2", problem.reference), ("'my sde.toml'", None)):
        result = shell(f"run {source} -p start=0.5 {RUN} --no-include-payoff --json")
        data = json.loads(result.stdout)
        assert (data["value"], data["variance"], data["reference"]) == (expected.value, expected.variance, reference)
        assert result.stderr == ""  # no progress bar off a terminal


def test_run_prints_a_table():
    output = shell(f"run arctan -d 2 -m SMC {RUN}").stdout
    assert "(standard error)" in output and "exact value   0.1465870885" in output


def test_a_study_names_its_own_file_and_resumes_it():
    command = "study arctan -d 2 -m smc,trcv --eps 2^-1..2^-2 -r 3"
    first = shell(command).stdout
    (path,) = Path().iterdir()
    assert "Slopes" in first and "exact value 0.1465870885" in first and path.name in first
    assert shell(command).stdout == first  # the same times too, so nothing ran again
    shell(f"{command} --seed 2")
    assert len(list(Path().iterdir())) == 2


def test_the_file_records_the_command_without_folders(tmp_path):
    source = tmp_path / "sde.toml"
    source.write_text(dump_problem(trcv.preset("arctan", dimension=2)), encoding="utf-8")
    shell("study -m smc --eps 0.5 -r 1", str(source), f"--output={tmp_path / 'out.jsonl'}")
    assert tmp_path.name not in Path("out.jsonl").read_text(encoding="utf-8")
    command = trcv.load_study("out.jsonl").environment.command
    assert command == "trcv study -m smc --eps 0.5 -r 1 sde.toml --output=out.jsonl"


def test_the_paper_flag_plans_the_papers_study(monkeypatch):
    planned = []
    monkeypatch.setattr(studies, "_conduct", lambda study, **_: planned.append(study))
    shell("study --paper")
    shell("study --paper -m trcv,vcv -r 5")
    assert planned[0].settings == ComplexityStudy.plan(paper_problem(), **PAPER_STUDY).settings
    assert (planned[0].problem.dimension, planned[1].total) == (5, 5 * (6 + 5))


def test_a_sweep_prints_its_points_and_what_it_skipped():
    command = "sweep arctan -d 2 --vary training-paths=2^8..2^9 --vary start=0,99 --eps 0.5 -r 1"
    assert "Skipped: TRCV at training_paths = 256, start = 99. start must be" in shell(command).stdout
    data = json.loads(shell(command, "--json").stdout, parse_constant=pytest.fail)
    assert [row["training_paths"] for row in data["summary"]] == [256, 512]
    assert data["summary"][0]["seconds_low"] is None and len(data["skipped"]) == 2


def test_decay_gives_the_numbers_of_python_and_a_file():
    command = "decay arctan -d 2 --steps 2^3..2^4 --effort 0.1 -o decay.jsonl"
    assert "verdict" in shell(command).stdout
    expected = trcv.coefficient_decay(trcv.preset("arctan", dimension=2), steps=[8, 16], effort=0.1)
    assert trcv.load_study("decay.jsonl").terms.equals(expected.terms)
    assert [row["slope"] for row in json.loads(shell(command, "--json").stdout)["slopes"]] == list(
        expected.slopes.slope
    )
    assert "it is a decay study" in shell("study arctan -o decay.jsonl").stderr


def test_dashboard_passes_its_options_on(monkeypatch):
    calls = []
    monkeypatch.setattr("trcv.dashboard.launch.launch", lambda **options: calls.append(options))
    shell("dashboard --port 8600 --no-browser --run-limit 30")
    assert calls == [{"port": 8600, "open_browser": False, "run_limit": 30}]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run arctna", "Did you mean 'arctan'"),
        ("run missing.toml", "missing.toml"),
        ("run missing.toml -d 3", "--dimension is for presets"),
        ("run arctan -p strat=1", "Did you mean 'start'"),
        ("run arctan -p start=0 -p start=1", "start twice"),
        ("run arctan --eps 0,1", "comma"),
        ("run arctan --eps -1", "eps"),
        ("run arctan -m trvc --eps 1", "trcv"),
        ("run arctan -d 15 -m rcv --schedule paper --eps 0.5", "terms"),
        ("study", "Give either a PROBLEM"),
        ("study --paper -d 3", "--paper fixes the problem"),
        ("study arctan -r 1e9", "repetitions must be"),
        ("study arctan -o missing/study.jsonl", "Cannot write"),
        ("study arctan --scheduler ''", "--scheduler is empty"),
        ("decay arctan --position 2", "position"),
        ("sweep arctan --vary degree", "needs a name, = and a value"),
        ("sweep arctan --vary degre=1,2", "Did you mean 'degree'"),
        ("sweep arctan -d 2 --vary degree=1,2", "eps"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_file(command, message):
    result = shell(command)
    assert result.exit_code in (1, 2) and result.stdout == ""
    assert result.stderr.count("Error:") == 1 and message in result.stderr
    assert not list(Path().iterdir())


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed", reason="Dask is an optional extra")
    monkeypatch.setattr("trcv.cli.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = shell(f"study arctan --scheduler tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert result.exit_code == 1 and "No Dask scheduler answers" in result.stderr
