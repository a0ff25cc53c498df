"""The slopes of a complexity study beside the theory's and the paper's, and what they say."""

import math

import numpy as np
import pandas as pd

from trcv.charts import style
from trcv.charts.words import duration, listing, number
from trcv.estimators import METHODS, Options
from trcv.studies import PAPER_STUDY, ComplexityStudy, paper_problem
from trcv.studies.complexity import ROUND_OFF
from trcv.studies.repeated import OWN_SETTINGS

_FIT = ["slope", "low", "high", "intercept"]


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
            "Theory": _decimal(METHODS[name].theory_slopes.get(scheme)),
            "Paper": _decimal(METHODS[name].paper_slope),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def headline(study: ComplexityStudy, measure: str) -> str:
    """Which method needs the least work, at the smallest error that they all reach."""
    points, fitted = measurable(study, measure), fits(study, measure)
    if fitted.empty:
        return "There is no slope yet: it takes a measured RMSE at two values of ε."
    errors = points.groupby("method")["rmse"].agg(["min", "max"]).loc[fitted.index]
    error = errors["min"].max()
    # A method that is more accurate than this at its coarsest ε is charged that run's work: no fit is extrapolated.
    work = np.exp(fitted["intercept"] - fitted["slope"] * np.log(np.minimum(error, errors["max"]))).sort_values()
    least = duration(work.iloc[0]) if measure == "seconds" else f"{number(work.iloc[0], 2)} operations"
    start = f"To reach an RMSE of {number(error, 2)}, {style.label(work.index[0])} needs {least}"
    if len(work) == 1:
        return f"{start}."
    times = [f"{style.label(name)} {number(work[name] / work.iloc[0], 2)}" for name in work.index[1:]]
    return f"{start}, the least. The others need these multiples of it: {listing(times)}."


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
    sentences += _against_paper(study, fitted, measure)
    if study.reference is not None:
        sentences.append(f"Errors are measured against the {study.reference.label}.")
    if study.settings["schedule"] == "paper":
        sentences.append("Under the paper's schedule ε only indexes the runs: the RMSE can be far above it.")
    return sentences


def provenance(study: ComplexityStudy) -> str:
    """Where a study that is not being run here came from."""
    environment = study.environment
    command = f" with the command “{environment.command}”" if environment.command else ""
    return f"Recorded on {environment.date}{command}, on {environment.hardware}."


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
