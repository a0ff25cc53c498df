"""Take the pictures in the docs anew, and print the recorded study's slopes.

python -m benchmarks.figures
"""

import tempfile
from pathlib import Path

from playwright.sync_api import expect

from benchmarks.report import Table
from tests.browser import driver
from trcv.estimators import METHODS
from trcv.studies import recorded_paper_study

IMAGES = driver.ROOT / "docs" / "images"


def main() -> None:
    table = Table("method", "paper", "time", "operation count")
    for row in recorded_paper_study().slopes.to_dict("records"):
        method = METHODS[row["method"]]
        fits = (f"{row[f'{of}slope']:.2f} ({row[f'{of}low']:.2f} to {row[f'{of}high']:.2f})" for of in ("", "cost_"))
        table.row(method.label, method.paper_slope, *fits)
    with (
        tempfile.TemporaryDirectory() as folder,
        driver.serve(Path(folder) / "log") as (address, _),
        driver.chromium() as browser,
    ):
        for name, path, height in (("compare", "/", 720), ("paper-study", "/complexity?study=recorded", 800)):
            page = driver.new_tab(browser, address + path, viewport={"width": 1280, "height": height})
            driver.settle(page)
            page.wait_for_selector(f"{driver.CHART} .point", state="attached")
            expect(page.locator('.replay[data-state="playing"]')).to_have_count(0)
            page.screenshot(path=IMAGES / f"{name}.png")


if __name__ == "__main__":
    main()
