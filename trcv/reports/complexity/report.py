"""The report of a complexity study at several ε or budgets."""

from collections.abc import Iterator

import plotly.graph_objects as go

from trcv.reports.assembly import labelled, labelled_summary, study_report
from trcv.reports.caveats import MEANS, asides
from trcv.reports.complexity import figures, findings
from trcv.reports.report import Report, Table
from trcv.studies import ComplexityStudy
from trcv.studies.comparison import BASELINE

MEASURES = {"seconds": "Time", "cost": "Operations"}
_SLOPES = (
    "The slope is s in work ∝ RMSE⁻ˢ, with its 95% interval. One in brackets is unreliable, for the reason beside it. "
    "“Theory” is the best case as the error tends to 0, for a smooth problem and an ever richer basis; it has no "
    "figure for the tailored scheme. “Paper” is the paper's own slope in time. Operations differ in price between "
    "methods, so compare slopes in operations, and heights in time."
)


def complexity_report(study: ComplexityStudy, measure: str | None = None) -> Report:
    """The figure of ``measure`` comes first, and those of the other measures of work next.

    By default a study by budget begins with its budgets: its shortest runs are too brief for their times to say much.
    """
    usual = ["budget", "cost", "seconds"] if study.by_budget else [*MEASURES]
    if study.summary.empty:
        return study_report(study, "Complexity")

    def draw() -> Iterator[go.Figure]:
        for each in dict.fromkeys([measure or usual[0], *usual]):
            yield figures.work_against_error(study, each, guides=True)
        yield figures.variance_against_points(study)

    return study_report(
        study,
        "Complexity",
        findings.headline(study),
        subtitle=findings.subtitle(study),
        asides=asides(study, [BASELINE]),
        findings=findings.findings(study),
        draw=draw,
        readable={
            "Slopes": Table(findings.readable(study), _SLOPES),
            f"Each method and {'budget' if study.by_budget else 'ε'}": Table(
                findings.readable_points(study), MEANS, labelled=False
            ),
        },
        tables={"Slopes": study.slopes, "Summary": labelled_summary(study.summary), "Runs": labelled(study.runs)},
    )
