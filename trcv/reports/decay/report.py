"""The report of a study of the coefficients' decay."""

from trcv.errors import OutOfReachError
from trcv.estimators.control_variates.choice import basis_named
from trcv.estimators.options import PAPER_DEGREE, Options
from trcv.notices import Notice
from trcv.reports.assembly import study_report
from trcv.reports.decay import figures, findings
from trcv.reports.report import Report, Table
from trcv.studies import Decay
from trcv.studies.decay.verdicts import TOLERANCE

HIGHEST_ORDER, TRAINING_PATHS = 2.5, 100_000
_ORDERS = (
    "An order is the predicted slope. It is a limit that finite steps only approach, so “as predicted” allows a "
    f"gap of up to {TOLERANCE}. Each ± is a 95% interval. A term is a product of a step's "
    "increments y, of H2(y) = (y² − 1)/√2 and of the signs V; y adds ½ to its order, and H2(y) and V add 1."
)


def decay_report(
    decay: Decay,
    highest: float = HIGHEST_ORDER,
    basis: Options | None = None,
    training_paths: int = TRAINING_PATHS,
    *,
    shade_floor: bool = True,
) -> Report:
    """Terms are drawn up to the order ``highest``. With a ``basis``, they are set against a regression's noise."""
    if decay.terms.empty:
        return study_report(decay, "Coefficients")
    size, warnings = None, [warning for warning in decay.warnings if warning.code != "dated-version"]  # in the subtitle
    if basis and decay.listing.rare:
        warnings.insert(0, Notice("no-noise-floor", "There is no noise floor: plain training paths miss a rare event."))
    elif basis:
        degree = PAPER_DEGREE if basis.degree is None else basis.degree
        try:
            states = decay.problem.dimension + len(decay.problem.observables.path_functions)
            kind = basis_named(basis.basis)
            size = kind(states, degree, basis.include_payoff, basis.powers or 0, basis.pieces).size
        except OutOfReachError as error:
            warnings.insert(0, Notice("no-noise-floor", f"There is no noise floor. {error}"))
    floor = decay.noise_floor(size, training_paths) if shade_floor and size else None
    return study_report(
        decay,
        "Coefficients",
        findings.headline(decay),
        subtitle=findings.subtitle(decay),
        notes=[findings.context(decay)],
        warnings=warnings,
        findings=findings.findings(decay, size, training_paths),
        draw=lambda: figures.charts(decay, highest, floor),
        readable={"In numbers": Table(findings.readable(decay), _ORDERS)},
        tables={"Slopes": decay.slopes, "Variances": decay.variances, "Shares": decay.shares}
        | {"Terms": decay.terms, "Terms over time": decay.by_time},
    )
