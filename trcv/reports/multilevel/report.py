"""The report of the multilevel diagnostics."""

import pandas as pd

from trcv.reports.assembly import labelled, study_report
from trcv.reports.multilevel import figures, findings
from trcv.reports.report import ASIDES, Report, Table
from trcv.studies import Multilevel

_LEVELS = (
    "Means are given with their standard errors. On level 0 the correction is the value itself. Above it, the mean "
    "corrections get a sample of their own, with Sobol points and antithetic pairs."
)


def multilevel_report(study: Multilevel) -> Report:
    if not study.sampled:
        return study_report(study, "Multilevel")
    return study_report(
        study,
        "Multilevel",
        findings.headline(study),
        subtitle=findings.subtitle(study),
        asides=ASIDES | {"high-kurtosis"} if study.law else ASIDES,  # a settled rate has allowed for the kurtosis
        notes=[findings.context(study)],
        findings=findings.findings(study),
        draw=lambda: figures.charts(study),
        readable={"In numbers": Table(findings.readable(study), _LEVELS)},
        tables={"Levels": study.levels, "Rates": pd.DataFrame([study.rates])}
        | {"Samples": study.allocation, "Forecast": study.forecast}
        | ({"Costs": labelled(study.costs)} if study.runs_estimator else {}),
    )
