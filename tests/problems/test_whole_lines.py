"""Lines that are a whole problem, in files, in Python and on the page; and the advice on lines that are not."""

import math
import pickle
import re

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from trcv import Problem, ProblemError, estimate
from trcv.dashboard.editor.assembly import assemble
from trcv.dashboard.editor.draft import Draft
from trcv.dashboard.editor.guide import EXAMPLES
from trcv.dashboard.editor.outline import Outline
from trcv.dashboard.link import decode_problem, encode_problem
from trcv.formulas import arrays
from trcv.problems import dump_problem, parse_problem, typeset

BROWNIAN = "dx = dW, x(0) = 0.5, r = 0.1, K = 2, T = 3\n"


def on_the_page(text):
    return assemble(Outline(Draft({"equations": text})))


def numbers(problem):
    """The start, the horizon, and each coefficient and the payoff at one point."""
    dynamics, observables = problem.dynamics, problem.observables
    values = {state: 0.7 + 0.4 * k for k, state in enumerate(dynamics.states)}
    values |= dict(zip(dynamics.parameters, problem.parameter_values, strict=True))
    values |= {dynamics.time: 0.3, dynamics.horizon: problem.horizon}
    values |= {
        each.symbol: arrays.evaluate(each.formula, values) + len(each.kind) for each in observables.path_functions
    }
    formulas = (*dynamics.drift, *sum(dynamics.diffusion, ()), observables.payoff)
    found = [float(arrays.evaluate(formula, values)) for formula in formulas]
    return [*problem.initial_state, problem.horizon, *problem.correlation_matrix.flat, *found]


def codes(text, **keys):
    return [warning.code for warning in Problem(equations=text, **keys).warnings]


@pytest.mark.parametrize("title", EXAMPLES)
def test_the_same_lines_are_the_same_problem_everywhere(title):
    problem = Problem(equations=EXAMPLES[title])
    copies = [parse_problem(dump_problem(problem)), decode_problem(encode_problem(problem))]
    assert [*copies, pickle.loads(pickle.dumps(problem)), assemble(Outline(Draft.of(problem)))] == [problem] * 4
    assert parse_problem(f'equations = """\n{EXAMPLES[title]}"""') == problem
    assert on_the_page(EXAMPLES[title]).model == problem.model
    assert problem.warnings == ()


