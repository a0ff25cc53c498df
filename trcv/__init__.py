"""Variance reduction in Monte Carlo for stochastic differential equations."""
