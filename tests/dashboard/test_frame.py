import dataclasses
import json
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest
from hatchling.builders.wheel import WheelBuilder
from streamlit.testing.v1 import AppTest

from tests.dashboard.apps import PATIENCE, ROOT, charts, control, open_page, settle, text, typed_problem, unfold
from trcv.dashboard import accuracy, link
from trcv.dashboard.widgets import inputs, show
from trcv.estimators import expected_seconds
from trcv.estimators.options import HIGHEST_MONOMIAL, OPTIONS, Options
from trcv.problems import PRESETS, Problem, preset

LINKS = json.loads((Path(__file__).parents[1] / "release/4e4d7df/links.json").read_text(encoding="utf-8"))
QUICK = {"methods": "smc", "eps": 0.25, "repetitions": 2, "finest": 3}

pytestmark = pytest.mark.slow


def follow(name):
    address = urlsplit(LINKS[name])
    return open_page(address.path.strip("/"), dict(parse_qsl(address.query)))


def bare_page(link=None, folded=False):
    """A page with the frame and no work."""

    def script():
        import streamlit as st

        from tests.dashboard.apps import typed_problem
        from trcv.dashboard import frame, problem_choice

        with frame.page("compare"):
            if st.button("Type"):
                problem_choice.use_problem(typed_problem())

    app = AppTest.from_function(script, default_timeout=PATIENCE)
    app.query_params.update(link or {})
    assert not (app if folded else unfold(app)).run().exception
    return app


def test_a_closed_fold_gives_its_values_and_draws_nothing():
    app = bare_page({"steps": "3"}, folded=True)
    assert app.session_state["settings"].options["steps"] == 3 and "steps" not in app.session_state["controls"]
    assert control(unfold(app).run(), "steps").value == 3


def test_a_shared_link_sets_every_option():
    app = follow("settings")
    settings = app.session_state["settings"]
    assert (settings.problem, settings.seed) == (preset("arctan", start=0.5), 7)
    assert Options(eps=settings.eps, **settings.options) == Options(
        eps=0.25,
        schedule="paper",
        scheme="euler",
        increments="discrete",
        degree=1,
        include_payoff=False,
        powers=3,
        clip=100,
        truncation=1,
        antithetic=True,
        steps=3,
        training_paths=2000,
        testing_paths=4000,
        max_seconds=30,
    )
    assert app.table[0].value.loc["Runs"].to_dict() == {"SMC": "3", "TRCV": "3"}
    assert "link" not in text(app)


def test_a_shared_link_sets_the_inputs_of_a_page():
    figure = charts(follow("complexity"))["Variance against ε"]
    assert [trace["name"] for trace in figure["data"]] == ["SMC", "TRCV"]
    assert figure["layout"]["xaxis"]["tickvals"] == [0.5, 0.25, 0.125]


def test_a_shared_link_brings_a_typed_problem_whose_reference_is_labelled():
    app = follow("typed")
    assert app.session_state["settings"].problem == typed_problem().with_parameters(rate=0.2)
    assert "against the computed reference 1.22" in text(app)
    assert charts(app)["Estimates"]["data"][-1]["name"].startswith("Computed reference 1.22")


def test_the_sidebar_has_every_option_of_estimate_with_its_label_and_help():
    app = bare_page()
    for name, spec in OPTIONS.items():
        if name == "budget":  # only the pages that compare methods offer it, in place of eps
            continue
        assert app.get_by_key(name).label.startswith(spec.label)
        assert app.get_by_key(name).help == show.plain(spec.help)


def test_a_link_takes_the_numbers_that_estimate_takes_and_no_others():
    whole = {name: spec for name, spec in OPTIONS.items() if spec.kind is int}
    lowest = {name: spec.low for name, spec in whole.items()} | {"eps": 1e-50, "clip": 1e-50, "truncation": 0.5}
    highest = {name: spec.high or 10**12 for name, spec in whole.items()} | {"max_seconds": 1e50, "truncation": 99.5}
    for values in (lowest, highest | {"degree": HIGHEST_MONOMIAL}, highest | {"pieces": 1, "basis": "chebyshev"}):
        app = bare_page({name: str(value) for name, value in values.items()})
        settings = app.session_state["settings"]
        assert not app.warning
        assert Options(eps=settings.eps, **settings.options) == Options(**{"schedule": "paper", "eps": 2**-4} | values)
    below = {name: str(spec.low - 1) for name, spec in whole.items()} | {"eps": "0", "clip": "0", "truncation": "0"}
    above = {name: str(spec.high + 1) for name, spec in whole.items() if spec.high} | {"eps": "none"}
    assert [len(bare_page(link).warning) for link in (below, above)] == [len(below), len(above)]
    assert not bare_page({"truncation": "none", "increments": "none"}).warning


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_is_drawn_with_its_options(name):
    app = bare_page({"preset": name})
    assert app.session_state["settings"].problem == preset(name)
    assert all(app.get_by_key(f"p.{option.name}").help for option in PRESETS[name].options)


