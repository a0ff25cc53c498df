"""What formulas mean, and where their errors point."""

import math

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from trcv.errors import ProblemError
from trcv.formulas import arrays
from trcv.formulas.calculus import derivative
from trcv.formulas.functions import FUNCTIONS
from trcv.formulas.syntax import limits
from trcv.problems import Problem, equation_lines, typeset

x, y, k = 0.3, 1.7, 2.5
repeatable = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def problem_with(drift, parameters=None):
    states = {
        "x": {"initial": x, "drift": drift, "diffusion": ["1"]},
        "y": {"initial": y, "drift": "0", "diffusion": ["1"]},
    }
    return Problem(states=states, payoff="x", horizon=2, parameters=parameters or {"k": k})


def value_of(drift, parameters=None):
    problem = problem_with(drift, parameters)
    dynamics = problem.dynamics
    symbols = (*dynamics.states, *dynamics.parameters, dynamics.time, dynamics.horizon)
    values = dict(zip(symbols, (x, y, *problem.parameter_values, 0.5, 2), strict=True))
    return float(arrays.evaluate(dynamics.drift[0], values))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(x**2)),
        ("2^3^2", 512),
        ("2**-x", 2**-x),
        ("x - y - k", x - y - k),
        ("x/y/k", x / y / k),
        ("1/2*x", x / 2),
        ("x*-y", -x * y),
        ("2x", 2 * x),
        ("2x^2 y", 2 * x**2 * y),
        ("x(1-x)", x * (1 - x)),
        ("(x+1)(y-1)", (x + 1) * (y - 1)),
        ("k[1 - (x + y)]", k * (1 - x - y)),
        ("e^{-k*T}", math.exp(-2 * k)),
        ("2e^x", 2 * math.exp(x)),
        ("1e-3 + .5 + 2.E1 + 1e−2", 20.511),
        ("−x × y · k ÷ 2", -x * y * k / 2),
        ("x² + y⁻¹", x**2 + 1 / y),
        ("cos²(x) + sin^2(x)", 1),
        ("√x + √(y + 1)", math.sqrt(x) + math.sqrt(y + 1)),
        ("LN(y) + Log10(y) + log2(y)", math.log(y) + math.log10(y) + math.log2(y)),
        ("arctan(x) + ARSINH(x) + arccosh(y)", math.atan(x) + math.asinh(x) + math.acosh(y)),
        ("sinh(x) + 2cosh(x) + 4tanh(x)", math.sinh(x) + 2 * math.cosh(x) + 4 * math.tanh(x)),
        ("max(1,5)", 5),
        ("max(y-1,0)", y - 1),
        ("min(x, y, k)", x),
        ("heaviside(0) + heaviside(x - y) + sign(-x)", -0.5),
        ("2π t/T", math.pi / 2),
        ("x\u00a0+\n\u200by", x + y),
        (0.25, 0.25),
        ("(x < y) + 2(x > y) + 4(x ≤ 0.3) + 8(x < 0.3) + 16(x >= x)", 21),
        ("x + 1 > y - 1", 1),
        ("0 < x <= y < 1", 0),
        ("x > 1 and y > 1 or k > 1", 1),
        ("x > 1 && (y > 1 || k > 1)", 0),
        ("NOT x > 1 and not y > 2", 1),
        ("if(x>1,2,3) + ifelse(x < 1, 10, 20) + where(k, 100, 200)", 113),
        ("if(x > 1, sqrt(x - 1), 7)", 7),
        ("if(k < 1, sqrt(1 - k), 7) + if(1 > 2, 1/0, 1)", 8),
        ("(y - 1)^+ - k + (x - 1)^{+} + (y)⁺(x)", y - 1 - k + x * y),
        ("(y - 1)^+ 1{x < 1} + k 1_{x > 1} + 𝟙[y > 1]", y),
        ("x^-1 (y > 0) + √1(2 + (y > 0)) + y^+2", 1 / x + 3 + y**2),
        ("7% + 50% x + ½y", 0.07 + x / 2 + y / 2),
        ("e^{-kT} kxy^2 + x_t y(t) + y(0)", math.exp(-2 * k) * k * x * y**2 + x * y + y),
        ("|x - y| k|-x|^2", (y - x) * k * x**2),
        ("normpdf(x)", math.exp(-(x**2) / 2) / math.sqrt(2 * math.pi)),
        ("sum(k x, k = 1..3) + k + prod(j, j = 2..1) + max(-j, j = 2..4)", 6 * x + k - 1),
        ("mod(-y, 1) + mod(7,3) + floor(-x)", 0.3),
        ("normcdf(-100x)*1e198", math.erfc(30 / math.sqrt(2)) / 2 * 1e198),
    ],
)
def test_meaning(text, expected):
    assert value_of(text) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("name", "typed"), [("lambda", "λ"), ("λ", "lambda"), ("mu", "\u00b5"), ("sigma1", "σ₁"), ("phi", "ϕ")]
)
def test_a_greek_letter_and_its_spelling_are_one_name(name, typed):
    assert value_of(f"2*{typed}", {name: 7}) == 14