@pytest.mark.parametrize(
    ("printed", "plain"),
    [
        (
            "dS(t) = rS(t)dt + σS(t)dW(t), 0 ≤ t ≤ T,\nS(0) = 0.5, K = 1, r = 5%, σ = 30%, T = 1/2; \n"
            "f = Ke^{−rT}(S(T) − S_0)⁺",
            "dS = 0.05 S dt + 0.3 S dW; S(0) = 0.5; horizon = 0.5; f = exp(-0.025) max(S - 0.5, 0)",
        ),
        (
            "dF = αF^β dW_1, dα = να dW_2, d⟨W_1, W_2⟩ = ρ dt\nF_0 = α_0 = 1, where β = 2, ν = 3 and ρ = −0.3\n"
            "payoff = (F_T - 0.1)_+ I{α > 1, F < 1}",
            "dF = a F^2 dW1; da = 3 a dW2; corr(W1, W2) = -0.3; F(0) = 1; a(0) = 1; f = (F - 0.1) (a > 1 and F < 1)",
        ),
        (
            "dx = v dt\nm dv = −γv dt − U′(x) dt + dW\nU(x) = ¼x⁴ − ½x² + g\ng = sin(x)\n"
            "m = 2, γ = 3, x(0) = v(0) = 0, t ∈ [0, 20]\nf = U(v)",
            "dx = v dt; dv = (-3 v - x^3 + x - cos(x))/2 dt + 0.5 dW; x(0) = 0; v(0) = 0; T = 20\n"
            "f = v^4/4 - v^2/2 + sin(v)",
        ),
        (
            "dX_t = b(t, X_t) dt + σ(X_t) dB_t, X_0 = x\nb(t, x) = t - x, σ(y) = y x, x = 2\nf(y) = y^2",
            "dX = (t - X) dt + 2 X dW; X(0) = 2; f = X^2",
        ),
        (
            "dr = θ(m − r) dt + θ(t) dW\nθ(t) := 1 + t, m = 2, r_0 = 0, V_{th} = 1\nf = θ(T) θ'(0) 1_{r_T < V_{th}}",
            "dr = (1 + t)(2 - r) dt + (1 + t) dW; r(0) = 0; f = 2 (r < 1)",
        ),
        (
            "dS_i(t)/S_i(t) = σ_i dW_i(t), i = 1, …, d\ndW_i dW_j = 0.3 dt, i ≠ j\n"
            "σ = [0.1, 0.2], S(0) = (1, 2), d = 2, f = prod(S_i(T), i = 1..d) + S_1",
            "da = 0.1 a dW1; db = 0.2 b dW2; dW1 dW2 = 0.3 dt; a(0) = 1; b(0) = 2; f = a b + a",
        ),
        (
            "dx[i] = sum(1/(x[i] - x[j]), j = 1..n, j != i) dt + dB[i] + dW  (i = 1, 2, ..., n)\n"
            "x[i](0) = i, x[1](0) = 0, n = 2, f = min(x[i], i in {1, ..., n}) - x[n](0)",
            "da = dt/(a - b) + dB1 + dW; db = dt/(b - a) + dB2 + dW; a(0) = 0; b(0) = 2; f = min(a, b) - 2",
        ),
        (
            "for i = 2..n:\ndx[i] = (x[i+1] - w[i] x[i-1]) dt + sum(j dW[j], j = 1..i)\ndx[1] = dW[1]\n"
            "x[n+1] = x[1], x(0) = 1, n = 2\nw[k] = if(k > 0, 2 w[k-1], 1)\nf = x_{n}",
            "da = dW1; db = (a - 4 a) dt + dW1 + 2 dW2; a(0) = 1; b(0) = 1; f = b",
        ),
        (
            "dX_i = (m - X_i) dt + d dW(i), t ≥ 0, for i = 1..N\nm = sum(X_j, j = 1..N)/N\n"
            "(X_1(0), X_2(0), N, d) = (1, 3, 2, 5), f = m^2",
            "da = (b - a)/2 dt + 5 dW1; db = (a - b)/2 dt + 5 dW2; a(0) = 1; b(0) = 3; f = (a + b)^2/4",
        ),
        ("dT = σ_t dW, σ_t = σ (1 + t), σ = 2, T_0 = 1, f = T_T", "dx = 2 (1 + t) dW; x(0) = 1; f = x"),
        (
            "du[i,j] = u[j,i] dt + i dW for i, j = 1..2, j <= i\nu[1,2] = 5, u[i,j](0) = i - j, f = u[2,1]",
            "da = a dt + dW; db = 5 dt + 2 dW; dc = c dt + 2 dW; a(0) = 0; b(0) = 1; c(0) = 0; f = b",
        ),
    ],
)
def test_a_problem_as_it_is_printed_is_the_one_that_was_meant(printed, plain):
    problem = Problem(equations=printed)
    assert numbers(problem) == pytest.approx(numbers(Problem(equations=plain)))
    assert on_the_page(printed).model == problem.model and problem.warnings == ()
    shown = typeset.markdown(problem)
    assert shown.count("{") == shown.count("}")


def test_lines_and_keys_share_the_work_and_give_nothing_twice():
    lines = "dv = k (1 - v) dt + √v dW\nv(0) = 2"
    problem = Problem(equations=lines, states={"v": {"lower": 0}}, parameters={"k": 3}, payoff="v_T")
    assert (problem.initial_state[0], problem.states[0].lower, problem.horizon) == (2, "0", 1)
    for line, key in (("f = v", "payoff"), ("k = 1", "parameters.k"), ("horizon = 2", "horizon")):
        with pytest.raises(ProblemError, match=f"given here and as .*{key}"):
            Problem(equations=f"{lines}\n{line}", parameters={"k": 3}, payoff="v", horizon=1)


