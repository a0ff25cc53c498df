"""Equations typed as lines."""

import pickle

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from trcv.errors import ProblemError
from trcv.problems import PRESETS, Problem, dump_problem, equation_lines, parse_problem, preset, typeset
from trcv.problems.translation import without_offer

PARAMETERS = {"r": 0.05, "sigma": 0.2}


def typed(lines, states="S", **more):
    tables = {name: {"initial": 1} for name in states.split()}
    return Problem(equations=lines, states=tables, payoff=states.split()[0], **{"parameters": PARAMETERS} | more)


def coefficients(problem):
    dynamics = problem.dynamics
    return sympy.Matrix([[drift, *row] for drift, row in zip(dynamics.drift, dynamics.diffusion, strict=True)]).expand()


@pytest.mark.parametrize(
    "lines",
    [
        "dS = r S dt + sigma S dW",
        "dS_t = r S_t dt + σ S_t dW_t,",
        "dS_{t} = r S_{t} dt + σ S_{t} dW_{t}",
        "dS(t) = r*S(t)*dt + sigma*S(t)*dB(t).",
        "dS/S = r dt + sigma dW",
        "dS_t = rS_tdt + σS_tdW_t",
        "2 dS = 2 r S dt + 2 σSdW",
        "dS_t / S_t = sigma dWt + dt*r",
        "d S = S (r dt + sigma dW^1)",
        "dS = S*[r*dt - sigma*(-dW_1)]",
        "dS = r S/2 dt + sigma S dW1 + S r dt/2",
        "dS = sigma S (dW_1 + dW^{1}_t + dW¹ + dW_{1,t} + dW1(t) + dW_t^{(1)} + dW₁)/7 + r S dt",
        "# growth\r\ndS = r S dt  # drift\r\n   + sigma S dW\r\n\r\n",
        "dS = (r - sigma^2/2) S dt + sigma S ∘ dW",
        "dS = (r - sigma^2/2) S dt + S o (sigma dW)",
        ["dS = r S dt +", "sigma S dW"],
    ],
)
def test_the_ways_of_typing_one_equation(lines):
    problem = typed(lines)
    (s,), (r, sigma) = problem.dynamics.states, problem.dynamics.parameters
    assert coefficients(problem) == sympy.Matrix([[r * s, sigma * s]])
    assert problem.warnings == ()
    assert parse_problem(dump_problem(problem)) == pickle.loads(pickle.dumps(problem)) == problem
    again = Problem(states=problem.states, payoff="S", parameters=PARAMETERS, interpretation=problem.interpretation)
    assert coefficients(again) == coefficients(problem)


def test_motions_are_shared_and_in_natural_order_and_states_keep_theirs():
    problem = typed("dy = dW10 + 2 dW2; dz/dt = 5, dx = 3 dW2 - 4 dB", "x y z")
    assert coefficients(problem).tolist() == [[0, -4, 3, 0], [0, 0, 2, 1], [5, 0, 0, 0]]
    assert r"\mathrm{d}W_{10}" in typeset.equations(problem)
    with pytest.raises(ProblemError, match="a row for each of dWr, dWS"):
        typed("dS = dW_S + dW_r", correlation=[[1]])