def test_bad_values_fall_back_with_a_notice_each():
    bad = {"dimension": "99", "eps": "nan", "scheme": "**rk4**", "preset": "custom", "sde": "1.x", "steps": "2.5"}
    bad["truncation"] = "0.7"
    app = bare_page(bad | {"seed": "5"})
    assert app.session_state["settings"] == dataclasses.replace(bare_page().session_state["settings"], seed=5)
    assert len(app.warning) == len(bad)
    assert "dimension=99 was not used: it must be a whole number from 1 up to 20" in text(app)
    assert list(app.query_params) == ["seed"]
    assert not app.number_input(key="seed").set_value(6).run().warning


def test_the_address_holds_what_differs_from_the_defaults():
    app = bare_page()
    control(app, "degree").set_value("3")
    app.number_input(key="p.start").set_value(0.5).run()
    assert app.session_state["tab"].values == {"degree": "3", "p.start": "0.5"}
    control(app, "degree").set_value("2").run()
    assert list(app.query_params) == ["p.start"]


def test_another_preset_starts_from_its_own_defaults_without_a_notice():
    app = bare_page({"dimension": "20", "p.start": "0.5"})
    app.selectbox(key="preset").set_value("basket").run()
    assert app.session_state["settings"].problem == preset("basket")
    assert not app.warning


def options(app):
    settings = app.session_state["settings"]
    return {"eps": settings.eps, **settings.options}


PAPER = {"eps": 2**-4, "schedule": "paper", "scheme": "taylor2", "degree": 2}
AUTOMATIC = {"eps": None, "schedule": "adaptive", "scheme": None, "degree": None}


def test_choosing_a_problem_selects_the_schedule_that_suits_it_and_the_link_says_so():
    app = bare_page({"eps": "0.25"})
    control(app, "preset").set_value("heston").run()
    assert options(app) == options(bare_page(dict(app.query_params))) == AUTOMATIC
    control(app, "preset").set_value("arctan").run()
    assert options(app) == PAPER and not app.query_params
    assert options(app.button[0].click().run()) == AUTOMATIC


def test_a_link_that_names_no_schedule_means_the_papers_unless_it_names_only_a_problem():
    assert options(bare_page({"preset": "heston", "seed": "2"})) == options(bare_page({"dimension": "3"})) == PAPER
    assert options(bare_page({"preset": "heston", "p.xi": "0.4"})) == AUTOMATIC
    assert options(bare_page({"preset": "heston", "schedule": "adaptive"})) == PAPER | {"schedule": "adaptive"}


def test_the_adaptive_schedule_chooses_only_what_the_visitor_has_not():
    app = bare_page({"degree": "1"})
    control(app, "schedule").set_value("adaptive").run()
    assert options(app) == AUTOMATIC | {"degree": 1}
    control(app, "eps.target").set_value(2**-4).run()
    assert options(app)["eps"] == 2**-4 and "eps" not in app.query_params
    control(app, "schedule").set_value("paper").run()
    assert options(app) == PAPER | {"degree": 1}


def test_the_automatic_eps_follows_the_payoffs_units():
    def eps(payoff):
        sde = link.encode_problem(typed_problem().with_payoff(payoff))
        app = bare_page({"preset": "custom", "sde": sde, "schedule": "adaptive", "eps": "none"})
        return float(re.search(r"ε = ([\d.]+),", text(app))[1])

    assert eps("1000*S") == pytest.approx(10 * eps("100*S"))
    assert eps("0*S + 7000") > 0


def test_at_the_automatic_eps_the_paths_and_not_the_pilots_are_most_of_the_work():
    heston = preset("heston")
    eps = accuracy.eps_for(heston)
    for method in ("smc", "trcv"):  # at a coarse eps a run is hardly more than its pilots; the times are modelled
        assert expected_seconds(heston, method, eps=eps) > 4 * expected_seconds(heston, method, eps=2**-4)


