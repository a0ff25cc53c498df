import re

import pytest

import trcv
from tests.dashboard.apps import charts, control, open_page, settle, text
from trcv.studies import recorded_paper_study

SMALL = {"methods": ["smc", "trcv"], "eps": [0.5, 0.25, 0.125], "repetitions": 4}

pytestmark = pytest.mark.slow


def shown_slopes(app):
    return [re.search(r"\d\.\d\d", cell)[0] for cell in app.table[0].value["In operations"]]


def test_time_and_operations_stand_side_by_side_and_the_observed_rmse_needs_no_rerun():
    app = open_page("complexity", {"methods": "smc,trcv", "finest": 4, "error": "expected"})
    job = app.session_state["jobs"]["complexity"].job
    assert list(charts(app)) == ["Time against error", "Operation count against error", "Variance against ε"]
    assert app.table[0].value.loc["SMC", ["Theory", "Paper"]].tolist() == ["2.50", "2.67"]
    study = trcv.complexity_study(trcv.preset("arctan"), methods=["smc", "trcv"], eps=[2**-3, 2**-4], repetitions=2)
    for error in ("observed", "expected"):
        app.get_by_key("error").set_value(error).run()
        assert shown_slopes(app) == [f"{abs(slope):.2f}" for slope in study.with_error(error).slopes["cost_slope"]]
        assert app.session_state["jobs"]["complexity"].job is job
    # The address of these settings must not pass for an old link.
    assert app.session_state["tab"].values["error"] == "expected"


def test_by_budget_the_page_joins_a_decade_of_errors_and_compares_with_smc_and_mlmc():
    app = open_page("complexity", {"preset": "heston"}, folded=True)
    summary = app.session_state["jobs"]["complexity"].job.value.summary
    errors = summary["rmse"][summary["method"] == "smc"]
    assert errors.is_monotonic_decreasing and errors.max() > 10 * errors.min()
    assert re.search("Halving the error takes .* less error than SMC.* MLMC", text(app)) and not app.warning
    assert len(charts(app)) == 2 and "auto" in {*summary["method"]} and app.button(key="budget.more")


def test_the_switch_of_the_basis_sets_the_sidebar_and_follows_it():
    def after(click):
        control(app, "basis.grows").set_value(click)
        values = settle(app.run()).session_state["tab"].values
        assert control(app, "basis.grows").value is click and "basis.grows" not in values
        assert app.session_state["jobs"]["complexity"].job.value.lets_basis_grow is click
        return [values.get(name) for name in ("schedule", "degree", "basis")]

    app = open_page("complexity", {"methods": "smc", "finest": 3, "error": "expected", "degree": 1}, folded=True)
    assert control(app, "basis.grows").value is False
    assert after(True) == ["adaptive", "none", None]
    assert after(False) == ["adaptive", "none", "monomial"]
    assert after(True) == ["adaptive", "none", None]
    control(app, "degree").set_value("3")
    assert control(settle(app.run()), "basis.grows").value is False


def test_an_old_link_keeps_its_range_its_runs_and_the_observed_rmse():
    app = open_page("complexity", {"methods": "smc", "finest": 3, "work": "cost"})
    settings = app.session_state["jobs"]["complexity"].job.value.settings
    assert (settings["eps"], settings["repetitions"]) == ([0.25, 0.125], 10)
    assert app.get_by_key("error").value == "observed" and next(iter(charts(app))) == "Operation count against error"
    app = open_page("complexity", {"methods": "smc", "coarsest": 1, "finest": 2, "repetitions": 4})
    assert app.session_state["jobs"]["complexity"].job.value.settings["repetitions"] == 4


def test_the_recorded_study_is_shown_at_once_with_its_command_and_hardware():
    app = open_page("complexity", {"study": "recorded"}, wait=False)
    environment = recorded_paper_study().environment
    assert environment.command in text(app) and environment.hardware in text(app)
    assert len(app.table[0].value) == 5 and not app.session_state["jobs"]


def test_the_papers_full_study_waits_for_a_click_and_ignores_the_sidebar():
    app = open_page("complexity", {"study": "paper"})
    assert "This will take about" in text(app)
    job = app.session_state["jobs"]["complexity"].job
    assert job.status == "unconfirmed"
    assert app.number_input(key="seed").set_value(2).run().session_state["jobs"]["complexity"].job is job


def test_a_study_file_is_opened_and_a_wrong_one_is_named():
    problem = trcv.preset("arctan", start=0.5)
    app = open_page("complexity", {"study": "file"})

    def upload(data):
        app.file_uploader[0].set_value(("study.jsonl", data, "application/octet-stream"))
        return settle(app)

    assert list(upload(trcv.complexity_study(problem, **SMALL).to_bytes()).table[0].value.index) == ["SMC", "TRCV"]
    assert "Recorded on" in text(app) and "need not match" in text(app)
    sweep = trcv.sweep(problem, vary={"steps": [1]}, methods=["smc"], eps=0.5, repetitions=1)
    assert "holds a sweep study" in text(upload(sweep.to_bytes()))
    assert upload(b"hello").error and not charts(app)


def test_the_papers_example_opens_on_one_run_with_its_slopes_and_keeps_that_run():
    def study():
        return app.session_state["jobs"]["complexity"].job.value

    app = open_page("complexity", {"methods": "smc,trcv,tsrcv"}, folded=True)
    found, recorded = (each.slope_verdicts["cost"].loc[["smc", "trcv"]] for each in (study(), recorded_paper_study()))
    assert found["slope"].to_numpy() == pytest.approx(recorded["slope"], abs=0.3) and not app.warning
    assert study().settings["repetitions"] == 1 and not found["doubt"].any()
    settle(app.get_by_key("work").set_value("cost").run())
    assert study().settings["repetitions"] == 1 and app.session_state["tab"].values["complexity.runs"] == "1"
