"""The Learn page: the way through the course, and that each demo shows what it tells the viewer to look for."""

import numpy as np
import pytest

from tests.dashboard.apps import charts, control, open_page, settle, text
from trcv.dashboard import link
from trcv.dashboard.learn.demos import DEMOS
from trcv.reports.course import CHAPTERS, STEPS
from trcv.studies import recorded_paper_study

pytestmark = pytest.mark.slow


def place(app):
    """The step in the player, and its slider's value."""
    _, name, value = app.session_state["player"].shows
    assert app.subheader[0].value == STEPS[name].title and not app.error
    return name, value


def test_the_buttons_lead_through_the_course_without_a_sidebar():
    app = open_page("learn")
    assert place(app) == ("mean", 20) and app.button(key="learn-back").disabled and not app.sidebar.children
    assert place(settle(app.button(key="learn-next").click().run()))[0] == "noise"
    assert "learn.bias" in app.session_state["jobs"]  # the next step is under way
    for title in ("Less noise", "Monte Carlo"):
        assert place(settle(app.button(key=f"chapter.{title}").click().run()))[0] == CHAPTERS[title][0].name
    app = open_page("learn", {"learn.step": "recap"})
    assert "Where next?" in text(app) and app.button(key="learn-next").disabled
    assert place(settle(app.button(key="learn-back").click().run()))[0] == list(STEPS)[-1]


@pytest.mark.parametrize(
    ("address", "expected"),
    [
        ({"learn.step": "paths", "learn.paths": 30}, ("paths", 30)),
        ({"learn.errors": 512}, ("errors", 512)),  # the course once opened on this step
        ({"learn.step": "mean", "learn.errors": 512}, ("mean", 20)),
    ],
)
def test_a_link_opens_its_step_at_its_value(address, expected):
    app = open_page("learn", address)
    assert place(app) == expected and not app.warning


@pytest.mark.parametrize("address", [{"learn.step": "nowhere"}, {"learn.mean": 7}, {"learn.sample": -1}])
def test_a_bad_link_gives_a_notice_and_the_default(address):
    app = open_page("learn", address)
    assert place(app) == ("mean", 20) and "was not used" in text(app)


@pytest.mark.parametrize(("guess", "verdict"), [("None", "Right."), ("Half", "The answer is “None”.")])
def test_a_prediction_gets_its_answer_and_moves_the_slider_there_and_the_script_repeats_it(guess, verdict):
    app = open_page("learn", {"learn.step": "control"})
    assert "Take all the luck away" not in text(app)
    app.get_by_key("prediction.control").set_value(guess)
    assert verdict in text(settle(app)) and "Take all the luck away" in text(app) and place(app) == ("control", 4)
    app.session_state["export.result"] = True
    script = {}
    exec(app.run().code[0].value, script)
    assert np.ptp(script["table"]["controlled"]) < 1e-14


def demo(name):
    """The page that a click on the demo leads to, and the study that it ran."""
    app = open_page("learn")
    app.button(key=f"demo.{name}").click().run()
    settle(app.switch_page(f"pages/{DEMOS[name].page}.py"))
    assert "What to look for" in text(app) and charts(app) and not app.error
    slot = app.session_state["jobs"].get(DEMOS[name].page)
    return app, slot and slot.job.value


def variances(name, axis):
    return demo(name)[1].summary.pivot(index=axis, columns="method", values="variance")


def test_a_demos_note_stands_only_while_its_settings_do():
    settings = {name: link.encode(value) for name, value in DEMOS["paper"].values.items()} | {"demo": "paper"}
    app = open_page("complexity", settings | {"seed": 2}, folded=True)
    assert "What to look for" in text(app)
    control(app, "error").set_value("expected").run()
    assert "What to look for" not in text(app) and "You have changed the settings" in text(app)


def test_the_demo_of_the_papers_figure():
    assert "Recorded on" in text(demo("paper")[0])
    slopes = recorded_paper_study().slopes.set_index("method")["slope"]
    assert slopes["smc"] > max(slopes["trcv"], slopes["tsrcv"])


def test_the_demo_of_the_theorem_draws_both_bases_and_its_script_repeats_both():
    app, growing = demo("theorem")
    errors = app.session_state["jobs"]["complexity.fixed"].job.value.summary["rmse"].to_numpy()
    slopes = growing.slopes.set_index("method")["cost_slope"]
    assert np.log(8) / np.log(errors[-4] / errors[-1]) == pytest.approx(slopes["smc"], abs=0.5) and slopes["tsrcv"] < 1
    assert f"The basis of TSRCV grew to degree {growing.runs['degree'].max():.0f}." in text(app)
    app.session_state["export.result"] = True
    assert app.run().code[0].value.count("trcv.complexity_study(") == 2 and "monomial" in app.code[0].value


def test_the_demo_of_rcv_drowning():
    table = variances("drowning", "dimension")
    assert (table["rcv"] > table["smc"]).tolist() == [False, False, False, True, True]
    assert (table["trcv"] < table["smc"]).all()


def test_the_demo_of_a_basis_too_rich():
    table = variances("basis", "degree")
    assert table["trcv"].idxmin() <= 1 and table["trcv"][1:].is_monotonic_increasing
    assert table["trcv"][5] > table["smc"][5]


def test_the_demo_of_a_digital_payoff():
    app, decay = demo("digital")
    assert "Orders 0.5 to 3: slower" in text(app) and "The payoff has a jump" in text(app)
    assert decay.slopes["slope"].to_numpy() == pytest.approx(0.25, abs=0.05)


def test_the_demo_of_antithetic_pairs():
    table = variances("antithetic", "start")
    assert table.loc[0].idxmin() == "antithetic"
    assert table.loc[0.5, "antithetic"] > table.loc[0.5, ["trcv", "tsrcv"]].max()


def test_the_demo_of_a_known_mean():
    app, study = demo("known")
    variance = study.summary.set_index("method")["variance"]
    assert variance["smc"] > 200 * variance["known"] and variance["smc"] < 10 * variance["antithetic"]
    assert "Distributions of f" in text(app)


def test_the_demo_of_a_rare_event_has_no_histogram_of_one_bar():
    app, study = demo("importance")
    paths = study.summary.set_index("method")["testing_paths"]
    assert paths["smc"] > 2e6 and paths["importance"] < 1e5 and "Distributions of f" not in text(app)


def test_the_rare_event_opens_on_a_sweep_that_resolves_every_value():
    app = open_page("sweep", {"preset": "rare-event"})
    sweep = app.session_state["jobs"]["sweep"].job.value
    assert list(sweep.axes) == ["K"] and (sweep.summary["value"] > 0).all()
    assert (sweep.summary["rmse"] < sweep.summary["reference"] / 10).all()


def test_the_demo_of_conditioning():
    table = variances("conditional", "rho")
    left = table["conditional"] / table["smc"]
    assert left.is_monotonic_decreasing and left.iloc[-1] < 0.02 and left.iloc[0] > 0.3


def test_the_demo_of_common_noise():
    rises = demo("common")[1].summary["value"].diff()[1:]
    assert rises.std() < rises.mean() / 10
