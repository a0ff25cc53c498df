"""The techniques that need no fitting."""

from trcv.reports.course.simple import antithetic, known, luck, sobol, stratified

TITLE = "Less noise"
STEPS = (antithetic.STEP, stratified.STEP, sobol.STEP, luck.STEP, known.STEP)
