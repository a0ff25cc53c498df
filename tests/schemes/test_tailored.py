import itertools
import math

import numpy as np
import pytest
from scipy import integrate, linalg

import trcv
from tests.equations import lognormal, plane, scalar
from trcv.errors import OptionError, SimulationError
from trcv.kernels.engine import Engine
from trcv.schemes.clock import Clock
from trcv.schemes.tailored import TAILORED, gains_by_tailoring, tailoring_sentences
from trcv.schemes.tailored.recognition import recognise

CIR = scalar("a + b*x", "xi*sqrt(x)", "x0", "x", {"lower": 0}, parameters={"a": 0.02, "b": -0.5, "xi": 1, "x0": 0.04})
HESTON = trcv.preset("heston")

pytestmark = pytest.mark.slow


def one_step(problem, nodes):
    """The states after one step over the whole horizon, at the nodes of a rule for normals, and the weights."""
    engine = Engine(problem.model, TAILORED)
    axes = [np.linspace(-9, 9, count) for count in nodes]
    noise = np.array(np.meshgrid(*axes)).reshape(len(nodes), -1)
    weights = np.exp(-(noise**2).sum(axis=0) / 2)
    return engine.advance(engine.starts(noise.shape[1]), noise, 0, 1), weights / weights.sum()


def kinds(problem):
    tailoring, found = recognise(problem.model), [[] for _ in problem.states]
    groups = {
        "log": tailoring.logarithms,
        "linear": [each.state for each in tailoring.linear],
        "system": [i for each in tailoring.systems for i in each.states],
        "root": [each.state for each in tailoring.roots if each.constant],
        "edge": [each.state for each in tailoring.roots if not each.constant],
        "follower": [each.state for each in tailoring.followers],
    }
    for name, states in groups.items():
        for state in states:
            found[state].append(name)
    return [" ".join(names) or "rest" for names in found]


@pytest.mark.parametrize(
    ("drift", "diffusion", "kind"),
    [
        ("k*x - q*x", "k*x", "log"),
        ("x*(1 - x/k)", "x/2 + t*x", "log"),
        ("k*x", "sqrt(q*x^2)", "log"),
        ("k*(q - x)", "q", "linear"),
        ("(1 + t)*(sin(t) - x)/k", "exp(-t)", "linear"),
        ("k*(q - x)", "q*x^0.5", "root"),
        ("k*q - k*x", "sqrt(q^2*x)", "root"),
        ("k*(q - max(x, 0))", "sqrt(max(x, 0))", "root"),
        ("q - x", "sqrt(abs(2*k*x))", "root"),
        ("10 - x", "sqrt(10 + x)", "root"),
        ("-x", "sqrt(k*(3 - x))", "root"),
        ("0", "sqrt(k*x + q*x)", "root"),
        ("x*(1 - x)", "sqrt(x + x^2)", "edge"),
        ("0", "x^(q + 0.5)", "edge"),
        ("-1 - x", "sqrt(abs(x))", "rest"),  # this one does cross 0
        ("1/x", "sqrt(x)", "rest"),
        ("1 - x", "x", "rest"),
        ("x*(1/x - 1)", "x", "rest"),
        ("x - x^3", "1", "rest"),
        ("-x*log(x)", "x", "log"),
        ("-x/(q + x)", "x*x^(k - 1)", "log"),
        ("0", "x*min(x^(q - 1), 2)", "log"),
        ("0", "x*x^(q - 0.5)", "edge"),  # this is x^0.8
        ("0", "x*(x/k)^(q - 1)", "rest"),
        ("0", "x/abs(x)", "rest"),
        ("-x/tanh(x)", "x", "rest"),
    ],
)
def test_a_state_is_recognised_however_it_was_typed(drift, diffusion, kind):
    assert kinds(scalar(drift, diffusion, 1, "x", parameters={"k": 2, "q": 0.3})) == [kind]


def test_an_absorbing_wall_keeps_qe_only_without_inflow():
    wall = {"lower": 0, "at_lower": "absorb"}
    assert [kinds(scalar(drift, "sqrt(x)", 1, "x", wall)) for drift in ("-x", "0.4 - x")] == [["root"], ["rest"]]


