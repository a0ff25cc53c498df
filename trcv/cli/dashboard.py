"""``trcv dashboard``: the app in a browser."""

from typing import Any

import click

from trcv.cli.options import given
from trcv.cli.values import NUMBER, WHOLE


@click.command()
@click.option("--port", type=click.IntRange(1, 65535), help="By default 8501, or the next that is free.")
@click.option("--address", help="The address to listen on; 0.0.0.0 serves a room.  [default: localhost]")
@click.option("--browser/--no-browser", "open_browser", default=True, help="Open a browser tab.  [default: on]")
@click.option("--run-limit", type=NUMBER, help="The most expected seconds of a job that a visitor may start.")
@click.option("--memory-limit", type=NUMBER, help="The megabytes that all jobs may hold together.  [default: none]")
@click.option("--workers", type=WHOLE, help="Jobs that run at once.  [default: the cores]")
def dashboard(**options: Any) -> None:
    """Open the dashboard. Ctrl-C ends it."""
    from trcv.dashboard.launch import launch  # Streamlit takes a second to import, which other commands can spare

    launch(**given(options))
