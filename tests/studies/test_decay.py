"""The decay of the coefficients, against exact sums over small trees and against the theory."""

import json
import math

import numpy as np
import pandas as pd
import pytest

import trcv
from trcv.errors import OptionError, SimulationError, StudyFileError
from trcv.schemes import Outcomes, list_terms
from trcv.simulation.tree import Tree
from trcv.studies import parse_study
from trcv.studies.decay.selection import Selection, term_name
from trcv.studies.decay.verdicts import Estimates, Slope

QUICK = {"steps": [4, 8, 16], "effort": 0.1}
TABLES = ("terms", "slopes", "orders", "by_time", "shares", "variances")

pytestmark = pytest.mark.slow


def arctan(dimension):
    return trcv.preset("arctan", dimension=dimension)


def plane(**changes):
    """Two Brownian motions. One structure, so one compilation, serves all its parameter values."""
    states = {"x": {"initial": "x0", "drift": "-k*x^3", "diffusion": ["s", "0"]}}
    states["y"] = {"initial": 0.3, "drift": "0", "diffusion": ["0", "s"]}
    parameters = {"x0": 0.7, "k": 0, "s": 1, "a": 0, "b": 0, "c": 0, "e": 0} | changes
    payoff = "7 + a*(x + y) + b*sin(x)*sin(y) + c*heaviside(x - 50) + e*(x - x0)"
    return trcv.Problem(states=states, payoff=payoff, parameters=parameters, horizon=1)


class Stop(Exception):
    pass


def sizes_only(problem, **options):
    """The study for J = 16 to 256 as far as its slopes, which come first."""

    def stop(progress):
        if progress.done == 5:
            raise Stop(progress.partial())

    with pytest.raises(Stop) as stopped:
        trcv.coefficient_decay(problem, steps=[16, 32, 64, 128, 256], workers=1, progress=stop, **options)
    return stopped.value.args[0]


def exact_squares(problem, scheme, steps):
    """E a² for each step and each term, from the whole tree."""
    tree = Tree(problem.model, scheme, steps)
    outcomes, rows = tree.engine.outcomes, []
    states, weights = tree.engine.starts(1), np.ones(1)
    for step in range(steps):
        states = tree.children(states, step)
        values = tree.values(states, step + 1).reshape(-1, outcomes.count)
        for term in list_terms(outcomes):
            square = weights @ (values @ (tree.probabilities * term(tree.outcomes))) ** 2
            rows.append((term_name(term, outcomes), term.order, (step + 1) / steps * problem.horizon, square))
        weights = np.outer(weights, tree.probabilities).ravel()
    return pd.DataFrame(rows, columns=["term", "order", "time", "exact"])


def assert_close(estimate, high, exact):
    """Within about five standard errors, as there are many comparisons. ``high`` is two above the estimate."""
    assert np.all(np.abs(estimate - exact) <= 2.5 * (high - estimate) + 1e-12 * np.max(exact))


@pytest.mark.parametrize("scheme", ["euler", "taylor2"])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_papers_example_decays_as_predicted(scheme, seed):
    decay = sizes_only(arctan(5), scheme=scheme, effort=0.25, seed=seed)
    slopes = decay.slopes
    assert list(slopes["order"]) == [r / 2 for r in range(1, 6 if scheme == "euler" else 11)]
    assert (slopes["slope"] - slopes["order"]).abs().max() < 0.2
    assert set(slopes["verdict"]) == {"as predicted"}
    assert list(slopes.columns[:3]) == ["order", "slope", "verdict"]
    assert list(decay.terms.columns[:5]) == ["term", "order", "kept", "steps", "size"]
    kept = decay.terms.query("steps == 16")["kept"]
    assert (len(kept), kept.sum()) == ((31, 5) if scheme == "euler" else (242, 20))
    assert [warning.code for warning in decay.warnings] == ["unfinished"]


@pytest.mark.parametrize(("dimension", "scheme"), [(1, "euler"), (1, "taylor2"), (3, "taylor2")])
def test_a_digital_payoff_is_slower(dimension, scheme):
    problem = trcv.preset("basket", dimension=dimension, payoff="digital")
    slopes = sizes_only(problem, scheme=scheme, effort=0.5).slopes
    assert set(slopes["verdict"]) == {"slower"}
    # A share √Δ of the states lies within a step of the jump, where a coefficient is of order 1.
    assert slopes["slope"].to_numpy() == pytest.approx(0.25, abs=0.08)


@pytest.mark.parametrize(
    ("scheme", "exact"),
    [("euler", [0.194725191, 0.096401663, 0.064207878]), ("taylor2", [0.068401256, 0.027108914, 0.012989724])],
)
def test_the_variance_left_by_truncation_is_the_exact_one(scheme, exact):
    table = trcv.coefficient_decay(arctan(2), scheme=scheme, steps=[2, 4, 6], effort=0.5).variances
    assert_close(table["left"], table["high"], exact)
    assert (table["high"] / table["left"]).max() < 1.05


