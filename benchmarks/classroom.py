"""A class on one server on loopback: its waits and the server's memory, with one seed for all and with a seed each.

python -m benchmarks.classroom [--page NAME]... [--walk]

All tabs open at once, spread evenly over the pages' default views. They are light clients that speak Streamlit's
protocol and draw nothing, since so many Chromium tabs would starve a small server. So a wait ends when the server has
sent the chart, and leaves out a student's own browser.
"""

import asyncio
import contextlib
import statistics
import tempfile
from collections import Counter
from pathlib import Path

import click
import psutil

from benchmarks.light_tab import LightTab, Visit
from benchmarks.pages import WALKED
from benchmarks.report import Table
from tests.browser import driver

MOST_BYTES = 1e9


async def attend(address: str, routes: list[tuple[str, list[str]]]) -> list[Visit]:
    """Open a tab for each query, and let it visit its pages. All tabs stay open until the last has finished."""

    async def follow(tab: LightTab, pages: list[str]) -> list[Visit]:
        return [await tab.visit(page) for page in pages]

    async with contextlib.AsyncExitStack() as room:
        tabs = [(await room.enter_async_context(LightTab(address, query)), pages) for query, pages in routes]
        return [visit for visits in await asyncio.gather(*(follow(*tab) for tab in tabs)) for visit in visits]


async def lesson(
    address: str, server: psutil.Process, routes: list[tuple[str, list[str]]], limit: float
) -> tuple[list[Visit], int]:
    """The visits, and the server's peak resident bytes meanwhile."""
    work, peak = asyncio.create_task(asyncio.wait_for(attend(address, routes), limit)), 0
    while not work.done():
        peak = max(peak, server.memory_info().rss)
        await asyncio.sleep(0.02)
    try:
        return work.result(), peak
    except TimeoutError:
        raise click.ClickException(
            f"Some tabs had not settled after {limit:g} s, with a peak of {peak / 1e6:.0f} MB. Give a larger --limit."
        ) from None


def spread(seconds: list[float]) -> str:
    return f"{min(seconds):.1f} / {statistics.median(seconds):.1f} / {max(seconds):.1f}" if seconds else "–"


@click.command(help=__doc__)
@click.option("--tabs", default=30, show_default=True, type=click.IntRange(1, 200))
@click.option("--page", "pages", multiple=True, type=click.Choice(WALKED), help="[default: all]")
@click.option("--seeds", multiple=True, type=click.Choice(["one", "each"]), help="The classes to run.  [default: both]")
@click.option("--walk", is_flag=True, help="Each tab goes on through all the pages, which takes as many times as long.")
@click.option("--query", default="", help="More of the link, such as preset=heston&schedule=adaptive.")
@click.option("--limit", default=900.0, show_default=True, help="Seconds after which a class fails.")
def main(tabs: int, pages: tuple[str, ...], seeds: tuple[str, ...], walk: bool, query: str, limit: float) -> None:
    order = list(pages or WALKED)

    def route(tab: int, seed: int) -> tuple[str, list[str]]:
        visited = [order[(tab + step) % len(order)] for step in range(len(order) if walk else 1)]
        return f"seed={seed}&{query}".rstrip("&"), visited

    # No class has the seed of an earlier one, so each begins with compiled code and without its results.
    classes = {"The lecturer, beforehand": [(route(0, 0)[0], order)]}
    if "one" in seeds or not seeds:
        classes[f"{tabs} tabs, one seed"] = [route(tab, 1) for tab in range(tabs)]
    if "each" in seeds or not seeds:
        classes[f"{tabs} tabs, a seed each"] = [route(tab, 2 + tab) for tab in range(tabs)]
    faults: Counter[str] = Counter()
    peaks = []
    with tempfile.TemporaryDirectory() as folder, driver.serve(Path(folder) / "log") as (address, process):
        server = psutil.Process(process.pid)
        table = Table("Who", "First chart, s (least / median / most)", "Settled, s", "Server's CPU, s", "Peak, MB")
        for name, routes in classes.items():
            before = sum(server.cpu_times()[:2])
            visits, peak = asyncio.run(lesson(address, server, routes, limit))
            charts = spread([visit.first_chart for visit in visits if visit.first_chart is not None])
            cpu = sum(server.cpu_times()[:2]) - before
            table.row(name, charts, spread([visit.settled for visit in visits]), f"{cpu:.0f}", f"{peak / 1e6:.0f}")
            faults.update(f"{name}, {visit.page}: {fault}" for visit in visits for fault in visit.faults)
            peaks.append(peak)
    problems = [f"{fault} ({count} times)" for fault, count in faults.items()]
    if max(peaks) > MOST_BYTES:
        problems.append(f"The server's memory passed {MOST_BYTES / 1e9:g} GB.")
    if problems:
        raise click.ClickException("\n".join(problems))
    click.echo(f"\nEvery tab got its charts, and the server stayed under {MOST_BYTES / 1e9:g} GB.")


if __name__ == "__main__":
    main()
