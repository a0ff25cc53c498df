import dataclasses
import json
import re
import shlex
import shutil
import socket
from pathlib import Path

import pytest
from click.testing import CliRunner

import trcv
from trcv.cli import COMMANDS, main, studies
from trcv.cli.study_file import study_file
from trcv.estimators import Options
from trcv.estimators.options import OPTIONS
from trcv.problems import PRESETS, dump_problem
from trcv.studies import PAPER_STUDY, ComplexityStudy, paper_problem

RUN = "--schedule paper --eps 2^-2 --seed 3"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shell(command, *more):
    return CliRunner().invoke(main, [*shlex.split(command), *more], catch_exceptions=False)


def test_every_option_of_estimate_is_a_flag_with_its_help_and_range():
    flags = {flag.name: flag for flag in main.get_command(None, "run").params}
    assert all(flags[name].help.startswith(spec.help) for name, spec in OPTIONS.items())
    assert flags["pieces"].help.endswith("[1 to 64; default: 1]") and flags["sobol"].help.endswith("[default: off]")


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_the_help_that_the_list_gives_it(name):
    assert COMMANDS[name][1] in " ".join(shell(f"{name} --help").stdout.split())


def test_run_writes_its_trace_and_a_chart():
    result = json.loads(shell(f"run arctan -d 1 {RUN} --json --trace t.csv --plot c.html --show control").stdout)
    head, *_, last = Path("t.csv").read_text().splitlines()
    assert head == "paths,seconds,value,std_error" and float(last.split(",")[2]) == result["value"]
    assert "what the control variate leaves" in Path("c.html").read_text(encoding="utf-8")
    refused = shell(f"run arctan -d 1 -m smc {RUN} --plot c.html --show coefficients")
    assert refused.exit_code == 1 and "estimate" in refused.stdout and "no coefficients" in refused.stderr
    for flags, fix in (("--show paths", "Add --plot"), ("--trace t.toml", ".csv"), ("--plot c.png", ".html")):
        assert fix in shell(f"run arctan {flags}").stderr


def test_presets_lists_every_preset_and_its_options():
    listed = json.loads(shell("presets --json").stdout)["presets"]
    assert [entry["name"] for entry in listed] == list(PRESETS)
    for entry in listed:
        defaults = {option["name"]: option["default"] for option in entry["options"]}
        assert trcv.preset(entry["name"]).origin[1] == {"dimension": entry["dimension"]["default"], **defaults}
    text = " ".join(shell("presets basket").stdout.split())
    assert "-p payoff=smooth" in text and "[smooth, call, digital]" in text and "heston" not in text


def test_run_without_eps_aims_at_a_share_of_the_value_and_says_so():
    data = json.loads(shell("run heston -m smc --seed 1 --json").stdout)
    assert data["eps"] == pytest.approx(0.005 * data["reference"], rel=0.4)  # four times the pilot's error
    assert data["converged"] and abs(data["value"] - data["reference"]) < 4 * data["eps"]
    assert "about 0.5% of the value" in data["eps_choice"]
    assert f"chosen eps    {data['eps_choice']}" in shell("run heston -m smc").stdout


def test_run_with_all_its_sizes_chooses_no_eps():
    data = json.loads(shell("run arctan -d 2 -m smc --steps 2 --testing-paths 100 --json").stdout)
    assert data["eps"] is data["eps_choice"] is None


def test_json_gives_a_code_for_each_warning():
    data = json.loads(shell("study arctan -d 2 -m smc --eps 0.5,0.25 -r 1 --json").stdout)
    assert "One repetition" in dict(zip(data["warning_codes"], data["warnings"], strict=True))["one-repetition"]


def test_multilevel_gives_the_numbers_of_python_and_a_file():
    command = "multilevel arctan -d 2 --scheme euler --levels 3 --paths 500 --eps 1,0.5"
    printed = shell(command).stdout
    (path,) = Path().iterdir()
    options = {"scheme": "euler", "levels": 3, "paths": 500, "eps": [1, 0.5]}
    expected = trcv.multilevel_diagnostics(trcv.preset("arctan", dimension=2), **options)
    assert trcv.load_study(path).results == expected.results and printed.startswith(str(trcv.report(expected)))
    assert json.loads(shell(command, "--json").stdout)["rates"] == expected.rates


