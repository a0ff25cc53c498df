"""Techniques that every course teaches. All but the first are also options for any single-level method."""

from trcv.estimators.methods.paper import PLAIN_SLOPES
from trcv.estimators.request import Method

LHS = Method(
    name="lhs",
    label="LHS",
    full_name="Latin hypercube sampling",
    summary="Stratifies each random number of a Brownian bridge, with error bars from independent replicates.",
    beyond_paper=True,
    latin=True,
)
KNOWN = Method(
    name="known",
    label="Known mean",
    full_name="classical control variate",
    summary="Subtracts a multiple of a similar payoff whose mean is known exactly.",
    beyond_paper=True,
    theory_slopes=PLAIN_SLOPES,
    known=True,
)
IMPORTANCE = Method(
    name="importance",
    label="Importance",
    full_name="importance sampling",
    summary="Drives the paths toward where the payoff matters, and weights each by how unlikely that was.",
    beyond_paper=True,
    theory_slopes=PLAIN_SLOPES,
    importance=True,
)
CONDITIONAL = Method(
    name="conditional",
    label="Conditional",
    full_name="conditional Monte Carlo",
    summary="Integrates out a state that is Gaussian given the others, so that its own noise is never drawn.",
    beyond_paper=True,
    theory_slopes=PLAIN_SLOPES,
    conditional=True,
)
