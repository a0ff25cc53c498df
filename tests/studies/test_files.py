import errno
import getpass
import gzip
import json
import multiprocessing
import os
import socket
import sys
from dataclasses import fields, replace
from pathlib import Path

import msgspec
import numpy as np
import pytest

import trcv
from trcv.errors import StudyFileError
from trcv.estimators import Result
from trcv.notices import Notice
from trcv.studies import complexity_study, load_study, parse_study
from trcv.studies.repeated import tasks
from trcv.studies.storage import file_format, migrations
from trcv.studies.storage.environment import current_environment
from trcv.studies.storage.locking import open_locked
from trcv.studies.storage.records import Run

FIXTURES = Path(__file__).parents[1] / "release" / "4e4d7df"
FILES = Path(__file__).with_name("files")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.jsonl"


@pytest.mark.parametrize("name", ["study.jsonl", "study.jsonl.gz"])
def test_a_saved_study_comes_back_whole(study, tmp_path, name):
    study.save(tmp_path / name)
    loaded = load_study(tmp_path / name)
    assert loaded.runs.equals(study.runs) and loaded.slopes.equals(study.slopes)
    assert (loaded.problem, loaded.problem.origin) == (study.problem, study.problem.origin)
    assert (loaded.settings, loaded.environment) == (study.settings, study.environment)


def test_the_environment_has_the_version_of_the_code_that_runs():
    assert current_environment().versions["trcv"] == trcv.__version__


def test_the_environment_names_no_host_user_or_folder():
    words = set(current_environment().machine.replace(",", " ").split())
    assert not words & {socket.gethostname(), getpass.getuser()}
    assert str(Path.home()) not in current_environment().machine


def test_saving_replaces_another_file_only_when_told(study, path):
    path.write_text("notes")
    with pytest.raises(StudyFileError, match="overwrite=True"):
        study.save(path)
    assert path.read_text() == "notes"
    study.save(path, overwrite=True)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [study.to_bytes()]


