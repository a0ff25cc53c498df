"""Walls and path functions. Each path function is carried as one more state, so the process stays Markov.

To add a path function:

- Add its name to the path functions of ``trcv.formulas``, and to ``PathFunction.kind``.
- Write a function here that gives its ``Tracker``: its value at time 0, and its next value as a formula of the two ends
  of a step. A ``Bridge`` gives what happens between them. Call it from ``System``.
- Say in ``problems/regularity/summary.py`` which rate it allows. Test it on the exact tree, or on Brownian motion.
"""