def test_a_state_may_be_called_like_a_motion_where_that_is_clear():
    assert coefficients(typed("dW = dW\ndS = dW", "W S")).tolist() == [[0, 1], [0, 1]]
    assert typed("dB = r B dt\ndS = dW", "B S").noises == 1
    with pytest.raises(ProblemError, match="Call the motion dW"):
        typed("dB = r B dt\ndS = dB", "B S")


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("dS = ‸r - S dt", "no dt or dW"),
        ("dS = S (dt + ‸1)", "no dt or dW"),
        ("dS = r dt S ‸dW", "Two differentials"),
        ("dS = sqrt(‸dt)", "cannot stand in"),
        ("dS = S/‸dt", "cannot stand in"),
        ("dS = (‸dW)^2", "cannot stand in"),
        ("dS = dW + ‸dW^2", "square or a second motion"),
        ("dS = ‸dW1^2", "cannot have a power"),
        ("dS = ‸dW²", "square or a second motion"),
        ("dS = ‸dWdt", "Put a space"),
        ("dS = ‸dZ", "dW or dB"),
        ("dS = S ‸dN", "no jumps"),
        ("dS = r ‸dS", "write out the terms"),
        ("dS = 1/2 ‸S dt", "unclear what is divided"),
        ("dS = sigma ‸∘ S dW", "just before a motion"),
        ("dS = S ∘ dW1 + S ‸dW2", "no circle"),
        ("dS/dt = r + ‸dW", "no differential"),
        ("dS/dt = r + ‸xi(t)", "white noise"),
        ("dS = dt\n‸dS = dW", "has a line already"),
        ("dS = dt\n‸sigma dW", "no equals sign"),
        ("dS = dt\n‸dW1 dW2 = r dt", "equations have W"),
        ("dS = dt\n‸S(0) = 1", "here and as state.S.initial"),
        ("‸ds = dt", "Did you mean 'S'"),
        ("‸d log S = dt", "left side"),
        ("‸dS/r = dt", "left side"),
        ("‸", "no line for S"),
        ("dS =‸", "empty"),
        ("# first\ndS = r dt + ‸sqrt(r - 1) dW", "sqrt(-0.95)"),
        ("dS = ‸average(S) dt", "only the payoff"),
    ],
)
def test_a_bad_line_is_refused_with_a_caret(lines, words):
    with pytest.raises(ProblemError) as caught:
        typed(lines.replace("‸", ""))
    assert words in str(caught.value)
    assert (caught.value.field, caught.value.position) == ("equations", lines.index("‸"))
    _, excerpt, caret = without_offer(caught.value).split("\n")
    assert excerpt[caret.index("^") :] == lines.split("‸")[1]


@pytest.mark.parametrize("name", ["until", "for", "with", "d", "rS", "S_0", "f", "T", "I", "sum", "horizon"])
def test_a_users_own_name_wins_over_what_the_lines_would_make_of_it(name):
    problem = typed(f"dS = {name} dt + max(S,\n {name}) (S > 0) dW;", parameters={name: 2})
    (state,), (own,) = problem.dynamics.states, problem.dynamics.parameters
    assert problem.dynamics.drift == (own,) and problem.dynamics.diffusion[0][0].has(sympy.Max(state, own))


def test_lines_and_other_keys_must_agree():
    with pytest.raises(ProblemError, match="take the place"):
        Problem(equations="dx = dW", states={"x": {"initial": 0, "drift": 0}}, payoff="x")
    with pytest.raises(ProblemError, match="Remove one of the two"):
        typed("dS = S ∘ dW", interpretation="ito")
    assert typed("dS = S dW", interpretation="stratonovich").dynamics == typed("dS = S ∘ dW").dynamics


def test_a_delay_in_a_line_warns():
    assert [warning.code for warning in typed("dS = r S(t - 1) dt + sigma dW").warnings] == ["delay-read-as-product"]


AWKWARD = Problem(
    states={
        "W": {"initial": 1, "drift": "-(W - 1)/2 - ln(2 + B^2)", "diffusion": [0, "W > 0 && log < 2", 0]},
        "B": {"initial": 1, "drift": 0, "diffusion": [0, 0, "-1/(1 + W^2)^-2"]},
    },
    parameters={"log": 1, "and": 2, "dW2": 3},
    payoff="W",
)


@pytest.mark.parametrize("problem", [*map(preset, PRESETS), AWKWARD, typed("dS = S ∘ dW")], ids=repr)
def test_any_problem_can_be_written_as_lines(problem):
    data = problem.to_dict() | {"equations": None}
    data["state"] = {name: table | {"drift": None, "diffusion": None} for name, table in data["state"].items()}
    plain = Problem(
        states=problem.states, payoff=0, parameters=problem.parameters, interpretation=problem.interpretation
    )
    assert coefficients(Problem.from_dict(data | {"equations": equation_lines(plain)})) == coefficients(problem)


_PIECES = [*"Sr12+-*/^()_=,∘#\n ", " dt", " dW", " dB_", "dS", "(t)", "{", "}", "²", "if(", "<", " S ", " + "]


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.sampled_from(["dS = ", "dS = S dW + ", "d", ""]), st.lists(st.sampled_from(_PIECES), max_size=8).map("".join))
def test_any_text_is_an_equation_or_an_error_with_a_place(start, rest):
    try:
        problem = typed(start + rest)
    except ProblemError as error:
        assert error.field == "equations"
        assert 0 <= error.position <= len(start + rest)
    else:
        again = Problem(states=problem.states, payoff="S", parameters=PARAMETERS, interpretation=problem.interpretation)
        assert coefficients(again) == coefficients(problem)
