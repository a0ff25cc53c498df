"""Curves and distributions: every state and definition through time, and the law of the payoff."""

from trcv.studies.curves.result import Simulation
from trcv.studies.curves.simulation import simulate

__all__ = ["Simulation", "simulate"]