@pytest.mark.parametrize(
    "name", ["t", "T", "pi", "e", "E", "I", "sin", "max", "kT", "x_t", "lambda", "x0", "p0", "dt", "self"]
)
def test_a_users_own_name_wins(name):
    assert value_of(f"{name}*x", {name: 7}) == pytest.approx(7 * x)


@pytest.mark.parametrize(
    "name",
    [
        "and",
        "or",
        "not",
        "if",
        "where",
        "dates",
        "at",
        "average",
        "ever",
        "floor",
        "mod",
        "normcdf",
        "integral",
        "normpdf",
        "sum",
        "prod",
    ],
)
def test_a_name_that_later_became_a_built_in_word_still_multiplies(name):
    assert value_of(f"{name}(1 - x) + y {name} k", {name: 7, "k": k}) == pytest.approx(7 * (1 - x) + y * 7 * k)


@pytest.mark.parametrize(
    "text",
    ["if(x > 1, sqrt(x - 1), x^3)", "x*(x < y) + floor(9x)", "mod(5x, y*x)", "normcdf(x^2)", "x*(x > 1 or y > x)"],
)
def test_derivatives_hold_away_from_the_jumps(text):
    dynamics = problem_with(text).dynamics
    (state, other), drift = dynamics.states, dynamics.drift[0]
    ends = arrays.evaluate(drift, {state: [x - 1e-6, x + 1e-6], other: y})
    slope = arrays.evaluate(derivative(drift, state), {state: x, other: y})
    assert slope == pytest.approx((ends[1] - ends[0]) / 2e-6, rel=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{name}({'u + 1' if name == 'acosh' else 'u/2'})"
            for name, each in FUNCTIONS.items()
            if each.arguments == 1
        ),
        "u^u/(1 + u^3) - 2^u + 1/u",
        "max(u^2, 0.01, -u) + min(u, u^2) + mod(5u, 1 + u) + if(u > 0, u^3, u) (u < 1)",
    ],
)
def test_a_prime_is_the_derivative(text):
    problem = Problem(equations=f"dx = U(x) dt + U'(x) dW1 + U''(x) dW2; U(u) = {text}; x(0) = 0; f = x")
    (state,), (drift,), ((first, second),) = problem.dynamics.states, problem.dynamics.drift, problem.dynamics.diffusion
    for function, slope in ((drift, first), (first, second)):
        low, high = (float(arrays.evaluate(function, {state: x + step})) for step in (-1e-6, 1e-6))
        assert arrays.evaluate(slope, {state: x}) == pytest.approx((high - low) / 2e-6, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("text", ["x > 0", "x <= 0 or y > 0", "not x > 0", "if(x > 0, 1, 2)", "floor(x)", "normcdf(x)"])
def test_nan_passes_through(text):
    dynamics = problem_with(text).dynamics
    assert math.isnan(arrays.evaluate(dynamics.drift[0], dict(zip(dynamics.states, (math.nan, y), strict=True))))


@pytest.mark.parametrize(
    ("text", "position", "words"),
    [
        ("", 0, "empty"),
        ("x +", 3, "ends too early"),
        ("x^+y", 2, "positive part"),
        ("(x - 1)+", 8, "positive part"),
        ("(x - 1)^-", 8, "negative part"),
        ("x * * y", 4, "missing before '*'"),
        ("2*(x + 1", 2, "never closed"),
        ("(x + 1]", 6, "no opening bracket"),
        ("x 2", 2, "operator"),
        ("1/2x", 3, "unclear what is divided"),
        ("e^2x", 3, "exponent ends"),
        ("√2x", 2, "root ends"),
        ("2e", 1, "Complete the exponent"),
        ("0,5*x", 1, "decimal comma"),
        ("exp(0,5)", 5, "decimal comma"),
        ("max(x, 0,5)", 8, "decimal comma"),
        ("x, y", 1, "one formula"),
        ("sin x", 0, "in brackets"),
        ("sin^-1(x)", 3, "asin"),
        ("sin(x, y)", 0, "one argument"),
        ("max(x)", 0, "two or more"),
        ("x*k(t)", 3, "not a function"),
        ("x*k_t", 2, "write k alone"),
        ("xk", 0, "write x*k"),
        ("xT", 0, "write x(T)"),
        ("x_0 - x", 0, "write x(0)"),
        ("e^kx", 3, "exponent ends"),
        ("1/kx", 3, "unclear what is divided"),
        ("x_T", 0, "only the payoff"),
        ("x % 2", 2, "mod(a, b)"),
        ("5%x", 1, "mod(a, b)"),
        ("x 1_{y}", 5, "takes a condition"),
        ("K*x", 0, "Did you mean 'k'?"),
        ("sqtr(x)", 0, "Did you mean 'sqrt'?"),
        ("airy(x)", 0, "The functions are"),
        ("x + omega", 4, "Add it to the parameters"),
        ("x*dW", 2, "Leave out 'dW'"),
        ("k*x dt", 4, "Leave out 'dt'"),
        ("x > 0 | y > 0", 6, "or between conditions"),
        ("x == 1", 2, "Compare with"),
        ("x = 1", 2, "right-hand side"),
        ("0 < x > 1", 6, "one way"),
        ("x > 0 and y", 10, "takes conditions"),
        ("2*not x > 0", 2, "in brackets"),
        ("if(x > 0, 1)", 0, "three arguments"),
        ("if(x > 0, 0,5, 1)", 11, "decimal comma"),
        ("if(k > 1, sqrt(1 - k), 0)", 10, "sqrt(-1.5)"),
        ("mod(x, 0)", 0, "divides by zero"),
        ("1 + average(x)", 4, "only the payoff"),
        ("x ∘ y", 2, "stratonovich"),
        pytest.param("mod(" * 25 + "x" + ", y)" * 25, 52, "10,000 parts", id="doubling"),
        ("__import__('os')", 11, "quotation marks"),
        ("x + sqrt(-1)", 4, "not a finite real"),
        ("(-8)^(1/3)", 4, "not a finite real"),
        ("log(0)", 0, "not a finite real"),
        ("sqrt(1 - k^2)*x", 0, "sqrt(-5.25)"),
        ("sqrt(-x^2)", 0, "not a finite real"),
        ("(-2)^x", 4, "positive base"),
        ("x/0", 1, "divides by zero"),
        ("1/(x - x)", 1, "divides by zero"),
        ("1e999", 0, "out of range"),
        ("1e-999999999", 0, "out of range"),
        ("9^9^9", 1, "too large"),
        ("9^9^(9 + x - x)", 1, "too large"),
        ("exp(exp(exp(9)))", 4, "too large"),
        ("x^1001", 1, "limit is 1,000"),
        ("(x^100)^100", 7, "limit is 1,000"),
        ("exp(1e300*log(2*x))", 0, "limit is 1,000"),
        pytest.param("(" * 500 + "x" + ")" * 500, limits.NESTING + 1, "nested", id="brackets"),
        pytest.param("-" * 500 + "x", limits.NESTING + 1, "nested", id="signs"),
        pytest.param("x+" * 2000 + "x", limits.FORMULA_LENGTH, "limit is 2,000", id="length"),
    ],
)
def test_an_error_names_the_cause_and_the_place(text, position, words):
    with pytest.raises(ProblemError) as caught:
        problem_with(text)
    assert words in str(caught.value)
    assert (caught.value.field, caught.value.position) == ("state.x.drift", position)


def test_the_caret_stands_under_the_fault_of_a_long_formula():
    with pytest.raises(ProblemError) as caught:
        problem_with("x + " * 40 + "?" + " + y" * 40)
    _, excerpt, caret = str(caught.value).split("\n")
    assert excerpt[caret.index("^")] == "?"


def test_a_name_that_hides_a_function_is_not_silently_multiplied():
    with pytest.raises(ProblemError, match="one of your names"):
        problem_with("sin(x + 1)", {"sin": 2})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1e-300^999", 0),
        ("12^0.123456789", 12**0.123456789),
        ("(12*x)^0.123456789", (12 * x) ** 0.123456789),
        ("(-12*(x - 1))^0.123456789", (12 * (1 - x)) ** 0.123456789),
        ("exp(0.123456789*log(12*x))", (12 * x) ** 0.123456789),
        ("(1.0000001^1000)^1000", 1.0000001**1e6),
        ("x + sinh(x^cos(e - sqrt(2)) - 0.7)", x + math.sinh(x ** math.cos(math.e - math.sqrt(2)) - 0.7)),
        ("tan(x + pi/2)", math.tan(x + math.pi / 2)),
        ("abs(exp(sqrt(x)))", math.exp(math.sqrt(x))),
    ],
)
def test_formulas_on_which_sympy_would_hang_or_leave_the_reals(text, expected):
    assert value_of(text) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", ["sinh", "cosh", "tanh"])
