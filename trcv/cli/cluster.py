"""The Dask client behind ``--scheduler``."""

import contextlib
import logging
from collections.abc import Iterator
from typing import Any

import click

from trcv.errors import OptionError

CONNECT_SECONDS = 10


@contextlib.contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at ``address``; None without one."""
    if address is None:
        yield None
        return
    if not address.strip():  # Dask would start a cluster of its own, or take one from its settings
        raise OptionError("--scheduler is empty. Give the address that 'dask scheduler' prints.")
    try:
        from distributed import Client
    except ImportError as error:
        raise OptionError("--scheduler needs Dask. Install it with: pip install distributed") from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise OptionError(
            f"No Dask scheduler answers at {address}: {error}. Give the address that 'dask scheduler' prints."
        ) from error
    with contextlib.ExitStack() as closing:
        # Dask logs a lost scheduler as pages of traceback. The study's own error says it in a line.
        closing.callback(logging.disable, logging.NOTSET)
        logging.disable(logging.ERROR)
        closing.enter_context(client)
        if not client.nthreads():
            click.echo(f"The scheduler has no workers yet. Waiting for one: dask worker {address}", err=True)
            client.wait_for_workers(1)
        yield client
