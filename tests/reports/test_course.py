"""What each step of the course says is true of the frames that it shows, at every place of its slider.

A function ``claims_of_NAME`` holds the claims of one step: those of its text, and the answer to its question.
"""

import re
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import trcv
from trcv.reports.course import STEPS
from trcv.reports.course.cancelling.paths import share_left
from trcv.reports.course.paper.complexity import lead
from trcv.reports.course.paper.small import by_kicks
from trcv.reports.course.toolbox.common import slope_errors
from trcv.reports.course.toolbox.levels import saving
from trcv.studies import lessons
from trcv.studies.lessons import particle, stock

pytestmark = pytest.mark.slow

# The sliders of the releases, whose links must keep working: the default, and all values.
RELEASED = {
    "errors": (128, [2**power for power in range(4, 13)]),
    "tree": (3, range(1, 8)),
    "control": (2, range(5)),
    "three": (8, [3, 4, 6, 8, 12]),
    "terms": (10, range(2, 21)),
    "small": (32, [2**power for power in range(2, 9)]),
    "paths": (300, [30, 100, 300, 1000, 3000, 10_000, 30_000]),
    "degree": (1, range(6)),
    "strata": (300, [100, 300, 1000, 3000, 10_000]),
    "complexity": (5, range(3, 7)),
    "levels": (8, range(6, 10)),
    "known": (75, [0, 25, 50, 75, 90, 100, 110, 125, 150, 200, 250]),
    "importance": (250, [175, 200, 250, 300, 400]),
    "conditional": (-50, [-90, -70, -50, -30, -10]),
    "common": (1000, [100, 300, 1000, 3000, 10_000, 30_000]),
    "tailored": (100, [30, 50, 75, 100, 150]),
}
DEFINED_IN = {
    "mean": ["payoff", "estimate"],
    "noise": ["noise", "standard error", "error bar"],
    "bias": ["bias", "Euler", "kick", "J", "scheme", "particle"],
    "errors": ["RMSE"],
    "stratified": ["strata", "LHS"],
    "sobol": ["Sobol", "RQMC"],
    "luck": ["control variate", "M"],
    "known": ["correlation"],
    "tree": ["q", "coin", "node"],
    "control": ["coefficient", "term"],
    "three": ["order-2", "H_2"],
    "paths": ["training", "N", "N_0", "regression"],
    "degree": ["basis"],
    "terms": ["RCV", "TRCV", "Truncation", "m"],
    "small": ["smooth"],
    "complexity": ["SMC", "ε"],
    "strata": ["TSRCV"],
    "levels": ["MLMC"],
    "conditional": ["Heston", "V"],
}


@cache
def frames(name):
    """The tables, the figures and the sentences of a step, each by the slider's value."""
    step = STEPS[name]
    tables = {value: step.numbers(value) for value in step.slider.values}
    shown = {value: step.draw(table, value) for value, table in tables.items()}
    return tables, *({value: pair[part] for value, pair in shown.items()} for part in (0, 1))


def words(name):
    """All that a reader sees on a step."""
    step, (_, figures, sentences) = STEPS[name], frames(name)
    figure, question = figures[step.question.shown_at], step.question
    labels = [axis.title.text for axis in (*figure.select_xaxes(), *figure.select_yaxes())]
    labels += [trace.name or "" for trace in figure.data] + [figure.layout.meta["reading"], step.slider.label]
    return "\n".join(
        [step.title, step.text, question.asks, *question.options, question.because, *labels, *sentences.values()]
    )


def falls(values):
    return all(later < earlier for earlier, later in pairwise(values))


@pytest.mark.parametrize("name", STEPS)
def test_a_step_says_what_its_frames_show(name):
    step, (tables, _, sentences) = STEPS[name], frames(name)
    assert step.slider.default != step.question.shown_at and {step.slider.default, step.question.shown_at} <= set(
        tables
    )
    assert len(set(sentences.values())) > len(sentences) / 2
    assert not any(re.search(r"\b(nan|inf)\b|–|from (\S+) to \2\.", sentence) for sentence in sentences.values())
    assert getattr(lessons, step.table.__name__) is step.table  # as the exported script calls it
    assert globals()[f"claims_of_{name}"](tables, sentences) == step.question.options[step.question.right]


