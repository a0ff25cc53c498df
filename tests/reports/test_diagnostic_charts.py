"""The charts and findings of the decay and of the multilevel diagnostics."""

from dataclasses import replace

import numpy as np
import pytest

import trcv
from trcv.estimators import Options
from trcv.reports.decay.figures import sizes
from trcv.reports.decay.report import decay_report
from trcv.reports.multilevel.figures import costs
from trcv.reports.multilevel.findings import context

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def decay():
    return trcv.coefficient_decay(trcv.preset("arctan", dimension=2), steps=[32, 64], effort=0.1, workers=1)


def everything(study):
    report = decay_report(study, 20, Options(), 1000) if isinstance(study, trcv.Decay) else trcv.report(study)
    assert "nan" not in str(report).lower()
    return report.figures, report.headline


def test_each_term_is_drawn_on_its_side_with_a_guide_for_its_order(decay):
    figure = sizes(decay, 1.5, 0.25)
    traces = {trace.name: trace for trace in figure.data}
    for name, kept in (("Kept", True), ("Dropped", False)):
        expected = decay.terms.query(f"kept == {kept} and order <= 1.5")
        assert sorted(filter(None, traces[name].y)) == sorted(expected["size"])
        assert traces[name].y.count(None) == expected["term"].nunique() - 1
    guides = [trace for trace in figure.data if trace.mode == "lines+text"]
    assert [(np.diff(np.log(each.y)) / np.diff(np.log(each.x)))[0] for each in guides] == pytest.approx([0.5, 1, 1.5])
    assert figure.layout.xaxis.range[0] < np.log10(guides[0].x[0])
    assert traces["Noise floor"].y == (0.25, 0.25)
    assert "Noise floor" not in [trace.name for trace in sizes(decay, 1.5, None).data]


def test_every_stage_of_a_study_can_be_shown(decay):
    counts = [len(everything(replace(decay, records=decay.records[:end]))[0]) for end in range(2, 7)]
    assert counts == [1, 2, 4, 4, 5]


def test_the_findings_count_the_terms_under_the_floor(decay):
    assert "3 of 3 dropped and 0 of 5 kept" in decay_report(decay, 20, Options(), 10**7).findings[-1]
    assert (decay.conclusion.verdict, list(decay.conclusion.slopes)) == ("as predicted", [0.5, 1, 1.5, 2])
    assert trcv.report(decay).headline.startswith("Halving the step divides the coefficients of order 0.5 by 1.4 and")
    assert decay.loss.share == decay.variances["left"][0] / decay.variances["payoff_variance"][0]


@pytest.mark.parametrize(
    ("parameters", "headline", "charts"),
    [({"a": 0}, "Every coefficient is 0", 0), ({"a": 1}, "of order 0.5 by 1.4, as predicted.", 4)],
)
def test_terms_that_vanish_are_named_and_not_drawn(parameters, headline, charts):
    states = {"x": {"initial": 1, "drift": "0", "diffusion": ["1"]}}
    problem = trcv.Problem(states=states, payoff="2 + a*x", parameters=parameters)
    figures, words = everything(trcv.coefficient_decay(problem, steps=[2, 4], effort=0.1, workers=1))
    assert headline in words and len(figures) == charts

    study = trcv.multilevel_diagnostics(problem, paths=1000, eps=[0.1], workers=1)
    assert "do not vary" in everything(study)[1]


@pytest.mark.parametrize(
    ("payoff", "scheme", "case"),
    [("call", "taylor2", "coarse"), ("call", "euler", "evenly"), ("digital", "euler", "fine")],
)
def test_the_rates_choose_the_case_of_the_complexity_theorem(payoff, scheme, case):
    problem = trcv.preset("basket", dimension=1, payoff=payoff)
    study = trcv.multilevel_diagnostics(problem, scheme=scheme, levels=4, eps=[0.4, 0.2], workers=1)
    assert study.law.case == case and "halving a small error takes" in trcv.report(study).headline
    for line, column in zip(costs(study).data, ["expected_plain_cost", "expected_cost", "cost"], strict=True):
        assert list(line.y) == pytest.approx(list((study.costs[column] * [0.16, 0.04]).dropna()))


def test_the_map_over_time_bounds_what_it_cannot_measure():
    decay = trcv.coefficient_decay(trcv.preset("arctan", dimension=3), steps=[16], effort=0.1)
    (cells,) = next(
        chart for chart in trcv.report(decay).charts if chart.layout.meta["title"] == "Terms over time"
    ).data
    bounded = np.array(cells.text) == "≤"
    assert np.isfinite(cells.z).all() and 0 < bounded.mean() < 1
    assert all("at most" in text for text in np.array(cells.hovertext)[bounded])


def test_levels_that_miss_a_rare_event_are_not_said_to_need_no_corrections():
    study = trcv.multilevel_diagnostics(trcv.preset("rare-event", K=600), levels=3, paths=200, eps=[0.1], seed=1)
    assert "rare event" in trcv.report(study).headline


@pytest.mark.parametrize(
    ("name", "scheme", "reason"),
    [
        ("ornstein-uhlenbeck", "taylor2", "(as the noise commutes)"),
        ("noncommutative", "taylor2", "(as the noise does not commute)"),
        ("ornstein-uhlenbeck", "tailored", "The tailored scheme with"),
    ],
)
def test_the_noise_is_given_as_the_reason_for_a_scheme_only_where_it_is(name, scheme, reason):
    study = trcv.multilevel_diagnostics(trcv.preset(name), scheme=scheme, levels=3, paths=1000, eps=[0.5])
    assert reason in context(study)
