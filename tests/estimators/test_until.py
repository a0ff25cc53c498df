"""Paths that stop at a condition, against closed forms."""

import math
from statistics import NormalDist

import numpy as np
import pytest

import trcv
from trcv import OptionError, Problem
from trcv.kernels.engine import Engine
from trcv.kernels.jit import LANES
from trcv.schemes import SCHEMES
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream
from trcv.simulation.sampler import Sampler
from trcv.simulation.sampling import Sampling
from trcv.simulation.survey import surveyed
from trcv.studies.curves.payoffs import payoff_sample

PHI = NormalDist().cdf


def interval(start=0.3, low=0.0, high=1.0, drift=0.0, weights=(1, 0, 0, 0), **keys):
    """One program for many cases: Brownian motion between two levels, and a weighted sum of things read off it."""
    names = dict(zip("abcg", weights, strict=True)) | {"start": start, "low": low, "high": high, "mu": drift}
    lines = "dx = mu dt + dW\nx(0) = start\nuntil x <= low or x > high"
    payoff = "a t + b (x > high) + c exp(-t) + g integral(x^2)"
    return Problem(equations=lines, payoff=payoff, parameters=names, **keys)


def run(problem, eps, method="auto", **options):
    return trcv.estimate(problem, method, eps=eps, seed=1, max_seconds=20, **options)


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize(
    ("problem", "exact", "eps"),
    [
        (interval(), 0.21, 0.002),
        (interval(drift=1, weights=(0, 1, 0, 0)), math.expm1(-0.6) / math.expm1(-2), 0.004),
        (interval(weights=(0, 0, 0, 1)), (0.3 - 0.3**4) / 6, 0.001),
        (interval(start=3e-6, high=1e-5), 2.1e-11, 4e-13),
        (interval(start=0.01), 0.0099, 0.0005),
        (interval(start=0, low=-1e30, weights=(0, 0, 1, 0)), math.exp(-math.sqrt(2)), 0.003),
    ],
    ids=["time", "side", "integral", "tiny", "near a side", "discounted, with no mean time"],
)
def test_an_exit_is_estimated_to_eps(problem, exact, eps):
    result = run(problem, eps)
    assert result.converged and not result.warnings
    assert result.value == pytest.approx(exact, abs=3 * eps)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lines", "exact", "eps"),
    [
        ("dx = dW1\ndy = dW2\nx(0) = 0.3, y(0) = 0.4\nuntil x^2 + y^2 >= 1\nf = x^2 - y^2 + t", 0.305, 0.006),
        ("dx = dW1\ndy = dW2\ndW1 dW2 = 0.6 dt\nx(0) = y(0) = 0\nuntil abs(x) >= 1\nf = x y", 0.6, 0.01),
        ("dx = dW\nx(0) = 0\nuntil x >= 2 - t/2\nf = t", 4, 0.04),
        ("dx = dW\nx(0) = 0\nuntil abs(x) >= 1\nf = path_max(x) + at(x, 3) + average(2)", math.log(2) + 2, 0.01),
        ("dx = dW\nx(0) ~ uniform(-0.5, 1)\nuntil x <= 0 or x >= 1\nf = t", 1 / 9, 0.002),
        ("dh = v dt\ndv = -10 dt\nh(0) = 10, v(0) = 0\nuntil h <= 0\nf = t", math.sqrt(2), 1e-5),
    ],
    ids=["disc", "correlated", "moving", "path functions", "random start", "no noise"],
)
def test_other_boundaries_and_readings(lines, exact, eps):
    result = run(Problem(equations=lines), eps)
    assert result.converged
    assert result.value == pytest.approx(exact, abs=3 * eps)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["mlmc", "trcv", "lhs"])
def test_other_methods(method):
    result = run(interval(), 0.003, method)
    assert result.converged
    assert result.value == pytest.approx(0.21, abs=0.009)


def test_a_condition_that_holds_at_the_start_stops_every_path_there():
    result = run(interval(start=2, weights=(1, 2, 4, 8)), 0.01)
    assert (result.value, result.std_error, result.converged) == (6, 0, True)


def test_a_time_with_no_mean_is_not_confirmed():
    for never_or_slowly in (interval(low=-1e30), interval(low=-1e30, high=1e30)):
        result = run(never_or_slowly, 0.01)
        assert (result.converged, result.bias, codes(result)[0]) == (False, None, "not-stopped")


def test_paths_that_never_stop_count_toward_the_error():
    result = run(interval(start=0, low=-1e30, drift=-0.5, weights=(0, 1, 0, 0)), 0.005)
    assert codes(result) == ["not-stopped"]
    assert result.value == pytest.approx(math.exp(-1), abs=0.03)
    assert result.bias == pytest.approx(1 - math.exp(-1), rel=0.1)