@pytest.mark.parametrize(
    "values",
    [{}, {"xi": 0.1}, {"xi": -1}, {"xi": 0}, {"xi": 1e-9}, {"b": 0}, {"b": 0.7}, {"b": -300}, {"a": 0}, {"x0": 0}],
)
def test_qe_has_the_exact_mean_and_variance_for_any_values(values):
    problem = CIR.with_parameters(**values)
    a, b, xi, start = problem.parameter_values
    system = np.array([[0, 0, 0], [a, b, 0], [0, xi**2, 2 * b]])  # for 1, the mean and the variance
    _, mean, variance = linalg.expm(system) @ [1, start, 0]
    (moved,), weights = one_step(problem, [20001])
    assert moved.min() >= 0
    assert weights @ moved == pytest.approx(mean, rel=1e-6)
    assert weights @ (moved - mean) ** 2 == pytest.approx(variance, rel=1e-5, abs=1e-30)
    assert Engine(problem.model, TAILORED).program is Engine(CIR.model, TAILORED).program


def test_a_mirrored_and_shifted_root_takes_the_same_step():
    (plain,), _ = one_step(CIR, [41])
    (mirrored,), _ = one_step(scalar("-0.02 + 0.5*(3 - x)", "-sqrt(3 - x)", 2.96, "x"), [41])
    np.testing.assert_allclose(3 - mirrored, plain, atol=1e-12)


def test_a_root_that_is_driven_past_its_edge_is_clamped_or_fails_as_in_any_scheme():
    sizes = {"scheme": "tailored", "steps": 16, "testing_paths": 256, "seed": 1}
    assert trcv.estimate(CIR.with_parameters(a=-9), "smc", **sizes).value == 0
    with pytest.raises(SimulationError, match="give it the bound lower = 0"):
        trcv.estimate(scalar("-9", "sqrt(x)", 0.04, "x"), "smc", **sizes)


@pytest.mark.parametrize(("start", "r", "sigma"), [(2, 0.1, 0.8), (-2, -3, 0.8), (0, 1, 1), (2, 0, 0)])
def test_black_scholes_is_exact_in_one_step(start, r, sigma):
    problem = scalar("r*x", "s*x", "x0", "x", parameters={"r": r, "s": sigma, "x0": start})
    (moved,), _ = one_step(problem, [5])
    np.testing.assert_allclose(moved, start * np.exp(r - sigma**2 / 2 + sigma * np.linspace(-9, 9, 5)), rtol=1e-13)


@pytest.mark.parametrize("rate", [-1e6, -2, -0.04, -1e-12, 0, 0.06, 3])
def test_a_linear_state_is_exact_for_any_rate(rate):
    (moved,), weights = one_step(scalar("3 + b*x", "0.5", 1, "x", parameters={"b": rate}), [41])
    growth, squared = (math.expm1(k * rate) / (k * rate) if rate else 1 for k in (1, 2))
    assert weights @ moved == pytest.approx(math.exp(rate) + 3 * growth, rel=1e-12)
    assert weights @ (moved - weights @ moved) ** 2 == pytest.approx(squared / 4, rel=1e-10)


@pytest.mark.parametrize(("stiffness", "rho"), [(1, 0.5), (500, -1), (0, 0)])
def test_a_linear_system_with_enough_noises_is_exact(stiffness, rho):
    values = {"correlation": [[1, "rho"], ["rho", 1]], "parameters": {"k": stiffness, "rho": rho}}
    problem = plane(["1", "0"], ["0", "2"], drifts=("k*(y - x) + 1", "-x - 2*y"), start=(1, 2), **values)
    rates, noise = np.array([[-stiffness, stiffness], [-1, -2]]), np.array([[1, 2 * rho], [2 * rho, 4]])
    mean = linalg.expm(np.block([[rates, np.array([[1], [0]])], [np.zeros(3)]]))[:2] @ [1, 2, 1]
    covariance = integrate.quad_vec(lambda s: (flow := linalg.expm(rates * s)) @ noise @ flow.T, 0, 1)[0]
    moved, weights = one_step(problem, [41, 41])
    assert Engine(problem.model, TAILORED).is_exact
    np.testing.assert_allclose(moved @ weights, mean, rtol=1e-9)
    np.testing.assert_allclose(np.cov(moved, aweights=weights, ddof=0), covariance, rtol=1e-7)


def test_each_step_of_an_uneven_grid_has_the_matrices_of_its_own_length():
    problem = plane(["1", "0"], ["0", "2"], drifts=("40*(y - x) + 1", "-x - 2*y"))
    stops = np.linspace(0, 1, 600) ** 8  # more lengths than one batch holds, some of which need doublings
    clock, rates = (
        Clock(problem.model, False, TAILORED.fitted_to(problem.model), stops),
        np.array([[-40, 40], [-1, -2]]),
    )
    rows = clock.rows(clock.fewest_steps)
    decay, span, loadings = np.split(rows[:, 3:].reshape(-1, 2, 5), [2, 3], axis=2)
    exact = linalg.expm(rates * rows[:, 1, None, None])
    stationary = linalg.solve_continuous_lyapunov(rates, -np.diag([1, 4]))
    np.testing.assert_allclose(decay, exact, atol=1e-13)
    np.testing.assert_allclose(span, np.linalg.solve(rates, exact - np.eye(2))[:, :, :1], atol=1e-13)
    covariance = stationary - exact @ stationary @ exact.swapaxes(1, 2)
    np.testing.assert_allclose(loadings @ loadings.swapaxes(1, 2), covariance, atol=1e-13)


