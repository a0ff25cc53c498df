"""A class on one server on loopback: every tab opens Compare at once, each with its own seed.

python -m benchmarks.classroom
"""

import contextlib
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import click
import psutil

import trcv
from tests.browser import driver
from trcv.reports.words import measured
from trcv.studies import run_seed

EPS = 2.0**-4
# The page's state in one question, since the browser shares the cores with the server.
STATE = f"""() => ({{
    chart: Boolean(document.querySelector('{driver.CHART}')),
    settled: Boolean(({driver.SETTLED})()),
    error: document.querySelector('{driver.ERROR}')?.innerText,
}})"""


def yield_to(server: psutil.Process) -> None:
    """Students draw on their own devices. Here twenty renderers would starve the server, so they go after it."""
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            for thread in process.threads() if process != server else ():  # Linux keeps a priority for each thread
                psutil.Process(thread.id).nice(19)


def watch(pages: list[Any], server: psutil.Process, began: float, limit: float) -> tuple[dict[str, list[float]], int]:
    """When the tabs got their first chart and their whole result, and the server's peak memory."""
    reached: dict[str, dict[Any, float]] = {"first chart": {}, "whole result": {}}
    peak = 0
    while waiting := [page for page in pages if page not in reached["whole result"]]:
        for page in waiting:
            state, now = page.evaluate(STATE), time.perf_counter() - began
            peak = max(peak, server.memory_info().rss)
            if state["error"] or now > limit:
                raise RuntimeError(f"{page.url}: {state['error'] or f'no result within {limit:g} s'}")
            if state["chart"]:
                reached["first chart"].setdefault(page, now)
            if state["chart"] and state["settled"]:
                reached["whole result"][page] = now
        time.sleep(0.5)
    return {stage: list(times.values()) for stage, times in reached.items()}, peak


def check_own_result(page: Any, seed: int) -> None:
    """The tab must show the estimate that its seed gives outside the server."""
    result = trcv.estimate(
        trcv.preset("arctan"), "trcv", eps=EPS, schedule="paper", seed=run_seed(seed, "trcv", EPS, 0)
    )
    shown = page.get_by_role("row").filter(has_text="First estimate").inner_text().replace("\u00a0", " ")
    if (wanted := measured(result.value, result.std_error)) not in shown:
        raise click.ClickException(f"The tab with seed {seed} shows {shown!r}, without {wanted}.")


@click.command(help=__doc__)
@click.option("--tabs", default=20, show_default=True, type=click.IntRange(1, 100))
@click.option("--limit", default=600.0, show_default=True, help="Seconds after which the run fails.")
def main(tabs: int, limit: float) -> None:
    if driver.CHROMIUM is None:
        raise click.ClickException("Chromium is not on the PATH.")
    with (
        tempfile.TemporaryDirectory() as folder,
        driver.serve(Path(folder) / "log") as (address, process),
        driver.chromium() as browser,
    ):
        server = psutil.Process(process.pid)
        lecturer = driver.new_tab(browser, f"{address}/?eps={EPS}&seed=0")  # who compiles before the class comes
        driver.settle(lecturer)
        lecturer.close()
        memory, cpu = server.memory_info().rss, sum(server.cpu_times()[:2])

        began, seeds = time.perf_counter(), range(1, tabs + 1)
        pages = []
        for seed in seeds:
            pages.append(driver.new_tab(browser, f"{address}/?eps={EPS}&seed={seed}", reduced_motion="reduce"))
            yield_to(server)
        latencies, peak = watch(pages, server, began, limit)
        cpu = sum(server.cpu_times()[:2]) - cpu
        for page, seed in zip(pages, seeds, strict=True):
            check_own_result(page, seed)

    click.echo(f"{tabs} tabs each show their own result, and no error.")
    for stage, times in latencies.items():
        click.echo(
            f"{stage}: {min(times):.1f} s first, {statistics.median(times):.1f} s median, {max(times):.1f} s last"
        )
    click.echo(
        f"server: {memory / 2**20:.0f} MB before, {peak / 2**20:.0f} MB at the peak, {cpu / tabs:.1f} CPU s a tab"
    )


if __name__ == "__main__":
    main()
