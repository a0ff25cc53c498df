"""All that the engine simulates, as one plain value.

``problem.model`` is a frozen, hashable ``Model``. Schemes, kernels, the simulation and ``regularity`` take a model, and
never read a problem's text. A model whose paths stop has no grids until ``surveyed(model)`` has chosen its horizon, so
call that before making an ``Engine``.

Two functions turn a model into another with the same expectation. ``less_known_means`` gives the payoff f − Σ β (g − E
g), and ``conditioned`` integrates out one Gaussian or lognormal state. Either order gives the same model, and applying
one twice changes nothing.
"""

import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from trcv.errors import ProblemError
from trcv.formulas.tables import Table
from trcv.problems.correlation import lower_factor
from trcv.problems.dynamics import Dynamics
from trcv.problems.observables import Observables
from trcv.problems.reading.fields import read_only
from trcv.problems.reading.keys import State


class _Value:
    """Compares and hashes a frozen dataclass by its content, arrays included. The hash is computed once."""

    @cached_property
    def _content(self) -> tuple[object, ...]:
        return tuple(_hashable(getattr(self, each.name)) for each in fields(self) if each.compare)  # type: ignore[arg-type]

    @cached_property
    def _hash(self) -> int:
        return hash(self._content)

    def __eq__(self, other: object) -> bool:
        return self._content == other._content if isinstance(other, _Value) else NotImplemented

    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, Any]:
        """The attributes without the hash, which differs from one process to the next."""
        return {name: value for name, value in vars(self).items() if name != "_hash"}


def _hashable(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.tobytes()
    return tuple(map(_hashable, value)) if isinstance(value, tuple) else value


@dataclass(frozen=True, eq=False)
class KnownQuantity(_Value):
    """A quantity whose mean is known exactly, in the symbols of the problem's own states.

    Attributes:
        name: What results call it.
        text: Its formula, as it was typed.
        observables: That formula and its path functions, in SymPy.
        dates: The dates of each path function.
        mean: Its expectation.
        fault: What is wrong with its dates, if anything. That stops only the runs that use the quantity.
    """

    name: str
    text: str
    observables: Observables
    dates: tuple[np.ndarray, ...]
    mean: float
    fault: ProblemError | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Words:
    """The user's own names and formulas, which messages quote whatever has been made of them.

    Attributes:
        states: The name and the formulas of each state.
        payoff: The payoff's formula.
        subtracted: The formula of each known quantity that has been taken off the payoff.
    """

    states: tuple[State, ...]
    payoff: str
    subtracted: tuple[str, ...] = ()

    @property
    def quoted_payoff(self) -> str:
        """The payoff in quotes, and any known quantities, since a fault may lie in those as well."""
        if not self.subtracted:
            return f"'{self.payoff}'"
        listed = " and ".join(f"'{text}'" for text in self.subtracted)
        return f"'{self.payoff}' with the known {listed}"


@dataclass(frozen=True)
class Conditioning:
    """How a model came from another, by integrating one state out.

    Attributes:
        whole: The model that still has the state.
        state: The number of that state.
        in_closed_form: Whether the payoff's mean over it is a formula, and needs no quadrature.
        sentence: What a result says of it.
    """

    whole: "Model"
    state: int
    in_closed_form: bool
    sentence: str


@dataclass(frozen=True)
class Survey:
    """What some trial paths showed of when paths stop. The figures are of the paths up to the model's horizon.

    Attributes:
        knots, counts: The coarsest grid, as in a ``TimeGrid``. Longer steps would hide when and where paths stop.
        median_share, mean_share: The median and the mean of the share of a grid's steps that a path takes.
        nearly_all: A time by which nearly all the paths that stop have stopped.
        unstopped: The share of the paths that are still running at the horizon.
        at_stake: How much the payoff of such a path may still change; infinite if its mean seems to have no limit.
        spread: The payoff's standard deviation.
    """

    knots: tuple[float, ...]
    counts: tuple[int, ...]
    median_share: float = 1.0
    mean_share: float = 1.0
    nearly_all: float = 1.0
    unstopped: float = 0.0
    at_stake: float = 0.0
    spread: float = 0.0


@dataclass(frozen=True)
class Stopping:
    """How long the paths of a problem with ``until`` may run.

    Attributes:
        cap: The problem's own horizon, or infinity. The model's horizon is how far paths are followed.
        survey: None until ``surveyed`` has chosen that horizon. The engine needs it.
    """

    cap: float
    survey: Survey | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Model(_Value):
    """Formulas in SymPy and the numbers that they read. ``problem.model`` gives one.

    Subtracting known means and conditioning are functions from one model to another with the same expectation, so
    every scheme and method runs their results as it runs any model. Models with the same content are equal.

    Attributes:
        dynamics: The drifts, diffusions, correlations and bounds.
        observables: The payoff and its path functions.
        horizon: The time at which the grids end. It is the final time T, unless paths stop long before that.
        initial_state: The states at time 0; for those that are drawn, with each draw at its median.
        parameter_values: The value of each of ``dynamics.parameters``.
        correlation_matrix: The correlations of the Brownian motions.
        tables: The tables, in the order in which formulas number them.
        dates: For each path function, the sorted array of its dates; empty if it has none.
        known: The quantities with a known mean that can still be subtracted.
        words: What the user typed, for messages.
        conditioning: Which state has been integrated out, or None.
        stopping: How long paths may run, if they stop at a condition; and otherwise None.
    """

    dynamics: Dynamics
    observables: Observables
    horizon: float
    initial_state: np.ndarray
    parameter_values: np.ndarray
    correlation_matrix: np.ndarray
    tables: tuple[Table, ...]
    dates: tuple[np.ndarray, ...]
    known: tuple[KnownQuantity, ...]
    words: Words
    conditioning: Conditioning | None = None
    stopping: Stopping | None = None

    @property
    def survey(self) -> Survey | None:
        """What is known of when its paths stop, if they do."""
        return self.stopping.survey if self.stopping else None

    @property
    def final_time(self) -> float:
        """The number that T stands for."""
        return self.stopping.cap if self.stopping and self.stopping.cap < math.inf else self.horizon

    @cached_property
    def correlation_factor(self) -> np.ndarray:
        """The lower Cholesky factor of the correlations, with a column of zeros where they are singular."""
        return read_only(lower_factor(self.correlation_matrix))

    @property
    def state_names(self) -> tuple[str, ...]:
        return tuple(state.name for state in self.words.states)

    @property
    def dimension(self) -> int:
        """The number of states, d."""
        return len(self.dynamics.states)

    @property
    def noises(self) -> int:
        """The number of Brownian motions, m."""
        return len(self.dynamics.correlation)

    def __repr__(self) -> str:
        return f"<Model of {self.words.quoted_payoff}: d = {self.dimension}, m = {self.noises}, T = {self.horizon:g}>"
