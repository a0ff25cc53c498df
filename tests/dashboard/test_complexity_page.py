import trcv
from tests.dashboard.apps import charts, open_page, settle, text
from trcv.studies import recorded_paper_study

SMALL = {"methods": ["smc", "trcv"], "eps": [0.5, 0.25, 0.125], "repetitions": 4}


def test_the_slopes_stand_beside_the_theorys_and_the_papers():
    app = open_page("complexity", {"methods": "smc,trcv", "coarsest": 1, "finest": 3, "repetitions": 4})
    job = app.session_state["jobs"]["complexity"].job
    assert list(charts(app)) == ["Time against error", "Variance against ε"]
    assert app.table[0].value.loc["SMC", ["Theory", "Paper"]].tolist() == ["2.50", "2.67"]

    app.get_by_key("work").set_value("cost").run()
    slopes = trcv.complexity_study(trcv.preset("arctan"), **SMALL).slopes
    assert app.table[0].value["Slope s"].tolist() == [f"{slope:.2f}" for slope in slopes["cost_slope"]]
    assert "Operation count against error" in charts(app)
    assert app.session_state["jobs"]["complexity"].job is job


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
