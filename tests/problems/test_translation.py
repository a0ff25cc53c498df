"""The lines that are offered for a problem in a book's notation."""

import re
import textwrap

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.problems.test_whole_lines import numbers
from trcv import Problem, ProblemError
from trcv.problems.translation import OFFER, translate

WALK = "dx = dW, x(0) = 0.5\n"
FAMILY = "dX_i = i dW_i, i = 1, …, n\nX_i(0) = i, n = 2\n"
PAIR = "da = dW1, db = 2 dW2, a(0) = 1, b(0) = 2\n"
SAME = [
    (WALK + "c = e^{−rT} E^Q[max(x_T, 0)], r = 10% per annum, T = 6 months", WALK + "T = 0.5, f = exp(-0.05) x^+"),
    (WALK + "r = 4%, T = 24 months, P(0,T) = 𝔼(r x(T))", WALK + "T = 2, f = 0.04 x"),
    (WALK + "1 − Pr{x(2) > 0, x(1) < 1}", WALK + "T = 2, f = 1 - (x > 0 and at(x, 1) < 1)"),
    (WALK + "T = 2\nE[x(T/2) x(T)]", WALK + "T = 2, f = at(x, 1) x"),
    (WALK + "M_t = max_{0≤u≤t} x_u\nE[M_2 − x_2]", WALK + "T = 2, f = path_max(x) - x"),
    (WALK + "τ = inf{t : x ∉ [0, 1]}\nE[τ² + x_τ²]", WALK + "until x <= 0 or x >= 1; f = t^2 + x^2"),
    ("dp = dW, p(0) = 1\nE[exp(2) p(1)]", "dx = dW, x(0) = 1, f = exp(2) x"),
    (WALK + "<x(t)^2> at t = 3", WALK + "T = 3, f = x^2"),
    ("dx = dz\nE[x²(2) | x(0) = 3]", "dx = dW, x(0) = 3, T = 2, f = x^2"),
    (WALK + "t_1 = 2, J = E[∫_0^{t_1} s x_s ds + x_{t_1}]", WALK + "T = 2, f = integral(t x) + x"),
    (WALK + "D(t) = ∫_0^t x(u) du\nE[D(2)]", WALK + "dy = x dt, y(0) = 0, T = 2, f = y"),
    ("X(t) = 2B(t)\nP(sup_{0≤s≤t} X(s) < 1), t = 3", "dx = dW, x(0) = 0, T = 3, f = path_max(2 x) < 1"),
    ("S(t) = S(0) exp(W(t)), S(0) = 2\nE[S(1)]", "dx = dW, x(0) = 0, f = 2 exp(x)"),
    (WALK + "τ = inf{t : x(t) = 0}, s = 2\nE[e^{−sτ}]", WALK + "until x <= 0; f = exp(-2 t)"),
    (WALK + "T = min{t | x_t = b}, b = 2\n⟨T⟩", WALK + "until x >= 2; f = t"),
    (WALK + "τ = inf{t > 0 : x(t) ∉ (0, 1)}\nP{x(τ) = 1}", WALK + "until x <= 0 or x >= 1; f = x >= 1"),
    (WALK + "τ = inf{t : x ≥ 1}\nE[x(τ ∧ 2)]", WALK + "until x >= 1; T = 2, f = x"),
    (WALK + "τ = inf{t : x ≥ 1}, T = 2\nE[x_T 1{τ > T}]", WALK + "T = 2, f = x (not ever(x >= 1))"),
    (WALK + "a = inf{t : x = 1}, b = inf{t : x = 0}\nP(a > b)", WALK + "until x >= 1 or x <= 0; f = x <= 0"),
    (
        "2ẍ + 3ẋ − x = w(t), x(0) = 1, ẋ(0) = 2\n⟨w(t)⟩ = 0, E{w(t)w(t + τ)} = 16δ(τ)\n⟨ẋ(2)⟩",
        "dx = v dt, dv = (x - 3 v)/2 dt + 2 dW, x(0) = 1, v(0) = 2, T = 2, f = v",
    ),
    ("Q''(t) + Q(t) = 3W_t, Q(0) = 1, Q'(0) = 0\nE[Q(1)]", "dx = v dt, dv = -x dt + 3 dW, x(0) = 1, v(0) = 0, f = x"),
    (
        "dx/dt = η_x(t), dy/dt + y = η_y(t), x(0) = y(0) = 0\n"
        "⟨η_i(t)η_j(s)⟩ = q_i δ_ij δ(t − s), q_x = 4, q_y = 9\n⟨y(1)⟩",
        "dx = 2 dW1, dy = -y dt + 3 dW2, x(0) = y(0) = 0, f = y",
    ),
    ("ẋ = −∂V/∂x + ξ, V(x, t) = t x², x(0) = 1\n⟨x(1)⟩", "dx = -2 t x dt + dW, x(0) = 1, f = x"),
    ("(S) dx = x dW, x(0) = 1, f = x", "dx = x/2 dt + x dW, x(0) = 1, f = x"),
    ("d ln N = σ dB, N_0 = 1, σ² = 4\nE[N_2]", "dx = 2 dW, x(0) = 0, T = 2, f = exp(x)"),
    ("dx = dβ, dm = 2 dx + dη, x(0) = m(0) = 0, f = m", "dx = dW2, dm = 2 dW2 + dW1, x(0) = m(0) = 0, f = m"),
    (
        "dX_i = X̄ dt + dB_i, i = 1, …, n\nX̄ = (1/n) Σ_{j=1}^n X_j\nX_i(0) = 1, n = 2\nE[Σ_{i=1}^n X_i(1)²+1]",
        "da = (a + b)/2 dt + dW1, db = (a + b)/2 dt + dW2, a(0) = b(0) = 1, f = a^2 + b^2 + 1",
    ),
    (
        "dx = F x dt + L dβ, F = [0 1; −2 −3], L = [0; 4], x(0) = (1, 0)ᵀ\nE[xᵀ(2) x(2)]",
        "da = b dt, db = (-2 a - 3 b) dt + 4 dW, a(0) = 1, b(0) = 0, T = 2, f = a^2 + b^2",
    ),
    (
        "dx = (Ax + Bu) dt + G dw, u = −Lx, x(0) = [1; 2], T = 3, R = 5\n"
        "L = [2 3], A = [0 1; 0 0], B = [0; 1], G = [0; 4], Q = [1 2; 2 7]\nE{∫_0^T (xᵀQx + uᵀRu) dt}",
        "da = b dt, db = (-2 a - 3 b) dt + 4 dW, a(0) = 1, b(0) = 2, T = 3\n"
        "f = integral(a^2 + 4 a b + 7 b^2 + 5 (2 a + 3 b)^2)",
    ),
    (
        "dx = (A − BK)x dt − B dW, A = [0 1; 5 0], B = [2; 1], K = [2 3], x(0) = [1; 2]\nE[‖x(1)‖²]",
        "da = (-4 a - 5 b) dt - 2 dW, db = (3 a - 3 b) dt - dW, a(0) = 1, b(0) = 2, f = a^2 + b^2",
    ),
    (
        "dx = σ(x) dW + σ²(x) dt, σ²(y) = 1 + y², x(0) = 1\nE(x(1))",
        "dx = (1 + x^2) dt + sqrt(1 + x^2) dW, x(0) = 1, f = x",
    ),
    (WALK + "k = 3, y = kx, z = y + 1\nE[z(2) y(1)]", WALK + "T = 2, f = (3 x + 1) at(3 x, 1)"),
    (WALK + "c = exp(1) x(0), T = 2\nc E[x(T)]", WALK + "T = 2, f = exp(1) x/2"),
    (WALK + "E[Σ_{k=1}^10 k x(1)]", WALK + "f = 55 x"),
    (FAMILY + "E[∏_{i=1}^n X_i(2) − 1]", PAIR + "T = 2, f = a b - 1"),
    (FAMILY + "⟨(X_n(2) − X_1(2))²⟩", PAIR + "T = 2, f = (b - a)^2"),
    (FAMILY + "E[X_{n−1}(2) X[2](1)]", PAIR + "T = 2, f = a at(b, 1)"),
    (
        "dX/dt = Σ_{j=1}^2 ν_j a_j(X) + Σ_{j=1}^2 ν_j a_j^{1/2}(X) Γ_j(t)\n"
        "a_1(x) = 9, a_2(x) = 4x, ν_1 = +1, ν_2 = −1, X(0) = 50\n⟨X(2)⟩",
        "dx = (9 - 4 x) dt + 3 dW1 - sqrt(4 x) dW2, x(0) = 50, T = 2, f = x",
    ),
]