@pytest.mark.parametrize("name", ["complexity", "coefficients", "multilevel", "sweep"])
def test_every_page_takes_automatic_settings_and_names_its_problem(name):
    light = {"decay.to": 32, "decay.effort": 0.25, "mlmc.levels": 3, "mlmc.eps": 0.1, "sweep.repetitions": 1}
    problem = {"preset": "custom", "sde": link.encode_problem(typed_problem())}
    app = open_page(name, QUICK | light | problem | {key: link.encode(value) for key, value in AUTOMATIC.items()})
    assert charts(app) and not app.error
    assert any(panel.proto.popover.label.startswith("Growth") for panel in app.get("popover"))


@pytest.mark.parametrize("name", ["compare", "multilevel", "your_sde"])
def test_a_likely_misreading_is_shown_once(name):
    problem = Problem.from_dict(typed_problem().to_dict() | {"parameters": {"rate": 0.1, "unused": 1}})
    light = {"mlmc.levels": 3, "mlmc.eps": 0.1, "preset": "custom", "sde": link.encode_problem(problem)}
    assert text(open_page(name, QUICK | light)).count("Parameter unused: No formula uses") == 1


def test_a_value_that_the_visitor_did_not_set_gets_a_widget_without_a_past():
    app = bare_page({"seed": "4"})
    typed_into = control(app, "seed").set_value(5).key
    assert control(app.run(), "seed").key == typed_into
    app.session_state["tab"].values["seed"] = "6"
    assert control(app.run(), "seed").key != typed_into and control(app, "seed").value == 6


def test_eps_survives_a_change_of_schedule():
    app = bare_page({"schedule": "adaptive", "eps": "3e-3"})
    app.get_by_key("schedule").set_value("paper").run()
    assert app.session_state["settings"].eps == 0.003


def test_a_typed_problem_goes_into_the_link():
    app = bare_page({"p.start": "0.5"})
    app.button[0].click().run()
    values = app.session_state["tab"].values
    assert app.session_state["settings"].problem == link.decode_problem(values["sde"]) == typed_problem()
    assert values.keys() == {"preset", "sde", "schedule", "eps", "scheme", "degree", "budget"}


def test_settings_and_results_survive_a_change_of_page():
    app = open_page("compare", QUICK | {"seed": 11})
    job = app.session_state["jobs"]["compare"].job
    settle(app.switch_page("pages/complexity.py"))
    assert app.title[0].value == "Complexity" and control(app, "seed").value == 11
    settle(app.switch_page("pages/compare.py"))
    assert app.session_state["jobs"]["compare"].job is job


def test_a_page_works_alone():
    app = AppTest.from_file(ROOT / "pages" / "compare.py", default_timeout=PATIENCE)
    app.query_params.update({name: str(value) for name, value in QUICK.items()})
    assert "Estimates" in charts(settle(app))


def test_plain_text_has_no_live_markup():
    assert show.plain("- **a** <b> $x$\n[l](u)") == r"\- \*\*a\*\* \<b\> \$x\$ \[l\](u)"
    assert show.plain("1. first") == r"1\. first"
    assert ":smile:" not in show.plain(":smile:")


@pytest.mark.parametrize("sign", ["->", "<-", "<->", "--", ">=", "<=", "~="])
def test_plain_text_keeps_the_signs_that_streamlit_would_redraw(sign):
    for typed in (f"a {sign} b", f"{sign} b", f"a {sign}"):
        shown = show.plain(typed).replace("\\", "")
        assert sign not in shown.split()
        assert shown.replace("\N{WORD JOINER}", "") == typed


def test_a_wheel_carries_the_app_and_its_private_settings(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    said = subprocess.check_output(
        [sys.executable, "-c", "from trcv.dashboard.host import APP_FOLDER; print(APP_FOLDER)"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        text=True,
    )
    folder = Path(said.strip())
    assert folder.is_relative_to(tmp_path.resolve()) and (folder / "app.py").is_file()
    assert {path.name for path in folder.glob("pages/*")} == {path.name for path in ROOT.glob("pages/*.py")}
    assert (folder.parent / "dashboard" / "browser" / "history.js").is_file()
    assert (folder.parent / "dashboard" / "widgets" / "save_chart.js").is_file()
    config = tomllib.loads((folder / ".streamlit" / "config.toml").read_text(encoding="utf-8"))
    assert (config["server"]["address"], config["browser"]["gatherUsageStats"]) == ("localhost", False)


@pytest.mark.parametrize(("eps", "shown"), [(1e-6, "0.000001"), (2.5e-5, "0.000025"), (0.01, "0.01"), (1e-12, "1e-12")])
def test_a_small_number_in_a_field_is_written_out(eps, shown):
    assert inputs._number_format(eps) % eps == shown
