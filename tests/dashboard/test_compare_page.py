import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

import trcv
from tests.dashboard.apps import PATIENCE, ROOT, charts, control, open_page, settle, text, unfold
from trcv.dashboard import host
from trcv.dashboard.background import samples
from trcv.estimators import METHODS
from trcv.reports.words import number
from trcv.studies import complexity

LONG = {"methods": "smc", "eps": 2**-6, "repetitions": 1000}


def test_the_front_page_shows_the_papers_experiment_without_a_click():
    app = settle(unfold(AppTest.from_file(ROOT / "app.py", default_timeout=PATIENCE)))
    table = app.table[0].value
    assert list(table) == ["SMC", "MLMC", "RCV", "TRCV", "TSRCV"]
    assert table.loc["Terms a step"].tolist() == ["–", "–", "242", "20", "20"]
    assert len(charts(app)) == 5 + ("too short to rank" not in text(app))  # the gains depend on the machine's speed
    assert "TSRCV cuts the variance most" in text(app) and "only indexes the runs" in text(app)
    assert not app.error


def test_the_front_page_says_what_it_estimates_and_spells_out_the_methods():
    app = open_page("compare", {"methods": "smc", "eps": 0.5, "repetitions": 1})
    assert "averages a payoff over random paths" in text(app)
    assert len(control(app, "methods").options) == 5
    control(app, "methods.more").set_value(["antithetic"])
    settle(app)
    assert control(app, "methods").value == ["smc", "antithetic"]  # every method on the page has a chip
    control(app, "methods").set_value(["smc", "trcv", "antithetic"])
    assert settle(app).session_state["tab"].values["methods"] == "smc,trcv,antithetic"
    assert all(METHODS[name].full_name in text(app) for name in ("smc", "trcv", "antithetic"))


def test_the_exported_python_gives_the_numbers_on_the_page(capsys):
    app = open_page("compare", {"methods": "smc,trcv", "eps": 0.25, "repetitions": 3, "p.start": 0.5, "powers": 3})
    app.session_state["export.result"] = True
    script = {}
    exec(app.run().code[0].value, script)
    study, table = script["study"], app.table[0].value.replace("\u00a0", " ", regex=True)
    first = study.runs[study.runs["repetition"] == 0]
    shown = [cell.split()[0] for cell in table.iloc[0]]
    assert shown == [number(value, 3) for value in first["value"]]  # the bias of two steps is 2.7
    assert table.loc["Variance per path"].tolist() == list(map(number, study.summary["variance"]))
    assert study.problem == trcv.preset("arctan", start=0.5) and study.settings["powers"] == 3
    assert "rmse" in capsys.readouterr().out


def test_the_distributions_cost_no_further_runs_unless_they_were_dropped(monkeypatch):
    repeated, link = [], {"methods": "smc,trcv,tsrcv", "eps": 0.25, "repetitions": 2, "seed": 77}
    monkeypatch.setattr(
        complexity, "estimate", lambda *args, **keys: repeated.append(1) or trcv.estimate(*args, **keys)
    )
    kept = charts(open_page("compare", link))["Distributions of f and of f − M"]
    assert not repeated
    samples._KEPT.clear()
    assert charts(open_page("compare", link))["Distributions of f and of f − M"] == kept and len(repeated) == 3


def studied(app, page="compare"):
    return app.session_state["jobs"][page].job.value


@pytest.mark.slow
def test_a_short_link_opens_by_budget_as_the_menu_does_and_one_click_spends_more():
    app = open_page("compare", {"preset": "heston"}, folded=True)
    by_menu = open_page("compare", {"methods": "smc", "eps": 0.5, "repetitions": 1}, folded=True)
    control(by_menu, "preset").set_value("heston")
    assert app.session_state["tab"].values.items() <= settle(by_menu).session_state["tab"].values.items()
    assert studied(app).settings["budget"] == [0.1] and list(charts(app)) == ["Error for the same work", "Estimates"]
    assert "With about 0.1 s each, Auto† does best" in text(app) and not app.warning
    assert control(app, "methods").value == studied(app).settings["methods"]
    assert studied(settle(by_menu.button(key="budget.more").click().run())).settings["budget"] == [0.4]


@pytest.mark.slow
def test_eps_is_one_switch_away_and_the_link_says_which():
    link = {"preset": "asian", "budget": 0.01, "methods": "smc,known", "eps": 0.5, "repetitions": 1}
    app = open_page("compare", link, folded=True)
    values = lambda: app.session_state["tab"].values  # noqa: E731
    assert studied(app).by_budget and control(app, "methods").value == ["smc", "known"]
    control(app, "budget.aim").set_value("none")
    assert studied(settle(app)).settings["eps"] == [0.5] and values()["budget"] == "none"
    control(app, "schedule").set_value("paper")
    assert studied(settle(app)).settings["schedule"] == values()["schedule"] == "paper" and "budget" not in values()


@pytest.mark.parametrize("schedule", ["paper", "adaptive"])
def test_a_link_that_a_release_wrote_stays_with_eps_and_its_methods(schedule):
    link = {"preset": "lookback", "eps": 0.5, "repetitions": 1} | (
        {} if schedule == "paper" else {"schedule": schedule}
    )
    settings = studied(open_page("compare", link, folded=True)).settings
    assert (settings["eps"], settings["schedule"], len(settings["methods"])) == ([0.5], schedule, 5)


def test_one_click_cures_a_fit_that_does_harm():
    def variances(app):
        return app.session_state["jobs"]["compare"].job.value.summary.set_index("method")["variance"]

    app = open_page("compare", {"methods": "smc,trcv", "eps": 0.25, "repetitions": 2, "degree": 4})
    assert variances(app)["trcv"] > variances(app)["smc"]
    settle(app.button(key="cure.0").click().run())
    assert variances(app)["trcv"] < variances(app)["smc"]
    assert control(app, "degree").value == app.session_state["tab"].values["degree"] != "4"


def test_a_method_out_of_reach_gives_its_reason_while_the_others_run():
    app = open_page("compare", {"methods": "smc,rcv", "dimension": 15, "eps": 0.5, "repetitions": 2})
    assert list(app.table[0].value) == ["SMC"]
    assert "RCV has no result" in text(app) and "14,348,906" in text(app)


def test_a_missed_target_is_shown():
    link = {"methods": "smc", "schedule": "adaptive", "eps": 1e-5, "max_seconds": 0.1, "repetitions": 2}
    assert "not confirmed: SMC in 2 of 2 runs" in text(open_page("compare", link))


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ({"methods": ""}, "Choose"),
        ({"extrapolate": "on", "increments": "discrete", "methods": "smc"}, "needs Gaussian"),
    ],
)
def test_a_refusal_is_a_message(link, message):
    app = open_page("compare", link)
    assert message in text(app) and not charts(app)


def test_long_work_waits_for_a_click_and_ends_when_the_settings_change():
    app = open_page("compare", LONG)
    assert "This will take about" in text(app) and not charts(app)
    job = app.button(key="compare.run").click().run().session_state["jobs"]["compare"].job
    assert app.get("progress")
    app.number_input(key="seed").set_value(2)
    assert "This will take about" in text(settle(app))
    assert job.ended.wait(PATIENCE) and job.status == "stopped"


def test_the_hosts_limit_refuses_long_work(monkeypatch, request):
    monkeypatch.setenv(host.RUN_LIMIT, "20")
    st.cache_resource.clear()
    request.addfinalizer(st.cache_resource.clear)
    app = open_page("compare", LONG)
    assert "this server allows 20 s a run" in text(app) and not app.button
