"""The diagnostics of multilevel Monte Carlo.

- ``rates`` has β and γ from level 1 up, and the α of ``finest_rates``. Those are least-squares fits of the values
  themselves, from the largest on, less the coarse levels that contradict the rest. They are ``None`` without two levels
  three standard errors clear of 0.
- ``expected_cost`` stops where the measured means leave a bias of ε/2. It follows settled rates up to 64 times beyond
  the finest level, and is NaN where that is not enough. ``plain_cost`` is that of plain Monte Carlo on the finest grid,
  with ¾ε² of variance.
- ``consistency`` is the gap between a correction's mean and the difference of the two levels' means, over three times
  the sum of their standard errors.
- Level 0 has one step, unless paths fail on it or it would miss a date of the payoff, or how the coefficients change in
  time.
- Half of a budget goes to the levels and half to their means. Without ``eps``, a rare event is then reached by
  importance sampling on every level, which ``mlmc`` itself does not do.
"""

from trcv.studies.multilevel.study import KURTOSIS_LIMIT, Multilevel, multilevel_diagnostics

__all__ = ["KURTOSIS_LIMIT", "Multilevel", "multilevel_diagnostics"]
