"""What the pages open on. A preset that exists to show a technique opens on that technique."""

from dataclasses import dataclass, replace

from trcv.dashboard import state
from trcv.reports.style import paper_methods


@dataclass(frozen=True, kw_only=True)
class Opening:
    """A link leaves out what is at these values, so those of a released preset cannot change."""

    methods: tuple[str, ...] = tuple(paper_methods())  # on Compare and Complexity
    swept_methods: tuple[str, ...] = ("trcv", "tsrcv")
    axis: str = "degree"
    values: str = ""  # of that axis, where its usual ones do not suit


_BY_PRESET = {
    "asian": Opening(methods=(*paper_methods(), "known")),
    # No control variate helps with a rare event, and MLMC would keep a class waiting.
    "rare-event": Opening(
        methods=("smc", "trcv", "importance"), swept_methods=("importance",), axis="K", values="250..400:4"
    ),
}


def opening() -> Opening:
    """For the sidebar's problem. Auto joins the methods in links that state a budget or none, as no older link does."""
    values = state.tab().values
    found = _BY_PRESET.get(values.get("preset", ""), Opening())
    return replace(found, methods=(*found.methods, "auto")) if "budget" in values else found
