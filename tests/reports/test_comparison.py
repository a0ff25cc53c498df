import io
import math
import re
from dataclasses import replace

import msgspec
import numpy as np
import pandas as pd
import pytest

import trcv
from tests.reports.invented import invented
from trcv.reports import style
from trcv.reports.caveats import caveats, context
from trcv.reports.compare import figures, findings
from trcv.reports.complexity.report import complexity_report
from trcv.reports.words import estimated

pytestmark = pytest.mark.slow


def test_reduction_and_gain_follow_their_definitions():
    study = invented({"smc": lambda eps: (0, 1, 1), "trcv": lambda eps: (0, 0.1, 4)})
    rows = study.comparison.table
    assert rows["reduction"].tolist() == pytest.approx([1, 100])
    assert rows["gain"].tolist() == pytest.approx([1, 25])
    assert "TRCV cuts the variance most: 100 times" in findings.headline(study)
    assert "TRCV leads: 25 times" in findings.headline(study)


def test_eps_is_not_called_an_index_for_a_method_that_takes_it_as_a_target():
    def said(*methods):
        return " ".join(context(invented(dict.fromkeys(methods, lambda eps: (0, 1, 1)))))

    assert "only indexes" in said("smc") and "under either" not in said("smc")
    assert "For MLMC it is a target under either" in said("smc", "mlmc")
    assert "only indexes" not in said("mlmc", "auto")


def test_a_method_that_is_slower_than_it_gains_is_not_called_a_winner():
    study = invented({"smc": lambda eps: (0, 1, 1), "trcv": lambda eps: (0, 0.5, 8)})
    assert "none clearly beats plain Monte Carlo" in findings.headline(study)


def test_bias_and_a_missed_target_are_named_and_the_bars_add_up_to_the_rmse():
    study = invented({"smc": lambda eps: (0, 0.2, 1), "trcv": lambda eps: (3, 0.1, 1)}, schedule="adaptive")
    rows = study.comparison.table
    said = " ".join(findings.findings(study, rows))
    assert "the error of TRCV is bias" in findings.subtitle(study) and "The RMSE of TRCV is above the target" in said
    noise, _, bias, *_ = figures.errors(study, rows).data
    assert np.add(noise.x, bias.x) == pytest.approx([0.2, math.sqrt(9 - 0.1**2 / 6 + 0.1**2)])


def test_the_target_line_does_not_cross_out_an_rmse_just_under_it():
    study = invented({"smc": lambda eps: (0, 0.24, 1), "trcv": lambda eps: (0, 0.1, 1)}, schedule="adaptive")
    (labels,) = figures.errors(study, study.comparison.table).select_traces({"mode": "text"})
    assert list(labels.x) == pytest.approx([0.25, 0.1]) and labels.text == (" 0.24", " 0.10")


def test_times_that_are_mostly_pilots_are_said_to_be():
    study = invented({"smc": lambda eps: (0, 1, 1), "trcv": lambda eps: (0, 1, 1)}, schedule="adaptive")
    rows = study.comparison.table
    assert "Pilot" not in " ".join(findings.findings(study, rows))
    assert "most of the time of TRCV," in " ".join(findings.findings(study, rows.assign(planning_seconds=[0.4, 0.6])))


def test_a_long_label_turns_inward():
    study = invented({"trcv": lambda eps: (0, 0.1, 1), "tsrcv": lambda eps: (0, 0.001, 1)})
    rows = study.comparison.table
    sides = [trace.textposition for trace in figures.variances(rows).select_traces({"mode": "markers+text"})]
    assert sides == ["middle left", "top right"]


def test_close_variances_get_few_ticks():
    study = invented({"smc": lambda eps: (0, 1, 1), "trcv": lambda eps: (0, 1.9, 1)})
    rows = study.comparison.table
    axis = style.for_display(figures.variances(rows)).layout.xaxis
    assert 3 <= sum(axis.range[0] <= math.log10(tick) <= axis.range[1] for tick in axis.tickvals) <= 5


def test_no_noise_and_no_time_divide_nothing():
    study = invented({"smc": lambda eps: (0, 0, 0), "trcv": lambda eps: (0, 0, 0)})
    rows = study.comparison.table
    assert findings.headline(study).startswith("No method saw any noise")
    assert [chart.layout.meta["title"] for chart in trcv.report(study).charts] == ["Estimates"]
    assert not findings.readable(study, rows).map(lambda cell: "nan" in cell or "inf" in cell).any(axis=None)
    assert complexity_report(study).headline.startswith("No error")


