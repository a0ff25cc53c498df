import dataclasses
import re

import numpy as np
import pytest

import trcv
from trcv.reports import style
from trcv.reports.sweep import findings
from trcv.reports.sweep.figures import heat_maps, lines
from trcv.reports.sweep.headline import headline
from trcv.reports.sweep.labels import QUANTITIES
from trcv.studies import Reference


def sweep_of(vary, **settings):
    settings = {"methods": ["smc", "trcv"], "eps": 0.5, "repetitions": 2} | settings
    return trcv.sweep(trcv.preset("arctan", dimension=2), vary=vary, **settings)


@pytest.fixture(scope="module")
def line():
    return sweep_of({"dimension": [1, 2, 99]})


@pytest.fixture(scope="module")
def grid():
    return sweep_of({"degree": [0, 1, 2], "dimension": [2, 99]})


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_lines_hold_the_summary_and_mark_what_was_not_run(line, quantity):
    (chart,) = lines(line, quantity)
    (trace,) = chart.select_traces({"name": "TRCV"})
    rows = line.summary[line.summary.method == "trcv"]
    assert list(trace.y[:2]) == list(rows[quantity]) and np.isnan(trace.y[2])
    assert trace.y[:2] + trace.error_y.array[:2] == pytest.approx(rows[f"{quantity}_high"].to_numpy())
    assert trace.line.color == style.method_style("trcv").colour
    (cross,) = chart.select_traces({"yaxis": "y2", "legendgroup": "trcv"})
    assert list(cross.x) == [99] and "Not run. " + line.skipped.reason[0][:20] in cross.hovertext[0]


def test_heat_maps_hold_each_cell_on_one_scale(grid):
    charts = heat_maps(grid, "variance")
    for method, chart in zip(["smc", "trcv"], charts, strict=True):
        (cells,) = chart.data
        assert 10 ** cells.z[0] == pytest.approx(grid.summary[grid.summary.method == method].variance.to_numpy())
        assert np.isnan(cells.z[1]).all() and "Not run. " + grid.skipped.reason[0][:20] in cells.hovertext[1][0]
        assert len(chart.layout.annotations) == 3
    assert len({(chart.data[0].zmin, chart.data[0].zmax) for chart in charts}) == 1


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_the_first_run_of_a_sweep_can_be_shown(grid, quantity):
    first_run = next(index for index, record in enumerate(grid.records) if hasattr(record, "seed"))
    early = dataclasses.replace(grid, records=grid.records[first_run : first_run + 1])  # and no reference
    assert len([style.for_display(chart) for chart in lines(early, quantity) + heat_maps(early, quantity)]) == 4
    sentences = [headline(early, quantity), *findings.findings(early, quantity)]
    assert "nan" not in " ".join(sentences) and len(findings.readable(early)) == 1


def test_an_unresolved_rmse_is_drawn_as_a_bound():
    sweep = sweep_of({"degree": [1, 2]}, methods=["trcv"], reference=Reference(0.15, error=10.0, exact=False))
    trace, bound = lines(sweep, "rmse")[0].data
    assert np.isnan(trace.y).all() and list(bound.y) == [30, 30]
    assert headline(sweep, "rmse").startswith("No point has an RMSE. The RMSE is below 30")


def test_too_many_lines_are_thinned_and_the_chart_says_so():
    (chart,) = lines(sweep_of({"degree": [1], "steps": range(1, 11)}, methods=["smc"], repetitions=1), "variance")
    assert (len(chart.data), chart.data[0].name, chart.data[-1].name) == (8, "J = 1", "J = 10")
    assert "Only 8 of the 10 lines" in chart.layout.meta["reading"]


def test_findings_tell_an_effect_from_chance():
    (effect,) = findings.findings(sweep_of({"start": [0, 1]}, methods=["trcv"], repetitions=5), "value")[:1]
    assert "lowest at start = 1 " in effect and "chance" not in effect
    (chance,) = findings.findings(sweep_of({"degree": [1, 2]}, methods=["smc"], repetitions=5), "variance")
    assert "may be chance" in chance  # SMC has no basis


@pytest.mark.parametrize("reference", [True, False])
def test_a_biased_bond_price_has_no_more_digits_than_its_bias_allows(reference):
    states = {
        "r": {"initial": 0.05, "drift": "k*(0.03 - r)", "diffusion": ["0.001"]},
        "y": {"initial": 0, "drift": "r", "diffusion": ["0"]},
    }
    bond = trcv.Problem(states=states, payoff="exp(-y)", parameters={"k": 1}, horizon=5)
    sweep = trcv.sweep(bond, vary={"k": [0.8, 0.9]}, methods="smc", eps=0.25, repetitions=2)
    if not reference:
        sweep = dataclasses.replace(sweep, records=tuple(each for each in sweep.records if hasattr(each, "seed")))
    report, (cells,) = trcv.report(sweep, "value"), heat_maps(sweep, "value")[0].data
    shown = [report.headline, *report.findings[:1], *report.readable["In numbers"].frame["Estimate"]]
    shown += [*report.charts[0].data[0].hovertext, *np.ravel(cells.text)]
    assert (sweep.summary["std_error"] < 1e-4).all()
    assert all(re.search(r"0\.[89]\d\d\b", text) and not re.search(r"0\.[89]\d{3}", text) for text in shown)
    assert ("Bias is most of the error" in report.headline) == reference == bool(report.cures)
