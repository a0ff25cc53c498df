"""Hides Streamlit's private names from trcv, as a newer release might. Streamlit itself keeps them."""

import builtins
import types

from trcv.dashboard import internals

MODULES = [
    "streamlit.net_util",
    "streamlit.runtime",
    "streamlit.runtime.scriptrunner",
    "streamlit.web.server.starlette",
    "streamlit.web.server.starlette.starlette_app",
]
NAMES = [
    "get_external_ip",
    "create_streamlit_middleware",
    "RuntimeState",
    "exists",
    "get_instance",
    "state",
    "is_active_session",
    "get_script_run_ctx",
    "is_history_navigation",
    "run_with_active_hash",
    "page_script_hash",
    "session_id",
]


class Without:
    """A module or an object of Streamlit's that lacks the ``hidden`` names, as does whatever is reached through it."""

    def __init__(self, whole, hidden):
        vars(self).update(whole=whole, hidden=hidden)

    def __getattr__(self, name):
        if f"{getattr(self.whole, '__name__', '')}.{name}" in self.hidden:
            raise ModuleNotFoundError(name)
        if name in self.hidden:
            raise AttributeError(name)
        found = getattr(self.whole, name)
        if name in ("get_instance", "get_script_run_ctx"):
            return lambda: (given := found()) and Without(given, self.hidden)
        return Without(found, self.hidden) if isinstance(found, types.ModuleType) else found

    def __setattr__(self, name, value):
        setattr(self.whole, name, value)


def hide(hidden, patch=setattr):
    """From now on, imports within ``internals`` do not find the ``hidden`` modules and names."""
    usual = builtins.__import__

    def importing(name, globals=None, *rest, **named):
        if globals is not vars(internals) or not name.startswith("streamlit"):
            return usual(name, globals, *rest, **named)
        if any(f"{name}.".startswith(f"{module}.") for module in hidden):
            raise ModuleNotFoundError(name)
        return Without(usual(name, globals, *rest, **named), hidden)

    patch(builtins, "__import__", importing)