def test_an_rmse_finer_than_the_reference_is_not_shown():
    reference = {"value": 0.0, "error": 0.1, "exact": False}
    study = invented({"smc": lambda eps: (0, 1, 1), "trcv": lambda eps: (0, 0.01, 1)}, reference=reference)
    assert findings.readable(study, study.comparison.table).loc["Observed RMSE"].tolist() == ["1.0", "under 0.30"]
    assert caveats(study) == ["TRCV: The RMSE is below 0.3, the finest that the reference resolves."]


def test_the_gain_counts_the_bias_and_the_headline_names_it():
    study = invented({"smc": lambda eps: (0, 1, 1), "auto": lambda eps: (8, 0.01, 1), "mlmc": lambda eps: (0, 0.5, 1)})
    report = trcv.report(study)
    assert report.tables["Summary"]["gain"].tolist() == pytest.approx([1, 1 / 64, 4], rel=1e-4)
    assert "MLMC leads: 4.0 times" in report.headline and "the error of Auto† is bias" in report.subtitle


def test_sobol_points_do_not_lead_where_their_increments_have_a_large_bias():
    study = trcv.complexity_study(
        trcv.preset("arctan", start=0.5), methods=["smc", "trcv", "rqmc"], eps=2**-4, repetitions=3
    )
    report = trcv.report(study)
    assert "RQMC† leads" not in report.headline and "the error of RQMC† is bias" in report.subtitle
    assert "RQMC† drew Gaussian noise" in " ".join(report.findings)
    assert re.fullmatch(r"−24\.5\d \(bias up to 0\.5\d\)", report.readable["In numbers"].frame["RQMC†"].iloc[0])
    assert [cure.options for cure in report.cures] == [{"schedule": "adaptive"}]


def edited(study, **changes):
    return replace(study, records=tuple(msgspec.structs.replace(run, **changes) for run in study.records))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda study: replace(study, records=study.records[::6]), "takes a second repetition"),
        (lambda study: edited(study, training_seconds=0.0, testing_seconds=0.001), "too short to rank"),
        (lambda study: edited(study, planning_seconds=9.0), "Pilot runs take most of the time"),
        (lambda study: replace(study, settings=study.settings | {"reference": None}), "not known well enough"),
    ],
)
def test_nothing_is_ranked_that_was_not_measured(change, reason):
    report = trcv.report(change(invented({"smc": lambda eps: (0, 1, 1), "trcv": lambda eps: (0, 0.1, 4)})))
    assert reason in report.headline and "efficient" not in report.headline
    assert report.tables["Summary"]["gain"].isna().all()
    assert not any("Gain" in chart.layout.meta["title"] for chart in report.charts)


def test_a_small_gain_is_no_lead_and_a_near_rival_is_named():
    def said(**errors):
        laws = {name: lambda eps, error=error: (0, error, 1) for name, error in errors.items()}
        return trcv.report(invented(laws)).headline

    assert "none clearly beats" in said(smc=1, trcv=0.97)
    assert "TRCV and VCV† lead: 100 times as efficient as plain Monte Carlo" in said(smc=1, trcv=0.1, vcv=0.105)


def test_truncation_that_drops_nothing_names_no_winner():
    study = invented({"smc": lambda eps: (0, 1, 1), "rcv": lambda eps: (0, 0.2, 1), "trcv": lambda eps: (0, 0.1, 1)})
    assert study.comparison.by_variance().leaders == ("trcv",)
    study = edited(study, terms=2)
    assert study.comparison.by_variance().leaders == study.comparison.by_efficiency().leaders == ("trcv", "rcv")
    assert "RCV and TRCV are the same method" in " ".join(trcv.report(study).findings)


def test_an_unsure_factor_gets_one_digit_and_its_interval():
    study = invented({"smc": lambda eps: (0, 1, 1), "trcv": lambda eps: (0, 0.02, 1)})
    runs = (
        msgspec.structs.replace(run, std_error=run.std_error * (1 + run.repetition % 2 * (run.method == "trcv")))
        for run in study.records
    )
    report = trcv.report(replace(study, records=tuple(runs)))
    assert "TRCV cuts the variance most: about 1,000 times." in report.headline
    assert re.fullmatch(
        r"1,000 \(\d+ to 2,\d+\)", report.readable["In numbers"].frame.loc["Variance reduction", "TRCV"]
    )


