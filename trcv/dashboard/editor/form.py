"""The form of the Your SDE page. It writes what is typed into a draft, and shows a fault under its field."""

from typing import Any

import streamlit as st

from trcv.dashboard.editor.draft import Draft, Fault
from trcv.dashboard.widgets import show
from trcv.problems import Problem, limits

_UNFOLDED = 2  # with more states than this, each is folded away, and drawn only when it is opened
_INTERPRETATIONS = {"ito": "Itô", "stratonovich": "Stratonovich"}
_FORMULAS = (
    "Formulas use your states and parameters, `t`, `T`, `pi`, `+ - * / ^`, and functions such as `exp`, `log`, "
    "`sqrt`, `sin`, `tanh`, `abs`, `min`, `max` and `heaviside`. `2x`, `x²` and Greek letters are understood."
)
_HELP = {
    "horizon": "The time T at which the payoff is taken: a number, or a formula of parameters.",
    "payoff": f"The function of the state at the time T whose mean is estimated. {_FORMULAS}",
    "drift": f"What multiplies dt. {_FORMULAS}",
    "diffusion": "What multiplies the dW of this noise. Leave the dW itself out.",
    "lower": "The state is clamped to its bounds where the formulas are evaluated. Give 0 to a state under a root.",
    "reference": "E f, if you know it. Without it, the pages compute a reference and state its precision.",
    "interpretation": "How the noise terms are read. A Stratonovich equation is converted to Itô's form.",
    "dimension": "The number of equations.",
    "noises": "The number of Brownian motions W that drive them.",
}


class Form:
    """A draft's fields. ``generation`` is part of their keys."""

    def __init__(self, draft: Draft, generation: int) -> None:
        self.draft = draft
        self.prefix = f"sde.{generation}."
        # Where each group of fields shows its fault. The places are always there, so typing never moves a field.
        self.places: dict[str, Any] = {}

    def draw(self) -> Problem | Fault:
        """Draw the form, and return what it now makes."""
        self.sizes()
        for index in range(self.draft.dimension):
            self.state(index)
        self.payoff()
        self.parameters()
        if self.draft.noises > 1:
            self.correlations()
        self.extras()
        if isinstance(outcome := self.draft.read(), Fault):
            self.point_at(outcome)
        return outcome

    def text(self, key: str, **keywords: Any) -> None:
        draft = self.draft
        usual: dict[str, Any] = {
            "placeholder": draft.default(key),
            "help": _HELP.get(key.rstrip(".0123456789").rpartition(".")[2]),
            "autocomplete": "off",
        }
        label, typed = show.plain(draft.label(key)), draft.texts.get(key, "")
        draft[key] = st.text_input(label, typed, key=self.prefix + key, live="500ms", **usual | keywords)

    def sizes(self) -> None:
        draft = self.draft

        def count(key: str, label: str, most: int) -> int:
            return st.number_input(
                label, 1, most, getattr(draft, key), key=self.prefix + key, help=_HELP[key], width=121
            )

        with st.container(horizontal=True, gap="xsmall"):
            draft.dimension = count("dimension", "States d", limits.STATES)
            draft.noises = count("noises", "Noises m", limits.NOISES)
            draft.interpretation = st.segmented_control(
                "Calculus",
                list(_INTERPRETATIONS),
                default=draft.interpretation,
                required=True,
                format_func=_INTERPRETATIONS.__getitem__,
                key=self.prefix + "interpretation",
                help=_HELP["interpretation"],
            )
        self.places[""] = st.empty()

    def state(self, index: int) -> None:
        if self.draft.dimension <= _UNFOLDED:
            with st.container(border=True, gap="xsmall"):
                self.state_fields(index)
        else:
            with self.fold(f"State {index + 1}: {self.draft[f'{index}.name']}", str(index), is_open=index == 0) as fold:
                if fold.open:
                    self.state_fields(index)
        self.places[str(index)] = st.empty()

    def state_fields(self, index: int) -> None:
        with _row():
            self.text(f"{index}.name")
            self.text(f"{index}.initial")
            self.text(f"{index}.lower", placeholder="none")
            self.text(f"{index}.upper", placeholder="none")
        self.text(f"{index}.drift")
        for first in range(0, self.draft.noises, 2):
            with _row():
                for motion in range(first, min(first + 2, self.draft.noises)):
                    self.text(f"{index}.diffusion.{motion}")

    def payoff(self) -> None:
        with _row():
            self.text("payoff")
            self.text("horizon", width=110)
        self.places["payoff"] = self.places["horizon"] = st.empty()

    def parameters(self) -> None:
        with st.container(gap="xsmall"):
            st.caption("Parameters. The sidebar offers each one on every page.")
            with st.container(horizontal=True, gap="xsmall"):
                index = 0
                # Typing in the last field adds another. One that was emptied stays, since the cursor may be in it.
                while (key := f"parameter.{index}") in self.draft.parameter_keys() or key in self.draft.texts:
                    index += 1
                    self.text(key, placeholder="name = value", label_visibility="collapsed", width=112)
        self.places["parameter"] = st.empty()

    def correlations(self) -> None:
        with self.fold("Correlations of the noises", "correlation", is_open=self.draft.noises == 2) as fold:
            if fold.open:
                with st.container(horizontal=True, gap="xsmall"):
                    for key in self.draft.correlation_keys().values():
                        self.text(key, width=104)
        self.places["correlation"] = st.empty()

    def extras(self) -> None:
        draft, before = self.draft, self.draft["reference"]
        with st.expander("Title, description and exact value"):
            self.text("name")
            description = draft.texts.get("description", "")
            draft["description"] = st.text_area("Description", description, key=self.prefix + "description")
            self.text("reference", placeholder="unknown")
        self.places["name"] = self.places["description"] = self.places["reference"] = st.empty()
        if draft["reference"] != before:
            draft.vouch()
        if draft.reference_lapsed:
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.caption("The exact value is set aside, because the problem has changed since it was given.")
                st.button("It still holds", on_click=draft.vouch)

    def fold(self, label: str, name: str, *, is_open: bool) -> Any:
        return st.expander(show.plain(label), expanded=is_open, key=f"{self.prefix}fold.{name}", on_change="rerun")

    def point_at(self, fault: Fault) -> None:
        with self.places.get(fault.key.partition(".")[0], self.places[""]).container(gap="xsmall"):
            show.error(self.draft.describe(fault))
            if self.draft.label(fault.key):
                # Streamlit has no state for an invalid field, but it gives each keyed widget a class.
                name = (self.prefix + fault.key).replace(".", "-")
                st.html(f"<style>.st-key-{name} input {{ box-shadow: inset 0 -3px #e5484d }}</style>")


def _row() -> Any:
    return st.container(horizontal=True, gap="xsmall", wrap=False)
