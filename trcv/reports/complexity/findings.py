"""The slopes of a complexity study beside the theory's and the paper's, and what they say."""

import math

import pandas as pd

from trcv.estimators import METHODS, Options
from trcv.estimators.options import PAPER_SCHEME
from trcv.reports import style
from trcv.reports.caveats import context
from trcv.reports.words import duration, epsilon, listing, measured, number
from trcv.studies import PAPER_STUDY, ComplexityStudy, paper_problem
from trcv.studies.complexity import ROUND_OFF
from trcv.studies.repeated import OWN_SETTINGS

_FIT = ["slope", "low", "high", "intercept"]
_BRIEF_SECONDS = 0.01


def fits(study: ComplexityStudy, measure: str) -> pd.DataFrame:
    """Slope, low, high and intercept for ``measure``, by method."""
    columns = _FIT if measure == "seconds" else [f"cost_{name}" for name in _FIT]
    return study.slopes.set_index("method")[columns].set_axis(_FIT, axis=1).dropna(subset="slope")


def measurable(study: ComplexityStudy, measure: str) -> pd.DataFrame:
    """The rows of the summary that have a place on log axes."""
    summary = study.summary
    return summary[(summary["rmse"] > ROUND_OFF * summary["reference"].abs()) & (summary[measure] > 0)]


def readable(study: ComplexityStudy, measure: str) -> pd.DataFrame:
    """The slopes as text for readers, with a row for each method."""
    fitted, scheme = fits(study, measure), _options(study.settings).scheme
    rows = {}
    for name in study.settings["methods"]:
        slope, low, high, _ = fitted.loc[name] if name in fitted.index else [math.nan] * 4
        rows[style.label(name)] = {
            "Slope s": _decimal(slope),
            "95% interval": "–" if math.isnan(low) else f"{_decimal(low)} to {_decimal(high)}",
            "Theory": _decimal(METHODS[name].theory_slopes.get(scheme or PAPER_SCHEME)),
            "Paper": _decimal(METHODS[name].paper_slope),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def readable_points(study: ComplexityStudy) -> pd.DataFrame:
    """The summary as text, with a row for each method and ε."""
    return pd.DataFrame(
        {
            "Method": style.label(row.method),
            "ε": epsilon(row.eps),
            "Estimate": measured(row.value, row.value_high - row.value),
        }
        | {"RMSE": number(row.rmse, 2), "Bias": number(row.bias, 2), "Noise": number(row.noise, 2)}
        | {"Variance": number(row.variance), "Time": duration(row.seconds), "Operations": number(row.cost, 2)}
        | {"Runs": f"{row.repetitions:,}"}
        for row in study.summary.itertuples()
    )


def headline(study: ComplexityStudy, measure: str) -> str:
    """Which method gets furthest, and which is cheapest where all can be compared. Only measured points count."""
    points = measurable(study, measure)
    if points.empty:
        return "No RMSE has been measured, so there is no slope."

    def work(row: pd.Series) -> str:
        return duration(row.seconds) if measure == "seconds" else f"{number(row.cost, 2)} operations"

    finest = points.loc[points["rmse"].idxmin()]
    sentence = f"{style.label(finest.method)} reaches the smallest RMSE: {number(finest.rmse, 2)}, in {work(finest)}."
    if points["method"].nunique() == 1:
        return sentence
    error = points.groupby("method")["rmse"].min().max()
    cheapest = points.loc[points.loc[points["rmse"] <= error, measure].idxmin()]
    return (
        f"{sentence} For an RMSE of {number(error, 2)} or less, which all reach, "
        f"{style.label(cheapest.method)} is the cheapest: {work(cheapest)}."
    )


def findings(study: ComplexityStudy, measure: str) -> list[str]:
    fitted = fits(study, measure)
    sentences = []
    if len(fitted) > 1:
        flattest, steepest = fitted.loc[fitted["slope"].idxmin()], fitted.loc[fitted["slope"].idxmax()]
        doubt = "" if flattest.high < steepest.low else " With this few runs, chance could explain that difference."
        sentences.append(
            f"Halving the error multiplies the work by {number(2**flattest.slope, 2)} for "
            f"{style.label(flattest.name)}, "
            f"the flattest, and by {number(2**steepest.slope, 2)} for "
            f"{style.label(steepest.name)}, the steepest.{doubt}"
        )
    if measure == "seconds" and not fitted.empty and (shortest := study.summary["seconds"].min()) < _BRIEF_SECONDS:
        sentences.append(
            f"The shortest runs take {duration(shortest)}, where fixed costs count and flatten the slopes. "
            "The operation count has no such costs."
        )
    return sentences + _against_paper(study, fitted, measure) + context(study)


def _against_paper(study: ComplexityStudy, fitted: pd.DataFrame, measure: str) -> list[str]:
    if study.problem != paper_problem() or _options(study.settings) != _options(PAPER_STUDY) or measure != "seconds":
        return ["The paper's slopes are of time, on its own example and settings, so they need not match these."]
    paper = pd.Series({name: METHODS[name].paper_slope for name in fitted.dropna().index}, dtype=float).dropna()
    inside = paper.between(fitted.loc[paper.index, "low"], fitted.loc[paper.index, "high"])
    clauses = [
        f"{place} the measured interval for {listing(map(style.label, paper.index[chosen]))}"
        for place, chosen in (("inside", inside), ("outside", ~inside))
        if chosen.any()
    ]
    return [f"The paper's slope lies {', and '.join(clauses)}."] if clauses else []


def _options(settings: dict) -> Options:
    return Options(**{name: value for name, value in settings.items() if name not in (*OWN_SETTINGS, "eps")})


def _decimal(value: float | None) -> str:
    return "–" if value is None or math.isnan(value) else f"{value:.2f}".replace("-", "−")
