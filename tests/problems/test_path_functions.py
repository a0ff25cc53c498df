"""Payoffs of the whole path, from their text to their symbols and dates."""

import numpy as np
import pytest

from tests.equations import scalar
from trcv.errors import ProblemError
from trcv.formulas import arrays
from trcv.problems import typeset


def paying(payoff, drift=0, **more):
    return scalar(drift, 1, 0, payoff, **{"horizon": 2} | more)


def test_each_distinct_path_function_has_one_symbol():
    problem = paying("t*average(x t) + average(t*x)^2 + average(x t, dates=4) + at(x, 1/2) + at(x, 0.5)*at(x, T)")
    (x,), t, horizon = problem.dynamics.states, problem.dynamics.time, problem.dynamics.horizon
    functions = problem.observables.path_functions
    described = [(function.kind, function.formula, function.dated) for function in functions]
    assert described == [("average", x * t, False), ("average", x * t, True), ("at", x, True), ("at", x, True)]
    z = [function.symbol for function in functions]
    assert problem.observables.payoff == horizon * z[0] + z[0] ** 2 + z[1] + z[2] + z[2] * z[3]
    assert [dates.tolist() for dates in problem.dates] == [[], [0.5, 1, 1.5, 2], [0.5], [2]]


def test_dates_are_numbers_given_at_run_time():
    problem = paying("path_max(x, dates=dates) - path_min(x, dates=[T, 0, a,])", parameters={"dates": 3, "a": 0.5})
    moved = problem.with_parameters(dates=2, a=1.5)
    assert moved.observables == problem.observables
    assert [dates.tolist() for dates in moved.dates] == [[1, 2], [0, 1.5, 2]]
    assert not moved.dates[0].flags.writeable
    assert paying("at(x, 3*0.1)", horizon=0.3).dates[0].tolist() == [0.3]


def test_daily_dates_over_ten_years_by_count_and_by_list():
    days = (np.arange(1, 3651) / 365).tolist()
    problem = paying(f"average(x, dates=3650) + ever(x > 1, dates={days})", horizon=10)
    np.testing.assert_allclose(problem.dates, [days, days], rtol=1e-15)
    assert len(typeset.payoff(problem)) < 500


@pytest.mark.parametrize(
    "condition", ["x >= 1", "-1 < x < 1", "not (x < -1 or x > t)", "outside and t > 0.5 or x^2 < 0.1", "not outside"]
)
def test_a_margin_has_the_sign_of_its_condition_and_does_not_jump(condition):
    problem = paying(f"first_time({condition})", definitions={"outside": "abs(x) > 1"})
    (function,), dynamics = problem.observables.path_functions, problem.dynamics
    at = {dynamics.states[0]: np.linspace(-2, 2, 1000), dynamics.time: 0.7}
    holds, margin = (arrays.evaluate(formula, at) for formula in (function.formula, function.margin))
    assert set(holds) == {0, 1}
    np.testing.assert_array_equal(holds, margin >= 0)
    assert np.abs(np.diff(margin)).max() < 0.02


def test_a_choice_of_conditions_can_be_watched_on_dates():
    (function,) = paying("ever(if(t < 1, x > 1, x > 2), dates=4)").observables.path_functions
    assert function.margin is None


@pytest.mark.parametrize(
    ("payoff", "words"),
    [
        ("path_max(x - ‸average(x))", "add a state"),
        ("integral(‸peak)", "The definition 'peak'"),
        ("ever(‸x)", "takes a condition"),
        ("ever(‸if(t < 1, x > 1, x > 2))", "give dates="),
        ("‸average(x, 12)", "dates=12"),
        ("‸at(x)", "two arguments"),
        ("‸max(x)", "path_max"),
        ("integral(x, ‸dates=3)", "last argument of average"),
        ("average(x, ‸n=3)", "only named argument"),
        ("average(x, dates=1‸, 2)", "square brackets"),
        ("average(x, dates=‸0.5)", "must be whole"),
        ("average(x, dates=‸1e9)", "20,000"),
        ("average(x, dates=[‸])", "missing"),
        ("average(x, dates=[1, ‸3])", "not between 0 and the horizon"),
        ("average(x, dates=[1, 2, ‸T/2])", "given twice"),
        ("at(x, ‸x)", "A date cannot depend on 'x'"),
        ("at(x, ‸first_time(x > 1))", "until"),
    ],
)
def test_a_bad_path_function_is_refused_with_a_caret(payoff, words):
    with pytest.raises(ProblemError) as caught:
        paying(payoff.replace("‸", ""), definitions={"peak": "path_max(x)"})
    assert words in str(caught.value)
    assert (caught.value.field, caught.value.position) == ("payoff", payoff.index("‸"))


def test_only_the_payoff_may_use_a_definition_that_reads_the_path():
    with pytest.raises(ProblemError, match=r"state\.x\.drift: The definition 'gap' reads the whole path"):
        paying("gap", drift="gap", definitions={"gap": "peak - x", "peak": "path_max(x)"})