def test_every_term_at_every_time_matches_the_tree_with_v_variables():
    problem = trcv.preset("noncommutative")
    decay = trcv.coefficient_decay(problem, steps=[3], position=0.6, effort=0.5)
    exact = exact_squares(problem, "taylor2", 3)
    both = decay.by_time.merge(exact)
    assert len(both) == 3 * 17
    assert_close(both["size"] ** 2, both["high"] ** 2, both["exact"])
    assert both.query("term == 'V1,2'")[["kept", "resolved"]].all(axis=None)
    assert set(decay.terms["time"]) == {2 / 3}
    shares = decay.shares
    assert_close(shares["variance"], shares["high"], exact.groupby("order")["exact"].sum().to_numpy())
    assert shares["share"].sum() == pytest.approx(1)
    assert decay.warnings == ("A slope needs at least two step counts.",)


def test_sampled_rows_leave_sizes_and_sums_unbiased():
    """Eleven motions are too many to list, and a product puts variance on terms of any number of factors."""
    names = [f"w{i}" for i in range(11)]
    states = {
        name: {"initial": 0, "drift": "0", "diffusion": [str(1 + i / 7) if other == name else "0" for other in names]}
        for i, name in enumerate(names)
    }
    problem = trcv.Problem(states=states, payoff="*".join(f"(1 + {name}/3)" for name in names), horizon=1)
    decay = trcv.coefficient_decay(problem, scheme="euler", steps=[1], effort=3, workers=1)
    exact = exact_squares(problem, "euler", 1)
    both = decay.terms.merge(exact)
    assert set(both["order"]) == set(exact["order"]) and len(both) < len(exact)
    assert_close(both["size"] ** 2, both["high"] ** 2, both["exact"])
    shares, sums = decay.shares, exact.groupby(exact["order"].clip(upper=2.5))["exact"].sum().to_numpy()
    assert_close(shares["variance"], shares["high"], sums)
    assert list(shares["and_above"]) == [False] * 4 + [True]
    assert shares["high"].iloc[-1] < 1.2 * sums[-1]
    assert "2,047 terms are too many to list" in decay.warnings[0]


@pytest.mark.parametrize(
    ("outcomes", "highest"),
    [(Outcomes(20, 2), 10), (Outcomes(10, 3), 10), (Outcomes(20, 3), 20), (Outcomes(4, 3, ((0, 1),) * 6), 10)],
)
def test_a_representative_set_has_every_order_once_each(outcomes, highest):
    selection = Selection(outcomes)
    assert selection.orders == [r / 2 for r in range(1, 2 * highest + 1)]
    assert len(set(selection.terms)) == len(selection.terms) < 1100
    assert sorted(place for probe in selection.probes for place in probe.places) == list(range(len(selection.terms)))


def verdicts(problem, **options):
    return list(trcv.coefficient_decay(problem, **(QUICK | options)).slopes["verdict"])


@pytest.mark.parametrize("changes", [{"a": 0.37}, {"e": 1, "x0": 1e6}])
@pytest.mark.parametrize("position", [0, 0.5, 1])
def test_round_off_is_not_taken_for_a_coefficient(changes, position):
    decay = trcv.coefficient_decay(plane(**changes), position=position, **QUICK)
    assert list(decay.slopes["verdict"]) == ["as predicted", "vanishes", "vanishes", "vanishes"]
    assert decay.left_slope[2] == "vanishes"
    assert not decay.terms.query("order > 0.5")["resolved"].any()


def test_a_term_that_sinks_below_round_off_does_not_vanish():
    assert verdicts(plane(b=1, s=1e-4))[::3] == ["as predicted", "too small to measure"]


@pytest.mark.parametrize("changes", [{}, {"b": 1, "s": 0}])
def test_without_randomness_everything_vanishes(changes):
    decay = trcv.coefficient_decay(plane(**changes), **QUICK)
    assert set(decay.slopes["verdict"]) == {"vanishes"}
    assert not decay.terms["size"].any() and not decay.shares["share"].any() and not decay.variances["left"].any()
    assert decay.noise_floor(10, 1000) == 0
    assert "No noise reaches the payoff" in decay.warnings[0]


def test_a_payoff_that_is_never_seen_is_not_said_to_vanish():
    decay = trcv.coefficient_decay(plane(c=1), **QUICK)
    assert {*decay.slopes["verdict"], decay.left_slope[2]} == {"too small to measure"}
    assert "took one value" in decay.warnings[0]


def test_a_grid_that_explodes_is_left_out_with_its_reason():
    problem = plane(x0=5, k=1, b=1)
    decay = trcv.coefficient_decay(problem, scheme="euler", steps=[8, 32, 64], effort=0.1)
    assert set(decay.terms["steps"]) == {32, 64} and set(decay.by_time["steps"]) == {32}
    assert decay.warnings[0].startswith("J = 8 is left out. The scheme explodes")
    with pytest.raises(SimulationError, match="explodes"):
        trcv.coefficient_decay(problem, scheme="euler", steps=[6, 8], effort=0.1)


