"""What each release gave, which every later one must give too.

A folder here is named after a released commit, and was recorded by running that commit. It is never recorded again.
"""

import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import trcv
from tests.release.surface import surface
from trcv.cli import main

RELEASES = [folder for folder in sorted(Path(__file__).parent.iterdir()) if (folder / "runs.jsonl").exists()]
QUICK = "4e4d7df"  # its cases share a few equations, while those of later releases compile one each
ROUNDING = 1e-7  # processors differ in the last digits, and a fit magnifies that


def recorded(file, *named_by):
    cases = []
    for folder in RELEASES:
        text = (folder / file).read_text(encoding="utf-8")
        for case in json.loads(text) if file.endswith(".json") else map(json.loads, text.splitlines()):
            name = "-".join([folder.name, *(case[key] for key in named_by)])
            cases.append(pytest.param(folder, case, id=name, marks=() if folder.name == QUICK else pytest.mark.slow))
    return cases


def files(pattern):
    found = [(folder, file) for folder in RELEASES for file in sorted(folder.glob(pattern))]
    return [pytest.param(file, id=f"{folder.name}-{file.stem}") for folder, file in found]


@pytest.mark.parametrize("file", files("surface.json"))
def test_every_public_name_argument_and_flag_is_still_there(file):
    then, now = json.loads(file.read_text(encoding="utf-8")), surface()
    assert [f"{owner}: {name}" for owner, names in then.items() for name in names if name not in now[owner]] == []
    for owner in (owner for owner in then if "()" in owner):
        added = [name for name in now[owner] if name.isidentifier() and name not in then[owner]]
        assert [name for name in added if f"{name} optional" not in now[owner]] == [], owner


@pytest.mark.parametrize(("folder", "case"), recorded("runs.jsonl", "method"))
def test_a_seeded_run_with_given_sizes_keeps_its_value(folder, case):
    if isinstance(case["problem"], str):
        problem = trcv.load_problem(folder / case["problem"])
    else:
        options = dict(case["problem"])
        problem = trcv.preset(options.pop("preset"), **options)
    result = trcv.estimate(problem, case["method"], **case["options"])
    for name, then in case["result"].items():
        assert getattr(result, name) == (pytest.approx(then, rel=ROUNDING) if isinstance(then, float) else then), name


@pytest.mark.parametrize(("folder", "case"), recorded("scripts.json", "page"))
def test_a_script_that_the_dashboard_exported_prints_the_same_numbers(folder, case):
    names = {}
    exec(case["script"], names)
    for name, table in case["tables"].items():
        frame = getattr(names[case["variable"]], name)
        assert set(table["columns"]) <= set(frame.columns)
        for column, numbers in table["numbers"].items():
            assert list(frame[column]) == pytest.approx(numbers, rel=ROUNDING, nan_ok=True)


@pytest.mark.parametrize(("folder", "case"), recorded("resumed.jsonl", "file"))
def test_the_same_command_resumes_an_unfinished_study_under_its_default_name(folder, case, tmp_path, monkeypatch):
    file = Path(shutil.copy(folder / "unfinished" / case["file"], tmp_path))
    before = file.read_bytes()
    assert not trcv.load_study(file).complete
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(main, case["command"].split()).exit_code == 0
    assert list(tmp_path.iterdir()) == [file]
    assert file.read_bytes().startswith(before)
    study = trcv.load_study(file)
    assert study.complete
    assert list(getattr(study, case["table"])[case["column"]]) == pytest.approx(case["numbers"], rel=ROUNDING)


@pytest.mark.slow
@pytest.mark.parametrize("file", files("*-v?.jsonl"))
def test_a_finished_study_file_opens_and_its_settings_repeat_it(file):
    saved = trcv.load_study(file)
    assert saved.complete
    repeat, table, column = {
        "complexity": (trcv.complexity_study, "runs", "value"),
        "sweep": (trcv.sweep, "runs", "value"),
        "decay": (trcv.coefficient_decay, "terms", "size"),
        "multilevel": (trcv.multilevel_diagnostics, "levels", "correction_mean"),
    }[saved.kind]
    then, now = (list(getattr(study, table)[column]) for study in (saved, repeat(saved.problem, **saved.settings)))
    assert then and now == pytest.approx(then, rel=ROUNDING)


@pytest.mark.slow
@pytest.mark.parametrize("file", files("planned/*.jsonl"))
def test_an_unfinished_study_under_the_adaptive_schedule_resumes_and_keeps_its_runs(file, tmp_path):
    """Its further runs are planned anew, so their values are not recorded."""
    saved, copy = trcv.load_study(file), Path(shutil.copy(file, tmp_path))
    assert not saved.complete
    resume = {"complexity": trcv.complexity_study, "sweep": trcv.sweep}[saved.kind]
    study = resume(saved.problem, path=copy, **saved.settings)
    assert study.complete and study.skipped.empty
    assert copy.read_bytes().startswith(file.read_bytes())
    assert set() < set(saved.runs["value"]) < set(study.runs["value"])
