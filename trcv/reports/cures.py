"""Where a fit does harm or the bias takes over: why, and the settings that cure it."""

import math

import numpy as np
import pandas as pd

from trcv.estimators import METHODS
from trcv.estimators.control_variates.choice import basis_named
from trcv.estimators.control_variates.regression import RegressionControl
from trcv.estimators.options import PAPER_DEGREE
from trcv.estimators.tuning import HARM
from trcv.reports import style
from trcv.reports.report import Cure
from trcv.reports.words import listing, number
from trcv.studies.repeated import RepeatedStudy
from trcv.studies.repeated.study import Cell

_GRAVE = 2.0
_ALSO = "More training paths help too, but take longer."
_BEARABLE = 0.5  # of Var f, for the noise of a fit
_MOST_TRAINING_PATHS = 2**22  # that a cure asks for


def names(rows: pd.DataFrame) -> str:
    return listing(map(style.label, rows["method"].unique()))


def bias_cures(study: RepeatedStudy, biased: pd.DataFrame) -> list[Cure]:
    biased = biased[np.array([METHODS[name].run is None for name in biased["method"]], dtype=bool)]
    if biased.empty or study.settings["schedule"] != "paper" or study.options_at(0)["steps"]:
        return []
    reason = f"The paper's schedule takes too few steps here: bias is most of the error of {names(biased)}."
    return [Cure("Use the adaptive schedule", {"schedule": "adaptive"}, reason)]


def harm(study: RepeatedStudy) -> tuple[list[str], list[Cure]]:
    """A sentence for each method whose control variate adds variance, at its worst point; and the cures."""
    worst: dict[str, tuple[float, Cell]] = {}
    for cell, row in study.statistics.items():
        if row["terms"] and row["variance"] > HARM * row["payoff_variance"] > 0:
            found = row["variance"] / row["payoff_variance"], cell
            worst[cell[0]] = max(found, worst.get(cell[0], found))
    sentences: list[str] = []
    cures: dict[str, Cure] = {}
    # The truncated methods come first, as their cure is the one that a user is after.
    for factor, cell in sorted(worst.values(), key=lambda found: not METHODS[found[1][0]].truncated):
        where = "" if len(study.points) == 1 else f" at {study.place(cell[1])}"
        sentences.append(
            f"The control variate of {style.label(cell[0])} multiplies the variance by {number(factor, 2)}{where}. "
            + _why(study, cell)
        )
        # That a fit of every term does a little harm is the paper's point, and no fault to mend.
        for name, value, label in _remedies(study, cell) if METHODS[cell[0]].truncated or factor > _GRAVE else []:
            reason = (
                f"The fit of {style.label(cell[0])} multiplies the variance by {number(factor, 2)}{where}: "
                f"{study.statistics[cell]['training_paths']:,} training paths are too few for it."
            )
            if name not in study.points[0] and name not in cures:
                cures[name] = Cure(label, {name: value}, reason if not cures or name == "degree" else _ALSO)
    return sentences, list(cures.values())


def _fit_noise(study: RepeatedStudy, cell: Cell) -> float:
    """The variance that a plain regression adds, over Var f: about 1/N for each number fitted. NaN for other fits."""
    row = study.statistics[cell]
    plain = METHODS[cell[0]].fit is RegressionControl and row["training_paths"]
    return row["steps"] * row["terms"] * row["basis_size"] / row["training_paths"] if plain else math.nan


def _why(study: RepeatedStudy, cell: Cell) -> str:
    row = study.statistics[cell]
    paths = f"N = {row['training_paths']:,} training paths"
    if _fit_noise(study, cell) > _BEARABLE:
        return (
            f"It fits {row['steps'] * row['terms'] * row['basis_size']:,} numbers (steps × terms × basis functions = "
            f"{row['steps']:,} × {row['terms']:,} × {row['basis_size']:,}) on {paths}, and each adds about Var f / N."
        )
    return f"A fit of {row['basis_size']:,} basis functions on {paths} can be far off on paths unlike those."


def _remedies(study: RepeatedStudy, cell: Cell) -> list[tuple[str, int | None, str]]:
    """Each is an option, its value, and a label. The size of a fit's noise says how far to go, where it is known."""
    options, row, noise = study.options_at(cell[1]), study.statistics[cell], _fit_noise(study, cell)
    remedies: list[tuple[str, int | None, str]] = []
    degree = _degree(study, cell)
    if options["schedule"] == "adaptive" and options["degree"] is not None and not options["training_paths"]:
        remedies.append(("degree", None, "Let the schedule choose the basis"))
    elif lower := [each for each in range(degree) if not noise * _shrinkage(study, cell, each) > _BEARABLE]:
        remedies.append(("degree", lower[-1], f"Lower the basis degree to {lower[-1]}"))
    paths = 2 ** math.ceil(math.log2(max(row["training_paths"], 1) * (4 * noise if noise > 1 else 4)))
    if paths <= _MOST_TRAINING_PATHS:
        remedies.append(("training_paths", paths, f"Train on {paths:,} paths"))
    return remedies


def _shrinkage(study: RepeatedStudy, cell: Cell, degree: int) -> float:
    """The size of the basis at ``degree``, over its present size."""
    options, dimension = study.options_at(cell[1]), study.problem_at(cell[1]).dimension
    kind, others = basis_named(options["basis"]), (options["include_payoff"], options["powers"] or 0, options["pieces"])
    return kind(dimension, degree, *others).size / kind(dimension, _degree(study, cell), *others).size


def _degree(study: RepeatedStudy, cell: Cell) -> int:
    """The lowest degree that the cell's runs used, whether it was given or a schedule chose it."""
    if recorded := [run.degree for run in study.finished[cell] if run.degree is not None]:
        return min(recorded)
    given = study.options_at(cell[1])["degree"]  # the first format of study files did not record it
    return PAPER_DEGREE if given is None else given
