"""The figure of each step of the Learn page, and the sentence that says what it shows."""

from functools import partial

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from trcv.reports import style
from trcv.reports.complexity.figures import work_against_error
from trcv.reports.complexity.findings import fits as complexity_fits
from trcv.reports.decay.figures import SIDES, short_name
from trcv.reports.words import listing, measured, number
from trcv.studies import ComplexityStudy, lessons

Shown = tuple[go.Figure, str]
_HEIGHT = 310
_figure = partial(style.figure, height=_HEIGHT)
_TEAL, _ORANGE = SIDES[True][1], SIDES[False][1]


def bias_and_noise(table: pd.DataFrame) -> Shown:
    figure = _figure(
        title="Two errors, one budget",
        reading="More steps cut the bias, but leave fewer paths, and so more noise. The star is the best split.",
        x="Steps J of a path",
        y="Error",
        log_x=True,
        log_y=True,
    )
    for column, name, colour, dash in (
        ("bias", "Bias", _ORANGE, "dot"),
        ("noise", "Noise", _TEAL, "dash"),
        ("rmse", "RMSE", style.GUIDE, "solid"),
    ):
        line, hover = {"color": colour, "dash": dash}, "%{y:.2g} with %{x} steps and %{customdata:,} paths"
        figure.add_scatter(
            x=table["steps"], y=table[column], name=name, line=line, customdata=table["paths"], hovertemplate=hover
        )
    best = next(table.nsmallest(1, "rmse").itertuples())
    star = {"symbol": "star", "size": 18, "color": style.GUIDE}
    figure.add_scatter(x=[best.steps], y=[best.rmse], mode="markers", marker=star, hoverinfo="skip", showlegend=False)
    figure.update_xaxes(tickvals=table["steps"]).update_yaxes(range=[-2, 0])
    return (
        figure,
        f"The best split here is J = {best.steps} and {best.paths:,} paths: an RMSE of {number(best.rmse, 2)}.",
    )


def tree(table: pd.DataFrame) -> Shown:
    figure = _figure(
        title="Every path of the scheme",
        reading="Each branch has the probability ½. A node's colour is q, the mean payoff from there on.",
        x="Time t",
        y="State X",
    )
    steps, children = table["time"].nunique() - 1, table[1:]
    x = [point for time in children["time"] for point in (time - 1 / steps, time, None)]
    y = [point for row in children.itertuples() for point in (row.parent, row.state, None)]
    figure.add_scatter(x=x, y=y, mode="lines", line={"color": style.GUIDE, "width": 1}, hoverinfo="skip")
    outline = {"color": style.GUIDE, "width": 1}  # the darkest colours are lost on a dark page
    scale = {"colorscale": "Viridis", "cmin": -1, "cmax": 1, "colorbar": {"title": {"text": "q"}, "thickness": 10}}
    figure.add_scatter(
        x=table["time"],
        y=table["state"],
        mode="markers",
        marker={"color": table["mean_payoff"], "size": 6 + 14 * table["probability"] ** 0.5, "line": outline, **scale},
        customdata=table[["probability", "mean_payoff"]],
        hovertemplate="X = %{y:.3f}<br>probability %{customdata[0]:.3g}<br>q = %{customdata[1]:.3f}<extra></extra>",
    )
    mean, exact = table["mean_payoff"][0], lessons.toy().reference
    finding = (
        f"The mean over the {2**steps} paths is {mean:.3f}. The equation's own is {exact:.3f}: the gap is the bias."
    )
    return figure.update_layout(showlegend=False), finding


def cancellation(table: pd.DataFrame) -> Shown:
    figure = _figure(
        title="The payoff of each path, before and after",
        reading="Each step in M removes the noise of one coin, so paths that differ only there get the same value.",
        x="Path, by its steps from the top to the bottom",
        y="Value",
    )
    mean, before, after = table["payoff"].mean(), table["payoff"].var(ddof=0), table["controlled"].var(ddof=0)
    figure.add_scatter(x=table["path"], y=[mean] * len(table), name="Mean", mode="lines", line=style.GUIDE_LINE)
    for column, name, marker in (
        ("payoff", "f", {"color": style.GUIDE, "symbol": "circle-open", "size": 12}),
        ("controlled", "f − M", {"color": _TEAL, "size": 9}),
    ):
        figure.add_scatter(x=table["path"], y=table[column], name=name, mode="markers", marker=marker)
    figure.update_traces(hovertemplate="%{y:.4f}")
    upright = ["<br>".join(path).replace("u", "↑").replace("d", "↓") for path in table["path"]]
    figure.update_xaxes(tickvals=table["path"], ticktext=upright, tickangle=0)
    left = "0: every path gives the mean" if after < 1e-25 else number(after)
    return (
        figure,
        f"The mean stays {table['controlled'].mean():.4f}. The variance goes from {number(before)} to {left}.",
    )


