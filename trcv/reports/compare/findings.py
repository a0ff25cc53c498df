"""The numbers of a comparison of methods at one ε, and what they say."""

import numpy as np
import pandas as pd

from trcv.estimators import METHODS
from trcv.reports import cures, style
from trcv.reports.caveats import BRIEF_SECONDS, context
from trcv.reports.cures import names
from trcv.reports.report import Cure
from trcv.reports.words import duration, epsilon, estimated, measured, number
from trcv.studies import ComplexityStudy

BASELINE = "smc"
_ROUND_OFF = 1e-26  # of a variance, relative to the payoff's mean square
_CLEAR_GAIN = 1.2  # a smaller factor is within what the load of a machine does to times


def table(study: ComplexityStudy) -> pd.DataFrame:
    """The study's summary, with each method's first run, variance reduction, expected RMSE and gain over SMC.

    The gain is in expected squared error × time, and ``gain_margin`` is half its 95% interval, in logarithms.
    """
    rows = study.summary.set_index("method", drop=False)
    first = study.runs.drop_duplicates("method").set_index("method")
    pooled = study.with_error("expected")
    expected = pooled.summary.set_index("method", drop=False)
    noisy = rows["variance"] > _ROUND_OFF * (rows["payoff_variance"] + rows["value"] ** 2)
    confirmed = study.reference is not None and study.reference.converged
    rows = rows.assign(
        first_value=first["value"],
        first_std_error=first["std_error"],
        first_low=first["low"],
        first_high=first["high"],
        increments=first["increments"],
        noisy=noisy,
        reduction=rows["payoff_variance"] / rows["variance"].where(noisy),
        **{f"expected_{name}": expected[name] for name in ("rmse", "rmse_low", "rmse_high")},
        # A few runs' mean error is mostly chance, and would be drawn as bias.
        expected_bias_share=expected["bias_share"].fillna(rows["bias_share"]),
        bias_bound=expected["bias_bound"],
        mostly_bias=rows.index.isin(cures.mostly_bias(pooled)["method"]),
        blind=cures.blind(study),
    )
    # An RMSE that is too fine for the reference counts as the most that it can be, so its gain is a lower bound.
    error = expected["rmse"].fillna(expected["resolution"])
    timed = (rows["repetitions"] > 1) & (rows["seconds"] >= BRIEF_SECONDS)
    timed &= noisy | ~rows["blind"] | (rows["method"] == BASELINE)  # to see nothing, quickly, is no gain
    ranked = confirmed and BASELINE in rows.index and not _no_baseline(rows.loc[BASELINE])
    effort = (error**2 * rows["seconds"]).where(timed & (error**2 > _ROUND_OFF * rows["value"] ** 2) & ranked)
    with np.errstate(divide="ignore", invalid="ignore"):
        by_error = np.log(expected["rmse_high"] / expected["rmse_low"]).fillna(0)
        margin = np.hypot(by_error, np.log(rows["seconds_high"] / rows["seconds"]))
    rows = rows.assign(gain=effort.get(BASELINE, np.nan) / effort, gain_margin=margin).reset_index(drop=True)
    return rows.copy()  # which joins the columns of each type, so that the many selections from it are quick


def _no_baseline(row: pd.Series) -> str:
    """Why SMC's row cannot be the measure of the others; empty if it can."""
    if row["blind"] and not row["noisy"]:
        return "So no gain over SMC can be measured."
    if row["repetitions"] < 2:
        return "A single run cannot rank them by time."
    if row["seconds"] < BRIEF_SECONDS:
        return "The runs are too short to rank by time: take a smaller ε."
    if row["planning_seconds"] > row["seconds"] / 2:
        return "Pilot runs decide the times, so they rank nothing: take a smaller ε."
    return "" if row["expected_rmse"] > 0 else "Their errors are not known well enough to rank them."


def gain_doubts(rows: pd.DataFrame, against: pd.Series) -> pd.Series:
    """Half the 95% interval, in logarithms, of each method's gain over the row ``against``."""
    return np.hypot(rows["gain_margin"], against["gain_margin"])


