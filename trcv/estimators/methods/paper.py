"""Plain Monte Carlo, and the paper's control variates: two ways of fitting times two sets of terms."""

from trcv.estimators.control_variates.regression import RegressionControl
from trcv.estimators.control_variates.stratified import StratifiedControl
from trcv.estimators.request import Method

PLAIN_SLOPES = {"taylor2": 2.5, "euler": 3.0}

# The limits for an ever better basis (κ → ∞ in the paper). With a fixed basis the slope returns to the plain one.
_CONTROLLED_SLOPES = {"taylor2": 1.75, "euler": 2.5}

# With no noise in the fit either, only truncation leaves a variance: Δ^order, which is about eps.
_TRUNCATION_SLOPES = {"taylor2": 1.5, "euler": 2.0}

# If no term is dropped either, no variance is left, and only the steps have to grow.
COMPLETE_SLOPES = {"taylor2": 0.5, "euler": 1.0}

SMC = Method(
    name="smc",
    label="SMC",
    full_name="standard Monte Carlo",
    summary="Plain Monte Carlo: the average of f over independent paths.",
    paper_slope=2.67,
    theory_slopes=PLAIN_SLOPES,
)
RCV = Method(
    name="rcv",
    label="RCV",
    full_name="regression-based control variate",
    summary="Subtracts a control variate with every term, each fitted by regression.",
    paper_slope=1.85,
    theory_slopes=_CONTROLLED_SLOPES,
    fit=RegressionControl,
    truncated=False,
)
TRCV = Method(
    name="trcv",
    label="TRCV",
    full_name="truncated regression-based control variate",
    summary="RCV with only the few large terms, so that far less has to be fitted.",
    paper_slope=1.83,
    theory_slopes=_CONTROLLED_SLOPES,
    fit=RegressionControl,
)
SRCV = Method(
    name="srcv",
    label="SRCV",
    full_name="stratified regression-based control variate",
    summary="Every term, fitted backward with one noise-free regression for each outcome of a step.",
    fit=StratifiedControl,
    truncated=False,
)
TSRCV = Method(
    name="tsrcv",
    label="TSRCV",
    full_name="truncated stratified regression-based control variate",
    summary="SRCV's noise-free fit with only the few large terms.",
    paper_slope=1.53,
    theory_slopes=_TRUNCATION_SLOPES,
    fit=StratifiedControl,
)
