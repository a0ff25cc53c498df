"""What the multilevel diagnostics say, in words."""

import math

import pandas as pd

from trcv.reports.words import epsilon, estimated, listing, measured, number
from trcv.schemes import usable_scheme
from trcv.schemes.milstein import MILSTEIN
from trcv.schemes.taylor2 import TAYLOR2
from trcv.studies import Multilevel
from trcv.studies.multilevel import KURTOSIS_LIMIT
from trcv.studies.multilevel.law import Law
from trcv.studies.multilevel.study import missed_the_payoff


def headline(study: Multilevel) -> str:
    """Say what the levels save, how fast the corrections' variance falls, and what that means for the work."""
    variances, beta = study.levels["correction_variance"][1:], study.finest_rates["beta"]
    if missed_the_payoff(study):
        return "On some levels every path had the same payoff, as with a rare event, so these samples show too little."
    if not variances.any():
        return "The corrections do not vary, so the coarsest level does all the sampling."
    if study.law is None or beta is None:
        return f"{_saving(study)}{_unsettled(study)}"
    if study.law.case == "flat":
        return "A correction's variance does not fall on finer grids, so the levels gain nothing here."
    return (
        f"{_saving(study)}On the finer levels, each correction costs {_dearer(study)} as much as the one before and "
        f"has {number(study.factor**beta.value, 2)} times less variance. {_growth(study.law)}"
    )


def _dearer(study: Multilevel) -> str:
    return "twice" if study.factor == 2 else f"{study.factor} times"


def _unsettled(study: Multilevel) -> str:
    before, last = study.levels["correction_variance"].iloc[-2:]
    if not before > last > 0:
        return "A correction's variance does not fall steadily on these levels. More levels or samples may show a rate."
    return (
        f"The finest correction costs {_dearer(study)} as much as the one before and has "
        f"{number(before / last, 2)} times less variance. It takes more levels or samples to tell whether that lasts."
    )


def _growth(law: Law) -> str:
    work = f"about {number(2**law.power, 2)}" if law.power else "more than 4"
    work = {"coarse": "4", "evenly": "a little over 4"}.get(law.case, work)
    cause = "As the bias falls slowly," if law.case == "bias" else "So"
    return f"{cause} halving a small error takes {work} times the work."


def _saving(study: Multilevel) -> str:
    if study.forecast.empty:
        return ""
    row = study.forecast.iloc[-1]
    ratio, direction = (row["saving"], "fewer") if row["saving"] >= 1 else (1 / row["saving"], "more")
    comparison = f"{number(ratio, 2)} times {direction} steps than" if ratio > 1.1 else "about as many steps as"
    return f"For an error of {number(row['eps'], 2)}, MLMC simulates {comparison} {single_grid(study)}. "


def single_grid(study: Multilevel) -> str:
    """Name the method that the levels are compared with."""
    return "one fine grid" if study.pilot and study.pilot.rare else "plain Monte Carlo"


def subtitle(study: Multilevel) -> str:
    """Say what a correction is, and whether importance sampling was used."""
    sentence = "Multilevel Monte Carlo (MLMC) samples a coarse grid, and adds a correction for each finer one."
    rare = " The event is rare, so all grids use importance sampling here."
    return sentence + (rare if study.pilot and study.pilot.rare else "")


def context(study: Multilevel) -> str:
    """What was measured."""
    scheme = f"The {study.scheme.label} scheme" if study.scheme else ""
    if study.scheme and usable_scheme(study.problem.model, study.settings["scheme"], planned=True)[0] is TAYLOR2:
        # Only the order-2 scheme is replaced on account of the noise.
        scheme += " (as the noise commutes)" if study.scheme is MILSTEIN else " (as the noise does not commute)"
    return (
        f"{scheme} with Gaussian increments. Each level has {study.factor} times the steps of the one below, "
        f"and {study.sampled[0].paths:,} samples."
    )


def _rates(study: Multilevel) -> list[str]:
    (alpha, beta), overall, gamma = study.finest_rates.values(), study.rates["beta"], study.rates["gamma"]
    if overall is None or gamma is None:
        return []
    rates = [f"α = {alpha.value:.2f} ± {alpha.margin:.2f}"] if alpha else []
    finest = f" ({beta.value:.2f} ± {beta.margin:.2f} from level {beta.first} up)" if beta else ""
    rates += [f"β = {overall:.2f}{finest}", f"γ = {gamma:.2f}"]
    sentence = "With J steps, a correction's mean falls as J^−α and its variance as J^−β, and its cost grows as J^γ."
    return [f"{sentence} Here {listing(rates)}.".replace("-", "−")]


def findings(study: Multilevel) -> list[str]:
    levels, alpha, sentences = study.levels, study.finest_rates["alpha"], _rates(study)
    if study.means and study.rates["beta"] is not None and not alpha:
        sentences.append(
            "α has no value: too few mean corrections stand clear of their noise, even with variance reduction. "
            "More samples may show it."
        )
    if study.means and alpha and not alpha.settled:
        sentences.append(
            f"That α is only rough: it is fitted from level {alpha.first} up, and a steady rate takes three levels "
            "that fix it to ±0.25. The headline does not rest on it."
        )
    if levels["correction_variance"][1:].any():
        if (gap := levels["consistency"].max()) <= 1:
            sentences.append(f"The telescoping check holds on every level: its largest value is {gap:.2f}, under 1.")
        if (heaviest := levels["correction_kurtosis"].max()) <= KURTOSIS_LIMIT:
            error = math.sqrt(max(heaviest - 1, 0) / study.sampled[0].paths)
            sentences.append(
                f"The kurtosis is at most {number(heaviest, 2)}, which gives each variance a standard error of up to "
                f"{number(100 * error, 2)}%."
            )
    if study.results:
        run = study.costs.iloc[-1]
        value = estimated(run["value"], run["std_error"], study.results[-1].bias)
        doubt = "" if run["converged"] else " That accuracy is not confirmed."
        sentences.append(f"At ε = {epsilon(run['eps'])} MLMC gives {value}, with up to {run['steps']:,} steps.{doubt}")
    return sentences + ([] if study.rates["beta"] is None or missed_the_payoff(study) else _costs(study))


def _costs(study: Multilevel) -> list[str]:
    sentences, known = [], study.costs.dropna(subset="expected_cost")
    if study.forecast.empty:
        sentences.append("Even the finest level may leave too much bias for these ε, so no cost is given. Add levels.")
    else:
        row = study.forecast.iloc[-1]
        sentences.append(
            f"By the measured levels and rates, ε = {epsilon(row['eps'])} takes a finest grid of {row['steps']:,.0f} "
            "steps, which leaves a bias of up to ε/2."
        )
    if (known["cost"] > 1.5 * known["expected_cost"]).any():
        sentences.append(
            "Some runs took more steps than that. A run must judge the bias from its own noisy means: it samples "
            "on to sharpen them, and chance decides at which level it stops."
        )
    return sentences


def readable(study: Multilevel) -> pd.DataFrame:
    """The levels as text."""
    rows = {
        str(row.level): {
            "Steps": f"{row.steps:,}",
            "Mean value": measured(row.value_mean, row.value_error),
            "Variance of value": number(row.value_variance),
            "Mean correction": measured(row.precise_mean, row.precise_error),
            "Variance of correction": number(row.correction_variance),
            "Kurtosis": number(row.correction_kurtosis) if row.correction_variance else "–",
            "Check": f"{row.consistency:.2f}" if row.level else "–",
        }
        for row in study.levels.itertuples()
    }
    return pd.DataFrame(rows).T.rename_axis("Level")