def test_hyperbolic_functions_have_their_derivatives(name):
    dynamics = problem_with(f"{name}(sqrt(x))").dynamics
    state = dynamics.states[0]
    expected = getattr(sympy, name)(sympy.sqrt(state)).diff(state, 2).subs(state, x)
    assert float(dynamics.drift[0].diff(state).diff(state).subs(state, x)) == pytest.approx(float(expected))


def _combined(formulas):
    """Pairs of a formula and its value, from smaller such pairs."""
    return st.one_of(
        st.builds(lambda a, b: (f"{a[0]} + {b[0]}", a[1] + b[1]), formulas, formulas),
        st.builds(lambda a, b: (f"{a[0]} − ({b[0]})", a[1] - b[1]), formulas, formulas),
        st.builds(lambda a, b: (f"({a[0]})({b[0]})", a[1] * b[1]), formulas, formulas),
        st.builds(lambda a, b: (f"({a[0]})/(1 + ({b[0]})²)", a[1] / (1 + b[1] ** 2)), formulas, formulas),
        st.builds(lambda a, b: (f"Max({a[0]}, {b[0]})", max(a[1], b[1])), formulas, formulas),
        st.builds(lambda a: (f"-arctan({a[0]})**3", -(math.atan(a[1]) ** 3)), formulas),
        st.builds(lambda a: (f"ln(1 + abs({a[0]}))^1.7", math.log(1 + abs(a[1])) ** 1.7), formulas),
        st.builds(lambda a, b: (f"({a[0]} < {b[0]} + 0.0137)", float(a[1] < b[1] + 0.0137)), formulas, formulas),
        st.builds(
            lambda a, b: (
                f"if(not 0.0137 < {a[0]} ≤ 2.0137 or k < 0, {b[0]}, -1)",
                -1 if 0.0137 < a[1] <= 2.0137 else b[1],
            ),
            formulas,
            formulas,
        ),
        st.builds(lambda a: (f"mod({a[0]} + 0.0137, y)", (a[1] + 0.0137) % y), formulas),
        st.builds(lambda a: (f"floor({a[0]} + 0.0137)", math.floor(a[1] + 0.0137)), formulas),
        st.builds(
            lambda a, b: (f"({a[0]})^+ 1{{{b[0]} > 0.0137}}", max(a[1], 0) * (b[1] > 0.0137)), formulas, formulas
        ),
        st.builds(lambda a: (f"sum(({a[0]})/j, j = 1..2)", 1.5 * a[1]), formulas),
        st.builds(lambda a: (f"normpdf({a[0]})", math.exp(-(a[1] ** 2) / 2) / math.sqrt(2 * math.pi)), formulas),
        st.builds(lambda a: (f"normcdf({a[0]})", math.erfc(-a[1] / math.sqrt(2)) / 2), formulas),
    )


