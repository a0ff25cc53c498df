"""Buttons that lead on from a result, or from a refusal."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import streamlit as st

from trcv.dashboard import navigation, state
from trcv.dashboard.background import jobs
from trcv.dashboard.background.previews import SHARPER
from trcv.dashboard.widgets import show
from trcv.errors import StudyFileError, TrcvError


def sharpen(name: str, amount: float | None, most: float) -> None:
    """Draw a button that multiplies the input ``name``, which is now at ``amount``, up to ``most``."""
    if amount is not None:
        look: dict[str, Any] = {"key": f"{name}.more", "icon": ":material/add:", "disabled": SHARPER * amount > most}
        meaning = f"Spend {SHARPER} times as much work, for narrower error bars."
        st.button("Sharpen", help=meaning, on_click=state.write, args=({name: SHARPER * amount},), **look)


@contextmanager
def after_refusal(job: str, prefix: str, elsewhere: str) -> Iterator[dict[str, Mapping[str, Any]]]:
    """Follow an error in this block, or the failure of ``job``, with buttons that lead on.

    They return the inputs with this ``prefix`` to their defaults, and open the page ``elsewhere``. The block may add
    further ones to the dictionary that it gets: for each label, the inputs to set.
    """
    offers: dict[str, Mapping[str, Any]] = {}
    try:
        yield offers
        if not jobs.has_failed(job):
            return
    except StudyFileError:  # the way on is the field for another file
        raise
    except TrcvError as error:
        jobs.release(job)
        show.error(str(error))

    def is_own(name: str) -> bool:
        return name.startswith(prefix)

    with st.container(horizontal=True):
        for label, values in offers.items():
            st.button(label, key=f"way.{label}", type="primary", on_click=state.write, args=(values,))
        if any(map(is_own, state.tab().values)):
            st.button("Reset this page", key="way.reset", on_click=state.forget, args=(is_own,))
        if st.button(f"Open {navigation.PAGES[elsewhere][0]}", key="way.elsewhere"):
            st.switch_page(navigation.script(elsewhere), query_params=state.tab().values)
