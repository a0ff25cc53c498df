"""The text of the Your SDE form, and the problem or the fault that it makes."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.studies.test_path_problems import with_every_key
from trcv import Problem, ProblemError
from trcv.dashboard.editor.assembly import assemble
from trcv.dashboard.editor.draft import Draft, Fault
from trcv.dashboard.editor.outline import Outline
from trcv.dashboard.editor.spreadsheet import read_points
from trcv.problems import PRESETS, preset

HESTON = "dS = r S dt + sqrt(v) S dW1\ndv = kappa (theta - v) dt + xi sqrt(v) dW2"
PROBLEMS = {name: preset(name) for name in PRESETS} | {
    "every key": Problem.from_dict(
        with_every_key().to_dict() | {"known": {"g": {"formula": "at(t, date)", "mean": "date"}}}
    ),
    "reserved names": Problem(
        states={"average": {"initial": "at", "drift": "at(1 - average)*e", "diffusion": ["dt", "T"]}},
        parameters={"at": 0.5, "dt": 0.1, "e": 2, "T": 3, "idle": 1},
        payoff="average",
        correlation=[[1, "dt"], ["dt", 1]],
        interpretation="stratonovich",
    ),
    "warned": Problem(
        states={name: {"initial": 1, "drift": "x(t - τ)", "diffusion": "σ*x"} for name in ("x", "heat", "x_t")},
        parameters={"tau": 1, "sigma": 0.1},
        payoff="x",
        interpretation="stratonovich",
    ),
    "circles": Problem(
        equations="dy = d1 dt + y ∘ dB # r = 5\ndx_t = two(t) x_t dt\n",
        states={"x": {"initial": 1}, "y": {"initial": 2}},
        definitions={"d1": "x", "two": 2},
        payoff="x",
    ),
}


def read(texts):
    return assemble(Outline(Draft(texts)))


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_passes_through_the_form_unchanged_and_an_edit_changes_one_thing(name):
    problem, draft = PROBLEMS[name], Draft.of(PROBLEMS[name])
    assert assemble(Outline(draft)) == problem
    draft["payoff"] = f"{problem.payoff} + 1"
    edited = assemble(Outline(draft))
    assert edited == problem.with_payoff(draft["payoff"]) and edited.warnings == problem.warnings
    draft["equations"] += "\n# a remark" * (not draft.has_no_lines)
    assert assemble(Outline(draft)).dynamics == problem.dynamics


def test_it_asks_for_what_pasted_lines_lack_and_for_nothing_else():
    fault = read({"equations": HESTON, "payoff": "exp(-r*T)*max(average(S, dates=n) - K, 0)", "value.r": "0"})
    assert fault.message == "Still missing: the start of S and v; a value for kappa, theta, xi, n and K."
    assert fault.missing[:3] == ("state.S.initial", "state.v.initial", "value.kappa")


@pytest.mark.parametrize(
    "text",
    [
        "dS = r S dt + S dW1\ndv = -v dt + dW2\nS(0) = 100\nv(0) = 0.5\nr = 0.1\ndW1 dW2 = -0.7 dt",
        "dS_t = r S_t dt + S_t dW^1_t,  S_0 = 100,\ndv_t = -v_t dt + dW^2_t,  v_{0} = 0.5.\n"
        "d⟨W^1, W^2⟩_t = -0.7 dt; r = 0.1",
        "r = 0.1, S₀ = 100, v(t=0) = 0.5 # data\r\ndS/S = r dt\r\n  + dW_1; dv(t) = -v(t) dt + dW_2(t)\r\n"
        "corr(W1, W2) = -0.7",
        "dW2dW1 = -0.7*dt\nS0 = 100; v0 = 0.5; r = 0.1\ndS = S (r dt + dW1), dv = -v dt + dW2",
    ],
)
def test_what_a_paper_states_beside_the_equations_is_read_too(text):
    states = {"S": {"initial": 100}, "v": {"initial": 0.5}}
    keys = {"states": states, "payoff": "S", "parameters": {"r": 0.1}, "correlation": [[1, -0.7], [-0.7, 1]]}
    meant, problem = Problem(equations="dS = r S dt + S dW1\ndv = -v dt + dW2", **keys), read({"equations": text})
    assert problem.dynamics == meant.dynamics and problem.initial_state.tolist() == [100, 0.5]
    assert problem.parameters == meant.parameters


def test_the_payoff_may_stand_among_the_equations_unless_they_use_its_name():
    assert read({"equations": "dx = dW, x(0) = 0\nf = max(x,\n 0)"}).payoff == "max(x, 0)"
    assert read({"equations": "dx = f dW, x(0) = 0\nf = 2"}).parameters == {"f": 2}


def test_a_name_is_a_parameter_a_derived_one_or_a_definition_by_its_formula():
    text = (
        "dx = (level - x)/tau dt + s(t) dW\nx(0) = 0, delta = 2, T = 5\ntau = delta/log(2)\ns(t) = 0.1\nlevel = 2 wave"
    )
    problem = read({"equations": text, "value.wave": "sin(t)", "value.gone": "1"})
    assert set(problem.parameters) == {"delta", "T", "tau"} and list(problem.derived_parameters) == ["tau"]
    assert set(problem.definitions) == {"level", "wave", "s"} and problem.horizon == 5


@pytest.mark.parametrize(
    ("drift", "words"),
    [
        ("sigam x", "Did you mean 'sigma'"),
        ("μx", "write μ x"),
        ("xT", "write x(T)"),
        ("curve(t)", "a table for curve"),
        ("sqtr(x)", "'sqrt'"),
        ("randn(1)", "random"),
    ],
)
def test_a_missing_name_that_may_be_a_slip_gets_a_hint(drift, words):
    assert words in read({"equations": f"dx = {drift} dt + sigma r dW, x(0) = 1, sigma = 1, r = 1"}).message


@pytest.mark.parametrize(
    ("key", "text", "label", "words"),
    [
        ("equations", "dS = S dt\ndV = xi*sqrt(V dW2", "Equations", "never closed"),
        ("equations", "dS = r S", "Equations", "no dt or dW"),
        ("equations", "dS = S dW\nr = 1\nr = 2", "Equations", "twice"),
        ("equations", "dS = S dW\ndW1 dW2 = rho dt", "Equations", "equations have W"),
        ("equations", "dS = r S dW\nr = 1\nK", "Equations", "no equals sign"),
        ("equations", "dS = S dW\nS = 1", "Equations", "S(0) ="),
        ("state.V.initial", "-1", "Start of V", "below its lower bound"),
        ("value.r", "0,05", "r", "decimal comma"),
        ("correlation.W1.W2", "1.5", "W1 with W2", "between -1 and 1"),
        ("payoff", "S +", "Payoff f", "ends too early"),
        ("horizon", "-1", "Horizon T", "positive"),
        ("tables.0.points", "0 1\n0 2", "Points of table 1", "give each x once"),
        ("tables.0.name", "a.b", "Name of table 1", "cannot be a name"),
        ("known.0.mean", "S", "Exact mean of known mean 1", "S"),
    ],
)
def test_a_fault_is_traced_to_its_field(key, text, label, words):
    draft = Draft.of(preset("heston"))
    draft.texts |= {
        "tables.0.name": "c",
        "tables.0.points": "0 1",
        "known.0.formula": "S",
        "known.0.mean": "1",
        key: text,
    }
    fault = assemble(Outline(draft))
    assert isinstance(fault, Fault) and not fault.missing
    assert (fault.key, draft.label(fault.key)) == (key, label)
    assert words in fault.message


NAMES = "dx dy x y t T r S0 x0 dt dW dW1 dW2 dB_t corr curve dates 0 1 _t _ ^ o ∘ σ d # . e"
WORDS = [*NAMES.split(), *"====,,;()[]{}/+-* \n\n\0"]


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(WORDS), max_size=14).map("".join), st.booleans())
def test_any_text_in_the_box_makes_a_problem_or_a_fault(text, after_a_line):
    draft = Draft({"equations": "dx = r dt + dW1, x(0) = 1, r = 1\n" * after_a_line + text})
    outcome = assemble(Outline(draft))
    assert isinstance(outcome, Problem) or draft.describe(outcome)


def test_an_exact_value_holds_only_for_the_equations_it_was_given_for():
    exact, draft = preset("double-well").reference, Draft.of(preset("double-well"))
    draft["name"] = "Renamed"
    assert assemble(Outline(draft)).reference == exact
    payoff, draft["payoff"] = draft["payoff"], "x"
    assert assemble(Outline(draft)).reference is None
    draft["payoff"] = payoff
    assert assemble(Outline(draft)).reference == exact
    draft["interpretation"] = "stratonovich"
    assert assemble(Outline(draft)).reference is None
    draft.vouch()
    assert assemble(Outline(draft)).reference == exact


@pytest.mark.parametrize(
    "text",
    [
        "0.5\t-0.02\r\n1200\t0.07\r\n\r\n",
        "Time (years)\tRate 2024\t\n0,5\t−2,00 %\t\n1.200\t7%\t",
        "\ufefft;r\n1\xa0200;7,0E-02\n0,5;-0,02\n;",
        't,r\n"0.5","-0.02"\n"1,200.00","0.07"',
        "```\nsep=,\nThe curve\n\nt,r\nyears,share\n0.5,-0.02\n1200,0.07\n```",
        "0.5, -2%\n1200, .07",
        "  0,5   -0,02\n  1200   0,07",
        "t\t0.5\t1200\nrate\t-0.02\t0.07",
        "| t | r |\n|---|---|\n| 0.5 | -0.02 |\n| 1,200 | 0.07 |",
        "x = [0.5, 1200]\ny = [-0.02, 0.07]",
    ],
)
def test_a_table_is_read_as_people_paste_it(text):
    assert read_points(text) == ((0.5, 1200), (-0.02, 0.07))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1\t1,500\n2\t2,250", "may be a decimal one"),
        ("0.5\t0,02\n1\t0,03", "one decimal mark"),
        ("2024-01-31\t1\n2024-02-29\t2", "date"),
        ("3M\t1\n1Y\t2", "tenor"),
        ("0\t1\t2\n1\t2\t3\n2\t3\t4", "has 3"),
        ("0\t1\n1\t\n2\t3", "has 1"),
        ("0\t#N/A\n1\t2", "#N/A"),
        ("x\ty", "no points"),
        ("0.02\t0\n0.04\t1\n0.03\t2", "first column"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(text, words):
    with pytest.raises(ProblemError, match=words):
        read_points(text)
