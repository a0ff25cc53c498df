"""The form of the Your SDE page. It asks for what the equations need, and shows a fault under its field."""

import contextlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import streamlit as st

from trcv.dashboard.editor import guide
from trcv.dashboard.editor.assembly import assemble, offer
from trcv.dashboard.editor.draft import Draft, Fault
from trcv.dashboard.editor.outline import Outline
from trcv.dashboard.editor.spreadsheet import read_points
from trcv.dashboard.widgets import show
from trcv.errors import ProblemError
from trcv.problems import Problem, limits
from trcv.problems.translation import OFFER
from trcv.reports.words import counted

_UNSCROLLED_STATES, _UNFOLDED_MOTIONS = 4, 3
_SHORT_VALUE, _SHORT_FORMULA, _SHORT_PAYOFF = 10, 24, 36  # characters, beyond which a field grows
_WHOLE_ROW = 2000  # pixels; no field gets more than its row has
_CHOICES = {
    "interpretation": {"ito": "Itô", "stratonovich": "Stratonovich"},
    "at_lower": {"clamp": "Clamp", "reflect": "Reflect", "absorb": "Absorb"},
    "between": {"linear": "Lines", "steps": "Steps"},
}
_CHOICES["at_upper"] = _CHOICES["at_lower"]
_WALLS = (
    "**Clamp**: the formulas read the bound in place of a value beyond it, and the path is not moved. "
    "**Reflect**: the path turns back. **Absorb**: the state stays there."
)
_HELP = {
    "horizon": "The time T at which the payoff is taken: a number, or a formula of parameters. With a line "
    "`until …` it is optional, and caps the time.",
    "payoff": "What is averaged: a formula of the states at the time T, or of the whole path.",
    "lower": "A bound that clamps, reflects or absorbs. Give 0 to a state under a root.",
    "at_lower": _WALLS,
    "at_upper": _WALLS,
    "between": "Straight lines join the points, or each value holds until the next x. A table is flat beyond its ends.",
    "reference": "E f, if you know it. Without it, the pages compute a reference and state its precision.",
    "interpretation": "How the noise terms are read. `x ∘ dW` or `x o dW` in the equations also means Stratonovich.",
}
_PLACEHOLDER = "dS = r S dt + sqrt(v) S dW1\ndv = kappa (theta - v) dt + xi sqrt(v) dW2"
_SCRIPT = f"<script>{Path(__file__).with_name('live.js').read_text(encoding='utf-8')}</script>"
_STYLE = """<style>
[class*="st-key-sde-"]:is([class*="-equations"], [class*="-points"]) textarea {
    font-family: "Source Code Pro", monospace
}
[class*="st-key-sde-"] [data-testid="InputInstructions"] { display: none }
%s
</style>"""


