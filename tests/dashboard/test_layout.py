"""What a page shows of a report at once, and what it folds away."""

from streamlit.testing.v1 import AppTest

from tests.dashboard.apps import PATIENCE, charts, unfold


def page():
    import pandas as pd
    import streamlit as st

    from trcv.dashboard.widgets import show
    from trcv.notices import Notice
    from trcv.reports import style
    from trcv.reports.report import Cure, Report, Table

    def draw():
        for title in "ABC":
            st.session_state.setdefault("built", []).append(title)
            yield style.figure(title=title, reading="Short. And the rest.", x="x", y="y").add_scatter(x=[1], y=[1])

    report = Report(
        title="Compare",
        problem_name="Growth",
        headline="The finding.",
        notes=["A note."],
        warnings=[Notice("more-steps", "An aside."), Notice("of-a-later-release", "A doubt.")],
        cures=[Cure("Polish", {}, "It is dull.", decisive=False), Cure("Mend", {}, "It is broken.")],
        draw=draw,
        main_charts=1,
        readable={"Numbers": Table(pd.DataFrame({"a": ["1"]}, index=["row"]))},
        python="",
    )
    show.report(report, offer_cures=True)


def test_only_what_changes_the_conclusion_is_shown_and_the_rest_is_folded():
    app = AppTest.from_function(page, default_timeout=PATIENCE).run()
    assert list(charts(app)) == ["A"] and not app.table
    assert app.session_state["built"] == ["A", "B"]  # the second only to learn that there is something to fold
    assert [warning.value for warning in app.warning] == ["A doubt."]
    assert "1 warning below" in app.markdown[0].value
    assert (app.caption[0].value, app.caption[0].help) == ("Short.", "And the rest.")
    assert app.button(key="cure.0").label == "Mend" and app.button(key="further.0").label == "Polish"
    assert "- An aside.\n- A note." in [each.value for each in app.markdown]
    assert list(charts(unfold(app).run())) == ["A", "B", "C"] and app.table
