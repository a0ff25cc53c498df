from pathlib import Path

import pytest

import trcv
from tests.dashboard.apps import charts, control, open_page, settle, text, typed_problem
from trcv.dashboard import link
from trcv.dashboard.widgets import sweep_inputs
from trcv.problems import PRESETS
from trcv.studies import axis_names, notation

SMALL = {"dimension": 2, "eps": 0.5, "sweep.methods": "trcv", "sweep.repetitions": 2}
FIXTURES = Path(__file__).parents[1] / "release" / "4e4d7df"

pytestmark = pytest.mark.slow


def test_the_page_shows_the_sweep_and_a_change_of_view_runs_nothing():
    app = open_page("sweep", SMALL)
    job = app.session_state["jobs"]["sweep"].job
    expected = trcv.sweep(trcv.preset("arctan", dimension=2), vary={"degree": range(4)}, eps=0.5, repetitions=2).summary
    assert list(charts(app)) == ["Variance against basis degree p"]
    assert [float(cell) for cell in app.dataframe[0].value["Variance"]] == pytest.approx(
        list(expected.variance), rel=0.01
    )
    app.get_by_key("sweep.show").set_value("rmse")
    app.get_by_key("sweep.view").set_value("heat").run()
    assert list(charts(app)) == ["RMSE by basis degree p"]
    assert app.session_state["jobs"]["sweep"].job is job


def test_a_mistake_in_the_values_is_named_and_a_bad_point_is_marked():
    app = open_page("sweep", SMALL | {"sweep.y": "dimension", "sweep.values.dimension": "2,<b>"})
    assert "Values of dimension: '<b>' is not a finite number" in text(app) and not charts(app)
    app.text_input(key="sweep.values.dimension").set_value("2,99")
    assert "TRCV at degree = 3, dimension = 99: " in text(settle(app)) and "from 1 to 20" in text(app)
    assert list(charts(app)) == ["TRCV: Variance against basis degree p"]


def test_a_typed_problem_has_its_parameters_and_computed_references():
    typed = {"preset": "custom", "sde": link.encode_problem(typed_problem())}
    chosen = {"sweep.x": "rate", "sweep.values.rate": "0,1", "sweep.methods": "smc", "sweep.show": "value"}
    app = open_page("sweep", typed | chosen | {"eps": 0.5, "sweep.repetitions": 2})
    assert "dimension" not in app.selectbox(key="sweep.x").options
    assert "each point's own computed reference" in text(app)


def test_a_link_with_very_many_points_runs_no_pilot_without_a_click(monkeypatch):
    surveyed = []
    monkeypatch.setattr("trcv.studies.repeated.agenda.Agenda.survey", lambda _, cell: surveyed.append(cell))
    app = open_page("sweep", SMALL | {"sweep.x": "start", "sweep.values.start": "0..1:2000", "sweep.methods": "mlmc"})
    assert "too many points to time" in text(app) and app.button(key="sweep.run") and not surveyed


def test_a_file_from_the_shell_is_opened():
    app = open_page("sweep", {"sweep.source": "file"})
    app.file_uploader[0].set_value(("sweep.jsonl", (FIXTURES / "sweep-v1.jsonl").read_bytes(), "text/plain"))
    assert "trcv sweep arctan" in text(settle(app)) and "14,348,906 terms" in text(app)
    assert list(charts(app)) == ["Variance against dimension"] and not app.session_state["jobs"]


def test_an_unfinished_sweep_says_so_in_its_headline():
    app = open_page("sweep", {"sweep.source": "file"})
    lines = (FIXTURES / "sweep-v1.jsonl").read_bytes().splitlines(keepends=True)
    app.file_uploader[0].set_value(("sweep.jsonl", b"".join(lines[:-1]), "text/plain"))
    assert "So far, from" in text(settle(app))


@pytest.mark.parametrize("name", PRESETS)
def test_every_axis_opens_on_values_that_the_preset_accepts(name):
    problem = trcv.preset(name)
    allowed = {option.name: (option.low, option.high) for option in PRESETS[name].options}
    for axis in axis_names(problem):
        values = notation.numbers(sweep_inputs.usual_values(problem, axis))
        low, high = allowed.get(axis, (0, 2**16))
        assert low <= min(values) <= max(values) <= high
        assert len(set(values)) > 1 or axis == "dimension"


def test_the_estimate_against_a_parameter_has_common_noise_and_a_slope_unless_the_link_says_not():
    def common(**link):
        app = open_page("sweep", SMALL | {"sweep.x": "start", "sweep.show": "value"} | link)
        return app.session_state["jobs"]["sweep"].job.value.settings["common_noise"], "its slope is" in text(app)

    assert common() == (True, True)
    assert common(**{"sweep.common_noise": "off"}) == (False, True)
    assert common(**{"sweep.show": "variance"}) == common(**{"sweep.x": "degree"}) == (False, False)


def test_the_page_opens_on_the_estimate_by_auto_against_a_parameter():
    app = open_page("sweep", {"preset": "barrier", "eps": 0.5})
    sweep = app.session_state["jobs"]["sweep"].job.value
    assert sweep.settings["methods"] == ["auto"] and min(sweep.axes["B"]) > sweep.problem.parameters["S0"]
    assert list(charts(app)) == ["Estimate against parameter B"] and "the estimate of E f rises from" in text(app)
    control(app, "sweep.values.B").set_value("120,140").run()
    shared = open_page("sweep", app.session_state["tab"].values)
    assert shared.session_state["jobs"]["sweep"].job.value.settings == sweep.settings | {"vary": {"B": [120, 140]}}


def test_a_released_link_keeps_the_defaults_that_it_left_out():
    app = open_page("sweep", {"preset": "barrier", "eps": 0.5, "sweep.x": "K"}, wait=False)
    values = app.session_state["tab"].values
    former = [values[f"sweep.{name}"] for name in ("values.K", "show", "methods", "repetitions")]
    assert former == ["50..150:5", "variance", "trcv,tsrcv", "5"]