@pytest.mark.parametrize(
    ("problem", "exact"),
    [
        (lognormal("max(average(x, dates=3) - 100, 0)"), True),
        (plane(["x", "0"], ["0", "1"], drifts=("0", "-y")), True),
        (plane(["x"], ["1"], drifts=("0", "-y")), False),  # each is exact, but not their covariance
        (plane(["0"], ["1"], drifts=("y", "-x")), False),
        (lognormal("average(x)"), False),
        (lognormal("x", bounds={"upper": 120}), False),
        (scalar("-x", "1 + t", 0, "x^2"), False),
        (scalar("x*(1 - x)", "x", 1, "x"), False),
        (CIR, False),
    ],
)
def test_only_what_the_formulas_prove_counts_as_exact(problem, exact):
    assert TAILORED.fitted_to(problem.model).is_exact(problem.model) is exact


def test_a_mixture_of_steps_has_order_two():
    """A linear state, a multiplicative one that reads it, and a third, on correlated noise that does not commute."""
    states = {
        "x": {"initial": 0.5, "drift": "t - x", "diffusion": ["0.6", "0"]},
        "y": {"initial": 1, "drift": "y*(x - y/2)", "diffusion": ["0", "y*cos(x)/2"]},
        "z": {"initial": 0.2, "drift": "sin(y) - z", "diffusion": ["y/3", "x*z"]},
    }
    made = {"states": states, "payoff": "x*y + y*z + z^2", "correlation": [[1, 0.5], [0.5, 1]]}
    assert kinds(trcv.Problem(**made)) == ["linear", "log", "rest"]
    # The paper's scheme has order 2. Another has it too if their single steps differ by Δ³ in the mean.
    gaps = [
        np.subtract(*(trcv.scheme_expectation(problem, scheme=name, steps=1) for name in ("tailored", "taylor2")))
        for problem in (trcv.Problem(**made, horizon=length) for length in (0.01, 0.005))
    ]
    assert math.log2(gaps[0] / gaps[1]) == pytest.approx(3, abs=0.1)


def test_the_order_is_two_against_exact_values():
    gompertz = scalar("-x*log(x)", "x/2", 2, "log(x)^2")  # log x is an Ornstein-Uhlenbeck process
    oscillator = plane(["0"], ["1"], "x^2", drifts=("y", "-x"), start=(0, 0))
    values = ((math.log(2) + 1 / 8) / math.e - 1 / 8) ** 2 + (1 - math.exp(-2)) / 8, 1 / 2 - math.sin(2) / 4
    for problem, exact in zip((gompertz, oscillator), values, strict=True):
        coarse, fine = (trcv.scheme_expectation(problem, scheme="tailored", steps=steps) - exact for steps in (6, 12))
        assert math.log2(coarse / fine) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("rho", [-0.7, 1])
def test_hestons_step_has_order_two(rho):
    """E S^u e^(wV) solves Riccati equations, and one step misses it by Δ³."""
    u, w, errors = 2, 3, []
    for length in (0.02, 0.01):
        problem = HESTON.with_parameters(T=length, rho=rho, V0=0.09)
        p = problem.parameters

        def slopes(_, ab, p=p):
            linear = (p["rho"] * p["xi"] * u - p["kappa"]) * ab[1]
            return u * p["r"] + p["kappa"] * p["theta"] * ab[1], (u * u - u + (p["xi"] * ab[1]) ** 2) / 2 + linear

        a, b = integrate.solve_ivp(slopes, (0, length), [0, w], rtol=1e-13, atol=1e-15).y[:, -1]
        (price, variance), weights = one_step(problem, [61, 61])
        errors.append(weights @ ((price / 100) ** u * np.exp(w * variance)) - math.exp(a + b * 0.09))
    assert math.log2(errors[0] / errors[1]) == pytest.approx(3, abs=0.15)


