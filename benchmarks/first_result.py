"""Seconds from starting the server to the first chart on Compare, with a cold and with a warm compile cache.

python -m benchmarks.first_result
"""

import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import click

from tests.browser import driver


def start_once(browser: Any, folder: Path) -> dict[str, float]:
    """When each stage was reached. The browser is open beforehand, with nothing in its own cache."""
    caches = {"TRCV_CACHE_DIR": str(folder / "trcv"), "NUMBA_CACHE_DIR": str(folder / "numba")}
    began = time.perf_counter()
    with driver.serve(folder / "log", **caches) as (address, _):
        stages = {"server up": time.perf_counter() - began}
        page = driver.new_tab(browser, address)
        for stage, selector in (("page drawn", "h1"), ("first chart", f"{driver.CHART} .point")):
            page.wait_for_selector(f"{selector}, {driver.ERROR}", state="attached")
            stages[stage] = time.perf_counter() - began
        driver.settle(page)
        stages["all repetitions"] = time.perf_counter() - began
        if errors := page.locator(driver.ERROR).all_inner_texts():
            raise RuntimeError(f"The page showed an error: {errors[0]}")
        page.close()
    return stages


@click.command(help=__doc__)
@click.option("--rounds", default=3, show_default=True, type=click.IntRange(1), help="Starts of each kind.")
def main(rounds: int) -> None:
    if driver.CHROMIUM is None:
        raise click.ClickException("Chromium is not on the PATH.")
    starts: dict[str, list[dict[str, float]]] = {"cold": [], "warm": []}
    with driver.chromium() as browser:
        for _ in range(rounds):
            with tempfile.TemporaryDirectory() as folder:
                for times in starts.values():  # the cold start fills the cache for the warm one
                    times.append(start_once(browser, Path(folder)))
    click.echo(f"Median seconds of {rounds} starts")
    for cache, times in starts.items():
        medians = (f"{stage} {statistics.median(start[stage] for start in times):.1f}" for stage in times[0])
        click.echo(f"{cache} cache: {', '.join(medians)}")


if __name__ == "__main__":
    main()
