"""Why two sources of randomness need terms that are products."""

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import BLUE, GREY, ORANGE, percent
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.reports.words import counted
from trcv.studies.lessons import paper


def factor(kick: str, kicks: int) -> str:
    return ("1", kick, f"H₂({kick})")[kicks]


def draw(table: pd.DataFrame, factors: int) -> Shown:
    figure = style.figure(
        title="The terms of one step with two kicks",
        reading="Each cell is its column times its row. Here the kicks multiply the prices by exp(y/2) and exp(z/2).",
        x="Factor from the first stock's kick",
        y="Factor from the second stock's kick",
    )
    cells = [(0, 0, "1: the mean,<br>which is no term", GREY)]
    for y, z, share in zip(table["y"], table["z"], table["share"], strict=True):
        is_kept = y + z <= factors
        name = " × ".join(factor(kick, kicks) for kick, kicks in (("y", y), ("z", z)) if kicks)
        fate = f"removes {percent(share)}" if is_kept else "left out"
        cells.append((y, z, f"<b>{name}</b><br>{counted(y + z, 'kick')}<br>{fate}", BLUE if is_kept else ORANGE))
    for y, z, _, colour in cells:
        corners = {"x0": y - 0.48, "x1": y + 0.48, "y0": z - 0.47, "y1": z + 0.47}
        figure.add_shape(type="rect", **corners, fillcolor=colour, opacity=0.25, line_width=0, layer="below")
    across, down, labels, _ = zip(*cells, strict=True)
    figure.add_scatter(x=across, y=down, text=labels, mode="text", hoverinfo="skip", showlegend=False)
    for axis, kick, ends in (("xaxis", "y", [-0.5, 2.5]), ("yaxis", "z", [2.5, -0.5])):
        ticks = {"tickvals": [0, 1, 2], "ticktext": [factor(kick, kicks) for kicks in range(3)]}
        figure.layout[axis].update(range=ends, showgrid=False, zeroline=False, **ticks)
    kept = table[table["kept"]]
    removed = "all" if len(kept) == len(table) else f"{kept['share'].sum():.1%}"
    return figure, f"With {len(kept)} of the {len(table)} terms, M removes {removed} of the variance."


STEP = Step(
    name="products",
    topic="Two kicks at once",
    title="Kicks also act together",
    text=r"""
Take one step of two stocks, with the kicks $y$ and $z$, and a ticket on the product of their prices. A rise of one is
now worth more if the other rises too. The payoff is about

$$
(1 + \tfrac12 y)(1 + \tfrac12 z) = 1 + \tfrac12 y + \tfrac12 z + \tfrac14\, y z.
$$

No term in $y$ alone or $z$ alone can cancel the luck in $yz$. So $M$ needs a term for each product in the grid: $3
\times 3$ outcomes take the mean and eight terms.

We sort them by how many kicks they multiply. $H_2(y)$ holds $y^2$, so it counts as two.
""",
    question=Question(
        asks="The :blue[terms of one kick] leave some variance. Which terms hold most of it?",
        options=("Two kicks", "Three or four", "All alike"),
        right=0,
        because="A kick is a small move, and a product of small moves is smaller still.",
        shown_at=2,
    ),
    slider=Slider("Most kicks in a term of M", "factors", counts(1, 2, 3, 4), 1),
    problem="One step of two stocks, f = exp(y/2) exp(z/2)",
    table=paper.product_terms,
    draw=draw,
)
