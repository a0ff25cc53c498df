"""What the Your SDE page shows of a problem: its equations, the structure of its noise, and its distributions."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from trcv.dashboard.background import jobs
from trcv.dashboard.background.job_queue import Job
from trcv.dashboard.widgets import show
from trcv.errors import OutOfReachError, TrcvError
from trcv.estimators import Progress
from trcv.problems import Problem, typeset
from trcv.problems.reading.equations import parse_equations
from trcv.problems.regularity import is_smooth, regularity
from trcv.reports.curves import DRAWN_PATHS, fan_chart, payoff_histogram
from trcv.reports.words import listing
from trcv.schemes import area_pairs
from trcv.schemes.commutation import noncommuting_motions
from trcv.schemes.tailored import tailoring_sentences
from trcv.studies.curves import Simulation, simulate
from trcv.studies.curves.payoffs import payoff_sample
from trcv.studies.curves.reading import quantities

_PATHS, _SECONDS = 2_000, 2.0
_FEWEST_TIMES, _MOST_TIMES, _ROWS = 10, 100, 2_000
_NAMED_PAIRS = 3
# Streamlit stacks its columns at this width.
_ONE_OF_TWO_PLACES = """<style>
@media (min-width: 641px) { div:has(> .st-key-sde-above) { display: none } }
@media (max-width: 640px) { div:has(> .st-key-sde-beside) { display: none } }
.st-key-sde-beside .katex, .st-key-sde-above .katex { font-size: 1.05em }
</style>"""


def equations(problem: Problem, above_form: Any) -> None:
    """Here, or on a phone in ``above_form``, since the rest of the preview is then a screen further down."""
    for place in (st.container(key="sde-beside"), above_form):
        place.latex(typeset.equations(problem))
        place.latex(typeset.payoff(problem))


def place_above_form() -> Any:
    st.html(_ONE_OF_TWO_PLACES)
    return st.container(key="sde-above", gap=None)


def curves(problem: Problem, seed: int) -> None:
    """Call it last: the first paths of new equations wait for their compilation."""
    names, quantity = list(quantities(problem)), problem.state_names[0]
    if len(names) > 1:
        look: dict[str, Any] = {"key": f"sde.plotted.{names}", "label_visibility": "collapsed"}
        quantity = st.pills("Quantity to plot", names, default=quantity, required=True, format_func=show.plain, **look)
    if (drawn := jobs.run("your_sde.paths", (problem, seed), lambda job: _simulate(job, problem, seed))) is None:
        return
    simulation, payoffs = drawn
    if (fan := fan_chart(simulation, quantity, height=290)).data:
        show.chart(fan, key="sde.paths")
    show.warnings(warning for warning in simulation.warnings if warning.code == "undefined-quantity")
    if isinstance(payoffs, str):
        st.caption(show.plain(f"The payoff has no histogram. {payoffs}"))
    else:
        show.chart(payoff_histogram(payoffs, height=220), key="sde.payoffs")


def _simulate(job: Job, problem: Problem, seed: int) -> tuple[Simulation, np.ndarray | str]:
    """The curves, and the payoffs or why there are none."""

    def report(progress: Progress) -> None:
        job.report(progress.fraction, f"Drawing paths: {progress.phase}", compiling=progress.phase == "compiling")

    times = max(_FEWEST_TIMES, min(_MOST_TIMES, _ROWS // len(quantities(problem))))
    run = partial(simulate, problem, times, seed=seed, workers=job.workers, progress=report)
    try:
        simulation = run(paths=_PATHS, max_seconds=_SECONDS)
    except OutOfReachError:  # a stiff equation gets fewer paths and more time
        simulation = run(paths=_PATHS // 10, max_seconds=5 * _SECONDS)
    simulation = replace(simulation, values=simulation.values[:DRAWN_PATHS].copy())  # results are cached
    job.report(0, "Drawing payoffs", compiling=True)
    try:
        return simulation, payoff_sample(simulation)
    except TrcvError as error:
        return simulation, str(error)


def structure(problem: Problem) -> None:
    if problem.interpretation == "stratonovich":
        st.markdown("**Itô form**, which is what is simulated")
        st.latex(typeset.ito_form(problem))
    else:
        st.markdown("**Itô form:** the equation as it stands above.")
    correlated = ", where R is the correlation of the noises" * parse_equations(problem.equations).is_correlated
    st.markdown(f"**Instantaneous covariance** of the states{correlated}")
    st.latex(typeset.covariance(problem))
    show.findings([_commutation(problem), *_roughness(problem), *_tailoring(problem)])


def _commutation(problem: Problem) -> str:
    if problem.noises == 1:
        return "The noise commutes, as a single Brownian motion always does."
    try:
        motions, variables = noncommuting_motions(problem.dynamics), len(area_pairs(problem.dynamics))
    except OutOfReachError as error:
        return f"Whether the noise commutes was not worked out. {error}"
    if not motions:
        return "The noise commutes, so the order-2 scheme needs no extra random variables."
    if not all(is_smooth(entry, problem.dynamics) for row in problem.dynamics.diffusion for entry in row):
        return "Whether the noise commutes cannot be told, since the diffusion lacks the derivatives that decide it."
    names = parse_equations(problem.equations).motions or [f"W{k + 1}" for k in range(problem.noises)]
    pairs = [f"{names[first]} with {names[second]}" for first, second in motions[:_NAMED_PAIRS]]
    pairs += [f"{len(motions) - _NAMED_PAIRS} more"] if len(motions) > _NAMED_PAIRS else []
    extra = "one extra random variable" if variables == 1 else f"{variables} extra random variables"
    return f"The noise does not commute ({listing(pairs)}), so the order-2 scheme draws {extra} at each step."


def _roughness(problem: Problem) -> list[str]:
    sentences = []
    if rough := regularity(problem.model).rough_between_breaks:
        sentences.append(f"The {rough} has a kink or a jump, so order 2 does not hold for this equation.")
    if not regularity(problem.model).payoff_is_smooth:
        flaw = "jump" if regularity(problem.model).payoff_jumps else "kink"
        sentences.append(f"The payoff has a {flaw}, so the control variate's coefficients may decay more slowly.")
    return sentences


def _tailoring(problem: Problem) -> list[str]:
    sentences = tailoring_sentences(problem.model)
    return [" ".join(["In the tailored scheme:", *sentences])] if sentences else []