def test_nothing_is_used_before_the_step_that_defines_it():
    for name, terms in DEFINED_IN.items():
        for term in terms:
            assert next(each for each in STEPS if re.search(rf"\b{term}s?\b", words(each))) == name, term


def test_the_sliders_of_the_releases_keep_their_values():
    for name, (default, values) in RELEASED.items():
        assert STEPS[name].slider.default == default and set(values) <= set(STEPS[name].slider.values)


@pytest.mark.parametrize("name", [name for name, step in STEPS.items() if step.resamples])
def test_a_new_sample_differs_and_its_script_repeats_it(name):
    step, script = STEPS[name], {}
    report = step.report(step.slider.default, seed=2)
    exec(report.python, script)
    assert script["table"].equals(report.tables["Numbers"])
    assert not script["table"].equals(frames(name)[0][step.slider.default])


def claims_of_mean(tables, sentences):
    last = tables[5000]
    assert all(table.equals(last.head(paths)) for paths, table in tables.items())
    errors = (last["estimate"] - stock.VALUE).abs()
    assert errors.iloc[-1] < 4 * last["payoff"].sem()
    assert 0.3 < (errors.diff() > 0).mean() < 0.7 and errors[1000:].max() < errors[:100].max()
    return "It wanders, ever less"


def claims_of_noise(tables, sentences):
    covered = [((table["estimate"] - stock.VALUE).abs() <= 2 * table["std_error"]).mean() for table in tables.values()]
    assert np.mean(covered) == approx(0.95, abs=0.03) and min(covered) > 0.8
    assert "about 1.3." in sentences[100]
    assert tables[400]["std_error"].mean() / tables[100]["std_error"].mean() == approx(0.5, abs=0.03)
    return "400"


def claims_of_bias(tables, sentences):
    for table in tables.values():
        assert table["payoff"].mean() == approx(table["scheme_mean"][0], abs=4 * table["payoff"].sem())
    biases = {steps: particle.VALUE - table["scheme_mean"][0] for steps, table in tables.items()}
    assert all(0.38 < finer / coarser < 0.55 for coarser, finer in pairwise(biases.values()))
    return "It about halves"


def claims_of_errors(tables, sentences):
    small, large = (tables[budget].nsmallest(1, "rmse").iloc[0] for budget in (128, 4096))
    assert large["steps"] > small["steps"] and large["paths"] > small["paths"]
    assert all(falls(table["bias"]) and table["noise"].iloc[-1] > table["noise"][0] for table in tables.values())
    for steps in (2, 4, 16):  # the same bias and variance as on the step before
        row, paths = tables[4096].set_index("steps").loc[steps], frames("bias")[0][steps]
        assert row["bias"] == approx(particle.VALUE - paths["scheme_mean"][0])
        assert row["noise"] ** 2 * row["paths"] == approx(paths["payoff"].var(), rel=0.05)
    return "More of both"


def claims_of_antithetic(tables, sentences):
    assert all(table["pair"].mean() == approx(table["payoff"].mean()) for table in tables.values())
    left = [2 * table["pair"].var() / table["payoff"].var() for table in tables.values()]
    assert falls(left[::-1]) and left[0] < 0.1 and 0.95 < left[-1] < 1
    return "They hardly help"


def errors_of(table, *kinds):
    """The standard error of each kind of sample, once its mean has proved right."""
    estimates = table.groupby("repeat").mean()[[f"{kind}_payoff" for kind in kinds]]
    assert ((estimates.mean() - stock.VALUE).abs() < 4 * estimates.sem()).all()
    return estimates.std().to_numpy()


