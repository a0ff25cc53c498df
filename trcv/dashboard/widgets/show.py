"""Charts, findings and users' text on a page."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from trcv.dashboard import state
from trcv.estimators.options import OPTIONS
from trcv.problems import Problem, typeset
from trcv.reports import style
from trcv.reports.report import Cure, Report, Table

_UNFOLDED_DETAILS = 10
_MARKUP = re.compile(r"[\\`*_{}\[\]<>#|~$&]|^[-+]")
_NUMBERED = re.compile(r"^(\d+)([.)] )")
# No backslash stops an emoji code, a bare address or a sign like -> from being converted; an unseen word joiner does.
_CONVERTED = re.compile(r"(:(?=[\w/+\\-])|@|\bwww(?=\.)|(?<!\S)\\?[-<>~](?=(?:-|=|-?\\>)(?!\S)))", re.IGNORECASE)
# Only in the phrases of our own advice, since a user's state or parameter may have one of these names.
_KEYWORD = re.compile(
    r"(?<=a larger )(eps|max_seconds)\b|\bmax_seconds(?= = \d)|\beps(?= = \S+ was not| would take| to go)"
    r"|(?<= at )eps(?= = \d)"
)
_ROW_LABELS = '<style>[data-testid="stTableStyledTable"] tbody th p { width: max-content; max-width: 7.5rem }</style>'
_COMPACT_EQUATION = """<style>
@keyframes cut { from { mask-image: linear-gradient(black 75%, transparent) } }
.st-key-equation {
    font-size: 0.75rem; max-height: 10rem; overflow: auto; animation: cut step-end; animation-timeline: scroll(self)
}
.st-key-equation :is(.katex-display, [data-testid="stMarkdownContainer"]) { margin: 0; font-size: inherit }
</style>"""


def plain(text: str) -> str:
    """``text`` for any place that reads Markdown, so that it is shown as it was typed."""
    escaped = _NUMBERED.sub(r"\1\\\2", _MARKUP.sub(r"\\\g<0>", " ".join(text.split())))
    return _CONVERTED.sub("\\1\u2060", escaped)


def worded(sentence: str) -> str:
    """``plain``, with the sidebar's labels for the keywords of ``estimate``, which a visitor has never seen."""
    seconds = f"“{OPTIONS['max_seconds'].label}”"
    return plain(_KEYWORD.sub(lambda found: "ε" if found[0] == "eps" else seconds, sentence))


def report(
    found: Report,
    *,
    leading_charts: int | None = 2,
    warnings_first: bool = True,
    offer_cures: bool = False,
    after_leading: Callable[[], None] = lambda: None,
) -> None:
    """A whole report. The ``leading_charts`` (None for all) come before its findings, to be on the first screen."""

    def advice() -> None:
        warnings(found.warnings)
        cures(found.cures if offer_cures else ())

    figures = (figure for figure in found.draw() if figure.data)  # each is built as its turn comes
    headline(found.headline, found.notes)
    if warnings_first:
        advice()
    charts(itertools.islice(figures, leading_charts))
    after_leading()
    if not warnings_first:
        advice()
    findings(found.findings)
    charts(figures)
    for title, numbers in found.readable.items():
        st.subheader(title, anchor=False)
        table(numbers)
    for title, sentences in found.details.items():
        with st.expander(title, expanded=len(sentences) <= _UNFOLDED_DETAILS):
            findings(sentences)


def chart(figure: go.Figure, key: str | None = None) -> None:
    """A figure from ``style.figure``, between its title and how to read it. The figure is changed on the way."""
    title, reading = figure.layout.meta["title"], figure.layout.meta["reading"]
    with st.container(gap="xsmall"):
        st.markdown(f"**{plain(title)}**")
        st.plotly_chart(style.for_display(figure, copy=False), key=key or title, config=style.TOOLBAR, alt=title)
        st.caption(plain(reading))


def charts(figures: Iterable[go.Figure]) -> None:
    """Figures two abreast, or one under another on a phone. The browser draws each pair while the next is built."""
    waiting = iter(figures)
    while pair := list(itertools.islice(waiting, 2)):
        for column, figure in zip(st.columns(len(pair), gap="medium"), pair, strict=True):
            with column:
                chart(figure)


def equation(problem: Problem) -> None:
    """A problem's payoff and equations in small type. Long ones fade out and scroll, to leave room for results."""
    st.html(_COMPACT_EQUATION)
    with st.container(key="equation", gap="xxsmall"):
        st.latex(typeset.payoff(problem))
        st.latex(typeset.equations(problem, known_means=False))


def headline(sentence: str, notes: Iterable[str] = ()) -> None:
    """The main finding, with ``notes`` in small print."""
    st.markdown("  \n".join([f"**{plain(sentence)}**", *(f":small[{plain(note)}]" for note in notes)]))


def cures(offered: Sequence[Cure]) -> None:
    """Each cure's reason, beside a button that sets its options in the sidebar."""
    area = st.empty()  # kept when there are none, as for the warnings
    if not offered:
        return
    with area.container(gap="xsmall"):
        for place, cure in enumerate(offered):
            with st.container(key=f"remedy-{place}", horizontal=True, vertical_alignment="center"):
                st.markdown(worded(cure.reason), width="stretch")
                look: dict[str, Any] = {"key": f"cure.{place}", "icon": ":material/healing:", "type": "primary"}
                st.button(plain(cure.label), on_click=state.write, args=(cure.options,), **look)


def table(numbers: Table) -> None:
    """A labelled table stands whole; a list scrolls."""
    if numbers.labelled:
        st.html(_ROW_LABELS)
        st.table(numbers.frame.map(_unbroken).rename(index=plain, columns=plain), border="horizontal")
    else:
        # Streamlit would squeeze the columns to fit, and cut numbers short.
        widths = {name: 20 + 7 * max(map(len, [name, *map(str, cells)])) for name, cells in numbers.frame.items()}
        columns = {name: st.column_config.Column(width=width) for name, width in widths.items()}
        st.dataframe(numbers.frame, hide_index=True, column_config=columns)
    if numbers.caption:
        st.caption(plain(numbers.caption))


def _unbroken(text: str) -> str:
    return plain(text).replace(" ", "\u00a0")


def findings(sentences: Iterable[str]) -> None:
    """Plain sentences as a list."""
    st.markdown("\n".join(f"- {worded(sentence)}" for sentence in sentences))


def warnings(sentences: Iterable[str]) -> None:
    """Plain sentences as a warning. Many are folded away after the first, to leave the screen to the result."""
    # The place is kept when it is empty, so that the charts below are not rebuilt.
    place, lines = st.empty(), [worded(sentence) for sentence in sentences]
    if not lines:
        return
    shown = lines if len(lines) <= 2 else lines[:1]
    with place.container(gap="xsmall"):
        st.warning("\n\n".join(shown), icon=":material/warning:")
        if folded := lines[len(shown) :]:
            st.expander(f"{len(folded)} more warnings").warning("\n\n".join(folded))


def error(message: str) -> None:
    """An error's message. Lines after the first, such as a formula and the caret under it, keep their columns."""
    first, _, rest = message.partition("\n")
    st.error(plain(first), icon=":material/error:")
    if rest:
        st.code(rest, language=None)
