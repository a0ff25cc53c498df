"""``trcv.simulate`` against known laws. A tolerance is four standard errors, and one more for the bias."""

import json
import math
import tracemalloc

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import integrate, stats

import trcv
from trcv.cli import main
from trcv.reports.curves import payoff_histogram
from trcv.studies.curves import sample
from trcv.studies.curves.payoffs import payoff_sample
from trcv.studies.curves.result import QUANTILES

PATHS = 40_000


def problem_of(equation, initial=0, horizon=1, payoff="x", state=None, **keys):
    states = {"x": {"initial": initial} | (state or {})}
    return trcv.Problem(equations=equation, states=states, payoff=payoff, horizon=horizon, **keys)


def relaxing(rate=1, **keys):
    return problem_of("dx = -k x dt + dW", 2, parameters={"k": rate}, **keys)


def codes(simulation):
    return [warning.code for warning in simulation.warnings]


def assert_has_law(row, law):
    mean, variance, kurtosis = law.stats("mvk")
    assert abs(row.mean - mean) < 5 * math.sqrt(variance / PATHS)
    assert abs(row.std**2 / variance - 1) < 5 * math.sqrt((kurtosis + 2) / PATHS)
    for name, level in QUANTILES.items():
        assert abs(law.cdf(getattr(row, name)) - level) < 5 * math.sqrt(level * (1 - level) / PATHS), name


@pytest.mark.parametrize(("rate", "scheme"), [(1, "taylor2"), (1, "euler"), (200, "taylor2"), (1e9, None)])
def test_ornstein_uhlenbeck_is_normal_also_when_stiff(rate, scheme):
    paths = trcv.simulate(relaxing(rate, horizon=0.5), [0.003, 0.1, 0.5], paths=PATHS, scheme=scheme, seed=1)
    assert paths.converged and not paths.warnings
    for row in paths.summary.itertuples():
        spread = math.sqrt(-math.expm1(-2 * rate * row.time) / (2 * rate))
        assert_has_law(row, stats.norm(2 * math.exp(-rate * row.time), spread))


def test_quantiles_are_right_where_the_mean_is_too_noisy_to_show_any_bias():
    paths = trcv.simulate(problem_of("dx = x dW", 1, horizon=16), [16], paths=PATHS, scheme="taylor2", seed=1)
    assert codes(paths) == ["heavy-tails"]
    law = stats.lognorm(4, scale=math.exp(-8))
    for name, level in QUANTILES.items():
        assert abs(law.cdf(paths.summary[name][0]) - level) < 5 * math.sqrt(level * (1 - level) / PATHS)


def test_a_price_is_lognormal_and_so_is_a_definition():
    price = problem_of("dx = 0.1 x dt + 0.4 x dW", 1, definitions={"discounted": "exp(-0.1*t)*x"})
    paths = trcv.simulate(price, 2, paths=PATHS, seed=1)
    assert paths.quantities == ("x", "discounted")
    for row in paths.summary.itertuples():
        growth = (0.1 * (row.quantity == "x") - 0.08) * row.time
        assert_has_law(row, stats.lognorm(0.4 * math.sqrt(row.time), scale=math.exp(growth)))


def test_hestons_variance_is_noncentral_chi_squared():
    paths = trcv.simulate(trcv.preset("heston", kappa=2, theta=0.04, V0=0.09, xi=0.3), 2, paths=PATHS, seed=1)
    for row in paths.summary.query("quantity == 'V'").itertuples():
        scale = -(0.3**2) * math.expm1(-2 * row.time) / 8
        assert_has_law(row, stats.ncx2(8 * 0.04 / 0.3**2, 0.09 * math.exp(-2 * row.time) / scale, scale=scale))


def test_a_reflected_motion_with_a_drift_has_its_known_law():
    walled = problem_of("dx = -dt + dW", 0.5, state={"lower": 0, "at_lower": "reflect"})
    paths = trcv.simulate(walled, [1], paths=PATHS, seed=1)
    row = next(paths.summary.itertuples())

    def above(y):
        return stats.norm.sf(y + 0.5) + math.exp(-2 * y) * stats.norm.cdf(0.5 - y)

    assert paths.converged and abs(row.mean - integrate.quad(above, 0, 20)[0]) < 5 * row.std_error
    for name, level in QUANTILES.items():
        assert abs(1 - above(getattr(row, name)) - level) < 5 * math.sqrt(level * (1 - level) / PATHS), name


