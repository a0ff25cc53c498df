"""What the reports of all kinds of study have in common."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from trcv.notices import Notice
from trcv.reports.caveats import so_far
from trcv.reports.report import Report
from trcv.reports.script import script
from trcv.studies import Study


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """A table of runs for export, where nothing else would tell that one error is a size and the other has a sign."""
    return runs.rename(columns={"bias": "estimated_bias_size", "error": "signed_error"})


def labelled_summary(summary: pd.DataFrame) -> pd.DataFrame:
    return summary.rename(columns={"bias": "signed_bias"})


def study_report(study: Study, title: str, headline: str, warnings: Sequence[Notice], **parts: Any) -> Report:
    """A report with the study's script. That a study is not finished stands in its headline, and is no warning."""
    return Report(
        title=title,
        problem_name=study.problem.name,
        headline=so_far(study, headline),
        warnings=[warning for warning in warnings if warning.code != "unfinished"],
        python=script(study),
        **parts,
    )


def empty_report(study: Study, title: str, warnings: Sequence[Notice], **parts: Any) -> Report:
    """The report of a study without a result, whose ``warnings`` say why."""
    headline = "Nothing in this study could be run." if study.complete else "There is no result to show."
    return study_report(study, title, headline, warnings, **parts)
