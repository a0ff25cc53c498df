import math

import pytest

from trcv.problems import Problem
from trcv.studies.scale import scale_of


def scale(payoff):
    return scale_of(Problem(states={"X": {"initial": 0, "drift": "0", "diffusion": ["1"]}}, payoff=payoff), "euler")


def test_eps_is_a_share_of_the_value_in_any_unit():
    found = scale("1e-9*(X - 100)")
    assert found.eps == 5e-10 and "0.5% of the value" in found.reason


def test_a_value_near_zero_is_measured_by_the_spread():
    found = scale("1000*X")
    assert found.eps == pytest.approx(0.5, rel=4 / math.sqrt(2 * 256))  # a standard deviation from 256 paths or more
    assert "standard deviation" in found.reason


def test_a_payoff_of_zero_has_no_scale_and_says_so():
    found = scale("0*X")
    assert found.eps == 0.005 and "arbitrary" in found.reason


def test_a_rare_event_has_the_scale_that_importance_sampling_finds():
    found, chance = scale("X > 5"), math.erfc(5 / math.sqrt(2)) / 2
    assert (found.value, found.spread**2) == pytest.approx((chance, chance), rel=0.5)
