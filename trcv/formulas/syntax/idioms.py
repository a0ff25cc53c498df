"""Notation of papers that formulas do not take, such as an integral sign, each with the form that works.

The parser would stumble over one sign of it, and advice on that sign alone leads to another problem. So when a formula
is refused, its whole text is searched for these first.
"""

import contextlib
import re
from collections.abc import Callable, Collection, Iterator

from trcv.errors import ProblemError
from trcv.formulas.syntax.advice import AT_AN_EXIT, NO_HORIZON, RANGE, SECOND_ORDER, UNTIL
from trcv.formulas.syntax.names import canonical
from trcv.formulas.syntax.tokens import Source, printable

_LIMIT = r"\{[^{}\n]{1,40}\}|\([^()\n]{1,40}\)|[\w.∞]{1,20}"
_TERM = r"[^\n;=]{1,80}?"


def _integral(found: re.Match[str]) -> str:
    low, high = (canonical(found[end] or whole).strip("{}() ") for end, whole in (("low", "0"), ("high", "T")))
    term, variable = (found["term"] or "g").strip() or "1", found["variable"] or "t"
    if variable[0] in "WB" or len(variable) > 1 or variable.isupper():
        return "For an integral against a motion, add a state for it: dY = g dW with Y(0) = 0. Then use Y."
    term = re.sub(rf"(?<![^\W_]){variable}\b", "t", term)
    if re.search("τ|tau|∧|exit", high):
        return f"{AT_AN_EXIT} Then write integral({term})."
    if high in ("∞", "inf", "infty"):
        return f"{NO_HORIZON} Then write integral({term})."
    if high == "t":
        return f"For an integral so far, add a state for it: dY = ({term}) dt with Y(0) = 0. Then use Y."
    if (low, high) == ("0", "T"):
        star = " Put a * between it and the divisor before it." * bool(
            re.search(r"/\s*\w+\s*$", found.string[: found.start()][-50:])
        )
        return f"Write the integral from 0 to T as integral({term}), without a sign or a dt.{star}"
    return f"An integral runs from 0 to T. For a part of that time, write integral(({term}) 1{{{low} < t < {high}}})."


def _first_time(found: re.Match[str]) -> str:
    condition = found["condition"].strip()
    if re.search("(?<![<>])=|[∈∉]", condition):
        return f"Write the set with <= and >=, as paths pass a value without landing on it. {UNTIL}"
    return (
        f"To stop each path at that time, write the line: until {condition}. The payoff t is then the time, and a "
        f"state is its value then. To let the path run on, write first_time({condition}), which is T if it never holds."
    )


def _extreme(found: re.Match[str]) -> str:
    function, under = {"sup": "max", "inf": "min"}.get(found["word"], found["word"]), found["under"] or "t"
    if not re.search(r"\b[tsuT]\b", under):
        return f"Over a family, write {function}(x[i], i = 1..n)."
    if re.search("τ|tau", under):
        return f"{AT_AN_EXIT} Then write path_{function}(x)."
    if re.fullmatch(r"[{\s]*(0\s*(<=?|≤)\s*)?[tsu]\s*((<=?|≤)\s*T|(∈|in)\s*\[0,\s*T\])?[\s}]*", under):
        return f"Write the extreme of x over the whole path as path_{function}(x)."
    return f"path_{function}(x) is the extreme of x from 0 to T, and path_{function}(x, dates=[0.5, 1]) that on dates."


_Advice = str | Callable[[re.Match[str]], str]
# The first that is found counts. One whose group "word" is among the user's own names does not.
_IDIOMS: tuple[tuple[str, _Advice], ...] = (
    (
        rf"(?:∫|\\int|\b(?P<word>int)(?=_))(?:(?:_|(?=₀))(?P<low>₀|{_LIMIT}))?(?:(?:\^|(?=ᵀ))(?P<high>{_LIMIT}))?"
        rf"(?:(?P<term>{_TERM})(?<![A-Za-z])d(?P<variable>[tsu]\b|[A-Z]))?",
        _integral,
    ),
    (
        r"\b(?:inf|min)\s*\\?[{(]\s*[ts]\b[^:|\n{}(),]{0,20}[:|](?P<condition>(?:[^{}\n]|\{\w*\}){1,80}?)\\?[})]\s*(?:$|[,.\n∧])",
        _first_time,
    ),
    (
        r"\b(?P<word>max|min|sup|inf)(?:_(?P<under>\{[^{}\n]{1,40}\}|[tsuijk]\b)|(?<=sup)\b|(?<=inf)(?=\s*[({\w]))",
        _extreme,
    ),
    (
        r"∞|\b(?P<word>(?i:inf|infty|infinity))\b",
        f"Every number must be finite: leave out a bound that is not. {NO_HORIZON}",
    ),
    (r"∑|\\sum|\b(?P<word>Σ|sum)_(?:\{\w\s*[=≠]|[ijk]\b)", "Write a sum over a range as sum(x[i], i = 1..n)."),
    (r"∏|\\prod|\b(?P<word>Π|prod)_(?:\{\w\s*[=≠]|[ijk]\b)", "Write a product over a range as prod(x[i], i = 1..n)."),
    (r"\bd(?:²|\^2)\s*\w+\s*/\s*dt|[ẍÿ\u0308]|\\ddot", SECOND_ORDER),
    (
        r"[∂∇]|(?<!\w)(?P<word>d[A-Z])(?:\(\w\))?\s*/\s*d[a-su-z]\b",
        "Define the function, as U(x) = x^4, and write U'(x) for its derivative. Of several states, write it out.",
    ),
    (
        r"(?<!\w)(?P<word>[E𝔼])(?:[_^]\w+|[_^]\{\w+\})?\s*\[(?![ijk\d]\])",
        "trcv takes the payoff's mean itself, so leave E out. A formula sees one path, and no mean over all of them.",
    ),
    (
        r"(?<!\w)(?P<word>[Pℙ]|Pr|Prob)\s*[\[({](?=[^\n)]*[<>≤≥]|\w+\()",
        "A probability is the mean of its condition, so leave P out: the payoff (x > 1) gives P(x > 1).",
    ),
    (r"\b\w\s*=\s*\w+\s*:\s*\w+|(?:,|\bfor)\s*\d\s*(?:≤|<=)\s*[ijk]\s*(?:≤|<=)", RANGE),
    (
        r"(?:\bfor (?:all|every|some)|∀|∃)\s*(?:0\s*(?:≤|<=?)\s*)?[ts]\b",
        "For x > b at some time, write ever(x > b). For x < b at all times, write (not ever(x >= b)).",
    ),
)


def idiom_error(source: Source, own: Collection[str], start: int = 0, end: int | None = None) -> ProblemError | None:
    """The error for the first idiom in a stretch of the text, if it has one. ``own`` are canonical names."""
    text = source.text[start:end]
    for pattern, advice in _IDIOMS:
        for found in re.finditer(pattern, text):
            whole = re.compile(r"\w*").match(text, found.start())
            if not (found.groupdict().get("word") and whole and {canonical(whole[0]), found["word"]} & {*own}):
                return source.error(
                    printable(advice if isinstance(advice, str) else advice(found)), start + found.start()
                )
    return None


@contextlib.contextmanager
def explaining_idioms(source: Source, own: Collection[str], start: int = 0, end: int | None = None) -> Iterator[None]:
    """Replace an error in a stretch of the text by that of an idiom in it."""
    try:
        yield
    except ProblemError as error:
        raise idiom_error(source, own, start, end) or error from None
