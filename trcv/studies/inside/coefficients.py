"""One coefficient of a control variate as a function of one state: as it was fitted, and as it should be.

The true one is a_{j,k}(x) = E[f H_k(y_j) | X_{j−1} = x], which is measured by continuing paths from x.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from trcv.checks import whole_number
from trcv.errors import OptionError
from trcv.estimators import Result
from trcv.estimators.control_variates.base import ControlVariate
from trcv.kernels.control_variates import Control
from trcv.kernels.engine import Engine
from trcv.schemes import Term
from trcv.simulation.increments import as_columns
from trcv.simulation.sampling import Sampling
from trcv.studies.inside.lens import Lens, Watcher, anatomy_of, looking_into

_POINTS, _SAMPLE, _TAIL = 33, 4096, 0.005
_NEIGHBOURS = 0.15  # the share of the paths that count as close to the held states
_TRUTH_SECONDS, _CONTINUATIONS = 0.06, (256, 16_384)  # by the cost model; the fewest and the most from one point
_COLUMNS = 2**15  # of one batch of continuations
_OTHER_FITS, _OTHER_FITS_SECONDS = 4, 0.25
_OUTCOMES_A_TERM = 4
# E[f(y) H(y)] = E[H(y) Σ w f(s·y)] for a symmetric y, by degree, as pairs (s, w). The differences cancel most noise.
_DIFFERENCES = {1: ((1, 0.5), (-1, -0.5)), 2: ((1, 0.5), (-1, 0.5), (0, -1.0))}


@dataclass(frozen=True)
class Coefficient:
    """The coefficient of the term number ``term`` at step ``step``, both counted from 1, along one state.

    Attributes:
        points: Values of that state before the step. Any other states are held at typical values.
        fitted: The coefficient at those points, by the run's fit.
        others: The same by fits on other training paths, a row for each.
        true, true_error: The true coefficient and its standard error; NaN where paths from a point fail.
        density: How often paths come near each point. It adds up to 1.
    """

    step: int
    term: int
    state: str
    points: np.ndarray
    fitted: np.ndarray
    others: np.ndarray
    true: np.ndarray
    true_error: np.ndarray
    density: np.ndarray

    def _mean(self, squares: np.ndarray) -> float:
        return float(np.nansum(self.density * squares))

    @property
    def size(self) -> float:
        """The true coefficient's root mean square; 0 if it does not stand out of its noise."""
        square, noise = self._mean(self.true**2), self._mean(self.true_error**2)
        is_round_off = square <= 1e-24 * self._mean(self.fitted**2)
        return 0.0 if square <= 4 * noise or is_round_off else math.sqrt(square - noise)

    @property
    def miss(self) -> float:
        """The root mean square distance of the fits from the truth, less the noise in measuring that."""
        gaps = np.vstack([self.fitted, self.others]) - self.true
        return math.sqrt(max(0.0, self._mean(np.mean(gaps**2, axis=0) - self.true_error**2)))

    @property
    def scatter(self) -> float | None:
        """The part of ``miss`` that is noise: the spread of the fits about their mean. None if there is only one."""
        fits = np.vstack([self.fitted, self.others])
        return math.sqrt(self._mean(fits.var(axis=0, ddof=1))) if len(self.others) else None


def fitted_variate(result: Result) -> ControlVariate:
    """The run's control variate, or an error that says why it has no coefficients."""
    if (found := anatomy_of(result).recipe.control_variate) is None:
        raise OptionError(
            f"This run of {result.method} fitted no control variate, so it has no coefficients. Use trcv, tsrcv or "
            "vcv, and give training_paths if the schedule finds that a fit does not pay."
        )
    return found


def other_fits(result: Result, progress: Watcher = None) -> list[Control]:
    """A few fits like the run's on other training paths, as far as they are quick and small."""
    with looking_into(result, progress, seed=result.seed + 1) as lens:
        seconds = lens.anatomy.recipe.training_seconds(lens.anatomy.steps, lens.anatomy.training_paths)
        count = min(_OTHER_FITS, int(_OTHER_FITS_SECONDS / seconds)) if seconds and lens.anatomy.control else 0
        return [fit for _ in range(count) if (fit := lens.new_fit())]


def usual_step(result: Result) -> int:
    """Late enough for the paths to have spread and the payoff's shape to show; but before most paths have stopped."""
    anatomy = anatomy_of(result)
    survey = anatomy.recipe.engine.model.survey
    lasting = survey.median_share if survey else 1.0
    return min(anatomy.steps, max(2, math.ceil(0.75 * lasting * anatomy.steps)))


def coefficient(
    result: Result, others: list[Control], state: str, step: int | None, term: int | None, progress: Watcher = None
) -> Coefficient:
    """By default at the ``usual_step``, and for the first term of the motion that moves the state most."""
    with looking_into(result, progress) as lens:
        return _coefficient(lens, others, state, step, term)


def _coefficient(lens: Lens, others: list[Control], name: str, step: int | None, term: int | None) -> Coefficient:
    variate, steps, engine = fitted_variate(lens.result), lens.anatomy.steps, lens.anatomy.recipe.engine
    state = engine.model.state_names.index(name)
    step = usual_step(lens.result) if step is None else whole_number("step", step, 1, steps)
    before, pull = _states_before(lens, step - 1, state)
    if term is None:
        term = 1 + [each.factors for each in variate.terms].index(((pull, 1),))
    term = whole_number("term", term, 1, len(variate.terms))
    states, density = _slice(before, state)
    # The truth comes first, so that its noise is the same whatever was fitted.
    true, error = _true(lens, states, step - 1, variate.terms[term - 1])
    outcomes, weights = _projection(variate, term - 1)
    columns = np.repeat(states, len(weights), axis=1), np.tile(outcomes, states.shape[1])
    fitted, *more = (
        engine.control_share(control, *columns, step - 1, steps).reshape(-1, len(weights)) @ weights
        for control in filter(None, [lens.control(), *others])
    )
    shaped = np.reshape(more, (len(more), len(fitted)))
    return Coefficient(step, term, name, states[state], fitted, shaped, true, error, density)


