"""What ``simulate`` returns."""

import html
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trcv.notices import Notice
from trcv.problems import Problem
from trcv.schemes import SCHEMES

QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}
LEVELS = np.array(list(QUANTILES.values()))
_SHOWN_ROWS = 60


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation:
    """The states and definitions of a problem through time, as ``simulate`` gives them.

    It shows itself in a notebook, ``print`` gives it as plain text, and ``trcv.plot`` draws its fan of quantiles.

    Attributes:
        summary: A table with a row for each quantity and time. Its columns are ``quantity``, ``time``, ``mean``, the
            mean's ``std_error``, the standard deviation ``std``, and the quantiles ``q05``, ``q25``, ``q50``, ``q75``
            and ``q95``. It is always of all the paths.
        values: An array of (paths, times, quantities). Beyond 2^25 numbers it holds only the first paths, and a
            warning says so.
        times: The times, in the order of ``values``.
        quantities: The names of the states and then of the definitions, in the order of ``values``.
        paths: The number of paths in the summary.
        steps: The time steps of a path.
        scheme: The name of the scheme that took them.
        converged: Whether the steps are exact, or coupled grids put the bias of the statistics below their noise.
        warnings: Sentences on what limits the numbers, each with a ``code``.
        problem: The problem that was simulated.
        seed: With the same arguments, it repeats the simulation.

    Example:
        >>> paths = trcv.simulate(trcv.preset("heston"), times=[0.5, 1], paths=1000, seed=1)
        >>> paths.quantities, paths.values.shape
        (('S', 'V'), (1000, 2, 2))
    """

    summary: pd.DataFrame
    values: np.ndarray
    times: np.ndarray
    quantities: tuple[str, ...]
    paths: int
    steps: int
    scheme: str
    converged: bool
    warnings: tuple[Notice, ...]
    problem: Problem
    seed: int

    @property
    def description(self) -> str:
        """A sentence on what was run."""
        verdict = "The bias is below the noise." if self.converged else "The bias may be above the noise."
        ran = f"{self.paths:,} paths of {self.steps:,} step{'s' * (self.steps > 1)} ({SCHEMES[self.scheme].label})"
        return f"{self.problem.name}: {ran}, seed {self.seed}. {verdict}"

    def __str__(self) -> str:
        table = self.summary.to_string(index=False, max_rows=_SHOWN_ROWS, float_format="{:.6g}".format)
        return "\n".join([self.description, table, *(f"Warning: {warning}" for warning in self.warnings)])

    def __repr__(self) -> str:
        doubts = ", not confirmed" * (not self.converged) + ", with warnings" * bool(self.warnings)
        return f"<Simulation of {self.problem.name!r}: {self.paths:,} paths at {len(self.times):,} times{doubts}>"

    def _repr_html_(self) -> str:
        sentences = (self.description, *(f"Warning: {warning}" for warning in self.warnings))
        table = self.summary.to_html(index=False, max_rows=_SHOWN_ROWS, border=0, float_format="{:.6g}".format)
        paragraphs = "".join(f"<p>{html.escape(sentence)}</p>" for sentence in sentences)
        return f'<div class="tex2jax_ignore mathjax_ignore">{paragraphs}{table}</div>'
