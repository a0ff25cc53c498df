"""The slopes of a complexity study beside the theory's and the paper's. The verdicts are the study's own."""

import math
from typing import Any

import pandas as pd

from trcv.estimators import METHODS, Options
from trcv.reports import cures, style
from trcv.reports.caveats import context
from trcv.reports.compare.findings import PAPERS_OWN, PLAIN, budget_words, labels, times
from trcv.reports.cures import names
from trcv.reports.words import duration, epsilon, estimated, listing, measured, number
from trcv.studies import PAPER_STUDY, ComplexityStudy, paper_problem, slopes
from trcv.studies.comparison import BASELINE, BLIND
from trcv.studies.complexity import ROUND_OFF
from trcv.studies.repeated import OWN_SETTINGS
from trcv.studies.slopes import CLOSE, theory

_ALIKE = 1.5  # errors that are within this factor, and cannot be told apart, are called the same
_APART = 1.0  # slopes of the paper's methods that differ by more are not given as one range
_HEADLINE_SLOPES = 2  # the others stand under it
_TRUSTED_POINTS = 3  # of a slope, while the study is not finished


def fits(study: ComplexityStudy, measure: str) -> pd.DataFrame:
    return study.slope_verdicts[measure]


def measurable(study: ComplexityStudy, measure: str) -> pd.DataFrame:
    """The rows of the summary that have a place on log axes."""
    summary = study.summary
    return summary[(summary["rmse"] > ROUND_OFF * summary["value"].abs()) & (summary[measure] > 0)]


def place(study: ComplexityStudy, value: float) -> str:
    """A budget or an ε, as text."""
    return duration(value) if study.by_budget else epsilon(value)


def degree(study: ComplexityStudy, row: Any) -> str:
    """The degree of the basis in the runs of one row of the summary, or their range; empty if they fitted nothing."""
    runs = study.finished[row.method, study.points.index({study.axis: getattr(row, study.axis)})]
    degrees = sorted({run.degree for run in runs if run.degree is not None})
    return " to ".join(map(str, dict.fromkeys(degrees[:1] + degrees[-1:])))