def refusal(text):
    with pytest.raises(ProblemError) as caught:
        Problem(equations=text)
    return str(caught.value)


def followed(text):
    first, lines, *_ = refusal(text).split("\n\n")
    assert first == f"equations: {OFFER}"
    return Problem(equations=textwrap.dedent(lines))


def stopping_rule(problem):
    return re.sub(r"\s", "", problem.until or "").replace("≥", ">=").replace("b", "2")


@pytest.mark.parametrize(("printed", "plain"), SAME)
def test_the_offered_lines_are_the_problem_that_was_meant(printed, plain):
    offered, meant = followed(printed), Problem(equations=plain)
    assert numbers(offered) == pytest.approx(numbers(meant))
    assert stopping_rule(offered) == stopping_rule(meant) and offered.warnings == ()


@pytest.mark.parametrize(
    ("printed", "law"),
    [
        ("x(0) ~ N(1, 4)", "normal(1, sqrt(4))"),
        ("x(0) ~ N(1, 0.5²)", "normal(1, 0.5)"),
        ("ln x(0) ~ N(ln 2, 3^2)", "lognormal(ln(2), 3)"),
        ("x(0) ~ N(1, 2σ²), σ = 1", "normal(1, sqrt(2σ²))"),
        ("x(0) ~ U[0, 2]", "uniform(0, 2)"),
    ],
)
def test_a_books_law_keeps_its_spread(printed, law):
    assert followed(f"dx = dW, f = x\n{printed}").states[0].initial == law


