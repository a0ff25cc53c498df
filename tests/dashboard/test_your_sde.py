"""The Your SDE page, without a browser."""

import math

import numpy as np
import pytest

from tests.dashboard.apps import charts, open_page, settle, text, typed_problem
from tests.studies.test_path_problems import with_every_key
from trcv import Problem
from trcv.dashboard.link import decode_problem, encode_problem, encode_table
from trcv.problems import dump_problem, preset

QUICK = {"digits": 1, "max_seconds": 1}
LOGISTIC = "dX = {rate} X (1 - X/K) dt + {noise} dW\nX(0) = 0.5\nr = 1, K = 2, sigma = 0.3"

pytestmark = pytest.mark.slow


def field(app, label):
    return next(widget for widget in (*app.text_input, *app.text_area, *app.selectbox) if widget.label == label)


def type_into(app, label, typed):
    field(app, label).set_value(typed)
    return settle(app)


def with_equation(app, rate="r", noise="sigma X"):
    return type_into(app, "Equations", LOGISTIC.format(rate=rate, noise=noise))


def linked_problem(app):
    return decode_problem(app.query_params["sde"])


def formulas(app):
    return "\n".join(element.value for element in app.latex)


def test_it_opens_on_an_example_and_leaves_the_other_pages_alone():
    app = open_page("your_sde")
    assert r"\sigma\,X\,\mathrm{d}W" in formulas(app)
    assert {"X through time", "The payoff"} <= charts(app).keys()
    assert "The noise commutes" in text(app)
    assert "**Answer: 0.939" in text(app)  # for a phone, above the form
    assert not app.query_params


def test_a_mistake_is_pointed_at_and_nothing_typed_is_lost():
    app = with_equation(with_equation(open_page("your_sde", QUICK), "2 r"), "2 r", "sqrt(X")
    assert "Equations: " in text(app) and "never closed" in text(app)
    assert app.code[0].value.split("\n")[-1].endswith("  ^")
    assert "sqrt(X dW" in field(app, "Equations").value
    assert linked_problem(app).states[0].diffusion == ("sigma*X",)

    with_equation(app, "2 r", "X·σ")
    assert not app.error
    assert linked_problem(app).equations.lines == LOGISTIC.format(rate="2 r", noise="X·σ")
    assert linked_problem(app).name == "My SDE"


def test_pasted_lines_are_completed_field_by_field():
    app = type_into(open_page("your_sde", QUICK), "Equations", "dx = (curve(t) - x) dt + r dW1\ndy = dW2")
    assert "Still missing: the start of x and y; a value for r; a table for curve." in text(app) and not app.error
    typed = {"Start of x": "1", "Start of y": "0", "r": "0.5", "Lower bound of x": "0", "W1 with W2": "0.3"}
    for label, entry in (typed | {"Points of table 1": "t\tlevel\n0\t0,5\n1\t2"}).items():
        field(app, label).set_value(entry)
    type_into(settle(app), "At lower bound of x", "reflect")
    assert linked_problem(app) == Problem(
        name="My SDE",
        equations="dx = (curve(t) - x) dt + r dW1\ndy = dW2",
        states={"x": {"initial": 1, "lower": 0, "at_lower": "reflect"}, "y": {"initial": 0}},
        payoff="x",
        parameters={"r": 0.5},
        correlation=[[1, 0.3], [0.3, 1]],
        tables={"curve": {"x": [0, 1], "y": [0.5, 2]}},
    )


def test_an_example_is_one_click_and_a_familys_n_is_the_sidebars_dimension():
    app = open_page("your_sde", QUICK)
    app.button(key="example.Family").click()
    assert linked_problem(settle(app)).dimension == 5 and r"\mathrm{d}x_{i}" in formulas(app)
    next(widget for widget in app.sidebar.slider if widget.label == "Dimension n").set_value(2)
    assert "with n = 2 from the sidebar" in text(settle(app)) and app.query_params["p.n"] == "2"


def test_a_problem_in_a_books_notation_is_offered_as_lines_that_one_click_takes():
    app = open_page("your_sde", QUICK)
    app.button(key="example.Family").click()
    field(settle(app), "Equations").set_value("ẋ = −x + ξ(t), x(0) = 1\n⟨x(2)²⟩")
    assert "white noise of unit strength" in text(settle(app))
    app.button(key="offer").click()
    assert (linked_problem(settle(app)).horizon, linked_problem(app).payoff) == (2, "x²")


def test_a_draft_with_a_fault_survives_a_reload():
    app = with_equation(open_page("your_sde", QUICK), noise="sqrt(X")
    reloaded = open_page("your_sde", dict(app.query_params))
    assert "sqrt(X dW" in field(reloaded, "Equations").value and "never closed" in text(reloaded)
    assert "draft" not in with_equation(reloaded).query_params
    assert "was not used" in text(open_page("your_sde", {"draft": encode_table({"tables.x.name": "c"})} | QUICK))


def test_a_link_keeps_every_key_through_an_edit():
    app = open_page("your_sde", {"preset": "custom", "sde": encode_problem(with_every_key())} | QUICK)
    assert linked_problem(type_into(app, "date", "0.25")) == with_every_key().with_parameters(date=0.25)
    assert {"Reflecting wall", "Barrier", "3 dates"} <= {
        trace["name"] for trace in charts(app)["x through time"]["data"]
    }


def test_a_problem_too_large_for_a_link_says_so():
    app = open_page("your_sde", QUICK)
    points = {"x": list(range(2000)), "y": np.random.default_rng(1).random(2000).tolist()}
    large = Problem.from_dict(typed_problem().to_dict() | {"tables": {"noise": points}})
    app.file_uploader[0].set_value(("large.toml", dump_problem(large).encode(), "text/plain"))
    assert "a reload would lose it" in text(settle(app)) and "sde" not in app.query_params
    assert app.session_state["tab"].custom_problem == large