def test_an_absorbed_motion_has_the_law_of_the_method_of_images():
    paths = trcv.simulate(problem_of("dx = dW", 1, state={"lower": 0, "at_lower": "absorb"}), 2, paths=PATHS, seed=1)
    for row, values in zip(paths.summary.itertuples(), paths.values[..., 0].T, strict=True):
        free, image = stats.norm(1, math.sqrt(row.time)), stats.norm(-1, math.sqrt(row.time))
        dead = 2 * free.cdf(0)
        assert abs(np.mean(values == 0) - dead) < 5 * math.sqrt(dead * (1 - dead) / PATHS)
        assert row.q05 == 0 and abs(row.mean - 1) < 5 * row.std_error
        assert abs(free.sf(row.q50) - image.sf(row.q50) - 0.5) < 5 * math.sqrt(0.25 / PATHS)


def test_a_short_pulse_between_the_times_is_not_missed():
    paths = trcv.simulate(problem_of("dx = (if(0.31 < t < 0.311, 1000, 0) - x) dt + 0.1 dW"), 2, paths=PATHS, seed=1)
    for row in paths.summary.itertuples():
        mean = 1000 * integrate.quad(lambda s, time=row.time: math.exp(s - time), 0.31, 0.311)[0]
        assert_has_law(row, stats.norm(mean, 0.1 * math.sqrt(-math.expm1(-2 * row.time) / 2)))


def test_a_curve_without_noise_is_right_to_its_stated_share():
    summary = trcv.simulate(problem_of("dx/dt = -3 x", 1), [0, 0.5, 1], paths=10, scheme="taylor2", seed=1).summary
    assert np.allclose(summary["mean"], np.exp(-3 * summary["time"]), rtol=0, atol=1e-4)
    assert not summary["std"].any() and summary["q05"].equals(summary["mean"])


def test_the_summary_is_that_of_the_values_in_the_order_asked_for():
    paths = trcv.simulate(trcv.preset("heston"), [1, 0, 0.25, 1], paths=777, seed=1)
    assert list(paths.summary) == ["quantity", "time", "mean", "std_error", "std", *QUANTILES]
    assert paths.summary["time"].tolist() == [1, 0, 0.25, 1] * 2 and (paths.values[:, 1] == [100, 0.04]).all()
    rows = paths.values.transpose(2, 1, 0).reshape(8, 777)
    spread = rows.std(axis=1, ddof=1)
    expected = [rows.mean(axis=1), spread / math.sqrt(777), spread, *np.quantile(rows, [*QUANTILES.values()], axis=1)]
    assert np.allclose(paths.summary.iloc[:, 2:].T, expected, rtol=1e-11, atol=1e-14)


def test_a_seed_gives_the_same_numbers_for_any_workers():
    one, three = (trcv.simulate(trcv.preset("heston"), 5, paths=30_000, seed=4, workers=n) for n in (1, 3))
    assert one.summary.equals(three.summary) and np.array_equal(one.values, three.values)


