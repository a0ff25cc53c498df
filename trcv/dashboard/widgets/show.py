"""Charts, findings and users' text on a page."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from trcv.dashboard import state
from trcv.dashboard.widgets.wording import for_visitors
from trcv.reports import style
from trcv.reports.report import Cure, Report, Table
from trcv.reports.words import counted, with_powers

_CROWDED_HEIGHT = 330  # pixels that are left for a chart under a demo's note, on a screen of 720 lines
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[^a-z\d])")
_MARKUP = re.compile(r"[\\`*_{}\[\]<>#|~$&]|^[-+]")
_NUMBERED = re.compile(r"^(\d+)([.)] )")
# No backslash stops an emoji code, a bare address or a sign like -> from being converted; an unseen word joiner does.
_CONVERTED = re.compile(r"(:(?=[\w/+\\-])|@|\bwww(?=\.)|(?<!\S)\\?[-<>~](?=(?:-|=|-?\\>)(?!\S)))", re.IGNORECASE)
_ROW_LABELS = '<style>[data-testid="stTableStyledTable"] tbody th p { width: max-content; max-width: 7.5rem }</style>'


def plain(text: str) -> str:
    """``text`` for any place that reads Markdown, so that it is shown as it was typed."""
    escaped = _NUMBERED.sub(r"\1\\\2", _MARKUP.sub(r"\\\g<0>", " ".join(text.split())))
    return _CONVERTED.sub("\\1\u2060", escaped)


def worded(sentence: str) -> str:
    """Return one of the package's messages in the words of the pages, and escaped as by ``plain``."""
    return plain(for_visitors(sentence))


def report(found: Report, *, offer_cures: bool = False, after_leading: Callable[[], None] = lambda: None) -> None:
    """Show a report: its headline, its main charts, and what changes the conclusion. The rest is folded away.

    The report says what is main, by its ``main_charts``, its ``asides`` and each cure's ``decisive``. Folded charts and
    tables are not drawn until they are opened. ``after_leading`` is called once all that is main has been sent.

    Warnings and cures stand under the charts, which they would otherwise push off the screen. A badge after the
    headline points to them.
    """
    offered = found.cures if offer_cures else ()
    doubts = [warning for warning in found.warnings if warning.code not in found.asides]
    decisive = [cure for cure in offered if cure.decisive]
    flag = f"{counted(len(doubts), 'warning')} below" if doubts else "A better setting is offered below"
    headline(found.headline, [found.subtitle] if found.subtitle else [], flag if doubts or decisive else "")
    figures = _figures(found)
    with st.container():  # one element however many charts there are, so that what follows keeps its place
        charts(itertools.islice(figures, found.main_charts))
    warnings(doubts)
    cures(decisive)
    after_leading()
    with st.container(gap="xsmall"):
        if next(figures, None) is not None:
            _more_charts(found)
        _more_words(found, [cure for cure in offered if not cure.decisive])
        if found.readable:
            _tables(found)


def _figures(found: Report) -> Iterator[go.Figure]:
    return (figure for figure in found.draw() if figure.data)


@st.fragment
def _more_charts(found: Report) -> None:
    fold = st.expander("More charts", icon=":material/bar_chart:", key="fold.charts", on_change="rerun")
    if fold.open:
        with fold:
            charts(itertools.islice(_figures(found), found.main_charts, None))


def _more_words(found: Report, offered: Sequence[Cure]) -> None:
    asides = [warning for warning in found.warnings if warning.code in found.asides]
    sentences = [*found.findings, *asides, *found.notes]
    if not (sentences or offered or found.details):
        return
    with st.expander("Findings and notes", icon=":material/notes:", key="fold.words"):
        findings(sentences)
        cures(offered, key="further")
        for title, details in found.details.items():
            st.markdown(f"**{plain(title)}**")
            findings(details)


@st.fragment
def _tables(found: Report) -> None:
    fold = st.expander("Tables", icon=":material/table:", key="fold.tables", on_change="rerun")
    if fold.open:
        with fold:
            for title, numbers in found.readable.items():
                st.markdown(f"**{plain(title)}**")
                table(numbers)


def chart(figure: go.Figure, key: str | None = None) -> None:
    """Show a figure from ``style.figure``, between its title and how to read it. The figure is changed on the way.

    The first sentence of the reading is the caption. Any others are behind a question mark beside it.
    """
    if state.tab().crowded:
        figure.layout.height = min(figure.layout.height, _CROWDED_HEIGHT)
    title = figure.layout.meta["title"]
    caption, *others = _SENTENCE_END.split(figure.layout.meta["reading"], maxsplit=1)
    with st.container(gap="xxsmall"):
        st.markdown(f"**{plain(title)}**")
        st.plotly_chart(style.for_display(figure, copy=False), key=key or title, config=style.TOOLBAR, alt=title)
        st.caption(worded(caption), help=worded(others[0]) if others else None)


def charts(figures: Iterable[go.Figure]) -> int:
    """Show figures two abreast, or one under another on a phone, and return how many there were.

    The browser draws each pair while the next is built.
    """
    waiting, count = iter(figures), 0
    while pair := list(itertools.islice(waiting, 2)):
        count += len(pair)
        for column, figure in zip(st.columns(len(pair), gap="medium"), pair, strict=True):
            with column:
                chart(figure)
    return count


def headline(sentence: str, notes: Iterable[str] = (), flag: str = "") -> None:
    """Show the main finding, with a ``flag`` as a badge after it and ``notes`` in small print."""
    badge = f" :orange-badge[:material/warning: {flag}]" if flag else ""
    st.markdown("  \n".join([f"**{worded(sentence)}**{badge}", *(f":small[{worded(note)}]" for note in notes)]))


def cures(offered: Sequence[Cure], key: str = "cure") -> None:
    """Each cure's reason, beside a button that sets its options in the sidebar."""
    area = st.empty()  # kept when there are none, as for the warnings
    if not offered:
        return
    with area.container(gap="xsmall"):
        for place, cure in enumerate(offered):
            with st.container(key=f"remedy-{key}-{place}", horizontal=True, vertical_alignment="center"):
                st.markdown(worded(cure.reason), width="stretch")
                look: dict[str, Any] = {"key": f"{key}.{place}", "icon": ":material/healing:", "type": "primary"}
                st.button(worded(cure.label), on_click=state.write, args=(cure.options,), **look)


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
        st.caption(worded(numbers.caption))


def _unbroken(text: str) -> str:
    return plain(with_powers(text)).replace(" ", "\u00a0")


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


def error(message: str, *, as_typed: bool = False) -> None:
    """An error's message. Lines after the first, such as a formula and the caret under it, keep their columns.

    ``as_typed`` is for a message about a text or a file of the visitor's, whose keys and numbers must be found there.
    """
    first, _, rest = message.partition("\n")
    st.error(plain(first) if as_typed else worded(first), icon=":material/error:")
    if rest:
        st.code(rest, language=None)
