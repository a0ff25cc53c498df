"""The errors that trcv raises on purpose. Each message names the cause and the fix."""

import difflib
from collections.abc import Iterable


class TrcvError(Exception):
    """Base of every error that trcv raises on purpose."""


class OptionError(TrcvError, ValueError):
    """An argument has a value that cannot be used."""


class ProblemError(TrcvError, ValueError):
    """A problem, or its file, is not valid.

    ``field`` is the key at fault as a file spells it, such as ``state.V.diffusion[1]``.
    ``position`` is the offset of the fault in that field's formula.
    """

    def __init__(self, message: str, field: str | None = None, position: int | None = None) -> None:
        super().__init__(message)
        self.field = field
        self.position = position


class OutOfReachError(TrcvError):
    """The work asked for is too large, and was refused before it began."""


class SimulationError(TrcvError, ArithmeticError):
    """A path exploded, or left the domain of a formula."""


class StudyFileError(TrcvError):
    """A study file cannot be read, written or resumed."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the known word for which ``word`` may be a slip; or nothing."""
    by_lower_case = {name.lower(): name for name in known}
    typed = word.lower()
    nearest = difflib.get_close_matches(typed, by_lower_case, n=5, cutoff=0.5)
    meant = next((name for name in nearest if _is_slip(typed, name)), None)
    return "" if meant is None else f" Did you mean '{by_lower_case[meant]}'?"


def _is_slip(typed: str, name: str) -> bool:
    """Short words resemble one another by chance, as sigma and sign do, so a slip has to be close."""
    if min(len(typed), len(name)) < 3:
        return typed == name
    swapped, cut_short = sorted(typed) == sorted(name), len(typed) > 3 and name.startswith(typed)
    return swapped or cut_short or difflib.SequenceMatcher(None, typed, name).ratio() >= 0.75