def test_a_fit_that_does_harm_is_explained_and_its_cure_works():
    problem, settings = trcv.preset("arctan", dimension=12), {"methods": "trcv", "eps": 2**-3, "repetitions": 1}
    report = trcv.report(trcv.complexity_study(problem, **settings))
    assert "the fit of TRCV adds to it" in report.headline
    assert "3 × 90 × 92) on N = 7,168 training paths" in report.findings[0]
    assert [list(cure.options) for cure in report.cures] == [["degree"], ["training_paths"]]
    assert "Try: Lower the basis degree to 0 (degree=0)." in str(report)
    for cure in report.cures:
        cured = trcv.complexity_study(problem, **settings, **cure.options)
        assert cured.summary["variance"][0] < cured.summary["payoff_variance"][0] / 2
        assert not trcv.report(cured).cures


def test_a_cure_lowers_the_degree_that_the_schedule_chose():
    study = invented({"trcv": lambda eps: (0, 1, 1)}, schedule="adaptive")
    harmful = {"degree": 1, "basis_size": 7, "terms": 5, "training_paths": 10_000, "std_error": 10.0}
    runs = tuple(msgspec.structs.replace(run, **harmful) for run in study.records)
    cures = trcv.report(replace(study, records=runs)).cures
    assert [cure.options for cure in cures if "degree" in cure.options] == [{"degree": 0}]


def test_the_exports_say_which_error_has_a_sign():
    study = invented({"smc": lambda eps: (-3, 1, 1)})
    runs = pd.read_csv(io.BytesIO(trcv.report(study).csv("Runs")))
    assert runs["signed_error"].mean() == -3 and "estimated_bias_size" in runs and "bias" not in runs
    assert {"bias", "error"} <= set(study.runs)


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((0.8106936, 5.2e-6, 0.024), "0.811 (bias up to 0.024)"),
        ((0.8106936, 5.2e-6, 1e-6), "0.8106936 ± 0.0000052"),
        ((0.8106936, 5.2e-6, None), "0.811 (bias not measured)"),
        ((3.0, 0.0, 1e-15), "3.0000000"),
    ],
)
def test_an_estimate_has_the_digits_that_its_bias_allows(numbers, text):
    assert estimated(*numbers) == text


def test_the_error_bars_agree_with_the_table_where_few_runs_lie_off_by_chance():
    study = edited(invented({"smc": lambda eps: (0.3, 0.1, 1)}), std_error=1.0)
    rows = study.comparison.table
    noise, _, bias, _, _, ring = figures.errors(study, rows).data
    assert (*noise.x, *bias.x, *ring.x) == pytest.approx((1, 0, math.hypot(0.3, 0.1)))
    assert findings.readable(study, rows)["SMC"][["Noise", "Expected RMSE"]].tolist() == ["1.0", "1.0"]
    assert study.summary["bias_bound"][0] == 0 and study.mostly_bias.empty


def test_a_gain_is_drawn_with_the_interval_that_the_headline_goes_by():
    study = invented({"smc": lambda eps: (0, 1, 1), "trcv": lambda eps: (0, 0.5, 1)})
    rows = study.comparison.table
    rows["gain_margin"] = [0.3, 0.4]
    smc, trcv_, _ = figures.gains(study, rows).data
    assert (*smc.error_x.array, *trcv_.error_x.array) == pytest.approx((0, 4 * math.exp(0.5) - 4))


def test_runs_on_different_grids_are_not_averaged_into_one():
    study = invented({"mlmc": lambda eps: (0, 1, 1)})
    runs = (msgspec.structs.replace(run, steps=1024 << run.repetition % 2) for run in study.records)
    table = trcv.report(replace(study, records=tuple(runs))).readable["In numbers"].frame
    assert table.loc["Steps J", "MLMC"] == "1,024 to 2,048"


def test_a_spike_does_not_flatten_a_histogram():
    result = trcv.estimate(trcv.preset("barrier"), "trcv", steps=8, training_paths=4096, testing_paths=4096, seed=1)
    figure = figures.distributions({"trcv": result})
    assert np.sort(-figure.data[0].y)[-2:] == pytest.approx([0.85 / 3, 0.85])
    assert figure.layout.yaxis.ticktext[0] == f"f alone<br>s.d. {np.std(result.payoff_sample):.1f}"
