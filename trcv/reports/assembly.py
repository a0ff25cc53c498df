"""What the reports of all kinds of study have in common."""

from typing import Any

import pandas as pd

from trcv.reports.caveats import caveats, reasons, so_far
from trcv.reports.report import Report
from trcv.reports.script import script
from trcv.studies import Study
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
    headline = headline or ("Nothing in this study could be run." if study.complete else "There is no result to show.")
    if isinstance(study, RepeatedStudy):
        parts = {"warnings": caveats(study), "details": reasons(study)} | parts
    parts["warnings"] = [warning for warning in parts.get("warnings", study.warnings) if warning.code != "unfinished"]
    return Report(
        title=title, problem_name=study.problem.name, headline=so_far(study, headline), python=script(study), **parts
    )
