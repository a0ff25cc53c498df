"""The report of a complexity study at one ε or one budget."""

from collections.abc import Mapping

from trcv.estimators import Result
from trcv.reports.assembly import labelled, labelled_summary, study_report
from trcv.reports.caveats import asides
from trcv.reports.compare import figures, findings
from trcv.reports.report import Report, Table
from trcv.studies import ComplexityStudy
from trcv.studies.comparison import BASELINE

_NUMBERS = (
    "Variances, times and paths are means over the runs. Noise is a run's standard error, and the expected RMSE adds "
    "the bias to it. The observed RMSE and the mean error are those of these few runs, so they hold much chance. "
    "A factor has its 95% interval in brackets. The gain is in squared error × time."
)


def compare_report(study: ComplexityStudy, samples: Mapping[str, Result] | None = None) -> Report:
    """``samples``, a run of each method, adds the distributions of f − M: a study keeps no single paths."""
    if study.summary.empty:
        return study_report(study, "Compare")
    rows = study.comparison.table
    return study_report(
        study,
        "Compare",
        findings.headline(study),
        subtitle=findings.subtitle(study),
        asides=asides(study, [BASELINE, *study.comparison.by_error().leaders]),
        findings=findings.findings(study, rows),
        cures=findings.remedies(study, rows),
        draw=lambda: figures.charts(study, rows, samples),
        readable={"In numbers": Table(findings.readable(study, rows), _NUMBERS)},
        details={"The first run of each method": findings.descriptions(study)},
        tables={"Summary": labelled_summary(rows), "Runs": labelled(study.runs)},
    )
