"""Curves and distributions: every state and definition through time, and the law of the payoff.

The grid passes through the times and through the coefficients' jumps. The pilots compare the mean and the variance at
every time, and the quantiles at up to 12 times, with ``paths`` counted as 1,024 at least. Two allowances keep the steps
finite:

- A quantity without noise may be off by 10⁻⁴ of how far it moves, and any other by 10⁻⁶ of that.
- A quantile is compared over at least 5% of the interquartile range; with bounds, of the standard deviation if that is
  larger.

A state beyond a bound that clamps is given as the formulas read it, at the bound. Where the values do not fit in
memory, the paths are run again for each group of the summary's rows that does. The clock is never read, so a seed
always repeats.
"""

from trcv.studies.curves.result import Simulation
from trcv.studies.curves.simulation import simulate

__all__ = ["Simulation", "simulate"]
