"""Every report of a repeated study, in every state that a page can meet it in."""

import re
from dataclasses import replace

import pytest

import trcv
from trcv.studies.storage.records import Run

UNCONFIRMED = {"value": 10.0, "error": 0.5, "exact": False, "converged": False}

pytestmark = pytest.mark.slow


def states(study):
    runs = [record for record in study.records if isinstance(record, Run)]
    others = tuple(record for record in study.records if not isinstance(record, Run))
    yield "whole", study
    yield "first run", replace(study, records=(*others, runs[0]))
    yield "one round", replace(study, records=(*others, *(run for run in runs if run.repetition == 0)))
    yield "no reference", replace(study, records=tuple(runs))
    yield "unconfirmed reference", replace(study, settings=study.settings | {"reference": UNCONFIRMED})


def reports(problem, eps, **settings):
    settings = {"methods": ["smc", "mlmc", "trcv"], "repetitions": 2, "max_seconds": 0.5} | settings
    studies = [
        (trcv.complexity_study(problem, eps=eps, **settings), [None]),
        (trcv.complexity_study(problem, eps=[4 * eps, 2 * eps, eps], error="expected", **settings), [None]),
        (trcv.sweep(problem, vary={"degree": [0, 1]}, eps=4 * eps, **settings), ["value", "rmse", "seconds"]),
    ]
    for study, shows in studies:
        for state, each in states(study):
            yield from ((state, trcv.report(each, show)) for show in shows)


@pytest.mark.parametrize("schedule", ["paper", "adaptive"])
def test_a_report_has_no_gaps_and_no_verdict_without_its_evidence(schedule):
    for state, report in reports(trcv.preset("heston"), 2**-4, schedule=schedule):
        assert not re.search(r"\b(nan|inf|None)\b", str(report).replace("=None", "")), (state, str(report))
        if state != "whole":
            assert not re.search("efficient|beats|Halving|took SMC", report.headline), (state, report.headline)
        if "reference" in state:
            assert "is bias" not in report.subtitle and not report.cures, (state, report.headline)
        if state in ("first run", "no reference"):
            assert report.charts or report.title == "Sweep"


@pytest.mark.parametrize("budget", [0.02, [0.02]])
def test_a_report_by_budget_has_no_gaps_in_any_state(budget):
    study = trcv.complexity_study(trcv.preset("heston"), methods=["smc", "mlmc", "trcv"], budget=budget, repetitions=2)
    for state, each in states(study):
        report = trcv.report(each)
        assert not re.search(r"\b(nan|inf|None)\b", str(report)), (state, str(report))
        assert report.charts and "ε" not in report.headline


def test_an_event_that_no_path_met_is_not_called_bias():
    states = {"x": {"initial": 0, "drift": "0", "diffusion": ["1"]}}
    problem = trcv.Problem(states=states, payoff="heaviside(x - 5)", reference=2.8665e-7)
    report = trcv.report(trcv.complexity_study(problem, methods="smc", eps=0.25, repetitions=2))
    assert report.headline == "Every path of SMC had the same payoff, so a rare event may have been missed."
    assert "more steps" not in " ".join(report.findings) and not report.cures
