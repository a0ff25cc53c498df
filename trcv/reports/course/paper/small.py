"""The sizes of the kept and the dropped terms."""

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, GREY, ORANGE, RIGHT, add_dots, add_panel, log_axis
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.reports.words import number
from trcv.studies.lessons import paper

_AS_LABEL = str.maketrans({"1": "₁", "2": "₂", "·": "<br>"})


def draw(table: pd.DataFrame, steps: int) -> Shown:
    figure = style.figure(
        title="The kept and the dropped terms",
        reading="The eight terms of one step, in the paper's example with two sources of randomness.",
        x="Terms",
        y="Share of the step's variance",
    )
    table, fewest = table.assign(label=table["term"].str.translate(_AS_LABEL)), table["steps"].min()
    before, now = (table[table["steps"] == count] for count in (fewest, steps))
    add_dots(figure, before["label"], before["size"], GREY, 13, "circle-open", name=f"With {fewest} steps", **RIGHT)
    variances = (now["size"] ** 2).groupby(now["kept"]).sum()
    for kept, name, colour in ((True, "Kept", BLUE), (False, "Dropped", ORANGE)):
        side, look = now[now["kept"] == kept], {"marker": {"color": colour}, "showlegend": False}
        figure.add_bar(x=[name], y=[variances[kept] / variances.sum()], hovertemplate="%{y:.5%}<extra></extra>", **look)
        add_dots(figure, side["label"], side["size"], colour, 11, name=name, **RIGHT)
    add_panel(figure, x="Term", y="Size of its coefficient", split=0.26).update_layout(
        yaxis={"range": [0, 1.02], "tickformat": ".0%"},
        xaxis2={"tickangle": 0, "domain": [0.35, 1]},
        yaxis2=log_axis(4e-6, 20, 1e-4, 0.01, 1),
    )
    part = number(variances.sum() / variances[False], 2)
    return figure, f"With {steps} steps, the dropped terms carry one part in {part} of this step's variance."


STEP = Step(
    name="small",
    topic="The dropped terms are small",
    title="Little is lost, as the dropped terms are tiny",
    text=r"""
One kick moves the path by about $\sqrt{\Delta}$, which is small. If the payoff is smooth, what two kicks do together is
smaller still, and so on. A product of $r$ kicks has a coefficient of at most about

$$
\text{const} \cdot \big(\sqrt{\Delta}\big)^{r}.
$$

$H_2(y)$ counts as two kicks. So the :blue[terms that are kept] hold nearly all the luck, and the :orange[ones that
are dropped] hold next to none.

Dropping terms adds no bias, since each has mean 0.
""",
    question=Question(
        asks="Take 256 steps in place of 32. What happens to the dropped terms' share?",
        options=("It shrinks", "It stays", "It grows"),
        right=0,
        because="All coefficients shrink with the step, but those of three or more kicks shrink fastest.",
        shown_at=256,
    ),
    slider=Slider("Steps J", "steps", counts(*paper.DECAY_STEPS), 32),
    problem="The paper's example, d = 2",
    table=paper.term_sizes,
    draw=draw,
)
