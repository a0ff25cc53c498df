"""Common random numbers for sweeps, and the slope that they give."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import trcv
from trcv.cli import main
from trcv.studies import Reference
from trcv.studies.repeated import derivatives

SIGMAS = [0.1, 0.15, 0.2, 0.25, 0.3]
ADAPTIVE = {"schedule": "adaptive", "eps": 0.05, "common_noise": True}

pytestmark = pytest.mark.slow


def call():
    return trcv.preset("basket", dimension=1, payoff="call", S0=100, K=100, r=0.05, T=1)


def shifted(drift="0", payoff="x", a=0):
    states = {"x": {"initial": "a", "drift": drift, "diffusion": ["1"]}}
    return trcv.Problem(states=states, payoff=payoff, parameters={"a": a})


@pytest.fixture(scope="module")
def vega():
    return trcv.sweep(call(), vary={"sigma": SIGMAS}, methods=["smc", "trcv", "auto"], repetitions=8, **ADAPTIVE)


@pytest.mark.parametrize("schedule", ["paper", "adaptive"])
@pytest.mark.parametrize("method", ["smc", "rqmc", "trcv", "auto"])
def test_the_noise_of_a_shift_cancels_exactly(method, schedule):
    settings = {"schedule": schedule, "eps": 0.25, "repetitions": 2, "common_noise": True, "degree": 0}
    sweep = trcv.sweep(shifted(), vary={"a": [0, 1, 3]}, methods=method, include_payoff=False, **settings)
    if method != "trcv":  # a fit has noise of its own, which grows with the payoff's mean
        assert list(sweep.slopes["slope"]) == pytest.approx([1, 1, 1], abs=1e-12)
    assert (sweep.runs.groupby("repetition")["seed"].nunique() == 1).all() and sweep.runs["seed"].nunique() == 2


def test_all_points_share_the_largest_plan_and_still_reach_eps(vega):
    for method, runs in vega.runs.groupby("method"):
        assert (runs[["steps", "training_paths", "testing_paths"]].nunique() == 1).all()
        assert runs["steps"].iloc[0] == max(each.steps for (name, _), each in vega.sizings.items() if name == method)
    assert vega.runs["converged"].all() and (np.hypot(vega.runs["bias"], vega.runs["std_error"]) <= 0.0501).all()
    assert (vega.summary["rmse_low"] < 0.05).all()


def test_the_slopes_interval_covers_the_black_scholes_vega(vega):
    slopes = vega.slopes
    exact = 100 * stats.norm.pdf((0.05 + slopes["sigma"] ** 2 / 2) / slopes["sigma"])
    margin = slopes["slope_high"] - slopes["slope"]
    # Twice the 95% margin, as there are fifteen slopes.
    assert ((slopes["slope"] - exact).abs() < 2 * margin + slopes["slope_bias_bound"]).all()
    assert (margin[slopes["sigma"] == 0.2] < 0.01 * 37.5).all()
    assert "At sigma = 0.2 its slope is 37." in trcv.report(vega).headline


def test_common_noise_adds_no_bias_and_its_intervals_cover():
    """One Gaussian Euler step of dx = dW is exact, so E x² = a² + 1 and its slope 2a have no bias to hide behind."""
    problem = shifted(payoff="x^2")
    sizes = {"steps": 1, "testing_paths": 200, "increments": "gaussian", "scheme": "euler", "common_noise": True}
    runs = trcv.sweep(problem, vary={"a": [0, 1, 2, 3]}, methods="smc", repetitions=80, **sizes).runs
    values = runs.pivot(index="a", columns="repetition", values="value")
    assert ((values.mean(axis=1) - values.index**2 - 1).abs() < 4 * values.sem(axis=1)).all()
    covered = 0
    for first in range(0, 80, 2):
        part = [row.iloc[first : first + 2].to_dict() for _, row in values.iterrows()]
        _, low, high, *_ = derivatives.along([0, 1, 2, 3], part, [None] * 4)[1]
        covered += low <= 2 <= high
    assert covered >= stats.binom.ppf(0.001, 40, 0.95)


def test_the_interval_allows_for_the_spacing_and_the_bias_is_named():
    x = [0.0, 0.5, 0.8, 1.5, 2.0]
    found = derivatives.along(
        x, [dict.fromkeys((0, 1), math.exp(t)) for t in x], [Reference(math.exp(t) + t) for t in x]
    )
    for place, (_, low, high, bias, _) in found.items():
        assert low < math.exp(x[place]) < high and bias == pytest.approx(1)


def test_a_point_whose_sizing_missed_eps_is_not_confirmed():
    sweep = trcv.sweep(
        call(), vary={"sigma": [0.2, 0.3]}, methods="smc", repetitions=1, max_seconds=0.05, **ADAPTIVE | {"eps": 1e-4}
    )
    assert not sweep.runs["converged"].any() and "not-confirmed" in [warning.code for warning in sweep.warnings]


@pytest.mark.parametrize(("method", "drift"), [("mlmc", "0"), ("smc", "heaviside(t - 0.3)")])
def test_what_cannot_share_a_plan_plans_for_itself_and_says_so(method, drift):
    sweep = trcv.sweep(shifted(drift=drift), vary={"a": [0, 1]}, methods=method, repetitions=2, **ADAPTIVE)
    assert not sweep.sizings and sweep.runs["converged"].all()
    assert [warning.code for warning in sweep.warnings] == ["noise-not-common"]


def test_a_point_that_fails_leaves_the_others_their_plan():
    problem = shifted(payoff="x - a + log(a)", a=1)
    sweep = trcv.sweep(problem, vary={"a": [-1, 1, 2]}, methods="smc", repetitions=2, **ADAPTIVE)
    assert sweep.complete and list(sweep.skipped["a"]) == [-1]
    assert list(sweep.slopes["slope"]) == pytest.approx([math.log(2)] * 2)
    assert "Between the two points its slope is 0.69" in trcv.report(sweep).headline


def test_the_shell_saves_it_and_a_stopped_sweep_resumes_to_the_same_numbers(tmp_path):
    file = tmp_path / "sweep.jsonl"
    command = (
        "sweep basket -d 1 --vary sigma=0.1,0.3 -m smc -r 2 --schedule adaptive --eps 0.1 --common-noise --json -o"
    )
    whole = json.loads(CliRunner().invoke(main, [*command.split(), str(file)]).stdout)
    assert whole["settings"]["common_noise"] and "common_noise=True" in trcv.report(trcv.load_study(file)).python
    lines = file.read_bytes().splitlines(keepends=True)
    first_sizing = next(place for place, line in enumerate(lines) if b'"sizing"' in line)
    for kept in (first_sizing + 1, len(lines) - 1):
        file.write_bytes(b"".join(lines[:kept]))
        assert json.loads(CliRunner().invoke(main, [*command.split(), str(file)]).stdout)["slopes"] == whole["slopes"]


def test_runs_are_reused_only_from_a_sweep_of_the_same_points(vega):
    def reused(sigmas):
        planned = trcv.Sweep.plan(call(), **vega.settings | {"vary": {"sigma": sigmas}})
        return planned.reusing(vega.reusable_parts().get).done

    assert (reused(SIGMAS), reused(SIGMAS[:2])) == (vega.total, 0)