def claims_of_stratified(tables, sentences):
    errors = {paths: errors_of(table, "plain", "stratified") for paths, table in tables.items()}
    for paths, table in tables.items():
        assert (table["stratified_rank"][:paths] * paths // 1).tolist() == list(range(paths))
        assert errors[paths][1] < errors[paths][0]
    assert errors[32] / errors[8] == approx([0.5, 0.25], rel=0.25)
    return "Falls more"


def claims_of_sobol(tables, sentences):
    gains = [np.divide(*errors_of(table, "plain", "sobol")) for table in tables.values()]
    assert min(gains) > 2 and gains[-1] > 10
    for figure in frames("sobol")[1].values():
        random, sobol = (trace.name for trace in figure.data if trace.name)
        assert sobol == "Sobol: 0 empty cells" and random != "Random: 0 empty cells"
    assert gains[-1] > 3 * gains[0]
    return "It grows"


def claims_of_luck(tables, sentences):
    assert all(table["controlled"].mean() == approx(stock.VALUE, abs=0.002) for table in tables.values())
    left = {percent: table["controlled"].var() / table["payoff"].var() for percent, table in tables.items()}
    assert min(left, key=left.get) == 60 and left[60] < 1 / 4 and left[150] > 1
    assert "nothing is subtracted" in sentences[0] and "falls" in sentences[60] and "rises" in sentences[150]
    return "It stays"


def claims_of_known(tables, sentences):
    table = tables[100]
    correlation = table["payoff"].corr(table["control"])
    assert abs(table["control"].mean()) < 4 * table["control"].sem() and correlation > 0.999
    best = lessons.known_mean(round(100 * table["payoff"].cov(table["control"]) / table["control"].var()))
    assert best["controlled"].var() / best["payoff"].var() == approx(1 - correlation**2, rel=0.1)
    assert table["payoff"].var() > 200 * table["controlled"].var()
    assert "nothing is subtracted" in sentences[0] and "rises" in sentences[250]
    return "Under 1%"


def claims_of_tree(tables, sentences):
    assert all((table["time"] == 1).sum() == 2**steps for steps, table in tables.items())
    assert falls([abs(table["mean_payoff"][0] - particle.VALUE) for table in tables.values()])
    return "It shrinks"


def claims_of_control(tables, sentences):
    mean = trcv.scheme_expectation(lessons.toy(), scheme="euler", steps=4)
    assert all(table["controlled"].mean() == approx(mean, abs=1e-14) for table in tables.values())
    assert falls([table["controlled"].var() for table in tables.values()]) and np.ptp(tables[4]["controlled"]) < 1e-14
    assert "Nothing is subtracted" in sentences[0] and "every path gives the mean" in sentences[4]
    return "None"


def claims_of_three(tables, sentences):
    bias = tables[12].pivot(index="steps", columns="scheme", values="bias")
    assert (bias["taylor2"] < bias["euler"] / 5).all()
    assert np.log2(bias.loc[6] / bias.loc[12]).to_dict() == approx({"euler": 1, "taylor2": 2}, abs=0.15)
    return "A quarter"


def claims_of_paths(tables, sentences):
    assert falls(list(map(share_left, tables.values()))) and "gain nothing" in sentences[30]
    states, products = particle.responses()
    assert pd.Series(products).groupby(states).mean().to_numpy() == approx(tables[30]["true"].to_numpy())
    return "Its variance"


def claims_of_degree(tables, sentences):
    left = {degree: share_left(table) for degree, table in tables.items()}
    assert "gain nothing" in sentences[0] and left[2] > left[1]
    return str(min(left, key=left.get))


def claims_of_products(tables, sentences):
    shares = tables[4]["share"].groupby(tables[4]["y"] + tables[4]["z"]).sum()
    assert falls(shares) and shares[2] > 5 * shares[[3, 4]].sum()
    assert [table["kept"].sum() for table in tables.values()] == [2, 5, 7, 8] and "removes all" in sentences[4]
    return "Two kicks"


def claims_of_terms(tables, sentences):
    rows = tables[20].query("scheme == 'taylor2'")
    motions = rows["motions"]
    assert (rows["complete"] == 3**motions - 1).all() and (rows["truncated"] == motions * (motions + 3) / 2).all()
    assert 2e9 < rows["complete"].max() < 1e12
    return "Billions"


def claims_of_small(tables, sentences):
    groups = [by_kicks(table) for table in tables.values()]
    assert all(group["terms"].tolist() == [5, 15, 222] and group["share"][3] < 0.01 for group in groups)
    assert all(falls([group["share"][kicks] for group in groups]) for kicks in (2, 3))
    return "It grows"


def claims_of_truncation(tables, sentences):
    runs = tables[10].set_index("terms")
    assert runs.loc[20, "factors"] == 2 and runs.index[-1] == 242 and runs["operations"].is_monotonic_increasing
    assert runs["variance"].idxmin() == (runs["variance"] * runs["operations"]).idxmin() == 20
    assert (runs.loc[242] / runs.loc[20])[["operations", "variance"]].tolist() == approx([8, 12], abs=0.5)
    return "It rises"


def claims_of_strata(tables, sentences):
    assert all(share_left(table) < share_left(table, "plain") / 2 for table in tables.values())
    stratified, plain = (share_left(tables[300], kind) / share_left(tables[10_000], kind) for kind in ("fit", "plain"))
    assert plain > 10 and stratified < plain / 5
    return "Far less"


def claims_of_complexity(tables, sentences):
    assert falls([-lead(table) for table in tables.values()]) and "about as long" in sentences[3]
    for table in tables.values():
        runs = table.set_index("method")[["seconds", "rmse"]]
        assert (runs.loc["rcv"] / runs.loc["trcv"]).tolist() == approx([1, 3], rel=0.2)
    return "It vanishes"


def claims_of_theorem(tables, sentences):
    errors = tables[64].pivot(index="milliseconds", columns="line", values="rmse")
    early, late = (
        np.log(last / first) / np.log(errors.loc[first] / errors.loc[last]) for first, last in ((1, 4), (8, 64))
    )
    assert early["fixed"] < 1.5 and late["fixed"] == approx(late["smc"], abs=0.4) and late["smc"] > 2
    assert late["growing"] < 1 and (errors.loc[4:, "fixed"] < errors.loc[4:, "smc"]).all()
    degrees = tables[64].pivot(index="milliseconds", columns="line", values="degree")
    assert degrees["fixed"].max() == 2 < degrees["growing"][4] < degrees["growing"][64]
    return "It turns as steep as SMC's"


def claims_of_levels(tables, sentences):
    assert falls([-saving(table) for table in tables.values()]) and saving(tables[6]) > 1
    for table in tables.values():
        assert falls(table["correction_variance"]) and table["paths"][0] > table["paths"][1:].sum()
    return "It grows"


def claims_of_importance(tables, sentences):
    for level, table in tables.items():
        plain, shifted = (rows for _, rows in table.groupby("shifted"))
        assert plain["payoff"].mean() < 0.02 and 0.4 < shifted["payoff"].mean() < 0.6
        assert shifted["weight"].max() < 10 + 1e-9 and (shifted["payoff"] == (shifted["S(1)"] > level)).all()
        assert (shifted["payoff"] * shifted["weight"]).mean() == approx(table["exact"][0], rel=0.1, abs=0)
    assert tables[400]["exact"][0] < 1e-11
    for figure in frames("importance")[1].values():  # each drawn path begins with a gap
        assert np.isnan(next(figure.select_traces({"name": "Left unpushed"})).y).sum() == approx(4, abs=1)
    assert falls([table["weight"][table["shifted"] & (table["payoff"] > 0)].mean() for table in tables.values()])
    return "It shrinks"


def claims_of_conditional(tables, sentences):
    for table in tables.values():
        assert table["conditioned"].mean() == approx(table["payoff"].mean(), abs=4 * table["payoff"].sem())
    assert falls([1, *(table["conditioned"].var() / table["payoff"].var() for table in tables.values())])
    return "At ρ = −0.1"


def claims_of_common(tables, sentences):
    fresh, common = zip(*map(slope_errors, tables.values()), strict=True)
    assert falls(fresh) and falls(common) and common[0] < fresh[-1]
    for table in tables.values():  # the stated errors fit the points that are drawn
        rises = table[["exact", "independent", "common"]].diff()
        for kind in ("independent", "common"):
            assert ((rises[kind] - rises["exact"]).abs() < 4 * table[f"{kind}_error"])[1:].all()
    return "100 common"


def claims_of_tailored(tables, sentences):
    def error(percent, scheme, steps):
        row = tables[percent].set_index(["scheme", "steps"]).loc[scheme, steps]
        return abs(row["value"] - row["exact"])

    assert all(error(percent, "tailored", 4) < error(percent, "euler", 16) for percent in (100, 150))
    assert max(error(30, "euler", 4), error(30, "tailored", 4)) < error(100, "euler", 4) / 10
    assert [percent for percent, sentence in sentences.items() if "gains nothing" in sentence] == [30]
    return "Both do well"