def test_a_stratonovich_equation_shows_its_ito_form():
    app = open_page("your_sde")
    field(app, "Calculus").set_value("stratonovich")
    assert r"\circ" in formulas(settle(app))
    assert r"\frac{\sigma^{2} X}{2}" in formulas(app)


def test_a_link_fills_the_form_and_an_edit_sets_the_exact_value_aside():
    app = open_page("your_sde", {"preset": "custom", "sde": encode_problem(preset("noncommutative"))} | QUICK)
    assert "does not commute (W1 with W2)" in text(app)
    assert linked_problem(app).reference is not None
    type_into(app, "a", "2")
    assert linked_problem(app).reference is None
    assert "exact value is set aside" in text(app)


def test_an_upload_replaces_the_form_only_if_it_is_valid_and_can_be_undone():
    app = type_into(open_page("your_sde", QUICK), "Title", "Mine")
    app.file_uploader[0].set_value(("bad.toml", b"horizon = 0,5", "text/plain"))
    assert "decimal comma" in text(settle(app))
    assert field(app, "Title").value == "Mine"

    content = dump_problem(preset("noncommutative")).encode("utf-16")
    app.file_uploader[0].set_value(("good.toml", content, "text/plain"))
    assert linked_problem(settle(app)) == preset("noncommutative")

    next(button for button in app.button if button.label == "Undo").click()
    assert linked_problem(settle(app)).name == "Mine"


def test_paths_that_leave_a_formulas_domain_are_explained_beside_the_equation():
    app = with_equation(open_page("your_sde", QUICK), noise="9*X^0.3")
    assert "9*X^0.3" in app.error[0].value.replace("\\", "")
    assert r"9\,X^{0.3}" in formulas(app)


def test_the_bound_that_an_error_asks_for_is_a_field_of_that_name():
    app = with_equation(open_page("your_sde", QUICK), noise="9*X^0.3")
    assert "give it the lower bound 0" in app.error[0].value
    assert not type_into(app, "Lower bound of X", "0").error


def test_a_payoff_that_is_undefined_leaves_the_curves_standing():
    app = type_into(open_page("your_sde", QUICK), "Payoff f", "log(X - 1)")
    assert "X through time" in charts(app) and "The payoff has no histogram" in text(app)


def answer(app):
    return app.session_state["jobs"]["your_sde.answer"].job.value


def test_the_answer_follows_the_form_to_the_digits_asked_for():
    app = open_page("your_sde", {"preset": "custom", "sde": encode_problem(typed_problem())})
    assert "Confirmed to 3 digits" in text(app) and answer(app).eps == pytest.approx(0.01 / 4)
    app.number_input(key="digits").set_value(4)
    type_into(app, "rate", "-1")
    assert "Confirmed to 4 digits" in text(app) and "E f = 0.367" in text(app)
    assert answer(app).eps == pytest.approx(0.0001 / 4) and abs(answer(app).value - math.exp(-1)) < 4 * answer(app).eps


def test_an_answer_that_misses_its_digits_says_so_and_why():
    link = {"preset": "custom", "sde": encode_problem(typed_problem()), "digits": 10, "max_seconds": 0.2}
    app = open_page("your_sde", link)
    assert "Not confirmed to 10 digits" in text(app)
    assert "ε = 2.5×10⁻¹⁰ was not confirmed within “Seconds a run, at most” = 0.2" in text(app)
    assert "max_seconds" not in text(app)


def test_an_answer_of_zero_has_no_digits_to_chase():
    problem = typed_problem().with_payoff("S - exp(rate)")
    assert "cannot be told from 0" in text(open_page("your_sde", {"preset": "custom", "sde": encode_problem(problem)}))


@pytest.mark.parametrize(("first", "shown"), [("2 r", "last valid version, “My SDE”"), ("r", "sidebar's problem")])
def test_other_pages_say_that_the_draft_is_broken_until_it_is_mended(first, shown):
    app = with_equation(open_page("your_sde", {"methods": ""} | QUICK), first)
    with_equation(app, first, "X*sigam")
    settle(app.switch_page("pages/compare.py"))
    assert shown in text(app) and "a value for sigam" in text(app)
    with_equation(settle(app.switch_page("pages/your_sde.py")), first)
    assert "has a fault" not in text(settle(app.switch_page("pages/compare.py")))


def test_an_edit_keeps_the_sidebars_value_of_each_parameter_that_it_leaves_alone():
    app = with_equation(open_page("your_sde", QUICK), "2 r")
    for name in ("r", "K"):
        next(widget for widget in app.sidebar.number_input if widget.label == name).set_value(3.0)
        settle(app)
    type_into(app, "Equations", LOGISTIC.format(rate="r", noise="sigma X").replace("K = 2", "K = 5"))
    assert "with r = 3 from the sidebar" in text(app)
    assert "p.r" in app.query_params and "p.K" not in app.query_params


def test_a_stopping_rule_from_a_file_stands_in_the_box_and_outlasts_an_edit():
    states = {"x": {"initial": "uniform(0, 1)", "drift": 0, "diffusion": [1]}}
    problem = Problem(states=states, payoff="t", until="x <= 0 or x >= 1")
    app = open_page("your_sde", QUICK | {"preset": "custom", "sde": encode_problem(problem)})
    assert field(app, "Equations").value.endswith("until x <= 0 or x >= 1")
    assert r"\text{until}" in formulas(app) and r"\sim" in formulas(app)
    edited = linked_problem(type_into(app, "Payoff f", "x"))
    assert (edited.until, edited.horizon, edited.dynamics.draws) == (problem.until, math.inf, ("uniform",))
