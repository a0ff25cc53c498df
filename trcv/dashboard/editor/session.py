"""The Your SDE page's draft in one tab: where it starts from, and when the other pages take it up."""

import math
from dataclasses import dataclass

import streamlit as st

from trcv.dashboard import link, problem_choice, state
from trcv.dashboard.editor.draft import Draft, is_field
from trcv.dashboard.widgets import show
from trcv.errors import OptionError, TrcvError
from trcv.problems import PRESETS, Problem, limits, parse_problem, preset

_BLANK = "blank"
_DRAFT = "draft"  # its name in the address
# Its numbers stand in the box, so that none is left over when other equations are pasted over it.
_EXAMPLE = "dX = r X (1 - X/K) dt + sigma X dW\nX(0) = 0.5\nr = 1, K = 2, sigma = 0.3"


@dataclass
class Editor:
    draft: Draft
    valid: Problem | None  # the last problem that the draft made
    custom: Problem | None  # the tab's own problem when the draft was last in step with it
    settled: object = None  # the draft's content as the other pages last saw it, or as it opened
    published: bool = False  # whether ``custom`` came from this draft
    replaced: Draft | None = None  # for Undo
    generation: int = 0  # part of every widget's key, so that a new draft gets new widgets
    upload_error: str | None = None

    def start(self, draft: Draft) -> None:
        self.replaced, self.draft = self.draft, draft
        self.valid = self.settled = self.upload_error = None
        self.published = False
        self.generation += 1

    def start_example(self, title: str, text: str) -> None:
        self.start(Draft({"name": title, "equations": text}))

    def keep_in_address(self, is_valid: bool) -> None:
        """Let a draft that makes no problem survive a reload, as its changes to the problem that the address holds."""
        state.forget(lambda name: name == _DRAFT)
        if not is_valid:
            before, now = _opening(self.custom).texts, self.draft.texts
            changes = {key: now.get(key, "") for key in before | now if before.get(key, "") != now.get(key, "")}
            state.write({_DRAFT: text} if (text := link.encode_table(changes)) else {})
        state.publish()

    def publish(self, problem: Problem) -> None:
        """Hand an edited draft to the other pages. Merely opening the page leaves them as they are."""
        self.valid = problem
        if self.draft.content() != self.settled:
            self.use(problem)

    def use(self, problem: Problem) -> None:
        is_edit = self.published
        self.settled, self.custom, self.published = self.draft.content(), problem, True
        problem_choice.use_problem(problem, is_edit)


def current() -> Editor:
    """This tab's editor. It follows a link, or Back, to another problem."""
    custom = problem_choice.custom_problem()
    if "editor" not in st.session_state:
        changes: dict[str, str] = state.read(_DRAFT, _decode_changes, {})
        draft = _opening(custom)
        st.session_state["editor"] = Editor(draft, custom, custom, draft.content(), published=custom is not None)
        draft.texts |= changes
    editor: Editor = st.session_state["editor"]
    if custom and custom != editor.custom:
        editor.start(Draft.of(custom))
        editor.settled, editor.custom, editor.published = editor.draft.content(), custom, True
    return editor


def _opening(custom: Problem | None) -> Draft:
    return Draft.of(custom) if custom else Draft({"equations": _EXAMPLE})


def _decode_changes(text: str) -> dict[str, str]:
    changes = link.decode_table(text)
    if not all(map(is_field, changes, changes.values())):
        raise OptionError("it is damaged")
    return changes


def starting_points(editor: Editor, in_sidebar: Problem) -> None:
    """Buttons that fill the form from a preset or a file, empty it, or bring back what they replaced."""
    titles = {_BLANK: "A blank form"} | {name: family.title for name, family in PRESETS.items()}
    choice = st.menu_button(
        "Start from", list(titles), format_func=titles.__getitem__, icon=":material/note_add:", key="start"
    )
    if choice:
        editor.start(Draft() if choice == _BLANK else _copy_of(choice, in_sidebar))
    with st.popover("Upload", icon=":material/upload:", key=f"upload.{editor.generation}"):
        key = f"file.{editor.generation}"
        megabytes = math.ceil(limits.FILE_BYTES / 1e6)
        st.file_uploader(
            "A problem file, in TOML", key=key, max_upload_size=megabytes, on_change=_upload, args=(editor, key)
        )
        if editor.upload_error:
            show.error(editor.upload_error, as_typed=True)
    if editor.replaced:
        meaning = "Bring back what was in the form before it was replaced."
        st.button("Undo", icon=":material/undo:", help=meaning, on_click=editor.start, args=(editor.replaced,))


def _copy_of(name: str, in_sidebar: Problem) -> Draft:
    """A preset as the sidebar has it, if it is the one chosen there."""
    problem = in_sidebar if in_sidebar.origin and in_sidebar.origin[0] == name else preset(name)
    draft = Draft.of(problem)
    # The preset's own title and description would be untrue after the first edit.
    draft.texts |= {"name": f"Copy of {problem.name}", "description": ""}
    return draft


def _upload(editor: Editor, key: str) -> None:
    editor.upload_error = None
    if file := st.session_state[key]:
        try:
            editor.start(Draft.of(parse_problem(file.getvalue())))
        except TrcvError as error:
            editor.upload_error = str(error)
