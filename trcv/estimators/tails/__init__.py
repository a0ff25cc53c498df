"""The tail that a pilot never met: finding the paths that lead there, and measuring what they add.

The search follows the gradients of the payoff and of the states out to 35 standard deviations, and the directions that
paths with three and six times the noise point to. The probe then measures the estimator's tail, and that of each
difference between grids.

With a control variate the estimator is f − M, and 48 more drifts lead out to 8 standard deviations of the states, where
a fit may go wild. A run of given sizes probes too if its basis is Chebyshev or has cells, and is not confirmed if that
finds over three standard errors.
"""
