"""Take all the pictures in the docs anew, and print the recorded study's slopes.

python -m benchmarks.figures
"""

import io
import tempfile
from pathlib import Path
from typing import Any

from PIL import Image
from playwright.sync_api import Browser, expect

from benchmarks import notebook
from benchmarks.report import Table
from tests.browser import driver
from trcv.estimators import METHODS
from trcv.studies import recorded_paper_study

DOCS = driver.ROOT / "docs"
PAGES = (("compare", "/", 720), ("paper-study", "/complexity?study=recorded", 800))  # name, address, height
CHART_WIDTH, CHART_HEIGHT = 760, 380


def save(screenshot: bytes, path: Path) -> None:
    """Save a picture with a palette of 256 colours, which makes its file much smaller."""
    picture = Image.open(io.BytesIO(screenshot)).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1000).save(path, optimize=True)


def take_pages(browser: Browser) -> None:
    """Take the pictures of the dashboard, each once nothing on it moves."""
    with tempfile.TemporaryDirectory() as folder, driver.serve(Path(folder) / "log") as (address, _):
        for name, path, height in PAGES:
            page = driver.new_tab(browser, address + path, viewport={"width": 1280, "height": height})
            driver.settle(page)
            page.wait_for_selector(f"{driver.CHART} .point", state="attached")
            expect(page.locator('.replay:not([data-state="ended"])')).to_have_count(0)
            save(page.screenshot(), DOCS / "images" / f"{name}.png")
            page.close()


def take_tutorial(browser: Browser) -> None:
    """Run the examples of "Getting started", and draw the charts that its page shows under them."""
    page = browser.new_page(viewport={"width": CHART_WIDTH + 20, "height": CHART_HEIGHT + 20})
    names: dict[str, Any] = {}
    for example in notebook.EXAMPLE.finditer(notebook.PAGE.read_text(encoding="utf-8")):
        figure = notebook.run_cell(example["code"], names)
        if example["picture"]:
            figure.update_layout(width=CHART_WIDTH, height=CHART_HEIGHT)
            page.set_content(figure.to_html(config={"staticPlot": True}))
            page.wait_for_selector(f"{driver.CHART} .xtick", state="attached")
            save(page.locator(driver.CHART).screenshot(), DOCS / example["picture"])


def main() -> None:
    table = Table("method", "paper", "time", "operation count")
    for row in recorded_paper_study().slopes.to_dict("records"):
        method = METHODS[row["method"]]
        fits = (f"{row[f'{of}slope']:.2f} ({row[f'{of}low']:.2f} to {row[f'{of}high']:.2f})" for of in ("", "cost_"))
        table.row(method.label, method.paper_slope, *fits)
    with driver.chromium() as browser:
        take_pages(browser)
        take_tutorial(browser)


if __name__ == "__main__":
    main()