def test_beyond_the_limit_the_values_are_thinned_and_the_summary_is_not(monkeypatch):
    whole = trcv.simulate(relaxing(), 100, paths=50_000, seed=1, workers=1)
    monkeypatch.setattr(sample, "MOST_VALUES", 2**20)
    monkeypatch.setattr(sample.Sample, "seconds", lambda self, steps: steps * 1e-4)
    monkeypatch.setattr(sample, "_SORTED_AT_ONCE", 2**16)
    tracemalloc.start()
    thinned = trcv.simulate(relaxing(), 100, paths=50_000, seed=1, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert codes(thinned) == ["values-thinned"] and thinned.summary.equals(whole.summary)
    assert np.array_equal(thinned.values, whole.values[: 2**20 // 100]) and peak < whole.values.nbytes


def test_a_budget_that_is_too_small_is_said_to_be():
    paths = trcv.simulate(relaxing(200), [0.01, 1], paths=PATHS, scheme="euler", max_seconds=0.2, seed=1)
    assert not paths.converged and codes(paths) == ["bias-above-noise"] and "may be above" in str(paths)
    with pytest.raises(trcv.OutOfReachError, match=r"stiff.*max_seconds"):
        trcv.simulate(relaxing(20_000), paths=10**6, scheme="euler", max_seconds=1)
    with pytest.raises(trcv.OutOfReachError, match=r"stiff.*limit"):
        trcv.simulate(relaxing(1e9), scheme="euler")


def test_an_undefined_payoff_does_no_harm_and_an_undefined_definition_is_named():
    definitions = {"root": "sqrt(x)", "peak": "path_max(x)", "two": 2}
    paths = trcv.simulate(relaxing(payoff="log(-peak)", definitions=definitions), [0.01, 1], paths=1000, seed=1)
    assert paths.quantities == ("x", "root", "two") and codes(paths) == ["undefined-quantity"]
    assert paths.summary["q50"].isna().tolist() == [False, False, False, True, False, False]
    assert "root at t = 1" in paths.warnings[0] and trcv.plot(paths, "root").data


def test_paths_that_fail_on_every_grid_say_why():
    with pytest.raises(trcv.SimulationError, match="lower = 0"):
        trcv.simulate(problem_of("dx = -dt + x^0.3 dW", 0.1), paths=100, max_seconds=0.2, seed=1)


@pytest.mark.parametrize("times", [0, 0.5, True, "5", [], [2], [-0.1], [math.nan], ["1"], [[0.5]], 10**9, None])
def test_bad_times_are_refused(times):
    with pytest.raises(trcv.OptionError, match="time"):
        trcv.simulate(relaxing(), times)


def test_progress_is_reported_and_can_stop_the_run():
    phases = []

    def stop(progress):
        phases.append(progress.phase)
        if progress.phase == "testing":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        trcv.simulate(relaxing(), progress=stop)
    assert list(dict.fromkeys(phases)) == ["compiling", "planning", "testing"]


def test_a_notebook_shows_the_name_as_text():
    shown = trcv.simulate(relaxing(name="<script>"), 2, paths=10)._repr_html_()
    assert "<script>" not in shown and "&lt;script&gt;" in shown and "q95" in shown


def test_the_fan_has_the_walls_the_barriers_and_the_dates():
    payoff = "ever(abs(x) >= 1 + t and t > 0.5) + ever(double > 1, dates=[0.3, 0.6])"
    state, definitions = {"lower": -2.5, "at_lower": "reflect"}, {"double": "2*x"}
    paths = trcv.simulate(
        problem_of("dx = dW", payoff=payoff, state=state, definitions=definitions), paths=1000, seed=1
    )
    traces = trcv.plot(paths).data
    assert [trace.y[0] for trace in traces if trace.name == "Reflecting wall"] == [-2.5]
    assert [list(trace.x) for trace in traces if trace.name == "2 dates"] == [[0.3, 0.6]]
    barriers = [trace for trace in traces if trace.name == "Barrier"]
    assert np.allclose([trace.y[-1] for trace in barriers], [-2, 2, 0.5]) and np.isnan(barriers[0].y[0])
    with pytest.raises(trcv.OptionError, match="x, double"):
        trcv.plot(paths, "y")


def test_the_histogram_is_of_the_payoff_and_not_of_a_chance_of_survival():
    payoffs = payoff_sample(trcv.simulate(problem_of("dx = dW", payoff="ever(x >= 1)"), 4, paths=10_000, seed=1))
    chance = 2 * stats.norm.sf(1)
    assert set(payoffs) == {0, 1} and abs(payoffs.mean() - chance) < 4 * math.sqrt(chance * (1 - chance) / 10_000)
    assert [trace.y[-1] for trace in payoff_histogram(payoffs).data[:2]] == [np.mean(payoffs == 0), payoffs.mean()]


def test_the_shell_writes_the_same_summary(tmp_path):
    expected = trcv.simulate(trcv.preset("heston", xi=0.2), [0.5, 1], paths=500, seed=3).summary
    words = ["simulate", "heston", "-p", "xi=0.2", "--paths", "500", "--seed", "3", "--times"]
    printed = CliRunner().invoke(main, [*words, "0.5,1"])
    assert printed.stdout == expected.to_csv(index=False, lineterminator="\n")
    assert "500 paths" in printed.stderr
    as_json = CliRunner().invoke(main, [*words, "2", "--json", "-o", str(tmp_path / "out.csv")])
    assert (tmp_path / "out.csv").read_text() == printed.stdout
    assert json.loads(as_json.stdout)["summary"] == expected.to_dict("records")
    for name in ("mine.toml", "absent/out.csv"):
        assert CliRunner().invoke(main, [*words, "2", "-o", str(tmp_path / name)]).exit_code == 1
