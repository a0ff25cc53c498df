"""Conditioning: a state that is Gaussian given the others is carried as its mean and variance, and integrated out."""

from trcv.schemes.conditioning.choice import conditioned, conditioning_pays
from trcv.schemes.conditioning.problem import ConditionedProblem

__all__ = ["ConditionedProblem", "conditioned", "conditioning_pays"]