def readable(study: ComplexityStudy, rows: pd.DataFrame) -> pd.DataFrame:
    """``table`` as text for readers, with a column for each method."""

    def count(value: float) -> str:
        return f"{value:,}" if value else "–"

    def chosen(method: str, size: str) -> str:
        """A mean of two grids or two bases would describe a run that never was."""
        sizes = {getattr(run, size) for run in study.finished[method, 0]}
        return f"{min(sizes):,} to {max(sizes):,}" if len(sizes) > 1 else count(*sizes)

    columns = {
        style.label(row.method): {
            "First estimate ± standard error": f"{row.first_value:g} on every path"
            if row.blind and not row.noisy
            else estimated(row.first_value, row.first_std_error, row.bias_bound),
            "Variance per path": number(row.variance),
            "Variance reduction": number(row.reduction),
            "Noise": number(row.std_error, 2),
            "Expected RMSE": number(row.expected_rmse, 2),
            "Observed RMSE": f"under {number(row.resolution, 2)}"
            if row.resolution > 0 and not row.resolved
            else number(row.rmse, 2),
            "Mean error ± standard error": measured(row.bias, row.bias_error),
            "Time of a run": duration(row.seconds),
            "Gain over SMC": "≥ " * bool(row.gain > 0 and np.isnan(row.expected_rmse)) + number(row.gain, 2),
            "Increments": "Gaussian" if row.increments == "gaussian" else row.increments,
            "Steps J": chosen(row.method, "steps"),
            "Training paths N": count(row.training_paths),
            "Testing paths N₀": count(row.testing_paths),
            "Basis functions Q": chosen(row.method, "basis_size"),
            "Terms a step": chosen(row.method, "terms"),
            "Runs": count(row.repetitions),
        }
        for row in rows.itertuples()
    }
    return pd.DataFrame(columns)


def headline(rows: pd.DataFrame) -> str:
    """What happens to the variance, who leads when bias and time count too, and what makes that comparison uneven."""
    biased, gaussian = rows[rows["mostly_bias"]], rows[rows["increments"] == "gaussian"]
    sentences = [_variance(rows), _ranking(rows)]
    if not biased.empty:
        whose = "every method's error" if len(biased) == len(rows) > 1 else f"the error of {names(biased)}"
        sentences.append(f"Bias is most of {whose}.")
    if 0 < len(gaussian) < len(rows):
        few, law = (gaussian, "Gaussian") if 2 * len(gaussian) <= len(rows) else (rows.drop(gaussian.index), "discrete")
        sentences.append(f"Only {names(few)} ran on {law} increments, which have another bias.")
    return " ".join(filter(None, sentences))


