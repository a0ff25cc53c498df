"""A dashboard on loopback and a Chromium to drive it, for the browser tests and the benchmarks."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
PATIENCE = 120_000  # milliseconds: only a failure waits this long
LAPTOP, PHONE = {"width": 1280, "height": 720}, {"width": 390, "height": 844}

CHART = ".js-plotly-plot"
ERROR = '[data-testid="stException"], [data-testid="stAlertContentError"]'

# The run has ended, and has left neither a progress bar nor a dimmed element.
SETTLED = """() => document.querySelector('[data-test-script-state="notRunning"] h1')
    && !document.querySelector('[data-testid="stProgress"], [data-testid="stSkeleton"], [data-stale="true"]')"""


@contextlib.contextmanager
def serve(log, checkout=ROOT, before="", **environment):
    """Start the server of a ``checkout`` with its output in the file ``log``. Yields its address and its process.

    ``before`` is Python that the server runs first.
    """
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    script = f"from trcv.dashboard.launch import launch; launch(address='127.0.0.1', port={port}, open_browser=False)"
    with Path(log).open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-u", "-c", f"{before}\n{script}"],
            cwd=checkout,
            env=os.environ | environment,
            stdout=output,
            stderr=output,
        )
    try:
        # Read from the log, so that the server's first request is the test's own.
        deadline = time.monotonic() + PATIENCE / 1000
        while f":{port}" not in (said := Path(log).read_text(errors="replace")):
            assert process.poll() is None and time.monotonic() < deadline, f"The server did not start:\n{said}"
            time.sleep(0.05)
        yield f"http://127.0.0.1:{port}", process
    except Exception as error:
        error.add_note(f"The server's log ends:\n{Path(log).read_text(errors='replace')[-4000:]}")
        raise
    finally:
        process.kill()
        process.wait()


@contextlib.contextmanager
def chromium():
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


def new_tab(browser, address, **options):
    """A tab in a fresh profile. ``options`` are Playwright's, such as viewport and color_scheme."""
    page = browser.new_page(**{"viewport": LAPTOP} | options)
    page.set_default_timeout(PATIENCE)
    page.goto(address, wait_until="commit")
    return page


def settle(page):
    """Wait until the page has nothing left to do, twice over: a click takes a moment to start a run."""
    while True:
        page.wait_for_function(SETTLED, polling=100)
        page.wait_for_timeout(300)
        if page.evaluate(f"() => Boolean(({SETTLED})())"):
            return


def unfold(page, label):
    """Open one of the folds under a report's main charts."""
    page.locator("summary", has_text=label).click()


def download(page, label):
    """Click an export, and return the file's name and bytes."""
    button = page.get_by_role("button", name=label)
    page.get_by_text("Export and share").click()
    with page.expect_download() as started:
        button.click()
    page.keyboard.press("Escape")  # the panel would cover the page
    expect(button).to_be_hidden()
    return started.value.suggested_filename, Path(started.value.path()).read_bytes()
