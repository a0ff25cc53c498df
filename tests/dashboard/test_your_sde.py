"""The Your SDE page, without a browser."""

import math

import pytest

from tests.dashboard.apps import open_page, settle, text, typed_problem
from trcv.dashboard.link import decode_problem, encode_problem
from trcv.problems import dump_problem, preset


def field(app, label):
    return next(widget for widget in app.text_input if widget.label == label)


def type_into(app, label, typed):
    field(app, label).set_value(typed)
    return settle(app)


def linked_problem(app):
    return decode_problem(app.query_params["sde"])


def formulas(app):
    return "\n".join(element.value for element in app.latex)


def test_it_opens_on_an_example_and_leaves_the_other_pages_alone():
    app = open_page("your_sde")
    assert r"\sigma\,X\,\mathrm{d}W" in formulas(app)
    assert app.get("plotly_chart")
    assert "The noise commutes" in text(app)
    assert not app.query_params


def test_a_mistake_is_pointed_at_and_nothing_typed_is_lost():
    app = type_into(open_page("your_sde"), "Parameter 1", "r = 2")
    type_into(app, "Diffusion of X", "X*sigam")
    assert "Diffusion of X: Unknown name 'sigam'. Did you mean 'sigma'?" in text(app)
    assert app.code[0].value.split("\n")[-1].endswith("  ^")
    assert field(app, "Diffusion of X").value == "X*sigam"
    assert linked_problem(app).states[0].diffusion == ("sigma*X",)

    type_into(app, "Diffusion of X", "X·σ")
    assert not app.error
    assert linked_problem(app).states[0].diffusion == ("X·σ",)
    assert linked_problem(app).parameters["r"] == 2
    assert linked_problem(app).name == "My SDE"


def test_a_stratonovich_equation_shows_its_ito_form():
    app = open_page("your_sde")
    app.segmented_control(key="sde.0.interpretation").set_value("stratonovich")
    assert r"\circ" in formulas(settle(app))
    assert r"\frac{\sigma^{2} X}{2}" in formulas(app)


def test_a_link_fills_the_form_and_an_edit_sets_the_exact_value_aside():
    app = open_page("your_sde", {"preset": "custom", "sde": encode_problem(preset("noncommutative"))})
    assert "does not commute (W1 with W2)" in text(app)
    assert linked_problem(app).reference is not None
    type_into(app, "Parameter 1", "a = 2")
    assert linked_problem(app).reference is None
    assert "exact value is set aside" in text(app)


def test_an_upload_replaces_the_form_only_if_it_is_valid_and_can_be_undone():
    app = type_into(open_page("your_sde"), "Title", "Mine")
    app.file_uploader[0].set_value(("bad.toml", b"horizon = 0,5", "text/plain"))
    assert "decimal comma" in text(settle(app))
    assert field(app, "Title").value == "Mine"

    content = dump_problem(preset("noncommutative")).encode("utf-16")
    app.file_uploader[0].set_value(("good.toml", content, "text/plain"))
    assert linked_problem(settle(app)) == preset("noncommutative")

    next(button for button in app.button if button.label == "Undo").click()
    assert linked_problem(settle(app)).name == "Mine"


def test_paths_that_leave_a_formulas_domain_are_explained_beside_the_equation():
    app = type_into(open_page("your_sde"), "Diffusion of X", "9*sqrt(X)")
    assert "9*sqrt(X)" in app.error[0].value.replace("\\", "")
    assert r"9\,\sqrt{X}" in formulas(app)


def answer(app):
    return app.session_state["jobs"]["your_sde.answer"].job.value


def test_the_answer_follows_the_form_to_the_digits_asked_for():
    app = open_page("your_sde", {"preset": "custom", "sde": encode_problem(typed_problem())})
    assert "Confirmed to 3 digits" in text(app) and answer(app).eps == pytest.approx(0.01 / 4)
    app.number_input(key="digits").set_value(4)
    type_into(app, "Parameter 1", "rate = -1")
    assert "Confirmed to 4 digits" in text(app) and "E f = 0.367" in text(app)
    assert answer(app).eps == pytest.approx(0.0001 / 4) and abs(answer(app).value - math.exp(-1)) < 4 * answer(app).eps


def test_an_answer_that_misses_its_digits_says_so_and_why():
    link = {"preset": "custom", "sde": encode_problem(typed_problem()), "digits": 10, "max_seconds": 0.2}
    app = open_page("your_sde", link)
    assert "Not confirmed to 10 digits" in text(app) and answer(app).warnings[0] in text(app)


def test_an_answer_of_zero_has_no_digits_to_chase():
    problem = typed_problem().with_payoff("S - exp(rate)")
    assert "cannot be told from 0" in text(open_page("your_sde", {"preset": "custom", "sde": encode_problem(problem)}))


@pytest.mark.parametrize(
    ("first", "shown"), [("r = 2", "last valid version, “My SDE”"), ("r = 1", "sidebar's problem")]
)
def test_other_pages_say_that_the_draft_is_broken_until_it_is_mended(first, shown):
    app = type_into(open_page("your_sde", {"methods": ""}), "Parameter 1", first)
    type_into(app, "Diffusion of X", "X*sigam")
    settle(app.switch_page("pages/compare.py"))
    assert shown in text(app) and "Diffusion of X: Unknown name 'sigam'" in text(app)
    type_into(settle(app.switch_page("pages/your_sde.py")), "Diffusion of X", "sigma*X")
    assert "has a fault" not in text(settle(app.switch_page("pages/compare.py")))
