"""Small samples that show how a finished run's method works: its paths, its pairs of payoffs, and its coefficients.

Each follows from the result's seed, so it is the same whenever it is asked for.

A result keeps its ``Anatomy``: the recipe, and the fitted control variate if that is small. The looks draw new paths
with those, on noise that follows from the result's seed.
"""

SHOWN = ("trace", "paths", "control", "coefficients")  # the views of a result that can be asked for by name