def test_heston_has_one_law_in_every_spelling():
    common = {"parameters": {"rho": -0.9}, "payoff": "V"}
    variance = {"initial": 0.04, "drift": "0.02 - V/2", "lower": 0}
    by_matrix = trcv.Problem(
        states={
            "V": variance | {"diffusion": ["0", "V^0.5"]},
            "S": {"initial": 1, "drift": "0", "diffusion": ["S*sqrt(V)", "0"]},
        },
        correlation=[[1, "rho"], ["rho", 1]],
        **common,
    )
    in_logarithms = trcv.Problem(
        states={
            "V": variance | {"diffusion": ["sqrt(V)", "0"]},
            "X": {"initial": 0, "drift": "-V/2", "diffusion": ["rho*sqrt(V)", "sqrt(V*(1 - rho^2))"]},
        },
        **common,
    )
    assert (kinds(by_matrix), kinds(in_logarithms)) == (["root", "log follower"], ["root", "follower"])
    (first, weights), (second, _) = (one_step(problem, [601, 601]) for problem in (by_matrix, in_logarithms))
    first[1] = np.log(first[1])
    for i, k in itertools.combinations_with_replacement(range(2), 2):
        assert weights @ (first[i] * first[k]) == pytest.approx(weights @ (second[i] * second[k]), rel=1e-3)
    assert weights @ second[1] == pytest.approx(-0.02, rel=1e-3)  # the mean of −∫V/2 is exact


def test_an_exact_step_needs_no_ladder_and_a_given_scheme_is_kept():
    stiff = scalar("-1e4*x", "100", 1, "x^2", horizon=100)
    for method in ("smc", "trcv", "auto"):
        result = trcv.estimate(stiff, method, eps=0.01, seed=1)
        assert (result.scheme, result.steps, result.bias, result.converged) == ("tailored", 1, 0, True)
        assert abs(result.value - 0.5) <= 4 * result.std_error + 1e-9
    call = lognormal("max(x - 100, 0)")
    for options in ({"scheme": "taylor2"}, {"schedule": "paper"}, {"steps": 4, "testing_paths": 100}):
        assert trcv.estimate(call, "smc", eps=0.25, **options).scheme == "taylor2"
    assert not gains_by_tailoring(trcv.preset("arctan").model)


@pytest.mark.parametrize("method", ["trcv", "tsrcv", "vcv", "rqmc", "mlmc", "importance"])
def test_every_method_runs_on_it(method):
    result = trcv.estimate(HESTON, method, eps=0.1, scheme="tailored", seed=1)
    assert result.converged
    assert abs(result.value - HESTON.reference) < 4 * result.std_error + result.bias
    assert "S is multiplicative" in result.description
    assert "V has square-root noise" in result.description


def test_a_bridge_on_exact_steps_has_no_bias():
    barrier = trcv.preset("barrier")
    result = trcv.estimate(barrier, "rqmc", scheme="tailored", steps=1, testing_paths=2**16, seed=1)
    assert abs(result.value - barrier.reference) < 4 * result.std_error < 1e-3 * barrier.reference


def test_discrete_increments_say_why_they_cannot_drive_qe():
    with pytest.raises(OptionError, match="needs Gaussian increments"):
        trcv.estimate(CIR, "smc", eps=0.1, scheme="tailored", increments="discrete")
    with pytest.raises(OptionError, match="no tree"):
        trcv.scheme_expectation(CIR, scheme="tailored")


def test_a_rough_state_takes_eulers_step_and_the_sentences_say_so():
    problem = plane(["x", "0"], ["0", "1"], drifts=("0", "-sign(y)"))
    assert TAILORED.fitted_to(problem.model).order == 1
    assert tailoring_sentences(problem.model) == [
        "x is multiplicative, and stepped in its logarithm.",
        "y has a coefficient with a kink or a jump, and so takes Euler's step, of order 1.",
    ]
    assert tailoring_sentences(trcv.preset("double-well").model) == []


@pytest.mark.parametrize(("payoff", "rate"), [("max(S - K, 0)", 1.5), ("S > K", 1), ("sqrt(V)", 1)])
def test_the_fastest_rate_to_believe_where_the_variance_often_sits_at_zero(payoff, rate):
    problem = HESTON.with_parameters(xi=1).with_payoff(payoff)
    rates = TAILORED.fitted_to(problem.model).rates(problem.model, gaussian=True, share_at_a_bound=0.5)
    assert (rates.fastest, rates.may_extrapolate) == (rate, False)


def test_extrapolation_needs_fellers_condition():
    rates = [
        TAILORED.fitted_to(p.model).rates(p.model, gaussian=True) for p in (HESTON, HESTON.with_parameters(xi=0.5))
    ]
    assert [each.may_extrapolate for each in rates] == [True, False]
