"""Conditioning: a state that is Gaussian given the others is carried as its mean and variance, and integrated out."""

from trcv.schemes.conditioning.choice import conditioned, conditioning_pays

__all__ = ["conditioned", "conditioning_pays"]
