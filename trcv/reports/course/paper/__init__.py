"""Truncation, stratified fits and a growing basis, after Belomestny, Häfner and Urusov (2017)."""

from trcv.reports.course.paper import complexity, products, small, strata, terms, theorem, truncation

TITLE = "The paper"
STEPS = (products.STEP, terms.STEP, small.STEP, truncation.STEP, complexity.STEP, strata.STEP, theorem.STEP)
