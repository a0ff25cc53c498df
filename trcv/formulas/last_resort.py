"""Turn a failure within SymPy into an error that says what to do.

The guard wraps the reading of a problem, ``estimate``, ``simulate``, ``scheme_expectation`` and the tasks of a study.
"""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from trcv.errors import ProblemError, TrcvError


@contextmanager
def explaining_algebra() -> Iterator[None]:
    """Raise a ``ProblemError`` in place of whatever SymPy raises on trcv's behalf. It also serves as a decorator.

    Each known cause is avoided where it arises, but SymPy simplifies over the complex numbers as it builds, so there
    may be more. Any other error passes unchanged, as one from a user's callback must.
    """
    try:
        yield
    except Exception as error:
        if isinstance(error, TrcvError) or not _is_from_our_algebra(error):
            raise
        raise ProblemError(
            f"trcv could not analyse this problem's formulas: SymPy stopped with {type(error).__name__} ({error}). "
            "The usual cause is a part that divides by 0, or is not real, at the start, at a bound or across a jump. "
            "Keep that part in its domain, as in 1/max(x, 1e-12), or write it another way. With scheme='euler' "
            "less is derived."
        ) from error


def _is_from_our_algebra(error: Exception) -> bool:
    """Whether the last of trcv's functions on the way to the error had called SymPy."""
    frames = traceback.walk_tb(error.__traceback__)
    packages = [frame.f_globals.get("__name__", "").partition(".")[0] for frame, _ in frames]
    last = max(place for place, package in enumerate(packages) if package == "trcv")
    return packages[last + 1 : last + 2] == ["sympy"]
