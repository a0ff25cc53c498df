"""What the reports of all kinds of study have in common."""

from collections.abc import Mapping, Sequence
from typing import Any

from trcv.reports.caveats import so_far
from trcv.reports.report import Report
from trcv.reports.script import script


def study_report(study: Any, title: str, headline: str, **parts: Any) -> Report:
    """A report with the study's script, and a headline that says so if the study is not finished."""
    headline = so_far(study, headline)
    return Report(title=title, problem_name=study.problem.name, headline=headline, python=script(study), **parts)


def empty_report(
    study: Any, title: str, warnings: Sequence[str], details: Mapping[str, Sequence[str]] | None = None
) -> Report:
    """The report of a study without a result, whose ``warnings`` say why."""
    headline = "Nothing in this study could be run." if getattr(study, "complete", False) else "There are no results."
    return study_report(study, title, headline, warnings=warnings, details=details or {})
