"""The Coefficients and Multilevel pages."""

import time
from dataclasses import replace

import pytest

import trcv
from tests.dashboard.apps import charts, control, open_page, settle, text
from trcv.dashboard.background import part_cache
from trcv.reports.words import number
from trcv.studies import run_study

SMALL = {"dimension": 2, "decay.from": 32, "decay.to": 64, "decay.effort": 0.25}
CALL = {"preset": "basket", "dimension": 1, "p.payoff": "call", "scheme": "euler", "mlmc.levels": 4, "mlmc.eps": 0.05}

pytestmark = pytest.mark.slow


def exported(app):
    app.session_state["export.result"] = True
    script = {}
    exec(app.run().code[0].value, script)
    return script


def test_coefficients_shows_five_charts_and_the_script_repeats_them():
    app = open_page("coefficients", SMALL)
    assert len(charts(app)) == 5 and "Orders 0.5 to 2: as predicted" in text(app) and not app.error
    assert "Q = 7 functions and N = 100,000 paths" in text(app)
    decay = exported(app)["decay"]
    shown = [float(cell.split()[0]) for cell in app.table[0].value["Measured slope"]]
    assert shown == list(decay.slopes["slope"].round(2))
    assert f"the payoff's {number(decay.variances['payoff_variance'][0])}" in text(app)


def test_display_options_repeat_nothing_and_a_new_position_only_its_sizes(monkeypatch):
    app, missing, run = open_page("coefficients", SMALL), [], part_cache.run_study
    monkeypatch.setattr(
        part_cache, "run_study", lambda decay, **how: missing.append(decay.missing) or run(decay, **how)
    )
    app.toggle(key="decay.floor").set_value(False)
    control(app, "degree").set_value("1")
    figure = charts(settle(app))["Size of each term against the step"]
    assert not missing and "Noise floor" not in [trace.get("name") for trace in figure["data"]]
    assert "Q = 4 functions" in text(app)
    app.number_input(key="decay.position").set_value(0.75)
    assert "at t = 0.75 T" in text(settle(app))
    assert [part[1:] for part in missing[0]] == [(32, 24), (64, 48)]


def test_a_basis_out_of_reach_costs_only_the_noise_floor():
    app = open_page("coefficients", SMALL | {"pieces": 16, "degree": 5})
    assert len(charts(app)) == 5 and "There is no noise floor" in text(app)


def test_coefficients_opens_a_study_file():
    decay = trcv.coefficient_decay(trcv.preset("arctan", dimension=2), scheme="euler", steps=[3, 5], effort=0.1)
    app = open_page("coefficients", {"decay.source": "file"})
    assert not charts(app)
    app.file_uploader[0].set_value(("decay.jsonl", decay.to_bytes(), "application/json"))
    assert "The Euler scheme at the last step" in text(settle(app)) and len(charts(app)) == 5
    assert "So far" not in text(app)
    cut_short = b"".join(decay.to_bytes().splitlines(keepends=True)[:-1])
    app.file_uploader[0].set_value(("part.jsonl", cut_short, "application/json"))
    assert "So far, from 6 of 7 measurements" in text(settle(app))


def test_multilevel_shows_six_charts_and_the_script_repeats_them():
    app = open_page("multilevel", CALL)
    assert len(charts(app)) == 6 and "telescoping check holds" in text(app) and not app.warning
    study = exported(app)["study"]
    assert list(app.table[0].value["Variance of correction"]) == list(map(number, study.levels["correction_variance"]))
    assert list(study.costs["eps"]) == [0.8, 0.4, 0.2, 0.1, 0.05]
    assert f"β = {study.rates['beta']:.2f}" in text(app)


def test_multilevel_warns_of_kurtosis_and_refuses_too_many_levels():
    assert "kurtosis is above 100" in text(open_page("multilevel", CALL | {"p.payoff": "digital", "mlmc.levels": 5}))
    app = open_page("multilevel", CALL | {"mlmc.levels": 12})
    assert "out of reach" in app.error[0].value and not charts(app)
    assert charts(settle(app.button(key="way.reset").click().run())) and not app.error


def test_multilevel_stops_resumes_and_opens_its_own_file(monkeypatch):
    app = open_page("multilevel", CALL | {"seed": 5})
    whole, started = app.session_state["jobs"]["multilevel"].job.value, []

    def run_until_stopped(study, progress, **how):
        """The first call reports two finished parts, and then waits for the click on Stop."""
        started.append(study.done)
        if len(started) > 1:
            return run_study(study, progress=progress, **how)
        part = replace(study, records=run_study(study, **how).records[:3])
        while True:
            state = {"fraction": 0.3, "expected_seconds": 1, "remaining_seconds": 1, "current": "Waiting"}
            progress(trcv.StudyProgress(done=part.done, total=part.total, partial=lambda: part, **state))
            time.sleep(0.05)

    monkeypatch.setattr(part_cache, "run_study", run_until_stopped)
    app.number_input(key="seed").set_value(6).run()
    app.button(key="multilevel.stop").click().run()
    assert "Stopped." in text(app) and "So far, from 2 of 7 measurements" in text(app) and charts(app)
    settle(app.button(key="multilevel.run").click().run())
    assert started == [0, 2] and "So far" not in text(app) and len(charts(app)) == 6

    app = open_page("multilevel", {"mlmc.source": "file"})
    app.file_uploader[0].set_value(("multilevel.jsonl", whole.to_bytes(), "application/json"))
    assert trcv.report(whole).headline in text(settle(app)) and "Recorded on" in text(app)
    assert len(charts(app)) == 6 and not app.session_state["jobs"]


def test_coefficients_fits_its_steps_to_the_dates():
    app = open_page("coefficients", {"preset": "asian", "decay.to": 48, "decay.effort": 0.25})
    assert app.session_state["jobs"]["coefficients"].job.value.settings["steps"] == [24, 48] and not app.error


def test_coefficients_opens_on_the_dated_version_at_a_step_that_matters():
    app = open_page("coefficients", {"preset": "exit-time", "decay.to": 32, "decay.effort": 0.25})
    assert "watched on 16 dates" in text(app) and "The payoff has a jump" in text(app) and not app.error


def test_a_refusal_has_buttons_that_lead_on():
    app = open_page("coefficients", SMALL | {"preset": "heston", "dimension": 2, "scheme": "tailored"})
    assert app.error and not charts(app) and app.button(key="way.elsewhere").label == "Open Multilevel"
    assert charts(settle(app.button(key="way.Use the order-2 scheme").click().run())) and not app.error


def test_a_released_link_keeps_its_effort_and_a_new_one_states_it():
    def effort(app):
        return app.session_state["jobs"]["coefficients"].job.value.settings["effort"]

    assert effort(open_page("coefficients", {"dimension": 1, "decay.from": 2, "decay.to": 4})) == 1
    app = open_page("coefficients", {"dimension": 1})
    control(app, "decay.to").set_value("32")
    assert effort(settle(app)) == 0.25 and app.session_state["tab"].values["decay.effort"] == "0.25"
    assert effort(settle(app.button(key="decay.effort.more").click().run())) == 1


def test_multilevel_opens_on_a_budget_and_a_released_link_on_its_samples():
    def settings(app):
        return app.session_state["jobs"]["multilevel"].job.value.settings

    app = open_page("multilevel", {"preset": "rare-event"})
    assert settings(app)["budget"] == 1.5 and "Work against the error" in charts(app) and not app.warning
    released = settings(open_page("multilevel", CALL))
    assert released["paths"] == 50_000 and "budget" not in released
