"""What a study reports while it runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

# The model's time counts as this many seconds of evidence, so that the first runs do not swing the forecast.
_PRIOR_SECONDS = 3.0


@dataclass(frozen=True, kw_only=True)
class StudyProgress:
    """How far a study has come. The two times are by the clock, and None while the study is being planned."""

    done: int  # runs finished or skipped, those from before a resume included
    total: int
    fraction: float  # by expected time, 0 to 1
    expected_seconds: float | None  # modelled, for all that was left to do at the start
    remaining_seconds: float | None  # corrected by the pace so far
    current: str  # what is running, in words
    partial: Callable[[], Any] = field(repr=False)  # returns the study so far


ProgressCallback = Callable[[StudyProgress], object]


def remaining_seconds(elapsed: float, done: float, expected: float) -> float:
    """What is left of ``expected`` modelled seconds, at the pace at which ``done`` of them took ``elapsed``."""
    return (expected - done) * (elapsed + _PRIOR_SECONDS) / (done + _PRIOR_SECONDS)
