"""How long Compare keeps a visitor waiting: from the server's start, and after a change of the seed.

python -m benchmarks.first_result [CHECKOUT]...

With several checkouts, their starts alternate, so that a busy spell of the machine falls on all alike.
"""

import contextlib
import io
import statistics
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import click
import pandas as pd
import psutil

from tests.browser import driver

# Timed in the page, from the key that commits the change: asking from outside would add the driver's own delays.
TIME_A_CHANGE = f"""() => {{
    const drawn = () => JSON.stringify(document.querySelector('{driver.CHART}')?.data?.map(trace => trace.x));
    const before = drawn(), times = {{}};
    window.timing = new Promise(done => document.addEventListener("keydown", () => {{
        const began = performance.now(), timer = setInterval(() => {{
            const now = (performance.now() - began) / 1000, chart = drawn();
            if (chart && chart !== before) times.first ??= now;
            if (!times.first || !({driver.SETTLED})() || chart !== times.chart) times.settled = undefined;
            else if (now - (times.settled ??= now) > 1) {{ clearInterval(timer); done([times.first, times.settled]); }}
            times.chart = chart;
        }}, 40);
    }}, {{once: true, capture: true}}));
}}"""


def cpu_seconds(*processes: psutil.Process) -> float:
    seconds = 0.0
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            seconds += sum(process.cpu_times()[:2])
    return seconds


def stolen_seconds() -> float:
    """The time, over all cores, that the host of a virtual machine has given to others. It lengthens every wait."""
    return getattr(psutil.cpu_times(), "steal", 0.0)


def start(browser: Any, checkout: Path, folder: Path, changes: int) -> list[dict[str, float]]:
    """The figures of one start, then of each change. The browser is open beforehand, with nothing in its cache."""
    caches = {"TRCV_CACHE_DIR": str(folder / "trcv"), "NUMBA_CACHE_DIR": str(folder / "numba")}
    caches["PYTHONDONTWRITEBYTECODE"] = ""  # a warm start has Python's own cache too, as any installed package does
    began, stolen = time.perf_counter(), stolen_seconds()
    with driver.serve(folder / "log", checkout, **caches) as (address, process):
        server, stages = psutil.Process(process.pid), {"server up": time.perf_counter() - began}
        page = driver.new_tab(browser, address)
        for stage, selector in (("page drawn", "h1"), ("first chart", f"{driver.CHART} .point")):
            # Playwright's own wait for a selector looks only every half second.
            page.wait_for_function(
                "any => !!document.querySelector(any)", arg=f"{selector}, {driver.ERROR}", polling=50
            )
            stages[stage] = time.perf_counter() - began
        driver.settle(page)
        stages |= {"all repetitions": time.perf_counter() - began, "server's CPU": cpu_seconds(server)}
        stages["stolen"] = stolen_seconds() - stolen
        if errors := page.locator(driver.ERROR).all_inner_texts():
            raise RuntimeError(f"The page showed an error: {errors[0]}")
        figures = [stages, *(change(page, server, seed) for seed in range(2, 2 + changes))]
        page.close()
    return figures


def change(page: Any, server: psutil.Process, seed: int) -> dict[str, float]:
    """Another seed, so that every run is new. The simulation's CPU time is the sum of the runs' own."""
    browser = [child for child in psutil.Process().children(recursive=True) if child != server]
    field = page.get_by_role("spinbutton", name="Seed")
    field.fill(str(seed))
    page.evaluate(TIME_A_CHANGE)
    before = cpu_seconds(server), cpu_seconds(*browser), stolen_seconds()
    field.press("Enter")
    first, settled = page.evaluate("window.timing")
    spent = cpu_seconds(server) - before[0], cpu_seconds(*browser) - before[1], stolen_seconds() - before[2]
    simulation = pd.read_csv(io.BytesIO(driver.download(page, "Runs (CSV)")[1]))["seconds"].sum()
    page.get_by_role("heading", level=1).scroll_into_view_if_needed()
    driver.settle(page)
    return {
        "first change of a chart": first,
        "settled": settled,
        "simulation's CPU": simulation,
        "server's CPU beyond it": spent[0] - simulation,
        "browser's CPU": spent[1],
        "stolen": spent[2],
    }


@click.command(help=__doc__)
@click.argument("checkouts", nargs=-1, type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--rounds", default=3, show_default=True, type=click.IntRange(1), help="Starts of each kind.")
@click.option("--changes", default=3, show_default=True, type=click.IntRange(0), help="After each warm start.")
def main(checkouts: tuple[Path, ...], rounds: int, changes: int) -> None:
    if driver.CHROMIUM is None:
        raise click.ClickException("Chromium is not on the PATH.")
    found: dict[tuple[Path, str], list[dict[str, float]]] = defaultdict(list)
    with driver.chromium() as browser:
        for checkout in rounds * (checkouts or (driver.ROOT,)):
            with tempfile.TemporaryDirectory() as folder:  # the cold start fills the cache for the warm one
                found[checkout, "cold start"] += start(browser, checkout, Path(folder), 0)
                warm, *changed = start(browser, checkout, Path(folder), changes)
                found[checkout, "warm start"].append(warm)
                found[checkout, "change"] += changed
    click.echo("Median seconds")
    for (checkout, kind), figures in found.items():
        if figures:
            medians = (f"{name} {statistics.median(each[name] for each in figures):.2f}" for name in figures[0])
            click.echo(f"{checkout}, {kind} ({len(figures)} times): {', '.join(medians)}")


if __name__ == "__main__":
    main()
