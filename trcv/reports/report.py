"""What a study found, and the forms that it takes: plain text, a notebook's display, an HTML page and CSV files."""

import html
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from trcv.checks import user_path
from trcv.errors import OptionError
from trcv.notices import Notice
from trcv.reports import style, words

# The codes of warnings that leave a conclusion standing. Any other code, an unknown one too, is shown at once.
ASIDES = frozenset(
    {"euler-instead", "not-extrapolated", "no-importance", "more-steps", "coarsest-level", "cut-short"}
    | {"other-machines", "no-time-slope", "one-repetition", "noise-not-common", "unresolved"}
    | {"terms-sampled", "uneven-steps", "steps-left-out", "eps-cut-short", "no-noise-floor"}
)
_NOTEBOOK_ROWS = 60
_STYLE = """
html { background: white }
body { font: 16px/1.5 system-ui, sans-serif; color: #1b2230; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.6rem }  h4 { font-size: 1.15rem; margin: 2rem 0 .3rem }  small { color: #555d6b; font-size: .9rem }
table { border-collapse: collapse; font-size: .85rem; white-space: nowrap }
th, td { padding: .2rem .6rem; border-bottom: 1px solid #dde1e8; text-align: right }
pre { background: #f2f4f8; padding: 1rem; overflow: auto }
"""


@dataclass(frozen=True)
class Table:
    """A table for people to read, whose cells are rounded numbers as text.

    Attributes:
        frame: The cells.
        caption: How to read them.
        labelled: Whether the index names the rows. If not, the table is a list, and may be long.
    """

    frame: pd.DataFrame
    caption: str = ""
    labelled: bool = True


