import itertools
import math
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from trcv.errors import OptionError, OutOfReachError, SimulationError, TrcvError
from trcv.estimators import METHODS, Progress, estimate, expected_seconds
from trcv.studies import PAPER_STUDY, ComplexityStudy, complexity_study, paper_problem, parse_study, run_study
from trcv.studies.repeated import tasks


def test_the_tables_follow_from_the_runs(study, arctan):
    assert study.complete and len(study.runs) == 36 and study.skipped.empty
    assert study.reference.exact and study.reference.value == arctan.reference
    for row in study.summary.itertuples():
        runs = study.runs.query(f"method == '{row.method}' and eps == {row.eps}")
        assert row.rmse == pytest.approx(math.sqrt(np.mean((runs.value - arctan.reference) ** 2)))
        assert (row.variance, row.seconds) == pytest.approx((runs.variance.mean(), runs.seconds.mean()))
    for row in study.slopes.itertuples():
        points = study.summary[study.summary.method == row.method]
        assert row.slope == pytest.approx(-np.polyfit(np.log(points.rmse), np.log(points.seconds), 1)[0])
        assert row.cost_slope > 0 and row.cost_low < row.cost_slope < row.cost_high
    assert list(study.slopes.method) == ["smc", "trcv"]


def test_estimate_repeats_a_run_from_its_seed(study, arctan):
    run = study.runs.iloc[-1]
    assert estimate(arctan, run.method, eps=run.eps, schedule="paper", seed=run.seed).value == run.value


def test_a_run_is_the_same_in_a_smaller_study_on_one_worker(study, arctan, numbers):
    single = complexity_study(arctan, methods="trcv", eps=0.25, repetitions=1, seed=7, workers=1)
    assert numbers(single)[0] in numbers(study)
    assert single.slopes.empty


def test_an_executor_gives_the_same_numbers_and_is_left_open(study, arctan, numbers):
    with ThreadPoolExecutor(3) as executor:
        assert numbers(complexity_study(arctan, **study.settings, executor=executor)) == numbers(study)
        assert executor.submit(int).result() == 0
    with pytest.raises(TrcvError, match="The executor failed"):
        complexity_study(arctan, **study.settings, executor=executor)


def test_progress_gives_the_expected_time_before_any_run(arctan, settings):
    reports, threads = [], set()

    def progress(report):
        reports.append(report)
        threads.add(threading.get_ident())

    complexity_study(arctan, **settings, workers=1, progress=progress)
    first = next(report for report in reports if report.expected_seconds is not None)
    assert (first.done, first.total, first.fraction) == (0, 36, 0)
    planned = ComplexityStudy.plan(arctan, **settings)
    each = [expected_seconds(arctan, method, **planned.options_at(point)) for method, point in planned.cells]
    assert first.expected_seconds == pytest.approx(settings["repetitions"] * sum(each))
    assert (reports[-1].done, reports[-1].fraction, reports[-1].remaining_seconds) == (36, 1, 0)
    assert all(before.fraction <= after.fraction for before, after in itertools.pairwise(reports))
    assert threads == {threading.get_ident()}


def test_a_stopped_study_has_every_point_early_and_can_go_on(study, arctan, settings, stopped, numbers):
    partial = stopped(6, complexity_study, arctan, **settings, workers=1)
    assert list(partial.summary.repetitions) == [1] * 6
    assert "6 of 36" in partial.warnings[0]
    assert numbers(run_study(partial)) == numbers(study)


def test_a_planned_study_has_empty_tables(arctan, settings):
    planned = ComplexityStudy.plan(arctan, **settings)
    assert planned.runs.empty and planned.summary.empty and planned.slopes.empty and planned.reference is None
    assert list(planned.summary.columns[:2]) == ["method", "eps"]


def test_stopping_reaches_into_a_run(arctan, monkeypatch):
    began, ended = threading.Event(), threading.Event()

    def endless(*_, progress, **__):
        began.set()
        try:
            while not ended.wait(0.005):
                progress(Progress("testing", 0.5))
        finally:
            ended.set()

    def progress(report):
        if began.is_set():
            raise KeyboardInterrupt

    monkeypatch.setattr(tasks, "estimate", endless)
    with pytest.raises(KeyboardInterrupt):
        complexity_study(arctan, methods=["smc"], eps=0.5, repetitions=1, progress=progress)
    was_stopped = ended.wait(30)
    ended.set()
    assert was_stopped


def test_one_explosion_takes_out_its_whole_point(study, arctan, settings, monkeypatch):
    doomed = study.runs.query("method == 'smc' and eps == 0.25 and repetition >= 3")
    repetitions = dict(zip(doomed.seed, doomed.repetition, strict=True))

    def exploding(*args, seed, **keywords):
        if seed in repetitions:
            raise SimulationError(f"Exploded in {repetitions[seed]}.")
        return estimate(*args, seed=seed, **keywords)

    monkeypatch.setattr(tasks, "estimate", exploding)
    with ThreadPoolExecutor(4) as executor:
        for where in (None, executor):
            broken = parse_study(complexity_study(arctan, **settings, executor=where).to_bytes())
            assert broken.skipped.to_dict("records") == [{"method": "smc", "eps": 0.25, "reason": "Exploded in 3."}]
            assert broken.complete and len(broken.runs) == 30 and len(broken.summary) == 5


def test_a_given_reference_is_used(study, arctan):
    shifted = complexity_study(arctan, methods=["smc"], eps=0.5, repetitions=6, seed=7, reference=100)
    assert shifted.summary.bias[0] == pytest.approx(study.summary.value[0] - 100)


def never_begin(report):
    assert report.expected_seconds is None


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"methods": ["trvc"]}, OptionError, "Did you mean 'trcv'"),
        ({"methods": []}, OptionError, "methods is empty"),
        ({"eps": [0.1, math.nan]}, OptionError, "eps must be a finite number"),
        ({"eps": [0.1, -1]}, OptionError, "eps"),
        ({"eps": {"smc": [0.1]}}, OptionError, "a list for each"),
        ({"repetitions": 0}, OptionError, "repetitions must be a whole number"),
        ({"repetitions": 2.5}, OptionError, "repetitions must be a whole number"),
        ({"seed": None}, OptionError, "seed must be a whole number"),
        ({"reference": "1"}, OptionError, "reference must be a finite number"),
        ({"degre": 3}, OptionError, "Did you mean 'degree'"),
        ({"workers": 0}, OptionError, "workers must be a whole number"),
        ({"executor": "tcp://127.0.0.1"}, OptionError, "executor must be"),
        ({"repetitions": 10_000}, OutOfReachError, "60,000 runs"),
        ({"eps": itertools.count(1)}, OutOfReachError, "more than the 2,000 values"),
        ({"eps": 2**-11, "repetitions": 25_000, "workers": 1, "progress": never_begin}, OutOfReachError, "days"),
    ],
)
def test_bad_settings_are_refused_and_leave_no_file(arctan, settings, tmp_path, change, error, message):
    with pytest.raises(error, match=message):
        complexity_study(arctan, **settings | change, path=tmp_path / "study.jsonl")
    assert not list(tmp_path.iterdir())


def test_the_papers_study_has_its_methods_and_its_points():
    planned = ComplexityStudy.plan(paper_problem(), **PAPER_STUDY)
    assert set(planned.settings["methods"]) == {name for name, method in METHODS.items() if method.paper_slope}
    assert planned.total == 100 * (5 * 5 + 2)
    assert [method for method, point in planned.cells if planned.points[point]["eps"] == 2**-7] == ["smc", "trcv"]
