"""The method in short steps, and demos of one click."""

import streamlit as st

from trcv.dashboard import frame, link, state
from trcv.dashboard.learn import demos
from trcv.dashboard.learn.lessons import CHAPTERS, LESSONS, chapter_of
from trcv.dashboard.widgets import downloads, inputs, show

NAMES = list(LESSONS)

with frame.page("learn", detached=lambda: True):
    steps = chapter_of(state.read("learn.step", lambda text: link.decode_choice(text, NAMES), NAMES[0]))
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        for first, title in CHAPTERS.items():
            st.button(
                title,
                type="primary" if first in steps else "secondary",
                on_click=state.write,
                args=({"learn.step": first},),
            )
        st.space("xxsmall")
        labels = {name: f"{NAMES.index(name) + 1} {LESSONS[name].label}" for name in steps}
        name = inputs.choice(
            "learn.step", "Step", labels, NAMES[0], widget="pills", label_visibility="collapsed", wrap=True
        )
    lesson, place = LESSONS[name], NAMES.index(name)

    left, right = st.columns([4, 5], gap="large")
    with left:
        st.subheader(lesson.title, anchor=False)
        st.markdown(lesson.text)
        with st.container(horizontal=True, vertical_alignment="center"):
            for label, target in (("Back", place - 1), ("Next", place + 1)):
                st.button(
                    label,
                    type="primary" if target > place else "secondary",
                    disabled=target not in range(len(NAMES)),
                    on_click=state.write,
                    args=({"learn.step": NAMES[target % len(NAMES)]},),
                )
            st.markdown("[Ready demos ↓](#demos)", width="content")
    with right:
        value = inputs.choice(f"learn.{name}", lesson.slider, lesson.values, lesson.default, widget="select_slider")
        if report := lesson.run(value):
            show.headline(report.headline, [f"Problem: {report.problem_name}"])
            show.charts(list(report.draw()))

    st.subheader("Ready demos", anchor="demos")
    st.caption("Each sets the inputs, opens its page, and says there what to look for. One click brings your own back.")
    with st.container(horizontal=True):
        for key, demo in demos.DEMOS.items():
            if st.button(demo.title, key=f"demo.{key}", icon=":material/play_arrow:"):
                demos.start(key)
    if report:
        downloads.offer(report)