class Form:
    """A draft's fields. ``generation`` is part of their keys."""

    def __init__(self, draft: Draft, generation: int) -> None:
        self.draft, self.prefix = draft, f"sde.{generation}."
        # Which fields there are depends on the text of all of them, so that is taken before any is drawn.
        for key, text in st.session_state.to_dict().items():
            if key.startswith(self.prefix):
                self.take(key.removeprefix(self.prefix), text)
        self.outline = Outline(draft)
        # Points that are pasted without a name are for the table that the formulas still lack.
        nameless = (key for slot in draft.slots("tables") if (key := f"{slot}.name") not in draft.texts)
        for key, name in zip(list(nameless), self.outline.missing_tables, strict=False):
            st.session_state[self.prefix + key] = draft[key] = name
            self.outline = Outline(draft)
        # Where each group of fields shows its fault. The places are always there, so typing never moves a field.
        self.places: dict[str, Any] = {}

    def take(self, key: str, text: str) -> None:
        is_new_reference = key == "reference" and text.strip() != self.draft[key].strip()
        self.draft[key] = text
        if is_new_reference:
            self.draft.vouch()

    def draw(self, start_example: Callable[[str, str], None]) -> Problem | Fault:
        """Draw the form, and return what it now makes."""
        with st.container(gap="xsmall"):
            self.equations()
            guide.draw(start_example)
            self.payoff()
            self.states()
            self.names()
            self.correlations()
            self.tables()
            self.known()
            self.extras()
        outcome = assemble(self.outline)
        st.html(_STYLE % (self.point_at(outcome) if isinstance(outcome, Fault) else ""))
        st.html(_SCRIPT, unsafe_allow_javascript=True)
        return outcome

    def field(self, key: str, label: str = "", *, area: bool = False, **keywords: Any) -> None:
        """A field whose value stands in the equations' box is not asked for."""
        if key in self.outline.stated:
            return
        part, label = key.rpartition(".")[2], show.plain(label or self.draft.label(key))
        part = "" if key.startswith(("value.", "correlation.")) else part  # those end in a name of the user's
        keywords = {"key": self.prefix + key, "help": _HELP.get(part)} | keywords
        if choices := _CHOICES.get(part):
            index = list(choices).index(self.draft[key])
            st.selectbox(label, list(choices), index, format_func=choices.__getitem__, filter_mode=None, **keywords)
            return
        keywords.setdefault("placeholder", self.outline.default(key))
        if area:
            st.text_area(label, self.draft.texts.get(key, ""), **keywords)
        else:
            st.text_input(label, self.draft.texts.get(key, ""), live="500ms", autocomplete="off", **keywords)

    def equations(self) -> None:
        if self.draft.has_no_lines:
            st.caption("One of this problem's names reads as a differential, so each drift and diffusion has a field.")
        else:
            lines = self.draft["equations"].count("\n") + 1
            self.field("equations", area=True, placeholder=_PLACEHOLDER, height=50 + 21 * min(max(lines + 1, 4), 14))
        self.places["equations"] = st.empty()

    def payoff(self) -> None:
        with _row():
            self.field("payoff", width="stretch" if len(self.draft["payoff"]) <= _SHORT_PAYOFF else _WHOLE_ROW)
            self.field("horizon", width=110, placeholder=self.outline.default("horizon") or "none")
        self.places["payoff"] = self.places["horizon"] = st.empty()

    def states(self) -> None:
        states = self.outline.states
        with st.container(gap="xsmall", height=300 if len(states) > _UNSCROLLED_STATES else "content"):
            for state in states:
                with _row():
                    for key in self.outline.state_keys(state):
                        match key.rpartition(".")[2]:
                            case "initial":
                                self.field(key, width=104)
                            case "lower" | "upper":
                                self.field(key, placeholder="none", width=140)
                            case "at_lower" | "at_upper":
                                self.field(key, width=160)
                            case _:
                                self.field(key, placeholder="0", width=220)
        self.places["state"] = st.empty()

    def names(self) -> None:
        keys = [key for name in self.outline.names if (key := f"value.{name}") not in self.outline.stated]
        with st.container(gap="xxsmall"):
            if keys:
                st.caption("Each name takes a number or a formula.")
            with _row():
                for key in keys:
                    length = len(self.draft[key])
                    self.field(
                        key, width=96 if length <= _SHORT_VALUE else 200 if length <= _SHORT_FORMULA else _WHOLE_ROW
                    )
        self.places["value"] = st.empty()

    def correlations(self) -> None:
        keys = [key for key in self.outline.correlation_keys() if key not in self.outline.stated]
        with st.container():
            if keys:
                is_open = len(self.draft.motions) <= _UNFOLDED_MOTIONS
                with (
                    self.fold("Correlations of the Brownian motions", f"correlation.{is_open}", is_open) as fold,
                    _row(),
                ):
                    for key in keys if fold.open else ():
                        self.field(key, width=104)
        self.places["correlation"] = st.empty()

    def tables(self) -> None:
        slots, wanted = self.slots("tables", limits.TABLES), self.outline.missing_tables
        with self.fold("Tables", "tables", bool(slots[1:] or wanted)):
            st.caption("A function given by points, to call as `curve(t)` or on any formula.")
            for slot in slots:
                with _row(wrap=False):
                    with st.container(gap="xsmall", width=170):
                        self.field(f"{slot}.name", placeholder=wanted[0] if wanted else "")
                        self.field(f"{slot}.between", "Between the points")
                    hint = "Paste two columns from a spreadsheet: x, and the value there."
                    self.field(f"{slot}.points", area=True, placeholder=hint, height=138)
                with st.empty(), contextlib.suppress(ProblemError):
                    x, y = read_points(self.draft[f"{slot}.points"])
                    ends = " to ".join(dict.fromkeys(f"({x[end]:g}, {y[end]:g})" for end in (0, -1)))
                    st.caption(f"Read as {counted(len(x), 'point')}: {ends}.")
        self.places["tables"] = st.empty()

    def known(self) -> None:
        slots = self.slots("known", limits.KNOWN)
        with self.fold("Known means", "known", bool(slots[1:])):
            st.caption("A formula like the payoff whose mean you know exactly. It serves as a control variate.")
            for slot in slots:
                self.field(f"{slot}.formula")
                with _row(wrap=False):
                    self.field(f"{slot}.mean")
                    self.field(f"{slot}.name", width=170)
        self.places["known"] = st.empty()

    def slots(self, kind: str, most: int) -> list[str]:
        """Those up to the last that is filled in, and one more."""
        last = max((int(slot.split(".")[1]) for slot in self.draft.slots(kind)), default=-1)
        return [f"{kind}.{i}" for i in range(min(last + 2, most))]

    def extras(self) -> None:
        with st.expander("Itô or Stratonovich, title and exact value"):
            with st.container():
                if self.outline.has_circles:
                    st.caption("The equations have circles, so they are read in Stratonovich's sense.")
                else:
                    self.field("interpretation", "Calculus")
            self.field("name")
            self.field("description", area=True)
            self.field("reference", placeholder="unknown")
        self.places[""] = st.empty()
        if self.draft.reference_lapsed:
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.caption("The exact value is set aside, because the problem has changed since it was given.")
                st.button("It still holds", on_click=self.draft.vouch)

    def fold(self, label: str, name: str, is_wanted: bool) -> Any:
        """It opens when it comes to be wanted, and only the visitor closes it."""
        key, wanted_before = f"fold.{self.prefix}{name}", st.session_state.setdefault("wanted_folds", set())
        if is_wanted and (key not in wanted_before or key not in st.session_state):
            st.session_state[key] = True
        (wanted_before.add if is_wanted else wanted_before.discard)(key)
        return st.expander(label, key=key, on_change="rerun")

    def point_at(self, fault: Fault) -> str:
        """Show the fault, and return the style that marks its fields."""
        is_in_box = fault.key in self.outline.stated
        key = "equations" if is_in_box else fault.key
        with self.places.get(key.partition(".")[0], self.places[""]).container(gap="xsmall"):
            if found := offer(self.outline, fault):
                st.info(show.plain(" ".join([OFFER, *found.notes])), icon=":material/translate:")
                st.code(found.lines, language=None, wrap_lines=True)
                taken = {self.prefix + "equations": found.lines}
                st.button(
                    "Use these lines", key="offer", type="primary", on_click=st.session_state.update, args=(taken,)
                )
            elif fault.missing:
                st.info(show.plain(fault.message), icon=":material/edit:")
            else:
                show.error(self.draft.describe(fault), as_typed=True)
        # Streamlit has no state for an invalid field, but it gives each keyed widget a class.
        classes = (re.sub("[^A-Za-z0-9_-]", "-", self.prefix + each) for each in fault.missing or [key])
        fields = ", ".join(f".st-key-{name} :is(input, textarea)" for name in classes)
        return f"{fields} {{ box-shadow: inset 0 -3px {'#c08400' if fault.missing else '#e5484d'} }}"


def _row(wrap: bool = True) -> Any:
    return st.container(horizontal=True, gap="xsmall", wrap=wrap)
