"""Plain Monte Carlo, and its two errors."""

from trcv.reports.course.monte_carlo import bias, errors, mean, noise

TITLE = "Monte Carlo"
STEPS = (mean.STEP, noise.STEP, bias.STEP, errors.STEP)
