"""The Chebyshev basis, its growth, extrapolation over independent grids, and the guards against a wild fit."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebvander

import trcv
from tests.equations import scalar
from trcv.errors import OptionError
from trcv.estimators.control_variates.basis import Basis
from trcv.estimators.control_variates.chebyshev import ChebyshevBasis
from trcv.estimators.control_variates.stratified import StratifiedControl
from trcv.estimators.planning import adaptive
from trcv.estimators.planning.bias import Differences, Reading
from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.plans import Costs
from trcv.estimators.recipe import Recipe
from trcv.kernels.engine import Engine
from trcv.problems.regularity import Rates
from trcv.schemes import SCHEMES

WELL, CYCLE = trcv.preset("double-well"), trcv.preset("limit-cycle")
PLANE = trcv.preset("arctan", dimension=2, start=0.5)


def codes(result):
    return {warning.code for warning in result.warnings}


def engine_of(problem):
    return Engine(problem.model, SCHEMES["taylor2"])


def test_the_compiled_rows_are_products_of_chebyshev_polynomials():
    engine, states = engine_of(PLANE), np.random.default_rng(1).normal(size=(1, 2, 300))
    basis = ChebyshevBasis(2, 9, include_payoff=False)
    rows = basis.scaled_to(engine, states, bounded=True)
    found = engine.basis(rows, 0, states[0], np.empty((basis.size, 300)))
    centre, scale, gain, offset = rows.squash[0].T[..., None]
    first, second = chebvander(gain * np.arcsinh((states[0] - centre) * scale) + offset, 9)
    expected = np.array([first[:, i] * second[:, j] for i in range(10) for j in range(10 - i)])
    gaps = np.abs(found[:, None] - expected).max(axis=2)
    assert sorted(gaps.argmin(axis=1)) == list(range(55))
    assert gaps.min(axis=1).max() < 1e-12


def test_no_function_exceeds_one_however_far_the_state_or_wild_the_sample():
    engine, states = engine_of(PLANE), np.random.default_rng(1).lognormal(size=(1, 2, 800))
    states[0, :, 5], states[0, 1, 6] = np.nan, 1e200
    basis = ChebyshevBasis(2, 20, include_payoff=False)
    far = np.array([[-1e300, 1e9, 0.5], [1e300, -7.0, 1e5]])
    values = engine.basis(basis.scaled_to(engine, states, bounded=True), 0, far, np.empty((basis.size, 3)))
    assert np.abs(values).max() == pytest.approx(1, abs=1e-9)


def test_many_states_keep_high_degrees_of_single_ones_and_few_products():
    three, ten = (ChebyshevBasis(dimension, 12, include_payoff=False) for dimension in (3, 10))
    assert (three.product_degree, three.size) == (12, math.comb(15, 3))
    assert (ten.product_degree, ten.size) == (3, math.comb(13, 3) + 10 * 9)


@pytest.mark.parametrize(
    ("method", "paths", "least"), [("rcv", 20_000, 30), ("vcv", 2048, 1e6), ("srcv", 1024, 1e10), ("tsrcv", 1024, 1e10)]
)
def test_every_fitted_method_takes_the_basis(method, paths, least):
    sizes = {"steps": 6, "training_paths": paths, "testing_paths": 4096, "seed": 1}
    result = trcv.estimate(WELL, method, basis="chebyshev", degree=8 if method == "rcv" else 30, **sizes)
    assert result.basis == "chebyshev" and result.payoff_variance > least * result.variance
    assert result.value == pytest.approx(trcv.scheme_expectation(WELL, steps=6), abs=max(1e-7, 4 * result.std_error))


def test_a_seed_repeats_on_any_number_of_workers():
    sizes = {"basis": "chebyshev", "degree": 12, "steps": 3, "training_paths": 8000, "testing_paths": 1000, "seed": 1}
    assert trcv.estimate(PLANE, "srcv", workers=1, **sizes) == trcv.estimate(PLANE, "srcv", workers=2, **sizes)


def test_a_constant_payoff_keeps_no_variance():
    sizes = {"basis": "chebyshev", "degree": 8, "steps": 4, "training_paths": 100, "testing_paths": 100, "seed": 1}
    result = trcv.estimate(scalar("-x", "1", 0, "0.1"), "srcv", **sizes)
    assert (result.value, result.std_error) == (0.1, 0)


def test_the_basis_has_no_cells():
    with pytest.raises(OptionError, match="has no cells"):
        trcv.estimate(WELL, "srcv", eps=0.1, basis="chebyshev", pieces=2)


def reading_of(bias, top=128, noise=1e-14):
    means = np.array([bias(1 / (top >> k)) for k in range(6)])
    return Reading(top, Differences(means[:-1] - means[1:], np.full(5, noise)), Rates(2, 2, True), independent=True)


def test_each_confirmed_term_is_cancelled_and_what_is_left_is_bounded():
    def bias(h):
        return h**2 - 3 * h**3 + 5 * h**4 + 4 * h**5

    reading = reading_of(bias)
    assert reading.terms_shown() == 3
    costs = Costs({128: Part(Recipe(engine_of(WELL), gaussian=False), 128)})
    for terms in (1, 2, 3):
        parts = costs.independent(128, terms, order=2)
        left = abs(sum(part.weight * bias(1 / part.steps) for part in parts))
        assert sum(part.weight for part in parts) == pytest.approx(1)
        assert 0.9 * left < reading.bias(128, extrapolated=terms) < 3 * left
    assert reading.bias(256, extrapolated=2) == math.inf


def test_a_term_of_another_order_or_one_lost_in_the_noise_ends_the_expansion():
    assert reading_of(lambda h: h**2 + 0.01 * h**1.5).terms_shown() == 1
    assert reading_of(lambda h: h**2 + h**3, noise=1e-5).terms_shown() == 1
    assert reading_of(lambda h: h).terms_shown() == 0
    assert replace(reading_of(lambda h: h**2 + h**3), independent=False).terms_shown() == 1


@pytest.mark.parametrize(("problem", "eps"), [(WELL, 1e-7), (CYCLE, 1e-6)], ids=["well", "cycle"])
def test_auto_finds_many_digits_of_a_smooth_problem(problem, eps):
    result = trcv.estimate(problem, "auto", eps=eps, seed=1)
    assert result.converged and abs(result.value - problem.reference) < 3 * eps
    assert (result.basis, result.increments, result.extrapolated, result.levels) == ("chebyshev", "discrete", True, ())
    assert result.trace["value"].iloc[-1] == result.value


def test_the_degree_rises_as_eps_falls_and_the_work_hardly_does():
    rough, fine = (trcv.estimate(WELL, "tsrcv", eps=eps, seed=1) for eps in (1e-4, 1e-7))
    assert fine.converged and abs(fine.value - WELL.reference) < 3e-7
    assert fine.degree > rough.degree and fine.cost < 1000 * rough.cost


def test_the_degree_rises_with_the_budget_unless_the_basis_is_fixed():
    growing, fixed = (trcv.estimate(WELL, "tsrcv", budget=0.3, seed=1, basis=basis) for basis in (None, "monomial"))
    assert growing.degree > 5 and fixed.degree <= 2 and growing.rmse < fixed.rmse / 100
    assert abs(growing.value - WELL.reference) < 4 * growing.rmse


def test_auto_keeps_to_sobol_points_for_a_short_run_or_a_kink():
    kinked = WELL.from_dict(WELL.to_dict() | {"payoff": "max(x, 0)"})
    for problem, eps in ((WELL, 1e-3), (kinked, 2e-5)):
        result = trcv.estimate(problem, "auto", eps=eps, seed=1)
        assert result.converged and (result.basis, result.increments) == (None, "gaussian")


WILD = {"degree": 4, "pieces": 3, "steps": 8, "seed": 1}


def test_a_harmful_fit_is_named_with_given_sizes_and_left_out_by_the_schedule():
    given = trcv.estimate(PLANE, "srcv", training_paths=1224, testing_paths=4096, **WILD)
    assert given.variance > given.payoff_variance and "harmful-fit" in codes(given)
    planned = trcv.estimate(PLANE, "srcv", eps=0.1, **WILD)
    assert planned.converged and planned.variance < 1.1 * planned.payoff_variance
    assert abs(planned.value - PLANE.reference) < 0.3 and "no-control" in codes(planned)


def test_a_fit_that_goes_wild_only_in_testing_is_dropped_then(monkeypatch):
    trained = adaptive._trained

    def spoiled(*arguments, **keywords):
        plan, fitted = trained(*arguments, **keywords)
        for trial in fitted.values():
            trial.sampler.control.coefficients[...] *= 30
        return plan, fitted

    monkeypatch.setattr(adaptive, "_trained", spoiled)
    result = trcv.estimate(WELL, "tsrcv", eps=0.005, degree=2, seed=1)
    assert result.converged and result.terms == 0 and codes(result) == {"no-control"}
    assert abs(result.value - WELL.reference) < 0.015


def test_a_fit_that_is_wild_on_rare_paths_does_not_pass_for_a_small_error():
    """Too few training paths leave the far tail of a skewed state unfitted, and a small sample does not go there."""
    skewed = scalar("0", "0.8*x", 1, "sqrt(1 + x^4)")
    sizes = {"basis": "chebyshev", "degree": 30, "steps": 32, "training_paths": 96, "testing_paths": 256}
    results = [trcv.estimate(skewed, "srcv", seed=seed, **sizes) for seed in range(12)]
    exact = trcv.estimate(skewed, "srcv", seed=99, **sizes | {"training_paths": 8192, "testing_paths": 2**17})
    misled = [r for r in results if abs(r.value - exact.value) > 5 * math.hypot(r.std_error, exact.std_error)]
    assert misled and not any(result.converged for result in misled)


def test_a_study_file_keeps_the_basis(tmp_path):
    sizes = {"steps": 4, "training_paths": 512, "testing_paths": 256, "repetitions": 2, "seed": 1}
    sweep = trcv.sweep(WELL, methods=["tsrcv"], vary={"degree": [4, 16]}, basis="chebyshev", **sizes)
    sweep.save(tmp_path / "sweep.jsonl")
    again = trcv.load_study(tmp_path / "sweep.jsonl")
    assert again.settings["basis"] == "chebyshev" and again.summary["basis_size"].tolist() == [6, 18]


@pytest.mark.slow
def test_by_budget_a_growing_basis_keeps_its_slope_and_a_fixed_one_returns_to_that_of_plain_sampling():
    budgets = [0.0125, 0.025, 0.05, 0.1, 0.2]
    growing, fixed = (
        trcv.complexity_study(WELL, methods=["tsrcv"], budget=budgets, basis=basis) for basis in (None, "monomial")
    )
    assert growing.slopes["cost_slope"][0] < 1.3 < 1.8 < fixed.slopes["cost_slope"][0]
    runs = growing.runs
    assert (runs["basis"] == "chebyshev").all() and not runs["extrapolated"].any()
    assert (runs["error"].abs() < 4 * np.hypot(runs["bias"], runs["std_error"])).all()


def test_an_exact_stratified_fit_knows_that_what_truncation_leaves_falls_with_the_step():
    linear = trcv.preset("noncommutative")
    sizes = {"training_paths": 4096, "testing_paths": 2**15, "seed": 1}
    coarse, fine = (trcv.estimate(linear.with_parameters(T=0.2), "tsrcv", steps=steps, **sizes) for steps in (4, 16))
    truncated, complete = (StratifiedControl(engine_of(linear), False, Basis(2, 2, True), k) for k in (1, math.inf))
    assert round(math.log(coarse.std_error / fine.std_error, 4)) == truncated.residual_order == 1
    assert complete.residual_order == 0


def test_a_run_that_a_few_paths_carry_is_repeated_once_on_a_richer_basis(monkeypatch):
    usual = trcv.estimate(WELL, "auto", eps=1e-6, seed=1)
    evidence_of, degrees = adaptive.testing.evidence_of, set()

    def doubtful_on_the_usual_basis(target, plan, samples):
        evidence, tails = evidence_of(target, plan, samples)
        degrees.add(degree := plan.recipe.control_variate.basis.degree)
        return replace(evidence, concentration=1.0, std_error=5e-7) if degree == usual.degree else evidence, tails

    monkeypatch.setattr(adaptive.testing, "evidence_of", doubtful_on_the_usual_basis)
    result = trcv.estimate(WELL, "auto", eps=1e-6, seed=1)
    assert result.converged and abs(result.value - WELL.reference) < 3e-6
    assert sorted(degrees) == [usual.degree, result.degree]