def weak_orders(table: pd.DataFrame) -> Shown:
    figure = _figure(
        title="The bias of two schemes",
        reading="Each point is exact: a sum over all paths of the scheme's tree. On these axes the order is the "
        "steepness of the line.",
        x="Steps J of a path",
        y="Bias",
        log_x=True,
        log_y=True,
    )
    for scheme, name, colour in (
        ("euler", "Euler: two branches", _ORANGE),
        ("taylor2", "Order 2: three branches", _TEAL),
    ):
        rows, hover = table[table["scheme"] == scheme], "%{y:.2g} with %{x} steps"
        figure.add_scatter(x=rows["steps"], y=rows["bias"], name=name, line={"color": colour}, hovertemplate=hover)
    figure.update_xaxes(tickvals=[2, *lessons.ORDER_STEPS], range=[0.25, 1.15]).update_yaxes(range=[-3.5, 0])
    steps = table["steps"].max()
    bias = table[table["steps"] == steps].set_index("scheme")["bias"].map(lambda value: number(value, 2))
    return (
        figure,
        f"With J = {steps}, the bias is {bias['euler']} with Euler's scheme and {bias['taylor2']} with order 2.",
    )


def term_counts(table: pd.DataFrame) -> Shown:
    figure = _figure(
        title="Terms in one step",
        reading="On this logarithmic axis a straight line grows exponentially. Each term needs its own regression.",
        x="Brownian motions m",
        y="Terms",
        log_y=True,
    )
    for scheme, rows in table.groupby("scheme", sort=False):
        for column, method in (("complete", "rcv"), ("truncated", "trcv")):
            name = f"{'Euler' if scheme == 'euler' else 'Order 2'}, {'all' if column == 'complete' else 'kept'}"
            trace = style.method_trace(method, x=rows["motions"], y=rows[column], name=name, legendgroup=name)
            look = {"size": 7, "symbol": trace.marker.symbol + "-open" * (scheme == "euler")}
            dash = "dot" if scheme == "euler" else "solid"
            figure.add_trace(trace.update(marker=look, line={"dash": dash}, hovertemplate="%{y:,} terms for m = %{x}"))
    figure.update_xaxes(range=[0.5, lessons.MOST_MOTIONS + 0.5]).update_yaxes(range=[-0.3, 10], dtick=2)
    last = table[table["scheme"] == "taylor2"].iloc[-1]
    return figure, (
        f"With m = {last['motions']}, an order-2 step has {last['complete']:,} terms. "
        f"Truncation keeps {last['truncated']:,}."
    )


def term_sizes(table: pd.DataFrame) -> Shown:
    fewest, steps = table["steps"].min(), table["steps"].max()
    figure = _figure(
        title="The size of each coefficient",
        reading=f"The paper's example with two states, at the last step. A dash marks the size with J = {fewest}.",
        x="Term",
        y="Root mean square size",
        log_y=True,
    )
    table = table.assign(label=table["term"].map(short_name))
    before, now = (table[table["steps"] == count] for count in (fewest, steps))
    for kept, (name, colour, _, _) in SIDES.items():
        side = now[now["kept"] == kept]
        marker = {"color": colour, "pattern": {"shape": "" if kept else "/", "fillmode": "overlay"}}
        hover = "order %{customdata}: %{y:.2g}"
        figure.add_bar(
            x=side["label"], y=side["size"], name=name, marker=marker, customdata=side["order"], hovertemplate=hover
        )
    dash = {"symbol": "line-ew", "size": 22, "line": {"color": style.GUIDE, "width": 2}}
    figure.add_scatter(x=before["label"], y=before["size"], mode="markers", marker=dash, name=f"J = {fewest}")
    figure.update_layout(barmode="overlay").update_xaxes(tickangle=-40).update_yaxes(range=[-6, 1.2], dtick=2)
    squares = (now["size"] ** 2).groupby(now["kept"]).sum()
    share = number(100 * squares[False] / squares.sum(), 2)
    return figure, f"With J = {steps}, the dropped terms carry {share}% of this step's variance."


def payback(study: ComplexityStudy) -> Shown:
    figure = work_against_error(study, "cost").update_layout(height=_HEIGHT)
    slopes = [f"{style.label(row.Index)} {row.slope:.1f}" for row in complexity_fits(study, "cost").itertuples()]
    return figure, f"Over this range, s in operations is: {listing(slopes)}." if slopes else "There is no slope yet."


