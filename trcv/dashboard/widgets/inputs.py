"""Inputs whose values stand in the link and survive a change of page.

``name`` is the input's parameter in the link; inputs of one name share their value. ``options`` is a list of
values, or a dict from value to label. Further keywords, such as ``help``, go to the Streamlit widget.

A widget has a memory of its own, in the browser, and a run that is cut short may never tell it of a new value. It
would then show the old one, and report it as the visitor's change. So when a link, a demo or a change of page moves a
value, the widget is replaced by one with a new key, which has no past.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeVar

import streamlit as st

from trcv.dashboard import link, state
from trcv.errors import OptionError

T = TypeVar("T")
_MOST_LEFT_BEHIND = 10
_MOST_DECIMALS = 10
_UNSEEN = ContextVar("unseen", default=False)


@dataclass
class _Control:
    """The widget that now stands for an input."""

    key: str
    serial: int
    built_for: object  # the visit to a page, and the widget's kind and options
    held: Any  # the value in the widget, as far as the server has heard
    take: Callable[[Any], None]  # applies a change by the visitor
    delivered: bool = False  # a run that drew it has reached its end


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
    name: str, label: str, options: Iterable[T], default: Sequence[T], *, among: Iterable[T], **keywords: Any
) -> list[T]:
    """Any number of ``options``, in their order. These pills offer those ``among`` them; give each group a ``key``."""
    labels = _labels(among)

    def chosen() -> list[T]:
        found = state.read(
            name, lambda text: [link.decode_choice(part, options) for part in text.split(",") if part], list(default)
        )
        return [option for option in options if option in found]

    def with_other_groups(picked: list[str]) -> list[str]:
        kept = {link.encode(value) for value in chosen()} - set(labels)
        return [text for text in _labels(options) if text in kept or text in picked]

    texts = [text for text in map(link.encode, chosen()) if text in labels]
    keywords.update(options=list(labels), format_func=labels.get, default=texts, selection_mode="multi")
    _draw("pills", name, label, texts, default, convert=with_other_groups, **keywords)
    return chosen()


def number(name: str, label: str, default: Any, low: Any = None, high: Any = None, **keywords: Any) -> Any:
    """A number from ``low`` to ``high``, whole if ``default`` is an int. ``widget`` is number_input or slider.

    A field with a ``placeholder`` may be empty, and then gives None. If ``default`` is None, ``low`` says whether it
    is whole.
    """
    whole, optional = isinstance(low if default is None else default, int), default is None or "placeholder" in keywords

    def decode(text: str) -> Any:
        return None if optional and text == link.encode(None) else link.decode_number(text, low, high, whole=whole)

    value = state.read(name, decode, default)
    if not whole:
        keywords.setdefault("format", _number_format(value))
    keywords.update(value=None if optional else value, min_value=low, max_value=high)
    _draw(keywords.pop("widget", "number_input"), name, label, value, default, **keywords)
    return value


def _number_format(value: float | None) -> str:
    """A field cannot hold 10⁻⁶, so it shows 0.000001 as long as that is short, and only then 1e-12."""
    decimals = -int(Decimal(f"{value or 1:g}").as_tuple().exponent)
    return f"%.{decimals}f" if value and abs(value) < 1e-4 and decimals <= _MOST_DECIMALS else "%g"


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


@contextmanager
def fold(title: str) -> Iterator[None]:
    """Put the inputs of this block in an expander. While it is closed they give their values, and draw nothing.

    The browser builds every widget anew on each page, even a hidden one.
    """
    with st.expander(title, key=f"fold.{title}", on_change="rerun") as expander:
        before = _UNSEEN.set(not expander.open)
        try:
            yield
        finally:
            _UNSEEN.reset(before)


def take_changes() -> None:
    """Write the visitor's changes to the settings.

    It is the widgets' callback, and every page begins with it too: Streamlit forgets a callback that a later click
    interrupts.
    """
    for control in list(_controls().values()):
        value = st.session_state.get(control.key, control.held)
        if not _same(value, control.held):
            control.take(value)
            control.held, control.delivered = value, True


def mark_delivered() -> None:
    """Call it at the end of a page."""
    for control in _controls().values():
        control.delivered = True


def _controls() -> dict[str, _Control]:
    return st.session_state.setdefault("controls", {})


def _key(place: str, serial: int) -> str:
    return f"{place}#{serial}" if serial else place


def _hide_predecessors(place: str, serial: int) -> None:
    """The browser shows a replaced widget beside the new one until a run ends, and a run may wait long for a result."""
    keys = (_key(place, earlier) for earlier in range(max(0, serial - _MOST_LEFT_BEHIND), serial))
    classes = ", ".join(f".st-key-{re.sub(r'[^A-Za-z0-9_-]', '-', key)}[data-stale=true]" for key in keys)
    st.html(f"<style>{classes} {{ display: none }}</style>")


def _same(first: Any, second: Any) -> bool:
    return sorted(first) == sorted(second) if isinstance(first, list) and isinstance(second, list) else first == second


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
    convert: Callable[[Any], Any] = lambda value: value,
    **keywords: Any,
) -> None:
    def take(value: Any) -> None:
        state.write({name: convert(value)})
        state.forget(lambda other: other == name and state.tab().values[name] == link.encode(usual))
        state.tab().notices.clear()
        if on_change:
            on_change()

    if _UNSEEN.get():
        return
    place = keywords.pop("key", name)
    labels = [keywords["format_func"](option) for option in keywords.get("options", ())]
    built_for = (state.tab().visits, widget, labels, keywords.get("min_value"), keywords.get("max_value"))
    control = _controls().get(place)
    if control is None or control.built_for != built_for or not _same(control.held, shown):
        serial = control.serial + 1 if control else 0
        control = _controls()[place] = _Control(_key(place, serial), serial, built_for, shown, take)
    control.take = take
    if control.serial and not control.delivered:
        _hide_predecessors(place, control.serial)
    # Only a field that starts empty can be emptied, so a value is sent after it, until it has surely arrived.
    starts_empty = keywords.get("value", shown) is None and shown is not None
    if starts_empty and not (control.delivered and control.key in st.session_state):
        st.session_state[control.key], control.delivered = shown, False
    getattr(st, widget)(label, key=control.key, on_change=take_changes, **keywords)
