"""A result as a page shows it, and the files made from it."""

import html
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from trcv.reports import style, words

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b2230; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h2 { font-size: 1.15rem; margin: 2rem 0 .3rem }  .note { color: #555d6b }  .wide { overflow: auto; max-height: 32rem }
table { border-collapse: collapse; font-size: .85rem; white-space: nowrap }
th, td { padding: .2rem .6rem; border-bottom: 1px solid #dde1e8; text-align: right }
pre { background: #f2f4f8; padding: 1rem; overflow: auto }
"""


@dataclass(frozen=True, kw_only=True)
class Report:
    """Everything here is plain text, never markup. Charts come from ``trcv.reports.style.figure``."""

    title: str
    problem_name: str
    findings: Sequence[str]
    charts: Sequence[go.Figure]
    tables: Mapping[str, pd.DataFrame]  # by their titles
    python: str

    def csv(self, table: str) -> bytes:
        """One table at full precision, with the byte-order mark by which a spreadsheet knows UTF-8."""
        frame = self.tables[table]
        if "problem" not in frame:
            frame = frame.assign(problem=self.problem_name)[["problem", *frame.columns]]
        return frame.map(_cell).rename(columns=_cell).to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")

    def html(self) -> bytes:
        """One page that holds all it needs, Plotly included."""
        title = html.escape(f"{self.title}: {self.problem_name}")
        parts = [f"<h1>{title}</h1>", "<ul>", *(f"<li>{html.escape(line)}</li>" for line in self.findings), "</ul>"]
        for chart in self.charts:
            drawn = style.for_display(chart).update_layout(template="plotly_white")
            parts += [
                f"<h2>{html.escape(chart.layout.meta['title'])}</h2>",
                f"<p class=note>{html.escape(chart.layout.meta['reading'])}</p>",
                drawn.to_html(full_html=False, include_plotlyjs=False, config=style.TOOLBAR),
            ]
        for name, frame in self.tables.items():
            table = frame.to_html(index=False, border=0, na_rep="", float_format="{:.6g}".format)
            parts += [f"<h2>{html.escape(name)}</h2>", f"<div class=wide>{table}</div>"]
        parts += ["<h2>To reproduce it</h2>", f"<pre>{html.escape(self.python)}</pre>"]
        head = (
            '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{title}</title><style>{_STYLE}</style><script>{get_plotlyjs()}</script>"
        )
        body = "\n".join(parts)
        return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'.encode()

    def picture(self, chart: go.Figure) -> dict[str, Any]:
        """A chart as Plotly's JSON, to be saved as an image: on white, and named after the problem."""
        drawn = style.for_display(chart).update_layout(
            template="plotly_white",
            title={
                "text": chart.layout.title.text,
                "subtitle": {"text": style.text(self.problem_name)},
                "x": 0.02,
                "y": 0.95,
            },
            margin={"t": 120, "l": 20, "r": 30, "b": 20},
        )
        return json.loads(drawn.to_json())

    def file_stem(self, part: str = "") -> str:
        """A file name, without its ending, that every system accepts."""
        return words.file_stem(f"trcv {self.title} {part}", 80)


def _cell(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from reading text as a formula."""
    if isinstance(value, tuple):  # a run's warnings
        value = " ".join(map(str, value))
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
