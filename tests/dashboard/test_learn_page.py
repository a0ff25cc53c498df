"""The Learn page: each step shows what its text says, and each demo what it tells the viewer to look for."""

import numpy as np
import pytest

import trcv
from tests.dashboard.apps import charts, control, open_page, settle, text
from trcv.dashboard import link
from trcv.dashboard.learn.demos import DEMOS
from trcv.dashboard.learn.lessons import CHAPTERS, LESSONS, chapter_of
from trcv.studies import lessons, recorded_paper_study

pytestmark = pytest.mark.slow


def test_next_leads_through_every_step_with_one_figure_each():
    app = open_page("learn", {"learn.complexity": 3})
    for place, lesson in enumerate(LESSONS.values(), start=1):
        assert app.subheader[0].value == lesson.title and len(charts(app)) == 1 and not app.error
        assert "Problem: " in text(app)
        forward = next(button for button in app.button if button.label == "Next")
        assert forward.disabled == (place == len(LESSONS))
        if not forward.disabled:
            forward.click()
            settle(app)


def test_the_control_moves_the_figure_and_the_script_repeats_it():
    app = open_page("learn", {"learn.step": "control"})
    assert "every path gives the mean" not in text(app)
    app.select_slider(key="learn.control").set_value(str(lessons.TREE_STEPS))
    assert "every path gives the mean" in text(settle(app))
    app.session_state["export.result"] = True
    script = {}
    exec(app.run().code[0].value, script)
    assert np.ptp(script["table"]["controlled"]) < 1e-14


def test_the_toys_bias_falls_to_zero_and_a_larger_budget_buys_more_steps():
    small, large = lessons.bias_and_noise(32), lessons.bias_and_noise(2048)
    assert large["bias"].iloc[-1] / large["bias"].iloc[-3] == pytest.approx(0.5, abs=0.05)  # 16 steps over 8
    assert 0 < small["rmse"].idxmin() < large["rmse"].idxmin()


def test_each_step_of_the_control_variate_keeps_the_mean_and_removes_variance():
    tables = [lessons.cancellation(steps)["controlled"] for steps in range(lessons.TREE_STEPS + 1)]
    mean = trcv.scheme_expectation(lessons.toy(), scheme="euler", steps=lessons.TREE_STEPS)
    assert [table.mean() for table in tables] == pytest.approx([mean] * len(tables), abs=1e-14)
    assert (np.diff([table.var() for table in tables]) < 0).all()
    assert lessons.tree(lessons.TREE_STEPS)["mean_payoff"][0] == pytest.approx(mean)


def test_fits_improve_with_paths_and_are_best_at_a_middle_degree():
    def error(**keywords):
        table = lessons.fits(**keywords)
        return (table.filter(like="fit").sub(table["true"], axis=0) ** 2).mean(axis=None)

    assert error(training_paths=30) > 5 * error(training_paths=1000)
    assert error(degree=3) < min(error(degree=1), error(degree=5))


def test_nothing_is_used_before_the_step_that_explains_it():
    explained_in = {"three-point": "three", "H_2": "three", "order-2": "three", "SMC": "errors"}
    explained_in |= {"RCV": "terms", "TSRCV": "strata", "MLMC": "levels", "training path": "paths", "basis": "degree"}
    for words, step in explained_in.items():
        assert next(name for name, lesson in LESSONS.items() if words in lesson.text) == step


def test_doubling_the_steps_halves_eulers_bias_and_quarters_that_of_order_2():
    bias = lessons.weak_orders(12).pivot(index="steps", columns="scheme", values="bias")
    assert np.log2(bias.loc[6] / bias.loc[12]).to_dict() == pytest.approx({"euler": 1, "taylor2": 2}, abs=0.15)


@pytest.mark.parametrize("paths", LESSONS["strata"].values)
def test_stratified_fits_beat_plain_ones_at_every_place_of_the_slider(paths):
    table = lessons.stratified_fits(paths)
    stratified, plain = (
        (table.filter(like=kind).sub(table["true"], axis=0) ** 2).mean(axis=None) for kind in ("fit", "plain")
    )
    assert stratified < plain


def test_fine_levels_vary_less_and_take_fewer_paths():
    table = lessons.multilevel(9)[1:]  # at a coarser ε most levels keep the least number of paths
    assert table["correction_variance"].is_monotonic_decreasing and table["paths"].is_monotonic_decreasing


def test_a_chapter_shows_only_its_own_steps_and_a_link_finds_it():
    app = open_page("learn", {"learn.step": "known"})
    assert app.subheader[0].value == LESSONS["known"].title
    next(button for button in app.button if button.label == "The paper").click()
    assert settle(app).subheader[0].value == LESSONS["terms"].title
    assert [name for first in CHAPTERS for name in chapter_of(first)] == list(LESSONS)


def test_the_known_control_has_mean_zero_and_the_best_multiple_leaves_what_the_text_says():
    table = lessons.known_mean(103)
    assert abs(table["control"].mean()) < 4 * table["control"].sem()
    share = 1 - table["payoff"].corr(table["control"]) ** 2
    assert table["controlled"].var() / table["payoff"].var() == pytest.approx(share, rel=0.1)


@pytest.mark.parametrize("level", LESSONS["importance"].values)
def test_shifted_paths_often_pay_and_their_weights_undo_the_shift(level):
    plain, shifted = (rows for _, rows in lessons.shifted_paths(level).groupby("shifted"))
    assert plain["payoff"].mean() < 0.02 < 0.3 < shifted["payoff"].mean() and shifted["weight"].max() < 10 + 1e-9
    assert (shifted["payoff"] == (shifted["S(1)"] > level)).all()
    weighted = shifted["payoff"] * shifted["weight"]
    assert weighted.mean() == pytest.approx(shifted["exact"].iloc[0], abs=4 * weighted.sem())


def test_conditioning_keeps_the_mean_and_gains_less_at_a_strong_correlation():
    strong, weak = lessons.conditioning(-90), lessons.conditioning(-10)
    assert weak["conditioned"].mean() == pytest.approx(weak["payoff"].mean(), abs=4 * weak["payoff"].sem())
    assert weak["conditioned"].var() < strong["conditioned"].var() < strong["payoff"].var()


def test_common_noise_keeps_the_slope_that_fresh_noise_loses():
    rises = lessons.common_noise(1000).diff()[1:]
    errors = rises.sub(rises["exact"], axis=0).abs().mean()
    assert errors["common"] < errors["independent"] / 5


def test_four_tailored_steps_beat_sixteen_of_eulers_where_the_variance_reaches_zero():
    table = lessons.tailoring(100).set_index(["scheme", "steps"])
    assert (
        table.loc[("euler", 16), "low"] - table["exact"].iloc[0]
        > (table.loc[("tailored", 4), ["low", "high"]] - table["exact"].iloc[0]).abs().max()
    )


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
