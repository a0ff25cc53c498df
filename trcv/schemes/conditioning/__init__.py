"""Conditioning: a state that is Gaussian given the others is carried as its mean and variance, and integrated out.

- The payoff is integrated in closed form if it is a sum of powers, exponentials, sines and cosines of that Gaussian,
  between kinks and jumps that can be solved for it. Any other takes the trapezoidal rule on 16 nodes that pass through
  one drawn normal. That has no bias, and leaves almost no variance where the payoff is smooth.
- Of several such states, the one with the widest spread is taken. ``auto`` conditions where there is a closed form, the
  state has over a fifth of the variance of those that the payoff reads, and other noise remains.
- Known quantities that read the state along the path are dropped. A result's ``payoff_variance`` and ``payoff_sample``
  are those of f itself, on 4,096 plain paths.
"""

from trcv.schemes.conditioning.choice import conditioned, conditioning_pays

__all__ = ["conditioned", "conditioning_pays"]