def multilevel(table: pd.DataFrame) -> Shown:
    figure = _figure(
        title="The variance on each level",
        reading="Once the steps are short, the corrections vary ever less, and the payoff does not. So the fine, "
        "costly levels need few paths: their counts stand beside the points.",
        x="Steps J of the level",
        y="Variance",
        log_x=True,
        log_y=True,
    )
    steps, paths = table["steps"], [f"{count:,}" for count in table["paths"]]
    figure.add_scatter(x=steps, y=table["value_variance"], name="Payoff", line={"color": style.GUIDE, "dash": "dash"})
    look = {
        "mode": "lines+markers+text",
        "textposition": "top right",
        "line": {"color": _TEAL},
        "cliponaxis": False,
    }
    figure.add_scatter(x=steps, y=table["correction_variance"], name="What the level averages", text=paths, **look)
    figure.update_traces(hovertemplate="%{y:.2g} with %{x} steps")
    figure.update_xaxes(tickvals=steps, range=np.log10([steps.min() / 1.6, steps.max() * 2.5]))
    figure.update_yaxes(range=[np.log10(table["correction_variance"].min()) - 0.3, 0.5])
    # Plain Monte Carlo on the finest grid, with as many paths as give the same noise.
    noise = (table["correction_variance"] / table["paths"]).sum()
    plain, spent = table["value_variance"].iloc[-1] / noise * steps.iloc[-1], (table["cost"] * table["paths"]).sum()
    return figure, (
        f"These levels take {number(spent, 2)} steps in all. For the same noise on the finest grid, standard Monte "
        f"Carlo takes {number(plain, 2)}."
    )


def fits(table: pd.DataFrame) -> Shown:
    figure = _figure(
        title="Fitted against true coefficients",
        reading=f"The coefficient of step {lessons.FIT_STEP + 1} of {lessons.FIT_STEPS}. Each thin line is "
        "a regression on training paths of its own.",
        x="State x before the step",
        y="Coefficient a(x)",
    )
    fitted = table.filter(like="fit")
    for place, column in enumerate(fitted):
        look = {"name": "Fitted", "legendgroup": "fitted", "showlegend": place == 0, "opacity": 0.7}
        figure.add_scatter(x=table["state"], y=table[column], mode="lines", line={"color": _ORANGE, "width": 1}, **look)
    figure.add_scatter(x=table["state"], y=table["true"], name="True", mode="lines", line={"color": _TEAL, "width": 4})
    figure.update_traces(hovertemplate="a(%{x:.2f}) = %{y:.3f}").update_yaxes(range=[-1.1, 1.1])
    if (left := _share_left(table, "fit")) > 1:
        return figure, f"These fits do harm: they multiply the variance of this step by {number(left, 2)}."
    return figure, f"On average these fits leave {number(100 * left, 2)}% of this step's variance."


def stratified_fits(table: pd.DataFrame) -> Shown:
    figure = fits(table)[0].update_traces(name="Stratified", selector={"name": "Fitted"})
    for place, column in enumerate(table.filter(like="plain")):
        look = {"name": "Plain", "legendgroup": "plain", "showlegend": place == 0, "opacity": 0.6, "zorder": -1}
        line = {"color": style.GUIDE, "width": 1}
        figure.add_scatter(x=table["state"], y=table[column], mode="lines", line=line, hoverinfo="skip", **look)
    stratified, plain = (number(100 * _share_left(table, kind), 2) for kind in ("fit", "plain"))
    return figure, f"The stratified fits leave {stratified}% of this step's variance, and the plain ones {plain}%."


def known_mean(table: pd.DataFrame) -> Shown:
    shown = table.head(300)
    figure = _figure(
        title="The payoff against its control variate",
        reading=f"Each of {len(shown)} paths has a ring and a dot. The best β lays the dots flat.",
        x="g − E g",
        y="Value",
    )
    for column, name, marker in (
        ("payoff", "f", {"color": style.GUIDE, "symbol": "circle-open", "size": 7}),
        ("controlled", "f − β (g − E g)", {"color": _TEAL, "size": 5}),
    ):
        figure.add_scatter(x=shown["control"], y=shown[column], name=name, mode="markers", marker=marker)
    best = table["payoff"].cov(table["control"]) / table["control"].var()
    before, after = (number(table[column].var()) for column in ("payoff", "controlled"))
    return (
        figure.update_traces(hovertemplate="%{y:.2f}"),
        f"The variance goes from {before} to {after}. On these {len(table):,} paths the best β is {best:.2f}.",
    )


