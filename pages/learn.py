"""A course from the first path to the paper's method, and demos of one click."""

import streamlit as st

from trcv.dashboard import frame
from trcv.dashboard.learn import course, demos, player
from trcv.dashboard.widgets import downloads

with frame.page_without_sidebar("learn"):
    player.take_changes()
    course.navigation()
    step = course.current()
    with st.container(key="learn-step", gap="xsmall"):
        if step:
            st.subheader(step.title, anchor=False)
            words, figure = st.columns([9, 11], gap="medium")
            with words:
                st.markdown(step.text)
                course.question(step)
            with figure:
                is_shown = player.show(step)
        else:
            course.close()

    st.subheader("Ready demos", anchor="demos")
    st.caption("Each sets the inputs, opens its page, and says there what to look for. One click brings your own back.")
    with st.container(horizontal=True):
        for key, demo in demos.DEMOS.items():
            if st.button(demo.title, key=f"demo.{key}", icon=":material/play_arrow:"):
                demos.start(key)
    if step and is_shown:
        downloads.offer(step.report(player.value(step), player.seed(step)))
        if following := course.following():
            player.prepare(following)
