"""The numbers of the Learn page, with one module for each example. Each function gives one table.

The scripts that the page exports call these functions by name and keyword, so those must stay.

All places of a slider are computed before its step is shown, so together they should take about a second at most.
"""

from trcv.studies.lessons.contracts import common_noise, conditioning, known_mean, shifted_paths, tailoring
from trcv.studies.lessons.paper import growing_basis, payback, product_terms, term_counts, term_sizes, truncated_runs
from trcv.studies.lessons.particle import (
    bias_and_noise,
    cancellation,
    euler_paths,
    fits,
    multilevel,
    stratified_fits,
    toy,
    tree,
    weak_orders,
)
from trcv.studies.lessons.stock import (
    controlled_payoffs,
    mirrored_payoffs,
    repeated_estimates,
    running_mean,
    sobol_points,
    stratified_points,
)

__all__ = [
    "bias_and_noise",
    "cancellation",
    "common_noise",
    "conditioning",
    "controlled_payoffs",
    "euler_paths",
    "fits",
    "growing_basis",
    "known_mean",
    "mirrored_payoffs",
    "multilevel",
    "payback",
    "product_terms",
    "repeated_estimates",
    "running_mean",
    "shifted_paths",
    "sobol_points",
    "stratified_fits",
    "stratified_points",
    "tailoring",
    "term_counts",
    "term_sizes",
    "toy",
    "tree",
    "truncated_runs",
    "weak_orders",
]