def readable(study: ComplexityStudy) -> pd.DataFrame:
    """The slopes as text for readers, with a row for each method."""

    def slope(fitted: pd.DataFrame, name: str) -> str:
        if name not in fitted.index:
            return "–"
        value, low, high, _, doubt = fitted.loc[name]
        if doubt:
            return f"[{_decimal(value)}] {doubt}"
        return f"{_decimal(value)} ({_decimal(low)} to {_decimal(high)})"

    by_cost, by_time = fits(study, "cost"), fits(study, "seconds")
    rows = {
        style.label(name): {
            "In operations": slope(by_cost, name),
            "In time": slope(by_time, name),
            "Theory": _decimal(theory(study, name)),
            "Paper": _decimal(METHODS[name].paper_slope),
        }
        for name in study.settings["methods"]
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def readable_points(study: ComplexityStudy) -> pd.DataFrame:
    """The summary as text, with a row for each method and point."""
    return pd.DataFrame(
        {
            "Method": style.label(row.method),
            "Budget" if study.by_budget else "ε": place(study, getattr(row, study.axis)),
            "Estimate": estimated(row.value, row.value_high - row.value, row.bias_bound),
            "RMSE": number(row.rmse, 2),
            "Bias ± standard error": measured(row.bias, row.bias_error),
            "Noise": number(row.noise, 2),
            "Variance": number(row.variance),
            "Degree": degree(study, row) or "–",
            "Time": duration(row.seconds),
            "Operations": number(row.cost, 2),
            "Runs": f"{row.repetitions:,}",
        }
        for row in study.summary.itertuples()
    )


def headline(study: ComplexityStudy) -> str:
    """How fast the work of SMC and of the paper's control variates grows; and how their errors compare."""
    if measurable(study, "cost").empty:
        return "No error has been measured yet, so there is no slope."
    height = _at_largest_budget(study) if study.by_budget else _quickest(study)
    return " ".join(filter(None, [_growth(study), height, _grown(study)]))


def _grown(study: ComplexityStudy) -> str:
    """How far the basis grew: that of the paper's methods, or else that of the others."""
    grown = study.grown_degrees
    if not (named := {name: grown[name] for name in grown if name in PAPERS_OWN} or grown):
        return ""
    richest = max(named, key=named.__getitem__)
    return f"The basis of {style.label(richest)} grew to degree {named[richest]}."


def subtitle(study: ComplexityStudy) -> str:
    """What the headline leaves out: the other methods, and whether bias rules the error."""
    sentences = []
    if others := list(_factors(study).items())[_HEADLINE_SLOPES:]:
        (first, factor), *rest = others
        clauses = [f"{factor} times the operations with {first}", *(f"{each} times with {who}" for who, each in rest)]
        sentences.append(f"Halving the error takes {listing(clauses)}.")
    if study.by_budget:
        own, best = study.comparison.by_error(PAPERS_OWN), study.comparison.by_error()
        if own.leaders and best.beats_baseline and best.leaders[0] not in PAPERS_OWN:
            winner = style.label(best.leaders[0])
            sentences.append(f"The most accurate is {winner}, with {times(best)} less error than SMC.")
    else:
        biased, last = study.mostly_bias, study.summary.drop_duplicates("method", keep="last").index
        if not (biased := biased[biased.index.isin(last)]).empty:
            sentences.append(f"At the smallest ε, most of the error of {names(biased)} is bias.")
    return " ".join(sentences)


def _factors(study: ComplexityStudy) -> dict[str, str]:
    """By how much halving the error multiplies the operations, where that is reliable: SMC, the paper's, the rest."""
    if not (study.by_budget or (study.reference and study.reference.converged)):
        return {}
    fitted = fits(study, "cost")
    enough = study.slopes["method"][study.complete | (study.slopes["points"] >= _TRUSTED_POINTS)]
    sound = fitted["slope"][(fitted["doubt"] == "") & fitted.index.isin(enough)]
    own = [name for name in sound.index if name in PAPERS_OWN]
    groups = {PLAIN: [BASELINE]} if BASELINE in sound.index else {}
    if own and sound[own].max() - sound[own].min() > _APART:  # a range would hide which method is the flat one
        flattest = str(sound[own].idxmin())
        groups[f"the paper's {style.label(flattest)}"] = [flattest]
        rest = [name for name in own if name != flattest]
        groups[labels(rest)] = rest
    elif own:
        groups[f"the paper's {labels(own)}"] = own
    groups |= {style.label(name): [name] for name in sound.index if name not in (BASELINE, *own)}
    return {
        who: " to ".join(dict.fromkeys(number(2**slope, 2) for slope in sound[methods].agg(["min", "max"])))
        for who, methods in groups.items()
    }


def _growth(study: ComplexityStudy) -> str:
    if not (named := list(_factors(study).items())[:_HEADLINE_SLOPES]):
        if not study.complete:
            return "These runs are too few to say how fast the work grows."
        cure = "a larger budget" if study.by_budget else "a smaller ε, or a budget"
        if study.settings["error"] == "observed" and study.settings["repetitions"] == 1:
            cure = "more repetitions, or the expected RMSE"
        return f"These runs cannot say how fast the work grows: try {cure}."
    (first, factor), *others = named
    rest = "".join(f", and {each} times with {who}" for who, each in others)
    return f"Halving the error takes {factor} times the operations with {first}{rest}."


def _at_largest_budget(study: ComplexityStudy) -> str:
    """The best of the paper's control variates against SMC and MLMC; or else the best method against them."""
    found = study.comparison
    given, own, best = f"With {budget_words(study)} each,", found.by_error(PAPERS_OWN), found.by_error()
    if found.obstacle == BLIND:
        return f"{given} every path of SMC had the same payoff, so it may have missed a rare event."
    if found.exact:
        return f"{given} {labels(found.exact)} left no error beyond round-off."
    if not best.leaders:
        return ""
    method = (own.leaders or best.leaders)[0]
    rivals: dict[str, list[str]] = {}
    for rival in (name for name in (BASELINE, "mlmc") if name != method):
        if ratio := found.error_ratio(method, rival):
            rivals.setdefault(_less_error(*ratio), []).append(rival)
    if not rivals:
        return ""
    first, *others = (f"{words} {labels(each)}" for words, each in rivals.items())
    who = f"the paper's best, {style.label(method)}," if own.leaders else style.label(method)
    return f"{given} {who} has {first}{''.join(f' and {other}'.replace(' error', '') for other in others)}."


def _less_error(factor: float, is_clear: bool) -> str:
    size = max(factor, 1 / factor)
    if not is_clear and size < _ALIKE:
        return "about the same error as"
    return f"{'' if is_clear else 'perhaps '}{number(size, 2)} times {'less' if factor > 1 else 'more'} error than"


def _quickest(study: ComplexityStudy) -> str:
    if not (race := slopes.race(study)):
        return ""
    took = f"{'at most ' if race.is_bound else ''}{duration(race.quick_seconds)}"
    return (
        f"An error of {number(race.rmse, 2)} took {style.label(race.slow)} {duration(race.slow_seconds)}, "
        f"and {labels(race.quick)} {took}."
    )


def findings(study: ComplexityStudy) -> list[str]:
    by_cost, by_time = fits(study, "cost"), fits(study, "seconds")
    sentences = [*_time_against_cost(by_time), *_doubts(study, by_cost), *_against_paper(study, by_cost)]
    if any(run.converged and run.bias == 0 for runs in study.finished.values() for run in runs if run.method == "smc"):
        sentences.append(
            "SMC's steps are exact here, so a smaller error needs no more of them. Its slope is then 2, and not the "
            "theory's for a scheme with bias."
        )
    sentences += _on_the_basis(study, by_cost)
    if len(by_cost) > 1:
        sentences.append("A flat line is not a cheap one: the slope says how the work grows, and not where it starts.")
    if study.settings["error"] == "expected" and not study.by_budget:
        sentences.append(
            "The RMSE is the expected one: the runs' own standard errors, and the bias. All runs on one scheme and "
            "grid have the same bias, so they measure it together, and their rows show the same figure."
        )
    elif study.settings["error"] == "observed" and 1 < (runs := study.settings["repetitions"]) < 30:
        sentences.append(
            f"An RMSE observed from {runs} runs is uncertain by about {(2 * runs) ** -0.5:.0%}. The expected RMSE "
            "takes the runs' own standard errors, and is steadier."
        )
    return sentences + ([] if study.by_budget else cures.harm(study)[0]) + context(study)


def _on_the_basis(study: ComplexityStudy, by_cost: pd.DataFrame) -> list[str]:
    if not (fitted := [name for name in study.settings["methods"] if METHODS[name].trains]):
        return []
    if not study.lets_basis_grow:
        return [f"The basis is fixed, so some variance always remains, and {labels(fitted)} will end at SMC's slope."]
    if not study.grown_degrees:
        return ["The basis was free to grow, but in these runs a higher degree did not pay."] if study.complete else []
    degrees = listing(f"{most} for {style.label(name)}" for name, most in study.grown_degrees.items())
    sentences = [f"The basis grew to degree {degrees}. Hover over a point for the degree of its run."]
    sound = by_cost["slope"][(by_cost["doubt"] == "") & by_cost.index.isin(list(study.grown_degrees))]
    if flatter := [name for name, slope in sound.items() if slope < (theory(study, str(name)) or 0) - 2 * CLOSE]:
        sentences.append(
            f"The slope of {labels(flatter)} is under the theory's, which is a limit for ever smaller errors. While "
            "little noise is left, the work goes into more steps alone, and those are cheap."
        )
    return sentences


def _time_against_cost(by_time: pd.DataFrame) -> list[str]:
    if (flattened := by_time.index[by_time["doubt"] == slopes.FIXED_COSTS]).empty:
        return []
    return [
        "Time and operations can disagree. Time also holds each run's fixed costs, and training, which is dearer per "
        f"operation than testing. Both weigh most in short runs, and flatten the slope in time of {labels(flattened)}."
    ]


def _doubts(study: ComplexityStudy, by_cost: pd.DataFrame) -> list[str]:
    wider = "Spend more" if study.by_budget else "Widen the range of ε"
    reasons = {
        slopes.PILOTS: "pilot runs take most of the work at some ε. Start from a smaller ε",
        slopes.FLOOR: "at some ε the runs have their least size, so the work hardly grows. Start from a smaller ε",
        slopes.UNCONFIRMED: "some runs could not confirm their error",
        slopes.NARROW: f"the RMSE changes by less than a factor of 2. {wider}",
        slopes.UNCERTAIN: f"the points are too few or too scattered. {wider}",
        slopes.EARLY: f"it is under 2, which such a method cannot keep up as the error falls further. {wider}",
    }
    return [
        f"The slope of {labels(rows.index)} is unreliable: {reasons[doubt]}."
        for doubt, rows in by_cost.groupby("doubt", sort=False)
        if doubt in reasons
    ]


def _against_paper(study: ComplexityStudy, by_cost: pd.DataFrame) -> list[str]:
    if study.by_budget or study.problem != paper_problem() or _options(study.settings) != _options(PAPER_STUDY):
        return ["The paper's slopes are of time, on its own example and settings, so they need not match these."]
    sound = by_cost[by_cost["doubt"] == ""]
    sound = sound.assign(paper=[METHODS[name].paper_slope or math.nan for name in sound.index]).dropna()
    near = (sound["slope"] - sound["paper"]).abs() <= CLOSE
    apart = ~near & ~sound["paper"].between(sound["low"], sound["high"])
    clauses = [
        f"{verdict} for {listing(map(style.label, sound.index[chosen]))}"
        for verdict, chosen in (
            (f"are within {CLOSE} of them", near),
            ("differ beyond their interval", apart),
            ("are too uncertain to compare", ~near & ~apart),
        )
        if chosen.any()
    ]
    return [f"The paper measured its slopes in time. Ours in operations {'; '.join(clauses)}."] if clauses else []


def _options(settings: dict) -> Options:
    return Options(**{name: value for name, value in settings.items() if name not in (*OWN_SETTINGS, "eps")})


def _decimal(value: float | None) -> str:
    return "–" if value is None or math.isnan(value) else f"{value:.2f}".replace("-", "−")