@repeatable
@given(
    st.recursive(
        st.sampled_from([("x", x), ("2y", 2 * y), ("kx_t", k * x), ("k", k), ("3", 3), ("5%", 0.05), ("1e-1", 0.1)]),
        _combined,
        max_leaves=8,
    )
)
def test_a_random_formula_has_the_value_that_python_gives_it(formula):
    text, expected = formula
    assert value_of(text) == pytest.approx(expected, rel=1e-9, abs=1e-9)
    states = {"x": {"initial": x}, "y": {"initial": y}}
    as_lines = Problem(equations=equation_lines(problem_with(text)), states=states, payoff="x", parameters={"k": k})
    assert value_of(as_lines.states[0].drift) == pytest.approx(expected, rel=1e-9, abs=1e-9)


_PIECES = [*"xykte019.,+-*/^()[]²⁻√−π ", "sin(", "max(", "log(", "tanh(", "1e300", "dW"]
_PIECES += [*"<>=≤", " and ", "||", "not ", "if(", "mod(", "floor(", "ever(", "dates="]
_PIECES += ["^+", "1{", "}", "|", "%", "_", "_T", "'", "sum(", ", j=1..2)", ".."]


@repeatable
@given(st.lists(st.sampled_from(_PIECES), max_size=10).map("".join) | st.text(max_size=10))
def test_any_text_is_a_formula_or_an_error_with_a_place(text):
    try:
        problem = problem_with(text)
    except ProblemError as error:
        assert error.field == "state.x.drift"
        assert 0 <= error.position <= len(text)
    else:
        assert not problem.dynamics.drift[0].has(sympy.I, sympy.zoo, sympy.nan, sympy.Float)
        shown = typeset.equations(problem)
        assert shown.count("{") == shown.count("}")