def test_a_file_cut_off_anywhere_resumes_to_the_same_numbers(study, arctan, settings, path, numbers):
    data = study.to_bytes()
    header = data.index(b"\n")
    for cut in (0, 5, header - 1, header, header + 1, len(data) // 2, len(data) - 2, len(data) - 1):
        path.write_bytes(data[:cut])
        assert numbers(complexity_study(arctan, **settings, path=path)) == numbers(study)
        assert numbers(load_study(path)) == numbers(study)
        if cut >= header:  # what had finished was kept, times and all, and not run again
            assert path.read_bytes().startswith(data[: data.rfind(b"\n", 0, cut) + 1])


def test_a_finished_file_is_only_read(study, arctan, settings, path, monkeypatch):
    study.save(path)
    monkeypatch.delattr(tasks, "estimate")
    assert complexity_study(arctan, **settings, path=path).runs.equals(study.runs)
    assert path.read_bytes() == study.to_bytes()


def test_a_full_disk_loses_nothing_that_was_written(study, arctan, settings, path, numbers):
    room, write = len(study.to_bytes()) // 2, os.write

    def filling(descriptor, data):
        if not os.path.samestat(os.fstat(descriptor), path.stat()):
            return write(descriptor, data)
        if path.stat().st_size >= room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(descriptor, data[: room - path.stat().st_size])

    with pytest.MonkeyPatch.context() as patch, pytest.raises(StudyFileError, match=r"No space left.*resume"):
        patch.setattr(os, "write", filling)
        complexity_study(arctan, **settings, path=path)
    assert 10 < load_study(path).done < 36
    assert numbers(complexity_study(arctan, **settings, path=path)) == numbers(study)


@pytest.mark.parametrize(
    ("start", "change", "message"),
    [
        (0, {"seed": 8}, "seed is 7 there and 8 here"),
        (0, {"repetitions": 9}, "repetitions is 6 there and 9 here"),
        (0, {"degree": 3}, "degree is 2 there and 3 here"),
        (0.5, {}, "its problem differs in parameters"),
    ],
)
def test_other_settings_leave_the_file_alone(study, arctan, settings, path, start, change, message):
    torn = study.to_bytes()[:-9]
    path.write_bytes(torn)
    with pytest.raises(StudyFileError, match=message):
        complexity_study(arctan.with_parameters(start=start), **settings | change, path=path)
    assert path.read_bytes() == torn


@pytest.mark.parametrize("content", [b"my thesis", b'{"a": 1}\n', gzip.compress(b"x", mtime=0)])
def test_a_foreign_file_is_left_alone(arctan, settings, path, content):
    path.write_bytes(content)
    with pytest.raises(StudyFileError, match="left as it is"):
        complexity_study(arctan, **settings, path=path)
    assert path.read_bytes() == content


@pytest.mark.parametrize("name", ["missing/study.jsonl", ".", "study.jsonl.gz"])
def test_a_path_that_cannot_be_written_is_refused(arctan, settings, tmp_path, name):
    with pytest.raises(StudyFileError, match=r"Cannot write|compressed"):
        complexity_study(arctan, **settings, path=tmp_path / name)


def test_runs_from_another_machine_are_pointed_out(study, arctan, settings, path):
    path.write_bytes(study.to_bytes()[:-9].replace(b'"hardware":"', b'"hardware":"Abacus, '))
    complexity_study(arctan, **settings, path=path)
    resumed = load_study(path)
    assert [other.machine for other in resumed.other_environments] == [current_environment().machine]
    assert "started on Abacus" in resumed.warnings[0]


def test_a_file_from_a_windows_editor_reads_the_same(study):
    assert parse_study(b"\xef\xbb\xbf" + study.to_bytes().replace(b"\n", b"\r\n")).runs.equals(study.runs)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"version":2', b'"version":3,"more":0', "version 3.*Upgrade trcv"),
        (b'"version":2', b'"version":"2"', "damaged in line 1"),
        (b'"format":"trcv-study"', b'"format":"other"', "not a trcv study file"),
        (b'"kind":"complexity"', b'"kind":"other"', "no study of the kind 'other'"),
        (b'"repetitions":6', b'"repetitions":1000000000000', "damaged in line 1: repetitions"),
        (b'"seed":7', b'"seed":8', "does not belong"),
        (b'"repetition":5', b'"repetition":6', "does not belong"),
        (b'"std_error":', b'"std_error":-', r"damaged in line 3.*std_error"),
        (b'"exact":true', b'"exact":NaN', "damaged in line 2"),
        (b'"record":"run"', b'"record":"r\xff"', "damaged in line 3"),
        (b'"payoff":"', b'"payoff":"__import__(', "damaged in line 1"),
        (b'"settings":{', b'"settings":{"a":' + b"[" * 100_000, "damaged in line 1"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_damage_gets_a_message(study, old, new, message):
    with pytest.raises(StudyFileError, match=message):
        parse_study(study.to_bytes().replace(old, new, 1))


def test_a_run_given_twice_is_refused(study):
    with pytest.raises(StudyFileError, match="twice"):
        parse_study(study.to_bytes() + study.to_bytes().splitlines(keepends=True)[-1])


def test_size_is_bounded_even_when_compressed(study, monkeypatch):
    packed = gzip.compress(study.to_bytes())
    with pytest.raises(StudyFileError, match="compressed study file is damaged"):
        parse_study(packed[:-50])
    monkeypatch.setattr(file_format, "MAX_BYTES", len(packed))
    with pytest.raises(StudyFileError, match="too large"):
        parse_study(packed)


def places(data, trail=()):
    children = data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ()
    for key, child in children:
        yield (*trail, key)
        yield from places(child, (*trail, key))


@pytest.mark.slow
@pytest.mark.parametrize(
    "file", [FIXTURES / "complexity-v1.jsonl", FIXTURES / "sweep-v1.jsonl", FILES / "multilevel-v2.jsonl"]
)
def test_any_value_in_any_field_is_refused_or_gives_tables(file):
    lines = [json.loads(line) for line in file.read_bytes().splitlines()]
    lines = list({line.get("record"): line for line in lines}.values())  # one of each kind
    outcomes = set()
    for *trail, last in list(places(lines)):
        parent = lines
        for key in trail:
            parent = parent[key]
        original = parent[last]
        for parent[last] in (None, -1, 1e100, 10**30, "x", [[]], {"x": 1}) if trail[:2] != [0, "problem"] else ([],):
            try:
                study = parse_study(b"\n".join(map(msgspec.json.encode, lines)))
                main, other = (study.levels, study.costs) if study.kind == "multilevel" else (study.runs, study.summary)
                outcomes.add(len(other) <= len(main) and bool(study.warnings))
            except StudyFileError:
                outcomes.add("refused")
        parent[last] = original
    assert outcomes == {True, "refused"}


def test_files_of_version_1_stay_readable():
    study, sweep = (load_study(FIXTURES / f"{kind}-v1.jsonl") for kind in ("complexity", "sweep"))
    assert study.complete and list(study.slopes.method) == ["smc", "trcv"]
    assert study.environment.command.startswith("trcv study arctan")
    assert sweep.complete and list(sweep.skipped.dimension) == [15]
    assert list(sweep.summary.reference) == pytest.approx([0.606530659713, 0.146587088467])


def test_a_decay_file_of_version_1_stays_readable():
    decay = load_study(FIXTURES / "decay-v1.jsonl")
    assert decay.complete and set(decay.terms["steps"]) == {8, 16, 32} and not decay.by_time.empty
    assert list(decay.slopes["slope"]) == pytest.approx([0.5, 1], abs=0.2)


def test_a_multilevel_file_of_version_2_stays_readable():
    study = load_study(FILES / "multilevel-v2.jsonl")
    assert study.total - study.done == 1 and not study.means  # it is older than the means' own sample
    assert list(study.levels["steps"]) == [1, 4, 16]
    assert [result.eps for result in study.results] == list(study.costs["eps"]) == [1, 0.5]


def test_a_later_version_reads_and_resumes_the_files_of_all_before_it(arctan, path, monkeypatch):
    def describe(line):
        return line | {"description": f"{line['description']}!"} if line.get("record") == "run" else line

    path.write_bytes((FIXTURES / "unfinished" / "arctan-complexity-57924e.jsonl").read_bytes())
    settings = load_study(path).settings
    complexity_study(arctan, **settings, path=path)
    path.write_bytes(path.read_bytes()[:-9])  # two runs of version 1, five of version 2, and a torn one
    monkeypatch.setattr(migrations, "VERSION", 3)
    monkeypatch.setitem(migrations.MIGRATIONS, 2, describe)
    complexity_study(arctan, **settings, path=path)
    runs = [record for record in load_study(path).records if isinstance(record, Run)]
    assert [run.description.count("!") for run in runs] == [1] * 7 + [0]
    monkeypatch.undo()
    with pytest.raises(StudyFileError, match=r"version 3.*Upgrade"):
        load_study(path)


def test_a_finished_file_of_version_1_is_left_as_it_is(path):
    path.write_bytes(before := (FIXTURES / "complexity-v1.jsonl").read_bytes())
    saved = load_study(path)
    complexity_study(saved.problem, **saved.settings, path=path)
    assert path.read_bytes() == before


def test_a_released_adaptive_study_resumes_with_its_own_scheme_and_degree(path):
    path.write_bytes((FILES / "basket-complexity-66f262.jsonl").read_bytes())
    problem, settings = (
        load_study(path).problem,
        {"methods": "trcv", "eps": 0.5, "repetitions": 3, "schedule": "adaptive"},
    )
    with pytest.raises(StudyFileError, match='scheme is "taylor2" there and "euler" here'):
        complexity_study(problem, **settings, scheme="euler", path=path)
    resumed = complexity_study(problem, **settings, path=path)
    named = complexity_study(problem, **settings, scheme="taylor2", degree=2)
    assert resumed.settings == named.settings and list(resumed.runs.value[1:]) == list(named.runs.value[1:])


def test_warnings_without_a_code_are_told_apart_by_their_sentences():
    warnings = load_study(FILES / "warned-v1.jsonl").warnings
    assert [warning.code for warning in warnings] == ["uncoded"] * 3
    assert "The clock cut this run short" in warnings[1] and "SMC in 2 of 2 runs" in warnings[1]


def test_a_study_shows_each_code_of_its_runs_once_and_its_file_keeps_them(study):
    def warned(run):
        later = [Notice("second", f"Flat in {run.seed}.")] * (run.method == "trcv" and run.repetition == 4)
        return msgspec.structs.replace(run, warnings=(Notice("first", f"Euler for {run.seed}."), *later))

    records = tuple(warned(record) if isinstance(record, Run) else record for record in study.records)
    first, second = parse_study(replace(study, records=records).to_bytes()).warnings
    assert (first.code, second.code) == ("first", "second")
    assert "SMC in 18 of 18 runs, TRCV in 18 of 18 runs" in first
    assert second.startswith("Flat in") and "(TRCV in 3 of 18 runs; first from TRCV at eps = 0.5.)" in second


def test_a_run_stores_every_field_of_a_result_that_its_study_does_not_know():
    left_out = {field.name for field in fields(Result)} - set(Run.__struct_fields__)
    assert left_out == {
        "eps",
        "budget",
        "schedule",
        "levels",
        "dimension",
        "noises",
        "payoff_sample",
        "controlled_sample",
        "_traced",
        "_anatomy",
    }


def test_settings_may_come_from_numpy(arctan, path):
    settings = {"methods": np.array(["smc"]), "eps": np.array(0.5), "repetitions": np.int64(1)}
    complexity_study(arctan, **settings, scheme=np.str_("euler"), sobol=np.False_, path=path)
    assert load_study(path).settings["methods"] == ["smc"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_worker_does_not_keep_the_lock(study, path):
    context = multiprocessing.get_context("fork")
    started, finish = context.Event(), context.Event()
    worker = context.Process(target=lambda: (started.set(), finish.wait(60)))
    with open_locked(path) as file:
        file.write(study.to_bytes())
        worker.start()
        assert started.wait(60)
        with pytest.raises(StudyFileError, match="Another study"):  # the parent still has it
            study.save(path)
    try:
        study.save(path)
    finally:
        finish.set()
        worker.join()


def test_a_file_system_without_locks_still_saves(study, path, monkeypatch):
    def refuse(_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("trcv.studies.storage.locking._lock", refuse)
    study.save(path)
    assert path.read_bytes() == study.to_bytes()


def test_an_empty_file_is_removed_where_an_open_one_cannot_be(path, monkeypatch):
    def as_on_windows(path):
        if not file.closed:
            raise PermissionError
        os.unlink(path)  # noqa: PTH108

    monkeypatch.setattr(Path, "unlink", as_on_windows)
    with open_locked(path) as file:
        assert path.exists()
    assert not path.exists()
