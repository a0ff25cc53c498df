"""A control variate for any equation: exact on a tree, and then learned."""

from trcv.reports.course.cancelling import control, degree, paths, three, tree

TITLE = "Cancel the noise"
STEPS = (tree.STEP, control.STEP, three.STEP, paths.STEP, degree.STEP)
