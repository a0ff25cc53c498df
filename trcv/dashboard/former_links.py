"""Keeps the meaning of links from before a page changed its defaults. A link leaves out what is at its default.

- Complexity: a link that lacks ``error``, and gives a range, ``work`` or ``repetitions``, means the observed RMSE, and
  for what it leaves out 10 runs at 2⁻² to 2⁻⁵, in time. One that has it, and no ``complexity.runs``, means 2 runs by ε.
- Coefficients: a link with another ``decay.`` input and no effort means an effort of 1.
- Multilevel: a link with another ``mlmc.`` input and no budget means 50,000 samples a level.
- Sweep: a link with another ``sweep.`` input and no ``sweep.version`` means, for what it leaves out, the variance of
  TRCV and TSRCV against the degree, from 5 repetitions.
"""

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
