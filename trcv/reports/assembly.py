"""What the reports of all kinds of study have in common."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from trcv.reports.caveats import caveats, reasons, so_far
from trcv.reports.report import Report
from trcv.reports.script import script
from trcv.reports.words import duration, epsilon
from trcv.studies import Study, Sweep
from trcv.studies.repeated import RepeatedStudy


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """A table of runs for export, where nothing else would tell that one error is a size and the other has a sign."""
    return runs.rename(columns={"bias": "estimated_bias_size", "error": "signed_error"})


def labelled_summary(summary: pd.DataFrame) -> pd.DataFrame:
    return summary.rename(columns={"bias": "signed_bias"})


def study_report(study: Study, title: str, headline: str = "", **parts: Any) -> Report:
    """A report with the study's script and, unless ``parts`` has its own, the study's warnings and reasons.

    A study without a result has no ``headline``, and its warnings say why. That a study is not finished stands in its
    headline, and is no warning.
    """
    if headline:
        headline = so_far(study, headline)
    elif study.complete:
        headline = "Nothing in this study could be run."
    else:
        headline = f"No result yet, after {study.progress_text}."
    if isinstance(study, RepeatedStudy):
        parts = {"warnings": caveats(study), "details": reasons(study)} | parts
    parts["warnings"] = [warning for warning in parts.get("warnings", study.warnings) if warning.code != "unfinished"]
    parts = {"problem_name": study.problem.name, "setting": _setting(study), "python": script(study)} | parts
    return Report(title=title, headline=headline, **parts)


def _setting(study: Study) -> str:
    """Return the dimension, the ε or the budget, and the seed. What a sweep varies is left to its axes."""
    varied = study.axes if isinstance(study, Sweep) else ()
    parts = [] if isinstance(study, Sweep) and study.dimension_axes else [f"d = {study.problem.dimension}"]
    for name, words, write in (("eps", "ε =", epsilon), ("budget", "budget", duration)):
        if name not in varied and (given := study.settings.get(name)):
            values = np.hstack(list(given.values()) if isinstance(given, Mapping) else [given])  # by method, or for all
            ends = dict.fromkeys([values.min(), values.max()])
            parts.append(f"{words} {' to '.join(write(float(end)) for end in ends)}")
    return ", ".join([*parts, f"seed {study.settings['seed']}"])
