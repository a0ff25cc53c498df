"""Keeps the meaning of links from before a page changed its defaults. A link leaves out what is at its default."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from trcv.dashboard import link, state


def keep_meaning(prefix: str, marker: str, usual: Any, former: Mapping[str, Any]) -> None:
    """Give a link that sets an input with this ``prefix``, and lacks ``marker``, the ``former`` defaults.

    To tell today's links from those, ``marker`` is written beside any such input, even at its ``usual`` value. A link
    that sets none of them asks for no particular view, and gets today's.
    """
    tab = state.tab()
    is_new_link = st.session_state.get(f"links.{prefix}") is not tab.unchecked  # each link brings a set of its own
    st.session_state[f"links.{prefix}"] = tab.unchecked
    stated = {name for name in tab.values if name.startswith(prefix)}
    if marker in tab.values or not stated:
        return
    if is_new_link and stated & tab.unchecked:
        tab.values = {name: link.encode(value) for name, value in former.items()} | tab.values
    if marker not in tab.values:
        state.write({marker: usual})
