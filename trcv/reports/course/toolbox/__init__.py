"""The other techniques that trcv offers."""

from trcv.reports.course.toolbox import common, conditional, importance, levels, tailored

TITLE = "Toolbox"
STEPS = (levels.STEP, importance.STEP, conditional.STEP, common.STEP, tailored.STEP)
