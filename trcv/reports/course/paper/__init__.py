"""Truncation and stratified fits, after Belomestny, Häfner and Urusov (2017)."""

from trcv.reports.course.paper import complexity, small, strata, terms, truncation

TITLE = "The paper"
STEPS = (terms.STEP, small.STEP, truncation.STEP, strata.STEP, complexity.STEP)