def _states_before(lens: Lens, step: int, state: int) -> tuple[np.ndarray, int]:
    """The states of paths that go on after ``step`` steps, and the motion that then moves ``state`` most."""
    engine, batches = lens.anatomy.recipe.engine, []
    for noise in lens.noise(engine, lens.anatomy.steps, _SAMPLE, lens.anatomy.recipe.gaussian):
        before, after = engine.walk(noise, keep=np.array([step, step + 1])).states
        increments = as_columns(noise, before.shape[1])[step, : engine.outcomes.motions]
        batches.append(np.vstack([before, increments * (after - before)[state], (after != before).any(axis=0)]))
    rows = np.hstack(batches)
    rows = rows[:, np.isfinite(rows).all(axis=0)]
    before, moves = np.split(rows[:-1, rows[-1] == rows[-1].max()], [len(engine.start)])
    return before, int(np.abs(moves.mean(axis=1)).argmax())


def _slice(sample: np.ndarray, state: int) -> tuple[np.ndarray, np.ndarray]:
    """States that differ only in ``state``, with the others at their medians; and the share of the paths near each.

    The range is that of the paths whose other states are near those medians, since a fit means nothing elsewhere.
    """
    medians, spreads = np.quantile(sample, 0.5, axis=1, method="nearest"), sample.std(axis=1)
    varying = (spreads > 0) & (np.arange(len(sample)) != state)
    distances = (((sample[varying].T - medians[varying]) / spreads[varying]) ** 2).sum(axis=1)
    near = sample[state, distances <= np.quantile(distances, _NEIGHBOURS)]
    low, high = np.quantile(near, [_TAIL, 1 - _TAIL], method="nearest")
    points = np.unique(np.linspace(low, high, _POINTS))
    states = np.repeat(medians[:, None], len(points), axis=1)
    states[state] = points
    counts = np.bincount(np.searchsorted((points[1:] + points[:-1]) / 2, near), minlength=len(points))
    return states, counts / len(near)


def _projection(variate: ControlVariate, term: int) -> tuple[np.ndarray, np.ndarray]:
    """Outcomes y, and weights w with Σ w M(y) = a_term for any M = Σ a_k H_k over the control variate's terms.

    So a coefficient can be read off a step's share of the control variate, in whichever form that is stored.
    """
    outcomes, terms = variate.engine.outcomes, variate.terms
    count = _OUTCOMES_A_TERM * len(terms) + 64
    if outcomes.count <= count:
        values, probabilities = outcomes.listed()
        weights = probabilities * terms[term](values)
    else:  # too many to list, so least squares on some of them
        generator = np.random.default_rng(0)
        values = np.array([generator.choice(outcomes.row_law(row)[0], count) for row in range(outcomes.rows)])
        design = np.array([each(values) for each in terms])
        weights = np.linalg.solve(design @ design.T, np.arange(len(terms)) == term) @ design
    return np.pad(values, ((0, variate.engine.layout.rows - len(values)), (0, 0))), weights


def _true(lens: Lens, states: np.ndarray, step: int, term: Term) -> tuple[np.ndarray, np.ndarray]:
    """The true coefficient at each state, and its standard error. All states go on with the same noise."""
    engine, steps, gaussian = lens.anatomy.recipe.engine, lens.anatomy.steps, lens.anatomy.recipe.gaussian
    branches = math.prod(len(_DIFFERENCES[degree]) for _, degree in term.factors) * states.shape[1]
    seconds = branches * Sampling(engine, gaussian).draw_cost((steps - step,)).seconds
    count, width = int(np.clip(_TRUTH_SECONDS / seconds, *_CONTINUATIONS)), max(1, _COLUMNS // states.shape[1])
    batches = []
    for blocks in lens.noise(engine, steps - step, count, gaussian):
        noise = as_columns(blocks, len(blocks) * blocks.shape[3])
        for first in range(0, noise.shape[2], width):
            batches.append(_continued(engine, states, noise[..., first : first + width], step, term))
            lens.context.tick()
    samples = np.hstack(batches)
    samples[~np.isfinite(samples)] = np.nan
    return samples.mean(axis=1), samples.std(axis=1, ddof=1) / math.sqrt(samples.shape[1])


def _continued(engine: Engine, states: np.ndarray, noise: np.ndarray, step: int, term: Term) -> np.ndarray:
    """An unbiased estimate of the coefficient for each state and each column of ``noise``."""
    steps, points, count = step + len(noise), states.shape[1], noise.shape[2]
    total = np.zeros((points, count))
    for variant in itertools.product(*(_DIFFERENCES[degree] for _, degree in term.factors)):
        outcome = noise[0].copy()
        for (row, _), (sign, _) in zip(term.factors, variant, strict=True):
            outcome[row] *= sign
        current = np.repeat(states, count, axis=1)
        for later, rows in enumerate([outcome, *noise[1:]], start=step):
            current = engine.advance(current, np.tile(rows, points), later, steps)
        total += math.prod(weight for _, weight in variant) * engine.payoff(current).reshape(points, count)
    return total * term(noise[0])
