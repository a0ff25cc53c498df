"""The looks into a result, against values that are known by hand."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import trcv
from trcv.estimators import METHODS, anatomy
from trcv.reports.inside import views
from trcv.reports.inside.report import all_views
from trcv.studies.inside import coefficients, pairs, paths
from trcv.studies.inside.coefficients import coefficient, fitted_variate, other_fits
from trcv.studies.inside.lens import anatomy_of, looking_into

PLANE = trcv.Problem(equations="dx = dW1\ndy = dW2\nx(0) = 0\ny(0) = 0\nf = x^2 + x y")
LINE = trcv.preset("arctan", dimension=1, start=0.5)
SIZES = {"steps": 4, "training_paths": 4096, "testing_paths": 2048, "seed": 1}


def run(problem=LINE, method="trcv", **options):
    return trcv.estimate(problem, method, **SIZES | options)


@pytest.mark.parametrize(
    ("method", "increments"), [("tsrcv", "discrete"), ("tsrcv", "gaussian"), ("vcv", "gaussian")]
)  # the three forms in which a fit is stored
def test_the_fitted_and_the_true_coefficients_are_those_of_a_quadratic_payoff(method, increments):
    result = run(PLANE, method, increments=increments, include_payoff=False)
    outcomes, terms = fitted_variate(result).engine.outcomes, fitted_variate(result).terms
    numbers = {views.term_name(term, outcomes): number for number, term in enumerate(terms, 1)}
    by_hand = {"y₁": lambda x: x, "y₂": lambda x: x / 2, "(y₁² − 1)/√2": lambda x: 2**0.5 / 4, "y₁ y₂": lambda x: 1 / 4}
    for name, exact in by_hand.items():
        found = coefficient(result, [], "x", 3, numbers[name])
        held = 0.05  # y is held at the median of a sample, which is not quite 0
        assert np.abs(found.fitted - exact(found.points)).max() < held
        assert (np.abs(found.true - found.fitted) < 5 * found.true_error + 1e-4).all()
        assert found.miss < 0.05 * found.size
    assert coefficient(result, [], "y", None, None).term == numbers["y₂"]


def test_a_coefficient_is_read_off_too_many_outcomes_to_list():
    variate = fitted_variate(run(trcv.preset("arctan")))
    outcomes, weights = coefficients._projection(variate, 7)
    assert outcomes.shape[1] < variate.engine.outcomes.count
    assert [term(outcomes) @ weights for term in variate.terms] == pytest.approx(np.eye(20)[7], abs=1e-9)


@pytest.mark.parametrize(
    ("degree", "training_paths", "said"),
    [(0, 65_536, "lacks the shape"), (2, 128, "mostly by chance"), (1, 65_536, "fitted to within")],
)
def test_a_miss_is_put_down_to_the_basis_or_to_chance(degree, training_paths, said):
    result = run(PLANE, degree=degree, training_paths=training_paths, include_payoff=False, increments="gaussian")
    assert said in trcv.plot(result, show="coefficients").layout.meta["reading"]


def test_the_control_view_is_of_the_runs_own_paths():
    result = run()
    payoff, left = trcv.plot(result, show="control").data
    count = len(payoff.y)
    assert list(payoff.y) == list(result.payoff_sample[:count]) and list(left.y) == list(
        result.controlled_sample[:count]
    )
    assert payoff.x == pytest.approx(payoff.y - left.y)


def test_mirrored_and_coupled_paths_share_their_noise():
    with looking_into(run(PLANE, "antithetic")) as lens:
        scene, found = paths.mirrored(lens, 0), pairs.with_mirror(lens)
    assert scene.partners.values == pytest.approx(-scene.paths.values) and found.share_left == pytest.approx(1)
    with looking_into(run(PLANE, "smc")) as lens:
        scene, found = paths.coupled(lens, 1, (8, 4)), pairs.with_coarse(lens, (8, 4))
    assert scene.partners.values == pytest.approx(scene.paths.values[:, ::2]) and found.share_left < 1e-20
    assert list(scene.partners.times) == [0, 0.25, 0.5, 0.75, 1]


@pytest.mark.parametrize("problem", [LINE, PLANE])
def test_sobol_points_fill_every_cell_and_a_latin_hypercube_every_strip(problem):
    def cells(method, counts, evenly=True):
        with looking_into(run(problem, method)) as lens:
            return len(set(map(tuple, (pairs.spread(lens, evenly).points.T * counts).astype(int))))

    assert cells("rqmc", (8, 8)) == cells("lhs", (64, 0)) == cells("lhs", (0, 64)) == 64
    assert cells("rqmc", (8, 8), evenly=False) < 55


@pytest.mark.slow
def test_weights_and_known_means_keep_the_mean_and_a_blind_sample_says_so():
    rare, asian = trcv.preset("rare-event"), trcv.preset("asian")
    with looking_into(run(rare, "importance", scheme="tailored")) as lens:
        (found, _), scene = pairs.with_weights(lens, 0), paths.shifted(lens, 0)
    assert found.averaged.mean() == pytest.approx(rare.reference, rel=0.2)
    assert np.median(scene.partners.payoffs) > 0 == scene.paths.payoffs.max()
    assert all_views(run(rare, "antithetic", scheme="tailored"), rare.state_names[0])[0].is_blind
    with looking_into(run(asian, "known", steps=12, scheme="tailored")) as lens:
        found = pairs.with_control(lens)
    assert found.share_left < 0.01 and found.averaged.mean() == pytest.approx(asian.reference, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("method", [name for name in METHODS if name not in ("known", "conditional")])
def test_every_method_shows_its_paths_and_its_trace_or_says_why_it_has_no_more(method):
    result = trcv.estimate(LINE, method, eps=0.02, training_paths=1024, seed=1)
    assert trcv.plot(result, show="paths").layout.yaxis.title.text == LINE.state_names[0]
    assert trcv.plot(result, show="trace").data[1].y[-1] == result.value
    for show in ("control", "coefficients"):
        if result.terms:
            assert len(trcv.plot(result, show=show).data) >= 2
        else:
            with pytest.raises(trcv.OptionError, match=r"no control variate.*trcv"):
                trcv.plot(result, show=show)


def test_a_pickled_result_gives_the_same_views_and_a_large_fit_is_made_anew(monkeypatch):
    result = run()
    kept = trcv.plot(result, show="coefficients")
    assert trcv.plot(pickle.loads(pickle.dumps(result)), show="coefficients").to_json() == kept.to_json()
    monkeypatch.setattr(anatomy, "_KEPT_NUMBERS", 0)
    large = run()
    assert anatomy_of(large).control is None and not other_fits(large)
    assert "on other paths." in trcv.plot(large, show="coefficients").layout.meta["reading"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "method"), [("heston", "auto"), ("heston", "mlmc"), ("asian", "auto")])
def test_a_result_with_a_derived_step_can_be_pickled(name, method):
    result = trcv.estimate(trcv.preset(name), method, eps=0.1, seed=1)
    assert trcv.plot(pickle.loads(pickle.dumps(result)), "paths").to_json() == trcv.plot(result, "paths").to_json()


@pytest.mark.slow
def test_paths_that_stop_are_drawn_until_then_and_the_coefficient_is_of_those_that_go_on():
    problem = trcv.Problem(equations="dx = dW\nx(0) = 1\nuntil x <= 0 or x >= 3\nf = t")
    result = run(problem, steps=64, increments="gaussian")
    with looking_into(result) as lens:
        drawn = paths.independent(lens, 0).paths
    stops = np.array([drawn.times[np.isfinite(values)][-1] for values in drawn.values])
    assert stops == pytest.approx(np.minimum(drawn.payoffs, drawn.times[-1]), abs=2 * drawn.times[1])
    found = coefficient(result, [], "x", None, None)
    assert found.true[4] > 0 > found.true[-5]  # noise toward the middle makes a path last longer


def test_a_view_refuses_what_it_cannot_use():
    result = run()
    for keywords, words in [
        ({"show": "coefficient"}, "coefficients"),
        ({"show": "coefficients", "step": 5}, "step"),
        ({"show": "coefficients", "term": 0}, "term"),
        ({"show": "paths", "state": "z"}, "state"),
        ({"show": "trace", "step": 1}, "Leave it out"),
    ]:
        with pytest.raises(trcv.OptionError, match=words):
            trcv.plot(result, **keywords)
    with pytest.raises(trcv.OptionError, match="Run it again"):
        trcv.plot(replace(result, _anatomy=None), show="paths")


def test_a_study_file_gives_the_traces_of_its_first_runs(tmp_path):
    study = trcv.complexity_study(LINE, methods=["smc", "trcv"], eps=[0.5, 0.25], repetitions=2, path=tmp_path / "s")
    lines = [each for each in trcv.plot(trcv.load_study(tmp_path / "s"), show="trace").data if each.mode == "lines"]
    firsts = study.runs.query("repetition == 0 and eps == 0.25")
    assert [line.y[-1] for line in lines] == [*firsts["value"], LINE.reference]
