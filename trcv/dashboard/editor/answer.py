"""The answer to the problem on the Your SDE page: E f, to the digits that were asked for."""

import math

import streamlit as st

from trcv.dashboard.background import jobs
from trcv.dashboard.background.job_queue import Job
from trcv.dashboard.widgets import inputs, show
from trcv.estimators import Progress, Result, estimate, expected_seconds
from trcv.problems import Problem
from trcv.reports.words import counted, measured
from trcv.studies.scale import ANY_ACCURACY, Scale

SECONDS = 20.0  # a run's bound unless the sidebar gives one: short enough to start without a click
_CLEAR_OF_ZERO = 4  # errors
_HELP = (
    "Significant digits of E f. The run aims at an error, bias included, of a quarter of a unit in the last one. "
    "Each further digit can take a hundred times as long."
)


def draw(problem: Problem, seed: int, max_seconds: float | None) -> Result | None:
    """Draw the answer in a box, and return it. The page does not wait for it, so typing can go on."""
    seconds = max_seconds or SECONDS
    with st.container(border=True, gap="xsmall"):
        with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
            line = st.empty()
            digits = inputs.number("digits", "Digits", 3, 1, 10, help=_HELP, width=121)
        key = (problem, digits, seed, seconds)
        result = jobs.run("your_sde.answer", key, lambda job: solve(job, *key), hold=False)
        if result is None:
            line.subheader("E f = …", anchor=False)
            show.warnings(problem.warnings)  # a result's warnings begin with these
            return None
        line.markdown(f"### E f = {measured(result.value, _error(result))}\n{_verdict(result, digits)}", anchors=False)
        exact = "" if problem.reference is None else f" The exact value is {problem.reference:.10g}."
        meaning = "After ± stands the typical error, noise and bias together; a 95% interval is twice as wide."
        st.caption(show.worded(f"{meaning}{exact} {result.description}"))
        show.warnings(result.warnings)
    return result


def in_brief(result: Result | None) -> str:
    """One line for a phone, where the box is under the whole form. It is never empty, or the form would jump."""
    if result is None:
        return "**Answer: …**"
    doubt = "" if result.converged and not result.warnings else ", with a warning"
    return f"**Answer: {measured(result.value, _error(result))}**{doubt}. More is under the form."


def solve(job: Job, problem: Problem, digits: int, seed: int, seconds: float) -> Result:
    """Run Auto again until its accuracy suits the value that it found: only that tells where the digits begin."""

    def report(progress: Progress) -> None:
        compiling = progress.phase == "compiling"
        job.report(progress.fraction, f"{so_far}: {progress.phase}", compiling=compiling)

    def run(eps: float) -> Result:
        return estimate(problem, "auto", eps=eps, max_seconds=seconds, seed=seed, workers=job.workers, progress=report)

    so_far = "Finding E f"
    result, eps = run(ANY_ACCURACY), ANY_ACCURACY
    while (wanted := _accuracy(result, digits)) < eps and (result.converged or eps == ANY_ACCURACY):
        eps, so_far = wanted, f"About {measured(result.value, _error(result))} so far. Refining"
        if seconds > SECONDS:
            job.expect(expected_seconds(problem, "auto", eps=eps, max_seconds=seconds))
        result = run(eps)
    return result


def _error(result: Result) -> float:
    return math.hypot(result.std_error, result.bias or 0.0)


def _is_near_zero(result: Result) -> bool:
    return abs(result.value) <= _CLEAR_OF_ZERO * _error(result)


def _accuracy(result: Result, digits: int) -> float:
    """A quarter of a unit in the last digit. A value that may be 0 has no digits, so the payoff's spread stands in."""
    spread = math.sqrt(result.payoff_variance)
    size = Scale(result.value, spread).size if _is_near_zero(result) else abs(result.value)
    return min(max(10.0 ** (math.floor(math.log10(size)) - digits + 1) / 4, 1 / ANY_ACCURACY), ANY_ACCURACY)


def _verdict(result: Result, digits: int) -> str:
    """In Markdown. It gives no rounded value: near the middle of two, no error bar could say which is right."""
    asked = counted(digits, "digit")
    if not result.converged:
        return f":orange-badge[:material/warning: Not confirmed to {asked}]"
    claim = "that it cannot be told from 0" if _is_near_zero(result) else f"to {asked}"
    return f":green-badge[:material/check: Confirmed {claim}]"
