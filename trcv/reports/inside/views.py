"""One view for each technique that a run used: a sentence on what it achieved, and the charts that show why."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import plotly.graph_objects as go

from trcv.estimators import Result
from trcv.reports import style
from trcv.reports.compare.figures import distributions
from trcv.reports.inside import figures
from trcv.reports.trace import trace_chart
from trcv.reports.words import counted, measured, number
from trcv.schemes import Outcomes, Term
from trcv.studies.inside import pairs, paths
from trcv.studies.inside.coefficients import Coefficient, fitted_variate
from trcv.studies.inside.lens import Lens, anatomy_of

Chart = Callable[[], go.Figure]

_ALIKE = 1.15  # a smaller factor between two variances is within the noise of a few thousand paths
_ALIKE_REPLICATES = 1.7  # and of a few dozen means
_ROUND_OFF = 1e-20  # of a variance, relative
_CLOSE = 0.1  # of a coefficient's size: such a miss leaves a hundredth of its term's variance
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


@dataclass(frozen=True)
class View:
    """``charts`` are by the name under which ``trcv.plot`` shows them, or else by any other.

    Attributes:
        technique: Its name within a sentence.
        is_blind: Whether every path had the same payoff, so that there was nothing to see.
    """

    technique: str
    sentence: str
    charts: dict[str, Chart] = field(default_factory=dict)
    is_blind: bool = False


def _colour(result: Result) -> str:
    return style.method_style(result.method).colour


def _effect(share: float, alike: float = _ALIKE) -> str:
    """What happens to the variance, of which this ``share`` is left."""
    if share < _ROUND_OFF:
        return "removes all the variance"
    if share < 1 / alike:
        return f"cuts the variance about {number(1 / share, 2)} times"
    return f"raises the variance about {number(share, 2)} times" if share > alike else "hardly changes the variance"


def _view(technique: str, share: float, sentence: Callable[[], str], charts: dict[str, Chart]) -> View:
    if math.isnan(share):
        return View(
            technique, "Every path drawn here had the same payoff, so there is no noise to work on.", charts, True
        )
    return View(technique, sentence(), charts)


def independent_paths(lens: Lens, state: int) -> Chart:
    return partial(figures.independent_paths, paths.independent(lens, state))


def plain(lens: Lens, state: int) -> View:
    result = lens.result
    charts: dict[str, Chart] = {
        "paths": independent_paths(lens, state),
        "trace": partial(trace_chart, [result], lens.anatomy.problem.reference),
    }
    found = measured(result.value, result.interval[1] - result.value)
    left_out = "".join(f"{warning} " for warning in result.warnings if warning.code == "no-importance")
    sentence = (
        f"{left_out}The payoffs of {counted(result.testing_paths, 'independent path')} average {found}. "
        "Halving that error takes four times as many."
    )
    return _view("independent paths", 1.0 if result.std_error else math.nan, lambda: sentence, charts)


def controlled(lens: Lens, state: int) -> View:
    found, colour = pairs.with_control(lens), _colour(lens.result)
    share = found.share_left

    def sentence() -> str:
        follows = "closely" if share < 0.1 else "in part" if share < 1 / _ALIKE else "poorly"
        why = " The errors of its fit add more noise than it removes." * (share > _ALIKE)
        return f"The control variate follows the payoff {follows}: subtracting it {_effect(share)}.{why}"

    return _view("a control variate", share, sentence, {"control": partial(figures.control, found, colour)})


def conditioned(lens: Lens, state: int) -> View:
    result = lens.result
    share = result.variance / result.payoff_variance if result.payoff_variance else math.nan
    charts: dict[str, Chart] = {"control": partial(distributions, {result.method: result})} if not result.levels else {}
    sentence = "One state's own noise is averaged out by a formula, and never drawn"
    is_alone = result.method == "conditional" and not math.isnan(share)
    return View("conditioning", f"{sentence}: that {_effect(share)}." if is_alone else f"{sentence}.", charts)


def mirrored(lens: Lens, state: int) -> View:
    found = pairs.with_mirror(lens)
    share = 2 * found.share_left  # a pair is set against two independent paths

    def sentence() -> str:
        payoffs = "opposite" if share < 1 / _ALIKE else "similar" if share > _ALIKE else "unrelated"
        return f"A path and its mirror image tend to have {payoffs} payoffs, so pairing them {_effect(share)}."

    drawn = "Paths and their mirror images", "A mirror image has the same noise with the opposite sign."
    dots = "The two payoffs of a pair", "On the dashed line the two errors cancel. A rising cloud does harm."
    axes = "f on a path", "f on its mirror image"
    charts: dict[str, Chart] = {
        "paths": partial(figures.paired_paths, paths.mirrored(lens, state), *drawn, ("A path", "Its mirror image")),
        "pairs": partial(figures.partners, found, _colour(lens.result), *dots, axes, -1),
    }
    return _view("mirrored pairs", share, sentence, charts)


def coupled(lens: Lens, state: int, level: int = 1) -> View:
    """``level`` counts the corrections from 1. Beyond the run's own, the grids go on as they began."""
    fine, coarse = lens.anatomy.coupled
    grids = fine * (fine // coarse) ** (level - 1), coarse * (fine // coarse) ** (level - 1)
    found, names = pairs.with_coarse(lens, grids), (counted(grids[0], "step"), counted(grids[1], "step"))
    share = found.share_left

    def sentence() -> str:
        start = f"On the same noise, {names[0]} and {names[1]} give"
        if share < _ROUND_OFF:
            return f"{start} the same payoff, so the finer grid has nothing to correct."
        if share > 1 / 2:
            return f"{start} quite different payoffs, so this level's correction needs many paths."
        less = f"their difference has about {number(1 / share, 2)} times less variance"
        return f"{start} similar payoffs: {less}, so it needs few paths."

    drawn = "One noise on two grids", "Each colour is one Brownian path, followed with short steps and with long ones."
    dots = "The two payoffs of a pair", "The closer to the dashed line, the less the correction varies."
    axes = f"f on {names[0]}", f"f on {names[1]}"
    charts: dict[str, Chart] = {
        "paths": partial(figures.paired_paths, paths.coupled(lens, state, grids), *drawn, names),
        "pairs": partial(figures.partners, found, _colour(lens.result), *dots, axes, 1),
    }
    return _view("levels", share, sentence, charts)


def shifted(lens: Lens, state: int) -> View:
    result, model = lens.result, lens.anatomy.recipe.engine.model
    own = 0 if model.conditioning else state  # the state to show may have been integrated out
    found, ends = pairs.with_weights(lens, own)
    share = float(np.var(found.averaged)) / result.payoff_variance if result.payoff_variance else math.nan
    charts: dict[str, Chart] = {
        "weights": partial(figures.weights, found, ends, model.state_names[own], _colour(result))
    }
    if not model.conditioning:  # or else the drifts are those of other motions
        charts = {"paths": partial(figures.shifted_paths, paths.shifted(lens, state), _colour(result))} | charts
    start = "A drift steers the paths to where the payoff matters, and weights undo it"
    return _view("importance sampling", share, lambda: f"{start}: that {_effect(share)}.", charts)


def evenly_spread(lens: Lens, state: int) -> View:
    random, even, recipe = pairs.spread(lens, evenly=False), pairs.spread(lens, evenly=True), lens.anatomy.recipe
    name = "Sobol points" if recipe.sobol else "Latin hypercube"
    share = float(np.var(even.means) / np.var(random.means)) if np.ptp(random.means) else math.nan

    def sentence() -> str:
        effect = _effect(share, _ALIKE_REPLICATES)
        return f"Spreading the random numbers evenly over {pairs.REPLICATE_PATHS} paths {effect}."

    charts: dict[str, Chart] = {
        "points": partial(figures.points, random, even, name, recipe.engine.layout.motions),
        "means": partial(figures.means, random, even, name),
    }
    return _view(name if recipe.sobol else "a Latin hypercube", share, sentence, charts)


def makers(result: Result, level: int = 1) -> list[Callable[[Lens, int], View]]:
    """What makes the view of each technique of a run. That which changes the paths most comes first."""
    anatomy = anatomy_of(result)
    recipe, is_conditioned = anatomy.recipe, anatomy.recipe.engine.model.conditioning is not None
    used: list[tuple[object, Callable[[Lens, int], View]]] = [
        (recipe.control_variate or (anatomy.plain and not is_conditioned), controlled),
        (recipe.mixture, shifted),
        (anatomy.coupled, partial(coupled, level=level)),
        (is_conditioned, conditioned),
        (recipe.replicated, evenly_spread),
        (recipe.antithetic, mirrored),
    ]
    return [make for is_used, make in used if is_used] or [plain]


def term_name(term: Term, outcomes: Outcomes) -> str:
    """A term as a formula in the step's increments y, scaled to variance 1, and its signs V."""

    def factor(row: int, degree: int) -> str:
        if row >= outcomes.motions:  # the signs are the last rows
            return "V" + ",".join(str(each + 1) for each in outcomes.areas[row - outcomes.rows]).translate(_SUBSCRIPTS)
        name = f"y{row + 1}".translate(_SUBSCRIPTS) if outcomes.motions > 1 else "y"
        return name if degree == 1 else f"({name}² − 1)/√2"

    return " ".join(factor(*each) for each in term.factors)


def coefficient_chart(result: Result, found: Coefficient) -> go.Figure:
    variate, anatomy = fitted_variate(result), anatomy_of(result)
    term, engine = term_name(variate.terms[found.term - 1], variate.engine.outcomes), variate.engine
    reading = (
        f"{_diagnosis(found)} The control variate adds up a coefficient times a term for every step, where y is the "
        "step's noise, scaled to variance 1. The true coefficient is measured on new paths, within its band. The grey "
        "hill shows where the paths are."
        + " The other states are held at their medians." * (len(engine.start) > 1)
        + " The run's own fit was too large to keep, so this one is on other paths." * (anatomy.control is None)
    )
    title = f"The coefficient of {term} at step {found.step:,} of {anatomy.steps:,}"
    return figures.coefficient(found, _colour(result), title, reading)


def _diagnosis(found: Coefficient) -> str:
    size, miss, scatter = found.size, found.miss, found.scatter
    if not size:
        return "The true coefficient is too small to tell from 0 here."
    if miss < _CLOSE * size:
        return f"This one is fitted to within {_CLOSE:.0%}."
    start = f"This fit is {number(100 * miss / size, 2)}% off"
    if scatter is None:
        return f"{start}."
    if 2 * scatter**2 > miss**2:
        return f"{start}, mostly by chance: train on more paths."
    return f"{start}, mostly as the basis lacks the shape."