def test_a_horizon_caps_the_time_and_the_answer_says_how_often():
    result = run(interval(start=0, low=-1e30, weights=(0, 1, 0, 0), horizon=1), 0.002)
    assert result.converged and codes(result) == ["reached-horizon"]
    assert result.value == pytest.approx(2 * PHI(-1), abs=0.006)
    assert float(result.warnings[0].partition("%")[0]) == pytest.approx(100 - 200 * PHI(-1), abs=2)


def test_a_far_horizon_costs_nothing():
    near, far = run(interval(), 0.005), run(interval(horizon=1e4), 0.005)
    assert far.converged and not far.warnings
    assert far.cost < 3 * near.cost


def test_stopped_paths_take_no_more_steps(monkeypatch):
    engine, steps, walk_on = Engine(surveyed(interval().model), SCHEMES["taylor2"], planned=True), [], Engine.walk_on

    def counted(self, starts, noise, *others, **keywords):
        steps.append(noise.shape[0] * noise.shape[1] * LANES)
        return walk_on(self, starts, noise, *others, **keywords)

    monkeypatch.setattr(Engine, "walk_on", counted)
    with RunContext(1) as context:
        Sampler(context, Sampling(engine, gaussian=True), (512,)).draw(8192)
    assert sum(steps) / 8192 < 1.6 * 0.21 / (engine.model.horizon / 512)


def test_a_stopped_path_stays_on_the_boundary_whatever_its_noise_does():
    engine = Engine(surveyed(interval().model), SCHEMES["taylor2"], planned=True)
    noise = IncrementStream(RunContext(1), engine.layout, 256, gaussian=True).draw(0, LANES).copy()
    states = engine.walk(noise, keep=np.array([32])).states[0].copy()
    stopped = states[-1] == 0
    assert 0 < stopped.sum() < LANES
    assert all(x == 0 or 1 < x < 1 + 1e-12 for x in states[0, stopped])
    noise[:, 32:, 0] = 1e308
    assert np.array_equal(engine.walk(noise).last_finals[:, stopped], states[:, stopped])


def test_coupled_grids_keep_their_own_laws_and_stop_alike():
    engine = Engine(surveyed(interval(weights=(0, 1, 0, 0)).model), SCHEMES["taylor2"], planned=True)
    with RunContext(1) as context:
        sampler = Sampler(context, Sampling(engine, gaussian=True), (256, 128, 64))
        sampler.draw(2**15)
    assert (np.abs(sampler.differences.moments.mean) < 1e-3).all()
    assert (sampler.differences.moments.variance < 0.02 * sampler.payoff.variance).all()


def test_a_seed_gives_one_value_for_any_number_of_workers():
    one, two = (run(interval(), 0.001, "smc", workers=workers) for workers in (1, 2))
    assert one == two


def test_simulate_follows_paths_until_nearly_all_have_stopped():
    paths = trcv.simulate(interval(), paths=4000, seed=1)
    last = paths.values[:, -1, 0]
    assert np.mean((last <= 0) | (last > 1)) > 0.95
    assert last.mean() == pytest.approx(0.3, abs=0.03)
    assert payoff_sample(paths).mean() == pytest.approx(0.21, abs=0.015)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda problem: run(problem, 0.1, "conditional"), "x is read when the path stops"),
        (lambda problem: run(problem, 0.1, "trcv", increments="discrete"), "Leave out increments='discrete'"),
        (trcv.scheme_expectation, "Use estimate"),
        (trcv.coefficient_decay, "use first_time in place of until"),
    ],
)
def test_what_cannot_work_says_why(call, words):
    with pytest.raises(OptionError, match=words):
        call(interval())


@pytest.mark.slow
def test_first_time_says_how_many_paths_count_as_the_horizon():
    def capped(payoff, horizon=1):
        return Problem(equations="dx = dW\nx(0) = 0", payoff=payoff, horizon=horizon)

    (warning,) = run(capped("first_time(x >= 1)"), 0.01).warnings
    assert warning.code == "reached-horizon"
    assert float(warning.partition("%")[0]) == pytest.approx(100 - 200 * PHI(-1), abs=3)
    assert not run(capped("first_time(x >= 1) < 0.5"), 0.01).warnings
    preset = run(trcv.preset("exit-time"), 0.01)
    assert not preset.warnings and "% of the paths reached the horizon" in preset.description
    # The times of a histogram do not bunch at the middles of the steps.
    times = payoff_sample(trcv.simulate(capped("first_time(x >= 1)"), paths=500, seed=1))
    assert len(set(times[times < 1])) == np.sum(times < 1) > 100
