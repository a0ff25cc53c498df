"""What the Your SDE page shows of a problem: its equations, the structure of its noise, and sample paths."""

from typing import Any

import numpy as np
import streamlit as st

from trcv.dashboard.background import jobs
from trcv.dashboard.background.job_queue import Job
from trcv.dashboard.widgets import show
from trcv.errors import OutOfReachError
from trcv.estimators import sample_paths
from trcv.problems import Problem, typeset
from trcv.problems.regularity import is_smooth, regularity
from trcv.reports.paths import sample_paths_chart
from trcv.reports.words import listing
from trcv.schemes import area_pairs
from trcv.schemes.commutation import noncommuting_motions
from trcv.schemes.tailored import tailoring_sentences

_STEPS, _PATHS = 250, 20
_NAMED_PAIRS = 3
# Streamlit stacks its columns at this width.
_ONE_OF_TWO_PLACES = """<style>
@media (min-width: 641px) { div:has(> .st-key-sde-above) { display: none } }
@media (max-width: 640px) { div:has(> .st-key-sde-beside) { display: none } }
</style>"""


def equations(problem: Problem, above_form: Any) -> None:
    """Here, or on a phone in ``above_form``, since the rest of the preview is then a screen further down."""
    for place in (st.container(key="sde-beside"), above_form):
        place.latex(typeset.equations(problem))
        place.latex(typeset.payoff(problem))


def place_above_form() -> Any:
    st.html(_ONE_OF_TWO_PLACES)
    return st.container(key="sde-above", gap=None)


def paths(problem: Problem, seed: int) -> None:
    """Call it last: the first paths of new equations wait for their compilation."""
    state = 0
    if problem.dimension > 1:
        names = problem.state_names
        state = st.pills(
            "State to plot",
            range(len(names)),
            default=0,
            required=True,
            format_func=lambda index: show.plain(names[index]),
            key=f"sde.plotted.{names}",
            label_visibility="collapsed",
        )

    def work(job: Job) -> np.ndarray:
        job.report(0, "Compiling the equations and drawing paths", compiling=True)
        return sample_paths(problem, scheme="euler", steps=_STEPS, paths=_PATHS, seed=seed)

    if (drawn := jobs.run("your_sde.paths", (problem, seed), work)) is not None:
        show.chart(sample_paths_chart(problem, drawn, state), key="sde.paths")


def structure(problem: Problem) -> None:
    if problem.interpretation == "stratonovich":
        st.markdown("**Itô form**, which is what is simulated")
        st.latex(typeset.ito_form(problem))
    else:
        st.markdown("**Itô form:** the equation as it stands above.")
    correlated = ", where R is the correlation of the noises" if problem.equations.correlation else ""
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
    pairs = [f"W{first + 1} with W{second + 1}" for first, second in motions[:_NAMED_PAIRS]]
    pairs += [f"{len(motions) - _NAMED_PAIRS} more"] if len(motions) > _NAMED_PAIRS else []
    extra = "one extra random variable" if variables == 1 else f"{variables} extra random variables"
    return f"The noise does not commute ({listing(pairs)}), so the order-2 scheme draws {extra} at each step."


def _roughness(problem: Problem) -> list[str]:
    sentences = []
    if rough := regularity(problem).rough_coefficient:
        sentences.append(f"The {rough} has a kink or a jump, so order 2 does not hold for this equation.")
    if not regularity(problem).payoff_is_smooth:
        flaw = "jump" if regularity(problem).payoff_jumps else "kink"
        sentences.append(f"The payoff has a {flaw}, so the control variate's coefficients may decay more slowly.")
    return sentences


def _tailoring(problem: Problem) -> list[str]:
    sentences = tailoring_sentences(problem)
    return [" ".join(["In the tailored scheme:", *sentences])] if sentences else []