@dataclass(frozen=True)
class Cure:
    """A change of settings that answers one of a report's findings.

    Attributes:
        label: What to do, in a few words that fit a button.
        options: The options of ``estimate`` to set. None stands for an option's default.
        reason: What it is a cure for, in one sentence.
        decisive: Whether the conclusion may change with it. If not, a page folds it away.
    """

    label: str
    options: Mapping[str, Any]
    reason: str
    decisive: bool = True

    def __str__(self) -> str:
        return f"{self.label} ({', '.join(f'{name}={value!r}' for name, value in self.options.items())})."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Report:
    """The findings, figures and tables of a study, as ``trcv.report`` gives them.

    It shows itself in a notebook, ``print`` gives it as plain text, and ``save`` writes it as one HTML file. All its
    sentences are plain text, never markup.

    A page of the dashboard shows the headline, the subtitle, the main charts, and the warnings and cures that change
    the conclusion. All the rest is one click away.

    Attributes:
        title: The kind of report, such as "Compare".
        problem_name: The name of the problem that was studied.
        setting: The dimension, the ε or the budget, and the seed, which a saved figure states under its title.
        headline: The main finding.
        subtitle: One short line without which the headline would be misread. Most reports have none.
        notes: What was measured, and where.
        warnings: What limits the numbers. Each has a ``code``.
        asides: The codes of the warnings that do not change the conclusion.
        findings: The further findings.
        cures: Settings to try, each with a ``label``, the ``options`` to set and a ``reason``.
        figures: The Plotly figures, the main one first. They are built when first asked for.
        main_charts: How many of the first figures are main ones; None for all.
        readable: Tables of rounded numbers, by their titles. Each has a ``frame`` and a ``caption``.
        details: Lists of sentences on single methods or points, by their titles.
        tables: The data frames at full precision, by their titles.
        python: A script that gives the same numbers, apart from the times.

    Example:
        >>> problem = trcv.preset("arctan", dimension=1)
        >>> report = trcv.report(trcv.complexity_study(problem, methods=["smc"], eps=0.25, repetitions=2))
        >>> report.title, list(report.tables)
        ('Compare', ['Summary', 'Runs'])
    """

    title: str
    problem_name: str
    setting: str = ""
    headline: str
    subtitle: str = ""
    notes: Sequence[str] = ()
    warnings: Sequence[Notice] = ()
    asides: Collection[str] = ASIDES
    findings: Sequence[str] = ()
    cures: Sequence[Cure] = ()
    # Its figures come from style.figure. Make it a generator: a page then builds only those that it shows.
    draw: Callable[[], Iterable[go.Figure]] = tuple
    main_charts: int | None = 2
    readable: Mapping[str, Table] = field(default_factory=dict)
    details: Mapping[str, Sequence[str]] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    python: str

    @cached_property
    def charts(self) -> list[go.Figure]:
        """The figures that have something to show, for a page that sets their titles as its own text."""
        return [chart for chart in self.draw() if chart.data]

    @cached_property
    def figures(self) -> list[go.Figure]:
        """The Plotly figures, each with its title and how to read it."""
        return [style.standalone(chart, self.problem_name, self.setting) for chart in self.charts]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report as one HTML file of about 5 MB, which works offline. An earlier file is replaced.

        Args:
            path: A name that ends in .html or .htm, so that a study file is never replaced by mistake.

        Raises:
            OptionError: The name has another ending, or the file cannot be written.
        """
        if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in (".html", ".htm"):
            raise OptionError(f"A report is saved as HTML, so give a name that ends in .html, not {str(path)!r}.")
        try:
            user_path(path).write_bytes(self.html())
        except (OSError, ValueError) as error:
            raise OptionError(f"{path} cannot be written: {getattr(error, 'strerror', error)}.") from error

    def csv(self, table: str) -> bytes:
        """One table at full precision, with the byte-order mark by which a spreadsheet knows UTF-8."""
        frame = self.tables[table]
        if "problem" not in frame:
            frame = frame.assign(problem=self.problem_name)[["problem", *frame.columns]]
        return frame.map(_cell).rename(columns=_cell).to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")

    def html(self) -> bytes:
        """One page that holds all it needs, Plotly included."""
        parts = [_tag("h1", self._heading), *self._findings_html()]
        for place, chart in enumerate(self.charts):
            drawn = style.for_display(chart).update_layout(template="plotly_white")
            parts += [_tag("h4", chart.layout.meta["title"]), _tag("small", chart.layout.meta["reading"])]
            parts.append(drawn.to_html(full_html=False, include_plotlyjs=place == 0, config=style.TOOLBAR))
        parts += self._numbers_html()
        for name, frame in self.tables.items():
            parts += [_tag("h4", name), _table(frame, index=False, na_rep="", float_format="{:.6g}".format)]
        body = "\n".join([*parts, _tag("h4", "To reproduce it"), _tag("pre", self.python)])
        head = (
            '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
            f"{_tag('title', self._heading)}<style>{_STYLE}</style>"
        )
        page = f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'
        return page.encode(errors="replace")

    def brief_html(self) -> str:
        """The sentences and the readable tables, without the figures: how a study shows itself in a notebook."""
        parts = [_tag("h4", self._heading), *self._findings_html(), *self._numbers_html(_NOTEBOOK_ROWS)]
        return "\n".join(["<div>", *parts, "<p><small>trcv.report(study) adds the figures.</small></p></div>"])

    def file_stem(self, part: str = "") -> str:
        """A file name, without its ending, that every system accepts."""
        return words.file_stem(f"trcv {self.title} {part}", 80)

    def __str__(self) -> str:
        blocks = [_lines([self._heading, *self._small_print]), self.headline]
        for title, table in self.readable.items():
            spaced = table.frame.map(" {}".format).rename(columns=" {}".format)  # cells have single spaces within them
            blocks.append(f"{title}\n{spaced.to_string(index=table.labelled)}\n{table.caption}")
        blocks += [f"{title}\n{_lines(sentences, '- ')}" for title, sentences in self.details.items()]
        blocks += [
            _lines(self.findings, "- "),
            _lines(map(str, self.cures), "Try: "),
            _lines(self.warnings, "Warning: "),
        ]
        return "\n\n".join(block.rstrip() for block in blocks if block)

    def __getstate__(self) -> dict[str, Any]:
        """What is pickled or copied. The charts are drawn first, since ``draw`` may be a closure over a whole study.

        They are kept as plain data: Plotly's own pickles turn their arrays into base64 text.
        """
        parts = [([trace.to_plotly_json() for trace in c.data], c.layout.to_plotly_json()) for c in self.charts]
        state = {each.name: getattr(self, each.name) for each in fields(self)}
        return state | {"draw": partial(_redrawn, parts)}

    def __repr__(self) -> str:
        return f"<Report of {self._heading!r}: {self.headline}>"

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and its Plotly apart from the notebook's own.
        page = html.escape(self.html().decode())
        return f'<iframe title="Report" style="width: 100%; height: 50rem; border: 0" srcdoc="{page}"></iframe>'

    @property
    def _heading(self) -> str:
        return f"{self.title}: {self.problem_name}"

    @property
    def _small_print(self) -> list[str]:
        return [line for line in (self.subtitle, *self.notes) if line]

    def _findings_html(self) -> list[str]:
        lead = "<br>".join([_tag("strong", self.headline), *(_tag("small", note) for note in self._small_print)])
        warnings = [f"<p><strong>Warning:</strong> {_tag('span', warning)}</p>" for warning in self.warnings]
        return [f"<p>{lead}</p>", *warnings, _list([*self.findings, *map(str, self.cures)])]

    def _numbers_html(self, most_rows: int | None = None) -> list[str]:
        parts = []
        for title, table in self.readable.items():
            shown = _table(table.frame, index=table.labelled, max_rows=most_rows)
            parts += [_tag("h4", title), shown, f"<p>{_tag('small', table.caption)}</p>"]
        return parts + [_tag("h4", title) + _list(sentences) for title, sentences in self.details.items()]


def _redrawn(parts: Iterable[tuple[list[dict], dict]]) -> list[go.Figure]:
    return [go.Figure(traces, layout) for traces, layout in parts]


def _lines(sentences: Iterable[str], start: str = "") -> str:
    """A line a sentence: the terminal wraps it, and grep finds it whole."""
    return "\n".join(start + sentence for sentence in sentences)


def _tag(name: str, text: str) -> str:
    # A notebook would typeset what stands between two dollar signs.
    return f'<{name} class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</{name}>'


def _list(sentences: Iterable[str]) -> str:
    return f"<ul>{''.join(_tag('li', sentence) for sentence in sentences)}</ul>"


def _table(frame: pd.DataFrame, **keywords: Any) -> str:
    table = frame.to_html(border=0, classes="tex2jax_ignore mathjax_ignore", **keywords)
    return f'<div style="overflow: auto; max-height: 36rem">{table}</div>'


def _cell(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from reading text as a formula."""
    if isinstance(value, tuple):  # a run's warnings
        value = " ".join(map(str, value))
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
