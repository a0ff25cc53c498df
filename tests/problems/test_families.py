"""Families of states, whose n is a dimension to vary."""

import pytest
from click.testing import CliRunner

import trcv
from trcv import Problem, ProblemError
from trcv.cli import main
from trcv.problems import counts, dimensions, preset, typeset
from trcv.problems.indices import largest_size
from trcv.studies.sweep_ranges import sensible_values, telling_parameter
from trcv.studies.sweep_terms import term_counts

CHAIN = """
dx[i] = (-0.5 x[i] + 0.25 (x[i-1] + x[i+1] - 2 x[i])) dt + dW[i]  for i = 1..n
x[0] = x[n+1] = 0
x[i](0) = 1
n = 3
f = 10 exp(-sum(x[i]^2, i = 1..n)/n)
"""


@pytest.mark.parametrize("n", [1, 2, 5])
def test_a_family_is_written_out_anew_for_each_n(n):
    family, listed = Problem(equations=CHAIN).with_parameters(n=n), preset("ornstein-uhlenbeck", dimension=n)
    assert family.state_names == tuple(f"x_{i}" for i in range(1, n + 1)) and family.noises == n
    values = dict(zip(listed.dynamics.parameters, listed.parameter_values, strict=True))
    for ours, theirs in zip(family.dynamics.drift, listed.dynamics.drift, strict=True):
        assert (ours - theirs.subs(values)).expand() == 0
    again = Problem(states=family.states, payoff="x_1", parameters=family.parameters)
    assert again.dynamics == family.dynamics


def test_a_familys_table_holds_for_each_member():
    table = {"initial": "i/n", "lower": "-i", "at_lower": "reflect"}
    problem = Problem(equations="dx[i] = dW[i] for i = 1..n", states={"x": table}, parameters={"n": 2}, payoff="x[n]")
    assert problem.initial_state.tolist() == [0.5, 1] and problem.dynamics.lower == (-1, -2)
    assert problem.with_parameters(n=4).dynamics.at_lower == ("reflect",) * 4


def test_it_is_typeset_with_its_indices():
    small, large = (typeset.markdown(Problem(equations=CHAIN).with_parameters(n=n)) for n in (3, 9))
    assert r"\mathrm{d}x_{i} &=" in small and r"i = 1, \ldots, n" in small and r"\sum_{i = 1}^{n}" in small
    assert small.replace("n = 3", "n = 9") == large


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("n = 3", "n = 51", "51 states, and the limit is 50"),
        ("n = 3", "n = 1e9", "1,000,000,000 states, and the limit is 50"),
        ("n = 3", "n = 2.5", "whole numbers"),
        ("n = 3", "n = 0", "make 0 states"),
        ("n = 3", "n = -4", "runs backwards"),
        ("n = 3", "n = x[1]", "without end|cannot change|no line gives"),
        ("x[0] = x[n+1]", "x[0]", r"x\[n\+1\] = 0, or for a ring x\[n\+1\] = x\[1\]"),
        ("x[0] = x[n+1]", "x[0] = x[n+1] = x[2]", "both an equation and a value"),
        ("x[i](0) = 1", "x(0) = 1, x[i] = 1", r"write x\[i\]\(0\) ="),
        ("x[i](0)", "x[1](0)", r"x\[2\] has no start"),
        ("  for i = 1..n", "", "for i = 1..n"),
        ("sum(x[i]^2, i = 1..n)", "x", "is a family"),
        ("sum(x[i]^2, i = 1..n)", "x[i]", "needs a range"),
        ("sum(x[i]^2, i = 1..n)", "sum(k, k = 1..1e12)", "200,000 steps"),
        ("sum(x[i]^2, i = 1..n)", "sum(sum(k j, k = 1..1e5), j = 1..1.5e5)", "200,000 steps"),
        ("n = 3", "n = g(3), g(y) = g(y - 1)", "use itself without end"),
        ("x[n+1] = 0", "x[n+1] = x[0]", "use itself without end"),
        ("n = 3", "n = 3, x_2 = 1", "both an equation and a value"),
        ("n = 3", "n = 3\ndyi = dW for j = 1..n", "No left side has the index j"),
    ],
)
def test_a_family_that_cannot_be_written_out_says_why(old, new, words):
    with pytest.raises(ProblemError, match=words):
        Problem(equations=CHAIN.replace(old, new))


@pytest.mark.slow
def test_a_family_may_start_at_random_and_stop_on_a_sum():
    """The mean time of Brownian motion in the unit ball is (1 - |x|²)/n, and here E |x|² is 1/12."""
    lines = "dx[i] = dW[i], x[i](0) ~ uniform(0, 1/(2 √n)) for i = 1..n\nuntil sum(x[i]^2, i = 1..n) >= 1\nn = 2, f = t"
    result = trcv.estimate(Problem(equations=lines).with_parameters(n=3), "auto", eps=0.003, seed=1)
    assert result.value == pytest.approx(11 / 36, abs=0.012)


def test_which_parameters_are_dimensions_and_how_far_they_go():
    square = Problem(equations="du[i,j] = s dW for i, j = 1..n\nu(0) = 0, s = 1, n = 2, m = 3, f = sum(k, k = 1..m)")
    assert (counts(square), dimensions(square), largest_size(square, "n")) == (["n", "m"], ["n"], 7)
    assert (telling_parameter(square), sensible_values(square, "n")) == ("n", [2, 4, 6])
    assert sensible_values(square, "m") == [0, 1, 2, 3, 4, 5, 6]


@pytest.mark.slow
def test_a_sweep_of_n_is_one_of_the_dimension_and_counts_the_terms_that_it_cannot_run(tmp_path):
    sizes = {"steps": 2, "training_paths": 64, "testing_paths": 64, "repetitions": 1, "reference": None}
    path, problem = tmp_path / "sweep.jsonl", Problem(equations=CHAIN.replace("10 exp", "exp"))
    trcv.sweep(problem, vary={"dimension": [1, 2, 51]}, methods=["rcv", "trcv"], budget=None, path=path, **sizes)
    sweep = trcv.load_study(path)
    assert sweep.axes == {"n": [1, 2, 51]} and sweep.slopes.empty
    assert all("limit is 50" in reason for reason in sweep.skipped["reason"]) and len(sweep.skipped) == 2
    assert term_counts(sweep)["terms"].tolist() == sweep.summary["terms"].tolist() == [2, 8, 2, 5]
    report = trcv.report(sweep, show="seconds")
    assert (
        "from 2 to 8 for RCV" in report.headline and report.figures[1].layout.title.text == "Terms against dimension n"
    )


def test_the_shells_dimension_is_a_files_n(tmp_path):
    Problem(equations=CHAIN).save(tmp_path / "chain.toml")
    preset("heston").save(tmp_path / "fixed.toml")
    for name, words in (("chain", "51 states"), ("fixed", "fix its dimension")):
        assert words in CliRunner().invoke(main, ["run", str(tmp_path / f"{name}.toml"), "-d", "51"]).stderr