def test_a_default_name_ignores_defaults_and_follows_the_reference():
    problem = trcv.Problem.from_dict(trcv.preset("arctan", dimension=2).to_dict())

    def name(problem=problem, added=(), **settings):
        planned = ComplexityStudy.plan(problem, methods=["smc"], eps=0.5, **settings)
        with study_file(dataclasses.replace(planned, settings=planned.settings | dict(added)), None) as path:
            return path

    assert name() == name(repetitions=20, degree=2, scheme="taylor2") != name(degree=3)
    assert name() != name(trcv.Problem.from_dict(problem.to_dict() | {"reference": 1}))
    before = name()
    newer = dataclasses.make_dataclass("Options", [("importance", bool, False)], bases=(Options,), frozen=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("trcv.cli.study_file.Options", newer)
        assert name(added={"importance": False}) == before != name(added={"importance": True})


def test_a_released_adaptive_study_is_found_and_goes_on_with_its_own_settings():
    path = Path(shutil.copy(Path(__file__).parents[1] / "studies" / "files" / "basket-complexity-66f262.jsonl", "."))
    before, command = path.read_bytes(), "study basket -d 1 -p payoff=call -m trcv --eps 0.5 -r 3 --schedule adaptive"
    settings = json.loads(shell(command, "--json").stdout)["settings"]
    assert (settings["scheme"], settings["degree"]) == ("taylor2", 2)
    assert list(Path().iterdir()) == [path] and path.read_bytes().startswith(before)
    assert trcv.load_study(path).done == 3
    shell(f"{command} --degree 1")
    assert len(list(Path().iterdir())) == 2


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
    monkeypatch.setattr(studies, "run_study", lambda study, **_: planned.append(study) or study)
    shell("study --paper")
    shell("study --paper -m trcv,vcv -r 5")
    assert planned[0].settings == ComplexityStudy.plan(paper_problem(), **PAPER_STUDY).settings
    assert (planned[0].problem.dimension, planned[1].total) == (5, 5 * (6 + 5))


def test_a_sweep_prints_its_points_and_what_it_skipped():
    command = "sweep arctan -d 2 --vary training-paths=2^8..2^9 --vary dimension=2,99 --eps 0.5 -r 1"
    assert "TRCV at training_paths = 256, dimension = 99: dimension must be" in shell(command).stdout
    data = json.loads(shell(command, "--json").stdout, parse_constant=pytest.fail)
    assert [row["training_paths"] for row in data["summary"]] == [256, 512]
    assert data["summary"][0]["seconds_low"] is None and len(data["skipped"]) == 2


def test_decay_gives_the_numbers_of_python_and_a_file():
    command = "decay arctan -d 2 --steps 2^3..2^4 --effort 0.1 -o decay.jsonl"
    assert "as predicted" in shell(command).stdout
    expected = trcv.coefficient_decay(trcv.preset("arctan", dimension=2), steps=[8, 16], effort=0.1)
    assert trcv.load_study("decay.jsonl").terms.equals(expected.terms)
    assert [row["slope"] for row in json.loads(shell(command, "--json").stdout)["slopes"]] == list(
        expected.slopes.slope
    )
    assert "it is a decay study" in shell("study arctan -o decay.jsonl").stderr


def test_dashboard_passes_its_options_on(monkeypatch):
    calls = []
    monkeypatch.setattr("trcv.dashboard.launch.launch", lambda **options: calls.append(options))
    shell("dashboard --port 8600 --no-browser --run-limit 30 --memory-limit 500")
    assert calls == [{"port": 8600, "open_browser": False, "run_limit": 30, "memory_limit": 500}]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run arctna", "Did you mean 'arctan'"),
        ("run missing.toml", "missing.toml"),
        ("run arctan -p strat=1", "Did you mean 'start'"),
        ("run arctan -p start=0 -p start=1", "start twice"),
        ("run arctan --eps 0,1", "comma"),
        ("run arctan --eps -1", "eps"),
        ("run arctan -m trvc --eps 1", "Did you mean 'trcv'"),
        ("run arctan --schedule paper", "needs eps"),
        ("rnu arctan", "Did you mean 'run'"),
        ("presets hestn", "heston"),
        ("multilevel arctan --levels 2", "levels must be"),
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


def test_a_run_whose_bias_the_exact_value_shows_has_no_more_digits_than_that_allows():
    command = "run arctan -p start=0.5 -m rqmc --schedule paper --eps 2^-4 --seed 1"
    output = CliRunner().invoke(main, command.split()).output
    assert re.search(r"estimate +-24\.5\d? ± 0\.00", output) and re.search(r"bias +up to about 0\.5", output)
    assert "converged" not in output
