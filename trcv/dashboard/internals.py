"""Every use of a name that Streamlit does not document. A new release may move them, and a test checks each."""

import contextlib
from collections.abc import Callable
from pathlib import Path

import streamlit
from starlette.middleware import Middleware
from streamlit import net_util, runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.web import cli

from trcv.dashboard.browser.preloading import preloading


def serve(arguments: list[str]) -> None:
    """Do ``streamlit run`` with these arguments in this process, until Ctrl-C."""
    # Streamlit asks a service on the internet for this machine's public address: to print it when it is headless on
    # every interface, and to judge a WebSocket from another origin. No setting turns both off.
    net_util.get_external_ip = lambda: None  # type: ignore[assignment]
    # Streamlit takes middleware only from an app that is started in another way than with ``streamlit run app.py``.
    with contextlib.suppress(ImportError, AttributeError):  # without it, the first chart only comes later
        from streamlit.web.server.starlette import starlette_app

        own = starlette_app.create_streamlit_middleware
        starlette_app.create_streamlit_middleware = lambda: [*own(), Middleware(preloading, chart_modules())]
    cli.main(["run", *arguments], prog_name="streamlit", standalone_mode=False)


def is_serving() -> bool:
    """Whether the server of this process has started."""
    return runtime.exists() and runtime.get_instance().state != runtime.RuntimeState.INITIAL


def chart_modules() -> list[str]:
    """The relative addresses of the scripts that the browser otherwise loads at its first Plotly chart."""
    folder = Path(streamlit.__file__).with_name("static")
    return [path.relative_to(folder).as_posix() for path in folder.glob("static/js/PlotlyChart.*.js")]


def came_by_history() -> bool:
    """Whether this run of the page follows the browser's Back or Forward."""
    context = get_script_run_ctx()
    return context is not None and context.is_history_navigation


def is_fragment_run() -> bool:
    """Whether only a fragment is being run, and not the whole page."""
    context = get_script_run_ctx()
    return bool(context and context.fragment_ids_this_run)


def keeping_active_script() -> contextlib.AbstractContextManager[None]:
    """A block after which the page's own script is again the one that widgets take their ids from."""
    context = get_script_run_ctx()
    return context.run_with_active_hash(context.page_script_hash) if context else contextlib.nullcontext()


def connection_test() -> Callable[[], bool]:
    """A function that tells, on any thread, whether this tab is still connected."""
    context = get_script_run_ctx()
    if context is None or not runtime.exists():
        return lambda: True
    server, session = runtime.get_instance(), context.session_id
    return lambda: server.is_active_session(session)
