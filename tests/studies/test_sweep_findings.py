"""Sweeps by budget, the ranges that a sweep opens on, and the trends that it finds."""

import math

import pandas as pd
import pytest

import trcv
from trcv.studies import parse_study
from trcv.studies.sweep_ranges import sensible_values, telling_parameter
from trcv.studies.trends import change_of_lead, trends


def growth(payoff="S", **parameters):
    equations = "dS = r S dt + 0.3 S dW" if "r" in parameters else "dS = 0.1 S dt + 0.3 S dW"
    return trcv.Problem(equations=equations, states={"S": {"initial": 100}}, payoff=payoff, parameters=parameters)


def summary(**curves):
    rows = [(method, x, y, 0.9 * y, 1.1 * y) for method, curve in curves.items() for x, y in enumerate(curve)]
    return pd.DataFrame(rows, columns=["method", "x", "variance", "variance_low", "variance_high"])


@pytest.mark.parametrize(
    ("curve", "shape"),
    [((1, 2, 3), "rises"), ((3, 2, 1), "falls"), ((1, 3, 2), "peak"), ((2, 1, 3), "dip"), ((1, 1.2, 1.1), "flat")],
)
def test_a_trend_has_only_the_shape_that_its_intervals_show(curve, shape):
    assert trends(summary(trcv=curve), "x", "variance")["trcv"].shape == shape


def test_a_trend_knows_where_it_stands_to_plain_monte_carlo_and_who_leads():
    table = summary(smc=(10, 10, 10, 10), rcv=(1, 11, 20, 40), trcv=(2, 2, 4, 5))
    found = trends(table, "x", "variance")
    assert (found["rcv"].passes_baseline["x"], found["rcv"].below_baseline) == (2, None)
    assert (found["trcv"].passes_baseline, found["trcv"].below_baseline) == (None, (2, 5))
    assert [row["method"] for row in change_of_lead(table, "x", "variance")] == ["rcv", "trcv"]
    assert change_of_lead(summary(rcv=(1, 5), trcv=(1.1, 2)), "x", "variance") is None


@pytest.mark.parametrize("payoff", ["S*ever(S < B)", "S*(path_min(S) > B)", "first_time(S <= B)"])
def test_a_barrier_is_not_moved_past_the_start(payoff):
    problem = growth(payoff, r=0.1, B=80)
    assert (telling_parameter(problem), sensible_values(problem, "B")) == ("B", [50, 60, 70, 80, 90])


def test_values_that_the_problem_refuses_are_left_out():
    assert sensible_values(growth("average(S, dates=n)", n=4), "n") == [3, 4, 5]
    assert telling_parameter(growth()) is None


@pytest.mark.slow
def test_a_sweep_by_budget_states_its_own_errors_and_computes_no_reference():
    sweep = trcv.sweep(growth(), vary={"horizon": [1, 2]}, methods="smc", budget=0.02, repetitions=1)
    assert sweep.complete and sweep.settings["schedule"] == "adaptive" and sweep.reference_at(0) is None
    for row in sweep.summary.itertuples():
        assert row.value == pytest.approx(100 * math.exp(0.1 * row.horizon), abs=4 * row.rmse)
    run = sweep.runs.iloc[0]
    assert trcv.estimate(growth(), "smc", budget=0.02, seed=int(run["seed"])).rmse == sweep.summary["rmse"][0]
    assert parse_study(sweep.to_bytes()).summary.equals(sweep.summary)
    assert trcv.report(sweep, "value").headline.startswith("From T = 1 to T = 2, the estimate of E f rises from 11")
