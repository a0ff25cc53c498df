"""Warnings that say what they are about, so that no logic has to read a sentence."""

from typing import Any, Self


class Notice(str):
    """A warning: a sentence for people, which is an ordinary ``str``, with a ``code`` for programs.

    The wording may change from one release to the next, and the code does not.

    Attributes:
        code: What the warning is about, such as "unfinished".
    """

    code: str

    def __new__(cls, code: str, sentence: str) -> Self:
        notice = super().__new__(cls, sentence)
        notice.code = code
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, (self.code, str(self))
