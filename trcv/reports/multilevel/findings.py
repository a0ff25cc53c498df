"""What the multilevel diagnostics say, in words."""

import math

import pandas as pd

from trcv.reports.words import epsilon, estimated, measured, number
from trcv.schemes import usable_scheme
from trcv.schemes.milstein import MILSTEIN
from trcv.schemes.taylor2 import TAYLOR2
from trcv.studies import Multilevel
from trcv.studies.multilevel import KURTOSIS_LIMIT
from trcv.studies.multilevel.rates import Rate
from trcv.studies.multilevel.study import missed_the_payoff

_EQUAL_RATES = 0.15  # closer than this, a few levels cannot tell β from γ


def headline(study: Multilevel) -> str:
    """The rates, and, if they have settled, the case of Giles's complexity theorem that they put the problem in."""
    overall, gamma = study.rates["beta"], study.rates["gamma"]
    if overall is None or gamma is None:
        if study.levels["correction_variance"][1:].any():
            return "Only one level's correction varies, so there are no rates."
        if missed_the_payoff(study):
            return "On some levels every path had the same payoff, as with a rare event, so there are no rates."
        return "The corrections showed no variance, so the coarsest level does all the sampling."
    alpha, beta = study.finest_rates.values()
    rates = [f"α = {alpha.value:.2f} ± {alpha.margin:.2f}"] if alpha else []
    bends = beta and abs(beta.value - overall) > _EQUAL_RATES
    rates += [f"β = {overall:.2f}" + (f" ({beta.value:.2f} from level {beta.first} up)" if beta and bends else "")]
    return f"{', '.join(rates)}, γ = {gamma:.2f}. ".replace("-", "−") + _law(alpha, beta, gamma)


def _law(alpha: Rate | None, beta: Rate | None, gamma: float) -> str:
    if not (beta and beta.settled):
        return "β has not settled on these levels, so no law for the cost follows. More levels or samples may show one."
    if beta.value <= beta.margin:
        return "The corrections' variance does not fall on these levels, so they give MLMC nothing to gain."
    gap, known = beta.value - gamma, alpha.value if alpha and alpha.settled and alpha.value > alpha.margin else None
    if known and alpha and 2 * (known + alpha.margin) < min(beta.value, gamma):
        return (
            f"The bias falls so slowly that the finest level sets MLMC's cost, as ε to the power −{gamma / known:.1f}."
        )
    if gap > _EQUAL_RATES + beta.margin:
        return "The variance falls faster than the cost grows, so MLMC's cost grows as ε⁻²."
    if gap >= -_EQUAL_RATES - beta.margin:
        return "The variance falls about as fast as the cost grows, so MLMC's cost grows about as ε⁻² (log ε)²."
    growth = f"as ε to the power −{2 - gap / known:.1f}" if known else "faster than ε⁻²"
    return f"The cost grows faster than the variance falls, so MLMC's cost grows {growth}."


def context(study: Multilevel) -> str:
    """What was measured."""
    scheme = f"The {study.scheme.label} scheme" if study.scheme else ""
    if study.scheme and usable_scheme(study.problem.model, study.settings["scheme"], planned=True)[0] is TAYLOR2:
        # Only the order-2 scheme is replaced on account of the noise.
        scheme += " (as the noise commutes)" if study.scheme is MILSTEIN else " (as the noise does not commute)"
    rates = " The corrections' mean falls at the rate α and their variance at β; their cost grows at γ."
    return (
        f"{scheme} with Gaussian increments. Each level has {study.factor} times the steps of the one below, "
        f"and {study.settings['paths']:,} samples.{rates * (study.rates['beta'] is not None)}"
    )


def findings(study: Multilevel) -> list[str]:
    levels, alpha, sentences = study.levels, study.finest_rates["alpha"], []
    if study.means and study.rates["beta"] is not None and not alpha:
        sentences.append(
            "α has no value: too few mean corrections stand clear of their noise, even with variance reduction. "
            "More samples may show it."
        )
    if study.means and alpha and not alpha.settled:
        sentences.append(
            f"α is fitted from level {alpha.first} up, and has not settled: that takes three levels that fix it to "
            "±0.25. No law here rests on it."
        )
    if levels["correction_variance"][1:].any():
        if (gap := levels["consistency"].max()) <= 1:
            sentences.append(f"The telescoping check holds on every level: its largest value is {gap:.2f}, under 1.")
        if (heaviest := levels["correction_kurtosis"].max()) <= KURTOSIS_LIMIT:
            error = math.sqrt(max(heaviest - 1, 0) / study.settings["paths"])
            sentences.append(
                f"The kurtosis is at most {number(heaviest, 2)}, which gives each variance a standard error of up to "
                f"{number(100 * error, 2)}%."
            )
    if study.results:
        run = study.costs.iloc[-1]
        value = estimated(run["value"], run["std_error"], study.results[-1].bias)
        doubt = "" if run["converged"] else " That accuracy is not confirmed."
        sentences.append(f"At ε = {epsilon(run['eps'])} MLMC gives {value}, with up to {run['steps']:,} steps.{doubt}")
        sentences += [] if study.rates["beta"] is None or missed_the_payoff(study) else _savings(study.costs)
    return sentences


def _savings(costs: pd.DataFrame) -> list[str]:
    sentences, known = [], costs.dropna(subset="expected_cost")
    if not known.empty:
        row = known.iloc[-1]
        saving = row["expected_plain_cost"] / row["expected_cost"]
        ratio, direction = (saving, "fewer") if saving >= 1 else (1 / saving, "more")
        comparison = f"{number(ratio, 2)} times {direction} steps than" if ratio > 1.1 else "about as many steps as"
        sentences.append(
            f"By the measured levels and rates, ε = {epsilon(row['eps'])} takes a finest grid of "
            f"{row['expected_steps']:,.0f} steps. MLMC then simulates {comparison} plain Monte Carlo would on it."
        )
    if len(known) < len(costs):
        sentences.append(
            f"From ε = {epsilon(costs['eps'][len(known)])} down, the finest measured level may leave a bias of over "
            "ε/2, so no cost is expected there. Measure more levels."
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