def test_a_change_of_a_stated_value_or_payoff_rewrites_that_statement():
    problem = Problem(equations="dx = r x dW # mine\nx_0 = 1, r = 5%, s = 2 r, T = 2, f = s x_0 x.\n")
    changed = problem.with_parameters(r=0.25, T=10, x_0=-1)
    assert changed.equations.lines == "dx = r x dW # mine\nx_0 = -1, r = 0.25, s = 2 r, T = 10, f = s x_0 x.\n"
    assert (changed.parameters["s"], changed.horizon, changed.initial_state[0]) == (0.5, 10, -1)
    assert changed.dynamics == problem.dynamics
    other = problem.with_payoff("x^2")
    assert (other.payoff, other.horizon, other.equations.lines.count("f =")) == ("x^2", 2, 0)


def test_an_error_in_a_stated_formula_points_into_the_lines():
    for text in ("K = 1/‸q", "q = ‸sqrt(-r)", "f = x + ‸y", "g(y) = y + ‸z"):
        whole = BROWNIAN.replace("K = 2, ", "") + text + "\npayoff = x" * ("f =" not in text)
        with pytest.raises(ProblemError) as caught:
            Problem(equations=whole.replace("‸", ""))
        assert (caught.value.field, caught.value.position) == ("equations", whole.index("‸"))


@pytest.mark.parametrize(
    ("typed", "offer", "meant"),
    [
        ("∫_0^T x_s^2 ds", r"as (integral\(.*\)),", "integral(x^2)"),
        ("∫₀ᵀ r x(u) du", r"as (integral\(.*\)),", "integral(r x)"),
        ("∫_1^{T/2} x dt", r"write (integral\(.*\))\.", "integral(x (1 < t < T/2))"),
        ("inf{t ≥ 0 : x_t ≥ K}", r"write (first_time\(.*?\)),", "first_time(x >= K)"),
        ("max(x - K)", r"write (path_max\(.*?\))\.", "path_max(x - K)"),
        ("min_{0 ≤ t ≤ T} x_t", r"as (\S+)\.", "path_min(x)"),
        ("sup x", r"as (\S+)\.", "path_max(x)"),
        ("max x(t)", r"write (\S+)\.", "path_max(x)"),
        ("xT", r"write (\S+)\.", "x"),
        ("x0", r"write (\S+)\.", "0.5"),
        ("x(r)", r"takes (at\(.*?\))", "at(x, r)"),
        ("dnorm(x)", r"Write (\S+)\.", "exp(-x^2/2)/sqrt(2 pi)"),
        ("P(x > 1)", r"payoff (\(.*?\))", "x > 1"),
    ],
)
def test_following_the_advice_gives_the_payoff_that_was_meant(typed, offer, meant):
    with pytest.raises(ProblemError) as caught:
        Problem(equations=f"{BROWNIAN}f = {typed}")
    for message in (str(caught.value), on_the_page(f"{BROWNIAN}f = {typed}").message):
        followed = Problem(equations=f"{BROWNIAN}f = {re.search(offer, message)[1]}")
        assert numbers(followed) == pytest.approx(numbers(Problem(equations=f"{BROWNIAN}f = {meant}")))


@pytest.mark.parametrize(
    "text",
    [
        "f = inf{t : x >= 1}",
        "f = ∫_0^τ x dt",
        "f = integral(x, 0, tau)",
        "f = integral(x (t < first_time(x > 1)))",
        "f = at(x, first_time(x > 1))",
        "f = x_τ",
        "f = hitting_time(x, 1)",
        "f = x, horizon = inf",
    ],
)
def test_what_needs_an_exit_is_told_of_until(text):
    with pytest.raises(ProblemError, match="until x"):
        Problem(equations=BROWNIAN + text)
    assert "until x" in on_the_page(BROWNIAN + text).message


