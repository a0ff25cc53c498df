"""The tailored scheme: each state takes the step that an expert would give it by hand, found from the formulas.

- Coefficients are read at the middle of each step. A guard such as ``max(V, 0)`` is dropped where no path needs it.
- A state is stepped in its logarithm only if its coefficients over the state have no pole at 0, which is measured from
  1 down to 1e-200.
- A linear system is exact only with a motion of its own for each state. With fewer, as in an oscillator, its mean is
  exact and its covariance has order 2.
- If paths often sit at the edge of a root, the planner believes no rate above 1.5, or above 1 for a payoff with a jump
  or a root whose coefficients read a state. Noise that a third state shares with Heston's price has its covariance
  right only to order 1.
- QE is not used at an absorbing wall with an inflow, which it might never reach. Its grids stay far apart on one
  Brownian path, which is why multilevel Monte Carlo takes this scheme only when asked.
"""

from trcv.schemes.tailored.scheme import TAILORED, TailoredScheme, gains_by_tailoring
from trcv.schemes.tailored.words import tailoring_sentences

__all__ = ["TAILORED", "TailoredScheme", "gains_by_tailoring", "tailoring_sentences"]
