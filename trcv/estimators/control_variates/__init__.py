"""Control variates: three ways to fit the coefficients a_{j,k}, and the basis that they share.

- The monomials are centred and scaled at each step, cells have equal weight, and the solve is rank-revealing. The box
  spans at least five standard deviations, or 1.25 times the range of the first training paths. A noise-free fit of a
  linear equation with a polynomial payoff is exact everywhere, and has no box.
- ``clip`` counts every dropped order as the first dropped one, as in the paper.
- Each stratified fit is shrunk toward the pooled one by at most one path's weight, and by nearly nothing where it
  leaves no residual.
- The value-function fit reads y = 0 and y = ±√3 on each axis. For up to three motions, one more point for each pair and
  each sign V gives the mixed terms too.
- Above three states, the Chebyshev basis keeps the whole degree for single coordinates, and gives products only so much
  that there are no more of them than with three. A backward fit gives its training paths up to three times the noise,
  and less weight, since what a rich fit leaves comes from rare far paths.
- Where paths stop, the fit is to those that still run, and there is none at steps that under 5% of them reach.
"""
