"""From a problem in a book's notation to the lines that say the same.

A book's problem departs from trcv's lines in several places at once, and those depend on each other: the line with
E[…] gives the payoff, the horizon and the use of a stopping time. Advice on the first fault alone leads to the next
one. So lines that are refused are rewritten as a whole. The rules match patterns and may guess, as in taking N(0, 4) to
have the variance 4. Their result is therefore offered to the user, and never run unseen.
"""

import textwrap
from collections.abc import Callable
from typing import NamedTuple

from trcv.errors import ProblemError
from trcv.formulas.syntax.tokens import printable
from trcv.problems.translation import spelling
from trcv.problems.translation.langevin import langevin
from trcv.problems.translation.matrices import joined_rows, matrices
from trcv.problems.translation.quantity import quantity
from trcv.problems.translation.sheet import LONGEST, Sheet, UntranslatableError
from trcv.problems.translation.units import units

OFFER = "Here are these lines in trcv's notation. Check that they say what you mean, and use them in place of yours."
_FIRST_FAULT = "\n\nThe first thing that could not be read is in "
_CLOSER = "\n\nThese lines come closer to trcv's notation:"
_RULES = (
    units,
    spelling.signs,
    spelling.partials,
    spelling.motions,
    spelling.sums,
    langevin,
    spelling.functions,
    spelling.laws,
    spelling.changes,
    matrices,
    spelling.extremes,
    spelling.integrals,
    quantity,
)


class Translation(NamedTuple):
    """The rewritten ``lines``, and ``notes`` on what was assumed and on what is left to do."""

    lines: str
    notes: tuple[str, ...]


def translate(text: str) -> Translation | None:
    """The text in trcv's notation, unless no rule applies or one cannot keep its meaning. It may still have faults."""
    if len(text) > LONGEST or set(text) & set("«»@\\"):
        return None
    try:
        sheet = Sheet(joined_rows(text))
        for rule in _RULES:
            rule(sheet)
    except UntranslatableError:
        return None
    return Translation(str(sheet), tuple(dict.fromkeys(sheet.notes)))


def with_offer(error: ProblemError, text: object, check: Callable[[str], object]) -> ProblemError:
    """The error for a problem with the lines ``text``, with their translation if that is any better.

    ``check`` raises the error that the problem has with other lines.
    """
    text = "\n".join(map(str, text)) if isinstance(text, list | tuple) else text
    if not (isinstance(text, str) and (found := translate(text))):
        return error
    lines = textwrap.indent("\n".join(map(printable, found.lines.splitlines())), "    ")
    offer = "\n\n".join([lines, *map(printable, found.notes)])
    try:
        check(found.lines)
    except ProblemError as left:
        if str(left).partition("\n")[0] == str(error).partition("\n")[0] or "\n" not in text.strip():
            return error
        message = f"{error}{_CLOSER}\n\n{offer}\n\nStill to mend in them is {left}"
    else:
        message = f"equations: {OFFER}\n\n{offer}{_FIRST_FAULT}{error}"
    return ProblemError(message, error.field, error.position)


def without_offer(error: ProblemError) -> str:
    """The message that an error had before ``with_offer``."""
    return str(error).rpartition(_FIRST_FAULT)[2].partition(_CLOSER)[0]