def _variance(rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    if not (unseen := rows[rows["blind"] & ~rows["noisy"]]).empty:
        return f"Every path of {names(unseen)} had the same payoff, which says nothing of the rare ones that differ."
    if not rows["noisy"].any():
        return f"No method saw any noise. {names(rows[:1])} gives {estimated(first.value, 0, first.bias_bound)}."
    if not rows["noisy"].all():
        return f"{names(rows[~rows['noisy']])} left no noise beyond round-off."
    if list(rows["method"]) == [BASELINE]:
        mean = estimated(first.value, first.value_high - first.value, first.bias_bound)
        return f"Plain Monte Carlo (SMC) gives {mean}, as the mean of its runs."
    # MLMC's paths are of unequal cost, so their mean variance is no reduction.
    cutting = rows[(rows["reduction"] >= 1.1) & (rows["method"] != "mlmc")]
    if cutting.empty:
        harmed = rows[(rows["terms"] > 0) & (rows["reduction"] < 1 / cures.HARM)]
        harm = "" if harmed.empty else f": the fit of {names(harmed)} adds to it"
        return f"No method here reduces the variance of a path{harm}."
    best = cutting.loc[cutting["reduction"].idxmax()]
    return f"{style.label(best.method)} cuts the variance most: {number(best.reduction, 2)} times."


def _ranking(rows: pd.DataFrame) -> str:
    others = rows[rows["method"] != BASELINE]
    if len(others) in (0, len(rows)) or not rows["noisy"].any():
        return ""
    baseline = rows[rows["method"] == BASELINE].iloc[0]
    if (rivals := others.dropna(subset="gain").sort_values("gain", ascending=False)).empty:
        unranked = others["repetitions"].max() < 2 or others["seconds"].max() < BRIEF_SECONDS
        return _no_baseline(baseline) or (
            "The runs are too few or too short to rank by time."
            if unranked
            else "Their errors are not known well enough to rank them."
        )
    lead = "Counting bias and time too" + ("," if len(rivals) == len(others) else ", of those that could be ranked,")
    doubt = np.maximum(gain_doubts(rivals, baseline), np.log(_CLEAR_GAIN))
    ahead = rivals[np.log(rivals["gain"]) > doubt]
    if ahead.empty:
        behind = (np.log(rivals["gain"]) < -doubt).all() and rivals["expected_rmse"].notna().all()
        return f"{lead} none {'beats' if behind else 'clearly beats'} plain Monte Carlo (SMC) at this ε."
    best = ahead.iloc[0]
    doubt = np.maximum(gain_doubts(rivals, best), np.log(_CLEAR_GAIN))
    leaders = rivals[np.log(best["gain"] / rivals["gain"]) <= doubt]
    gain = f"{'at least ' * bool(np.isnan(best.expected_rmse))}{number(best.gain, 2)} times as efficient"
    if len(leaders) == 1:
        return f"{lead} {style.label(best.method)} leads: {gain} as plain Monte Carlo (SMC)."
    close = names(leaders.drop(best.name))
    return (
        f"{lead} {style.label(best.method)} is {gain} as plain Monte Carlo (SMC); its lead over {close} is not certain."
    )


def findings(study: ComplexityStudy, rows: pd.DataFrame) -> list[str]:
    """The further findings, and what ε and the reference mean here."""
    sentences, _ = cures.harm(study)
    if len(rows) > 1 and rows["expected_rmse"].notna().all():
        best = rows.loc[rows["expected_rmse"].idxmin()]
        if best.expected_rmse_high < rows["expected_rmse_low"].drop(best.name).min():
            sentences.append(
                f"{style.label(best.method)} has the smallest expected RMSE, {number(best.expected_rmse, 2)}, "
                f"in {duration(best.seconds)} a run."
            )
    if not (biased := rows[rows["mostly_bias"]]).empty:
        sentences.append(f"The error of {names(biased)} is mostly bias: it takes more steps, not more paths.")
    if not (unfitted := rows[rows["method"].map(lambda name: METHODS[name].trains) & (rows["terms"] == 0)]).empty:
        sentences.append(f"{names(unfitted)} ran without a control variate: the schedule found none that would pay.")
    if not (piloting := rows[rows["planning_seconds"] > rows["seconds"] / 2]).empty:
        sentences.append(
            f"Pilot runs take most of the time of {names(piloting)}, and count in the gain. They weigh less at a "
            "smaller ε, so the gain there can be very different."
        )
    if rows["increments"].nunique() > 1:
        sentences.append(
            "Increments are the random numbers that drive a step: Gaussian ones, or discrete ones that take two or "
            "three values. With few steps the two kinds give different means."
        )
    if rows["gain"].notna().any() and not (brief := rows[rows["seconds"] < BRIEF_SECONDS]).empty:
        sentences.append(f"A run of {names(brief)} takes under {duration(BRIEF_SECONDS)}, too short to give a gain.")
    if BASELINE not in study.settings["methods"]:
        sentences.append("Add SMC to the methods to see each one's gain over it.")
    if study.settings["schedule"] != "paper":
        sentences.append(_against_target(study.points[0]["eps"], rows[rows["resolved"]]))
    return sentences + context(study)


def remedies(study: ComplexityStudy, rows: pd.DataFrame) -> list[Cure]:
    return cures.harm(study)[1] + cures.bias_cures(study, rows[rows["mostly_bias"]])


def descriptions(study: ComplexityStudy) -> list[str]:
    """What each method's first run did. A method that plans for itself says here what it chose."""
    return [f"{style.label(method)}: {runs[0].description}" for (method, _), runs in study.finished.items()]


def _against_target(eps: float, resolved: pd.DataFrame) -> str:
    missed = resolved[resolved["rmse_low"] > eps]
    if not missed.empty:
        return f"The RMSE of {names(missed)} is above the target ε = {epsilon(eps)}."
    verdict = "" if resolved.empty else " No measured RMSE is above it by more than chance explains."
    return f"The target for the RMSE is ε = {epsilon(eps)}.{verdict}"
