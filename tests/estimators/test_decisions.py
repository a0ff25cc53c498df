"""The planner's decisions, on invented readings and costs. Nothing here simulates."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tests.equations import scalar
from trcv.estimators.planning.bias import Differences, Reading
from trcv.estimators.planning.ladder import least_gap
from trcv.estimators.planning.moves import Move, Prices, next_move
from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.plans import Choices, Costs, allocate, cheapest, is_better
from trcv.estimators.planning.verdict import Evidence
from trcv.estimators.recipe import Recipe
from trcv.estimators.tails.probe import Unseen
from trcv.kernels.engine import Engine
from trcv.notices import is_doubt
from trcv.problems.regularity import Rates
from trcv.schemes import SCHEMES
from trcv.simulation.sampler import Row

ORDER_TWO, ORDER_ONE = Rates(2, 2, True), Rates(1, 1, True)
RECIPE = Recipe(Engine(scalar("-x", "1", 1, "x^2").model, SCHEMES["euler"], planned=True), gaussian=True)


def reading(values, errors=1e-9, rates=ORDER_TWO, top=16, **more):
    return Reading(top, Differences(np.array(values, float), np.broadcast_to(errors, len(values))), rates, **more)


def part(steps, deviation, row=Row.ESTIMATOR, **more):
    return Part(RECIPE, steps, draws=1024, std_error=deviation / 32, row=row, **more)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("steps", [2, 4, 16, 40, 64])
def test_a_bias_that_follows_its_rate_is_read_exactly(order, steps):
    biases = 3 / np.array([16, 8, 4, 2]) ** order
    found = reading(biases[:-1] - biases[1:], rates=Rates(order, order, True))
    assert found.bias(steps) == pytest.approx(3 / steps**order, rel=1e-5)


def test_nothing_is_claimed_beyond_the_pilots():
    found = reading([1, 4, 16])
    assert found.bias(10_000) == found.bias(64) < found.bias(32)
    assert found.bias(1) == math.inf


def test_two_grids_that_agree_by_accident_do_not_hide_the_bias():
    """The order-2 scheme on the shifted arctan problem: J = 8 and 16 nearly agree, yet both are off by 0.02."""
    biases = np.array([-0.025, -0.017, 0.015, -2.69])
    assert reading(biases[:-1] - biases[1:], 1e-4).bias(16) > 0.025


def test_noise_counts_as_bias_until_larger_pilots_remove_it():
    found = reading([0, 0, 0], errors=1.0, rates=ORDER_ONE)
    assert found.bias(16) == pytest.approx(1 / math.sqrt(1 + 4 + 16))
    assert found.bias(16, margin=-2) == 0


@pytest.mark.parametrize(
    ("differences", "rates", "rate"),
    [
        ([1, 2, 4], ORDER_TWO, 1),
        ([1, 16, 256], ORDER_TWO, 2),
        ([1, 1, 1], ORDER_TWO, 0.5),
        ([0, 0, 0], Rates(0.5, 1, False), 0.75),
        ([1, 2, 4], Rates(0, 1, False), 0.1),
    ],
)
def test_the_rate_is_the_observed_one_within_what_theory_allows(differences, rates, rate):
    assert reading(differences, rates=rates).rate == pytest.approx(rate, abs=1e-6)


@pytest.mark.parametrize(
    ("differences", "supported"),
    [([1, 4, 16], True), ([1, -4, 16], False), ([1, 2, 4], False), ([1, 9, 40], False), ([0.02, 0.08, 0.3], False)],
)
def test_extrapolation_needs_the_schemes_rate_clear_of_the_noise(differences, supported):
    found = reading(differences, errors=0.01)
    assert found.shows_order() == supported
    assert math.isfinite(found.bias(16, extrapolated=True)) == supported


@pytest.mark.parametrize(
    ("found", "words"),
    [
        (reading([0, 0, 0], resolved=False), "too long"),
        (reading([0.003, -1e5, 1e8], errors=[1e-4, 2e5, 3e8]), "too long"),
        (reading([0, 0, 0], witnessed=0.3), "far finer grid"),
        (reading([1, 1, 1]), "not begun to fall"),
        (reading([1, 4, 16], witnessed=0.3), None),
        (reading([1e-4, 1e-4, 1e-4]), None),
    ],
)
def test_differences_are_believed_only_where_no_check_objects(found, words):
    objection = found.objection(error=0.1)
    assert words in objection if words else objection is None


def test_one_part_takes_the_paths_that_its_variance_needs():
    plan = allocate([part(8, deviation=2)], bias=0.006 * 1.1, eps=0.01, seconds=60)
    assert plan.meets_eps and plan.rmse == pytest.approx(0.01)
    assert plan.draws[0] == pytest.approx(4 / plan.std_error**2)


def test_levels_get_paths_in_giles_proportion():
    parts = [part(1, 10), part(2, 3, Row.CORRECTION), part(4, 1, Row.CORRECTION)]
    plan = allocate(parts, bias=0, eps=0.003, seconds=60)
    ratios = [n * math.sqrt(each.draw_seconds) / each.std_error for n, each in zip(plan.draws, parts, strict=True)]
    assert ratios == pytest.approx([ratios[0]] * 3)
    assert np.sum(np.array([100, 9, 1]) / plan.draws) == pytest.approx(plan.std_error**2)


@pytest.mark.parametrize("eps", [0, 1e-9])
def test_a_plan_that_cannot_meet_eps_fills_its_time(eps):
    short, long = (allocate([part(8, 2), part(16, 1, Row.CORRECTION)], 0, eps, seconds) for seconds in (1, 4))
    assert (short.seconds, long.seconds) == pytest.approx((1, 4), rel=0.01)
    assert short.std_error == pytest.approx(2 * long.std_error, rel=0.01) and not long.meets_eps


def test_a_tail_is_sampled_if_the_time_allows_and_otherwise_counts_as_error():
    rare = part(8, 1, unseen=Unseen(mean=0.5, size=0.5, draws=1e8))
    reached, missed = (allocate([rare], 0, 0.1, seconds) for seconds in (1000, 0.1))
    assert reached.meets_eps and reached.draws == (1e8,)
    assert missed.rmse > 0.5 and missed.draws[0] < 1e4


def ladder(fall):
    """Corrections whose standard deviation falls by this factor with each doubling."""
    corrections = {2**k: part(2**k, fall**-k, Row.CORRECTION) for k in range(1, 7)}
    return Costs({2**k: part(2**k, 1) for k in range(7)}, corrections)


@pytest.mark.parametrize(("fall", "multilevel"), [(2, True), (1, False)])
def test_levels_are_taken_where_their_corrections_shrink(fall, multilevel):
    found = reading(np.array([1, 2, 4]) / 1000, rates=ORDER_ONE, top=64)
    plan = cheapest(found, ladder(fall), Choices(levels=(1, math.inf)), eps=1e-3, seconds=60, margin=1)
    assert plan.meets_eps and 64 < plan.steps <= 256
    assert "last check" in plan.objection and not replace(plan, reading=replace(found, witnessed=0.0)).objection
    assert (len(plan.parts) > 1) == multilevel


def test_given_steps_are_kept_and_a_limit_that_is_not_reached_changes_nothing():
    found = reading(np.array([1, 2, 4]) / 1000, rates=ORDER_ONE, top=64)
    assert cheapest(found, ladder(2), Choices(steps=16), 1e-3, 60, 1).steps == 16
    roomy = cheapest(found, ladder(2), Choices(), 1e-3, 600, 1)
    assert cheapest(found, ladder(2), Choices(), 1e-3, 1.1 * roomy.seconds, 1) == roomy


def test_a_rival_must_be_clearly_cheaper_and_no_less_accurate():
    best = allocate([part(8, 1)], 0, 1e-3, 60)
    assert is_better(allocate([part(8, 0.5)], 0, 1e-3, 60), best)
    assert not is_better(allocate([part(8, 0.9)], 0, 1e-3, 60), best)
    assert not is_better(allocate([part(1, 0.1)], 2e-3, 1e-3, 60), best)
    assert not is_better(replace(best, seconds=0, reading=reading([0, 0, 0], resolved=False)), best)
    assert is_better(*(allocate([part(8, deviation)], 0, 0, 1) for deviation in (0.5, 1)))


def prospect(steps=16, error=1.0, seconds=1.0):
    return SimpleNamespace(steps=steps, error=error, seconds=seconds, meets_eps=error <= 1)


SETTLED, CHEAP = reading([1, 4, 16]), Prices(spent=0.01, climb=0.01, sharpen=0.03, allowance=10)


@pytest.mark.parametrize(
    ("found", "safe", "hoped", "prices", "move"),
    [
        (SETTLED, prospect(), prospect(), CHEAP, Move.WITNESS),
        (replace(SETTLED, witnessed=0.0), prospect(), prospect(), CHEAP, Move.STOP),
        (replace(SETTLED, witnessed=9.0), prospect(), prospect(), CHEAP, Move.CLIMB),
        (replace(SETTLED, resolved=False), prospect(), prospect(), replace(CHEAP, climb=20), Move.STOP),
        (SETTLED, prospect(64, error=5), prospect(64, error=5), CHEAP, Move.CLIMB),
        (SETTLED, prospect(64, error=2, seconds=1e-3), prospect(seconds=1e-3), CHEAP, Move.SHARPEN),
        (SETTLED, prospect(64, seconds=4), prospect(), CHEAP, Move.SHARPEN),
        (SETTLED, prospect(64, seconds=4), prospect(), replace(CHEAP, sharpen=2), Move.WITNESS),
        (SETTLED, prospect(error=math.inf), prospect(error=math.inf), CHEAP, Move.WITNESS),
    ],
)
def test_the_next_move(found, safe, hoped, prices, move):
    assert next_move(found, safe, hoped, prices) is move


@pytest.mark.parametrize(("gap", "last", "least"), [(0.1, 128, 0), (0.25, 512, 0.206), (1, 128, 0.912)])
def test_a_witness_grows_only_on_a_suspicion(gap, last, least):
    sizes = []
    found = least_gap(lambda draws: sizes.append(draws) or (gap, draws**-0.5), draws=1, most=1e9)
    assert (sizes[-1], found) == (last, pytest.approx(least, abs=1e-3))


@pytest.mark.parametrize(
    ("facts", "codes"),
    [
        ({}, []),
        ({"bias": 0.9}, ["not-confirmed"]),
        ({"bias": math.inf}, ["not-confirmed"]),
        ({"objection": "it is so"}, ["not-confirmed"]),
        ({"unseen": Unseen(size=0.4, draws=1e9)}, ["unseen-tail"]),
        ({"concentration": 0.5}, ["few-paths"]),
        ({"concentration": 0.5, "std_error": 0.1}, []),
        ({"concentration": 0.05, "weighted": True}, ["heavy-weights"]),
        ({"constant": True, "std_error": 0}, ["constant-sample"]),
    ],
)
def test_each_check_of_the_verdict(facts, codes):
    doubts = Evidence(**{"eps": 1, "std_error": 0.6} | facts).doubts
    assert [doubt.code for doubt in doubts] == codes and all(map(is_doubt, doubts))


@pytest.mark.parametrize(("gain", "rate", "kept"), [(0.8, 1, False), (64**0.2, 1.2, True), (1e6, 1.3, True)])
def test_sobol_points_are_credited_with_the_rate_that_their_gain_shows(gain, rate, kept):
    tried = replace(part(8, 1, sobol_gain=gain), recipe=replace(RECIPE, sobol=True))
    assert tried.error_rate == pytest.approx(rate)
    assert tried.with_useful_points().recipe.sobol == kept
