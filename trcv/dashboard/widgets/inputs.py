"""Inputs whose values stand in the link and survive a change of page.

``name`` is the input's parameter in the link; inputs of one name share their value. ``options`` is a list of
values, or a dict from value to label. Further keywords, such as ``help``, go to the Streamlit widget.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import streamlit as st

from trcv.dashboard import link, state
from trcv.errors import OptionError

T = TypeVar("T")


def choice(name: str, label: str, options: Iterable[T], default: T, *, widget: str = "selectbox", **keywords: Any) -> T:
    """One of ``options``. ``widget`` is selectbox, radio, select_slider, segmented_control or pills."""
    labels = _labels(options)
    value = state.read(name, lambda text: link.decode_choice(text, options), default)
    # The widget holds the link's text, so that None can be an option like any other.
    text = link.encode(value)
    if widget in ("selectbox", "radio"):
        keywords["index"] = list(labels).index(text)
    elif widget == "select_slider":
        keywords["value"] = text
    else:
        keywords.update(default=text, required=True)
    _draw(widget, name, label, text, default, options=list(labels), format_func=labels.get, **keywords)
    return value


def choices(
    name: str, label: str, options: Iterable[T], default: Sequence[T], *, widget: str = "pills", **keywords: Any
) -> list[T]:
    """Any number of ``options``, in their order. ``widget`` is pills or multiselect."""
    labels = _labels(options)
    chosen = state.read(
        name, lambda text: [link.decode_choice(part, options) for part in text.split(",") if part], list(default)
    )
    if widget == "pills":
        keywords["selection_mode"] = "multi"
    texts = [link.encode(value) for value in chosen]
    _draw(widget, name, label, texts, default, options=list(labels), format_func=labels.get, default=texts, **keywords)
    return [option for option in options if option in chosen]


def number(name: str, label: str, default: Any, low: Any = None, high: Any = None, **keywords: Any) -> Any:
    """A number from ``low`` to ``high``, whole if ``default`` is an int. ``widget`` is number_input or slider.

    If ``default`` is None, the field may be empty, and ``low`` says whether it is whole.
    """
    whole = isinstance(low if default is None else default, int)
    value = state.read(name, lambda text: link.decode_number(text, low, high, whole=whole), default)
    if not whole:
        keywords.setdefault("format", "%g")
    keywords.update(value=None if default is None else value, min_value=low, max_value=high)
    _draw(keywords.pop("widget", "number_input"), name, label, value, default, **keywords)
    return value


def toggle(name: str, label: str, default: bool = False, **keywords: Any) -> bool:
    value = state.read(name, lambda text: link.decode_choice(text, (True, False)), default)
    _draw("toggle", name, label, value, default, value=value, **keywords)
    return value


def text(name: str, label: str, default: str = "", *, max_chars: int = 200, **keywords: Any) -> str:
    def decode(typed: str) -> str:
        if len(typed) > max_chars:
            raise OptionError(f"it is longer than {max_chars} characters")
        return typed

    value = state.read(name, decode, default)
    _draw("text_input", name, label, value, default, value=value, max_chars=max_chars, **keywords)
    return value


def _labels(options: Iterable[Any]) -> dict[str, str]:
    labels = options if isinstance(options, Mapping) else {option: link.encode(option) for option in options}
    return {link.encode(option): label for option, label in labels.items()}


def _draw(
    widget: str,
    name: str,
    label: str,
    shown: Any,
    usual: Any,
    /,
    on_change: Callable[[], None] | None = None,
    **keywords: Any,
) -> None:
    key = keywords.pop("key", name)

    def changed() -> None:
        state.write({name: st.session_state[key]})
        if link.encode(st.session_state[key]) == link.encode(usual):
            state.forget(lambda other: other == name)
        state.tab().notices.clear()
        if on_change:
            on_change()
        state.publish()  # an input in a fragment does not pass the top of the page

    # Overwrite the widget only when a link or a demo has moved the value, or it would lose what is being typed.
    if key not in st.session_state or st.session_state[key] != shown:
        st.session_state[key] = shown
    getattr(st, widget)(label, key=key, on_change=changed, persist_state="session", **keywords)
