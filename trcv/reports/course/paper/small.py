"""The sizes of the kept and the dropped terms."""

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, FIVE, ORANGE, RIGHT, add_panel, percent
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.studies.lessons import paper


def by_kicks(table: pd.DataFrame) -> pd.DataFrame:
    """The number of terms, and their share of the variance, for one kick, two, and three or more."""
    groups = (table["size"] ** 2).groupby((2 * table["order"]).clip(upper=3).astype(int))
    return pd.DataFrame({"terms": groups.size(), "share": groups.sum() / groups.sum().sum()})


def draw(table: pd.DataFrame, steps: int) -> Shown:
    figure = style.figure(
        title="Many terms, little luck",
        reading="The terms of the last step. Left: how many there are. Right: how much of its variance they hold.",
        x="Kicks in a term",
        y="Number of terms",
    )
    groups = by_kicks(table).set_axis(["One", "Two", "More"])
    for rows, name, colour in ((groups[:2], "Kept", BLUE), (groups[2:], "Dropped", ORANGE)):
        look = {"x": rows.index, "name": name, "marker": {"color": colour}, "textposition": "outside"}
        figure.add_bar(y=rows["terms"], text=rows["terms"], hoverinfo="skip", **look)
        shares = [percent(share) for share in rows["share"]]
        figure.add_bar(y=rows["share"], text=shares, hoverinfo="skip", showlegend=False, **look, **RIGHT)
    add_panel(figure, x="Kicks in a term", y="Share of the variance").update_layout(
        barmode="overlay", yaxis_range=[0, 1.04 * len(table)], yaxis2={"range": [0, 1.12], "tickformat": ".0%"}
    )
    terms, share = groups.iloc[-1]
    return figure, f"With {steps} steps, the {terms:.0f} dropped terms together hold {percent(share)} of the variance."


STEP = Step(
    name="small",
    topic="The dropped terms are small",
    title="Little is lost, as the dropped terms are tiny",
    text=r"""
Take five particles, each with kicks of its own, and a ticket that pays the cosine of half their sum. A step has $3^5 -
1 = 242$ terms.

One kick moves a particle by about $\sqrt{\Delta}$, which is small. If the payoff is **smooth**, with no corner or jump,
a term of $r$ kicks is at most about

$$
\text{const} \cdot \big(\sqrt{\Delta}\big)^{r}.
$$

So :blue[the few that are kept] hold nearly all the luck, and :orange[the many that are dropped] hold next to none.
""",
    question=Question(
        asks="Take 4 long steps in place of 32 short ones. What happens to the share of the terms with two kicks?",
        options=("It shrinks", "It stays", "It grows"),
        right=2,
        because="Larger kicks make their products count for more. That is why TRCV keeps them. The dropped terms "
        "stay under 1% even so.",
        shown_at=4,
    ),
    slider=Slider("Steps J", "steps", counts(*paper.DECAY_STEPS), 32),
    problem=FIVE,
    table=paper.term_sizes,
    draw=draw,
)
