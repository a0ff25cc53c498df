"""Valid formulas with poles and undefined parts, and the proofs that must not be fooled by them."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import sympy

import trcv
from tests.equations import plane, scalar
from trcv.errors import OptionError, ProblemError
from trcv.formulas.arrays import evaluate
from trcv.formulas.last_resort import explaining_algebra
from trcv.formulas.rewriting import folded, substituted
from trcv.kernels.engine import Engine
from trcv.problems import Dynamics
from trcv.problems.regularity import noise_vanishes_at, regularity, values_at
from trcv.schemes import SCHEMES, usable_scheme
from trcv.schemes.conditioning import conditioned, conditioning_pays

ABSORBED = {"lower": 0, "at_lower": "absorb"}
NUMBERS = {"parameters": {"zero": 0, "beta": 0.5}}


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("min(1/x, 10)", 10),
        ("3*max(log(x), -2)", -6),
        ("exp(-2/x)", 0),
        ("min(2*x^(-beta), 2)", 2),
        ("1 + 1/x", np.inf),
    ],
)
@pytest.mark.parametrize("put_in", [substituted, folded])
def test_a_substitution_at_a_pole_has_the_value_that_a_path_meets_there(put_in, formula, value):
    model = scalar("0", "1", 1, formula, **NUMBERS).model
    at_zero = put_in(model.observables.payoff, {model.dynamics.states[0]: sympy.S.Zero})
    assert evaluate(at_zero, values_at(model, [1.0], 0.0)) == value


@pytest.mark.parametrize(
    ("drift", "diffusion", "start", "payoff", "bounds"),
    [
        ("0", "x*min(2*x^(-0.5), 2)", 1, "x", ABSORBED),
        ("min(1/x, 10)", "1", 0, "x", None),
        ("if(x > 0, min(1/x, 10), 0)", "1", 1, "x", None),
        ("if(zero > 0, min(x/zero, 1), 0)", "1", 1, "x", None),
        ("max(log(x), -3)", "sqrt(x)", 0, "x", {"lower": 0}),
        ("if(x > 50, max(sqrt(-1 - x^2), 0), 0)", "1", 0, "if(x > 50, heaviside(sqrt(-1 - x^2)), x)", None),
        ("0", "1", 0, "min(2/ever(x > 1), 3)", None),
        ("1 - x", "sqrt(x)", 1, "x > average(x)", None),
        ("1 - x", "sqrt(x)", 1, "floor(2/max(x - 1, 0))", None),
    ],
)
def test_every_scheme_derives_a_step_for_an_odd_formula(drift, diffusion, start, payoff, bounds):
    model = scalar(drift, diffusion, start, payoff, bounds, **NUMBERS).model
    assert regularity(model).payoff_is_random and regularity(model).fastest_rate >= 0
    for name in SCHEMES:
        engine = Engine(model, usable_scheme(model, name)[0])
        assert engine.scheme.rates(model, gaussian=True).proved > 0


def test_conditioning_passes_over_a_pole_on_the_flat_side_of_a_kink():
    model = conditioned(scalar("0", "1", 0, "min(2/max(x, 0), 4)*(x < 0)").model)
    assert Engine(model, SCHEMES["euler"]).program.payoff.text


@pytest.mark.parametrize(("noise", "start"), [("1/floor(t)", 1), ("x", 1e200)])
def test_weighing_conditioning_raises_nothing_where_a_variance_is_not_finite(noise, start):
    assert not conditioning_pays(plane([noise, "0"], ["0", "x"], payoff="x", start=(start, 1)).model)


def test_a_hidden_pole_takes_the_step_of_the_same_equation_written_out():
    sizes = {"scheme": "tailored", "steps": 16, "testing_paths": 4096, "seed": 1}
    hidden, plain = (
        trcv.estimate(scalar("0", noise, 1, "x", ABSORBED, **NUMBERS), "smc", **sizes)
        for noise in ("0.8*x*x^(beta - 1)", "0.8*x^beta")
    )
    assert hidden.value == pytest.approx(plain.value, rel=1e-9)
    assert hidden.value == pytest.approx(1, abs=4 * hidden.std_error)


@pytest.mark.parametrize(
    ("noise", "vanishes"),
    [
        *((noise, True) for noise in ("x^beta", "x*(2*x)^(-beta)", "x*min(1/sqrt(x), 2)", "sin(pi*(x + 1))")),
        *((noise, False) for noise in ("x/abs(x)", "x/sin(x)", "sign(x)", "x > 0", "x^(-beta)", "min(1/x, 2)")),
    ],
)
def test_noise_vanishes_at_a_wall_only_if_it_falls_to_zero_there(noise, vanishes):
    dynamics = scalar("0", noise, 1, "x", ABSORBED, **NUMBERS).dynamics
    assert noise_vanishes_at(dynamics, 0, sympy.S.Zero) is vanishes


@pytest.mark.parametrize(
    ("noise", "payoff", "random"),
    [
        ("x*min(1/x^2, 1)", "x", False),
        ("x^zero", "x", True),
        ("x/abs(x)", "x", True),
        ("1", "if(zero > 0, min(x/zero, 1), 2)", False),
        ("1", "max(zero*x, 0)", False),
    ],
)
def test_a_payoff_is_constant_only_if_no_noise_reaches_it(noise, payoff, random):
    assert regularity(scalar("0", noise, 0, payoff, **NUMBERS).model).payoff_is_random is random


@pytest.mark.parametrize(("jumps", "proved"), [((), True), ((sympy.S.One,), False)])
def test_no_proof_holds_for_a_model_with_a_part_that_it_does_not_know(jumps, proved):
    @dataclass(frozen=True)
    class WithJumps(Dynamics):
        jumps: tuple = ()

    still, moving = (
        replace(model, dynamics=WithJumps(**vars(model.dynamics), jumps=jumps))
        for model in (scalar("1", noise, 0, "x").model for noise in ("0", "1"))
    )
    assert regularity(still).payoff_is_random is not proved
    assert SCHEMES["tailored"].fitted_to(moving).is_exact(moving) is proved
    if not proved:
        with pytest.raises(OptionError, match="noise besides its diffusion"):
            conditioned(moving)


def test_a_failure_within_sympy_is_explained(monkeypatch):
    monkeypatch.setattr("trcv.schemes.table.regularity", sympy.Max)  # which refuses a model
    for run in (lambda problem: trcv.estimate(problem, eps=0.1, scheme="taylor2"), trcv.scheme_expectation):
        with pytest.raises(ProblemError, match="could not analyse"):
            run(scalar("0", "1", 0, "x"))
    with pytest.raises(ProblemError, match="could not analyse"):
        trcv.simulate(scalar("0", "1", 0, "x"), scheme="taylor2")


def test_a_failure_in_the_users_own_sympy_passes_unchanged():
    with pytest.raises(ValueError, match=r"^The argument 'zoo' is not comparable"), explaining_algebra():
        sympy.Max(sympy.zoo, 1)