def test_the_advice_on_a_first_time_and_on_a_temperature_gives_paths_that_run_until_they_stop():
    text = "dx = sqrt(2 T) dW, x(0) = 0, T = 0.5, f = t\n"
    with pytest.raises(ProblemError) as caught:
        Problem(equations=text + "τ = inf{t > 0 : |x_t| ≥ 1}")
    text += re.search(r"line: (until .*?)\.", str(caught.value))[1]
    (warning,) = Problem(equations=text).warnings
    text += "\n" + re.search("horizon = inf", warning)[0]
    followed = Problem(equations=text)
    assert (followed.horizon, followed.until, followed.warnings) == (math.inf, "|x_t| ≥ 1", ())
    assert on_the_page(text).model == followed.model and parse_problem(dump_problem(followed)) == followed


@pytest.mark.slow
def test_the_advice_on_a_running_maximum_gives_that_maximum():
    with pytest.raises(ProblemError, match='signs changed, and a lower bound 0 with at_lower = "reflect"'):
        Problem(equations="dx = dW, x(0) = 0, f = integral(path_max(x))")
    wall = {"D": {"lower": 0, "at_lower": "reflect"}}
    followed = Problem(equations="dx = dW, dD = -dW, x(0) = D(0) = 0, f = integral(x + D)", states=wall)
    assert estimate(followed, "smc", eps=0.005, seed=1).value == pytest.approx(2 / 3 * math.sqrt(2 / math.pi), abs=0.02)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x'' + x = ξ(t)", "dx = v dt"),
        ("d²x/dt² = -x", "dx = v dt"),
        ("dx = -x' dt, x(0) = 0, f = x", "dx = v dt"),
        ("dx = -U'(x) dt, x(0) = 0, f = x", r"U\(x\) = "),
        ("dx = σ(x, t) dW, σ = x, x(0) = 0, f = x", r"σ\(x\) = "),
        ("dx + x dt = dW, x(0) = 0, f = x", "Move other terms"),
        ("1 + 2 dx = dW, x(0) = 0, f = x", "Move other terms"),
        ("dx = (1 - dx) dt, d = 1, x(0) = 0, f = x", "write d x"),
        ("dx = -dU/dx dt, U(x) = x^2, x(0) = 0, f = x", r"U'\(x\)"),
        ("dx = dW, x(0) = 0, f = 1{x < 1 for all t}", "not ever"),
        ("dx[i] = dW[i] for i = 1:2, x(0) = 0, f = x[1]", "i = 1..n"),
        ("dx = dW, x(0) = 0, f = x, dt = 0.01", "chooses the step"),
        ("dx = dW, x(0) = 0, f = x; x >= 0", "lower or upper"),
        ("dx = Y(t - 1) dt, Y(t) = 2 x, x(0) = 0, f = x", "no delays"),
        ("dx = dW, x(0) = 0, f = integral(x_T - x)", "cannot stand inside integral"),
        ("dx = (x_0 - x) dt, x(0) = 0, f = x", r"write x\(0\)\. If x_0 is a number"),
    ],
)
def test_what_cannot_be_read_is_refused_with_the_form_that_works(text, words):
    with pytest.raises(ProblemError, match=words):
        Problem(equations=text)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("dx = dW, x(0) = 0, f = (x - 1)^+2", "plus-read-as-power"),
        ("dx = dW, x(0) = 0, f = (x - 1)+ (x < 2)", "plus-read-as-sum"),
        ("dx = -k x dt + sqrt(2 kT) dW, x(0) = 0, k = 1, f = x", "name-read-as-product"),
        ("dx = dW[2], x(0) = 0, f = x", "index-read-as-product"),
        ("dx = dW     (3.1)\nx(0) = 0, f = x", "index-read-as-product"),
        ("dx = dW, x(0) = 0, V = (x_T - 1)^+, f = x", "unused-definition"),
        ("dx = s(T - t) dW, s(t) = 1 + t, x(0) = 0, f = x", "product-read-as-call"),
        ("dx[i] = x[i](t - 1) dt for i = 1..2, x(0) = 0, f = x[1]", "delay-read-as-product"),
        ("dx = dW, x(0) = 0, g(y) = y^2, f = x", "unused-definition"),
        ("dx = -x dt + sqrt(2 T) dW, x(0) = 0, T = 0.3, f = x^2", "hidden-horizon"),
        ("dx = -x/(T - t) dt + dW, x(0) = 0, T = 3, horizon = 2, f = x", "hidden-horizon"),
        ("dx = T dW, x(0) = 0, T = 3, horizon = 2, f = exp(-0.1 T) x", "hidden-horizon"),
        ("dx = dW, x(0) = 0, T = 1, horizon = 2, f = x_T", "hidden-horizon"),
    ],
)
def test_text_with_a_second_reading_warns(text, code):
    assert codes(text) == [code]