def test_the_noise_floor_follows_the_variance():
    decay = trcv.coefficient_decay(plane(a=3), **QUICK)
    assert decay.noise_floor(8, 100) == pytest.approx((18 * 8 / 100) ** 0.5, rel=0.03)


@pytest.mark.parametrize(
    ("slope", "relative_error", "verdict"),
    [
        (1.1, 0.01, "as predicted"),
        (1.5, 0.01, "faster"),
        (0.7, 0.01, "slower"),
        (0.7, 0.3, "too small to measure"),
        (1.0, 0.3, "too small to measure"),
        (1.0, 0.5, "too small to measure"),
    ],
)
def test_a_verdict_respects_the_sampling_error(slope, relative_error, verdict):
    steps = np.array([16, 32, 64])
    squares = steps ** (-2.0 * slope)
    assert Slope.fit(steps, Estimates(squares, relative_error * squares, np.zeros(3))).verdict(1.0) == verdict


def test_a_curve_that_bends_is_fitted_at_its_fine_end():
    steps = 2 ** np.arange(2, 9)
    squares = (steps + 8.0) ** -2
    slope = Slope.fit(steps, Estimates(squares, 0.01 * squares, np.zeros(7)))
    assert slope.steps == (64, 128, 256)
    assert slope.value == pytest.approx(np.log(264 / 72) / np.log(4), abs=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scheme": "eular"}, "Did you mean 'euler'"),
        ({"steps": []}, "steps is empty"),
        ({"steps": [4, 0]}, "from 1 to 2048"),
        ({"steps": [4.5]}, "whole number"),
        ({"steps": "16"}, "whole number"),
        ({"steps": range(1, 100)}, "limit is 16"),
        ({"position": 1.5}, "share of T"),
        ({"position": float("nan")}, "finite"),
        ({"effort": 0}, "effort must lie"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"problem": "arctan"}, "must be a Problem"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(OptionError, match=words):
        trcv.coefficient_decay(**({"problem": plane()} | options))


def test_a_stopped_study_resumes_to_the_same_numbers_on_any_workers(tmp_path):
    path, problem, seen = tmp_path / "decay.jsonl", plane(b=1), []

    def stop(progress):
        seen.append(progress)
        for name in TABLES:  # a page draws each of them from any partial study
            getattr(progress.partial(), name)
        if progress.done == 4:
            raise Stop

    with pytest.raises(Stop):
        trcv.coefficient_decay(problem, path=path, workers=2, progress=stop, **QUICK)
    assert seen[0].expected_seconds is None and seen[1].expected_seconds > 0 and 0 < seen[-1].fraction < 1
    assert not trcv.load_study(path).complete
    trcv.coefficient_decay(problem, path=path, workers=2, **QUICK)
    whole = trcv.coefficient_decay(problem, workers=1, **QUICK)
    assert trcv.load_study(path).records == whole.records
    assert trcv.coefficient_decay(problem, seed=2, **QUICK).records != whole.records
    with pytest.raises(StudyFileError, match=r"position is 1\.0 there"):
        trcv.coefficient_decay(problem, path=path, position=0.5, **QUICK)


def test_a_damaged_file_is_refused_or_still_readable():
    header, terms, sizes, *rest = trcv.coefficient_decay(plane(b=1), **QUICK).to_bytes().splitlines(keepends=True)

    def changed(line, **fields):
        return json.dumps(json.loads(line) | fields).encode() + b"\n"

    for lines in (
        [sizes],
        [terms, sizes, sizes],
        [terms, changed(sizes, steps=5)],
        [terms, changed(sizes, squares=[1.0])],
        [changed(terms, scheme="milstein")],
        [changed(terms, orders=[0.5])],
    ):
        with pytest.raises(StudyFileError):
            parse_study(b"".join([header, *lines]))
    without = parse_study(b"".join([header, terms, *rest]))
    assert not without.complete and list(without.variances["steps"]) == [8, 16]


@pytest.mark.parametrize("payoff", ["x > 4.6", "abs(x) > 4.6"])
def test_a_rare_event_has_the_variance_and_the_sizes_of_its_tree(payoff):
    """After J steps of Euler's scheme, x is a binomial count. The last step decides for the counts beside the level."""
    steps, sides = 64, 2 if "abs" in payoff else 1
    problem = trcv.Problem(equations="dx = dW", states={"x": {"initial": 0}}, payoff=payoff)
    decay = trcv.coefficient_decay(problem, scheme="euler", steps=[steps], effort=0.25)
    ups = math.ceil((4.6 * math.sqrt(steps) + steps) / 2)
    chance = sides * sum(math.comb(steps, count) for count in range(ups, steps + 1)) / 2**steps
    size = math.sqrt(sides * math.comb(steps - 1, ups - 1) / 2 ** (steps - 1)) / 2
    (term,), (share,) = decay.terms.itertuples(), decay.shares.itertuples()
    assert decay.listing.rare and term.resolved and share.resolved
    assert term.size == pytest.approx(size, abs=term.high - term.low)
    assert share.variance == pytest.approx(chance, abs=share.high - share.low)
    assert decay.variances["payoff_variance"][0] == pytest.approx(chance, rel=0.25)
