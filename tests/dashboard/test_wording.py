"""The package's messages, as a visitor reads them."""

import pytest

import trcv
from trcv.dashboard.widgets.wording import for_visitors


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("parameters.K: No formula uses it.", "Parameter K: No formula uses it."),
        ("parameters.lower: It is idle.", "Parameter lower: It is idle."),
        ("state.x.diffusion[1]: It is 0.", "Diffusion of x: It is 0."),
        ("payoff: S(t) is a product.", "Payoff f: S(t) is a product."),
        ('For those, add at_upper = "reflect" or "absorb".', "For those, set “At upper bound” to Reflect or Absorb."),
        ("Use scheme='euler', or sobol=False.", "Use “Scheme: Euler”, or “Sobol points” switched off."),
        ("eps = 1e-06 was not confirmed: it is -2.8e-07.", "ε = 10⁻⁶ was not confirmed: it is -2.8×10⁻⁷."),
    ],
)
def test_keys_keywords_and_exponents_are_reworded(message, shown):
    assert for_visitors(message) == shown


@pytest.mark.parametrize("text", ["The state eps reached 3.", "x1e-06, '1e-06' and 1/1e-06", "drifting: dates=16"])
def test_a_users_names_and_formulas_are_left_alone(text):
    assert for_visitors(text) == text


def test_a_state_reads_as_a_name():
    problem = trcv.Problem(states={"I": {"initial": 0.01, "drift": "-1", "diffusion": ["sqrt(I)"]}}, payoff="I")
    with pytest.raises(trcv.SimulationError) as failure:
        trcv.estimate(problem, "smc", scheme="euler", steps=4, testing_paths=64)
    assert "If the state I cannot pass 0, give it the lower bound 0." in for_visitors(str(failure.value))