@pytest.mark.parametrize(
    "rest",
    [
        "E[x(1)²] − E[x(1)]²",
        "log(E[exp(x(1))])",
        "1/E[x(1)]",
        "E[x(1)] E[x(2)]",
        "E[x(1) | x(1) > 0]",
        "x(1) E[x(1)]",
        "E[x(1)] + x(1)",
        "E[x(1)]\nE[x(2)]",
        "E[x(2) + ∫_0^1 x dt]",
        "E[∫_0^∞ e^{−t} x dt]",
        "y(t) = ∫_0^t e^{s − t} x(s) ds\nE[y(1)]",
        "τ = inf{t : x ≥ 1}\nE[τ + x(2)]",
        "τ = inf{t : x ≥ 1}\nE[τ 1{τ < 2}]",
        "τ = inf{t : x ≥ 1}\nE[min(τ, 2) + τ]",
        "τ = inf{t : x ≥ 1}\nE[x(2)]",
        "a = 10 ms, b = 5 Hz\nE[a b x(1)]",
        "E[B x(1)]",
        "a = 2\nE[cos a x(1)]",
        "y = 2x, τ = inf{t : x ≥ 1}\nE[τ + y(2)]",
        "y = 2x\ny E[x(1)]",
        "sqrt E[x(1)²]",
        "E[x(∞)]",
        "⟨x²⟩",
    ],
)
def test_no_lines_are_offered_for_what_they_cannot_say(rest):
    assert OFFER not in refusal(WALK + rest)


@pytest.mark.parametrize(
    "text",
    [
        FAMILY + "E[∏_{i=1}^n X_i(1) e^{−1}]",
        FAMILY + "T = 1\nX_1 E[X_2(T)]",
        FAMILY + "τ = inf{t : X_1 ≥ 3}\nE[τ + X_2(2)]",
        "dx = A x dt + s dW, A = [0 1; 2 3], s = 2, x(0) = 0\nE[x_1(1)]",
        "dx = (A + s) x dt + A dW, A = [0 1; 2 3], s = 2, x(0) = 0\nE[x_1(1)]",
        "2 dx = A x dt + A dW, A = [0 1; 2 3], x(0) = 0\nE[x_1(1)]",
    ],
)
def test_no_lines_are_offered_for_a_family_or_a_matrix_in_doubt(text):
    assert OFFER not in refusal(text)


def test_one_value_is_not_advised_for_names_that_differ_by_their_number():
    message = refusal(WALK + "ν_1 = 1, ν_2 = −1, f = sum(ν_j x, j = 1..2)")
    assert "Write out each term" in message and "ν_j = 1" not in message


def test_what_takes_two_runs_says_so_in_the_lines_too():
    for rest, words in (("Var(x(2))", "subtract"), ("c = E[x_T], a = 1, Δ = ∂c/∂a", "a little higher")):
        assert words in refusal(WALK + rest) and followed(WALK + rest).equations.lines.endswith("# one of two runs")


def test_comments_stay_and_a_fault_that_is_left_is_named():
    assert "# mine" in followed("dx = dW  # mine\nx(0) = 0\nE[x(1)]").equations.lines
    assert re.search("(?s)come closer.*f = k x.*Unknown name 'k'", refusal(WALK + "E[k x(1)]"))


def test_changes_that_double_each_other_are_not_written_out():
    assert translate("".join(f"dx{k} = dW + dx{k + 1} + dx{k + 1}\n" for k in range(16))) is None


@settings(derandomize=True, database=None, deadline=None, max_examples=400)
@given(st.sampled_from([printed for printed, _ in SAME]), st.data())
def test_any_damaged_text_is_translated_or_left_alone(text, data):
    start = data.draw(st.integers(0, len(text)))
    inserted = data.draw(st.text("()[]{}⟨⟩=,;|+−*?._^∫ẋτ \n", max_size=3))
    found = translate(text[:start] + inserted + text[start + data.draw(st.integers(0, 4)) :])
    assert found is None or not set(found.lines) & set("«»@\0")
