"""What truncation saves, in real runs."""

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, FIVE, ORANGE, RIGHT, add_panel, percent
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.studies.lessons import paper

_TRUNCATED = 2  # the most factors in a term that TRCV keeps


def draw(table: pd.DataFrame, factors: int) -> Shown:
    figure = style.figure(
        title="The work and the variance, by the terms that are kept",
        reading=f"Real runs of {paper.RUN_STEPS} steps, each trained and tested on {paper.RUN_PATHS:,} paths.",
        x="Terms kept",
        y="Work, in million operations",
    )
    table = table.assign(work=table["operations"] / 1e6, left=table["variance"] / table["payoff_variance"])
    table.index = pd.Index(map(paper.FACTORS.index, table["factors"]))
    shown, complete = table[table["factors"] <= factors], table.iloc[-1]
    outline = {"color": "rgba(0, 0, 0, 0)", "line": {"color": ORANGE, "width": 2}}
    figure.add_bar(
        x=[complete.name], y=[complete["work"]], marker=outline, width=0.8, name="All terms", hoverinfo="skip"
    )
    is_kept = shown["factors"] <= _TRUNCATED
    for rows, name, colour in ((shown[is_kept], "Truncated", BLUE), (shown[~is_kept], "With tiny terms", ORANGE)):
        look = {"x": rows.index, "name": name, "marker": {"color": colour}, "width": 0.8}
        figure.add_bar(y=rows["work"], hovertemplate="%{y:.0f} million", **look)
        figure.add_bar(y=rows["left"], hovertemplate="%{y:.0%}", showlegend=False, **look, **RIGHT)
    ends = [-0.6, len(paper.FACTORS) - 0.4]
    style.add_guide(figure, ends, [1, 1], "Without M", zorder=1, **RIGHT)
    add_panel(figure, x="Terms kept", y="Variance left").update_layout(
        barmode="overlay", yaxis_range=[0, 1.08 * complete["work"]], yaxis2={"range": [0, 1.15], "tickformat": ".0%"}
    )
    figure.update_xaxes(range=ends, tickvals=table.index, ticktext=table["terms"], tickangle=0, showgrid=False)
    now = shown.iloc[-1]
    work, left = percent(now["work"] / complete["work"]), percent(now["left"])
    return figure, (
        f"Keeping {now['terms']:.0f} of the {complete['terms']:.0f} terms takes {work} of the work, and leaves {left} "
        "of the payoff's variance."
    )


STEP = Step(
    name="truncation",
    topic="Why truncation saves time",
    title="What the tiny terms would cost",
    text=r"""
The five particles again. A run's time is the work for each path, times the number of paths.

**The work** grows with the terms. Each costs the same to fit and to subtract, whether it is large or tiny.

**The paths** that we need grow with the variance that is left. Each term takes its share of the luck away, but brings
the noise of its fit, which is as large for a :orange[tiny term] as for any other. The :blue[15 terms of two kicks] are
well worth that.
""",
    question=Question(
        asks="Keep all 242 terms in place of TRCV's 20. What happens to the variance?",
        options=("It falls to 0", "It falls a little", "It rises"),
        right=2,
        because="The tiny terms bring noise, and remove next to nothing. **So truncation saves time twice:** here "
        "it needs an eighth of the work for each path, and a twelfth of the paths.",
        shown_at=10,
    ),
    slider=Slider("Most kicks in a term that is kept", "factors", counts(*paper.FACTORS), _TRUNCATED),
    problem=FIVE,
    table=paper.truncated_runs,
    draw=draw,
)
