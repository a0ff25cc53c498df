"""``trcv.report`` and ``trcv.plot`` on every kind of study and result."""

import json
import pickle
from dataclasses import replace

import plotly.graph_objects as go
import pytest

import trcv

PROBLEM = trcv.preset("arctan", dimension=2)
FEW = {"methods": ["smc", "trcv"], "repetitions": 2, "workers": 1}
STUDIES = {
    "Compare": lambda: trcv.complexity_study(PROBLEM, eps=0.25, **FEW),
    "Complexity": lambda: trcv.complexity_study(PROBLEM, eps=[0.5, 0.25], **FEW),
    "Sweep": lambda: trcv.sweep(PROBLEM, vary={"start": [0, 0.5]}, eps=0.5, **FEW),
    "Coefficients": lambda: trcv.coefficient_decay(PROBLEM, steps=[4, 8], effort=0.1, workers=1),
    "Multilevel": lambda: trcv.multilevel_diagnostics(PROBLEM, levels=3, paths=1000, eps=[0.1, 0.05], workers=1),
}
MAIN_FIGURES = {
    "Compare": "Estimates",
    "Complexity": "Time against error",
    "Sweep": "Variance against parameter start",
    "Coefficients": "Size of each term against the step",
    "Multilevel": "Variance by level",
}

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=STUDIES)
def titled(request):
    return request.param, STUDIES[request.param]()


def test_every_form_of_a_report_holds_its_headline_and_its_numbers(titled, tmp_path):
    title, study = titled
    report = trcv.report(study)
    report.save(tmp_path / "report.html")
    cell = next(iter(report.readable.values())).frame.iloc[0, 0]
    for form in (str(report), study._repr_html_(), (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert f"{title}: {PROBLEM.name}" in form.replace("&#x27;", "'")
        assert report.headline in form.replace("&#x27;", "'") and cell in form
    assert trcv.plot(study).layout.title.text == report.figures[0].layout.title.text == MAIN_FIGURES[title]


def test_a_report_can_be_pickled(titled):
    report = trcv.report(titled[1])
    copy = pickle.loads(pickle.dumps(report))
    assert str(copy) == str(report)
    assert [json.loads(f.to_json()) for f in copy.figures] == [json.loads(f.to_json()) for f in report.figures]


def test_plain_text_and_a_notebook_s_study_build_no_figure(titled, monkeypatch):
    monkeypatch.setattr(go.Figure, "__init__", lambda *args, **keywords: pytest.fail("A figure was built."))
    assert str(trcv.report(titled[1])) and titled[1]._repr_html_()


def test_every_stage_of_a_study_is_reported_as_unfinished(titled):
    study = titled[1]
    for end in range(len(study.records)):
        part = replace(study, records=study.records[:end])
        report = trcv.report(part)
        opening = "So far, from" if report.tables else "No result yet, after"
        assert report.headline.startswith(f"{opening} {part.done} of {part.total}")
        assert "not finished" not in " ".join(report.warnings) and "nan" not in str(report).lower().split()
        assert bool(trcv.plot(part).data) == bool(report.figures)


def test_a_study_that_could_run_nothing_gives_each_reason():
    study = trcv.sweep(PROBLEM, vary={"steps": [10**8, 10**9]}, eps=0.5, repetitions=1)
    report = trcv.report(study)
    assert report.headline == "Nothing in this study could be run." and not report.figures
    assert len(study.skipped) == 2 and all(reason in str(report) for reason in study.skipped["reason"])
    assert "TRCV has no result" in trcv.plot(study).layout.title.subtitle.text


@pytest.mark.parametrize(("method", "rows"), [("smc", ["f alone"]), ("trcv", ["f alone", "TRCV"]), ("mlmc", None)])
def test_a_result_is_plotted_by_its_paths_or_by_its_levels(method, rows):
    result = trcv.estimate(PROBLEM, method, eps=0.05, seed=1, workers=1)
    figure = trcv.plot(result)
    if rows is None:
        assert list(figure.data[0].y) == [level.value_variance for level in result.levels]
    else:
        assert [label.partition("<br>s.d. ")[0] for label in figure.layout.yaxis.ticktext] == rows


def test_bad_arguments_name_the_fix(tmp_path):
    sweep = STUDIES["Sweep"]()
    assert trcv.plot(sweep, show="value").layout.title.text.startswith("Estimate against")
    result = trcv.estimate(PROBLEM, "smc", steps=1, testing_paths=100, seed=1)
    for call, message in (
        (lambda: trcv.report("study.jsonl"), "load_study opens a file"),
        (lambda: trcv.report(result), "use trcv.plot"),
        (lambda: trcv.plot(result, show="cost"), "trace"),
        (lambda: trcv.plot(sweep, show="cost"), "variance"),
        (lambda: trcv.report(sweep).save(tmp_path / "study.jsonl"), r"ends in \.html"),
        (lambda: trcv.report(sweep).save(tmp_path / "missing" / "report.html"), "cannot be written"),
    ):
        with pytest.raises(trcv.OptionError, match=message):
            call()
    assert not list(tmp_path.iterdir())


def test_a_path_in_a_home_folder_that_does_not_exist_is_refused_in_words():
    with pytest.raises(trcv.StudyFileError):
        trcv.load_study("~no-such-user/study.jsonl")
    with pytest.raises(trcv.OptionError, match="cannot be written"):
        trcv.Report(title="", problem_name="", headline="", python="").save("~no-such-user/report.html")
