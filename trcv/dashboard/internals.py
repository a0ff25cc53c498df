"""Every use of a name that Streamlit does not document.

A new release may move any of them. So each is imported where it is used, and has a fallback that keeps the pages whole.

The server's log mentions each fallback once. Tests hide each name in turn, and all of them in a browser. If Streamlit
no longer

- takes our middleware, or keeps Plotly's script under its name, the first chart comes later;
- tells when the server has started, the libraries are imported at once, and the server listens later;
- tells of Back and Forward, an address that has changed by itself is taken for one of them;
- lets a page restore the active script, a new server runs its first page twice;
- tells whether a tab is connected, the work of a closed tab runs to its end;
- lets us turn off its look-up of the public address, it looks that up, as under ``streamlit run``.
"""

import contextlib
import functools
import logging
import runpy
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import streamlit as st

T = TypeVar("T")


def _or_else(fallback: Any) -> Callable[[Callable[[], T]], Callable[[], T]]:
    """A decorator that returns ``fallback`` where Streamlit lacks a name, or calls it in another way."""

    def guard(function: Callable[[], T]) -> Callable[[], T]:
        @functools.wraps(function)
        def guarded() -> T:
            try:
                return function()
            except (ImportError, AttributeError, TypeError) as error:
                _note(function.__name__, str(error))
                return fallback

        return guarded

    return guard


@functools.cache  # so that the log says it once
def _note(name: str, cause: str) -> None:
    logging.getLogger(__name__).warning("trcv does without %s in Streamlit %s: %s", name, st.__version__, cause)


def serve(arguments: list[str]) -> None:
    """Do ``python -m streamlit run`` with these arguments in this process, until Ctrl-C."""
    _keep_address_private()
    _preload_charts()
    sys.argv = ["streamlit", "run", *arguments]
    runpy.run_module("streamlit", run_name="__main__")


@_or_else(None)
def _keep_address_private() -> None:
    """Stop Streamlit from asking a service on the internet for this machine's public address.

    It asks when it is headless on every interface, and to judge a WebSocket from another origin. No setting turns both
    off.
    """
    from streamlit import net_util

    _ = net_util.get_external_ip  # an assignment alone would not notice that the name has gone
    net_util.get_external_ip = lambda: None  # type: ignore[assignment]


@_or_else(None)
def _preload_charts() -> None:
    """Name Plotly's script in each page's headers. Without this, the first chart only comes later.

    Streamlit takes middleware only from an app that is started in another way than with ``streamlit run app.py``.
    """
    from starlette.middleware import Middleware
    from streamlit.web.server.starlette import starlette_app

    from trcv.dashboard.browser.preloading import preloading

    own, added = starlette_app.create_streamlit_middleware, Middleware(preloading, chart_modules())
    starlette_app.create_streamlit_middleware = lambda *given, **named: [*own(*given, **named), added]


@_or_else(True)
def is_serving() -> bool:
    """Whether the server of this process has started. If Streamlit does not tell, it is taken to have."""
    from streamlit.runtime import RuntimeState

    server = _server()
    return server is not None and server.state != RuntimeState.INITIAL


def chart_modules() -> list[str]:
    """The relative addresses of the scripts that the browser otherwise loads at its first Plotly chart, if found."""
    folder = Path(st.__file__).with_name("static")
    return [path.relative_to(folder).as_posix() for path in folder.glob("static/js/PlotlyChart.*.js")]


@_or_else(None)
def came_by_history() -> bool | None:
    """Whether this run of the page follows the browser's Back or Forward. None if Streamlit does not tell."""
    context = _context()
    return context is not None and context.is_history_navigation


@contextlib.contextmanager
def keeping_active_script() -> Iterator[None]:
    """A block after which the page's own script is again the one that widgets take their ids from.

    If Streamlit cannot do that, the page is run once more after the block, which has the same effect.
    """
    block = _active_script()
    with block or contextlib.nullcontext():
        yield
    if block is None and "ran_again" not in st.session_state:
        st.session_state["ran_again"] = True
        st.rerun()


@_or_else(None)
def _active_script() -> contextlib.AbstractContextManager[None] | None:
    context = _context()
    return context.run_with_active_hash(context.page_script_hash) if context else contextlib.nullcontext()


@_or_else(lambda: True)
def connection_test() -> Callable[[], bool]:
    """A function that tells, on any thread, whether this tab is still connected.

    If Streamlit does not tell, every tab counts as connected, and the work of a closed one runs to its end.
    """
    context, server = _context(), _server()
    if context is None or server is None:
        return lambda: True
    is_connected = functools.partial(server.is_active_session, context.session_id)
    is_connected()  # a changed signature then fails here, and not within a job
    return is_connected


def _context() -> Any:
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    return get_script_run_ctx()


def _server() -> Any:
    from streamlit.runtime import exists, get_instance

    return get_instance() if exists() else None
