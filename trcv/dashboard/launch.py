"""Start the dashboard's server, from a checkout or from an installed package."""

import gc
import importlib
import os
import sys
import threading
import time

from trcv.dashboard import host, internals

_TURN_SECONDS = 0.0003


def launch(
    *,
    address: str = "localhost",
    port: int | None = None,
    open_browser: bool = True,
    run_limit: float | None = None,
    workers: int | None = None,
    memory_limit: float | None = None,
) -> None:
    """Serve the dashboard until Ctrl-C. Without a ``port``, take the first free one from 8501."""
    for variable, value in {host.RUN_LIMIT: run_limit, host.WORKERS: workers, host.MEMORY_LIMIT: memory_limit}.items():
        if value is not None:
            os.environ[variable] = str(value)
    # Refuse a bad limit now, and not on the first visitor's page.
    host.run_limit()
    host.workers()
    host.memory_limit()
    host.share_freed_memory()

    flags = {"address": address, "port": port, "headless": None if open_browser else "true"}
    arguments = [f"--server.{name}={value}" for name, value in flags.items() if value is not None]
    # The server takes the interpreter's lock several times for each part of each file that it sends. By default a busy
    # thread keeps that lock for 5 ms at a time, which would hold a first visitor's scripts up for seconds.
    sys.setswitchinterval(_TURN_SECONDS)
    threading.Thread(target=_warm_up, daemon=True).start()
    internals.serve([str(host.APP_FOLDER / "app.py"), *arguments])


def _warm_up() -> None:
    """Import the pages' modules, and compile or load the front page's loops, while the browser starts."""
    while not internals.is_serving():  # the browser can begin only then, and imports would put that off
        time.sleep(0.02)
    # What is imported lives as long as the server, so searching it for garbage, now or later, is time lost.
    gc.disable()
    try:
        # Every page begins with this import, and so waits here and never meets a library that is half imported.
        importlib.import_module("trcv.dashboard.frame")
    finally:
        gc.freeze()
        gc.enable()
    from trcv.estimators import estimate
    from trcv.reports.style import paper_methods
    from trcv.studies import paper_problem

    for method in paper_methods():
        estimate(paper_problem(), method, eps=0.5, schedule="paper", workers=1)
    gc.freeze()  # What the compiler has loaded also lives as long as the server.
