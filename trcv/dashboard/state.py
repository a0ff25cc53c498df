"""One tab's settings, kept as the text of its link: the one source of every input's value."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

from trcv.dashboard import internals, link
from trcv.errors import TrcvError
from trcv.problems import Problem

T = TypeVar("T")
_MAX_LINK_VALUES = 300


@dataclass
class Tab:
    """What one browser tab remembers across its pages."""

    values: dict[str, str] = field(default_factory=dict)  # those that differ from their defaults
    unchecked: set[str] = field(default_factory=set)  # came by link, and no input has read them yet
    notices: list[str] = field(default_factory=list)  # shown on every page until an input changes
    published: dict[str, str] = field(default_factory=dict)  # the values as they were last written to the address
    page: str | None = None
    visits: int = 0  # counts the changes of page
    detached: bool = False  # the page now shows something that ignores the sidebar
    crowded: bool = False  # a demo's note now stands above the results
    custom_problem: Problem | None = None
    draft_fault: str | None = None  # why the form of Your SDE now makes no problem


def tab() -> Tab:
    return st.session_state.setdefault("tab", Tab())


def enter(page: str) -> None:
    """Take the settings from the address when the tab is new, or after Back or Forward. Otherwise write them to it."""
    state = tab()
    if state.page is None or _came_by_history(page):
        adopt(st.query_params.to_dict())
        # The run before may still have had its own address on the way to the browser.
        st.query_params.from_dict(state.values)
    if page != state.page:
        state.page, state.visits = page, state.visits + 1
    publish()


def _came_by_history(page: str) -> bool:
    """Whether Back or Forward led here. If Streamlit does not tell, an address that changed by itself means that."""
    if (told := internals.came_by_history()) is not None:
        return told
    state, address = tab(), st.query_params.to_dict()
    dropped_by_the_bar = page != state.page and not address
    return state.values == state.published != address and not dropped_by_the_bar


def adopt(values: Mapping[str, str]) -> None:
    """Replace all the settings by those of a link."""
    state = tab()
    state.values = dict(list(values.items())[:_MAX_LINK_VALUES])
    state.unchecked = set(state.values)
    state.notices.clear()


def publish() -> None:
    """Write the settings to the address."""
    tab().published = dict(tab().values)
    if st.query_params.to_dict() != tab().values:
        st.query_params.from_dict(tab().values)


def read(name: str, decode: Callable[[str], T], default: T) -> T:
    """The value called ``name``. If ``decode`` refuses it, the default, with a notice if it came by link."""
    state = tab()
    if name not in state.values:
        return default
    text = state.values[name]
    try:
        value = decode(text)
    except TrcvError as error:
        del state.values[name]
        if name in state.unchecked:
            shown = text if len(text) <= 40 else text[:40] + "…"
            reason = str(error).rstrip(".")
            state.notices.append(f"The link's {name}={shown} was not used: {reason}. The default stands instead.")
            st.rerun()  # notices stand at the top, which is already drawn
        value = default
    state.unchecked.discard(name)
    return value


def write(values: Mapping[str, Any]) -> None:
    """Set inputs by name. Call it in a callback, or before the inputs are drawn."""
    state = tab()
    state.values.update({name: link.encode(value) for name, value in values.items()})
    state.unchecked.difference_update(values)


def forget(wanted: Callable[[str], bool]) -> None:
    """Return to their defaults the inputs whose names are ``wanted``."""
    tab().values = {name: text for name, text in tab().values.items() if not wanted(name)}


def is_automatic(name: str) -> bool:
    """Whether an input was set to None, where its default is something else."""
    return tab().values.get(name) == link.encode(None)
