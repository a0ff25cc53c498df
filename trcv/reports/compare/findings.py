"""What a comparison of methods at one ε or one budget says. The verdicts are the study's; this only words them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from trcv.estimators import METHODS
from trcv.reports import cures, style
from trcv.reports.caveats import context
from trcv.reports.cures import names
from trcv.reports.report import Cure
from trcv.reports.words import duration, epsilon, estimated, listing, measured, number, span
from trcv.studies import ComplexityStudy, comparison
from trcv.studies.comparison import BASELINE, Ranking
from trcv.studies.statistics import BRIEF_SECONDS

PLAIN = "plain Monte Carlo (SMC)"
PAPERS_OWN = tuple(name for name, method in METHODS.items() if method.trains and not method.beyond_paper)
_ROUGH = 1.3  # a factor that is known no better than this gets one digit
_UNRANKED = {
    comparison.ONE_RUN: "Ranking the methods by time takes a second repetition.",
    comparison.BRIEF: "The runs are too short to rank by time: take a smaller ε.",
    comparison.PILOTS: "Pilot runs take most of the time, so the times rank nothing: take a smaller ε.",
    comparison.NO_ERRORS: "The methods' errors are not known well enough to rank them.",
}


def readable(study: ComplexityStudy, rows: pd.DataFrame) -> pd.DataFrame:
    """The comparison's table as text for readers, with a column for each method."""

    def count(value: float) -> str:
        return f"{value:,}" if value else "–"

    def chosen(method: str, size: str) -> str:
        """A mean of two grids or two bases would describe a run that never was."""
        sizes = {getattr(run, size) for run in study.finished[method, 0]}
        return f"{min(sizes):,} to {max(sizes):,}" if len(sizes) > 1 else count(*sizes)

    def factor(row: Any, column: str) -> str:
        value, margin = getattr(row, column), np.exp(study.comparison.margins(column)[row.Index])
        if row.method == BASELINE or not (value > 0 and 1 < margin < np.inf):
            return number(value, 2)
        at_least = "≥ " if column != "reduction" and np.isnan(row.expected_rmse) else ""
        return f"{at_least}{number(value, 2)} ({span(value / margin, value * margin)})"

    columns = {
        style.label(row.method): {
            "First estimate ± standard error": f"{row.first_value:g} on every path"
            if row.blind and not row.noisy
            else estimated(row.first_value, row.first_std_error, row.bias_bound),
            "Variance per path": number(row.variance),
            "Variance reduction": factor(row, "reduction"),
            "Noise": number(row.std_error, 2),
            "Expected RMSE": number(row.expected_rmse, 2),
            "Observed RMSE": f"under {number(row.resolution, 2)}"
            if row.resolution > 0 and not row.resolved
            else number(row.rmse, 2),
            "Mean error ± standard error": measured(row.bias, row.bias_error),
            "Time of a run": duration(row.seconds),
            "Gain over SMC": factor(row, "gain"),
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


def headline(study: ComplexityStudy) -> str:
    """Who does best, and by how much."""
    found, rows = study.comparison, study.comparison.table
    if not rows["noisy"].any() and not rows["blind"].any():
        return f"No method saw any noise. {_estimate(rows.iloc[0])}"
    if not (unseen := rows[rows["blind"] & ~rows["noisy"]]).empty and (
        BASELINE in {*unseen["method"]} or len(rows) == 1
    ):
        seeing = rows[rows["noisy"]].sort_values("std_error")
        rest = "" if seeing.empty else f" {_estimate(seeing.iloc[0])}"
        return f"Every path of {names(unseen)} had the same payoff, so a rare event may have been missed.{rest}"
    if len(rows) == 1 and (study.by_budget or rows["method"][0] == BASELINE):
        return _estimate(rows.iloc[0])
    if study.by_budget:
        return _at_one_budget(study)
    efficiency = "" if found.obstacle == comparison.NO_BASELINE else _efficiency(study)
    return f"{_variance(study)} {efficiency}".strip()


def subtitle(study: ComplexityStudy) -> str:
    """Where bias decides the error, less variance does not help."""
    rows = study.comparison.table
    if study.by_budget or (biased := rows[rows["mostly_bias"]]).empty:
        return ""
    whose = "every method's error" if len(biased) == len(rows) > 1 else f"the error of {names(biased)}"
    return f"Most of {whose} is bias, which takes more steps to cure."


def times(ranking: Ranking) -> str:
    """A ranking's factor, to the digits that are known."""
    if ranking.margin > _ROUGH and ranking.factor >= 10:
        return f"about {number(ranking.factor, 1)} times"
    return f"{number(ranking.factor, 2)} times"


def labels(methods: Iterable[str]) -> str:
    return listing(map(style.label, methods))


def _verb(ranking: Ranking, one: str, several: str) -> str:
    """The leaders as the subject of a verb."""
    return f"{labels(ranking.leaders)} {one if len(ranking.leaders) == 1 else several}"


def _estimate(row: pd.Series) -> str:
    margin = row.value_high - row.value if row.noisy else 0.0
    return f"{style.label(row.method)} gives {estimated(row.value, margin, row.bias_bound)}."


def _at_one_budget(study: ComplexityStudy) -> str:
    found, rows = study.comparison, study.comparison.table
    given = f"With {budget_words(study)} each,"
    if found.exact:
        rest = "" if {*found.exact} & {*PAPERS_OWN} else papers_own(study)
        return f"{given} {labels(found.exact)} left no error beyond round-off. {rest}".strip()
    if not (best := found.by_error()).leaders:
        least = rows.loc[rows["expected_rmse"].fillna(rows["std_error"]).idxmin()]
        return f"{given} {style.label(least.method)} has the smallest error. {_estimate(least)}"
    if not best.beats_baseline:
        return f"{given} no method here is clearly more accurate than {PLAIN}."
    first = f"{given} {_verb(best, 'does', 'do')} best, with {_at_best(best)} less error than {PLAIN}."
    return first if {*best.leaders} & {*PAPERS_OWN} else f"{first} {papers_own(study)}".strip()


def budget_words(study: ComplexityStudy) -> str:
    """The budget at which the methods are compared. It is in the cost model's seconds, so a run's own time differs."""
    return f"about {study.points[study.comparison.point]['budget']:.3g} s"


def _at_best(ranking: Ranking) -> str:
    """The factor is that of the first leader, which the others may fall short of."""
    return f"up to {times(ranking).removeprefix('about ')}" if len(ranking.leaders) > 1 else times(ranking)


def papers_own(study: ComplexityStudy) -> str:
    """How the paper's control variates do against SMC at one budget; empty if none of them ran."""
    if not (best := study.comparison.by_error(PAPERS_OWN)).leaders:
        return ""
    if not best.beats_baseline:
        return "The paper's control variates do not clearly beat SMC here."
    return f"The paper's {_verb(best, 'has', 'have')} {_at_best(best)} less error than SMC."


def _variance(study: ComplexityStudy) -> str:
    rows, best = study.comparison.table, study.comparison.by_variance()
    if not (exact := rows[~rows["noisy"] & ~rows["blind"]]).empty:
        return f"{names(exact)} left no noise beyond round-off."
    if best.factor >= cures.HARM:
        return f"{_verb(best, 'cuts', 'cut')} the variance most: {times(best)}."
    harmed = rows[(rows["terms"] > 0) & (rows["reduction"] < 1 / cures.HARM)]
    harm = "" if harmed.empty else f": the fit of {names(harmed)} adds to it"
    return f"No method here reduces the variance of a path{harm}."


def _efficiency(study: ComplexityStudy) -> str:
    found, rows = study.comparison, study.comparison.table
    if not (best := found.by_efficiency()).leaders:
        brief = rows["seconds"][rows["method"] != BASELINE].max() < BRIEF_SECONDS
        return _UNRANKED.get(found.obstacle) or _UNRANKED[comparison.BRIEF if brief else comparison.NO_ERRORS]
    if not best.beats_baseline:
        return f"Counting bias and time too, none clearly beats {PLAIN}."
    is_bound = rows["expected_rmse"][rows["method"] == best.leaders[0]].isna().all()
    factor = f"at least {number(best.factor, 2)} times" if is_bound else times(best)
    return f"Counting bias and time too, {_verb(best, 'leads', 'lead')}: {factor} as efficient as {PLAIN}."


def findings(study: ComplexityStudy, rows: pd.DataFrame) -> list[str]:
    """The further findings, and what ε and the reference mean here."""
    sentences, _ = cures.harm(study)
    sentences += [
        f"Truncation drops no term here, so {labels(twins)} are the same method, and differ only by chance."
        for twins in study.comparison.twins
    ]
    if not (unfitted := rows[rows["method"].map(lambda name: METHODS[name].trains) & (rows["terms"] == 0)]).empty:
        sentences.append(f"{names(unfitted)} ran without a control variate: the schedule found none that would pay.")
    if not (piloting := rows[rows["planning_seconds"] > rows["seconds"] / 2]).empty:
        sentences.append(
            f"Pilot runs take most of the time of {names(piloting)}, and count in the gain. They weigh less at a "
            "smaller ε, so the gain there can be very different."
        )
    if rows["increments"].nunique() > 1:
        sentences.append(
            f"{names(rows[rows['increments'] == 'gaussian'])} drew Gaussian noise for each step, and the others noise "
            "that takes only two or three values. With few steps the two kinds have different biases."
        )
    if rows["gain"].notna().any() and not (brief := rows[rows["seconds"] < BRIEF_SECONDS]).empty:
        sentences.append(f"A run of {names(brief)} takes under {duration(BRIEF_SECONDS)}, too short to give a gain.")
    if BASELINE not in study.settings["methods"]:
        sentences.append("Add SMC to the methods to see each one's gain over it.")
    if study.settings["schedule"] != "paper" and not study.by_budget:
        sentences.append(_against_target(study.points[0]["eps"], rows[rows["resolved"]]))
    return sentences + context(study)


def remedies(study: ComplexityStudy, rows: pd.DataFrame) -> list[Cure]:
    if study.by_budget:  # the planner chose the basis, and the budget the paths
        return []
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
