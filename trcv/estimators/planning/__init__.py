"""Schedules: how the steps and the numbers of paths are chosen.

The single-level methods, ``mlmc``, ``auto`` and ``simulate`` all plan like this under the adaptive schedule:

    if the formulas prove that the steps are exact: take one step to each date, and go to "Run"
    L ← 8 times the coarsest grid through the dates and the jumps in time
    repeat
        while one step of L/8 … L does not land near many short ones:  L ← 2L          # resolution
        D0, D1, D2 ← mean of f(L) − f(L/2), f(L/2) − f(L/4), f(L/4) − f(L/8), on shared Brownian paths
        r    ← the rate at which they fall, within what theory allows
        bias(J) ← max over k of |Dk| / (2^(rk) (2^r − 1)) · (L/J)^r, with an allowance for noise;  J ≤ 4L
        safe  ← the quickest plan with bias ≤ 0.7 ε and bias² + noise² ≤ ε²; or else the most accurate in the time
        hoped ← the same, if the differences' noise turned out in our favour
        if a check objects, or hoped needs over 2L steps:  the move is L ← 2L
        else:                                              the move is four times the pilots' paths
        if that may decide whether ε is met, or costs less than it may save:  make the move
        else if a far finer grid differs from L by more than bias(L):  object           # the witness
        else: stop
    Run: fit the control variate; size the sample from other paths; draw it afresh
         grow it while its error is too large, or a few paths or an unseen tail carry it
         converged ← none of the checks in docs/planning.md objects

Increments are Gaussian where J is to be chosen, so that grids can share a path. They stay discrete for a smooth problem
if that makes a step four times cheaper, as a table of all the terms can. A plan takes at most 70% of ``max_seconds`` by
the cost model, or 130% if that decides whether ε is met, since most machines beat the model. The clock ends the pilots
and any fit at 75% of ``max_seconds``, and the testing at 100%. Without ``max_seconds`` the plan has 60 s, and the clock
five times that.
"""
