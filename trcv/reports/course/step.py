"""What a step of the course is made of, and the frames that it shows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from trcv.reports.report import Report
from trcv.reports.words import epsilon

Shown = tuple[go.Figure, str]  # a figure, and the sentence that says what it shows


@dataclass(frozen=True)
class Slider:
    """The one input of a step. Links hold its values, so they may be added to, and never taken away.

    Attributes:
        keyword: The argument that it gives to the step's table.
        values: Its places from left to right, with their labels.
    """

    label: str
    keyword: str
    values: Mapping[int, str]
    default: int


@dataclass(frozen=True, kw_only=True)
class Question:
    """A prediction for the reader to make. Its words are Markdown.

    Attributes:
        right: The place of the right answer among the ``options``, from 0.
        shown_at: The slider's value at which the figure shows the answer.
    """

    asks: str
    options: tuple[str, ...]
    right: int
    because: str
    shown_at: int


@dataclass(frozen=True, kw_only=True)
class Step:
    """A short text, a question, and a figure that follows a slider.

    Attributes:
        name: Its name in links.
        topic: Its entry in the list of steps.
        text: Markdown with LaTeX, which holds at every place of the slider. A word in bold is being defined.
        problem: The name of its example, for exports.
        table: A function of ``trcv.studies.lessons``.
        draw: Makes the figure and its sentence from the table and the slider's value.
        resamples: Whether ``table`` takes a seed, so that the reader may draw a new sample.
    """

    name: str
    topic: str
    title: str
    text: str
    question: Question
    slider: Slider
    problem: str
    table: Callable[..., pd.DataFrame]
    draw: Callable[[pd.DataFrame, int], Shown]
    resamples: bool = False

    def numbers(self, value: int, seed: int = 1) -> pd.DataFrame:
        """The table at one place of the slider."""
        return self.table(**self._arguments(value, seed))

    def frame(self, value: int, seed: int = 1) -> Shown:
        """The figure and its sentence at one place of the slider."""
        return self.draw(self.numbers(value, seed), value)

    def report(self, value: int, seed: int = 1) -> Report:
        """One frame, with its table and a script that repeats it, for export."""
        table = self.numbers(value, seed)
        figure, sentence = self.draw(table, value)
        arguments = ", ".join(f"{name}={given}" for name, given in self._arguments(value, seed).items())
        return Report(
            title="Learn",
            problem_name=self.problem,
            headline=sentence,
            draw=lambda: [go.Figure(figure)],
            tables={"Numbers": table},
            python="from trcv.studies import lessons  # made for teaching: it may change between versions\n\n"
            f"table = lessons.{self.table.__name__}({arguments})\nprint(table.to_string())\n",
        )

    def _arguments(self, value: int, seed: int) -> dict[str, int]:
        return {self.slider.keyword: value} | ({"seed": seed} if self.resamples else {})


def counts(*values: int) -> dict[int, str]:
    """A slider's values, labelled as they are."""
    return {value: f"{value:,}" for value in values}


def percents(*values: int) -> dict[int, str]:
    """A slider's values in per cent, labelled as fractions."""
    return {value: f"{value / 100:g}".replace("-", "−") for value in values}


def powers(first: int, last: int) -> dict[int, str]:
    """A slider's values k, labelled as 2^−k."""
    return {power: epsilon(2.0**-power) for power in range(first, last + 1)}
