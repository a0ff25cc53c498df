"""How the lines of older study files are brought up to the present version, in memory. A file is never rewritten.

To change the format, raise ``VERSION`` and add a function here that takes any one line, the header too, from the
version before. A new setting or a new field of a record needs none if its default means what older files meant.

Before the first line that it adds to an older file, trcv writes ``{"record":"version","version":2}``, which holds for
the lines below it. In version 1 a warning is a bare sentence, and gets the code ``uncoded``. There ``scheme`` and
``degree`` are "taylor2" and 2 when not given, so under the adaptive schedule a call that leaves them out resumes the
file with those two values.
"""

from collections.abc import Callable
from typing import Any

Line = dict[str, Any]

VERSION = 2
UNCODED = "uncoded"  # the code of a warning that was stored without one
# What a version filled in for a setting that was not given, where None is now kept.
FORMER_DEFAULTS: dict[int, dict[str, Any]] = {1: {"scheme": "taylor2", "degree": 2}}


def _give_warnings_codes(line: Line) -> Line:
    if isinstance(line.get("warnings"), list):
        return line | {"warnings": [{"code": UNCODED, "sentence": sentence} for sentence in line["warnings"]]}
    return line


MIGRATIONS: dict[int, Callable[[Line], Line]] = {1: _give_warnings_codes}  # by the version that each one reads


def migrated(line: Line, version: int) -> Line:
    """A line that was written under ``version``, as the present version would write it."""
    for older in sorted(MIGRATIONS):
        if older >= version:
            line = MIGRATIONS[older](line)
    return line
