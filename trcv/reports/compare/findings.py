"""The numbers of a comparison of methods at one ε, and what they say."""

import numpy as np
import pandas as pd

from trcv.reports import style
from trcv.reports.caveats import context
from trcv.reports.words import duration, epsilon, listing, measured, number
from trcv.studies import ComplexityStudy

BASELINE = "smc"
_ROUND_OFF = 1e-26  # of a variance, relative to the payoff's mean square


def table(study: ComplexityStudy) -> pd.DataFrame:
    """The study's summary, with each method's first run, its variance reduction, and its gain over SMC."""
    rows = study.summary.set_index("method", drop=False)
    first = study.runs.drop_duplicates("method").set_index("method")
    noisy = rows["variance"] > _ROUND_OFF * (rows["payoff_variance"] + rows["value"] ** 2)
    effort = (rows["std_error"] ** 2 * rows["seconds"]).where(noisy & (rows["seconds"] > 0))
    return rows.assign(
        first_value=first["value"],
        first_std_error=first["std_error"],
        first_low=first["low"],
        first_high=first["high"],
        noisy=noisy,
        reduction=rows["payoff_variance"] / rows["variance"].where(noisy),
        gain=effort.get(BASELINE, np.nan) / effort,
    ).reset_index(drop=True)


def readable(rows: pd.DataFrame) -> pd.DataFrame:
    """``table`` as text for readers, with a column for each method."""

    def count(value: float) -> str:
        return f"{value:,}" if value else "–"

    columns = {
        style.label(row.method): {
            "First estimate ± standard error": measured(row.first_value, row.first_std_error),
            "Variance per path": number(row.variance),
            "Variance reduction": number(row.reduction),
            "RMSE": f"under {number(row.resolution, 2)}"
            if row.resolution > 0 and not row.resolved
            else number(row.rmse, 2),
            "Bias ± standard error": measured(row.bias, row.bias_error),
            "Noise": number(row.noise, 2),
            "Time of a run": duration(row.seconds),
            "Gain over SMC": number(row.gain, 2),
            "Steps J": count(row.steps),
            "Training paths N": count(row.training_paths),
            "Testing paths N₀": count(row.testing_paths),
            "Basis functions Q": count(row.basis_size),
            "Terms a step": count(row.terms),
            "Runs": count(row.repetitions),
        }
        for row in rows.itertuples()
    }
    return pd.DataFrame(columns)


def headline(rows: pd.DataFrame) -> str:
    """The main finding."""
    if not rows["noisy"].any():
        return f"No method saw any noise. {_names(rows[:1])} gives {number(rows['value'].iloc[0], 8)}."
    if not rows["noisy"].all():
        return f"{_names(rows[~rows['noisy']])} left no noise beyond round-off."
    best = rows.loc[rows["reduction"].idxmax()]
    if best.reduction < 1.1:
        sentence = "No method here reduces the variance of a path."
    else:
        sentence = f"{style.label(best.method)} cuts the variance most: {number(best.reduction, 2)} times."
    rivals = rows[rows["method"] != BASELINE].dropna(subset="gain")
    if rivals.empty:
        return sentence
    leader = rivals.loc[rivals["gain"].idxmax()]
    if leader.gain <= 1:
        return f"{sentence} Counting time too, none beats plain Monte Carlo (SMC) at this ε."
    return (
        f"{sentence} Counting time too, {style.label(leader.method)} leads: {number(leader.gain, 2)} times as "
        "efficient as plain Monte Carlo (SMC)."
    )


def findings(study: ComplexityStudy, rows: pd.DataFrame) -> list[str]:
    """The further findings, and what ε and the reference mean here."""
    sentences = []
    resolved = rows[rows["resolved"]]
    if len(resolved) > 1 and len(resolved) == len(rows) and resolved["rmse"].max() > 0:
        best = resolved.loc[resolved["rmse"].idxmin()]
        sentences.append(
            f"{style.label(best.method)} had the smallest RMSE, {number(best.rmse, 2)}, "
            f"in {duration(best.seconds)} a run."
        )
    biased = resolved[(resolved["bias_share"] > 0.5) & (resolved["bias"].abs() > 3 * resolved["bias_error"])]
    if not biased.empty:
        sentences.append(f"The error of {_names(biased)} is mostly bias: it takes more steps, not more paths.")
    worse = rows[(rows["terms"] > 0) & (rows["reduction"] < 1)]
    if not worse.empty:
        sentences.append(
            f"The control variate of {_names(worse)} adds variance: its coefficients are too many to fit on so few "
            "training paths. Lower the basis degree, or raise the training paths N."
        )
    piloting = rows[rows["planning_seconds"] > rows["seconds"] / 2]
    if not piloting.empty:
        sentences.append(
            f"Pilot runs take most of the time of {_names(piloting)}, so at this ε the times say little about the "
            "methods. A smaller ε tells them apart."
        )
    if BASELINE not in study.settings["methods"]:
        sentences.append("Add SMC to the methods to see each one's gain over it.")
    if study.settings["schedule"] != "paper":
        sentences.append(_against_target(study.points[0]["eps"], resolved))
    return sentences + context(study)


def descriptions(study: ComplexityStudy) -> list[str]:
    """What each method's first run did. A method that plans for itself says here what it chose."""
    return [f"{style.label(method)}: {runs[0].description}" for (method, _), runs in study.finished.items()]


def _against_target(eps: float, resolved: pd.DataFrame) -> str:
    missed = resolved[resolved["rmse_low"] > eps]
    if not missed.empty:
        return f"The RMSE of {_names(missed)} is above the target ε = {epsilon(eps)}."
    verdict = "" if resolved.empty else " No measured RMSE is above it by more than chance explains."
    return f"The target for the RMSE is ε = {epsilon(eps)}.{verdict}"


def _names(rows: pd.DataFrame) -> str:
    return listing(map(style.label, rows["method"]))
