import math
import os
import subprocess
import sys

import numpy as np
import pytest
from numba.core import event
from scipy.special import erf, ndtr

import trcv
from tests.equations import scalar
from trcv.kernels.engine import Engine
from trcv.schemes import SCHEMES

generator = np.random.default_rng(0)
SPECIAL = [0.0, 1.0, -1.0, 0.5, 5e-324, 1e-310, 709.7, 709.9, -745.0, -750.0, 1e308, -1e308, math.nan]
POINTS = np.concatenate(
    [
        generator.normal(0, 3, 20000),
        generator.choice([-1, 1], 20000) * 10 ** generator.uniform(-300, 300, 20000),
        SPECIAL,
    ]
)

pytestmark = pytest.mark.slow


def payoff(formula, points, **parameters):
    return Engine(scalar("0", "1", 1, formula, parameters=parameters).model, SCHEMES["euler"]).payoff(points[None])


@pytest.mark.parametrize(
    ("formula", "reference"),
    [
        ("exp(x)", np.exp),
        ("log(x)", np.log),
        ("tanh(x)", np.tanh),
        ("asinh(x)", np.arcsinh),
        ("max(min(x, 2), -1) + heaviside(x) + sign(x)", lambda x: x.clip(-1, 2) + np.heaviside(x, 0.5) + np.sign(x)),
        ("erf(x) + atan(x)", lambda x: erf(x) + np.arctan(x)),
    ],
)
def test_functions_agree_with_libm_everywhere(formula, reference):
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(payoff(formula, POINTS), reference(POINTS), rtol=2e-15, atol=1e-322)


def test_the_normal_distribution_function_keeps_its_digits_far_into_the_tail():
    points = np.append(POINTS, np.linspace(-37, 0, 1000))
    np.testing.assert_allclose(payoff("normcdf(x)", points), ndtr(points), rtol=1e-12, atol=1e-305)


def test_a_long_step_is_cut_into_loops_that_give_what_each_state_gives_alone():
    rows = [["0"] * i + [f"cos(x{i})"] + ["0"] * (7 - i) for i in range(8)]
    states = {f"x{i}": {"initial": 0, "drift": f"-sin(x{i})", "diffusion": row} for i, row in enumerate(rows)}
    many = Engine(trcv.Problem(states=states, payoff="x0").model, SCHEMES["taylor2"])
    one, (start, noise) = (
        Engine(scalar("-sin(x)", "cos(x)", 0, "x").model, SCHEMES["taylor2"]),
        POINTS[:16].reshape(2, 8, 1),
    )
    assert many.program.step.text.count("for lane") > 1
    np.testing.assert_allclose(many.advance(start, noise, 0, 4), one.advance(start.T, noise.T, 0, 4).T, rtol=1e-13)


def test_sine_and_cosine_agree_with_libm_and_fall_back_to_it_for_huge_angles():
    for points in (POINTS[np.abs(POINTS) < 1e12], POINTS):
        expected = np.sin(points) + 2 * np.cos(points)
        np.testing.assert_allclose(payoff("sin(x) + 2*cos(x)", points), expected, rtol=0, atol=2e-15)


@pytest.mark.parametrize("exponent", [0, 0.3, 2, 3, -1, -2.5])
def test_powers_agree_with_libm(exponent):
    points = POINTS[np.isfinite(POINTS)]
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(payoff("x^p", points, p=exponent), points**exponent, rtol=3e-13, atol=1e-320)


def test_a_payoff_cannot_hide_a_state_that_is_not_finite():
    assert np.isnan(payoff("tanh(x)", np.array([math.inf, -math.inf]))).all()


def test_moving_a_parameter_the_degree_or_eps_compiles_nothing():
    trcv.estimate(trcv.preset("arctan", dimension=2), eps=0.25, schedule="paper", workers=1)
    with event.install_recorder("numba:compile") as recorder:
        trcv.estimate(trcv.preset("arctan", dimension=2, start=0.3), eps=0.2, degree=4, schedule="paper", workers=1)
    assert recorder.buffer == []


def test_a_second_process_compiles_nothing():
    script = """
import trcv
from numba.core import event
with event.install_recorder("numba:compile") as recorder:
    trcv.estimate(trcv.preset("heston"), "smc", steps=2, testing_paths=2000, workers=1)
print(len(recorder.buffer))
"""
    for hash_seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, check=True)
    assert int(done.stdout) == 0


def test_no_name_of_the_users_reaches_the_source():
    problem = scalar("-secret*x", "1", 1, "x + secret", parameters={"secret": 1})
    generated = Engine(problem.model, SCHEMES["taylor2"]).program
    assert "secret" not in generated.step.text + generated.payoff.text
