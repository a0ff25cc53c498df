"""The expected RMSE: the runs' own standard errors, and a bias pooled over those that share it."""

import math

import msgspec
import pytest
from click.testing import CliRunner
from scipy import stats

import trcv
from trcv.cli import main
from trcv.studies import Reference, recorded_paper_study
from trcv.studies.repeated.expected import expected_errors


@pytest.fixture
def errors_of(study):
    def expected(*changes):
        run = study.finished["smc", 0][0]
        cells = {place: [msgspec.structs.replace(run, **change)] for place, change in enumerate(changes)}
        return list(expected_errors(cells, Reference(0.0)).values())

    return expected


NOISY, PRECISE = {"value": -1.0, "std_error": 1.0}, {"method": "trcv", "value": 0.5, "std_error": 0.1}


def test_the_bias_is_pooled_by_precision_less_its_own_noise(errors_of):
    noisy, precise = errors_of(NOISY, PRECISE)
    square = (49 / 101) ** 2 - 1 / 101
    assert [noisy["rmse"], precise["rmse"]] == pytest.approx([math.sqrt(square + 1), math.sqrt(square + 0.01)])


@pytest.mark.parametrize(
    "other",
    [{"steps": 9}, {"increments": "gaussian"}, {"scheme": "euler"}, {"extrapolated": True}, {"method": "mlmc"}],
)
def test_only_runs_of_one_law_share_their_bias(errors_of, other):
    assert errors_of(NOISY, PRECISE | other)[0]["rmse"] == 1


def test_a_run_that_contradicts_the_others_is_not_pooled(errors_of):
    assert errors_of(NOISY, PRECISE | {"value": 50.0})[0]["rmse"] == 1


def test_a_runs_own_bound_on_the_bias_holds_until_its_error_shows_more(errors_of):
    mlmc = {"method": "mlmc", "std_error": 1.0, "bias": 0.5}
    assert errors_of(mlmc | {"value": 2.0})[0]["rmse"] == pytest.approx(math.hypot(1, 0.5))
    assert errors_of(mlmc | {"value": 5.0})[0]["rmse"] == pytest.approx(5)


def test_expected_and_observed_agree_on_the_recording():
    observed = recorded_paper_study()
    expected = observed.with_error("expected")
    rows, rmse = observed.summary, expected.summary["rmse"]
    outside = ~rmse.between(rows["rmse_low"], rows["rmse_high"])
    assert outside.sum() <= stats.binom.ppf(0.99, len(rows), 0.05)  # each 95% interval may miss
    assert ((rmse - rows["rmse"]).abs() < 3 / 1.96 * (rows["rmse_high"] - rows["rmse_low"]) / 2).all()
    assert expected.slopes["cost_slope"].between(observed.slopes["cost_low"], observed.slopes["cost_high"]).all()


def test_the_choice_is_saved_and_changing_it_runs_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = ["study", "arctan", "-d", "2", "-m", "smc", "--eps", "0.5,0.25", "-r", "2"]
    assert "The RMSE is the expected one" in CliRunner().invoke(main, [*command, "--error", "expected"]).output
    (file,) = tmp_path.iterdir()
    before, saved = file.read_bytes(), trcv.load_study(file)
    assert saved.settings["error"] == "expected" and "error='expected'" in trcv.report(saved).python
    assert "An RMSE observed from 2 runs" in CliRunner().invoke(main, command).output
    assert list(tmp_path.iterdir()) == [file] and file.read_bytes() == before
    with pytest.raises(trcv.OptionError, match="error must be one of"):
        saved.with_error("exact")


def test_a_chance_error_of_exact_steps_is_no_bias_but_a_gross_one_shows(errors_of):
    exact = {"std_error": 1.0, "bias": 0.0, "converged": True}
    assert errors_of(exact | {"value": 3.5})[0]["bias_share"] == 0
    assert errors_of(exact | {"value": 10.0})[0]["bias_share"] > 0.9
