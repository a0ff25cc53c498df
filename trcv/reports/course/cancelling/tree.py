"""A scheme with coins for kicks is a tree."""

import pandas as pd

from trcv.reports import style
from trcv.reports.course.drawing import GREY, PARTICLE, add_lines
from trcv.reports.course.step import Question, Shown, Slider, Step, counts
from trcv.studies.lessons import particle


def draw(table: pd.DataFrame, steps: int) -> Shown:
    figure = style.figure(
        title="Every path of the scheme",
        reading="Each branch has the probability ½. A node's colour is q, the mean payoff from there on.",
        x="Time",
        y="Position X",
    )
    children = table[1:]
    add_lines(figure, children[["time"]].to_numpy() - [1 / steps, 0], children[["parent", "state"]], GREY)
    outline = {"color": GREY, "width": 1}  # the darkest colours are lost on a dark page
    scale = {"colorscale": "Viridis", "cmin": -1, "cmax": 1, "colorbar": {"title": {"text": "q"}, "thickness": 10}}
    figure.add_scatter(
        x=table["time"],
        y=table["state"],
        mode="markers",
        marker={"color": table["mean_payoff"], "size": 6 + 18 * table["probability"] ** 0.5, "line": outline, **scale},
        hovertemplate="X = %{y:.3f}<br>q = %{marker.color:.3f}<extra></extra>",
    )
    figure.update_layout(showlegend=False, xaxis_range=[-0.05, 1.05], yaxis_range=[-1.4, 2.9])
    mean = table["mean_payoff"][0]
    return (
        figure,
        f"The mean over the {2**steps} paths is {mean:.3f}. The true mean is {particle.VALUE:.3f}: "
        "the gap is the bias.",
    )


STEP = Step(
    name="tree",
    topic="Coins for kicks",
    title="With coins for kicks, the paths form a tree",
    text=r"""
Back to the particle. We only want a mean, so its kicks need not be normal. A fair coin, $y = \pm 1$, has the same mean
and variance:

$$
X_\text{new} = X - X \Delta + \sqrt{\Delta}\, y.
$$

Now $J$ steps have just $2^J$ paths, which fork at each dot, or **node**. In so small a tree we can work out, for every
node, the **mean payoff from there on**. Call it $q$. At the end of a path $q$ is the payoff itself, and at the start it
is the scheme's mean.
""",
    question=Question(
        asks="Coins are crude. What do 7 steps in place of 3 do to the bias?",
        options=("It shrinks", "It stays", "It grows"),
        right=0,
        because="Many small coin tosses add up to nearly a normal kick. A scheme that gets means right in this "
        "way, though not single paths, is called **weak**.",
        shown_at=7,
    ),
    slider=Slider("Steps J", "steps", counts(*range(1, 8)), 3),
    problem=PARTICLE,
    table=particle.tree,
    draw=draw,
)
