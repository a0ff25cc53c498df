"""Models as values, and the two functions from one model to another."""

import pickle

import pytest
from scipy import stats

import trcv
from tests.equations import lognormal, plane, scalar
from trcv.errors import ProblemError, SimulationError
from trcv.schemes.conditioning import conditioned
from trcv.schemes.known_means import less_known_means

EXCHANGE = plane(
    ["0.3*x", "0"],
    ["0", "0.2*y"],
    "max(x - y, 0)",
    correlation=[[1, 0.4], [0.4, 1]],
    known={"gap": {"formula": "x - y", "mean": 0}},
)


def test_models_are_equal_when_what_they_simulate_is():
    model = lognormal("average(x, dates=4)").model
    same = lognormal("average(x, dates=4)", name="Another name").model
    assert model == same == pickle.loads(pickle.dumps(model)) and hash(model) == hash(same)
    assert model != lognormal("average(x, dates=4)", sigma=0.3).model
    assert model != lognormal("average(x, dates=4)", initial=99).model


def test_known_means_and_conditioning_compose_in_either_order_and_apply_once():
    both = conditioned(less_known_means(EXCHANGE.model, [0.5]))
    assert both == less_known_means(conditioned(EXCHANGE.model), [0.5])
    assert both.conditioning and not both.known
    assert conditioned(both) is both and less_known_means(both, []) is both


def test_a_known_quantity_shares_the_payoffs_path_functions():
    known = {"g": {"formula": "at(x, 0.5) + average(x, dates=4)", "mean": 0}}
    model = less_known_means(scalar("0", "1", 0, "average(x, dates=4)^2", known=known).model, [1.0])
    assert [function.kind for function in model.observables.path_functions] == ["average", "at"]
    assert [dates.tolist() for dates in model.dates] == [[0.25, 0.5, 0.75, 1], [0.5]]


def test_conditioning_drops_a_known_quantity_that_reads_the_state_along_the_path():
    known = {"path": {"formula": "integral(x)", "mean": 0}, "end": {"formula": "x", "mean": 0}}
    assert [each.name for each in conditioned(scalar("0", "1", 0, "x^2", known=known).model).known] == ["end"]


def test_a_known_quantity_with_a_wrong_date_stops_only_the_runs_that_use_it():
    problem = scalar("0", "1", 0, "x^2", known={"late": {"formula": "at(x, 2)", "mean": 0}})
    with pytest.raises(ProblemError, match="The date 2 is not between"):
        trcv.estimate(problem, "known", eps=0.1)


@pytest.mark.parametrize("sizes", [{"eps": 1e-3}, {"steps": 1, "testing_paths": 2048, "scheme": "tailored"}])
def test_auto_keeps_the_conditioning_that_was_asked_for_beside_known_means(sizes):
    result = trcv.estimate(EXCHANGE, "auto", conditional=True, seed=1, **sizes)
    assert result.description.count("integrated out") == result.description.count("known control variate") == 1
    assert result.value == pytest.approx(2 * stats.norm.cdf((0.13 - 0.8 * 0.06) ** 0.5 / 2) - 1, abs=3e-3)
    alone = trcv.estimate(EXCHANGE, "auto", steps=1, testing_paths=2048, scheme="tailored", seed=1)
    assert result.controlled_sample.var() < alone.controlled_sample.var() / 4


def test_messages_quote_what_was_typed_after_known_means_are_subtracted():
    problem = scalar("0", "1", 1, "x^2", known={"root": {"formula": "sqrt(x)", "mean": 1}})
    with pytest.raises(SimulationError, match=r"'x\^2' with the known 'sqrt\(x\)' is not defined"):
        trcv.estimate(problem, "known", eps=0.1, seed=1)
    problem = scalar("0", "1", 0, "heaviside(max(x, 0))", known={"end": {"formula": "x", "mean": 0}})
    result = trcv.estimate(problem, "known", steps=1, testing_paths=64, seed=1)
    assert any("The payoff, 'heaviside(max(x, 0))' with the known 'x', has" in each for each in result.warnings)