@pytest.mark.parametrize("payoff", ["x^2", "x^2/T", "exp(-x^2/(2 T))", "x^2 - T"])
def test_a_temperature_named_t_draws_no_warning(payoff):
    assert codes(f"dx = -x dt + sqrt(2 T) dW, x(0) = 0, T = 0.3, horizon = 5, f = {payoff}") == []


@pytest.mark.parametrize(
    ("drift", "between", "expected"),
    [
        ("c(t)", "linear", ["table-ends-early"]),
        ("c(t)", "steps", ["table-ends-early"]),
        ("c(t/2)", "steps", []),
        ("if(t < 2, c(t), 0) + c(x)", "linear", []),
    ],
)
def test_a_table_that_ends_before_the_horizon_warns(drift, between, expected):
    table = {"x": [0, 1, 2], "y": [1, 2, 4], "between": between}
    assert codes(f"dx/dt = {drift}, x(0) = 0, T = 5, f = x", tables={"c": table}) == expected


def test_the_derivative_of_a_table_is_its_slope():
    table = {"x": [0, 1, 2], "y": [1, 3, 4]}
    problem = Problem(equations="dx = g'(x) dt, g(y) = c(2 y), x(0) = c'(0.5), f = x", tables={"c": table})
    assert problem.initial_state[0] == 2 and problem.states[0].drift == "c'(2*x)*2"
    with pytest.raises(ProblemError, match="steps has no derivative"):
        Problem(equations="dx = c'(x) dt, x(0) = 0, f = x", tables={"c": table | {"between": "steps"}})


_PIECES = [*"xnif019=,;()[]{}+-*/^_'%~ \n", "dx", "dy", "x[i]", " dt", " dW", "[i]", "(0)", "(t)", "_T", "..", " for "]
_PIECES += ["i = 1..n", "sum(", "U(x)", "^+", "1{", ">", "corr(W1,W2)", "T", "!=", " and ", "∫", "g[1]", "until "]
_STARTS = ["", BROWNIAN, f"{BROWNIAN}f = ", "dx[i] = dW[i] for i = 1..n\nx(0) = 0, n = 2, U(y) = y^2, f = x[1]"]


@settings(derandomize=True, database=None, deadline=None, max_examples=400)
@given(st.sampled_from(_STARTS), st.lists(st.sampled_from(_PIECES), max_size=9).map("".join))
def test_any_lines_are_a_problem_or_an_error_and_the_page_agrees(start, rest):
    drafted = on_the_page(start + rest)
    try:
        problem = Problem(equations=start + rest)
    except ProblemError as error:
        assert error.position is None or 0 <= error.position <= len(start + rest)
    else:
        assert drafted.model == problem.model and not sympy.Tuple(*problem.dynamics.drift).has(sympy.nan, sympy.zoo)
        shown = typeset.markdown(problem)
        assert shown.count("{") == shown.count("}") and isinstance(problem.warnings, tuple)