def shifted_paths(table: pd.DataFrame) -> Shown:
    figure = _figure(
        title="Paths before and after the shift",
        reading=f"The first {lessons.SHOWN_PATHS} paths, with the same noise in both colours. A path pays if it ends "
        "above the dashed line.",
        x="Time t",
        y="Price S",
    )
    plain, shifted = (table[table["shifted"] == side] for side in (False, True))
    times, level = [*np.linspace(0, 1, lessons.PATH_STEPS + 1), None], table["level"].iloc[0]
    for rows, name, colour in ((shifted, "Shifted", _TEAL), (plain, "Plain", _ORANGE)):
        paths = rows.filter(like="S(").head(lessons.SHOWN_PATHS).to_numpy()
        prices = [price for path in paths for price in (*path, None)]  # None breaks the line between two paths
        look = {"mode": "lines", "line": {"color": colour, "width": 1}, "opacity": 0.7, "hoverinfo": "skip"}
        figure.add_scatter(x=times * len(paths), y=prices, name=name, **look)
    style.add_guide(figure, [0, 1], [level] * 2, "Level K", zorder=1)
    weighted, exact = shifted["payoff"] * shifted["weight"], shifted["exact"].iloc[0]
    return figure, (
        f"Of {len(plain):,} paths, {plain['payoff'].sum():,.0f} pay before the shift and "
        f"{shifted['payoff'].sum():,.0f} after it. Weighted, these give {number(weighted.mean())}, with a standard "
        f"error of {weighted.sem() / weighted.mean():.0%}. The exact value is {number(exact)}."
    )


def conditioning(table: pd.DataFrame) -> Shown:
    figure = _figure(
        title="The payoff, and its mean given the noise of V",
        reading=f"Histograms of {len(table):,} paths each. Both have the same expectation, so narrower is better. "
        "The top 0.5% of f is cut.",
        x="Value on one path",
        y="Share of the paths",
    )
    edges = np.linspace(0, table["payoff"].quantile(0.995), 41)
    for column, name, colour in (("payoff", "f", style.GUIDE), ("conditioned", "h", _TEAL)):
        shares = np.histogram(table[column], edges)[0] / len(table)
        figure.add_bar(x=(edges[:-1] + edges[1:]) / 2, y=shares, name=name, marker={"color": colour}, opacity=0.7)
    figure.update_traces(hovertemplate="%{y:.1%} near %{x:.1f}").update_yaxes(tickformat=".0%")
    before, after = table["payoff"].var(), table["conditioned"].var()
    return (
        figure.update_layout(barmode="overlay", bargap=0),
        f"The variance falls from {number(before)} to {number(after)}, by a factor of {number(before / after, 2)}.",
    )


def common_noise(table: pd.DataFrame) -> Shown:
    figure = _figure(
        title="One curve, estimated in two ways",
        reading="Every point has as many paths. With common noise the points err together, so the shape is kept.",
        x="Volatility σ",
        y="Estimate of E f",
    )
    for column, name, colour, symbol in (
        ("independent", "Fresh noise", _ORANGE, "square"),
        ("common", "Common noise", _TEAL, "circle"),
    ):
        look = {"line": {"color": colour}, "marker": {"symbol": symbol}, "hovertemplate": "%{y:.3f}"}
        figure.add_scatter(x=table["volatility"], y=table[column], name=name, mode="lines+markers", **look)
    style.add_guide(figure, table["volatility"], table["exact"], "Exact")
    rises = table.diff()[1:]
    fresh, common = (
        number(100 * np.sqrt(((rises[column] / rises["exact"] - 1) ** 2).mean()), 2)
        for column in ("independent", "common")
    )
    return (
        figure,
        f"The slope between neighbours errs by about {fresh}% with fresh noise, and {common}% with common noise.",
    )


def tailoring(table: pd.DataFrame) -> Shown:
    figure = _figure(
        title="The Heston call on ever finer grids",
        reading="The gap to the dashed line is the bias, where it exceeds a point's 95% interval for its noise.",
        x="Steps J of a path",
        y="Estimate of E f",
        log_x=True,
    )
    for scheme, name, colour in (("euler", "Euler", _ORANGE), ("tailored", "Tailored", _TEAL)):
        rows = table[table["scheme"] == scheme]
        bars = style.interval(rows["value"], rows["low"], rows["high"], colour)
        look = {"line": {"color": colour}, "error_y": bars, "hovertemplate": "%{y:.3f} with %{x} steps"}
        figure.add_scatter(x=rows["steps"], y=rows["value"], name=name, **look)
    style.add_guide(figure, table["steps"], table["exact"], "Exact")
    steps = lessons.HESTON_STEPS[1]
    euler, tailored = (
        measured(row.value - row.exact, row.high - row.value) for row in table[table["steps"] == steps].itertuples()
    )
    return (
        figure.update_xaxes(tickvals=lessons.HESTON_STEPS),
        f"With J = {steps}, the bias is {euler} with Euler's scheme and {tailored} with the tailored one.",
    )


def _share_left(table: pd.DataFrame, kind: str) -> float:
    """The states are equally likely, and a step's variance is the mean square of its coefficient."""
    errors = table.filter(like=kind).sub(table["true"], axis=0).to_numpy()
    return float(np.mean(errors**2) / np.mean(table["true"] ** 2))
