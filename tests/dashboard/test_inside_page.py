import plotly.graph_objects as go
import pytest

from tests.dashboard.apps import charts, control, open_page, settle, text, typed_problem
from trcv.dashboard import link

LINE = {"dimension": 1, "p.start": 0.5}


def test_the_page_follows_its_inputs_and_its_link_and_script_repeat_it(monkeypatch):
    app = open_page("inside", LINE | {"steps": 4}, folded=True)
    assert list(charts(app)) == [
        "The payoff, and what the control variate leaves",
        "The coefficient of y at step 3 of 4",
    ]
    assert "subtracting it cuts the variance" in text(app)
    for name, value in (("inside.paths", "64"), ("inside.step", 2), ("inside.term", "2")):
        control(app, name).set_value(value)
        settle(app)
    title = "The coefficient of (y² − 1)/√2 at step 2 of 4"
    assert "raises the variance" in text(app)
    assert charts(open_page("inside", app.session_state["tab"].values, folded=True))[title] == charts(app)[title]

    shown = []
    monkeypatch.setattr(go.Figure, "show", lambda figure: shown.append(figure.layout.meta))
    app.session_state["export.result"] = True
    exec(app.run().code[0].value, {})
    assert shown[-1] == charts(app)[title]["layout"]["meta"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "first"),
    [("mlmc", "One noise on two grids"), ("antithetic", "Paths and their mirror"), ("rqmc", "The random numbers")],
)
def test_a_typed_problem_shows_what_a_method_does_to_its_noise(method, first):
    values = {"preset": "custom", "sde": link.encode_problem(typed_problem()), "inside.method": method}
    app = open_page("inside", values, folded=True)
    assert len(charts(app)) == 2 and next(iter(charts(app))).startswith(first) and not app.error


def test_a_method_that_cannot_apply_says_why_and_leads_on():
    app = open_page("inside", LINE | {"steps": 4, "inside.method": "known"}, folded=True)
    assert "this problem has none" in text(app)
    app.button(key="way.Look inside TRCV").click()
    assert len(charts(settle(app))) == 2 and not app.error


@pytest.mark.slow
def test_a_rare_payoff_leads_on_to_importance_sampling():
    app = open_page("inside", {"preset": "rare-event", "inside.method": "antithetic"}, folded=True)
    assert "Every path drawn here had the same payoff" in text(app)
    app.button(key="cure.0").click()
    assert "Paths steered to where the payoff matters" in charts(settle(app))