@pytest.mark.parametrize(
    "text", ["sigma", "median(x)", "i", "N", "eta", "rate", "sigma2", "E(x)", "coth(x)", "erfc(x)", "mu", "cost", "tau"]
)
def test_a_word_in_its_own_right_is_not_taken_for_a_slip(text):
    with pytest.raises(ProblemError) as caught:
        problem_with(text, {"beta": 1, "r": 1, "a": 1, "sigma1": 1} if text != "sigma" else None)
    assert "Did you mean" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("kapa", "Did you mean 'kappa'"),
        ("kpapa", "Did you mean 'kappa'"),
        ("Kappa", "Did you mean 'kappa'"),
        ("heavyside(x)", "Did you mean 'heaviside'"),
        ("x*W", "add it as a state"),
        ("W_t", "add it as a state"),
        ("xi(t)", "white noise"),
        ("x*dN", "no jumps"),
        ("Poisson(2)", "no jumps"),
        ("delay(x, 1)", "no delays"),
        ("randn()", "cannot draw random numbers"),
        ("normal(0,1)", "cannot draw random numbers"),
        ("N(0,1)", "cannot draw random numbers"),
    ],
)
def test_an_unknown_name_is_answered_with_what_can_be_done(text, words):
    with pytest.raises(ProblemError, match=words):
        problem_with(text, {"kappa": 1})
