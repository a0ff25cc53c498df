import math

import numpy as np
import pytest

import trcv
from tests.reports.invented import invented
from trcv.reports import style
from trcv.reports.caveats import caveats, context
from trcv.reports.compare import figures, findings
from trcv.reports.complexity.report import complexity_report


def test_reduction_and_gain_follow_their_definitions():
    rows = findings.table(invented({"smc": lambda eps: (0, 1, 1), "trcv": lambda eps: (0, 0.1, 4)}))
    assert rows["reduction"].tolist() == pytest.approx([1, 100])
    assert rows["gain"].tolist() == pytest.approx([1, 25])
    assert "TRCV cuts the variance most: 100 times" in findings.headline(rows)
    assert "TRCV leads: 25 times" in findings.headline(rows)


def test_eps_is_not_called_an_index_for_a_method_that_takes_it_as_a_target():
    def said(*methods):
        return " ".join(context(invented(dict.fromkeys(methods, lambda eps: (0, 1, 1)))))

    assert "only indexes" in said("smc") and "under either" not in said("smc")
    assert "For MLMC it is a target under either" in said("smc", "mlmc")
    assert "only indexes" not in said("mlmc", "auto")


def test_a_method_that_is_slower_than_it_gains_is_not_called_a_winner():
    rows = findings.table(invented({"smc": lambda eps: (0, 1, 1), "trcv": lambda eps: (0, 0.5, 8)}))
    assert "none beats plain Monte Carlo" in findings.headline(rows)


def test_bias_and_a_missed_target_are_named_and_the_bars_add_up_to_the_rmse():
    study = invented({"smc": lambda eps: (0, 0.2, 1), "trcv": lambda eps: (3, 0.1, 1)}, schedule="adaptive")
    rows = findings.table(study)
    said = " ".join(findings.findings(study, rows))
    assert "The error of TRCV is mostly bias" in said and "The RMSE of TRCV is above the target" in said
    noise, _, bias, *_ = figures.errors(study, rows).data
    assert np.add(noise.x, bias.x) == pytest.approx([0.2, math.hypot(3, 0.1)])


def test_the_target_line_does_not_cross_out_an_rmse_just_under_it():
    study = invented({"smc": lambda eps: (0, 0.24, 1), "trcv": lambda eps: (0, 0.1, 1)}, schedule="adaptive")
    (labels,) = figures.errors(study, findings.table(study)).select_traces({"mode": "text"})
    assert list(labels.x) == pytest.approx([0.25, 0.1]) and labels.text == (" 0.24", " 0.10")


def test_times_that_are_mostly_pilots_are_said_to_be():
    study = invented({"smc": lambda eps: (0, 1, 1), "trcv": lambda eps: (0, 1, 1)}, schedule="adaptive")
    rows = findings.table(study)
    assert "Pilot" not in " ".join(findings.findings(study, rows))
    assert "most of the time of TRCV," in " ".join(findings.findings(study, rows.assign(planning_seconds=[0.4, 0.6])))


def test_a_long_label_turns_inward():
    rows = findings.table(invented({"trcv": lambda eps: (0, 0.1, 1), "tsrcv": lambda eps: (0, 0.001, 1)}))
    sides = [trace.textposition for trace in figures.variances(rows).select_traces({"mode": "markers+text"})]
    assert sides == ["middle left", "top right"]


def test_close_variances_get_few_ticks():
    rows = findings.table(invented({"smc": lambda eps: (0, 1, 1), "trcv": lambda eps: (0, 1.9, 1)}))
    axis = style.for_display(figures.variances(rows)).layout.xaxis
    assert 3 <= sum(axis.range[0] <= math.log10(tick) <= axis.range[1] for tick in axis.tickvals) <= 5


def test_no_noise_and_no_time_divide_nothing():
    study = invented({"smc": lambda eps: (0, 0, 0), "trcv": lambda eps: (0, 0, 0)}, eps=(0.25,))
    rows = findings.table(study)
    assert findings.headline(rows).startswith("No method saw any noise")
    assert [chart.layout.meta["title"] for chart in trcv.report(study).charts] == ["Estimates"]
    assert not findings.readable(rows).map(lambda cell: "nan" in cell or "inf" in cell).any(axis=None)
    assert complexity_report(study).headline.startswith("No RMSE")


def test_an_rmse_finer_than_the_reference_is_not_shown():
    reference = {"value": 0.0, "error": 0.1, "exact": False}
    study = invented({"smc": lambda eps: (0, 1, 1), "trcv": lambda eps: (0, 0.01, 1)}, reference=reference)
    assert findings.readable(findings.table(study)).loc["RMSE"].tolist() == ["1.0", "under 0.30"]
    assert caveats(study) == ["TRCV: The RMSE is below 0.3, the finest that the reference resolves."]


def test_the_fitted_lines_and_their_findings_follow_the_slopes():
    laws = {"smc": lambda eps: (0, eps, eps**-3), "vcv": lambda eps: (0, eps / 3, eps**-2)}
    study = invented(laws, eps=(0.5, 0.25, 0.125))
    line, points, _, rival = trcv.plot(study).data
    assert (points.name, rival.name) == ("SMC 3.00", "VCV† 2.00")
    assert line.y == pytest.approx([512, 8]) and points.marker.color == style.method_style("smc").colour
    assert "VCV† is the cheapest: 16 s" in trcv.report(study).headline
    said = " ".join(trcv.report(study).findings)
    assert "by 4.0 for VCV†, the flattest, and by 8.0 for SMC" in said
    assert "outside the measured interval for SMC" in said
